/** Writes one snapshot of a dataset's tables. */
import type { Writable } from "node:stream";
import pg from "pg";
import { originalCrs } from "../../catalog/crs/systems.js";
import { listNetworks } from "../../catalog/networks.js";
import { requireDataset } from "../../db/catalogue.js";
import { copyOutText } from "../../db/copy/out.js";
import type { Database } from "../../db/database.js";
import { describeAdditions, findAdditions } from "../../db/schema/additions.js";
import { newestVersion } from "../../db/schema/migrate.js";
import { type DatasetRow, schemaOf } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Chunks } from "../../files/output-file.js";
import { writeOutput } from "../../files/output-file.js";
import type { Problem } from "../../problems/problem.js";
import { type Column, columnsOf } from "./columns.js";
import { type Block, DUMP_FORMAT, type DumpHeader, dumpedTables, writeDump } from "./format.js";

const BLOCK_BYTES = 2 ** 22;

export interface DumpResult {
  dataset: string;
  /** The last one that the dump has. */
  changeset: number;
  /** Your own constraints and indexes, which it does not have. */
  warnings: Problem[];
}

export function dumpDataset(
  database: Database,
  name: string,
  target: string | Writable,
  overwrite?: boolean,
): Promise<DumpResult> {
  return writeOutput(target, { overwrite, gzip: 1 }, async (save) =>
    (await database.reader(true)).read(name, async (session) => {
      const dataset = await requireDataset(session, name);
      await save(contents(session, dataset));
      const warnings = describeAdditions(await findAdditions(session, schemaOf(name)));
      return { dataset: name, changeset: dataset.changeset, warnings };
    }),
  );
}

async function* contents(session: Session, dataset: DatasetRow): Chunks {
  await session.run("SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 1");
  const tables = new Map<string, Column[]>();
  for (const table of dumpedTables(dataset)) tables.set(table, await columnsOf(session, table));
  const header: DumpHeader = {
    format: DUMP_FORMAT,
    version: newestVersion(),
    dataset,
    crs: (await originalCrs(session, dataset)).label,
    networks: await listNetworks(session),
    tables: Object.fromEntries([...tables].map(([table, columns]) => [table, columns.map(({ name }) => name)])),
  };
  yield* writeDump(header, blocksOf(session, tables));
}

async function* blocksOf(session: Session, tables: Map<string, Column[]>): AsyncGenerator<Block, void> {
  for (const [table, columns] of tables) {
    // The same system may have another SRID where the dump is restored.
    const selected = columns.map(({ name, isGeometry }) =>
      isGeometry ? `ST_SetSRID(${name}, 0)` : pg.escapeIdentifier(name),
    );
    // A changeset refers to the one that it undoes.
    const query = `SELECT ${selected.join()} FROM ${table}${table === "changeset" ? " ORDER BY id" : ""}`;
    for await (const rows of copyOutText(session, query, BLOCK_BYTES)) yield { table, rows };
  }
}
