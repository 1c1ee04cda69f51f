/** What a feature's attributes say of its geometry, where the level has no element for it. See also given.ts. */
import { type Shape, withHeights } from "../../geometry/shape.js";

export type Annotation = "given" | "loops" | "pointHeights";

const numbersOf = (text: string): number[] => text.trim().split(/\s+/).map(Number);

/** Below level 3, S-100 has no surfaces. A feature's first curves are then rings, and `loops` counts those of each polygon. */
export const toLoops = (polygons: readonly unknown[][]): string | undefined =>
  polygons.map(({ length }) => length).join(" ") || undefined;

/** If the counts do not fit the curves, those stay lines. */
export function fromLoops(text: string, shape: Shape): Shape {
  const counts = numbersOf(text);
  const total = counts.reduce((sum, count) => sum + count, 0);
  if (total > shape.lines.length || !counts.every((count) => Number.isInteger(count) && count > 0)) return shape;
  const lines = [...shape.lines];
  return { ...shape, polygons: [...shape.polygons, ...counts.map((count) => lines.splice(0, count))], lines };
}

/** A node has no height but that of its edges (DGIWG-100 C27). So a point above a line has its own in `pointHeights`. */
export function fromPointHeights(text: string, shape: Shape): Shape {
  const heights = numbersOf(text);
  if (heights.length !== shape.points.length) return shape;
  const points = shape.points.map((point, i) =>
    point.z || !Number.isFinite(heights[i]) ? point : withHeights([point[0], point[1]], [heights[i]]),
  );
  return { ...shape, points };
}
