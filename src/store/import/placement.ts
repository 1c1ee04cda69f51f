/** Works out what each source is in, and what the dataset is to be in. */
import type { Session } from "../../db/session.js";
import type { DatasetRow } from "../../db/tables.js";
import type { ShapeList } from "../../geometry/shape-list.js";
import { type Problem, problem } from "../../problems/problem.js";
import { type Crs, crsOfLabel, crsOfSrid, describeCrs, isGeographic, LOCAL } from "../crs.js";
import { datumWarnings } from "../transform.js";
import type { Source } from "./intake.js";
import type { ImportOptions } from "./options.js";

export interface Placement {
  target: Crs;
  /** The sources that must be transformed, and what they are in. */
  foreign: Map<Source, Crs>;
  warnings: Problem[];
}

export async function place(
  session: Session,
  { sources, shapes }: { sources: Source[]; shapes: ShapeList },
  options: ImportOptions,
  existing: DatasetRow | undefined,
): Promise<Placement> {
  const srid = existing?.srid ?? options.srid;
  const chosen = srid === undefined ? undefined : await crsOfSrid(session, srid);
  const stated = await resolveLabels(session, sources, options.sourceSrid, chosen === undefined);
  const target = chosen ?? [...stated.values()].find((crs) => crs.srid !== 0) ?? LOCAL;
  const placement: Placement = { target, foreign: new Map(), warnings: [] };
  const warnings = new Map<string, Problem>();
  for (const source of sources) {
    const crs = stated.get(source);
    const isForeign = crs !== undefined && crs.srid !== 0 && target.srid !== 0 && !isSame(crs, target);
    if (isForeign) placement.foreign.set(source, crs);
    const notes = isForeign
      ? transformNotes(source, crs, target)
      : assumptionNotes(
          source,
          shapes,
          crs,
          target,
          source.layer.crs.kind === "none" && options.srid === undefined && target.srid !== 0 ? undefined : chosen,
        );
    for (const note of notes) warnings.set(note.message, note);
  }
  if (target.srid === undefined) {
    placement.warnings.push(
      problem("crs-custom", `${describeCrs(target)} matches no known system, and is kept as a custom one`, {
        hint: "If you know its EPSG code, pass it as --source-srid.",
      }),
    );
  }
  placement.warnings.push(...warnings.values());
  return placement;
}

const isSame = (a: Crs, b: Crs): boolean =>
  a.srid === undefined ? JSON.stringify(a.label) === JSON.stringify(b.label) : a.srid === b.srid;

/** A format's default counts only if nothing else says what the dataset is in. */
async function resolveLabels(
  session: Session,
  sources: Source[],
  sourceSrid: number | undefined,
  presume: boolean,
): Promise<Map<Source, Crs>> {
  const resolved = new Map<string, Crs>();
  const stated = new Map<Source, Crs>();
  for (const source of sources) {
    const label = sourceSrid === undefined ? source.layer.crs : ({ kind: "presumed", code: sourceSrid } as const);
    if (label.kind === "none" || (label.kind === "presumed" && !presume && sourceSrid === undefined)) continue;
    const crs = resolved.get(JSON.stringify(label)) ?? (await crsOfLabel(session, label, source.layer.file));
    resolved.set(JSON.stringify(label), crs);
    stated.set(source, crs);
  }
  return stated;
}

function transformNotes({ layer: { file } }: Source, from: Crs, to: Crs): Problem[] {
  const notes = [problem("crs-transformed", `${file} was transformed from ${describeCrs(from)} to ${describeCrs(to)}`)];
  return [...notes, ...datumWarnings(file, from, to)];
}

function assumptionNotes(
  source: Source,
  shapes: ShapeList,
  stated: Crs | undefined,
  target: Crs,
  chosen: Crs | undefined,
): Problem[] {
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
  const looksLikeDegrees = (): boolean =>
    source.features.length > 0 &&
    source.features.every(({ shape }) =>
      shapes.coordinates(shape).every((value, i) => Math.abs(value) <= (i & 1 ? 90 : 180)),
    );
  if (target.srid === 0 || isGeographic(target) || !looksLikeDegrees()) return [];
  return [
    problem("crs-assumed", `${file} does not say what it is in, ${taken}, though its coordinates could be degrees`, {
      hint: "If they are, undo this changeset and import the file again with --source-srid 4326.",
    }),
  ];
}
