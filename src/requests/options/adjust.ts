import { EDIT_OPTIONS, NOTE } from "../changeset.js";
import { type Given, pick, text } from "../kinds.js";
import { ADJUSTMENT } from "../survey.js";
import { READ_OPTIONS } from "./datasets.js";

/** What the file of an adjustment means. */
export const CORNER_TABLE_OPTIONS = {
  ...ADJUSTMENT,
  marks: text(
    "A layer of survey marks. Each row of the file then names a mark by its key, in place of from_x and from_y.",
    "layer",
  ),
  id: text("The column with the marks' keys. By default topo_key, key, mark, id, point or name.", "column"),
  ...pick(READ_OPTIONS, "encoding", "decimal"),
};

export const ADJUST_OPTIONS = { ...CORNER_TABLE_OPTIONS, ...NOTE, ...EDIT_OPTIONS };
export interface AdjustOptions extends Given<typeof ADJUST_OPTIONS> {}
