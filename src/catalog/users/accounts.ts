/** The users of the HTTP service: those with a token, of which only a hash is stored, people who sign in, and their groups. */
import { randomBytes } from "node:crypto";
import type { Insertable, Selectable } from "kysely";
import type { Tables } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { Grant, PersonOptions, Role, RotateOptions, UserOptions } from "../../requests/options/users.js";
import { storableText } from "../../values/storable-text.js";
import { hashToken, IS_LAPSED } from "./callers.js";
import { expiryAfter, parseExpiry } from "./expiry.js";
import { checkedRights } from "./new-rights.js";

export interface User {
  name: string;
  kind: "token" | "person" | "group";
  /** That of the strongest grant, or "none" if there is none. */
  role: Role | "none";
  /** That of the strongest grant. */
  dataset: string | null;
  grants: Grant[];
  /** Of a person. */
  issuer: string | null;
  subject: string | null;
  expires: string | null;
  /** To the minute. */
  lastUsed: string | null;
}

export interface AddedUser extends User {
  /** It cannot be had again. */
  token: string;
}

type Account = Selectable<Tables["topostore.account"]>;
type NewAccount = Omit<Insertable<Tables["topostore.account"]>, "role" | "grants">;

export const isGroupName = (name: string): boolean => name.startsWith("group:");

const newToken = (): string => `topo_${randomBytes(32).toString("base64url")}`;

const LIST = `
  SELECT *, ARRAY(SELECT ${IS_LAPSED} FROM jsonb_array_elements(grants) one) AS lapsed
  FROM topostore.account WHERE $1::text IS NULL OR name = $1 ORDER BY name`;

/** `checkAreas` completes them. */
export async function listUsers(session: Session, only?: string): Promise<User[]> {
  const rows = await session.rows<Account & { lapsed: (boolean | null)[] }>(LIST, [only]);
  return rows.map(({ name, role, dataset, grants, issuer, subject, lapsed, ...row }) => ({
    name,
    kind: row.token_hash !== null ? "token" : subject !== null ? "person" : "group",
    role,
    dataset,
    grants: grants.map((grant, i) => ({
      ...grant,
      ...(lapsed[i] === null ? { unchecked: true } : lapsed[i] && { lapsed: true }),
    })),
    issuer,
    subject,
    expires: row.expires?.toISOString() ?? null,
    lastUsed: row.last_used?.toISOString() ?? null,
  }));
}

export const readUser = async (session: Session, name: string): Promise<User> => (await listUsers(session, name))[0];

/** Others who would change the user wait until the transaction ends. */
export async function lockAccount(session: Session, name: string): Promise<Account> {
  const accounts = session.db.selectFrom("topostore.account");
  const account = await accounts.selectAll().where("name", "=", storableText(name)).forUpdate().executeTakeFirst();
  if (account) return account;
  const known = await accounts.select("name").orderBy("name").execute();
  throw new TopostoreError("unknown-user", `there is no user "${name}"`, {
    hint: `The users are: ${listSome(known.map((user) => user.name))}.`,
  });
}

/** Returns whether it is new. */
export async function insertAccount(session: Session, account: NewAccount, grants: object[] = []): Promise<boolean> {
  const { name } = account;
  if (!/^[^\p{C}\s]([^\p{C}]{0,98}[^\p{C}\s])?$/u.test(name) || name === "group:")
    throw invalidArgument(`${JSON.stringify(name)} cannot be a user's name`, "Use 1 to 100 printable characters.");
  const insertion = session.db
    .insertInto("topostore.account")
    .values({ ...account, role: "none", grants: JSON.stringify(grants) })
    .onConflict((conflict) => conflict.doNothing());
  return (await insertion.returning("name").executeTakeFirst()) !== undefined;
}

async function add(session: Session, account: NewAccount, options: UserOptions): Promise<User> {
  const [{ name }, { role, dataset, layers, area }] = [account, options];
  if (isGroupName(name))
    throw invalidArgument(
      `"${name}" is the name of a group`,
      'A group is not added. Give it rights with "user grant".',
    );
  if (role === undefined && (dataset ?? layers ?? area) !== undefined)
    throw invalidArgument('the option "role" is missing', "Say what the user may do there.");
  const grants = role ? [await checkedRights(session, { ...options, role })] : [];
  const hub = await session.hub();
  if (await insertAccount(hub, { ...account, ...parseExpiry(options.expires) }, grants)) return readUser(hub, name);
  const other = (await readUser(hub, name)) ? `a user "${name}"` : "a user with this issuer and subject";
  throw new TopostoreError("user-exists", `there is ${other} already`, {
    hint: 'Change their rights with "user grant" and "user revoke". "user rotate" gives a new token.',
  });
}

export async function addUser(session: Session, name: string, options: UserOptions): Promise<AddedUser> {
  const token = newToken();
  return { ...(await add(session, { name, token_hash: hashToken(token) }, options)), token };
}

export function addPerson(session: Session, name: string, options: PersonOptions): Promise<User> {
  const { issuer, subject } = options;
  if (!/^https?:\/\/[!-~]{1,500}$/.test(issuer) || !/^\P{C}{1,255}$/u.test(subject))
    throw invalidArgument("that is no issuer and subject", 'Give them as the claims "iss" and "sub" have them.');
  return add(session, { name, issuer, subject }, options);
}

export async function rotateToken(session: Session, name: string, options: RotateOptions): Promise<AddedUser> {
  const { token_hash, expires, lifetime_days } = await lockAccount(session, name);
  if (token_hash === null) throw invalidArgument(`${name} has no token`, "People sign in with their provider.");
  const kept = lifetime_days === null ? { expires } : expiryAfter(lifetime_days);
  const expiry = options.expires === undefined ? kept : parseExpiry(options.expires);
  if (expiry.expires && expiry.expires <= new Date())
    throw invalidArgument(`the date until which ${name} was let in has passed`, "Give a new one with --expires.");
  const token = newToken();
  const row = { ...expiry, token_hash: hashToken(token) };
  await session.db.updateTable("topostore.account").set(row).where("name", "=", name).execute();
  return { ...(await readUser(session, name)), token };
}

export async function dropUser(session: Session, name: string): Promise<undefined> {
  await lockAccount(session, name);
  await session.db.deleteFrom("topostore.account").where("name", "=", name).execute();
}
