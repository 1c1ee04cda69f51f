/** The bodies of the requests about users. Their author is the caller. */
import { pick, required, text } from "../requests/kinds.js";
import { IDENTITY, ROTATE_OPTIONS, USER_GRANT_OPTIONS, USER_OPTIONS } from "../requests/options/users.js";

export const NEW_USER = {
  name: required(text("The author of this user's changesets.")),
  ...pick(USER_OPTIONS, "role", "dataset", "layers", "area", "expires"),
  ...IDENTITY,
};

export const NEW_TOKEN = pick(ROTATE_OPTIONS, "expires");

export const NEW_GRANT = pick(USER_GRANT_OPTIONS, "dataset", "allDatasets", "role", "layers", "area");
