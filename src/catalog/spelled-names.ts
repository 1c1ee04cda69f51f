/**
 * Users' views, indexes, constraints and policies that have a layer or a field as text, as in `properties ->> 'use'`.
 * PostgreSQL knows of no dependency there, so after a rename they would match nothing, without a word.
 */
import { findAdditions } from "../db/schema/additions.js";
import type { Session } from "../db/session.js";
import { readLayers } from "./layers.js";

/** A view that reads only the views of layers depends on their columns, and so follows a rename. */
const OBJECTS = `
  WITH ours AS MATERIALIZED (
    SELECT classid, objid, relname FROM pg_depend LEFT JOIN pg_class c ON (c.tableoid, c.oid) = (classid, objid)
    WHERE (refclassid, refobjid) = ('pg_namespace'::regclass, current_schema()::regnamespace)),
  readers AS MATERIALIZED (
    SELECT DISTINCT ev_class AS oid FROM ours JOIN pg_depend d ON (refclassid, refobjid) = (ours.classid, ours.objid)
    JOIN pg_rewrite r ON (r.tableoid, r.oid) = (d.classid, d.objid)
    WHERE relname IS NULL OR (relname !~ '^(layer|retired)_' AND ev_class <> ours.objid)
    EXCEPT SELECT objid FROM ours WHERE relname IN (SELECT name FROM _definition)),
  found (class, oid, definition) AS (
    SELECT 'pg_class'::regclass, oid, pg_get_viewdef(oid) FROM readers
    UNION ALL SELECT 'pg_class', indexrelid, pg_get_indexdef(indexrelid) FROM pg_index WHERE indexrelid = ANY ($1::oid[])
    UNION ALL SELECT 'pg_constraint', oid, pg_get_constraintdef(oid) FROM pg_constraint WHERE oid = ANY ($1::oid[])
    UNION ALL SELECT 'pg_policy', oid, concat(pg_get_expr(polqual, polrelid), ' ', pg_get_expr(polwithcheck, polrelid))
    FROM pg_policy JOIN ours ON objid = polrelid)
  SELECT type || ' ' || identity AS name, definition FROM found, pg_identify_object(class, oid, 0) WHERE definition IS NOT NULL ORDER BY 1`;

/** The texts in SQL, and the words of those that are arrays, JSON or paths. */
function textsIn(sql: string): string[] {
  const texts = [...sql.matchAll(/"[^"]*"|'((?:[^']|'')*)'/g)].flatMap(([, text]) => text?.replaceAll("''", "'") ?? []);
  return texts.flatMap((text) => (/^[{$]/.test(text) ? text.split(/[{}[\]",:$.]+/).map((word) => word.trim()) : text));
}

/** Each as `index topo_city.my_numbers`. One that names only other layers means their field. */
export async function findSpellers(session: Session, layer: string, field?: string): Promise<string[]> {
  const additions = await findAdditions(session, await session.ask("SELECT current_schema() AS reply"));
  const objects = await session.rows<{ name: string; definition: string }>(OBJECTS, [additions.map(({ oid }) => oid)]);
  const layers = objects.length > 0 ? await readLayers(session) : [];
  const spells = (definition: string): boolean => {
    const texts = textsIn(definition);
    const named = layers.map(({ name }) => name).filter((name) => texts.some((text) => text.split("/")[0] === name));
    if (field === undefined) return named.includes(layer);
    const mayBeOurs = named.length === 0 || named.includes(layer);
    return mayBeOurs && /\bproperties\b|\bnetwork\(/.test(definition) && texts.includes(field);
  };
  return objects.filter(({ definition }) => spells(definition)).map(({ name }) => name);
}
