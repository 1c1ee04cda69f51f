/** How layers cover the plane, or space. Areas are in square metres in a geographic dataset, else in its own units. */
import { requireLayers } from "../../db/catalogue.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Geometry } from "../../geometry/geojson.js";
import type { Position } from "../../geometry/shape.js";
import { invalidArgument } from "../../problems/problem.js";
import { is3d } from "../../profiles/profiles.js";
import { ask, fromHex, hex } from "./ask.js";
import { contentsOf } from "./contents.js";

export interface Gap {
  area: number;
  /** A position inside it. */
  location: Position;
  geometry: Geometry;
  /** If they were asked for, the features of the layer that touch it. */
  features?: string[];
}

export interface AreaOverlap extends Gap {
  features: [string, string];
  /** In a 3D dataset: what two solids share. Their `area` is then 0, and `location` has a height too. */
  volume?: number;
}

export interface OverlayPiece {
  /** Either is null where only the other layer covers. */
  feature: string | null;
  other: string | null;
  area: number;
  /** In a 3D dataset: that of a line within the other feature, and what two solids share. */
  length?: number;
  volume?: number;
  geometry?: Geometry;
}

type Drawn<Row> = Omit<Row, "geometry"> & { geometry: string | null };

async function pieces<Row extends Gap>(session: Session, query: string, layer: string): Promise<Row[]> {
  await requireLayers(session, [layer]);
  const rows = await ask<Drawn<Row>>(session, query, [layer]);
  return rows.map((row) => ({ ...row, geometry: fromHex(row.geometry) }) as Row);
}

const PAIR = "ARRAY[layer || '/' || key, layer || '/' || other_key] AS features,";

const inPlane = (view: string, columns: string): string => `
  SELECT ${columns} area, ARRAY[ST_X(at), ST_Y(at)] AS location, ${hex("geom")} AS geometry
  FROM (SELECT * FROM ${view} WHERE layer = $1 OFFSET 0) v, _point_on(geom) at ORDER BY area DESC, location`;

const IN_SPACE = `
  SELECT ${PAIR} area, volume, ARRAY[ST_X(point), ST_Y(point), ST_Z(point)] AS location, ${hex("geom")} AS geometry
  FROM (SELECT * FROM overlap WHERE layer = $1 OFFSET 0) v ORDER BY volume DESC, area DESC, location`;

export const findOverlaps = (session: Session, dataset: DatasetRow, layer: string): Promise<AreaOverlap[]> =>
  pieces(session, is3d(dataset) ? IN_SPACE : inPlane("overlap", PAIR), layer);

const BESIDE = `ARRAY(
  SELECT f.layer || '/' || f.key FROM feature f WHERE f.layer = v.layer AND ST_Intersects(f.geom, v.geom) ORDER BY f.id) AS features,`;

export const findGaps = (session: Session, layer: string, withFeatures = false): Promise<Gap[]> =>
  pieces(session, inPlane("gap", withFeatures ? BESIDE : ""), layer);

export async function overlay(
  session: Session,
  dataset: DatasetRow,
  layer: string,
  other: string,
  isDrawn: boolean,
): Promise<OverlayPiece[]> {
  for (const name of is3d(dataset) ? [] : [layer, other]) {
    const { points, lines, areas } = await contentsOf(session, name);
    if (!areas && (points || lines))
      throw invalidArgument(
        `layer "${name}" has no areas to overlay`,
        'For lines and points, use "topostore related" or "topostore sides".',
      );
  }
  const rows = await ask<Drawn<OverlayPiece>>(
    session,
    `SELECT $1 || '/' || key AS feature, $2 || '/' || other_key AS other, ${is3d(dataset) ? "length, area, volume" : "area"},
       ${hex("geom")} AS geometry FROM overlay_of($1, $2, $3)`,
    [layer, other, isDrawn],
  );
  return rows.map(({ geometry, ...row }) => (isDrawn ? { ...row, geometry: fromHex(geometry) } : row));
}
