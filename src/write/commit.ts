/**
 * Makes changesets serializable, with one lock for each dataset that is held only for the write.
 *
 * An edit is computed on a snapshot, with no lock. If nothing has been committed since, one more call locks, writes and commits.
 * Otherwise it waits for the lock and compares what it read with what has been committed.
 * If that overlaps, it computes again: under the lock if it is quick, and else on a new snapshot, so
 * that a long computation holds nobody up. After a few such tries it keeps the lock, so that it cannot starve.
 *
 * An edit in a draft is computed under that draft's own lock.
 */

import pg from "pg";
import { lockDataset } from "../catalog/datasets.js";
import { lockEntered } from "../catalog/drafts/drafts.js";
import { requireDataset } from "../db/catalogue.js";
import type { Database } from "../db/database.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { takeTurn } from "../db/waiting/turns.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { storageOf } from "../profiles/storage.js";
import type { EditOptions, EditResult } from "../requests/changeset.js";
import { mayHaveRules } from "../rules/violations.js";
import { countersOf, type EditBuffer, type Start } from "./buffer/edit-buffer.js";
import { OpenChangeset } from "./changeset.js";
import { type Numbering, numberingOf } from "./diff/difference.js";
import { isStale, type WriteSet } from "./diff/write-set.js";
import type { Entry } from "./entry.js";
import { fitsOneCall } from "./one-call.js";
import { fillBuffer, type Named, readStart, startSql } from "./open-buffer.js";
import { withGeometries } from "./preview.js";

const QUICK_MS = 250;
const MOST_UNLOCKED_TRIES = 3;

export interface Edit<T> extends Omit<Entry, "role" | "dryRun"> {
  /** By default "optimistic". An exclusive edit is computed under the lock, and so only once. */
  locking?: "optimistic" | "exclusive";
  /** What to look up before the work starts. */
  named?: Omit<Named, "idempotencyKey">;
  /** Fills an edit buffer. It may be called more than once, each time with a new one. */
  work(buffer: EditBuffer): Promise<T>;
}

/** A buffer that is current, with the changeset that it is for and what `work` returned. */
export interface Ready<T> {
  changeset: OpenChangeset;
  buffer: EditBuffer;
  numbering: Numbering;
  value: T;
}

/** The first result of a request whose idempotency key has been committed before. */
export class Repeat {
  /** That of an import has its own result too, as JSON. */
  constructor(readonly result: EditResult & { import?: string }) {}
}

/** Commits a changeset of one edit buffer. */
export async function commit(
  database: Database,
  name: string,
  edit: Edit<unknown>,
  options: EditOptions,
): Promise<EditResult> {
  if (options.geometries && !options.dryRun)
    throw invalidArgument('"geometries" is for a dry run', 'Add "dryRun", or read the features afterwards.');
  if (options.lenient && !options.dryRun)
    throw invalidArgument('"lenient" is for a dry run', 'Add "dryRun", or give the changeset exceptions.');
  const outcome = await new Attempt(database, name, edit, options, {
    async write({ changeset, buffer, numbering }) {
      await changeset.write(buffer, numbering, true);
      const result = await changeset.close(options.lenient ? () => undefined : undefined);
      return options.geometries ? withGeometries(changeset.session, result) : result;
    },
    atOnce: ({ changeset, buffer, numbering }, before) => changeset.writeAtOnce(buffer, numbering, before),
  }).run();
  return outcome instanceof Repeat ? outcome.result : outcome;
}

/** Computes an edit buffer, and hands it to `write` under the lock. That must close the changeset. */
export const withBuffer = <T, R>(
  database: Database,
  name: string,
  edit: Edit<T>,
  options: EditOptions,
  write: (ready: Ready<T>) => Promise<R>,
): Promise<R | Repeat> => new Attempt(database, name, edit, options, { write }).run();

/** Runs work that makes its changesets itself, in one transaction that has the dataset's lock from the start. */
export const withLock = <R>(
  database: Database,
  name: string,
  { lockTimeout }: Pick<EditOptions, "lockTimeout">,
  work: (session: Session, dataset: DatasetRow) => Promise<R>,
): Promise<R> =>
  database.write(
    name,
    async (session) => work(session, await (database.draft ? lockEntered : lockDataset)(session, name)),
    lockTimeout,
  );

