/** Reads a dataset's tables, constraints and indexes from pg_catalog. */
import type { Layout } from "../../profiles/storage.js";
import type { Session } from "../session.js";
import { expectedNames, expectedObjects, labelOf, ROUTINE_KINDS, type SchemaObject } from "./manifest.js";

const TABLE_OBJECTS = `
  WITH own AS MATERIALIZED (SELECT oid, relname FROM pg_class WHERE relname = ANY ($2) AND relnamespace = to_regnamespace($1) AND relkind = 'r'),
  object (kind, oid, owner, name, numbers, variant) AS (
    SELECT 'table', oid, oid, relname, '{}'::smallint[], NULL::text FROM own
    UNION ALL SELECT CASE contype WHEN 'p' THEN 'primary key' WHEN 'u' THEN 'unique key' WHEN 'f' THEN 'foreign key' ELSE 'check' END,
      c.oid, own.oid, relname, conkey, (SELECT relname FROM pg_class WHERE oid = confrelid)
    FROM own JOIN pg_constraint c ON conrelid = own.oid
    WHERE contype IN ('p', 'u', 'f', 'c') AND convalidated AND NOT EXISTS (SELECT FROM pg_trigger WHERE tgconstraint = c.oid AND tgenabled NOT IN ('O', 'A'))
    UNION ALL SELECT 'index', indexrelid, oid, relname, indkey::smallint[],
      array_to_string(ARRAY(SELECT (SELECT opcname FROM pg_opclass WHERE oid = class) FROM unnest(indclass) class), ', ')
    FROM own JOIN pg_index ON indrelid = oid WHERE indisvalid
    UNION ALL SELECT 'not-null constraint', oid, oid, relname, ARRAY[attnum], NULL FROM own JOIN pg_attribute ON attrelid = oid WHERE attnotnull AND attnum > 0)
  SELECT kind, oid, name, variant, array_to_string(ARRAY(
    SELECT (SELECT attname FROM pg_attribute WHERE (attrelid, attnum) = (owner, n)) FROM unnest(numbers) n), ', ') AS detail FROM object`;

/** Those of some tables. A constraint or an index goes by its columns, whatever it is called. One that is switched off is left out. */
export const listTableObjects = (
  session: Session,
  schema: string,
  tables: string[],
): Promise<(SchemaObject & { oid: number })[]> => session.rows(TABLE_OBJECTS, [schema, tables]);

/** Of a table that is missing, nothing else is listed. */
export async function findMissingObjects(session: Session, schema: string, layout: Layout): Promise<SchemaObject[]> {
  const objects = await listTableObjects(session, schema, expectedNames(["table"], layout));
  const [labels, tables] = [new Set(objects.map(labelOf)), new Set(objects.map(({ name }) => name))];
  return expectedObjects(layout)
    .filter(({ kind, name }) => !ROUTINE_KINDS.includes(kind) && (kind === "table" || tables.has(name)))
    .filter((object) => !labels.has(labelOf(object)));
}
