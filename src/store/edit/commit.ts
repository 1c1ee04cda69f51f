/**
 * Makes edits serializable, with one lock for each dataset that is held only for the write.
 *
 * An edit is computed on a snapshot, with no lock. Then it takes the lock and compares what it read with what has been
 * committed since. If that overlaps, it computes again: under the lock if it is quick, and else on a new snapshot, so
 * that a long computation holds nobody up. After a few such tries it keeps the lock, so that it cannot starve.
 */
import { userInfo } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { requireDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import type { DatasetRow } from "../../db/tables.js";
import { stringifyJson } from "../../formats/json/stringify.js";
import { TopostoreError } from "../../problems/problem.js";
import { errorCode } from "../../problems/wording.js";
import { type Crs, crsOfSrid } from "../crs.js";
import { type Layer, saveLayer } from "../layers.js";
import { storableJson, storableText } from "../text.js";
import type { EditOptions, EditResult, Note } from "./changeset.js";
import { Difference, type Numbering } from "./difference.js";
import { countersOf, Draft, type Start } from "./draft.js";
import { type Footprint, isStale } from "./footprint.js";
import { call } from "./loader.js";

const DEFAULT_LOCK_SECONDS = 30;
const VIEW_WAIT_MS = 20;
const QUICK_MS = 250;
const MOST_UNLOCKED_TRIES = 3;

export interface Job<T> {
  /** Fills a draft. It may be called more than once, each time with a new one. */
  work(draft: Draft): Promise<T>;
  /** What to look up before the work starts. */
  named?: { keys: { layer: string; key: string }[]; nodes: number[] };
  note: Note;
  digest?: string;
  undoes?: number;
  /** Runs in the same transaction, after the changeset is written. */
  afterwards?(session: Session, value: T, difference: Difference): Promise<void>;
}

export interface Committed<T> {
  result: EditResult;
  /** What `work` returned. Undefined if the changeset had been committed before. */
  value?: T;
}

interface Computed<T> {
  draft: Draft;
  value: T;
  milliseconds: number;
}

interface Locked {
  dataset: DatasetRow | null;
  schema: string;
  lastKeys: [string, number][] | null;
  footprints: (Footprint | null)[] | null;
}

export async function commit<T>(
  database: Database,
  name: string,
  job: Job<T>,
  options: EditOptions,
): Promise<Committed<T>> {
  const attempt = new Attempt(database, name, job, lockTimeoutSetting(options.lockTimeout));
  const deadline = Date.now() + 1000 * (options.lockTimeout ?? DEFAULT_LOCK_SECONDS);
  for (;;) {
    try {
      return await attempt.run(options);
    } catch (error) {
      // The dataset's functions are gone if it has been dropped.
      if (error instanceof Error && /^42(883|P01)$/.test(errorCode(error.cause) ?? ""))
        await database.read(undefined, (session) => requireDataset(session, name));
      if (!(error instanceof ViewInUse) || Date.now() > deadline) throw error;
      await sleep(10 * VIEW_WAIT_MS);
    }
  }
}

/** A new field needs the layer's view to itself. Waiting for that would make readers and writers queue, so the edit lets go and tries again. */
class ViewInUse extends TopostoreError {
  constructor(layer: string) {
    super("lock-timeout", `a field cannot be added to layer "${layer}" while a transaction is reading its view`, {
      hint: "Nothing was changed. Try again when that transaction has ended, or wait longer with --lock-timeout.",
    });
  }
}

export function lockTimeoutSetting(seconds = DEFAULT_LOCK_SECONDS): string {
  if (seconds > 0 && seconds <= 86_400) return `SET LOCAL lock_timeout = ${Math.ceil(1000 * seconds)}`;
  throw new TopostoreError("invalid-argument", `${seconds} cannot be a lock timeout`, {
    hint: "Give seconds, more than 0 and at most a day.",
  });
}

export function noteColumns({ author = SYSTEM_USER, message = "" }: Note): { author: string; message: string } {
  return { author: storableText(author), message: storableText(message) };
}

const SYSTEM_USER = systemUser();

function systemUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under a uid that has no name.
    return "unknown";
  }
}

/** A system's definition never changes, and parsing it for each edit would show. */
const knownCrs = new WeakMap<Database, Map<number, Crs>>();

const textArray = (items: string[]): string => `ARRAY[${items.map(pg.escapeLiteral).join()}]::text[]`;

class Attempt<T> {
  constructor(
    private readonly database: Database,
    private readonly name: string,
    private readonly job: Job<T>,
    private readonly lockTimeout: string,
  ) {}

  async run({ transaction, dryRun }: EditOptions): Promise<Committed<T>> {
    const { database, name } = this;
    if (transaction && transaction.isTransaction !== true) {
      throw new TopostoreError("invalid-argument", "`transaction` is not a kysely transaction", {
        hint: "Pass the `trx` of db.transaction().execute().",
      });
    }
    if (transaction) return database.join(transaction, name, (session) => this.runJoined(session, dryRun));
    for (let tries = 1; ; tries++) {
      const committed = await database.read(
        name,
        async (session, start) => {
          const computed = await this.compute(session, start);
          if (dryRun || "result" in computed) return this.preview(computed);
          const locking = this.locking(computed.draft.start.dataset.changeset);
          const locked = await session.ask(`COMMIT; ${database.beginWrite(name)} ${this.lockTimeout}; ${locking}`);
          return this.finish(session, computed, JSON.parse(locked), tries < MOST_UNLOCKED_TRIES);
        },
        this.beginning,
      );
      if (committed) return committed;
    }
  }

