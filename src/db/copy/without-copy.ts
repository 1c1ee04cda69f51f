/** Reads and writes the same binary rows by plain statements, for a session that cannot COPY. */
import { ByteWriter } from "../../geometry/byte-writer.js";
import { viewOf } from "../../geometry/wkb.js";
import type { Session } from "../session.js";
import { Row } from "./row.js";

export async function selectRows(session: Session, query: string, onRow: (row: Row) => void): Promise<void> {
  const row = new Row();
  const records = await session.rows<{ hex: string }>(`SELECT encode(record_send(r), 'hex') AS hex FROM (${query}) r`);
  for (const { hex } of records) {
    row.parseRecord(Buffer.from(hex, "hex"));
    onRow(row);
  }
}

/** Each piece goes as one binary parameter: an array of the table's records, which name the type of every column. */
export async function insertRows(
  session: Session,
  table: string,
  columns: string[],
  pieces: Iterable<Uint8Array>,
): Promise<void> {
  const attributes = await session.rows<{ name: string; type: number; record: number }>(
    `SELECT attname::text AS name, atttypid::integer AS type, reltype::integer AS record
    FROM pg_attribute JOIN pg_class c ON c.oid = attrelid WHERE c.oid = $1::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
    [table],
  );
  const row = new Row();
  for (const piece of pieces) {
    [row.bytes, row.view] = [Buffer.from(piece), viewOf(piece)];
    const out = new ByteWriter();
    // One dimension, no nulls, the items' type, their number, and the first index.
    for (const word of [1, 0, attributes[0].record, 0, 1]) out.int32(word);
    for (let at = 0, count = 1; at < piece.length; count++) {
      at = row.parse(at);
      const sizeAt = out.reserve(4);
      out.int32(attributes.length);
      for (const { name, type } of attributes) {
        const column = columns.indexOf(name);
        out.int32(type);
        if (column < 0 || row.isNull(column)) out.int32(-1);
        else out.append(piece.subarray(row.start[column] - 4, row.start[column] + row.length[column]));
      }
      out.view.setInt32(sizeAt, out.length - sizeAt - 4);
      out.view.setInt32(12, count);
    }
    await session.rows(`INSERT INTO ${table} (${columns}) SELECT ${columns} FROM unnest($1::${table}[])`, [
      out.written(),
    ]);
  }
}
