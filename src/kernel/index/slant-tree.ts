/**
 * Finds long, slanted segments that lie close together, whose upright boxes would nearly all meet.
 *
 * Each node of a `BoxTree` gets a second box, which is turned to run along the longest segment under it.
 * Guarantees: a search finds every segment that comes within the margin of the probe. It may find more.
 */

import type { Probe } from "../planar/probe.js";
import { BoxTree } from "./box-tree.js";

export class SlantTree {
  /** The segments, from the first leaf to the last. */
  readonly members: Int32Array;
  private readonly upright: BoxTree;
  /** Node n has six values from `frames[6n]`: its turned box, and the unit vector of that box's first axis. */
  private readonly frames: Float64Array;

  /** If the segments all end at one vertex, that is the `hub`. */
  constructor(
    xy: Float64Array,
    origin: Int32Array,
    segments: Int32Array,
    readonly hub = -1,
  ) {
    const boxes = endsOf(xy, origin, segments);
    for (let i = 0; i < boxes.length; i += i & 1 ? 3 : 1) {
      const low = Math.min(boxes[i], boxes[i + 2]);
      boxes[i + 2] = Math.max(boxes[i], boxes[i + 2]);
      boxes[i] = low;
    }
    this.upright = new BoxTree(boxes);
    this.members = this.upright.itemOrder().map((item) => segments[item]);
    const ends = endsOf(xy, origin, this.members);
    this.frames = new Float64Array(12 * segments.length);
    this.upright.forEachNode((node, from, to) => frame(ends, from, to, this.frames, 6 * node));
  }

  /** Looks among the members before the place `end`. */
  searchAlong(probe: Probe, visit: (segment: number) => void, end = this.members.length): void {
    const search = (node: number, from: number, to: number): void => {
      if (from >= end || !this.mayMeet(probe, node)) return;
      if (to - from === 1) {
        visit(this.members[from]);
        return;
      }
      const middle = (from + to) >>> 1;
      search(node + 1, from, middle);
      search(node + 2 * (middle - from), middle, to);
    };
    search(0, 0, this.members.length);
  }

  /** As `BoxTree.searchWest`. The probe is scratch space. */
  searchWest(x: number, y: number, visit: (segment: number) => number, known: number, probe: Probe): number {
    const { frames } = this;
    const west = Math.min(x, this.upright.boxes[0]);
    // Where the ray's line meets the middle line of a node's box.
    const place = (at: number): number => (y * frames[at + 4] - (frames[at + 1] + frames[at + 3]) / 2) / frames[at + 5];
    const search = (limit: number, node: number, from: number, to: number): number => {
      if (!this.mayMeet(probe.set(Math.max(limit, west), y, x, y, 0), node)) return limit;
      if (to - from === 1) return visit(this.members[from]);
      const middle = (from + to) >>> 1;
      const second = node + 2 * (middle - from);
      return place(6 * second) > place(6 * node + 6)
        ? search(search(limit, second, middle, to), node + 1, from, middle)
        : search(search(limit, node + 1, from, middle), second, middle, to);
    };
    return search(known, 0, 0, this.members.length);
  }

  private mayMeet(probe: Probe, node: number): boolean {
    const { frames } = this;
    const b = this.upright.boxes;
    const at = 4 * node;
    if (b[at] > probe.east || b[at + 1] > probe.north || b[at + 2] < probe.west || b[at + 3] < probe.south)
      return false;
    return probe.mayMeet(frames, 6 * node, frames[6 * node + 4], frames[6 * node + 5]);
  }
}

/** Four values for each segment: x and y of its start and of its end. */
function endsOf(xy: Float64Array, origin: Int32Array, segments: Int32Array): Float64Array {
  const ends = new Float64Array(4 * segments.length);
  for (let i = 0; i < ends.length; i++) ends[i] = xy[2 * origin[2 * segments[i >> 2] + ((i >> 1) & 1)] + (i & 1)];
  return ends;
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
