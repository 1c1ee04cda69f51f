/** Brings the coordinates of an import into the dataset's system. */

import pg from "pg";
import { jumpsOf, type Moved, rejoin, spansGreenwich, turnTowards } from "../../catalog/crs/antimeridian.js";
import { changeHeights, type HeightChange, type Raised } from "../../catalog/crs/heights.js";
import { transformInPlace, turnOf } from "../../catalog/crs/transform.js";
import { type DatasetRow, schemaOf } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { findPastPole } from "../../geometry/coordinates.js";
import { isInDegrees } from "../../geometry/crs/definition.js";
import type { Crs } from "../../geometry/crs/system.js";
import { ShapeList } from "../../geometry/shape-list.js";
import type { Clamping } from "../../write/bulk/repairs.js";

const pathNumbers = ({ firstPath: { data } }: ShapeList, s: number): number[] =>
  Array.from({ length: data[s + 1] - data[s] }, (_, i) => data[s] + i);

/** Requires: the shapes are still in the system that the change starts from. */
export async function changeHeightsOf(
  session: Session,
  shapes: ShapeList,
  chosen: readonly number[],
  change: HeightChange,
): Promise<void> {
  const [paths, controls]: [Raised[], (Raised & { xy: number[] })[]] = [[], []];
  const copyOf = (position: readonly number[]): number[] => {
    const copy = [...position];
    if (copy.length > 2) controls.push({ xy: copy, z: [copy[2]] });
    return copy;
  };
  for (const p of chosen.flatMap((s) => pathNumbers(shapes, s))) {
    // Paths may share their lists, so each gets its own before that is changed.
    const z = shapes.heights.get(p)?.slice();
    const segments = shapes.segments.get(p)?.map((one) => ({ ...one, coordinates: one.coordinates.map(copyOf) }));
    if (segments) shapes.segments.set(p, segments);
    if (!z) continue;
    shapes.heights.set(p, z);
    paths.push({ xy: shapes.path(p), z });
  }
  await changeHeights(session, change, paths.concat(controls));
  for (const { xy, z } of controls) xy[2] = z[0];
}

/** Transforms the chosen shapes. The list is a new one if any crosses the antimeridian, since a ring round a pole gains vertices. */
export async function moveShapes(
  session: Session,
  shapes: ShapeList,
  chosen: readonly number[],
  from: Crs,
  to: Crs,
): Promise<{ shapes: ShapeList; isAcross: boolean }> {
  const turn = turnOf(to);
  const before = turn ? shapes.xy.view().slice() : undefined;
  await transformInPlace(
    session,
    chosen.map((s) => shapes.coordinates(s)),
    from,
    to,
  );
  if (!turn || !before) return { shapes, isAcross: false };
  const wide = new Map<number, Moved>();
  const vertex = shapes.firstVertex.data;
  for (const s of chosen) {
    const shape = jumpsOf(shapes.coordinates(s), turn).length > 0 && shapes.get(s);
    if (shape)
      wide.set(s, {
        shape,
        before: pathNumbers(shapes, s).map((p) => before.subarray(2 * vertex[p], 2 * vertex[p + 1])),
      });
  }
  if ((await rejoin(session, [...wide.values()], from, to)).size === 0) return { shapes, isAcross: false };
  return { shapes: new ShapeList(shapes.types.map((_, s) => wide.get(s)?.shape ?? shapes.get(s))), isAcross: true };
}

export const anySpansGreenwich = (shapes: ShapeList, chosen: readonly number[]): boolean =>
  chosen.some((s) => pathNumbers(shapes, s).some((p) => spansGreenwich(shapes.path(p))));

/** Puts the chosen shapes on the side of the antimeridian where `middle` is, so that they keep their borders. */
export function gather(shapes: ShapeList, chosen: readonly number[], turn: number, middle: number): void {
  for (const p of chosen.flatMap((s) => pathNumbers(shapes, s))) turnTowards(shapes.path(p), middle, turn);
}

/** The middle of a dataset's features, if they reach past the antimeridian and not round the world. */
export async function pacificMiddle(
  session: Session,
  { name, srid }: DatasetRow,
  turn: number,
): Promise<number | undefined> {
  const table = `${pg.escapeIdentifier(schemaOf(name))}.feature`;
  const beyond = [-1, 1].map(
    // The index has boxes in single precision.
    (side) => `geom && ST_MakeEnvelope(${side * turn * 0.500001}, ${-turn * 9}, ${side * turn}, ${turn * 9}, ${srid})`,
  );
  if ((await session.rows(`SELECT FROM ${table} WHERE ${beyond.join(" OR ")} LIMIT 1`)).length === 0) return undefined;
  const [{ west, east }] = await session.rows<{ west: number; east: number }>(
    `SELECT ST_XMin(ST_Extent(geom)) AS west, ST_XMax(ST_Extent(geom)) AS east FROM ${table}`,
  );
  return east - west < turn ? (west + east) / 2 : undefined;
}

/** Puts the latitudes of shape s that are just past a pole on that. It is in `crs`, and the dataset in `target`. */
export function clampToPoles(shapes: ShapeList, s: number, crs: Crs, target: Crs): Clamping | undefined {
  if (!crs.definition || !isInDegrees(crs.definition)) return undefined;
  const xy = shapes.coordinates(s);
  const past = findPastPole(xy);
  if (past.length === 0) return undefined;
  const clamping: Clamping = {
    position: [xy[past[0] - 1], xy[past[0]]],
    original: crs === target ? shapes.get(s) : null,
  };
  for (const i of past) xy[i] = 90 * Math.sign(xy[i]);
  return clamping;
}
