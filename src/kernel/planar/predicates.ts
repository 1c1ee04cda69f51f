/**
 * The kernel's exact tests and its one construction.
 *
 * Requires: coordinates are in cells, within the grid's range, and multiples of 1 / FINE.
 * Doubles hold those, and the corners of the squares below, exactly.
 */
import { side } from "../../geometry/orientation.js";
import type { Position } from "../../geometry/shape.js";

/** Input that is off the grid is held on a grid this many times finer until it is rounded. */
const FINE = 32;

/** A quarter cell, plus the most that scaling and the fine grid can shift a vertex against a segment. */
export const NEAR = 5 / 16;

/** Rounds down, so that a coordinate stays in its cell. */
export const toFine = (cells: number): number => Math.floor(cells * FINE) / FINE + 0;

export const cellOf = (fine: number): number => Math.round(fine) + 0;

/** Whether segment ab meets the half-open cell [x - ½, x + ½) × [y - ½, y + ½). */
export function meetsCell(ax: number, ay: number, bx: number, by: number, x: number, y: number): boolean {
  if (ax > bx) return meetsCell(bx, by, ax, ay, x, y);
  const left = x - 0.5;
  const right = x + 0.5;
  const bottom = y - 0.5;
  const top = y + 0.5;
  if (bx < left || ax >= right || Math.max(ay, by) < bottom || Math.min(ay, by) >= top) return false;
  if (ax === bx || ay === by) return true;
  // Of the four corners, only the lower left belongs to the cell.
  return ay < by
    ? side(ax, ay, bx, by, left, top) > 0 && side(ax, ay, bx, by, right, bottom) < 0
    : side(ax, ay, bx, by, right, top) > 0 && side(ax, ay, bx, by, left, bottom) <= 0;
}

/** Whether segment ab meets the closed square that reaches NEAR from (x, y) along each axis. */
export function passesNear(ax: number, ay: number, bx: number, by: number, x: number, y: number): boolean {
  if (ax > bx) return passesNear(bx, by, ax, ay, x, y);
  if (bx < x - NEAR || ax > x + NEAR || Math.max(ay, by) < y - NEAR || Math.min(ay, by) > y + NEAR) return false;
  const lean = ay < by ? -NEAR : NEAR;
  return side(ax, ay, bx, by, x + lean, y + NEAR) >= 0 && side(ax, ay, bx, by, x - lean, y - NEAR) <= 0;
}

/** Whether segments ab and cd cross at one point that is inside both. Vertex v is at `xy[2v]`, `xy[2v + 1]`. */
export function cross(xy: Float64Array, a: number, b: number, c: number, d: number): boolean {
  return straddle(turn(xy, a, b, c), turn(xy, a, b, d)) && straddle(turn(xy, c, d, a), turn(xy, c, d, b));
}

const straddle = (p: number, q: number): boolean => (p > 0 && q < 0) || (p < 0 && q > 0);

/** Positive if vertex c is left of a→b, negative if right. */
export function turn(xy: Float64Array, a: number, b: number, c: number): number {
  return side(xy[2 * a], xy[2 * a + 1], xy[2 * b], xy[2 * b + 1], xy[2 * c], xy[2 * c + 1]);
}

const exact = (fine: number): bigint => BigInt(fine * FINE);

/** The cell that holds the crossing of ab and cd. */
export function crossingCell(xy: Float64Array, a: number, b: number, c: number, d: number): Position {
  const [ax, ay, abx, aby] = exactRay(xy, a, b);
  const [cx, cy, cdx, cdy] = exactRay(xy, c, d);
  const across = abx * cdy - aby * cdx;
  const sign = across < 0n ? -1n : 1n;
  const denominator = across * sign;
  const along = ((cx - ax) * cdy - (cy - ay) * cdx) * sign;
  return [
    roundRatio(ax * denominator + abx * along, denominator * BigInt(FINE)),
    roundRatio(ay * denominator + aby * along, denominator * BigInt(FINE)),
  ];
}

function exactRay(xy: Float64Array, from: number, to: number): [bigint, bigint, bigint, bigint] {
  const x = exact(xy[2 * from]);
  const y = exact(xy[2 * from + 1]);
  return [x, y, exact(xy[2 * to]) - x, exact(xy[2 * to + 1]) - y];
}

/** floor(numerator / denominator + ½), for a positive denominator. */
function roundRatio(numerator: bigint, denominator: bigint): number {
  const top = 2n * numerator + denominator;
  const bottom = 2n * denominator;
  return Number(top / bottom - (top % bottom < 0n ? 1n : 0n));
}

/** The distance from vertex v to segment ab, to within a cell anywhere in the grid's range. */
export function roughDistance(xy: Float64Array, a: number, b: number, v: number): number {
  const t = Math.min(1, Math.max(0, fractionAlong(xy, a, b, v)));
  const dx = xy[2 * v] - xy[2 * a] - t * (xy[2 * b] - xy[2 * a]);
  const dy = xy[2 * v + 1] - xy[2 * a + 1] - t * (xy[2 * b + 1] - xy[2 * a + 1]);
  return Math.sqrt(dx * dx + dy * dy);
}

/** Where v falls on the line through ab: 0 at a, 1 at b. */
export function fractionAlong(xy: Float64Array, a: number, b: number, v: number): number {
  if (a === b) return 0;
  const dx = xy[2 * b] - xy[2 * a];
  const dy = xy[2 * b + 1] - xy[2 * a + 1];
  return ((xy[2 * v] - xy[2 * a]) * dx + (xy[2 * v + 1] - xy[2 * a + 1]) * dy) / (dx * dx + dy * dy);
}

/** Whether vertex v is at most `reach` from segment ab, which may be a point. Doubles decide only the clear cases. */
export function withinReach(xy: Float64Array, a: number, b: number, v: number, reach: number): boolean {
  const distance = roughDistance(xy, a, b, v);
  if (Math.abs(distance - reach) > 1) return distance < reach;
  const [, , abx, aby] = exactRay(xy, a, b);
  const [, , avx, avy] = exactRay(xy, a, v);
  const limit = exact(reach) ** 2n;
  const along = avx * abx + avy * aby;
  const length = abx * abx + aby * aby;
  if (along <= 0n) return avx * avx + avy * avy <= limit;
  if (along >= length) return (avx - abx) ** 2n + (avy - aby) ** 2n <= limit;
  return (avx * aby - avy * abx) ** 2n <= limit * length;
}
