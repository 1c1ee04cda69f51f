/** A request may wait long after it was admitted, for a thread or for a lock. Its user must still have the role then. */
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";

/** For so long after a request has come in, its admission stands without a second look. That spares a quick request a round trip. */
export const ADMISSION_MS = 100;

/**
 * Fails if the token's user has been dropped, or the dataset that they had a role for. A request that `isDropping` its
 * own dataset has no role by the time that it commits.
 */
export async function confirmStanding(session: Session, tokenHash: string | null, isDropping = false): Promise<void> {
  if (tokenHash === null) return;
  const account = await session.db
    .selectFrom("topostore.account")
    .select("role")
    .where("token_hash", "=", tokenHash)
    .executeTakeFirst();
  const hint = "Nothing was changed. Ask for a new token.";
  if (!account)
    throw new TopostoreError("token-refused", "this token was withdrawn while the request waited", { hint });
  if (account.role === "none" && !isDropping)
    throw new TopostoreError(
      "not-allowed",
      "the dataset that this token was for was dropped while the request waited",
      { hint },
    );
}
