import type { Grid } from "../../geometry/grid.js";
import type { Position } from "../../geometry/shape.js";
import { TopostoreError } from "../../problems/problem.js";

/**
 * How many pairs of segments may cross in one run of the kernel, beyond one pair for each segment. Both fit in a heap of 2 GB:
 * a first import keeps its complex in typed arrays, and an edit needs about 7 kB of rows for each crossing.
 */
const [MOST_IN_LOAD, MOST_IN_EDIT] = [2_000_000, 200_000];

let most = MOST_IN_LOAD;

export const mostCrossings = (): number => most;

/** Runs the kernel with the limit of an edit. Requires: `run` is synchronous. */
export function asEdit<T>(run: () => T): T {
  const outer = most;
  most = MOST_IN_EDIT;
  try {
    return run();
  } finally {
    most = outer;
  }
}

/** Crossings can grow with the square of the input, so a small file could take all memory. */
export class TooManyCrossings extends TopostoreError {
  constructor(
    private readonly cell: Position,
    private readonly limit: number,
    location?: Position,
  ) {
    super("limit-exceeded", `the lines cross each other more than ${limit.toLocaleString("en")} times`, {
      location,
      hint: "See whether the data is what you think it is. If so, add it in parts, or use a free profile such as L2.2D.2d, which does not cut lines.",
    });
  }

  /** The same, with the place of one of the crossings. */
  on(grid: Pick<Grid, "fromCells">): TooManyCrossings {
    return new TooManyCrossings(this.cell, this.limit, [grid.fromCells(this.cell[0]), grid.fromCells(this.cell[1])]);
  }
}
