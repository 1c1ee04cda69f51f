/**
 * A primary and its streaming replicas. PostgreSQL replicates and someone else promotes: this only finds the right server.
 *
 * A replica may answer once it has replayed all that the primary had committed when the question came. So whoever has
 * written, in whichever process, reads that, and no client needs to carry a token.
 *
 * An old primary that comes back after a failover takes writes as if nothing had happened. Only the other servers show
 * that it is superseded, by their higher timeline, so all of them are asked, and asked again while the process runs.
 */
import type pg from "pg";
import { TopostoreError } from "../problems/problem.js";
import { isDatabaseError } from "./errors.js";
import { ask, Member, SYSTEM } from "./member.js";
import type { Connector } from "./server.js";

/** For so long a replica that has failed is left alone. */
const REST_MS = 3000;
const STEP_MS = 2;

/** For so long the servers' answers are relied on. */
export const TRUST_MS = 1000;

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

export class Cluster implements Connector {
  private readonly members: Member[];
  private primary: Member;
  private turn = 0;
  /** By system, the highest timeline that any server has shown, even one that has since gone silent. */
  private readonly timelines = new Map<string, number>();
  private checking: Promise<unknown> | undefined;
  private checkedAt = -Infinity;

  /** Of several servers that could be the primary, the first is taken. */
  constructor(servers: readonly Connector[]) {
    this.members = servers.map(
      (server) =>
        new Member(server, ({ system, timeline }) =>
          this.timelines.set(system, Math.max(timeline, this.timelines.get(system) ?? 0)),
        ),
    );
    [this.primary] = this.members;
  }

  async connect(): Promise<pg.PoolClient> {
    await this.check();
    const server = this.usable();
    try {
      return await server.connect();
    } catch (error) {
      if (this.primary.server === server && !(await this.findPrimary())) throw error;
      return this.usable().connect();
    }
  }

  /** Stays with the one that it has, if that can still be written to. Returns whether there is any. */
  async findPrimary(): Promise<boolean> {
    const { primary, members } = this;
    await Promise.all(members.map((member) => (member === primary ? member.refresh() : member.refreshBriefly())));
    if (!this.elect()) await this.hearAll();
    return this.elect();
  }

  /** The next one in turn, if it is up to date within so many milliseconds. */
  async currentReplica(patience: number): Promise<Connector | undefined> {
    const ready = this.members.filter(
      (member) => member !== this.primary && member.restsUntil < Date.now() && !this.isSuperseded(member),
    );
    if (ready.length === 0) return undefined;
    const replica = ready[this.turn++ % ready.length];
    const position = await ask<{ system: string; lsn: string }>(this, POSITION).catch(() => undefined);
    // Positions on two timelines cannot be compared.
    if (!position || this.isSuperseded(replica)) return undefined;
    try {
      const { holds } = await ask<{ holds: boolean }>(replica.server, caughtUp(position, patience));
      return holds ? replica.server : undefined;
    } catch (error) {
      if (!isDatabaseError(error) || error.code !== "40001") replica.restsUntil = Date.now() + REST_MS;
      return undefined;
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.members.map(({ server }) => server.close()));
  }

  /** Makes sure that the choice of the primary rests on recent answers. The first choice waits for every server. */
  private async check(): Promise<void> {
    const isRecent = performance.now() - this.checkedAt < TRUST_MS;
    if (isRecent && this.elect()) return;
    const hear = async (): Promise<void> => {
      const isFirst = this.checkedAt < 0;
      if (!isFirst) await Promise.all(this.members.map((member) => member.refreshBriefly()));
      if (isFirst || !this.elect()) await this.hearAll();
      this.elect();
      this.checkedAt = performance.now();
    };
    this.checking ??= hear().finally(() => {
      this.checking = undefined;
    });
    await this.checking;
  }

  private hearAll(): Promise<unknown> {
    return Promise.all(this.members.map((member) => member.refresh()));
  }

  private isSuperseded({ standing }: Member): boolean {
    return standing !== undefined && standing.timeline < (this.timelines.get(standing.system) ?? 0);
  }

  /** Returns whether any server may be written to. */
  private elect(): boolean {
    const fit = [this.primary, ...this.members].find(
      (member) => member.standing?.isWritable && !this.isSuperseded(member),
    );
    this.primary = fit ?? this.primary;
    return fit !== undefined;
  }

  /** The chosen server. It may be in recovery, and then refuses writes itself. */
  private usable(): Connector {
    const { server, standing, failure } = this.primary;
    if (!standing) throw failure;
    if (!standing.isWritable || !this.isSuperseded(this.primary)) return server;
    throw new TopostoreError(
      "database-unavailable",
      `${server.name} is an old primary: it is on timeline ${standing.timeline}, and a failover has begun timeline ${this.timelines.get(standing.system)}`,
      {
        hint: "Start the new primary and name it with --db or --replica. Make the old one its standby, as with pg_rewind.",
      },
    );
  }
}
