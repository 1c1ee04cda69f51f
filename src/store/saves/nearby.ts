import { shapeBox } from "../../geometry/box.js";
import { type Path, partCount, type Shape } from "../../geometry/shape.js";
import { readHexWkb } from "../../geometry/wkb.js";
import { pathsOf } from "../../kernel/patch/rows.js";
import { isGeographic } from "../crs.js";
import type { Draft } from "../edit/draft.js";
import { REMAINDER_PATTERN } from "./remainders.js";

/** QGIS sends a new feature with six decimals, which in degrees is 11 cm. */
export const ROUNDING = 1e6;
/** What was there so many changesets ago counts too: a split takes a piece away before it brings it back. */
const RECENT_CHANGESETS = 200;

/** The layer's shapes round one: remainders first, then those that are there, then earlier ones. `sent` is each in another system. */
export async function shapesNear(
  draft: Draft,
  layer: string,
  shape: Shape,
  srid: number,
): Promise<Record<"stored" | "sent", Path[]>[]> {
  const { dataset } = draft.start;
  if (partCount(shape) === 0) return [];
  const rows = await draft.session.rows<Record<"stored" | "sent", string>>(
    `SELECT encode(ST_AsBinary(geom), 'hex') AS stored, encode(ST_AsBinary(CASE $9::integer WHEN $5 THEN geom ELSE ST_Transform(ST_Force2D(geom), $9::integer) END), 'hex') AS sent
     FROM ST_Expand(ST_MakeEnvelope($1, $2, $3, $4, $5), $6) box, LATERAL (
       SELECT geom, CASE WHEN key ~ $10 THEN 0 ELSE 1 END::bigint AS rank FROM feature WHERE layer = $7 AND geom && box
       UNION ALL SELECT geom, $8 + 2 - changeset FROM history WHERE changeset > $8 - ${RECENT_CHANGESETS} AND layer = $7 AND geom && box) f
     ORDER BY rank`,
    [
      ...shapeBox(shape),
      dataset.srid,
      isGeographic(draft.frame.crs) ? 1 / ROUNDING : 1,
      layer,
      dataset.changeset,
      srid,
      REMAINDER_PATTERN,
    ],
  );
  const paths = (hex: string): Path[] => pathsOf(readHexWkb(hex)?.shape ?? null);
  return rows.map(({ stored, sent }) => ({ stored: paths(stored), sent: paths(sent) }));
}
