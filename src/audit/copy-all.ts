/** Reads several queries in one round trip, in PostgreSQL's binary COPY format. */
import type pg from "pg";
import type { Session } from "../db/session.js";
import { ByteWriter } from "../geometry/byte-writer.js";
import { currentAllowance } from "../problems/allowance.js";

/** All that one COPY has sent, in memory of its own that can be moved to another thread. */
export type Rows = Uint8Array<ArrayBuffer>;

/** Rows are gathered in one buffer for each session, since growing a new one for each query keeps the collector busy. */
const buffers = new WeakMap<Session, ByteWriter>();

export async function copyAll(session: Session, queries: string[]): Promise<Rows[]> {
  session.patience.signal?.throwIfAborted();
  const script = queries.map((query) => `COPY (${query}) TO STDOUT (FORMAT binary)`).join(";");
  const buffer = buffers.get(session) ?? new ByteWriter();
  buffers.set(session, buffer);
  const results = await new Promise<Rows[]>((resolve, reject) => {
    session.client.query(new Copying(script, buffer, resolve, reject));
  });
  currentAllowance()?.check();
  return results;
}

/** The driver calls these methods for the server's messages. */
class Copying implements pg.Submittable {
  private readonly results: Rows[] = [];

  constructor(
    readonly text: string,
    private readonly buffer: ByteWriter,
    private readonly resolve: (results: Rows[]) => void,
    readonly handleError: (error: Error) => void,
  ) {}

  submit(connection: pg.Connection): void {
    this.buffer.length = 0;
    connection.query(this.text);
  }

  handleCopyData({ chunk }: { chunk: Buffer }): void {
    this.buffer.append(chunk);
  }

  handleCommandComplete(): void {
    this.results.push(new Uint8Array(this.buffer.written()));
    this.buffer.length = 0;
  }

  handleReadyForQuery(): void {
    this.resolve(this.results);
  }
}
