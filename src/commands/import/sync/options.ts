import { invalidArgument } from "../../../problems/problem.js";
import { choice, flag, type Given, names, whole } from "../../../requests/kinds.js";

export const SYNC_OPTIONS = {
  sync: flag("Make the layer match this delivery, and keep the edits that were made here."),
  onConflict: choice(
    ["ours", "theirs"],
    "Who wins where both we and the supplier have changed something. By default the sync is refused.",
    "side",
  ),
  keepMissing: flag("Do not delete the features that the delivery lacks."),
  maxDelete: whole(0, "How many features a sync may delete from a layer. By default a fifth of them.", "n"),
  rename: names("Fields whose columns have other names in the delivery, each as OURS=THEIRS.", "ours=theirs"),
  anyOrder: flag("Take a file of changes even if it does not begin where the last one ended."),
  clean: flag("Clean round the shapes that a sync changes, in the same changeset."),
};
export type SyncOptions = Given<typeof SYNC_OPTIONS>;

export interface SyncCounts {
  created: number;
  updated: number;
  deleted: number;
  /** The delivered features that stay as they are. */
  unchanged: number;
}

export function checkSyncOptions(options: SyncOptions): void {
  const stray = (Object.keys(SYNC_OPTIONS) as (keyof SyncOptions)[]).find((name) => (options[name] ?? false) !== false);
  if (options.sync || !stray) return;
  const spelling = `--${stray.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
  throw invalidArgument(`${spelling} is only for a sync`, "Pass --sync too, or leave it out.");
}
