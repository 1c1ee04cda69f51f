import { FloatList, groupBy, IntList, ListsBuilder, listAt } from "../../geometry/lists.js";
import type { ComplexParts } from "../planar/complex.js";
import type { Faces } from "../planar/faces.js";
import { type Graph, vertexAlong } from "../planar/graph.js";
import type { Counts } from "./part.js";
import type { BuiltTile, Rim } from "./tile.js";

/** Tells what a tile owns from what is the seam's. */
export class Divider {
  private readonly nodeNumber: Int32Array;
  private readonly edgeNumber: Int32Array;
  private readonly counts: Counts = { nodes: 0, edges: 0, faces: 0 };
  private readonly isOpen: Uint8Array;
  private readonly isOnRim: Uint8Array;
  private readonly questions = new FloatList();

  /** `isOwn` goes by vertex. `kept` has the segments of the seam's features. */
  constructor(
    private readonly parts: ComplexParts<Graph>,
    isOwn: Uint8Array,
    kept: Uint8Array,
  ) {
    const { graph, next } = parts;
    this.nodeNumber = this.numberNodes(isOwn);
    this.edgeNumber = this.numberEdges();
    this.isOpen = openCycles(next, this.edgeNumber);
    this.isOnRim = rimEdges(graph.firstStep, kept, this.isOpen);
  }

  /** `points` are the vertices of the points that the seam's features have here. */
  divide(points: readonly number[]): BuiltTile {
    const { nodeNumber, edgeNumber } = this;
    const { graph, next, links, givenCount } = this.parts;
    const { xy, nodeVertex, edgeVertices, origin, vertexNode } = graph;
    const closed = this.numberFaces();
    const { faces, islandCount } = this.divideFaces(closed);
    for (let i = 0; i < links.faces.items.length; i++) links.faces.items[i] = closed[links.faces.items[i]];
    const lines = { xy: xy.subarray(0, 2 * vertexNode.length), nodeVertex, edgeVertices, origin };
    const parts = { graph: lines, next, faces, links, givenCount };
    const tile = {
      parts,
      nodeNumber,
      edgeNumber,
      closedCount: this.counts.faces,
      islandCount,
      question: this.ask(faces),
    };
    return { tile, rim: this.rim(points), questions: this.questions.view() };
  }

  private numberNodes(isOwn: Uint8Array): Int32Array {
    const { nodeVertex } = this.parts.graph;
    const numbers = new Int32Array(nodeVertex.length);
    for (let n = 0; n < numbers.length; n++) numbers[n] = isOwn[nodeVertex[n]] ? this.counts.nodes++ : -1;
    return numbers;
  }

  private numberEdges(): Int32Array {
    const { nodeNumber } = this;
    const { origin } = this.parts.graph;
    const numbers = new Int32Array(origin.length / 2);
    for (let e = 0; e < numbers.length; e++)
      numbers[e] = nodeNumber[origin[2 * e]] < 0 || nodeNumber[origin[2 * e + 1]] < 0 ? -1 : this.counts.edges++;
    return numbers;
  }

  /** For each face its number among the closed ones, from 1, or 0 if it is open. */
  private numberFaces(): Int32Array {
    const { isOpen } = this;
    const { left, count } = this.parts.faces;
    const closed = new Int32Array(count).fill(1, 1);
    for (let h = isOpen.indexOf(1); h >= 0; h = isOpen.indexOf(1, h + 1)) closed[left[h]] = 0;
    for (let face = 1; face < count; face++) if (closed[face]) closed[face] = ++this.counts.faces;
    return closed;
  }

  private divideFaces(closed: Int32Array): { faces: Faces; islandCount: number } {
    const { isOpen, edgeNumber, counts } = this;
    const { faces, next } = this.parts;
    const [left, nodeFace] = [faces.left.slice(), faces.nodeFace.slice()];
    let count = counts.faces + 1;
    for (let h = 0; h < left.length; h++) left[h] = closed[left[h]];
    for (let first = left.indexOf(0); first >= 0; first = left.indexOf(0, first + 1)) {
      if (isOpen[first]) continue;
      for (let h = first; left[h] === 0; h = next[h]) left[h] = count;
      count++;
    }
    for (let n = 0; n < nodeFace.length; n++) if (nodeFace[n] >= 0) nodeFace[n] = closed[nodeFace[n]] || count++;
    const islandCount = count - 1 - counts.faces;
    for (let h = isOpen.indexOf(1); h >= 0; h = isOpen.indexOf(1, h + 1))
      if (edgeNumber[h >> 1] >= 0) left[h] = count++;
    return { faces: { count, left, halfEdges: groupBy(left, count), nodeFace }, islandCount };
  }

