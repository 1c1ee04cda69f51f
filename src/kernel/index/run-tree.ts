import { FloatList, IntList } from "../../geometry/lists.js";
import type { Probe } from "../planar/probe.js";
import { BoxTree } from "./box-tree.js";

/** The most segments in one run. */
const RUN = 10;

export type VisitPair = (s: number, t: number) => void;

/** Run r has the segments from `start[r]` up to `end[r]`, which are connected. */
export interface Runs {
  readonly start: Int32Array;
  readonly end: Int32Array;
}

export function findRuns(origin: Int32Array, from: number, to: number, only?: (segment: number) => boolean): Runs {
  const starts = new IntList();
  const ends = new IntList();
  for (let s = from, first = from, end = -1; s < to; s++) {
    if (only && !only(s)) continue;
    if (s !== end || s - first >= RUN || origin[2 * s] !== origin[2 * s - 1]) {
      starts.push(s);
      ends.push(s);
      first = s;
    }
    end = ++ends.data[ends.length - 1];
  }
  return { start: starts.view(), end: ends.view() };
}

/** Finds segments by their boxes. It holds runs, not single segments, which makes it several times smaller. */
export class RunTree {
  readonly tree: BoxTree;
  private readonly runStart: Int32Array;
  private readonly runEnd: Int32Array;
  private readonly runBoxes: Float64Array;
  private readonly near = new Float64Array(5 * RUN);
  private readonly far = new Float64Array(5 * RUN);

  /** Each segment's box is grown by `margin` on every side. */
  constructor(
    private readonly xy: Float64Array,
    private readonly origin: Int32Array,
    readonly runs: Runs,
    private readonly margin: number,
  ) {
    this.runStart = runs.start;
    this.runEnd = runs.end;
    this.runBoxes = this.boxRuns();
    this.tree = new BoxTree(this.runBoxes);
  }

  searchAlong(probe: Probe, visit: (segment: number) => void): void {
    const { west, south, east, north } = probe;
    const { tree, near } = this;
    const visitRun = (run: number): void => {
      const count = this.gather(run, west, south, east, north, near);
      for (let i = 0; i < count; i += 5) if (probe.mayMeet(near, i)) visit(near[i + 4] | 0);
    };
    if (probe.isUpright) tree.search(west, south, east, north, visitRun);
    else tree.descend((node) => probe.mayMeet(tree.boxes, 4 * node), visitRun);
  }

  searchWest(x: number, y: number, visit: (segment: number) => number): number {
    return this.tree.searchWest(x, y, (run) => {
      let limit = -Infinity;
      for (let s = this.runStart[run]; s < this.runEnd[run]; s++) limit = visit(s);
      return limit;
    });
  }

  join(other: RunTree, visit: VisitPair): void {
    this.tree.join(other.tree, (mine, theirs) => this.joinRuns(mine, other, theirs, visit));
  }

  joinSelf(visit: VisitPair): void {
    for (let run = 0; run < this.runStart.length; run++) {
      const count = this.gather(run, -Infinity, -Infinity, Infinity, Infinity, this.near);
      for (let i = 5; i < count; i += 5) visitMeeting(this.near, i, this.near, i, visit);
    }
    this.tree.joinSelf((mine, theirs) => this.joinRuns(mine, this, theirs, visit));
  }

  private joinRuns(mine: number, other: RunTree, theirs: number, visit: VisitPair): void {
    const a = this.runBoxes;
    const b = other.runBoxes;
    const nearCount = this.gather(
      mine,
      b[4 * theirs],
      b[4 * theirs + 1],
      b[4 * theirs + 2],
      b[4 * theirs + 3],
      this.near,
    );
    if (nearCount === 0) return;
    const farCount = other.gather(theirs, a[4 * mine], a[4 * mine + 1], a[4 * mine + 2], a[4 * mine + 3], this.far);
    for (let i = 0; i < nearCount; i += 5) visitMeeting(this.near, i, this.far, farCount, visit);
  }

  /** Writes box and number, five values each, of the run's segments that meet a box. Returns how many values. */
  private gather(run: number, west: number, south: number, east: number, north: number, out: Float64Array): number {
    const { xy, origin, margin } = this;
    let count = 0;
    for (let s = this.runStart[run]; s < this.runEnd[run]; s++) {
      const ax = xy[2 * origin[2 * s]];
      const bx = xy[2 * origin[2 * s + 1]];
      out[count] = Math.min(ax, bx) - margin;
      out[count + 2] = Math.max(ax, bx) + margin;
      if (out[count] > east || out[count + 2] < west) continue;
      const ay = xy[2 * origin[2 * s] + 1];
      const by = xy[2 * origin[2 * s + 1] + 1];
      out[count + 1] = Math.min(ay, by) - margin;
      out[count + 3] = Math.max(ay, by) + margin;
      if (out[count + 1] > north || out[count + 3] < south) continue;
      out[count + 4] = s;
      count += 5;
    }
    return count;
  }

  private boxRuns(): Float64Array {
    const { xy, origin, runStart, runEnd, margin } = this;
    const boxes = new FloatList(4 * runStart.length);
    for (let run = 0; run < runStart.length; run++) {
      let west = xy[2 * origin[2 * runStart[run]]];
      let south = xy[2 * origin[2 * runStart[run]] + 1];
      let east = west;
      let north = south;
      for (let s = runStart[run]; s < runEnd[run]; s++) {
        const x = xy[2 * origin[2 * s + 1]];
        const y = xy[2 * origin[2 * s + 1] + 1];
        if (x < west) west = x;
        if (x > east) east = x;
        if (y < south) south = y;
        if (y > north) north = y;
      }
      boxes.push(west - margin);
      boxes.push(south - margin);
      boxes.push(east + margin);
      boxes.push(north + margin);
    }
    return boxes.view();
  }
}

/** Visits the segment at `a[i]` with each of those in the first `count` values of `b` whose box it meets. */
function visitMeeting(a: Float64Array, i: number, b: Float64Array, count: number, visit: VisitPair): void {
  for (let j = 0; j < count; j += 5) {
    if (a[i] <= b[j + 2] && a[i + 2] >= b[j] && a[i + 1] <= b[j + 3] && a[i + 3] >= b[j + 1]) {
      visit(a[i + 4] | 0, b[j + 4] | 0);
    }
  }
}
