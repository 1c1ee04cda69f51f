/** Routes along the lines of a layer, on the graph that `network` gives in SQL. */

import { networkArguments } from "../../catalog/networks.js";
import type { Session } from "../../db/session.js";
import type { Geometry } from "../../geometry/geojson.js";
import type { Position } from "../../geometry/shape.js";
import type { NetworkOptions } from "../../requests/options/reads.js";
import { ask, askList, fromHex, hex } from "../relations/ask.js";
import { noRoute, type Route } from "./options.js";
import { GOAL, type Leave, START, search, wayToGoal } from "./search.js";

/** One open way along one edge. */
interface Arc {
  tail: number;
  head: number;
  tailNode: number;
  headNode: number;
  edge: number;
  cost: number;
  key: string;
}

/** A place on an edge: how far along it in the plane, and as a share of its length. */
interface Mark {
  along: number;
  share: number;
}

interface Foot extends Mark {
  edge: number;
  node: number | null;
  at: Position;
  offset: number;
}

interface Stretch {
  arc: Arc;
  from: Mark;
  to: Mark;
}

type Row = [
  source: number,
  target: number,
  cost: number,
  back: number,
  key: string,
  edge: number,
  tail: number,
  head: number,
];

const TAIL: Mark = { along: 0, share: 0 };
const HEAD: Mark = { along: 1, share: 1 };

/** What is nearest in degrees may not be so on the ground, so several are compared. */
const FOOT = `
  SELECT e.id AS edge, along, ARRAY[ST_X(foot), ST_Y(foot)] AS at, length_of(ST_MakeLine(p, foot)) AS offset,
    CASE WHEN along = 0 THEN start_node WHEN along = 1 THEN end_node END AS node,
    length_of(ST_LineSubstring(geom, 0, along)) / length_of(geom) AS share
  FROM ST_SetSRID(ST_Point($1, $2), $3) p, LATERAL (
    SELECT * FROM edge WHERE id + 0 IN (SELECT unnest($4::bigint[])) ORDER BY geom <-> p LIMIT 16) e,
    ST_ClosestPoint(geom, p) foot, LATERAL (SELECT CASE
      WHEN foot = ST_StartPoint(geom) THEN 0 WHEN foot = ST_EndPoint(geom) THEN 1 ELSE ST_LineLocatePoint(geom, p) END AS along) a
  ORDER BY 4, 1 LIMIT 1`;

const PIECES = `
  SELECT n, ST_LineSubstring(CASE WHEN s.id > 0 THEN geom ELSE ST_Reverse(geom) END, a, b) AS geom,
    (b - a) * (curves ->> 'extraLength')::float8 AS extra
  FROM unnest($1::bigint[], $2::float8[], $3::float8[]) WITH ORDINALITY s (id, a, b, n) JOIN edge ON edge.id = abs(s.id) WHERE a < b`;

/** The hull of points a hundredth of the extent apart, widened by just over half of that, holds all of the lines. */
const CONTOUR = `
  SELECT ST_Multi(ST_ForcePolygonCCW(ST_Buffer(ST_ConcaveHull(ST_Points(ST_Segmentize(geom, size / 100)), 0.1), size / 180, 2)))
  FROM (SELECT ST_Collect(geom) AS geom FROM piece) lines, greatest(ST_XMax(geom) - ST_XMin(geom), ST_YMax(geom) - ST_YMin(geom)) size`;

export class LineNetwork {
  private readonly leaving = new Map<number, Arc[]>();

  private constructor(
    private readonly session: Session,
    private readonly srid: number,
    private readonly layer: string,
    private readonly options: NetworkOptions,
    private readonly arcs: Arc[],
  ) {
    for (const arc of arcs) this.leaving.get(arc.tail)?.push(arc) ?? this.leaving.set(arc.tail, [arc]);
  }

