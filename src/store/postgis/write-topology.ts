/** Makes a topology of PostGIS by bulk copy, with a table of TopoGeometries for each layer, in one transaction. */
import pg from "pg";
import { copyIn, copyInText, type RowWriter, textRow } from "../../db/copy-in.js";
import type { Database } from "../../db/database.js";
import type { Session } from "../../db/session.js";
import { Columns, spareName } from "../../formats/columns.js";
import { freeName } from "../../formats/free-name.js";
import { KEY_COLUMN } from "../../formats/records.js";
import type { OutputLayer } from "../../formats/target.js";
import { plainText } from "../../formats/values.js";
import { boxOf, emptyBox, growBox } from "../../geometry/box.js";
import { listAt } from "../../geometry/lists.js";
import { lineShape, pointShape, polygonShape, type Shape } from "../../geometry/shape.js";
import { invalidArgument, problem } from "../../problems/problem.js";
import type { ExportOptions, ExportResult, TopologyTarget } from "../export/options.js";
import type { Outline } from "../export/outline.js";
import { Selection } from "../export/selection.js";
import { SQL_TYPES } from "../layers.js";
import { checkName } from "../names.js";
import { storableJson, storableText } from "../text.js";
import { qualified, withDatabase } from "./connection.js";
import { createTopology, dropKeys, PRIMITIVE_TABLES } from "./empty-topology.js";

const KINDS = ["POINT", "LINE", "POLYGON", "COLLECTION"];
const ROWS_AT_ONCE = 10_000;

interface LayerTable {
  name: string;
  columns: string[];
  key: string;
  /** Whether the keys are numbers. */
  hasNumbers: boolean;
  geometry: string;
  /** As PostGIS numbers them: 1 for points, 2 for lines, 3 for areas and 4 for a mixture. */
  kind: number;
  /** Each row's cells but the last, and its feature in the outline, or -1 if it has no geometry. */
  rows: { cells: (string | null)[]; feature: number }[];
}

export async function exportTopology(
  database: Database,
  dataset: string,
  target: TopologyTarget,
  options: ExportOptions,
): Promise<ExportResult> {
  const name = checkName(target.postgisTopology, "topology");
  const misfit = (["format", "gzip", "geometry", "primitives"] as const).find(
    (option) => options[option] !== undefined,
  );
  if (misfit) throw invalidArgument(`--${misfit} is for files`, "Leave it out, or export to a file.");
  if (database.isEmbedded && target.to === undefined)
    throw invalidArgument("a PostGIS topology needs a server", "Name one with --to postgres://...");
  const { selection, outline, tables } = await database.read(dataset, async (session) => {
    const picked = await Selection.of(session, dataset, options, {
      title: "a PostGIS topology",
      lacksHeights: true,
      space: 2,
    });
    const built = await picked.outline();
    const gathered: LayerTable[] = [];
    for (const layer of picked.layers) gathered.push(await gatherTable(picked, built, layer, gathered));
    return { selection: picked, outline: built, tables: gathered };
  });
  await withDatabase(database, target.to, (to) =>
    to.write(undefined, async (session) => {
      const srid = await createTopology(session, name, selection.crs, options.overwrite ?? false);
      const restoreKeys = await dropKeys(session, name);
      await loadPrimitives(session, name, outline, srid);
      for (const table of tables) await loadLayer(session, name, table, outline);
      await session.run(restoreKeys);
      await session.run(
        `SET LOCAL default_statistics_target = 10; ANALYZE ${PRIMITIVE_TABLES.map((table) => qualified(name, table)).join()}`,
      );
    }),
  );
  return selection.result();
}

