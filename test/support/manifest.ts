/** Runs the files in sql/ in a schema that nobody sees, and writes down what pg_catalog then holds. */

import { routinesSql, tablesSql } from "../../src/catalog/schema.js";
import { listObjects } from "../../src/db/schema/definitions/catalog.js";
import { keyScript, LAYOUTS } from "../../src/db/schema/scripts.js";
import { listTableObjects } from "../../src/db/schema/table-objects.js";
import { unique } from "./database.js";

export const PROFILES = { free: "L2.2D.2d", planar: "L5.2D.2d", free3d: "L2.3D.3d", solid: "L5.3D.3d" };

const TABLES = "SELECT relname FROM pg_class WHERE relnamespace = $1::regnamespace AND relkind = 'r' ORDER BY oid";

/** An index that a key has made for itself gets no statement. The drop names its schema, or it could find a user's index further along the path. */
const STATEMENTS = `
  SELECT oid, format('ALTER TABLE %1$s DROP CONSTRAINT IF EXISTS %2$I; ALTER TABLE %1$s ADD CONSTRAINT %2$I %3$s',
    conrelid::regclass, conname, pg_get_constraintdef(oid, true)) AS statement
  FROM pg_constraint WHERE oid = ANY ($1::oid[])
  UNION ALL SELECT indexrelid, format($f$DO $$ BEGIN EXECUTE format('DROP INDEX IF EXISTS %%I.%s', current_schema()); END $$; %s$f$,
    indexrelid::regclass, pg_get_indexdef(indexrelid, 0, true))
  FROM pg_index WHERE indexrelid = ANY ($1::oid[])
    AND NOT EXISTS (SELECT FROM pg_constraint WHERE conindid = indexrelid AND conrelid = indrelid AND contype <> 'f')`;

const COLUMNS = `
  SELECT relname AS relation, relkind = 'v' AS "isView", attname AS name, format_type(atttypid, NULL) AS type,
    attnotnull AS "isRequired", atthasdef OR attidentity <> '' AS "isGenerated",
    relname ~ '^_' OR 'internal' = ANY (array_remove(ARRAY[col_description(c.oid, attnum), obj_description(c.oid, 'pg_class')], NULL)) AS "isInternal",
    ARRAY(SELECT pg_get_constraintdef(oid, true) FROM pg_constraint WHERE (conrelid, contype, conkey) = (c.oid, 'c', ARRAY[attnum])) AS checks
  FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
  WHERE relnamespace = $1::regnamespace AND relkind IN ('r', 'v') AND attnum > 0 AND NOT attisdropped ORDER BY relname, attnum`;

const alphabetically = (a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1);

async function readTableObjects(session, schema, tables) {
  const found = await listTableObjects(session, schema, tables);
  const statements = await session.rows(STATEMENTS, [found.map(({ oid }) => oid)]);
  const statementOf = ({ kind, oid, name, detail }) =>
    kind === "not-null constraint"
      ? `ALTER TABLE ${name} ALTER ${detail} SET NOT NULL`
      : statements.find((row) => row.oid === oid)?.statement;
  const parts = found.flatMap((object) => {
    const { kind, name, detail, variant } = object;
    const statement = statementOf(object);
    return statement ? { kind, name, detail, variant: variant ?? undefined, statement } : [];
  });
  return [...tables.map((name) => ({ kind: "table", name, detail: "" })), ...parts.sort(alphabetically)];
}

/** It does not create a dataset, since that needs the manifest which is to be renewed. */
function readLayout(database, layout) {
  const z = layout === "free" || layout === "planar" ? "none" : "loose";
  const settings = { srid: 0, resolution: 1e-6, tolerance: 0, planarity: 0.01, z_tolerance: 0.001 };
  const dataset = { name: unique(), profile: PROFILES[layout], z, ...settings };
  const schema = `topo_${dataset.name}`;
  return database.write(dataset.name, async (session) => {
    await session.run(`SAVEPOINT unseen; CREATE SCHEMA ${schema}; ${tablesSql(dataset)}`);
    const tables = (await session.rows(TABLES, [schema])).map(({ relname }) => relname);
    await session.run(await routinesSql(session, dataset, tables));
    await session.run(LAYOUTS[layout].tables.map(keyScript).join("\n"));
    const routines = (await listObjects(session)).sort((a, b) => a.oid - b.oid);
    const objects = [
      ...(await readTableObjects(session, schema, tables)),
      ...routines.map(({ kind, name, detail }) => ({ kind, name, detail })),
    ];
    const columns = await session.rows(COLUMNS, [schema]);
    await session.run("ROLLBACK TO unseen");
    return { layout, objects, columns };
  });
}

/** The schema objects and the columns of each layout, and the columns of the catalogue. */
export async function readSchemas(database) {
  const layouts = [];
  for (const layout of Object.keys(LAYOUTS)) layouts.push(await readLayout(database, layout));
  const columns = await database.read(undefined, (session) => session.rows(COLUMNS, ["topostore"]));
  return { layouts, catalogue: columns.map((column) => ({ ...column, relation: `topostore.${column.relation}` })) };
}

export const writeManifest = ({ layouts }) =>
  layouts.flatMap(({ layout, objects }) => objects.map((one) => `${JSON.stringify({ layout, ...one })}\n`)).join("");
