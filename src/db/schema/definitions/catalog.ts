/** Reads the views, functions and triggers of the dataset's schema from pg_catalog. */
import { createHash } from "node:crypto";
import { isLockFailure } from "../../errors.js";
import type { Session } from "../../session.js";
import type { SchemaObject } from "../manifest.js";
import { canonicalSql } from "./canonical-sql.js";

export interface StoredObject extends SchemaObject {
  oid: number;
  /** Where its row of the catalog is. Replacing the object moves the row. */
  place: string;
}

export interface Definition extends StoredObject {
  /** A view's columns, each a name, a type and its modifier, or a function's arguments and result. `CREATE OR REPLACE` cannot change these. */
  signature: string[][];
  /** False for a trigger that is switched off. */
  isOn: boolean;
  /** The same on every version of PostgreSQL, and whatever the dataset is called. */
  checksum: string;
}

/** They are part of a function's label, which must not depend on the settings of whoever reads it. */
const ARGUMENT_TYPES = `replace(oidvectortypes(proargtypes), CASE current_setting('quote_all_identifiers') WHEN 'on' THEN '"' ELSE '' END, '')`;

/** pg_depend has an index by schema, which pg_class and pg_proc lack. */
const OBJECTS = `
  WITH member AS MATERIALIZED (
    SELECT classid, objid FROM pg_depend WHERE (refclassid, refobjid) = ('pg_namespace'::regclass, current_schema()::regnamespace)),
  relation AS MATERIALIZED (SELECT c.oid, relname, relkind FROM member JOIN pg_class c ON (c.tableoid, c.oid) = (classid, objid)),
  object (kind, name, detail, oid, place, replacer) AS (
    SELECT 'view', relname::text, '', c.oid, r.ctid::text, r.xmax
    FROM relation c JOIN pg_rewrite r ON (ev_class, rulename) = (c.oid, '_RETURN') WHERE relkind = 'v'
    UNION ALL SELECT 'function', proname, ${ARGUMENT_TYPES}, p.oid, p.ctid::text, p.xmax
    FROM member JOIN pg_proc p ON (p.tableoid, p.oid) = (classid, objid) WHERE prokind = 'f'
    UNION ALL SELECT CASE tgname WHEN 'guard' THEN 'guard' ELSE 'trigger' END, relname, tgname, t.oid, t.ctid::text, t.xmax
    FROM relation c JOIN pg_trigger t ON tgrelid = c.oid WHERE NOT tgisinternal)`;

/** `source` is kept as it was written. `parsed` is SQL that the server prints from a parse tree. */
const DEFINITIONS = `${OBJECTS}
  SELECT kind, name, detail, o.oid, place, current_schema() AS schema, coalesce(t.tgenabled IN ('O', 'A'), true) AS "isOn",
    to_json(CASE kind
      WHEN 'view' THEN ARRAY(
        SELECT ARRAY[attname::text, format_type(atttypid, atttypmod), atttypmod::text] FROM pg_attribute WHERE attrelid = o.oid AND attnum > 0 ORDER BY attnum)
      WHEN 'function' THEN ARRAY[ARRAY[pg_get_function_arguments(o.oid), pg_get_function_result(o.oid)]] ELSE '{}' END)::text AS signature,
    sha256(convert_to(replace(p.prosrc, chr(13), ''), 'UTF8')) AS source,
    concat_ws(' ', (SELECT lanname FROM pg_language WHERE oid = prolang), provolatile, proparallel, proisstrict, prosecdef,
      array_to_string(proconfig, ' ')) AS settings,
    CASE kind WHEN 'view' THEN pg_get_viewdef(o.oid) WHEN 'function' THEN pg_get_function_sqlbody(o.oid) ELSE pg_get_triggerdef(o.oid) END AS parsed
  FROM object o LEFT JOIN pg_proc p ON (kind, p.oid) = ('function', o.oid) LEFT JOIN pg_trigger t ON kind IN ('guard', 'trigger') AND t.oid = o.oid
  WHERE o.oid = ANY ($1::oid[])`;

interface Printed extends Omit<Definition, "signature" | "checksum"> {
  schema: string;
  signature: string;
  source: Buffer | null;
  settings: string;
  parsed: string | null;
}

/** All of them, also those that users keep in the schema. */
export const listObjects = (session: Session): Promise<StoredObject[]> =>
  session.rows(`${OBJECTS} SELECT kind, name, detail, oid, place FROM object`);

export async function readDefinitions(session: Session, objects: StoredObject[]): Promise<Definition[]> {
  const rows = await print(session, objects);
  return rows.map(({ schema, source, settings, parsed, ...object }) => {
    const signature: string[][] = JSON.parse(object.signature);
    const columns = signature.map(([name, type]) =>
      object.kind === "view" ? `"${name.replaceAll('"', '""')}" ${type}` : `${name} ${type}`,
    );
    const texts = [columns.join(), settings, parsed ?? ""].map((text) => canonicalSql(text, schema));
    const checksum = createHash("sha256")
      .update(source ?? "")
      .update(texts.join("\n"))
      .digest("hex");
    return { ...object, signature, checksum };
  });
}

/**
 * Printing a view locks it and what it reads, so the locks are rolled back at once: no editor could add a field otherwise.
 * A writer that holds one view may want another, so they are also let go while it waits, sooner than a deadlock is declared.
 */
async function print(session: Session, objects: StoredObject[]): Promise<Printed[]> {
  const seconds = await session.ask("SELECT extract(epoch FROM current_setting('lock_timeout')::interval) AS reply");
  const deadline = Date.now() + 1000 * (Number(seconds) || Number.POSITIVE_INFINITY);
  for (;;) {
    await session.run("SAVEPOINT printing; SET LOCAL lock_timeout = 100");
    const rows = await session
      .rows<Printed>(DEFINITIONS, [objects.map(({ oid }) => oid)])
      .catch((error: unknown) => (isLockFailure(error) && Date.now() < deadline ? undefined : Promise.reject(error)));
    await session.run("ROLLBACK TO printing; RELEASE printing");
    if (rows) return rows;
  }
}

/**
 * The objects that a transaction has replaced or dropped since this one's snapshot. The server prints those as they are
 * now, while `_definition` still reads as it was. pg_xact_status wants the epoch of an id, which the snapshot supplies.
 */
export const listSuperseded = (session: Session): Promise<SchemaObject[]> =>
  session.rows(`${OBJECTS}
    SELECT kind, name, detail FROM object, (SELECT pg_snapshot_xmax(pg_current_snapshot())::text::bigint) horizon (id)
    WHERE CASE WHEN replacer::text <> '0'
      THEN pg_xact_status((id + (replacer::text::bigint - id)::bit(32)::integer)::text::xid8) = 'committed' END`);
