/** Cleans lines: trims what runs just past a junction, and extends what stops just short of another line. */
import { toGeoJson } from "../../geometry/geojson.js";
import { type Path, type Position, positions } from "../../geometry/shape.js";
import { reversed } from "../../kernel/patch/rows.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { update } from "../operations/features.js";
import { isErased } from "./nesting.js";
import type { Scope } from "./regions.js";

/** A line's end where no other line of the layer is. */
export interface Dangle {
  node: number;
  feature: number;
  name: string;
  part: number;
  isStart: boolean;
  at: Position;
  /** Its edges from there back to the first junction of the layer, or to its other end. */
  edges: number[];
  length: number;
  partLength: number;
  /** That junction, unless it is the line's other end. */
  junction: Position | null;
}

export interface LineFix {
  dangle: Dangle;
  kind: "overshoot" | "undershoot";
  to: Position;
  /** How much is cut off or added. */
  length: number;
  /** Once it is applied: the way from the line's new end to its old one. */
  stretch?: number[][];
}

/** A dead end that a rule's exception allows is meant. An end on an excluded line is none, and moving it would part the two. */
const danglesBut = (excused: string): string => `
  WITH step AS MATERIALIZED (
    SELECT l.*, f.key, max(position) OVER (PARTITION BY feature, part) AS last FROM feature f JOIN feature_edge l ON l.feature = f.id
    WHERE f.layer = $1 AND f.id <> ALL ($2::bigint[])),
  tip AS MATERIALIZED (
    SELECT s.*, d.origin AS node, d.id <> s.directed_edge AS is_head, count(*) OVER (PARTITION BY d.origin) AS degree
    FROM step s, LATERAL (VALUES (s.directed_edge), (-s.directed_edge)) way (id) JOIN directed_edge d ON d.id = way.id),
  stretch AS (
    SELECT feature, part, min(position) FILTER (WHERE is_head AND (degree > 2 OR position = last)) AS first_stop,
      max(position) FILTER (WHERE NOT is_head AND (degree > 2 OR position = 1)) AS last_stop FROM tip GROUP BY 1, 2)
  SELECT json_build_object('node', t.node, 'feature', t.feature, 'name', $1 || '/' || t.key, 'part', t.part, 'isStart', NOT t.is_head,
    'at', (SELECT ARRAY[ST_X(geom), ST_Y(geom)] FROM node WHERE id = t.node), 'edges', run.edges, 'length', run.length,
    'partLength', (SELECT sum(length_of(geom)) FROM feature_edge l JOIN edge ON id = abs(l.directed_edge) WHERE (l.feature, l.part) = (t.feature, t.part)),
    'junction', (SELECT ARRAY[ST_X(geom), ST_Y(geom)] FROM directed_edge d JOIN node n ON n.id = d.origin
      WHERE d.id = CASE WHEN t.is_head THEN run.first ELSE -run.final END AND cardinality(run.edges) < t.last))::text AS dangle
  FROM tip t JOIN stretch s USING (feature, part), LATERAL (
    SELECT array_agg(e.id) AS edges, sum(length_of(geom)) AS length,
      (array_agg(directed_edge ORDER BY position))[1] AS first, (array_agg(directed_edge ORDER BY position DESC))[1] AS final
    FROM feature_edge l JOIN edge e ON e.id = abs(l.directed_edge)
    WHERE (l.feature, l.part) = (t.feature, t.part) AND CASE WHEN t.is_head THEN position >= last_stop ELSE position <= first_stop END) run
  WHERE degree = 1 AND t.node NOT IN (SELECT node FROM ${excused} WHERE node IS NOT NULL)
    AND NOT EXISTS (SELECT FROM _spokes(t.node, ARRAY[$1], '{}') WHERE feature <> t.feature OFFSET 0)
  ORDER BY t.node`;

/**
 * For each dangle the nearest place on another edge of the layer. A node within the distance comes first, as it leaves no stub.
 * An edge that it runs alongside is no target: joining the two would make a sliver.
 */
