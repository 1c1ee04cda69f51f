/** Lists, migrates and drops a hub's servers. */
import pg from "pg";
import type { Database } from "../../db/database.js";
import type { Migrated } from "../../db/schema/migrate.js";
import { foreignServerOf, type Options, placesOf } from "../../db/servers/address.js";
import { withdraw } from "../../db/servers/publish.js";
import { optionsSql } from "../../db/servers/remote.js";
import type { Session } from "../../db/session.js";
import { invalidArgument, type Problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { signAs } from "../author.js";
import { lockServers } from "./add.js";
import { catchUp, onServer, problemOf } from "./upkeep.js";

export interface ServerInfo {
  name: string;
  /** Without the user, the password and the settings. */
  url: string;
  replicas: string[];
  datasets: string[];
  /** Why it cannot be used now. */
  error?: Problem;
}

/** `error` says why it was not migrated, or why the hub's foreign tables could not follow. */
export interface MigratedServer extends Partial<Migrated> {
  server: string;
  error?: Problem;
}

const SERVERS = `
  SELECT name, ${optionsSql("srvoptions")} AS options, ARRAY(SELECT dataset FROM topostore._location WHERE server = name ORDER BY dataset) AS datasets
  FROM topostore._server LEFT JOIN pg_foreign_server ON srvname = $1::text || name WHERE coalesce(name = $2, true) ORDER BY name`;

/** Asks each whether it answers, all at once. */
export async function listServers(database: Database, only?: string): Promise<ServerInfo[]> {
  type Row = { name: string; options: Options | null; datasets: string[] };
  const rows = await database.query<Row>(SERVERS, [foreignServerOf(""), only]);
  return Promise.all(
    rows.map(async ({ name, options, datasets }) => {
      const [url, ...replicas] = placesOf(options ?? {});
      const asking = onServer(database, name).then((server) => server.query("SELECT", []));
      const error = await asking.then(() => undefined, problemOf);
      return { name, url, replicas, datasets, ...(error && { error }) };
    }),
  );
}

/** A server is migrated when it is first reached. */
export async function migrateServers(database: Database): Promise<MigratedServer[]> {
  const results: MigratedServer[] = [];
  for (let { name: server, datasets, error } of await listServers(database)) {
    for (const dataset of error ? [] : datasets) {
      database.directory.note(dataset, server);
      error = (await catchUp(database, dataset)) ?? error;
    }
    results.push({ server, ...database.directory.site(server).migrated, ...(error && { error }) });
  }
  return results;
}

/** Its database stays, as a store of its own. */
export async function dropServer(database: Database, name: string, force: boolean): Promise<void> {
  const server = await onServer(database, name);
  if (server.site.server === undefined) throw invalidArgument("the hub cannot be dropped", "Name one of its servers.");
  const [{ datasets, error }] = await listServers(database, name);
  await database.write(undefined, async (hub) => {
    await lockServers(hub);
    await hub.rows("SELECT FROM topostore._server WHERE name = $1 FOR UPDATE", [name]);
    if (force && error && datasets.length > 0) await forgetDatasets(hub, name, datasets);
    await refuseUsed(hub, name, error !== undefined);
    await hub.rows("DELETE FROM topostore._server WHERE name = $1", [name]);
    const foreign = pg.escapeIdentifier(foreignServerOf(name));
    await hub.run(`DROP USER MAPPING IF EXISTS FOR PUBLIC SERVER ${foreign}; DROP SERVER ${foreign}`);
  });
  if (!error) await server.write(undefined, (session) => session.run("DELETE FROM topostore._membership"));
}

/** A move whose source may still have its copy is kept, since "move --abort" can go back to that. */
async function forgetDatasets(hub: Session, server: string, datasets: string[]): Promise<void> {
  await signAs(hub, undefined);
  const held = "SELECT dataset FROM topostore._location WHERE server = $1 AND dataset = ANY ($2)";
  await hub.rows(`DELETE FROM topostore._move WHERE dataset IN (${held}) AND (stage <> 'switched' OR source IS NULL)`, [
    server,
    datasets,
  ]);
  await refuseMoves(hub, server);
  for (const { dataset } of await hub.rows<{ dataset: string }>(held, [server, datasets])) await withdraw(hub, dataset);
}

const namesOf = async (hub: Session, query: string, server: string): Promise<string[]> =>
  (await hub.rows<{ dataset: string }>(query, [server])).map(({ dataset }) => dataset);

async function refuseMoves(hub: Session, server: string): Promise<void> {
  const [moved] = await namesOf(hub, "SELECT dataset FROM topostore._move WHERE $1 IN (source, target)", server);
  if (moved === undefined) return;
  throw new TopostoreError("server-in-use", `dataset "${moved}" is being moved to or from the server "${server}"`, {
    hint: `Finish that move, or give it up with: topostore move ${moved} --abort`,
  });
}

async function refuseUsed(hub: Session, server: string, isDown: boolean): Promise<void> {
  await refuseMoves(hub, server);
  const datasets = await namesOf(hub, "SELECT dataset FROM topostore._location WHERE server = $1 ORDER BY 1", server);
  if (datasets.length === 0) return;
  throw new TopostoreError("server-in-use", `the server "${server}" has ${listSome(datasets)}`, {
    hint: isDown
      ? "It does not answer. If it is gone for good, --force forgets its datasets."
      : "Move or drop its datasets first. --force is only for a server that does not answer.",
  });
}
