/**
 * Connections to a server that may fall silent without closing them. A long statement is silent too, so while one is
 * under way, a new connection tells which it is. If that gets no answer, all work on the server fails, and holds nothing else up.
 */
import { performance } from "node:perf_hooks";
import type pg from "pg";
import { TopostoreError } from "../../problems/problem.js";
import { socketOf } from "../meter.js";
import { type Connector, newPool, poolConnector } from "../server.js";
import { ServerClient } from "../server-client.js";
import { TlsSettings } from "../tls.js";

export class WatchedServer implements Connector {
  private readonly pool: pg.Pool;
  private readonly newClient: () => pg.Client;
  /** When each connection that is in use left the pool. */
  private readonly lent = new Map<pg.PoolClient, number>();
  private readonly timer: NodeJS.Timeout;
  private isProbing = false;
  /** Until then nobody waits for it again. */
  private restsUntil = 0;

  constructor(
    readonly name: string,
    url: string,
    private readonly timeout: number,
  ) {
    const tls = new TlsSettings(url);
    class Client extends ServerClient {
      constructor() {
        super(tls, timeout);
      }
    }
    this.newClient = () => new Client();
    this.pool = newPool({ Client })
      .on("acquire", (client) => this.lent.set(client, performance.now()))
      .on("release", (_error, client) => this.lent.delete(client));
    this.timer = setInterval(() => this.watch(), timeout / 4).unref();
  }

  async connect(): Promise<pg.PoolClient> {
    const began = performance.now();
    if (began < this.restsUntil)
      throw new TopostoreError("database-unavailable", `cannot connect to ${this.name}: it does not answer`, {
        hint: "Check that the server is running, and can be reached from here.",
      });
    return poolConnector(this.pool, this.name)
      .connect()
      .catch((error: unknown) => {
        if (this.hasTimedOut(began)) this.restsUntil = performance.now() + this.timeout;
        throw error;
      });
  }

  /** It waits for no server that is silent. */
  async close(): Promise<void> {
    const ended = this.pool.end().finally(() => clearInterval(this.timer));
    if (this.pool.totalCount === this.lent.size) await ended;
  }

  private hasTimedOut(since: number): boolean {
    // A timer may fire a little early.
    return performance.now() - since > 0.95 * this.timeout;
  }

  private async watch(): Promise<void> {
    const overdue = performance.now() - this.timeout / 4;
    if (this.isProbing || ![...this.lent.values()].some((since) => since < overdue)) return;
    this.isProbing = true;
    const isSilent = await this.isSilent();
    this.isProbing = false;
    if (!isSilent) return;
    this.restsUntil = performance.now() + this.timeout;
    for (const client of this.lent.keys()) socketOf(client).destroy();
  }

  /** A refusal, as for too many connections, is an answer. So is a late one that this thread was too busy to hear. */
  private async isSilent(): Promise<boolean> {
    const [began, load] = [performance.now(), performance.eventLoopUtilization()];
    const client = this.newClient().on("error", () => undefined);
    try {
      await client.connect();
      client.end().catch(() => undefined);
      return false;
    } catch {
      return this.hasTimedOut(began) && performance.eventLoopUtilization(load).idle > this.timeout / 10;
    }
  }
}
