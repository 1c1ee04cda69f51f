/** Rows in PostgreSQL's binary COPY format. */
import { asBuffer } from "../../geometry/byte-writer.js";
import { viewOf } from "../../geometry/wkb.js";

export const HEADER_BYTES = 19;

/** One row. It is valid only during the call that it is passed to. */
export class Row {
  bytes: Buffer = Buffer.alloc(0);
  view: DataView = viewOf(this.bytes);
  /** For each column where its value starts, and its length, which is -1 for null. */
  readonly start: number[] = [];
  readonly length: number[] = [];

  isNull(column: number): boolean {
    return this.length[column] < 0;
  }

  /** An integer or a bigint. NaN for null. */
  number(column: number): number {
    const at = this.start[column];
    if (this.length[column] === 8) return this.view.getInt32(at) * 2 ** 32 + this.view.getUint32(at + 4);
    return this.length[column] === 4 ? this.view.getInt32(at) : Number.NaN;
  }

  /** NaN for null. */
  double(column: number): number {
    return this.length[column] === 8 ? this.view.getFloat64(this.start[column]) : Number.NaN;
  }

  /** An array of bigint, with NaN for a null in it. */
  numbers(column: number): number[] {
    const numbers: number[] = [];
    if (this.isNull(column)) return numbers;
    const { view } = this;
    const end = this.start[column] + this.length[column];
    for (
      let at = this.start[column] + 12 + 8 * view.getInt32(this.start[column]);
      at < end;
      at += 4 + Math.max(0, view.getInt32(at))
    )
      numbers.push(view.getInt32(at) === 8 ? view.getInt32(at + 4) * 2 ** 32 + view.getUint32(at + 8) : Number.NaN);
    return numbers;
  }

  boolean(column: number): boolean {
    return this.length[column] === 1 && this.bytes[this.start[column]] !== 0;
  }

  text(column: number): string {
    return this.bytes.toString("utf8", this.start[column], this.start[column] + Math.max(0, this.length[column]));
  }

  /** Reads the row at `offset` and returns where it ends. That is past the end of `bytes` if it is incomplete. */
  parse(offset: number): number {
    return this.parseValues(offset + 2, this.view.getInt16(offset));
  }

  /** Reads what `record_send` gives, which has its type before each value. */
  parseRecord(bytes: Buffer): void {
    [this.bytes, this.view] = [bytes, viewOf(bytes)];
    this.parseValues(4, this.view.getInt32(0), 4);
  }

  /** As `parse`, for values that come without their number, each after `gap` other bytes. */
  parseValues(offset: number, count: number, gap = 0): number {
    let at = offset;
    for (let column = 0; column < count; column++) {
      at += gap;
      if (at + 4 > this.bytes.length) return at + 4;
      this.length[column] = this.view.getInt32(at);
      this.start[column] = at + 4;
      at += 4 + Math.max(0, this.length[column]);
    }
    return at;
  }
}

/** `bytes` are all that one COPY has sent. */
export function forEachRow(bytes: Uint8Array, onRow: (row: Row, offset: number) => void): Row {
  const row = new Row();
  row.bytes = asBuffer(bytes);
  row.view = viewOf(bytes);
  for (let at = HEADER_BYTES; at < bytes.length && row.view.getInt16(at) >= 0; ) {
    const end = row.parse(at);
    onRow(row, at);
    at = end;
  }
  return row;
}

/** Where each row starts, for `row.parse`. `row` stands on the last. */
export function indexRows(bytes: Uint8Array): { row: Row; offsets: number[] } {
  const offsets: number[] = [];
  return { row: forEachRow(bytes, (_, offset) => offsets.push(offset)), offsets };
}
