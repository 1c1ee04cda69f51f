import type { CurveBook } from "../geometry/curves/curve-book.js";
import { type Drawing, drawingOf, sectionsOf, traceShape } from "../geometry/curves/record.js";
import type { Section } from "../geometry/curves/segment.js";
import { Tracer } from "../geometry/curves/tracer.js";
import { mapPaths, type Shape } from "../geometry/shape.js";
import { drape } from "../kernel/heights/drape.js";
import { withoutBends } from "../kernel/patch/bends.js";
import { type Reaches, reachesOf } from "../kernel/patch/reaches.js";
import { loansFrom } from "../kernel/patch/rows.js";
import type { Complex } from "../kernel/planar/complex.js";
import type { Lot } from "../kernel/tiles/lot.js";

/** Puts heights and curves on the features of a complex again. */
export class Tracing {
  /** Of the curves that the features have ended up with. */
  readonly tracer: Tracer | undefined;
  readonly sections = new Map<number, Section[]>();
  private readonly reaches: Reaches;

  /** `others` are the sections of features that are not in the lot, and that may run along its edges. */
  constructor(
    readonly lot: Lot,
    private readonly complex: Complex,
    private readonly tolerance: number,
    private readonly book: CurveBook,
    others: readonly Section[] = [],
  ) {
    this.reaches = reachesOf(book, tolerance);
    const given = lot.lines.sections;
    if (given.size + others.length === 0) return;
    const tracer = new Tracer(book, [...given.values()].flat());
    lot.shapes.types.forEach((type, f) => {
      const shape = type && { ...complex.featureShape(f, type), sections: given.get(f) };
      const sections = shape ? sectionsOf(traceShape(shape, tracer, true), tracer) : [];
      if (sections.length > 0) this.sections.set(f, sections);
    });
    this.tracer = new Tracer(book, [...this.sections.values(), others].flat());
  }

  feature(f: number): Drawing {
    const { shapes } = this.lot;
    const type = shapes.types[f];
    if (!type) return { shape: null };
    const flat = this.complex.featureShape(f, type);
    // How far a vertex may have ended up from the place that it stands for.
    const slack = 2 * (this.tolerance + this.book.reach);
    const shape = shapes.hasOrdinatesIn(f) ? drape(flat, [shapes.get(f) as Shape], slack) : flat;
    const sections = this.sections.get(f);
    return sections ? drawingOf({ ...shape, sections }, this.tracer, false) : { shape };
  }

  /** As `Complex.loans`, without the corners that it was snapped to. */
  loans(f: number): number[] {
    const [all, { grid }, { reach, minReach, drift }] = [this.complex.loans(f), this.book, this.reaches];
    if (all.length === 0 || reach === minReach) return all;
    const flat = this.complex.featureShape(f, "GeometryCollection");
    const shape = { ...mapPaths(flat, (xy) => xy.map((value) => grid.toCells(value))), sections: this.sections.get(f) };
    const loans = withoutBends(shape, loansFrom(all, grid), this.book, drift);
    return loans.flatMap(({ x, y, lender }) => [grid.fromCells(x), grid.fromCells(y), lender]);
  }
}
