/** An undo withdraws the exceptions that a changeset made, and a redo brings them back. Requires: the dataset's lock is held. */

import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { refuseErrors } from "../problems/problem.js";
import type { EditOptions } from "../requests/changeset.js";
import { checkMayExcept, listRules, type Rule } from "./rules.js";
import { describeViolations, findViolations, type Inspection, mayHaveRules } from "./violations.js";

/** Exceptions to one rule, by their ids. */
export interface RuleExceptions {
  rule: Rule;
  ids: number[];
}

/** Undos of undos lead back to one edit, and take it back and make it again by turns. */
const ORIGIN = `
  WITH RECURSIVE chain AS (
    SELECT id, undoes, false AS is_redo FROM changeset WHERE id = $1
    UNION ALL SELECT c.id, c.undoes, NOT is_redo FROM chain JOIN changeset c ON c.id = chain.undoes AND c.id < chain.id)
  SELECT id AS origin, is_redo AS "isRedo" FROM chain ORDER BY id LIMIT 1`;

const COLUMNS = "id, rule, reason, author, time, feature, feature_ids, features, node, degree, geom, changeset, digest";

/**
 * Withdraws the exceptions of an undone changeset, or brings them back for a redo, and returns the withdrawn ones.
 * It runs before the undo is written, so that the rules judge the undo by the exceptions that remain.
 */
export async function undoExceptions(
  session: Session,
  dataset: DatasetRow,
  { undoes, role }: { undoes?: number } & Pick<EditOptions, "role">,
): Promise<RuleExceptions[]> {
  if (undoes === undefined || !mayHaveRules(dataset)) return [];
  const [{ origin, isRedo }] = await session.rows<{ origin: number; isRedo: boolean }>(ORIGIN, [undoes]);
  if (!isRedo) return move(session, origin, "rule_exception", "_withdrawn_exception");
  for (const { rule } of await move(session, origin, "_withdrawn_exception", "rule_exception"))
    checkMayExcept(rule, role, `redo changeset ${origin}, which has an exception`);
  return [];
}

async function move(session: Session, changeset: number, from: string, to: string): Promise<RuleExceptions[]> {
  const moved = await session.rows<{ id: number; rule: number }>(
    `WITH taken AS (DELETE FROM ${from} WHERE changeset = $1 RETURNING *)
     INSERT INTO ${to} (${COLUMNS}) OVERRIDING SYSTEM VALUE SELECT ${COLUMNS} FROM taken RETURNING id, rule`,
    [changeset],
  );
  if (moved.length === 0) return [];
  return (await listRules(session))
    .map((rule) => ({ rule, ids: moved.filter((row) => row.rule === rule.id).map(({ id }) => id) }))
    .filter(({ ids }) => ids.length > 0);
}

/** Refuses an undo whose withdrawn exceptions other work relies on. That work may lie beyond what the undo has changed. */
export async function checkWithdrawn(
  session: Session,
  dataset: DatasetRow,
  withdrawn: RuleExceptions[],
): Promise<void> {
  for (const { rule, ids } of withdrawn.filter(({ rule }) => rule.severity === "error")) {
    const [{ reply }] = await session.rows<{ reply: string }>("SELECT _exception_scope($1) AS reply", [ids]);
    const inspection: Inspection = { ...JSON.parse(reply), implied: [], rule: rule.id };
    refuseErrors(
      await describeViolations(session, dataset, await findViolations(session, inspection), true),
      `The undo would withdraw the exception that allows this under rule ${rule.id}. Mend it first, or give it an exception of its own.`,
    );
  }
}
