/** Works out which new edges and faces continue which old ones, so that they can keep their ids. */

import { type Box, boxOf } from "../../geometry/box.js";
import { IntList } from "../../geometry/lists.js";
import { SegmentIndex } from "../index/segment-index.js";
import { halfEdgeOf, segmentCount, vertexAlong } from "../planar/graph.js";
import type { NodedLinework } from "../planar/noding.js";
import { roughDistance } from "../planar/predicates.js";
import type { Subdivision } from "../planar/stages.js";
import type { EdgeRow } from "./rows.js";

/** A new half-edge runs along an old edge, forwards, for some length. */
export interface Overlap {
  old: EdgeRow;
  halfEdge: number;
  length: number;
  /** How many whole segments they share. */
  shared: number;
}

export interface Correspondence {
  /** The longest first. */
  overlaps: Overlap[];
  /** For each new edge that is an old one and no more, its overlap. */
  unchanged: Map<number, Overlap>;
  /** The new edges that have a segment which is not old. */
  fresh: Set<number>;
  /** The boxes of the segments that have come or gone. */
  changes: Box[];
}

/**
 * A bent segment counts as running along an old one if it is within `slack` cells of it. That only decides on ids.
 * So does `shifted`, which says where each edge that a shift has moved should run now.
 */
export function findCorrespondence(
  noded: NodedLinework,
  { graph }: Subdivision,
  olds: Map<EdgeRow, Int32Array>,
  slack: number,
  shifted: ReadonlyMap<EdgeRow, Int32Array> = new Map(),
): Correspondence {
  const { segments } = noded;
  const { xy } = graph;
  const inUse = graph.segmentHalfEdge;
  const isOld = new Uint8Array(inUse.length);
  const lost = { ends: new IntList(), edges: [] as EdgeRow[] };
  const overlaps = new Map<string, Overlap>();
  const overlapOf = (old: EdgeRow, halfEdge: number): Overlap => {
    const overlap = overlaps.get(`${old.id} ${halfEdge}`) ?? { old, halfEdge, length: 0, shared: 0 };
    overlaps.set(`${old.id} ${halfEdge}`, overlap);
    return overlap;
  };
  const distance = (a: number, b: number): number =>
    Math.sqrt((xy[2 * a] - xy[2 * b]) ** 2 + (xy[2 * a + 1] - xy[2 * b + 1]) ** 2);
  const boxBetween = (a: number, b: number): Box => boxOf([xy[2 * a], xy[2 * a + 1], xy[2 * b], xy[2 * b + 1]]);
  const changes: Box[] = [];

  for (const [old, path] of [...olds, ...shifted]) {
    let current: Overlap | undefined;
    for (let i = 1; i < path.length; i++) {
      const step = segments.add(path[i - 1], path[i]);
      if (inUse[step >> 1] >= 0) {
        if (current?.halfEdge !== halfEdgeOf(graph, step)) current = overlapOf(old, halfEdgeOf(graph, step));
        current.length += distance(path[i - 1], path[i]);
        current.shared++;
        isOld[step >> 1] = 1;
      } else {
        lost.ends.push(path[i - 1]);
        lost.ends.push(path[i]);
        lost.edges.push(old);
        changes.push(boxBetween(path[i - 1], path[i]));
      }
    }
  }

  const index = new SegmentIndex(xy, lost.ends.data, { from: 0, to: lost.edges.length, margin: slack });
  const fresh = new Set<number>();
  for (let s = 0; s < inUse.length; s++) {
    if (inUse[s] < 0 || isOld[s]) continue;
    const [a, b] = segments.origin.subarray(2 * s, 2 * s + 2);
    fresh.add(inUse[s] >> 1);
    changes.push(boxBetween(a, b));
    index.searchAlong(xy[2 * a], xy[2 * a + 1], xy[2 * b], xy[2 * b + 1], (t) => {
      const [c, d] = lost.ends.data.subarray(2 * t, 2 * t + 2);
      const [p, q, from, to] = distance(a, b) < distance(c, d) ? [a, b, c, d] : [c, d, a, b];
      if (roughDistance(xy, from, to, p) > slack || roughDistance(xy, from, to, q) > slack) return;
      const agree =
        (xy[2 * b] - xy[2 * a]) * (xy[2 * d] - xy[2 * c]) +
        (xy[2 * b + 1] - xy[2 * a + 1]) * (xy[2 * d + 1] - xy[2 * c + 1]);
      if (agree !== 0) overlapOf(lost.edges[t], inUse[s] ^ Number(agree < 0)).length += distance(p, q);
    });
  }

  const unchanged = new Map<number, Overlap>();
  for (const overlap of overlaps.values()) {
    const { old, halfEdge, shared } = overlap;
    const isWhole = !shifted.has(old) && shared === old.xy.length / 2 - 1 && shared === segmentCount(graph, halfEdge);
    if (isWhole && vertexAlong(graph, halfEdge, 0) === olds.get(old)?.[0]) unchanged.set(halfEdge >> 1, overlap);
  }
  return { overlaps: [...overlaps.values()].sort((a, b) => b.length - a.length), unchanged, fresh, changes };
}

/** Pairs off the candidates in order, each side at most once. */
export function pairOff<T>(
  candidates: readonly T[],
  keys: (candidate: T) => [fresh: number, old: number],
): Map<number, T> {
  const pairs = new Map<number, T>();
  const taken = new Set<number>();
  for (const candidate of candidates) {
    const [fresh, old] = keys(candidate);
    if (pairs.has(fresh) || taken.has(old)) continue;
    pairs.set(fresh, candidate);
    taken.add(old);
  }
  return pairs;
}
