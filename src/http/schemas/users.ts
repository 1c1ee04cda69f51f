/** Users, their grants and signing in. The author of a request about users is its caller. */

import type { User } from "../../catalog/users/accounts.js";
import type { UserLogEntry } from "../../catalog/users/grants.js";
import { pick, required, text } from "../../requests/kinds.js";
import {
  type Grant,
  IDENTITY,
  ROLES,
  ROTATE_OPTIONS,
  USER_GRANT_OPTIONS,
  USER_OPTIONS,
} from "../../requests/options/users.js";
import { Enum, Array as list, Optional as maybe, Object as object } from "../../requests/typebox.js";
import { anyObject, boolean, each, integer, type Members, orNull, string, strings } from "./parts.js";

export const NEW_USER = {
  name: required(text("The author of this user's changesets.")),
  ...pick(USER_OPTIONS, "role", "dataset", "layers", "area", "expires"),
  ...IDENTITY,
};

export const NEW_TOKEN = pick(ROTATE_OPTIONS, "expires");

export const NEW_GRANT = pick(USER_GRANT_OPTIONS, "dataset", "allDatasets", "role", "layers", "area");

const grant = {
  ...each(string, "id", "grantedBy", "grantedAt"),
  role: Enum(ROLES),
  ...each(orNull(string), "dataset", "area"),
  layers: orNull(strings),
  areaId: orNull(integer),
  lapsed: maybe(boolean),
} satisfies Members<Grant>;
const strongest = { role: Enum([...ROLES, "none"]), dataset: orNull(string), grants: list(object(grant)) };

export const USER_SCHEMAS = {
  SignIn: object({ provider: orNull(string), login: orNull(string) }),
  Caller: object({ name: orNull(string), ...strongest, basemap: maybe(string) }),
  Rights: object({
    name: orNull(string),
    role: Enum(ROLES),
    grants: list(object({ ...grant, outline: orNull(anyObject) })),
  }),
  User: object({
    name: string,
    kind: Enum(["token", "person", "group"]),
    ...strongest,
    ...each(orNull(string), "issuer", "subject", "expires", "lastUsed"),
    token: maybe(string),
  } satisfies Members<User & { token: string }>),
  UserLogEntry: object({
    id: integer,
    ...each(string, "time", "author", "user"),
    action: Enum(["add", "rotate", "drop", "grant", "revoke"]),
    grant: orNull(object(grant)),
  } satisfies Members<UserLogEntry>),
  NewUser: object(NEW_USER),
  NewToken: object(NEW_TOKEN),
  NewGrant: object(NEW_GRANT),
};
