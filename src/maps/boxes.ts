/** Boxes from one coordinate system to another. */
import { isDatabaseError } from "../db/errors.js";
import type { Session } from "../db/session.js";
import { type Box, emptyBox, isEmptyBox } from "../geometry/box.js";

export const envelopeSql = ([west, south, east, north]: Readonly<Box>, srid: number): string =>
  // A box without width is not a valid polygon.
  `ST_SetSRID(ST_Envelope('LINESTRING(${west} ${south}, ${east} ${north})'::geometry), ${srid})`;

export const boxesMeet = (a: Readonly<Box>, b: Readonly<Box>): boolean =>
  a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

/** A box of longitudes, and the same a turn to the west and to the east, where data of the Pacific may have it. */
export const turnsOf = ([west, south, east, north]: Box): Box[] =>
  [0, -360, 360].map((turn) => [west + turn, south, east + turn, north]);

const STEPS = 16;

/** The box round a lattice of its points, since its sides bend, and it may hold a pole. Undefined if some have no place. */
async function transformBox(session: Session, box: Box, from: number, to: number): Promise<Box | undefined> {
  if (from === to) return box;
  await session.run("SAVEPOINT box");
  try {
    const [row] = await session.rows<{ box: Box }>(
      `SELECT ARRAY[ST_XMin(g), ST_YMin(g), ST_XMax(g), ST_YMax(g)] AS box FROM (
         SELECT ST_Transform(ST_SetSRID(ST_Collect(ST_Point($1 + i * $3::float8, $2 + j * $4::float8)), $5), $6::integer) AS g
         FROM generate_series(0, ${STEPS}) i, generate_series(0, ${STEPS}) j) moved`,
      [box[0], box[1], (box[2] - box[0]) / STEPS, (box[3] - box[1]) / STEPS, from, to],
    );
    return row.box.every(Number.isFinite) ? row.box : undefined;
  } catch (error) {
    if (!isDatabaseError(error) || error.code !== "XX000") throw error;
    await session.run("ROLLBACK TO box");
    return undefined;
  }
}

/** Within ±180, and so with its west east of its east if it crosses the antimeridian. */
export async function lonLatBox(session: Session, box: Box, srid: number): Promise<Box | undefined> {
  const moved = await transformBox(session, box, srid, 4326);
  if (!moved || moved[2] - moved[0] >= 360) return moved && [-180, moved[1], 180, moved[3]];
  return moved.map((value, i) =>
    i % 2 === 0 && Math.abs(value) > 180 ? value - 360 * Math.sign(value) : value,
  ) as Box;
}

/** By a step of the lattice, and by a hair for a box that is a point. */
function widened([west, south, east, north]: Box): Box {
  const [dx, dy] = [east - west, north - south].map((size) => size / STEPS + 1e-7);
  return [west - dx, south - dy, east + dx, north + dy];
}

/**
 * A box in the dataset's system that holds all of its data that is in a box of another system. It is empty if none is.
 * Only the part near the data is transformed, since a projection may not reach round the world.
 */
export async function boxInDataset(
  session: Session,
  box: Box,
  srid: number,
  data: { srid: number; box: Box },
): Promise<Box> {
  if (isEmptyBox(data.box)) return data.box;
  const there = await transformBox(session, data.box, data.srid, srid);
  const near = there ? widened(there) : box;
  const part = box.map((value, i) => (i < 2 ? Math.max(value, near[i]) : Math.min(value, near[i]))) as Box;
  if (!boxesMeet(box, near)) return emptyBox();
  if (there && part.every((value, i) => value === near[i])) return data.box;
  const moved = await transformBox(session, part, srid, data.srid);
  return moved ? widened(moved) : data.box;
}
