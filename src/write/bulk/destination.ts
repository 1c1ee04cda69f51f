/**
 * Fills the tables of an empty dataset, all or nothing.
 *
 * A new one is built in a hidden schema, with COPY and the keys on several connections, and gets its name in the caller's
 * transaction. Where that cannot serve, the same steps run in place, in that transaction.
 */
import pg from "pg";
import { applyRoutines, createSchema, keyStatements, tableNames, tablesSql } from "../../catalog/schema.js";
import type { Rows } from "../../db/copy/in.js";
import type { Database } from "../../db/database.js";
import { claimHidden } from "../../db/schema/hidden.js";
import { type DatasetRow, schemaOf } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { Lanes } from "./lanes.js";
import { analyses, copyAll, RECORD_VALUES } from "./load.js";

const SETTINGS = `SET LOCAL maintenance_work_mem = '128MB'; SET LOCAL work_mem = '64MB'; SET LOCAL idle_in_transaction_session_timeout = 0`;

export interface Filling {
  /** Set if the dataset has its row in the catalogue, and no schema yet. */
  isNew: boolean;
  /** How many more connections it may use. */
  lanes: number;
  rows: AsyncGenerator<Rows>;
  /** Writes further rows on the caller's connection. Requires: no lanes. */
  loadMore?(): Promise<void>;
  /** Writes the layers and whatever else needs the dataset's name and routines. */
  describe(): Promise<void>;
  onIndexed(fraction: number): void;
}

export async function loadTables(
  database: Database,
  session: Session,
  dataset: DatasetRow,
  filling: Filling,
): Promise<void> {
  await session.run(SETTINGS);
  const keys = filling.isNew ? keyStatements(dataset) : [];
  const needsLayers = (key: string): boolean => key.includes("REFERENCES layer ");
  const earlyKeys = keys.filter((key) => !needsLayers(key));
  const wanted = filling.isNew && filling.lanes > 1 && (await mayHide(database, session)) ? filling.lanes : 0;
  await Lanes.lend(database, dataset.name, wanted, async (lanes) => {
    if (lanes.count > 1) return fillHidden(database, session, dataset, { ...filling, keys: earlyKeys }, lanes);
    if (filling.isNew) await createSchema(session, dataset);
    await copyAll(session, filling.rows);
    await filling.loadMore?.();
    filling.onIndexed(0);
    await session.run([RECORD_VALUES, ...earlyKeys, ...analyses(dataset)].join(";\n"));
  });
  await filling.describe();
  if (filling.isNew) await session.run(keys.filter(needsLayers).join("\n"));
}

/** A subscriber to all tables would be sent rows under a name that it does not have. */
async function mayHide(database: Database, session: Session): Promise<boolean> {
  return !database.isEmbedded && (await session.rows("SELECT FROM pg_publication WHERE puballtables")).length === 0;
}

async function fillHidden(
  database: Database,
  session: Session,
  dataset: DatasetRow,
  { rows, keys, onIndexed }: Filling & { keys: string[] },
  lanes: Lanes,
): Promise<void> {
  const schema = await claimHidden(session, dataset.name);
  const path = `${schema}, ${pg.escapeIdentifier(database.postgis.schema)}, pg_temp`;
  lanes.beginWith(`SET LOCAL search_path = ${path}; SET LOCAL jit = off; ${SETTINGS}`);
  const alterTables = (how: string): string =>
    tableNames(dataset)
      .map((table) => `ALTER TABLE ${table} ${how};`)
      .join("");
  // A vacuum of a large table would hold, for minutes, a lock that the last steps need.
  const unattended = alterTables("SET (autovacuum_enabled = false)");
  await lanes.run([
    `DROP SCHEMA IF EXISTS ${schema} CASCADE; CREATE SCHEMA ${schema}; ${tablesSql(dataset)}; ${unattended}`,
  ]);
  await lanes.each((lane) => copyAll(lane, rows));
  const phases = planKeys(keys, analyses(dataset));
  let done = 0;
  for (const scripts of phases) await lanes.run(scripts, () => onIndexed(++done / phases.flat().length));
  await session.run(`ALTER SCHEMA ${schema} RENAME TO ${pg.escapeIdentifier(schemaOf(dataset.name))}`);
  await session.run(alterTables("RESET (autovacuum_enabled)"));
  await applyRoutines(session, dataset);
}

const KEY = /^ALTER TABLE (\w+) ADD CONSTRAINT (\w+) (PRIMARY KEY|UNIQUE) (\(.*\))(.*);$/;
const CHECKED = /^ALTER TABLE (\w+) ADD CONSTRAINT (\w+) (FOREIGN KEY|CHECK) .*(?=;$)/;

/**
 * Three phases, each of scripts that do not wait for each other's locks. Adding a constraint locks its table whole,
 * so its index is built before, and its rows are checked after.
 */
function planKeys(keys: string[], analyses: string[]): string[][] {
  const [indexes, constraints] = [[] as string[], [] as string[]];
  const validations = new Map<string, string>();
  for (const statement of keys) {
    const [key, checked] = [KEY.exec(statement), CHECKED.exec(statement)];
    if (key) {
      const [, table, name, kind, columns, timing] = key;
      indexes.push(`CREATE UNIQUE INDEX ${name} ON ${table} ${columns}`);
      constraints.push(`ALTER TABLE ${table} ADD CONSTRAINT ${name} ${kind} USING INDEX ${name}${timing}`);
    } else if (checked) {
      const [whole, table, name] = checked;
      constraints.push(`${whole} NOT VALID`);
      validations.set(table, `${validations.get(table) ?? ""}ALTER TABLE ${table} VALIDATE CONSTRAINT ${name};`);
    } else indexes.push(statement);
  }
  const isSlow = (script: string): number => Number(script.includes("gist"));
  const [values, others] = [true, false].map((is) =>
    indexes.filter((index) => index.includes("ON _feature_values ") === is),
  );
  return [
    [[RECORD_VALUES, ...values].join(";"), ...others.sort((a, b) => isSlow(b) - isSlow(a))],
    [constraints.join(";")],
    [...validations.values(), ...analyses],
  ];
}
