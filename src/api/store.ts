import type { Readable } from "node:stream";
import type pg from "pg";
import type { AuditSummary } from "../audit/reports/report.js";
import type { Scheduled } from "../audit/schedule.js";
import { signAs } from "../catalog/author.js";
import { createDataset, dropDataset } from "../catalog/datasets.js";
import { allDatasets } from "../catalog/servers/overview.js";
import type { MigratedServer, ServerInfo } from "../catalog/servers/servers.js";
import { catchUp, onServer, placing, prepareDatabase, prepareServer, releaseName } from "../catalog/servers/upkeep.js";
import {
  type AddedUser,
  addPerson,
  addUser,
  dropUser,
  listUsers,
  rotateToken,
  type User,
} from "../catalog/users/accounts.js";
import { checkAreas } from "../catalog/users/areas.js";
import { addGrant, readUserLog, revokeGrants, type UserLogEntry } from "../catalog/users/grants.js";
import type { ImportSource } from "../commands/import/import.js";
import type { ImportOptions, ImportResult } from "../commands/import/options.js";
import type { MoveResult, Mover } from "../commands/restore/move/move.js";
import { requireDataset } from "../db/catalogue.js";
import { Database } from "../db/database.js";
import type { Migrated } from "../db/schema/migrate.js";
import type { Session } from "../db/session.js";
import { type QueryResult, runQuery } from "../read/query.js";
import { checked } from "../requests/check.js";
import { type Given, names, opaque } from "../requests/kinds.js";
import { DROP_OPTIONS } from "../requests/options/datasets.js";
import type { FullAuditOptions } from "../requests/options/reads.js";
import {
  CREATE_OPTIONS,
  type CreateOptions,
  DROP_SERVER_OPTIONS,
  MOVE_OPTIONS,
  type MoveOptions,
  PLACE_OPTIONS,
  type PlaceOptions,
  SERVER_OPTIONS,
  type ServerOptions,
  SQL_OPTIONS,
} from "../requests/options/servers.js";
import {
  AUTHOR_OPTIONS,
  type AuthorOptions,
  PERSON_OPTIONS,
  type PersonOptions,
  ROTATE_OPTIONS,
  type RotateOptions,
  USER_GRANT_OPTIONS,
  USER_LOG_OPTIONS,
  USER_OPTIONS,
  USER_REVOKE_OPTIONS,
  type UserGrantOptions,
  type UserLogOptions,
  type UserOptions,
  type UserRevokeOptions,
} from "../requests/options/users.js";
import { checkName } from "../values/names.js";
import type { ScheduleOptions } from "./audits.js";
import { Dataset } from "./dataset.js";
import { enterDraft } from "./enter-draft.js";

export const OPEN_OPTIONS = {
  replicas: names(
    "URLs of streaming replicas, which take reads, and stand in once one is promoted. By default TOPOSTORE_REPLICAS, if the target is the default too.",
  ),
  onCreate: opaque<(directory: string) => void>("Called if a new embedded database must be made, which takes a while."),
};
export interface OpenOptions extends Given<typeof OPEN_OPTIONS> {}

/**
 * Opens a database, and migrates it if need be.
 *
 * @param target A `postgres://` URL, a `pg.Pool`, or the directory of an embedded database.
 *   By default `TOPOSTORE_DB`, then `./.topostore`.
 */
export async function open(target?: string | pg.Pool, options: OpenOptions = {}): Promise<Store> {
  const usual = target === undefined ? process.env.TOPOSTORE_REPLICAS?.match(/\S+/g) : undefined;
  const { replicas = usual ?? [], onCreate } = checked(options, OPEN_OPTIONS);
  const database = new Database(target ?? (process.env.TOPOSTORE_DB || ".topostore"), {
    replicas,
    onCreate,
    prepare: prepareServer,
  });
  try {
    return new Store(database, await prepareDatabase(database));
  } catch (error) {
    await database.close();
    throw error;
  }
}

const databases = new WeakMap<Store, Database>();

/** @internal */
export const databaseOf = (store: Store): Database => databases.get(store) as Database;

/** A database of datasets, with any further servers of which it is the hub. */
export class Store {
  readonly #database: Database;
  /** The version of the database, and the migrations that opening it had to run. */
  readonly migrated: Migrated;

