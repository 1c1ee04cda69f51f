/** Brings back a transaction that a lock has turned away. In between it holds no connection and no lock. */
import { TopostoreError } from "../../problems/problem.js";
import type { Admission, Leave } from "./admission.js";
import { InUse, type Query } from "./exclusive.js";
import type { Patience } from "./patience.js";

/** Between the tries of one line, so that a locked dataset uses a small part of one connection. */
const PAUSE_MS = 250;

interface Line {
  lines: Admission;
  party: string;
}

interface Waiting {
  patience: Patience;
  /** Runs a statement outside the transaction. */
  query: Query;
  /** Where to wait for the next try. Without one, a lock that is not granted in time ends the work. */
  line?: Line;
}

/** Tries until the patience is used up, and then fails as the last try did. */
export async function persist<T>({ patience, query, line }: Waiting, attempt: () => Promise<T>): Promise<T> {
  for (let leave: Leave | undefined; ; ) {
    const began = performance.now();
    let refusal: TopostoreError;
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof TopostoreError) || error.code !== "lock-timeout") throw error;
      refusal = error;
      if (!(error instanceof InUse)) {
        // What a first try spends on computing is not waiting.
        patience.charge(Math.min(performance.now() - began, leave ? Number.POSITIVE_INFINITY : patience.stake));
        // The pause holds up the whole line, whose other members would find the same lock.
        if (leave) await patience.pause(PAUSE_MS);
      }
    } finally {
      leave?.();
    }
    leave = refusal instanceof InUse || !line ? undefined : await waitInLine(patience, line);
    if (refusal instanceof InUse ? !(await refusal.outlast(patience, query)) : !leave) throw refusal;
  }
}

/** Undefined if the patience ends first. */
async function waitInLine(patience: Patience, { lines, party }: Line): Promise<Leave | undefined> {
  if (patience.left === 0) return undefined;
  const expiry = new AbortController();
  const timer = setTimeout(() => expiry.abort(), patience.left);
  const signal = patience.signal ? AbortSignal.any([patience.signal, expiry.signal]) : expiry.signal;
  try {
    return await patience.spend(() => lines.enter(party, signal));
  } catch {
    patience.signal?.throwIfAborted();
    return undefined;
  } finally {
    clearTimeout(timer);
  }
}
