import pg from "pg";
import { invalidArgument } from "../problems/problem.js";
import { Database } from "./database.js";
import { isServerUrl } from "./server.js";
import type { Session } from "./session.js";

/** Lends another database, which is not migrated, or else the store's own, which is its hub. */
export async function withDatabase<T>(
  own: Database,
  other: string | pg.Pool | undefined,
  work: (database: Database) => Promise<T>,
): Promise<T> {
  if (other === undefined) return work(own.at(undefined));
  if (typeof other === "string" ? !isServerUrl(other) : typeof other?.connect !== "function") {
    throw invalidArgument(
      "the other database is not given as a postgres:// URL",
      "Write postgres://USER:PASSWORD@HOST:PORT/DATABASE.",
    );
  }
  const database = new Database(other);
  try {
    return await work(database);
  } finally {
    await database.close();
  }
}

/** Names are looked up as the role has it, and then where PostGIS and its topology are. */
export async function useOwnPath(session: Session): Promise<void> {
  await session.run(`
    SET LOCAL search_path TO DEFAULT; SET LOCAL extra_float_digits = 1; SET LOCAL TimeZone = 'UTC';
    SELECT set_config('search_path', concat_ws(', ', nullif(current_setting('search_path'), ''), (
      SELECT string_agg(extnamespace::regnamespace::text, ', ') FROM pg_extension WHERE extname IN ('postgis', 'postgis_topology'))), true)`);
}

export const qualified = (...names: string[]): string => names.map(pg.escapeIdentifier).join(".");

export async function listTopologies(session: Session): Promise<string[]> {
  const [{ isOn }] = await session.rows<{ isOn: boolean }>(
    `SELECT to_regclass('topology.topology') IS NOT NULL AS "isOn"`,
  );
  return isOn
    ? (await session.rows<{ name: string }>("SELECT name FROM topology.topology ORDER BY 1")).map(({ name }) => name)
    : [];
}