  /** For each face its question: about an edge of the rim if it can be, and else about a position. */
  private ask(faces: Faces): Int32Array {
    const { graph } = this.parts;
    const { left, halfEdges, nodeFace } = faces;
    const question = new Int32Array(faces.count).fill(-1);
    for (let e = this.isOnRim.indexOf(1); e >= 0; e = this.isOnRim.indexOf(1, e + 1))
      for (const h of [2 * e, 2 * e + 1])
        this.spread(faces, question, left[h], vertexAlong(graph, h, 0), vertexAlong(graph, h, 1));
    for (let n = 0; n < nodeFace.length; n++)
      if (nodeFace[n] > this.counts.faces)
        this.spread(faces, question, nodeFace[n], graph.nodeVertex[n], graph.nodeVertex[n]);
    for (let face = question.indexOf(-1, 1); face >= 0; face = question.indexOf(-1, face + 1)) {
      const v = vertexAlong(graph, halfEdges.items[halfEdges.start[face]], 0);
      this.spread(faces, question, face, v, v);
    }
    return question;
  }

  /** Faces that meet at an edge that the seam does not have lie in one face of the seam's, and need only one question. */
  private spread({ left, halfEdges }: Faces, question: Int32Array, first: number, a: number, b: number): void {
    if (first === 0 || question[first] >= 0) return;
    const { xy } = this.parts.graph;
    question[first] = this.questions.length / 4;
    this.questions.pushRange(xy, 2 * a, 2 * a + 2);
    this.questions.pushRange(xy, 2 * b, 2 * b + 2);
    for (let pending = [first], face = pending.pop(); face !== undefined; face = pending.pop()) {
      for (let i = halfEdges.start[face]; i < halfEdges.start[face + 1]; i++) {
        const h = halfEdges.items[i];
        if (this.isOnRim[h >> 1] || question[left[h ^ 1]] >= 0) continue;
        question[left[h ^ 1]] = question[first];
        pending.push(left[h ^ 1]);
      }
    }
  }

  private rim(points: readonly number[]): Rim {
    const { graph } = this.parts;
    const [xy, lines, edges, nodeVertex, nodes] = [
      new FloatList(),
      new ListsBuilder(),
      new IntList(),
      new IntList(),
      new IntList(),
    ];
    const ends = new Set(points.map((v) => graph.vertexNode[v]));
    for (let e = this.isOnRim.indexOf(1); e >= 0; e = this.isOnRim.indexOf(1, e + 1)) {
      for (const v of listAt(graph.edgeVertices, e)) {
        lines.items.push(xy.length / 2);
        xy.pushRange(graph.xy, 2 * v, 2 * v + 2);
      }
      lines.end();
      edges.push(this.edgeNumber[e]);
      ends.add(graph.origin[2 * e]).add(graph.origin[2 * e + 1]);
    }
    for (const n of ends) {
      if (this.nodeNumber[n] < 0) continue;
      nodes.push(this.nodeNumber[n]);
      nodeVertex.push(xy.length / 2);
      xy.pushRange(graph.xy, 2 * graph.nodeVertex[n], 2 * graph.nodeVertex[n] + 2);
    }
    const { counts } = this;
    return {
      counts,
      xy: xy.view(),
      lines: lines.finish(),
      edges: edges.view(),
      nodeVertex: nodeVertex.view(),
      nodes: nodes.view(),
    };
  }
}

/** For each half-edge, 1 if its cycle has an edge that leaves the tile. */
function openCycles(next: Int32Array, edgeNumber: Int32Array): Uint8Array {
  const isOpen = new Uint8Array(next.length);
  for (let e = edgeNumber.indexOf(-1); e >= 0; e = edgeNumber.indexOf(-1, e + 1))
    for (const first of [2 * e, 2 * e + 1]) for (let h = first; !isOpen[h]; h = next[h]) isOpen[h] = 1;
  return isOpen;
}

function rimEdges(firstStep: Int32Array, kept: Uint8Array, isOpen: Uint8Array): Uint8Array {
  const isOnRim = new Uint8Array(firstStep.length);
  for (let e = 0; e < isOnRim.length; e++) isOnRim[e] = kept[firstStep[e] >> 1] | isOpen[2 * e] | isOpen[2 * e + 1];
  return isOnRim;
}
