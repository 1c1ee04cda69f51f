/** Circular arcs in the plane. They are worked out from a point and its tangent, since a flat one's centre is too far off. */
import type { Position } from "../shape.js";
import type { Course } from "./course.js";
import { distance, samePlace } from "./segment.js";

/** From the direction a→b to the direction c→d. */
function angle(a: number[], b: number[], c: number[], d: number[]): number {
  const [ux, uy, vx, vy] = [b[0] - a[0], b[1] - a[1], d[0] - c[0], d[1] - c[1]];
  return Math.atan2(ux * vy - uy * vx, ux * vx + uy * vy);
}

/** An arc that ends where it starts is a whole circle, counter-clockwise, and its middle point lies opposite. */
export function arcCourse([start, middle, end]: number[][]): Course & { heading: number; turn: number } {
  const isCircle = samePlace(start, end);
  const turn = isCircle ? 2 * Math.PI : 2 * angle(start, middle, middle, end);
  const toMiddle = isCircle ? Math.PI : 2 * angle(end, start, end, middle);
  const radius = distance(start, middle) / (2 * Math.sin(toMiddle / 2));
  const heading = Math.atan2(middle[1] - start[1], middle[0] - start[0]) - toMiddle / 2;
  const marks = [0, toMiddle / turn, 1];
  const apart = (a: number, b: number): number => Math.sin(((a - b) * turn) / 2);
  return {
    breaks: marks,
    marks,
    turn,
    heading,
    radius: Math.abs(radius),
    at(t) {
      const chord = 2 * radius * apart(t, 0);
      return [
        start[0] + chord * Math.cos(heading + (t * turn) / 2),
        start[1] + chord * Math.sin(heading + (t * turn) / 2),
      ];
    },
    doubt(t) {
      const weight = (i: number): number =>
        marks.reduce((product, mark, j) => (i === j ? product : (product * apart(t, mark)) / apart(marks[i], mark)), 1);
      return isCircle ? 1 : Math.abs(weight(0)) + Math.abs(weight(1)) + Math.abs(weight(2));
    },
  };
}

/** Of a plane circle with a bearing that runs clockwise from north, in degrees. */
export function planeCircle([x, y]: number[], radius: number, bearing: number): Position {
  return [x + radius * Math.sin((bearing * Math.PI) / 180), y + radius * Math.cos((bearing * Math.PI) / 180)];
}

/** x and y of each place where an arc by three points runs along an axis. */
export function arcExtremes(points: number[][]): number[] {
  const { at, heading, turn, radius } = arcCourse(points);
  return Array.from({ length: 19 }, (_, i) => (((i - 9) * Math.PI) / 2 - heading) / turn)
    .filter((t) => t > 0 && t < 1 && Number(radius) < 1e9 * distance(points[0], points[1]))
    .flatMap(at);
}

/** The middle point of the arc between two others that has a given area on the right of its chord. */
export function middleByArea(start: Position, end: Position, area: number): Position {
  const [dx, dy] = [end[0] - start[0], end[1] - start[1]];
  const wanted = Math.abs(area) / (dx * dx + dy * dy);
  // The area over a chord of 1, by half the arc's angle. The series is for where the difference would lose its digits.
  const enclosed = (half: number): number =>
    (half < 0.01 ? (2 / 3) * half ** 3 * (1 - half ** 2 / 5 + (2 * half ** 4) / 105) : half - Math.sin(2 * half) / 2) /
    (4 * Math.sin(half) ** 2);
  let [low, high] = [0, Math.PI];
  for (let i = 0; i < 60; i++) {
    if (enclosed((low + high) / 2) < wanted) low = (low + high) / 2;
    else high = (low + high) / 2;
  }
  const rise = (Math.sign(area) * Math.tan(low / 2)) / 2;
  return [(start[0] + end[0]) / 2 + rise * dy, (start[1] + end[1]) / 2 - rise * dx];
}
