/** Runs the tasks of a bulk load: in this thread, or once there is much to do, in several others. */
import { availableParallelism } from "node:os";
import { isMainThread, Worker } from "node:worker_threads";
import { packagePath } from "../db/package-files.js";
import type { CurveBook } from "../geometry/curves/curve-book.js";
import { type Problem, TopostoreError } from "../problems/problem.js";
import { TASKS } from "./tasks.js";

/** What a worker takes with the largest tile, roughly. */
const WORKER_MEGABYTES = 200;

/** Each worker compiles the kernel for itself. With two cores, which the compiler and the server need too, only so many vertices repay that. */
const REPAYING_VERTICES = 2 ** 22;

/** Enough for the time that a worker takes to start. */
const MOST_BACKLOG = 8;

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

const ignore = (): void => undefined;

/** A worker, which answers in the order in which it was asked. */
class Hand {
  /** How many orders it has yet to carry out. That is shared, since a thread that reads a file takes no replies meanwhile. */
  private readonly backlog = new Int32Array(new SharedArrayBuffer(4));
  private readonly waiting: { resolve(output: unknown): void; reject(error: unknown): void }[] = [];
  private readonly worker = new Worker(packagePath("dist/bulk/worker.js"), { execArgv: [], workerData: this.backlog });
  private failure: unknown;

  constructor() {
    this.worker.on("message", (reply: Reply) => {
      const waiter = this.waiting.shift();
      if ("output" in reply) waiter?.resolve(reply.output);
      else if ("error" in reply) waiter?.reject(reply.error);
      else waiter?.reject(new TopostoreError(reply.problem.code, reply.problem.message, reply.problem));
    });
    this.worker.on("error", (error) => {
      this.failure = error;
      for (const { reject } of this.waiting.splice(0)) reject(error);
    });
  }

  get load(): number {
    return Atomics.load(this.backlog, 0);
  }

  give(order: Order): Promise<unknown> {
    if (this.failure) return Promise.reject(this.failure);
    Atomics.add(this.backlog, 0, 1);
    this.worker.postMessage(order);
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }

  stop(): Promise<unknown> {
    return this.worker.terminate();
  }
}

const runHere = async (name: Name, input: never, book?: CurveBook): Promise<unknown> =>
  TASKS[name](input, book as CurveBook);

export class Crew {
  readonly size: number;
  private readonly hands: Hand[] = [];
  private readonly hiresFrom: number;
  /** How many more connections the work deserves. */
  lanes = 0;

  /** Whoever runs this in a worker thread, as the service does, has shared out the cores already. */
  constructor({ jobs, memory = Infinity }: { jobs?: number; memory?: number } = {}) {
    const wanted = jobs ?? (isMainThread ? Math.min(4, availableParallelism()) : 1);
    this.size = Math.max(1, Math.min(wanted, Math.floor(memory / WORKER_MEGABYTES) - 1));
    this.hiresFrom = jobs === undefined && availableParallelism() <= 2 ? REPAYING_VERTICES : 0;
  }

  /** Says that the work is in several parts, with at least so many vertices. From then on, tasks may run in other threads. */
  expect(vertices: number): void {
    if (this.size === 1) return;
    this.lanes = this.size;
    while (vertices >= this.hiresFrom && this.hands.length < this.size) this.hands.push(new Hand());
  }

  /** Whether another thread could take a task that need not be done. */
  get hasRoom(): boolean {
    return this.hands.some(({ load }) => load < MOST_BACKLOG);
  }

  /** It may be left unawaited. A task that needs no `book` gets none. */
  run<N extends Name>(name: N, input: Input<N>, book?: CurveBook): Promise<Output<N>> {
    const [hand] = this.hands.toSorted((a, b) => a.load - b.load);
    const settings = book && { resolution: book.grid.resolution, curve_tolerance: book.tolerance };
    const running = hand
      ? hand.give({ name, input: input as never, book: settings && [book.crs, settings] })
      : runHere(name, input as never, book);
    running.catch(ignore);
    return running as Promise<Output<N>>;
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
    await Promise.all(this.hands.splice(0).map((hand) => hand.stop()));
  }
}
