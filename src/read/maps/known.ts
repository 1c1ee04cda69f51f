import pg from "pg";
import { requireDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";

/** A dataset with the oid of its schema, which tells it from an earlier one of the same name. A draft has a number of its own there. */
export type Known = DatasetRow & { schema: number };

/** SQL for one as JSON, or null. `name` is SQL too. */
export const knownSql = (name: string): string =>
  `(SELECT to_jsonb(d) || jsonb_build_object('schema', to_regnamespace('topo_' || name)::oid::bigint) FROM topostore.dataset d WHERE name = ${name})`;

/** Works on one snapshot, with the dataset as that has it. */
export function readKnown<T>(
  database: Database,
  name: string,
  work: (session: Session, dataset: Known) => Promise<T>,
): Promise<T> {
  const seen = database.draft
    ? "_as_seen(known) || jsonb_build_object('schema', (known -> 'schema')::bigint + (_draft() << 32))"
    : "known";
  const opening = `SELECT (${seen})::text AS reply FROM (SELECT ${knownSql(pg.escapeLiteral(name))}) found (known)`;
  return database.view(
    name,
    async (session, reply) => work(session, JSON.parse(reply) ?? (await requireDataset(session, name))),
    opening,
  );
}
