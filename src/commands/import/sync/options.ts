import { invalidArgument } from "../../../problems/problem.js";
import { choice, flag, type Given, names, whole } from "../../../requests/kinds.js";

export const SYNC_OPTIONS = {
  sync: flag("Treat the file as the layer's next delivery: apply the supplier's changes, and keep your own edits."),
  onConflict: choice(
    ["ours", "theirs"],
    "For a sync: whose change is kept where you (ours) and the supplier (theirs) changed the same thing. By default the sync is refused.",
    "side",
  ),
  keepMissing: flag("For a sync: keep the features that are missing from the delivery."),
  maxDelete: whole(
    0,
    "For a sync: how many features it may delete from a layer. By default a fifth of the layer.",
    "n",
  ),
  rename: names("For a sync: fields that have other names in the delivery, each as OURS=THEIRS.", "ours=theirs"),
  anyOrder: flag("For a sync: accept a file of changes even if it does not begin where the previous file ended."),
  anyKeys: flag("For a sync: accept a delivery even if its features seem to be stored under other keys."),
  clean: flag("For a sync: also remove overlaps and slivers around the changed features, in the same changeset."),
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
