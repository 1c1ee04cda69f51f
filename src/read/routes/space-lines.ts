/** Routes and reach along the lines of a layer in a 3D dataset. */

import type { Session } from "../../db/session.js";
import { positions } from "../../geometry/shape.js";
import { between, distance, nearestOn, type Vec, VecTable } from "../../geometry/space/vector.js";
import { readHexWkb } from "../../geometry/wkb.js";
import type { NetworkOptions } from "../../requests/options/reads.js";
import { ask, hex } from "../relations/ask.js";
import type { Leg, Way } from "./cells.js";
import type { Chart } from "./chart.js";
import type { Reached } from "./options.js";
import { GOAL, type Leave, START, search, wayToGoal } from "./search.js";

/** `rate` is the cost of a unit of length. `way` is 1 if it is open only from a to b, and -1 if only back. */
interface Segment {
  key: string;
  rate: number;
  way: number;
  a: Vec;
  b: Vec;
}

/** An edge that an avoided feature holds, other than on the boundary of a solid or a surface, is closed. */
const EDGES = `
  SELECT * FROM (
    SELECT key, price * _factor(1, e.id, $6) AS rate, direction * _way($1 || '/' || key, $4, properties ->> $4) AS way, ${hex("e.geom")} AS line
    FROM (
      SELECT id, key, properties, CASE WHEN $2::text IS NULL THEN 1
        ELSE _cost(layer || '/' || key, $2, properties ->> $2) / CASE WHEN $5 THEN 1 ELSE nullif(length_of(geom), 0) END END AS price
      FROM feature WHERE layer = $1 AND id <> ALL ($3::bigint[]) OFFSET 0) f
    JOIN feature_edge l ON l.feature = f.id JOIN edge e ON e.id = l.edge
    WHERE price IS NOT NULL
      AND e.id NOT IN (SELECT c.id FROM feature o, _cells(-1, o.id) c WHERE o.id = ANY ($3) AND o.layer <> $1 AND (c.dim, c.place) = (1, 0))
    ORDER BY l.feature, part, position OFFSET 0) priced
  WHERE rate IS NOT NULL`;

export class SpaceLines {
  private constructor(
    private readonly chart: Chart,
    private readonly table: VecTable,
    private segments: Segment[],
  ) {}

  static async load(
    session: Session,
    chart: Chart,
    layer: string,
    avoided: number[],
    options: NetworkOptions,
  ): Promise<SpaceLines> {
    const { cost = null, oneway = null, perLength = false, factors = [] } = options;
    const values = [layer, cost, avoided, oneway, perLength, factors];
    const rows = await ask<Omit<Segment, "a" | "b"> & { line: string }>(session, EDGES, values);
    const table = new VecTable();
    const segments = rows.flatMap(({ line, ...row }) => {
      const path = positions(readHexWkb(line)?.shape.lines[0] ?? []).map((at) => table.shared(chart.into(at)));
      return path.slice(1).map((b, i) => ({ ...row, a: path[i], b }));
    });
    return new SpaceLines(chart, table, segments);
  }

  route(ends: Vec[]): Way {
    if (this.segments.length === 0) return { feet: [], legs: [], cost: 0 };
    const feet = ends.map((end) => this.cutNear(end));
    const way = wayToGoal(search(this.ways(feet[0], feet[1])));
    return { feet, legs: way.map(({ via }) => via), cost: way.at(-1)?.cost ?? 0 };
  }

  /** Exactly the stretches that are reached. Undefined if no line is open. */
  reach(from: Vec, within: number): Reached | undefined {
    if (this.segments.length === 0) return undefined;
    const start = this.cutNear(from);
    const arrivals = search(this.ways(start), within);
    const left = (at: Vec): number =>
      within - (at === start ? 0 : (arrivals.get(this.table.add(at))?.cost ?? Infinity));
    // Lines that run together have one stretch, which goes as far as the cheapest of them does.
    const shares = new Map<string, { a: Vec; b: Vec; fromA: number; fromB: number }>();
    const keys: string[] = [];
    for (const { key, rate, way, a, b } of this.segments) {
      const price = rate * this.chart.distance(a, b);
      const share = (end: Vec): number => (left(end) >= price ? 1 : Math.max(0, left(end)) / price || 0);
      const [fromA, fromB] = [way >= 0 ? share(a) : 0, way <= 0 ? share(b) : 0];
      if (fromA + fromB === 0) continue;
      const name = `${this.table.add(a)} ${this.table.add(b)}`;
      const known = shares.get(name) ?? { fromA: 0, fromB: 0 };
      shares.set(name, { a, b, fromA: Math.max(fromA, known.fromA), fromB: Math.max(fromB, known.fromB) });
      keys.push(key);
    }
    const lines: Vec[][] = [];
    const add = (a: Vec, b: Vec): unknown => (lines.at(-1)?.at(-1) === a ? lines.at(-1)?.push(b) : lines.push([a, b]));
    for (const { a, b, fromA, fromB } of shares.values()) {
      const isWhole = fromA + fromB >= 1;
      if (isWhole || fromA > 0) add(a, isWhole ? b : between(a, b, fromA));
      if (!isWhole && fromB > 0) add(between(b, a, fromB), b);
    }
    return {
      keys,
      geometry: {
        type: "MultiLineString",
        coordinates: lines.map((line) => line.map((at) => [...this.chart.outOf(at)])),
      },
    };
  }

  /** Makes a vertex of the nearest place on a line. */
  private cutNear(end: Vec): Vec {
    const offset = ({ a, b }: Pick<Segment, "a" | "b">): number => distance(nearestOn(a, b, end), end);
    const { a, b } = this.segments.reduce((best, segment) => (offset(segment) < offset(best) ? segment : best));
    const foot = offset({ a: b, b }) <= offset({ a, b }) ? b : this.table.shared(nearestOn(a, b, end));
    if (foot === a || foot === b) return foot;
    const halves = (one: Segment): Segment[] => [
      { ...one, b: foot },
      { ...one, a: foot },
    ];
    this.segments = this.segments.flatMap((one) => (one.a === a && one.b === b ? halves(one) : one));
    return foot;
  }

  private ways(start: Vec, goal?: Vec): Leave<Leg> {
    const { table } = this;
    const leaving = table.items.map((): (Leg & { rate: number })[] => []);
    for (const { a, b, key, rate, way } of this.segments) {
      if (way >= 0) leaving[table.add(a)].push({ key, rate, to: b });
      if (way <= 0) leaving[table.add(b)].push({ key, rate, to: a });
    }
    return (vertex, visit) => {
      const at = vertex === START ? start : table.items[vertex];
      if (at === goal) visit(GOAL, 0, { key: "", to: at });
      for (const leg of leaving[table.add(at)])
        visit(table.add(leg.to), leg.rate * this.chart.distance(at, leg.to), leg);
    };
  }
}
