import { WholeComplex } from "../../bulk/whole.js";
import { datumWarnings, transformFailed } from "../../catalog/crs/transform.js";
import { complexOf } from "../../check/examine.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { LayerSummary, Output, OutputFeature, OutputLayer } from "../../formats/target.js";
import { type Crs, isGeographic } from "../../geometry/crs/system.js";
import { CurveBook } from "../../geometry/curves/curve-book.js";
import { ARCS_ONLY } from "../../geometry/curves/define.js";
import type { Section } from "../../geometry/curves/segment.js";
import { Tracer } from "../../geometry/curves/tracer.js";
import { hasHeights, pathsOf, SHAPE_TYPES, type Shape, type ShapeType } from "../../geometry/shape.js";
import type { Body } from "../../geometry/space/body.js";
import { findCavities } from "../../kernel/space/build.js";
import { invalidArgument, type Problem, problem, refuseErrors } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { defaultResolution, tolerancesOf } from "../../profiles/settings.js";
import { describeClash, SpaceJudge } from "../../profiles/space-judge.js";
import { storageOf } from "../../profiles/storage.js";
import { Definer } from "./definer.js";
import { summarizeRows } from "./layer-summary.js";
import { findLosses } from "./losses.js";
import type { ExportOptions, ExportResult } from "./options.js";
import { Outline } from "./outline.js";
import { type Capable, pickRows } from "./pick.js";
import { PrimitiveHeights } from "./primitive-heights.js";
import { LayerRows, type Reading } from "./rows.js";
import { primitiveSource } from "./sources.js";

const countOf = (layers: LayerRows[]): number => layers.reduce((sum, { count }) => sum + count, 0);

export class Selection {
  readonly layers: OutputLayer[];
  readonly crs: Crs;
  readonly definer: Definer;
  private readonly warnings: Problem[];
  private outlined: Promise<Outline> | undefined;

  private constructor(
    readonly dataset: DatasetRow,
    private readonly reading: Reading,
    private readonly rows: LayerRows[],
    private readonly options: ExportOptions,
    private readonly until: number | undefined,
    { title, curves = ARCS_ONLY }: Capable,
  ) {
    const flattened = problem("curves-flattened", `curves that ${title} lacks are written as lines`, {
      hint: "S-100 GML has them all: pass --format s100.",
    });
    const dialect = { ...curves, onFlattened: () => this.warn(flattened) };
    this.definer = new Definer(new CurveBook(reading.from.definition, dataset), dialect);
    this.crs = reading.to;
    this.layers = rows.map((layer) => this.offer(layer));
    this.warnings = datumWarnings(dataset.name, reading.from, reading.to);
    const { simplify = 0 } = options;
    if (simplify > 1 && isGeographic(this.crs))
      this.warn(
        problem("simplify-coarse", `--simplify ${simplify} is in degrees, as the output is`, {
          hint: "0.001 is about 100 m.",
        }),
      );
  }

  static async of(session: Session, name: string, options: ExportOptions, format: Capable): Promise<Selection> {
    const picked = await pickRows(session, name, options, format);
    const selection = new Selection(picked.dataset, picked.reading, picked.rows, options, picked.until, format);
    for await (const loss of findLosses(picked, options, format)) selection.warn(loss);
    return selection;
  }

  readonly warn = (warning: Problem): void => {
    if (!this.warnings.some(({ message }) => message === warning.message)) this.warnings.push(warning);
  };

  readonly outline = (): Promise<Outline> => {
    this.outlined ??= this.buildOutline();
    return this.outlined;
  };

  readonly space: Output["space"] = async () => {
    const { dataset, crs } = this;
    const hint = "Pass --level L1_3D, which has each feature on its own.";
    if (isGeographic(crs) && !isGeographic(this.reading.from))
      throw invalidArgument("a complex in space cannot be taken into degrees", hint);
    const judge = new SpaceJudge({ ...dataset, crs });
    const members: { name: string; body: Body | null }[] = [];
    for (const rows of this.rows)
      for await (const batch of rows.batches({ shapes: true, properties: false }))
        for (const { key, shape } of batch)
          members.push({ name: `${rows.layer.name}/${key}`, body: shape && judge.bodyOf(shape) });
    const complex = complexOf(members, { ...dataset, crs });
    refuseErrors(
      complex.clashes.map((clash) => describeClash(clash, (f) => members[f].name)),
      hint,
    );
    return { complex, hasGap: findCavities(complex, tolerancesOf({ ...dataset, crs })).length > 0 };
  };

