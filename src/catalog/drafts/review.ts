/** The record of a draft's review, and the approvals that stand by it. */
import type { DraftRow, DraftStatus } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { ExceptionSpec } from "../../requests/changeset.js";
import type { ReviewStep, StoredStep } from "../../requests/options/review.js";
import { noteColumns } from "../author.js";

/** Who has approved it since it last changed or was returned. */
export function approversOf(review: readonly ReviewStep[]): string[] {
  const start = review.findLastIndex(({ action }) => action === "lapse" || action === "return") + 1;
  return [...new Set(review.slice(start).flatMap(({ action, author }) => (action === "approve" ? author : [])))];
}

/** The digest of the difference that those approvals are of. */
export const approvedDigest = ({ review }: Pick<DraftRow, "review">): string | undefined =>
  review.findLast(({ digest }) => digest)?.digest;

export const withoutMemos = (review: readonly StoredStep[]): ReviewStep[] =>
  review.map(({ action, author, role, message, time, feature, take, effective, record }) => ({
    action,
    author,
    role,
    message,
    time,
    ...(feature !== undefined && { feature, take }),
    ...(action === "date" && { effective, record }),
  }));

/** Those who have edited it or resolved a conflict of it, in the order in which they first did. */
export const authorsSql = (draft: string): string => `ARRAY(
  SELECT author FROM (
    SELECT author, time FROM _draft_changeset WHERE draft = ${draft}.id AND kind NOT IN ('merge', 'schema')
    UNION ALL SELECT step ->> 'author', (step ->> 'time')::timestamptz FROM jsonb_array_elements(${draft}.review) step WHERE step ->> 'action' = 'resolve') deeds
  GROUP BY author ORDER BY min(time))`;

export async function readAuthors(session: Session, { id }: Pick<DraftRow, "id">): Promise<string[]> {
  return JSON.parse(
    await session.ask(`SELECT to_json(${authorsSql("d")})::text AS reply FROM draft d WHERE id = ${id}`),
  );
}

export type NewStep = Omit<StoredStep, "author" | "role" | "message" | "time"> & { author?: string; message?: string };

/** Adds it to the row too. Requires: the draft's lock is held. */
export async function addStep(
  session: Session,
  draft: Pick<DraftRow, "id" | "review" | "status">,
  step: NewStep,
  status: DraftStatus = draft.status,
): Promise<void> {
  const [{ review }] = await session.rows<{ review: string }>(
    `UPDATE draft SET status = $2, review = review || ($3::jsonb || jsonb_build_object('role', session_user,
       'time', to_char(clock_timestamp() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')))
     WHERE id = $1 RETURNING review::text`,
    [draft.id, status, JSON.stringify({ ...step, ...noteColumns(step) })],
  );
  Object.assign(draft, { status, review: JSON.parse(review) });
}

/** The exceptions that a draft was submitted with, unless it has been returned since. */
export const exceptionsOf = ({ review }: DraftRow): ExceptionSpec[] =>
  review.findLast(({ action }) => action === "submit" || action === "return")?.exceptions ?? [];
