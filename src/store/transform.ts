import { isConnectionLoss, isDatabaseError } from "../db/errors.js";
import type { Session } from "../db/session.js";
import { sameDatum } from "../geometry/crs.js";
import { lineShape, type Path, withValuesOf } from "../geometry/shape.js";
import { readWkb, toWkb, viewOf } from "../geometry/wkb.js";
import { type Problem, problem, TopostoreError } from "../problems/problem.js";
import { type Crs, describeCrs } from "./crs.js";

const BATCH_NUMBERS = 400_000;

/** Transforms runs of coordinates in place, with the database's PROJ. Equal positions give equal results. */
export async function transformInPlace(
  session: Session,
  runs: Iterable<Float64Array>,
  from: Crs,
  to: Crs,
): Promise<void> {
  let batch: Float64Array[] = [];
  let size = 0;
  for (const run of runs) {
    batch.push(run);
    size += run.length;
    if (size < BATCH_NUMBERS) continue;
    await transformBatch(session, batch, from, to);
    batch = [];
    size = 0;
  }
  if (size > 0) await transformBatch(session, batch, from, to);
}

/** Heights and measures stay as they are. */
export async function transformed(session: Session, paths: readonly Path[], from: Crs, to: Crs): Promise<Path[]> {
  const runs = paths.map((xy) => Float64Array.from(xy));
  await transformInPlace(session, runs, from, to);
  return runs.map((run, p) => withValuesOf(Array.from(run), paths[p]));
}

async function transformBatch(session: Session, runs: Float64Array[], from: Crs, to: Crs): Promise<void> {
  // All positions travel as the vertices of one line.
  const path: number[] = [];
  for (const run of runs) for (const value of run) path.push(value);
  const argument = (crs: Crs): string | number => crs.srid ?? (crs.label.kind === "wkt" ? crs.label.text : 0);
  const source = from.srid === undefined ? "ST_GeomFromWKB($1), $2::text" : "ST_GeomFromWKB($1, $2::int)";
  const query = `SELECT ST_AsBinary(ST_Transform(${source}, $3::${to.srid === undefined ? "text" : "int"})) AS line`;
  const [{ line }] = await session
    .rows<{ line: Buffer }>(query, [toWkb(lineShape(path)), argument(from), argument(to)])
    .catch((cause: unknown) =>
      Promise.reject(
        isDatabaseError(cause) && !isConnectionLoss(cause) ? transformFailed(from, to, cause.message) : cause,
      ),
    );
  const moved = readWkb(viewOf(line))?.shape.lines[0] ?? [];
  if (moved.length < path.length || !moved.every(Number.isFinite))
    throw transformFailed(from, to, "some lie outside it");
  let at = 0;
  for (const run of runs) for (let i = 0; i < run.length; i++) run[i] = moved[at++];
}

export function datumWarnings(what: string, from: Crs, to: Crs): Problem[] {
  if (!from.definition || !to.definition || sameDatum(from.definition, to.definition)) return [];
  const hint = "For survey accuracy, transform it with your agency's grid.";
  return [
    problem("datum-differs", `${what} was moved to another datum, so it may be off by a metre or more`, { hint }),
  ];
}

export function transformFailed(from: Crs, to: Crs, reason: string): TopostoreError {
  return new TopostoreError(
    "transform-failed",
    `cannot transform coordinates from ${describeCrs(from)} to ${describeCrs(to)}: ${reason}`,
    {
      hint: "Check that the first is what the data is really in, and that the second covers its area.",
    },
  );
}
