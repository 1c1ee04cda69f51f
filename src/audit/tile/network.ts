/**
 * A tile's nodes and edges.
 *
 * Nodes and edges are numbered as they are read. An **arc** is an edge with a direction: 2e forwards, 2e + 1 backwards.
 */
import { FloatList, IntList } from "../../geometry/lists.js";
import type { Position } from "../../geometry/shape.js";
import { IdIndex } from "./id-index.js";

export class Network {
  readonly nodeIds: number[] = [];
  readonly nodeIndex = new IdIndex();
  /** NaN where there is none. */
  readonly nodeFace = new FloatList();
  /** NaN for a node whose geometry is malformed. */
  readonly nodeXy = new FloatList();

  readonly edgeIds: number[] = [];
  readonly edgeIndex = new IdIndex();
  /** As the dataset measures it. */
  readonly edgeLength = new FloatList();
  /** By edge, the interpolation of those that have a curve. */
  readonly interpolations = new Map<number, string>();
  /** For each arc the id of the node that its edge says it leaves. */
  readonly arcNode = new FloatList();
  /** The number of that node, or -1 if there is none. */
  readonly arcNodeIndex = new IntList();
  /** Vertex v is at `xy[2v]`, `xy[2v + 1]`. Edge e has those from `firstVertex[e]` up to `firstVertex[e + 1]`, or none if it is malformed. */
  readonly xy = new FloatList();
  readonly firstVertex = new IntList();

  /** For each arc its row in directed_edge. The face is NaN if it has none. */
  origin = new Float64Array(0);
  face = new Float64Array(0);
  next = new Float64Array(0);

  readonly faceIds = new IdIndex();

  get arcCount(): number {
    return 2 * this.edgeIds.length;
  }

  /** The id of an arc's directed edge. */
  arcId(arc: number): number {
    return arc & 1 ? -this.edgeIds[arc >> 1] : this.edgeIds[arc >> 1];
  }

  /** -1 if there is no such edge. */
  arcOf(directedId: number): number {
    const edge = this.edgeIndex.find(Math.abs(directedId));
    return edge < 0 ? -1 : 2 * edge + Number(directedId < 0);
  }

  vertexCount(arc: number): number {
    return this.firstVertex.data[(arc >> 1) + 1] - this.firstVertex.data[arc >> 1];
  }

  /** The vertex k places from the start of an arc. */
  vertex(arc: number, k: number): number {
    return arc & 1 ? this.firstVertex.data[(arc >> 1) + 1] - 1 - k : this.firstVertex.data[arc >> 1] + k;
  }

  position(vertex: number): Position {
    return [this.xy.data[2 * vertex], this.xy.data[2 * vertex + 1]];
  }

  arcStart(arc: number): Position | undefined {
    return this.vertexCount(arc) > 0 ? this.position(this.vertex(arc, 0)) : this.nodePosition(this.arcNode.data[arc]);
  }

  startsWhere(arc: number, test: (x: number, y: number) => boolean): boolean {
    const v = this.vertex(arc, 0);
    return this.vertexCount(arc) > 0 && test(this.xy.data[2 * v], this.xy.data[2 * v + 1]);
  }

  nodePosition(id: number): Position | undefined {
    const n = this.nodeIndex.find(id);
    return n < 0 ? undefined : [this.nodeXy.data[2 * n], this.nodeXy.data[2 * n + 1]];
  }

  edgeName(arc: number): string {
    return `edge:${this.edgeIds[arc >> 1]}`;
  }
}
