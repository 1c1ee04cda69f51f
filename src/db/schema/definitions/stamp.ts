/** Tells cheaply whether a dataset's schema is as it was. Printing its definitions takes several times as long. */
import type { Session } from "../../session.js";

const versions = (rows: string): string => `ARRAY(SELECT r.xmin::text || r.ctid::text FROM ${rows} ORDER BY r.ctid)`;
const ofRelations = (catalog: string, column: string, condition = "true"): string =>
  versions(`${catalog} r WHERE ${column} = ANY (relations) AND ${condition}`);

/** Any change to an object writes a new version of one of its rows. What it names in other schemas goes by its description. */
const STAMP = `
  WITH member AS MATERIALIZED (
    SELECT classid, objid FROM pg_depend WHERE (refclassid, refobjid) = ('pg_namespace'::regclass, to_regnamespace($1))),
  own AS MATERIALIZED (
    SELECT ARRAY(SELECT objid FROM member WHERE classid = 'pg_class'::regclass) AS relations,
      ARRAY(SELECT objid FROM member WHERE classid = 'pg_proc'::regclass) AS functions)
  SELECT encode(sha256(convert_to(concat_ws(' ', ARRAY(SELECT objid FROM member ORDER BY 1),
    ${versions("pg_class r WHERE oid = ANY (relations)")},
    ${versions("pg_proc r WHERE oid = ANY (functions)")},
    ${ofRelations("pg_attribute", "attrelid", "attnum > 0")},
    ${ofRelations("pg_constraint", "conrelid")},
    ${ofRelations("pg_index", "indrelid")},
    ${ofRelations("pg_rewrite", "ev_class")},
    ${ofRelations("pg_trigger", "tgrelid")},
    ARRAY(SELECT pg_describe_object(refclassid, refobjid, refobjsubid) FROM (
      SELECT refclassid, refobjid, refobjsubid FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = ANY (functions)
      UNION SELECT refclassid, refobjid, refobjsubid FROM pg_depend
      WHERE classid = 'pg_rewrite'::regclass AND objid = ANY (ARRAY(SELECT oid FROM pg_rewrite WHERE ev_class = ANY (relations)))) named
      WHERE refobjid NOT IN (SELECT objid FROM member) ORDER BY 1)), 'UTF8')), 'hex') AS stamp
  FROM own`;

const RECORDS_STAMP = `
  SELECT encode(sha256(convert_to(concat(ARRAY(SELECT name FROM layer ORDER BY 1), ARRAY(SELECT d::text FROM _definition d)), 'UTF8')), 'hex') AS reply`;

const MOST_REMEMBERED = 1000;

/** By connection, since another server may come to the same versions of other rows. */
const sound = new WeakMap<object, Set<string>>();

/** It changes with any table, constraint, index, view, function or trigger of the schema. */
export async function readStamp(session: Session, schema: string): Promise<string> {
  return (await session.rows<{ stamp: string }>(STAMP, [schema]))[0].stamp;
}

/** It changes with the definitions that the dataset should have. Requires: its tables are there. */
export const readRecordsStamp = (session: Session): Promise<string> => session.ask(RECORDS_STAMP);

/** Searches for faults, unless this connection has found none before. `stamp` must cover all that the search reads. */
export async function unlessSound<Fault>(
  session: Session,
  stamp: string,
  search: () => Promise<Fault[]>,
): Promise<Fault[]> {
  const known = sound.get(session.client) ?? new Set();
  if (known.has(stamp)) return [];
  const faults = await search();
  if (known.size >= MOST_REMEMBERED) known.clear();
  if (faults.length === 0) sound.set(session.client, known.add(stamp));
  return faults;
}
