/**
 * Applies a reach: each feature in turn is drawn onto the linework of the features before it.
 *
 * Guarantees:
 *  1. A vertex moves at most the reach: to the nearest earlier vertex, else to the cell of the nearest point of an
 *     earlier segment, which gains it as a vertex.
 *  2. A segment takes over the earlier segments that run along it within reach.
 *  3. Earlier vertices never move, a feature does not snap to itself, and exact repeats stay exact repeats.
 */
import { listAt, listCount } from "../../geometry/lists.js";
import { SegmentIndex } from "../index/segment-index.js";
import { SegmentTable } from "../index/segment-table.js";
import type { VertexTable } from "../index/vertex-table.js";
import { type Linework, type MovedLinework, PathsBuilder } from "./linework.js";
import { cellOf, fractionAlong, roughDistance, withinReach } from "./predicates.js";
import { routeAlong } from "./route-along.js";

export interface Reach {
  /** In cells. */
  distance: number;
  /** For each path its feature. */
  owner: Int32Array;
  /** So many paths at the start are stored linework, and stay where they are. */
  fixedPaths: number;
  /** Tells the segments of those paths that are new all the same. Each must be in a later path too. */
  isLoose?: (a: number, b: number) => boolean;
  firm?: Firm;
}

/** The vertices and segments that are to stay where they are, and are joined only to what is within a lesser distance. */
export interface Firm {
  distance: number;
  vertices: ReadonlySet<number>;
  hasSegment(a: number, b: number): boolean;
}

export function snap({ vertices, paths }: Linework, reach: Reach): MovedLinework {
  const { owner, fixedPaths } = reach;
  const segments = new SegmentTable(paths.items.length);
  const steps = segments.addPaths(paths);
  const lastFixed = steps.items.subarray(0, steps.start[fixedPaths]).reduce((most, step) => Math.max(most, step), -1);
  const isOneFeature = owner.subarray(fixedPaths).every((feature) => feature === owner[fixedPaths]);
  const fixed = (lastFixed >> 1) + 1;
  const snapper = new Snapper(vertices, segments, reach, fixed, isOneFeature ? fixed : segments.count);
  for (let p = fixedPaths; p < listCount(steps); p++) {
    for (const step of listAt(steps, p)) snapper.place(step >> 1, owner[p]);
  }
  const snapped = new PathsBuilder(paths.items.length);
  for (let p = 0; p < listCount(steps); p++) {
    for (let i = steps.start[p]; i < steps.start[p + 1]; i++) snapper.trace(steps.items[i], snapped);
    snapped.end();
  }
  return { vertices, paths: snapped.finish(), moved: (v) => (snapper.target[v] >= 0 ? snapper.target[v] : v) };
}

/** Stands for the feature of a stored segment. */
const STORED = 2 ** 31 - 1;

class Snapper {
  /** For each given vertex where it went, or -1. */
  readonly target: Int32Array;
  /** Holds the given segments. What each became lies within twice the reach of it, so this finds that too. */
  private readonly index: SegmentIndex;
  /** For each given segment that is placed, its first feature, and the steps that it became unless it is stored. */
  private readonly placedBy: Int32Array;
  private readonly routes = new Map<number, number[]>();
  /** For each placed segment that has gained a vertex since, its two halves. */
  private readonly halves = new Map<number, [number, number]>();
  /** 1 for each given segment that is no longer just itself. */
  private readonly isAltered: Uint8Array;

  /** The first `fixed` segments are stored, and only the first `targets` can be snapped to. The table gains the segments that are made on the way. */
  constructor(
    private readonly vertices: VertexTable,
    private readonly segments: SegmentTable,
    private readonly reach: Reach,
    fixed: number,
    targets: number,
  ) {
    this.index = new SegmentIndex(vertices.xy, segments.origin, {
      from: 0,
      to: targets,
      margin: 3 * reach.distance + 4,
    });
    this.placedBy = new Int32Array(segments.count).fill(-1);
    this.isAltered = new Uint8Array(segments.count);
    this.target = new Int32Array(vertices.count).fill(-1);
    for (let s = 0; s < fixed; s++) {
      const a = segments.origin[2 * s];
      const b = segments.origin[2 * s + 1];
      if (reach.isLoose?.(a, b)) continue;
      this.placedBy[s] = STORED;
      this.target[a] = a;
      this.target[b] = b;
    }
  }

  place(s: number, feature: number): void {
    if (this.placedBy[s] >= 0) return;
    const from = this.move(this.segments.origin[2 * s], feature);
    const to = this.move(this.segments.origin[2 * s + 1], feature);
    const nearby = from === to ? [] : this.placedNear(from, to, feature);
    const { firm, distance } = this.reach;
    const isFirm = firm?.hasSegment(this.segments.origin[2 * s], this.segments.origin[2 * s + 1]);
    const vertices = routeAlong(this.vertices.xy, from, to, nearby, firm && isFirm ? firm.distance : distance);
    const route = vertices.slice(1).map((v, i) => this.segments.add(vertices[i], v));
    this.placedBy[s] = feature;
    if (route.length === 1 && route[0] === 2 * s) return;
    this.routes.set(s, route);
    this.isAltered[s] = 1;
  }

