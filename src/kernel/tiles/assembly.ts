import type { Grid } from "../../geometry/grid.js";
import { FloatList, groupBy, ListsBuilder, listAt, Pairs } from "../../geometry/lists.js";
import { Complex } from "../planar/complex.js";
import { type Lot, PIECE } from "./lot.js";
import type { Counts, Part } from "./part.js";

/**
 * Puts the parts together as one complex, for those who must walk all of it. That takes a third of what one run of the kernel does.
 * It does not know which vertices are induced or computed, nor what has collapsed.
 */
export class Assembly {
  /** Vertex n is node n. The inner vertices of the edges follow. */
  private readonly xy: FloatList;
  private readonly edgeVertices: ListsBuilder;
  private readonly origin: Int32Array;
  private readonly next: Int32Array;
  private readonly left: Int32Array;
  private readonly nodeFace: Int32Array;
  private readonly lineHalfEdges = new ListsBuilder();
  private readonly links = { nodes: new Pairs(), lines: new Pairs(), faces: new Pairs() };

  /** Requires: the ids of each kind of primitive, and those of the features, run from 1. `vertices` is about how many there are. */
  constructor(
    private readonly counts: Counts,
    vertices: number,
  ) {
    this.xy = new FloatList(2 * (counts.nodes + vertices));
    this.xy.length = 2 * counts.nodes;
    this.edgeVertices = new ListsBuilder(vertices);
    [this.origin, this.next, this.left] = [0, 1, 2].map(() => new Int32Array(2 * counts.edges));
    this.nodeFace = new Int32Array(counts.nodes);
  }

  /** In the order of their ids. */
  add(part: Part, lot: Lot): void {
    const { graph, faces, next } = part.complex.parts;
    const { xy, edgeVertices } = this;
    const nodeOf = (n: number): number => part.nodeId(n) - 1;
    const halfEdgeOf = (h: number): number => 2 * (Math.abs(part.directedId(h)) - 1) + Number(part.directedId(h) < 0);
    graph.nodeVertex.forEach((v, n) => {
      if (!part.ownsNode(n)) return;
      xy.data[2 * nodeOf(n)] = graph.xy[2 * v];
      xy.data[2 * nodeOf(n) + 1] = graph.xy[2 * v + 1];
      this.nodeFace[nodeOf(n)] = faces.nodeFace[n] < 0 ? -1 : part.faceId(faces.nodeFace[n]);
    });
    for (let h = 0; h < next.length; h++) {
      if (part.ownsHalfEdge(h)) {
        const own = halfEdgeOf(h);
        this.origin[own] = nodeOf(graph.origin[h]);
        this.next[own] = halfEdgeOf(next[h]);
        this.left[own] = part.faceId(faces.left[h]);
      }
      if (h & 1 || !part.ownsEdge(h >> 1)) continue;
      const { start, items } = graph.edgeVertices;
      edgeVertices.items.push(nodeOf(graph.origin[h]));
      for (let i = start[h >> 1] + 1; i < start[(h >> 1) + 1] - 1; i++) {
        edgeVertices.items.push(xy.length / 2);
        xy.pushRange(graph.xy, 2 * items[i], 2 * items[i] + 2);
      }
      edgeVertices.items.push(nodeOf(graph.origin[h + 1]));
      edgeVertices.end();
    }
    const { nodes, lines, lineHalfEdges } = part.complex.parts.links;
    for (let f = 0; f < lot.length; f++) {
      if (lot.states.data[f] === PIECE) continue;
      for (let i = nodes.start[f]; i < nodes.start[f + 1]; i++)
        this.links.nodes.push(lot.ids.data[f] - 1, nodeOf(nodes.items[i]));
      for (let i = lines.start[f]; i < lines.start[f + 1]; i++) {
        this.links.lines.push(lot.ids.data[f] - 1, this.links.lines.length);
        for (const h of listAt(lineHalfEdges, lines.items[i])) this.lineHalfEdges.items.push(halfEdgeOf(h));
        this.lineHalfEdges.end();
      }
    }
    const covers = part.complex.covers();
    for (let face = 0; face < faces.count; face++) {
      if (!part.ownsFace(face)) continue;
      for (let i = covers.start[face]; i < covers.start[face + 1]; i++)
        this.links.faces.push(lot.ids.data[covers.items[i]] - 1, part.faceId(face));
      for (const other of part.othersOn(face)) this.links.faces.push(other - 1, part.faceId(face));
    }
  }

  finish(featureCount: number, grid: Grid): Complex {
    const { origin, next, left, nodeFace, links } = this;
    const count = this.counts.faces + 1;
    const nodeVertex = nodeFace.map((_, n) => n);
    return new Complex(
      {
        graph: { xy: this.xy.view(), nodeVertex, edgeVertices: this.edgeVertices.finish(), origin },
        next,
        faces: { count, left, halfEdges: groupBy(left, count), nodeFace },
        links: {
          nodes: links.nodes.grouped(featureCount),
          lines: links.lines.grouped(featureCount),
          lineHalfEdges: this.lineHalfEdges.finish(),
          faces: links.faces.grouped(featureCount),
          loans: new Pairs().grouped(featureCount),
          collapsed: new Int32Array(featureCount),
        },
        givenCount: Infinity,
      },
      grid,
    );
  }
}
