/** Bulk loading, in PostgreSQL's binary COPY format. */
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import copyStreams from "pg-copy-streams";
import { ByteWriter } from "../../geometry/byte-writer.js";
import type { Drawing } from "../../geometry/curves/record.js";
import { sealOf } from "../../geometry/seal.js";
import type { Path, Shape } from "../../geometry/shape.js";
import { type FlatType, writeFlat, writeWkb } from "../../geometry/wkb.js";
import type { Session } from "../session.js";
import { insertRows } from "./without-copy.js";

const HEADER = Buffer.from("PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0", "latin1");
const TRAILER = Buffer.from([0xff, 0xff]);
/** Small enough for a socket's buffer, so the server takes in one piece while the next is encoded. */
const PIECE_BYTES = 2 ** 17;
/** The embedded host holds each COPY in memory whole. */
const COPY_BYTES = 2 ** 25;

/** The columns that hold the geometry of an edge, and those of a feature. */
export const DRAWN = ["geom", "curves", "curved"];
export const SEALED = [...DRAWN, "seal"];

/** Takes the values of rows, in the order of their columns. */
export class RowWriter {
  readonly out = new ByteWriter(PIECE_BYTES + 2 ** 12);

  constructor(private readonly columnCount: number) {}

  row(): this {
    const at = this.out.reserve(2);
    this.out.view.setInt16(at, this.columnCount);
    return this;
  }

  integer(value: number | null): this {
    if (value === null) return this.null();
    this.out.int32(4);
    this.out.int32(value);
    return this;
  }

  bigint(value: number | null): this {
    if (value === null) return this.null();
    const at = this.out.reserve(12);
    const { view } = this.out;
    view.setInt32(at, 8);
    view.setInt32(at + 4, Math.floor(value / 2 ** 32));
    view.setInt32(at + 8, value | 0);
    return this;
  }

  double(value: number | null): this {
    if (value === null) return this.null();
    this.out.int32(8);
    const place = this.out.reserve(8);
    this.out.view.setFloat64(place, value);
    return this;
  }

  boolean(value: boolean): this {
    this.out.int32(1);
    this.out.byte(Number(value));
    return this;
  }

  text(value: string | null): this {
    if (value === null) return this.null();
    const at = this.out.reserve(4);
    this.out.utf8(value);
    return this.sized(at);
  }

  jsonb(json: string): this {
    const at = this.out.reserve(4);
    this.out.byte(1);
    this.out.utf8(json);
    return this.sized(at);
  }

  /** Values that another writer has encoded. */
  encoded(values: Uint8Array): this {
    this.out.append(values);
    return this;
  }

  /** An array of doubles, or null for an empty one. */
  doubles(values: readonly number[]): this {
    if (values.length === 0) return this.null();
    const at = this.array(701, values.length);
    for (const value of values) this.double(value);
    return this.sized(at);
  }

  bigints(values: readonly number[]): this {
    const at = this.array(20, values.length);
    for (const value of values) this.bigint(value);
    return this.sized(at);
  }

  geometry(shape: Shape | null, srid: number): this {
    if (shape === null) return this.null();
    const at = this.out.reserve(4);
    writeWkb(this.out, shape, srid);
    return this.sized(at);
  }

  /** A point, a line or a polygon that has no heights, as those of primitives are. */
  flat(type: FlatType, paths: readonly Path[], srid: number): this {
    const at = this.out.reserve(4);
    writeFlat(this.out, type, paths, srid);
    return this.sized(at);
  }

  /** The columns of DRAWN. */
  drawn({ shape, curves, curved }: Drawing, srid: number): this {
    this.geometry(shape, srid);
    return (curves ? this.jsonb(JSON.stringify(curves)) : this.null()).geometry(curved ?? null, srid);
  }

  /** The columns of SEALED. */
  sealed(drawing: Drawing, srid: number): this {
    return this.drawn(drawing, srid).bigint(sealOf(drawing.shape));
  }

  /** One dimension, no nulls, the items' type, their number, and the first index. */
  private array(type: number, length: number): number {
    const at = this.out.reserve(4);
    const { out } = this;
    out.int32(1);
    out.int32(0);
    out.int32(type);
    out.int32(length);
    out.int32(1);
    return at;
  }

  null(): this {
    this.out.int32(-1);
    return this;
  }

  private sized(at: number): this {
    this.out.view.setInt32(at, this.out.length - at - 4);
    return this;
  }
}

export interface Load {
  table: string;
  columns: string[];
  /** How many items there are. Each may give any number of rows. */
  count: number;
  write(rows: RowWriter, item: number): void;
}

/** Some rows of a table, as plain data. */
export interface Rows {
  table: string;
  columns: string[];
  pieces: Iterable<Uint8Array>;
}

/** What each COPY is to send. The pieces of one are encoded as they are taken, which must be before the next is. */
function* copiesOf(load: Load): Generator<Rows> {
  let item = 0;
  function* pieces(): Generator<Uint8Array> {
    for (let sent = 0; item < load.count && sent < COPY_BYTES; ) {
      const rows = new RowWriter(load.columns.length);
      while (item < load.count && rows.out.length < PIECE_BYTES) load.write(rows, item++);
      sent += rows.out.length;
      if (rows.out.length > 0) yield rows.out.written();
    }
  }
  while (item < load.count) yield { table: load.table, columns: load.columns, pieces: pieces() };
}

/** All at once, for another thread to send. */
export const encodeRows = (load: Load): Rows[] =>
  Array.from(copiesOf(load), (rows) => ({ ...rows, pieces: [...rows.pieces] })).filter(
    ({ pieces }) => pieces.length > 0,
  );

export function copyRows(session: Session, { table, columns, pieces }: Rows): Promise<void> {
  if (!session.canCopy) return insertRows(session, table, columns, pieces);
  function* all(): Generator<Uint8Array> {
    yield HEADER;
    yield* pieces;
    yield TRAILER;
  }
  const statement = `COPY ${table} (${columns.join(", ")}) FROM STDIN (FORMAT binary)`;
  return pipeline(Readable.from(all(), { objectMode: false }), session.client.query(copyStreams.from(statement)));
}

export async function copyIn(session: Session, load: Load): Promise<void> {
  for (const rows of copiesOf(load)) await copyRows(session, rows);
}

/** Loads whole rows in the text format. `table` may have a list of columns. */
export function copyInText(session: Session, table: string, rows: Buffer): Promise<void> {
  return pipeline(Readable.from([rows]), session.client.query(copyStreams.from(`COPY ${table} FROM STDIN`)));
}

const ESCAPES: Record<string, string> = { "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r" };

export const textCells = (cells: (string | null)[]): string =>
  cells.map((cell) => cell?.replace(/[\\\t\n\r]/g, (found) => ESCAPES[found]) ?? "\\N").join("\t");

export const textRow = (cells: (string | null)[]): string => `${textCells(cells)}\n`;