async function gatherTable(
  selection: Selection,
  outline: Outline,
  layer: OutputLayer,
  before: LayerTable[],
): Promise<LayerTable> {
  const name = freeName(
    layer.name,
    (other) => [...PRIMITIVE_TABLES, "edge", ...before.map((table) => table.name)].includes(other),
    63,
  );
  if (name !== layer.name)
    selection.warn(problem("format-limit", `layer "${layer.name}" is called "${name}" in the topology`));
  const survey = await layer.survey();
  const columns = new Columns(
    selection,
    layer,
    { ...survey, keys: survey.keys === "rows" ? "numbers" : survey.keys },
    {
      format: "PostgreSQL",
      mostColumns: 1599,
      mostNameBytes: 63,
      reserved: ["tableoid", "xmin", "xmax", "cmin", "cmax", "ctid"],
      lacks: [],
    },
  );
  const types = columns.list.map(({ type }) =>
    type === "json" || type === "mixed" ? "jsonb" : (SQL_TYPES[type] ?? "text"),
  );
  const rows: LayerTable["rows"] = [];
  const first = before.reduce((sum, table) => sum + table.rows.length, 0);
  for await (const batch of layer.features(false)) {
    for (const feature of batch) {
      const cells = columns.values(feature).map((value, i) => {
        if (value.type === "null") return null;
        if (types[i] === SQL_TYPES.number) columns.toDouble(value, columns.list[i]);
        return types[i] === "jsonb" ? storableJson(value.json) : storableText(plainText(value));
      });
      rows.push({ cells, feature: outline.hasShape(first + rows.length) ? first + rows.length : -1 });
    }
  }
  const kinds = new Set(
    survey.types.map(
      (type) => ["Point", "LineString", "Polygon", "Collection"].findIndex((end) => type.endsWith(end)) + 1,
    ),
  );
  return {
    name,
    columns: columns.list.map((column, i) => `${qualified(column.name)} ${types[i]}`),
    key: columns.list.find(({ field }) => field === survey.keyField)?.name ?? KEY_COLUMN,
    hasNumbers: survey.keys !== "other",
    geometry: spareName(layer, "topogeom"),
    kind: kinds.size === 1 ? [...kinds][0] : 4,
    rows,
  };
}

/** Ids are integers or bigints, by the version of PostGIS. */
async function loadTable(
  session: Session,
  table: string,
  { ids, geometry, srid = 0, count }: { ids: string[]; geometry?: string; srid?: number; count: number },
  write: (item: number, add: (values: (number | null)[], shape?: Shape) => void) => void,
): Promise<void> {
  const wide = await session.rows<{ name: string }>(
    "SELECT attname AS name FROM pg_attribute WHERE attrelid = $1::regclass AND atttypid = 'bigint'::regtype",
    [table],
  );
  const isWide = ids.map((id) => wide.some((column) => column.name === id));
  const writeItem = (rows: RowWriter, item: number): void =>
    write(item, (values, shape) => {
      rows.row();
      for (const [i, value] of values.entries()) value === null || isWide[i] ? rows.bigint(value) : rows.integer(value);
      if (shape) rows.geometry(shape, srid);
    });
  await copyIn(session, { table, columns: geometry ? [...ids, geometry] : ids, count, write: writeItem });
  if (geometry && count > 0)
    await session.rows("SELECT setval(pg_get_serial_sequence($1, $2), $3)", [table, ids[0], count]);
}

const signed = (halfEdge: number): number => (halfEdge & 1 ? -1 : 1) * ((halfEdge >> 1) + 1);

