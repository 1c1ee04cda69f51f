/** Bulk reading, in PostgreSQL's binary COPY format. */

import { finished } from "node:stream/promises";
import copyStreams from "pg-copy-streams";
import { viewOf } from "../../geometry/wkb.js";
import { currentAllowance } from "../../problems/allowance.js";
import type { Session } from "../session.js";
import { HEADER_BYTES, Row } from "./row.js";
import { selectRows } from "./without-copy.js";

const streamOf = (session: Session, query: string): AsyncIterable<Buffer> =>
  session.client.query(copyStreams.to(`COPY (${query}) TO STDOUT (FORMAT binary)`));

/** All rows of a query, in memory of their own that can be moved to another thread. */
export async function copyOutBytes(session: Session, query: string): Promise<Uint8Array<ArrayBuffer>> {
  const chunks: Buffer[] = [];
  for await (const chunk of streamOf(session, query)) chunks.push(chunk);
  currentAllowance()?.check();
  const bytes = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  chunks.reduce((at, chunk) => at + chunk.copy(bytes, at), 0);
  return bytes;
}

/** Calls `onRow` for each row of a query, which can take no parameters. */
export async function copyOut(session: Session, query: string, onRow: (row: Row) => void): Promise<void> {
  if (!session.canCopy) return selectRows(session, query, onRow);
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
  for await (const chunk of streamOf(session, query)) {
    if (failure) continue;
    pending.push(chunk);
    held += chunk.length;
    try {
      currentAllowance()?.check();
      if (held >= needed) take();
    } catch (error) {
      failure = { error };
    }
  }
  if (failure) throw failure.error;
}

/** The rows of a query in the text format, in blocks of whole rows. */
export async function* copyOutText(session: Session, query: string, blockBytes: number): AsyncGenerator<Buffer> {
  const stream = session.client.query(copyStreams.to(`COPY (${query}) TO STDOUT`));
  let pending: Buffer[] = [];
  let held = 0;
  try {
    for await (const chunk of stream.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      held += chunk.length;
      const end = held < blockBytes ? 0 : chunk.lastIndexOf(10) + 1;
      if (end > 0) {
        yield Buffer.concat([...pending, chunk.subarray(0, end)]);
        [pending, held] = [[], chunk.length - end];
      }
      pending.push(chunk.subarray(end));
    }
    if (held > 0) yield Buffer.concat(pending);
  } finally {
    await finished(stream.resume()).catch(() => undefined);
  }
}
