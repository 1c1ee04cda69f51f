/** The options of protection, and of the review and the merge of a draft. */
import { CHANGESET, EDIT_OPTIONS, type ExceptionSpec, NOTE } from "../changeset.js";
import { choice, flag, type Given, integer, kind, listOf, pick, required, text } from "../kinds.js";
import * as Type from "../typebox.js";
import { DRAFT_DEED, DRAFT_OPTIONS } from "./drafts.js";
import { DIFF_OPTIONS } from "./reads.js";
import { LOCK_OPTIONS, NOTE_OPTIONS } from "./writes.js";

export const PROTECTION = {
  layers: kind(listOf(Type.String(), 1), "a list of one or more layers")(
    "Protect only these layers. By default the whole dataset, including layers that are added later.",
    "layers",
  ),
  approvals: kind(integer(0, 100), "a whole number from 0 to 100")(
    "How many people must approve a draft. By default 1.",
    "n",
  ),
  off: flag("Remove the protection."),
};

export const PROTECT_OPTIONS = { ...PROTECTION, ...NOTE_OPTIONS, ...LOCK_OPTIONS };
export interface ProtectOptions extends Given<typeof PROTECT_OPTIONS> {}

export const TAKES = ["draft", "dataset"] as const;
export type Take = (typeof TAKES)[number];

export const RESOLUTION = {
  feature: required(text("A feature that a conflict names, as layer/key.")),
  take: required(choice(TAKES, "Whose change is kept where the draft and the dataset conflict.", "side")),
};
export const RESOLVE_OPTIONS = { take: RESOLUTION.take, ...DRAFT_OPTIONS };
export interface ResolveOptions extends Given<typeof RESOLVE_OPTIONS> {}

export const EXCEPTIONS = pick(CHANGESET, "exceptions");
export const SUBMIT_OPTIONS = { ...EXCEPTIONS, ...DRAFT_DEED, ...DRAFT_OPTIONS, ...pick(EDIT_OPTIONS, "role") };
export interface SubmitOptions extends Given<typeof SUBMIT_OPTIONS> {}

export const SEEN = {
  digest: text(
    "The digest from the diff that you reviewed. The approval is refused if the draft has changed since.",
    "digest",
  ),
};
export const APPROVE_OPTIONS = { ...SEEN, ...DRAFT_OPTIONS };
export interface ApproveOptions extends Given<typeof APPROVE_OPTIONS> {}

export const MERGE_OPTIONS = {
  ...EXCEPTIONS,
  ...NOTE,
  ...pick(EDIT_OPTIONS, "dryRun", "lockTimeout", "transaction", "role"),
};
export interface MergeOptions extends Given<typeof MERGE_OPTIONS> {}

export const DUE_OPTIONS = pick(DRAFT_OPTIONS, "author", "lockTimeout");
export interface DueOptions extends Given<typeof DUE_OPTIONS> {}

export const DRAFT_DIFF_OPTIONS = pick(DIFF_OPTIONS, "layers", "limit", "offset", "report", "overwrite");
export interface DraftDiffOptions extends Given<typeof DRAFT_DIFF_OPTIONS> {}

export const REVIEW_ACTIONS = ["submit", "approve", "return", "update", "resolve", "lapse", "date", "fail"] as const;

/** Something that has been done to a draft beside editing it. "lapse" is the end of its approvals, through an edit or an update.
 * "date" gives it its date or its record, and "fail" says why it could not be merged on its day. */
export interface ReviewStep {
  action: (typeof REVIEW_ACTIONS)[number];
  author: string;
  /** The database role. */
  role: string;
  message: string;
  /** In ISO 8601, UTC. */
  time: string;
  /** For "resolve". */
  feature?: string;
  take?: Take;
  /** For "date". */
  effective?: string;
  record?: string;
}

export interface StoredStep extends ReviewStep {
  /** That of the difference which is approved. An update that keeps the approvals gives it anew. */
  digest?: string;
  /** For "resolve": the dataset's last changeset then, and by name a digest of the changes to each feature of the conflicts. */
  seen?: { changeset: number; changes: [feature: string, digest: string][] };
  /** For "submit". */
  exceptions?: ExceptionSpec[];
}
