/** Checks that a database is fit for this version, and brings it up to date. */
import { readdirSync } from "node:fs";
import type pg from "pg";
import { TopostoreError } from "../../problems/problem.js";
import type { Database } from "../database.js";
import { isDatabaseError, isLockFailure } from "../errors.js";
import { packagePath } from "../package-files.js";
import type { Session } from "../session.js";
import { exclusively } from "../waiting/exclusive.js";

export interface Migrated {
  /** The number of the newest migration. */
  version: number;
  /** The names of those that had to be run. */
  applied: string[];
}

export interface MigrateOptions {
  directory?: string;
  /** Runs after any migration, in the same transaction. */
  afterwards(session: Session): Promise<void>;
}

interface State {
  server: number;
  encoding: string;
  postgis: string | null;
  schema: string;
  types: number[];
  catalogued: boolean;
}

/** Lets a transaction write a dataset that is being moved. Only the move itself and migrations may. */
export const PASS_FENCE = "SET LOCAL topostore.passes_fence = on";

export const MIGRATIONS = packagePath("migrations");

/** 0 for a file that is no migration. */
export const versionOf = (file: string): number => Number.parseInt(file, 10) || 0;

export const newestVersion = (directory = MIGRATIONS): number => Math.max(...readdirSync(directory).map(versionOf));

/** A database that is up to date is only read, so this works for a read-only role too. */
export async function migrate(database: Database, options: MigrateOptions): Promise<Migrated> {
  const { directory = MIGRATIONS } = options;
  const version = newestVersion(directory);
  if (await database.read(undefined, (session) => isCurrent(database, session, version)))
    return { version, applied: [] };
  return database.write(undefined, async (session) => {
    await session.run("SELECT pg_advisory_xact_lock(hashtext('topostore'), 0)");
    await installPostgis(session);
    if (await isCurrent(database, session, version)) return { version, applied: [] };
    await session.run(`${CREATE_MIGRATIONS_TABLE}; ${PASS_FENCE}`);
    let applied: string[] = [];
    const refusal = "the database cannot be migrated while a transaction is using its tables";
    await exclusively(session, { refusal, relations: [] }, async () => {
      applied = await runMigrations(session, directory);
      await options.afterwards(session);
    });
    return { version, applied };
  });
}

/** Returns the names of those that had to be run. */
async function runMigrations(session: Session, directory: string): Promise<string[]> {
  // Node only guesses the named exports of CommonJS, and gives none if that fails.
  const { default: library } = await import("postgres-migrations");
  // The library keeps only the message of an error.
  let lockFailure: unknown;
  const client = withSavepoints(session.client, (error) => {
    if (isLockFailure(error)) lockFailure = error;
  });
  const run = await library.migrate({ client }, directory).catch((error) => Promise.reject(lockFailure ?? error));
  return run.filter(({ id }) => id > 0).map(({ name }) => name);
}

/** postgres-migrations would take a table named "migrations" in any schema for its own, so ours is made first. */
const CREATE_MIGRATIONS_TABLE = `
  DO $$ BEGIN IF to_regnamespace('topostore') IS NULL THEN CREATE SCHEMA topostore; END IF; END $$;
  SET LOCAL search_path = topostore, pg_temp;
  CREATE TABLE IF NOT EXISTS migrations (
    id integer PRIMARY KEY, name text NOT NULL UNIQUE, hash text NOT NULL, executed_at timestamptz NOT NULL DEFAULT now())`;

/** Nests the library's transactions in ours, so that an upgrade is all or nothing and holds no state in a session. */
function withSavepoints(client: pg.ClientBase, onError: (error: unknown) => void): pg.Client {
  const nested: Record<string, string> = {
    "START TRANSACTION": "SAVEPOINT migration",
    COMMIT: "RELEASE migration",
    ROLLBACK: "ROLLBACK TO migration",
  };
  const query = (statement: string | pg.QueryConfig): Promise<pg.QueryResult> =>
    client
      .query(typeof statement === "string" ? (nested[statement] ?? statement) : statement)
      .catch((error: unknown) => {
        onError(error);
        throw error;
      });
  return { query } as pg.Client;
}

async function isCurrent(database: Database, session: Session, version: number): Promise<boolean> {
  const [state] = await session.rows<State>(`
    SELECT current_setting('server_version_num')::int AS server, current_setting('server_encoding') AS encoding,
      extversion AS postgis, nspname AS schema,
      ARRAY(SELECT oid FROM pg_type WHERE typnamespace = extnamespace AND typname IN ('geometry', 'geography')) AS types,
      EXISTS (SELECT FROM pg_tables WHERE schemaname = 'topostore' AND tablename = 'migrations') AS catalogued
    FROM (SELECT) one LEFT JOIN pg_extension ON extname = 'postgis' LEFT JOIN pg_namespace n ON n.oid = extnamespace`);
  checkSupported(state);
  if (state.postgis === null) return false;
  database.site.postgis = { schema: state.schema, types: state.types };
  if (!state.catalogued) return false;
  const [{ newest }] = await session.rows<{ newest: number }>("SELECT max(id) AS newest FROM topostore.migrations");
  if (newest <= version) return newest === version;
  throw new TopostoreError(
    "database-newer",
    `the database is at version ${newest}, but this topostore knows only version ${version}`,
    {
      hint: "A newer topostore has migrated it. Upgrade this one.",
    },
  );
}

function checkSupported({ server, encoding, postgis }: State): void {
  const unsupported = (message: string, hint: string): TopostoreError =>
    new TopostoreError("database-unsupported", message, { hint });
  if (server < 150000)
    throw unsupported(`the server is PostgreSQL ${Math.floor(server / 10000)}`, "Use PostgreSQL 15 or later.");
  if (encoding !== "UTF8") {
    throw unsupported(
      `the database's encoding is ${encoding}`,
      "Use one made with: createdb --encoding UTF8 --template template0 NAME",
    );
  }
  const [major, minor] = (postgis ?? "3.3").split(".").map(Number);
  if (major < 3 || (major === 3 && minor < 3))
    throw unsupported(`the database has PostGIS ${postgis}`, "Upgrade to PostGIS 3.3 or later.");
}

async function installPostgis(session: Session): Promise<void> {
  try {
    await session.run("CREATE EXTENSION IF NOT EXISTS postgis");
  } catch (cause) {
    if (!isDatabaseError(cause) || cause.code === "25006") throw cause;
    const hint =
      cause.code === "42501"
        ? "Have a superuser run CREATE EXTENSION postgis in this database."
        : "Install PostGIS 3.3 or later on the server, or leave out --db to use the embedded database.";
    throw new TopostoreError("postgis-missing", `the database has no PostGIS: ${cause.message}`, { hint, cause });
  }
}
