import type { Grid } from "../geometry/grid.js";
import type { Position } from "../geometry/shape.js";
import { TopostoreError } from "../problems/problem.js";

/** How many pairs of segments may cross in one run of the kernel, beyond one pair for each segment. */
export const MOST_CROSSINGS = 2_000_000;

/** Crossings can grow with the square of the input, so a small file could take all memory. */
export class TooManyCrossings extends TopostoreError {
  constructor(
    private readonly cell: Position,
    location?: Position,
  ) {
    super("limit-exceeded", `the lines cross each other more than ${MOST_CROSSINGS.toLocaleString("en")} times`, {
      location,
      hint: "See whether the file is what you think it is. If so, import it in parts, or use a free profile such as L2.2D.2d, which does not cut lines.",
    });
  }

  /** The same, with the place of one of the crossings. */
  on(grid: Pick<Grid, "fromCells">): TooManyCrossings {
    return new TooManyCrossings(this.cell, [grid.fromCells(this.cell[0]), grid.fromCells(this.cell[1])]);
  }
}
