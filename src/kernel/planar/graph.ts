/**
 * Joins noded segments into edges between nodes.
 *
 * A **half-edge** is an edge with a direction: 2e is edge e forwards, 2e + 1 backwards.
 * Guarantees:
 *  1. A node stands only at a pinned vertex, where other than two segments meet, or once on a ring without any.
 *  2. Nodes and edges are numbered, and edges directed, as the paths first meet them.
 */
import { IntList, type Lists, ListsBuilder, listCount } from "../../geometry/lists.js";
import { blankPath, type Path } from "../../geometry/shape.js";
import type { NodedLinework } from "./noding.js";

export interface Lines {
  /** Vertex v is at `xy[2v]`, `xy[2v + 1]`. */
  readonly xy: Float64Array;
  readonly nodeVertex: Int32Array;
  /** For each edge its vertices, both ends included. */
  readonly edgeVertices: Lists;
  /** For each half-edge the node that it leaves. */
  readonly origin: Int32Array;
}

/** Nodes and edges, with what they were made from. */
export interface Graph extends Lines {
  /** For each vertex its node, or -1. */
  readonly vertexNode: Int32Array;
  /** For each edge the step that it starts with. */
  readonly firstStep: Int32Array;
  /** For each segment s the half-edge that runs along step 2s, or -1. */
  readonly segmentHalfEdge: Int32Array;
}

/** Builds the graph of the segments marked in `used`, with a node at each vertex of `pinned`. */
export function buildGraph(noded: NodedLinework, used: Uint8Array, pinned: Int32Array): Graph {
  const builder = new GraphBuilder(noded, used, pinned);
  const steps = noded.steps.items;
  for (let i = 0; i < steps.length; i++) if (used[steps[i] >> 1]) builder.addEdgeThrough(steps[i]);
  for (let i = 0; i < pinned.length; i++) builder.nodeAt(pinned[i]);
  return builder.finish();
}

/** The half-edge along a step, or a negative number if its segment is not in the graph. */
export const halfEdgeOf = (graph: Graph, step: number): number => graph.segmentHalfEdge[step >> 1] ^ (step & 1);

/** The vertex k places from the start of a half-edge. */
export function vertexAlong({ edgeVertices: { start, items } }: Lines, h: number, k: number): number {
  return items[h & 1 ? start[(h >> 1) + 1] - 1 - k : start[h >> 1] + k];
}

export const segmentCount = ({ edgeVertices: { start } }: Lines, h: number): number =>
  start[(h >> 1) + 1] - start[h >> 1] - 1;

/** The coordinates along a chain of half-edges, in cells. */
export function pathAlong(graph: Lines, halfEdges: ArrayLike<number>): Path {
  let count = Math.min(1, halfEdges.length);
  for (let i = 0; i < halfEdges.length; i++) count += segmentCount(graph, halfEdges[i]);
  const path = blankPath(2 * count);
  for (let i = 0, at = 0; i < halfEdges.length; i++) {
    for (let k = i === 0 ? 0 : 1, last = segmentCount(graph, halfEdges[i]); k <= last; k++) {
      const v = vertexAlong(graph, halfEdges[i], k);
      path[at++] = graph.xy[2 * v];
      path[at++] = graph.xy[2 * v + 1];
    }
  }
  return path;
}

/** Each path as half-edges: one for every time that it takes the first segment of an edge. */
export function followPaths(graph: Graph, steps: Lists): Lists {
  const out = new ListsBuilder();
  for (let p = 0; p < listCount(steps); p++) {
    for (let i = steps.start[p]; i < steps.start[p + 1]; i++) {
      const h = halfEdgeOf(graph, steps.items[i]);
      if (h >= 0 && graph.firstStep[h >> 1] >> 1 === steps.items[i] >> 1) out.items.push(h);
    }
    out.end();
  }
  return out.finish();
}

class GraphBuilder {
  private readonly stepOrigin: Int32Array;
  /** How many segments meet at each vertex, counted no further than 3. Pinning a vertex makes it 3. */
  private readonly degree: Uint8Array;
  /** The XOR of the steps that leave each vertex: where there are two, either gives the other. */
  private readonly leaving: Int32Array;
  private readonly vertexNode: Int32Array;
  private readonly segmentHalfEdge: Int32Array;
  private readonly nodeVertex = new IntList();
  private readonly origin = new IntList();
  private readonly firstStep = new IntList();
  private readonly edgeVertices: ListsBuilder;

  constructor(
    private readonly noded: NodedLinework,
    used: Uint8Array,
    pinned: Int32Array,
  ) {
    const { vertices, segments } = noded;
    this.stepOrigin = segments.origin;
    this.degree = new Uint8Array(vertices.count);
    this.leaving = new Int32Array(vertices.count);
    this.vertexNode = new Int32Array(vertices.count).fill(-1);
    this.segmentHalfEdge = new Int32Array(segments.count).fill(-1);
    this.edgeVertices = new ListsBuilder(segments.count);
    for (let step = 0; step < 2 * used.length; step++) {
      if (!used[step >> 1]) continue;
      const v = this.stepOrigin[step];
      if (this.degree[v] < 3) this.degree[v]++;
      this.leaving[v] ^= step;
    }
    for (let i = 0; i < pinned.length; i++) this.degree[pinned[i]] = 3;
  }

  nodeAt(v: number): number {
    if (this.vertexNode[v] < 0) {
      this.vertexNode[v] = this.nodeVertex.length;
      this.nodeVertex.push(v);
      this.degree[v] = 3;
    }
    return this.vertexNode[v];
  }

  addEdgeThrough(through: number): void {
    if (this.segmentHalfEdge[through >> 1] >= 0) return;
    const { stepOrigin, edgeVertices } = this;
    const forwards = this.origin.length;
    let step = this.rewind(through);
    this.firstStep.push(step);
    this.origin.push(this.nodeAt(stepOrigin[step]));
    edgeVertices.items.push(stepOrigin[step]);
    for (;;) {
      const v = stepOrigin[step ^ 1];
      this.segmentHalfEdge[step >> 1] = forwards ^ (step & 1);
      edgeVertices.items.push(v);
      if (this.degree[v] !== 2) break;
      step = this.leaving[v] ^ step ^ 1;
    }
    this.origin.push(this.nodeAt(stepOrigin[step ^ 1]));
    edgeVertices.end();
  }

  /** Walks back to the step that leaves a node. On a ring without one, that is the step it began with. */
  private rewind(from: number): number {
    let step = from;
    while (this.degree[this.stepOrigin[step]] === 2) {
      step = this.leaving[this.stepOrigin[step]] ^ step ^ 1;
      if (step === from) break;
    }
    return step;
  }

  finish(): Graph {
    return {
      xy: this.noded.vertices.xy,
      nodeVertex: this.nodeVertex.view(),
      vertexNode: this.vertexNode,
      edgeVertices: this.edgeVertices.finish(),
      origin: this.origin.view(),
      firstStep: this.firstStep.view(),
      segmentHalfEdge: this.segmentHalfEdge,
    };
  }
}
