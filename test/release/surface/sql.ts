/** The tables, views and functions that are not marked as internal, by the kinds of dataset that have them. */
import { unique } from "../../support/database.js";

const KINDS = { free: "L2.2D.2d", structured: "L5.2D.2d", "free 3D": "L2.3D.3d", "structured 3D": "L5.3D.3d" };

const PUBLIC = `
  SELECT CASE relkind WHEN 'r' THEN 'table ' ELSE 'view ' END || relname || ' (' || (
    SELECT string_agg(attname || ' ' || format_type(atttypid, atttypmod), ', ' ORDER BY attnum) FROM pg_attribute
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND col_description(c.oid, attnum) IS DISTINCT FROM 'internal') || ')' AS text
  FROM pg_class c WHERE relnamespace = $1::regnamespace AND relkind IN ('r', 'v') AND relname !~ '^_'
    AND obj_description(oid, 'pg_class') IS DISTINCT FROM 'internal'
  UNION ALL SELECT format('function %s(%s) -> %s', proname, pg_get_function_arguments(oid), pg_get_function_result(oid))
  FROM pg_proc WHERE pronamespace = $1::regnamespace AND proname !~ '^_'`;

/** Which names need quotes depends on the version of PostgreSQL. */
const publicIn = async (store, schema) =>
  (await store.sql(PUBLIC, [schema])).rows.map(({ text }) => text.replaceAll('"', "")).sort();

/** With a layer, and a network where there can be one, since those have views. */
async function example(store, kind) {
  const dataset = await store.create(unique(), { srid: 32633, profile: KINDS[kind] });
  const geometry = kind.endsWith("3D") ? "LINESTRING Z (0 0 0, 1 0 0)" : "LINESTRING(0 0, 1 0)";
  await dataset.edit({ operations: [{ op: "insert", layer: "example", geometry }] });
  if (kind === "structured") await dataset.network("example");
  return `topo_${dataset.name}`;
}

export async function describeSchemas(store) {
  const kindsOf = new Map();
  for (const kind of Object.keys(KINDS))
    for (const line of await publicIn(store, await example(store, kind)))
      kindsOf.set(line, [...(kindsOf.get(line) ?? []), kind]);
  const sections = new Map([["Schema topostore", await publicIn(store, "topostore")]]);
  for (const [line, kinds] of kindsOf) {
    const title = `Schema topo_NAME: ${kinds.join(", ")}`;
    sections.set(title, [...(sections.get(title) ?? []), line.replaceAll("32633", "SRID")]);
  }
  return [...sections.keys()]
    .sort()
    .map((title) => [title, ...sections.get(title)].join("\n  "))
    .join("\n\n");
}
