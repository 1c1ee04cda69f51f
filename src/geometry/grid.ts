/** Coordinates reach this many cells from the origin, each way. */
export const GRID_RANGE = 2 ** 47;

/**
 * A dataset's decimal grid. Cell k covers [k - ½, k + ½).
 *
 * The resolution is held as a ratio of integers and coordinates come back by one division,
 * so a surveyed 500000.123 returns digit for digit.
 */
export class Grid {
  private readonly cells: number;
  private readonly units: number;

  /** Whether the resolution is a whole number, or divides 1 into a whole number of cells. */
  static allows(resolution: number): boolean {
    if (!(resolution >= 1e-15 && resolution <= 1e6)) return false;
    return Number.isInteger(resolution) || 1 / Math.round(1 / resolution) === resolution;
  }

  constructor(readonly resolution: number) {
    this.cells = resolution < 1 ? Math.round(1 / resolution) : 1;
    this.units = Math.max(resolution, 1);
  }

  /** A coordinate or a distance in cells: whole if the value is that of a grid line, else with a fraction. */
  toCells(value: number): number {
    const scaled = (value * this.cells) / this.units;
    const cell = Math.round(scaled);
    // Adding zero turns -0 into 0.
    return (this.fromCells(cell) === value ? cell : scaled) + 0;
  }

  fromCells(cell: number): number {
    return (cell * this.units) / this.cells;
  }

  /** The coordinate of the nearest grid line. */
  round(value: number): number {
    return this.fromCells(Math.round(this.toCells(value))) + 0;
  }

  /** The greatest coordinate. */
  get limit(): number {
    return this.fromCells(GRID_RANGE);
  }
}

/** For coordinates that are in cells already. */
export const UNIT_GRID = new Grid(1);
