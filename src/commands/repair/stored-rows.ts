/** All rows of a dataset as they are, damaged or not. Coordinates are the dataset's. */

import { copyOut } from "../../db/copy/out.js";
import type { Row } from "../../db/copy/row.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { areSections, type Section } from "../../geometry/curves/segment.js";
import { Grid } from "../../geometry/grid.js";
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

export interface StoredRows {
  rows: Record<Table, StoredItem[]>;
  holders: Holder[];
}

export async function readStoredRows(session: Session, dataset: DatasetRow): Promise<StoredRows> {
  const { keepsGeometry, sourceTables } = storageOf(dataset);
  const { limit } = new Grid(dataset.resolution);
  const geometry = (row: Row, column: number, mayHaveHeights = false): Pick<Holder, "shape" | "hasWrongSrid"> => {
    if (row.isNull(column)) return { shape: null, hasWrongSrid: false };
    const read = readWkb(row.view, row.start[column]);
    const isUsable =
      read &&
      !hasSegments(read.shape) &&
      (mayHaveHeights || !hasOrdinates(read.shape)) &&
      pathsOf(read.shape).every((xy) => xy.every((value) => Math.abs(value) <= limit));
    return { shape: isUsable ? read.shape : undefined, hasWrongSrid: read?.srid !== dataset.srid };
  };
  const stored: StoredRows = {
    rows: Object.fromEntries(TABLES.map((table) => [table, [] as StoredItem[]])) as StoredRows["rows"],
    holders: [],
  };
  for (const table of keepsGeometry ? [] : TABLES) {
    const numbers = COLUMNS[table].map((column) => `${column}::bigint`);
    const others = [
      "ctid::text",
      hasGeometry(table) ? "geom::geometry" : "NULL",
      table === "node" ? "computed" : "false",
    ];
    await copyOut(session, `SELECT ${[...others, ...numbers]} FROM ${table} ORDER BY ${numbers}`, (row) => {
      stored.rows[table].push({
        ctid: row.text(0),
        ...geometry(row, 1),
        computed: row.boolean(2),
        values: numbers.map((_, i) => row.number(3 + i)),
      });
    });
  }
  for (const table of sourceTables) {
    const own = table === "feature" ? "layer || '/' || key, NULL, NULL" : "'placement:' || id, node, edges";
    await copyOut(
      session,
      `SELECT id, seal, geom::geometry, ${own}, (curves -> 'sections')::text FROM ${table} ORDER BY id`,
      (row) => {
        const given: unknown = row.isNull(6) ? undefined : JSON.parse(row.text(6));
        const sections = areSections(given) ? given : undefined;
        const { shape, hasWrongSrid } = geometry(row, 2, true);
        stored.holders.push({
          id: row.number(0),
          seal: row.number(1),
          shape: shape && { ...shape, sections },
          hasWrongSrid,
          sections,
          table,
          name: row.text(3),
          node: row.number(4),
          edges: row.numbers(5),
        });
      },
    );
  }
  return stored;
}

/** Text that is the same for the same geometry. The seal alone would pass over a repeated vertex. */
export const shapeKey = (shape: Shape | null | undefined): string =>
  shape === undefined ? "unusable" : `${sealOf(shape)} ${pathsOf(shape).reduce((count, xy) => count + xy.length, 0)}`;

export function byColumn<Kind extends Item>(rows: Kind[], column: number): Map<number, Kind[]> {
  const groups = new Map<number, Kind[]>();
  for (const row of rows) groups.get(row.values[column])?.push(row) ?? groups.set(row.values[column], [row]);
  return groups;
}
