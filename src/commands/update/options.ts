import type { Readable } from "node:stream";
import { type EditResult, NOTE, valuesByName } from "../../requests/changeset.js";
import { type Given, opaque, pick, text } from "../../requests/kinds.js";
import { READ_OPTIONS } from "../../requests/options/datasets.js";
import { DRY_RUN_OPTIONS, LOCK_OPTIONS } from "../../requests/options/writes.js";

/** The same values for many features. */
export const ASSIGNMENT = {
  where: text(
    "Change only the features that meet this condition, written as for an export. By default all.",
    "condition",
  ),
  set: valuesByName("The new value of each field. Text is read as the field's type, and null clears it."),
  ...NOTE,
};

export const TABLE_OPTIONS = {
  id: text("The column of the CSV file that has each feature's key. By default topo_key.", "column"),
  ...pick(READ_OPTIONS, "encoding", "decimal"),
};

export const UPDATE_OPTIONS = {
  ...ASSIGNMENT,
  values: opaque<string | Readable>("A CSV file, or a stream of one, with a row of new values for each feature."),
  ...TABLE_OPTIONS,
  ...LOCK_OPTIONS,
  ...DRY_RUN_OPTIONS,
};
export interface UpdateOptions extends Given<typeof UPDATE_OPTIONS> {}

/** Its `changeset` is null also if no value has changed. */
export interface UpdateResult extends EditResult {
  /** How many features were picked. Those that had the values already are not in `updated`. */
  matched: number;
}
