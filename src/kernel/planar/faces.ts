/**
 * Finds the faces of a plane graph.
 *
 * Following `next` splits the half-edges into cycles. A cycle either encloses a face, or runs round the outside
 * of one connected part of the graph. Such an island lies in the face that a ray from its western tip meets first.
 * Guarantees: every decision is exact, and face 0 is the universe.
 */
import { groupBy, type Lists } from "../../geometry/lists.js";
import { BoxTree } from "../index/box-tree.js";
import { SegmentIndex } from "../index/segment-index.js";
import type { SegmentTable } from "../index/segment-table.js";
import { type Graph, halfEdgeOf, segmentCount, vertexAlong } from "./graph.js";
import { turn } from "./predicates.js";
import { WestRay } from "./west-ray.js";

export interface Faces {
  /** How many, with the universe. */
  readonly count: number;
  /** For each half-edge the face on its left. */
  readonly left: Int32Array;
  /** For each face the half-edges that have it on their left. */
  readonly halfEdges: Lists;
  /** For each node without edges the face that holds it. -1 for other nodes. */
  readonly nodeFace: Int32Array;
}

/** One of a cycle's half-edges and vertices, or a lone node with -1. For an island, the vertex is its western tip. */
interface Cycle {
  vertex: number;
  halfEdge: number;
}

export function findFaces(graph: Graph, next: Int32Array, segments: SegmentTable): Faces {
  const left = new Int32Array(next.length).fill(-1);
  const islands: Cycle[] = [];
  const faces: Cycle[] = [];
  for (let h = 0; h < next.length; h++) {
    if (left[h] >= 0) continue;
    const tip = outerTip(graph, next, h);
    if (tip >= 0) islands.push({ vertex: tip, halfEdge: h });
    paint(left, next, h, tip >= 0 ? 0 : faces.push({ vertex: vertexAlong(graph, h, 0), halfEdge: h }));
  }
  const count = faces.length + 1;
  const nodeFace = new Int32Array(graph.nodeVertex.length);
  for (let h = 0; h < next.length; h++) nodeFace[graph.origin[h]] = -1;
  for (let n = 0; n < nodeFace.length; n++) {
    if (nodeFace[n] === 0) islands.push({ vertex: graph.nodeVertex[n], halfEdge: -1 });
  }
  // The outsides of the islands and the faces both cover all that is enclosed. Whichever are fewer are quicker to ask.
  const enclosed = mayBeEnclosed(graph, next, islands, faces.length < islands.length ? faces : islands);
  if (enclosed.length > 0) {
    const bounds = (s: number): boolean => {
      const h = graph.segmentHalfEdge[s];
      return h >= 0 && left[h] !== left[h ^ 1];
    };
    const index = new SegmentIndex(graph.xy, segments.origin, { from: 0, to: segments.count, only: bounds });
    const ray = new WestRay(graph.xy, segments.origin, index);
    // From west to east, so that whatever a ray meets has its face already.
    for (const { vertex: tip, halfEdge } of enclosed.sort((a, b) => graph.xy[2 * a.vertex] - graph.xy[2 * b.vertex])) {
      const met = ray.shoot(tip);
      const facing = met < 0 ? -1 : halfEdgeOf(graph, met ^ 1);
      if (facing < 0 || left[facing] === 0) continue;
      if (halfEdge >= 0) paint(left, next, halfEdge, left[facing]);
      else nodeFace[graph.vertexNode[tip]] = left[facing];
    }
  }
  return { count, left, halfEdges: groupBy(left, count), nodeFace };
}

/** The islands whose box is inside that of one of the cycles. The rest are in the universe, and need no ray. */
function mayBeEnclosed(graph: Graph, next: Int32Array, islands: Cycle[], cycles: Cycle[]): Cycle[] {
  const boxes = boxesOf(graph, next, islands);
  const tree = new BoxTree(cycles === islands ? boxes : boxesOf(graph, next, cycles));
  return islands.filter((_, i) => tree.hasAround(boxes[4 * i], boxes[4 * i + 1], boxes[4 * i + 2], boxes[4 * i + 3]));
}

function boxesOf({ xy, edgeVertices }: Graph, next: Int32Array, cycles: Cycle[]): Float64Array {
  const boxes = new Float64Array(4 * cycles.length);
  cycles.forEach(({ vertex, halfEdge }, n) => {
    const at = 4 * n;
    boxes[at] = boxes[at + 2] = xy[2 * vertex];
    boxes[at + 1] = boxes[at + 3] = xy[2 * vertex + 1];
    for (let h = halfEdge; h >= 0; h = next[h] === halfEdge ? -1 : next[h]) {
      for (let i = edgeVertices.start[h >> 1]; i < edgeVertices.start[(h >> 1) + 1]; i++) {
        const v = edgeVertices.items[i];
        if (xy[2 * v] < boxes[at]) boxes[at] = xy[2 * v];
        if (xy[2 * v] > boxes[at + 2]) boxes[at + 2] = xy[2 * v];
        if (xy[2 * v + 1] < boxes[at + 1]) boxes[at + 1] = xy[2 * v + 1];
        if (xy[2 * v + 1] > boxes[at + 3]) boxes[at + 3] = xy[2 * v + 1];
      }
    }
  });
  return boxes;
}

function paint(left: Int32Array, next: Int32Array, first: number, face: number): void {
  let h = first;
  do {
    left[h] = face;
    h = next[h];
  } while (h !== first);
}

/** The least vertex of a cycle if the cycle turns right or back there, and so is an outside. Else -1. */
function outerTip(graph: Graph, next: Int32Array, first: number): number {
  const { xy } = graph;
  let tip = vertexAlong(graph, first, 0);
  let isOuter = false;
  let h = first;
  do {
    const last = segmentCount(graph, h);
    for (let k = 1; k <= last; k++) {
      const v = vertexAlong(graph, h, k);
      if (xy[2 * v] > xy[2 * tip] || (xy[2 * v] === xy[2 * tip] && xy[2 * v + 1] > xy[2 * tip + 1])) continue;
      const after = k < last ? vertexAlong(graph, h, k + 1) : vertexAlong(graph, next[h], 1);
      isOuter = (isOuter && v === tip) || turn(xy, vertexAlong(graph, h, k - 1), v, after) <= 0;
      tip = v;
    }
    h = next[h];
  } while (h !== first);
  return isOuter ? tip : -1;
}
