/** What a job in a thread may take, and the refusals past that. */
import { availableParallelism, totalmem } from "node:os";
import { getHeapStatistics } from "node:v8";
import { TopostoreError } from "../../problems/problem.js";
import { MEGABYTE } from "../options.js";
import type { JobKind } from "./kinds.js";

/** A bulk job works on files or on a whole dataset. */
export type Sort = "read" | "edit" | "bulk";

/** `commits` is set if the job's one commit changes the dataset. */
export const TRAITS: Record<JobKind, { noun: string; sort: Sort; commits?: true }> = {
  import: { noun: "the import", sort: "bulk", commits: true },
  export: { noun: "the export", sort: "bulk" },
  audit: { noun: "the audit", sort: "bulk" },
  review: { noun: "review", sort: "edit", commits: true },
  due: { noun: "the merge", sort: "edit", commits: true },
  edit: { noun: "the changeset", sort: "edit", commits: true },
  undo: { noun: "the undo", sort: "edit", commits: true },
  adjust: { noun: "the adjustment", sort: "edit", commits: true },
  update: { noun: "the update", sort: "edit", commits: true },
  alter: { noun: "the change of the schema", sort: "bulk", commits: true },
  prune: { noun: "the pruning", sort: "bulk", commits: true },
  save: { noun: "the save", sort: "edit", commits: true },
  page: { noun: "the page", sort: "read" },
  table: { noun: "a page of a table", sort: "read" },
  spread: { noun: "a count of values", sort: "read" },
  about: { noun: "a feature's description", sort: "read" },
  tile: { noun: "the tile", sort: "read" },
  log: { noun: "the log", sort: "read" },
  diff: { noun: "the difference", sort: "read" },
  overlaps: { noun: "the list of overlaps", sort: "read" },
  gaps: { noun: "the list of gaps", sort: "read" },
  clean: { noun: "the cleaning", sort: "bulk", commits: true },
  neighbors: { noun: "the list of neighbours", sort: "read" },
  related: { noun: "the list of related features", sort: "read" },
  route: { noun: "the route", sort: "read" },
  reach: { noun: "the reach", sort: "read" },
};

export interface Limits {
  threads: number;
  /** How many of the threads bulk jobs may have. */
  bulkThreads: number;
  /** How long a job waits for a thread. A bulk job waits for as long as its client does. */
  waitSeconds: number;
  seconds: Record<Sort, number>;
  /** Of the whole process. */
  megabytes: number;
}

/** The process may have the size of Node's heap for each thread, and once more for the main one. */
export function defaultLimits(): Limits {
  const threads = Math.max(4, Math.min(8, availableParallelism()));
  const machine = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const bytes = Math.min(0.8 * machine, (threads + 1) * getHeapStatistics().heap_size_limit);
  return {
    threads,
    bulkThreads: 2,
    waitSeconds: 30,
    megabytes: Math.floor(bytes / MEGABYTE),
    seconds: { read: 120, edit: 600, bulk: 3600 },
  };
}

const LESS: Record<Sort, string> = {
  read: "Ask for less at once",
  edit: "Nothing was changed. Make the change in smaller parts",
  bulk: "Nothing was changed. Do it in parts",
};

function exceeded(kind: JobKind, what: string, remedy: string): TopostoreError {
  const { noun, sort } = TRAITS[kind];
  return new TopostoreError("limit-exceeded", `${noun} ${what}`, { hint: `${LESS[sort]}, or ${remedy}.` });
}

export const outOfTime = (kind: JobKind, seconds: number): TopostoreError =>
  exceeded(kind, `takes more than ${seconds} seconds`, "use the command line, which has no limit on time");

export const outOfMemory = (megabytes: number): TopostoreError =>
  new TopostoreError("limit-exceeded", `the request needs more than the service's ${megabytes} MB of memory`, {
    hint: "Nothing was changed. Do it in smaller parts, or give the service more memory.",
  });

export const tooLargeToHold = (kind: JobKind): TopostoreError =>
  exceeded(kind, "makes a value that is larger than Node or PostgreSQL can hold", "use simpler geometry");

export const tooBusy = (what: string): TopostoreError =>
  new TopostoreError("rate-exceeded", `the service is busy with long requests: ${what}`, {
    hint: "Nothing was changed. Try again later, and send fewer long requests at once.",
  });

/** Only the log can see this one. */
export const clientGone = (): TopostoreError =>
  new TopostoreError("invalid-argument", "the client has gone before its answer");
