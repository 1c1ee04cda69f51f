/** Routes across the areas of a layer. */

import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Geometry } from "../../geometry/geojson.js";
import { Grid } from "../../geometry/grid.js";
import { append } from "../../geometry/multimap.js";
import type { Position } from "../../geometry/shape.js";
import { readHexWkb } from "../../geometry/wkb.js";
import { invalidArgument } from "../../problems/problem.js";
import type { NetworkOptions } from "../../requests/options/reads.js";
import { ask, askList, fromHex, hex } from "../relations/ask.js";
import { Corridor } from "./corridor.js";
import { Marks } from "./marks.js";
import { distance, type Ground, Mesh, type Triangle } from "./mesh.js";
import { noRoute, type Route } from "./options.js";
import { GOAL, START, search, wayToGoal } from "./search.js";

/** Where areas overlap the dearest counts, and one without a cost closes the face. */
const GROUNDS = `
  SELECT weight * factor AS weight, feature, ${hex("geom")} AS shape FROM face JOIN (
    SELECT DISTINCT ON (face) face AS id, name AS feature, CASE WHEN $2::text IS NULL THEN 1 ELSE _cost(name, $2, properties ->> $2) END AS weight
    FROM feature f JOIN feature_face l ON l.feature = f.id, concat(layer, '/', key) name WHERE layer = $1
    ORDER BY face, 3 DESC NULLS FIRST, f.id) dearest USING (id), _factor(2, id, $4) factor
  WHERE weight * factor IS NOT NULL AND id NOT IN (SELECT face FROM feature_face WHERE feature IN (SELECT unnest(_avoided($3, 2))))`;

const LINE = "ST_SetSRID(ST_GeomFromGeoJSON(line), $2)";

/** How long a unit of x and one of y are at a position. */
const UNITS = `SELECT length_of(ST_MakeLine(p, ST_Translate(p, dx, dy))) / 0.001
  FROM ST_SetSRID(ST_Point($1, $2), $3) p, (VALUES (0.001, 0), (0, 0.001)) d (dx, dy)`;

/** Each triangle is reached whole, or as far as some circles go. The cracks between those are then closed. */
const CONTOUR = `
  SELECT ${hex("ST_Multi(ST_ForcePolygonCCW(ST_CollectionExtract(ST_MakeValid(ST_Scale(closed, $2::float8, $3::float8)), 3)))")} FROM (
    SELECT ST_Union(piece) AS geom
    FROM json_array_elements($1::json) item, ST_SetSRID(ST_GeomFromGeoJSON(item -> 0), 0) triangle, LATERAL (
      SELECT CASE WHEN count(*) = 0 THEN triangle
        ELSE ST_Intersection(triangle, ST_Union(ST_Buffer(ST_Point((c ->> 0)::float8, (c ->> 1)::float8), (c ->> 2)::float8))) END AS piece
      FROM json_array_elements(item -> 1) c) reached) pieces,
    LATERAL (SELECT sqrt(ST_Area(geom)) / 50 AS crack) width, ST_Buffer(ST_Buffer(geom, crack, 'join=mitre'), -crack, 'join=mitre') closed`;

/** It works in a plane whose units are those of length. In a geographic dataset that is true only near the start. */
export class Terrain {
  private constructor(
    private readonly session: Session,
    private readonly dataset: DatasetRow,
    private readonly layer: string,
    private readonly options: NetworkOptions,
    private readonly units: number[],
    private readonly mesh: Mesh,
    private readonly lightest: number,
  ) {}

  static async load(
    session: Session,
    dataset: DatasetRow,
    layer: string,
    from: Position,
    options: NetworkOptions,
  ): Promise<Terrain> {
    const { cost = null, avoid = [], factors = [] } = options;
    const unfit = (["oneway", "level", "connect"] as const).find((name) => options[name] !== undefined);
    if (unfit) throw invalidArgument(`"${layer}" has areas, and "${unfit}" is for lines`, "Leave it out.");
    await ask(session, "SELECT _require_fields($1, $2), _avoided($3, 2), _require_factors($4, 2)", [
      layer,
      [cost],
      avoid,
      factors,
    ]);
    const measured = await askList<number>(session, UNITS, [...from, dataset.srid]);
    const units = measured.every((unit) => Math.abs(unit - 1) < 0.01 || !(unit > 0)) ? [1, 1] : measured;
    const rows = await ask<Omit<Ground, "rings"> & { shape: string }>(session, GROUNDS, [layer, cost, avoid, factors]);
    if (rows.length === 0) throw noRoute(`layer "${layer}" has no area that is open`, from, options);
    const grounds = rows.map(({ shape, ...ground }) => {
      const rings = readHexWkb(shape)?.shape.polygons[0] ?? [];
      return { ...ground, rings: rings.map((xy) => xy.map((value, i) => value * units[i & 1])) };
    });
    const lightest = rows.reduce((least, { weight }) => Math.min(least, weight), Number.POSITIVE_INFINITY);
    return new Terrain(session, dataset, layer, options, units, new Mesh(grounds), lightest);
  }

