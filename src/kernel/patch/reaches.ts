/** The distances that an edit goes by, in cells. */
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { reachOf } from "../../geometry/reach.js";
import { toFine } from "../planar/predicates.js";

export interface Reaches {
  /** How close to stored linework a new vertex must be to join it. */
  reach: number;
  /** The same without the dataset's tolerance. */
  minReach: number;
  /** How far rounding may put an induced vertex from the side that it is on. */
  drift: number;
}

export function reachesOf({ grid, crs }: CurveBook, tolerance: number): Reaches {
  const [reach, minReach] = [tolerance, 0].map((distance) =>
    Math.max(
      1,
      toFine(grid.toCells(reachOf({ definition: crs }, { resolution: grid.resolution, tolerance: distance }))),
    ),
  );
  return { reach, minReach, drift: 2 * minReach + 2 };
}
