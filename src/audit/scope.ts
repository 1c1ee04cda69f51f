/** What an audit looks at. */
import type { Session } from "../db/session.js";
import type { DatasetRow } from "../db/tables.js";
import type { Box } from "../geometry/box.js";
import { Grid } from "../geometry/grid.js";
import { storageOf } from "../profiles/profiles.js";
import type { Inspection } from "../rules/violations.js";
import { boxesSql } from "./tiling.js";

/** Where the changesets after one have written. Undefined if one of them may have written anywhere. */
export async function changedBoxes(session: Session, dataset: DatasetRow, since: number): Promise<Box[] | undefined> {
  const changesets = await session.rows<{ boxes: Box[] | null }>(
    "SELECT CASE WHEN derives IS NULL THEN footprint -> 'boxes' END AS boxes FROM changeset WHERE id > $1",
    [since],
  );
  if (since > dataset.changeset || changesets.some(({ boxes }) => !boxes)) return undefined;
  // A feature can change while every primitive stays. A derived one changes only where a member does.
  const features = await session.rows<{ box: Box }>(
    `SELECT DISTINCT ARRAY[ST_XMin(g), ST_YMin(g), ST_XMax(g), ST_YMax(g)] AS box
     FROM history h, unnest(ARRAY[h.geom, (SELECT geom FROM feature WHERE id = h.feature)]) g
     WHERE changeset > $1 AND change <> 'adjusted' AND NOT ST_IsEmpty(g)
       AND NOT EXISTS (SELECT FROM layer WHERE name = h.layer AND source IS NOT NULL)`,
    [since],
  );
  const grid = new Grid(dataset.resolution);
  const toWorld = (box: Box): Box =>
    storageOf(dataset) === "free" ? box : (box.map((cells) => grid.fromCells(cells)) as Box);
  return withoutNested([
    ...changesets.flatMap(({ boxes }) => boxes ?? []).map(toWorld),
    ...features.map(({ box }) => box),
  ]);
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

/** What the rules are to be checked on. */
export async function inspectionOf(session: Session, boxes: Box[]): Promise<Omit<Inspection, "implied">> {
  const sets = ["node", "edge", "face", "feature"].map(
    (table) =>
      `to_json(ARRAY(SELECT DISTINCT t.id FROM ${boxesSql(boxes)}, LATERAL (SELECT id FROM ${table} WHERE geom && b OFFSET 0) t)) AS ${table}s`,
  );
  return (await session.rows<Omit<Inspection, "implied">>(`SELECT ${sets.join()}`))[0];
}
