/** The imports of this instance that have an idempotency key, so that each can be cancelled by it. */
import { LRUCache } from "lru-cache";
import { TopostoreError } from "../problems/problem.js";

/** A cancellation may overtake its import, which a proxy can hold back until the whole upload has arrived. */
const REMEMBERED = { max: 10_000, ttl: 3_600_000 };

const cancelled = (): TopostoreError =>
  new TopostoreError("idempotency-conflict", "the import with this idempotency key was cancelled", {
    hint: "Use a new key to import after all.",
  });

export class Imports {
  private readonly running = new Set<{ id: string; stop: AbortController; end: Promise<unknown> }>();
  private readonly refused = new LRUCache<string, true>(REMEMBERED);

  async run<T>(id: string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (this.refused.has(id)) throw cancelled();
    const stop = new AbortController();
    const one = { id, stop, end: work(stop.signal) };
    this.running.add(one);
    return one.end
      .catch((error: unknown) => Promise.reject(stop.signal.aborted ? cancelled() : error))
      .finally(() => this.running.delete(one));
  }

  /** When this returns, the import has committed or never will. */
  async cancel(id: string): Promise<void> {
    this.refused.set(id, true);
    const own = [...this.running].filter((one) => one.id === id);
    for (const { stop } of own) stop.abort(cancelled());
    await Promise.allSettled(own.map(({ end }) => end));
  }
}
