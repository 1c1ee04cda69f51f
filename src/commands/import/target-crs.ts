/** Works out what each source is in, and what the dataset is to be in. */

import { crsOfLabel, crsOfSrid } from "../../catalog/crs/systems.js";
import { datumWarnings, turnOf } from "../../catalog/crs/transform.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { seemsSwapped } from "../../geometry/crs/areas.js";
import { type Crs, describeCrs, isGeographic, LOCAL } from "../../geometry/crs/system.js";
import { withVerticalDatum } from "../../geometry/crs/vertical.js";
import { furthestOf, type Source } from "../../intake/source.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { inDegreesAfterAll, looksLikeDegrees } from "./degrees.js";
import { pacificMiddle } from "./moving.js";
import type { ImportOptions } from "./options.js";
import { type HeightPlan, heightNote, planImportHeights } from "./vertical-datum.js";

export interface TargetCrs extends HeightPlan {
  /** The sources that must be transformed, and what they are in. */
  foreign: Map<Source, Crs>;
  /** The middle of the dataset's features, if they reach past the antimeridian. */
  middle?: number;
  warnings: Problem[];
}

export async function place(
  session: Session,
  sources: Source[],
  options: ImportOptions,
  existing: DatasetRow | undefined,
): Promise<TargetCrs> {
  const srid = existing?.srid ?? options.srid;
  const chosen = srid === undefined ? undefined : await crsOfSrid(session, srid);
  const presumed = chosen ? await inDegreesAfterAll(session, sources, chosen, existing) : sources;
  const stated = await resolveLabels(session, sources, options.sourceSrid, new Set(presumed));
  const first = [...stated.values()].find((crs) => crs.srid !== 0) ?? LOCAL;
  // A file may give its heights a unit that the row of its system does not have.
  const own = chosen ?? (first.srid ? await crsOfSrid(session, first.srid) : first);
  const target = withVerticalDatum(own, existing?.vertical_datum);
  if (options.sourceSrid === undefined) checkAxes(stated);
  const keepsHeights = target.definition && (existing?.z ?? options.z) !== "none";
  const raised = [...stated].filter(([source, crs]) => keepsHeights && source.hasHeights && crs.definition);
  const heights = await planImportHeights(session, raised, target, existing, options.sameHeights);
  const targetCrs: TargetCrs = { ...heights, foreign: new Map(), warnings: [] };
  const warnings = new Map<string, Problem>();
  for (const source of sources.filter(({ layer }) => !layer.isTable)) {
    const crs = stated.get(source);
    const isForeign = crs !== undefined && crs.srid !== 0 && target.srid !== 0 && !isSame(crs, target);
    if (isForeign) targetCrs.foreign.set(source, crs);
    const notes = isForeign
      ? transformNotes(source, crs, target)
      : assumptionNotes(
          source,
          crs,
          target,
          source.layer.crs.kind === "none" && options.srid === undefined && target.srid !== 0 ? undefined : chosen,
        );
    const change = heights.heightChanges.get(source);
    if (change) notes.push(heightNote(change));
    if (isForeign && source.layer.hasGeometryProperties) {
      const message = `the geometries among the properties of ${source.layer.file} were not transformed, and each names its system as "srid"`;
      notes.push(problem("crs-transformed", message));
    }
    for (const note of notes) warnings.set(note.message, note);
  }
  const turn = turnOf(target);
  if (existing && turn && targetCrs.foreign.size > 0) targetCrs.middle = await pacificMiddle(session, existing, turn);
  if (target.srid === undefined) {
    targetCrs.warnings.push(
      problem("crs-custom", `${describeCrs(target)} matches no known system, and is kept as a custom one`, {
        hint: "If you know its EPSG code, pass it as --source-srid.",
      }),
    );
  }
  targetCrs.warnings.push(...warnings.values());
  return targetCrs;
}

/** A file is judged as a whole, since honest data may stray far from its system's area in places. */
function checkAxes(stated: Map<Source, Crs>): void {
  const pending = new Set(stated.keys());
  for (const [source, crs] of stated) {
    if (!pending.has(source) || crs.label.kind !== "code" || crs.definition?.kind !== "projected") continue;
    const { file } = source.layer;
    const together = [...pending].filter((other) => other.layer.file === file && stated.get(other)?.srid === crs.srid);
    for (const other of together) pending.delete(other);
    const [west, south, east, north] = furthestOf(together);
    if (!Number.isFinite(west[0]) || !seemsSwapped(crs.definition, [west[0], south[1], east[0], north[1]])) continue;
    const message = `${file} lies far outside ${describeCrs(crs)}, as at the easting ${west[0]} and the northing ${west[1]}, and seems to have its axes swapped`;
    throw new TopostoreError("coordinate-out-of-range", message, {
      hint: `Correct it. For GML, pass --axis-order xy if it has eastings first, or yx if northings. If it does lie there, pass --source-srid ${crs.srid}.`,
    });
  }
}

const isSame = (a: Crs, b: Crs): boolean =>
  a.srid === undefined ? JSON.stringify(a.label) === JSON.stringify(b.label) : a.srid === b.srid;

/** A format's default counts only for the sources in `presumed`. */
async function resolveLabels(
  session: Session,
  sources: Source[],
  sourceSrid: number | undefined,
  presumed: Set<Source>,
): Promise<Map<Source, Crs>> {
  const resolved = new Map<string, Crs>();
  const stated = new Map<Source, Crs>();
  for (const source of sources) {
    const label = sourceSrid === undefined ? source.layer.crs : ({ kind: "presumed", code: sourceSrid } as const);
    if (label.kind === "none" || (label.kind === "presumed" && !presumed.has(source) && sourceSrid === undefined))
      continue;
    const alike = (other: Source): boolean => JSON.stringify(other.layer.crs) === JSON.stringify(label);
    const crs =
      resolved.get(JSON.stringify(label)) ??
      (await crsOfLabel(
        session,
        label,
        source.layer.file,
        label.kind === "wkt" ? furthestOf(sources.filter(alike)) : [],
      ));
    resolved.set(JSON.stringify(label), crs);
    stated.set(source, crs);
  }
  return stated;
}

function transformNotes({ layer: { file } }: Source, from: Crs, to: Crs): Problem[] {
  const notes = [problem("crs-transformed", `${file} was transformed from ${describeCrs(from)} to ${describeCrs(to)}`)];
  return [...notes, ...datumWarnings(file, from, to)];
}

function assumptionNotes(source: Source, stated: Crs | undefined, target: Crs, chosen: Crs | undefined): Problem[] {
  const { file } = source.layer;
  const taken = `and was taken to be in ${describeCrs(target)}`;
  if (stated)
    return isSame(stated, target)
      ? []
      : [problem("crs-assumed", `${file} is in ${describeCrs(stated)}, ${taken} as it stands`)];
  if (!chosen)
    return [
      problem("crs-assumed", `${file} does not say what it is in, ${taken}`, { hint: "Say so with --source-srid N." }),
    ];
  if (target.srid === 0 || isGeographic(target) || !looksLikeDegrees(source)) return [];
  return [
    problem("crs-assumed", `${file} does not say what it is in, ${taken}, though its coordinates could be degrees`, {
      hint: "If they are, undo this changeset and import the file again with --source-srid 4326.",
    }),
  ];
}
