/** Work inside a transaction that the caller has begun. */

import { CompiledQuery } from "kysely";
import type pg from "pg";
import { invalidArgument } from "../problems/problem.js";
import type { ForeignTransaction } from "../requests/changeset.js";
import { explain, isDatabaseError } from "./errors.js";
import { blameAdditions } from "./schema/additions.js";
import type { HubLink } from "./servers/hub-link.js";
import { Session } from "./session.js";
import type { Patience } from "./waiting/patience.js";
import { persist } from "./waiting/persist.js";

type Work<T> = (session: Session) => Promise<T>;

interface Joining {
  schema: string;
  settings: string;
  patience: Patience;
  /** Set if the dataset is on a server. */
  link: HubLink | undefined;
}

const lastTurns = new WeakMap<ForeignTransaction, Promise<unknown>>();

/**
 * `settings` hold only for the work, and a failure undoes only the work.
 * A serialization failure is passed on as the database gave it, since it is the caller's to retry.
 */
export function joinTransaction<T>(
  transaction: ForeignTransaction,
  { schema, settings, patience, link }: Joining,
  work: Work<T>,
): Promise<T> {
  const client = clientOf(transaction);
  // The caller's pool may have no other connection to ask on.
  const query = (text: string, values: unknown[]): Promise<unknown[]> => new Session(client).rows(text, values);
  const attempt = (): Promise<T> => joinAlone(new Session(client, patience, link), schema, settings, work);
  // Savepoints nest, so two pieces of work at once in one transaction could roll each other back.
  const turn = (lastTurns.get(transaction) ?? Promise.resolve()).then(() => persist({ patience, query }, attempt));
  lastTurns.set(
    transaction,
    turn.catch(() => undefined),
  );
  return turn;
}

/** Explains a failure, if the caller's transaction is on the hub and the dataset on a server. */
export async function requireHeld(transaction: ForeignTransaction, dataset: string): Promise<void> {
  const query = "SELECT server FROM topostore._location WHERE dataset = $1";
  const [found] = await new Session(clientOf(transaction)).rows<{ server: string }>(query, [dataset]);
  if (!found) return;
  throw invalidArgument(
    `the transaction is on the hub, but dataset "${dataset}" is on the server "${found.server}"`,
    "Begin the transaction on a connection to that server.",
  );
}

function clientOf(transaction: ForeignTransaction): pg.ClientBase {
  const plain = transaction.withoutPlugins();
  const query = (given: string | pg.QueryConfig): unknown =>
    plain.executeQuery(
      typeof given === "string" ? CompiledQuery.raw(given) : CompiledQuery.raw(given.text, given.values),
    );
  return { query } as pg.ClientBase;
}

async function joinAlone<T>(session: Session, schema: string, settings: string, work: Work<T>): Promise<T> {
  session.canCopy = false;
  const names = ["search_path", "jit", "lock_timeout", "topostore.writing", "topostore.version", "topostore.draft"];
  const before = await session.rows<{ value: string }>(
    "SELECT coalesce(current_setting(name, true), '') AS value FROM unnest($1::text[]) name",
    [names],
  );
  await session.run("SAVEPOINT topostore");
  try {
    await session.rows(`DO $topostore$ BEGIN ${settings} ${session.patience.setting()}; END $topostore$`);
    const result = await work(session);
    await (session.isDiscarded ? session.run("ROLLBACK TO topostore") : session.runClosingSteps());
    await session.rows("SELECT set_config(name, value, true) FROM unnest($1::text[], $2::text[]) u (name, value)", [
      names,
      before.map(({ value }) => value),
    ]);
    await session.run("RELEASE topostore");
    return result;
  } catch (error) {
    for (const statement of ["ROLLBACK TO topostore", "RELEASE topostore"])
      await session.run(statement).catch(() => undefined);
    throw isDatabaseError(error) && error.code?.startsWith("40")
      ? error
      : explain(await blameAdditions(session, schema, error));
  }
}
