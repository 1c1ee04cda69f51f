/** A connection, from when it leaves the pool until it is back. */
import type pg from "pg";
import { cancelStatement } from "./waiting/cancel.js";

/** Most statements end by themselves within this time, which saves their connection. */
const GRACE_MS = 50;

export class Loan {
  private isBroken = false;
  private grace: NodeJS.Timeout | undefined;
  private interruption: Promise<void> | undefined;

  /** `signal` interrupts the work. The embedded host stops a statement when its connection closes, and takes no cancel request. */
  constructor(
    readonly client: pg.PoolClient,
    private readonly signal: AbortSignal | undefined,
    private readonly takesCancel: boolean,
  ) {
    client.on("error", this.discard);
    signal?.addEventListener("abort", this.onAbort);
  }

  /** The connection will be closed, and not used again. */
  readonly discard = (): void => {
    this.isBroken = true;
  };

  /** Fails the statement under way and all later ones. The connection is closed, so that a late cancel meets no other work. */
  interrupt(): void {
    this.discard();
    // PgBouncer passes a cancel on only while its connection is open.
    const cancelled = this.takesCancel ? cancelStatement(this.client) : Promise.resolve();
    this.interruption ??= cancelled.then(() => this.client.release(true));
  }

  /** A connection that is still inside a transaction is closed. */
  async end(): Promise<void> {
    const { client } = this;
    clearTimeout(this.grace);
    this.signal?.removeEventListener("abort", this.onAbort);
    if (this.interruption) return this.interruption;
    client.release(this.isBroken || (client.getTransactionStatus?.() ?? "I") !== "I");
    if (!this.isBroken) client.off("error", this.discard);
  }

  private readonly onAbort = (): void => {
    this.grace = setTimeout(() => this.interrupt(), GRACE_MS);
  };
}
