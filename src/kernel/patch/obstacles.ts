/** Finds what stands in the way of a primitive operation, which may join nothing that it does not name. */

import type { Box } from "../../geometry/box.js";
import { IntList } from "../../geometry/lists.js";
import type { Path, Position } from "../../geometry/shape.js";
import { SegmentIndex } from "../index/segment-index.js";
import { cross, crossingCell, meetsCell, roughDistance, withinReach } from "../planar/predicates.js";
import type { EdgeRow, NodeRow } from "./rows.js";

export interface Obstacle {
  code: "nodes-coincide" | "node-on-edge" | "edge-not-simple" | "edges-cross";
  nodes: number[];
  edges: number[];
  at: Position;
}

/** The nearest node within reach of a position. */
export function nodeNear(nodes: readonly NodeRow[], [x, y]: Position, reach: number): NodeRow | undefined {
  const near = nodes.filter((node) => withinReach(Float64Array.of(node.x, node.y, x, y), 0, 0, 1, reach));
  return near.sort((a, b) => Math.hypot(a.x - x, a.y - y) - Math.hypot(b.x - x, b.y - y))[0];
}

/** How far a position is from a path, or Infinity if that is out of reach. */
export function distanceWithin(path: Path, [x, y]: Position, reach: number): number {
  const xy = Float64Array.of(0, 0, 0, 0, x, y);
  let least = Infinity;
  for (let i = 2; i < path.length; i += 2) {
    for (let k = 0; k < 4; k++) xy[k] = path[i - 2 + k];
    if (withinReach(xy, 0, 1, 2, reach)) least = Math.min(least, roughDistance(xy, 0, 1, 2));
  }
  return least;
}

/** The gravest place within `area` where these nodes and edges are not disjoint and clear of each other. */
export function findObstacle(nodes: readonly NodeRow[], edges: readonly EdgeRow[], area: Box): Obstacle | undefined {
  const seen = new Map<string, NodeRow>();
  for (const node of nodes) {
    const other = seen.get(`${node.x} ${node.y}`);
    if (other) return { code: "nodes-coincide", nodes: [other.id, node.id], edges: [], at: [node.x, node.y] };
    seen.set(`${node.x} ${node.y}`, node);
  }
  const found = new Collisions(nodes, edges, area).found;
  return found.find(({ code }) => code === "node-on-edge") ?? found[0];
}

const overlaps = (a: number, b: number, low: number, high: number): boolean =>
  (a >= low || b >= low) && (a <= high || b <= high);

class Collisions {
  readonly found: Obstacle[] = [];
  private readonly xy: Float64Array;
  private readonly origin = new IntList();
  /** For each vertex its edge, and its node if it is at one. A lone node is a segment of no length, with no edge. */
  private readonly owners: { edge?: number; node?: number }[] = [];

  constructor(nodes: readonly NodeRow[], edges: readonly EdgeRow[], area: Box) {
    const coordinates: number[] = [];
    const addVertex = (x: number, y: number, edge?: number, node?: number): number => {
      coordinates.push(x, y);
      return this.owners.push({ edge, node }) - 1;
    };
    for (const { id, xy, origin } of edges) {
      const vertexAt = (i: number): number =>
        addVertex(xy[i], xy[i + 1], id, i === 0 ? origin[0] : i === xy.length - 2 ? origin[1] : undefined);
      for (let i = 2, last = -1; i < xy.length; i += 2) {
        const isNear = overlaps(xy[i - 2], xy[i], area[0], area[2]) && overlaps(xy[i - 1], xy[i + 1], area[1], area[3]);
        last = isNear ? this.addSegment(last < 0 ? vertexAt(i - 2) : last, vertexAt(i)) : -1;
      }
    }
    for (const { id, x, y } of nodes.filter(({ face }) => face !== null)) {
      const v = addVertex(x, y, undefined, id);
      this.addSegment(v, v);
    }
    this.xy = Float64Array.from(coordinates);
    new SegmentIndex(this.xy, this.origin.data, { from: 0, to: this.origin.length / 2 }).joinSelf((s, t) =>
      this.test(s, t),
    );
  }

  private addSegment(from: number, to: number): number {
    this.origin.push(from);
    this.origin.push(to);
    return to;
  }

  private test(s: number, t: number): void {
    const [a, b] = this.origin.data.subarray(2 * s, 2 * s + 2);
    const [c, d] = this.origin.data.subarray(2 * t, 2 * t + 2);
    const joints = this.testVertex(a, b, c) + this.testVertex(a, b, d);
    this.testVertex(c, d, a);
    this.testVertex(c, d, b);
    if (joints === 2 && c !== d) this.collide(a, c, [this.xy[2 * a], this.xy[2 * a + 1]], false);
    else if (cross(this.xy, a, b, c, d)) this.collide(a, c, crossingCell(this.xy, a, b, c, d), false);
  }

  /** Returns 1 if vertex v is rightly an end of segment ab. */
  private testVertex(a: number, b: number, v: number): number {
    const { xy, owners } = this;
    const { node } = owners[v];
    if (v === a || v === b || (node !== undefined && (node === owners[a].node || node === owners[b].node))) return 1;
    const at: Position = [xy[2 * v], xy[2 * v + 1]];
    if (a !== b && meetsCell(xy[2 * a], xy[2 * a + 1], xy[2 * b], xy[2 * b + 1], ...at)) this.collide(a, v, at, true);
    return 0;
  }

  private collide(onSegment: number, v: number, at: Position, isAtVertex: boolean): void {
    const edge = this.owners[onSegment].edge ?? 0;
    const { edge: other, node } = this.owners[v];
    if (other === edge) this.found.push({ code: "edge-not-simple", nodes: [], edges: [edge], at });
    else if (isAtVertex && node !== undefined)
      this.found.push({ code: "node-on-edge", nodes: [node], edges: [edge], at });
    else this.found.push({ code: "edges-cross", nodes: [], edges: [edge, other ?? 0], at });
  }
}
