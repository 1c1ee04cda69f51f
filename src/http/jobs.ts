/** Imports, exports and audits compute for seconds on end. Each gets a thread, so that other requests go on. */
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import pLimit from "p-limit";
import type { Store } from "../api/store.js";
import type { Database } from "../db/database.js";
import { packagePath } from "../db/package-files.js";
import { type Problem, TopostoreError } from "../problems/problem.js";
import { JOBS, type Job, type JobResult } from "./job-kinds.js";

const AT_ONCE = 2;

export class Jobs {
  private readonly limit = pLimit(AT_ONCE);

  constructor(
    private readonly store: Store,
    private readonly database: Database,
  ) {}

  run<Kind extends keyof typeof JOBS>(job: Job<Kind>): Promise<JobResult<Kind>> {
    return this.limit(async () => {
      const { target, replicas } = this.database;
      // A caller's own pool cannot be had in another thread.
      if (target === undefined) return JOBS[job.kind](this.store, job.dataset, job.input as never) as JobResult<Kind>;
      const worker = new Worker(packagePath("dist/http/job-worker.js"), {
        execArgv: [],
        workerData: { target, replicas, job },
      });
      try {
        const [{ result, error }] = (await once(worker, "message")) as [{ result: JobResult<Kind>; error?: Problem }];
        if (error) throw new TopostoreError(error.code, error.message, error);
        return result;
      } finally {
        await worker.terminate();
      }
    });
  }
}
