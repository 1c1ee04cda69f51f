/** Reads a topology of PostGIS. Each feature's geometry is what PostGIS itself makes of it, at any level of a hierarchy. */

import pg from "pg";
import { listTopologies, qualified } from "../../../db/postgis.js";
import type { Session } from "../../../db/session.js";
import type { ReadOptions, Sink } from "../../../formats/source.js";
import { problem, TopostoreError } from "../../../problems/problem.js";
import { listSome, plural } from "../../../problems/wording.js";
import { describeTable, readRelation } from "./read-table.js";

interface TopologyLayer {
  schema: string;
  table: string;
  column: string;
  isThere: boolean;
}

export async function readTopology(session: Session, name: string, sink: Sink, options: ReadOptions): Promise<void> {
  const known = await listTopologies(session);
  if (!known.includes(name))
    throw new TopostoreError("unknown-table", `the database has no PostGIS topology "${name}"`, {
      hint: `Its topologies are: ${listSome(known)}. Name another database with --from.`,
    });
  const all = await session.rows<TopologyLayer>(
    `SELECT schema_name AS schema, table_name AS "table", feature_column AS "column", EXISTS (
       SELECT FROM pg_attribute WHERE attrelid = to_regclass(format('%I.%I', schema_name, table_name)) AND attname = feature_column) AS "isThere"
     FROM topology.layer JOIN topology.topology t ON t.id = topology_id WHERE t.name = $1 ORDER BY layer_id`,
    [name],
  );
  const gone = all.filter(({ isThere }) => !isThere).map(({ schema, table }) => `${schema}.${table}`);
  if (gone.length > 0)
    sink.warn(problem("files-ignored", `topology "${name}" lists layers whose tables are gone: ${listSome(gone)}`));
  const present = all.filter(({ isThere }) => isThere);
  if (present.length === 0) return readPrimitives(session, name, sink, options);
  const layers = present.map((layer) => {
    const namesakes = present.filter((other) => other !== layer && other.table === layer.table);
    const prefix = namesakes.some(({ schema }) => schema !== layer.schema) ? `${layer.schema}_` : "";
    const suffix = namesakes.some(({ schema }) => schema === layer.schema) ? `_${layer.column}` : "";
    return { ...layer, name: prefix + layer.table + suffix };
  });
  for (const { schema, table, column, name: layer } of sink.choose?.(layers) ?? layers)
    await readRelation(session, { ...(await describeTable(session, schema, table)), layer }, sink, {
      ...options,
      geometry: column,
    });
  await warnOfUnused(session, name, sink);
}

/** A topology without layers comes as its faces, the edges that bound none, and its isolated nodes. */
async function readPrimitives(session: Session, name: string, sink: Sink, options: ReadOptions): Promise<void> {
  const sources = [
    ["face", `topology.ST_GetFaceGeometry(${pg.escapeLiteral(name)}, face_id)`, "face_id > 0"],
    ["edge", "geom", "left_face = right_face"],
    ["node", "geom", "containing_face IS NOT NULL"],
  ];
  let count = 0;
  for (const [kind, geometry, condition] of sources) {
    const from = `FROM ${qualified(name, kind)} WHERE ${condition}`;
    if ((await session.rows(`SELECT ${from} LIMIT 1`)).length === 0) continue;
    const query = `SELECT ${kind}_id AS fid, ${geometry} AS geom ${from} ORDER BY 1`;
    await readRelation(
      session,
      { title: `the ${kind}s of topology "${name}"`, layer: `${kind}s`, query, key: "fid" },
      sink,
      { ...options, geometry: "geom" },
    );
    count++;
  }
  if (count === 0)
    throw new TopostoreError("unknown-layer", `topology "${name}" is empty`, {
      hint: 'Make an empty dataset with "topostore create".',
    });
}

async function warnOfUnused(session: Session, name: string, sink: Sink): Promise<void> {
  const lacks = (type: number, id: string): string =>
    `NOT EXISTS (SELECT FROM used WHERE type = ${type} AND element = ${id})`;
  const [{ edges, nodes }] = await session.rows<{ edges: number; nodes: number }>(
    `WITH used AS (
       SELECT element_type AS type, abs(element_id) AS element FROM ${qualified(name, "relation")} WHERE layer_id IN (
         SELECT layer_id FROM topology.layer JOIN topology.topology t ON t.id = topology_id WHERE t.name = $1 AND level = 0))
     SELECT (SELECT count(*) FROM ${qualified(name, "edge")} WHERE ${lacks(2, "edge_id")} AND ${lacks(3, "left_face")} AND ${lacks(3, "right_face")}) AS edges,
       (SELECT count(*) FROM ${qualified(name, "node")} WHERE containing_face IS NOT NULL AND ${lacks(1, "node_id")}) AS nodes`,
    [name],
  );
  if (edges + nodes === 0) return;
  sink.warn(
    problem(
      "files-ignored",
      `topology "${name}" has ${plural(edges, "edge")} and ${plural(nodes, "isolated node")} that no feature uses, which were left out`,
      {
        hint: `To keep them, import them too, for example with --table ${name}.edge_data.`,
      },
    ),
  );
}