/** As `withLock`, for one changeset, which may be a repeat or part of a caller's transaction. The work must close it. */
export async function underLock(
  database: Database,
  name: string,
  entry: Omit<Entry, "role" | "dryRun">,
  options: EditOptions,
  work: (changeset: OpenChangeset) => Promise<EditResult>,
): Promise<EditResult> {
  const edit: Edit<void> = { ...entry, locking: "exclusive", work: async () => undefined };
  const outcome = await withBuffer(database, name, edit, options, ({ changeset }) => work(changeset));
  return outcome instanceof Repeat ? outcome.result : outcome;
}

/** What `_edit_lock` answers. */
interface Locked {
  dataset: DatasetRow | null;
  schema: string;
  lastKeys: [string, number][] | null;
  footprints: (WriteSet | null)[] | null;
}

interface Computed<T> {
  buffer: EditBuffer;
  value: T;
  milliseconds: number;
}

/** How a buffer that is ready becomes a changeset. */
interface Writing<T, R> {
  write(ready: Ready<T>): Promise<R>;
  /** The same in one call, as `OpenChangeset.writeAtOnce`. */
  atOnce?(ready: Ready<T>, before?: string): Promise<R | undefined>;
}

/** For each database, the datasets whose last edit from here was overtaken. The next is likely to be, so it queues for the lock at once. */
const contended = new WeakMap<Database, Set<string>>();

const AGAIN = Symbol("compute it again, without the lock");

class Attempt<T, R> {
  private readonly named: Named;
  private readonly entry: Entry;

  constructor(
    private readonly database: Database,
    private readonly name: string,
    private readonly edit: Edit<T>,
    private readonly options: EditOptions,
    private readonly writing: Writing<T, R>,
  ) {
    this.named = { ...edit.named, idempotencyKey: edit.note.idempotencyKey };
    this.entry = { ...edit, role: options.role, dryRun: options.dryRun };
  }

  async run(): Promise<R | Repeat> {
    const { database, name } = this;
    const { transaction, lockTimeout } = this.options;
    if (transaction && transaction.isTransaction !== true)
      throw invalidArgument(
        "`transaction` is not a kysely transaction",
        "Pass the `trx` of db.transaction().execute().",
      );
    // The lock comes first, since a caller's isolation level may give no snapshot.
    const exclusively = async (session: Session): Promise<R | Repeat> =>
      this.computeLocked(session, await this.lock(session, Number.MAX_SAFE_INTEGER));
    if (transaction) return database.unlessDropped(name, database.join(transaction, name, exclusively, lockTimeout));
    if (this.edit.locking === "exclusive" || database.draft)
      return database.unlessDropped(name, database.write(name, exclusively, lockTimeout));
    for (let tries = 1; ; tries++) {
      const attempt = (session: Session, start: string): Promise<R | Repeat | typeof AGAIN> =>
        this.optimistically(session, JSON.parse(start), tries < MOST_UNLOCKED_TRIES);
      const outcome = await database.readToWrite(name, attempt, startSql(name, this.named), lockTimeout);
      if (outcome !== AGAIN) return outcome;
    }
  }

  private async optimistically(session: Session, start: Start, mayLetGo: boolean): Promise<R | Repeat | typeof AGAIN> {
    const computed = await this.compute(session, start).catch(async (error: unknown) => {
      if (!(error instanceof TopostoreError) && (await this.wasPromoted(session, start))) return undefined;
      throw error;
    });
    if (!computed || computed instanceof Repeat) return computed ?? AGAIN;
    const { buffer, milliseconds } = computed;
    const { dataset } = start;
    const { dryRun, geometries } = this.options;
    // Rules, registers and solids are checked against the tables, and geometries are read from them, so for those a dry run must write too.
    const mustWrite =
      mayHaveRules(dataset) ||
      buffer.layers.hasRegister ||
      dataset.z === "strict" ||
      storageOf(dataset).name === "solid";
    if (buffer.isAbandoned || (dryRun && !geometries && !mustWrite)) return this.hand(session, computed);
    const written = this.contended.has(this.name) ? undefined : await this.unlessOvertaken(session, computed);
    if (written) return written;
    const locked = await this.lock(session, dataset.changeset, this.turnToWriting(session));
    if (locked.dataset && locked.dataset.changeset > dataset.changeset) this.contended.add(this.name);
    else this.contended.delete(this.name);
    const isCurrent =
      locked.dataset?.profile === dataset.profile &&
      locked.schema === start.schema &&
      !isStale(buffer, locked.footprints ?? [], this.named.idempotencyKey);
    if (isCurrent) return this.hand(session, computed, locked);
    return mayLetGo && milliseconds > QUICK_MS ? AGAIN : this.computeLocked(session, locked);
  }

