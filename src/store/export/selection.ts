/** Works out which features an export takes, and offers them as a writer wants them. */
import { checkChangeset, requireDataset, requireLayers } from "../../db/catalogue.js";
import type { Session } from "../../db/session.js";
import type { DatasetRow } from "../../db/tables.js";
import type { Output, OutputFeature, OutputLayer, Survey } from "../../formats/target.js";
import type { Format } from "../../formats/write.js";
import { CurveBook } from "../../geometry/curves/curve-book.js";
import { ARCS_ONLY } from "../../geometry/curves/define.js";
import { Grid } from "../../geometry/grid.js";
import { SHAPE_TYPES } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import type { Body } from "../../geometry/space/body.js";
import { findCavities } from "../../kernel/space/build.js";
import { invalidArgument, type Problem, problem, refuseErrors } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { curvesFor } from "../../profiles/curve-constraints.js";
import {
  findProfile,
  isPlanar,
  isSpatial,
  requirePlane,
  requireSpace,
  requireStructure,
} from "../../profiles/profiles.js";
import { describeClash, SpaceJudge } from "../../profiles/space-judge.js";
import { type Crs, crsOfSrid, isGeographic } from "../crs.js";
import { defaultResolution, tolerancesOf } from "../settings.js";
import { complexOf } from "../space/bodies.js";
import { datumWarnings, transformFailed } from "../transform.js";
import { Definer } from "./definer.js";
import { compileFilter } from "./filter.js";
import type { ExportOptions, ExportResult } from "./options.js";
import { Outline } from "./outline.js";
import { HAS_HEIGHTS, HAS_POLYHEDRA, LayerRows, type Reading } from "./rows.js";
import { featureSources, featuresAsOf, meetsSql, primitiveSource, type Source } from "./sources.js";

