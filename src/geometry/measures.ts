/** Plane measures of paths and polygons. They describe, and decide nothing. */
import type { Path, Position } from "./shape.js";

/** Twice the signed area that a path sweeps, seen from a position. */
export function sweep(xy: Path, x: number, y: number): number {
  let sum = 0;
  for (let i = 2; i < xy.length; i += 2) sum += (xy[i - 2] - x) * (xy[i + 1] - y) - (xy[i] - x) * (xy[i - 1] - y);
  return sum;
}

/** Requires: the shell runs counter-clockwise, and the holes the other way. */
export const polygonArea = (rings: Path[]): number =>
  rings.reduce((sum, ring) => sum + sweep(ring, ring[0], ring[1]), 0) / 2;

/** The middle of the widest stretch of a polygon on a level line that passes between its vertices. */
export function interiorPoint(rings: Path[]): Position {
  const levels = [...new Set(rings.flatMap((ring) => ring.filter((_, i) => i & 1)))].sort((a, b) => a - b);
  const y = (levels[(levels.length >> 1) - 1] + levels[levels.length >> 1]) / 2;
  const crossings = rings
    .flatMap((xy) =>
      xy.flatMap((x, i) =>
        i < 2 || i & 1 || xy[i - 1] > y === xy[i + 1] > y
          ? []
          : x + ((xy[i - 2] - x) * (y - xy[i + 1])) / (xy[i - 1] - xy[i + 1]),
      ),
    )
    .sort((a, b) => a - b);
  let widest = 0;
  for (let i = 2; i < crossings.length; i += 2)
    if (crossings[i + 1] - crossings[i] > crossings[widest + 1] - crossings[widest]) widest = i;
  return crossings.length > 0 ? [(crossings[widest] + crossings[widest + 1]) / 2, y] : [rings[0][0], rings[0][1]];
}

/** From a position to the segment that starts at `xy[at]`. */
export function distanceToSegment(xy: ArrayLike<number>, x: number, y: number, at = 0): number {
  const dx = xy[at + 2] - xy[at];
  const dy = xy[at + 3] - xy[at + 1];
  const t = Math.max(0, Math.min(1, ((x - xy[at]) * dx + (y - xy[at + 1]) * dy) / (dx * dx + dy * dy) || 0));
  return Math.sqrt((x - xy[at] - t * dx) ** 2 + (y - xy[at + 1] - t * dy) ** 2);
}

export function pathLength(xy: Path): number {
  let sum = 0;
  for (let i = 2; i < xy.length; i += 2) sum += Math.sqrt((xy[i] - xy[i - 2]) ** 2 + (xy[i + 1] - xy[i - 1]) ** 2);
  return sum;
}
