/** The solids or the faces of a layer in a 3D dataset that a route may use, with their prices. */

import type { Session } from "../../db/session.js";
import { DisjointSets } from "../../geometry/disjoint-sets.js";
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

/** The pairs among some solids that are cells of one feature, which another has cut apart. */
const CUT_APART = `
  SELECT DISTINCT near.solid AS one, far.solid AS other FROM directed_face near JOIN directed_face far ON far.id = -near.id
  WHERE near.solid = ANY ($1::bigint[]) AND far.solid + 0 = ANY ($1::bigint[]) AND near.solid < far.solid AND (
    SELECT bool_or(sides = 2) AND bool_or(sides = 1) FROM (
      SELECT count(*) AS sides FROM feature_solid WHERE solid IN (near.solid, far.solid) GROUP BY feature) holders)`;

/** Solids that only another feature has cut apart are one cell here, with the least of their ids, unless they differ in price. */
export class OpenCells {
  private readonly shapes = new Map<number, string>();
  private readonly rooms = new Map<number, Room>();

  private constructor(
    readonly space: Space,
    readonly cells: ReadonlyMap<number, Cell>,
    /** By primitive, its cell. */
    private readonly owners: ReadonlyMap<number, number>,
  ) {}

  static async load(space: Space, layer: string, avoided: number[], options: NetworkOptions): Promise<OpenCells> {
    const { cost = null, factors = [] } = options;
    const query = cellsSql(space.dim, space.dim === 3 ? "solid" : "face");
    const cells = await ask<Cell>(space.session, query, [layer, cost, avoided, factors]);
    const byId = new Map(cells.map((cell) => [cell.id, cell]));
    const joined = new DisjointSets();
    const pairs =
      space.dim === 3 ? await ask<{ one: number; other: number }>(space.session, CUT_APART, [[...byId.keys()]]) : [];
    for (const { one, other } of pairs) {
      const [a, b] = [byId.get(one), byId.get(other)];
      if (a?.key === b?.key && a?.price === b?.price) joined.join(one, other);
    }
    const owners = new Map(cells.map(({ id }) => [id, joined.find(id)]));
    return new OpenCells(space, new Map([...byId].filter(([id]) => owners.get(id) === id)), owners);
  }

  /** SQL for the `id` of each primitive that lies between some `cells`, and the values of its two parameters. */
  gatesOf(ids: Iterable<number>): [string, number[][]] {
    const sql = `(
      SELECT b.id, array_agg(DISTINCT c) AS cells FROM unnest($1::bigint[], $2::bigint[]) m (member, c), _below(${this.space.dim}, member) b
      GROUP BY 1 HAVING min(c) <> max(c)) shared`;
    return [sql, this.membersOf(ids)];
  }

  /** The primitives of some cells, and the cell of each. */
  private membersOf(ids: Iterable<number>): number[][] {
    const wanted = new Set(ids);
    const members = [...this.owners].filter(([, cell]) => wanted.has(cell));
    return [0, 1].map((column) => members.map((member) => member[column]));
  }

  private cellsOf(primitives: number[]): number[] {
    return [...new Set(primitives.flatMap((id) => this.owners.get(id) ?? []))];
  }

  /** A position in an open cell, or else the nearest point of one, if there is any. */
  async placeOf(end: Vec): Promise<Place | undefined> {
    const { session, dim, srid, chart } = this.space;
    const given = chart.outOf(end);
    const [inside] = dim === 3 ? await askList<number>(session, "SELECT solid_at($1, $2, $3)", [...given]) : [];
    if (this.owners.has(inside)) return { at: end, cells: this.cellsOf([inside]) };
    const faces =
      dim === 3
        ? "SELECT abs(id) AS id, array_agg(solid) AS cells FROM directed_face WHERE solid = ANY ($4) GROUP BY 1"
        : "SELECT id, ARRAY[id] AS cells FROM unnest($4::bigint[]) id";
    const nearest = `WITH own AS (SELECT face AS f, geom, point, cells, p FROM ST_PointZ($1, $2, $3, ${srid}) p, (${faces}) open JOIN face USING (id))
      SELECT ${xyz("foot")} AS at, cells FROM own, _foot(f, p) foot
      WHERE geom && ST_Expand(p, (SELECT min(_distance(point, p)) FROM own)) ORDER BY _distance(foot, p), (f).id LIMIT 1`;
    const [place] = await ask<Place>(session, nearest, [...given, [...this.owners.keys()]]);
    return place && { at: chart.into(place.at), cells: this.cellsOf(place.cells) };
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
    return this.cellsOf([...cells, ...found]);
  }

  async readRooms(ids: number[]): Promise<void> {
    const rows = await ask<{ id: number; shape: string }>(
      this.space.session,
      `SELECT id, ${hex(this.space.dim === 3 ? "_draw(3, array_agg(member))" : "(SELECT geom FROM face WHERE face.id = m.id)")} AS shape
       FROM unnest($1::bigint[], $2::bigint[]) m (member, id) GROUP BY id`,
      this.membersOf(ids.filter((id) => !this.shapes.has(id))),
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
