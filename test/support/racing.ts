import { CamelCasePlugin, Kysely, PostgresDialect, sql } from "kysely";
import pg from "pg";
import { expect, onTestFinished, vi } from "vitest";
import { findingsOf } from "./database.js";

export const PATIENT = { timeout: 120_000, interval: 10 };

/** Ways to make work on a server overlap in time. */
export function racing(db) {
  function kysely() {
    const made = new Kysely({
      dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: db.target }) }),
      plugins: [new CamelCasePlugin()],
    });
    onTestFinished(() => made.destroy());
    return made;
  }

  const waiting = async () =>
    (
      await db.rows(
        "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'",
      )
    )[0].count;
  const untilWaiting = (count) => vi.waitFor(async () => expect(await waiting()).toBe(count), PATIENT);

  /** Holds the dataset's lock until every edit has been computed, on one and the same snapshot, and waits for it. */
  async function overlapping({ dataset }, ...operations) {
    const edits = [];
    await kysely()
      .transaction()
      .execute(async (trx) => {
        await sql`SELECT FROM topostore.dataset WHERE name = ${dataset.name} FOR UPDATE`.execute(trx);
        for (const operation of operations) {
          const started = typeof operation === "function" ? operation() : dataset.edit({ operations: [operation] });
          edits.push(started.catch((error) => error));
          await untilWaiting(edits.length);
        }
      });
    const outcomes = await Promise.all(edits);
    expect(await findingsOf(dataset)).toEqual([]);
    return outcomes;
  }

  return { kysely, untilWaiting, overlapping };
}
