/** Lets a shifted corner keep its node's id, and so each crossing that only slides along a side, with their edges. */
import { listAt } from "../../geometry/lists.js";
import type { Path, Position } from "../../geometry/shape.js";
import { type Graph, vertexAlong } from "../planar/graph.js";
import type { RoundedLinework } from "../planar/rounding.js";
import { pairOff } from "./correspondence.js";
import { distanceWithin } from "./obstacles.js";
import type { Patch } from "./patch.js";
import type { EdgeRow } from "./rows.js";
import type { Shift } from "./shift.js";

/** What the kernel has made of a shift. */
export interface Shifted {
  rounded: RoundedLinework;
  graph: Graph;
  /** The vertex that the corner has come to. */
  corner: number;
  /** The vertices of each edge that was in view, and those that were nodes. */
  olds: Map<EdgeRow, Int32Array>;
  oldNodes: ReadonlySet<number>;
  /** In cells: how far rounding may put a vertex from the line that it is on. */
  drift: number;
}

export interface Succession {
  /** For each vertex that has moved, the one that takes its place. */
  vertices: Map<number, number>;
  /** For each edge that has such a vertex, where it should run now. */
  edges: Map<EdgeRow, Int32Array>;
}

export function traceSuccession(patch: Patch, shift: Shift, shifted: Shifted): Succession {
  const { rounded, corner, olds, oldNodes } = shifted;
  const vertices = slidCrossings(patch, shift, shifted);
  const from = rounded.vertices.find(...shift.from);
  const isLeft = !rounded.paths.items.subarray(0, rounded.paths.start.at(-1)).includes(from);
  const isNew = !oldNodes.has(corner) && ![...olds.values()].some((path) => path.includes(corner));
  if (isLeft && isNew) vertices.set(from, corner);

  const edges = new Map<EdgeRow, Int32Array>();
  for (const [edge, path] of olds) {
    if (!path.some((v) => vertices.has(v))) continue;
    const moved = path.map((v) => vertices.get(v) ?? v);
    // A curve that is drawn anew has none of its old vertices.
    const curve = shift.sides.find(
      (side) => side.fresh.length > 4 && side.edges.some((id) => Math.abs(id) === edge.id),
    );
    edges.set(edge, (curve && edgeAlong(shifted, curve.fresh, moved[0], moved[moved.length - 1])) ?? moved);
  }
  return { vertices, edges };
}

const positionOf = ({ xy }: Graph, v: number): Position => [xy[2 * v], xy[2 * v + 1]];

const isOn = ({ graph, drift }: Shifted, path: Path, v: number): boolean =>
  distanceWithin(path, positionOf(graph, v), drift) < Infinity;

/** Pairs each crossing that has gone with the nearest new node that is on the side and on one of the edges across it. */
function slidCrossings(patch: Patch, { sides }: Shift, shifted: Shifted): Map<number, number> {
  const { rounded, graph, corner, oldNodes } = shifted;
  const made = [...graph.nodeVertex].filter((v) => !oldNodes.has(v) && v !== corner);
  const candidates = sides.flatMap(({ edges, fresh, passed }) => {
    const onSide = passed.length > 0 ? made.filter((v) => isOn(shifted, fresh, v)) : [];
    return passed.flatMap(({ id, x, y }) => {
      const old = rounded.vertices.find(x, y);
      const across = (graph.vertexNode[old] < 0 ? patch.edgesAtNode.of(id) : [])
        .filter((edge) => !edges.includes(edge) && !edges.includes(-edge))
        .map((edge) => patch.edges.get(edge).xy);
      return onSide
        .filter((v) => across.some((xy) => isOn(shifted, xy, v)))
        .map((v) => ({ old, v, distance: Math.hypot(graph.xy[2 * v] - x, graph.xy[2 * v + 1] - y) }));
    });
  });
  candidates.sort((a, b) => a.distance - b.distance);
  return new Map([...pairOff(candidates, ({ old, v }) => [old, v])].map(([old, { v }]) => [old, v]));
}

/** The vertices of the new edge from one node to another that has a stretch of a line at one of its ends. */
function edgeAlong(shifted: Shifted, line: Path, from: number, to: number): Int32Array | undefined {
  const { graph } = shifted;
  const h = graph.origin.findIndex(
    (node, half) =>
      graph.nodeVertex[node] === from &&
      graph.nodeVertex[graph.origin[half ^ 1]] === to &&
      [half, half ^ 1].some((way) => isOn(shifted, line, vertexAlong(graph, way, 1))),
  );
  if (h < 0) return undefined;
  return h & 1 ? listAt(graph.edgeVertices, h >> 1).toReversed() : listAt(graph.edgeVertices, h >> 1);
}
