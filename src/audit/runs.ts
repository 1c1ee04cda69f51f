/** Keeps runs and their findings, and compares each run with the one before. */
import type { Session } from "../db/session.js";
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

const ENDED = "finished IS NOT NULL AND failure IS NULL";
const iso = (column: string): string =>
  `to_char(${column} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') AS ${column}`;

/** Newest first. */
export function listRuns(session: Session, limit: number, only?: number): Promise<AuditRun[]> {
  return session.rows(
    `SELECT id AS run, ${iso("started")}, ${iso("finished")}, scope, ${iso("due")}, changeset, status, errors, warnings, new, remaining, gone, failure
     FROM audit_run WHERE id = coalesce($2, id) ORDER BY id DESC LIMIT $1`,
    [limit, only],
  );
}

/** With the findings that it left open. */
export async function readRun(session: Session, id: number): Promise<(AuditRun & { findings: Problem[] }) | undefined> {
  const [run] = await listRuns(session, 1, id);
  const rows = await session.rows<{ problem: Problem; status: string }>(
    "SELECT problem, status FROM audit_finding WHERE run = $1 AND status <> 'gone' ORDER BY position",
    [id],
  );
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
  const update =
    "UPDATE _audit_attempt SET finished = clock_timestamp(), failure = $2 WHERE id = $1 AND finished IS NULL RETURNING id";
  return (await session.rows(update, [run, failure])).length > 0;
}

export async function crashedRuns(session: Session): Promise<number[]> {
  return (
    await session.rows<{ id: number }>("SELECT id FROM audit_run WHERE finished IS NULL AND status = 'failed'")
  ).map(({ id }) => id);
}

/** What the last run left open, and the changeset up to which everything has been audited. */
export async function lastState(session: Session): Promise<{ open: Kept[]; audited: number | null }> {
  const last = (column: string, condition: string): string =>
    `SELECT ${column} FROM _audit_attempt WHERE ${ENDED} AND ${condition} ORDER BY id DESC LIMIT 1`;
  const [state] = await session.rows<{ open: Kept[] | null; audited: number | null }>(`
    SELECT (${last("changeset", "scope <> 'area'")}) AS audited, (
      SELECT json_agg(json_build_object('problem', problem, 'fingerprint', fingerprint, 'since', since) ORDER BY position)
      FROM audit_finding WHERE run = (${last("id", "true")}) AND status <> 'gone') AS open`);
  return { ...state, open: state.open ?? [] };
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
  for (const old of open) waiting.get(old.fingerprint)?.push(old) ?? waiting.set(old.fingerprint, [old]);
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
  await session.rows(
    "UPDATE _audit_attempt SET finished = clock_timestamp(), changeset = $2, failure = NULL WHERE id = $1",
    [run, ended.changeset],
  );
  await session.rows(
    `INSERT INTO audit_finding
     SELECT a.id, n, status, problem ->> 'code', problem ->> 'severity', problem ->> 'message', ARRAY(SELECT jsonb_array_elements_text(problem -> 'subjects')),
       ST_SetSRID(ST_Point((problem #>> '{location,0}')::float8, (problem #>> '{location,1}')::float8), $3), coalesce(since, started), fingerprint, problem
     FROM _audit_attempt a, ROWS FROM (jsonb_to_recordset($2) AS (problem jsonb, fingerprint text, since timestamptz, status text))
       WITH ORDINALITY k (problem, fingerprint, since, status, n) WHERE a.id = $1`,
    [run, JSON.stringify(ended.kept), ended.srid],
  );
  await session.rows(
    `DELETE FROM _audit_attempt WHERE id IN (
       SELECT id FROM _audit_attempt ORDER BY id DESC OFFSET $1)
       AND id <> coalesce((SELECT max(id) FROM _audit_attempt WHERE ${ENDED} AND scope <> 'area'), 0)
       AND id <> coalesce((SELECT max(id) FROM _audit_attempt WHERE due IS NOT NULL), 0)`,
    [keep],
  );
}
