/** Makes, finds, locks and closes drafts. */

import pg from "pg";
import { requireDataset } from "../../db/catalogue.js";
import type { DatasetRow, DraftRow, DraftStatus } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { takeTurn } from "../../db/waiting/turns.js";
import { TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { Note } from "../../requests/changeset.js";
import type { ReviewStep } from "../../requests/options/review.js";
import { noteColumns } from "../author.js";
import { readLayers } from "../layers.js";
import { deedOf, noteDeed } from "./deed.js";
import { dropHeld } from "./held.js";
import { approversOf, authorsSql, withoutMemos } from "./review.js";
import { ensureDraftSchema } from "./schema.js";
import { dropViews } from "./views.js";

export interface DraftInfo {
  name: string;
  status: DraftStatus;
  /** The dataset's changeset that it starts from. */
  base: number;
  /** The number of its own last changeset, or 0. */
  changeset: number;
  /** Who made it, why and when. The time is in ISO 8601, UTC. */
  author: string;
  message: string;
  time: string;
  /** The day on which it takes effect, and the number of its deed or plan. */
  effective?: string;
  record?: string;
  /** Those who have edited it. */
  authors: string[];
  /** Those whose approvals stand. */
  approvers: string[];
  /** Oldest first. */
  review: ReviewStep[];
  /** How many features it has created, updated or deleted. */
  features: number;
  /** The box round those, before and after, in the dataset's coordinates. */
  bbox: [west: number, south: number, east: number, north: number] | null;
  /** Who merged or discarded it. `changeset` is that of the merge. */
  closed?: { author: string; role: string; message: string; time: string; changeset?: number };
}

/** A condition on a row of `draft`: it is neither merged nor discarded. */
export const IS_LIVE = "status IN ('open', 'submitted', 'approved')";

export const isLive = ({ status }: Pick<DraftRow, "status">): boolean => status !== "merged" && status !== "discarded";

const isoTime = (time: string): string => `to_char(${time} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;

/** Of several that have had a name, the last. */
const named = (name: string): string => `id = (SELECT max(id) FROM draft WHERE name = ${pg.escapeLiteral(name)})`;

/** Requires: the dataset's lock is held, so that no `prune` takes the base away. */
export async function createDraft(session: Session, dataset: DatasetRow, name: string, note: Note): Promise<void> {
  if ((await liveDrafts(session)).some((draft) => draft.name === name))
    throw new TopostoreError("draft-exists", `dataset "${dataset.name}" has a draft "${name}" already`, {
      hint: "Choose another name, or merge or discard that one first.",
    });
  await ensureDraftSchema(session, dataset);
  const { author, message } = noteColumns(note);
  await session.rows(
    "INSERT INTO draft (id, name, base, author, message, layers) SELECT coalesce(max(id), 0) + 1, $1, $2, $3, $4, $5 FROM draft",
    [name, dataset.changeset, author, message, JSON.stringify(await readLayers(session))],
  );
  await noteDeed(session, await requireDraft(session, name), note);
}

/** Oldest first. */
export const liveDrafts = (session: Session): Promise<Pick<DraftRow, "id" | "name" | "base">[]> =>
  session.rows(`SELECT id, name, base FROM draft WHERE ${IS_LIVE} ORDER BY id`);

async function found(session: Session, name: string, reply: string | undefined): Promise<DraftRow> {
  if (reply) return JSON.parse(reply);
  const names = (await liveDrafts(session)).map((draft) => draft.name);
  throw new TopostoreError("unknown-draft", `there is no draft "${name}"`, {
    hint: names.length > 0 ? `The drafts are: ${listSome(names)}.` : 'Make it with "topostore draft create".',
  });
}

const rowOf = (name: string): string => `SELECT to_json(d)::text AS reply FROM draft d WHERE ${named(name)}`;

/** It may be merged or discarded. */
export const requireDraft = async (session: Session, name: string): Promise<DraftRow> =>
  found(session, name, await session.ask(rowOf(name)));

/** Takes the lock that a draft's writers take turns on, and refuses one that is closed. Who needs the dataset's lock too takes this one first. */
export async function lockDraft(session: Session, name: string): Promise<DraftRow> {
  return requireLive(await found(session, name, await takeTurn(session, `${rowOf(name)} FOR NO KEY UPDATE`)));
}

/** The same for the draft that the transaction works in. Returns the dataset as that draft has it. */
export async function lockEntered(session: Session, dataset: string): Promise<DatasetRow> {
  await takeTurn(session, "SELECT _lock_draft()");
  return requireDataset(session, dataset);
}

export function requireLive<Draft extends Pick<DraftRow, "name" | "status">>(draft: Draft): Draft {
  if (isLive(draft)) return draft;
  throw new TopostoreError("draft-closed", `the draft "${draft.name}" has been ${draft.status}`, {
    hint: 'Make a new one with "topostore draft create".',
  });
}

/** Its views go, and so do its features, which frees their keys. Its row and its log stay. Requires: its lock is held. */
export async function closeDraft(
  session: Session,
  draft: DraftRow,
  status: "merged" | "discarded",
  note: Note & { changeset?: number },
): Promise<void> {
  const { id } = draft;
  await dropViews(session, draft);
  await dropHeld(session, draft);
  await session.rows("DELETE FROM _draft_feature WHERE draft = $1", [id]);
  await session.rows(
    `UPDATE draft SET status = $2, closed = $3::jsonb || jsonb_build_object('role', session_user, 'time', ${isoTime("clock_timestamp()")}) WHERE id = $1`,
    [id, status, JSON.stringify({ ...noteColumns(note), changeset: note.changeset })],
  );
}

const INFO = `
  SELECT json_build_object('name', name, 'status', status, 'base', base, 'changeset', changeset, 'author', author, 'message', message,
    'time', ${isoTime("time")}, 'authors', ${authorsSql("d")},
    'features', own.features, 'bbox', CASE WHEN box IS NOT NULL THEN ARRAY[ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)] END,
    'isUnsettled', EXISTS (SELECT FROM _draft_feature WHERE draft = d.id AND until = -1), 'review', review, 'closed', closed)::text AS info
  FROM draft d, LATERAL (
    SELECT count(DISTINCT id) AS features, ST_Extent(geom) AS box FROM _draft_feature
    WHERE draft = d.id AND id IN (SELECT id FROM _draft_feature WHERE draft = d.id AND until <= 0 AND change <> 'adjusted' AND layer IS NOT NULL)) own`;

async function describeWhere(session: Session, condition: string): Promise<DraftInfo[]> {
  const rows = await session.rows<{ info: string }>(`${INFO} WHERE ${condition} ORDER BY d.id`);
  return rows.map(({ info }) => {
    const { closed, review, isUnsettled, ...rest } = JSON.parse(info);
    // Nobody has approved what SQL has written and topostore has not taken in.
    if (isUnsettled && rest.status === "approved") rest.status = "submitted";
    const approvers = approversOf(review).filter((approver) => !isUnsettled && !rest.authors.includes(approver));
    return { ...rest, ...deedOf(review), approvers, review: withoutMemos(review), ...(closed && { closed }) };
  });
}

/** Oldest first. Those that are merged or discarded come only with `all`. */
export const listDrafts = (session: Session, all = false): Promise<DraftInfo[]> =>
  describeWhere(session, all ? "true" : IS_LIVE);

export const describeDraft = async (session: Session, name: string): Promise<DraftInfo> =>
  (await describeWhere(session, `d.id = ${(await requireDraft(session, name)).id}`))[0];
