/**
 * Finds long, slanted segments that lie close together, whose upright boxes would nearly all meet.
 *
 * Each node of a `BoxTree` gets a second box, which is turned to run along the longest segment under it.
 * Guarantees: a search finds every segment that comes within the margin of the probe. It may find more.
 */
import { BoxTree } from "./box-tree.js";

/** What a search looks along. A point has the same two ends. */
export class Probe {
  ax = 0;
  ay = 0;
  bx = 0;
  by = 0;
  /** How far from it a box still counts as met. */
  margin = 0;

  set(ax: number, ay: number, bx: number, by: number, margin: number): this {
    this.ax = ax;
    this.ay = ay;
    this.bx = bx;
    this.by = by;
    this.margin = margin;
    return this;
  }

  /** Whether it may meet the box at `boxes[at]`, whose first axis runs along the unit vector (ux, uy). */
  mayMeet(boxes: Float64Array, at: number, ux = 1, uy = 0): boolean {
    const { ax, ay, bx, by } = this;
    const halfWidth = (boxes[at + 2] - boxes[at]) / 2;
    const halfHeight = (boxes[at + 3] - boxes[at + 1]) / 2;
    const size = Math.abs(ax) + Math.abs(ay) + Math.abs(bx) + Math.abs(by) + halfWidth + halfHeight;
    // Far more than doubles lose below, so that rounding can only let more through.
    const slack = this.margin + size * 2 ** -46;
    const x = ((ax + bx) * ux + (ay + by) * uy - boxes[at] - boxes[at + 2]) / 2;
    const y = ((ay + by) * ux - (ax + bx) * uy - boxes[at + 1] - boxes[at + 3]) / 2;
    const dx = ((bx - ax) * ux + (by - ay) * uy) / 2;
    const dy = ((by - ay) * ux - (bx - ax) * uy) / 2;
    return !(
      Math.abs(y) > halfHeight + slack + Math.abs(dy) ||
      Math.abs(x) > halfWidth + slack + Math.abs(dx) ||
      Math.abs(x * dy - y * dx) > (halfWidth + slack) * Math.abs(dy) + (halfHeight + slack) * Math.abs(dx)
    );
  }
}

export class SlantTree {
  readonly upright: BoxTree;
  /** Node n has six values from `frames[6n]`: its turned box, and the unit vector of that box's first axis. */
  private readonly frames: Float64Array;

  /** Holds the segments in `members`. If they all end at one vertex, that is the `hub`. */
  constructor(
    xy: Float64Array,
    origin: Int32Array,
    readonly members: Int32Array,
    margin: number,
    readonly hub = -1,
  ) {
    const coordinate = (member: number, k: number): number => xy[2 * origin[2 * members[member] + (k >> 1)] + (k & 1)];
    this.upright = new BoxTree(
      new Float64Array(4 * members.length).map((_, i) => {
        const [from, to] = [coordinate(i >> 2, i & 1), coordinate(i >> 2, 2 + (i & 1))];
        return i & 2 ? Math.max(from, to) + margin : Math.min(from, to) - margin;
      }),
    );
    const order = this.upright.itemOrder();
    const ends = new Float64Array(4 * members.length).map((_, i) => coordinate(order[i >> 2], i & 3));
    this.frames = new Float64Array(12 * members.length);
    this.upright.forEachNode((node, from, to) => frame(ends, from, to, this.frames, 6 * node));
  }

  /** The probe's margin is all that counts here. */
  searchAlong(probe: Probe, visit: (segment: number) => void): void {
    const { frames, members } = this;
    this.upright.descend(
      (node) => probe.mayMeet(frames, 6 * node, frames[6 * node + 4], frames[6 * node + 5]),
      (member) => visit(members[member]),
    );
  }
}

/** Writes the turned box of the segments from one up to another. Segment i is `ends[4i]` to `ends[4i + 3]`. */
function frame(ends: Float64Array, from: number, to: number, out: Float64Array, at: number): void {
  let longest = 4 * from;
  for (let i = 4 * from, most = 0; i < 4 * to; i += 4) {
    const extent = Math.abs(ends[i + 2] - ends[i]) + Math.abs(ends[i + 3] - ends[i + 1]);
    if (extent <= most) continue;
    most = extent;
    longest = i;
  }
  const angle = Math.atan2(ends[longest + 3] - ends[longest + 1], ends[longest + 2] - ends[longest]);
  const ux = Math.cos(angle);
  const uy = Math.sin(angle);
  out[at] = out[at + 1] = Infinity;
  out[at + 2] = out[at + 3] = -Infinity;
  for (let i = 4 * from; i < 4 * to; i += 2) {
    const along = ends[i] * ux + ends[i + 1] * uy;
    const across = ends[i + 1] * ux - ends[i] * uy;
    if (along < out[at]) out[at] = along;
    if (across < out[at + 1]) out[at + 1] = across;
    if (along > out[at + 2]) out[at + 2] = along;
    if (across > out[at + 3]) out[at + 3] = across;
  }
  out[at + 4] = ux;
  out[at + 5] = uy;
}
