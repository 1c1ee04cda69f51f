/** One server of a cluster, and what it last said of itself. */
import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { errorCode } from "../problems/wording.js";
import { explain, isConnectionLoss } from "./errors.js";
import type { Connector } from "./server.js";
import { CONNECT_MS } from "./server-client.js";

/** How long a routine check waits for a server that gave its last answer in time, and for one that did not. */
const [PATIENCE_MS, SHORT_PATIENCE_MS] = [1000, 50];
const MOST_DEAD_CONNECTIONS = 10;

export const SYSTEM = "(SELECT system_identifier::text FROM pg_control_system())";

/** A primary's control file has its new timeline only after a checkpoint, but the name of its log file has it at once. */
const STANDING = `
  SELECT ${SYSTEM} AS system, NOT pg_is_in_recovery() AS "isWritable", CASE WHEN pg_is_in_recovery()
    THEN greatest((pg_control_checkpoint()).timeline_id, (pg_control_recovery()).min_recovery_end_timeline, (SELECT received_tli FROM pg_stat_wal_receiver))
    ELSE ('x' || left(pg_walfile_name(pg_current_wal_lsn()), 8))::bit(32)::integer END AS timeline`;

export interface Standing {
  /** The same for a primary and all of its copies. */
  system: string;
  isWritable: boolean;
  /** Each promotion begins a higher one. */
  timeline: number;
}

/** The first row of the script's last statement. */
export async function ask<Row>(server: Connector, script: string): Promise<Row> {
  const client = await server.connect();
  let isBroken = false;
  // Without a listener, a connection that breaks would end the process.
  const ignore = (): undefined => undefined;
  client.on("error", ignore);
  try {
    const query = { text: script, query_timeout: CONNECT_MS };
    const results: pg.QueryResult[] = [await client.query(query)].flat();
    return results[results.length - 1].rows[0];
  } catch (error) {
    isBroken = true;
    throw error;
  } finally {
    client.release(isBroken);
    if (!isBroken) client.off("error", ignore);
  }
}

export class Member {
  /** Undefined unless it has answered the last question. */
  standing: Standing | undefined;
  /** Why it has not. */
  failure: unknown;
  /** Until then it is not asked to read. */
  restsUntil = 0;
  private asking: Promise<void> | undefined;

  constructor(
    readonly server: Connector,
    private readonly onAnswer: (standing: Standing) => void,
  ) {}

  /** Asks, and waits for the answer or the failure. */
  refresh(): Promise<void> {
    this.asking ??= this.inquire().finally(() => {
      this.asking = undefined;
    });
    return this.asking;
  }

  /** Asks, but a silent server holds nobody up for long. A late answer still counts. */
  async refreshBriefly(): Promise<void> {
    if (this.asking) return;
    const patience = this.standing ? PATIENCE_MS : SHORT_PATIENCE_MS;
    await Promise.race([this.refresh(), sleep(patience, undefined, { ref: false })]);
  }

  private async inquire(): Promise<void> {
    for (let tries = 1; ; tries++) {
      try {
        this.standing = await ask<Standing>(this.server, STANDING);
        return this.onAnswer(this.standing);
      } catch (error) {
        // A pooled connection may have died with a restart. With 08P01 a pooler says that the server itself is gone.
        if (isConnectionLoss(error) && errorCode(error) !== "08P01" && tries < MOST_DEAD_CONNECTIONS) continue;
        [this.standing, this.failure] = [undefined, explain(error)];
        return;
      }
    }
  }
}
