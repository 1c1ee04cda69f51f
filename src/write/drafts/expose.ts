/** Lets SQL search a draft's complex, for work that finds its places that way. */

import type { Session } from "../../db/session.js";
import type { Box } from "../../geometry/box.js";
import { lineShape, pointShape, polygonShape, type Shape } from "../../geometry/shape.js";
import { toWkb } from "../../geometry/wkb.js";
import { directedId } from "../../kernel/patch/rows.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import { rowsOf } from "./memory-complex.js";
import { DraftSource } from "./source.js";

const TABLES = ["node", "edge", "directed_edge", "face", "feature_node", "feature_edge", "feature_face"] as const;

const clear = (session: Session): Promise<void> => session.run(TABLES.map((table) => `DELETE FROM ${table};`).join(""));

/** Builds the complex of all that lies where a layer does, and puts it into the draft's tables of primitives until the commit. A dataset has its own there. */
export async function exposeComplex(buffer: EditBuffer, layer: string): Promise<void> {
  const { session, loader, frame } = buffer;
  if (!(loader.source instanceof DraftSource)) return;
  const [extent] = await session.rows<{ box: Box }>(
    `SELECT ARRAY[ST_XMin(e), ST_YMin(e), ST_XMax(e), ST_YMax(e)] AS box
     FROM (SELECT ST_Extent(geom) AS e FROM feature WHERE layer = $1) own WHERE e IS NOT NULL`,
    [layer],
  );
  if (extent) await loader.load({ boxes: [extent.box.map((value) => frame.grid.toCells(value)) as Box] });
  const built = loader.source.complex?.buffer;
  if (!built) return;
  await built.redraw();
  await clear(session);
  session.closeWith(clear);
  for (const [table, rows] of Object.entries(tableRows(built)))
    await session.rows(`INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`, [
      JSON.stringify(rows),
    ]);
}

function tableRows({ patch, frame, start }: EditBuffer): Record<(typeof TABLES)[number], object[]> {
  const hex = (shape: Shape): string => toWkb(frame.shapeToWorld(shape), start.dataset.srid).toString("hex");
  const [edges, faces, links] = [rowsOf(patch.edges), rowsOf(patch.faces), rowsOf(patch.featureLinks)];
  return {
    node: rowsOf(patch.nodes).map(({ id, face, x, y }) => ({ id, face, geom: hex(pointShape([x, y])) })),
    edge: edges.map(({ id, origin: [start_node, end_node], xy }) => ({
      id,
      start_node,
      end_node,
      geom: hex(lineShape(xy)),
    })),
    directed_edge: edges.flatMap((edge) =>
      [0, 1].map((side) => ({
        id: directedId(edge, side),
        origin: edge.origin[side],
        face: edge.face[side],
        next: edge.next[side],
      })),
    ),
    face: faces.map(({ id, polygon }) => ({ id, geom: polygon && hex(polygonShape(polygon)) })),
    feature_node: links.flatMap(({ id, nodes }) => nodes.map((node) => ({ feature: id, node }))),
    feature_edge: links.flatMap(({ id, lines }) =>
      lines.flatMap((line, part) =>
        line.map((directed_edge, i) => ({ feature: id, part: part + 1, position: i + 1, directed_edge })),
      ),
    ),
    feature_face: faces.flatMap(({ id, features }) => features.map((feature) => ({ feature, face: id }))),
  };
}
