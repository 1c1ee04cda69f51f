/** The primitives of a PostGIS topology that no feature brings along. They are imported as layers, so that none is lost. */

import pg from "pg";
import { qualified } from "../../../db/postgis.js";
import type { Session } from "../../../db/session.js";
import type { Relation } from "./read-table.js";

interface Selection {
  layer: string;
  table: "node" | "edge" | "face";
  condition: string;
  geometry?: string;
}

/** The `element_type` of each kind of primitive in the table `relation`. */
const [NODE, EDGE, FACE] = [1, 2, 3];

/** For a topology without layers: its faces, the edges that bound no face, and its isolated nodes. */
export function allPrimitives(session: Session, topology: string): Promise<Relation[]> {
  const geometry = `topology.ST_GetFaceGeometry(${pg.escapeLiteral(topology)}, face_id)`;
  return nonEmpty(session, topology, [
    { layer: "faces", table: "face", condition: "face_id > 0", geometry },
    { layer: "edges", table: "edge", condition: "left_face = right_face" },
    { layer: "nodes", table: "node", condition: "containing_face IS NOT NULL" },
  ]);
}

/** The edges that are in no line and on no area's outline, and the isolated nodes that are in no point feature. */
export function unusedPrimitives(session: Session, topology: string): Promise<Relation[]> {
  const elements = (type: number): string => `(
    SELECT layer_id, topogeo_id, abs(element_id) AS id FROM ${qualified(topology, "relation")}
    WHERE element_type = ${type} AND layer_id IN (
      SELECT layer_id FROM topology.layer JOIN topology.topology t ON t.id = topology_id
      WHERE t.name = ${pg.escapeLiteral(topology)} AND level = 0))`;
  // An edge is on an area's outline if the area has just one of its two sides.
  const outlines = `(
    SELECT edge_id AS id FROM ${qualified(topology, "edge")} CROSS JOIN unnest(ARRAY[left_face, right_face]) side (face)
    JOIN ${elements(FACE)} area ON area.id = side.face
    GROUP BY edge_id, layer_id, topogeo_id HAVING count(*) = 1)`;
  const notIn = (used: string, id: string): string => `NOT EXISTS (SELECT FROM ${used} used WHERE used.id = ${id})`;
  return nonEmpty(session, topology, [
    {
      layer: "unused_edges",
      table: "edge",
      condition: `${notIn(elements(EDGE), "edge_id")} AND ${notIn(outlines, "edge_id")}`,
    },
    {
      layer: "unused_nodes",
      table: "node",
      condition: `containing_face IS NOT NULL AND ${notIn(elements(NODE), "node_id")}`,
    },
  ]);
}

async function nonEmpty(session: Session, topology: string, selections: Selection[]): Promise<Relation[]> {
  const relations: Relation[] = [];
  for (const { layer, table, condition, geometry = "geom" } of selections) {
    const from = `FROM ${qualified(topology, table)} WHERE ${condition}`;
    // With LIMIT 1 the planner would expect an early hit, and choose nested loops that are quadratic if there is none.
    const [{ count }] = await session.rows<{ count: number }>(`SELECT count(*) ${from}`);
    const query = `SELECT ${table}_id AS fid, ${geometry} AS geom ${from} ORDER BY 1`;
    if (count > 0) relations.push({ title: `the ${table}s of topology "${topology}"`, layer, query, key: "fid" });
  }
  return relations;
}
