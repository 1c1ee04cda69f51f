import pg from "pg";
import { TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import { Cluster } from "./cluster.js";
import { explain, isConnectionLoss } from "./errors.js";
import { type ForeignTransaction, joinTransaction } from "./foreign-transaction.js";
import { type Connector, isServerUrl } from "./server.js";
import { Session } from "./session.js";
import { schemaOf } from "./tables.js";
import { connectorFor, type TargetOptions } from "./target.js";

/** `reply` is that column of the `opening` statements' last row. They go with the BEGIN, which spares a round trip. */
type Work<T> = (session: Session, reply: string) => Promise<T>;

const MOST_DEAD_CONNECTIONS = 20;
/** How long to wait for a replica to catch up. */
const [WAIT_MS, LONG_WAIT_MS] = [50, 5000];

export interface Postgis {
  schema: string;
  /** The oids of the types geometry and geography. */
  types: number[];
}

/** Thrown by work that has its result, and wants nothing that it wrote to stay. */
export class RolledBack<T> extends Error {
  constructor(readonly result: T) {
    super("rolled back");
  }
}

export const unlessRolledBack = <T>(transaction: Promise<T>): Promise<T> =>
  transaction.catch((error: unknown) => (error instanceof RolledBack ? (error.result as T) : Promise.reject(error)));

/** A PostgreSQL database, on a server or embedded. Nothing above this class can tell which. */
export class Database {
  postgis: Postgis = { schema: "public", types: [] };
  /** The embedded database runs one transaction at a time. */
  readonly isEmbedded: boolean;
  /** The URL or the directory. Undefined for a caller's pool. */
  readonly target: string | undefined;
  private readonly connector: Connector;
  private closing: Promise<void> | undefined;

  /** The URLs of streaming replicas. */
  readonly replicas: readonly string[];

  constructor(target: string | pg.Pool | Connector, options: TargetOptions = {}) {
    this.target = typeof target === "string" ? target : undefined;
    this.isEmbedded = typeof target === "string" && !isServerUrl(target);
    this.replicas = options.replicas ?? [];
    this.connector = typeof target !== "string" && "close" in target ? target : connectorFor(target, options);
  }

  /** A replica that has all that is committed by now, or else this database. For long work it waits longer for one. */
  async reader(isLong = false): Promise<Database> {
    const { connector, postgis } = this;
    const replica =
      connector instanceof Cluster &&
      !this.closing &&
      (await connector.currentReplica(isLong ? LONG_WAIT_MS : WAIT_MS));
    return replica ? Object.assign(new Database(replica), { postgis }) : this;
  }

  /** As `read`, but on a replica if one will do. If that fails, the work is done again here. */
  async view<T>(dataset: string | undefined, work: Work<T>, opening = ""): Promise<T> {
    const reader = await this.reader();
    return reader.read(dataset, work, opening).catch((error: unknown) => {
      const isItsFault =
        error instanceof TopostoreError &&
        (error.code === "database-unavailable" || /^40/.test(errorCode(error.cause) ?? ""));
      return reader !== this && isItsFault ? this.read(dataset, work, opening) : Promise.reject(error);
    });
  }

  /** Lends a connection. One that comes back inside a transaction, or broken, is closed and not used again. */
  async withClient<T>(work: (client: pg.PoolClient) => Promise<T>): Promise<T> {
    if (this.closing) throw new TopostoreError("invalid-argument", "the store is closed", { hint: "Open it again." });
    const client = await this.connector.connect();
    let isBroken = false;
    const onError = (): void => {
      isBroken = true;
    };
    client.on("error", onError);
    try {
      return await work(client);
    } catch (error) {
      isBroken ||= isConnectionLoss(error);
      if (errorCode(error) === "25006") this.requirePrimary().catch(() => undefined);
      throw explain(error);
    } finally {
      client.release(isBroken || (client.getTransactionStatus?.() ?? "I") !== "I");
      if (!isBroken) client.off("error", onError);
    }
  }

  /** Works on one snapshot. Unqualified names are looked up in the dataset's schema. */
  read<T>(dataset: string | undefined, work: Work<T>, opening = ""): Promise<T> {
    return this.transact(
      `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${this.settings(dataset)} ${opening}`,
      work,
    ).catch((error: unknown) => {
      if (dataset === undefined || !(error instanceof Error) || errorCode(error.cause) !== "42P01") throw error;
      throw new TopostoreError("database-error", `dataset "${dataset}" is damaged: ${messageOf(error.cause)}`, {
        hint: "A table or a view of it has been dropped. Restore it from a backup, or drop the dataset.",
        cause: error.cause,
      });
    });
  }

  /** Runs one statement that only reads, in one round trip. It must name its tables with their schemas. */
  async query<Row>(text: string, values: unknown[]): Promise<Row[]> {
    for (let tries = 1; ; tries++) {
      const rows = await this.withClient((client) =>
        new Session(client).rows<Row>(text, values).catch((error: unknown) => {
          if (!isConnectionLoss(error) || tries > MOST_DEAD_CONNECTIONS) throw error;
          client.emit("error", error);
          return undefined;
        }),
      );
      if (rows) return rows;
      await this.requirePrimary();
    }
  }

  /** Commits all of the work or none. The guards of the dataset's tables let it pass. */
  write<T>(dataset: string | undefined, work: Work<T>): Promise<T> {
    return this.transact(this.beginWrite(dataset), work);
  }

  /** After a COMMIT, this lets work that began by reading go on to write. */
  beginWrite(dataset: string | undefined): string {
    return `BEGIN ISOLATION LEVEL READ COMMITTED; ${this.writeSettings(dataset)}`;
  }

  /** As `write`, but inside a caller's transaction. */
  join<T>(transaction: ForeignTransaction, dataset: string, work: (session: Session) => Promise<T>): Promise<T> {
    return joinTransaction(transaction, this.writeSettings(dataset), work);
  }

  /** Behind a pooler a server that is gone still takes connections, and one that has been demoted does anyway. */
  private async requirePrimary(): Promise<void> {
    if (!(this.connector instanceof Cluster) || (await this.connector.findPrimary())) return;
    throw new TopostoreError("database-unavailable", "the primary does not answer, and no replica has been promoted", {
      hint: "Start it again, or promote one.",
    });
  }

  /** As `settings`, and the guards let the transaction pass. */
  writeSettings(dataset: string | undefined): string {
    return `${this.settings(dataset)} SET LOCAL topostore.writing = ${pg.escapeLiteral(dataset === undefined ? "topostore" : schemaOf(dataset))};`;
  }

  /** Settings last only for the transaction, so they are safe in a caller's pool and behind a pooler. */
  settings(dataset: string | undefined): string {
    const path = dataset === undefined ? [this.postgis.schema] : [schemaOf(dataset), this.postgis.schema];
    return `SET LOCAL search_path = ${path.map(pg.escapeIdentifier).join(", ")}, pg_temp; SET LOCAL jit = off;`;
  }

  get isClosed(): boolean {
    return this.closing !== undefined;
  }

  close(): Promise<void> {
    this.closing ??= this.connector.close();
    return this.closing;
  }

  /** A pooled connection may have died with a restart of the server. If it fails before any work, the next one is tried. */
  private async transact<T>(begin: string, work: Work<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      const outcome = await this.withClient(async (client) => {
        let hasBegun = false;
        try {
          const session = new Session(client);
          const reply = await session.ask(begin);
          hasBegun = true;
          const result = await work(session, reply);
          await client.query("COMMIT");
          return { result };
        } catch (error) {
          await client.query("ROLLBACK").catch(() => undefined);
          if (hasBegun || !isConnectionLoss(error) || tries > MOST_DEAD_CONNECTIONS) throw error;
          return undefined;
        }
      });
      if (outcome) return outcome.result;
      await this.requirePrimary();
    }
  }
}
