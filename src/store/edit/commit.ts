/**
 * Makes edits serializable, with one lock for each dataset that is held only for the write.
 *
 * An edit is computed on a snapshot, with no lock. Then it takes the lock and compares what it read with what has been
 * committed since. If that overlaps, it computes again: under the lock if it is quick, and else on a new snapshot, so
 * that a long computation holds nobody up. After a few such tries it keeps the lock, so that it cannot starve.
 */
import pg from "pg";
import { requireDataset } from "../../db/catalogue.js";
import { type Database, RolledBack, unlessRolledBack } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import { takeTurn } from "../../db/waiting/turns.js";
import { TopostoreError } from "../../problems/problem.js";
import { layoutOf } from "../../profiles/profiles.js";
import { mayHaveRules } from "../../rules/violations.js";
import { knownCrs } from "../crs.js";
import { followMembers } from "../derived/follow.js";
import { confirmProjection } from "../import/curves.js";
import type { EditOptions, EditResult } from "./changeset.js";
import { Difference, numberingOf } from "./difference.js";
import { Draft, type Start } from "./draft.js";
import { isStale } from "./footprint.js";
import { checkShapes } from "./inspection.js";
import { type Entry, type Locked, Writer } from "./write.js";

const QUICK_MS = 250;
const MOST_UNLOCKED_TRIES = 3;

export interface Job<T> extends Entry {
  /** Fills a draft. It may be called more than once, each time with a new one. */
  work(draft: Draft): Promise<T>;
  /** What to look up before the work starts. */
  named?: { keys: { layer: string; key: string }[]; nodes: number[] };
  /** Goes on with the draft just before it is written. A job that has this is computed under the lock. */
  complete?(draft: Draft, value: T, writer: Writer): Promise<void>;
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

export function commit<T>(database: Database, name: string, job: Job<T>, options: EditOptions): Promise<Committed<T>> {
  return unlessRolledBack(new Attempt(database, name, job, options).run());
}

/** Commits as a part of a transaction of our own that is writing already. */
export const commitWithin = <T>(
  database: Database,
  session: Session,
  name: string,
  job: Job<T>,
): Promise<Committed<T>> => new Attempt(database, name, job, {}).runLocked(session);

const textArray = (items: string[]): string => `ARRAY[${items.map(pg.escapeLiteral).join()}]::text[]`;

/** The statement whose reply is a `Start`. */
export function beginning(name: string, job?: Pick<Job<unknown>, "note" | "named">): string {
  const { keys = [], nodes = [] } = job?.named ?? {};
  const retryKey = job?.note.idempotencyKey === undefined ? "NULL" : pg.escapeLiteral(job.note.idempotencyKey);
  const names = [keys.map(({ layer }) => layer), keys.map(({ key }) => key)].map(textArray);
  return `SELECT _edit_begin(${pg.escapeLiteral(name)}, ${retryKey}, ${names.join()}, '{${nodes.join()}}') AS reply`;
}

/** What follows from all of a draft's operations together. */
export async function conclude(draft: Draft): Promise<void> {
  await followMembers(draft);
  draft.dress();
  draft.curves.conclude();
  await confirmProjection(draft.session, draft.frame.book, draft.start.dataset.srid);
  checkShapes(draft);
}

class Attempt<T> {
  constructor(
    private readonly database: Database,
    private readonly name: string,
    private readonly job: Job<T>,
    private readonly options: EditOptions,
  ) {}

  async run(): Promise<Committed<T>> {
    const { database, name } = this;
    const { transaction, lockTimeout } = this.options;
    if (transaction && transaction.isTransaction !== true) {
      throw new TopostoreError("invalid-argument", "`transaction` is not a kysely transaction", {
        hint: "Pass the `trx` of db.transaction().execute().",
      });
    }
    const runLocked = (session: Session): Promise<Committed<T>> => this.runLocked(session);
    if (transaction) return database.unlessDropped(name, database.join(transaction, name, runLocked, lockTimeout));
    if (this.job.complete) return database.unlessDropped(name, database.write(name, runLocked, lockTimeout));
    for (let tries = 1; ; tries++) {
      const committed = await database.readToWrite(
        name,
        async (session, start) => {
          const computed = await this.compute(session, start).catch(async (error: unknown) => {
            if (!(error instanceof TopostoreError) && (await this.wasPromoted(session, JSON.parse(start))))
              return undefined;
            throw error;
          });
          if (!computed) return undefined;
          if ("result" in computed) return computed;
          // Rules and solids are checked against the tables, so with any a dry run must write too.
          const { dataset } = computed.draft.start;
          const mustWrite = mayHaveRules(dataset) || dataset.z === "strict" || layoutOf(dataset) === "solid";
          if (this.options.dryRun && !mustWrite) return this.preview(computed);
          const locking = this.locking(dataset.changeset);
          const locked = await takeTurn(session, locking, `COMMIT; ${database.beginWrite(name)}`);
          return this.finish(session, computed, JSON.parse(locked), tries < MOST_UNLOCKED_TRIES);
        },
        beginning(this.name, this.job),
        lockTimeout,
      );
      if (committed) return committed;
    }
  }

  /** A promotion replaces the routines, which a snapshot does not hide. That can fail an edit in any way. */
  private async wasPromoted(session: Session, { dataset }: Start): Promise<boolean> {
    const query = `ROLLBACK; SELECT profile AS reply FROM topostore.dataset WHERE name = ${pg.escapeLiteral(this.name)}`;
    return ((await session.ask(query)) ?? dataset.profile) !== dataset.profile;
  }

  private locking(since: number): string {
    return `SELECT _edit_lock(${pg.escapeLiteral(this.name)}, ${since}) AS reply`;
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
    const draft = new Draft(session, start, await knownCrs(this.database, start.dataset.srid, session));
    if (start.loaded) await draft.loader.take(start.loaded, this.job.named?.keys ?? []);
    const value = await this.job.work(draft);
    if (!this.job.complete) await conclude(draft);
    return { draft, value, milliseconds: performance.now() - began };
  }

  private preview(computed: Computed<T>): Committed<T> {
    return { result: new Difference(computed.draft, numberingOf(computed.draft.start)).result, value: computed.value };
  }

  /** The lock comes first. A caller's isolation level may give no snapshot. */
  async runLocked(session: Session): Promise<Committed<T>> {
    return this.finishLocked(session, JSON.parse(await takeTurn(session, this.locking(Number.MAX_SAFE_INTEGER))));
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
      locked.dataset.profile === draft.start.dataset.profile &&
      locked.schema === draft.start.schema &&
      !isStale(draft, locked.footprints ?? [], this.job.note.idempotencyKey);
    if (isCurrent) return this.write(session, computed, locked);
    return mayLetGo && computed.milliseconds > QUICK_MS ? undefined : this.finishLocked(session, locked);
  }

  private async finishLocked(session: Session, locked: Locked): Promise<Committed<T>> {
    if (!locked.dataset) await requireDataset(session, this.name);
    const computed = await this.compute(session, await session.ask(beginning(this.name, this.job)));
    return "result" in computed ? computed : this.write(session, computed, locked);
  }

  private async write(session: Session, { draft, value }: Computed<T>, locked: Locked): Promise<Committed<T>> {
    const writer = new Writer(session, locked, this.job);
    await this.job.complete?.(draft, value, writer).then(() => conclude(draft));
    const difference = await writer.write(draft);
    if (this.options.dryRun) throw new RolledBack({ result: { ...difference.result, changeset: null }, value });
    await this.job.afterwards?.(session, value, difference);
    return { result: difference.result, value };
  }
}
