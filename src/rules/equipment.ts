/** What rules need beside their rows: their compiled filters, indexes on values, and triggers on the tables that they refer to. */
import { refreshFilters } from "../catalog/rule-filters.js";
import {
  describeMissing,
  FEATURES,
  keepUp,
  type PresentObject,
  presentIndexes,
  type Upkeep,
  type WantedObject,
} from "../catalog/upkeep.js";
import type { Session } from "../db/session.js";

/** An index is named after a hash of its definition, so an outdated index is not wanted. */
const WANTED_INDEXES = `
  SELECT name, '${FEATURES}' AS relation, format('the index of rule %s on feature', id) AS description,
    format('CREATE INDEX %I ON %s', name, target) AS create
  FROM rule r, _rule_index(r) target, format('_rule_%s_%s', id, left(encode(sha256(convert_to(target, 'UTF8')), 'hex'), 8)) name
  WHERE target IS NOT NULL ORDER BY id`;

/** Several datasets may refer to one table, so a trigger's name starts with the dataset's schema. */
const WANTED_TRIGGERS = `
  SELECT name, relation::text, format('the trigger of rule %s on %s', id, relation) AS description,
    format(template || ' EXECUTE FUNCTION _keep_referenced(%s)', name, relation, id) AS create
  FROM rule, _referenced_column(options), (VALUES
      ('', 'CREATE CONSTRAINT TRIGGER %I AFTER UPDATE OR DELETE ON %s INITIALLY DEFERRED FOR EACH ROW'),
      ('_all', 'CREATE TRIGGER %I AFTER TRUNCATE ON %s')) event (suffix, template),
    format('%s_%s_%s%s', left(current_schema(), 40), left(encode(sha256(current_schema()::text::bytea), 'hex'), 6), id, suffix) name
  WHERE options ? 'table' AND severity = 'error' AND relation IS NOT NULL ORDER BY id, suffix`;

const PRESENT_TRIGGERS = `
  SELECT tgname AS name, tgrelid::regclass::text AS relation, tgenabled IN ('O', 'A') AS "isUsable",
    format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass) AS drop
  FROM pg_depend JOIN pg_trigger t ON (t.tableoid, t.oid) = (classid, objid)
  WHERE (refclassid, refobjid) = ('pg_proc'::regclass, '_keep_referenced'::regproc) AND tgparentid = 0`;

const EQUIPMENT: Upkeep = {
  wanted: async (session) => [
    ...(await session.rows<WantedObject>(WANTED_INDEXES)),
    ...(await session.rows<WantedObject>(WANTED_TRIGGERS)),
  ],
  present: async (session) => [
    ...(await presentIndexes(session, "^_rule_[0-9]+_[0-9a-f]{8}$")),
    ...(await session.rows<PresentObject>(PRESENT_TRIGGERS)),
  ],
  refusal: (relation) => `the rules cannot be changed while a transaction is using the table ${relation}`,
};

/** Requires: the dataset's routines are sound. */
export const describeMissingEquipment = (session: Session): Promise<string[]> => describeMissing(session, [EQUIPMENT]);

/**
 * Brings the filters, indexes and triggers into line with the rules and the fields. Requires: the dataset's lock is held.
 * A trigger that this role may not drop does no harm, since it does nothing without its rule.
 */
export async function equipRules(session: Session): Promise<void> {
  await refreshFilters(session);
  await keepUp(session, EQUIPMENT);
}
