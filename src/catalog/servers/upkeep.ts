/** Keeps a hub and its servers in step. */
import { findDataset, lockName } from "../../db/catalogue.js";
import { adoptCrsRow, findCrsRow } from "../../db/crs-rows.js";
import { Database } from "../../db/database.js";
import { clearAbandoned } from "../../db/schema/hidden.js";
import { type Migrated, migrate } from "../../db/schema/migrate.js";
import type { Prepare } from "../../db/servers/directory.js";
import { type Problem, TopostoreError } from "../../problems/problem.js";
import { refreshRoutines } from "../definitions.js";

/** `catchUp` must not hold up the command that calls it. If a lock is in the way, the next command tries again. */
const LOCK_SECONDS = 1;

/** For a failure of one server, which is to be reported. A fault of the program is thrown again. */
export function problemOf(error: unknown): Problem {
  if (error instanceof TopostoreError) return error.toJSON();
  throw error;
}

/** What every database gets before it is used. */
export async function prepareDatabase(database: Database): Promise<Migrated> {
  const migrated = await migrate(database, { afterwards: (session) => refreshRoutines(database, session) });
  await clearAbandoned(database);
  return migrated;
}

export const prepareServer: Prepare = async (connector) => {
  const database = new Database(connector);
  return { migrated: await prepareDatabase(database), postgis: database.postgis };
};

/**
 * Tells the hub what it has missed of a dataset on a server: after a crash, a migration, or an edit in a caller's transaction.
 * Returns what kept it from that. For a dataset that is not known to be on a server it does nothing.
 */
export async function catchUp(database: Database, name: string): Promise<Problem | undefined> {
  const { server } = database.directory.siteOf(name);
  if (server === undefined) return undefined;
  const [own, { isBehind }] = [database.origin.on(server), await import("../../db/servers/publish.js")];
  try {
    if (!(await own.read(undefined, (session) => isBehind(session, name)))) return undefined;
    await own.write(
      name,
      async (session) => {
        await lockName(session, name);
        session.hasReshaped = true;
      },
      LOCK_SECONDS,
    );
    return undefined;
  } catch (error) {
    return problemOf(error);
  }
}

/** A new dataset takes its name on the hub before its server commits. After a failure, this frees the name unless the dataset exists. */
export async function releaseName(database: Database, name: string): Promise<void> {
  await database.directory.locate(name).then(() => catchUp(database, name), problemOf);
}

/** The same database, for work on a server that a user has named. */
export async function onServer(database: Database, server: string): Promise<Database> {
  const own = database.on(server);
  await own.site.refresh();
  return own;
}

export const describePlace = (server: string | null | undefined): string =>
  server ? `the server "${server}"` : "the hub";

/** The database for work that may make a dataset. With `server`, it makes it there, and refuses one that is elsewhere. */
export async function placing(
  database: Database,
  name: string,
  { server, srid }: { server?: string; srid?: number },
): Promise<Database> {
  const { directory } = database;
  if (server !== undefined || directory.siteOf(name).server) await directory.locate(name);
  if (server === undefined) return database.at(name);
  const own = (await onServer(database, server)).at(name);
  if (directory.siteOf(name) !== own.site) await refuseExisting(database, name);
  const system = srid && (await database.read(undefined, (hub) => findCrsRow(hub, srid)));
  if (system) await own.origin.on(server).write(undefined, (session) => adoptCrsRow(session, system));
  return own;
}

async function refuseExisting(database: Database, name: string): Promise<void> {
  await catchUp(database, name);
  if (!(await database.at(name).read(undefined, (session) => findDataset(session, name)))) return;
  const place = describePlace(database.directory.siteOf(name).server);
  throw new TopostoreError("dataset-exists", `dataset "${name}" exists already, on ${place}`, {
    hint: 'To import into it, leave out --server. To take it to another server, use "topostore move".',
  });
}