  async route(from: Position, to: Position): Promise<Route> {
    const [start, goal] = [this.place(from), this.place(to)];
    const marks = new Marks(this.mesh, start, distance(start, goal) / 32 || 1);
    const estimate = (vertex: number): number =>
      vertex === GOAL ? 0 : this.lightest * distance(marks.positionOf(vertex), goal);
    const way = wayToGoal(search(marks.ways(goal), undefined, estimate));
    if (way.length === 0)
      throw noRoute(
        `there is no route across "${this.layer}" from (${from.join(", ")}) to (${to.join(", ")})`,
        to,
        this.options,
      );
    const legs = way.map(({ via }, i) => ({ ...(marks.list[way[i + 1]?.from] ?? { t: 0 }), triangle: via }));
    const corridor = new Corridor(this.mesh, start, goal, legs);
    corridor.tighten();
    return this.describe(corridor, from, to);
  }

  async reach(from: Position, within: number): Promise<Geometry> {
    const start = this.place(from);
    const radius = this.lightest > 0 ? within / this.lightest : Number.POSITIVE_INFINITY;
    const marks = new Marks(this.mesh, start, within / this.mesh.at(start)[0].ground.weight / 32 || 1, radius);
    const circles = new Map<Triangle, [x: number, y: number, radius: number][]>();
    const spent = [...search(marks.ways(), within)].map(([vertex, { cost }]) => [vertex, cost]);
    for (const [vertex, cost] of [[START, 0], ...spent]) {
      for (const triangle of marks.trianglesAt(vertex)) {
        const left = triangle.ground.weight === 0 ? Number.POSITIVE_INFINITY : (within - cost) / triangle.ground.weight;
        append(circles, triangle, [...marks.positionOf(vertex), left]);
      }
    }
    const pieces = [...circles].map(([{ corners }, round]) => [
      { type: "Polygon", coordinates: [[...corners, corners[0]]] },
      round.some(([x, y, left]) => corners.every((corner) => distance(corner, [x, y]) <= left)) ? [] : round,
    ]);
    const [contour] = await askList<string>(this.session, CONTOUR, [
      JSON.stringify(pieces),
      ...this.units.map((unit) => 1 / unit),
    ]);
    return fromHex(contour);
  }

  private place(position: Position): Position {
    const placed: Position = [position[0] * this.units[0], position[1] * this.units[1]];
    if (this.mesh.at(placed).length > 0) return placed;
    throw noRoute(`(${position.join(", ")}) is in no area of "${this.layer}" that is open`, position, this.options);
  }

  /** A taut way bends only at a corner, or where the cost changes. */
  private async describe(corridor: Corridor, from: Position, to: Position): Promise<Route> {
    const { legs } = corridor;
    const grid = new Grid(this.dataset.resolution);
    const toWorld = (at: Position): number[] =>
      at.map((value, i) => grid.fromCells(Math.round(grid.toCells(value / this.units[i]))));
    const moving = legs.flatMap((leg, i) =>
      distance(corridor.bendOf(i - 1), corridor.bendOf(i)) > 0 ? { ...leg.triangle.ground, i } : [],
    );
    const pieces = moving.filter(({ weight, i }, n) => weight !== moving[n + 1]?.weight || corridor.cornerAt(i));
    const coordinates = [from, ...pieces.slice(0, -1).map(({ i }) => toWorld(corridor.bendOf(i))), to];
    const lines = pieces.map((_, n) =>
      JSON.stringify({ type: "LineString", coordinates: coordinates.slice(n, n + 2) }),
    );
    const lengths = await askList<number>(this.session, `SELECT length_of(${LINE}) FROM unnest($1::text[]) line`, [
      lines,
      this.dataset.srid,
    ]);
    return {
      type: "Feature",
      geometry: { type: "LineString", coordinates },
      properties: {
        length: lengths.reduce((sum, length) => sum + length, 0),
        cost: lengths.reduce((sum, length, n) => sum + length * pieces[n].weight, 0),
        features: moving.map(({ feature }) => feature).filter((name, n, all) => name !== all[n - 1]),
        offsets: [0, 0],
      },
    };
  }
}