  private get beginning(): string {
    const { note, named: { keys, nodes } = { keys: [], nodes: [] } } = this.job;
    const retryKey = note.idempotencyKey === undefined ? "NULL" : pg.escapeLiteral(note.idempotencyKey);
    const names = [keys.map(({ layer }) => layer), keys.map(({ key }) => key)].map(textArray);
    return `SELECT edit_begin(${pg.escapeLiteral(this.name)}, ${retryKey}, ${names.join()}, '{${nodes.join()}}') AS reply`;
  }

  private locking(since: number): string {
    return `SELECT edit_lock(${pg.escapeLiteral(this.name)}, ${since}) AS reply`;
  }

  private async compute(session: Session, begun: string): Promise<Computed<T> | Committed<T>> {
    const began = performance.now();
    const { idempotencyKey } = this.job.note;
    const start: Start = JSON.parse(begun);
    if (start.earlier && start.earlier.digest === this.job.digest) return { result: start.earlier.result };
    if (start.earlier) {
      throw new TopostoreError(
        "idempotency-conflict",
        `changeset ${start.earlier.result.changeset} has the idempotency key "${idempotencyKey}", but other operations`,
        {
          hint: "Use a new key for each new changeset.",
        },
      );
    }
    const systems = knownCrs.get(this.database) ?? new Map<number, Crs>();
    const crs = systems.get(start.dataset.srid) ?? (await crsOfSrid(session, start.dataset.srid));
    knownCrs.set(this.database, systems.set(start.dataset.srid, crs));
    const draft = new Draft(session, start, crs);
    if (start.loaded) draft.loader.take(start.loaded, this.job.named?.keys ?? []);
    const value = await this.job.work(draft);
    return { draft, value, milliseconds: performance.now() - began };
  }

  private preview(computed: Computed<T> | Committed<T>): Committed<T> {
    if ("result" in computed) return computed;
    const { dataset, layers } = computed.draft.start;
    const numbering = {
      counters: countersOf(dataset),
      lastKeys: new Map(layers.map(({ name, lastKey }) => [name, lastKey])),
    };
    return { result: new Difference(computed.draft, numbering).result, value: computed.value };
  }

  /** The caller's isolation level may give no snapshot, so the lock comes first. */
  private async runJoined(session: Session, isDryRun = false): Promise<Committed<T>> {
    if (isDryRun) return this.preview(await this.compute(session, await session.ask(this.beginning)));
    await session.run(this.lockTimeout);
    return this.finishLocked(session, JSON.parse(await session.ask(this.locking(Number.MAX_SAFE_INTEGER))));
  }

  /** Returns undefined if the edit should be computed again without the lock. */
  private async finish(
    session: Session,
    computed: Computed<T>,
    locked: Locked,
    mayLetGo: boolean,
  ): Promise<Committed<T> | undefined> {
    const { draft } = computed;
    const isCurrent =
      locked.dataset &&
      locked.schema === draft.start.schema &&
      !isStale(draft, locked.footprints ?? [], this.job.note.idempotencyKey);
    if (isCurrent) return this.write(session, computed, locked);
    return mayLetGo && computed.milliseconds > QUICK_MS ? undefined : this.finishLocked(session, locked);
  }

  private async finishLocked(session: Session, locked: Locked): Promise<Committed<T>> {
    if (!locked.dataset) await requireDataset(session, this.name);
    const computed = await this.compute(session, await session.ask(this.beginning));
    return "result" in computed ? computed : this.write(session, computed, locked);
  }

  private async alterLayer(session: Session, layer: Layer): Promise<void> {
    await session.run(`SET LOCAL lock_timeout = ${VIEW_WAIT_MS}`);
    await saveLayer(session, { ...layer, lastKey: 0 }).catch((error: unknown) =>
      Promise.reject(errorCode(error) === "55P03" ? new ViewInUse(layer.name) : error),
    );
    await session.run(this.lockTimeout);
  }

  private async write(session: Session, { draft, value }: Computed<T>, locked: Locked): Promise<Committed<T>> {
    const dataset = locked.dataset ?? draft.start.dataset;
    const numbering: Numbering = { counters: countersOf(dataset), lastKeys: new Map(locked.lastKeys) };
    const difference = new Difference(draft, numbering);
    const { result, footprint, rows, counters, sameShapes } = difference;
    const { note, digest, undoes } = this.job;
    result.changeset = dataset.changeset + 1;
    for (const name of draft.layers.altered) await this.alterLayer(session, draft.layers.get(name));
    const changeset = {
      id: result.changeset,
      ...noteColumns(note),
      undoes,
      idempotency_key: note.idempotencyKey,
      digest,
      result,
      footprint: { ...footprint, idempotencyKey: note.idempotencyKey },
    };
    // Only the metadata can hold a bigint, or text that jsonb refuses.
    const metadata = note.metadata === undefined ? "" : `"metadata":${storableJson(stringifyJson(note.metadata))},`;
    const json = `{"changeset":{${metadata}${JSON.stringify(changeset).slice(1)},${JSON.stringify({ counters, sameShapes, ...rows }).slice(1)}`;
    await call(session, "edit_write", [this.name, json, difference.wkb.written()]);
    await this.job.afterwards?.(session, value, difference);
    return { result, value };
  }
}
