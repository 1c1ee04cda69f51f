/** The steps of a bulk load on the server. */

import type { Structure } from "../../bulk/structure.js";
import { tableNames } from "../../catalog/schema.js";
import { copyIn, copyRows, type Load, type Rows } from "../../db/copy/in.js";
import { PRESENT_VALUES } from "../../db/schema/checksums.js";
import { withRowIdentity } from "../../db/schema/replica-identity.js";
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

/** An edge is measured once, though with many layers it is in many borders. */
const MEASURE = `
    WITH used AS MATERIALIZED (SELECT feature, neighbor, unnest(edges) AS id FROM _border WHERE length IS NULL),
    measured AS MATERIALIZED (SELECT id, _length(geom, curves) AS length FROM edge WHERE id IN (SELECT id FROM used))
    UPDATE _border b SET length = m.length FROM (
      SELECT feature, neighbor, sum(length) AS length FROM used JOIN measured USING (id) GROUP BY 1, 2) m
    WHERE (b.feature, b.neighbor) = (m.feature, m.neighbor)`;

/** Once the rows of a complex are in, and the dataset has its routines: measures the borders that are not straight in a plane, and sets the counters. */
export async function concludeComplex(
  session: Session,
  { name }: DatasetRow,
  { isEuclidean, lastIds }: Structure,
): Promise<void> {
  if (!isEuclidean) await withRowIdentity(session, () => session.run(MEASURE));
  const counters = { last_node: lastIds.nodes, last_edge: lastIds.edges, last_face: lastIds.faces };
  await session.db.updateTable("topostore.dataset").set(counters).where("name", "=", name).execute();
}
