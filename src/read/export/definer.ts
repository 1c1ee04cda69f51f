/** Gives lines their curves again, as far as a format has them. */
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { type Dialect, definePath } from "../../geometry/curves/define.js";
import { withSegments } from "../../geometry/curves/record.js";
import { SpaceTracer } from "../../geometry/curves/space-tracer.js";
import { isSpatial } from "../../geometry/curves/spatial.js";
import { Tracer } from "../../geometry/curves/tracer.js";
import type { Path, Shape } from "../../geometry/shape.js";

export class Definer {
  constructor(
    readonly book: CurveBook,
    private readonly dialect: Dialect,
  ) {}

  shape(shape: Shape): Shape {
    if (isSpatial(shape.sections)) return new SpaceTracer(this.book, shape.sections ?? []).define(shape, this.dialect);
    return shape.sections ? withSegments(shape, new Tracer(this.book, shape.sections), this.dialect) : shape;
  }

  edge(path: Path, tracer: Tracer): Path {
    const runs = tracer.runsOf(path);
    return runs.length > 0 ? definePath(path, runs, this.book, this.dialect) : path;
  }
}
