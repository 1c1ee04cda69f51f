/** Decides which features go in, and which of them the kernel must repair. */

import { keepNear } from "../../catalog/crs/antimeridian.js";
import { confirmProjection, turnOf } from "../../catalog/crs/transform.js";
import type { Database } from "../../db/database.js";
import { toPacket } from "../../files/packet.js";
import type { Records } from "../../files/records.js";
import { CoordinateCheck, needsSpace } from "../../geometry/coordinates.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { explainCurve } from "../../geometry/curves/explain.js";
import { drawInSpace } from "../../geometry/curves/spatial.js";
import { partCount, type Shape } from "../../geometry/shape.js";
import { definedShape, ShapeList } from "../../geometry/shape-list.js";
import { hasUprightPolygon } from "../../geometry/space/body.js";
import type { KeyedFeature, KeyedPortion } from "../../intake/keys.js";
import type { Source } from "../../intake/source.js";
import { prepareCurves } from "../../kernel/curves/prepare.js";
import { repairPolygons } from "../../kernel/planar/arrange.js";
import { findInvalidity, type Invalidity } from "../../kernel/planar/validity.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { judgeCurves } from "../../profiles/curve-constraints.js";
import { judgeOf } from "../../profiles/feature-constraints.js";
import { clauseOf, DEFAULT_SPACE_PROFILE, findProfile } from "../../profiles/profiles.js";
import type { Settings } from "../../profiles/settings.js";
import { referenceTo } from "../../values/names.js";
import type { Clamping } from "../../write/bulk/repairs.js";
import { Crossing } from "./curves.js";
import { anySpansGreenwich, changeHeightsOf, clampToPoles, gather, moveShapes } from "./moving.js";
import type { ImportOptions } from "./options.js";
import type { SpaceScreen } from "./space/screening.js";
import type { TargetCrs } from "./target-crs.js";

/** Features in the dataset's coordinates. Feature i has shape i. */
export interface Batch {
  features: (KeyedFeature & { clamping?: Clamping })[];
  shapes: ShapeList;
  /** By feature, why it is invalid. */
  invalid: Map<number, Invalidity>;
  /** For a free dataset, what each of those was repaired to. */
  repaired: Map<number, Shape>;
}

/** What the screening of all portions has in common. */
export interface Screening {
  database: Database;
  targetCrs: TargetCrs;
  book: CurveBook;
  is3d: boolean;
  onInvalid: ImportOptions["onInvalid"];
  skipped: Problem[];
  violations: Problem[];
  /** The features whose curves have become lines. */
  flattened: string[];
}

/** Screens one portion. */
export class Screen {
  private features: (KeyedFeature & { clamping?: Clamping })[];
  private shapes: ShapeList;
  /** Those that another thread has found, for as long as the shapes are as they were read. */
  private faults: KeyedPortion["faults"];
  private readonly crossings = new Map<Source, Crossing>();
  private readonly onInvalid: Screening["onInvalid"];
  private readonly skipped: Problem[];

  constructor(
    portion: Pick<KeyedPortion, "features" | "shapes" | "faults">,
    private readonly screening: Screening,
  ) {
    ({ features: this.features, shapes: this.shapes, faults: this.faults } = portion);
    ({ onInvalid: this.onInvalid, skipped: this.skipped } = screening);
  }

  get count(): number {
    return this.features.length;
  }

  private get hasCurves(): boolean {
    return this.shapes.segments.size > 0;
  }

  /** Transforms the features of foreign sources, and says whether one of those crosses the antimeridian, and whether one crosses Greenwich. */
  async transform(): Promise<{ isAcross: boolean; spansGreenwich: boolean }> {
    const { database, targetCrs } = this.screening;
    const { foreign, target, heightChanges } = targetCrs;
    const sources = new Set(this.features.map(({ source }) => source));
    let isAcross = false;
    for (const source of sources) {
      const [crs, change] = [foreign.get(source), heightChanges.get(source)];
      const own = (): Screen["features"] => this.features.filter((feature) => feature.source === source);
      const shapesOf = (): number[] => own().map(({ shape }) => shape);
      for (const feature of (this.onInvalid ?? "fix") === "fix" ? own() : []) {
        const clamping = clampToPoles(this.shapes, feature.shape, crs ?? target, target);
        if (clamping) [feature.clamping, this.faults] = [clamping, undefined];
      }
      const given = crs ?? change?.from;
      if (!given) continue;
      const check = new CoordinateCheck(given);
      this.features = this.features.filter((feature) => feature.source !== source || this.fits(feature, check));
      if (change)
        await database.read(undefined, (session) => changeHeightsOf(session, this.shapes, shapesOf(), change));
      if (!crs) continue;
      const crossing = this.hasCurves ? new Crossing(crs, this.screening.is3d) : undefined;
      if (crossing) this.forEachCurved(own(), ({ shape }, defined) => crossing.add(shape, defined));
      if (crossing) this.crossings.set(source, crossing);
      const moved = await database.read(undefined, async (session) => {
        await crossing?.transform(session, target);
        return moveShapes(session, this.shapes, shapesOf(), crs, target);
      });
      [this.shapes, this.faults] = [moved.shapes, undefined];
      isAcross ||= moved.isAcross;
    }
    return { isAcross, spansGreenwich: !!turnOf(target) && anySpansGreenwich(this.shapes, this.foreignShapes()) };
  }

