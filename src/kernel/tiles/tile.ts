/**
 * The kernel's run on one tile.
 *
 * A tile owns the nodes in its cells, the edges that stay in them, and the cycles of those edges. A cycle with an edge that
 * leaves is **open**, and the seam's. So is a face that has an open cycle, and the universe. The **rim** is what the seam must
 * be told: the edges on open cycles, and those of its own features.
 */

import type { Box } from "../../geometry/box.js";
import type { Curves } from "../../geometry/curves/tracer.js";
import type { Grid } from "../../geometry/grid.js";
import { FloatList, groupBy, IntList, type Lists, ListsBuilder, listAt } from "../../geometry/lists.js";
import type { Path } from "../../geometry/shape.js";
import { POINT } from "../../geometry/shape-list.js";
import { connect, type Noded, nodeShapes, type Surroundings } from "../planar/arrange.js";
import { Complex, type ComplexParts } from "../planar/complex.js";
import { type Graph, vertexAlong } from "../planar/graph.js";
import { segmentsInUse } from "../planar/stages.js";
import { FACT, IDLE, stepOf, Teller } from "./facts.js";
import { type Lot, PIECE } from "./lot.js";
import type { Counts, Part } from "./part.js";
import { isInTile } from "./tiling.js";

/** Numbers are among the nodes and the edges that the tile owns. */
export interface Rim {
  counts: Counts;
  /** In cells. */
  xy: Float64Array;
  /** For each edge its vertices, and its number, or -1 if it leaves the tile. */
  lines: Lists;
  edges: Int32Array;
  /** For each node its vertex, and its number. */
  nodeVertex: Int32Array;
  nodes: Int32Array;
}

/**
 * Plain data. Its first faces are those that it owns. The next ones are what lies round each island and each lone node in an
 * open face. The last ones are each to the left of one open half-edge.
 */
export interface Tile {
  parts: ComplexParts;
  /** -1 for those that it does not own. */
  nodeNumber: Int32Array;
  edgeNumber: Int32Array;
  closedCount: number;
  islandCount: number;
  /** For each face, the question whose answer says where it lies in the seam's complex. */
  question: Int32Array;
}

/** The face of the seam's complex for each question, as a place in `regions`. */
export interface Answers {
  region: Int32Array;
  /** `face` is an id only if the face is one of the whole complex. */
  regions: { face: number; features: number[] }[];
}

export interface Settled {
  tile: Tile;
  rim: Rim;
  /** Each is the ends of a step that the seam has, or one position twice. */
  questions: Float64Array;
}

export interface TileOptions {
  box: Box;
  grid: Grid;
  isOnGrid: boolean | undefined;
  /** The facts about its segments. */
  heard: Float64Array;
}

/** A tile whose lines are noded, as far as it has heard. */
export class NodedTile {
  readonly told: Float64Array;
  private readonly noded: Noded;
  private readonly isShared: (path: number) => boolean;

  constructor(
    lot: Lot,
    private readonly options: TileOptions,
  ) {
    const { box, grid, isOnGrid, heard } = options;
    const snapped = lot.toSnapped(grid);
    const { owner } = snapped.roles;
    this.isShared = (p) => lot.states.data[owner[p]] === PIECE;
    const teller = new Teller(box, heard, isOnGrid, this.isShared);
    this.noded = nodeShapes(snapped, grid, teller);
    this.told = teller.told.view();
  }

  settle(curves: Curves | undefined): Settled {
    const { noded } = this;
    const { box, grid } = this.options;
    const { xy } = noded.vertices;
    const isOwn = (v: number): boolean => isInTile(box, xy[2 * v], xy[2 * v + 1]);
    const around = this.surroundings(isOwn);
    const { parts } = connect(noded, { grid, curves }, around);
    const points = noded.starts.filter((v, p) => noded.roles.role[p] === POINT && this.isShared(p) && isOwn(v));
    return new Divider(parts, isOwn, around.kept).divide(points);
  }

