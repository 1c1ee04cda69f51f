import { forEachRow, type Row } from "../../db/copy/row.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Box } from "../../geometry/box.js";
import { GRID_RANGE, Grid } from "../../geometry/grid.js";
import type { FloatList } from "../../geometry/lists.js";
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

const HAS_SRID = 0x20000000;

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

  /** Adds the vertices of a column's point or line to a list, or none after reporting what is wrong with it. */
  vertices(row: Row, column: number, subject: () => string, type: "Point" | "LineString", into: FloatList): void {
    if (this.addPlain(row, column, type, into)) return;
    const shape = this.shape(row, column, subject, type);
    into.pushAll(shape?.points[0] ?? shape?.lines[0] ?? []);
  }

  /** Adds them without making a shape, if the geometry is byte for byte as a sound one is written. */
  private addPlain(row: Row, column: number, type: "Point" | "LineString", into: FloatList): boolean {
    const { view } = row;
    const { srid } = this.dataset;
    const start = row.start[column];
    const first = start + (srid ? 9 : 5) + (type === "Point" ? 0 : 4);
    const count = (start + row.length[column] - first) / 8;
    if (count < 2 || view.getUint8(start) !== 1) return false;
    if (view.getUint32(start + 1, true) !== (type === "Point" ? 1 : 2) + (srid ? HAS_SRID : 0)) return false;
    if (srid && view.getUint32(start + 5, true) !== srid) return false;
    into.reserve(count);
    for (let i = 0; i < count; i++) {
      const cells = this.toCells(view.getFloat64(first + 8 * i, true));
      if (Number.isNaN(cells)) return false;
      into.data[into.length + i] = cells;
    }
    into.length += count;
    return true;
  }

  /** NaN if it is out of range. */
  private toCells(value: number): number {
    const cells = this.grid.toCells(value);
    if (!(Math.abs(cells) <= GRID_RANGE)) return Number.NaN;
    // A value that is off the grid by less than the scaling can show must not pass for whole.
    const isHidden = this.grid.fromCells(cells) !== value && Number.isInteger(cells);
    return isHidden ? cells + Math.abs(cells) * Number.EPSILON : cells;
  }

  private scale({ points, lines, polygons }: Shape): boolean {
    for (let i = 0; i < polygons.length; i++) if (!this.scalePaths(polygons[i])) return false;
    return this.scalePaths(points) && this.scalePaths(lines);
  }

  private scalePaths(paths: Path[]): boolean {
    for (let n = 0; n < paths.length; n++) {
      const path = paths[n];
      for (let i = 0; i < path.length; i++) {
        const cells = this.toCells(path[i]);
        path[i] = Number.isNaN(cells) ? this.grid.toCells(path[i]) : cells;
        if (Number.isNaN(cells)) return false;
      }
    }
    return true;
  }
}
