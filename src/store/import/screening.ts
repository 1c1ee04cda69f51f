/** Decides which features go in, and which of them the kernel must repair. */
import type { Session } from "../../db/session.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { findInvalidity, type Invalidity } from "../../kernel/validity.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { CoordinateCheck } from "../coordinates.js";
import { referenceTo } from "../names.js";
import type { Settings } from "../settings.js";
import { transformInPlace } from "../transform.js";
import type { KeyedFeature } from "./keys.js";
import type { ImportOptions } from "./options.js";
import type { Placement } from "./placement.js";

/** Features in the dataset's coordinates. Feature i has shape i. */
export interface Batch {
  features: KeyedFeature[];
  shapes: ShapeList;
  /** By feature, why it is invalid. */
  invalid: Map<number, Invalidity>;
}

export class Screen {
  readonly skipped: Problem[] = [];

  constructor(
    private features: KeyedFeature[],
    private readonly shapes: ShapeList,
    private readonly onInvalid: NonNullable<ImportOptions["onInvalid"]>,
  ) {}

  /** Transforms the features of foreign sources, and checks that all coordinates fit the dataset. */
  async moveInto(session: Session, { foreign, target }: Placement, { resolution }: Settings): Promise<void> {
    for (const [source, crs] of foreign) {
      const check = new CoordinateCheck(crs);
      this.features = this.features.filter((feature) => feature.source !== source || this.fits(feature, check));
      const runs = this.features
        .filter((feature) => feature.source === source)
        .map(({ shape }) => this.shapes.coordinates(shape));
      await transformInPlace(session, runs, crs, target);
    }
    const check = new CoordinateCheck(target, resolution);
    const before = this.features.length;
    this.features = this.features.filter((feature) => this.fits(feature, check));
    const last = this.skipped.at(-1);
    // If nothing fits, the fault is in the options and not in a few features.
    if (last && before > 0 && this.features.length === 0) throw new TopostoreError(last.code, last.message, last);
  }

  finish(): Batch {
    const invalid = new Map<number, Invalidity>();
    const features: KeyedFeature[] = [];
    for (const feature of this.features) {
      const fault = findInvalidity(this.shapes, feature.shape);
      if (fault && this.onInvalid === "fix") invalid.set(features.length, fault);
      if (fault && this.onInvalid !== "fix") this.turnAway(feature, fault);
      else features.push(feature);
    }
    if (features.length === this.shapes.length && features.every(({ shape }, i) => shape === i)) {
      return { features, shapes: this.shapes, invalid };
    }
    const shapes = new ShapeList();
    for (const { shape } of features) shapes.add(this.shapes.get(shape));
    return { features, shapes, invalid };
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

  private turnAway(feature: KeyedFeature, { reason, location }: Invalidity): void {
    const subjects = [referenceTo(feature)];
    if (this.onInvalid === "fail") {
      throw new TopostoreError(
        "invalid-geometry",
        `${subjects[0]} in ${feature.source.layer.file} is invalid: ${reason}`,
        {
          subjects,
          location,
          hint: "Correct it, or pass --on-invalid fix to repair such polygons, or skip to leave them out.",
        },
      );
    }
    this.skipped.push(
      problem("invalid-geometry", `${subjects[0]} was skipped: ${reason}`, { subjects, location, severity: "warning" }),
    );
  }
}
