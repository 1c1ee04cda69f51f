/** The schema in which a dataset's drafts look like the dataset. sql/drafts/00_states.sql says how. */

import pg from "pg";
import { draftScript } from "../../db/schema/scripts.js";
import { type DatasetRow, draftSchemaOf, schemaOf } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { storageOf } from "../../profiles/storage.js";
import { fillIn } from "../schema.js";
import { refreshAllViews } from "./views.js";

const PLACEMENTS = `UNION ALL SELECT id, NULL::text, NULL::text, NULL::integer, NULL::jsonb, geom, NULL::text, loans, seal, curves, curved, geom,
  true, NULL::bigint, 1::bigint, 9223372036854775807 FROM`;

const hasDraftSchema = async (session: Session, dataset: string): Promise<boolean> =>
  (await session.rows("SELECT FROM pg_namespace WHERE nspname = $1", [draftSchemaOf(dataset)])).length > 0;

export async function ensureDraftSchema(session: Session, dataset: DatasetRow): Promise<void> {
  if (!(await hasDraftSchema(session, dataset.name))) await applyDraftRoutines(session, dataset);
}

/** Makes it again, with the drafts' views, if the dataset has ever had a draft. */
export async function refreshDraftSchema(session: Session, dataset: DatasetRow): Promise<void> {
  const isNeeded = (await session.rows("SELECT FROM draft LIMIT 1")).length > 0;
  if (!isNeeded) return;
  await applyDraftRoutines(session, dataset);
  await refreshAllViews(session, dataset.name);
}

/** In words. A backup of just the dataset's own schema lacks it. */
export async function findMissingDraftSchema(session: Session, dataset: string): Promise<string[]> {
  const schema = draftSchemaOf(dataset);
  const lacking = await session.rows("SELECT FROM draft WHERE to_regclass($1) IS NULL LIMIT 1", [`${schema}.feature`]);
  return lacking.map(() => `the views of the schema ${schema}`);
}

/** Makes the schema, or brings it up to date. All of it belongs to the dataset's owner, whoever makes it. */
async function applyDraftRoutines(session: Session, dataset: DatasetRow): Promise<void> {
  const [own, drafts] = [schemaOf(dataset.name), draftSchemaOf(dataset.name)].map(pg.escapeIdentifier);
  const { name, layout } = storageOf(dataset);
  const placements = name === "planar" ? `${PLACEMENTS} ${own}.placement` : "";
  const values = { own, drafts, placements, planar: String(name === "planar"), datasetrow: "_as_seen(to_jsonb(d))" };
  const script = await fillIn(session, dataset, draftScript(layout), values);
  const [{ owner, role, path }] = await session.rows<Record<"owner" | "role" | "path", string>>(
    `SELECT nspowner::regrole::text AS owner, current_setting('role') AS role, current_setting('search_path') AS path
     FROM pg_namespace WHERE nspname = $1`,
    [schemaOf(dataset.name)],
  );
  await session.run(`
    CREATE SCHEMA IF NOT EXISTS ${drafts} AUTHORIZATION ${owner};
    SET LOCAL ROLE ${owner}; SET LOCAL search_path = ${drafts}, ${path}; SET LOCAL check_function_bodies = off;
    ${script}
    GRANT USAGE ON SCHEMA ${drafts} TO PUBLIC; GRANT SELECT ON ALL TABLES IN SCHEMA ${drafts} TO PUBLIC; GRANT UPDATE ON changeset TO PUBLIC;
    SET LOCAL search_path = ${path}; SET LOCAL role = ${pg.escapeLiteral(role)}`);
}

export const dropDraftSchema = (session: Session, dataset: string): Promise<void> =>
  session.run(`DROP SCHEMA IF EXISTS ${pg.escapeIdentifier(draftSchemaOf(dataset))} CASCADE`);