type Capable = Pick<Format, "title" | "holdsArcs" | "lacksHeights" | "curves" | "holdsSolids" | "space">;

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
    const dataset = await requireDataset(session, name);
    const { primitives, asOf, bbox, where, srid = dataset.srid } = options;
    if (asOf !== undefined) checkChangeset(dataset, asOf, 0);
    if (primitives) requireStructure(dataset, primitives);
    const isThinned = options.simplify !== undefined;
    if (isThinned || format.space === 2)
      requirePlane(dataset, isThinned ? "simplified exports" : `exports to ${format.title}`);
    if (format.space === 3) requireSpace(dataset, `exports to ${format.title}`);
    const [{ hasCurves }] = await session.rows<{ hasCurves: boolean }>(
      `SELECT EXISTS (SELECT FROM ${asOf === undefined ? "feature" : "history"} WHERE curves IS NOT NULL)
        OR EXISTS (SELECT FROM feature WHERE curves IS NOT NULL AND ${asOf !== undefined})
        ${isPlanar(dataset) ? "OR EXISTS (SELECT FROM placement WHERE curves IS NOT NULL)" : ""} AS "hasCurves"`,
    );
    const keepsCurves = hasCurves && srid === dataset.srid && !isThinned;
    const reading = {
      session,
      from: await crsOfSrid(session, dataset.srid),
      to: await crsOfSrid(session, srid),
      withArcs: !!format.holdsArcs && keepsCurves,
      withSections: !!format.curves && keepsCurves,
      withSolids: format.holdsSolids,
      withHeights: dataset.z !== "none" && !format.lacksHeights && !isThinned,
    };
    if (srid !== dataset.srid && (srid === 0 || dataset.srid === 0))
      throw transformFailed(reading.from, reading.to, "local coordinates have no place on Earth");
    const picked = primitives ? [primitiveSource(primitives, dataset)] : await featureLayers(session, options);
    const filters =
      where === undefined
        ? []
        : compileFilter(
            where,
            picked.map(({ fields }) => fields),
          );
    // A box without width is not a valid polygon.
    const area =
      bbox &&
      meetsSql(
        dataset,
        "geom",
        `ST_SetSRID(ST_Envelope('LINESTRING(${bbox[0]} ${bbox[1]}, ${bbox[2]} ${bbox[3]})'::geometry), ${dataset.srid})`,
      );
    const rows = picked.map(
      ({ relation, ...layer }, i) =>
        new LayerRows(reading, `FROM (${relation}) f WHERE ${area ?? "true"} AND ${filters[i] ?? "true"}`, layer),
    );
    const selection = new Selection(dataset, reading, rows, options, format);
    await selection.warnOfLosses(format, hasCurves);
    return selection;
  }

  private async warnOfLosses({ title, holdsArcs, curves }: Capable, hasCurves: boolean): Promise<void> {
    const { dataset, reading, options } = this;
    const thinning = options.simplify === undefined ? undefined : "a simplified export";
    const cause = thinning ?? ((holdsArcs || curves) && !reading.withArcs ? "another coordinate system" : title);
    for (const rows of this.rows) {
      const layer = `layer "${rows.layer.name}"`;
      const isLost = `curves IS NOT NULL${reading.withArcs ? " AND (curves -> 'isFlattened')::boolean" : ""}`;
      if (hasCurves && !reading.withSections && (await rows.some(isLost))) {
        const hint = reading.withArcs
          ? "The view feature_curve has their definitions, and a dump keeps them."
          : "A GeoPackage in the dataset's own system keeps arcs.";
        const what = reading.withArcs ? "curves other than circular arcs" : "curves";
        this.warn(problem("curves-flattened", `${layer} has ${what}, which are lines in ${cause}`, { hint }));
      }
      if (isSpatial(dataset) && !reading.withSolids && (await rows.some(HAS_POLYHEDRA))) {
        const message = `${layer} has solids or polyhedral surfaces, which are just polygons in ${title}`;
        this.warn(problem("solids-flattened", message, { hint: "CityJSON, GML, CSV and WKT keep them." }));
      }
      if (dataset.z !== "none" && !reading.withHeights && (await rows.some(HAS_HEIGHTS)))
        this.warn(problem("heights-dropped", `${layer} has heights, which ${thinning ?? title} does not keep`));
    }
  }

  readonly warn = (warning: Problem): void => {
    if (!this.warnings.some(({ message }) => message === warning.message)) this.warnings.push(warning);
  };

  /** It is built in memory, as that of an import is. */
  readonly outline = (): Promise<Outline> => {
    this.outlined ??= this.buildOutline();
    return this.outlined;
  };

  readonly space: Output["space"] = async () => {
    const { dataset, crs } = this;
    const hint = "Pass --level L1_3D, which has each feature on its own.";
    if (isGeographic(crs)) throw invalidArgument("a complex in space cannot be in degrees", hint);
    const judge = new SpaceJudge(dataset);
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
    const features = this.rows.reduce((sum, { count }) => sum + count, 0);
    return { dataset: this.dataset.name, features, srid: this.crs.srid ?? 0, warnings: this.warnings };
  }

  /** The number in the outline of a layer's first feature. */
  private firstOf(rows: LayerRows): number {
    return this.rows.slice(0, this.rows.indexOf(rows)).reduce((sum, { count }) => sum + count, 0);
  }

  private offer(rows: LayerRows): OutputLayer {
    const isThinned = this.options.simplify !== undefined;
    let surveyed: Promise<Survey> | undefined;
    return {
      ...rows.layer,
      features: (shapes = true) =>
        shapes && isThinned ? this.thinned(rows) : rows.batches({ shapes, properties: true }),
      survey: () => {
        surveyed ??= isThinned ? this.surveyThinned(rows) : rows.survey();
        return surveyed;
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
  private async surveyThinned(rows: LayerRows): Promise<Survey> {
    const outline = await this.outline();
    const first = this.firstOf(rows);
    const types = new Set(Array.from({ length: rows.count }, (_, i) => outline.arcShape(first + i)?.type));
    return { ...(await rows.survey()), types: SHAPE_TYPES.filter((type) => types.has(type)) };
  }

  private async buildOutline(): Promise<Outline> {
    const { dataset, reading, options } = this;
    const isStructured = isPlanar(dataset);
    const isMoved = reading.from.srid !== reading.to.srid;
    const isWhole = [options.layers, options.primitives, options.bbox, options.where, options.asOf].every(
      (option) => option === undefined,
    );
    const { relation, ...placements } = primitiveSource("placements", dataset);
    const placed =
      isStructured && isWhole ? [new LayerRows(reading, `FROM (${relation}) f WHERE true`, placements)] : [];
    const shapes = new ShapeList();
    for (const rows of [...this.rows, ...placed])
      for await (const batch of rows.batches({ shapes: true, properties: false }))
        for (const { shape } of batch) shapes.add(shape);
    const grid = new Grid(isMoved ? defaultResolution(reading.to) : dataset.resolution);
    if (isMoved && !shapes.xy.view().every((value) => Math.abs(value) <= grid.limit))
      throw transformFailed(reading.from, reading.to, "some lie outside it");
    const { definer } = this;
    const outline = new Outline(shapes, {
      grid,
      areValid: isStructured && !isMoved && options.asOf === undefined,
      simplify: options.simplify,
      curves: curvesFor(findProfile(dataset.profile), definer.book, [...shapes.sections.values()].flat()),
      definer,
      zTolerance: dataset.z_tolerance,
      featureCount: this.rows.reduce((sum, { count }) => sum + count, 0),
    });
    const { differing } = outline.relief;
    if (differing > 0) {
      const message = `a shared point or curve has one set of heights, so ${plural(differing, "feature")} will have a neighbour's there`;
      this.warn(problem("heights-dropped", message, { hint: "DGIWG GML at --level L2_2D keeps each feature's own." }));
    }
    return outline;
  }
}

/** Unless they are named, empty layers are left out. */
async function featureLayers(session: Session, { layers: names, asOf }: ExportOptions): Promise<Source[]> {
  if (names) await requireLayers(session, names);
  const used = await session.rows<{ name: string }>(
    `SELECT name FROM layer WHERE EXISTS (SELECT FROM ${featuresAsOf(asOf)} f WHERE f.layer = name)`,
  );
  const wanted = names ?? used.map(({ name }) => name);
  return (await featureSources(session, asOf)).flatMap(({ row: _row, ...source }) =>
    (!names && used.length === 0) || wanted.includes(source.name) ? source : [],
  );
}
