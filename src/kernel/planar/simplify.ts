/**
 * Thins the edges of a plane graph, one vertex at a time, the least telling first.
 *
 * A vertex goes only if the triangle that it makes with its two neighbours holds no other vertex, and their new segment is
 * not there already. A segment cannot enter such a triangle without ending in it or crossing the edge.
 * Guarantees: nodes stay, nothing comes to cross, touch or change sides, no ring collapses, and each vertex that has gone
 * is within the distance of the segment that replaces it.
 */
import Flatbush from "flatbush";
import FlatQueue from "flatqueue";
import { side } from "../../geometry/orientation.js";
import type { Path } from "../../geometry/shape.js";
import { roughDistance } from "./predicates.js";

/** `points` are the nodes that no edge ends at. */
export function simplifyEdges(edges: readonly Path[], points: readonly Path[], distance: number): Path[] {
  if (edges.length === 0) return [];
  const thinner = new Thinner(edges, points, distance);
  // A vertex that stood in the way may have gone since.
  for (let blocked = thinner.innerVertices(), before = Infinity; blocked.length < before; ) {
    before = blocked.length;
    blocked = thinner.thin(blocked);
  }
  return edges.map((_, e) => thinner.edge(e));
}

class Thinner {
  /** The vertices of all edges, end to end, so a node stands here once for each of its edges. Then the points. */
  private readonly xy: Float64Array;
  private readonly first: Int32Array;
  /** A vertex's neighbours on its edge. It is -1 past an end, and for a vertex that has gone. */
  private readonly before: Int32Array;
  private readonly after: Int32Array;
  private readonly isGone: Uint8Array;
  private readonly cost: Float64Array;
  private readonly index: Flatbush;
  /** The pairs of nodes that one segment joins. */
  private readonly straight = new Set<string>();

  constructor(
    edges: readonly Path[],
    points: readonly Path[],
    private readonly distance: number,
  ) {
    const paths = [...edges, ...points];
    this.first = new Int32Array(paths.length + 1);
    for (const [p, path] of paths.entries()) this.first[p + 1] = this.first[p] + path.length / 2;
    const count = this.first[paths.length];
    this.xy = new Float64Array(2 * count);
    this.before = Int32Array.from({ length: count }, (_, v) => v - 1);
    this.after = Int32Array.from({ length: count }, (_, v) => v + 1);
    this.isGone = new Uint8Array(count);
    this.cost = new Float64Array(count);
    for (const [p, path] of paths.entries()) {
      this.xy.set(path, 2 * this.first[p]);
      this.before[this.first[p]] = -1;
      this.after[this.first[p + 1] - 1] = -1;
      if (path.length === 4) this.straight.add(this.pair(this.first[p], this.first[p] + 1));
    }
    this.index = new Flatbush(count);
    for (let v = 0; v < count; v++) this.index.add(this.xy[2 * v], this.xy[2 * v + 1]);
    this.index.finish();
  }

  innerVertices(): number[] {
    const inner: number[] = [];
    for (let v = 0; v < this.cost.length; v++) if (this.isInner(v)) inner.push(v);
    return inner;
  }

  /** Returns the vertices that could go by their distance, but are held back by others. */
  thin(candidates: number[]): number[] {
    const { before, after, cost } = this;
    const queue = new FlatQueue<number>();
    const blocked = new Set<number>();
    const offer = (v: number): void => {
      if (!this.isInner(v)) return;
      cost[v] = this.costOf(v);
      if (cost[v] < Infinity) queue.push(v, cost[v]);
    };
    candidates.forEach(offer);
    while (queue.length > 0) {
      const queued = queue.peekValue();
      const v = queue.pop() as number;
      if (this.isGone[v] || queued !== cost[v]) continue;
      const [a, c] = [before[v], after[v]];
      if (!this.mayGo(a, v, c)) {
        blocked.add(v);
        continue;
      }
      this.isGone[v] = 1;
      [after[a], before[c], before[v], after[v]] = [c, a, -1, -1];
      if (before[a] < 0 && after[c] < 0) this.straight.add(this.pair(a, c));
      offer(a);
      offer(c);
    }
    return [...blocked].filter((v) => !this.isGone[v]);
  }

  edge(e: number): Path {
    const path: Path = [];
    for (let v = this.first[e]; v >= 0; v = this.after[v]) path.push(this.xy[2 * v], this.xy[2 * v + 1]);
    return path;
  }

  private isInner(v: number): boolean {
    return this.before[v] >= 0 && this.after[v] >= 0;
  }

  /** On a line that is all but straight, short spans go first, or one would grow and be measured again and again. */
  private costOf(v: number): number {
    const [a, c] = [this.before[v], this.after[v]];
    if (this.isAt(a, c)) return Infinity;
    let most = 0;
    for (let w = a + 1; w < c && most <= this.distance; w++) most = Math.max(most, roughDistance(this.xy, a, c, w));
    return most <= this.distance ? most + (this.distance * (c - a)) / 2 ** 16 : Infinity;
  }

  private mayGo(a: number, b: number, c: number): boolean {
    const { xy, before, after } = this;
    const isRingOfThree =
      (before[a] < 0 && after[c] >= 0 && this.isAt(after[c], a)) ||
      (after[c] < 0 && before[a] >= 0 && this.isAt(before[a], c));
    if (isRingOfThree || (before[a] < 0 && after[c] < 0 && this.straight.has(this.pair(a, c)))) return false;
    const [ax, ay, bx, by, cx, cy] = [xy[2 * a], xy[2 * a + 1], xy[2 * b], xy[2 * b + 1], xy[2 * c], xy[2 * c + 1]];
    const isInside = (v: number): boolean => {
      if (this.isGone[v] || v === b || this.isAt(v, a) || this.isAt(v, c)) return false;
      const [x, y] = [xy[2 * v], xy[2 * v + 1]];
      const sides = [side(ax, ay, bx, by, x, y), side(bx, by, cx, cy, x, y), side(cx, cy, ax, ay, x, y)];
      return Math.min(...sides) >= 0 || Math.max(...sides) <= 0;
    };
    return (
      this.index.search(
        Math.min(ax, bx, cx),
        Math.min(ay, by, cy),
        Math.max(ax, bx, cx),
        Math.max(ay, by, cy),
        isInside,
      ).length === 0
    );
  }

  private isAt(v: number, w: number): boolean {
    return this.xy[2 * v] === this.xy[2 * w] && this.xy[2 * v + 1] === this.xy[2 * w + 1];
  }

  private pair(v: number, w: number): string {
    return [v, w]
      .map((end) => `${this.xy[2 * end]} ${this.xy[2 * end + 1]}`)
      .sort()
      .join();
  }
}
