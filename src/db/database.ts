import pg from "pg";
import { currentAllowance } from "../problems/allowance.js";
import { TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import type { ForeignTransaction } from "../requests/changeset.js";
import type { Caller } from "../requests/options/users.js";
import { requireDataset } from "./catalogue.js";
import { Cluster } from "./cluster.js";
import { type DraftScope, enteringSql, isUnsettled } from "./draft-scope.js";
import { explain, isConnectionLoss, lockTimedOut } from "./errors.js";
import { joinTransaction } from "./foreign-transaction.js";
import { Loan } from "./loan.js";
import { meterReplies } from "./meter.js";
import { blameAdditions } from "./schema/additions.js";
import { newestVersion } from "./schema/migrate.js";
import { draftSchemaOf, schemaOf } from "./schema/tables.js";
import { type Connector, isServerUrl } from "./server.js";
import { Session } from "./session.js";
import { connectorFor, type TargetOptions } from "./target.js";
import { BRIEF_MS, DEFAULT_LOCK_SECONDS, lockTimeout, Patience } from "./waiting/patience.js";
import { persist } from "./waiting/persist.js";
import { Shares } from "./waiting/shares.js";

/** `reply` is that column of the `opening` statements' last row. They go with the BEGIN, which spares a round trip. */
type Work<T> = (session: Session, reply: string) => Promise<T>;

const VERSION = newestVersion();
const MOST_DEAD_CONNECTIONS = 20;
/** How long to wait for a replica to catch up. */
const [WAIT_MS, LONG_WAIT_MS] = [50, 5000];
/** The size that pg gives a pool. */
const POOL_SIZE = 10;
const BEGIN_READ = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;";
/** What a statement may report if its tables or functions are dropped under it, also by a replica's replay. */
const SIGNS_OF_DROP = /^(42P01|42883|42704|3F000|XX000|40001)$/;

const sharesByPool = new WeakMap<Connector, Shares>();

/** The readers of a dataset, or its writers. Work on no dataset is brief, and belongs to none. */
const partyOf = (role: "readers" | "writers", dataset?: string): string | undefined =>
  dataset && `${role} of ${dataset}`;

export interface Postgis {
  schema: string;
  /** The oids of the types geometry and geography. */
  types: number[];
}

/** A PostgreSQL database, on a server or embedded. Nothing above this class can tell which. */
export class Database {
  postgis: Postgis = { schema: "public", types: [] };
  /** The embedded database runs one transaction at a time. */
  readonly isEmbedded: boolean;
  /** The URL or the directory. Undefined for a caller's pool. */
  readonly target: string | undefined;
  private readonly connector: Connector;
  /** The same for a database and for all that `until` makes of it. */
  readonly origin: Database = this;
  /** Ends the work that is under way, and refuses more. */
  readonly signal: AbortSignal | undefined;
  /** The user of the service for whom the work is done. Every changeset is held to their grants. */
  readonly caller: Caller | undefined;
  /** The draft in which all work on a dataset is done. */
  readonly draft: DraftScope | undefined;
  private readonly beforeCommit: ((session: Session) => Promise<void>) | undefined;
  private readonly shares: Shares;
  private closing: Promise<void> | undefined;

  /** The URLs of streaming replicas. */
  readonly replicas: readonly string[];

  constructor(target: string | pg.Pool | Connector, options: TargetOptions = {}) {
    this.target = typeof target === "string" ? target : undefined;
    this.isEmbedded = typeof target === "string" && !isServerUrl(target);
    this.replicas = options.replicas ?? [];
    this.connector = typeof target !== "string" && "close" in target ? target : connectorFor(target, options);
    const callersSize = typeof target !== "string" && "options" in target ? target.options.max : undefined;
    this.shares = sharesByPool.get(this.connector) ?? new Shares(this.isEmbedded ? 1 : (callersSize ?? POOL_SIZE));
    sharesByPool.set(this.connector, this.shares);
  }

  /**
   * The same database, for work that is rolled back, and fails with the signal's reason, as soon as that is aborted.
   * `beforeCommit` has the last word on each transaction.
   */
  until(signal: AbortSignal, beforeCommit?: (session: Session) => Promise<void>): Database {
    return Object.assign(Object.create(this), { signal, beforeCommit });
  }

  /** The same database, for the work of a user of the service. */
  actingFor(caller: Caller | undefined): Database {
    return Object.assign(Object.create(this), { caller });
  }

  /** The same database, in which a dataset's features, layers and history are those of a draft, or without one its own again. */
  inDraft(draft: DraftScope | undefined): Database {
    return Object.assign(Object.create(this), { draft });
  }

  /** Runs `beforeCommit`, once. Work that may end its caller's own rights asks for that before it does. */
  async vet(session: Session): Promise<void> {
    if (!session.isVetted) await this.beforeCommit?.(session);
    session.isVetted = true;
  }

  /** A replica that has all that is committed by now, or else this database. For long work it waits longer for one. */
  async reader(isLong = false): Promise<Database> {
    const { connector, postgis, signal } = this;
    const replica =
      connector instanceof Cluster &&
      !this.closing &&
      !this.draft &&
      (await connector.currentReplica(isLong ? LONG_WAIT_MS : WAIT_MS));
    return replica ? Object.assign(new Database(replica), { postgis, signal }) : this;
  }

  /** As `read`, but on a replica if one will do. The work is done again if that fails, or if it meets a lock. */
  async view<T>(dataset: string | undefined, work: Work<T>, opening = ""): Promise<T> {
    const reader = await this.reader();
    const readOn = (server: Database): Promise<T> => server.readRepeatably("readers", dataset, work, opening);
    return readOn(reader).catch((error: unknown) => {
      const isItsFault =
        error instanceof TopostoreError &&
        (error.code === "database-unavailable" || /^40/.test(errorCode(error.cause) ?? ""));
      return reader !== this && isItsFault ? readOn(this) : Promise.reject(error);
    });
  }

  /**
   * Lends a connection. One that comes back inside a transaction, or broken, is closed and not used again.
   * A `party` that keeps one for long takes it from its share of the pool.
   */
  withClient<T>(work: (client: pg.PoolClient) => Promise<T>, party?: string): Promise<T> {
    return this.lend(party, ({ client }) => work(client));
  }

  /**
   * Works once, on one snapshot. Unqualified names are looked up in the dataset's schema.
   * A numbered `lane` of parallel work has a share of the pool to itself.
   */
  read<T>(dataset: string | undefined, work: Work<T>, opening = "", lane?: number): Promise<T> {
    const patience = this.newPatience();
    const begin = `${BEGIN_READ} ${this.settings(dataset)} ${patience.setting()}; ${opening}`;
    const party = lane === undefined ? partyOf("readers", dataset) : `lane ${lane} of ${dataset}`;
    return this.explainLoss(dataset, this.transact(party, patience, begin, work));
  }

  /** As `read`, for work that may go on with `beginWrite`, and that can be done again. */
  readToWrite<T>(dataset: string, work: Work<T>, opening: string, lockSeconds?: number): Promise<T> {
    return this.readRepeatably("writers", dataset, work, opening, lockSeconds);
  }

  /** Runs one statement that only reads, in one round trip. It must name its tables with their schemas. */
  async query<Row>(text: string, values: unknown[]): Promise<Row[]> {
    for (let tries = 1; ; tries++) {
      const rows = await this.lend(undefined, async (loan) => {
        // A lock_timeout would cost a round trip.
        let isOverdue = false;
        const timer = setTimeout(() => {
          isOverdue = !this.isEmbedded;
          if (isOverdue) loan.interrupt();
        }, 1000 * DEFAULT_LOCK_SECONDS);
        try {
          return await new Session(loan.client).rows<Row>(text, values);
        } catch (error) {
          if (isOverdue) throw lockTimedOut(error);
          if (!isConnectionLoss(error) || tries > MOST_DEAD_CONNECTIONS) throw error;
          return void loan.discard();
        } finally {
          clearTimeout(timer);
        }
      });
      if (rows) return rows;
      await this.requirePrimary();
    }
  }

  /** Commits all of the work or none, and does it again if a lock turns it away. The guards of the dataset's tables let it pass. */
  write<T>(dataset: string | undefined, work: Work<T>, lockSeconds?: number): Promise<T> {
    const [party, patience] = [partyOf("writers", dataset), this.newPatience(lockSeconds)];
    return this.persist(party, patience, () =>
      this.transact(party, patience, `${this.beginWrite(dataset)} ${patience.setting()}`, work, dataset),
    );
  }

  /** After a COMMIT, this lets work that began by reading go on to write. */
  beginWrite(dataset: string | undefined): string {
    return `BEGIN ISOLATION LEVEL READ COMMITTED; ${this.writeSettings(dataset)}`;
  }

  /** As `write`, but inside a caller's transaction. */
  join<T>(
    transaction: ForeignTransaction,
    dataset: string,
    work: (session: Session) => Promise<T>,
    lockSeconds?: number,
  ): Promise<T> {
    return joinTransaction(
      transaction,
      schemaOf(dataset),
      this.inDraft(this.draft && { name: this.draft.name }).writeSettings(dataset),
      new Patience().allow(lockSeconds),
      work,
    );
  }

  /** Fails with `unknown-dataset` if the work has failed because the dataset was dropped under it. */
  unlessDropped<T>(dataset: string, work: Promise<T>): Promise<T> {
    return work.catch(async (error: unknown) => {
      if (error instanceof Error && SIGNS_OF_DROP.test(errorCode(error.cause) ?? "")) await this.confirm(dataset);
      throw error;
    });
  }

  /** Fails with `unknown-dataset` unless the dataset is there now. */
  async confirm(dataset: string): Promise<void> {
    await this.read(undefined, (session) => requireDataset(session, dataset));
  }

  /** Waits for a lock only briefly at a time, so that a locked dataset keeps no connections. */
  private readRepeatably<T>(
    role: "readers" | "writers",
    dataset: string | undefined,
    work: Work<T>,
    opening: string,
    lockSeconds?: number,
  ): Promise<T> {
    const [party, patience] = [partyOf(role, dataset), this.newPatience(lockSeconds)];
    const begin = `${BEGIN_READ} ${this.settings(dataset)} ${lockTimeout(BRIEF_MS)}; ${opening}`;
    const attempt = (): Promise<T> => {
      patience.stake = BRIEF_MS;
      return this.transact(party, patience, begin, work, role === "writers" ? dataset : undefined);
    };
    return this.explainLoss(dataset, this.persist(party, patience, attempt));
  }

  /** A table is missing if the dataset has been dropped, or else if it is damaged. */
  private explainLoss<T>(dataset: string | undefined, reading: Promise<T>): Promise<T> {
    if (dataset === undefined) return reading;
    return this.unlessDropped(dataset, reading).catch((error: unknown) => {
      if (!(error instanceof Error) || errorCode(error.cause) !== "42P01") throw error;
      throw new TopostoreError("database-error", `dataset "${dataset}" is damaged: ${messageOf(error.cause)}`, {
        hint: "A table or a view of it has been dropped. Restore it from a backup, or drop the dataset.",
        cause: error.cause,
      });
    });
  }

  protected newPatience(lockSeconds?: number): Patience {
    return new Patience(this.signal, this.shares.seats).allow(lockSeconds);
  }

  private persist<T>(party: string | undefined, patience: Patience, attempt: () => Promise<T>): Promise<T> {
    const line = { lines: this.shares.lines, party: party ?? "catalogue" };
    return persist({ patience, line, query: (text, values) => this.query(text, values) }, attempt);
  }

  private async lend<T>(party: string | undefined, work: (loan: Loan) => Promise<T>): Promise<T> {
    const { signal } = this;
    const leave = party === undefined ? undefined : await this.shares.connections.enter(party, signal);
    let loan: Loan | undefined;
    let endMetering: (() => void) | undefined;
    try {
      if (this.closing) throw new TopostoreError("invalid-argument", "the store is closed", { hint: "Open it again." });
      loan = new Loan(await this.connector.connect(), signal, !this.isEmbedded);
      endMetering = meterReplies(loan.client);
      signal?.throwIfAborted();
      return await work(loan);
    } catch (error) {
      if (isConnectionLoss(error)) loan?.discard();
      signal?.throwIfAborted();
      if (errorCode(error) === "25006") this.requirePrimary().catch(() => undefined);
      throw explain(error);
    } finally {
      endMetering?.();
      await loan?.end();
      leave?.();
    }
  }

  /** Behind a pooler a server that is gone still takes connections, and one that has been demoted does anyway. */
  private async requirePrimary(): Promise<void> {
    if (!(this.connector instanceof Cluster) || (await this.connector.findPrimary())) return;
    throw new TopostoreError("database-unavailable", "the primary does not answer, and no replica has been promoted", {
      hint: "Start it again, or promote one.",
    });
  }

  /** As `settings`, and the guards let the transaction pass, unless the database has been migrated beyond this version. */
  writeSettings(dataset: string | undefined): string {
    const schema = pg.escapeLiteral(dataset === undefined ? "topostore" : schemaOf(dataset));
    return `${this.settings(dataset)} SET LOCAL topostore.writing = ${schema}; SET LOCAL topostore.version = ${VERSION};`;
  }

  /** Settings last only for the transaction, so they are safe in a caller's pool and behind a pooler. */
  settings(dataset: string | undefined): string {
    const path = dataset === undefined ? [this.postgis.schema] : [schemaOf(dataset), this.postgis.schema];
    const entering = dataset !== undefined && this.draft ? enteringSql(dataset, this.draft) : "";
    if (dataset !== undefined && entering) path.unshift(draftSchemaOf(dataset));
    return `SET LOCAL search_path = ${path.map(pg.escapeIdentifier).join(", ")}, pg_temp; SET LOCAL jit = off; ${entering}`;
  }

  get isClosed(): boolean {
    return this.closing !== undefined;
  }

  close(): Promise<void> {
    this.closing ??= this.connector.close();
    return this.closing;
  }

  /** Whether anything must be asked between a transaction's last statement and its COMMIT. */
  protected get vetsCommits(): boolean {
    return this.beforeCommit !== undefined || currentAllowance() !== undefined;
  }

  protected async commit(session: Session): Promise<void> {
    await this.vet(session);
    await session.run("COMMIT");
  }

  private async finish(session: Session): Promise<void> {
    if (session.hasCommitted) return;
    // Deferred keys would else be checked while the closing steps hold their locks.
    if (session.hasClosingSteps) await session.run("SET CONSTRAINTS ALL IMMEDIATE");
    await session.runClosingSteps();
    await this.commit(session);
  }

  /** A pooled connection may have died with a restart of the server. If it fails before any work, the next one is tried. */
  private async transact<T>(
    party: string | undefined,
    patience: Patience,
    begin: string,
    work: Work<T>,
    written?: string,
  ): Promise<T> {
    for (let tries = 1; ; tries++) {
      const outcome = await this.lend(party, async ({ client }) => {
        let hasBegun = false;
        try {
          const session = new Session(client, patience);
          session.mayCommit = !this.vetsCommits;
          session.isInDraft = this.draft !== undefined && party !== undefined;
          const reply = await session.ask(begin);
          hasBegun = true;
          const result = await work(session, reply);
          await (session.isDiscarded ? session.run("ROLLBACK") : this.finish(session));
          return { result };
        } catch (error) {
          await client.query("ROLLBACK").catch(() => undefined);
          if (hasBegun && written !== undefined)
            throw await blameAdditions(new Session(client), schemaOf(written), error);
          if (!hasBegun && isUnsettled(error)) return "unsettled";
          if (hasBegun || !isConnectionLoss(error) || tries > MOST_DEAD_CONNECTIONS) throw error;
          return undefined;
        }
      });
      if (outcome === "unsettled") await this.draft?.settle?.();
      else if (outcome) return outcome.result;
      else await this.requirePrimary();
    }
  }
}