  private get contended(): Set<string> {
    const { origin } = this.database;
    const names = contended.get(origin) ?? new Set<string>();
    contended.set(origin, names);
    return names;
  }

  private turnToWriting(session: Session): string {
    return `${session.ending()} ${this.database.beginWrite(this.name)}`;
  }

  /** It never waits for the dataset's lock, and so needs no seat. */
  private async unlessOvertaken(session: Session, computed: Computed<T>): Promise<R | undefined> {
    const { buffer } = computed;
    if (!this.writing.atOnce || !fitsOneCall(buffer, this.entry)) return undefined;
    session.patience.stake = Number.POSITIVE_INFINITY;
    const ready = this.ready(session, computed, buffer.start.dataset, numberingOf(buffer.start));
    return this.writing.atOnce(ready, `${this.turnToWriting(session)} ${session.patience.setting()};`);
  }

  /** A promotion replaces the routines, which a snapshot does not hide. That can fail an edit in any way. */
  private async wasPromoted(session: Session, { dataset }: Start): Promise<boolean> {
    const query = `ROLLBACK; SELECT profile AS reply FROM topostore.dataset WHERE name = ${pg.escapeLiteral(this.name)}`;
    return ((await session.ask(query)) ?? dataset.profile) !== dataset.profile;
  }

  private async lock(session: Session, since: number, before?: string): Promise<Locked> {
    const statement = `SELECT _edit_lock(${pg.escapeLiteral(this.name)}, ${since}) AS reply`;
    return JSON.parse(await takeTurn(session, statement, before));
  }

  private async compute(session: Session, start: Start): Promise<Computed<T> | Repeat> {
    const began = performance.now();
    const { earlier } = start;
    if (earlier && earlier.digest === this.edit.digest) return new Repeat(earlier.result);
    if (earlier) {
      const message = `changeset ${earlier.result.changeset} has the idempotency key "${this.named.idempotencyKey}", but other operations`;
      throw new TopostoreError("idempotency-conflict", message, { hint: "Use a new key for each new changeset." });
    }
    const filled = await fillBuffer(this.database, session, start, (buffer) => this.edit.work(buffer), this.named);
    return { ...filled, milliseconds: performance.now() - began };
  }

  private async computeLocked(session: Session, locked: Locked): Promise<R | Repeat> {
    if (!locked.dataset) await requireDataset(session, this.name);
    const computed = await this.compute(session, await readStart(session, this.name, this.named));
    return computed instanceof Repeat ? computed : this.hand(session, computed, locked);
  }

  /** Without the lock, the changeset is a preview. */
  private async hand(session: Session, computed: Computed<T>, locked?: Locked): Promise<R> {
    const { buffer } = computed;
    const { writing } = this;
    const dataset = locked?.dataset ?? buffer.start.dataset;
    const numbering = locked
      ? { counters: countersOf(dataset), lastKeys: new Map(locked.lastKeys) }
      : numberingOf(buffer.start);
    const ready = this.ready(session, computed, dataset, numbering, !locked);
    // Under the lock only a rule could turn that call away. Its COMMIT frees the lock a round trip sooner.
    const isCertain = locked && session.mayCommit && !mayHaveRules(dataset) && fitsOneCall(buffer, this.entry);
    if (!isCertain || !writing.atOnce) return writing.write(ready);
    const written = await writing.atOnce(ready);
    if (written) return written;
    throw new Error(`dataset "${this.name}" has changed under its own lock`);
  }

  private ready(
    session: Session,
    { buffer, value }: Computed<T>,
    dataset: DatasetRow,
    numbering: Numbering,
    isPreview = false,
  ): Ready<T> {
    const changeset = new OpenChangeset(this.database, session, dataset, this.entry, isPreview);
    return { changeset, buffer, numbering, value };
  }
}