  /** Puts the features aside until the function that it returns is called. Requires: they are of one source. */
  park(records: Records): () => Screen {
    const source = this.features[0]?.source;
    const features = this.features.map((feature) => ({ ...feature, source: undefined }));
    const ticket = records.put(toPacket({ features, shapes: this.shapes.pack() }));
    [this.features, this.shapes] = [[], new ShapeList()];
    return () => {
      const parked = records.read(ticket);
      const portion = {
        features: parked.features.map((feature) => ({ ...feature, source })),
        shapes: ShapeList.unpack(parked.shapes),
        faults: this.faults,
      };
      return Object.assign(new Screen(portion, this.screening), { crossings: this.crossings });
    };
  }

  /** Draws curves, and checks that all coordinates fit the dataset. If any feature of the import crosses the antimeridian, the foreign ones go to the side of `middle`. */
  async fit({ isAcross, middle }: { isAcross: boolean; middle?: number }): Promise<void> {
    const { database, targetCrs, book } = this.screening;
    const turn = isAcross ? turnOf(targetCrs.target) : undefined;
    if (turn && middle !== undefined) gather(this.shapes, this.foreignShapes(), turn, middle);
    const check = new CoordinateCheck(targetCrs.target, book.grid.resolution);
    this.features = this.features.filter((feature) => this.fits(feature, check));
    if (!this.hasCurves) return;
    this.drawCurves(book, turn);
    if (book.loaded)
      await database.read(undefined, (session) => confirmProjection(session, book, targetCrs.target.srid));
    this.features = this.features.filter((feature) => this.fits(feature, check));
  }

  /** For a 3D dataset, in place of `finish`. */
  async inSpace(settings: Settings): Promise<SpaceScreen> {
    const { SpaceScreen } = await import("./space/screening.js");
    return new SpaceScreen(this.features, this.shapes, settings, this.onInvalid, this.skipped);
  }

  async finish(settings: Settings): Promise<Batch> {
    const { book, violations } = this.screening;
    const solid = this.features.find(({ shape }) => this.shapes.polyhedra.get(shape)?.length);
    if (solid) throw needsSpace(`${referenceTo(solid)} in ${solid.source.layer.file}`, [referenceTo(solid)]);
    this.shapes.polyhedra.clear();
    if (settings.z === "none") this.shapes.dropOrdinates();
    const profile = findProfile(settings.profile);
    const judge = judgeOf(settings, "valid-surfaces");
    const onInvalid = this.onInvalid ?? (clauseOf(profile, "valid-surfaces") ? "fix" : undefined);
    const [invalid, repaired] = [new Map<number, Invalidity>(), new Map<number, Shape>()];
    const features: KeyedFeature[] = [];
    const faults = onInvalid && (await this.faults);
    for (const feature of this.features) {
      const fault = onInvalid && (!faults || faults.has(feature.shape)) && this.findFault(feature);
      if (fault && onInvalid !== "fix") {
        this.turnAway(feature, fault, clauseOf(profile, "valid-surfaces"));
        continue;
      }
      const fixed =
        fault && profile.storage === "free" ? repairPolygons(this.shapes.get(feature.shape), book.grid) : undefined;
      const [shapes, s] = fixed ? [new ShapeList([fixed]), 0] : [this.shapes, feature.shape];
      const broken = judge.isIdle ? [] : judge.judge(shapes, s, referenceTo(feature));
      if (fault && fixed) for (const found of broken) found.message += ` (it was repaired, since ${fault.reason})`;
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
    if (features.length === this.shapes.length && features.every(({ shape }, i) => shape === i)) {
      return { features, shapes: this.shapes, invalid, repaired };
    }
    const shapes = new ShapeList();
    for (const { shape } of features) shapes.copy(this.shapes, shape);
    return { features, shapes, invalid, repaired };
  }

  private foreignShapes(): number[] {
    const { foreign } = this.screening.targetCrs;
    return this.features.flatMap(({ source, shape }) => (foreign.has(source) ? shape : []));
  }

  /** Seen from above, a wall is a ring without area. That would not tell why it is lost. */
  private findFault({ shape }: KeyedFeature): Invalidity | undefined {
    const fault = findInvalidity(this.shapes, shape);
    const own = fault && this.shapes.get(shape);
    if (!own || !hasUprightPolygon(own)) return fault;
    const reason = `it has upright polygons, which a 2D dataset drops: pass --profile ${DEFAULT_SPACE_PROFILE} to keep them`;
    return { ...fault, reason };
  }

  private drawCurves(book: CurveBook, turn: number | undefined): void {
    const drawn = new Map<number, Shape>();
    this.forEachCurved(this.features, (feature, defined) => {
      const arrival = this.crossings.get(feature.source)?.arrive(feature.shape, defined, book);
      drawn.set(feature.shape, arrival?.shape ?? (this.screening.is3d ? drawInSpace : prepareCurves)(defined, book));
      if (!arrival?.isFlattened) return;
      this.screening.flattened.push(referenceTo(feature));
      if (turn) keepNear(arrival.shape, this.shapes.coordinates(feature.shape)[0], turn);
    });
    const { shapes } = this;
    this.shapes = new ShapeList(shapes.types.map((_, s) => drawn.get(s) ?? shapes.get(s)));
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
