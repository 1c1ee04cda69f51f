/**
 * Routes from cell to cell, through the middles of what they share. A cell is a solid or a face.
 *
 * The search first takes every cell for convex. Where the way then leaves one, it is searched again with that cell's hinges.
 */
import type { Session } from "../../db/session.js";
import { bodyOf } from "../../geometry/space/body.js";
import { between, distance, shareAlong, type Vec } from "../../geometry/space/vector.js";
import { readHexWkb } from "../../geometry/wkb.js";
import { TopostoreError } from "../../problems/problem.js";
import { ask, askList, hex } from "../relations/ask.js";
import { type Hinge, Room } from "./room.js";
import { GOAL, type Leave, search, wayToGoal } from "./search.js";

/** A straight move, by the feature that it is in and the place that it ends at. */
export interface Leg {
  key: string;
  to: Vec;
}

export interface Way {
  /** Where it starts and ends. */
  feet: Vec[];
  /** None if there is no way. */
  legs: Leg[];
  cost: number;
}

export interface Cell {
  id: number;
  key: string;
  price: number;
}

interface Stop {
  at: Vec;
  cells: number[];
  hinge?: Hinge;
}

type Move = Leg & { cell: number; price: number; hinge?: Hinge };

/** The lines between all of them may have to be tested. */
const MOST_HINGES = 500;
const MOST_SWEEPS = 100;

const xyz = (point: string): string => `ARRAY[ST_X(${point}), ST_Y(${point}), ST_Z(${point})]`;

export class CellRouter {
  private readonly open: Map<number, Cell & { stops: number[] }>;
  /** The gates between cells, and then the points on hinges. */
  private stops: Stop[] = [];
  private readonly rooms = new Map<number, Room>();
  /** The cells that a way has been found to leave. */
  private readonly crooked = new Set<number>();

  /** Of cells with one id, the last counts. */
  constructor(
    private readonly session: Session,
    private readonly space: { dim: 2 | 3; srid: number; reach: number },
    cells: Cell[],
  ) {
    this.open = new Map(cells.map((cell) => [cell.id, { ...cell, stops: [] }]));
  }

  async route(ends: Vec[]): Promise<Way> {
    this.stops = await this.readGates();
    const places = [...(await this.placeOf(ends[0])), ...(await this.placeOf(ends[1]))];
    const feet = places.map(({ at }) => at);
    if (places.length < 2) return { feet, legs: [], cost: 0 };
    for (const [s, { cells }] of this.stops.entries()) for (const id of cells) this.open.get(id)?.stops.push(s);
    for (const id of places[1].cells) this.open.get(id)?.stops.push(GOAL);
    for (;;) {
      const legs = wayToGoal(search(this.leaving(places))).map(({ via }) => via);
      const from = (i: number): Vec => legs[i - 1]?.to ?? feet[0];
      await this.readRooms(legs.map(({ cell }) => cell));
      const astray = legs.filter(({ cell, to }, i) => !this.rooms.get(cell)?.holds(from(i), to));
      for (const { cell } of astray) this.addHinges(cell);
      if (astray.length > 0) continue;
      this.tighten(feet[0], legs);
      return { feet, legs, cost: legs.reduce((sum, { price, to }, i) => sum + price * distance(from(i), to), 0) };
    }
  }

  private leaving([start, goal]: Stop[]): Leave<Move> {
    return (vertex, visit) => {
      const here = this.stops[vertex] ?? start;
      for (const { id, key, price, stops } of here.cells.flatMap((cell) => this.open.get(cell) ?? [])) {
        const room = this.crooked.has(id) ? this.rooms.get(id) : undefined;
        for (const s of stops) {
          const { at, hinge } = this.stops[s] ?? goal;
          if (!room || room.holds(here.at, at))
            visit(s, price * distance(here.at, at), { key, to: at, cell: id, price, hinge });
        }
      }
    };
  }

