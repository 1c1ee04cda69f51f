import pg from "pg";
import { CODES, type Code } from "../problems/codes.js";
import { TopostoreError } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";

/** Whether the server itself rejected a statement. The test goes by shape, as a caller's pool may be of another pg. */
export function isDatabaseError(error: unknown): error is pg.DatabaseError {
  return error instanceof pg.DatabaseError || (error instanceof Error && "severity" in error && "routine" in error);
}

export function isConnectionLoss(error: unknown): boolean {
  if (isDatabaseError(error)) return /^(08|57P0)/.test(error.code ?? "");
  return (
    /^(ECONN|EPIPE|ETIMEDOUT)/.test(errorCode(error) ?? "") ||
    /Connection terminated|not queryable/.test(messageOf(error))
  );
}

/** A lock was not granted in time, or the server ended a deadlock at this statement's expense. */
export const isLockFailure = (error: unknown): boolean =>
  isDatabaseError(error) && (error.code === "55P03" || error.code === "40P01");

export function lockTimedOut(cause?: unknown): TopostoreError {
  return new TopostoreError("lock-timeout", "another writer has held the dataset for too long", {
    hint: "Nothing was changed. Try again later. A transaction that was left open may be holding it, and pg_stat_activity shows which. An edit or an import can wait longer with --lock-timeout.",
    cause,
  });
}

/** Turns what the database or the connection threw into a TopostoreError. Anything else is returned as it is. */
export function explain(error: unknown): unknown {
  if (error instanceof TopostoreError) return error;
  if (isConnectionLoss(error)) {
    return new TopostoreError("database-unavailable", `the connection to the database was lost: ${messageOf(error)}`, {
      hint: "Check the server. The work was done whole or not at all: the log tells which, and an idempotency key makes a retry safe.",
      cause: error,
    });
  }
  if (!isDatabaseError(error)) return error;
  if (error.code === "TS001")
    return new TopostoreError("direct-write", error.message, { hint: error.hint, cause: error });
  // The dataset's own functions raise this, with a code of the catalogue.
  if (error.code === "TS002" && Object.hasOwn(CODES, error.detail ?? "")) {
    const subjects = error.column ? [error.column] : [];
    return new TopostoreError(error.detail as Code, error.message, { hint: error.hint, subjects, cause: error });
  }
  if (isLockFailure(error)) return lockTimedOut(error);
  const hint = error.hint ?? HINTS[error.code ?? ""] ?? error.detail;
  const code = error.code === "42501" ? "access-denied" : "database-error";
  return new TopostoreError(code, `the database reports: ${error.message}`, { hint, cause: error });
}

const HINTS: Record<string, string> = {
  "25006": "This connection is read-only. Connect to the primary, with a role that may write.",
  "40001": "If this is a standby, set hot_standby_feedback = on there, so that it lets long reads finish.",
  "42501": "Connect with a role that has this privilege, or have it granted.",
  "53100": "Free some disk space on the server, and try again.",
};
