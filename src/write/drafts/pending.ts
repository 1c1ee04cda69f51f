/** What SQL has written through a draft's views, and is not noded yet. */
import type { DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Problem } from "../../problems/problem.js";
import { findOvertakenDeliveries } from "./deliveries.js";

/** The column `pending` of such a row. */
export interface Pending {
  /** The database role that wrote it last, and its `topostore.message`. */
  role: string;
  message: string;
  /** The fields that it has set. Null clears one. */
  values: Record<string, unknown>;
  isReshaped: boolean;
  /** The waiting shape that the last write replaced, as hex EWKB. It tells that a copy of the row is a piece cut from it. */
  formerShape: string | null;
  /** Why topostore could not take it in. It then waits until it is written again. */
  fault?: Problem;
}

/** The writes that could not be taken in, such as an invalid polygon, and the deliveries that are overtaken. A draft that has any cannot be merged. */
export async function findFaults(session: Session, draft: Pick<DraftRow, "id" | "base">): Promise<Problem[]> {
  const rows = await session.rows<{ fault: string }>(
    "SELECT pending ->> 'fault' AS fault FROM _draft_feature WHERE draft = $1 AND until = -1 AND pending ? 'fault' ORDER BY id",
    [draft.id],
  );
  return [...rows.map(({ fault }) => JSON.parse(fault)), ...(await findOvertakenDeliveries(session, draft))];
}
