import { orient2d } from "robust-predicates";

/** Positive if (x, y) is left of a→b on a map, negative if right, zero if on the line. The sign is exact. */
export function side(ax: number, ay: number, bx: number, by: number, x: number, y: number): number {
  // orient2d has y pointing down.
  return -orient2d(ax, ay, bx, by, x, y);
}

/** 1 if a simple closed ring runs counter-clockwise, -1 if clockwise, 0 if it has no area. Exact. */
export function ringSense(xy: ArrayLike<number>): number {
  const n = xy.length - 2;
  let least = 0;
  for (let i = 2; i < n; i += 2) {
    if (xy[i] < xy[least] || (xy[i] === xy[least] && xy[i + 1] < xy[least + 1])) least = i;
  }
  const before = distinctNeighbour(xy, least, n - 2);
  const after = distinctNeighbour(xy, least, 2);
  return Math.sign(side(xy[before], xy[before + 1], xy[least], xy[least + 1], xy[after], xy[after + 1]));
}

function distinctNeighbour(xy: ArrayLike<number>, from: number, step: number): number {
  const n = xy.length - 2;
  if (n <= 0) return from;
  let i = (from + step) % n;
  while (i !== from && xy[i] === xy[from] && xy[i + 1] === xy[from + 1]) i = (i + step) % n;
  return i;
}

/** Where a point lies against a closed ring of either direction, by the even-odd rule. Exact. */
export function locateInRing(xy: ArrayLike<number>, x: number, y: number): "interior" | "boundary" | "exterior" {
  let crossings = 0;
  for (let i = 2; i < xy.length; i += 2) {
    const fromY = xy[i - 1];
    const toY = xy[i + 1];
    if ((fromY < y && toY < y) || (fromY > y && toY > y)) continue;
    const turn = side(xy[i - 2], fromY, xy[i], toY, x, y);
    if (turn === 0 && Math.min(xy[i - 2], xy[i]) <= x && x <= Math.max(xy[i - 2], xy[i])) return "boundary";
    if (fromY <= y && toY > y ? turn > 0 : toY <= y && fromY > y && turn < 0) crossings++;
  }
  return crossings % 2 ? "interior" : "exterior";
}
