/** Makes a dataset's views, functions and guards again, for a repair and after a migration. */

import type { Database } from "../db/database.js";
import { isDatabaseError } from "../db/errors.js";
import { listObjects } from "../db/schema/definitions/catalog.js";
import type { DefinitionFault } from "../db/schema/definitions/faults.js";
import { type DatasetRow, schemaOf } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { exclusively } from "../db/waiting/exclusive.js";
import { TopostoreError } from "../problems/problem.js";
import { refreshDraftSchema } from "./drafts/schema.js";
import { createView, readLayers, viewsOf } from "./layers.js";
import { listNetworks, saveNetwork } from "./networks.js";
import { replaceObjects } from "./replace-objects.js";
import { applyRoutines } from "./schema.js";

/** Throws `cannot-repair` if something of a user's stands in the way. */
export function restoreDefinitions(session: Session, dataset: DatasetRow, faults: DefinitionFault[]): Promise<void> {
  return remake(session, dataset, new Set(faults.map(({ name }) => name)));
}

/** Views, functions and guards are not migrated but replaced, after any migration. */
export async function refreshRoutines(database: Database, session: Session): Promise<void> {
  for (const dataset of await session.db.selectFrom("topostore.dataset").selectAll().execute()) {
    if ((await session.rows("SELECT FROM pg_namespace WHERE nspname = $1", [schemaOf(dataset.name)])).length === 0)
      continue;
    await session.run(database.writeSettings(dataset.name));
    const failure = await session.attempt(() => remake(session, dataset), isDamage);
    // One damaged dataset must not lock everyone out of the others.
    if (failure) await suspendEdits(session, dataset);
  }
}

/** Routines from before a migration would not keep its tables. The audit finds this stand-in, and a repair replaces it. */
function suspendEdits(session: Session, { name }: DatasetRow): Promise<void> {
  return session.run(`
    CREATE OR REPLACE FUNCTION _edit_begin(
      dataset_name text, wanted_key text, layers text[], keys text[], node_ids bigint[], operation text, boxes double precision[]
    ) RETURNS text LANGUAGE plpgsql AS $$ BEGIN
      RAISE EXCEPTION USING ERRCODE = 'TS002', DETAIL = 'needs-repair',
        MESSAGE = 'dataset "${name}" was damaged when it was migrated, so its views and functions are out of date',
        HINT = 'Nothing was changed. Run "topostore repair ${name} --apply".';
    END $$`);
}

/** A missing table, column or coordinate system, or something of a user's that is in the way. */
const isDamage = (error: unknown): boolean =>
  error instanceof TopostoreError
    ? ["cannot-repair", "unknown-crs"].includes(error.code)
    : isDatabaseError(error) && ["42P01", "42703"].includes(error.code ?? "");

/** Makes all routines, and of the views of layers and networks those in `only`, by default all that there should be. */
async function remake(session: Session, dataset: DatasetRow, only?: Set<string>): Promise<void> {
  const layers = (await readLayers(session)).filter((layer) => viewsOf(layer).some((view) => only?.has(view) ?? true));
  const networks = (await listNetworks(session, !!only)).filter(({ name }) => only?.has(`network_${name}`) ?? true);
  const before = await listObjects(session);
  const make = async (): Promise<void> => {
    await applyRoutines(session, dataset);
    for (const layer of layers) await createView(session, layer);
    for (const network of networks) await saveNetwork(session, network);
  };
  const refusal = `the views of "${dataset.name}" cannot be replaced while a transaction is reading one`;
  await exclusively(session, { refusal, relations: [] }, () => replaceObjects(session, make));
  await refreshDraftSchema(session, dataset);
  await handOver(
    session,
    before.map(({ oid }) => oid),
  );
}

/** What a superuser has made goes to the schema's owner, who could not replace it later otherwise. `older` are the oids to leave alone. */
async function handOver(session: Session, older: number[]): Promise<void> {
  const commands = await session.rows<{ command: string }>(
    `SELECT format('ALTER %s OWNER TO %s', object, nspowner::regrole) AS command FROM pg_namespace n, LATERAL (
       SELECT 'VIEW ' || oid::regclass, oid, relowner FROM pg_class WHERE relnamespace = n.oid AND relkind = 'v'
       UNION ALL SELECT 'FUNCTION ' || oid::regprocedure, oid, proowner FROM pg_proc WHERE pronamespace = n.oid) made (object, id, owner)
     WHERE nspname = current_schema() AND id <> ALL ($1::oid[]) AND owner <> nspowner AND pg_has_role(nspowner, 'MEMBER')`,
    [older],
  );
  for (const { command } of commands) await session.run(command);
}
