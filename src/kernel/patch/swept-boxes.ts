/** Covers a detour with boxes: its paths, and the ground that the area wins or loses between them. */
import { type Box, boxOf } from "../../geometry/box.js";
import { side } from "../../geometry/orientation.js";
import type { Path } from "../../geometry/shape.js";
import type { Detour } from "./detour.js";
import { reversed } from "./rows.js";

/** How often the detour's box is quartered at most. */
const DEPTH = 6;

type Segment = [ax: number, ay: number, bx: number, by: number];

const areaOf = (boxes: readonly Box[]): number =>
  boxes.reduce((sum, [west, south, east, north]) => sum + (east - west) * (north - south), 0);

/** Each segment of `dropped` meets one of the boxes, and they cover every point that the change winds round. */
export function sweptBoxes({ dropped, fresh }: Detour): Box[] {
  const paths = [...fresh, ...dropped.map(reversed)];
  const all = paths.flatMap(segmentsOf);
  const cover = (box: Box, near: Segment[], depth: number): Box[] => {
    const met = near.filter((segment) => meets(segment, box));
    if (met.length === 0) return windingAt(all, box[0], box[1]) === 0 ? [] : [box];
    if (depth === DEPTH || areaOf([box]) === 0) return [box];
    const parts = quartersOf(box).flatMap((quarter) => cover(quarter, met, depth + 1));
    return 2 * areaOf(parts) >= areaOf([box]) ? [box] : parts;
  };
  return all.length > 0 ? cover(boxOf(paths.flatMap((xy) => boxOf(xy))), all, 0) : [];
}

const segmentsOf = (xy: Path): Segment[] =>
  Array.from({ length: xy.length / 2 - 1 }, (_, i) => xy.slice(2 * i, 2 * i + 4) as Segment);

function quartersOf([west, south, east, north]: Box): Box[] {
  const [x, y] = [(west + east) / 2, (south + north) / 2];
  return [
    [west, south, x, y],
    [x, south, east, y],
    [west, y, x, north],
    [x, y, east, north],
  ];
}

function meets([ax, ay, bx, by]: Segment, [west, south, east, north]: Box): boolean {
  if (Math.max(ax, bx) < west || Math.min(ax, bx) > east || Math.max(ay, by) < south || Math.min(ay, by) > north)
    return false;
  const sign = (x: number, y: number): number => Math.sign(side(ax, ay, bx, by, x, y));
  return Math.abs(sign(west, south) + sign(east, south) + sign(west, north) + sign(east, north)) < 4;
}

/** Requires: the point is on none of the segments. */
function windingAt(segments: readonly Segment[], x: number, y: number): number {
  let winding = 0;
  for (const [ax, ay, bx, by] of segments) {
    if (ay <= y && by > y && side(ax, ay, bx, by, x, y) > 0) winding++;
    if (by <= y && ay > y && side(ax, ay, bx, by, x, y) < 0) winding--;
  }
  return winding;
}
