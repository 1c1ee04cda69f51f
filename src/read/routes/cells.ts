/**
 * Routes from cell to cell, through the middles of what they share. A cell is a solid or a face.
 *
 * The search first takes every cell for convex. Where the way then leaves one, it is searched again with that cell's hinges.
 */
import { between, distance, shareAlong, type Vec } from "../../geometry/space/vector.js";
import { TopostoreError } from "../../problems/problem.js";
import { ask } from "../relations/ask.js";
import { type Cell, type OpenCells, type Place, xyz } from "./open-cells.js";
import type { Hinge } from "./room.js";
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

interface Stop extends Place {
  hinge?: Hinge;
}

type Move = Leg & { cell: number; price: number; hinge?: Hinge };

/** The lines between all of them may have to be tested. */
const MOST_HINGES = 500;
const MOST_SWEEPS = 100;

export class CellRouter {
  private readonly open: Map<number, Cell & { stops: number[] }>;
  /** The gates between cells, and then the points on hinges. */
  private stops: Stop[] = [];
  /** The cells that a way has been found to leave. */
  private readonly crooked = new Set<number>();

  constructor(private readonly ground: OpenCells) {
    this.open = new Map([...ground.cells].map(([id, cell]) => [id, { ...cell, stops: [] }]));
  }

  async route(ends: Vec[]): Promise<Way> {
    this.stops = (await this.readGates()).map((gate) => ({ ...gate, at: this.ground.space.chart.into(gate.at) }));
    const places = [await this.ground.placeOf(ends[0]), await this.ground.placeOf(ends[1])].flatMap((one) => one ?? []);
    const feet = places.map(({ at }) => at);
    if (places.length < 2) return { feet, legs: [], cost: 0 };
    for (const [s, { cells }] of this.stops.entries()) for (const id of cells) this.open.get(id)?.stops.push(s);
    for (const id of places[1].cells) this.open.get(id)?.stops.push(GOAL);
    for (;;) {
      const legs = wayToGoal(search(this.leaving(places))).map(({ via }) => via);
      const from = (i: number): Vec => legs[i - 1]?.to ?? feet[0];
      await this.ground.readRooms(legs.map(({ cell }) => cell));
      const astray = legs.filter(({ cell, to }, i) => !this.ground.roomOf(cell)?.holds(from(i), to));
      for (const { cell } of astray) this.addHinges(cell);
      if (astray.length > 0) continue;
      this.tighten(feet[0], legs);
      return {
        feet,
        legs,
        cost: legs.reduce((sum, { price, to }, i) => sum + price * this.ground.space.chart.distance(from(i), to), 0),
      };
    }
  }

  private leaving([start, goal]: Stop[]): Leave<Move> {
    return (vertex, visit) => {
      const here = this.stops[vertex] ?? start;
      for (const { id, key, price, stops } of here.cells.flatMap((cell) => this.open.get(cell) ?? [])) {
        const room = this.crooked.has(id) ? this.ground.roomOf(id) : undefined;
        for (const s of stops) {
          const { at, hinge } = this.stops[s] ?? goal;
          if (!room || room.holds(here.at, at))
            visit(s, price * this.ground.space.chart.distance(here.at, at), { key, to: at, cell: id, price, hinge });
        }
      }
    };
  }

  private addHinges(id: number): void {
    const [cell, room] = [this.open.get(id), this.ground.roomOf(id)];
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
        const room = this.ground.roomOf(leg.cell);
        if (!leg.hinge || !room) continue;
        const [before, after] = [legs[i - 1]?.to ?? start, legs[i + 1].to];
        const best = bendOn(leg.hinge, before, after);
        if (distance(best, leg.to) <= this.ground.space.reach || !room.holds(before, best) || !room.holds(best, after))
          continue;
        leg.to = best;
        hasMoved = true;
      }
    }
  }

  private readGates(): Promise<Stop[]> {
    const { session, dim } = this.ground.space;
    const [shared, values] = this.ground.gatesOf(this.open.keys());
    return ask<Stop>(
      session,
      `SELECT ${xyz("p")} AS at, cells FROM ${shared},
       ${dim === 3 ? "LATERAL (SELECT point AS p FROM face WHERE face.id = shared.id) own" : "_point_in(1, id) p"} ORDER BY id`,
      values,
    );
  }
}

/** Unfolded about a hinge, the shortest way between two points is straight. */
function bendOn([a, b]: Hinge, before: Vec, after: Vec): Vec {
  const [from, to] = [before, after].map((at) => shareAlong(a, b, at));
  const [near, far] = [distance(before, between(a, b, from)), distance(after, between(a, b, to))];
  return between(a, b, Math.min(1, Math.max(0, from + ((to - from) * near) / (near + far || 1))));
}
