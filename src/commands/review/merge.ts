/** Commits a draft as one changeset, which is computed under the lock. */
import { deedOf, isDue } from "../../catalog/drafts/deed.js";
import { closeDraft } from "../../catalog/drafts/drafts.js";
import { approversOf, exceptionsOf, readAuthors } from "../../catalog/drafts/review.js";
import { mayBe } from "../../catalog/users/rights.js";
import type { DatasetRow, DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { invalidArgument, refuseErrors, TopostoreError } from "../../problems/problem.js";
import type { EditResult } from "../../requests/changeset.js";
import type { MergeOptions } from "../../requests/options/review.js";
import type { Role } from "../../requests/options/users.js";
import type { DeedOptions } from "../../requests/options/writes.js";
import { digestOf } from "../../values/digest.js";
import { dayOf } from "../../values/instants.js";
import { OpenChangeset } from "../../write/changeset.js";
import { numberingOf } from "../../write/diff/difference.js";
import { syncedLayers } from "../../write/drafts/deliveries.js";
import { findFaults } from "../../write/drafts/pending.js";
import type { Entry, Review } from "../../write/entry.js";
import { fillBuffer, readStart } from "../../write/open-buffer.js";
import { findReceipt, repeatOf } from "../../write/receipts.js";
import { applyPlan } from "./apply.js";
import { refuseConflicts } from "./conflicts.js";
import { handOver } from "./handover.js";
import { planMerge } from "./plan.js";
import { findRevocations, refuseUnapproved } from "./rights.js";
import { type DraftAddress, isOfOthers, withBoth } from "./turn.js";

/** `changeset` is null also if the dataset has all of the draft's changes already. */
export interface MergeResult extends EditResult, Review {}

/** With "due", nobody has asked for this merge, so the draft must be approved for today, as it is now. */
export async function mergeDraft(address: DraftAddress, options: MergeOptions, cause?: "due"): Promise<MergeResult> {
  const { database, dataset, name } = address;
  rolesFor(address, true);
  const digest = digestOf({ merge: name });
  const repeat = async (session: Session): Promise<MergeResult | undefined> => {
    const earlier = await findReceipt(session, options.idempotencyKey);
    return earlier && repeatOf<MergeResult>(earlier, digest);
  };
  return withBoth(
    address,
    options,
    async (session, draft, row) =>
      (await repeat(session)) ?? commit(address, session, { draft, dataset: row, digest, cause }, options),
  ).catch(async (error: unknown) => {
    // The first sending has closed the draft.
    const isClosed = error instanceof TopostoreError && error.code === "draft-closed";
    return (isClosed && !options.transaction && (await database.read(dataset, repeat))) || Promise.reject(error);
  });
}

async function commit(
  address: DraftAddress,
  session: Session,
  { draft, dataset, digest, cause }: { draft: DraftRow; dataset: DatasetRow; digest: string; cause?: "due" },
  options: MergeOptions,
): Promise<MergeResult> {
  if (cause && !isDue(draft)) throw new TopostoreError("draft-status", `the draft "${draft.name}" is no longer due`);
  const deed = deedFor(draft, options);
  refuseErrors(await findFaults(session, draft));
  const start = await readStart(session, dataset.name);
  const { buffer, value: plan } = await fillBuffer(address.database, session, start, async (filled) => {
    const found = await planMerge(filled, draft);
    refuseConflicts(found.conflicts);
    await applyPlan(filled, draft, found);
    return found;
  });
  buffer.notices.splice(0, Infinity, ...buffer.notices.filter(isOfOthers(address)));
  const authors = await readAuthors(session, draft);
  const review = { draft: draft.name, authors, approvers: plan.approvers.filter((one) => !authors.includes(one)) };
  if (cause && review.approvers.length === 0)
    throw explainLapse(new TopostoreError("approval-required", `the draft "${draft.name}" is no longer approved`));
  if (review.approvers.length === 0) refuseUnapproved(await findRevocations(buffer, draft));
  const note = { ...options, ...deed, message: options.message ?? (draft.message || `Merge the draft ${draft.name}`) };
  const entry: Entry = {
    kind: "merge",
    note,
    digest,
    review,
    roles: rolesFor(address, review.approvers.length > 0),
    exceptions: [...exceptionsOf(draft), ...(options.exceptions ?? [])],
    // The exceptions of the submission were held to the role of whoever submitted it.
    role: options.exceptions?.length ? options.role : undefined,
    dryRun: options.dryRun,
    // A delivery is remembered by its changeset, also if it changes no feature.
    unlessEmpty: (await syncedLayers(session, draft)).length === 0 || undefined,
  };
  const changeset = new OpenChangeset(address.database, session, dataset, entry);
  const hasLapsed = plan.approvers.length < approversOf(draft.review).length;
  await changeset
    .write(buffer, numberingOf(buffer.start), true)
    .catch((error: unknown) => Promise.reject(hasLapsed ? explainLapse(error) : error));
  const result = { ...(await changeset.close()), ...review };
  if (options.dryRun) return result;
  if (result.changeset !== null) await changeset.keepReceipt(result);
  if (result.changeset !== null) await handOver(session, draft, result.changeset);
  await closeDraft(session, draft, "merged", { ...note, changeset: result.changeset ?? undefined });
  return result;
}

/** A draft is merged with the date and the record that it was reviewed with, and not before its day. */
function deedFor({ name, review }: DraftRow, options: MergeOptions): DeedOptions {
  const deed = deedOf(review);
  for (const member of ["effective", "record"] as const)
    if (deed[member] && (options[member] ?? deed[member]) !== deed[member])
      throw invalidArgument(
        `the draft "${name}" has ${deed[member]} for "${member}"`,
        "Leave that out, or give the draft another with an edit in it.",
      );
  if (!deed.effective || deed.effective <= dayOf()) return deed;
  throw new TopostoreError("effective-future", `the draft "${name}" takes effect on ${deed.effective}`, {
    hint: 'Once it is approved, the service merges it on that day, and so does "topostore draft merge --due".',
  });
}

/** An editor could make the change directly. A reviewer could not, and so merges only what is approved. */
function rolesFor({ database: { caller }, dataset, name }: DraftAddress, isApproved: boolean): Role[] {
  const roles: Role[] = isApproved ? ["editor", "reviewer"] : ["editor"];
  if (roles.some((role) => mayBe(caller, role, dataset))) return roles;
  throw new TopostoreError("not-allowed", `${caller?.name} may not merge the draft "${name}"`, {
    hint: "An editor may merge it, and so may a reviewer once it is approved.",
  });
}

function explainLapse(error: unknown): unknown {
  if (!(error instanceof TopostoreError) || error.code !== "approval-required") return error;
  return new TopostoreError(error.code, `${error.message}, since the dataset's changes have altered what it does`, {
    hint: 'Run "topostore draft update", and have it approved again.',
  });
}
