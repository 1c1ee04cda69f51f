/** Makes an empty topology of PostGIS, ready for a bulk copy. */

import { crsOfLabel, registerCrs } from "../../../catalog/crs/systems.js";
import { findDependents } from "../../../catalog/dependents.js";
import { isDatabaseError } from "../../../db/errors.js";
import { listTopologies, qualified, useOwnPath } from "../../../db/postgis.js";
import { withRowIdentity } from "../../../db/schema/replica-identity.js";
import type { Session } from "../../../db/session.js";
import { exclusively } from "../../../db/waiting/exclusive.js";
import type { Crs } from "../../../geometry/crs/system.js";
import { TopostoreError } from "../../../problems/problem.js";
import { listSome } from "../../../problems/wording.js";

export const PRIMITIVE_TABLES = ["face", "node", "edge_data", "relation"];

/** PostGIS would drop whatever depends on it, and the columns of its layers elsewhere. */
async function dropTopology(session: Session, name: string): Promise<void> {
  const layers = await session.rows<{ schema: string; table: string }>(
    `SELECT schema_name AS schema, table_name AS "table" FROM topology.layer JOIN topology.topology t ON t.id = topology_id WHERE t.name = $1`,
    [name],
  );
  const own = [...PRIMITIVE_TABLES, "edge", ...layers.flatMap(({ schema, table }) => (schema === name ? table : []))];
  const others = [
    ...layers.flatMap(({ schema, table }) => (schema === name ? [] : `table ${schema}.${table}`)),
    ...(await findDependents(session, name, own)),
  ];
  if (others.length > 0)
    throw new TopostoreError("dataset-in-use", `topology "${name}" is used by ${listSome(others)}`, {
      hint: "Drop those first, or choose another name.",
    });
  const refusal = `topology "${name}" cannot be replaced while a transaction is using it`;
  await exclusively(session, { refusal, relations: own.map((table) => qualified(name, table)) }, async () => {
    await withRowIdentity(session, () => session.rows("SELECT topology.DropTopology($1)", [name]), name);
  });
}

/** Returns the SRID that the system has in this database. */
export async function createTopology(session: Session, name: string, crs: Crs, overwrite: boolean): Promise<number> {
  await session.run(
    "SET LOCAL search_path TO DEFAULT; SET LOCAL maintenance_work_mem = '128MB'; SET LOCAL work_mem = '64MB'",
  );
  await session.run("CREATE EXTENSION IF NOT EXISTS postgis_topology CASCADE").catch((cause: unknown) => {
    if (!isDatabaseError(cause)) throw cause;
    throw new TopostoreError("database-error", `PostGIS Topology cannot be switched on: ${cause.message}`, {
      hint: "Have it installed, and have a superuser run: CREATE EXTENSION postgis_topology CASCADE",
      cause,
    });
  });
  await useOwnPath(session);
  const isTopology = (await listTopologies(session)).includes(name);
  if (isTopology && overwrite) await dropTopology(session, name);
  else if ((await session.rows("SELECT FROM pg_namespace WHERE nspname = $1", [name])).length > 0) {
    throw new TopostoreError(
      "file-exists",
      `the database has a ${isTopology ? "topology" : "schema"} "${name}" already`,
      {
        hint: isTopology ? "Pass --overwrite to replace it." : "Choose another name.",
      },
    );
  }
  const srid =
    crs.label.kind === "none" ? 0 : await registerCrs(session, await crsOfLabel(session, crs.label, "the dataset"));
  await session.rows("SELECT topology.CreateTopology($1::varchar, $2::integer)", [name, srid]);
  return srid;
}

/** Takes away the keys, indexes and the trigger that would be kept row by row. Returns the SQL that puts them back. */
export async function dropKeys(session: Session, name: string): Promise<string> {
  const steps = await session.rows<{ drop: string; add: string }>(
    `WITH own AS (SELECT oid FROM pg_class WHERE relnamespace = $1::regnamespace AND relkind = 'r')
     SELECT format('ALTER TABLE %s DROP CONSTRAINT %I;', conrelid::regclass, conname) AS drop,
       format('ALTER TABLE %s ADD CONSTRAINT %I %s;', conrelid::regclass, conname, pg_get_constraintdef(oid)) AS add, contype <> 'f' AS later
     FROM pg_constraint WHERE conrelid IN (TABLE own) AND contype IN ('p', 'u', 'f')
     UNION ALL SELECT format('DROP INDEX %s;', indexrelid::regclass), pg_get_indexdef(indexrelid) || ';', true
     FROM pg_index WHERE indrelid IN (TABLE own) AND NOT indisunique
     UNION ALL SELECT format('ALTER TABLE %s DISABLE TRIGGER USER;', oid::regclass), format('ALTER TABLE %s ENABLE TRIGGER USER;', oid::regclass), true
     FROM own ORDER BY later`,
    [qualified(name)],
  );
  await session.run(steps.map(({ drop }) => drop).join(""));
  return steps
    .map(({ add }) => add)
    .reverse()
    .join("");
}
