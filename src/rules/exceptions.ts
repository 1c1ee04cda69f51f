/** Marks single violations as exceptions, and takes such marks away again. */

import { sql } from "kysely";
import { authorOf } from "../catalog/author.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { type Problem, problem, refuseErrors, TopostoreError } from "../problems/problem.js";
import { is3d } from "../profiles/profiles.js";
import type { EditOptions, ExceptionSpec } from "../requests/changeset.js";
import { storableText } from "../values/storable-text.js";
import { findRuleKind } from "./catalogue.js";
import { recordExceptions } from "./record.js";
import { checkMayExcept, listRules, pickRule, type Rule } from "./rules.js";
import { describeViolations, findViolations, type Violation } from "./violations.js";

export interface RuleException {
  id: number;
  rule: number;
  reason: string;
  author: string;
  /** In ISO 8601, UTC. */
  time: string;
  /** The changeset that made it, if one did. An undo of that withdraws it. */
  changeset?: number;
  /** For a rule about whole features or their values, the one that is let off. */
  feature?: string;
  /** The features of the violation when it was recorded. Empty if the exception was recorded before the violation arose. */
  features: string[];
  location?: Problem["location"];
}

export async function listExceptions(session: Session, after = 0): Promise<RuleException[]> {
  const rows = await session.rows<{ entry: string }>(
    `SELECT json_strip_nulls(json_build_object(
       'id', id, 'rule', rule, 'reason', reason, 'author', author, 'time', to_char(time AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"'),
       'changeset', changeset, 'feature', feature, 'features', features, 'location', (SELECT array_remove(ARRAY[ST_X(p), ST_Y(p), ST_Z(p)], NULL) FROM _point_on(geom) p WHERE p IS NOT NULL)))::text AS entry
     FROM rule_exception WHERE id > $1 ORDER BY id`,
    [after],
  );
  return rows.map(({ entry }) => JSON.parse(entry));
}

function noSuchViolation({ id, rule }: Rule, { feature, at }: ExceptionSpec): TopostoreError {
  const where = [feature && ` by ${feature}`, at && ` at (${at.join(", ")})`].filter(Boolean).join("");
  return new TopostoreError("unknown-violation", `rule ${id}, ${rule}, is not broken${where}`, {
    hint: "Name one of the violation's features, or give its location in full.",
  });
}

function recordMatches(
  session: Session,
  rule: Rule,
  violations: readonly Violation[],
  spec: ExceptionSpec,
  author?: string,
): Promise<Violation[]> {
  const named = violations.filter(
    (violation) =>
      violation.rule.id === rule.id && (spec.feature === undefined || violation.features.includes(spec.feature)),
  );
  return recordExceptions(session, named, { ...spec, author });
}

async function lastException(session: Session): Promise<number> {
  const newest = session.db.selectFrom("rule_exception").select("id").orderBy("id", "desc").limit(1);
  return (await newest.executeTakeFirst())?.id ?? 0;
}

interface Request extends Pick<EditOptions, "role"> {
  changeset: number;
  exceptions?: ExceptionSpec[];
  author?: string;
}

/** Records the exceptions that a changeset asks for, and returns the violations that are left. */
export async function grantExceptions(
  session: Session,
  violations: Violation[],
  { changeset, exceptions = [], author, role }: Request,
): Promise<{ left: Violation[]; warnings: Problem[] }> {
  if (exceptions.length === 0) return { left: violations, warnings: [] };
  const warnings: Problem[] = [];
  const granted = new Set<Violation>();
  const rules = await listRules(session);
  const asked = exceptions.map((spec) => ({ spec, rule: pickRule(rules, spec.rule) }));
  for (const { rule } of asked) checkMayExcept(rule, role, "record an exception");
  const last = await lastException(session);
  for (const { spec, rule } of asked) {
    const matches = await recordMatches(session, rule, violations, spec, author);
    if (matches.length === 0)
      warnings.push(
        problem("exception-unused", `${noSuchViolation(rule, spec).message}, so no exception was recorded`),
      );
    for (const violation of matches) granted.add(violation);
  }
  await session.db.updateTable("rule_exception").set({ changeset }).where("id", ">", last).execute();
  return { left: violations.filter((violation) => !granted.has(violation)), warnings };
}

/** Records an exception for an existing violation. A violation at a node can also be allowed in advance, for clients that send no changesets. */
export async function addException(
  session: Session,
  dataset: DatasetRow,
  spec: ExceptionSpec,
  author?: string,
): Promise<RuleException[]> {
  const rule = pickRule(await listRules(session), spec.rule);
  const last = await lastException(session);
  const violations = await findViolations(session, { implied: [], rule: rule.id, excepted: true });
  if ((await recordMatches(session, rule, violations, spec, author)).length === 0) {
    if (!spec.at || spec.feature !== undefined || !findRuleKind(rule.rule).atNodes) throw noSuchViolation(rule, spec);
    const [x, y, z]: readonly number[] = spec.at;
    const [height, srid] = [is3d(dataset) ? (z ?? null) : null, dataset.srid];
    const geom = sql<string>`coalesce(ST_PointZ(${x}, ${y}, ${height}, ${srid}), ST_Point(${x}, ${y}, ${srid}))`;
    const row = { rule: rule.id, reason: storableText(spec.reason), author: authorOf(author), degree: 2, geom };
    await session.db.insertInto("rule_exception").values(row).execute();
  }
  return listExceptions(session, last);
}

/** Refused while the violation is still there, if its rule is of severity "error". */
export async function dropException(session: Session, dataset: DatasetRow, id: number): Promise<void> {
  const deletion = session.db.deleteFrom("rule_exception").where("id", "=", id).returning("rule");
  const dropped = Number.isSafeInteger(id) && (await deletion.executeTakeFirst());
  if (!dropped)
    throw new TopostoreError("unknown-violation", `there is no exception ${id}`, {
      hint: '"topostore rule exceptions" lists them.',
    });
  const violations = await findViolations(session, { implied: [], rule: dropped.rule });
  refuseErrors(
    await describeViolations(session, dataset, violations),
    `Exception ${id} is still needed. Mend the data first.`,
  );
}