  /** Requires: the features have been read. */
  result(): ExportResult {
    return {
      dataset: this.dataset.name,
      features: countOf(this.rows),
      srid: this.crs.srid ?? 0,
      ...(this.until !== undefined && { changeset: this.until }),
      warnings: this.warnings,
    };
  }

  /** The number in the outline of a layer's first feature. */
  private firstOf(rows: LayerRows): number {
    return countOf(this.rows.slice(0, this.rows.indexOf(rows)));
  }

  private offer(rows: LayerRows): OutputLayer {
    const isThinned = this.options.simplify !== undefined;
    let summarized: Promise<LayerSummary> | undefined;
    return {
      ...rows.layer,
      features: (shapes = true) =>
        shapes && isThinned ? this.thinned(rows) : rows.batches({ shapes, properties: true }),
      summary: () => {
        summarized ??= isThinned ? this.summarizeThinned(rows) : summarizeRows(rows);
        return summarized;
      },
    };
  }

  private async *thinned(rows: LayerRows): AsyncGenerator<OutputFeature[]> {
    const outline = await this.outline();
    let f = this.firstOf(rows);
    for await (const batch of rows.batches({ shapes: false, properties: true }))
      yield batch.map((feature) => ({ ...feature, shape: outline.shape(f++) }));
  }

  /** A polygon that was invalid may have fallen into several. */
  private async summarizeThinned(rows: LayerRows): Promise<LayerSummary> {
    const outline = await this.outline();
    const first = this.firstOf(rows);
    const types = new Set(Array.from({ length: rows.count }, (_, i) => outline.arcShape(first + i)?.type));
    return { ...(await summarizeRows(rows)), types: SHAPE_TYPES.filter((type) => types.has(type)) };
  }

  private async buildOutline(): Promise<Outline> {
    const { dataset, reading, options } = this;
    const isStructured = storageOf(dataset).name === "planar";
    const isMoved = reading.from.srid !== reading.to.srid;
    const isWhole = [
      options.layers,
      options.primitives,
      options.bbox,
      options.where,
      options.asOf,
      options.effective,
      options.since,
    ].every((option) => option === undefined);
    const { relation, ...placements } = primitiveSource("placements", dataset);
    const placed =
      isStructured && isWhole ? [new LayerRows(reading, `FROM (${relation}) f WHERE true`, placements)] : [];
    const { definer } = this;
    const resolution = isMoved ? defaultResolution(reading.to) : dataset.resolution;
    const book = isMoved ? new CurveBook(reading.to.definition, { ...dataset, resolution }) : definer.book;
    // Stored shapes of a structured dataset are valid, and their curves joined. Others may not be.
    const areValid = isStructured && !isMoved && (options.asOf ?? options.effective) === undefined;
    const whole = new WholeComplex();
    const [types, sections] = [[] as (ShapeType | null)[], [] as Section[]];
    let isRaised = false;
    try {
      for (const rows of [...this.rows, ...placed]) {
        for await (const batch of rows.batches({ shapes: true, properties: false })) {
          for (const { shape } of batch) {
            if (isMoved && !pathsOf(shape).every((xy) => xy.every((value) => Math.abs(value) <= book.grid.limit)))
              throw transformFailed(reading.from, reading.to, "some lie outside it");
            whole.add(shape, !areValid);
            types.push(shape?.type ?? null);
            for (const section of shape?.sections ?? []) sections.push(section);
            isRaised ||= hasHeights(shape);
          }
        }
      }
      const complex = await whole.build(dataset.profile, { book, curves: areValid ? "keep" : "bend" });
      const heights = new PrimitiveHeights(
        isRaised ? raisedFirst(whole) : [],
        complex,
        4 * resolution,
        dataset.z_tolerance,
      );
      this.warnOfHeights(heights);
      const tracer = sections.length > 0 ? new Tracer(book, sections) : undefined;
      return new Outline(complex, {
        types,
        heights,
        simplify: options.simplify,
        tracer,
        definer,
        featureCount: countOf(this.rows),
      });
    } finally {
      whole.close();
    }
  }

  private warnOfHeights({ differing }: PrimitiveHeights): void {
    if (differing > 0) {
      const message = `a shared point or curve has one set of heights, so ${plural(differing, "feature")} will have a neighbour's there`;
      this.warn(problem("heights-dropped", message, { hint: "DGIWG GML at --level L2_2D keeps each feature's own." }));
    }
  }
}

function* raisedFirst(whole: WholeComplex): Generator<[number, Shape | null]> {
  for (const wanted of [true, false]) for (const item of whole.shapes()) if (hasHeights(item[1]) === wanted) yield item;
}
