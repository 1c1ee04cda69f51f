/**
 * A dump is gzip of text: a line of JSON with the dataset's settings, then blocks, then the line {"end":true}.
 * A block is a line of JSON that names a table, its columns and a number of bytes, and then so many bytes of rows as COPY prints them.
 */
import type { Writable } from "node:stream";
import { requireDataset } from "../db/catalogue.js";
import { copyOutText } from "../db/copy-out.js";
import type { Database } from "../db/database.js";
import { newestVersion } from "../db/migrate.js";
import type { Session } from "../db/session.js";
import type { DatasetRow } from "../db/tables.js";
import { writeOutput } from "../formats/output-file.js";
import type { Chunks } from "../formats/target.js";
import { type Crs, crsOfSrid } from "../store/crs.js";
import { tableNames } from "../store/schema.js";
import { listNetworks, type Network } from "./networks.js";

export const DUMP_FORMAT = "topostore dump";
const BLOCK_BYTES = 2 ** 22;

export interface DumpHeader {
  format: string;
  /** That of the migrations which the tables have had. */
  version: number;
  dataset: DatasetRow;
  crs: Crs["label"];
  networks: Network[];
}

export interface DumpResult {
  dataset: string;
  /** The last one that the dump has. */
  changeset: number;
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
      return { dataset: name, changeset: dataset.changeset };
    }),
  );
}

async function* contents(session: Session, dataset: DatasetRow): Chunks {
  await session.run("SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 1");
  const { label } = await crsOfSrid(session, dataset.srid);
  const header: DumpHeader = {
    format: DUMP_FORMAT,
    version: newestVersion(),
    dataset,
    crs: label,
    networks: await listNetworks(session),
  };
  yield `${JSON.stringify(header)}\n`;
  for (const table of tableNames(dataset)) {
    const found = await session.rows<{ name: string; isGeometry: boolean }>(
      `SELECT attname AS name, atttypid = 'geometry'::regtype AS "isGeometry" FROM pg_attribute
       WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum`,
      [table],
    );
    // The same system may have another SRID where the dump is restored.
    const selected = found.map(({ name, isGeometry }) =>
      isGeometry ? `ST_SetSRID(${name}, 0)` : session.client.escapeIdentifier(name),
    );
    // A changeset refers to the one that it undoes.
    const query = `SELECT ${selected.join()} FROM ${table}${table === "changeset" ? " ORDER BY id" : ""}`;
    for await (const rows of copyOutText(session, query, BLOCK_BYTES)) {
      yield `${JSON.stringify({ table, columns: found.map(({ name }) => name), bytes: rows.length })}\n`;
      yield rows;
    }
  }
  yield '{"end":true}\n';
}
