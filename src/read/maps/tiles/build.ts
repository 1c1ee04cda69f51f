/** Reads what a tile shows. Where that is too much, features of a few pixels are thinned or merged. */

import pg from "pg";
import { isWideSql, type Moved, rejoin } from "../../../catalog/crs/antimeridian.js";
import { copyOut } from "../../../db/copy/out.js";
import type { DatasetRow } from "../../../db/schema/tables.js";
import type { Session } from "../../../db/session.js";
import { type Box, shapeBox } from "../../../geometry/box.js";
import { pathsOf } from "../../../geometry/shape.js";
import { readWkb } from "../../../geometry/wkb.js";
import { groundOutlineOf } from "../../../kernel/space/ground-outline.js";
import { is3d } from "../../../profiles/profiles.js";
import { storageOf } from "../../../profiles/storage.js";
import { PRIMITIVES } from "../../export/options.js";
import { featuresInLaw, primitiveSource, requireLegalTime } from "../../export/sources.js";
import { boxesMeet, envelopeSql, turnsOf } from "../boxes.js";
import { EXTENT, type Window } from "./grid.js";
import { type TileItem, TilePainter } from "./paint.js";

export interface TileContent {
  /** By default all. */
  layers?: string[];
  /** Nodes, edges and faces in place of the layers. */
  primitives?: boolean;
  /** The day on which the registers are shown. */
  effective?: string;
}

const MOST_FEATURES = 10_000;
/** In a tile with more, a feature is small if so many of it fit along a side. */
const SMALL = 128;
/** The database cuts down a geometry of more bytes before it sends it. */
const LARGE_BYTES = 2 ** 15;

export async function buildTile(
  session: Session,
  dataset: DatasetRow,
  window: Window,
  { layers, primitives, effective }: TileContent,
): Promise<Uint8Array> {
  if (effective !== undefined) requireLegalTime(dataset);
  const painter = new TilePainter(window.project);
  const relations = primitives
    ? PRIMITIVES.map((kind) => `SELECT *, '${kind}' AS layer FROM (${primitiveSource(kind, dataset).relation}) p`)
    : featureRelations(effective);
  const chosen = layers ? `layer IN (${layers.map(pg.escapeLiteral).join()})` : "true";
  for (const { box, turn } of window.parts) {
    for (const relation of relations) {
      const source = `(${relation}) f WHERE bounds && ${envelopeSql(box, dataset.srid)} AND ${chosen}`;
      for (const item of await readItems(session, source, geometrySql(dataset, window, box), window)) {
        const flat = is3d(dataset) ? { ...item, shape: groundOutlineOf(item.shape, window.width / EXTENT / 8) } : item;
        for (const by of window.moved ? turnsInto(window.moved, shapeBox(item.shape)) : [turn]) painter.add(flat, by);
      }
    }
  }
  return painter.finish();
}

function featureRelations(day: string | undefined): string[] {
  const present = "SELECT *, geom AS bounds FROM feature";
  if (day === undefined) return [present];
  return [
    `SELECT * FROM ${featuresInLaw([day, day])}`,
    `${present} WHERE layer NOT IN (SELECT name FROM layer WHERE is_register)`,
  ];
}

/** What to add to the longitudes of a shape for it to show. One that crosses the antimeridian shows at both ends of the map. */
const turnsInto = ({ to, box }: NonNullable<Window["moved"]>, own: Box): number[] =>
  turnsOf(own, to).flatMap((turned) => (boxesMeet(turned, box) ? Math.round(turned[0] - own[0]) : []));

function geometrySql(dataset: DatasetRow, { width }: Window, box: Box): string {
  const snapped = `ST_SnapToGrid(ST_Force2D(geom), ${width / EXTENT / 2})`;
  // GEOS may fail on the invalid polygons that a free dataset can have.
  const clipped = `ST_ClipByBox2D(geom, ${envelopeSql(box, dataset.srid)})`;
  const cut = storageOf(dataset).keepsGeometry ? snapped : snapped.replace("geom", clipped);
  return is3d(dataset) ? "geom" : `CASE WHEN pg_column_size(geom) > ${LARGE_BYTES} THEN ${cut} ELSE geom END`;
}

async function readItems(session: Session, source: string, geometry: string, window: Window): Promise<TileItem[]> {
  const { moved } = window;
  const cell = window.width / SMALL;
  const columns = "id, layer, key, properties, geom";
  const read = async (rows: string): Promise<TileItem[]> => {
    const items: TileItem[] = [];
    const wide: Moved[] = [];
    const own = `SELECT id, layer, key, properties::text, ${geometry} AS own FROM (${rows}) r`;
    const query = moved
      ? `SELECT id, layer, key, properties, there, CASE WHEN ${isWideSql("there", moved.to)} THEN own END
         FROM (${own} OFFSET 0) o, ST_Transform(ST_Force2D(own), ${moved.to.srid}) there`
      : own;
    await copyOut(session, query, (row) => {
      const shape = row.isNull(4) ? undefined : readWkb(row.view, row.start[4])?.shape;
      const feature = row.isNull(2) ? undefined : { id: row.number(0), key: row.text(2), properties: row.text(3) };
      if (shape) items.push({ layer: row.text(1), shape, feature });
      if (shape && moved && !row.isNull(5))
        wide.push({ shape, before: pathsOf(readWkb(row.view, row.start[5])?.shape ?? null) });
    });
    if (moved) await rejoin(session, wide, moved.from, moved.to);
    // A tile has the same bytes whichever way the index gave its rows.
    return items.sort((a, b) => (a.feature?.id ?? 0) - (b.feature?.id ?? 0));
  };
  const all = await read(`SELECT ${columns} FROM ${source} LIMIT ${MOST_FEATURES + 1}`);
  if (all.length <= MOST_FEATURES) return all;
  // Of the small points and lines in a cell one stays. The small areas there become one box.
  return read(`
    WITH boxed AS MATERIALIZED (SELECT id, layer, ST_Dimension(geom) >= 2 AS is_area, ST_SRID(geom) AS srid, Box3D(geom) AS box FROM ${source}),
    sized AS (SELECT *, greatest(ST_XMax(box) - ST_XMin(box), ST_YMax(box) - ST_YMin(box)) >= ${cell} AS is_large FROM boxed),
    cells AS (
      SELECT layer, is_area AND NOT is_large AS is_merged, min(id) AS id, min(srid) AS srid,
        min(ST_XMin(box)) AS west, min(ST_YMin(box)) AS south, max(ST_XMax(box)) AS east, max(ST_YMax(box)) AS north
      FROM sized GROUP BY 1, 2, CASE WHEN is_large THEN id END, floor(ST_XMin(box) / ${cell}), floor(ST_YMin(box) / ${cell}))
    SELECT ${columns} FROM ${source} AND id IN (SELECT id FROM cells WHERE NOT is_merged)
    UNION ALL SELECT NULL, layer, NULL, NULL, ST_MakeEnvelope(west, south, east, north, srid) FROM cells WHERE is_merged`);
}
