/** Merges the approved drafts that have waited for their day. */
import { deedOf, isDue } from "../../catalog/drafts/deed.js";
import { addStep } from "../../catalog/drafts/review.js";
import type { DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { asProblem, type Problem, TopostoreError } from "../../problems/problem.js";
import type { DueOptions } from "../../requests/options/review.js";
import { mergeDraft } from "./merge.js";
import { type DraftAddress, withDraft } from "./turn.js";

/** `changeset` is null if the dataset had all of the draft's changes already. */
export type DueResult = { draft: string; effective: string } & ({ changeset: number | null } | { error: Problem });

export interface DueDraft {
  name: string;
  effective: string;
}

/** In the order of their dates, since a later one may depend on an earlier. */
export async function listDue(session: Session): Promise<DueDraft[]> {
  const query = "SELECT to_json(d)::text AS json FROM draft d WHERE status = 'approved' ORDER BY id";
  return (await session.rows<{ json: string }>(query))
    .map(({ json }): DraftRow => JSON.parse(json))
    .filter(isDue)
    .map(({ name, review }) => ({ name, effective: deedOf(review).effective ?? "" }))
    .sort((a, b) => Date.parse(a.effective) - Date.parse(b.effective));
}

/** Undefined if someone has merged, returned or changed it in the meantime. A refusal is kept in the draft's review. */
export async function mergeDue(
  address: DraftAddress,
  { effective }: DueDraft,
  options: DueOptions,
): Promise<DueResult | undefined> {
  const subject = { draft: address.name, effective };
  try {
    return { ...subject, changeset: (await mergeDraft(address, options, "due")).changeset };
  } catch (error) {
    if (!(error instanceof TopostoreError)) throw error;
    if (error.code === "draft-closed" || error.code === "draft-status") return undefined;
    const message = `${error.message} [${error.code}]`;
    await withDraft(address, options, async (session, draft) => {
      if (draft.review.at(-1)?.message !== message)
        await addStep(session, draft, { action: "fail", author: options.author, message });
    });
    return { ...subject, error: asProblem(error) };
  }
}
