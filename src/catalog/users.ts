/** The users of the HTTP service. Only a hash of each token is stored. */
import { createHash, randomBytes } from "node:crypto";
import { requireDataset } from "../db/catalogue.js";
import type { Session } from "../db/session.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { ROLES, type UserOptions } from "../requests/options/datasets.js";
import { lockName } from "./datasets.js";

export type Role = (typeof ROLES)[number];

export const includesRole = (held: User["role"], needed: Role): boolean =>
  held !== "none" && ROLES.indexOf(held) >= ROLES.indexOf(needed);

export interface User {
  name: string;
  /** "none" once the user's one dataset has been dropped. Such a user may do nothing. */
  role: Role | "none";
  dataset: string | null;
}

export interface AddedUser extends User {
  role: Role;
  /** It cannot be had again. */
  token: string;
}

/** A token is 256 random bits, which no slow hash would make harder to guess. */
export const hashToken = (token: string): string => createHash("sha256").update(token).digest("hex");

export async function addUser(session: Session, name: string, { role, dataset }: UserOptions): Promise<AddedUser> {
  if (!/^[^\p{C}\s]([^\p{C}]{0,98}[^\p{C}\s])?$/u.test(name))
    throw invalidArgument(`${JSON.stringify(name)} cannot be a user's name`, "Use 1 to 100 printable characters.");
  if (dataset !== undefined) {
    // A drop that is under way ends first, and then there is no such dataset.
    await lockName(session, dataset);
    await requireDataset(session, dataset);
  }
  const token = `topo_${randomBytes(32).toString("base64url")}`;
  const user = await session.db
    .insertInto("topostore.account")
    .values({ name, role, dataset, token_hash: hashToken(token) })
    .onConflict((conflict) => conflict.column("name").doNothing())
    .returning(["name", "role", "dataset"])
    .executeTakeFirst();
  if (user) return { ...user, role, token };
  throw new TopostoreError("user-exists", `there is a user "${name}" already`, {
    hint: "To change a role or to get a new token, drop the user first.",
  });
}

export const listUsers = (session: Session): Promise<User[]> =>
  session.db.selectFrom("topostore.account").select(["name", "role", "dataset"]).orderBy("name").execute();

export async function dropUser(session: Session, name: string): Promise<void> {
  const deletion = session.db.deleteFrom("topostore.account").where("name", "=", name);
  if (await deletion.returning("name").executeTakeFirst()) return;
  throw new TopostoreError("unknown-user", `there is no user "${name}"`, {
    hint: `The users are: ${listSome((await listUsers(session)).map((user) => user.name))}.`,
  });
}
