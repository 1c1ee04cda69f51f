/** Shapes in space are put together from vertices. This remembers which of those are the control points of arcs and geodesics. */
import { curvePath } from "../../../geometry/curves/compound.js";
import { piecesOf } from "../../../geometry/curves/draw.js";
import { checkForm, type Interpolation, type Segment } from "../../../geometry/curves/segment.js";
import { mapPaths, positions, type Shape } from "../../../geometry/shape.js";

const keyOf = (points: number[][]): string => points.map((point) => point.slice(0, 3)).join(" ");

export class CurveMarks {
  private readonly curves = new Map<string, Interpolation>();
  private readonly middles = new Set<string>();

  /** False if it is of a kind that space lacks. Throws a ShapeError. */
  add(segment: Segment): boolean {
    const { interpolation } = segment;
    if (interpolation !== "geodesic" && interpolation !== "circularArc3Points") return interpolation === "linear";
    checkForm(segment);
    for (const { coordinates } of piecesOf(segment)) {
      this.curves.set(keyOf(coordinates), interpolation).set(keyOf(coordinates.toReversed()), interpolation);
      if (coordinates.length === 3) this.middles.add(keyOf([coordinates[1]]));
    }
    return true;
  }

  /** The shape with its segments. A ring that has been turned round may start in the middle of an arc. */
  restore(shape: Shape): Shape {
    if (this.curves.size === 0) return shape;
    return mapPaths(shape, (path, isRing) => {
      const given = positions(path);
      const vertices = isRing && this.middles.has(keyOf([given[0]])) ? [...given.slice(1), given[1]] : given;
      const segments: Segment[] = [];
      for (let i = 0; i < vertices.length - 1; ) {
        const count = this.curves.has(keyOf(vertices.slice(i, i + 3))) ? Math.min(3, vertices.length - i) : 2;
        const coordinates = vertices.slice(i, i + count);
        const interpolation = this.curves.get(keyOf(coordinates)) ?? "linear";
        const last = segments.at(-1);
        if (last?.interpolation === interpolation) last.coordinates.push(...coordinates.slice(1));
        else segments.push({ interpolation, coordinates });
        i += count - 1;
      }
      return segments.length > 0 ? curvePath(segments) : path;
    });
  }
}