const TARGETS = `
  SELECT json_build_array(d.node, t.node, ARRAY[ST_X(t.at), ST_Y(t.at)], t.length)::text AS target
  FROM json_to_recordset($2) d (node bigint, edges bigint[], length float8) JOIN node n ON n.id = d.node, LATERAL (
    SELECT c.*, length_of(ST_MakeLine(n.geom, c.at)) AS length FROM (
      SELECT * FROM edge e WHERE id <> ALL (d.edges) AND id NOT IN (SELECT unnest($4::bigint[])) AND EXISTS (SELECT FROM _lines_on(e.id, ARRAY[$1]) WHERE feature <> ALL ($5::bigint[]) OFFSET 0)
        AND geom && ST_Expand(n.geom, $3 / least(length_of(ST_MakeLine(n.geom, ST_Translate(n.geom, 1e-4, 0))), length_of(ST_MakeLine(n.geom, ST_Translate(n.geom, 0, 1e-4)))) * 2e-4)) e,
      LATERAL (VALUES (start_node, ST_StartPoint(geom)), (end_node, ST_EndPoint(geom)), (NULL, ST_ClosestPoint(geom, n.geom))) c (node, at)
    WHERE length_of(ST_MakeLine(n.geom, c.at)) <= $3 AND length_of(ST_MakeLine(n.geom, c.at)) < d.length / 2
      AND NOT EXISTS (
        SELECT FROM edge own WHERE own.id = ANY (d.edges) AND d.node IN (own.start_node, own.end_node)
          AND length_of(ST_ShortestLine(ST_LineInterpolatePoint(own.geom, 0.5), e.geom)) <= least($3, 2 * length_of(ST_ShortestLine(n.geom, e.geom))))
    ORDER BY c.node IS NULL OR NOT EXISTS (SELECT FROM _ends_at(c.node, ARRAY[$1]) WHERE feature <> ALL ($5)), 3, e.id LIMIT 1) t
  ORDER BY t.length, d.node`;

export async function cleanLines(
  buffer: EditBuffer,
  { layer, excluded, round }: Scope,
  distance = 0.1,
): Promise<LineFix[]> {
  const { session } = buffer;
  const excused = buffer.start.dataset.draft ? "_excused_nodes()" : "rule_exception";
  const [nodes, edges] = [new Set(round?.nodes), new Set(round?.edges)];
  const dangles = (await session.rows<{ dangle: string }>(danglesBut(excused), [layer, excluded]))
    .map(({ dangle }): Dangle => JSON.parse(dangle))
    .filter((dangle) => !round || nodes.has(dangle.node) || dangle.edges.some((id) => edges.has(id)));
  const fixes: LineFix[] = [];
  const lengthsLeft = new Map<string, number>();
  // Of a short line across another, the longer end stays.
  for (const dangle of dangles.toSorted((a, b) => a.length - b.length)) {
    const part = `${dangle.feature} ${dangle.part}`;
    const left = (lengthsLeft.get(part) ?? dangle.partLength) - dangle.length;
    if (!dangle.junction || dangle.length > distance || isErased(left, dangle.partLength)) continue;
    lengthsLeft.set(part, left);
    fixes.push({ dangle, kind: "overshoot", to: dangle.junction, length: dangle.length });
  }
  const open = new Map(dangles.map((dangle) => [dangle.node, dangle]));
  for (const { dangle } of fixes) open.delete(dangle.node);
  const trimmed = fixes.flatMap(({ dangle }) => dangle.edges);
  for (const { target } of await session.rows<{ target: string }>(TARGETS, [
    layer,
    JSON.stringify([...open.values()]),
    distance,
    trimmed,
    excluded,
  ])) {
    const [node, other, to, length]: [number, number | null, Position, number] = JSON.parse(target);
    const dangle = open.get(node);
    if (dangle) fixes.push({ dangle, kind: "undershoot", to, length });
    // Of two ends that face each other, one moves.
    if (dangle && other !== null) open.delete(other);
  }
  await buffer.lookUp(fixes.map(({ dangle }) => dangle.name));
  for (const fix of fixes) fix.stretch = await applyFix(buffer, fix);
  return fixes;
}

/** Where the first vertex of `at` is in a path, or -1. */
export const indexOfVertex = (xy: Path, at: readonly number[]): number =>
  xy.findIndex((x, i) => i % 2 === 0 && x === at[0] && xy[i + 1] === at[1]);

async function applyFix(buffer: EditBuffer, { dangle, kind, to }: LineFix): Promise<LineFix["stretch"]> {
  const { shape } = await buffer.drawn(dangle.feature);
  if (!shape) return undefined;
  const world = buffer.frame.shapeToWorld(shape);
  const turn = (xy: Path): Path => (dangle.isStart ? xy : reversed(xy));
  const line = turn(world.lines[dangle.part - 1]);
  const stop = indexOfVertex(line, to);
  world.lines[dangle.part - 1] = turn(kind === "overshoot" ? line.slice(Math.max(0, stop)) : [...to, ...line]);
  await update(buffer, { op: "update", feature: dangle.name, geometry: toGeoJson(world) });
  await buffer.redraw();
  if (kind === "overshoot") return stop > 0 ? positions(line.slice(0, stop + 2)).reverse() : undefined;
  const extended = (await buffer.drawn(dangle.feature)).shape?.lines[dangle.part - 1];
  return extended && [buffer.frame.toWorld(turn(extended).slice(0, 2)), dangle.at];
}
