/**
 * Routes along the lines of a layer. A search reads only a window round its start, and starts again in a wider one if it
 * comes to the rim. So it takes the same steps as on the whole graph.
 */

import type { Geometry } from "../../geometry/geojson.js";
import type { Position } from "../../geometry/shape.js";
import { ask, askList, fromHex, hex } from "../relations/ask.js";
import { type Arc, type Foot, LineGraph, type Lines, type Mark } from "./graph.js";
import { noRoute, type Route } from "./options.js";
import { type Arrival, GOAL, type Leave, START, search, wayToGoal } from "./search.js";

type Arrivals = Map<number, Arrival<Stretch>>;

interface Stretch {
  arc: Arc;
  from: Mark;
  to: Mark;
}

const TAIL: Mark = { along: 0, share: 0 };
const HEAD: Mark = { along: 1, share: 1 };

/** From one window's side to the next one's. */
const GROWTH = 3;
/** The first window reaches so many times as far as the goal is, since few ways are straight. */
const DETOUR = 1.5;

/** How far it is from a position to a few dozen nodes. */
const SPACING = `
  SELECT coalesce(max(distance), 0) FROM (SELECT geom <-> ST_SetSRID(ST_Point($1, $2), $3) AS distance FROM node ORDER BY 1 LIMIT 48) nearest`;

const PIECES = `
  SELECT n, ST_LineSubstring(CASE WHEN s.id > 0 THEN geom ELSE ST_Reverse(geom) END, a, b) AS geom,
    (b - a) * (curves ->> 'extraLength')::float8 AS extra
  FROM unnest($1::bigint[], $2::float8[], $3::float8[]) WITH ORDINALITY s (id, a, b, n) JOIN edge ON edge.id = abs(s.id) WHERE a < b`;

/** The hull of points a hundredth of the extent apart, widened by just over half of that, holds all of the lines. */
const CONTOUR = `
  SELECT ST_Multi(ST_ForcePolygonCCW(ST_Buffer(ST_ConcaveHull(ST_Points(ST_Segmentize(geom, size / 100)), 0.1), size / 180, 2)))
  FROM (SELECT ST_Collect(geom) AS geom FROM piece) lines, greatest(ST_XMax(geom) - ST_XMin(geom), ST_YMax(geom) - ST_YMin(geom)) size`;

export class LineNetwork {
  /** The widest that has been needed. */
  private graph: LineGraph | undefined;

  constructor(private readonly lines: Lines) {}

  async route(from: Position, to: Position): Promise<Route> {
    const { layer, options } = this.lines;
    const { feet, arrivals } = await this.explore([from, to], (leave, [start, goal]) =>
      String(start.at) === String(goal.at) ? new Map() : search(leave),
    );
    const [start, goal] = feet;
    const way = wayToGoal(arrivals);
    if (way.length === 0 && String(start.at) !== String(goal.at))
      throw noRoute(`there is no route on "${layer}" from (${from.join(", ")}) to (${to.join(", ")})`, to, options);
    const stretches = way.map(({ via }) => via);
    const { geometry, length } = await this.draw("SELECT ST_MakeLine(geom ORDER BY n) FROM piece", stretches);
    const keys = stretches.map(({ arc }) => arc.key).filter((key, i, all) => key !== all[i - 1]);
    return {
      type: "Feature",
      geometry: geometry === null ? { type: "LineString", coordinates: [start.at, goal.at] } : fromHex(geometry),
      properties: {
        length: length ?? 0,
        cost: way.at(-1)?.cost ?? 0,
        features: keys.map((key) => `${layer}/${key}`),
        offsets: [start.offset, goal.offset],
      },
    };
  }

  async reach(from: Position, within: number, asLines: boolean): Promise<Geometry> {
    const { leave, arrivals } = await this.explore([from], (ways) => search(ways, within));
    const stretches: Stretch[] = [];
    const spent = [...arrivals].map(([vertex, { cost }]) => [vertex, cost]);
    for (const [vertex, cost] of [[START, 0], ...spent]) {
      leave(vertex, (_to, price, { arc, from: mark }) => {
        const along = cost + price <= within ? 1 : mark.along + ((1 - mark.along) * (within - cost)) / price;
        stretches.push({ arc, from: mark, to: { along, share: along } });
      });
    }
    const lines = "SELECT ST_Multi(ST_LineMerge(ST_Collect(geom))) FROM piece";
    const { geometry } = await this.draw(asLines ? lines : CONTOUR, withoutRepeats(stretches));
    return geometry === null
      ? { type: asLines ? "MultiLineString" : "MultiPolygon", coordinates: [] }
      : fromHex(geometry);
  }

