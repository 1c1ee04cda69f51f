/** Runs audits on a schedule. Any number of processes may, since each run is claimed in the database. */
import { setTimeout as sleep } from "node:timers/promises";
import { Cron } from "croner";
import { allDatasets } from "../catalog/servers/overview.js";
import type { Database } from "../db/database.js";
import { asProblem, type Problem, TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import { type Auditing, type AuditResult, performRun, scopeOf } from "./audit.js";
import { beginRun, crashedRuns, failRun } from "./runs.js";

/** A run with its result, or one that has failed. Without `dataset`, the database itself could not be reached. */
export type Scheduled =
  { dataset: string; run: number; result: AuditResult } | { dataset?: string; run?: number; error: Problem };

export interface Scheduling extends Auditing {
  /** By default all that there are at the time. */
  dataset?: string;
  signal?: AbortSignal;
}

/** How often it looks for crashed runs and new datasets, and tries a database that was down. */
const WATCH_MS = 30_000;
/** A run that is alive lets go of its lock for a moment, just before it ends. */
const GRACE_MS = 1500;

export function parseSchedule(text: string): Cron {
  try {
    if (text.includes(":")) throw new Error("it is a date");
    const cron = new Cron(text, { paused: true });
    if (cron.nextRun()) return cron;
    throw new Error("it never comes round");
  } catch (error) {
    throw new TopostoreError(
      "invalid-argument",
      `"${text}" is not a schedule: ${messageOf(error).replace(/^CronPattern: /, "")}`,
      {
        hint: 'Write it as for cron, in quotes: "0 2 * * *" is every night at two.',
      },
    );
  }
}

/** It always does the latest run that was due, unless someone has. So one that was missed is made up, once. */
export async function* runSchedule(
  database: Database,
  cron: Cron,
  options: Scheduling,
): AsyncGenerator<Scheduled, void> {
  const { signal } = options;
  const reported = new Set<string>();
  while (!signal?.aborted && !database.isClosed) {
    const now = new Date();
    const [due] = cron.previousRuns(1, new Date(1000 * Math.floor(now.getTime() / 1000) + 1000));
    for await (const outcome of round(database, due, options)) {
      // A database that stays down is reported once for each run that is due.
      const cause = outcome.run === undefined ? `${due?.getTime()} ${outcome.dataset}` : undefined;
      if (!(cause && reported.has(cause))) yield outcome;
      if (cause) reported.add(cause);
    }
    const wait = (cron.nextRun(now)?.getTime() ?? Number.POSITIVE_INFINITY) - Date.now();
    await sleep(Math.max(0, Math.min(wait, WATCH_MS)), undefined, { signal }).catch(() => undefined);
  }
}

async function* round(database: Database, due: Date | undefined, options: Scheduling): AsyncGenerator<Scheduled, void> {
  const names: string[] = [];
  try {
    names.push(...(options.dataset ? [options.dataset] : (await allDatasets(database)).map(({ name }) => name)));
  } catch (error) {
    yield { error: asProblem(error) };
  }
  for (const dataset of names) {
    let run: number | undefined;
    try {
      if (options.signal?.aborted || database.isClosed) return;
      yield* sweep(database, dataset);
      run = due && (await database.write(dataset, (session) => beginRun(session, scopeOf(options), due)));
      if (run !== undefined) yield { dataset, run, result: await performRun(database, dataset, run, options) };
    } catch (error) {
      const isReadOnly = error instanceof Error && /^(25006|42501)$/.test(errorCode(error.cause) ?? "");
      const hint =
        "A schedule claims its runs in the database. Connect to the primary with a role that may keep them, or use cron.";
      yield { dataset, run, error: { ...asProblem(error), ...(isReadOnly && { hint }) } };
    }
  }
}

/** Whoever marks a crashed run as failed reports it. */
async function* sweep(database: Database, dataset: string): AsyncGenerator<Scheduled, void> {
  const suspects = await database.read(dataset, crashedRuns);
  if (suspects.length === 0) return;
  await sleep(GRACE_MS);
  const error = new TopostoreError("audit-crashed", "the process that ran the audit ended before the audit did", {
    hint: "Look at its log, and at its memory limit.",
  });
  for (const run of (await database.read(dataset, crashedRuns)).filter((id) => suspects.includes(id)))
    if (await database.write(dataset, (session) => failRun(session, run, error.message)))
      yield { dataset, run, error: error.toJSON() };
}
