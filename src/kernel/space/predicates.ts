/** The exact tests of space. They compute no coordinate. */
import { orient3d } from "robust-predicates";
import { side } from "../../geometry/orientation.js";
import type { Vec } from "../../geometry/space/vector.js";

export type Triangle = readonly [Vec, Vec, Vec];

/** 1 if d is on the side that the normal of abc points to, -1 if on the other, 0 if in its plane. */
export const above = (a: Vec, b: Vec, c: Vec, d: Vec): number =>
  -Math.sign(orient3d(a[0], a[1], a[2], b[0], b[1], b[2], c[0], c[1], c[2], d[0], d[1], d[2])) + 0;

/** The turn of abc, seen from the positive end of an axis. */
export function turnAlong(axis: number, a: Vec, b: Vec, c: Vec): number {
  const [u, v] = [(axis + 1) % 3, (axis + 2) % 3];
  return Math.sign(side(a[u], a[v], b[u], b[v], c[u], c[v])) + 0;
}

const AXES = [2, 1, 0];

export const areCollinear = (a: Vec, b: Vec, c: Vec): boolean => AXES.every((axis) => turnAlong(axis, a, b, c) === 0);

const overlapOn = (axis: number, p: Vec, q: Vec, a: Vec, b: Vec): boolean =>
  Math.max(p[axis], q[axis]) >= Math.min(a[axis], b[axis]) && Math.max(a[axis], b[axis]) >= Math.min(p[axis], q[axis]);

/** With their ends. Segments in one plane meet if they do in all three views. */
export const segmentsMeet = (p: Vec, q: Vec, a: Vec, b: Vec): boolean =>
  above(p, q, a, b) === 0 &&
  AXES.every(
    (axis) =>
      overlapOn(axis, p, q, a, b) &&
      turnAlong(axis, p, q, a) * turnAlong(axis, p, q, b) <= 0 &&
      turnAlong(axis, a, b, p) * turnAlong(axis, a, b, q) <= 0,
  );

/** A view in which a triangle has an area. */
const viewOf = ([a, b, c]: Triangle): number => AXES.find((axis) => turnAlong(axis, a, b, c) !== 0) ?? 2;

const agree = (signs: number[]): boolean => Math.min(...signs) >= 0 || Math.max(...signs) <= 0;

/** Whether a segment meets a triangle, with its sides, and how: by going through its plane, or by lying in it or ending there. */
export function contactOf(p: Vec, q: Vec, triangle: Triangle): "through" | "along" | "end" | undefined {
  const [a, b, c] = triangle;
  const [from, to] = [above(a, b, c, p), above(a, b, c, q)];
  if (from * to > 0) return undefined;
  if (from !== 0 || to !== 0) {
    if (!agree([above(p, q, a, b), above(p, q, b, c), above(p, q, c, a)])) return undefined;
    return from * to < 0 ? "through" : "end";
  }
  const axis = viewOf(triangle);
  const isInside = agree([turnAlong(axis, a, b, p), turnAlong(axis, b, c, p), turnAlong(axis, c, a, p)]);
  return isInside || triangle.some((corner, i) => segmentsMeet(p, q, corner, triangle[(i + 1) % 3]))
    ? "along"
    : undefined;
}

/** Whether two triangles lie in one plane and share some area. */
export function shareArea(one: Triangle, other: Triangle): boolean {
  if (other.some((corner) => above(...one, corner) !== 0)) return false;
  const axis = viewOf(one);
  const parts = (t: Triangle, rest: Triangle): boolean =>
    t.some((corner, i) =>
      rest.every((point) => turnAlong(axis, corner, t[(i + 1) % 3], point) * turnAlong(axis, ...t) <= 0),
    );
  return !parts(one, other) && !parts(other, one);
}

/** A triangle from the corner that is alone on its side of another's plane, and that side. Undefined unless it is on both. */
function fromLoneCorner(triangle: Triangle, other: Triangle): [Triangle, number] | undefined {
  const sides = triangle.map((corner) => above(...other, corner));
  if (!sides.includes(1) || !sides.includes(-1)) return undefined;
  const i = sides.findIndex((one, k) => one !== 0 && sides.lastIndexOf(one) === k && sides.indexOf(one) === k);
  return [[triangle[i], triangle[(i + 1) % 3], triangle[(i + 2) % 3]], sides[i]];
}

/** Whether the interiors of two triangles pass through each other: they overlap on the line where their planes meet. */
export function crossEachOther(one: Triangle, other: Triangle): boolean {
  const [first, second] = [fromLoneCorner(one, other), fromLoneCorner(other, one)];
  if (!first || !second) return false;
  const facing = ([a, b, c]: Triangle, side: number): Triangle => (side > 0 ? [a, b, c] : [a, c, b]);
  const [[p, q, r], [u, v, w]] = [facing(first[0], second[1]), facing(second[0], first[1])];
  return above(p, q, u, v) < 0 && above(p, r, w, u) < 0;
}

/** Whether two triangles meet anywhere but in the corners and the side that they have in common. */
export function meetUnduly(one: Triangle, other: Triangle): boolean {
  const own = [one.filter((corner) => !other.includes(corner)), other.filter((corner) => !one.includes(corner))];
  if (own[0].length < 2) return shareArea(one, other);
  return own.some((corners, n) =>
    corners.some(
      (corner, i) => (i > 0 || corners.length > 2) && contactOf(corners.at(i - 1) as Vec, corner, n ? one : other),
    ),
  );
}

/** How often closed triangles wind round a point that is not on them. The ray goes up, and a tie is broken to the east. */
export function windingOf(triangles: readonly Triangle[], point: Vec): number {
  let winding = 0;
  for (const triangle of triangles) {
    let crossings = 0;
    for (let i = 0; i < 3; i++) {
      const [from, to] = [triangle[i], triangle[(i + 1) % 3]];
      if (from[1] <= point[1] === to[1] <= point[1]) continue;
      const way = to[1] > from[1] ? 1 : -1;
      if (turnAlong(2, from, to, point) === way) crossings += way;
    }
    if (crossings !== 0 && above(...triangle, point) === -crossings) winding += crossings;
  }
  return winding;
}
