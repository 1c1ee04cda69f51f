/** Writes a whole complex into empty tables. Ids are the kernel's numbers, counted from 1. */
import { copyIn, type Load, type RowWriter } from "../../db/copy-in.js";
import type { Session } from "../../db/session.js";
import type { Lists } from "../../geometry/lists.js";
import { lineShape, pointShape, polygonShape } from "../../geometry/shape.js";
import type { Complex } from "../../kernel/complex.js";
import type { Batch } from "./screening.js";

/** Half-edge 2e is directed edge e + 1, and 2e + 1 its negative. */
const directedId = (h: number): number => (h & 1 ? -1 : 1) * ((h >> 1) + 1);

export async function loadComplex(
  session: Session,
  { complex, batch, srid }: { complex: Complex; batch: Batch; srid: number },
  onProgress: (fraction: number) => void,
): Promise<void> {
  const loads = [...primitiveLoads(complex, srid), ...featureLoads(complex, batch, srid)];
  const total = loads.reduce((sum, load) => sum + load.count, 0);
  let done = 0;
  for (const load of loads) {
    await copyIn(session, load, (count) => {
      done += count;
      onProgress(done / total);
    });
  }
}

/** In an order that foreign keys accept, should they be in place. */
function primitiveLoads(complex: Complex, srid: number): Load[] {
  const { graph, faces, next } = complex.parts;
  return [
    {
      table: "face",
      columns: ["id", "geom"],
      count: complex.faceCount,
      write: (rows, i) =>
        rows
          .row()
          .bigint(i + 1)
          .geometry(polygonShape(complex.polygons([i + 1])[0]), srid),
    },
    {
      table: "node",
      columns: ["id", "face", "computed", "geom"],
      count: complex.nodeCount,
      write(rows, n) {
        rows
          .row()
          .bigint(n + 1)
          .bigint(faces.nodeFace[n] < 0 ? null : faces.nodeFace[n]);
        rows.boolean(complex.isComputed(n)).geometry(pointShape(complex.point(n)), srid);
      },
    },
    {
      table: "edge",
      columns: ["id", "start_node", "end_node", "geom"],
      count: complex.edgeCount,
      write(rows, e) {
        rows
          .row()
          .bigint(e + 1)
          .bigint(graph.origin[2 * e] + 1)
          .bigint(graph.origin[2 * e + 1] + 1);
        rows.geometry(lineShape(complex.line([2 * e])), srid);
      },
    },
    {
      table: "directed_edge",
      columns: ["id", "origin", "face", "next"],
      count: 2 * complex.edgeCount,
      write: (rows, h) =>
        rows
          .row()
          .bigint(directedId(h))
          .bigint(graph.origin[h] + 1)
          .bigint(faces.left[h])
          .bigint(directedId(next[h])),
    },
  ];
}

function featureLoads(complex: Complex, { features, shapes }: Batch, srid: number): Load[] {
  const { nodes, lines, lineHalfEdges, faces } = complex.parts.links;
  const count = features.length;
  const links = (lists: Lists, firstId: number) => (rows: RowWriter, f: number) => {
    for (let i = lists.start[f]; i < lists.start[f + 1]; i++)
      rows
        .row()
        .bigint(f + 1)
        .bigint(lists.items[i] + firstId);
  };
  return [
    {
      table: "feature",
      columns: ["id", "layer", "key", "properties", "properties_text", "geom", "loans"],
      count,
      write(rows, f) {
        const { layer, key, properties, propertiesText } = features[f];
        const type = shapes.types[f];
        rows
          .row()
          .bigint(f + 1)
          .text(layer)
          .text(key)
          .jsonb(properties)
          .text(propertiesText);
        rows.geometry(type && complex.featureShape(f, type), srid).doubles(complex.loans(f));
      },
    },
    { table: "feature_node", columns: ["feature", "node"], count, write: links(nodes, 1) },
    { table: "feature_face", columns: ["feature", "face"], count, write: links(faces, 0) },
    {
      table: "feature_edge",
      columns: ["feature", "part", "position", "directed_edge"],
      count,
      write(rows, f) {
        for (let part = 0; part < lines.start[f + 1] - lines.start[f]; part++) {
          const line = lines.items[lines.start[f] + part];
          for (let i = lineHalfEdges.start[line]; i < lineHalfEdges.start[line + 1]; i++) {
            rows
              .row()
              .bigint(f + 1)
              .integer(part + 1)
              .integer(i - lineHalfEdges.start[line] + 1)
              .bigint(directedId(lineHalfEdges.items[i]));
          }
        }
      },
    },
  ];
}
