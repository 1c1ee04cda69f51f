import { isOwnSql } from "../db/servers/foreign-tables.js";
import type { Session } from "../db/session.js";

/** What is not among a schema's `own` relations, but would go with it: what users keep in it, and what depends on it elsewhere. */
export async function findDependents(session: Session, schema: string, own: string[]): Promise<string[]> {
  const rows = await session.rows<{ name: string }>(
    `WITH ours AS (
       SELECT tableoid, oid FROM pg_class WHERE relnamespace = to_regnamespace($1)
       UNION ALL SELECT tableoid, oid FROM pg_proc WHERE pronamespace = to_regnamespace($1))
     SELECT DISTINCT object.type || ' ' || object.identity AS name
     FROM ours JOIN pg_depend ON (refclassid, refobjid) = (ours.tableoid, ours.oid) AND deptype = 'n'
     LEFT JOIN pg_rewrite rule ON (classid, objid) = (rule.tableoid, rule.oid),
     pg_identify_object(CASE WHEN rule.oid IS NULL THEN classid ELSE 'pg_class'::regclass END, coalesce(ev_class, objid), 0) object
     WHERE object.schema NOT IN ($1, regexp_replace($1, '^topo_', 'topodraft_')) AND object.schema NOT LIKE 'pg\\_temp%'
     UNION SELECT 'table ' || $1 || '.' || relname FROM pg_class c
     WHERE relnamespace = to_regnamespace($1) AND relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT ${isOwnSql("$2")}
     ORDER BY 1`,
    [schema, own],
  );
  return rows.map((row) => row.name);
}
