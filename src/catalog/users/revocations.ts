/** Finds the users who have lost a grant since they did something. */
import type { Session } from "../../db/session.js";
import type { Grant } from "../../requests/options/users.js";
import { isGroupName, listUsers } from "./accounts.js";
import { liveOn } from "./areas.js";

/** The log is empty for a database role that may not read the users. Grants do not bind such a role. */
const REVOKED_SINCE = `
  SELECT DISTINCT given.name, l.name AS holder FROM unnest($2::text[], $3::timestamptz[]) given (name, time)
  JOIN topostore._readable_account_log l ON l.time > given.time AND (l.name = given.name OR starts_with(l.name, 'group:'))
  WHERE l.action = 'revoke' AND l.rights ->> 'role' <> 'viewer' AND coalesce(l.rights ->> 'dataset', $1) = $1 ORDER BY 1`;

/**
 * By name, the grants that are left to those who have lost one to write a dataset since their `time`.
 * A person's groups are known only while they are signed in, so the loss of any group counts for every person.
 */
export async function readGrantsLeft(
  session: Session,
  dataset: string,
  users: readonly { name: string; time: Date }[],
): Promise<Map<string, Grant[]>> {
  const values = [dataset, users.map(({ name }) => name), users.map(({ time }) => time)];
  const left = new Map<string, Grant[]>();
  const hub = await session.hub();
  for (const { name, holder } of await hub.rows<{ name: string; holder: string }>(REVOKED_SINCE, values)) {
    const user = (await listUsers(hub, name)).at(0);
    if (!isGroupName(holder) || user?.kind === "person")
      left.set(name, await liveOn(session, dataset, user?.grants ?? []));
  }
  return left;
}
