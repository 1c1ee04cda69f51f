/** The solids or the faces of a layer in a 3D dataset that a route may use, with their prices. */

import type { Session } from "../../db/session.js";
import { bodyOf } from "../../geometry/space/body.js";
import type { Vec } from "../../geometry/space/vector.js";
import { readHexWkb } from "../../geometry/wkb.js";
import type { NetworkOptions } from "../../requests/options/reads.js";
import { ask, askList, hex } from "../relations/ask.js";
import type { Chart } from "./chart.js";
import { Room } from "./room.js";

export interface Space {
  session: Session;
  /** Whether cells are faces or solids. */
  dim: 2 | 3;
  srid: number;
  reach: number;
  /** All positions and lengths here are in this. */
  chart: Chart;
}

/** `price` is that of a unit of length, and `key` names the feature whose cost counts. */
export interface Cell {
  id: number;
  key: string;
  price: number;
}

/** A position, and the cells that hold it. */
export interface Place {
  at: Vec;
  cells: number[];
}

export const xyz = (point: string): string => `ARRAY[ST_X(${point}), ST_Y(${point}), ST_Z(${point})]`;

/** Where features share a cell the dearest counts. One that has no cost or is avoided closes it. */
const cellsSql = (dim: number, kind: string): string => `
  SELECT * FROM (
    SELECT id, key, price * _factor(${dim}, id, $4) AS price FROM (
      SELECT DISTINCT ON (l.${kind}) l.${kind} AS id, key, CASE WHEN $2::text IS NULL THEN 1 ELSE _cost(layer || '/' || key, $2, properties ->> $2) END AS price
      FROM feature f JOIN feature_${kind} l ON l.feature = f.id WHERE layer = $1 AND f.id <> ALL ($3::bigint[])
      ORDER BY l.${kind}, 3 DESC NULLS FIRST, f.id) dearest
    WHERE id NOT IN (SELECT c.id FROM unnest($3::bigint[]) avoided, _cells(-1, avoided) c WHERE (c.dim, c.place) = (${dim}, 0)) OFFSET 0) priced
  WHERE price IS NOT NULL`;

export class OpenCells {
  private readonly shapes = new Map<number, string>();
  private readonly rooms = new Map<number, Room>();

  private constructor(
    readonly space: Space,
    readonly cells: ReadonlyMap<number, Cell>,
  ) {}

  static async load(space: Space, layer: string, avoided: number[], options: NetworkOptions): Promise<OpenCells> {
    const { cost = null, factors = [] } = options;
    const query = cellsSql(space.dim, space.dim === 3 ? "solid" : "face");
    const cells = await ask<Cell>(space.session, query, [layer, cost, avoided, factors]);
    return new OpenCells(space, new Map(cells.map((cell) => [cell.id, cell])));
  }

  /** A position in an open cell, or else the nearest point of one, if there is any. */
  async placeOf(end: Vec): Promise<Place | undefined> {
    const { session, dim, srid, chart } = this.space;
    const given = chart.outOf(end);
    const [inside] = dim === 3 ? await askList<number>(session, "SELECT solid_at($1, $2, $3)", [...given]) : [];
    if (this.cells.has(inside)) return { at: end, cells: [inside] };
    const faces =
      dim === 3
        ? "SELECT abs(id) AS id, array_agg(solid) AS cells FROM directed_face WHERE solid = ANY ($4) GROUP BY 1"
        : "SELECT id, ARRAY[id] AS cells FROM unnest($4::bigint[]) id";
    const nearest = `WITH own AS (SELECT face AS f, geom, point, cells, p FROM ST_PointZ($1, $2, $3, ${srid}) p, (${faces}) open JOIN face USING (id))
      SELECT ${xyz("foot")} AS at, cells FROM own, _foot(f, p) foot
      WHERE geom && ST_Expand(p, (SELECT min(_distance(point, p)) FROM own)) ORDER BY _distance(foot, p), (f).id LIMIT 1`;
    const [place] = await ask<Place>(session, nearest, [...given, [...this.cells.keys()]]);
    return place && { ...place, at: chart.into(place.at) };
  }

  /** Those with a face that may be within a distance of a place, and those that hold it. */
  async near({ at, cells }: Place, radius: number): Promise<number[]> {
    const { session, dim, srid, chart } = this.space;
    const faces = `SELECT id FROM face WHERE geom && ST_Expand(ST_PointZ($1, $2, $3, ${srid}), $4::float8, $5::float8)
      AND $3 BETWEEN ST_ZMin(geom) - $6 AND ST_ZMax(geom) + $6`;
    const query = dim === 2 ? faces : `SELECT a.id FROM (${faces}) f, _above(2, f.id) a`;
    const found = await askList<number>(session, query, [
      ...chart.outOf(at),
      ...chart.units.map((unit) => Math.min(radius, 1e30) / unit),
    ]);
    return [...new Set([...cells, ...found])].filter((id) => this.cells.has(id));
  }

  async readRooms(ids: number[]): Promise<void> {
    const rows = await ask<{ id: number; shape: string }>(
      this.space.session,
      `SELECT id, ${hex("geom")} AS shape FROM unnest($1::bigint[]) id, _shape(${this.space.dim}, id)`,
      [[...new Set(ids)].filter((id) => !this.shapes.has(id))],
    );
    for (const { id, shape } of rows) this.shapes.set(id, shape);
  }

  /** Undefined unless it has been read. */
  roomOf(id: number): Room | undefined {
    const shape = this.rooms.has(id) ? undefined : readHexWkb(this.shapes.get(id) ?? null)?.shape;
    if (shape)
      this.rooms.set(
        id,
        new Room(this.space.chart.bodyInto(bodyOf(shape, false)).facets, this.space.dim === 3, this.space.reach),
      );
    return this.rooms.get(id);
  }
}
