/** What the commands of a review share: their locks, and whose rights they go by. */

import { lockDataset } from "../../catalog/datasets.js";
import { deedOf } from "../../catalog/drafts/deed.js";
import { lockDraft } from "../../catalog/drafts/drafts.js";
import { grantsFor, isLimited } from "../../catalog/users/rights.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow, DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Problem } from "../../problems/problem.js";
import type { EditOptions, ExceptionSpec } from "../../requests/changeset.js";
import type { Role } from "../../requests/options/users.js";
import { dayOf } from "../../values/instants.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { DraftChange } from "../../write/drafts/changes.js";
import { fillBuffer, readStart } from "../../write/open-buffer.js";
import { GrantJudge } from "../../write/rights/judge.js";

export interface DraftAddress {
  /** That of the dataset itself. */
  database: Database;
  dataset: string;
  name: string;
  /** Nodes what SQL has written to the draft. */
  settle(): Promise<void>;
}

const UNSETTLED = Symbol("SQL has written to it in between");

/** Runs work under the draft's lock, once all that SQL has written there is taken in. */
export async function withDraft<Result>(
  { database, dataset, name, settle }: DraftAddress,
  { transaction, lockTimeout }: Pick<EditOptions, "transaction" | "lockTimeout">,
  work: (session: Session, draft: DraftRow) => Promise<Result>,
): Promise<Result> {
  const locked = async (session: Session): Promise<Result | typeof UNSETTLED> => {
    const draft = await lockDraft(session, name);
    const waiting = "SELECT FROM _draft_feature WHERE draft = $1 AND until = -1 AND NOT pending ? 'fault' LIMIT 1";
    return (await session.rows(waiting, [draft.id])).length > 0 ? UNSETTLED : work(session, draft);
  };
  // A caller's transaction would keep the lock that settling needs.
  if (transaction) await settle();
  for (; ; await settle()) {
    const done = transaction
      ? database.join(transaction, dataset, locked, lockTimeout)
      : database.write(dataset, locked, lockTimeout);
    const outcome = await database.unlessDropped(dataset, done);
    if (outcome !== UNSETTLED) return outcome;
  }
}

/** The same under the dataset's lock too, so that nothing changes while the two are compared. */
export const withBoth = <Result>(
  address: DraftAddress,
  options: Pick<EditOptions, "transaction" | "lockTimeout">,
  work: (session: Session, draft: DraftRow, dataset: DatasetRow) => Promise<Result>,
): Promise<Result> =>
  withDraft(address, options, async (session, draft) =>
    work(session, draft, await lockDataset(session, address.dataset)),
  );

/** An empty buffer of the dataset, to read with. */
export async function readerOf({ database, dataset }: DraftAddress, session: Session): Promise<EditBuffer> {
  return (await fillBuffer(database, session, await readStart(session, dataset), async () => undefined)).buffer;
}

/** A merge touches what its own draft has changed, and needs no warning of that. */
export const isOfOthers =
  ({ name }: DraftAddress) =>
  ({ subjects }: Problem): boolean =>
    !subjects.includes(`draft:${name}`);

/** Refuses a user of the service whose grants of a role do not cover some changes. */
export async function requireRights(
  { database: { caller }, dataset }: DraftAddress,
  { session, frame, start }: EditBuffer,
  role: Role,
  changes: readonly DraftChange[],
): Promise<void> {
  const grants = grantsFor(caller?.grants ?? [], dataset, role);
  if (!caller || !grants.every(isLimited)) return;
  const derived = start.layers.flatMap(({ name, derivation }) => (derivation ? name : []));
  await new GrantJudge(session, frame, { name: caller.name, grants }, start.dataset.changeset).require(
    changes.flatMap(({ feature: name, layer, base: before, target: after, isAdjustment }) =>
      isAdjustment ? [] : { name, layer, before, after, isDerived: derived.includes(layer ?? "") },
    ),
  );
}

/** Those of its submission, unless it has been returned since. */
export const exceptionsOf = ({ review }: DraftRow): ExceptionSpec[] =>
  review.findLast(({ action }) => action === "submit" || action === "return")?.exceptions ?? [];

/** Whether it was approved for a day that was still ahead, and that day has come. Any other draft waits to be merged by name. */
export function isDue({ status, review }: DraftRow): boolean {
  const { effective } = deedOf(review);
  const approval = review.findLast(({ action }) => action === "approve");
  if (status !== "approved" || !effective || !approval) return false;
  return dayOf(Date.parse(approval.time)) < effective && effective <= dayOf();
}
