/** Reads a topology of PostGIS. Each feature's geometry is what PostGIS itself makes of it, at any level of a hierarchy. */

import { listTopologies } from "../../../db/postgis.js";
import type { Session } from "../../../db/session.js";
import type { ReadOptions, Sink } from "../../../formats/source.js";
import { problem, TopostoreError } from "../../../problems/problem.js";
import { listSome } from "../../../problems/wording.js";
import { freeName } from "../../../values/free-name.js";
import { allPrimitives, unusedPrimitives } from "./primitive-layers.js";
import { describeTable, type Relation, readRelation } from "./read-table.js";

interface TopologyLayer {
  schema: string;
  table: string;
  column: string;
  isThere: boolean;
}

/** A layer to import, and the column that has its geometry. */
interface Part {
  name: string;
  relation: Relation;
  geometry: string;
}

type Options = ReadOptions & { layer?: string };

export async function readTopology(session: Session, name: string, sink: Sink, options: Options): Promise<void> {
  await requireTopology(session, name);
  const own = await ownParts(session, await findLayers(session, name, sink));
  const primitives = await (own.length > 0 ? unusedPrimitives : allPrimitives)(session, name);
  const further = primitives.map((relation) => ({
    name: freeName(relation.layer, (other) => own.some((part) => part.name === other)),
    relation,
    geometry: "geom",
  }));
  if (own.length + further.length === 0)
    throw new TopostoreError("unknown-layer", `topology "${name}" is empty`, {
      hint: 'Make an empty dataset with "topostore create".',
    });
  // For a topology with one layer, --layer is that layer's new name, whatever lies unused beside it.
  const isRenamed = own.length === 1 && options.layer && !further.some((part) => part.name === options.layer);
  const parts = isRenamed ? own : [...own, ...further];
  for (const { name: layer, relation, geometry } of sink.choose?.(parts) ?? parts)
    await readRelation(session, { ...relation, layer }, sink, { ...options, geometry });
}

async function requireTopology(session: Session, name: string): Promise<void> {
  const known = await listTopologies(session);
  if (!known.includes(name))
    throw new TopostoreError("unknown-table", `the database has no PostGIS topology "${name}"`, {
      hint: `Its topologies are: ${listSome(known)}. Name another database with --from.`,
    });
}

async function findLayers(session: Session, name: string, sink: Sink): Promise<TopologyLayer[]> {
  const all = await session.rows<TopologyLayer>(
    `SELECT schema_name AS schema, table_name AS "table", feature_column AS "column", EXISTS (
       SELECT FROM pg_attribute WHERE attrelid = to_regclass(format('%I.%I', schema_name, table_name)) AND attname = feature_column) AS "isThere"
     FROM topology.layer JOIN topology.topology t ON t.id = topology_id WHERE t.name = $1 ORDER BY layer_id`,
    [name],
  );
  const gone = all.filter(({ isThere }) => !isThere).map(({ schema, table }) => `${schema}.${table}`);
  if (gone.length > 0)
    sink.warn(problem("files-ignored", `topology "${name}" lists layers whose tables are gone: ${listSome(gone)}`));
  return all.filter(({ isThere }) => isThere);
}

async function ownParts(session: Session, layers: TopologyLayer[]): Promise<Part[]> {
  const parts: Part[] = [];
  for (const layer of layers) {
    const relation = await describeTable(session, layer.schema, layer.table);
    parts.push({ name: nameAmong(layers, layer), relation, geometry: layer.column });
  }
  return parts;
}

/** A layer is named after its table, and after its schema or its column where that is ambiguous. */
function nameAmong(layers: TopologyLayer[], layer: TopologyLayer): string {
  const namesakes = layers.filter((other) => other !== layer && other.table === layer.table);
  const prefix = namesakes.some(({ schema }) => schema !== layer.schema) ? `${layer.schema}_` : "";
  const suffix = namesakes.some(({ schema }) => schema === layer.schema) ? `_${layer.column}` : "";
  return prefix + layer.table + suffix;
}
