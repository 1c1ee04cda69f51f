/**
 * Gives the positions that a client has sent back their stored coordinates. Transforming them back would not do: a
 * change of datum and its inverse miss by a millimetre. So stored vertices are sent the same way again, and compared.
 */

import { transformed } from "../../catalog/crs/transform.js";
import type { Box } from "../../geometry/box.js";
import { type Crs, isGeographic } from "../../geometry/crs/system.js";
import { fromMetres, REACH_METRES } from "../../geometry/reach.js";
import type { Path, Position } from "../../geometry/shape.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { pathsNear } from "./nearby.js";
import { Served } from "./served.js";

/** QGIS sends a new feature with six decimals, which in degrees is 11 cm. */
const ROUNDING = 1e6;
/** What a number loses when it is printed with 15 digits, as a share of its size. */
const PRINTING = 2 ** -47;
/** In metres: how far from a vertex its position may land, when PROJ takes another datum shift back than out. */
const VERTEX_SEARCH = 10;
/** In metres: how far a position may move onto a side. A long side that is straight in one system bows in another. */
const SIDE_SEARCH = 0.2;

const rounded = (value: number): number => Math.round(value * ROUNDING) / ROUNDING;

const hasDecimals = (paths: readonly Path[], scale: number): boolean =>
  paths.every((xy) => xy.every((value) => Math.round(value * scale) / scale === value));

export const hasSixDecimals = (paths: readonly Path[]): boolean => hasDecimals(paths, ROUNDING);

/** How far a transformed position may be from what was sent: by what a client's rounding explains, and at least by 0.1 mm. */
function leewayOf({ sent, crs }: Returned): number {
  const scale = [1e7, 1e8].find((digits) => hasDecimals(sent, digits)) ?? Infinity;
  return Math.max(0.5 / scale, fromMetres(crs, REACH_METRES));
}

export interface Returned {
  layer: string;
  /** As they came, with x first. */
  sent: readonly Path[];
  crs: Crs;
  isRounded: boolean;
  /** The feature's stored paths. */
  own: readonly Path[];
}

/** One vertex of a path that has come in. */
interface Slot {
  xy: Path;
  v: number;
  /** All that it may have been before the client printed it. */
  box: Box;
}

/** `paths` are the sent ones in the dataset's system. Each position becomes a stored vertex, or a point on a side, if it was sent as one. */
export async function recognize(buffer: EditBuffer, paths: readonly Path[], returned: Returned): Promise<void> {
  const { layer, sent, crs, isRounded, own } = returned;
  const isMoved = crs.srid !== buffer.frame.crs.srid;
  const serve = async (stored: readonly Path[]): Promise<Served> =>
    new Served(stored, isMoved ? await transformed(buffer.session, stored, buffer.frame.crs, crs) : stored);
  const leeway = Math.max(isRounded ? 0.5 / ROUNDING : 0, isMoved ? leewayOf(returned) : 0);
  const slots = paths.map((xy, p) => slotsOf(xy, sent[p], leeway));
  const foreign = takeVertices(slots, await serve(own), isRounded);
  const search = { positions: foreign.flat().map(positionOf), metres: isMoved ? VERTEX_SEARCH : SIDE_SEARCH };
  const near = await serve(await pathsNear(buffer, { ...search, layer, withOthers: true }));
  const left = takeVertices(foreign, near, isRounded).flat();
  if (isMoved || (isRounded && isGeographic(crs))) takeSides(left, near, fromMetres(buffer.frame.crs, SIDE_SEARCH));
}

const positionOf = ({ xy, v }: Slot): Position => [xy[2 * v], xy[2 * v + 1]];

function slotsOf(xy: Path, sent: Path, leeway: number): Slot[] {
  return Array.from({ length: xy.length / 2 }, (_, v) => {
    const [x, y] = [sent[2 * v], sent[2 * v + 1]];
    const half = PRINTING * Math.max(1, Math.abs(x), Math.abs(y)) + leeway;
    return { xy, v, box: [x - half, y - half, x + half, y + half] };
  });
}

/** Returns the slots of each path that are no vertex. */
function takeVertices(slots: Slot[][], served: Served, isRounded: boolean): Slot[][] {
  return slots.map((path) => {
    const found = served.follow(path.map(({ box }) => box));
    for (const [i, { xy, v }] of path.entries()) {
      const [x, y, z] = found[i]?.stored ?? positionOf(path[i]);
      [xy[2 * v], xy[2 * v + 1]] = [x, y];
      if (isRounded && xy.z?.[v] === rounded(z)) xy.z[v] = z;
    }
    return path.filter((_, i) => !found[i]);
  });
}

function takeSides(slots: Slot[], served: Served, most: number): void {
  for (const slot of slots) {
    const [x, y] = positionOf(slot);
    const point = served.pointsOnSides(slot.box).find(([east, north]) => Math.hypot(east - x, north - y) <= most);
    if (point) [slot.xy[2 * slot.v], slot.xy[2 * slot.v + 1]] = point;
  }
}
