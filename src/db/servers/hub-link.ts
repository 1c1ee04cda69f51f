/**
 * What a transaction on a server needs of the hub: the users, the names and the foreign tables.
 * The hub's transaction begins when it is first needed. It commits just after the server's, and otherwise rolls back.
 */
import type { Session } from "../session.js";

/** Runs a transaction on the hub. */
type Transact = <T>(work: (session: Session) => Promise<T>, isBrief: boolean) => Promise<T>;

export class HubLink {
  private opening: Promise<Session> | undefined;
  private ending: Promise<void> | undefined;
  private decide: ((commits: boolean) => void) | undefined;

  constructor(
    readonly server: string,
    private readonly transact: Transact,
  ) {}

  /** Runs a transaction of its own on the hub, for what must be committed before the server's is. */
  apart<T>(work: (hub: Session) => Promise<T>): Promise<T> {
    return this.transact(work, true);
  }

  session(): Promise<Session> {
    this.opening ??= new Promise((resolve, reject) => {
      const decision = new Promise<boolean>((decide) => {
        this.decide = decide;
      });
      this.ending = this.transact(async (session) => {
        resolve(session);
        session.isDiscarded = !(await decision);
        if (session.isDiscarded) return;
        // Once the server has committed, a request that is given up must not stop this.
        await session.client.query("COMMIT");
        session.hasCommitted = true;
      }, false);
      this.ending.catch(reject);
    });
    return this.opening;
  }

  async commit(): Promise<void> {
    this.decide?.(true);
    await this.ending;
  }

  async rollBack(): Promise<void> {
    this.decide?.(false);
    await this.ending?.catch(() => undefined);
  }
}
