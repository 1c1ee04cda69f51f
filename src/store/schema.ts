/** Makes and maintains a dataset's schema, from the files in sql/. */
import { readdirSync, readFileSync } from "node:fs";
import pg from "pg";
import { listDatasets } from "../db/catalogue.js";
import type { Database } from "../db/database.js";
import { packagePath } from "../db/package-files.js";
import type { Session } from "../db/session.js";
import { schemaOf } from "../db/tables.js";
import { errorCode } from "../problems/wording.js";
import { type Crs, crsOfSrid, isGeographic } from "./crs.js";

const readSql = (name: string): string => readFileSync(packagePath(`sql/${name}`), "utf8");

const routineFiles = (): string[] =>
  readdirSync(packagePath("sql/routines"))
    .sort()
    .map((file) => `routines/${file}`);

/** Makes the tables without their keys, and the routines. */
export async function createSchema(session: Session, dataset: string, srid: number): Promise<void> {
  await session.run(`CREATE SCHEMA ${pg.escapeIdentifier(schemaOf(dataset))}`);
  await session.run(readSql("tables/tables.sql").replaceAll(":srid", String(srid)));
  await applyRoutines(session, await crsOfSrid(session, srid));
}

/** Views, functions and guards are not migrated but replaced, after any migration. */
export async function refreshRoutines(database: Database, session: Session): Promise<void> {
  for (const { name, srid } of await listDatasets(session)) {
    await session.run(database.settings(name));
    await applyRoutines(session, await crsOfSrid(session, srid));
  }
}

/**
 * For the functions that edits call. They only ever look rows up by an index, so each statement is planned once
 * for all calls, and in a way that stays right when a table that was empty has grown.
 */
const PLANNED = [
  "search_path FROM CURRENT",
  "plan_cache_mode = force_generic_plan",
  "extra_float_digits = 1",
  ...["seqscan", "hashjoin", "mergejoin"].map((method) => `enable_${method} = off`),
]
  .map((setting) => `SET ${setting}`)
  .join(" ");

function applyRoutines(session: Session, crs: Crs): Promise<void> {
  const script = routineFiles().map(readSql).join("\n");
  return session.run(
    script
      .replaceAll(":length", lengthExpression(crs))
      .replaceAll(":srid", String(crs.srid))
      .replaceAll(":planned", PLANNED),
  );
}

function lengthExpression(crs: Crs): string {
  if (!crs.definition || !isGeographic(crs)) return "ST_Length(geom)";
  const { semiMajorAxis, inverseFlattening } = crs.definition;
  // PostGIS has no way to write a sphere, but cannot tell this from one.
  return `ST_Length2DSpheroid(geom, 'SPHEROID["crs",${semiMajorAxis},${inverseFlattening || 1e17}]')`;
}

/** The tables and views that every dataset has. */
export function relationNames(): string[] {
  const script = ["tables/tables.sql", ...routineFiles()].map(readSql).join("\n");
  return [...script.matchAll(/^CREATE (?:TABLE|OR REPLACE VIEW) (\w+)/gm)].map((match) => match[1]);
}

function keyStatements(): string[] {
  return readSql("tables/keys.sql")
    .split("\n")
    .filter((line) => /^[A-Z]/.test(line));
}

export function addKeys(session: Session): Promise<void> {
  return session.run(keyStatements().join("\n"));
}

/** Readies empty tables for a bulk load. Returns false, with the keys intact, if they cannot be dropped. */
export async function dropKeys(session: Session): Promise<boolean> {
  const drops = keyStatements()
    .reverse()
    .map((statement) =>
      statement
        .replace(/^(ALTER TABLE \w+) ADD (CONSTRAINT \w+).*/, "$1 DROP $2;")
        .replace(/^CREATE (INDEX \w+).*/, "DROP $1;"),
    );
  try {
    await session.run(
      `SAVEPOINT keys; SET LOCAL lock_timeout = 200; ${drops.join("\n")} SET LOCAL lock_timeout TO DEFAULT; RELEASE keys`,
    );
    return true;
  } catch (error) {
    // Dependent objects exist, this role does not own the tables, or someone is reading them.
    if (!["2BP01", "42501", "55P03"].includes(errorCode(error) ?? "")) throw error;
    await session.run("ROLLBACK TO keys");
    return false;
  }
}