  /** Adds what a given step has become. */
  trace(step: number, out: PathsBuilder): void {
    if (this.isAltered[step >> 1]) {
      const ends = this.endsOf(step >> 1, []);
      for (const v of step & 1 ? ends.reverse() : ends) out.add(v);
    } else {
      out.add(this.segments.origin[step]);
      out.add(this.segments.origin[step ^ 1]);
    }
  }

  /** Appends both ends of each placed segment that a given one consists of now. */
  private endsOf(s: number, out: number[]): number[] {
    const pending = this.routes.get(s)?.toReversed() ?? [2 * s];
    for (let step = pending.pop(); step !== undefined; step = pending.pop()) {
      const halves = this.halves.get(step >> 1);
      if (!halves) out.push(this.segments.origin[step], this.segments.origin[step ^ 1]);
      else if (step & 1) pending.push(halves[0] ^ 1, halves[1] ^ 1);
      else pending.push(halves[1], halves[0]);
    }
    return out;
  }

  /** The ends, in pairs, of the segments that earlier features placed about the segment between two vertices. */
  private placedNear(a: number, b: number, feature: number): number[] {
    const { xy } = this.vertices;
    const ends: number[] = [];
    this.index.searchAlong(
      xy[2 * a],
      xy[2 * a + 1],
      xy[2 * b],
      xy[2 * b + 1],
      (s) => this.placedBy[s] >= 0 && this.placedBy[s] !== feature && this.endsOf(s, ends),
    );
    return ends;
  }

  private move(v: number, feature: number): number {
    if (this.target[v] >= 0) return this.target[v];
    const { firm, distance } = this.reach;
    const ends = this.placedNear(v, v, feature);
    if (firm?.vertices.has(v)) {
      const segment = this.nearest(v, ends, 2, firm.distance);
      if (segment >= 0) this.divide(ends[segment], ends[segment + 1], v);
      this.target[v] = v;
    } else {
      const vertex = this.nearest(v, ends, 1, distance);
      const segment = vertex < 0 ? this.nearest(v, ends, 2, distance) : -1;
      this.target[v] = vertex >= 0 ? ends[vertex] : segment >= 0 ? this.drop(v, ends[segment], ends[segment + 1]) : v;
    }
    return this.target[v];
  }

  /** The place in `ends` of the nearest vertex (stride 1) or segment (stride 2) within reach of v, or -1. */
  private nearest(v: number, ends: number[], stride: 1 | 2, reach: number): number {
    const { xy } = this.vertices;
    let best = -1;
    let least = Infinity;
    for (let i = 0; i < ends.length; i += stride) {
      const distance = roughDistance(xy, ends[i], ends[i + stride - 1], v);
      const isBetter = distance < least || (distance === least && this.precedes(ends, i, best, stride));
      if (!isBetter || !withinReach(xy, ends[i], ends[i + stride - 1], v, reach)) continue;
      best = i;
      least = distance;
    }
    return best;
  }

  /** Breaks a tie by the middles of two vertices or segments, so that the order of stored edges makes no difference. */
  private precedes(ends: number[], i: number, j: number, stride: 1 | 2): boolean {
    const { xy } = this.vertices;
    const sum = (k: number, axis: number): number => xy[2 * ends[k] + axis] + xy[2 * ends[k + stride - 1] + axis];
    return (sum(i, 0) - sum(j, 0) || sum(i, 1) - sum(j, 1)) < 0;
  }

  /** Makes a vertex at the foot of v on the placed segment ab. */
  private drop(v: number, a: number, b: number): number {
    const { xy } = this.vertices;
    // From the lesser end, so that the direction of the segment makes no difference.
    const [from, to] = (xy[2 * a] - xy[2 * b] || xy[2 * a + 1] - xy[2 * b + 1]) < 0 ? [a, b] : [b, a];
    const t = fractionAlong(xy, from, to, v);
    const [x, y] = [0, 1].map((axis) => cellOf(xy[2 * from + axis] + t * (xy[2 * to + axis] - xy[2 * from + axis])));
    const foot = this.vertices.add(x, y);
    return this.divide(a, b, foot) ? foot : t < 0.5 ? from : to;
  }

  /** Bends the placed segment ab through v, if that makes two shorter ones. Those can never come to contain it. */
  private divide(a: number, b: number, v: number): boolean {
    const { segments } = this;
    const s = segments.add(a, b) >> 1;
    const [from, to] = segments.origin.subarray(2 * s, 2 * s + 2);
    const length = (p: number, q: number): number => roughDistance(this.vertices.xy, p, p, q);
    if (Math.max(length(from, v), length(v, to)) >= length(from, to)) return false;
    this.halves.set(s, [segments.add(from, v), segments.add(v, to)]);
    if (s < this.isAltered.length) this.isAltered[s] = 1;
    return true;
  }
}
