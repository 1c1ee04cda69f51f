/** Runs the tasks of a bulk load: in this thread, or once there is much to do, in several others. */
import { availableParallelism } from "node:os";
import { isMainThread, Worker } from "node:worker_threads";
import { packagePath } from "../db/package-files.js";
import type { CurveBook } from "../geometry/curves/curve-book.js";
import { type Problem, TopostoreError } from "../problems/problem.js";
import { TASKS } from "./tasks.js";

/** What a worker takes with the largest tile, roughly. */
const WORKER_MEGABYTES = 300;

type Name = keyof typeof TASKS;
type Input<N extends Name> = Parameters<(typeof TASKS)[N]>[0];
type Output<N extends Name> = ReturnType<(typeof TASKS)[N]>;

/** `book` is what a worker makes its own from. */
export interface Order {
  name: Name;
  input: never;
  book: ConstructorParameters<typeof CurveBook> | undefined;
}

export type Reply = { output: unknown } | { problem: Problem } | { error: unknown };

/** A worker answers in the order in which it was asked. */
interface Hand {
  worker: Worker;
  waiting: { resolve(output: never): void; reject(error: unknown): void }[];
}

export class Crew {
  readonly size: number;
  private hands: Hand[] = [];
  private failure: unknown;

  /** Whoever runs this in a worker thread, as the service does, has shared out the cores already. */
  constructor({ jobs, memory = Infinity }: { jobs?: number; memory?: number } = {}) {
    const wanted = jobs ?? (isMainThread ? Math.min(4, availableParallelism()) : 1);
    this.size = Math.max(1, Math.min(wanted, Math.floor(memory / WORKER_MEGABYTES) - 1));
  }

  get isHired(): boolean {
    return this.hands.length > 0;
  }

  /** From now on tasks run in other threads, unless the crew is of one. Returns whether they do. */
  hire(): boolean {
    while (this.size > 1 && this.hands.length < this.size) {
      const hand: Hand = {
        worker: new Worker(packagePath("dist/bulk/worker.js"), { execArgv: [] }),
        waiting: [],
      };
      hand.worker.on("message", (reply: Reply) => {
        const waiter = hand.waiting.shift();
        if ("output" in reply) waiter?.resolve(reply.output as never);
        else if ("error" in reply) waiter?.reject(reply.error);
        else waiter?.reject(new TopostoreError(reply.problem.code, reply.problem.message, reply.problem));
      });
      hand.worker.on("error", (error) => {
        this.failure = error;
        for (const { reject } of hand.waiting.splice(0)) reject(error);
      });
      this.hands.push(hand);
    }
    return this.isHired;
  }

  /** It may be left unawaited. A task that needs no `book` gets none. */
  run<N extends Name>(name: N, input: Input<N>, book?: CurveBook): Promise<Output<N>> {
    const running = new Promise<Output<N>>((resolve, reject) => {
      if (this.failure) throw this.failure;
      const [hand] = this.hands.toSorted((a, b) => a.waiting.length - b.waiting.length);
      if (!hand) return resolve(TASKS[name](input as never, book as CurveBook) as Output<N>);
      const settings = book && { resolution: book.grid.resolution, curve_tolerance: book.tolerance };
      hand.worker.postMessage({ name, input: input as never, book: settings && [book.crs, settings] } satisfies Order);
      hand.waiting.push({ resolve, reject });
    });
    running.catch(() => undefined);
    return running;
  }

  /** Starts a task for each item, only so far ahead that every worker has its next, and yields their outputs in order. */
  async *each<Item, Result>(
    items: Iterable<Item>,
    start: (item: Item) => Promise<Result>,
  ): AsyncGenerator<[Item, Result]> {
    const started: [Item, Promise<Result>][] = [];
    const next = async (): Promise<[Item, Result]> => {
      const [[item, running]] = started.splice(0, 1);
      return [item, await running];
    };
    for (const item of items) {
      started.push([item, start(item)]);
      if (started.length >= 2 * this.hands.length) yield await next();
    }
    while (started.length > 0) yield await next();
  }

  async dismiss(): Promise<void> {
    await Promise.all(this.hands.splice(0).map(({ worker }) => worker.terminate()));
  }
}
