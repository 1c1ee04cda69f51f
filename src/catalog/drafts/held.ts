/**
 * What a cleaning or a sync in a draft has noted for later syncs. Those rows wait in the dataset's own tables under a
 * number below zero, which no reader takes, until the merge gives them its own.
 */
import type { DatasetRow, DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { traceUndos } from "../changesets.js";

/** More than a draft has changesets. */
const SPAN = 1e9;

type Holder = Pick<DraftRow, "id">;

const heldNumber = ({ id }: Holder, changeset: number): number => -(id * SPAN + changeset);

/** The number under which the next changeset of a dataset or a draft notes its rows. */
export const nextNumber = ({ draft, changeset }: Pick<DatasetRow, "draft" | "changeset">): number =>
  draft ? heldNumber(draft, changeset + 1) : changeset + 1;

/** A condition on a row of those tables. */
export const isHeldBy = (draft: Holder): string =>
  `changeset BETWEEN ${heldNumber(draft, SPAN - 1)} AND ${heldNumber(draft, 1)}`;

/** The changesets of a draft that have not been undone, each with the number of its rows. */
export async function readStanding(session: Session, draft: Holder) {
  const rows = await session.db
    .selectFrom("_draft_changeset")
    .select(["id", "kind", "undoes"])
    .where("draft", "=", draft.id)
    .orderBy("id")
    .execute();
  const { undone } = traceUndos(rows);
  return rows.flatMap(({ id, kind }) => (undone.has(id) ? [] : { id, kind, held: heldNumber(draft, id) }));
}

/** Only a planar dataset is cleaned. */
export const hasCleanings = async (session: Session): Promise<boolean> =>
  (await session.rows("SELECT WHERE to_regclass('_cleaned') IS NOT NULL")).length > 0;

/** Only a draft that has had a cleaning or an import has any. */
export async function dropHeld(session: Session, draft: Holder): Promise<void> {
  const query = "SELECT FROM _draft_changeset WHERE draft = $1 AND kind IN ('clean', 'import') LIMIT 1";
  if ((await session.rows(query, [draft.id])).length === 0) return;
  const tables = ["_delivered", "_feed", ...((await hasCleanings(session)) ? ["_cleaned"] : [])];
  await session.run(tables.map((table) => `DELETE FROM ${table} WHERE ${isHeldBy(draft)};`).join(""));
}
