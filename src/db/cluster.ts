/**
 * A primary and its streaming replicas. PostgreSQL replicates and someone else promotes: this only finds the right server.
 *
 * A replica may answer once it has replayed all that the primary had committed when the question came. So whoever has
 * written, in whichever process, reads that, and no client needs to carry a token.
 */
import type pg from "pg";
import { isDatabaseError } from "./errors.js";
import type { Connector } from "./server.js";

/** For so long a replica that has failed is left alone. */
const REST_MS = 3000;
const STEP_MS = 2;

const SYSTEM = "(SELECT system_identifier::text FROM pg_control_system())";

const POSITION = `SELECT ${SYSTEM} AS system,
  (CASE current_setting('synchronous_commit') WHEN 'off' THEN pg_current_wal_insert_lsn() ELSE pg_current_wal_flush_lsn() END)::text AS lsn`;

/** The server does the waiting, which spares round trips. */
const caughtUp = ({ system, lsn }: { system: string; lsn: string }, milliseconds: number): string => `
  DO $$ BEGIN
    FOR step IN 1 .. ${Math.ceil(milliseconds / STEP_MS)} LOOP
      EXIT WHEN NOT pg_is_in_recovery() OR pg_last_wal_replay_lsn() >= '${lsn}';
      PERFORM pg_sleep(${STEP_MS / 1000});
    END LOOP;
  END $$;
  SELECT pg_is_in_recovery() AND pg_last_wal_replay_lsn() >= '${lsn}' AND ${SYSTEM} = '${system}' AS holds`;

async function ask<Row>(server: Connector, script: string): Promise<Row> {
  const client = await server.connect();
  let isBroken = false;
  // Without a listener, a connection that breaks would end the process.
  const ignore = (): undefined => undefined;
  client.on("error", ignore);
  try {
    const results: pg.QueryResult[] = [await client.query(script)].flat();
    return results[results.length - 1].rows[0];
  } catch (error) {
    isBroken = true;
    throw error;
  } finally {
    client.release(isBroken);
    if (!isBroken) client.off("error", ignore);
  }
}

export class Cluster implements Connector {
  private primary: Connector;
  private turn = 0;
  private readonly resting = new Map<Connector, number>();
  private searching: Promise<boolean> | undefined;
  private hasSearched = false;

  /** The first is taken for the primary, unless it cannot be reached or is in recovery. */
  constructor(private readonly servers: readonly Connector[]) {
    [this.primary] = servers;
  }

  async connect(): Promise<pg.PoolClient> {
    if (!this.hasSearched) await this.findPrimary();
    const { primary } = this;
    try {
      return await primary.connect();
    } catch (error) {
      if (this.primary === primary && !(await this.findPrimary())) throw error;
      return this.primary.connect();
    }
  }

  /** Stays with the one that it has, if that can still be written to. Returns whether there is any. */
  findPrimary(): Promise<boolean> {
    const search = async (): Promise<boolean> => {
      for (const server of new Set([this.primary, ...this.servers])) {
        const answer = await ask<{ holds: boolean }>(server, "SELECT NOT pg_is_in_recovery() AS holds").catch(
          () => undefined,
        );
        if (!answer?.holds) continue;
        this.primary = server;
        return true;
      }
      return false;
    };
    this.searching ??= search().finally(() => {
      [this.searching, this.hasSearched] = [undefined, true];
    });
    return this.searching;
  }

  /** The next one in turn, if it is up to date within so many milliseconds. */
  async currentReplica(patience: number): Promise<Connector | undefined> {
    const ready = this.servers.filter(
      (server) => server !== this.primary && (this.resting.get(server) ?? 0) < Date.now(),
    );
    if (ready.length === 0) return undefined;
    const replica = ready[this.turn++ % ready.length];
    const position = await ask<{ system: string; lsn: string }>(this, POSITION).catch(() => undefined);
    if (!position) return undefined;
    try {
      return (await ask<{ holds: boolean }>(replica, caughtUp(position, patience))).holds ? replica : undefined;
    } catch (error) {
      if (!isDatabaseError(error) || error.code !== "40001") this.resting.set(replica, Date.now() + REST_MS);
      return undefined;
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.servers.map((server) => server.close()));
  }
}
