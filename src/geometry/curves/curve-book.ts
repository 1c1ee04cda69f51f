import type { Box } from "../box.js";
import type { CrsDefinition } from "../crs/definition.js";
import { Grid } from "../grid.js";
import { ShapeError } from "../shape.js";
import { SpaceFrame } from "../space/frame.js";
import { arcCourse } from "./arc.js";
import { Carrier } from "./carrier.js";
import { conicCourse } from "./conic.js";
import type { Course } from "./course.js";
import { Earth } from "./earth.js";
import { circleCourse, routeCourse } from "./geodetic.js";
import { sampleCourse } from "./sampling.js";
import { curveKey, type Section, type Segment } from "./segment.js";
import { splineCourse } from "./splines.js";

/** All curves of one import or changeset may have so many vertices, and so many more for each curve. */
const [MAX_VERTICES, MORE_FOR_EACH] = [20_000_000, 100];

/** The curves that one piece of work has met in one dataset, each sampled once. */
export class CurveBook {
  readonly grid: Grid;
  readonly tolerance: number;
  readonly isGeographic: boolean;
  /** For curves in space. */
  readonly frame: SpaceFrame;
  private readonly byKey = new Map<string, Carrier>();
  private readonly byCurve = new WeakMap<Segment, Carrier>();
  /** Once a curve has needed it. */
  loaded: Earth | undefined;
  private room = MAX_VERTICES;

  /** Local coordinates have no `crs`. */
  constructor(
    readonly crs: CrsDefinition | undefined,
    settings: { resolution: number; curve_tolerance: number },
  ) {
    this.grid = new Grid(settings.resolution);
    this.tolerance = settings.curve_tolerance;
    this.isGeographic = crs?.kind === "geographic";
    this.frame = new SpaceFrame(crs);
  }

  /** How far from its curve a vertex may be: the tolerance, and what rounding adds. */
  get reach(): number {
    return this.tolerance + 2 * this.grid.resolution;
  }

  get earth(): Earth | undefined {
    this.loaded ??= this.crs && new Earth(this.crs);
    return this.loaded;
  }

  /** Requires: one curve, not a string of them. Throws a ShapeError if it is impossible. */
  courseOf(curve: Segment): Course {
    switch (curve.interpolation) {
      case "circularArc3Points":
        return arcCourse(curve.coordinates);
      case "circularArcCenterPointWithRadius":
        return circleCourse(curve, this.earth);
      case "elliptical":
      case "conic":
        return conicCourse(curve);
      case "geodesic":
      case "loxodromic":
        return routeCourse(curve, this.earth);
      default:
        return splineCourse(curve);
    }
  }

  /** The same, for one without heights. */
  carrierOf(curve: Segment): Carrier {
    const known = this.byCurve.get(curve);
    if (known) return known;
    const key = curveKey(curve);
    const carrier = this.byKey.get(key) ?? this.make(curve, key);
    this.byKey.set(key, carrier);
    this.byCurve.set(curve, carrier);
    return carrier;
  }

  /** The sections whose curves may come near a box. */
  within(sections: readonly Section[], [west, south, east, north]: Box): Section[] {
    const margin = 16 * this.reach;
    return sections.filter(({ curve }) => {
      const { box } = this.carrierOf(curve);
      return box[0] <= east + margin && box[1] <= north + margin && box[2] >= west - margin && box[3] >= south - margin;
    });
  }

  /**
   * A chord sags by a quarter of the tolerance, so the line stays within it even through a corner that is a whole
   * tolerance off. In degrees no chord is longer than 1, which is where `area_of` would cut it.
   */
  private make(curve: Segment, key: string): Carrier {
    const { isGeographic } = this;
    const course = this.courseOf(curve);
    const samples = sampleCourse(course, {
      sag: this.tolerance / 4,
      longest: isGeographic ? 0.99 : Infinity,
      isGeographic,
    });
    this.room += MORE_FOR_EACH - samples.length;
    if (this.room < 0) throw new ShapeError("brings the curves to more than 20,000,000 vertices in all", "limit");
    return new Carrier(curve, key, course, samples, this.grid);
  }
}
