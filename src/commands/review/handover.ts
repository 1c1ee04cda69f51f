/** Gives a merge what its draft's cleanings and syncs have noted, so that a later sync does not take their work for edits. */
import { hasCleanings, readStanding } from "../../catalog/drafts/held.js";
import type { DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { parseReference } from "../../values/names.js";
import { NO_EDITS } from "../../write/deliveries/traces.js";

/** The features that some changesets of a draft have reshaped. What one has left is what the next has found. */
const RESHAPED = `
  SELECT DISTINCT id FROM (
    SELECT id, until, change, ST_AsBinary(geom) IS DISTINCT FROM lead(ST_AsBinary(geom)) OVER (PARTITION BY id ORDER BY until = 0, until) AS differs
    FROM _draft_feature WHERE draft = $1 AND until >= 0) states
  WHERE until = ANY ($2) AND change <> 'adjusted' AND differs`;

/**
 * Where the draft's sync has taken the supplier's shape, `shape_since` is -1 less the base that it had then. That shape stands
 * from the merge on, unless an edit on either side has changed it too. Then it counts as overruled since that base.
 */
const DELIVERED = `
  INSERT INTO _delivered
  SELECT layer, key, $1, shape, fields, CASE WHEN is_edited THEN -1 - shape_since WHEN shape_since < 0 THEN $1 ELSE shape_since END, is_overruled OR is_edited
  FROM _delivered d, LATERAL (SELECT (shape_since < 0) IS TRUE AND EXISTS (
    SELECT FROM feature f WHERE f.layer = d.layer AND f.key = d.key AND (f.id = ANY ($3) OR EXISTS (
      SELECT FROM history h WHERE h.feature = f.id AND h.changeset > -1 - shape_since AND h.changeset < $1 AND h.change <> 'adjusted'
        AND ST_AsBinary(h.geom) IS DISTINCT FROM ST_AsBinary(coalesce(
          (SELECT geom FROM history WHERE feature = f.id AND changeset > h.changeset ORDER BY changeset LIMIT 1), f.geom)))))) e (is_edited)
  WHERE changeset = ANY ($2)`;

const FEEDS = "INSERT INTO _feed SELECT layer, source, $1, until FROM _feed WHERE changeset = ANY ($2)";

/** Of several cleanings, the first has found the feature whole. */
const CLEANED = `
  INSERT INTO _cleaned
  SELECT feature, $1, is_gain, ST_Collect(piece.geom), (array_agg(raised ORDER BY changeset DESC))[1], (array_agg(sections ORDER BY changeset DESC))[1]
  FROM _cleaned, ST_Dump(geom) piece WHERE changeset = ANY ($2) GROUP BY feature, is_gain`;

/** A row under the negative of a feature's id has no piece, and says that no edit has reshaped the feature. */
const UNEDITED = `
  INSERT INTO _cleaned (feature, changeset, is_gain, geom)
  SELECT -id, $1, false, ST_SetSRID('POLYGON EMPTY'::geometry, ST_SRID(geom)) FROM feature WHERE id = ANY ($2) AND geom IS NOT NULL ON CONFLICT DO NOTHING`;

/** Requires: the merge is written, and the draft is not closed yet. */
export async function handOver(session: Session, draft: DraftRow, merge: number): Promise<void> {
  const standing = await readStanding(session, draft);
  const noting = standing.filter(({ kind }) => kind === "clean" || kind === "import");
  if (noting.length === 0) return;
  const reshapedBy = async (changesets: { id: number }[]): Promise<number[]> =>
    (await session.rows<{ id: number }>(RESHAPED, [draft.id, changesets.map(({ id }) => id)])).map(({ id }) => id);
  const edited = new Set([
    ...(await reshapedBy(standing.filter(({ kind }) => isEdit(kind)))),
    ...(await findDisputed(session, draft)),
  ]);
  const held = noting.map((one) => one.held);
  await session.rows(DELIVERED, [merge, held, [...edited]]);
  await session.rows(FEEDS, [merge, held]);
  if (!(await hasCleanings(session))) return;
  const unedited = (await reshapedBy(noting)).filter((id) => !edited.has(id));
  await session.rows(CLEANED, [merge, held]);
  await session.rows(UNEDITED, [merge, unedited]);
}

/** An update of a draft is of the kind merge. */
const isEdit = (kind: string): boolean => !["merge", ...NO_EDITS].includes(kind);

/** To decide a conflict is to edit its features. */
async function findDisputed(session: Session, { review }: DraftRow): Promise<number[]> {
  const names = review.flatMap(({ seen }) => seen?.changes.map(([name]) => parseReference(name)) ?? []);
  const rows = await session.rows<{ id: number }>(
    "SELECT id FROM unnest($1::text[], $2::text[]) named (layer, key) JOIN feature USING (layer, key)",
    [names.map(({ layer }) => layer), names.map(({ key }) => key)],
  );
  return rows.map(({ id }) => id);
}
