import type { Session } from "../db/session.js";
import type { EditResult } from "../requests/changeset.js";
import { parseReference } from "../values/names.js";

/** Adds the geometries that a dry run has written, before its transaction rolls back. */
export async function withGeometries(session: Session, result: EditResult): Promise<EditResult> {
  const features = [...result.created, ...result.updated].map(parseReference);
  const rows = await session.rows<{ name: string; geometry: string | null }>(
    `SELECT layer || '/' || key AS name, ST_AsGeoJSON(geom, 17, 0) AS geometry
     FROM unnest($1::text[], $2::text[]) AS named (layer, key) JOIN feature USING (layer, key)`,
    [features.map(({ layer }) => layer), features.map(({ key }) => key)],
  );
  const geometries = rows.map(({ name, geometry }) => [name, JSON.parse(geometry ?? "null")]);
  return { ...result, geometries: Object.fromEntries(geometries) };
}
