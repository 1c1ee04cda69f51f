/** What rules need beside their rows: their compiled filters, indexes on values, and triggers on the tables that they refer to. */
import { refreshFilters } from "../catalog/rule-filters.js";
import { isDatabaseError } from "../db/errors.js";
import type { Session } from "../db/session.js";
import { exclusively } from "../db/waiting/exclusive.js";

/** An index or a trigger that is wanted and lacking, or there and not wanted. One that is switched off is both. */
interface Step {
  isWanted: boolean;
  description: string;
  relation: string;
  command: string;
}

/** An index is named after its definition, so one that is out of date is not wanted. */
const STEPS = `
  WITH wanted AS (
    SELECT 'index' AS kind, id AS rule, format('_rule_%s_%s', id, left(encode(sha256(convert_to(target, 'UTF8')), 'hex'), 8)) AS name,
      'feature'::regclass AS relation, 'CREATE INDEX %1$I ON ' || replace(target, '%', '%%') AS template
    FROM rule r, _rule_index(r) target WHERE target IS NOT NULL
    UNION ALL
    SELECT 'trigger', id, format('%s_%s%s', left(current_schema(), 40) || '_' || left(encode(sha256(current_schema()::text::bytea), 'hex'), 6), id, suffix),
      relation, template || format(' EXECUTE FUNCTION _keep_referenced(%s)', id)
    FROM rule, _referenced_column(options), (VALUES
      ('', 'CREATE CONSTRAINT TRIGGER %I AFTER UPDATE OR DELETE ON %s INITIALLY DEFERRED FOR EACH ROW'),
      ('_all', 'CREATE TRIGGER %I AFTER TRUNCATE ON %s')) event (suffix, template)
    WHERE options ? 'table' AND severity = 'error' AND relation IS NOT NULL
  ), present AS (
    SELECT relname::text AS name, indrelid::regclass AS relation, indisvalid AS is_on, format('DROP INDEX %s', c.oid::regclass) AS command
    FROM pg_index JOIN pg_class c ON c.oid = indexrelid WHERE indrelid = 'feature'::regclass AND relname ~ '^_rule_[0-9]+_[0-9a-f]{8}$'
    UNION ALL
    SELECT tgname, tgrelid, tgenabled IN ('O', 'A'), format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass)
    FROM pg_depend JOIN pg_trigger t ON (t.tableoid, t.oid) = (classid, objid)
    WHERE (refclassid, refobjid) = ('pg_proc'::regclass, '_keep_referenced'::regproc) AND tgparentid = 0)
  SELECT false AS "isWanted", name AS description, relation::text, command FROM present
  WHERE NOT is_on OR (name, relation) NOT IN (SELECT name, relation FROM wanted)
  UNION ALL
  SELECT true, format('the %s of rule %s on %s', kind, rule, relation), relation::text, format(template, name, relation) FROM wanted
  WHERE (name, relation) NOT IN (SELECT name, relation FROM present WHERE is_on)
  ORDER BY 1, 2`;

/** In words. Requires: the dataset's routines are sound. */
export async function findLackingEquipment(session: Session): Promise<string[]> {
  const steps = await session.rows<Step>(STEPS);
  return [...new Set(steps.filter(({ isWanted }) => isWanted).map(({ description }) => description))];
}

/**
 * Brings all of it into line with the rules and the fields. Requires: the dataset's lock is held.
 * A trigger that this role may not make is left to the audit, and one that it may not drop does nothing without its rule.
 */
export async function equipRules(session: Session): Promise<void> {
  await refreshFilters(session);
  for (const { isWanted, relation, command } of await session.rows<Step>(STEPS)) {
    if (relation === "feature") await session.checkKeys();
    if (isWanted && relation === "feature") await session.run(command);
    else await alter(session, relation, command);
  }
}

async function alter(session: Session, relation: string, command: string): Promise<void> {
  const refusal = `the rules cannot be changed while a transaction is using the table ${relation}`;
  const isDenied = (error: unknown): boolean =>
    relation !== "feature" && isDatabaseError(error) && error.code === "42501";
  await exclusively(session, { refusal, relations: [relation] }, async () => {
    await session.attempt(() => session.run(command), isDenied);
  });
}
