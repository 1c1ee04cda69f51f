import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { type Drawing, drawingOf, sectionsOf, traceShape } from "../../geometry/curves/record.js";
import type { Section } from "../../geometry/curves/segment.js";
import { Tracer } from "../../geometry/curves/tracer.js";
import { mapPaths, type Shape } from "../../geometry/shape.js";
import type { ShapeList } from "../../geometry/shape-list.js";
import { shareAll } from "../../kernel/curves/share.js";
import { drape } from "../../kernel/heights/drape.js";
import { withoutBends } from "../../kernel/patch/bends.js";
import { type Reaches, reachesOf } from "../../kernel/patch/reaches.js";
import { loansFrom } from "../../kernel/patch/rows.js";
import { arrange } from "../../kernel/planar/arrange.js";
import type { Complex } from "../../kernel/planar/complex.js";
import { findInvalidity } from "../../kernel/planar/validity.js";
import { curvesFor } from "../../profiles/curve-constraints.js";
import { findProfile } from "../../profiles/profiles.js";
import type { Settings } from "../../profiles/settings.js";

/** How far a vertex may end up from the place that it stands for. */
export const slackOf = ({ tolerance }: Pick<Settings, "tolerance">, book: CurveBook): number =>
  2 * (tolerance + book.reach);

/** The complex of a whole dataset's shapes, and its features and edges with their heights and curves. */
export class Structure {
  readonly complex: Complex;
  /** Of the curves that the features have ended up with. */
  readonly tracer: Tracer | undefined;
  private readonly sections = new Map<number, Section[]>();
  private readonly slack: number;
  private readonly reaches: Reaches;

  constructor(
    private readonly given: ShapeList,
    invalid: Iterable<number>,
    { profile, tolerance }: Pick<Settings, "profile" | "tolerance">,
    private readonly book: CurveBook,
  ) {
    const { shapes, changed } = shareAll(given, book);
    const curves = curvesFor(findProfile(profile), book, [...shapes.sections.values()].flat());
    const faulty = new Set([...invalid, ...changed.filter((f) => findInvalidity(shapes, f))]);
    this.complex = arrange(shapes, { grid: book.grid, tolerance, invalid: faulty, curves });
    this.slack = slackOf({ tolerance }, book);
    this.reaches = reachesOf(book, tolerance);
    if (!curves) return;
    given.types.forEach((type, f) => {
      const shape = type && { ...this.complex.featureShape(f, type), sections: shapes.sections.get(f) };
      const sections = shape ? sectionsOf(traceShape(shape, curves.tracer, true), curves.tracer) : [];
      if (sections.length > 0) this.sections.set(f, sections);
    });
    this.tracer = new Tracer(book, [...this.sections.values()].flat());
  }

  feature(f: number): Drawing {
    const type = this.given.types[f];
    if (!type) return { shape: null };
    const flat = this.complex.featureShape(f, type);
    const shape = this.given.hasOrdinates ? drape(flat, [this.given.get(f) as Shape], this.slack) : flat;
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
