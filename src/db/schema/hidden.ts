/**
 * The schema in which a large import builds a new dataset, on several connections, before it gives it its name.
 *
 * The import's own transaction holds an advisory lock on it, which also works through PgBouncer. One without a lock is abandoned.
 */
import { createHash } from "node:crypto";
import type { Database } from "../database.js";
import type { Session } from "../session.js";
import { takeTurn } from "../waiting/turns.js";

const PREFIX = "topostore_import_";
/** The statements of a killed import take a moment to notice. */
const WAIT = "SET LOCAL lock_timeout = '5s'";

const lockOf = (schema: string): string => `hashtext('topostore import'), hashtext('${schema}')`;

/** Returns its name. It is this transaction's until that ends. */
export async function claimHidden(session: Session, dataset: string): Promise<string> {
  const schema = PREFIX + createHash("sha256").update(dataset).digest("hex").slice(0, 16);
  await takeTurn(session, `SELECT pg_advisory_xact_lock(${lockOf(schema)})`);
  return schema;
}

/** Drops those that this role may. A replica, or a role that only reads, leaves them to the next. */
export async function clearAbandoned(database: Database): Promise<void> {
  const query = `SELECT nspname AS schema FROM pg_namespace WHERE nspname ~ '^${PREFIX}[0-9a-f]{16}$' AND pg_has_role(nspowner, 'USAGE')`;
  const drop = (schema: string): Promise<void> =>
    database.withClient(async (client) => {
      await client.query(`${WAIT}; DO $$ BEGIN
        IF pg_try_advisory_xact_lock(${lockOf(schema)}) THEN DROP SCHEMA IF EXISTS ${schema} CASCADE; END IF; END $$`);
    });
  const found = database.isEmbedded ? [] : await database.query<{ schema: string }>(query, []).catch(() => []);
  for (const { schema } of found) await drop(schema).catch(() => undefined);
}
