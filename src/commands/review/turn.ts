/** What the commands of a review share: their locks, and whose rights they go by. */
import { lockDataset } from "../../catalog/datasets.js";
import { lockDraft } from "../../catalog/drafts/drafts.js";
import { grantsFor, isLimited } from "../../catalog/users/rights.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow, DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { EditOptions, ExceptionSpec } from "../../requests/changeset.js";
import type { Role } from "../../requests/options/users.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { DraftChange } from "../../write/drafts/changes.js";
import { openBuffer, readStart } from "../../write/open-buffer.js";
import { GrantJudge } from "../../write/rights/judge.js";

export interface DraftAddress {
  /** That of the dataset itself. */
  database: Database;
  dataset: string;
  name: string;
}

/** Runs work under the draft's lock. */
export function withDraft<Result>(
  { database, dataset, name }: DraftAddress,
  { transaction, lockTimeout }: Pick<EditOptions, "transaction" | "lockTimeout">,
  work: (session: Session, draft: DraftRow) => Promise<Result>,
): Promise<Result> {
  const locked = async (session: Session): Promise<Result> => work(session, await lockDraft(session, name));
  const done = transaction ? database.join(transaction, dataset, locked, lockTimeout) : database.write(dataset, locked, lockTimeout);
  return database.unlessDropped(dataset, done);
}

/** The same under the dataset's lock too, so that nothing changes while the two are compared. */
export const withBoth = <Result>(
  address: DraftAddress,
  options: Pick<EditOptions, "transaction" | "lockTimeout">,
  work: (session: Session, draft: DraftRow, dataset: DatasetRow) => Promise<Result>,
): Promise<Result> =>
  withDraft(address, options, async (session, draft) => work(session, draft, await lockDataset(session, address.dataset)));

/** An empty buffer of the dataset, to read with. */
export const readerOf = async ({ database, dataset }: DraftAddress, session: Session): Promise<EditBuffer> =>
  openBuffer(database, session, await readStart(session, dataset));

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
