import { type Problem, problem, TopostoreError } from "../problems/problem.js";
import { type Crs, describeCrs, isGeographic } from "./crs/system.js";
import { Grid } from "./grid.js";
import type { Position } from "./shape.js";

export interface CoordinateFault {
  code: "coordinate-not-finite" | "coordinate-out-of-range";
  /** To follow the feature's name. */
  message: string;
  hint: string;
  location?: Position;
}

/** In degrees: a latitude so far past a pole comes from rounding, or from the edge of a raster's last cell. */
const POLE_ROUNDING = 0.01;

const isJustPastPole = (y: number): boolean => Math.abs(y) > 90 && Math.abs(y) <= 90 + POLE_ROUNDING;

/** The indices of such latitudes in a path. */
export function findPastPole(xy: ArrayLike<number>): number[] {
  const found: number[] = [];
  for (let i = 1; i < xy.length; i += 2) if (isJustPastPole(xy[i])) found.push(i);
  return found;
}

/** Tests coordinates against what a system, and a grid on it, can hold. */
export class CoordinateCheck {
  private readonly limitX: number;
  private readonly limitY: number;
  private readonly gridLimit: number;

  constructor(
    private readonly crs: Crs,
    private readonly resolution?: number,
  ) {
    this.gridLimit = resolution === undefined ? Number.MAX_VALUE : new Grid(resolution).limit;
    // What rounds onto the pole is at the pole.
    const slack = (resolution ?? 1e-11) / 2;
    this.limitX = Math.min(this.gridLimit, isGeographic(crs) ? 360 + slack : Infinity);
    this.limitY = Math.min(this.gridLimit, isGeographic(crs) ? 90 + slack : Infinity);
  }

  findFault(xy: ArrayLike<number>): CoordinateFault | undefined {
    for (let i = 0; i < xy.length; i += 2) {
      if (!(Math.abs(xy[i]) <= this.limitX && Math.abs(xy[i + 1]) <= this.limitY))
        return this.describe(xy[i], xy[i + 1]);
    }
    return undefined;
  }

  private describe(x: number, y: number): CoordinateFault {
    const has = `has the position (${x}, ${y})`;
    if (!Number.isFinite(x) || !Number.isFinite(y)) {
      return {
        code: "coordinate-not-finite",
        message: `${has}, which is not two numbers`,
        hint: "Correct the position.",
      };
    }
    const fault = { code: "coordinate-out-of-range", location: [x, y] } satisfies Partial<CoordinateFault>;
    if (isGeographic(this.crs) && Math.abs(x) <= 360 && isJustPastPole(y)) {
      const hint = "Make its latitude 90 or -90. An import does that, with --on-invalid fix or by default.";
      return { ...fault, message: `${has}, which is just past a pole`, hint };
    }
    if (isGeographic(this.crs) && (Math.abs(x) > 360 || Math.abs(y) > 90)) {
      const hint =
        Math.abs(x) <= 90 && Math.abs(y) <= 360
          ? "Longitude must come first: for columns of CSV, swap them with --geometry. If the coordinates are not degrees, give their EPSG code with --source-srid."
          : "These look like metres or feet. Give their EPSG code with --source-srid, or 0 for local coordinates.";
      return {
        ...fault,
        message: `${has}, which is not a longitude and a latitude, as ${describeCrs(this.crs)} needs`,
        hint,
      };
    }
    const message = `${has}, but at a resolution of ${this.resolution} coordinates reach only ±${this.gridLimit}`;
    return { ...fault, message, hint: "Correct the position, or create the dataset with a coarser --resolution." };
  }
}

export const droppedHeights = (what: string): Problem =>
  problem("heights-dropped", `${what} has heights, which this dataset does not keep`, {
    hint: "To keep them, use a dataset made with --z loose or --z strict.",
  });

export const droppedMeasures = (what: string): Problem =>
  problem("measures-dropped", `${what} has M values, which this dataset does not keep`, {
    hint: "They are kept with heights, in a dataset made with --z loose or --z strict.",
  });

export const needsSpace = (
  what: string,
  subjects: string[] = [],
  trait = "is a solid or a polyhedral surface",
): TopostoreError =>
  new TopostoreError("needs-space", `${what} ${trait}, and the dataset is 2D`, {
    subjects,
    hint: "Use a dataset with a 3D profile, such as L5.3D.3d.",
  });
