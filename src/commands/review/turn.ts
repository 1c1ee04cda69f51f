/** The locks and the reads that the commands of a review share. */

import { lockDataset } from "../../catalog/datasets.js";
import { lockDraft } from "../../catalog/drafts/drafts.js";
import type { Database } from "../../db/database.js";
import type { DatasetRow, DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Problem } from "../../problems/problem.js";
import type { EditOptions } from "../../requests/changeset.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { fillBuffer, readStart } from "../../write/open-buffer.js";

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
