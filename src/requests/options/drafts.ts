/** The options of drafts. */
import { day, flag, type Given, text } from "../kinds.js";
import { DEED_OPTIONS, LOCK_OPTIONS, NOTE_OPTIONS } from "./writes.js";

export const DRAFT_OPTIONS = {
  ...NOTE_OPTIONS,
  author: text("The name to record as the author. By default your login name.", "name"),
  message: text("What the draft is for, or the reason for this step.", "text"),
  ...LOCK_OPTIONS,
};
export interface DraftOptions extends Given<typeof DRAFT_OPTIONS> {}

export const DRAFT_DEED = {
  ...DEED_OPTIONS,
  effective: day(
    "The day on which the draft takes legal effect. A draft that is approved earlier is merged on that day.",
  ),
};
export const NEW_DRAFT_OPTIONS = { ...DRAFT_OPTIONS, ...DRAFT_DEED };
export interface NewDraftOptions extends Given<typeof NEW_DRAFT_OPTIONS> {}

export const DRAFT_LIST_OPTIONS = { all: flag("Also list the drafts that are merged or discarded.") };
export interface DraftListOptions extends Given<typeof DRAFT_LIST_OPTIONS> {}

export const FROM_DATASET = {
  fromDataset: flag("In a draft: undo the dataset's changeset with this number, instead of the draft's own changeset."),
};
export type FromDataset = Given<typeof FROM_DATASET>;

/** The flag of the commands that also work in a draft. */
export const IN_DRAFT = { draft: text("Work in this draft, instead of the dataset itself.", "name") };
export type InDraft = Given<typeof IN_DRAFT>;
