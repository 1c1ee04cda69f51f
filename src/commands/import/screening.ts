/** Decides which features go in, and which of them the kernel must repair. */

import { keepNear } from "../../catalog/crs/antimeridian.js";
import { confirmProjection, turnOf } from "../../catalog/crs/transform.js";
import type { Session } from "../../db/session.js";
import { CoordinateCheck, needsSpace } from "../../geometry/coordinates.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { explainCurve } from "../../geometry/curves/explain.js";
import { partCount, type Shape } from "../../geometry/shape.js";
import { definedShape, ShapeList } from "../../geometry/shape-list.js";
import { hasUprightPolygon } from "../../geometry/space/body.js";
import type { Source } from "../../intake/intake.js";
import type { KeyedFeature } from "../../intake/keys.js";
import { prepareCurves } from "../../kernel/curves/prepare.js";
import { repairPolygons } from "../../kernel/planar/arrange.js";
import { findInvalidity, type Invalidity } from "../../kernel/planar/validity.js";
import { type Problem, problem, refuseErrors, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { judgeCurves } from "../../profiles/curve-constraints.js";
import { judgeOf } from "../../profiles/feature-constraints.js";
import { clauseOf, DEFAULT_SPACE_PROFILE, findProfile } from "../../profiles/profiles.js";
import type { Settings } from "../../profiles/settings.js";
import { referenceTo } from "../../values/names.js";
import type { Clamping } from "../../write/bulk/repairs.js";
import { Crossing } from "./curves.js";
import { clampToPoles, gather, moveShapes, scaleHeightsOf } from "./moving.js";
import type { ImportOptions } from "./options.js";
import type { SpaceScreen } from "./space/screening.js";
import type { TargetCrs } from "./target-crs.js";

/** Features in the dataset's coordinates. Feature i has shape i. */
export interface Batch {
  features: KeyedFeature[];
  shapes: ShapeList;
  /** By feature, why it is invalid. */
  invalid: Map<number, Invalidity>;
  /** For a free dataset, what each of those was repaired to. */
  repaired: Map<number, Shape>;
  book: CurveBook;
}

export class Screen {
  readonly skipped: Problem[] = [];
  readonly warnings: Problem[] = [];

  constructor(
    private features: (KeyedFeature & { clamping?: Clamping })[],
    private shapes: ShapeList,
    private readonly onInvalid: ImportOptions["onInvalid"],
  ) {}

  /** Transforms the features of foreign sources, draws curves, and checks that all coordinates fit the dataset. */
  async moveInto(session: Session, targetCrs: TargetCrs, book: CurveBook, is3d: boolean): Promise<void> {
    const { foreign, target, heightFactors, middle } = targetCrs;
    const hasCurves = !is3d && this.shapes.segments.size > 0;
    const before = this.features.length;
    const crossings = new Map<Source, Crossing>();
    const shapesOf = (isWanted: (source: Source) => boolean): number[] =>
      this.features.flatMap(({ source, shape }) => (isWanted(source) ? shape : []));
    for (const [source, factor] of heightFactors)
      scaleHeightsOf(
        this.shapes,
        shapesOf((one) => one === source),
        factor,
      );
    for (const feature of (this.onInvalid ?? "fix") === "fix" ? this.features : []) {
      const clamping = clampToPoles(this.shapes, feature.shape, foreign.get(feature.source) ?? target, target);
      if (clamping) feature.clamping = clamping;
    }
    let isAcross = middle !== undefined;
    for (const [source, crs] of foreign) {
      const check = new CoordinateCheck(crs);
      this.features = this.features.filter((feature) => feature.source !== source || this.fits(feature, check));
      const own = this.features.filter((feature) => feature.source === source);
      if (hasCurves) {
        const crossing = new Crossing(crs);
        this.forEachCurved(own, ({ shape }, defined) => crossing.add(shape, defined));
        await crossings.set(source, crossing).get(source)?.transform(session, target);
      }
      const moved = await moveShapes(
        session,
        this.shapes,
        own.map(({ shape }) => shape),
        crs,
        target,
      );
      this.shapes = moved.shapes;
      isAcross ||= moved.isAcross;
    }
    const turn = turnOf(target);
    if (turn && isAcross)
      gather(
        this.shapes,
        shapesOf((source) => foreign.has(source)),
        turn,
        middle,
      );
    const check = new CoordinateCheck(target, book.grid.resolution);
    this.features = this.features.filter((feature) => this.fits(feature, check));
    if (hasCurves) {
      this.drawCurves(book, crossings, isAcross ? turn : undefined);
      await confirmProjection(session, book, target.srid);
      this.features = this.features.filter((feature) => this.fits(feature, check));
    }
    const last = this.skipped.at(-1);
    // If nothing fits, the fault is in the options and not in a few features.
    if (last && before > 0 && this.features.length === 0) throw new TopostoreError(last.code, last.message, last);
  }

  /** For a 3D dataset, in place of `finish`. */
  async inSpace(settings: Settings): Promise<SpaceScreen> {
    const { SpaceScreen } = await import("./space/screening.js");
    return new SpaceScreen(this.features, this.shapes, settings, this.onInvalid, this.skipped);
  }

  finish(settings: Settings, book: CurveBook): Batch {
    const solid = this.features.find(({ shape }) => this.shapes.polyhedra.get(shape)?.length);
    if (solid) throw needsSpace(`${referenceTo(solid)} in ${solid.source.layer.file}`, [referenceTo(solid)]);
    this.shapes.polyhedra.clear();
    if (settings.z === "none") this.shapes.dropOrdinates();
    const profile = findProfile(settings.profile);
    const judge = judgeOf(settings, "valid-surfaces");
    const onInvalid = this.onInvalid ?? (clauseOf(profile, "valid-surfaces") ? "fix" : undefined);
    const [invalid, repaired] = [new Map<number, Invalidity>(), new Map<number, Shape>()];
    const features: KeyedFeature[] = [];
    const violations: Problem[] = [];
    for (const feature of this.features) {
      const fault = onInvalid && this.findFault(feature);
      if (fault && onInvalid !== "fix") {
        this.turnAway(feature, fault, clauseOf(profile, "valid-surfaces"));
        continue;
      }
      const fixed =
        fault && profile.storage === "free" ? repairPolygons(this.shapes.get(feature.shape), book.grid) : undefined;
      const [shapes, s] = fixed ? [new ShapeList([fixed]), 0] : [this.shapes, feature.shape];
      const broken = judge.isIdle ? [] : judge.judge(shapes, s, referenceTo(feature));
      if (this.shapes.sections.has(feature.shape))
        broken.push(...judgeCurves(profile, shapes.get(s), referenceTo(feature)));
      if (broken.length > 0) {
        if (onInvalid === "skip") this.skipped.push({ ...broken[0], severity: "warning" });
        else for (const violation of broken) violations.push(violation);
        continue;
      }
      if (fault) invalid.set(features.length, fault);
      if (fixed) repaired.set(features.length, fixed);
      features.push(feature);
    }
    refuseErrors(violations, `${violations[0]?.hint} To leave such features out, pass --on-invalid skip.`);
    if (features.length === this.shapes.length && features.every(({ shape }, i) => shape === i)) {
      return { features, shapes: this.shapes, invalid, repaired, book };
    }
    const shapes = new ShapeList();
    for (const { shape } of features) shapes.add(this.shapes.get(shape));
    return { features, shapes, invalid, repaired, book };
  }

  /** Seen from above, a wall is a ring without area. That would not tell why it is lost. */
  private findFault({ shape }: KeyedFeature): Invalidity | undefined {
    const fault = findInvalidity(this.shapes, shape);
    const own = fault && this.shapes.get(shape);
    if (!own || !hasUprightPolygon(own)) return fault;
    const reason = `it has upright polygons, which a 2D dataset drops: pass --profile ${DEFAULT_SPACE_PROFILE} to keep them`;
    return { ...fault, reason };
  }

  private drawCurves(book: CurveBook, crossings: Map<Source, Crossing>, turn: number | undefined): void {
    const drawn = new Map<number, Shape>();
    const flattened: string[] = [];
    this.forEachCurved(this.features, (feature, defined) => {
      const arrival = crossings.get(feature.source)?.arrive(feature.shape, defined, book);
      drawn.set(feature.shape, arrival?.shape ?? prepareCurves(defined, book));
      if (!arrival?.isFlattened) return;
      flattened.push(referenceTo(feature));
      if (turn) keepNear(arrival.shape, this.shapes.coordinates(feature.shape)[0], turn);
    });
    const { shapes } = this;
    this.shapes = new ShapeList(shapes.types.map((_, s) => drawn.get(s) ?? shapes.get(s)));
    if (flattened.length === 0) return;
    const message = `the curves of ${listSome(flattened)} have another form in the dataset's coordinate system, and are kept as lines`;
    this.warnings.push(
      problem("curves-flattened", message, {
        subjects: flattened.slice(0, 50),
        hint: "To keep them, use a dataset in the file's own system.",
      }),
    );
  }

  /** A feature with an impossible curve stops the import, or is skipped. */
  private forEachCurved(features: KeyedFeature[], visit: (feature: KeyedFeature, defined: Shape) => void): void {
    const failed = new Set<KeyedFeature>();
    for (const feature of features) {
      try {
        const defined = definedShape(this.shapes, feature.shape);
        if (defined) visit(feature, defined);
      } catch (cause) {
        const name = referenceTo(feature);
        const error = explainCurve(cause, `${name} in ${feature.source.layer.file}`, [name]);
        if (this.onInvalid !== "skip" || !(error instanceof TopostoreError)) throw error;
        this.skipped.push({ ...error.toJSON(), severity: "warning" });
        failed.add(feature);
      }
    }
    this.features = this.features.filter((feature) => !failed.has(feature));
  }

  private fits(feature: KeyedFeature, check: CoordinateCheck): boolean {
    const fault = check.findFault(this.shapes.coordinates(feature.shape));
    if (!fault) return true;
    const subjects = [referenceTo(feature)];
    const message = `${subjects[0]} in ${feature.source.layer.file} ${fault.message}`;
    if (this.onInvalid === "skip")
      this.skipped.push(problem(fault.code, message, { ...fault, subjects, severity: "warning" }));
    else {
      const hint =
        fault.code === "coordinate-not-finite"
          ? `${fault.hint} To leave such features out, pass --on-invalid skip.`
          : fault.hint;
      throw new TopostoreError(fault.code, message, { ...fault, subjects, hint });
    }
    return false;
  }

  private turnAway(feature: KeyedFeature, { reason, location }: Invalidity, clause?: string): void {
    const subjects = [referenceTo(feature)];
    if (this.onInvalid === "fail") {
      throw new TopostoreError(
        "invalid-geometry",
        `${subjects[0]} in ${feature.source.layer.file} is invalid: ${reason}`,
        {
          subjects,
          location,
          clause,
          hint: "Correct it, or pass --on-invalid fix to repair such polygons, or skip to leave them out.",
        },
      );
    }
    this.skipped.push(
      problem("invalid-geometry", `${subjects[0]} was skipped: ${reason}`, {
        subjects,
        location,
        clause,
        severity: "warning",
      }),
    );
  }
}

/** What a free dataset stores of a feature. */
export const freeShape = (batch: Batch, f: number): Shape | null => batch.repaired.get(f) ?? batch.shapes.get(f);

/** How much of a feature its repair has cost it, in a free dataset. */
export function freeCollapse({ repaired }: Batch, f: number): "whole" | undefined {
  const shape = repaired.get(f);
  return shape && partCount(shape) === 0 ? "whole" : undefined;
}
