/** The users of the HTTP service, and what they are granted. */
import { choice, flag, type Given, names, required, text, whole } from "../kinds.js";

/** Each may do all that those before it may, except that an editor may not review. */
export const ROLES = ["viewer", "contributor", "reviewer", "editor", "admin"] as const;
export type Role = (typeof ROLES)[number];

/** A role, and where it holds. */
export interface Rights {
  role: Role;
  /** Null for all datasets. */
  dataset: string | null;
  /** The layers that may be changed. Null for all, and for placed nodes and edges too. */
  layers: string[] | null;
  /** The feature in which changes must lie, as `layer/key`. Null for anywhere. */
  area: string | null;
  /** The id of that feature. A later one with the same key has another. */
  areaId: number | null;
}

export interface Grant extends Rights {
  id: string;
  grantedBy: string;
  grantedAt: string;
  /** Set while the feature of its area is gone. It then gives nothing. */
  lapsed?: true;
}

/** Whom a request is from, with all that they are granted, also through groups. */
export interface Caller {
  name: string;
  grants: Grant[];
}

export const AUTHOR_OPTIONS = {
  author: text("The name to record in the log of users. By default your login name.", "name"),
};
export interface AuthorOptions extends Given<typeof AUTHOR_OPTIONS> {}

const role = choice(ROLES, "The role, which decides what the user may do.", "role");
const LIMITS = {
  layers: names("The only layers that the user may change. By default all layers.", "layers"),
  area: text("The area feature that the user's changes must lie within. By default anywhere.", "layer/key"),
};

export const ROTATE_OPTIONS = {
  expires: text("When the token expires: after a period such as 90d or 12h, on a date, or never.", "when"),
  ...AUTHOR_OPTIONS,
};
export interface RotateOptions extends Given<typeof ROTATE_OPTIONS> {}

export const USER_OPTIONS = {
  role,
  dataset: text(
    "The only dataset that the role applies to. The grant ends when that dataset is dropped. By default all datasets.",
    "name",
  ),
  ...LIMITS,
  ...ROTATE_OPTIONS,
};
export interface UserOptions extends Given<typeof USER_OPTIONS> {}

export const IDENTITY = {
  issuer: text("For a person who uses single sign-on instead of a token: the URL of the identity provider.", "url"),
  subject: text("The person's id at the identity provider.", "id"),
};

export const PERSON_OPTIONS = {
  ...USER_OPTIONS,
  issuer: required(IDENTITY.issuer),
  subject: required(IDENTITY.subject),
};
export interface PersonOptions extends Given<typeof PERSON_OPTIONS> {}

const WHERE = {
  dataset: text("The dataset that the grant is for.", "name"),
  allDatasets: flag("The grant is for all datasets, including those made later, instead of one dataset."),
};

export const USER_GRANT_OPTIONS = { ...WHERE, role: required(role), ...LIMITS, ...AUTHOR_OPTIONS };
export interface UserGrantOptions extends Given<typeof USER_GRANT_OPTIONS> {}

export const USER_REVOKE_OPTIONS = {
  ...WHERE,
  layers: names("Remove only these layers from the grants that name them.", "layers"),
  area: text("Revoke only the grants with this area.", "layer/key"),
  role: choice(ROLES, "Revoke only the grants of this role.", "role"),
  grant: text("Revoke only the grant with this id.", "id"),
  ...AUTHOR_OPTIONS,
};
export interface UserRevokeOptions extends Given<typeof USER_REVOKE_OPTIONS> {}

export const USER_LOG_OPTIONS = {
  user: text("Only the entries about this user.", "name"),
  dataset: text("Only the entries about this dataset.", "name"),
  before: whole(1, "Only the entries before the one with this id.", "id"),
  limit: whole(1, "The maximum number of entries to list. By default 100.", "n"),
};
export interface UserLogOptions extends Given<typeof USER_LOG_OPTIONS> {}
