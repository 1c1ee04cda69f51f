import { isConnectionLoss, isDatabaseError } from "../../db/errors.js";
import type { Session } from "../../db/session.js";
import { sameDatum } from "../../geometry/crs/datums.js";
import { isInDegrees } from "../../geometry/crs/definition.js";
import { type Crs, describeCrs } from "../../geometry/crs/system.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { explainCurve } from "../../geometry/curves/explain.js";
import { lineShape, type Path } from "../../geometry/shape.js";
import { readWkb, toWkb, viewOf } from "../../geometry/wkb.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";

const BATCH_NUMBERS = 400_000;

type Run = Float64Array | Path;

/** How far x goes round the world, in degrees and in the maps of the world that end at 180°, such as Web Mercator. */
export function turnOf({ definition }: Crs): number | undefined {
  if (definition?.kind === "geographic") return isInDegrees(definition) ? 360 : undefined;
  const isCylinder = /^(popular.*)?mercator|^equirect|^equidistant.cyl|^plate/i.test(definition?.method ?? "");
  const isPlain = definition?.parameters.every(({ name, value }) => value === (/scale/i.test(name) ? 1 : 0));
  return definition && isCylinder && isPlain ? (2 * Math.PI * definition.semiMajorAxis) / definition.unit : undefined;
}

/** The same meridian, within half a turn of Greenwich. */
export const wrapped = (x: number, turn: number): number =>
  Math.abs(x) <= turn / 2 ? x : x - turn * Math.round(x / turn);

/** Transforms runs of coordinates in place, with the database's PROJ. Equal positions give equal results. */
export async function transformInPlace(session: Session, runs: Iterable<Run>, from: Crs, to: Crs): Promise<void> {
  let batch: Run[] = [];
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

/** Where the vertices of paths lie in another system, each within half a turn of Greenwich. */
export async function transformed(session: Session, paths: readonly Path[], from: Crs, to: Crs): Promise<Path[]> {
  const copies = paths.map((xy) => [...xy]);
  await transformInPlace(session, copies, from, to);
  const turn = turnOf(to) ?? Infinity;
  return copies.map((xy) => xy.map((value, i) => (i % 2 === 0 ? wrapped(value, turn) : value)));
}

async function transformBatch(session: Session, runs: Run[], from: Crs, to: Crs): Promise<void> {
  // All positions travel as the vertices of one line.
  const path: number[] = [];
  for (const run of runs) for (const value of run) path.push(value);
  // The forms of ST_Transform that take one SRID and one text go by proj4text, which a row may lack.
  const areRows = from.srid !== undefined && to.srid !== undefined;
  const call = areRows ? "ST_GeomFromWKB($1, $2::int), $3::int" : "ST_GeomFromWKB($1), $2::text, $3::text";
  const systems = [from, to].map((crs) => (areRows ? crs.srid : crs.projName));
  const [{ line }] = await session
    .rows<{ line: Buffer }>(`SELECT ST_AsBinary(ST_Transform(${call})) AS line`, [toWkb(lineShape(path)), ...systems])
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

/**
 * Geodesics are projected in this process, from a definition that for a few systems is not the one that PostGIS goes by.
 * So where any have been, the database must find the same latitude, to within a metre or so.
 */
export async function confirmProjection(
  session: Session,
  { loaded: earth }: CurveBook,
  srid: number | undefined,
): Promise<void> {
  if (!earth?.witness || !srid) return;
  const [x, y, latitude] = earth.witness;
  const degrees = `+proj=longlat +a=${earth.ellipsoid.a} +f=${earth.ellipsoid.f}`;
  const [found] = await session.rows<{ latitude: number }>(
    "SELECT ST_Y(ST_Transform(ST_Point($1, $2, $3), $4::text)) AS latitude",
    [x, y, srid, degrees],
  );
  if (!(Math.abs(found.latitude - latitude) < 1e-5))
    throw explainCurve(earth.unknown(), "a geodesic, a loxodrome or a circle by its centre");
}
