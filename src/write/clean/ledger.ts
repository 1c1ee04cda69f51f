/** Notes in `_cleaned` what a cleaning takes from each feature and gives to it, so that a sync can take that back when its cause has gone. */
import { nextNumber } from "../../catalog/drafts/held.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { type Awards, changedBy } from "./award.js";
import type { LineFix } from "./lines.js";

/** An edit in a draft may start again, and then notes the same. */
const NOTE = `
  INSERT INTO _cleaned
  SELECT id, $1, is_gain, moved.geom, CASE WHEN NOT is_gain AND ST_NDims(f.geom) > 2 THEN f.geom END, CASE WHEN NOT is_gain THEN curves -> 'sections' END
  FROM (
    SELECT feature AS id, is_gain, ST_Collect(geom) AS geom FROM (
      SELECT feature, is_gain, (ST_Dump(ST_Union(geom))).geom
      FROM json_to_recordset($2) given (feature bigint, is_gain boolean, face bigint) JOIN face ON id = face GROUP BY 1, 2
      UNION ALL SELECT feature, is_gain, ST_SetSRID(ST_GeomFromGeoJSON(line), $4)
      FROM json_to_recordset($3) given (feature bigint, is_gain boolean, line json)) pieces
    GROUP BY 1, 2) moved JOIN feature f USING (id)
  ON CONFLICT DO NOTHING`;

/** Requires: the buffer has not been written. */
export async function noteCleaning({ session, start }: EditBuffer, awards: Awards, fixes: LineFix[]): Promise<void> {
  const faces = [...awards].flatMap(([region, winners]) =>
    changedBy(region, winners).flatMap((feature) =>
      region.faces.map((face) => ({ feature, is_gain: winners.includes(feature), face })),
    ),
  );
  const lines = fixes.flatMap(({ dangle: { feature }, kind, stretch: coordinates }) =>
    coordinates ? { feature, is_gain: kind === "undershoot", line: { type: "LineString", coordinates } } : [],
  );
  if (faces.length + lines.length === 0) return;
  const { dataset } = start;
  await session.rows(NOTE, [nextNumber(dataset), JSON.stringify(faces), JSON.stringify(lines), dataset.srid]);
}
