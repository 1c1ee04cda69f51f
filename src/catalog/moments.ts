/** Finds the changeset that a number or a time stands for, and refuses the states that have been pruned. */
import { checkChangeset } from "../db/catalogue.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import type { Moment } from "../requests/kinds.js";
import { parseInstant } from "../values/instants.js";

/** A time stands for the last changeset that was made by then, or for 0. */
export async function changesetAt(session: Session, dataset: DatasetRow, moment: Moment): Promise<number> {
  if (typeof moment !== "string" || /^\d{1,15}$/.test(moment)) {
    const changeset = typeof moment === "string" ? Number(moment) : moment;
    checkChangeset(dataset, changeset, 0);
    return changeset;
  }
  const instant = parseInstant(moment);
  if (Number.isNaN(instant))
    throw invalidArgument(
      `"${moment.slice(0, 60)}" is neither the number of a changeset nor a time`,
      'Write a time as 2026-05-01 or 2026-05-01T14:30:00+02:00. "topostore log" lists the changesets, with their times.',
    );
  // The log cuts times to milliseconds, and such a time is to find its own changeset.
  const query = "SELECT changeset_at(to_timestamp($1::float8 / 1000) + interval '999 microseconds') AS changeset";
  return (await session.rows<{ changeset: number }>(query, [Math.floor(instant)]))[0].changeset;
}

/** The changeset that left the oldest state which history still has, or 0 if nothing is pruned. */
export async function oldestKept(session: Session): Promise<number> {
  const query = "SELECT coalesce(max(id), 0) AS oldest FROM changeset WHERE pruned IS NOT NULL";
  return (await session.rows<{ oldest: number }>(query))[0].oldest;
}

export const historyPruned = (message: string, oldest: number, remedy?: string): TopostoreError =>
  new TopostoreError("history-pruned", message, {
    hint: [`The oldest state that is kept is that of changeset ${oldest}.`, remedy].join(" ").trim(),
  });

/** As `changesetAt`, for one whose features are to be read. The empty dataset of changeset 0 is never pruned. */
export async function stateAt(session: Session, dataset: DatasetRow, moment: Moment, remedy?: string): Promise<number> {
  const [changeset, oldest] = [await changesetAt(session, dataset, moment), await oldestKept(session)];
  if (changeset === 0 || changeset >= oldest) return changeset;
  throw historyPruned(`the features as of changeset ${changeset} have been pruned from history`, oldest, remedy);
}
