/** Drafts, their review and their merging. */

import type { DraftInfo } from "../../catalog/drafts/drafts.js";
import type { MergeConflict } from "../../commands/review/conflicts.js";
import type { DraftDiff } from "../../commands/review/diff.js";
import type { MergeResult } from "../../commands/review/merge.js";
import type { DraftUpdate } from "../../commands/review/update.js";
import { NOTE } from "../../requests/changeset.js";
import { required } from "../../requests/kinds.js";
import { DRAFT_DEED } from "../../requests/options/drafts.js";
import { EXCEPTIONS, RESOLUTION, REVIEW_ACTIONS, SEEN } from "../../requests/options/review.js";
import { NOTE_OPTIONS } from "../../requests/options/writes.js";
import { Enum, Array as list, Optional as maybe, Object as object } from "../../requests/typebox.js";
import { edited } from "./edits.js";
import { CHANGES } from "./history.js";
import {
  anyObject,
  changed,
  each,
  integer,
  type Members,
  number,
  numbers,
  orNull,
  problems,
  reference,
  string,
  strings,
} from "./parts.js";
import { problem } from "./service.js";

const draftStatus = Enum(["open", "submitted", "approved", "merged", "discarded"]);
const review = list(reference("ReviewStep"));
const conflicts = list(reference("MergeConflict"));
const draft = {
  ...each(string, "name", "author", "message", "time"),
  status: draftStatus,
  ...each(integer, "base", "changeset", "features"),
  ...each(strings, "authors", "approvers"),
  review,
  bbox: orNull(numbers),
  closed: maybe(object({ ...each(string, "author", "role", "message", "time"), changeset: maybe(integer) })),
  ...each(maybe(string), "effective", "record"),
} satisfies Members<DraftInfo>;

export const DRAFT_SCHEMAS = {
  Draft: object(draft),
  DraftOutline: object({ feature: string, geometry: orNull(anyObject) }),
  DraftUpdate: object({ ...draft, conflicts, lapsed: strings } satisfies Members<DraftUpdate>),
  ReviewStep: object({
    action: Enum([...REVIEW_ACTIONS]),
    ...each(string, "author", "role", "message", "time"),
    ...each(maybe(string), "feature", "take", "effective", "record"),
  } satisfies Members<DraftInfo["review"][number]>),
  MergeConflict: object({
    ...problem,
    features: strings,
    changeset: integer,
    field: maybe(string),
  } satisfies Members<MergeConflict>),
  DraftDiff: object({
    ...each(string, "dataset", "draft", "digest"),
    status: draftStatus,
    ...each(integer, "base", "changeset", "approvalsNeeded"),
    ...changed(string),
    unit: maybe(Enum(["m", "ft"])),
    counts: object(each(integer, ...CHANGES)),
    features: list(reference("FeatureDiff")),
    transfers: list(object({ ...each(orNull(string), "from", "to"), area: number })),
    conflicts,
    ...each(problems, "findings", "warnings"),
    exceptions: required(EXCEPTIONS.exceptions),
    ...each(strings, "authors", "approvers"),
    review,
  } satisfies Members<DraftDiff>),
  Remark: object(NOTE_OPTIONS),
  Resolution: object({ ...RESOLUTION, ...NOTE_OPTIONS }),
  NewDraft: object({ message: NOTE_OPTIONS.message, ...DRAFT_DEED }),
  Submission: object({ ...EXCEPTIONS, ...DRAFT_DEED, ...NOTE_OPTIONS }),
  Approval: object({ ...SEEN, ...NOTE_OPTIONS }),
  MergeOptions: object({ ...EXCEPTIONS, ...NOTE }),
  MergeResult: object({
    ...edited,
    draft: string,
    ...each(strings, "authors", "approvers"),
  } satisfies Members<MergeResult>),
};
