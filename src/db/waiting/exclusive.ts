/**
 * Statements that need a view or a table to themselves. PostgreSQL makes every new reader queue behind one that waits,
 * so they only ask briefly. If that fails, they watch the transactions in the way, and ask again once those have ended.
 */
import { TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import { isLockFailure } from "../errors.js";
import type { Session } from "../session.js";
import { lockTimeout, type Patience } from "./patience.js";

/** The time to ask for doubles with each rebuff, so that a stream of short readers cannot keep a lock for ever. */
const [FIRST_ASK_MS, LONGEST_ASK_MS] = [20, 250];
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [10, 500];

export interface Claim {
  /** What cannot be done, such as `dataset "x" cannot be dropped while a transaction is using it`. */
  refusal: string;
  /** Views and tables, as SQL names them. The work needs each of them, and may need more. */
  relations: string[];
}

interface Holder {
  transaction: string;
  /** Null for a prepared transaction. */
  pid: number | null;
  /** The table, if the lock is that of a VACUUM or an ANALYZE. */
  vacuumed: string | null;
}

export type Query = (text: string, values: unknown[]) => Promise<unknown[]>;

export class InUse extends TopostoreError {
  constructor(
    refusal: string,
    readonly holders: Holder[],
  ) {
    const pids = [...new Set(holders.flatMap(({ pid }) => pid?.toString() ?? []))];
    const where = pids.length > 0 ? ` In pg_stat_activity, look for pid ${listSome(pids)}.` : "";
    super("lock-timeout", refusal, {
      hint: `Nothing was changed. Try again when that transaction has ended.${where}`,
    });
  }

  /** Waits until the holders have ended, for at most so many milliseconds. Returns whether they have. */
  async outlast(patience: Patience, query: Query, most = patience.left): Promise<boolean> {
    const floor = Math.max(0, patience.left - most);
    const transactions = this.holders.map(({ transaction }) => transaction);
    for (let round = patience.rebuffs - 1; patience.left > floor; round++) {
      await patience.pause(Math.min(FIRST_PAUSE_MS * 2 ** round, LONGEST_PAUSE_MS, patience.left - floor));
      if ((await patience.spend(() => query(STILL_THERE, [transactions]))).length === 0) return true;
    }
    return false;
  }
}

const HOLDERS = `
  SELECT virtualtransaction AS transaction, pid,
    CASE mode WHEN 'ShareUpdateExclusiveLock' THEN relation::regclass::text END AS vacuumed
  FROM pg_locks WHERE granted AND mode <> 'SIReadLock' AND pid IS DISTINCT FROM pg_backend_pid()
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    AND relation = ANY (ARRAY(SELECT to_regclass(name)::oid FROM unnest($1::text[]) name))`;

const STILL_THERE = "SELECT FROM pg_locks WHERE virtualtransaction = ANY ($1) AND mode <> 'SIReadLock' LIMIT 1";

/**
 * Runs work that takes exclusive locks, perhaps several times. It throws `InUse` if the transaction should let go of all
 * that it holds, and be brought back by `persist`.
 */
export async function exclusively(session: Session, claim: Claim, work: () => Promise<void>): Promise<void> {
  const { patience } = session;
  session.hasReshaped = true;
  // Waiting within the transaction saves its work, but holds up other writers. So it lasts only as long as that work did.
  const worth = session.excludesReaders ? 0 : performance.now() - (session.turnBegan ?? Number.POSITIVE_INFINITY);
  const end = performance.now() + worth;
  for (;;) {
    const inUse = await ask(session, claim, work);
    if (!inUse) return;
    if (await displaceVacuum(session, inUse.holders)) continue;
    const most = end - performance.now();
    if (!(await inUse.outlast(patience, (text, values) => session.rows(text, values), most))) throw inUse;
  }
}

/** Finds out whether the work could be done now, and keeps neither its changes nor its locks. */
export async function rehearseExclusively(session: Session, work: () => Promise<void>): Promise<void> {
  const { excludesReaders } = session;
  await session.run("SAVEPOINT exclusive");
  await work();
  await session.run("ROLLBACK TO exclusive; RELEASE exclusive");
  session.excludesReaders = excludesReaders;
}

async function ask(session: Session, claim: Claim, work: () => Promise<void>): Promise<InUse | undefined> {
  const { patience, excludesReaders } = session;
  const limit = Math.min(FIRST_ASK_MS * 2 ** patience.rebuffs, LONGEST_ASK_MS);
  session.excludesReaders = true;
  const failure = await session.attempt(
    () => withSetting(session, lockTimeout(limit), work),
    (error) => error instanceof InUse || isLockFailure(error),
  );
  if (!failure) return undefined;
  session.excludesReaders = excludesReaders;
  if (failure instanceof InUse) return failure;
  patience.rebuffs++;
  patience.charge(limit);
  return new InUse(claim.refusal, await session.rows<Holder>(HOLDERS, [claim.relations]));
}

/** Requires: a savepoint takes the setting back if the work fails. */
async function withSetting(session: Session, setting: string, work: () => Promise<void>): Promise<void> {
  const before = await session.ask("SELECT current_setting('lock_timeout') AS reply");
  await session.run(setting);
  await work();
  await session.rows("SELECT set_config('lock_timeout', $1, true)", [before]);
}

/**
 * Autovacuum gives way only to a statement that has waited for `deadlock_timeout`. This waits that long for the lock that
 * a vacuum takes, which no reader or writer queues behind. Returns whether it got that.
 */
async function displaceVacuum(session: Session, holders: Holder[]): Promise<boolean> {
  const tables = new Set(holders.flatMap(({ vacuumed }) => vacuumed ?? []));
  const { patience } = session;
  if (tables.size === 0 || session.excludesReaders || patience.left === 0) return false;
  if (holders.some((holder) => !holders.some(({ pid, vacuumed }) => pid === holder.pid && vacuumed))) return false;
  const deadlock = await session.ask("SELECT setting AS reply FROM pg_settings WHERE name = 'deadlock_timeout'");
  const limit = lockTimeout(Math.min(2 * Number(deadlock), patience.left));
  const lock = (): Promise<void> => session.run(`LOCK ${[...tables].join()} IN SHARE UPDATE EXCLUSIVE MODE`);
  return !(await patience.spend(() => session.attempt(() => withSetting(session, limit, lock), isLockFailure)));
}
