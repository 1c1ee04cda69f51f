/**
 * Turns the subdivision of a view into rows.
 *
 * Guarantees: what is unchanged keeps its id, and so does the larger part of what is split or merged.
 */

import { type Box, boxOf } from "../../geometry/box.js";
import { listAt } from "../../geometry/lists.js";
import { sweep } from "../../geometry/measures.js";
import type { Path } from "../../geometry/shape.js";
import { pathAlong } from "../planar/graph.js";
import type { Subdivision } from "../planar/stages.js";
import { type Correspondence, type Overlap, pairOff } from "./correspondence.js";
import type { Counters, Patch } from "./patch.js";
import { type EdgeRow, type NodeRow, way } from "./rows.js";
import type { View } from "./zones.js";

/** Twice a face's area. Requires: all of its edges are loaded. */
export function faceSize(patch: Patch, face: number): number {
  const edges = patch.edgesOfFace.of(face).map((id) => patch.edges.get(id));
  const sign = (edge: EdgeRow): number => Number(edge.face[0] === face) - Number(edge.face[1] === face);
  return edges.reduce((sum, edge) => sum + sign(edge) * sweep(edge.xy, edges[0].xy[0], edges[0].xy[1]), 0);
}

export class Reconciler {
  readonly counters: Counters;
  /** By the subdivision's numbers. A directed id for each edge forwards, and an id for each node. */
  readonly edgeIds: number[] = [];
  readonly nodeIds: number[];
  /** For each face its id. -1 for one that is only a gap in the view, made of faces that are not open. */
  readonly faceIds: number[];
  /** For each face, the old faces that it has area of. */
  readonly forebears: Set<number>[];
  /** For each half-edge the face that was on its left, if that is not open. */
  private readonly closedLeft = new Map<number, number>();
  private readonly oldNodes = new Map<number, NodeRow>();

  constructor(
    private readonly patch: Patch,
    private readonly view: View,
    private readonly plane: Subdivision,
    private readonly correspondence: Correspondence,
    vertexOf: (node: NodeRow) => number,
  ) {
    this.counters = { ...patch.counters };
    for (const node of nodesIn(patch, view)) this.oldNodes.set(vertexOf(node), node);
    this.nodeIds = Array.from(plane.graph.nodeVertex, (v) => this.oldNodes.get(v)?.id ?? ++this.counters.node);
    const heirs = pairOff([...correspondence.unchanged.values(), ...correspondence.overlaps], ({ halfEdge, old }) => [
      halfEdge >> 1,
      old.id,
    ]);
    for (let e = 0; e < plane.next.length / 2; e++) {
      const heir = heirs.get(e);
      this.edgeIds.push(heir ? (heir.halfEdge & 1 ? -heir.old.id : heir.old.id) : ++this.counters.edge);
    }
    this.forebears = Array.from({ length: plane.faces.count }, () => new Set());
    for (const overlap of correspondence.overlaps) this.noteForebears(overlap);
    this.faceIds = this.numberFaces();
  }

  directedId(h: number): number {
    return h & 1 ? -this.edgeIds[h >> 1] : this.edgeIds[h >> 1];
  }

  /** `isComputed` may leave it open, and then a node stays as it was. */
  nodeRow(n: number, isComputed: (vertex: number, was: boolean | undefined) => boolean): NodeRow {
    const { xy, nodeVertex } = this.plane.graph;
    const v = nodeVertex[n];
    const face = this.plane.faces.nodeFace[n];
    const computed = isComputed(v, this.oldNodes.get(v)?.computed);
    return {
      id: this.nodeIds[n],
      x: xy[2 * v],
      y: xy[2 * v + 1],
      face: face < 0 ? null : this.faceIds[face],
      computed,
    };
  }

  edgeRow(e: number): EdgeRow {
    const { graph, faces, next } = this.plane;
    const forwards = 2 * e + way(this.edgeIds[e]);
    const same = this.correspondence.unchanged.get(e)?.old;
    const pair = (value: (h: number, side: number) => number): [number, number] => [
      value(forwards, 0),
      value(forwards ^ 1, 1),
    ];
    const isWhole = (n: number): boolean =>
      !this.oldNodes.has(graph.nodeVertex[n]) || this.view.stars.has(this.nodeIds[n]);
    return {
      id: Math.abs(this.edgeIds[e]),
      origin: pair((h) => this.nodeIds[graph.origin[h]]),
      face: pair((h) => this.closedLeft.get(h) ?? this.faceIds[faces.left[h]]),
      next: pair((h, side) => (same && !isWhole(graph.origin[h ^ 1]) ? same.next[side] : this.directedId(next[h]))),
      xy: same?.xy ?? this.pathOf(forwards),
    };
  }

  faceBox(face: number): Box {
    return boxOf([...listAt(this.plane.faces.halfEdges, face)].flatMap((h) => boxOf(this.pathOf(h))));
  }

  private pathOf(h: number): Path {
    return pathAlong(this.plane.graph, [h]);
  }

  private noteForebears({ old, halfEdge, shared }: Overlap): void {
    for (const side of [0, 1]) {
      const was = old.face[side];
      if (was !== 0 && !this.view.open.has(was) && shared > 0) this.closedLeft.set(halfEdge ^ side, was);
      this.forebears[this.plane.faces.left[halfEdge ^ side]].add(was);
    }
  }

  private numberFaces(): number[] {
    const { left } = this.plane.faces;
    const gaps = new Set([...this.closedLeft.keys()].map((h) => left[h]));
    const candidates = this.forebears.flatMap((olds, face) =>
      face === 0 || gaps.has(face)
        ? []
        : [...olds].filter((old) => this.view.open.has(old)).map((old) => ({ face, old, size: 0 })),
    );
    const claims = new Map<number, number>();
    for (const { face, old } of candidates) for (const key of [face, -old]) claims.set(key, (claims.get(key) ?? 0) + 1);
    const sizes = new Map<number, number>();
    const sizeOf = (key: number): number =>
      sizes.get(key) ?? (sizes.set(key, key > 0 ? this.size(key) : faceSize(this.patch, -key)).get(key) as number);
    for (const candidate of candidates) {
      const contested = [candidate.face, -candidate.old].some((key) => claims.get(key) !== 1);
      if (contested) candidate.size = Math.min(sizeOf(candidate.face), sizeOf(-candidate.old));
    }
    const heirs = pairOff(
      candidates.sort((a, b) => b.size - a.size),
      ({ face, old }) => [face, old],
    );
    return this.forebears.map((_, face) =>
      face === 0 ? 0 : gaps.has(face) ? -1 : (heirs.get(face)?.old ?? ++this.counters.face),
    );
  }

  private size(face: number): number {
    const paths = [...listAt(this.plane.faces.halfEdges, face)].map((h) => this.pathOf(h));
    return paths.reduce((sum, path) => sum + sweep(path, paths[0][0], paths[0][1]), 0);
  }
}

export function nodesIn(patch: Patch, view: View): NodeRow[] {
  const ids = new Set(view.loneNodes);
  for (const id of view.edges) for (const node of patch.edges.get(id).origin) ids.add(node);
  return [...ids].map((id) => patch.nodes.get(id));
}
