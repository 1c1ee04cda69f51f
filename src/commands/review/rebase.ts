/** Moves a draft onto the dataset's present, and makes its changes again there, as one changeset of the draft. */
import { requireDraft } from "../../catalog/drafts/drafts.js";
import { type DraftLayer, dropViews, refreshViews } from "../../catalog/drafts/views.js";
import { readLayers } from "../../catalog/layers.js";
import { requireDataset } from "../../db/catalogue.js";
import { insideDraft } from "../../db/draft-scope.js";
import type { DraftRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { DraftOptions } from "../../requests/options/drafts.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { OpenChangeset } from "../../write/changeset.js";
import { applyPlan, namedBy } from "./apply.js";
import type { Plan } from "./plan.js";
import type { DraftAddress } from "./turn.js";

/**
 * The history of that changeset is written beforehand: all that the draft has ever touched, as it was. So an undo of an earlier
 * one sees what the update has brought, and does not take that back unnoticed.
 */
const KEEP_STATES = `
  INSERT INTO _draft_feature (id, draft, until, change, layer, key, version, properties, properties_text, geom, loans, curves, curved, seal)
  SELECT touched.id, _draft(), $1, CASE WHEN f.id IS NULL THEN 'created' ELSE 'updated' END, touched.layer, touched.key, f.version,
    f.properties, f.properties_text, f.geom, f.loans, f.curves, f.curved, f.seal
  FROM (SELECT DISTINCT ON (id) id, layer, key FROM _draft_feature WHERE draft = _draft()) touched
  LEFT JOIN LATERAL (SELECT * FROM _draft_state(_draft(), 0) s WHERE s.id = touched.id OFFSET 0) f ON true`;

const contentOf = (row: string): string =>
  `(${row}.properties::text, ${row}.properties_text, ST_AsBinary(${row}.geom), ${row}.curves, ${row}.loans)`;

/** Afterwards it keeps only what the update has changed. A version in the draft never goes down. */
const TRIM_STATES = `
  WITH compared AS MATERIALIZED (
    SELECT old.id, f.id IS NOT NULL AS is_there, old.change = 'created' AS was_absent, ${contentOf("old")} IS NOT DISTINCT FROM ${contentOf("f")} AS is_same,
      f.version, versions.had
    FROM _draft_feature old LEFT JOIN LATERAL (SELECT * FROM _draft_state(_draft(), 0) s WHERE s.id = old.id OFFSET 0) f ON true
    LEFT JOIN jsonb_to_recordset($2) versions (id bigint, had integer) ON versions.id = old.id
    WHERE old.draft = _draft() AND old.until = $1),
  trimmed AS (
    DELETE FROM _draft_feature old USING compared c WHERE old.id = c.id AND draft = _draft() AND until = $1 AND (is_same OR (was_absent AND NOT is_there)))
  UPDATE _draft_feature own SET version = greatest(c.version, had + (NOT is_same)::integer),
    change = CASE WHEN until = 0 THEN change WHEN NOT is_there THEN 'deleted' WHEN was_absent THEN 'created' ELSE 'updated' END
  FROM compared c WHERE own.id = c.id AND draft = _draft() AND (until = 0 AND is_there OR until = $1 AND NOT (is_same OR (was_absent AND NOT is_there)))`;

/** Returns the draft's new row. Requires: both locks are held, and the plan has no conflict. */
export async function rebase(
  { database, dataset: name }: DraftAddress,
  { session, start, frame }: EditBuffer,
  draft: DraftRow,
  plan: Plan,
  { author, message = `Update to changeset ${start.dataset.changeset}` }: DraftOptions,
): Promise<DraftRow> {
  const layers = await layersAfter(session, draft);
  await dropViews(
    session,
    draft,
    draft.layers.filter((old) => !layers.some(({ name }) => name === old.name)),
  );
  await insideDraft(session, name, draft.id, async () => {
    const entry = { kind: "merge", note: { author, message } } as const;
    const changeset = new OpenChangeset(
      database.actingFor(undefined),
      session,
      await requireDataset(session, name),
      entry,
    );
    await changeset.beginBulk({});
    const versions = await session.rows<{ id: number }>(`${KEEP_STATES} RETURNING id, version AS had`, [changeset.id]);
    await session.rows("DELETE FROM _draft_feature WHERE draft = _draft() AND until = 0");
    await session.rows("UPDATE draft SET base = $1, layers = $2 WHERE id = _draft()", [
      start.dataset.changeset,
      JSON.stringify(layers),
    ]);
    await changeset.edit((buffer) => applyPlan(buffer, draft, { ...plan, lineage: [] }), namedBy(frame, plan));
    await session.rows("DELETE FROM _draft_feature WHERE draft = _draft() AND until = $1 AND NOT id = ANY ($2)", [
      changeset.id,
      versions.map(({ id }) => id),
    ]);
    await session.rows(TRIM_STATES, [changeset.id, JSON.stringify(versions)]);
    await changeset.close();
  });
  const moved = await requireDraft(session, draft.name);
  await refreshViews(session, name, moved);
  return requireDraft(session, draft.name);
}

/** Those of the dataset, and those that the draft has made. Its own fields come again with their values. */
async function layersAfter(session: Session, draft: DraftRow): Promise<DraftLayer[]> {
  const today = await readLayers(session);
  const made = draft.layers.filter(
    ({ name, position }) => position === undefined && !today.some((layer) => layer.name === name),
  );
  return [
    ...today.map((layer) => ({ ...layer, view: draft.layers.find(({ name }) => name === layer.name)?.view })),
    ...made,
  ];
}
