/** Makes, proves and removes the copies of a dataset, and has the hub point at one. Each function is part of one transaction. */
import pg from "pg";
import { inspect } from "../../../audit/inspect.js";
import { dropSchema } from "../../../catalog/datasets.js";
import { describePlace } from "../../../catalog/servers/upkeep.js";
import { lockName, requireDataset } from "../../../db/catalogue.js";
import { PASS_FENCE } from "../../../db/schema/migrate.js";
import { schemaOf } from "../../../db/schema/tables.js";
import { asOwner, publish } from "../../../db/servers/publish.js";
import type { Session } from "../../../db/session.js";
import type { InputFile } from "../../../files/input-file.js";
import { isError, TopostoreError } from "../../../problems/problem.js";
import { loadDump } from "../restore.js";
import { setFence } from "./fence.js";
import { givePrivileges, type Privilege, readingOnly } from "./privileges.js";

/** Has the hub's foreign tables while the dataset's own are made under their name. Nobody else sees it. */
const ASIDE = "moving-";

/** Whether this database has the dataset behind a fence. Undefined if it has none of that name. */
export async function isFenced(session: Session, name: string): Promise<boolean | undefined> {
  const query = 'SELECT is_moving AS "isMoving" FROM topostore.dataset WHERE name = $1';
  return (await session.rows<{ isMoving: boolean }>(query, [name]))[0]?.isMoving;
}

/** Removes a copy that is fenced, and never one that may have been written. */
export async function removeCopy(session: Session, name: string): Promise<void> {
  await lockName(session, name);
  if (!(await isFenced(session, name))) return;
  await dropSchema(session, name, false);
  await session.rows("DELETE FROM topostore.dataset WHERE name = $1", [name]);
}

/** The copy is fenced from the start, and fails unless it passes the audit. */
export async function makeCopy(
  session: Session,
  name: string,
  dump: InputFile,
  privileges: Privilege[],
): Promise<void> {
  await loadDump(session, name, dump, { keepsSrid: true });
  await session.run(`UPDATE _audit_attempt SET finished = clock_timestamp(), failure = 'the dataset was moved before the audit ended'
    WHERE finished IS NULL`);
  await session.rows("SELECT _share($1)", [await givePrivileges(session, name, privileges)]);
  await setFence(session, name, true);
  await session.checkKeys();
  const errors = (await inspect(session, await requireDataset(session, name), { near: 0 })).findings.filter(isError);
  if (errors.length === 0) return;
  throw new TopostoreError(
    "needs-repair",
    `the copy on ${describePlace(session.server)} fails its audit: ${errors[0].message}`,
    {
      hint: `The dataset stays where it was. Run "topostore audit ${name}", and mend what that finds.`,
      findings: errors,
    },
  );
}

/** On the hub the copy takes the place of the foreign tables, so to commit it is to switch. */
export async function makeCopyOnHub(
  hub: Session,
  name: string,
  dump: InputFile,
  privileges: Privilege[],
): Promise<void> {
  await lockName(hub, name);
  await hub.rows("DELETE FROM topostore._location WHERE dataset = $1", [name]);
  const [schema, aside] = [name, ASIDE + name].map((one) => pg.escapeIdentifier(schemaOf(one)));
  await hub.run(`ALTER SCHEMA ${schema} RENAME TO ${aside}`);
  await asOwner(hub, () => makeCopy(hub, name, dump, privileges));
  // No reader waits for the new tables, so it is worth waiting for those of the old ones.
  hub.excludesReaders = false;
  await dropSchema(hub, ASIDE + name, false);
}

const LAST_FATE = "SELECT coalesce(max(id), 0) AS id FROM topostore._layer_fate WHERE dataset = $1";

/** Puts foreign tables for this server's copy in the place of whatever the hub has. Requires: the move is recorded, so that no user's grant ends. */
export async function pointHubAt(session: Session, name: string, privileges: Privilege[]): Promise<void> {
  const [{ id }] = await session.rows<{ id: number }>(LAST_FATE, [name]);
  const hub = await session.hub();
  await lockName(hub, name);
  await hub.run(PASS_FENCE);
  await dropSchema(hub, name, false);
  await hub.rows("DELETE FROM topostore.dataset WHERE name = $1", [name]);
  await hub.rows("DELETE FROM topostore._location WHERE dataset = $1", [name]);
  await hub.rows("INSERT INTO topostore._location (dataset, server, followed) VALUES ($1, $2, $3)", [
    name,
    session.server,
    id,
  ]);
  await publish(session, name);
  await givePrivileges(hub, name, readingOnly(privileges));
}
