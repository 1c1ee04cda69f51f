/** How the areas of layers cover the plane. Areas are in square metres in a geographic dataset, else in its own units. */
import { requireLayers } from "../../db/catalogue.js";
import type { Session } from "../../db/session.js";
import type { Geometry } from "../../geometry/geojson.js";
import type { Position } from "../../geometry/shape.js";
import { invalidArgument } from "../../problems/problem.js";
import { ask, fromHex, hex } from "./ask.js";
import { contentsOf } from "./contents.js";

export interface Gap {
  area: number;
  /** A position inside it. */
  location: Position;
  geometry: Geometry;
}

export interface AreaOverlap extends Gap {
  features: [string, string];
}

export interface OverlayPiece {
  /** Either is null where only the other layer covers. */
  feature: string | null;
  other: string | null;
  area: number;
  geometry?: Geometry;
}

type Drawn<Row> = Omit<Row, "geometry"> & { geometry: string | null };

async function pieces<Row extends Gap>(session: Session, view: string, columns: string, layer: string): Promise<Row[]> {
  await requireLayers(session, [layer]);
  const rows = await ask<Drawn<Row>>(
    session,
    `SELECT ${columns} area, ARRAY[ST_X(at), ST_Y(at)] AS location, ${hex("geom")} AS geometry
     FROM (SELECT * FROM ${view} WHERE layer = $1 OFFSET 0) v, _point_on(geom) at ORDER BY area DESC, location`,
    [layer],
  );
  return rows.map((row) => ({ ...row, geometry: fromHex(row.geometry) }) as Row);
}

export const findOverlaps = (session: Session, layer: string): Promise<AreaOverlap[]> =>
  pieces(session, "overlap", "ARRAY[layer || '/' || key, layer || '/' || other_key] AS features,", layer);

export const findGaps = (session: Session, layer: string): Promise<Gap[]> => pieces(session, "gap", "", layer);

export async function overlay(
  session: Session,
  layer: string,
  other: string,
  isDrawn: boolean,
): Promise<OverlayPiece[]> {
  for (const name of [layer, other]) {
    const { points, lines, areas } = await contentsOf(session, name);
    if (!areas && (points || lines))
      throw invalidArgument(
        `layer "${name}" has no areas to overlay`,
        'For lines and points, use "topostore related" or "topostore sides".',
      );
  }
  const rows = await ask<Drawn<OverlayPiece>>(
    session,
    `SELECT $1 || '/' || key AS feature, $2 || '/' || other_key AS other, area, ${hex("geom")} AS geometry FROM overlay_of($1, $2, $3)`,
    [layer, other, isDrawn],
  );
  return rows.map(({ geometry, ...row }) => (isDrawn ? { ...row, geometry: fromHex(geometry) } : row));
}
