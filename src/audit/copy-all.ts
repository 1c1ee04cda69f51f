/** Reads several queries in one round trip, in PostgreSQL's binary COPY format. */
import type pg from "pg";
import type { Session } from "../db/session.js";
import { currentAllowance } from "../problems/allowance.js";

/** All that one COPY has sent, in memory of its own that can be moved to another thread. */
export type Rows = Uint8Array<ArrayBuffer>;

export async function copyAll(session: Session, queries: string[]): Promise<Rows[]> {
  session.patience.signal?.throwIfAborted();
  const script = queries.map((query) => `COPY (${query}) TO STDOUT (FORMAT binary)`).join(";");
  const results = await new Promise<Rows[]>((resolve, reject) => {
    session.client.query(new Copying(script, resolve, reject));
  });
  currentAllowance()?.check();
  return results;
}

/** The driver calls these methods for the server's messages. */
class Copying implements pg.Submittable {
  private readonly results: Rows[] = [];
  private bytes: Rows = new Uint8Array(4096);
  private length = 0;

  constructor(
    readonly text: string,
    private readonly resolve: (results: Rows[]) => void,
    readonly handleError: (error: Error) => void,
  ) {}

  submit(connection: pg.Connection): void {
    connection.query(this.text);
  }

  handleCopyData({ chunk }: { chunk: Buffer }): void {
    if (this.length + chunk.length > this.bytes.length) {
      const grown = new Uint8Array(2 * this.length + chunk.length);
      grown.set(this.bytes.subarray(0, this.length));
      this.bytes = grown;
    }
    this.bytes.set(chunk, this.length);
    this.length += chunk.length;
  }

  handleCommandComplete(): void {
    this.results.push(this.bytes.slice(0, this.length));
    this.length = 0;
  }

  handleReadyForQuery(): void {
    this.resolve(this.results);
  }
}
