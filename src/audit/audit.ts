/** One run of the audit: it finds its scope, inspects that, and keeps the result where it may. */

import { availableParallelism } from "node:os";
import { changedBoxes } from "../catalog/changed-boxes.js";
import { catchUp } from "../catalog/servers/upkeep.js";
import { requireDataset } from "../db/catalogue.js";
import { originalDefinition } from "../db/crs-rows.js";
import type { Database } from "../db/database.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import type { Box } from "../geometry/box.js";
import { isInDegrees } from "../geometry/crs/definition.js";
import { isError, type Problem, TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import type { AuditOptions } from "../requests/options/reads.js";
import { SCHEMA_CODES } from "./check-schema.js";
import { inspect } from "./inspect.js";
import { beginRun, compare, endRun, type Finding, failRun, holdRun, lastState, type Scope } from "./runs.js";
import { boxTest } from "./tile/tile.js";

export interface AuditResult {
  dataset: string;
  /** Whether no finding is an error. */
  ok: boolean;
  findings: Finding[];
  /** What the last run found, and this one no longer does. */
  gone: Problem[];
  /** Null if it was not kept, as on a standby. */
  run: number | null;
  scope: Scope;
  /** The last one that it saw. */
  changeset: number;
  /** The least that would close every sliver and near miss, if there are any. */
  tolerance?: number;
  checked: { nodes: number; edges: number; faces: number; features: number };
}

export interface Auditing extends AuditOptions {
  tileBytes?: number;
}

/** Read-only, not permitted, and tables that are damaged. */
const CANNOT_KEEP = /^(25006|42501|42P01|42703|3F000)$/;

const unlessUnkept = <T>(work: Promise<T>): Promise<T | null> =>
  work.catch((error: unknown) =>
    error instanceof TopostoreError &&
    (error.code === "dataset-moving" || CANNOT_KEEP.test(errorCode(error.cause) ?? ""))
      ? null
      : Promise.reject(error),
  );

export const scopeOf = ({ bbox, changed }: AuditOptions): Scope => (bbox ? "area" : changed ? "changed" : "all");

/** Stands in a summary for a dataset whose server could not be used. */
export const unaudited = (dataset: string, error: Problem): AuditResult => ({
  dataset,
  ok: false,
  findings: [{ ...error, subjects: [`dataset:${dataset}`], status: "new" }],
  gone: [],
  run: null,
  scope: "all",
  changeset: 0,
  checked: { nodes: 0, edges: 0, faces: 0, features: 0 },
});

/** Requires: the options have been checked. */
export async function auditDataset(database: Database, name: string, options: Auditing): Promise<AuditResult> {
  const run =
    options.keep === 0
      ? null
      : await unlessUnkept(database.write(name, (session) => beginRun(session, scopeOf(options))));
  return performRun(database, name, run ?? null, options);
}

/** Requires: the run has been begun, unless it is null. */
export async function performRun(
  anywhere: Database,
  name: string,
  run: number | null,
  options: Auditing,
): Promise<AuditResult> {
  const [database, { keep = 100 }] = [anywhere.at(name), options];
  const hold = run === null ? "" : holdRun(run);
  try {
    const last = (await unlessUnkept(database.read(name, lastState))) ?? { open: [], audited: null };
    await catchUp(database, name);
    const reader = await database.reader(true);
    const work = (session: Session): ReturnType<typeof examine> => examine(session, reader, name, last, options);
    // Beside a replica the primary's transaction holds no snapshot, and so does not keep dead rows alive.
    const { dataset, kept, result } = await (reader !== database
      ? database.write(name, (session) => session.run(hold).then(() => reader.read(name, work)))
      : database.read(name, work, hold));
    // A dataset that is dropped under an audit looks damaged.
    if (!result.ok) await reader.confirm(name);
    const end = async (id: number): Promise<number> => {
      await database.write(name, (session) => endRun(session, id, { ...dataset, kept }, keep));
      return id;
    };
    return { ...result, run: run === null ? null : await unlessUnkept(end(run)) };
  } catch (error) {
    if (run !== null)
      await database.write(name, (session) => failRun(session, run, messageOf(error))).catch(() => undefined);
    throw error;
  }
}

type Last = Awaited<ReturnType<typeof lastState>>;

async function examine(
  session: Session,
  database: Database,
  name: string,
  last: Last,
  options: Auditing,
): Promise<{ dataset: DatasetRow; kept: Last["open"]; result: Omit<AuditResult, "run"> }> {
  const dataset = await requireDataset(session, name);
  const boxes = await boxesOf(session, dataset, last, options);
  const { jobs = Math.min(4, availableParallelism()), near = defaultNear(dataset), tileBytes } = options;
  const helpers = database.isEmbedded ? undefined : { database, count: jobs - 1 };
  const { findings, checked } = await inspect(session, dataset, { boxes, near, helpers, tileBytes });
  const isInside = boxTest(boxes ?? []);
  const isUnreadable = findings.some(({ code }) => code === "table-damaged");
  const wasChecked = ({ code, location, tolerance }: Problem): boolean =>
    !isUnreadable &&
    !(tolerance && near === 0) &&
    (!boxes || SCHEMA_CODES.includes(code) || (!!location && isInside(location[0], location[1])));
  const kept = compare(
    // An error is marked at one point of what may reach into the box.
    findings.filter(
      (finding) =>
        !options.bbox || isError(finding) || !finding.location || isInside(finding.location[0], finding.location[1]),
    ),
    last.open,
    wasChecked,
  );
  const found = kept.flatMap(({ problem, status }) =>
    status === "new" || status === "remaining" ? { ...problem, status } : [],
  );
  const tolerance = found.reduce((most, finding) => Math.max(most, finding.tolerance ?? 0), 0);
  const gone = kept.flatMap(({ problem, status }) => (status === "gone" ? problem : []));
  const verdict = { dataset: name, ok: !found.some(isError), findings: found, gone };
  return {
    dataset,
    kept,
    result: {
      ...verdict,
      scope: boxes ? scopeOf(options) : "all",
      changeset: dataset.changeset,
      ...(tolerance > 0 && { tolerance }),
      checked,
    },
  };
}

/** Damage is not mended by edits, and only a full audit is sure to see all of it again. */
async function boxesOf(
  session: Session,
  dataset: DatasetRow,
  { open, audited }: Last,
  { bbox, changed }: AuditOptions,
): Promise<Box[] | undefined> {
  if (bbox) return [[...bbox]];
  if (!changed || audited === null || open.some(({ problem }) => isError(problem))) return undefined;
  return changedBoxes(session, dataset, audited);
}

function defaultNear(dataset: DatasetRow): number {
  const definition = originalDefinition(dataset);
  return definition && isInDegrees(definition) ? 1e-6 : 0.1;
}
