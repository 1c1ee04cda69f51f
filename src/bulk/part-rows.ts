/** The rows that a tile, or the seam, gives. Those who write them are methods, since V8 would compile closures again for each tile. */

import { DRAWN, type Load, type RowWriter, SEALED } from "../db/copy/in.js";
import { drawingOf } from "../geometry/curves/record.js";
import type { Lists } from "../geometry/lists.js";
import { lineShape } from "../geometry/shape.js";
import { PIECE } from "../kernel/tiles/lot.js";
import type { Part } from "../kernel/tiles/part.js";
import { BorderLoad } from "./borders.js";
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

export class FeatureLoad implements Load {
  readonly table: string;
  readonly columns: string[];
  readonly count: number;

  constructor(
    private readonly drawer: Pick<Tracing, "lot" | "feature" | "loans">,
    { table, values }: FeatureTable,
    private readonly srid: number,
  ) {
    this.table = table;
    this.columns = ["id", ...values, ...SEALED, "loans"];
    this.count = drawer.lot.length;
  }

  write(rows: RowWriter, f: number): void {
    const { drawer } = this;
    const { lot } = drawer;
    if (lot.states.data[f] === PIECE) return;
    rows.row().bigint(lot.ids.data[f]).encoded(lot.valuesOf(f));
    rows.sealed(drawer.feature(f), this.srid).doubles(drawer.loans(f));
  }
}

export class PartRows {
  private readonly covers: Lists;

  constructor(
    private readonly part: Part,
    private readonly tracing: Tracing,
    private readonly settings: RowSettings,
  ) {
    this.covers = part.complex.covers();
  }

  loads(): Load[] {
    const { part, tracing, settings } = this;
    const { nodeCount, edgeCount, parts } = part.complex;
    const load = (table: string, columns: string[], count: number, write: Load["write"]): Load => ({
      table,
      columns,
      count,
      write: write.bind(this),
    });
    return [
      new FeatureLoad(tracing, settings.target, settings.srid),
      load("face", ["id", "geom"], parts.faces.count, this.face),
      load("node", ["id", "face", "computed", "geom"], nodeCount, this.node),
      load("edge", ["id", "start_node", "end_node", ...DRAWN], edgeCount, this.edge),
      load("directed_edge", ["id", "origin", "face", "next"], 2 * edgeCount, this.directedEdge),
      load("feature_node", ["feature", "node"], tracing.lot.length, this.featureNodes),
      load("feature_edge", ["feature", "part", "position", "directed_edge"], tracing.lot.length, this.featureEdges),
      load("feature_face", ["feature", "face"], parts.faces.count, this.faceFeatures),
      new BorderLoad(part, this.covers, tracing.lot.ids.data, settings.isEuclidean),
    ];
  }

  private face(rows: RowWriter, face: number): void {
    const { part } = this;
    if (part.ownsFace(face))
      rows.row().bigint(part.faceId(face)).flat("Polygon", part.polygon(face), this.settings.srid);
  }

  private node(rows: RowWriter, n: number): void {
    const { part } = this;
    if (!part.ownsNode(n)) return;
    const face = part.complex.parts.faces.nodeFace[n];
    rows.row().bigint(part.nodeId(n));
    rows.bigint(face < 0 ? null : part.faceId(face));
    rows.boolean(part.complex.isComputed(n)).flat("Point", [part.complex.point(n)], this.settings.srid);
  }

  private edge(rows: RowWriter, e: number): void {
    const { part } = this;
    if (!part.ownsEdge(e)) return;
    const { origin } = part.complex.parts.graph;
    const { tracer } = this.tracing;
    const line = part.complex.line([2 * e]);
    rows.row().bigint(part.directedId(2 * e));
    rows.bigint(part.nodeId(origin[2 * e])).bigint(part.nodeId(origin[2 * e + 1]));
    if (tracer) rows.drawn(drawingOf(lineShape(line), tracer), this.settings.srid);
    else rows.flat("LineString", [line], this.settings.srid).null().null();
  }

  private directedEdge(rows: RowWriter, h: number): void {
    const { part } = this;
    if (!part.ownsHalfEdge(h)) return;
    const { graph, faces, next } = part.complex.parts;
    rows.row().bigint(part.directedId(h)).bigint(part.nodeId(graph.origin[h]));
    rows.bigint(part.faceId(faces.left[h])).bigint(part.directedId(next[h]));
  }

  private featureNodes(rows: RowWriter, f: number): void {
    const { part } = this;
    const { ids, states } = this.tracing.lot;
    const { start, items } = part.complex.parts.links.nodes;
    if (states.data[f] === PIECE) return;
    for (let i = start[f]; i < start[f + 1]; i++) rows.row().bigint(ids.data[f]).bigint(part.nodeId(items[i]));
  }

  private featureEdges(rows: RowWriter, f: number): void {
    const { part } = this;
    const { ids, states } = this.tracing.lot;
    const { lines, lineHalfEdges } = part.complex.parts.links;
    if (states.data[f] === PIECE) return;
    for (let k = lines.start[f]; k < lines.start[f + 1]; k++) {
      const from = lineHalfEdges.start[lines.items[k]];
      for (let i = from; i < lineHalfEdges.start[lines.items[k] + 1]; i++) {
        rows.row().bigint(ids.data[f]);
        rows.integer(k - lines.start[f] + 1).integer(i - from + 1);
        rows.bigint(part.directedId(lineHalfEdges.items[i]));
      }
    }
  }

  private faceFeatures(rows: RowWriter, face: number): void {
    const { part, covers } = this;
    if (!part.ownsFace(face)) return;
    const [ids, id] = [this.tracing.lot.ids.data, part.faceId(face)];
    for (let i = covers.start[face]; i < covers.start[face + 1]; i++)
      rows.row().bigint(ids[covers.items[i]]).bigint(id);
    for (const other of part.othersOn(face)) rows.row().bigint(other).bigint(id);
  }
}
