/** Makes a database a server of the hub, or gives a server a new address. */
import pg from "pg";
import { Database } from "../../db/database.js";
import { isDatabaseError } from "../../db/errors.js";
import { ask } from "../../db/member.js";
import { type Address, addressOf, foreignServerOf, HUB, type Options } from "../../db/servers/address.js";
import { asOwner, OWNER } from "../../db/servers/publish.js";
import { connectorTo, type Membership, optionsSql, readMembership } from "../../db/servers/remote.js";
import type { Session } from "../../db/session.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { messageOf } from "../../problems/wording.js";
import { prepareDatabase } from "./upkeep.js";

/** With remote estimates, a join can look each row up in the other server's spatial index. */
const WRAPPING = {
  extensions: "postgis",
  updatable: "false",
  truncatable: "false",
  use_remote_estimate: "true",
  fetch_size: "1000",
};

const quote = pg.escapeIdentifier;

/** Makes those who add or drop servers take turns, until the transaction ends. */
export const lockServers = (hub: Session): Promise<void> =>
  hub.run("SELECT pg_advisory_xact_lock(hashtext('topostore'), 2)");

export async function addServer(database: Database, name: string, url: string, replicas: string[]): Promise<void> {
  if (database.isEmbedded)
    throw invalidArgument(
      "the embedded database cannot have servers",
      'Use a PostgreSQL server as the hub, with --db. "topostore dump" and "topostore restore" take datasets there.',
    );
  if (name === HUB) throw invalidArgument(`"${HUB}" is the name of the database of --db`, "Choose another name.");
  const address = addressOf(url, replicas);
  const id = await database.write(undefined, becomeHub);
  const server = new Database(connectorTo(name, address));
  try {
    await database.write(undefined, async (hub) => {
      await lockServers(hub);
      const isKnown = await checkName(hub, { hub: id, server: name }, await readMembership(server.site.connector));
      if (!isKnown) await checkLocale(hub, server);
      await prepareDatabase(server);
      checkPostgis(database, server);
      await saveAddress(hub, name, address);
      await server.write(undefined, async (session) => {
        await asOwner(hub, () => checkReach(hub, name, session));
        if (!isKnown) await enrol(session, { hub: id, server: name });
      });
    });
  } finally {
    await server.close();
  }
}

/** Returns the hub's id. It is committed first, so that the hub is recognised if it is given as its own server. */
async function becomeHub(hub: Session): Promise<string> {
  await lockServers(hub);
  await hub.run(`INSERT INTO topostore._membership VALUES (gen_random_uuid(), '${HUB}') ON CONFLICT DO NOTHING`);
  const [own] = await hub.rows<Membership>("SELECT hub, server FROM topostore._membership");
  if (own.server !== HUB)
    throw invalidArgument(`this database is itself the server "${own.server}" of a hub`, "Add the server to that hub.");
  await hub.run("CREATE EXTENSION IF NOT EXISTS postgres_fdw").catch((cause: unknown) => {
    throw new TopostoreError("database-unsupported", `the hub has no postgres_fdw: ${messageOf(cause)}`, {
      hint: "Have a superuser add the first server. The extension comes with PostgreSQL, in some systems as the package contrib.",
      cause,
    });
  });
  return own.hub;
}

/** Returns whether the database is that server already. A membership that the hub does not know is left from an interrupted command. */
async function checkName(hub: Session, wanted: Membership, member: Membership | undefined): Promise<boolean> {
  const names = (await hub.rows<{ name: string }>("SELECT name FROM topostore._server")).map(({ name }) => name);
  const taken = (message: string, hint: string): TopostoreError =>
    new TopostoreError("server-exists", message, { hint });
  const present = member?.hub === wanted.hub ? member.server : undefined;
  if (present === HUB) throw taken("that database is the hub itself", `It has the name "${HUB}" without being added.`);
  if (present !== undefined && names.includes(present)) {
    if (present === wanted.server) return true;
    throw taken(`that database is the server "${present}" already`, "Use it by that name.");
  }
  if (names.includes(wanted.server))
    throw taken(`the server "${wanted.server}" is another database`, "Choose another name, or drop that server first.");
  if (member && present === undefined && member.server !== HUB)
    throw taken(
      `that database is the server "${member.server}" of another hub`,
      'Run "topostore server drop" on that hub first.',
    );
  return false;
}

/** It tries the locale out, since one locale has several names. */
const LOCALE = `
  SELECT string_agg(word || upper(word), ',' ORDER BY word) AS sample, (SELECT datcollate FROM pg_database WHERE datname = current_database()) AS name
  FROM unnest(string_to_array('a,B,aa,a b,a-c,ab,_z,10,9,ch,cz,d,i,nz,y,z,å,ä,é,ña,ö,ü', ',')) word`;

/** postgres_fdw has the server compare and sort text, and takes it for granted that the hub would do so alike. */
async function checkLocale(hub: Session, server: Database): Promise<void> {
  type Locale = { sample: string; name: string };
  const [[own], other] = [await hub.rows<Locale>(LOCALE), await ask<Locale>(server.site.connector, LOCALE)];
  if (own.sample === other.sample) return;
  throw new TopostoreError(
    "database-unsupported",
    "that database sorts or capitalises text differently from the hub, so SQL on the hub would give wrong answers",
    {
      hint: `Create it with TEMPLATE template0, and with the encoding, locale and locale provider that "psql -l" shows for the hub. The hub's LC_COLLATE is ${own.name}.`,
    },
  );
}

