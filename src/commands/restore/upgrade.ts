/**
 * Gives the contents of a dump as this version's tables need them.
 *
 * Rows load by the names of their columns, so a later table or a later column with a default needs nothing. Any other
 * migration N of a dataset's tables has a script, migrations/dumps/N_NAME.sql. If a dump is older than one of those,
 * it goes into temporary tables of text first, and the scripts alter these.
 */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { copyInText } from "../../db/copy/in.js";
import { newestVersion, versionOf } from "../../db/schema/migrate.js";
import type { Session } from "../../db/session.js";
import { TopostoreError } from "../../problems/problem.js";
import { columnsOf } from "../../read/dump/columns.js";
import type { DumpHeader, DumpReader } from "../../read/dump/format.js";

export interface Contents {
  header: Omit<DumpHeader, "tables">;
  tables: string[];
  /** Requires: the dataset has each of those tables. */
  load(): Promise<void>;
}

const quote = pg.escapeIdentifier;

export async function contentsOf(session: Session, reader: DumpReader, migrations: string): Promise<Contents> {
  const { header } = reader;
  const newest = newestVersion(migrations);
  if (header.version > newest) {
    const message = `the dump is at version ${header.version}, but this topostore knows only version ${newest}`;
    throw new TopostoreError("database-newer", message, {
      hint: "A newer topostore has written it. Upgrade this one.",
    });
  }
  const scripts = scriptsAfter(header.version, join(migrations, "dumps"));
  if (scripts.length > 0) return upgraded(session, reader, scripts);
  return { header, tables: Object.keys(header.tables), load: () => copyBlocks(session, reader, "") };
}

function scriptsAfter(version: number, folder: string): string[] {
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter((file) => versionOf(file) > version)
    .sort((a, b) => versionOf(a) - versionOf(b))
    .map((file) => readFileSync(join(folder, file), "utf8"));
}

async function copyBlocks(session: Session, reader: DumpReader, prefix: string): Promise<void> {
  for (const { table, rows } of reader.blocks())
    await copyInText(session, `${prefix}${quote(table)} (${reader.header.tables[table].map(quote).join()})`, rows);
}

async function upgraded(session: Session, reader: DumpReader, scripts: string[]): Promise<Contents> {
  const path = await session.ask("SELECT current_setting('search_path') AS reply");
  const setPath = (to: string): Promise<unknown> => session.rows("SELECT set_config('search_path', $1, true)", [to]);
  const others = await temporaryTables(session);
  await setPath(`pg_temp, ${path}`);
  await stage(session, reader);
  for (const script of scripts) await session.run(script);
  const [{ header }] = await session.rows<{ header: DumpHeader }>("SELECT header FROM pg_temp._dump");
  await session.run("DROP TABLE pg_temp._dump");
  await setPath(path);
  const tables = (await temporaryTables(session)).filter((table) => !others.includes(table));
  const load = async (): Promise<void> => {
    // One statement, at the end of which the keys between the tables are checked.
    const inserts: string[] = [];
    for (const table of tables) inserts.push(`${quote(`into ${table}`)} AS (${await insertStaged(session, table)})`);
    await session.run(`WITH ${inserts.join()} SELECT; DROP TABLE ${tables.map(staged).join()}`);
  };
  return { header, tables, load };
}

const staged = (table: string): string => `pg_temp.${quote(table)}`;

async function temporaryTables(session: Session): Promise<string[]> {
  const query = "SELECT relname AS name FROM pg_class WHERE relnamespace = pg_my_temp_schema() AND relkind = 'r'";
  return (await session.rows<{ name: string }>(query)).map(({ name }) => name);
}

async function stage(session: Session, reader: DumpReader): Promise<void> {
  await session.run("CREATE TABLE pg_temp._dump (header jsonb)");
  await session.rows("INSERT INTO pg_temp._dump VALUES ($1)", [JSON.stringify(reader.header)]);
  for (const [table, columns] of Object.entries(reader.header.tables))
    await session.run(`CREATE TABLE ${staged(table)} (${columns.map((name) => `${quote(name)} text`).join()})`);
  await copyBlocks(session, reader, "pg_temp.");
}

async function insertStaged(session: Session, table: string): Promise<string> {
  const types = new Map((await columnsOf(session, quote(table))).map(({ name, type }) => [name, type]));
  const names = (await columnsOf(session, staged(table))).map(({ name }) => name);
  const values = names.map((name) => `${quote(name)}::${types.get(name) ?? "text"}`);
  return `INSERT INTO ${quote(table)} (${names.map(quote).join()}) OVERRIDING SYSTEM VALUE SELECT ${values.join()} FROM ${staged(table)}`;
}
