import type { Database } from "../../db/database.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import { isGeographic } from "../../geometry/crs/system.js";
import { CurveBook } from "../../geometry/curves/curve-book.js";
import type { Intake } from "../../intake/intake.js";
import { assignKeys } from "../../intake/keys.js";
import { chooseSources, sortIntoLayers } from "../../intake/layering.js";
import type { Problem } from "../../problems/problem.js";
import { is3d, requirePlanar } from "../../profiles/profiles.js";
import { newSettings, optionsOf } from "../../profiles/settings.js";
import { absentLayers } from "../../rules/violations.js";
import { checkFill } from "../../write/gaps.js";
import { concludeScreening, fitPortions } from "./admit.js";
import { droppedOrdinates, profileFor, refuseOrdinates, refuseUprightArcs } from "./capacity.js";
import { filterSources } from "./filtering.js";
import type { ImportResult, Prepared, Stored } from "./options.js";
import type { Screening } from "./screening.js";
import { type Admission, admitToSpace } from "./space/admission.js";
import { Delivery } from "./sync/delivery.js";
import { place } from "./target-crs.js";

export async function prepare(
  database: Database,
  name: string,
  existing: DatasetRow | undefined,
  intake: Intake,
  request: Pick<Prepared, "note" | "retry" | "options" | "report" | "crew" | "features">,
): Promise<Prepared> {
  const { options, features } = request;
  const { warnings } = intake;
  const filtered = await filterSources(database, chooseSources(intake.sources, options.layer), options.where);
  const layers = sortIntoLayers(filtered.sources, options.layer, warnings);
  const sources = layers.flatMap((layer) => layer.sources);
  const named = existing?.profile ?? options.profile;
  const profile = named ?? profileFor(sources, warnings);
  const mayLower = !named && options.onInvalid !== "fail";
  const reassume = (notice: Problem): void => {
    warnings[warnings.findIndex(({ code }) => code === "profile-assumed")] = notice;
  };
  const isInSpace = is3d({ profile });
  const z =
    existing?.z ??
    options.z ??
    (isInSpace || sources.some((one) => one.hasHeights || one.hasMeasures) ? "loose" : "none");
  if (z === "none" && options.z !== "none") refuseOrdinates(sources, name);
  warnings.push(...droppedOrdinates(sources, z !== "none"));
  if (!isInSpace && z !== "none") refuseUprightArcs(sources);

  const portions = assignKeys(layers, options.id, warnings);
  const delivery = options.sync ? new Delivery(layers, options.rename) : undefined;
  const targetCrs = await database.read(undefined, (session) => place(session, sources, options, existing));
  const asked = existing ? optionsOf(existing) : { ...options, z, profile };
  const assumed = newSettings(targetCrs.target, asked);
  if (options.fill !== undefined) checkFill(name, assumed, options.fill);
  if (options.clean) requirePlanar({ name, profile }, "overlaps, gaps and dangles");
  const book = new CurveBook(assumed.crs.definition, assumed);
  const { onInvalid } = options;
  const screening: Screening = {
    database,
    targetCrs,
    book,
    is3d: isInSpace,
    onInvalid,
    skipped: [],
    violations: [],
    flattened: [],
  };
  let admission: Admission = { settings: assumed };
  for await (const screen of fitPortions(delivery?.revise(portions) ?? portions, screening)) {
    if (isInSpace)
      admission = await admitToSpace(database, existing, screen, assumed, {
        mayLower,
        // A delivered solid would clash with its own stored self.
        isSkipping: onInvalid === "skip" && !delivery,
      });
    features.add(admission.space?.batch ?? (await screen.finish(assumed)), book.grid);
  }
  const { settings, space, complex, notice } = admission;
  if (notice) reassume(notice);
  warnings.push(...targetCrs.warnings, ...concludeScreening(screening), ...(space?.warnings ?? []));
  const skipped = intake.skipped.concat(screening.skipped);
  delivery?.noteSkipped(intake.skipped, screening.skipped);
  const prepared: Prepared = {
    ...request,
    excluded: filtered.excluded,
    settings,
    layers,
    book,
    complex,
    delivery,
    describe: (stored) =>
      resultOf(prepared, stored, {
        name,
        isFirst: !existing?.changeset && !existing?.draft,
        warnings,
        skipped,
      }),
  };
  return prepared;
}

function resultOf(
  { settings, layers, features, options, excluded }: Prepared,
  stored: Stored,
  { name, isFirst, warnings, skipped }: { name: string; isFirst: boolean; warnings: Problem[]; skipped: Problem[] },
): ImportResult {
  for (const repair of settings.tolerance > 0 ? stored.repaired.filter(({ code }) => code.endsWith("collapsed")) : []) {
    repair.hint = `The tolerance of ${settings.tolerance} ${isGeographic(settings.crs) ? "degrees" : "units"} may have drawn it together.`;
  }
  const counts = new Map(stored.synced?.written ?? [...features.layers].map(([layer, { count }]) => [layer, count]));
  const sync = stored.synced?.counts ?? { created: features.count, updated: 0, deleted: 0, unchanged: 0 };
  const names = new Set(layers.map((layer) => layer.name));
  if (options.fill !== undefined && stored.filled > 0)
    counts.set(options.fill, (counts.get(options.fill) ?? 0) + stored.filled);
  for (const layer of counts.keys()) names.add(layer);
  return {
    dataset: name,
    changeset: stored.changeset,
    features: sync.created + sync.updated + stored.filled,
    layers: [...names].map((layer) => ({ name: layer, features: counts.get(layer) ?? 0 })),
    ...(options.fill !== undefined && { filled: stored.filled }),
    ...(excluded !== undefined && { excluded }),
    ...(options.sync && { sync }),
    ...(stored.cleaned && { cleaned: stored.cleaned }),
    adjusted: stored.adjusted ?? [],
    repaired: stored.repaired,
    skipped,
    warnings: warnings.concat(stored.warnings, isFirst ? absentLayers(settings, [...names, options.fill]) : []),
  };
}