/** A filter that is pushed down names PostGIS's functions with the hub's schema. */
function checkPostgis({ postgis: own }: Database, { postgis: other }: Database): void {
  if (own.schema === other.schema) return;
  throw new TopostoreError(
    "database-unsupported",
    `the hub has PostGIS in the schema ${own.schema}, but the server has it in ${other.schema}`,
    { hint: `In a new database on the server, run: CREATE EXTENSION postgis SCHEMA ${own.schema}` },
  );
}

const IN_USE = `SELECT WHERE EXISTS (SELECT FROM topostore.dataset) OR EXISTS (SELECT FROM topostore.account) OR EXISTS (SELECT FROM topostore._server)`;

async function enrol(session: Session, { hub, server }: Membership): Promise<void> {
  if ((await session.rows(IN_USE)).length > 0)
    throw invalidArgument(
      "that database has datasets, users or servers of its own",
      'Add an empty database. To bring its datasets in, use "topostore dump" and "topostore restore --server".',
    );
  await session.run("DELETE FROM topostore._membership");
  await session.rows("INSERT INTO topostore._membership VALUES ($1, $2)", [hub, server]);
}

const PRESENT = `
  SELECT ${optionsSql("srvoptions")} AS options, rolname AS owner, rolsuper AS "isSuperuser"
  FROM pg_roles LEFT JOIN pg_foreign_server ON srvname = $1 WHERE rolname = ${OWNER}`;

/** The statement comes as a parameter, and a failure does not quote it, so the password stays out of the hub's log. */
const RUN_SECRET = `DO $$ BEGIN EXECUTE current_setting('topostore.secret'); EXCEPTION WHEN OTHERS THEN
  RAISE USING ERRCODE = SQLSTATE, MESSAGE = SQLERRM; END $$`;

const listed = (options: Options, verb = (_name: string): string => ""): string[] =>
  Object.entries(options).map(([name, value]) => `${verb(name)} ${quote(name)} ${pg.escapeLiteral(value)}`);

/** The mapping is for all roles, but none gets USAGE on the foreign server. So they cannot read it, and reach only the tables that they are granted. */
async function saveAddress(hub: Session, name: string, { server, login }: Address): Promise<void> {
  const foreign = quote(foreignServerOf(name));
  type Present = { options: Options | null; owner: string; isSuperuser: boolean };
  const [{ options, owner, isSuperuser }] = await hub.rows<Present>(PRESENT, [foreignServerOf(name)]);
  const wanted = { ...WRAPPING, ...server, ...(server.host.includes(",") && { target_session_attrs: "read-write" }) };
  const changes = [
    ...Object.keys(options ?? {}).flatMap((old) => (old in wanted ? [] : `DROP ${quote(old)}`)),
    ...listed(wanted, (option) => (options && option in options ? "SET" : "ADD")),
  ];
  await hub.rows("INSERT INTO topostore._server VALUES ($1) ON CONFLICT DO NOTHING", [name]);
  if (!options) await hub.run(`CREATE SERVER ${foreign} FOREIGN DATA WRAPPER postgres_fdw`);
  await hub.run(`ALTER SERVER ${foreign} OPTIONS (${changes.join()}); ALTER SERVER ${foreign} OWNER TO ${quote(owner)};
    DROP USER MAPPING IF EXISTS FOR PUBLIC SERVER ${foreign}`);
  // Any other owner could point the server at the hub's own machine, which may let it in as a superuser without a password.
  const mapping = listed({ ...login, ...(isSuperuser && { password_required: "false" }) });
  await hub.rows("SELECT set_config('topostore.secret', $1, true)", [
    `CREATE USER MAPPING FOR PUBLIC SERVER ${foreign} OPTIONS (${mapping.join()})`,
  ]);
  await hub.run(RUN_SECRET);
}

/** An address that works here may lead nowhere from the hub, or to another database. The right one shows the lock that `session` holds. */
async function checkReach(hub: Session, name: string, session: Session): Promise<void> {
  const key = Math.floor(Math.random() * 2 ** 31);
  await session.run(`SELECT pg_advisory_xact_lock(${key}, 0)`);
  await hub.run(`SAVEPOINT reach; CREATE FOREIGN TABLE topostore._reach (classid oid)
    SERVER ${quote(foreignServerOf(name))} OPTIONS (schema_name 'pg_catalog', table_name 'pg_locks')`);
  const reason = await hub.rows(`SELECT FROM topostore._reach WHERE classid = ${key}`).then(
    (rows) => (rows.length > 0 ? undefined : "from there, its address leads to another one"),
    (error: unknown) =>
      isDatabaseError(error) ? (error.detail ?? error.message).split("\n")[0] : Promise.reject(error),
  );
  await hub.run("ROLLBACK TO reach");
  if (reason === undefined) return;
  throw new TopostoreError("database-unavailable", `the hub cannot reach the server "${name}": ${reason}`, {
    hint: "The URL's host, password and files of certificates must work from the hub's machine too. Unless a superuser owns the store, the server must ask for a password.",
  });
}
