import pg from "pg";
import { copyOut, type Row } from "../db/copy-out.js";
import type { Session } from "../db/session.js";
import { type DatasetRow, schemaOf } from "../db/tables.js";
import { GRID_RANGE, Grid } from "../geometry/grid.js";
import { firstPosition, type Path, partCount, type Shape, type ShapeType } from "../geometry/shape.js";
import { readWkb } from "../geometry/wkb.js";
import { Findings } from "./findings.js";

/** Reads a dataset's rows, trusting nothing about them. Geometry comes out in cells. */
export class Reader {
  readonly findings: Findings;
  private readonly grid: Grid;

  constructor(
    private readonly session: Session,
    private readonly dataset: DatasetRow,
  ) {
    this.grid = new Grid(dataset.resolution);
    this.findings = new Findings(this.grid);
  }

  rows(table: string, columns: string, onRow: (row: Row) => void, order = ""): Promise<void> {
    const from = `${pg.escapeIdentifier(schemaOf(this.dataset.name))}.${table}`;
    return this.query(`SELECT ${columns} FROM ${from} ${order && `ORDER BY ${order}`}`, onRow);
  }

  query(text: string, onRow: (row: Row) => void): Promise<void> {
    return copyOut(this.session, text, onRow);
  }

  /** A column's geometry, or undefined after reporting what is wrong with it. With a `type`, it must be one such thing. */
  shape(row: Row, column: number, subject: () => string, type?: ShapeType): Shape | undefined {
    const read = row.isNull(column) ? undefined : readWkb(row.view, row.start[column]);
    const isInRange = read !== undefined && this.scale(read.shape);
    const at = read && firstPosition(read.shape);
    if (!read || !isInRange || (type && (read.shape.type !== type || partCount(read.shape) !== 1))) {
      const fault = row.isNull(column)
        ? "has no geometry"
        : `has no 2D ${type ?? "geometry"} with finite coordinates in range`;
      this.findings.report("geometry-malformed", [subject()], `${subject()} ${fault}`, at);
      return undefined;
    }
    if (read.srid !== this.dataset.srid) {
      const message = `${subject()} has the SRID ${read.srid}, but the dataset has ${this.dataset.srid}`;
      this.findings.report("crs-mismatch", [`srid:${read.srid}`, subject()], message, at);
    }
    return read.shape;
  }

  private scale(shape: Shape): boolean {
    const scalePath = (path: Path): boolean => {
      for (let i = 0; i < path.length; i++) {
        const cells = this.grid.toCells(path[i]);
        // A value that is off the grid by less than the scaling can show must not pass for whole.
        const isHidden = Number.isInteger(cells) && this.grid.fromCells(cells) !== path[i];
        path[i] = isHidden ? cells + Math.abs(cells) * Number.EPSILON : cells;
        if (!(Math.abs(cells) <= GRID_RANGE)) return false;
      }
      return true;
    };
    return (
      shape.points.every(scalePath) &&
      shape.lines.every(scalePath) &&
      shape.polygons.every((rings) => rings.every(scalePath))
    );
  }
}
