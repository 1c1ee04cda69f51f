import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import type { Box } from "../geometry/box.js";
import { Grid } from "../geometry/grid.js";
import { storageOf } from "../profiles/storage.js";
import { ALTERS_SCHEMA } from "./past-layers.js";

/** Where the changesets after one have written, up to another. Undefined if one of them may have written anywhere. */
export async function changedBoxes(
  session: Session,
  dataset: DatasetRow,
  since: number,
  until = dataset.changeset,
): Promise<Box[] | undefined> {
  const [{ footprints }] = await session.rows<{ footprints: (Box[] | null)[] }>(
    `SELECT to_json(ARRAY(SELECT CASE WHEN kind <> 'dissolve' AND NOT ${ALTERS_SCHEMA} THEN footprint -> 'boxes' END
     FROM changeset WHERE id > $1 AND id <= $2)) AS footprints`,
    [since, until],
  );
  if (since > dataset.changeset || footprints.includes(null)) return undefined;
  // A feature can change while every primitive stays. A derived one's shape changes only where a member's does.
  const [{ features }] = await session.rows<{ features: Box[] }>(
    `SELECT to_json(ARRAY(
       SELECT DISTINCT ARRAY[ST_XMin(g), ST_YMin(g), ST_XMax(g), ST_YMax(g)]
       FROM history h LEFT JOIN LATERAL (
         SELECT geom, properties FROM (
           (SELECT geom, properties, changeset FROM history WHERE feature = h.feature AND changeset > h.changeset ORDER BY changeset LIMIT 1)
           UNION ALL SELECT geom, properties, NULL FROM feature WHERE id = h.feature) later ORDER BY changeset LIMIT 1) after ON true,
         unnest(ARRAY[h.geom, after.geom]) g
       WHERE h.changeset > $1 AND h.changeset <= $2 AND change <> 'adjusted' AND NOT ST_IsEmpty(g)
         AND (h.properties <> after.properties OR NOT EXISTS (SELECT FROM layer WHERE name = h.layer AND source IS NOT NULL)))) AS features`,
    [since, until],
  );
  const { keepsGeometry } = storageOf(dataset);
  const grid = new Grid(dataset.resolution);
  const toWorld = (box: Box): Box => (keepsGeometry ? box : (box.map((cells) => grid.fromCells(cells)) as Box));
  return withoutNested([...footprints.flatMap((boxes) => boxes ?? []).map(toWorld), ...features]);
}

/** Most boxes of one edit lie within the largest. Those that start furthest west come first, so only a few need comparing. */
function withoutNested(boxes: Box[]): Box[] {
  const kept: Box[] = [];
  let open: Box[] = [];
  for (const box of boxes
    .filter((values) => values.every(Number.isFinite))
    .sort((a, b) => a[0] - b[0] || b[2] - a[2] || b[3] - b[1] - a[3] + a[1])) {
    open = open.filter((other) => other[2] >= box[0]).slice(-200);
    if (open.some((other) => other[2] >= box[2] && other[1] <= box[1] && other[3] >= box[3])) continue;
    open.push(box);
    kept.push(box);
  }
  return kept;
}
