/** Cancels an import by its idempotency key. The database decides, so it holds whichever instance has the import, now or later. */
import type { Database } from "../db/database.js";
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";
import { digestOf } from "../values/digest.js";

export const importId = (dataset: string, user: string | undefined, key: string): string =>
  digestOf([dataset, user ?? null, key]);

const cancelled = (): TopostoreError =>
  new TopostoreError("idempotency-conflict", "the import with this idempotency key was cancelled", {
    hint: "Use a new key to import after all.",
  });

/** Returns whether it is cancelled. The other of an import and its cancellation waits until this transaction ends. */
async function settle(session: Session, id: string, cancels: boolean): Promise<boolean> {
  const query = 'SELECT topostore._settle_import($1, $2) AS "isCancelled"';
  return (await session.rows<{ isCancelled: boolean }>(query, [id, cancels]))[0].isCancelled;
}

/** For the import's own transaction, just before it commits. */
export async function confirmWanted(session: Session, id: string): Promise<void> {
  if (await settle(session, id, false)) throw cancelled();
}

/** Those of this instance, which can be stopped at once. */
export class Imports {
  private readonly running = new Set<{ id: string; stop: AbortController; end: Promise<unknown> }>();

  async run<T>(id: string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const stop = new AbortController();
    const one = { id, stop, end: work(stop.signal) };
    this.running.add(one);
    return one.end
      .catch((error: unknown) => Promise.reject(stop.signal.aborted ? cancelled() : error))
      .finally(() => this.running.delete(one));
  }

  /** When this returns, the import has committed or never will. */
  async cancel(database: Database, id: string): Promise<void> {
    const own = [...this.running].filter((one) => one.id === id);
    for (const { stop } of own) stop.abort(cancelled());
    await Promise.allSettled(own.map(({ end }) => end));
    await database.at(undefined).write(undefined, (session) => settle(session, id, true));
  }
}
