/** Finds the stored linework that a client may have taken positions from. */
import Flatbush from "flatbush";
import { type Box, isEmptyBox } from "../../geometry/box.js";
import type { Section } from "../../geometry/curves/segment.js";
import { fromMetres } from "../../geometry/reach.js";
import { type Path, type Position, pathsOf, withValuesOf } from "../../geometry/shape.js";
import { readHexWkb } from "../../geometry/wkb.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";

/** A layer's shapes of so many changesets ago count too: a split takes a piece away before it brings it back. */
const RECENT_CHANGESETS = 200;

export interface Search {
  /** In the dataset's coordinates. */
  positions: readonly Position[];
  metres: number;
  layer: string;
  /** Whether the other layers, and placed nodes and edges, count too. */
  withOthers: boolean;
}

/** The stretches of paths that pass near the positions: the layer's, then its earlier ones from the latest back, then the others. */
export async function pathsNear(buffer: EditBuffer, { positions, metres, layer, withOthers }: Search): Promise<Path[]> {
  if (positions.length === 0) return [];
  const { srid, changeset } = buffer.start.dataset;
  const margin = fromMetres(buffer.frame.crs, metres);
  const placed =
    "UNION ALL SELECT 2, 0, id, geom FROM placement WHERE id IN (SELECT id FROM placement, spot WHERE geom && box)";
  const rows = await buffer.session.rows<{ hex: string }>(
    `WITH spot AS (SELECT ST_Expand(ST_Point(x, y, $3::integer), $4::float8) AS box FROM unnest($1::float8[], $2::float8[]) p (x, y))
     SELECT encode(ST_AsBinary(geom), 'hex') AS hex FROM (
       SELECT CASE layer WHEN $5 THEN 0 ELSE 2 END AS rank, 0::bigint AS changeset, id, geom FROM feature
       WHERE id = ANY (ARRAY(SELECT DISTINCT id FROM spot JOIN feature ON geom && box)) AND (layer = $5 OR $7)
       UNION ALL SELECT 1, changeset, feature, geom FROM history
       WHERE changeset > $6 AND layer = $5 AND geom && (SELECT ST_SetSRID(ST_Extent(box), $3) FROM spot)
       ${withOthers && !buffer.frame.keepsGeometry ? placed : ""}) near
     ORDER BY rank, changeset DESC, id`,
    [
      ...[0, 1].map((axis) => positions.map((position) => position[axis])),
      ...[srid, margin, layer, changeset - RECENT_CHANGESETS, withOthers],
    ],
  );
  const spots = new Flatbush(positions.length);
  for (const [x, y] of positions) spots.add(x - margin, y - margin, x + margin, y + margin);
  spots.finish();
  return rows.flatMap(({ hex }) => pathsOf(readHexWkb(hex)?.shape ?? null).flatMap((xy) => stretchesNear(xy, spots)));
}

/** The curves that the layer has lately had in a box. A client that sees only lines saves a split or a merge in steps, between which no feature has them. */
export async function recentCurves(buffer: EditBuffer, layer: string, box: Box): Promise<Section[]> {
  if (isEmptyBox(box)) return [];
  const { srid, changeset } = buffer.start.dataset;
  const rows = await buffer.session.rows<{ sections: Section[] }>(
    `SELECT curves -> 'sections' AS sections FROM _history, ST_MakeEnvelope($4, $5, $6, $7, $3) box
     WHERE changeset > $1 AND layer = $2 AND curves IS NOT NULL AND (geom && box OR pieces IS NOT NULL AND bounds && box)
     ORDER BY changeset DESC, feature`,
    [changeset - RECENT_CHANGESETS, layer, srid, ...box],
  );
  return rows.flatMap(({ sections }) => sections);
}

/** The runs of a path's sides whose boxes meet a spot. */
function stretchesNear(xy: Path, spots: Flatbush): Path[] {
  const meets = (ax: number, ay: number, bx = ax, by = ay): boolean =>
    spots.search(Math.min(ax, bx), Math.min(ay, by), Math.max(ax, bx), Math.max(ay, by)).length > 0;
  if (xy.length === 2) return meets(xy[0], xy[1]) ? [xy] : [];
  const stretches: Path[] = [];
  for (let from = 0, i = 0; i < xy.length; i += 2) {
    if (i + 2 < xy.length && meets(xy[i], xy[i + 1], xy[i + 2], xy[i + 3])) continue;
    if (i > from)
      stretches.push(withValuesOf(xy.slice(from, i + 2), xy, (values) => values.slice(from / 2, i / 2 + 1)));
    from = i + 2;
  }
  return stretches;
}
