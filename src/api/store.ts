import type { Readable } from "node:stream";
import type pg from "pg";
import type { AuditSummary } from "../audit/reports/report.js";
import type { Scheduled } from "../audit/schedule.js";
import { createDataset, dropDataset } from "../catalog/datasets.js";
import { refreshRoutines } from "../catalog/definitions.js";
import { type AddedUser, addUser, dropUser, listUsers, type User } from "../catalog/users.js";
import type { ImportSource } from "../commands/import/import.js";
import type { ImportOptions, ImportResult } from "../commands/import/options.js";
import { listDatasets, requireDataset } from "../db/catalogue.js";
import { Database } from "../db/database.js";
import { clearAbandoned } from "../db/schema/hidden.js";
import { type Migrated, migrate } from "../db/schema/migrate.js";
import { type QueryResult, runQuery } from "../read/query.js";
import { checked } from "../requests/check.js";
import { type Given, names, opaque } from "../requests/kinds.js";
import {
  DATASET_OPTIONS,
  type DatasetOptions,
  DROP_OPTIONS,
  USER_OPTIONS,
  type UserOptions,
} from "../requests/options/datasets.js";
import type { FullAuditOptions } from "../requests/options/reads.js";
import { checkName } from "../values/names.js";
import type { ScheduleOptions } from "./audits.js";
import { Dataset } from "./dataset.js";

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
    return importFiles(this.#database, checkName(name, "dataset"), [sources].flat(), options);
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

  /** Those of the HTTP service. */
  users(): Promise<User[]> {
    return this.#database.read(undefined, listUsers);
  }

  async addUser(name: string, options: UserOptions): Promise<AddedUser> {
    const given = checked(options, USER_OPTIONS);
    return this.#database.write(undefined, (session) => addUser(session, String(name), given));
  }

  /** The token stops working at once. */
  dropUser(name: string): Promise<void> {
    return this.#database.write(undefined, (session) => dropUser(session, String(name)));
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
