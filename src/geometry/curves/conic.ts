/**
 * The conic through five points, and the ellipse through four.
 *
 * Many ellipses pass through four points, and the standard names none. The roundest is taken: that is the circle if
 * there is one, and it does not depend on the axes.
 */
import { bezierCourse, type Control, subPiece } from "./bezier.js";
import type { Course } from "./course.js";
import { curveFault, distance, type Segment } from "./segment.js";

/** Homogeneous: a point or a line. A conic is a symmetric matrix, as its rows. */
type Vector = number[];
type Conic = Vector[];

const cross = (a: Vector, b: Vector): Vector => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];
const dot = (a: Vector, b: Vector): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const polar = (conic: Conic, point: Vector): Vector => conic.map((row) => dot(row, point));
const form = (conic: Conic, p: Vector, q = p): number => dot(polar(conic, p), q);
const linePair = (a: Vector, b: Vector): Conic => a.map((_, i) => a.map((__, j) => a[i] * b[j] + a[j] * b[i]));
const combine = (a: Conic, s: number, b: Conic, t: number): Conic =>
  a.map((row, i) => row.map((value, j) => s * value + t * b[i][j]));

export function conicCourse({ interpolation, coordinates }: Segment): Course {
  const [x, y] = coordinates[0];
  const size = Math.max(...coordinates.map((point) => distance(point, [x, y])));
  const points = coordinates.map((point) => [(point[0] - x) / size, (point[1] - y) / size, 1]);
  const [a, b, c, d, e] = points;
  const pencil = [linePair(cross(a, b), cross(c, d)), linePair(cross(a, c), cross(b, d))];
  const conic = e
    ? combine(pencil[0], form(pencil[1], e), pencil[1], -form(pencil[0], e))
    : roundest(pencil[0], pencil[1]);
  const pieces = points.slice(1).flatMap((to, i) => {
    const others = points.filter((_, j) => j !== i && j !== i + 1);
    const piece = arcBetween(conic, points[i], to, others);
    if (!piece)
      throw curveFault(
        `has control points that do not follow one another on ${interpolation === "conic" ? "one branch of a conic" : "an ellipse"}`,
      );
    const placed = piece.map(([u, v, weight]): Control => [u * size + x * weight, v * size + y * weight, 0, weight]);
    // The halves have positive weights, even where the whole turns by more than 180°.
    return [subPiece(placed, 0, 0.5), subPiece(placed, 0.5, 1)];
  });
  return bezierCourse(
    pieces,
    points.map((_, i) => 2 * i),
  );
}

/** Of the conics with one trace, the one whose quadratic part is nearest to that of a circle. */
function roundest(a: Conic, b: Conic): Conic {
  const trace = (conic: Conic): number => conic[0][0] + conic[1][1];
  const skew = (conic: Conic): Vector => [conic[0][0] - conic[1][1], 2 * conic[0][1], 0];
  const [traced, traceless] = [combine(a, trace(a), b, trace(b)), combine(a, trace(b), b, -trace(a))];
  return combine(traced, dot(skew(traceless), skew(traceless)), traceless, -dot(skew(traced), skew(traceless)));
}

/** The arc from p to q that keeps away from the other points, unless there is none or it passes through infinity. */
function arcBetween(conic: Conic, p: Vector, q: Vector, others: Vector[]): Vector[] | undefined {
  const chord = cross(p, q);
  const side = Math.sign(dot(chord, others[0]));
  if (side === 0 || others.some((point) => Math.sign(dot(chord, point)) !== side)) return undefined;
  const corner = cross(polar(conic, p), polar(conic, q));
  const scale = -side * Math.sign(dot(chord, corner)) * Math.sqrt(-form(conic, p, q) / (2 * form(conic, corner)));
  return Number.isFinite(scale) && scale * corner[2] > -1 ? [p, corner.map((value) => scale * value), q] : undefined;
}
