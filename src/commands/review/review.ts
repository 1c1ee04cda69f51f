/** Takes a draft through its review: submit, approve and return. */

import { authorOf } from "../../catalog/author.js";
import { noteDeed } from "../../catalog/drafts/deed.js";
import { type DraftInfo, describeDraft } from "../../catalog/drafts/drafts.js";
import { addStep, approversOf, readAuthors } from "../../catalog/drafts/review.js";
import { protectionOf } from "../../catalog/protection.js";
import type { DraftRow } from "../../db/schema/tables.js";
import { refuseErrors, TopostoreError } from "../../problems/problem.js";
import type { DraftOptions } from "../../requests/options/drafts.js";
import type { ApproveOptions, SubmitOptions } from "../../requests/options/review.js";
import { digestChanges, reviseApprovals } from "../../write/drafts/approvals.js";
import { readDraftChanges } from "../../write/drafts/changes.js";
import { findFaults } from "../../write/drafts/pending.js";
import { refuseConflicts } from "./conflicts.js";
import { rehearse } from "./diff.js";
import { requireRights } from "./rights.js";
import { type DraftAddress, readerOf, withDraft } from "./turn.js";

export async function submitDraft(address: DraftAddress, options: SubmitOptions): Promise<DraftInfo> {
  const { author, message, exceptions } = options;
  const tried = await rehearse(address, options, async () => undefined);
  requireOpen(tried.draft);
  refuseConflicts(tried.plan.conflicts);
  refuseErrors(tried.problems);
  const submitted = await withDraft(address, options, async (session, draft) => {
    if (draft.id !== tried.draft.id || draft.changeset !== tried.draft.changeset) return undefined;
    await noteDeed(session, requireOpen(draft), options);
    await addStep(session, draft, { action: "submit", author, message, exceptions }, "submitted");
    return describeDraft(session, draft.name);
  });
  // Someone has edited it in between.
  return submitted ?? submitDraft(address, options);
}

export function approveDraft(address: DraftAddress, options: ApproveOptions): Promise<DraftInfo> {
  const [author, { message }] = [authorOf(options.author), options];
  return withDraft(address, options, async (session, draft) => {
    const authors = await readAuthors(session, draft);
    if (authors.includes(author))
      throw new TopostoreError(
        "not-allowed",
        `${author} has edited the draft "${draft.name}", and so may not approve it`,
        {
          hint: "Ask someone else. On the command line, --author says who approves.",
        },
      );
    requireSubmitted(draft);
    refuseErrors(await findFaults(session, draft));
    const reader = await readerOf(address, session);
    const changes = await readDraftChanges(reader, draft);
    await requireRights(address, reader, "reviewer", changes);
    const digest = digestChanges(reader, changes);
    if ((options.digest ?? digest) !== digest)
      throw new TopostoreError("version-conflict", `the draft "${draft.name}" has changed since that diff`, {
        hint: "Look at it again, and approve what it is now.",
      });
    await reviseApprovals(reader, draft);
    const approvers = new Set([...approversOf(draft.review), author].filter((one) => !authors.includes(one)));
    const layers = changes.flatMap(({ layer, isAdjustment }) => (isAdjustment ? [] : [layer]));
    const isEnough = approvers.size >= (protectionOf(reader.start.dataset, layers)?.approvals ?? 1);
    await addStep(session, draft, { action: "approve", author, message, digest }, isEnough ? "approved" : "submitted");
    return describeDraft(session, draft.name);
  });
}

export function returnDraft(address: DraftAddress, options: DraftOptions): Promise<DraftInfo> {
  const { author, message } = options;
  return withDraft(address, options, async (session, draft) => {
    requireSubmitted(draft);
    const reader = await readerOf(address, session);
    await requireRights(address, reader, "reviewer", await readDraftChanges(reader, draft));
    await addStep(session, draft, { action: "return", author, message }, "open");
    return describeDraft(session, draft.name);
  });
}

function requireOpen(draft: DraftRow): DraftRow {
  if (draft.status === "open") return draft;
  throw new TopostoreError("draft-status", `the draft "${draft.name}" is ${draft.status} already`, {
    hint: "It stays submitted while it is edited, until a reviewer returns it.",
  });
}

function requireSubmitted({ name, status }: DraftRow): void {
  if (status !== "open") return;
  throw new TopostoreError("draft-status", `the draft "${name}" has not been submitted`, {
    hint: 'Its author does that with "topostore draft submit".',
  });
}
