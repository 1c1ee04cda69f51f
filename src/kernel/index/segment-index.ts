import { IntList } from "../../geometry/lists.js";
import { Probe } from "../planar/probe.js";
import { findRuns, RunTree, type VisitPair } from "./run-tree.js";
import { SlantTree } from "./slant-tree.js";

/** Boxes that lie this many deep are too slow to join. */
const CROWD = 32;
/** Up to this many runs, no crowd matters. */
const FEW = 2 * CROWD;

export interface IndexOptions {
  /** The segments to hold: from this one up to, but without, `to`. */
  from: number;
  to: number;
  /** How far each segment's box is grown on every side. */
  margin?: number;
  /** How close segments must come, beyond their margins, to be sure to be found. By default one cell. */
  clearance?: number;
  /** Which of them to hold. By default all. */
  only?: (segment: number) => boolean;
}

/**
 * Finds the segments that may meet. Segment s joins the vertices `origin[2s]` and `origin[2s + 1]`.
 *
 * Most go by their boxes. Where those lie in heaps, as among long diagonals, the segments go into a `SlantTree`,
 * and so do the spokes of each vertex that has very many.
 * Guarantees: two segments are found if their grown boxes meet and they come within their margins and the clearance,
 * unless that is only because they share an end.
 */
export class SegmentIndex {
  private readonly plain: RunTree;
  private readonly slanted: SlantTree[] = [];
  private readonly margin: number;
  private readonly clearance: number;
  private readonly probe = new Probe();

  constructor(
    private readonly xy: Float64Array,
    private readonly origin: Int32Array,
    { from, to, margin = 0, clearance = 1, only }: IndexOptions,
  ) {
    this.margin = margin;
    this.clearance = clearance;
    this.plain = new RunTree(xy, origin, findRuns(origin, from, to, only), margin);
    const crowded = new IntList();
    // Taking one crowd away can bare a smaller one.
    while (this.plain.runs.start.length > FEW) {
      const { start, end } = this.plain.runs;
      const isCrowded = this.plain.tree.findCrowds(CROWD);
      if (!isCrowded) break;
      for (let r = 0; r < start.length; r++) for (let s = start[r]; isCrowded[r] && s < end[r]; s++) crowded.push(s);
      const [starts, ends] = [start, end].map((values) => values.filter((_, r) => !isCrowded[r]));
      this.plain = new RunTree(xy, origin, { start: starts, end: ends }, margin);
    }
    if (crowded.length === 0) return;
    for (const [hub, members] of sortIntoFans(origin, crowded.view()))
      this.slanted.push(new SlantTree(xy, origin, members, hub));
  }

  /** Visits the segments that may meet the one from (ax, ay) to (bx, by), which may be a point. */
  searchAlong(ax: number, ay: number, bx: number, by: number, visit: (segment: number) => void): void {
    this.plain.searchAlong(this.probe.set(ax, ay, bx, by, this.clearance), visit);
    this.probe.set(ax, ay, bx, by, 2 * this.margin + this.clearance);
    for (const tree of this.slanted) tree.searchAlong(this.probe, visit);
  }

  /** As `BoxTree.searchWest`, but it may also offer segments that are off the ray. */
  searchWest(x: number, y: number, visit: (segment: number) => number): void {
    let limit = this.plain.searchWest(x, y, visit);
    for (const tree of this.slanted) limit = tree.searchWest(x, y, visit, limit, this.probe);
  }

  /** Visits each pair of a segment here and one in `other` that may meet. */
  join(other: SegmentIndex, visit: VisitPair): void {
    this.plain.join(other.plain, visit);
    for (const { members } of other.slanted)
      for (const t of members) this.plain.searchAlong(other.probeAlong(2 * t), (s) => visit(s, t));
    for (const { members } of this.slanted) {
      for (const s of members)
        for (const tree of [other.plain, ...other.slanted])
          tree.searchAlong(this.probeAlong(2 * s, 2 * s + 1, other.margin), (t) => visit(s, t));
    }
  }

  /** Visits, once, each pair of different segments that may meet. Once `isDone`, it spares itself the crowds. */
  joinSelf(visit: VisitPair, isDone?: () => boolean): void {
    this.plain.joinSelf(visit);
    this.slanted.forEach((own, i) => {
      const others = [this.plain, ...this.slanted.slice(0, i)];
      for (let place = 0; place < own.members.length && !isDone?.(); place++) {
        const s = own.members[place];
        const probe = this.probeAlong(2 * s);
        const meet = (t: number): void => visit(s, t);
        for (const tree of others) tree.searchAlong(probe, meet);
        if (own.hub < 0) own.searchAlong(probe, meet, place);
      }
      if (own.hub >= 0) this.joinSpokes(own, visit);
    });
  }

  /** Two spokes come close away from their hub only if the far end of one does. */
  private joinSpokes(fan: SlantTree, visit: VisitPair): void {
    const seen = new Set<string>();
    for (const s of fan.members) {
      const far = this.origin[2 * s] === fan.hub ? 2 * s + 1 : 2 * s;
      fan.searchAlong(this.probeAlong(far, far), (t) => {
        if (t === s || seen.has(`${t} ${s}`)) return;
        seen.add(`${s} ${t}`);
        visit(s, t);
      });
    }
  }

  /** From the start of one step to that of another. A square margin reaches less than twice as far when it is turned. */
  private probeAlong(from: number, to = from ^ 1, theirs = this.margin): Probe {
    const { xy, origin } = this;
    const [a, b] = [2 * origin[from], 2 * origin[to]];
    return this.probe.set(xy[a], xy[a + 1], xy[b], xy[b + 1], 2 * (this.margin + theirs) + this.clearance);
  }
}

/** The segments by the vertex at which very many of them end. All others go by -1. */
function sortIntoFans(origin: Int32Array, segments: Int32Array): [hub: number, members: Int32Array][] {
  const highest = segments.reduce((most, s) => Math.max(most, origin[2 * s], origin[2 * s + 1]), 0);
  const degree = new Int32Array(highest + 1);
  for (const s of segments) for (let step = 2 * s; step <= 2 * s + 1; step++) degree[origin[step]]++;
  // Each segment is looked up in each fan, so there must be few of them.
  const many = Math.max(CROWD, Math.sqrt(segments.length));
  const fans = new Map<number, IntList>();
  for (const s of segments) {
    const end = origin[degree[origin[2 * s]] >= degree[origin[2 * s + 1]] ? 2 * s : 2 * s + 1];
    const hub = degree[end] > many ? end : -1;
    fans
      .set(hub, fans.get(hub) ?? new IntList())
      .get(hub)
      ?.push(s);
  }
  return [...fans].map(([hub, members]) => [hub, members.view()]);
}

/** Whether the segment between two vertices is stored, and so known to be clear of all others that are. */
export type IsSettled = (a: number, b: number) => boolean;

/** One index of the segments that must be tested against all, and one of the settled ones, if there may be any. */
export function indexApart(
  xy: Float64Array,
  origin: Int32Array,
  options: IndexOptions,
  isSettled?: IsSettled,
): SegmentIndex[] {
  if (!isSettled) return [new SegmentIndex(xy, origin, options)];
  return [false, true].map(
    (wanted) =>
      new SegmentIndex(xy, origin, { ...options, only: (s) => isSettled(origin[2 * s], origin[2 * s + 1]) === wanted }),
  );
}
