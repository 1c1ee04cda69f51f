/** Writes a whole complex, and features, by COPY. */

import { crsOfSrid } from "../../catalog/crs/systems.js";
import { tableNames } from "../../catalog/schema.js";
import { copyIn, DRAWN, type Load, type RowWriter } from "../../db/copy/in.js";
import { PRESENT_VALUES } from "../../db/schema/checksums.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { isGeographic } from "../../geometry/crs/system.js";
import { drawingOf } from "../../geometry/curves/record.js";
import type { Lists } from "../../geometry/lists.js";
import { lineShape, pointShape, polygonShape } from "../../geometry/shape.js";
import { borderLoad, measureBorders } from "./borders.js";
import type { Structure } from "./structure.js";

export async function runLoads(
  session: Session,
  loads: Load[],
  onProgress?: (fraction: number) => void,
): Promise<void> {
  const total = loads.reduce((sum, load) => sum + load.count, 0);
  let done = 0;
  for (const load of loads) {
    await copyIn(session, load, (count) => {
      done += count;
      onProgress?.(done / total);
    });
  }
}

/** The primitives, numbered on from the dataset's counters, and the links to them. */
function complexLoads(
  { complex, tracer }: Structure,
  dataset: DatasetRow,
  featureId: (feature: number) => number,
): Load[] {
  const { srid, last_node, last_edge, last_face } = dataset;
  const { graph, faces, next, links } = complex.parts;
  const nodeId = (n: number): number => last_node + n + 1;
  const faceId = (face: number): number => face && last_face + face;
  const directedId = (h: number): number => (h & 1 ? -1 : 1) * (last_edge + (h >> 1) + 1);
  const count = links.collapsed.length;
  const linksTo = (lists: Lists, idOf: (item: number) => number) => (rows: RowWriter, f: number) => {
    for (let i = lists.start[f]; i < lists.start[f + 1]; i++)
      rows.row().bigint(featureId(f)).bigint(idOf(lists.items[i]));
  };
  return [
    {
      table: "face",
      columns: ["id", "geom"],
      count: complex.faceCount,
      write: (rows, i) =>
        rows
          .row()
          .bigint(faceId(i + 1))
          .geometry(polygonShape(complex.polygons([i + 1])[0]), srid),
    },
    {
      table: "node",
      columns: ["id", "face", "computed", "geom"],
      count: complex.nodeCount,
      write(rows, n) {
        rows
          .row()
          .bigint(nodeId(n))
          .bigint(faces.nodeFace[n] < 0 ? null : faceId(faces.nodeFace[n]));
        rows.boolean(complex.isComputed(n)).geometry(pointShape(complex.point(n)), srid);
      },
    },
    {
      table: "edge",
      columns: ["id", "start_node", "end_node", ...DRAWN],
      count: complex.edgeCount,
      write(rows, e) {
        rows.row().bigint(directedId(2 * e));
        rows.bigint(nodeId(graph.origin[2 * e])).bigint(nodeId(graph.origin[2 * e + 1]));
        rows.drawn(drawingOf(lineShape(complex.line([2 * e])), tracer), srid);
      },
    },
    {
      table: "directed_edge",
      columns: ["id", "origin", "face", "next"],
      count: 2 * complex.edgeCount,
      write(rows, h) {
        rows.row().bigint(directedId(h)).bigint(nodeId(graph.origin[h]));
        rows.bigint(faceId(faces.left[h])).bigint(directedId(next[h]));
      },
    },
    { table: "feature_node", columns: ["feature", "node"], count, write: linksTo(links.nodes, nodeId) },
    { table: "feature_face", columns: ["feature", "face"], count, write: linksTo(links.faces, faceId) },
    {
      table: "feature_edge",
      columns: ["feature", "part", "position", "directed_edge"],
      count,
      write(rows, f) {
        const { lines, lineHalfEdges } = links;
        for (let part = 0; part < lines.start[f + 1] - lines.start[f]; part++) {
          const line = lines.items[lines.start[f] + part];
          for (let i = lineHalfEdges.start[line]; i < lineHalfEdges.start[line + 1]; i++) {
            rows
              .row()
              .bigint(featureId(f))
              .integer(part + 1);
            rows.integer(i - lineHalfEdges.start[line] + 1).bigint(directedId(lineHalfEdges.items[i]));
          }
        }
      },
    },
  ];
}

/** Loads a complex, numbered on from the dataset's counters, and moves those past it. `before` is loaded first. Returns the new row. */
export async function loadComplex(
  session: Session,
  dataset: DatasetRow,
  structure: Structure,
  featureId: (feature: number) => number,
  { before = [], onProgress }: { before?: Load[]; onProgress?: (fraction: number) => void } = {},
): Promise<DatasetRow> {
  const { complex, tracer } = structure;
  const isEuclidean = !tracer && !isGeographic(await crsOfSrid(session, dataset.srid));
  const borders = borderLoad(complex, featureId, dataset.last_edge, isEuclidean);
  await runLoads(session, [...before, ...complexLoads(structure, dataset, featureId), borders], onProgress);
  if (!isEuclidean) await measureBorders(session);
  const counters = {
    last_node: dataset.last_node + complex.nodeCount,
    last_edge: dataset.last_edge + complex.edgeCount,
    last_face: dataset.last_face + complex.faceCount,
  };
  await session.db.updateTable("topostore.dataset").set(counters).where("name", "=", dataset.name).execute();
  return { ...dataset, ...counters };
}

/** Requires: the features that there are have all been bulk loaded. The server makes the checksums, since they are of its own spelling of JSON. */
export const recordLoadedValues = (session: Session): Promise<void> =>
  session.run(
    `INSERT INTO _feature_values SELECT feature, version, layer, key, name_checksum, properties_checksum FROM ${PRESENT_VALUES} present`,
  );

/** From a small sample, so that the first queries are planned well. Autovacuum takes a full one later. */
export function analyze(session: Session, dataset: DatasetRow): Promise<void> {
  const tables = tableNames(dataset).filter((table) => /node|edge|face|solid|feature|border/.test(table));
  return session.run(`SET LOCAL default_statistics_target = 10; ANALYZE ${tables.join()}`);
}
