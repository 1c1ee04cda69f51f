/** QGIS sends a new feature with six decimals, which in degrees is 11 cm, and may send any without heights. */
import Flatbush from "flatbush";
import { clipPolyline } from "lineclip";
import { type Box, boxOf, shapeBox } from "../../geometry/box.js";
import { hasHeights, type Path, type Position, partCount, type Shape } from "../../geometry/shape.js";
import { readHexWkb } from "../../geometry/wkb.js";
import { pathsOf } from "../../kernel/patch/rows.js";
import { isGeographic } from "../crs.js";
import type { Draft } from "../edit/draft.js";
import type { Identity } from "../edit/loader.js";
import { REMAINDER_PATTERN } from "./remainders.js";

const ROUNDING = 1e6;
/** What was there so many changesets ago counts too: a split takes a piece away before it brings it back. */
const RECENT_CHANGESETS = 200;

/** The layer's shapes round one: remainders first, then those that are there, then earlier ones. `sent` is each in another system. */
async function shapesNear(
  draft: Draft,
  layer: string,
  shape: Shape,
  srid: number,
): Promise<Record<"stored" | "sent", Path[]>[]> {
  const { dataset } = draft.start;
  if (partCount(shape) === 0) return [];
  const rows = await draft.session.rows<Record<"stored" | "sent", string>>(
    `SELECT encode(ST_AsBinary(geom), 'hex') AS stored, encode(ST_AsBinary(CASE $9::integer WHEN $5 THEN geom ELSE ST_Transform(ST_Force2D(geom), $9::integer) END), 'hex') AS sent
     FROM ST_Expand(ST_MakeEnvelope($1, $2, $3, $4, $5), $6) box, LATERAL (
       SELECT geom, CASE WHEN key ~ $10 THEN 0 ELSE 1 END::bigint AS rank FROM feature WHERE layer = $7 AND geom && box
       UNION ALL SELECT geom, $8 + 2 - changeset FROM history WHERE changeset > $8 - ${RECENT_CHANGESETS} AND layer = $7 AND geom && box) f
     ORDER BY rank`,
    [
      ...shapeBox(shape),
      dataset.srid,
      isGeographic(draft.frame.crs) ? 1 / ROUNDING : 1,
      layer,
      dataset.changeset,
      srid,
      REMAINDER_PATTERN,
    ],
  );
  const paths = (hex: string): Path[] => pathsOf(readHexWkb(hex)?.shape ?? null);
  return rows.map(({ stored, sent }) => ({ stored: paths(stored), sent: paths(sent) }));
}

const isRounded = (value: number): boolean => Math.round(value * ROUNDING) / ROUNDING === value;

/** Each position becomes a vertex of the layer that rounds to it, or else such a point on a side. `sent` is the shape as it came. */
export async function unround(
  draft: Draft,
  layer: string,
  shape: Shape,
  sent: { paths: Path[]; srid: number },
): Promise<void> {
  if (!sent.paths.every((xy) => xy.every(isRounded))) return;
  const sides = (await shapesNear(draft, layer, shape, sent.srid)).flatMap((near) =>
    near.sent.flatMap((xy, p) =>
      Array.from({ length: xy.length / 2 }, (_, v) => {
        const sideOf = (path: Path): Position[] =>
          [v, Math.min(v + 1, xy.length / 2 - 1)].map((at) => [path[2 * at], path[2 * at + 1]]);
        return { sent: sideOf(xy), stored: sideOf(near.stored[p]) };
      }),
    ),
  );
  if (sides.length === 0) return;
  const index = new Flatbush(sides.length);
  for (const side of sides) index.add(...boxOf(side.sent.flat()));
  index.finish();
  const restored = (x: number, y: number): number[] | undefined => {
    const half = 0.5 / ROUNDING;
    const cell: Box = [x - half, y - half, x + half, y + half];
    const near = index
      .search(...cell)
      .sort((a, b) => a - b)
      .map((i) => sides[i]);
    const vertex = near.find(({ sent: [[east, north]] }) => Math.max(Math.abs(east - x), Math.abs(north - y)) <= half);
    if (vertex) return vertex.stored[0];
    for (const {
      sent: [from, to],
      stored,
    } of near) {
      const [[enters, leaves] = []] = clipPolyline([from, to], cell);
      if (!leaves) continue;
      const share =
        Math.hypot(...from.map((value, axis) => (enters[axis] + leaves[axis]) / 2 - value)) /
        Math.hypot(to[0] - from[0], to[1] - from[1]);
      return stored[0].map((value, axis) => value + share * (stored[1][axis] - value));
    }
    return undefined;
  };
  for (const [p, xy] of pathsOf(shape).entries()) {
    for (let i = 0; i < xy.length; i += 2)
      [xy[i], xy[i + 1]] = restored(sent.paths[p][i], sent.paths[p][i + 1]) ?? [xy[i], xy[i + 1]];
  }
}

/** A feature with as many vertices as before keeps each one's height. A new one gets heights if the layer has them for all of its vertices. */
export async function raise(draft: Draft, layer: string, shape: Shape, old: Identity | undefined): Promise<void> {
  const paths = pathsOf(shape);
  if (old) await draft.drawn(old.id);
  const before = old && draft.dressed(old.id);
  if (old && !hasHeights(before)) return;
  const { grid } = draft.frame;
  const placeOf = (xy: Path, v: number): string =>
    `${grid.toCells(xy[2 * v]).toFixed(0)} ${grid.toCells(xy[2 * v + 1]).toFixed(0)}`;
  const sources = before
    ? pathsOf(draft.frame.shapeToWorld(before))
    : (await shapesNear(draft, layer, shape, draft.start.dataset.srid)).flatMap(({ stored }) => stored);
  const known = new Map(sources.toReversed().flatMap((xy) => (xy.z ?? []).map((z, v) => [placeOf(xy, v), z] as const)));
  const isAlike = before && String(sources.map(({ length }) => length)) === String(paths.map(({ length }) => length));
  const heights = paths.map((xy, p) => {
    const own = Array.from({ length: xy.length / 2 }, (_, v) => placeOf(xy, v));
    const places = new Set(own);
    // A vertex has moved if the one that had its number is gone.
    const moved = (v: number): number | undefined =>
      isAlike && !places.has(placeOf(sources[p], v)) ? sources[p].z?.[v] : undefined;
    return own.map((place, v) => known.get(place) ?? moved(v));
  });
  if (heights.flat().every(Number.isFinite)) for (const [p, xy] of paths.entries()) xy.z = heights[p] as number[];
}
