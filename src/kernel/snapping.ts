/**
 * Applies a reach: each feature in turn is drawn onto the linework of the features before it.
 *
 * Guarantees:
 *  1. A vertex moves at most the reach: to the nearest earlier vertex, else to the cell of the nearest point of an
 *     earlier segment, which gains it as a vertex.
 *  2. A segment takes over the earlier segments that run along it within reach.
 *  3. Earlier vertices never move, a feature does not snap to itself, and exact repeats stay exact repeats.
 */
import { listAt, listCount } from "../geometry/lists.js";
import { type Linework, PathsBuilder } from "./linework.js";
import { cellOf, fractionAlong, roughDistance, withinReach } from "./predicates.js";
import { routeAlong } from "./route-along.js";
import { SegmentIndex } from "./segment-index.js";
import { SegmentTable } from "./segment-table.js";
import type { VertexTable } from "./vertex-table.js";

/** `owner` gives each path's feature, and `reach` is in cells. */
export function snap({ vertices, paths }: Linework, owner: Int32Array, reach: number): Linework {
  const given = new SegmentTable(paths.items.length);
  const steps = given.addPaths(paths);
  const snapper = new Snapper(vertices, given, reach);
  for (let p = 0; p < listCount(steps); p++) {
    for (const step of listAt(steps, p)) snapper.place(step >> 1, owner[p]);
  }
  const snapped = new PathsBuilder(paths.items.length);
  for (let p = 0; p < listCount(steps); p++) {
    for (const step of listAt(steps, p)) for (const v of snapper.verticesOf(step)) snapped.add(v);
    snapped.end();
  }
  return { vertices, paths: snapped.finish() };
}

class Snapper {
  /** Holds the given segments. What each became lies within twice the reach of it, so this finds that too. */
  private readonly index: SegmentIndex;
  private readonly placed: SegmentTable;
  /** For each given segment that is placed, the steps of `placed` that it became, and its first feature. */
  private readonly routes: number[][];
  private readonly placedBy: Int32Array;
  /** For each placed segment that has gained a vertex since, its two halves. */
  private readonly halves = new Map<number, [number, number]>();
  /** For each given vertex where it went, or -1. */
  private readonly target: Int32Array;

  constructor(
    private readonly vertices: VertexTable,
    private readonly given: SegmentTable,
    private readonly reach: number,
  ) {
    this.index = new SegmentIndex(vertices.xy, given.origin, { from: 0, to: given.count, margin: 3 * reach + 4 });
    this.placed = new SegmentTable(given.count);
    this.routes = new Array(given.count);
    this.placedBy = new Int32Array(given.count).fill(-1);
    this.target = new Int32Array(vertices.count).fill(-1);
  }

  place(s: number, feature: number): void {
    if (this.placedBy[s] >= 0) return;
    const from = this.move(this.given.origin[2 * s], feature);
    const to = this.move(this.given.origin[2 * s + 1], feature);
    const nearby = from === to ? [] : this.placedNear(from, to, feature);
    const route = routeAlong(this.vertices.xy, from, to, nearby, this.reach);
    this.routes[s] = route.slice(1).map((v, i) => this.placed.add(route[i], v));
    this.placedBy[s] = feature;
  }

  /** What a given step has become. */
  verticesOf(step: number): number[] {
    const ends = this.endsOf(step >> 1, []);
    return step & 1 ? ends.reverse() : ends;
  }

  /** Appends both ends of each placed segment that a given one consists of now. */
  private endsOf(s: number, out: number[]): number[] {
    const pending = this.routes[s].toReversed();
    for (let step = pending.pop(); step !== undefined; step = pending.pop()) {
      const halves = this.halves.get(step >> 1);
      if (!halves) out.push(this.placed.origin[step], this.placed.origin[step ^ 1]);
      else if (step & 1) pending.push(halves[0] ^ 1, halves[1] ^ 1);
      else pending.push(halves[1], halves[0]);
    }
    return out;
  }

  /** The ends, in pairs, of the segments that earlier features placed about the box of two vertices. */
  private placedNear(a: number, b: number, feature: number): number[] {
    const { xy } = this.vertices;
    const ends: number[] = [];
    this.index.search(
      Math.min(xy[2 * a], xy[2 * b]),
      Math.min(xy[2 * a + 1], xy[2 * b + 1]),
      Math.max(xy[2 * a], xy[2 * b]),
      Math.max(xy[2 * a + 1], xy[2 * b + 1]),
      (s) => this.placedBy[s] >= 0 && this.placedBy[s] !== feature && this.endsOf(s, ends),
    );
    return ends;
  }

  private move(v: number, feature: number): number {
    if (this.target[v] < 0) {
      const ends = this.placedNear(v, v, feature);
      const vertex = this.nearest(v, ends, 1);
      const segment = vertex < 0 ? this.nearest(v, ends, 2) : -1;
      this.target[v] = vertex >= 0 ? ends[vertex] : segment >= 0 ? this.drop(v, ends[segment], ends[segment + 1]) : v;
    }
    return this.target[v];
  }

  /** The place in `ends` of the nearest vertex (stride 1) or segment (stride 2) within reach of v, or -1. */
  private nearest(v: number, ends: number[], stride: 1 | 2): number {
    const { xy } = this.vertices;
    let best = -1;
    let least = Infinity;
    for (let i = 0; i < ends.length; i += stride) {
      const distance = roughDistance(xy, ends[i], ends[i + stride - 1], v);
      if (distance >= least || !withinReach(xy, ends[i], ends[i + stride - 1], v, this.reach)) continue;
      best = i;
      least = distance;
    }
    return best;
  }

  /** Makes a vertex at the foot of v on the placed segment ab. */
  private drop(v: number, a: number, b: number): number {
    const { placed, halves } = this;
    const { xy } = this.vertices;
    const t = fractionAlong(xy, a, b, v);
    const [x, y] = [0, 1].map((axis) => cellOf(xy[2 * a + axis] + t * (xy[2 * b + axis] - xy[2 * a + axis])));
    const foot = this.vertices.add(x, y);
    const s = placed.add(a, b) >> 1;
    const [from, to] = placed.origin.subarray(2 * s, 2 * s + 2);
    // Halves that are shorter than their whole can never come to contain it.
    const length = (p: number, q: number): number => roughDistance(this.vertices.xy, p, p, q);
    if (Math.max(length(from, foot), length(foot, to)) >= length(from, to)) return t < 0.5 ? a : b;
    halves.set(s, [placed.add(from, foot), placed.add(foot, to)]);
    return foot;
  }
}
