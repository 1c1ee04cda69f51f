/** A request may wait long after it was admitted, for a thread or for a lock. Its user must still have their grants then. */
import { type Credential, callerSql } from "../catalog/users/callers.js";
import { grantsFor, includesRights } from "../catalog/users/rights.js";
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";
import type { Caller, Role } from "../requests/options/users.js";

/** For so long after a request has come in, its admission stands without a second look. That spares a quick request a round trip. */
export const ADMISSION_MS = 100;

/** On what grounds a request was let in. It is plain data, so that it can go to a thread. */
export interface Admission {
  credential: Credential;
  user: Caller;
  /** What its route needs, and the dataset of its path. */
  role: Role;
  dataset: string | undefined;
}

/** The request itself may have deleted the area of a grant. The write path judges by the area as it was. */
const STANDING = `SELECT ${callerSql("$1::jsonb", { withLapsed: true })} AS now`;

export async function confirmStanding(session: Session, admission: Admission | null): Promise<void> {
  if (!admission) return;
  const { credential, user, role, dataset } = admission;
  const [{ now }] = await (await session.hub()).rows<{ now: Caller | null }>(STANDING, [credential]);
  if (!now)
    throw new TopostoreError("token-refused", "this token was withdrawn, or has expired, while the request waited", {
      hint: "Nothing was changed. Ask for a new token.",
    });
  if (!grantsFor(user.grants, dataset, role).every((used) => now.grants.some((held) => includesRights(held, used))))
    throw new TopostoreError("not-allowed", `${user.name} has lost a grant while the request waited`, {
      hint: "Nothing was changed. If another grant allows it, send the request again.",
    });
}
