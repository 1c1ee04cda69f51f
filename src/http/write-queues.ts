import pLimit, { type LimitFunction } from "p-limit";
import { DEFAULT_LOCK_SECONDS } from "../store/datasets.js";

const WRITERS = 3;

/** A writer holds a connection while it waits for its dataset. Few may at once, so that a busy dataset cannot take them all. */
export class WriteQueues {
  private readonly queues = new Map<string, { limit: LimitFunction; users: number }>();

  /** `work` gets what is left of the time that a writer waits. */
  async run<T>(dataset: string, work: (options: { lockTimeout: number }) => Promise<T>): Promise<T> {
    const queue = this.queues.get(dataset) ?? { limit: pLimit(WRITERS), users: 0 };
    this.queues.set(dataset, queue);
    const began = performance.now();
    const left = (): number => Math.max(0.5, DEFAULT_LOCK_SECONDS - (performance.now() - began) / 1000);
    queue.users++;
    try {
      return await queue.limit(() => work({ lockTimeout: left() }));
    } finally {
      if (--queue.users === 0) this.queues.delete(dataset);
    }
  }
}