  private surroundings(isOwn: (vertex: number) => boolean): Surroundings {
    const { noded } = this;
    const { heard } = this.options;
    const { steps, segments } = noded;
    const used = segmentsInUse(noded);
    const kept = new Uint8Array(used.length);
    const outside = new IntList();
    for (let p = 0; p < noded.starts.length; p++) {
      if (!this.isShared(p)) continue;
      for (const step of listAt(steps, p)) {
        kept[step >> 1] = Number(isOwn(segments.origin[step]) || isOwn(segments.origin[step ^ 1]));
        used[step >> 1] = kept[step >> 1];
      }
    }
    for (let at = 0; at < heard.length; at += FACT) {
      const step = heard[at] === IDLE ? stepOf(heard, at, noded) : -1;
      if (step < 0) continue;
      kept[step >> 1] = 0;
      if (!isOwn(segments.origin[step]) || !isOwn(segments.origin[step ^ 1])) used[step >> 1] = 0;
    }
    for (let s = kept.indexOf(1); s >= 0; s = kept.indexOf(1, s + 1))
      for (const v of segments.origin.subarray(2 * s, 2 * s + 2)) if (!isOwn(v)) outside.push(v);
    return { used, kept, pin: (own) => Int32Array.from([...own.filter(isOwn), ...outside.view()]) };
  }
}

/** Tells what a tile owns from what is the seam's. */
class Divider {
  private readonly nodeNumber: Int32Array;
  private readonly edgeNumber: Int32Array;
  private readonly counts: Counts = { nodes: 0, edges: 0, faces: 0 };
  private readonly isOpen: Uint8Array;
  private readonly isOnRim: Int32Array;

  constructor(
    private readonly parts: ComplexParts<Graph>,
    isOwn: (vertex: number) => boolean,
    kept: Uint8Array,
  ) {
    const { graph, next } = parts;
    const { counts } = this;
    const nodeNumber = graph.nodeVertex.map((v) => (isOwn(v) ? counts.nodes++ : -1));
    this.nodeNumber = nodeNumber;
    this.edgeNumber = graph.firstStep.map((_, e) =>
      nodeNumber[graph.origin[2 * e]] < 0 || nodeNumber[graph.origin[2 * e + 1]] < 0 ? -1 : counts.edges++,
    );
    const isOpen = new Uint8Array(next.length);
    for (let first = 0; first < next.length; first++)
      if (this.edgeNumber[first >> 1] < 0) for (let h = first; !isOpen[h]; h = next[h]) isOpen[h] = 1;
    this.isOpen = isOpen;
    this.isOnRim = graph.firstStep.map((step, e) => kept[step >> 1] | isOpen[2 * e] | isOpen[2 * e + 1]);
  }

  /** `points` are the vertices of the points that the seam's features have here. */
  divide(points: Int32Array): Settled {
    const { parts, isOpen, nodeNumber, edgeNumber, counts } = this;
    const { faces, next, links } = parts;
    const isClosed = new Int32Array(faces.count).fill(1, 1);
    for (let h = 0; h < next.length; h++) if (isOpen[h]) isClosed[faces.left[h]] = 0;
    const closed = isClosed.map((is) => (is ? ++counts.faces : 0));
    let count = counts.faces + 1;
    const left = faces.left.map((face) => closed[face]);
    for (let first = 0; first < next.length; first++) {
      if (left[first] > 0 || isOpen[first]) continue;
      for (let h = first; left[h] === 0; h = next[h]) left[h] = count;
      count++;
    }
    const nodeFace = faces.nodeFace.map((face) => (face < 0 ? -1 : closed[face] || count++));
    const islandCount = count - 1 - counts.faces;
    for (let h = 0; h < next.length; h++) if (isOpen[h] && edgeNumber[h >> 1] >= 0) left[h] = count++;
    const { xy, nodeVertex, edgeVertices, origin, vertexNode } = parts.graph;
    const divided: ComplexParts = {
      ...parts,
      graph: { xy: xy.subarray(0, 2 * vertexNode.length), nodeVertex, edgeVertices, origin },
      faces: { count, left, halfEdges: groupBy(left, count), nodeFace },
      links: { ...links, faces: { ...links.faces, items: links.faces.items.map((face) => closed[face]) } },
    };
    const { question, questions } = this.ask(divided);
    const tile = { parts: divided, nodeNumber, edgeNumber, closedCount: counts.faces, islandCount, question };
    return { tile, rim: this.rim(points), questions };
  }

