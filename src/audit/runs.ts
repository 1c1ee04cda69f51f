/** Keeps runs and their findings, and compares each run with the one before. */

import { sql } from "kysely";
import type { Session } from "../db/session.js";
import { append } from "../geometry/multimap.js";
import type { Problem } from "../problems/problem.js";

export type Scope = "all" | "area" | "changed";

export interface AuditRun {
  run: number;
  /** In ISO 8601, UTC. */
  started: string;
  finished: string | null;
  scope: Scope;
  /** For a scheduled run, the time that it was for. */
  due: string | null;
  changeset: number | null;
  /** A run has "failed" if it did not come to an end. */
  status: "running" | "sound" | "damaged" | "failed";
  errors: number;
  warnings: number;
  new: number;
  remaining: number;
  gone: number;
  failure: string | null;
}

export interface Finding extends Problem {
  status: "new" | "remaining";
}

interface Kept {
  problem: Problem;
  fingerprint: string;
  /** Null for now. */
  since: string | null;
  status: Finding["status"] | "gone" | "unchecked";
}

const NOW = sql<Date>`clock_timestamp()`;
const iso = <Name extends "started" | "finished" | "due">(column: Name) =>
  sql<AuditRun[Name]>`to_char(${sql.ref(column)} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`.as(column);

const newestRuns = ({ db }: Session) => db.selectFrom("_audit_attempt").select("id").orderBy("id", "desc");
const lastEnded = (session: Session) =>
  newestRuns(session).where("finished", "is not", null).where("failure", "is", null).limit(1);
const lastCovering = (session: Session) => lastEnded(session).where("scope", "<>", "area");
const openFindings = ({ db }: Session) =>
  db.selectFrom("audit_finding").where("status", "<>", "gone").orderBy("position");

/** Newest first. */
export function listRuns(session: Session, limit: number, only?: number): Promise<AuditRun[]> {
  const runs = session.db
    .selectFrom("audit_run")
    .select(["id as run", iso("started"), iso("finished"), "scope", iso("due"), "changeset", "status"])
    .select(["errors", "warnings", "new", "remaining", "gone", "failure"])
    .$narrowType<Pick<AuditRun, "scope" | "status">>();
  return (only === undefined ? runs : runs.where("id", "=", only)).orderBy("id", "desc").limit(limit).execute();
}

/** With the findings that it left open. */
export async function readRun(session: Session, id: number): Promise<(AuditRun & { findings: Problem[] }) | undefined> {
  const [run] = await listRuns(session, 1, id);
  const rows = await openFindings(session).select(["problem", "status"]).where("run", "=", id).execute();
  return run && { ...run, findings: rows.map(({ problem, status }) => ({ ...problem, status })) };
}

/** Undefined if another has begun the run that is due. */
export async function beginRun(session: Session, scope: Scope, due?: Date): Promise<number | undefined> {
  const insert = `INSERT INTO _audit_attempt (scope, due) SELECT $1, $2::timestamptz
    WHERE NOT EXISTS (SELECT FROM _audit_attempt WHERE (scope, due) = ($1, $2)) ON CONFLICT DO NOTHING RETURNING id`;
  return (await session.rows<{ id: number }>(insert, [scope, due ?? null]))[0]?.id;
}

/** Shows that the run is alive, until the transaction ends. */
export const holdRun = (run: number): string =>
  `SELECT pg_advisory_xact_lock_shared('_audit_attempt'::regclass::oid::integer, ${run})`;

export async function failRun(session: Session, run: number, failure: string): Promise<boolean> {
  const update = session.db.updateTable("_audit_attempt").set({ finished: NOW, failure }).where("id", "=", run);
  return (await update.where("finished", "is", null).returning("id").execute()).length > 0;
}

export async function crashedRuns(session: Session): Promise<number[]> {
  const unfinished = session.db.selectFrom("audit_run").select("id").where("finished", "is", null);
  return (await unfinished.where("status", "=", "failed").execute()).map(({ id }) => id);
}

/** What the last run left open, and the changeset up to which everything has been audited. */
export async function lastState(session: Session): Promise<{ open: Kept[]; audited: number | null }> {
  const open = await openFindings(session)
    .select(["problem", "fingerprint", "status", sql<string>`to_json(since) #>> '{}'`.as("since")])
    .where("run", "=", lastEnded(session))
    .execute();
  return { open, audited: (await lastCovering(session).select("changeset").executeTakeFirst())?.changeset ?? null };
}

/** A rule's violation goes by its features, since edits nearby renumber its edges and faces. */
function fingerprintOf({ code, rule, subjects }: Problem): string {
  const lasting = subjects.filter((subject) => !/^(edge|face):/.test(subject));
  return [
    code,
    rule ?? "",
    ...(lasting.some((subject) => subject.includes("/")) ? lasting : subjects.slice(0, 1)),
  ].join(" ");
}

/** `wasChecked` says whether this run would have seen an old finding. */
export function compare(findings: Problem[], open: Kept[], wasChecked: (old: Problem) => boolean): Kept[] {
  const waiting = new Map<string, Kept[]>();
  for (const old of open) append(waiting, old.fingerprint, old);
  const found = findings.map((problem): Kept => {
    const fingerprint = fingerprintOf(problem);
    const old = waiting.get(fingerprint)?.pop();
    return { problem, fingerprint, since: old?.since ?? null, status: old ? "remaining" : "new" };
  });
  return [
    ...found,
    ...[...waiting.values()]
      .flat()
      .map((old): Kept => ({ ...old, status: wasChecked(old.problem) ? "gone" : "unchecked" })),
  ];
}

/** Only the newest `keep` runs stay, and the last that has covered everything. */
export async function endRun(
  session: Session,
  run: number,
  ended: { changeset: number; srid: number; kept: Kept[] },
  keep: number,
): Promise<void> {
  const end = { finished: NOW, changeset: ended.changeset, failure: null };
  await session.db.updateTable("_audit_attempt").set(end).where("id", "=", run).execute();
  await session.rows(
    `INSERT INTO audit_finding
     SELECT a.id, n, status, problem ->> 'code', problem ->> 'severity', problem ->> 'message', ARRAY(SELECT jsonb_array_elements_text(problem -> 'subjects')),
       ST_SetSRID(ST_Point((problem #>> '{location,0}')::float8, (problem #>> '{location,1}')::float8), $3), coalesce(since, started), fingerprint, problem
     FROM _audit_attempt a, ROWS FROM (jsonb_to_recordset($2) AS (problem jsonb, fingerprint text, since timestamptz, status text))
       WITH ORDINALITY k (problem, fingerprint, since, status, n) WHERE a.id = $1`,
    [run, JSON.stringify(ended.kept), ended.srid],
  );
  await session.db
    .deleteFrom("_audit_attempt")
    .where("id", "in", newestRuns(session).offset(keep))
    .where("id", "not in", lastCovering(session))
    .where("id", "not in", newestRuns(session).where("due", "is not", null).limit(1))
    .execute();
}
