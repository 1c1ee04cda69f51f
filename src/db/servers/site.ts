import { TopostoreError } from "../../problems/problem.js";
import { Cluster } from "../cluster.js";
import type { Migrated } from "../schema/migrate.js";
import type { Connector } from "../server.js";
import { Shares } from "../waiting/shares.js";
import { RemoteServer } from "./remote.js";

/** The size that pg gives a pool. */
const POOL_SIZE = 10;

const sharesByPool = new WeakMap<Connector, Shares>();

export interface Postgis {
  schema: string;
  /** The oids of the types geometry and geography. */
  types: number[];
}

/** Where a transaction can run: the hub, one of its servers, or a replica of either. */
export class Site {
  readonly shares: Shares;
  /** Of a server, once it has been reached. */
  migrated: Migrated | undefined;

  /** `server` is undefined for the hub. */
  constructor(
    readonly connector: Connector,
    public postgis: Postgis,
    readonly server?: string,
    poolSize = POOL_SIZE,
  ) {
    this.shares = sharesByPool.get(connector) ?? new Shares(poolSize);
    sharesByPool.set(connector, this.shares);
  }

  /** Undefined without replicas. */
  get cluster(): Cluster | undefined {
    const connector = this.connector instanceof RemoteServer ? this.connector.connector : this.connector;
    return connector instanceof Cluster ? connector : undefined;
  }

  /** Behind a pooler a server that is gone still takes connections, and one that has been demoted does anyway. */
  async requirePrimary(): Promise<void> {
    const { cluster } = this;
    if (!cluster || (await cluster.findPrimary())) return;
    throw new TopostoreError("database-unavailable", "the primary does not answer, and no replica has been promoted", {
      hint: "Start it again, or promote one.",
    });
  }

  /** Reads a server's address from the hub again. Returns whether that has changed. */
  async refresh(): Promise<boolean> {
    return this.connector instanceof RemoteServer && this.connector.refresh();
  }
}