  /** Faces that meet at an edge that the seam does not have lie in one face of the seam's, and need one question. */
  private ask({ graph, faces }: ComplexParts): { question: Int32Array; questions: Float64Array } {
    const { left, halfEdges, nodeFace } = faces;
    const question = new Int32Array(faces.count).fill(-1);
    const questions = new FloatList();
    const spread = (first: number, a: number, b: number): void => {
      question[first] = questions.length / 4;
      for (const v of [a, b]) questions.pushRange(graph.xy, 2 * v, 2 * v + 2);
      for (let pending = [first], face = pending.pop(); face !== undefined; face = pending.pop()) {
        for (let i = halfEdges.start[face]; i < halfEdges.start[face + 1]; i++) {
          const h = halfEdges.items[i];
          if (this.isOnRim[h >> 1] || question[left[h ^ 1]] >= 0) continue;
          question[left[h ^ 1]] = question[first];
          pending.push(left[h ^ 1]);
        }
      }
    };
    for (const onRim of [1, 0]) {
      for (let h = 0; h < left.length; h++)
        if (this.isOnRim[h >> 1] === onRim && left[h] > 0 && question[left[h]] < 0)
          spread(left[h], vertexAlong(graph, h, 0), vertexAlong(graph, h, onRim));
    }
    nodeFace.forEach((face, n) => {
      if (face > 0 && question[face] < 0) spread(face, graph.nodeVertex[n], graph.nodeVertex[n]);
    });
    return { question, questions: questions.view() };
  }

  private rim(points: Int32Array): Rim {
    const { graph } = this.parts;
    const [xy, lines, edges] = [new FloatList(), new ListsBuilder(), new IntList()];
    const add = (v: number): number => {
      xy.pushRange(graph.xy, 2 * v, 2 * v + 2);
      return xy.length / 2 - 1;
    };
    const ends = new Set(points.map((v) => graph.vertexNode[v]));
    this.isOnRim.forEach((isOnRim, e) => {
      if (!isOnRim) return;
      for (const v of listAt(graph.edgeVertices, e)) lines.items.push(add(v));
      lines.end();
      edges.push(this.edgeNumber[e]);
      ends.add(graph.origin[2 * e]).add(graph.origin[2 * e + 1]);
    });
    const own = Int32Array.from(ends).filter((n) => this.nodeNumber[n] >= 0);
    const nodeVertex = own.map((n) => add(graph.nodeVertex[n]));
    const nodes = own.map((n) => this.nodeNumber[n]);
    return { counts: this.counts, xy: xy.view(), lines: lines.finish(), edges: edges.view(), nodeVertex, nodes };
  }
}

/** A tile whose ids follow on `before`. `holes` are the rings round its islands, by the id of the seam's face that they lie in. */
export function tilePart(
  tile: Tile,
  grid: Grid,
  before: Counts,
  answers: Answers,
): { part: Part; holes: Map<number, Path[]> } {
  const { parts, nodeNumber, edgeNumber, closedCount, islandCount, question } = tile;
  const complex = new Complex(parts, grid);
  const regionOf = (face: number): Answers["regions"][number] => answers.regions[answers.region[question[face]]];
  const ownsFace = (face: number): boolean => face > 0 && face <= closedCount;
  const part: Part = {
    complex,
    nodeId: (n) => before.nodes + nodeNumber[n] + 1,
    directedId: (h) => (h & 1 ? -1 : 1) * (before.edges + edgeNumber[h >> 1] + 1),
    faceId: (face) => (ownsFace(face) ? before.faces + face : regionOf(face).face),
    ownsNode: (n) => nodeNumber[n] >= 0,
    ownsEdge: (e) => edgeNumber[e] >= 0,
    ownsHalfEdge: (h) => parts.faces.left[h] > 0 && parts.faces.left[h] <= closedCount + islandCount,
    ownsFace,
    polygon: (face) => complex.polygons([face])[0],
    othersOn: (face) => (face > 0 ? regionOf(face).features : []),
  };
  const holes = new Map<number, Path[]>();
  for (let face = closedCount + 1; face <= closedCount + islandCount; face++) {
    const id = part.faceId(face);
    if (id === 0) continue;
    if (!holes.has(id)) holes.set(id, []);
    for (const ring of complex.polygons([face])[0] ?? []) holes.get(id)?.push(ring);
  }
  return { part, holes };
}
