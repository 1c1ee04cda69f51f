/** A command's own result, which `OpenChangeset.keepReceipt` has kept for a repeat with the same idempotency key. */
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";

export interface Receipt {
  changeset: number;
  digest: string | null;
  /** As JSON text, since jsonb would reorder it. Null if the changeset has kept none. */
  result: string | null;
}

export async function findReceipt(session: Session, key: string | undefined): Promise<Receipt | undefined> {
  if (key === undefined) return undefined;
  const query =
    "SELECT id AS changeset, digest, result ->> 'import' AS result FROM changeset WHERE idempotency_key = $1";
  return (await session.rows<Receipt>(query, [key]))[0];
}

/** The first result, if the receipt is that of the same request. */
export function repeatOf<Result>(earlier: Receipt, digest: string | undefined): Result {
  if (earlier.digest === digest && earlier.result !== null) return JSON.parse(earlier.result);
  throw new TopostoreError("idempotency-conflict", `changeset ${earlier.changeset} has this idempotency key`, {
    hint: "Use a new key for each new changeset.",
  });
}
