/** Copies primitives and layers into an empty topology. */
import pg from "pg";
import { copyIn, copyInText, type RowWriter, textRow } from "../../../db/copy/in.js";
import { qualified } from "../../../db/postgis.js";
import type { Session } from "../../../db/session.js";
import { KEY_COLUMN } from "../../../formats/records.js";
import { boxOf, emptyBox, growBox } from "../../../geometry/box.js";
import { listAt } from "../../../geometry/lists.js";
import { lineShape, pointShape, polygonShape, type Shape } from "../../../geometry/shape.js";
import type { Outline } from "../outline.js";
import type { LayerTable } from "./layer-table.js";

const KINDS = ["POINT", "LINE", "POLYGON", "COLLECTION"];
const ROWS_AT_ONCE = 10_000;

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

export async function loadPrimitives(session: Session, name: string, outline: Outline, srid: number): Promise<void> {
  const { complex } = outline;
  const { graph, faces, next } = complex.parts;
  await loadTable(
    session,
    qualified(name, "face"),
    { ids: ["face_id"], geometry: "mbr", srid, count: complex.faceCount },
    (i, add) => {
      const box = emptyBox();
      for (const h of listAt(faces.halfEdges, i + 1)) growBox(box, boxOf(outline.line(h >> 1)));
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
    { ids, geometry: "geom", srid, count: complex.edgeCount },
    (e, add) => {
      const [forwards, backwards] = [2 * e, 2 * e + 1];
      const [left, right] = [signed(next[forwards]), signed(next[backwards])];
      const ends = [graph.origin[forwards] + 1, graph.origin[backwards] + 1];
      add(
        [e + 1, ...ends, faces.left[forwards], faces.left[backwards], left, right, Math.abs(left), Math.abs(right)],
        lineShape(outline.line(e)),
      );
    },
  );
}

export async function loadLayer(
  session: Session,
  name: string,
  { rows, first, kind, ...layer }: LayerTable,
  outline: Outline,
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
      .map(
        (cells, i) =>
          `${cells}\t${textRow([outline.hasShape(first + from + i) ? `(${topology},${id},${from + i + 1},${kind})` : null])}`,
      );
    await copyInText(session, table, Buffer.from(lines.join("")));
  }
  await session.run(`ALTER TABLE ${table} ADD PRIMARY KEY (${pg.escapeIdentifier(layer.key)})`);
  if (layer.key === KEY_COLUMN) await countOn(session, table, layer.hasNumbers);
  if (rows.length > 0) await session.rows("SELECT setval($1, $2)", [qualified(name, `topogeo_s_${id}`), rows.length]);
  const { nodes, lines, lineHalfEdges, faces } = outline.complex.parts.links;
  await loadTable(
    session,
    qualified(name, "relation"),
    { ids: ["topogeo_id", "layer_id", "element_id", "element_type"], count: rows.length },
    (i, add) => {
      const feature = first + i;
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
