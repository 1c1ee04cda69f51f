import { groupBy } from "../../geometry/lists.js";
import { type Graph, vertexAlong } from "./graph.js";
import { turn } from "./predicates.js";

/**
 * For each half-edge, the one that follows it round the face on its left:
 * the first that leaves its end node clockwise from its own reverse.
 */
export function linkHalfEdges(graph: Graph): Int32Array {
  const spokes = groupBy(graph.origin, graph.nodeVertex.length);
  const next = new Int32Array(graph.origin.length);
  for (let n = 0; n < graph.nodeVertex.length; n++) {
    const from = spokes.start[n];
    const to = spokes.start[n + 1];
    if (to - from > 2) sortSpokes(graph, spokes.items, from, to);
    for (let i = from; i < to; i++) next[spokes.items[i] ^ 1] = spokes.items[i > from ? i - 1 : to - 1];
  }
  return next;
}

/** Counter-clockwise. Most nodes have few, for which insertion is much quicker than a call of `sort`. */
function sortSpokes(graph: Graph, spokes: Int32Array, from: number, to: number): void {
  if (to - from > 8) spokes.subarray(from, to).sort(compareSpokes.bind(undefined, graph));
  for (let i = from + 1; i < to; i++) {
    const h = spokes[i];
    let at = i;
    for (; at > from && compareSpokes(graph, spokes[at - 1], h) > 0; at--) spokes[at] = spokes[at - 1];
    spokes[at] = h;
  }
}

const compareSpokes = (graph: Graph, g: number, h: number): number =>
  compareDirections(graph.xy, vertexAlong(graph, g, 0), vertexAlong(graph, g, 1), vertexAlong(graph, h, 1));

/** Orders the directions from `centre` to a and to b, counter-clockwise from east. Exact. */
export function compareDirections(xy: Float64Array, centre: number, a: number, b: number): number {
  return halfPlane(xy, centre, a) - halfPlane(xy, centre, b) || -turn(xy, centre, a, b);
}

function halfPlane(xy: Float64Array, centre: number, v: number): number {
  const rise = xy[2 * v + 1] - xy[2 * centre + 1];
  return rise > 0 || (rise === 0 && xy[2 * v] > xy[2 * centre]) ? 0 : 1;
}
