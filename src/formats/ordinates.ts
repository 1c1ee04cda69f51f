/** For the formats that have heights, or measures, at all vertices of a file, or at none. */
import { ORDINATE_NAMES, type Ordinate, type Path, valuesOf } from "../geometry/shape.js";
import { problem } from "../problems/problem.js";
import type { Output, OutputLayer } from "./target.js";

/** Gives a vertex without a value a 0, as GDAL does, and warns of that once. NaN would keep other programs from closing a ring. */
export class ZeroFill {
  private readonly warned = new Set<Ordinate>();

  /** `format` is as a message names it. */
  constructor(
    private readonly output: Pick<Output, "warn">,
    private readonly layer: Pick<OutputLayer, "name">,
    private readonly format: string,
  ) {}

  valuesOf(path: Path, ordinate: Ordinate): number[] {
    const values = valuesOf(path, ordinate);
    if (values.every(Number.isFinite)) return values;
    const message = `layer "${this.layer.name}" has vertices with and without ${ORDINATE_NAMES[ordinate]}, and those without get 0 in ${this.format}`;
    if (!this.warned.has(ordinate))
      this.output.warn(problem("format-limit", message, { hint: "A GeoPackage tells them apart." }));
    this.warned.add(ordinate);
    return values.map((value) => (Number.isNaN(value) ? 0 : value));
  }
}
