/** Where a draft has changed features. Unlike its diff, this tries no merge. */
import { requireDraft, requireLive } from "../../catalog/drafts/drafts.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Geometry } from "../../geometry/geojson.js";
import { ask, fromHex, hex } from "../relations/ask.js";
import { AFTER, baseOf } from "./draft.js";

export interface DraftOutline {
  /** As `layer/key`. */
  feature: string;
  /** Its shape in the draft, or at the base if the draft has retired it. */
  geometry: Geometry | null;
}

export const MOST_OUTLINES = 1000;

export async function readDraftOutline(session: Session, dataset: DatasetRow, name: string): Promise<DraftOutline[]> {
  const { id } = requireLive(await requireDraft(session, name));
  const shape = `CASE WHEN own.change = 'deleted' THEN (SELECT geom FROM ${baseOf(dataset)} f WHERE f.id = own.id) ELSE own.geom END`;
  const rows = await ask<{ feature: string; shape: string | null }>(
    session,
    `SELECT layer || '/' || key AS feature, ${hex(`ST_Force2D(${shape})`)} AS shape FROM ${AFTER} own
     WHERE layer IS NOT NULL AND change <> 'adjusted' ORDER BY id LIMIT ${MOST_OUTLINES}`,
    [id],
  );
  return rows.map(({ feature, shape }) => ({ feature, geometry: shape === null ? null : fromHex(shape) }));
}
