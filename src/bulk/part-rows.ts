/** The rows that a tile, or the seam, gives. */

import { DRAWN, type Load, type RowWriter, SEALED } from "../db/copy/in.js";
import { drawingOf } from "../geometry/curves/record.js";
import { lineShape } from "../geometry/shape.js";
import { PIECE } from "../kernel/tiles/lot.js";
import type { Part } from "../kernel/tiles/part.js";
import { borderLoad } from "./borders.js";
import type { Tracing } from "./tracing.js";

/** Where the features' rows go. `values` are the columns that a lot carries for each. */
export interface FeatureTable {
  table: string;
  values: string[];
}

export interface RowSettings {
  target: FeatureTable;
  srid: number;
  tolerance: number;
  /** Whether the length of every edge is that of its line in the plane. */
  isEuclidean: boolean;
}

export function featureLoad(
  drawer: Pick<Tracing, "lot" | "feature" | "loans">,
  { table, values }: FeatureTable,
  srid: number,
): Load {
  const { lot } = drawer;
  return {
    table,
    columns: ["id", ...values, ...SEALED, "loans"],
    count: lot.length,
    write(rows, f) {
      if (lot.states.data[f] === PIECE) return;
      rows.row().bigint(lot.ids.data[f]).encoded(lot.valuesOf(f));
      rows.sealed(drawer.feature(f), srid).doubles(drawer.loans(f));
    },
  };
}

/** The faces come last, since the seam's must wait for their holes. */
export function partLoads(part: Part, tracing: Tracing, { target, srid, isEuclidean }: RowSettings): Load[] {
  return [
    featureLoad(tracing, target, srid),
    ...graphLoads(part, tracing, srid),
    ...linkLoads(part, tracing),
    borderLoad(part, tracing.lot.ids.data, isEuclidean),
    {
      table: "face",
      columns: ["id", "geom"],
      count: part.complex.parts.faces.count,
      write(rows, face) {
        if (part.ownsFace(face)) rows.row().bigint(part.faceId(face)).flat("Polygon", part.polygon(face), srid);
      },
    },
  ];
}

function graphLoads(part: Part, { tracer }: Tracing, srid: number): Load[] {
  const { complex, nodeId, directedId, faceId } = part;
  const { graph, faces, next } = complex.parts;
  return [
    {
      table: "node",
      columns: ["id", "face", "computed", "geom"],
      count: complex.nodeCount,
      write(rows, n) {
        if (!part.ownsNode(n)) return;
        rows.row().bigint(nodeId(n));
        rows.bigint(faces.nodeFace[n] < 0 ? null : faceId(faces.nodeFace[n]));
        rows.boolean(complex.isComputed(n)).flat("Point", [complex.point(n)], srid);
      },
    },
    {
      table: "edge",
      columns: ["id", "start_node", "end_node", ...DRAWN],
      count: complex.edgeCount,
      write(rows, e) {
        if (!part.ownsEdge(e)) return;
        rows.row().bigint(directedId(2 * e));
        rows.bigint(nodeId(graph.origin[2 * e])).bigint(nodeId(graph.origin[2 * e + 1]));
        const line = complex.line([2 * e]);
        if (tracer) rows.drawn(drawingOf(lineShape(line), tracer), srid);
        else rows.flat("LineString", [line], srid).null().null();
      },
    },
    {
      table: "directed_edge",
      columns: ["id", "origin", "face", "next"],
      count: 2 * complex.edgeCount,
      write(rows, h) {
        if (!part.ownsHalfEdge(h)) return;
        rows.row().bigint(directedId(h)).bigint(nodeId(graph.origin[h]));
        rows.bigint(faceId(faces.left[h])).bigint(directedId(next[h]));
      },
    },
  ];
}

function linkLoads(part: Part, { lot }: Tracing): Load[] {
  const { nodes, lines, lineHalfEdges } = part.complex.parts.links;
  const covers = part.complex.covers();
  const ids = lot.ids.data;
  const ofFeatures = (write: Load["write"]): Pick<Load, "count" | "write"> => ({
    count: lot.length,
    write: (rows: RowWriter, f: number) => void (lot.states.data[f] !== PIECE && write(rows, f)),
  });
  return [
    {
      table: "feature_node",
      columns: ["feature", "node"],
      ...ofFeatures((rows, f) => {
        for (let i = nodes.start[f]; i < nodes.start[f + 1]; i++)
          rows.row().bigint(ids[f]).bigint(part.nodeId(nodes.items[i]));
      }),
    },
    {
      table: "feature_edge",
      columns: ["feature", "part", "position", "directed_edge"],
      ...ofFeatures((rows, f) => {
        for (let k = lines.start[f]; k < lines.start[f + 1]; k++) {
          const [from, to] = lineHalfEdges.start.subarray(lines.items[k], lines.items[k] + 2);
          for (let i = from; i < to; i++) {
            rows.row().bigint(ids[f]);
            rows.integer(k - lines.start[f] + 1).integer(i - from + 1);
            rows.bigint(part.directedId(lineHalfEdges.items[i]));
          }
        }
      }),
    },
    {
      table: "feature_face",
      columns: ["feature", "face"],
      count: part.complex.parts.faces.count,
      write(rows, face) {
        if (!part.ownsFace(face)) return;
        const id = part.faceId(face);
        for (let i = covers.start[face]; i < covers.start[face + 1]; i++)
          rows.row().bigint(ids[covers.items[i]]).bigint(id);
        for (const other of part.othersOn(face)) rows.row().bigint(other).bigint(id);
      },
    },
  ];
}