  /** Runs a search from the first position, towards the second if there is one, in windows until one is wide enough. */
  private async explore(
    positions: Position[],
    run: (leave: Leave<Stretch>, feet: Foot[]) => Arrivals,
  ): Promise<{ feet: Foot[]; leave: Leave<Stretch>; arrivals: Arrivals }> {
    const [centre] = positions;
    this.graph ??= await LineGraph.load(this.lines, { centre, radius: await this.firstRadius(positions) });
    for (;;) {
      const { graph } = this;
      const feet: Foot[] = [];
      for (const position of positions) feet.push(...[(await graph.footOf(position)) ?? []].flat());
      let isSure = feet.length === positions.length;
      const leave = waysOn(graph, feet[0], feet[1]);
      const guarded: Leave<Stretch> = (vertex, visit) =>
        leave(vertex, (to, cost, stretch) => {
          isSure &&= graph.isSure(stretch.arc);
          if (isSure) visit(to, cost, stretch);
        });
      const arrivals = isSure ? run(guarded, feet) : undefined;
      if (arrivals && isSure) return { feet, leave, arrivals };
      if (!graph.window)
        throw noRoute(`layer "${this.lines.layer}" has no line that is open`, centre, this.lines.options);
      this.graph = await LineGraph.load(this.lines, { centre, radius: GROWTH * graph.window.radius });
    }
  }

  private async firstRadius([from, to = from]: Position[]): Promise<number> {
    const [spacing] = await askList<number>(this.lines.session, SPACING, [...from, this.lines.srid]);
    return DETOUR * Math.hypot(to[0] - from[0], to[1] - from[1]) + spacing || 1;
  }

  private async draw(query: string, stretches: Stretch[]): Promise<{ geometry: string | null; length: number | null }> {
    const [drawn] = await ask<{ geometry: string | null; length: number | null }>(
      this.lines.session,
      `WITH piece AS (${PIECES}) SELECT ${hex("geom")} AS geometry, CASE ST_Dimension(geom) WHEN 1 THEN length_of(geom) + (SELECT coalesce(sum(extra), 0) FROM piece) END AS length FROM (${query}) whole (geom)`,
      [
        stretches.map(({ arc }) => arc.edge),
        stretches.map(({ from }) => from.along),
        stretches.map(({ to }) => to.along),
      ],
    );
    return drawn;
  }
}

/** A position on a node is on every level there. */
function waysOn({ arcs, leaving }: LineGraph, start: Foot, goal?: Foot): Leave<Stretch> {
  const markOn = (arc: Arc, foot: Foot | undefined, node: number, end: Mark): Mark | undefined => {
    if (!foot || foot.node !== null) return foot?.node === node ? end : undefined;
    if (Math.abs(arc.edge) !== foot.edge) return undefined;
    return arc.edge > 0 ? foot : { along: 1 - foot.along, share: 1 - foot.share };
  };
  return (vertex, visit) => {
    for (const arc of vertex === START ? arcs : (leaving.get(vertex) ?? [])) {
      const from = vertex === START ? markOn(arc, start, arc.tailNode, TAIL) : TAIL;
      if (!from) continue;
      const to = markOn(arc, goal, arc.headNode, HEAD);
      if (to && to.along >= from.along) visit(GOAL, arc.cost * Math.max(0, to.share - from.share), { arc, from, to });
      visit(arc.head, arc.cost * (1 - from.share), { arc, from, to: HEAD });
    }
  };
}

/** Joins what is reached of each edge, from either end, into stretches that do not overlap. */
function withoutRepeats(stretches: Stretch[]): Stretch[] {
  const turned = ({ along }: Mark): Mark => ({ along: 1 - along, share: 1 - along });
  const forwards = stretches
    .map(({ arc, from, to }) =>
      arc.edge > 0 ? { arc, from, to } : { arc: { ...arc, edge: -arc.edge }, from: turned(to), to: turned(from) },
    )
    .sort((a, b) => a.arc.edge - b.arc.edge || a.from.along - b.from.along);
  const joined: Stretch[] = [];
  for (const stretch of forwards) {
    const last = joined.at(-1);
    if (last?.arc.edge !== stretch.arc.edge || last.to.along < stretch.from.along) joined.push(stretch);
    else if (last.to.along < stretch.to.along) last.to = stretch.to;
  }
  return joined;
}
