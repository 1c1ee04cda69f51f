/** The steps of a bulk load on the server. */

import { tableNames } from "../../catalog/schema.js";
import { copyIn, copyRows, type Load, type Rows } from "../../db/copy/in.js";
import { PRESENT_VALUES } from "../../db/schema/checksums.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";

export async function runLoads(session: Session, loads: Load[]): Promise<void> {
  for (const load of loads) await copyIn(session, load);
}

/** Several sessions may share the rows: each takes the next as soon as it has sent its last. */
export async function copyAll(session: Session, all: AsyncGenerator<Rows>): Promise<void> {
  for await (const rows of all) await copyRows(session, rows);
}

/** Requires: the features that there are have all been bulk loaded. The server makes the checksums, since they are of its own spelling of JSON. */
export const RECORD_VALUES = `INSERT INTO _feature_values SELECT feature, version, layer, key, name_checksum, properties_checksum FROM ${PRESENT_VALUES} present`;

/** From a small sample, so that the first queries are planned well. Autovacuum takes a full one later. */
export const analyses = (dataset: DatasetRow): string[] =>
  tableNames(dataset)
    .filter((table) => /node|edge|face|solid|feature|border/.test(table))
    .map((table) => `SET LOCAL default_statistics_target = 10; ANALYZE ${table}`);

export const analyze = (session: Session, dataset: DatasetRow): Promise<void> =>
  session.run(analyses(dataset).join(";"));