  private addHinges(id: number): void {
    const [cell, room] = [this.open.get(id), this.rooms.get(id)];
    if (!cell || !room || this.crooked.has(id)) return;
    if (room.hinges.length > MOST_HINGES) {
      const message = `a route would have to bend within "${cell.key}", which has more than ${MOST_HINGES} concave edges`;
      throw new TopostoreError("limit-exceeded", message, { hint: "Store it in parts, or pass it to --avoid." });
    }
    this.crooked.add(id);
    const add = (at: Vec, hinge?: Hinge): number => cell.stops.push(this.stops.push({ at, cells: [id], hinge }) - 1);
    for (const [at, hinge] of new Map(room.hinges.flatMap((one) => one.map((end) => [end, one])))) add(at, hinge);
    for (const hinge of room.hinges) if (hinge[0] !== hinge[1]) add(between(hinge[0], hinge[1], 0.5), hinge);
  }

  /** Slides each bend along its hinge to where the way is shortest, if that stays inside. */
  private tighten(start: Vec, legs: Move[]): void {
    for (let [sweep, hasMoved] = [0, true]; hasMoved && sweep < MOST_SWEEPS; sweep++) {
      hasMoved = false;
      for (const [i, leg] of legs.entries()) {
        const room = this.rooms.get(leg.cell);
        if (!leg.hinge || !room) continue;
        const [before, after] = [legs[i - 1]?.to ?? start, legs[i + 1].to];
        const best = bendOn(leg.hinge, before, after);
        if (distance(best, leg.to) <= this.space.reach || !room.holds(before, best) || !room.holds(best, after))
          continue;
        leg.to = best;
        hasMoved = true;
      }
    }
  }

  private readGates(): Promise<Stop[]> {
    const { dim } = this.space;
    return ask<Stop>(
      this.session,
      `SELECT ${xyz("p")} AS at, cells FROM (
         SELECT b.id, array_agg(DISTINCT c) AS cells FROM unnest($1::bigint[]) c, _below(${dim}, c) b GROUP BY 1 HAVING min(c) <> max(c)) shared,
       ${dim === 3 ? "LATERAL (SELECT point AS p FROM face WHERE face.id = shared.id) own" : "_point_in(1, id) p"} ORDER BY id`,
      [[...this.open.keys()]],
    );
  }

  /** A position in an open cell, or else the nearest point of one, if there is any. */
  private async placeOf(end: Vec): Promise<Stop[]> {
    const { session, open } = this;
    const { dim, srid } = this.space;
    const [inside] = dim === 3 ? await askList<number>(session, "SELECT solid_at($1, $2, $3)", [...end]) : [];
    if (open.has(inside)) return [{ at: end, cells: [inside] }];
    const faces =
      dim === 3
        ? "SELECT abs(id) AS id, array_agg(solid) AS cells FROM directed_face WHERE solid = ANY ($4) GROUP BY 1"
        : "SELECT id, ARRAY[id] AS cells FROM unnest($4::bigint[]) id";
    const nearest = `WITH own AS (SELECT face AS f, geom, point, cells, p FROM ST_PointZ($1, $2, $3, ${srid}) p, (${faces}) open JOIN face USING (id))
      SELECT ${xyz("foot")} AS at, cells FROM own, _foot(f, p) foot
      WHERE geom && ST_Expand(p, (SELECT min(ST_3DDistance(point, p)) FROM own)) ORDER BY ST_3DDistance(foot, p), (f).id LIMIT 1`;
    return ask<Stop>(session, nearest, [...end, [...open.keys()]]);
  }

  private async readRooms(ids: number[]): Promise<void> {
    const { dim, reach } = this.space;
    const rows = await ask<{ id: number; shape: string }>(
      this.session,
      `SELECT id, ${hex("geom")} AS shape FROM unnest($1::bigint[]) id, _shape(${dim}, id)`,
      [[...new Set(ids)].filter((id) => !this.rooms.has(id))],
    );
    for (const { id, shape } of rows) {
      const own = readHexWkb(shape)?.shape;
      if (own) this.rooms.set(id, new Room(bodyOf(own, false).facets, dim === 3, reach));
    }
  }
}

/** Unfolded about a hinge, the shortest way between two points is straight. */
function bendOn([a, b]: Hinge, before: Vec, after: Vec): Vec {
  const [from, to] = [before, after].map((at) => shareAlong(a, b, at));
  const [near, far] = [distance(before, between(a, b, from)), distance(after, between(a, b, to))];
  return between(a, b, Math.min(1, Math.max(0, from + ((to - from) * near) / (near + far || 1))));
}
