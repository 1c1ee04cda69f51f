/** The date and the record under which a draft will be merged. They are steps of its review, so that reviewers see them. */
import type { DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Note } from "../../requests/changeset.js";
import type { ReviewStep } from "../../requests/options/review.js";
import type { DeedOptions } from "../../requests/options/writes.js";
import { dayOf } from "../../values/instants.js";
import { addStep, approversOf } from "./review.js";

export function deedOf(review: readonly ReviewStep[]): DeedOptions {
  const { effective, record } = review.findLast(({ action }) => action === "date") ?? {};
  return { ...(effective && { effective }), ...(record && { record }) };
}

/** Takes over what a note gives of the two. Approvals were of the old ones, and so lapse. Requires: the draft's lock is held. */
export async function noteDeed(session: Session, draft: DraftRow, note: Note): Promise<void> {
  const old = deedOf(draft.review);
  const { author, effective = old.effective, record = old.record } = note;
  if (effective === old.effective && record === old.record) return;
  await addStep(session, draft, { action: "date", author, effective, record });
  if (approversOf(draft.review).length > 0) await addStep(session, draft, { action: "lapse", author }, "submitted");
}

/** Whether a draft was approved for a day that was still ahead, and that day has come. Any other draft waits to be merged by name. */
export function isDue({ status, review }: DraftRow): boolean {
  const { effective } = deedOf(review);
  const approval = review.findLast(({ action }) => action === "approve");
  if (status !== "approved" || !effective || !approval) return false;
  return dayOf(Date.parse(approval.time)) < effective && effective <= dayOf();
}
