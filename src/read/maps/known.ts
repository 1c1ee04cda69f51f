import { createHash } from "node:crypto";
import pg from "pg";
import { requireDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { TopostoreError } from "../../problems/problem.js";

/** A dataset with the oid of its schema, which tells it from an earlier one of the same name. A draft has a number of its own there. */
export type Known = DatasetRow & { schema: number; server?: string };

/** SQL for one as JSON, or null. `name` is SQL too. */
export const knownSql = (name: string): string =>
  `(SELECT to_jsonb(d) || jsonb_build_object('schema', to_regnamespace('topo_' || name)::oid::bigint) FROM topostore.dataset d WHERE name = ${name})`;

/** Two servers may use the same oid, so that of a dataset on a server is hashed with its name. */
function placed(known: Known, server: string | undefined): Known {
  if (server === undefined) return known;
  const hash = createHash("sha256").update(`${server} ${known.schema}`).digest();
  return { ...known, server, schema: 2 ** 48 + hash.readUIntBE(0, 6) };
}

/** A dataset that the hub says is on a server. It takes one round trip, unless the dataset has just left. */
export async function findOnServer(database: Database, name: string, server: string): Promise<Known | null> {
  const own = database.at(name);
  own.directory.note(name, server);
  const [{ known }] = await own.query<{ known: Known | null }>(`SELECT ${knownSql("$1")} AS known`, [name]);
  if (known) return placed(known, own.site.server);
  return readKnown(own, name, async (_, dataset) => dataset).catch((error: unknown) =>
    error instanceof TopostoreError && error.code === "unknown-dataset" ? null : Promise.reject(error),
  );
}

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
    async (session, reply) =>
      work(session, placed(JSON.parse(reply) ?? (await requireDataset(session, name)), session.server)),
    opening,
  );
}
