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
  author: text("Who does this, for the log of users. By default your name on this system.", "name"),
};
export interface AuthorOptions extends Given<typeof AUTHOR_OPTIONS> {}

const role = choice(ROLES, "What the user may do.", "role");
const LIMITS = {
  layers: names("The only layers that the user may change. By default all.", "layers"),
  area: text("The feature in which the user's changes must lie. By default anywhere.", "layer/key"),
};

export const ROTATE_OPTIONS = {
  expires: text("When the token stops working: after a time such as 90d or 12h, at a date, or never.", "when"),
  ...AUTHOR_OPTIONS,
};
export interface RotateOptions extends Given<typeof ROTATE_OPTIONS> {}

export const USER_OPTIONS = {
  role,
  dataset: text("The one dataset that the role holds for, until that is dropped. By default all.", "name"),
  ...LIMITS,
  ...ROTATE_OPTIONS,
};
export interface UserOptions extends Given<typeof USER_OPTIONS> {}

export const IDENTITY = {
  issuer: text("For a person who signs in, and gets no token: the URL of their provider.", "url"),
  subject: text("The id by which that provider knows them.", "id"),
};

export const PERSON_OPTIONS = {
  ...USER_OPTIONS,
  issuer: required(IDENTITY.issuer),
  subject: required(IDENTITY.subject),
};
export interface PersonOptions extends Given<typeof PERSON_OPTIONS> {}

const WHERE = {
  dataset: text("The dataset that the grant is for.", "name"),
  allDatasets: flag("In place of a dataset: the grant is for all, also later ones."),
};

export const USER_GRANT_OPTIONS = { ...WHERE, role: required(role), ...LIMITS, ...AUTHOR_OPTIONS };
export interface UserGrantOptions extends Given<typeof USER_GRANT_OPTIONS> {}

export const USER_REVOKE_OPTIONS = {
  ...WHERE,
  layers: names("Take only these layers out of the grants that name them.", "layers"),
  area: text("Only the grants with this area.", "layer/key"),
  role: choice(ROLES, "Only the grants of this role.", "role"),
  grant: text("Only the grant with this id.", "id"),
  ...AUTHOR_OPTIONS,
};
export interface UserRevokeOptions extends Given<typeof USER_REVOKE_OPTIONS> {}

export const USER_LOG_OPTIONS = {
  user: text("Only what was done to this user.", "name"),
  dataset: text("Only the grants for this dataset.", "name"),
  before: whole(1, "Only the entries before the one with this id.", "id"),
  limit: whole(1, "The most entries. By default 100.", "n"),
};
export interface UserLogOptions extends Given<typeof USER_LOG_OPTIONS> {}
