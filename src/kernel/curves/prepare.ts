import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { drawCurves } from "../../geometry/curves/draw.js";
import { Tracer } from "../../geometry/curves/tracer.js";
import { listAt } from "../../geometry/lists.js";
import { mapPaths, type Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { drape } from "../heights/drape.js";
import { toLinework } from "../planar/linework.js";
import { findInvalidity } from "../planar/validity.js";
import { bendCurves } from "./bend.js";
import { shareAll } from "./share.js";

/**
 * A shape with its curves drawn as lines. A hole that touches a true curve pokes through its chord, which would make
 * a valid polygon invalid, so then the line is bent through the polygon's own corners. Throws a ShapeError.
 */
export function prepareCurves(defined: Shape, book: CurveBook): Shape {
  const drawn = drawCurves(defined, book);
  const shapes = new ShapeList([drawn]);
  const shape = shapes.get(0) ?? drawn;
  if (!shape.sections || !isInRange(shapes, book) || !findInvalidity(shapes, 0)) return shape;
  return drape(bendAll(shapes, book).get(0) ?? shape, [shape], book.reach);
}

/** Shapes whose curves have one line where they are one curve, and pass through the corners on them. Heights may be lost. */
export const joinCurves = (shapes: ShapeList, book: CurveBook): ShapeList =>
  shapes.sections.size > 0 && isInRange(shapes, book) ? bendAll(shareAll(shapes, book).shapes, book) : shapes;

const isInRange = (shapes: ShapeList, { grid }: CurveBook): boolean =>
  shapes.xy.view().every((value) => Math.abs(value) <= grid.limit);

/** The given vertices stay exactly as they are. */
function bendAll(shapes: ShapeList, book: CurveBook): ShapeList {
  const linework = toLinework(shapes);
  const tracer = new Tracer(book, [...shapes.sections.values()].flat());
  const { vertices, paths } = bendCurves(linework, tracer, { fixedPaths: 0, reach: 0, isInCells: false });
  let p = 0;
  const bent = (): number[] => [...listAt(paths, p++)].flatMap((v) => [vertices.xy[2 * v], vertices.xy[2 * v + 1]]);
  return new ShapeList(
    shapes.types.map((_, s) => {
      const shape = shapes.get(s);
      return shape && mapPaths(shape, bent);
    }),
  );
}