  static async load(session: Session, srid: number, layer: string, options: NetworkOptions): Promise<LineNetwork> {
    const [rows] = await askList<Row[] | null>(
      session,
      `SELECT json_agg(json_build_array(source, target, cost, reverse_cost, key, directed_edge, source_node, target_node))
       FROM network($1, $2, $3, $4, $5, $6, $7)`,
      networkArguments(layer, options),
    );
    const arcs = (rows ?? []).flatMap(([tail, head, cost, back, key, edge, tailNode, headNode]): Arc[] => [
      { tail, head, tailNode, headNode, edge, cost, key },
      { tail: head, head: tail, tailNode: headNode, headNode: tailNode, edge: -edge, cost: back, key },
    ]);
    return new LineNetwork(
      session,
      srid,
      layer,
      options,
      arcs.filter(({ cost }) => cost >= 0),
    );
  }

  async route(from: Position, to: Position): Promise<Route> {
    const [start, goal] = [await this.footOf(from), await this.footOf(to)];
    const isThere = String(start.at) === String(goal.at);
    const way = isThere ? [] : wayToGoal(search(this.ways(start, goal)));
    if (way.length === 0 && !isThere)
      throw noRoute(
        `there is no route on "${this.layer}" from (${from.join(", ")}) to (${to.join(", ")})`,
        to,
        this.options,
      );
    const stretches = way.map(({ via }) => via);
    const { geometry, length } = await this.draw("SELECT ST_MakeLine(geom ORDER BY n) FROM piece", stretches);
    const keys = stretches.map(({ arc }) => arc.key).filter((key, i, all) => key !== all[i - 1]);
    return {
      type: "Feature",
      geometry: geometry === null ? { type: "LineString", coordinates: [start.at, goal.at] } : fromHex(geometry),
      properties: {
        length: length ?? 0,
        cost: way.at(-1)?.cost ?? 0,
        features: keys.map((key) => `${this.layer}/${key}`),
        offsets: [start.offset, goal.offset],
      },
    };
  }

  async reach(from: Position, within: number, asLines: boolean): Promise<Geometry> {
    const leave = this.ways(await this.footOf(from));
    const stretches: Stretch[] = [];
    const spent = [...search(leave, within)].map(([vertex, { cost }]) => [vertex, cost]);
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

  /** A position on a node is on every level there. */
  private ways(start: Foot, goal?: Foot): Leave<Stretch> {
    const markOn = (arc: Arc, foot: Foot | undefined, node: number, end: Mark): Mark | undefined => {
      if (!foot || foot.node !== null) return foot?.node === node ? end : undefined;
      if (Math.abs(arc.edge) !== foot.edge) return undefined;
      return arc.edge > 0 ? foot : { along: 1 - foot.along, share: 1 - foot.share };
    };
    return (vertex, visit) => {
      for (const arc of vertex === START ? this.arcs : (this.leaving.get(vertex) ?? [])) {
        const from = vertex === START ? markOn(arc, start, arc.tailNode, TAIL) : TAIL;
        if (!from) continue;
        const to = markOn(arc, goal, arc.headNode, HEAD);
        if (to && to.along >= from.along) visit(GOAL, arc.cost * Math.max(0, to.share - from.share), { arc, from, to });
        visit(arc.head, arc.cost * (1 - from.share), { arc, from, to: HEAD });
      }
    };
  }

  /** The nearest place on a line that is open. */
  private async footOf(position: Position): Promise<Foot> {
    const open = [...new Set(this.arcs.map(({ edge }) => Math.abs(edge)))];
    const [foot] = await ask<Foot>(this.session, FOOT, [...position, this.srid, open]);
    if (foot) return foot;
    throw noRoute(`layer "${this.layer}" has no line that is open`, position, this.options);
  }

  private async draw(query: string, stretches: Stretch[]): Promise<{ geometry: string | null; length: number | null }> {
    const [drawn] = await ask<{ geometry: string | null; length: number | null }>(
      this.session,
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
