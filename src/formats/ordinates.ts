/** For the formats that have heights at all vertices of a file, or at none. */
import { heightsOf, type Path } from "../geometry/shape.js";
import { problem } from "../problems/problem.js";
import type { Output, OutputLayer } from "./target.js";

/** Gives a vertex without a height a 0, as GDAL does, and warns of that once. NaN would keep other programs from closing a ring. */
export class ZeroFill {
  private hasWarned = false;

  /** `format` is as a message names it. */
  constructor(
    private readonly output: Pick<Output, "warn">,
    private readonly layer: Pick<OutputLayer, "name">,
    private readonly format: string,
  ) {}

  valuesOf(path: Path): number[] {
    const values = heightsOf(path);
    if (values.every(Number.isFinite)) return values;
    const message = `layer "${this.layer.name}" has vertices with and without heights, and those without get 0 in ${this.format}`;
    if (!this.hasWarned) this.output.warn(problem("format-limit", message, { hint: "A GeoPackage tells them apart." }));
    this.hasWarned = true;
    return values.map((value) => (Number.isNaN(value) ? 0 : value));
  }
}
