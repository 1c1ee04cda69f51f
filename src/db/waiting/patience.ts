import { setTimeout as sleep } from "node:timers/promises";
import type { Admission } from "./admission.js";

export const DEFAULT_LOCK_SECONDS = 30;
/** How long work that can be done again keeps its connection while it waits for a lock. */
export const BRIEF_MS = 50;

export const lockTimeout = (milliseconds: number): string =>
  `SET LOCAL lock_timeout = ${Math.max(1, Math.ceil(milliseconds))}`;

/** How much longer one operation may wait for locks, over all of its tries. */
export class Patience {
  /** The longest that the present try can have waited, if a lock turns it away. */
  stake = Number.POSITIVE_INFINITY;
  /** How often readers have kept an exclusive lock from the operation. */
  rebuffs = 0;
  private limit = 1000 * DEFAULT_LOCK_SECONDS;
  private spent = 0;
  private least = Number.POSITIVE_INFINITY;
  private since = 0;

  /** `signal` ends the operation. `seats` are those of the pool, and a caller's transaction needs none. */
  constructor(
    readonly signal?: AbortSignal,
    readonly seats?: Admission,
  ) {}

  /** In milliseconds. */
  get left(): number {
    const worked = performance.now() - this.since - this.spent;
    return Math.max(0, Math.min(this.limit, this.least + worked) - this.spent);
  }

  /** For work that holds something scarce: it waits so many milliseconds, and as long again as it has worked since a time. */
  shorten(least: number, since: number): this {
    [this.least, this.since] = [least, since];
    return this;
  }

  /** Sets the limit, if the user has given one. */
  allow(seconds: number | undefined): this {
    if (seconds === undefined) return this;
    this.limit = 1000 * seconds;
    return this;
  }

  /** SQL that limits each wait of the statements after it. A try that comes late still gets a brief wait. */
  setting(): string {
    return lockTimeout(Math.max(BRIEF_MS, this.left));
  }

  charge(milliseconds: number): void {
    this.spent += milliseconds;
  }

  /** Counts the time that `wait` takes. */
  async spend<T>(wait: () => Promise<T>): Promise<T> {
    const began = performance.now();
    return wait().finally(() => this.charge(performance.now() - began));
  }

  async pause(most: number): Promise<void> {
    const milliseconds = Math.min(most, this.left);
    await this.spend(() => sleep(milliseconds, undefined, { signal: this.signal }).catch(() => undefined));
    this.signal?.throwIfAborted();
  }
}
