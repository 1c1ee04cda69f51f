/** Rewrites tables, so that the rows which a committed transaction has removed leave the disk too. */
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { type Problem, problem } from "../problems/problem.js";
import { listSome, messageOf } from "../problems/wording.js";
import type { Database } from "./database.js";
import { schemaOf } from "./schema/tables.js";
import { Session } from "./session.js";

const [TRIES, PAUSE_MS] = [20, 100];

/** A rewrite keeps every row that an older transaction might see. One that writes counts in whatever database it is. */
const OLDER = `
  SELECT WHERE pg_snapshot_xmin(pg_current_snapshot()) < $1::xid8 OR EXISTS (
    SELECT FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend'
      AND pid <> pg_backend_pid() AND age(backend_xmin) > age($1::xid8::xid))`;

const FILE = "SELECT pg_relation_filenode($1::regclass) AS node, pg_total_relation_size($1::regclass) AS bytes";

/** The work is committed already, so whatever stands in the way is only a warning. */
export async function compact(
  database: Database,
  dataset: string,
  tables: readonly string[],
): Promise<{ freed: number; warnings: Problem[] }> {
  let freed = 0;
  const work = async (client: pg.PoolClient): Promise<string | undefined> => {
    const session = new Session(client);
    const isSettled = await outlastOlder(session);
    const busy: string[] = [];
    for (const table of tables) {
      const saving = await rewrite(session, `${pg.escapeIdentifier(schemaOf(dataset))}.${table}`);
      if (saving === undefined) busy.push(table);
      freed += saving ?? 0;
    }
    if (busy.length > 0) return `${listSome(busy)} could not be locked`;
    return isSettled ? undefined : "an older transaction may still read them";
  };
  const obstacle = await database.withClient(work).catch(messageOf);
  const hint = "No query shows them. To be rid of them, run the same command again when the database is quiet.";
  const warnings = obstacle ? [problem("space-kept", `the old rows are still on the disk: ${obstacle}`, { hint })] : [];
  return { freed: Math.max(0, freed), warnings };
}

async function outlastOlder(session: Session): Promise<boolean> {
  const next = await session.ask("SELECT pg_snapshot_xmax(pg_current_snapshot())::text AS reply");
  return eventually(async () => (await session.rows(OLDER, [next])).length === 0);
}

/** The bytes that it saves, or undefined if the table stayed in use. It never queues for the lock, since readers would queue behind it. */
async function rewrite(session: Session, table: string): Promise<number | undefined> {
  const file = async () => (await session.rows<{ node: number; bytes: number }>(FILE, [table]))[0];
  const before = await file();
  const isDone = await eventually(async () => {
    await session.run(`VACUUM (FULL, ANALYZE, SKIP_LOCKED) ${table}`);
    return (await file()).node !== before.node;
  });
  return isDone ? before.bytes - (await file()).bytes : undefined;
}

async function eventually(attempt: () => Promise<boolean>): Promise<boolean> {
  for (let tries = 0; tries < TRIES; tries++) {
    if (await attempt()) return true;
    await sleep(PAUSE_MS);
  }
  return false;
}
