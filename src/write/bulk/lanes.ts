/** Connections that work beside an import's own, each in transactions of its own. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "../../db/database.js";
import { Session } from "../../db/session.js";

/** A lane that gets no connection within this time is not missed. */
const WAIT_MS = 1000;

/** Makes the server stop a statement whose client has been killed. Not every system can. */
const WATCH_CLIENT = `DO $$ BEGIN SET LOCAL client_connection_check_interval = 200; EXCEPTION WHEN OTHERS THEN NULL; END $$`;

export class Lanes {
  private opening = "";

  private constructor(private readonly sessions: Session[]) {}

  /** The work gets as many of `wanted` as the pool, the server and any pooler have to spare, which may be none. */
  static async lend<T>(
    database: Database,
    dataset: string,
    wanted: number,
    work: (lanes: Lanes) => Promise<T>,
  ): Promise<T> {
    const sessions: Session[] = [];
    const [hiring, working] = [new AbortController(), new AbortController()];
    const over = new Promise((resolve) => working.signal.addEventListener("abort", resolve));
    let absent = wanted;
    const answer = (): void => void (--absent === 0 && hiring.abort());
    for (let i = 0; i < wanted; i++) {
      const serve = async (client: Session["client"]): Promise<void> => {
        await client.query("SELECT");
        if (hiring.signal.aborted) return;
        sessions.push(new Session(client));
        answer();
        await over;
      };
      database.withClient(serve, `lane ${i} of ${dataset}`).catch(answer);
    }
    if (wanted > 0) await sleep(WAIT_MS, undefined, hiring).catch(() => undefined);
    hiring.abort();
    return work(new Lanes(sessions)).finally(() => working.abort());
  }

  get count(): number {
    return this.sessions.length;
  }

  /** What each transaction is to begin with. None needs to wait for the disk, since the import's own commit will. */
  beginWith(settings: string): void {
    this.opening = `BEGIN ISOLATION LEVEL READ COMMITTED; ${settings}; SET LOCAL synchronous_commit = off; ${WATCH_CLIENT};`;
  }

  /** All at once, in one transaction each. */
  each(work: (session: Session) => Promise<void>): Promise<void> {
    return allSettle(this.sessions.map((session) => this.transact(session, () => work(session))));
  }

  /** Each lane takes the next script as soon as it has committed its last. */
  run(scripts: readonly string[], onDone?: () => void): Promise<void> {
    const waiting = [...scripts];
    return allSettle(
      this.sessions.map(async (session) => {
        for (let script = waiting.shift(); script !== undefined; script = waiting.shift()) {
          await this.transact(session, () => session.run(script)).catch((error: unknown) => {
            waiting.length = 0;
            throw error;
          });
          onDone?.();
        }
      }),
    );
  }

  private async transact(session: Session, work: () => Promise<void>): Promise<void> {
    try {
      await session.run(this.opening);
      await work();
      await session.run("COMMIT");
    } catch (error) {
      await session.run("ROLLBACK").catch(() => undefined);
      throw error;
    }
  }
}

/** As `Promise.all`, but it fails only when none is at work any more. */
async function allSettle(work: Promise<void>[]): Promise<void> {
  const failed = (await Promise.allSettled(work)).find((outcome) => outcome.status === "rejected");
  if (failed) throw failed.reason;
}
