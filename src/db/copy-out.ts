/** Bulk reading, in PostgreSQL's binary COPY format. */
import copyStreams from "pg-copy-streams";
import { viewOf } from "../geometry/wkb.js";
import type { Session } from "./session.js";

const HEADER_BYTES = 19;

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

  boolean(column: number): boolean {
    return this.length[column] === 1 && this.bytes[this.start[column]] !== 0;
  }

  text(column: number): string {
    return this.bytes.toString("utf8", this.start[column], this.start[column] + Math.max(0, this.length[column]));
  }

  /** Reads the row at `offset` and returns where it ends. That is past the end of `bytes` if it is incomplete. */
  parse(offset: number): number {
    let at = offset + 2;
    const count = this.view.getInt16(offset);
    for (let column = 0; column < count; column++) {
      if (at + 4 > this.bytes.length) return at + 4;
      this.length[column] = this.view.getInt32(at);
      this.start[column] = at + 4;
      at += 4 + Math.max(0, this.length[column]);
    }
    return at;
  }
}

/** Calls `onRow` for each row of a query, which can take no parameters. */
export async function copyOut(session: Session, query: string, onRow: (row: Row) => void): Promise<void> {
  const row = new Row();
  let pending: Buffer[] = [];
  let held = 0;
  let skip = HEADER_BYTES;
  let needed = skip + 2;
  let failure: { error: unknown } | undefined;
  const take = (): void => {
    row.bytes = pending.length === 1 ? pending[0] : Buffer.concat(pending);
    row.view = viewOf(row.bytes);
    let at = skip;
    // The trailer is a row of -1 columns.
    for (needed = 2; at + 2 <= held && row.view.getInt16(at) >= 0; ) {
      const end = row.parse(at);
      if (end > held) {
        needed = end - at;
        break;
      }
      onRow(row);
      at = end;
    }
    pending = [row.bytes.subarray(at)];
    held -= at;
    skip = 0;
  };
  // The stream is always read to its end, which leaves the connection fit for use.
  for await (const chunk of session.client.query(copyStreams.to(`COPY (${query}) TO STDOUT (FORMAT binary)`))) {
    if (failure) continue;
    pending.push(chunk);
    held += chunk.length;
    try {
      if (held >= needed) take();
    } catch (error) {
      failure = { error };
    }
  }
  if (failure) throw failure.error;
}
