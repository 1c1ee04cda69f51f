/** Whether the area of a grant is still there. The hub can tell that only for its own datasets, and marks other grants as unchecked. */

import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import type { Caller, Grant } from "../../requests/options/users.js";
import { glance } from "../servers/overview.js";

type Marked = Grant & { unchecked?: true };

/** A server that has no such dataset must fail, so that the question follows a move. */
const LAPSED = `
  SELECT one ->> 'id' AS id FROM jsonb_array_elements($1) one
  WHERE NOT topostore._has_area(one) AND format('%I._history', 'topo_' || (one ->> 'dataset'))::regclass IS NOT NULL`;

const uncheckedOn = (dataset: string, grants: Marked[]): Marked[] =>
  grants.filter((grant) => grant.unchecked && grant.dataset === dataset);

async function lapsedIn(database: Database, dataset: string, grants: Marked[]): Promise<string[]> {
  const asked = uncheckedOn(dataset, grants);
  if (asked.length === 0) return [];
  if (!database.directory.siteOf(dataset).server) await database.directory.locate(dataset);
  return (await database.at(dataset).query<{ id: string }>(LAPSED, [JSON.stringify(asked)])).map(({ id }) => id);
}

/** With `only` it asks for that dataset, and fails with its server. Otherwise it asks for all, and a server that is down ends no grant. */
async function findLapsed(database: Database, grants: Marked[], only?: string): Promise<string[]> {
  if (only !== undefined) return lapsedIn(database, only, grants);
  const datasets = new Set(grants.flatMap(({ unchecked, dataset }) => (unchecked && dataset) || []));
  const lists = await Promise.all([...datasets].map((dataset) => glance(lapsedIn(database, dataset, grants))));
  return lists.flatMap((ids) => ids ?? []);
}

const settled = (grants: Marked[], lapsed: string[]): Grant[] =>
  grants.map(({ unchecked: _mark, ...grant }) => (lapsed.includes(grant.id) ? { ...grant, lapsed: true } : grant));

/** Marks the grants that have lost their area. */
export async function checkAreas<Holder extends { grants: Grant[] }>(
  database: Database,
  holders: Holder[],
): Promise<Holder[]> {
  const lapsed = await findLapsed(
    database,
    holders.flatMap(({ grants }) => grants),
  );
  return holders.map((holder) => ({ ...holder, grants: settled(holder.grants, lapsed) }));
}

/** Takes those grants away, on one dataset or on all. */
export async function withLiveAreas(database: Database, caller: Caller, dataset: string | undefined): Promise<Caller> {
  const grants = settled(caller.grants, await findLapsed(database, caller.grants, dataset));
  return { ...caller, grants: grants.filter(({ lapsed }) => !lapsed) };
}

/** The same in a transaction on the dataset. */
export async function liveOn(session: Session, dataset: string, grants: Grant[]): Promise<Grant[]> {
  const asked = uncheckedOn(dataset, grants);
  const gone = asked.length > 0 ? await session.rows<{ id: string }>(LAPSED, [JSON.stringify(asked)]) : [];
  return settled(
    grants,
    gone.map(({ id }) => id),
  ).filter(({ lapsed }) => !lapsed);
}
