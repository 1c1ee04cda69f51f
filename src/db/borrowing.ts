/** Takes a connection of a site for some work, and explains whatever fails on it. */
import { TopostoreError } from "../problems/problem.js";
import { errorCode } from "../problems/wording.js";
import { explain, isConnectionLoss, lockTimedOut } from "./errors.js";
import { Loan } from "./loan.js";
import { meterReplies } from "./meter.js";
import type { Site } from "./servers/site.js";
import { Session } from "./session.js";
import { DEFAULT_LOCK_SECONDS } from "./waiting/patience.js";

/** A pooled connection may have died with a restart of its server. So many are tried. */
export const MOST_DEAD_CONNECTIONS = 20;

interface Borrower {
  readonly signal: AbortSignal | undefined;
  readonly isEmbedded: boolean;
  readonly isClosed: boolean;
}

/** A `party` takes the connection from its share of the pool. */
export async function lend<T>(
  borrower: Borrower,
  site: Site,
  party: string | undefined,
  work: (loan: Loan) => Promise<T>,
): Promise<T> {
  const { signal } = borrower;
  const leave = party === undefined ? undefined : await site.shares.connections.enter(party, signal);
  let loan: Loan | undefined;
  let endMetering: (() => void) | undefined;
  try {
    if (borrower.isClosed)
      throw new TopostoreError("invalid-argument", "the store is closed", { hint: "Open it again." });
    loan = new Loan(await site.connector.connect(), signal, !borrower.isEmbedded);
    endMetering = meterReplies(loan.client);
    signal?.throwIfAborted();
    return await work(loan);
  } catch (error) {
    if (isConnectionLoss(error)) loan?.discard();
    signal?.throwIfAborted();
    if (errorCode(error) === "25006") site.requirePrimary().catch(() => undefined);
    throw explain(error);
  } finally {
    endMetering?.();
    await loan?.end();
    leave?.();
  }
}

/** Runs one statement that only reads, outside any transaction. */
export async function queryOn<Row>(borrower: Borrower, site: Site, text: string, values: unknown[]): Promise<Row[]> {
  for (let tries = 1; ; tries++) {
    const rows = await lend(borrower, site, undefined, async (loan) => {
      // A lock_timeout would cost a round trip.
      let isOverdue = false;
      const timer = setTimeout(() => {
        isOverdue = !borrower.isEmbedded;
        if (isOverdue) loan.interrupt();
      }, 1000 * DEFAULT_LOCK_SECONDS);
      try {
        return await new Session(loan.client).rows<Row>(text, values);
      } catch (error) {
        if (isOverdue) throw lockTimedOut(error);
        if (!isConnectionLoss(error) || tries > MOST_DEAD_CONNECTIONS) throw error;
        return void loan.discard();
      } finally {
        clearTimeout(timer);
      }
    });
    if (rows) return rows;
    await site.requirePrimary();
  }
}
