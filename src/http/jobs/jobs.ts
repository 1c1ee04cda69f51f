/** Decides where the jobs of one request run: small ones on the main thread, and all others in the pool. */
import { AsyncLocalStorage } from "node:async_hooks";
import { Dataset } from "../../api/dataset.js";
import { Allowance, findAllowanceWith, spend } from "../../problems/allowance.js";
import { is3d } from "../../profiles/profiles.js";
import type { Call, Shared } from "../route.js";
import { type Job, type JobKind, type JobResult, perform } from "./kinds.js";
import type { Claimant } from "./turns.js";

const allowances = new AsyncLocalStorage<Allowance>();
findAllowanceWith(() => allowances.getStore());

export class Jobs {
  constructor(
    private readonly call: Shared &
      Pick<Call<unknown>, "request" | "signal" | "user" | "admission" | "known" | "admitAgain">,
  ) {}

  /** Runs a job in a thread. `cancelled` stops it as the client's departure does. */
  run<Kind extends JobKind>(job: Job<Kind>, cancelled?: AbortSignal): Promise<JobResult<Kind>> {
    this.call.metrics.jobs.inc();
    return this.call.threads.run({ ...job, draft: this.call.database.draft?.name }, this.claimant(job, cancelled));
  }

  /** For a job that is mostly small. One that turns out not to be starts again in a thread. */
  async read<Kind extends JobKind>(job: Job<Kind>): Promise<JobResult<Kind>> {
    return (await this.tryHere(job)) ?? this.run(job);
  }

  /** As `read`, for a job that commits a changeset. */
  async write<Kind extends "edit" | "undo" | "save">(job: Job<Kind>): Promise<JobResult<Kind>> {
    // Nothing tells beforehand how long solids take to cut.
    if (is3d(this.call.known)) return this.run(job);
    return (await this.tryHere(job, job.input.body?.length)) ?? this.run(job);
  }

  /** Returns undefined, with nothing written, if the job outgrows its allowance. */
  private async tryHere<Kind extends JobKind>(job: Job<Kind>, bodyBytes = 0): Promise<JobResult<Kind> | undefined> {
    const { store, database, extentCache } = this.call;
    const allowance = new Allowance();
    try {
      return await allowances.run(allowance, () => {
        spend("requestByte", bodyBytes);
        return perform({ store, database, extentCache, dataset: new Dataset(database, job.dataset) }, job);
      });
    } catch (error) {
      if (allowance.isRevoked) return undefined;
      throw error;
    }
  }

  /** Without users, callers are told apart by their address and their dataset. */
  private claimant({ dataset }: Job, cancelled?: AbortSignal): Claimant {
    const { request, signal, user, admission, admitAgain } = this.call;
    const gone = cancelled ? AbortSignal.any([signal, cancelled]) : signal;
    return { name: user?.name ?? `${request.ip} ${dataset}`, gone, admission, admitAgain };
  }
}
