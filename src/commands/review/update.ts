/** Brings the dataset's newer changes into a draft, and settles the conflicts that stand in the way. */
import { type DraftInfo, describeDraft } from "../../catalog/drafts/drafts.js";
import { addStep, approversOf } from "../../catalog/drafts/review.js";
import type { DraftRow } from "../../db/schema/tables.js";
import { invalidArgument, refuseErrors } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { DraftOptions } from "../../requests/options/drafts.js";
import type { ResolveOptions } from "../../requests/options/review.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { digestChanges } from "../../write/drafts/approvals.js";
import { type DraftChange, readDraftChanges } from "../../write/drafts/changes.js";
import { findFaults } from "../../write/drafts/pending.js";
import { AreaFrame } from "../../write/merge/area-frame.js";
import { sameState } from "../../write/states.js";
import { type MergeConflict, refuseConflicts } from "./conflicts.js";
import { type Plan, planMerge } from "./plan.js";
import { rebase } from "./rebase.js";
import { digestEntry, resolutionsOf } from "./resolutions.js";
import { requireRights } from "./rights.js";
import type { Entry } from "./roster.js";
import { type DraftAddress, readerOf, withBoth } from "./turn.js";

export interface DraftUpdate extends DraftInfo {
  /** After `resolve`, those that are left. While there is one, the draft keeps its base. */
  conflicts: MergeConflict[];
  /** Those whose approvals it has ended. */
  lapsed: string[];
}

export function updateDraft(address: DraftAddress, options: DraftOptions): Promise<DraftUpdate> {
  return withBoth(address, options, async (session, draft, dataset) => {
    if (draft.base === dataset.changeset)
      return { ...(await describeDraft(session, draft.name)), conflicts: [], lapsed: [] };
    refuseErrors(await findFaults(session, draft));
    const reader = await readerOf(address, session);
    const plan = await planMerge(reader, draft);
    refuseConflicts(plan.conflicts);
    return carryOut(address, reader, draft, plan, options);
  });
}

export function resolveConflicts(
  address: DraftAddress,
  feature: string,
  options: ResolveOptions,
): Promise<DraftUpdate> {
  const { author, message, take } = options;
  return withBoth(address, options, async (session, draft, { changeset }) => {
    refuseErrors(await findFaults(session, draft));
    const reader = await readerOf(address, session);
    const entries = await partiesTo(feature, reader, draft);
    await requireRights(
      address,
      reader,
      "contributor",
      entries.flatMap((entry) => takenBack(entry, take === "draft")),
    );
    const areas = new AreaFrame(reader.frame);
    const seen = {
      changeset,
      changes: entries.map((entry): [string, string] => [entry.name, digestEntry(areas, entry)]),
    };
    await addStep(session, draft, { action: "resolve", author, message, feature, take, seen });
    const plan = await planMerge(reader, draft);
    if (plan.conflicts.length === 0) return carryOut(address, reader, draft, plan, { author });
    return { ...(await describeDraft(session, draft.name)), conflicts: plan.conflicts, lapsed: [] };
  });
}

/** The features of the conflicts that name one. A conflict may have been decided already, or have come from a decision. */
async function partiesTo(feature: string, reader: EditBuffer, draft: DraftRow): Promise<Entry[]> {
  const decided = await planMerge(reader, draft);
  const plain = resolutionsOf(draft).length > 0 ? await planMerge(reader, { ...draft, review: [] }) : decided;
  const groups = [...decided.conflicts, ...plain.conflicts].map(({ features }) => features);
  const names = new Set(groups.filter((group) => group.includes(feature)).flat());
  if (names.size > 0) return [...names].flatMap((name) => plain.entries.get(name) ?? decided.entries.get(name) ?? []);
  const open = [...new Set(decided.conflicts.flatMap(({ features }) => features))];
  throw invalidArgument(
    `no conflict of the draft "${draft.name}" names ${feature}`,
    open.length > 0
      ? `Its conflicts name ${listSome(open)}.`
      : 'It has none. Go on with "topostore draft update" or "merge".',
  );
}

/** What a decision may do to a feature: it takes the loser's change back. */
function takenBack({ name: feature, id, layer, key, base, ours, theirs }: Entry, isForDraft: boolean): DraftChange[] {
  const loser = isForDraft ? theirs : ours;
  if (sameState(base, loser)) return [];
  // Of two changes to one feature, the fields that the loser has set stay, unless they are at issue.
  const before = loser && base && ours && theirs ? { ...loser, properties: base.properties } : loser;
  return [{ feature, id, layer, key, base: before, target: base, isAdjustment: false }];
}

async function carryOut(
  address: DraftAddress,
  reader: EditBuffer,
  draft: DraftRow,
  plan: Plan,
  { author, message }: DraftOptions,
): Promise<DraftUpdate> {
  const lapsed = approversOf(draft.review).filter((approver) => !plan.approvers.includes(approver));
  const moved = await rebase(address, reader, draft, plan, { author, message });
  const digest = plan.approvers.length > 0 ? digestChanges(reader, await readDraftChanges(reader, moved)) : undefined;
  await addStep(reader.session, moved, { action: "update", author, message, digest });
  if (lapsed.length > 0) await addStep(reader.session, moved, { action: "lapse", author }, "submitted");
  return { ...(await describeDraft(reader.session, draft.name)), conflicts: [], lapsed };
}
