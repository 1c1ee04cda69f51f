import { forEachRow, type Row } from "../../db/copy/row.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Box } from "../../geometry/box.js";
import { GRID_RANGE, Grid } from "../../geometry/grid.js";
import {
  firstPosition,
  hasOrdinates,
  hasSegments,
  type Path,
  partCount,
  type Shape,
  type ShapeType,
} from "../../geometry/shape.js";
import { readWkb } from "../../geometry/wkb.js";
import { Findings } from "./findings.js";
import { boxTest, type Table, type Tile } from "./tile.js";

/** Reads a tile's rows, trusting nothing about them. Geometry comes out in cells. */
export class Reader {
  readonly findings: Findings;
  readonly grid: Grid;
  /** Whether a position, in cells, is where the tile has everything. */
  readonly isInside: (x: number, y: number) => boolean;
  /** Without the universe. */
  readonly ownFaces = new Set<number>();
  private readonly dataset: DatasetRow;

  constructor(private readonly tile: Tile) {
    this.dataset = tile.dataset;
    this.grid = new Grid(tile.dataset.resolution);
    this.findings = new Findings(this.grid);
    this.isInside = boxTest(tile.boxes.map((box) => box.map((value) => this.grid.toCells(value)) as Box));
    this.rows("faces", (row) => this.ownFaces.add(row.number(0)));
    this.ownFaces.delete(0);
  }

  /** Returns the row, which can `parse` any of those offsets again. */
  rows(table: Table, onRow: (row: Row, offset: number) => void): Row {
    return forEachRow(this.tile.rows[table] ?? new Uint8Array(), onRow);
  }

  /**
   * A column's geometry, or undefined after reporting what is wrong with it. With a `type`, it must be one such thing.
   * `peek` sees it before it is scaled.
   */
  shape(
    row: Row,
    column: number,
    subject: () => string,
    type?: ShapeType,
    peek?: (shape: Shape) => void,
  ): Shape | undefined {
    const read = row.isNull(column) ? undefined : readWkb(row.view, row.start[column]);
    if (read) peek?.(read.shape);
    const isInRange =
      read !== undefined && this.scale(read.shape) && !hasSegments(read.shape) && !(type && hasOrdinates(read.shape));
    const at = read && firstPosition(read.shape);
    if (!read || !isInRange || (type && (read.shape.type !== type || partCount(read.shape) !== 1))) {
      const fault = row.isNull(column)
        ? "has no geometry"
        : `has no ${type ? `2D ${type}` : "straight geometry"} with finite coordinates in range`;
      this.findings.report("geometry-malformed", [subject()], `${subject()} ${fault}`, at);
      return undefined;
    }
    if (read.srid !== this.dataset.srid) {
      const message = `${subject()} has the SRID ${read.srid}, but the dataset has ${this.dataset.srid}`;
      this.findings.report("crs-mismatch", [`srid:${read.srid}`, subject()], message, at);
    }
    return read.shape;
  }

  private scale({ points, lines, polygons }: Shape): boolean {
    for (let i = 0; i < polygons.length; i++) if (!this.scalePaths(polygons[i])) return false;
    return this.scalePaths(points) && this.scalePaths(lines);
  }

  private scalePaths(paths: Path[]): boolean {
    const { grid } = this;
    for (let n = 0; n < paths.length; n++) {
      const path = paths[n];
      for (let i = 0; i < path.length; i++) {
        const cells = grid.toCells(path[i]);
        // A value that is off the grid by less than the scaling can show must not pass for whole.
        const isHidden = grid.fromCells(cells) !== path[i] && Number.isInteger(cells);
        path[i] = isHidden ? cells + Math.abs(cells) * Number.EPSILON : cells;
        if (!(Math.abs(cells) <= GRID_RANGE)) return false;
      }
    }
    return true;
  }
}