async function loadPrimitives(
  session: Session,
  name: string,
  { complex, edges }: Outline,
  srid: number,
): Promise<void> {
  const { graph, faces, next } = complex.parts;
  await loadTable(
    session,
    qualified(name, "face"),
    { ids: ["face_id"], geometry: "mbr", srid, count: complex.faceCount },
    (i, add) => {
      const box = emptyBox();
      for (const h of listAt(faces.halfEdges, i + 1)) growBox(box, boxOf(edges[h >> 1]));
      const [west, south, east, north] = box;
      add([i + 1], polygonShape([[west, south, west, north, east, north, east, south, west, south]]));
    },
  );
  await loadTable(
    session,
    qualified(name, "node"),
    { ids: ["node_id", "containing_face"], geometry: "geom", srid, count: complex.nodeCount },
    (n, add) => add([n + 1, faces.nodeFace[n] < 0 ? null : faces.nodeFace[n]], pointShape(complex.point(n))),
  );
  const ids = [
    "edge_id",
    "start_node",
    "end_node",
    "left_face",
    "right_face",
    "next_left_edge",
    "next_right_edge",
    "abs_next_left_edge",
    "abs_next_right_edge",
  ];
  await loadTable(
    session,
    qualified(name, "edge_data"),
    { ids, geometry: "geom", srid, count: edges.length },
    (e, add) => {
      const [forwards, backwards] = [2 * e, 2 * e + 1];
      const [left, right] = [signed(next[forwards]), signed(next[backwards])];
      const ends = [graph.origin[forwards] + 1, graph.origin[backwards] + 1];
      add(
        [e + 1, ...ends, faces.left[forwards], faces.left[backwards], left, right, Math.abs(left), Math.abs(right)],
        lineShape(edges[e]),
      );
    },
  );
}

async function loadLayer(
  session: Session,
  name: string,
  { rows, kind, ...layer }: LayerTable,
  { complex }: Outline,
): Promise<void> {
  const table = qualified(name, layer.name);
  await session.run(`CREATE TABLE ${table} (${layer.columns.join(", ")})`);
  const [{ topology, id }] = await session.rows<{ topology: number; id: number }>(
    "SELECT t.id AS topology, topology.AddTopoGeometryColumn(name, name, $2, $3, $4) AS id FROM topology.topology t WHERE name = $1",
    [name, layer.name, layer.geometry, KINDS[kind - 1]],
  );
  for (let from = 0; from < rows.length; from += ROWS_AT_ONCE) {
    const lines = rows
      .slice(from, from + ROWS_AT_ONCE)
      .map(({ cells, feature }, i) =>
        textRow([...cells, feature < 0 ? null : `(${topology},${id},${from + i + 1},${kind})`]),
      );
    await copyInText(session, table, Buffer.from(lines.join("")));
  }
  await session.run(`ALTER TABLE ${table} ADD PRIMARY KEY (${pg.escapeIdentifier(layer.key)})`);
  if (layer.key === KEY_COLUMN) await countOn(session, table, layer.hasNumbers);
  if (rows.length > 0) await session.rows("SELECT setval($1, $2)", [qualified(name, `topogeo_s_${id}`), rows.length]);
  const { nodes, lines, lineHalfEdges, faces } = complex.parts.links;
  await loadTable(
    session,
    qualified(name, "relation"),
    { ids: ["topogeo_id", "layer_id", "element_id", "element_type"], count: rows.length },
    (i, add) => {
      const { feature } = rows[i];
      if (feature < 0) return;
      for (const node of listAt(nodes, feature)) add([i + 1, id, node + 1, 1]);
      // A TopoGeometry is a set, so an edge that a line runs along twice stands once.
      const halfEdges = Array.from(listAt(lines, feature)).flatMap((line) => Array.from(listAt(lineHalfEdges, line)));
      for (const h of new Map(halfEdges.map((h) => [h >> 1, h])).values()) add([i + 1, id, signed(h), 2]);
      for (const face of listAt(faces, feature)) add([i + 1, id, face, 3]);
    },
  );
}

/** Gives later rows a key by default. */
function countOn(session: Session, table: string, isNumber: boolean): Promise<void> {
  const column = `ALTER TABLE ${table} ALTER ${KEY_COLUMN}`;
  return session.run(
    isNumber
      ? `${column} ADD GENERATED BY DEFAULT AS IDENTITY;
         SELECT setval(pg_get_serial_sequence(${pg.escapeLiteral(table)}, '${KEY_COLUMN}'), max(${KEY_COLUMN})) FROM ${table}`
      : `${column} SET DEFAULT gen_random_uuid()`,
  );
}
