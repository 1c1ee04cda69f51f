/** The graph of a layer's lines, as `network` gives it in SQL: within a square window, or all of it. */

import { networkArguments, withFactors } from "../../catalog/networks.js";
import type { Session } from "../../db/session.js";
import { append } from "../../geometry/multimap.js";
import type { Position } from "../../geometry/shape.js";
import type { NetworkOptions } from "../../requests/options/reads.js";
import { ask, askList } from "../relations/ask.js";

/** One open way along one edge. */
export interface Arc {
  tail: number;
  head: number;
  tailNode: number;
  headNode: number;
  edge: number;
  cost: number;
  key: string;
}

/** A place on an edge: how far along it in the plane, and as a share of its length. */
export interface Mark {
  along: number;
  share: number;
}

export interface Foot extends Mark {
  edge: number;
  node: number | null;
  at: Position;
  offset: number;
}

export interface Lines {
  session: Session;
  srid: number;
  layer: string;
  options: NetworkOptions;
}

/** `radius` is half of a side. */
export interface Window {
  centre: Position;
  radius: number;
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

/** What is nearest in degrees may not be so on the ground, so several edges are compared. */
const CANDIDATES = 16;
/** A window with more than this share of a layer is not worth its while. */
const WORTHWHILE = 1 / 4;
const FAR = 1e30;

const FOOT = `
  SELECT e.id AS edge, along, ARRAY[ST_X(foot), ST_Y(foot)] AS at, length_of(ST_MakeLine(p, foot)) AS offset,
    CASE WHEN along = 0 THEN start_node WHEN along = 1 THEN end_node END AS node,
    length_of(ST_LineSubstring(geom, 0, along)) / length_of(geom) AS share,
    count(*) FILTER (WHERE geom <-> p < $5) OVER () AS candidates
  FROM ST_SetSRID(ST_Point($1, $2), $3) p, LATERAL (
    SELECT * FROM edge WHERE geom && ST_Expand(p, $5) AND id + 0 IN (SELECT unnest($4::bigint[])) ORDER BY geom <-> p LIMIT ${CANDIDATES}) e,
    ST_ClosestPoint(geom, p) foot, LATERAL (SELECT CASE
      WHEN foot = ST_StartPoint(geom) THEN 0 WHEN foot = ST_EndPoint(geom) THEN 1 ELSE ST_LineLocatePoint(geom, p) END AS along) a
  ORDER BY 4, 1 LIMIT 1`;

const SQUARE = "ST_Expand(ST_SetSRID(ST_Point($2, $3), $4), $5)";

/** The features in a window, or null if the layer has not many more. The index by key counts no further than that takes. */
const IN_WINDOW = `
  SELECT CASE WHEN EXISTS (
    SELECT FROM feature WHERE layer = $1 AND NOT ST_IsEmpty(geom) ORDER BY key OFFSET (SELECT cardinality(ids) * ${1 / WORTHWHILE}) LIMIT 1) THEN ids END
  FROM (SELECT ARRAY(SELECT id FROM feature WHERE layer = $1 AND geom && ${SQUARE}) OFFSET 0) inside (ids)`;

export class LineGraph {
  readonly arcs: Arc[];
  readonly leaving = new Map<number, Arc[]>();

  /** `inside` are the nodes in the window. Without a window, it is the whole graph. */
  private constructor(
    private readonly lines: Lines,
    rows: Row[],
    readonly window?: Window,
    private readonly inside?: Set<number>,
  ) {
    this.arcs = rows
      .flatMap(([tail, head, cost, back, key, edge, tailNode, headNode]): Arc[] => [
        { tail, head, tailNode, headNode, edge, cost, key },
        { tail: head, head: tail, tailNode: headNode, headNode: tailNode, edge: -edge, cost: back, key },
      ])
      .filter(({ cost }) => cost >= 0);
    for (const arc of this.arcs) append(this.leaving, arc.tail, arc);
  }

  /** It is the whole graph if the window has much of that. */
  static async load(lines: Lines, window: Window): Promise<LineGraph> {
    const { session, layer, srid } = lines;
    const square = [...window.centre, srid, window.radius];
    const [features] = await askList<number[] | null>(session, IN_WINDOW, [layer, ...square]);
    const [found] = await askList<Row[] | null>(
      session,
      `SELECT json_agg(json_build_array(source, target, cost, reverse_cost, key, directed_edge, source_node, target_node))
       FROM (${withFactors("_network($1, $2, $3, $4, $5, $6, $7, $8)", lines.options)}) n`,
      [...networkArguments(layer, lines.options), features],
    );
    const rows = found ?? [];
    if (!features) return new LineGraph(lines, rows);
    const [inside] = await askList<number[]>(
      session,
      `SELECT ARRAY(SELECT id FROM node WHERE id = ANY ($1::bigint[]) AND geom && ${SQUARE})`,
      [[...new Set(rows.flatMap((row) => [row[6], row[7]]))], ...square],
    );
    return new LineGraph(lines, rows, window, new Set(inside));
  }

  /** Whether the graph is at both ends of an arc as the whole graph is. */
  isSure({ tailNode, headNode }: Arc): boolean {
    return !this.inside || (this.inside.has(tailNode) && this.inside.has(headNode));
  }

  /** The nearest place on a line that is open. Undefined if there is none, or if the window is too small to tell. */
  async footOf([x, y]: Position): Promise<Foot | undefined> {
    const { window, lines } = this;
    const room = window
      ? window.radius - Math.max(Math.abs(x - window.centre[0]), Math.abs(y - window.centre[1]))
      : FAR;
    const open = [...new Set(this.arcs.map(({ edge }) => Math.abs(edge)))];
    const [foot] = await ask<Foot & { candidates: number }>(lines.session, FOOT, [x, y, lines.srid, open, room]);
    return !window || foot?.candidates === CANDIDATES ? foot : undefined;
  }
}
