/** Boxes from one coordinate system to another. */

import { crsOfSrid } from "../../catalog/crs/systems.js";
import { turnOf, wrapped } from "../../catalog/crs/transform.js";
import { STEPS, transformBox } from "../../catalog/crs/transform-box.js";
import type { Session } from "../../db/session.js";
import { type Box, emptyBox, growBox, isEmptyBox } from "../../geometry/box.js";
import type { Crs } from "../../geometry/crs/system.js";

export const envelopeSql = ([west, south, east, north]: Readonly<Box>, srid: number): string =>
  // A box without width is not a valid polygon.
  `ST_SetSRID(ST_Envelope('LINESTRING(${west} ${south}, ${east} ${north})'::geometry), ${srid})`;

export const boxesMeet = (a: Readonly<Box>, b: Readonly<Box>): boolean =>
  a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

/** A box, and in a system that goes round the world the same a turn to the west and to the east, where data of the Pacific may have it. */
export function turnsOf([west, south, east, north]: Box, crs: Crs): Box[] {
  const turn = turnOf(crs);
  return (turn ? [0, -turn, turn] : [0]).map((by) => [west + by, south, east + by, north]);
}

/** Within ±180, and so with its west east of its east if it crosses the antimeridian. */
export async function lonLatBox(session: Session, box: Box, srid: number): Promise<Box | undefined> {
  const moved = await transformBox(session, box, await crsOfSrid(session, srid), await crsOfSrid(session, 4326));
  if (!moved || moved[2] - moved[0] >= 360) return moved && [-180, moved[1], 180, moved[3]];
  return [wrapped(moved[0], 360), moved[1], wrapped(moved[2], 360), moved[3]];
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
export async function boxInDataset(session: Session, box: Box, crs: Crs, data: { crs: Crs; box: Box }): Promise<Box> {
  if (isEmptyBox(data.box)) return data.box;
  const there = await transformBox(session, data.box, data.crs, crs);
  const near = there ? widened(there) : box;
  const found = emptyBox();
  for (const turned of there ? turnsOf(box, crs).filter((one) => boxesMeet(one, near)) : [box]) {
    const part = turned.map((value, i) => (i < 2 ? Math.max(value, near[i]) : Math.min(value, near[i]))) as Box;
    if (there && part.every((value, i) => value === near[i])) return data.box;
    const moved = await transformBox(session, part, crs, data.crs);
    if (!moved) return data.box;
    for (const one of turnsOf(widened(moved), data.crs)) if (boxesMeet(one, data.box)) growBox(found, one);
  }
  return found;
}
