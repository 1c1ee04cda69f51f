/** A thread of the pool. It does one job at a time, and keeps its connections for the next. */

import { getHeapStatistics } from "node:v8";
import type { MessagePort } from "node:worker_threads";
import { Piscina } from "piscina";
import { Dataset } from "../../api/dataset.js";
import { enterDraft } from "../../api/enter-draft.js";
import { Store } from "../../api/store.js";
import { prepareServer } from "../../catalog/servers/upkeep.js";
import { Database } from "../../db/database.js";
import { borrowingPool } from "../../db/lending.js";
import type { Postgis, Site } from "../../db/servers/site.js";
import type { Session } from "../../db/session.js";
import type { Patience } from "../../db/waiting/patience.js";
import { asProblem, type Problem } from "../../problems/problem.js";
import { errorCode, messageOf } from "../../problems/wording.js";
import { ExtentCache } from "../../read/maps/layer-extents.js";
import { confirmWanted, importId } from "../imports.js";
import { type Admission, confirmStanding } from "../standing.js";
import { Fate } from "./fate.js";
import { type Job, perform } from "./kinds.js";
import { TRAITS, tooLargeToHold } from "./limits.js";

export interface Setup {
  /** Undefined if the service has a caller's pool. */
  target: string | undefined;
  replicas: string[];
  postgis: Postgis;
}

export interface Task {
  job: Job;
  admission: Admission | null;
  fate: Int32Array;
  /** The folder for temporary files. The main thread removes it, since a thread that is stopped cannot. */
  scratch?: string;
  /** Where the connections of a caller's pool come from. */
  lender: MessagePort;
  /** Takes the outcome of a thread that wants to be ended. */
  farewell: MessagePort;
}

export type Outcome = { result: unknown } | { problem: Problem; stack: string | undefined };

/** An idle thread may keep its garbage for long, and that would count against the jobs of others. */
const MOST_IDLE_BYTES = 2 ** 28;

/** How long a job that has only just begun keeps its thread while it waits for a lock. */
const LEAST_WAIT_MS = 500;

let task: Task;
let began = 0;

class JobDatabase extends Database {
  private watching = "";

  /** Has the server end the statement of a thread that was stopped. A server on Windows cannot, and the embedded host does anyway. */
  async watchClient(): Promise<void> {
    if (this.isEmbedded || this.watching) return;
    const setting = "SET LOCAL client_connection_check_interval = 500;";
    this.watching = await this.read(undefined, async () => setting, setting).catch((error: Error) =>
      errorCode(error.cause) === "22023" ? ";" : Promise.reject(error),
    );
  }

  override settings(dataset: string | undefined): string {
    return `${super.settings(dataset)} ${this.watching}`;
  }

  protected override newPatience(site: Site, lockSeconds?: number): Patience {
    const patience = super.newPatience(site, lockSeconds);
    return TRAITS[task.job.kind].commits ? patience.shorten(LEAST_WAIT_MS, began) : patience;
  }

  protected override get vetsCommits(): boolean {
    return true;
  }

  override async vet(session: Session): Promise<void> {
    if (!session.isVetted) await confirmStanding(session, task.admission);
    session.isVetted = true;
  }

  protected override async commit(session: Session): Promise<void> {
    const hasWritten =
      TRAITS[task.job.kind].commits && (await session.ask("SELECT pg_current_xact_id_if_assigned()::text AS reply"));
    if (hasWritten) await this.vet(session);
    if (hasWritten && isImport(task.job)) await confirmImport(session, task.job);
    if (hasWritten && !new Fate(task.fate).commit()) await stopped();
    await session.run("COMMIT");
  }
}

const isImport = (job: Job): job is Job<"import"> => job.kind === "import";

async function confirmImport(session: Session, { dataset, input }: Job<"import">): Promise<void> {
  const { author, idempotencyKey } = input.options;
  if (idempotencyKey !== undefined) await confirmWanted(await session.hub(), importId(dataset, author, idempotencyKey));
}

/** The main thread is about to end this one. Until then nothing more may happen. */
const stopped = (): Promise<never> => new Promise(() => undefined);

const { target, replicas, postgis } = Piscina.workerData as Setup;
const database = new JobDatabase(target ?? borrowingPool(() => task.lender), { replicas, prepare: prepareServer });
database.site.postgis = postgis;
const extentCache = new ExtentCache();

/** What V8 and PostgreSQL say when one value is too large for them. */
function isOversize(error: unknown): boolean {
  if (error instanceof RangeError) return /^Invalid .*length|allocation failed|maximum .*size/i.test(messageOf(error));
  const code = errorCode(error instanceof Error ? (error.cause ?? error) : error);
  return code === "ERR_STRING_TOO_LONG" || code === "54000" || code === "53200";
}

export default async function work(given: Task): Promise<Outcome> {
  [task, began] = [given, performance.now()];
  const outcome = await outcomeOf(task);
  const { total_heap_size: heap, external_memory: arrays } = getHeapStatistics();
  if (heap + arrays < MOST_IDLE_BYTES) return outcome;
  task.farewell.postMessage(outcome);
  return stopped();
}

async function outcomeOf({ job, admission, scratch }: Task): Promise<Outcome> {
  if (scratch) Object.assign(process.env, { TMPDIR: scratch, TEMP: scratch });
  try {
    await database.watchClient();
    const own = enterDraft(database.at(job.dataset).actingFor(admission?.user), job.dataset, job.draft);
    const [store, dataset] = [new Store(own, { version: 0, applied: [] }), new Dataset(own, job.dataset)];
    return { result: await perform({ database: own, store, dataset, extentCache }, job) };
  } catch (error) {
    const problem = asProblem(isOversize(error) ? tooLargeToHold(job.kind) : error);
    return { problem, stack: error instanceof Error ? error.stack : undefined };
  }
}