  /** @internal */
  constructor(database: Database, migrated: Migrated) {
    this.#database = database.at(undefined);
    this.migrated = migrated;
    databases.set(this, database);
  }

  /** All of them, by name. */
  async datasets(): Promise<Dataset[]> {
    return (await allDatasets(this.#database)).map(({ name }) => new Dataset(this.#database, name));
  }

  async dataset(name: string): Promise<Dataset> {
    const database = this.#database.at(checkName(name, "dataset"));
    await database.read(undefined, (session) => requireDataset(session, name)).finally(() => catchUp(database, name));
    return new Dataset(this.#database, name);
  }

  async create(name: string, options: CreateOptions): Promise<Dataset> {
    const given = checked(options, CREATE_OPTIONS);
    await this.#making(name, given, (database) => createDataset(database, name, given));
    return new Dataset(this.#database, name);
  }

  /** Loads files, streams or data in PostGIS into a dataset, which is created if need be. It stores all of them or nothing. */
  async import(
    name: string,
    sources: ImportSource | ImportSource[],
    options: ImportOptions = {},
  ): Promise<ImportResult> {
    checked(options, (await import("../commands/import/options.js")).IMPORT_OPTIONS);
    const { importFiles } = await import("../commands/import/import.js");
    return this.#making(name, options, (database) =>
      importFiles(enterDraft(database, name, options.draft), name, [sources].flat(), options),
    );
  }

  /** Makes a new dataset from what `Dataset.dump` has written. */
  async restore(name: string, source: string | Readable, options: PlaceOptions = {}): Promise<Dataset> {
    const { restoreDataset } = await import("../commands/restore/restore.js");
    await this.#making(name, checked(options, PLACE_OPTIONS), (database) => restoreDataset(database, name, source));
    return new Dataset(this.#database, name);
  }

  async #making<T>(
    name: string,
    place: PlaceOptions & { srid?: number },
    work: (database: Database) => Promise<T>,
  ): Promise<T> {
    const database = await placing(this.#database, checkName(name, "dataset"), place);
    const result = await work(database).catch(async (error: unknown) => {
      if (place.server !== undefined) await releaseName(this.#database, name);
      throw error;
    });
    database.directory.note(name, database.site.server);
    return result;
  }

  /** With `cascade`, views and keys elsewhere that depend on the dataset go too. Without it they stop the drop. */
  async drop(name: string, options: { cascade?: boolean } = {}): Promise<void> {
    const { cascade = false } = checked(options, DROP_OPTIONS);
    await dropDataset(this.#database, checkName(name, "dataset"), cascade).finally(() => catchUp(this.#database, name));
  }

  /** Those beside the hub, by name. Each is asked whether it answers. */
  async servers(): Promise<ServerInfo[]> {
    return (await import("../catalog/servers/servers.js")).listServers(this.#database);
  }

  /** Adds an empty database as a server. For a database that is this server already, it replaces the URL and the replicas. */
  async addServer(name: string, url: string, options: ServerOptions = {}): Promise<ServerInfo> {
    const { replicas = [] } = checked(options, SERVER_OPTIONS);
    const { addServer } = await import("../catalog/servers/add.js");
    await addServer(this.#database, checkName(name, "server"), String(url), replicas);
    return (await (await import("../catalog/servers/servers.js")).listServers(this.#database, name))[0];
  }

  /** Refused while it has datasets, unless it does not answer and `force` is set. */
  async dropServer(name: string, options: { force?: boolean } = {}): Promise<void> {
    const { force = false } = checked(options, DROP_SERVER_OPTIONS);
    const { dropServer } = await import("../catalog/servers/servers.js");
    await dropServer(this.#database, checkName(name, "server"), force);
  }

  /** Migrates all servers now. Otherwise each is migrated when it is first used. */
  async migrateServers(): Promise<MigratedServer[]> {
    return (await import("../catalog/servers/servers.js")).migrateServers(this.#database);
  }

  /** Moves a dataset to a server, or to "hub". Writes fail with `dataset-moving` meanwhile. It finishes a move that was interrupted. */
  async move(name: string, server: string, options: MoveOptions = {}): Promise<MoveResult> {
    return (await this.#mover(name, options)).moveTo(checkName(server, "server"));
  }

  /** Gives up a move that was interrupted, so that the dataset can be written again. */
  async abortMove(name: string, options: MoveOptions = {}): Promise<MoveResult> {
    return (await this.#mover(name, options)).abort();
  }

  async #mover(name: string, options: MoveOptions): Promise<Mover> {
    const { Mover } = await import("../commands/restore/move/move.js");
    return new Mover(this.#database, checkName(name, "dataset"), checked(options, MOVE_OPTIONS));
  }

  /** Audits all datasets, one after another. */
  async audit(options: FullAuditOptions = {}): Promise<AuditSummary> {
    const { Auditor } = await import("./audits.js");
    return new Auditor(this.#database, options).all((await this.datasets()).map(({ name }) => name));
  }

  /** Audits on a cron schedule, for as long as it is iterated. Of several processes that do, one gets each run. */
  async *scheduleAudits(schedule: string, options: ScheduleOptions = {}): AsyncGenerator<Scheduled, void> {
    const { dataset, signal, ...auditing } = options;
    if (dataset !== undefined) await this.dataset(dataset);
    const { Auditor } = await import("./audits.js");
    yield* new Auditor(this.#database, auditing).scheduled(String(schedule), { dataset, signal });
  }

  /** Those of the HTTP service, with the people and groups that have grants. */
  async users(): Promise<User[]> {
    return checkAreas(this.#database, await this.#database.read(undefined, (session) => listUsers(session)));
  }

  /** With a `role`, the user gets a first grant. */
  async addUser(name: string, options: UserOptions = {}): Promise<AddedUser> {
    return this.#changeUser(addUser, name, checked(options, USER_OPTIONS));
  }

  /** As `addUser`, for someone who signs in with a provider, and so gets no token. */
  async addPerson(name: string, options: PersonOptions): Promise<User> {
    return this.#changeUser(addPerson, name, checked(options, PERSON_OPTIONS));
  }

  /** Gives a user a new token. The old one stops working at once. */
  async rotateUser(name: string, options: RotateOptions = {}): Promise<AddedUser> {
    return this.#changeUser(rotateToken, name, checked(options, ROTATE_OPTIONS));
  }

  /** Adds a grant to those of a user, a person or `group:NAME`. */
  async grantUser(name: string, options: UserGrantOptions): Promise<User> {
    return this.#changeUser(addGrant, name, checked(options, USER_GRANT_OPTIONS));
  }

  /** Takes the grants on a dataset away, or some of them, at once. */
  async revokeUser(name: string, options: UserRevokeOptions): Promise<User> {
    return this.#changeUser(revokeGrants, name, checked(options, USER_REVOKE_OPTIONS), false);
  }

  /** The token stops working at once. */
  async dropUser(name: string, options: AuthorOptions = {}): Promise<void> {
    return this.#changeUser(dropUser, name, checked(options, AUTHOR_OPTIONS));
  }

  /** Who has added and dropped users, and granted or revoked what. Newest first. */
  async userLog(options: UserLogOptions = {}): Promise<UserLogEntry[]> {
    const given = checked(options, USER_LOG_OPTIONS);
    return this.#database.read(undefined, (session) => readUserLog(session, given));
  }

  /** A grant is checked against its dataset. A revocation is not, so it works while the dataset's server is down. */
  async #changeUser<Options extends { author?: string; dataset?: string }, Result extends User | undefined>(
    change: (session: Session, name: string, options: Options) => Promise<Result>,
    name: string,
    options: Options,
    needsDataset = true,
  ): Promise<Result> {
    const [database, { author, dataset }] = [this.#database, options];
    if (dataset !== undefined) checkName(dataset, "dataset");
    const user = await database.write(needsDataset ? dataset : undefined, async (session) => {
      await database.vet(session);
      await signAs(await session.hub(), database.caller?.name ?? author);
      return change(session, String(name), options);
    });
    return user && (await checkAreas(database, [user]))[0];
  }

  /** Runs SQL, with `values` for $1, $2 and so on. Geometry comes back as GeoJSON. */
  async sql(query: string, values?: unknown[], options: { server?: string } = {}): Promise<QueryResult> {
    const { server } = checked(options, SQL_OPTIONS);
    return runQuery(server === undefined ? this.#database : await onServer(this.#database, server), query, values);
  }

  /** A pool that was passed to `open` stays open. */
  close(): Promise<void> {
    return this.#database.close();
  }
}
