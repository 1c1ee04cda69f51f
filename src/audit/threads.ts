/** The threads that check tiles. */
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import pLimit, { type LimitFunction } from "p-limit";
import { packagePath } from "../db/package-files.js";
import { checkTile } from "./tile/check-tile.js";
import type { Tile, TileResult } from "./tile/tile.js";

/** What a tile allocates then dies young, and is never copied. */
const YOUNG_MEGABYTES = 96;

class Thread {
  private readonly worker = new Worker(packagePath("dist/audit/tile/worker.js"), {
    execArgv: [],
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_MEGABYTES },
  });
  private readonly crash: Promise<never> = once(this.worker, "error").then(([error]) => Promise.reject(error));

  constructor() {
    this.crash.catch(() => undefined);
  }

  async check(tile: Tile): Promise<TileResult> {
    this.worker.postMessage(
      tile,
      Object.values(tile.rows).map(({ buffer }) => buffer),
    );
    return (await Promise.race([this.crash, once(this.worker, "message")]))[0];
  }

  stop(): Promise<number> {
    return this.worker.terminate();
  }
}

export class Threads {
  private readonly all: Thread[];
  private readonly idle: Thread[];
  private readonly inTurn: LimitFunction;

  /** With none, tiles are checked on this thread. */
  constructor(count: number) {
    this.all = Array.from({ length: count }, () => new Thread());
    this.idle = [...this.all];
    this.inTurn = pLimit(Math.max(1, count));
  }

  check(tile: Tile): Promise<TileResult> {
    return this.inTurn(async () => {
      const thread = this.idle.pop();
      return thread ? thread.check(tile).finally(() => this.idle.push(thread)) : checkTile(tile);
    });
  }

  async stop(): Promise<void> {
    this.inTurn.clearQueue();
    await Promise.all(this.all.map((thread) => thread.stop()));
  }
}
