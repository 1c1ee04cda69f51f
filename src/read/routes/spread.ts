/** What it costs to get from one position to any in the open cells round it. The search runs over samples of what cells share. */

import { append } from "../../geometry/multimap.js";
import { bodyOf } from "../../geometry/space/body.js";
import { between, box3Of, distance, type Vec } from "../../geometry/space/vector.js";
import { readHexWkb } from "../../geometry/wkb.js";
import { triangulate } from "../../kernel/space/triangulate.js";
import { TopostoreError } from "../../problems/problem.js";
import { ask, hex } from "../relations/ask.js";
import type { Chart } from "./chart.js";
import type { Cell, OpenCells, Place } from "./open-cells.js";
import type { Room } from "./room.js";
import { type Leave, START, search } from "./search.js";
import { distanceToBox, piecesOf, type Simplex } from "./simplices.js";

/** A position that is reached, and how much further one gets from there in its cell. */
export interface Ball {
  at: Vec;
  radius: number;
}

/** A cell that is reached, at least in part. */
export interface Visited {
  key: string;
  room: Room;
  /** The largest first. */
  balls: Ball[];
}

/** So many samples lie on the way from the start to the rim, by the dimension of the cells. */
const SAMPLES = { 2: 32, 3: 5 };
const MOST_ON_SIDE = 64;
const MOST_STOPS = 500_000;

export class Spread {
  readonly visited: Visited[] = [];
  private readonly stops: Place[] = [];
  /** By cell. */
  private readonly stopsIn = new Map<number, number[]>();
  private readonly hinged = new Set<number>();
  private spacing = Infinity;

  /** Nothing is reached that is further from the start than `radius`. */
  private constructor(
    private readonly open: OpenCells,
    private readonly start: Place,
    private readonly within: number,
    private readonly radius: number,
  ) {}

  get chart(): Chart {
    return this.open.space.chart;
  }

  get dim(): 2 | 3 {
    return this.open.space.dim;
  }

  /** Undefined if no cell is open. */
  static async from(open: OpenCells, from: Vec, within: number): Promise<Spread | undefined> {
    const start = await open.placeOf(from);
    if (!start) return undefined;
    const lightest = [...open.cells.values()].reduce((least, { price }) => Math.min(least, price), Infinity);
    const spread = new Spread(open, start, within, lightest > 0 ? within / lightest : Infinity);
    if (spread.radius === 0) return spread;
    await spread.sample(await open.near(start, spread.radius));
    spread.search();
    return spread;
  }

  private async sample(ids: number[]): Promise<void> {
    const { open, start, dim } = this;
    await open.readRooms(ids);
    const [source, values] = open.gatesOf(ids);
    const shared = await ask<{ cells: number[]; shape: string }>(
      open.space.session,
      `SELECT cells, ${hex("geom")} AS shape FROM ${source}, _shape(${dim - 1}, id) ORDER BY id`,
      values,
    );
    const gates = shared.map(({ cells, shape }) => ({ cells, simplices: simplicesOf(shape, open.space.chart) }));
    const corners = gates.flatMap(({ simplices }) => simplices.flat());
    const box = box3Of([...corners, ...start.cells.flatMap((id) => open.roomOf(id)?.facets.flat(2) ?? [])]);
    const extent = distance([box[0], box[1], box[2]], [box[3], box[4], box[5]]);
    // Where all cells had the start's price, the rim would be this far away.
    const usual = this.within / (open.cells.get(start.cells[0])?.price ?? 0) || Infinity;
    this.spacing = Math.min(extent, Math.max(usual, this.radius / 2)) / SAMPLES[dim];
    for (const { cells, simplices } of gates) for (const simplex of simplices) this.addStops(simplex, cells);
  }

  /** Even a short side gets several, since a way through its middle would zigzag. */
  private addStops(simplex: Simplex, cells: number[]): void {
    const length = distance(simplex[0], simplex[1]);
    const spacing = Math.max(this.spacing, Math.min(length, this.radius) / MOST_ON_SIDE);
    const most = simplex.length === 2 ? Math.min(spacing, length / 3) : spacing;
    const isNear = (piece: Simplex): boolean => distanceToBox(this.start.at, box3Of(piece)) <= this.radius;
    for (const [a, b, c] of piecesOf(simplex, most, isNear)) {
      const middle = between(a, b, 0.5);
      this.addStop({ at: c ? between(middle, c, 1 / 3) : middle, cells });
    }
  }

  private addStop(stop: Place): void {
    const s = this.stops.push(stop) - 1;
    for (const id of stop.cells) append(this.stopsIn, id, s);
    if (s < MOST_STOPS) return;
    throw new TopostoreError("limit-exceeded", `the search has passed ${MOST_STOPS.toLocaleString("en-US")} points`, {
      hint: "Ask for a lower cost, or use a layer with fewer faces.",
    });
  }

  /** The hinges of a cell become stops when the search first comes to it. */
  private enter(id: number): (Cell & { room: Room }) | undefined {
    const [cell, room] = [this.open.cells.get(id), this.open.roomOf(id)];
    if (!cell || !room) return undefined;
    for (const [a, b] of this.hinged.has(id) ? [] : room.hinges) {
      for (const at of new Set([a, b])) this.addStop({ at, cells: [id] });
      if (a !== b) this.addStops([a, b], [id]);
    }
    this.hinged.add(id);
    return { ...cell, room };
  }

  private search(): void {
    const { stops, within } = this;
    const best: number[] = [];
    /** By stop, the cell through which it is best reached. */
    const through: number[] = [];
    const visited = new Map<number, Visited>();
    const leave: Leave<null> = (vertex, visit) => {
      const [{ at, cells }, spent] = vertex === START ? [this.start, 0] : [stops[vertex], best[vertex]];
      for (const { id, key, price, room } of cells.flatMap((cell) => this.enter(cell) ?? [])) {
        // In a convex cell, no way is shorter for touching a wall.
        if (through[vertex] === id && room.isConvex) continue;
        const own = visited.get(id) ?? { key, room, balls: [] };
        own.balls.push({ at, radius: price > 0 ? (within - spent) / price : Infinity });
        visited.set(id, own);
        for (const s of this.stopsIn.get(id) ?? []) {
          const step = price * distance(at, stops[s].at);
          if (spent + step > within || spent + step >= (best[s] ?? Infinity) || !room.sees(at, stops[s].at)) continue;
          [best[s], through[s]] = [spent + step, id];
          visit(s, step, null);
        }
      }
    };
    search(leave, within);
    for (const one of visited.values()) this.visited.push(one);
  }
}

/** The segments of an edge, or the triangles of a face. */
function simplicesOf(wkb: string, chart: Chart): Simplex[] {
  const shape = readHexWkb(wkb)?.shape;
  if (!shape) return [];
  const { lines, facets } = chart.bodyInto(bodyOf(shape, false));
  return [...lines.flatMap((line) => line.slice(1).map((b, i) => [line[i], b])), ...facets.flatMap(triangulate)];
}
