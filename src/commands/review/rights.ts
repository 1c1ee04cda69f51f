/** Holds a draft's changes to grants: those of the user who acts on it, and those that its authors still have. */
import { readGrantsLeft } from "../../catalog/users/revocations.js";
import { grantsFor, isLimited } from "../../catalog/users/rights.js";
import type { DraftRow } from "../../db/schema/tables.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { Role } from "../../requests/options/users.js";
import type { EditBuffer, Start } from "../../write/buffer/edit-buffer.js";
import { type DraftChange, readDraftChanges } from "../../write/drafts/changes.js";
import { type FeatureChange, GrantJudge } from "../../write/rights/judge.js";
import type { DraftAddress } from "./turn.js";

/** Refuses a user of the service whose grants of a role do not cover some changes. */
export async function requireRights(
  { database: { caller }, dataset }: DraftAddress,
  { session, frame, start }: EditBuffer,
  role: Role,
  changes: readonly DraftChange[],
): Promise<void> {
  const grants = grantsFor(caller?.grants ?? [], dataset, role);
  if (!caller || !grants.every(isLimited)) return;
  const judge = new GrantJudge(session, frame, { name: caller.name, grants }, start.dataset.changeset);
  await judge.require(asFeatureChanges(start, changes));
}

/** A draft's changes as the judge of grants takes them. */
function asFeatureChanges({ layers }: Start, changes: readonly DraftChange[]): FeatureChange[] {
  const derived = layers.flatMap(({ name, derivation }) => (derivation ? name : []));
  return changes.flatMap(({ feature: name, layer, base: before, target: after, isAdjustment }) =>
    isAdjustment ? [] : { name, layer, before, after, isDerived: derived.includes(layer ?? "") },
  );
}

const FIRST_EDITS = `
  SELECT author AS name, min(time) AS time FROM _draft_changeset WHERE draft = $1 AND kind NOT IN ('merge', 'sql') GROUP BY author`;

const CHANGED_BY = `
  SELECT DISTINCT f.id FROM _draft_changeset c JOIN _draft_feature f ON f.draft = c.draft AND f.until = c.id
  WHERE c.draft = $1 AND c.author = $2 AND c.kind <> 'merge' AND f.change <> 'adjusted'`;

/** One warning for each author whose remaining grants do not cover the features that they have changed in a draft. */
export async function findRevocations(buffer: EditBuffer, draft: DraftRow): Promise<Problem[]> {
  const { session, frame, start } = buffer;
  const { name: dataset, changeset } = start.dataset;
  const authors = await session.rows<{ name: string; time: Date }>(FIRST_EDITS, [draft.id]);
  const found: Problem[] = [];
  for (const [name, left] of await readGrantsLeft(session, dataset, authors)) {
    const ids = new Set((await session.rows<{ id: number }>(CHANGED_BY, [draft.id, name])).map(({ id }) => id));
    const own = (await readDraftChanges(buffer, draft)).filter(({ id }) => ids.has(id));
    const judge = new GrantJudge(session, frame, { name, grants: grantsFor(left, dataset, "contributor") }, changeset);
    const refusals = await judge.judge(asFeatureChanges(start, own));
    if (refusals.length > 0) found.push(warningOf(name, refusals));
  }
  return found;
}

function warningOf(author: string, refusals: Problem[]): Problem {
  const names = refusals.flatMap(({ subjects }) => subjects);
  return problem(
    "author-revoked",
    `${author} has changed ${listSome(names, 5)} in the draft, and has since lost that right`,
    {
      subjects: names.slice(0, 50),
      hint: "Submit the draft and have a reviewer approve it, or undo that work in the draft.",
    },
  );
}

/** Work by a user who has since lost the right to it is merged only if a reviewer has seen it. */
export function refuseUnapproved(revocations: readonly Problem[]): void {
  const [first] = revocations;
  if (first) throw new TopostoreError("approval-required", `${first.message}, so the draft needs an approval`, first);
}
