/** The options of drafts. */
import { day, flag, type Given, text } from "../kinds.js";
import { DEED_OPTIONS, LOCK_OPTIONS, NOTE_OPTIONS } from "./writes.js";

export const DRAFT_OPTIONS = {
  ...NOTE_OPTIONS,
  author: text("Who does it. By default the login of the process.", "name"),
  message: text("What the draft is for, or why this is done.", "text"),
  ...LOCK_OPTIONS,
};
export interface DraftOptions extends Given<typeof DRAFT_OPTIONS> {}

export const DRAFT_DEED = {
  ...DEED_OPTIONS,
  effective: day("The day on which it takes effect. If it is approved before then, it is merged on that day."),
};
export const NEW_DRAFT_OPTIONS = { ...DRAFT_OPTIONS, ...DRAFT_DEED };
export interface NewDraftOptions extends Given<typeof NEW_DRAFT_OPTIONS> {}

export const DRAFT_LIST_OPTIONS = { all: flag("Also those that are merged or discarded.") };
export interface DraftListOptions extends Given<typeof DRAFT_LIST_OPTIONS> {}

export const FROM_DATASET = {
  fromDataset: flag("In a draft, the number is that of one of the dataset's changesets, and not of the draft's own."),
};
export type FromDataset = Given<typeof FROM_DATASET>;

/** The flag of the commands that also work in a draft. */
export const IN_DRAFT = { draft: text("Work in this draft, and not in the dataset itself.", "name") };
export type InDraft = Given<typeof IN_DRAFT>;
