/** GML has no arc that ends where it starts, so that is written as two, and read as one again. */
import { arcCourse } from "../../geometry/curves/arc.js";
import { samePlace } from "../../geometry/curves/segment.js";

export function withOpenArcs(points: number[][]): number[][] {
  return points.flatMap((point, i) => {
    if (i % 2 === 0 || !samePlace(points[i - 1], points[i + 1])) return [point];
    const { at } = arcCourse(points.slice(i - 1, i + 2));
    const quarter = (t: number, end: number[]): number[] => [...at(t), ...point.slice(2).map((z) => (z + end[2]) / 2)];
    return [quarter(0.25, points[i - 1]), point, quarter(0.75, points[i + 1])];
  });
}

export function withClosedArc(points: number[][]): number[][] {
  const closed = points.filter((_, i) => i % 2 === 0);
  return points.length === 5 && String(withOpenArcs(closed)) === String(points) ? closed : points;
}
