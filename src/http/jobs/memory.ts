/**
 * Keeps the service within its memory, by watching the size of the process.
 *
 * V8's limit on a thread's heap will not do. It does not count typed arrays, and if one allocation of more than 16 MB
 * passes it, Node ends the whole process. So that limit is set where no thread gets before the watch has stopped it.
 */
import { setFlagsFromString } from "node:v8";
import type { ResourceLimits } from "node:worker_threads";
import type { TopostoreError } from "../../problems/problem.js";
import { MEGABYTE } from "../options.js";
import { outOfMemory, tooBusy } from "./limits.js";

const WATCH_MS = 100;
/** The time that a stopped thread gets to give back its memory. */
const RELEASE_MS = 700;
/** More than V8's largest array or string. */
const SPARE_MEGABYTES = 2048;

/** Returns false if the job is committing, and so goes on. */
export type Stop = (reason: TopostoreError) => boolean;

export class MemoryWatch {
  /** For each job in a thread, from the oldest on. */
  readonly stops = new Set<Stop>();
  readonly resourceLimits: ResourceLimits;
  private readonly timer = setInterval(() => this.look(), WATCH_MS).unref();
  private resumesAt = 0;

  constructor(private readonly megabytes: number) {
    const heap = Math.ceil(2 * megabytes + SPARE_MEGABYTES);
    this.resourceLimits = { maxOldGenerationSizeMb: heap };
    // This flag overrides the limits of each new thread. The main thread keeps the heap that it began with.
    if (/--max[-_]old[-_]space[-_]size/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`))
      setFlagsFromString(`--max-old-space-size=${heap}`);
  }

  close(): void {
    clearInterval(this.timer);
  }

  /** Node does not tell which thread has the memory. The newest job goes first, since it loses the least. */
  private look(): void {
    if (this.stops.size === 0 || performance.now() < this.resumesAt) return;
    if (process.memoryUsage.rss() < this.megabytes * MEGABYTE) return;
    const reason = this.stops.size > 1 ? tooBusy("they have taken its memory") : outOfMemory(this.megabytes);
    if ([...this.stops].findLast((stop) => stop(reason))) this.resumesAt = performance.now() + RELEASE_MS;
  }
}
