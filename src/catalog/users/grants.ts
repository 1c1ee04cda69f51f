/** Gives and takes the grants of users, and reads the log that the database keeps of that. */
import type { Session } from "../../db/session.js";
import { invalidArgument } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type {
  Grant,
  Rights,
  UserGrantOptions,
  UserLogOptions,
  UserRevokeOptions,
} from "../../requests/options/users.js";
import { storableText } from "../../values/storable-text.js";
import { insertAccount, isGroupName, lockAccount, readUser, type User } from "./accounts.js";
import { checkedRights } from "./new-rights.js";
import { describeRights, includesRights, strongestFirst } from "./rights.js";

export interface UserLogEntry {
  id: number;
  time: string;
  author: string;
  action: "add" | "rotate" | "drop" | "grant" | "revoke";
  user: string;
  /** What was granted or revoked. */
  grant: Grant | null;
}

/** Null for all datasets. That is never assumed. */
export function datasetNamed({ dataset, allDatasets = false }: UserRevokeOptions): string | null {
  if (allDatasets === (dataset === undefined)) return dataset ?? null;
  throw invalidArgument("a grant is for one dataset or for all", "Pass either --dataset or --all-datasets.");
}

async function saveGrants(session: Session, name: string, grants: Rights[]): Promise<User> {
  const row = { grants: JSON.stringify(strongestFirst(grants)) };
  await session.db.updateTable("topostore.account").set(row).where("name", "=", name).execute();
  return readUser(session, name);
}

/** Granting the same again changes nothing. */
export async function addGrant(session: Session, name: string, options: UserGrantOptions): Promise<User> {
  datasetNamed(options);
  const rights = await checkedRights(session, options);
  const hub = await session.hub();
  if (isGroupName(name)) await insertAccount(hub, { name });
  const { grants } = await lockAccount(hub, name);
  const isHeld = grants.some((held) => includesRights(held, rights) && includesRights(rights, held));
  return saveGrants(hub, name, isHeld ? grants : [...grants, rights]);
}

export async function revokeGrants(session: Session, name: string, options: UserRevokeOptions): Promise<User> {
  const [dataset, { layers, area, role, grant: id }] = [datasetNamed(options), options];
  const { grants } = await lockAccount(session, name);
  const there = grants.filter((held) => held.dataset === dataset);
  const chosen = there.filter(
    (held) => (area ?? held.area) === held.area && (role ?? held.role) === held.role && (id ?? held.id) === held.id,
  );
  const unheld = layers?.find((layer) => !chosen.some((held) => held.layers?.includes(layer)));
  if (chosen.length === 0 || unheld !== undefined || layers?.length === 0) {
    throw invalidArgument(
      `${name} has no such grant${unheld === undefined ? "" : ` that names the layer "${unheld}"`}`,
      `Their grants there are: ${listSome(there.map(describeRights))}. To narrow a grant for all layers, revoke it and grant the others.`,
    );
  }
  const leftOf = (held: Grant): Grant[] =>
    layers ? [{ ...held, layers: held.layers?.filter((layer) => !layers.includes(layer)) ?? null }] : [];
  return saveGrants(
    session,
    name,
    grants.flatMap((held) => (chosen.includes(held) ? leftOf(held) : held)),
  );
}

/** Grants follow a layer to its new name. A layer that is dropped leaves them, so that a later one of its name is not granted. */
export async function followLayerInGrants(session: Session, dataset: string, from: string, to?: string): Promise<void> {
  await session.rows("SELECT topostore._follow_layer($1, $2, $3)", [dataset, from, to]);
}

const LOG = `
  SELECT id, time, author, action, name AS user, rights AS grant FROM topostore._readable_account_log
  WHERE ($1::text IS NULL OR name = $1) AND ($2::text IS NULL OR rights ->> 'dataset' = $2) AND ($3::bigint IS NULL OR id < $3)
  ORDER BY id DESC LIMIT $4`;

/** Newest first. */
export async function readUserLog(session: Session, options: UserLogOptions): Promise<UserLogEntry[]> {
  const { user, dataset, before, limit = 100 } = options;
  const texts = [user, dataset].map((text) => text && storableText(text));
  const rows = await session.rows<Omit<UserLogEntry, "time"> & { time: Date }>(LOG, [...texts, before, limit]);
  return rows.map((row) => ({ ...row, time: row.time.toISOString() }));
}
