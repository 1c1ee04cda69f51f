import pg from "pg";
import { currentAllowance } from "../problems/allowance.js";
import { TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import type { ForeignTransaction } from "../requests/changeset.js";
import type { Caller } from "../requests/options/users.js";
import { lend, MOST_DEAD_CONNECTIONS, queryOn } from "./borrowing.js";
import { requireDataset } from "./catalogue.js";
import { type DraftScope, enteringSql, isUnsettled } from "./draft-scope.js";
import { isConnectionLoss } from "./errors.js";
import { joinTransaction, requireHeld } from "./foreign-transaction.js";
import { blameAdditions } from "./schema/additions.js";
import { newestVersion } from "./schema/migrate.js";
import { draftSchemaOf, schemaOf } from "./schema/tables.js";
import { type Connector, isServerUrl } from "./server.js";
import { Directory, isSignOfAbsence, type Prepare } from "./servers/directory.js";
import { HubLink } from "./servers/hub-link.js";
import { type Postgis, Site } from "./servers/site.js";
import { Session } from "./session.js";
import { connectorFor, type TargetOptions } from "./target.js";
import { BRIEF_MS, lockTimeout, Patience } from "./waiting/patience.js";
import { persist } from "./waiting/persist.js";

/** `reply` is that column of the `opening` statements' last row. They go with the BEGIN, which spares a round trip. */
type Work<T> = (session: Session, reply: string) => Promise<T>;

const VERSION = newestVersion();
/** How long to wait for a replica to catch up. */
const [WAIT_MS, LONG_WAIT_MS] = [50, 5000];
const BEGIN_READ = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;";
/** What a statement may report if its tables or functions are dropped under it, also by a replica's replay. */
const SIGNS_OF_DROP = /^(42P01|42883|42704|3F000|XX000|40001)$/;

/** The readers of a dataset, or its writers. Work on no dataset is brief, and belongs to none. */
const partyOf = (role: "readers" | "writers", dataset?: string): string | undefined =>
  dataset && `${role} of ${dataset}`;

/** What a transaction is to be. `written` is the dataset that it writes. */
interface Plan {
  party: string | undefined;
  patience: Patience;
  begin: string;
  written?: string;
}

/**
 * A PostgreSQL database, on a server or embedded, together with any further servers of which it is the hub. Nothing above
 * this class can tell which. Work on a dataset runs where that dataset is.
 */
export class Database {
  /** The embedded database runs one transaction at a time. */
  readonly isEmbedded: boolean;
  /** The URL or the directory. Undefined for a caller's pool. */
  readonly target: string | undefined;
  readonly directory: Directory;
  /** The dataset on whose server the work is done that names none. Without one that is the hub. */
  private readonly dataset: string | undefined;
  /** Set if all work is done on this site, wherever its dataset is. */
  private readonly pinned: Site | undefined;
  /** Set if a replica does the work of its primary. */
  private readonly replica: { site: Site; of: Site } | undefined;
  /** The same for a database and for all that `until` makes of it. */
  readonly origin: Database = this;
  /** Ends the work that is under way, and refuses more. */
  readonly signal: AbortSignal | undefined;
  /** The user of the service for whom the work is done. Every changeset is held to their grants. */
  readonly caller: Caller | undefined;
  /** The draft in which all work on a dataset is done. */
  readonly draft: DraftScope | undefined;
  private readonly beforeCommit: ((session: Session) => Promise<void>) | undefined;
  private closing: Promise<void> | undefined;

  /** The URLs of streaming replicas. */
  readonly replicas: readonly string[];

  constructor(target: string | pg.Pool | Connector, options: TargetOptions & { prepare?: Prepare } = {}) {
    this.target = typeof target === "string" ? target : undefined;
    this.isEmbedded = typeof target === "string" && !isServerUrl(target);
    this.replicas = options.replicas ?? [];
    const connector = typeof target !== "string" && "close" in target ? target : connectorFor(target, options);
    const callersSize = typeof target !== "string" && "options" in target ? target.options.max : undefined;
    const hub = new Site(connector, { schema: "public", types: [] }, undefined, this.isEmbedded ? 1 : callersSize);
    const query = (text: string, values: unknown[]): Promise<unknown[]> => this.query(text, values);
    this.directory = new Directory(hub, { query, url: this.target }, options.prepare);
  }

  /** Where work that names no dataset is done, as far as is known. */
  get site(): Site {
    return this.pinned ?? this.directory.siteOf(this.dataset);
  }

  get postgis(): Postgis {
    return this.site.postgis;
  }

  /** The same database, in which all work is done on a dataset's server, or without one on the hub again. */
  at(dataset: string | undefined): Database {
    if (dataset === this.dataset && !this.pinned) return this;
    return Object.assign(Object.create(this), { dataset }, dataset === undefined && { pinned: undefined });
  }

  /** The same database, in which all work is done on one server, wherever its dataset is. Null is the hub. */
  on(server: string | null): Database {
    return Object.assign(Object.create(this), { pinned: this.directory.site(server) });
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
    const of = this.site;
    const connector =
      !this.closing && !this.draft && (await of.cluster?.currentReplica(isLong ? LONG_WAIT_MS : WAIT_MS));
    if (!connector) return this;
    const replica = { site: new Site(connector, of.postgis, of.server), of };
    return Object.assign(Object.create(this), { replica, beforeCommit: undefined });
  }

  /** As `read`, but on a replica if one will do. The work is done again if that fails, or if it meets a lock. */
  async view<T>(dataset: string | undefined, work: Work<T>, opening = ""): Promise<T> {
    const own = dataset === undefined ? this : this.at(dataset);
    const reader = await own.reader();
    const readOn = (server: Database): Promise<T> => server.readRepeatably("readers", dataset, work, opening);
    return readOn(reader).catch((error: unknown) => {
      const isItsFault =
        error instanceof TopostoreError &&
        (error.code === "database-unavailable" || /^40/.test(errorCode(error.cause) ?? ""));
      return reader !== own && isItsFault ? readOn(this) : Promise.reject(error);
    });
  }

  /**
   * Lends a connection. One that comes back inside a transaction, or broken, is closed and not used again.
   * A `party` that keeps one for long takes it from its share of the pool.
   */
  withClient<T>(work: (client: pg.PoolClient) => Promise<T>, party?: string): Promise<T> {
    return lend(this, this.site, party, ({ client }) => work(client));
  }

  /**
   * Works once, on one snapshot. Unqualified names are looked up in the dataset's schema.
   * A numbered `lane` of parallel work has a share of the pool to itself.
   */
  read<T>(dataset: string | undefined, work: Work<T>, opening = "", lane?: number): Promise<T> {
    const party = lane === undefined ? partyOf("readers", dataset) : `lane ${lane} of ${dataset}`;
    const reading = this.route(dataset, work, (site, routed) => {
      const patience = this.newPatience(site);
      const begin = `${BEGIN_READ} ${this.settings(dataset)} ${patience.setting()}; ${opening}`;
      return this.transact(site, { party, patience, begin }, routed);
    });
    return this.explainLoss(dataset, reading);
  }

  /** As `read`, for work that may go on with `beginWrite`, and that can be done again. */
  readToWrite<T>(dataset: string, work: Work<T>, opening: string, lockSeconds?: number): Promise<T> {
    return this.readRepeatably("writers", dataset, work, opening, lockSeconds);
  }

  /** Runs one statement that only reads, in one round trip. It must name its tables with their schemas. */
  query<Row>(text: string, values: unknown[]): Promise<Row[]> {
    if (this.dataset === undefined || this.pinned) return queryOn(this, this.site, text, values);
    return this.directory.follow(
      this.dataset,
      (site) => queryOn<Row>(this, site, text, values),
      () => false,
    );
  }

  /** Commits all of the work or none, and does it again if a lock turns it away. The guards of the dataset's tables let it pass. */
  write<T>(dataset: string | undefined, work: Work<T>, lockSeconds?: number): Promise<T> {
    return this.route(dataset, work, (site, routed) => {
      const [party, patience] = [partyOf("writers", dataset), this.newPatience(site, lockSeconds)];
      return this.persist(site, party, patience, () => {
        const begin = `${this.beginWrite(dataset)} ${patience.setting()}`;
        return this.transact(site, { party, patience, begin, written: dataset }, routed);
      });
    });
  }

  /** After a COMMIT, this lets work that began by reading go on to write. */
  beginWrite(dataset: string | undefined): string {
    return `BEGIN ISOLATION LEVEL READ COMMITTED; ${this.writeSettings(dataset)}`;
  }

  /** As `write`, but inside a caller's transaction, which must be on the dataset's server. */
  join<T>(
    transaction: ForeignTransaction,
    dataset: string,
    work: (session: Session) => Promise<T>,
    lockSeconds?: number,
  ): Promise<T> {
    const [{ server }, patience] = [this.at(dataset).site, new Patience().allow(lockSeconds)];
    // Nothing tells when the caller commits, so the hub is only read, and catches up later.
    const link = server === undefined ? undefined : this.linkToHub(server, patience);
    const settings = this.inDraft(this.draft && { name: this.draft.name }).writeSettings(dataset);
    return joinTransaction(transaction, { schema: schemaOf(dataset), settings, patience, link }, work)
      .finally(() => link?.rollBack())
      .catch(async (error: unknown) => {
        if (isSignOfAbsence(error)) await requireHeld(transaction, dataset);
        throw error;
      });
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
    await this.at(dataset).read(undefined, (session) => requireDataset(session, dataset));
  }

  /** Waits for a lock only briefly at a time, so that a locked dataset keeps no connections. */
  private readRepeatably<T>(
    role: "readers" | "writers",
    dataset: string | undefined,
    work: Work<T>,
    opening: string,
    lockSeconds?: number,
  ): Promise<T> {
    const [party, written] = [partyOf(role, dataset), role === "writers" ? dataset : undefined];
    const begin = `${BEGIN_READ} ${this.settings(dataset)} ${lockTimeout(BRIEF_MS)}; ${opening}`;
    const reading = this.route(dataset, work, (site, routed) => {
      const patience = this.newPatience(site, lockSeconds);
      return this.persist(site, party, patience, () => {
        patience.stake = BRIEF_MS;
        return this.transact(site, { party, patience, begin, written }, routed);
      });
    });
    return this.explainLoss(dataset, reading);
  }

  /** Hands work to `run` with the site of its dataset, and again if the dataset turns out to be elsewhere. */
  private route<T>(
    named: string | undefined,
    work: Work<T>,
    run: (site: Site, work: Work<T>) => Promise<T>,
  ): Promise<T> {
    const [replica, dataset] = [this.replica, named ?? this.dataset];
    let hasBegun = false;
    const attempt = (site: Site): Promise<T> => {
      hasBegun = false;
      return run(replica?.of === site ? replica.site : site, (session, reply) => {
        hasBegun = true;
        return work(session, reply);
      });
    };
    if (dataset === undefined || this.pinned) return attempt(this.site);
    return this.directory.follow(dataset, attempt, () => hasBegun);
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

  protected newPatience(site: Site, lockSeconds?: number): Patience {
    return new Patience(this.signal, site.shares.seats).allow(lockSeconds);
  }

  private persist<T>(site: Site, party: string | undefined, patience: Patience, attempt: () => Promise<T>): Promise<T> {
    const line = { lines: site.shares.lines, party: party ?? "catalogue" };
    return persist({ patience, line, query: (text, values) => queryOn(this, site, text, values) }, attempt);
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
    this.closing ??= this.directory.close();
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

  private async finish(session: Session, written: string | undefined): Promise<void> {
    if (session.hasCommitted) return;
    // Deferred keys would else be checked while the closing steps hold their locks.
    if (session.hasClosingSteps) await session.run("SET CONSTRAINTS ALL IMMEDIATE");
    await session.runClosingSteps();
    if (session.link && session.hasReshaped && written !== undefined) {
      // Only now do the grants follow, which may end the caller's own.
      session.isVetted = false;
      await this.vet(session);
      await (await import("./servers/publish.js")).publish(session, written);
    }
    await this.commit(session);
  }

  /** All transactions of one server share a part of the hub's pool, so one that hangs leaves the rest to others. */
  private linkToHub(server: string, patience: Patience): HubLink {
    const { hub } = this.directory;
    return new HubLink(server, (work, isBrief) => {
      const begin = `${this.origin.beginWrite(undefined)} ${patience.setting()}`;
      const party = isBrief ? undefined : `server ${server}`;
      return new Database(hub.connector).transact(hub, { party, patience, begin }, work);
    });
  }

  /** A pooled connection may have died with a restart of the server. If it fails before any work, the next one is tried. */
  private async transact<T>(site: Site, { party, patience, begin, written }: Plan, work: Work<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      const outcome = await lend(this, site, party, async ({ client }) => {
        const link = site.server === undefined ? undefined : this.linkToHub(site.server, patience);
        let hasBegun = false;
        try {
          const session = new Session(client, patience, link);
          session.mayCommit = !this.vetsCommits;
          session.isInDraft = this.draft !== undefined && party !== undefined;
          const reply = await session.ask(begin);
          hasBegun = true;
          const result = await work(session, reply);
          await (session.isDiscarded ? session.run("ROLLBACK") : this.finish(session, written));
          await (session.isDiscarded ? link?.rollBack() : link?.commit());
          return { result };
        } catch (error) {
          await link?.rollBack();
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
      else await site.requirePrimary();
    }
  }
}
