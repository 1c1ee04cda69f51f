/** The features at nodes, edges and faces, by which people know those. */
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { storageOf } from "../../profiles/storage.js";
import { ask } from "./ask.js";

/** A face that no feature covers is known by the features round it. */
const HOLDERS = `
  SELECT kind || ':' || wanted AS subject, ARRAY(
    WITH side AS (
      SELECT id FROM directed_edge WHERE kind = 'node' AND origin = wanted
      UNION ALL SELECT wanted WHERE kind = 'edge'
      UNION ALL SELECT id FROM directed_edge WHERE kind = 'face' AND face = wanted AND wanted > 0
        AND NOT EXISTS (SELECT FROM feature_face WHERE face = wanted)),
    sides AS (SELECT ARRAY(SELECT unnest(ARRAY[id, -id]) FROM side) AS ids)
    SELECT layer || '/' || key FROM feature WHERE id = ANY (ARRAY(
      SELECT feature FROM feature_node WHERE kind = 'node' AND node = wanted
      UNION SELECT feature FROM feature_face WHERE kind = 'face' AND face = wanted
      UNION SELECT feature FROM sides JOIN feature_edge ON directed_edge = ANY (ids)
      UNION SELECT feature FROM sides JOIN directed_edge d ON d.id = ANY (ids) JOIN feature_face USING (face)))
    ORDER BY id) AS features
  FROM unnest($1::text[], $2::bigint[]) given (kind, wanted)`;

/** By subject, for those that are primitives of a planar dataset. */
export async function findHolders(
  session: Session,
  dataset: DatasetRow,
  subjects: string[],
): Promise<Record<string, string[]>> {
  if (storageOf(dataset).name !== "planar") return {};
  const primitives = [...new Set(subjects)]
    .filter((subject) => /^(node|edge|face):\d{1,15}$/.test(subject))
    .map((subject) => subject.split(":"));
  const columns = [0, 1].map((i) => primitives.map((primitive) => primitive[i]));
  const rows = await ask<{ subject: string; features: string[] }>(session, HOLDERS, columns);
  return Object.fromEntries(rows.map(({ subject, features }) => [subject, features]));
}
