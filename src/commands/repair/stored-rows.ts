/** Reads the rows of a dataset as they are, damaged or not, without keeping them. Coordinates are the dataset's. */

import { copyOut } from "../../db/copy/out.js";
import type { Row } from "../../db/copy/row.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { areSections, type Section } from "../../geometry/curves/segment.js";
import { Grid } from "../../geometry/grid.js";
import { append } from "../../geometry/multimap.js";
import { sealOf } from "../../geometry/seal.js";
import { hasOrdinates, hasSegments, pathsOf, type Shape } from "../../geometry/shape.js";
import { readWkb } from "../../geometry/wkb.js";
import { storageOf } from "../../profiles/storage.js";

/** The columns that are numbers. The first names the row. */
export const COLUMNS = {
  face: ["id"],
  node: ["id", "face"],
  edge: ["id", "start_node", "end_node"],
  directed_edge: ["id", "origin", "face", "next"],
  feature_node: ["feature", "node"],
  feature_edge: ["feature", "part", "position", "directed_edge"],
  feature_face: ["feature", "face"],
};

export type Table = keyof typeof COLUMNS;

export const TABLES = Object.keys(COLUMNS) as Table[];

export const hasGeometry = (table: Table): boolean => ["face", "node", "edge"].includes(table);

export interface Item {
  /** NaN for null. */
  values: number[];
  /** Undefined where there is a geometry that cannot be used. */
  shape?: Shape | null;
  computed?: boolean;
}

export interface StoredItem extends Item {
  ctid: string;
  hasWrongSrid: boolean;
}

/** A feature or a placement. */
export interface Holder {
  id: number;
  name: string;
  table: "feature" | "placement";
  shape: Shape | null | undefined;
  hasWrongSrid: boolean;
  seal: number;
  /** Unless they are malformed. */
  sections: Section[] | undefined;
  /** Those of a placement. */
  node: number;
  edges: number[];
}

export class StoredRows {
  private readonly limit: number;

  constructor(
    private readonly session: Session,
    private readonly dataset: DatasetRow,
  ) {
    this.limit = new Grid(dataset.resolution).limit;
  }

  /** In the order of their columns. `where` and `order` are SQL. */
  scan(table: Table, visit: (row: StoredItem) => void, { where = "true", order = "" } = {}): Promise<void> {
    const numbers = COLUMNS[table].map((column) => `${column}::bigint`);
    const others = [
      "ctid::text",
      hasGeometry(table) ? "geom::geometry" : "NULL",
      table === "node" ? "computed" : "false",
    ];
    const query = `SELECT ${[...others, ...numbers]} FROM ${table} WHERE ${where} ORDER BY ${order} ${numbers}`;
    return copyOut(this.session, query, (row) => {
      const { shape, hasWrongSrid } = this.geometry(row, 1);
      const values = numbers.map((_, i) => row.number(3 + i));
      visit({ ctid: row.text(0), shape, hasWrongSrid, computed: row.boolean(2), values });
    });
  }

  /** The rows that agree in their first column, together. With `isUnsigned`, also those that differ in its sign. */
  async scanGroups(table: Table, visit: (rows: StoredItem[]) => void, isUnsigned = false): Promise<void> {
    const nameOf = ({ values: [id] }: StoredItem): number => (isUnsigned ? Math.abs(id) : id);
    let group: StoredItem[] = [];
    const add = (row: StoredItem): void => {
      if (group.length > 0 && nameOf(row) !== nameOf(group[0])) {
        visit(group);
        group = [];
      }
      group.push(row);
    };
    await this.scan(table, add, { order: isUnsigned ? `abs(${COLUMNS[table][0]}::float8),` : "" });
    if (group.length > 0) visit(group);
  }

  /** Those with one of some numbers in a column, by default the first. */
  async some(table: Table, ids: Iterable<number>, column = COLUMNS[table][0]): Promise<StoredItem[]> {
    const rows: StoredItem[] = [];
    const wanted = [...new Set(ids)].filter(Number.isSafeInteger);
    if (wanted.length > 0 && !storageOf(this.dataset).keepsGeometry)
      await this.scan(table, (row) => rows.push(row), { where: `${column} = ANY ('{${wanted}}'::bigint[])` });
    return rows;
  }

  /** The features by id, and then the placements. Each has the same place every time. */
  async scanHolders(visit: (holder: Holder, place: number) => void): Promise<void> {
    let place = 0;
    for (const table of storageOf(this.dataset).sourceTables) {
      const own = table === "feature" ? "layer || '/' || key, NULL, NULL" : "'placement:' || id, node, edges";
      const query = `SELECT id, seal, geom::geometry, ${own}, (curves -> 'sections')::text FROM ${table} ORDER BY id, ctid`;
      await copyOut(this.session, query, (row) => {
        const given: unknown = row.isNull(6) ? undefined : JSON.parse(row.text(6));
        const sections = areSections(given) ? given : undefined;
        const { shape, hasWrongSrid } = this.geometry(row, 2, true);
        const holder = {
          id: row.number(0),
          seal: row.number(1),
          shape: shape && { ...shape, sections },
          hasWrongSrid,
          sections,
          table,
          name: row.text(3),
          node: row.number(4),
          edges: row.numbers(5),
        };
        visit(holder, place++);
      });
    }
  }

  private geometry(row: Row, column: number, mayHaveHeights = false): Pick<Holder, "shape" | "hasWrongSrid"> {
    if (row.isNull(column)) return { shape: null, hasWrongSrid: false };
    const read = readWkb(row.view, row.start[column]);
    const isUsable =
      read &&
      !hasSegments(read.shape) &&
      (mayHaveHeights || !hasOrdinates(read.shape)) &&
      pathsOf(read.shape).every((xy) => xy.every((value) => Math.abs(value) <= this.limit));
    return { shape: isUsable ? read.shape : undefined, hasWrongSrid: read?.srid !== this.dataset.srid };
  }
}

/** Text that is the same for the same geometry. The seal alone would pass over a repeated vertex. */
export const shapeKey = (shape: Shape | null | undefined): string =>
  shape === undefined ? "unusable" : `${sealOf(shape)} ${pathsOf(shape).reduce((count, xy) => count + xy.length, 0)}`;

export function byColumn<Kind extends Item>(rows: Kind[], column: number): Map<number, Kind[]> {
  const groups = new Map<number, Kind[]>();
  for (const row of rows) append(groups, row.values[column], row);
  return groups;
}
