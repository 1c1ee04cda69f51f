import type { Readable } from "node:stream";
import type pg from "pg";
import type { AuditSummary } from "../audit/reports/report.js";
import type { Scheduled } from "../audit/schedule.js";
import { signAs } from "../catalog/author.js";
import { createDataset, dropDataset } from "../catalog/datasets.js";
import { refreshRoutines } from "../catalog/definitions.js";
import {
  type AddedUser,
  addPerson,
  addUser,
  dropUser,
  listUsers,
  rotateToken,
  type User,
} from "../catalog/users/accounts.js";
import { addGrant, readUserLog, revokeGrants, type UserLogEntry } from "../catalog/users/grants.js";
import type { ImportSource } from "../commands/import/import.js";
import type { ImportOptions, ImportResult } from "../commands/import/options.js";
import { listDatasets, requireDataset } from "../db/catalogue.js";
import { Database } from "../db/database.js";
import { clearAbandoned } from "../db/schema/hidden.js";
import { type Migrated, migrate } from "../db/schema/migrate.js";
import type { Session } from "../db/session.js";
import { type QueryResult, runQuery } from "../read/query.js";
import { checked } from "../requests/check.js";
import { type Given, names, opaque } from "../requests/kinds.js";
import { DATASET_OPTIONS, type DatasetOptions, DROP_OPTIONS } from "../requests/options/datasets.js";
import type { FullAuditOptions } from "../requests/options/reads.js";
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
  const database = new Database(target ?? (process.env.TOPOSTORE_DB || ".topostore"), { replicas, onCreate });
  try {
    const migrated = await migrate(database, { afterwards: (session) => refreshRoutines(database, session) });
    await clearAbandoned(database);
    return new Store(database, migrated);
  } catch (error) {
    await database.close();
    throw error;
  }
}

const databases = new WeakMap<Store, Database>();

/** @internal */
export const databaseOf = (store: Store): Database => databases.get(store) as Database;

/** A database of datasets. */
export class Store {
  readonly #database: Database;
  /** The version of the database, and the migrations that opening it had to run. */
  readonly migrated: Migrated;

  /** @internal */
  constructor(database: Database, migrated: Migrated) {
    this.#database = database;
    this.migrated = migrated;
    databases.set(this, database);
  }

  /** All of them, by name. */
  async datasets(): Promise<Dataset[]> {
    const rows = await this.#database.read(undefined, listDatasets);
    return rows.map(({ name }) => new Dataset(this.#database, name));
  }

  async dataset(name: string): Promise<Dataset> {
    await this.#database.read(undefined, (session) => requireDataset(session, checkName(name, "dataset")));
    return new Dataset(this.#database, name);
  }

  async create(name: string, options: DatasetOptions): Promise<Dataset> {
    await createDataset(this.#database, checkName(name, "dataset"), checked(options, DATASET_OPTIONS));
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
    const database = enterDraft(this.#database, checkName(name, "dataset"), options.draft);
    return importFiles(database, name, [sources].flat(), options);
  }

  /** Makes a new dataset from what `Dataset.dump` has written. */
  async restore(name: string, source: string | Readable): Promise<Dataset> {
    const { restoreDataset } = await import("../commands/restore/restore.js");
    await restoreDataset(this.#database, checkName(name, "dataset"), source);
    return new Dataset(this.#database, name);
  }

  /** With `cascade`, views and keys elsewhere that depend on the dataset go too. Without it they stop the drop. */
  async drop(name: string, options: { cascade?: boolean } = {}): Promise<void> {
    const { cascade = false } = checked(options, DROP_OPTIONS);
    await dropDataset(this.#database, checkName(name, "dataset"), cascade);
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
  users(): Promise<User[]> {
    return this.#database.read(undefined, (session) => listUsers(session));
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
    return this.#changeUser(revokeGrants, name, checked(options, USER_REVOKE_OPTIONS));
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

  #changeUser<Options extends { author?: string; dataset?: string }, Result>(
    change: (session: Session, name: string, options: Options) => Promise<Result>,
    name: string,
    options: Options,
  ): Promise<Result> {
    const [database, { author, dataset }] = [this.#database, options];
    return database.write(dataset === undefined ? undefined : checkName(dataset, "dataset"), async (session) => {
      await database.vet(session);
      await signAs(session, database.caller?.name ?? author);
      return change(session, String(name), options);
    });
  }

  /** Runs SQL, with `values` for $1, $2 and so on. Geometry comes back as GeoJSON. */
  sql(query: string, values?: unknown[]): Promise<QueryResult> {
    return runQuery(this.#database, query, values);
  }

  /** A pool that was passed to `open` stays open. */
  close(): Promise<void> {
    return this.#database.close();
  }
}
