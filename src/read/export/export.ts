import type { Writable } from "node:stream";
import { changeHeights, planHeights } from "../../catalog/crs/heights.js";
import { crsOfSrid } from "../../catalog/crs/systems.js";
import { transformed } from "../../catalog/crs/transform.js";
import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import { writeOutput } from "../../files/output-file.js";
import { findLevel, type Level, levelAt } from "../../formats/gml/levels.js";
import { chooseFormat, formatNamed } from "../../formats/write.js";
import { describeCrs, isGeographic } from "../../geometry/crs/system.js";
import { withVerticalDatum } from "../../geometry/crs/vertical.js";
import { type Path, type Shape, withHeights } from "../../geometry/shape.js";
import { invalidArgument } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { findProfile, levelOf, type Profile } from "../../profiles/profiles.js";
import { checkExportOptions, type ExportOptions, type ExportResult, type TopologyTarget } from "./options.js";
import { Selection } from "./selection.js";

export async function exportDataset(
  database: Database,
  name: string,
  target: string | Writable | TopologyTarget,
  options: ExportOptions,
): Promise<ExportResult> {
  checkExportOptions(options);
  if (typeof target !== "string" && "postgisTopology" in target)
    return (await import("./topology/export.js")).exportTopology(database, name, target, options);
  const path = typeof target === "string" ? target : undefined;
  const chosen = chooseFormat(path, options.format);
  const format = formatNamed(chosen);
  const { title, holdsLayers, companions, load } = format;
  const { geometry, overwrite, gzip = /\.gz$/i.test(path ?? "") } = options;
  if (geometry !== undefined && chosen !== "csv")
    throw invalidArgument(`${title} has no columns to name for its geometry`, "--geometry is for CSV.");
  if (options.level !== undefined && chosen !== "gml")
    throw invalidArgument(`${title} has no compliance levels`, "--level is for DGIWG GML.");
  if (options.since !== undefined && chosen === "wkt")
    throw invalidArgument(
      `${title} has no place for keys or for topo_change`,
      "Export CSV, which has them beside WKT.",
    );
  if (options.level !== undefined) findLevel(options.level);
  const write = await load();
  const reader = await database.reader(true);
  return writeOutput(target, { overwrite, ...(gzip ? { gzip: 4 } : { companions }) }, (save, place) =>
    reader.read(name, async (session) => {
      const selection = await Selection.of(session, name, options, format);
      const { layers, crs, warn, outline } = selection;
      if (layers.length === 0 && chosen !== "geojson")
        throw invalidArgument(`dataset "${name}" has no layers`, "Import some features first.");
      if (layers.length > 1 && !holdsLayers) {
        const hint = `Choose one of ${listSome(layers.map((layer) => layer.name))} with --layer, or export a .gpkg or a .zip.`;
        throw invalidArgument(`${title} holds one layer, and there are ${layers.length}`, hint);
      }
      const system = {
        label: crs.label,
        srid: crs.srid ?? 0,
        name: describeCrs(crs),
        wkt: crs.wkt ?? "",
        isInDegrees: isGeographic(crs),
      };
      const profile = findProfile(selection.dataset.profile);
      const dataset = {
        name,
        level: levelAt(levelOf(profile), profile.space),
        hasSolids: profile.dimension === 3,
        areasAsLoops: profile.areasAsLoops,
      };
      const level = options.level === undefined ? undefined : findLevel(options.level, profile.space);
      checkLevel(dataset, profile, level);
      const shapes = {
        arcs: outline,
        primitives: outline,
        space: selection.space,
        bring: (own: Path, srid = selection.dataset.srid) => bring(session, own, srid, selection, options.sameHeights),
        define: (shape: Shape) => selection.definer.shape(shape),
      };
      await save(write({ ...place, ...shapes, dataset, level, path, crs: system, layers, geometry, warn }));
      return selection.result();
    }),
  );
}

function checkLevel(
  { name, level: own }: { name: string; level: Level },
  profile: Profile,
  level: Level | undefined,
): void {
  if (!level || (level.space === own.space && level.number <= own.number)) return;
  const [fault, hint] =
    level.space === own.space
      ? ["below", `Promote it first: topostore promote ${name} --profile L${level.number}.${own.space}D.${own.space}d`]
      : ["not", `Pass --level L${level.number}_${own.space}D.`];
  throw invalidArgument(
    `"${name}" has the profile ${profile.name}, which is ${own.name} and so ${fault} ${level.name}`,
    hint,
  );
}

/** Transforms positions that a property holds, unless either system is local. */
async function bring(
  session: Session,
  path: Path,
  srid: number,
  { dataset, crs: to }: Selection,
  sameHeights?: boolean,
): Promise<Path> {
  if (srid === to.srid || !srid || !to.srid) return path;
  const from = withVerticalDatum(await crsOfSrid(session, srid), srid === dataset.srid ? dataset.vertical_datum : null);
  const [moved] = await transformed(session, [path], from, to);
  const z = path.z?.slice();
  if (!z) return moved;
  await changeHeights(session, await planHeights(session, "a property", from, to, sameHeights), [{ xy: path, z }]);
  return withHeights(moved, z);
}
