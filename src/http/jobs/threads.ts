/** The pool of threads. It stops a job that passes a limit or whose client has gone, unless the job is committing. */
import { MessageChannel } from "node:worker_threads";
import { Piscina } from "piscina";
import type { Database } from "../../db/database.js";
import { lendConnections } from "../../db/lending.js";
import { packagePath } from "../../db/package-files.js";
import { Patience } from "../../db/waiting/patience.js";
import { withScratch } from "../../files/scratch.js";
import { TopostoreError } from "../../problems/problem.js";
import { Fate } from "./fate.js";
import type { Job, JobKind, JobResult } from "./kinds.js";
import { clientGone, defaultLimits, outOfTime, TRAITS } from "./limits.js";
import { MemoryWatch } from "./memory.js";
import { type Claimant, Turns } from "./turns.js";
import type { Outcome, Setup, Task } from "./worker.js";

/** A map drops requests for tiles all the time. To finish one costs less than to start a new thread. */
const GRACE_MS = 1000;
const IDLE_MS = 60_000;
/** The main thread goes first when cores are short. Only Linux has a priority for each thread. */
const NICENESS = process.platform === "linux" ? 5 : 0;

export class Threads {
  readonly turns: Turns;
  private readonly pool: Piscina<Task, Outcome>;
  private readonly memory: MemoryWatch;

  constructor(
    private readonly database: Database,
    private readonly limits = defaultLimits(),
  ) {
    const { target, replicas, postgis } = database;
    this.turns = new Turns(limits);
    this.memory = new MemoryWatch(limits.megabytes);
    this.pool = new Piscina({
      filename: packagePath("dist/http/jobs/worker.js"),
      workerData: { target, replicas: [...replicas], postgis } satisfies Setup,
      minThreads: 0,
      maxThreads: limits.threads,
      idleTimeout: IDLE_MS,
      niceIncrement: NICENESS,
      // Piscina would `require` the module, and to stop a thread in the middle of that makes Node abort the whole process.
      execArgv: ["--no-experimental-require-module"],
      resourceLimits: this.memory.resourceLimits,
      // An idle thread must still look after its connections.
      atomics: "disabled",
    });
    // A thread that fails while it is idle is replaced when one is needed.
    this.pool.on("error", () => undefined);
  }

  /** A job that a lock turns away gives up its thread, and comes back for as long as a writer would wait. */
  async run<Kind extends JobKind>(job: Job<Kind>, claimant: Claimant): Promise<JobResult<Kind>> {
    const { sort, commits } = TRAITS[job.kind];
    const patience = new Patience(claimant.gone);
    for (;;) {
      let milliseconds = 0;
      const work = async (scratch?: string): Promise<Outcome> => {
        await claimant.admitAgain?.();
        const began = performance.now();
        return this.supervise(job, claimant, scratch).finally(() => {
          milliseconds = performance.now() - began;
        });
      };
      const outcome = await this.turns.take(claimant, sort === "bulk", () =>
        sort === "bulk" ? withScratch(work) : work(),
      );
      if ("result" in outcome) return outcome.result as JobResult<Kind>;
      const { problem, stack } = outcome;
      patience.charge(milliseconds);
      if (!commits || problem.code !== "lock-timeout" || patience.left === 0)
        throw Object.assign(new TopostoreError(problem.code, problem.message, problem), { stack });
      await patience.pause(2 * milliseconds);
    }
  }

  close(): Promise<void> {
    this.memory.close();
    return this.pool.destroy();
  }

  private async supervise(job: Job, { gone, admission = null }: Claimant, scratch?: string): Promise<Outcome> {
    const [fate, ending, timers] = [new Fate(), new AbortController(), [] as NodeJS.Timeout[]];
    const stop = (reason: TopostoreError, afterMs = 0): boolean => {
      if (!fate.stop()) return false;
      timers.push(setTimeout(() => ending.abort(reason), afterMs));
      return true;
    };
    const seconds = this.limits.seconds[TRAITS[job.kind].sort];
    const onGone = (): unknown => stop(clientGone(), GRACE_MS);
    timers.push(setTimeout(() => stop(outOfTime(job.kind, seconds)), 1000 * seconds));
    gone.addEventListener("abort", onGone);
    if (gone.aborted) onGone();
    this.memory.stops.add(stop);
    try {
      return await this.send({ job, admission, fate: fate.cell, scratch }, ending);
    } catch (error) {
      throw ending.signal.aborted ? ending.signal.reason : error;
    } finally {
      this.memory.stops.delete(stop);
      gone.removeEventListener("abort", onGone);
      for (const timer of timers) clearTimeout(timer);
    }
  }

  private send(task: Omit<Task, "lender" | "farewell">, ending: AbortController): Promise<Outcome> {
    const [lending, farewell] = [new MessageChannel(), new MessageChannel()];
    lendConnections(this.database, lending.port1);
    return new Promise<Outcome>((resolve, reject) => {
      farewell.port1.once("message", (outcome: Outcome) => {
        resolve(outcome);
        ending.abort();
      });
      const ports = { lender: lending.port2, farewell: farewell.port2 };
      const options = { signal: ending.signal, transferList: Object.values(ports) };
      this.pool.run({ ...task, ...ports }, options).then(resolve, reject);
    }).finally(() => {
      for (const { port1 } of [lending, farewell]) port1.close();
    });
  }
}
