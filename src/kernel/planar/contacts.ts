import { IntList, type Lists, listAt, Pairs } from "../../geometry/lists.js";
import { currentAllowance, spend } from "../../problems/allowance.js";
import type { SegmentIndex } from "../index/segment-index.js";
import type { SegmentTable } from "../index/segment-table.js";
import type { VertexTable } from "../index/vertex-table.js";
import { mostCrossings, TooManyCrossings } from "./crossing-limit.js";
import { cellOf, cross, crossingCell, meetsCell, NEAR, passesNear } from "./predicates.js";

/**
 * One round of snap rounding: collects, for each segment, the vertices that it must be bent through.
 *
 * Those are the vertices whose cell it meets, and the cells in which any two segments cross.
 * While vertices are still off the grid, so are those that it passes near.
 */
export class Contacts {
  /** Pairs of a segment's end and another vertex near that end. Always empty on the grid. */
  readonly nearEnds = new IntList();
  /** Each segment with a vertex that it must be bent through, perhaps more than once. */
  readonly bends = new Pairs();
  /** Pairs of segments. Their cells are computed only once it is known that there are not too many. */
  private readonly crossings = new IntList();
  private readonly allowance = currentAllowance();

  constructor(
    private readonly vertices: VertexTable,
    private readonly segments: SegmentTable,
    private readonly onGrid: boolean,
  ) {
    spend("segment", segments.count);
  }

  /** Tests two segments whose boxes meet. */
  test(s: number, t: number): void {
    this.allowance?.spend("pair", 1);
    const { origin } = this.segments;
    const a = origin[2 * s];
    const b = origin[2 * s + 1];
    const c = origin[2 * t];
    const d = origin[2 * t + 1];
    const touching = this.attach(s, c) | this.attach(s, d) | this.attach(t, a) | this.attach(t, b);
    // Segments that are about to share a vertex get no crossing. If they still cross then, the next round sees it.
    if (touching || !cross(this.vertices.xy, a, b, c, d)) return;
    this.allowance?.spend("crossing", 1);
    this.crossings.push(s);
    this.crossings.push(t);
    if (this.crossings.length > 2 * (mostCrossings() + this.segments.count))
      throw new TooManyCrossings(crossingCell(this.vertices.xy, a, b, c, d), mostCrossings());
  }

  /** Bends every segment that meets the cell of a crossing. Call it once all pairs are tested. */
  attachCrossings(indexes: SegmentIndex[], isLive: (segment: number) => boolean): void {
    const { origin } = this.segments;
    const cells = new Set<number>();
    for (let i = 0; i < this.crossings.length; i += 2) {
      const [s, t] = [2 * this.crossings.data[i], 2 * this.crossings.data[i + 1]];
      cells.add(
        this.vertices.add(...crossingCell(this.vertices.xy, origin[s], origin[s + 1], origin[t], origin[t + 1])),
      );
    }
    const { xy } = this.vertices;
    for (const v of cells) {
      const visit = (s: number): unknown => isLive(s) && this.attach(s, v);
      for (const index of indexes) index.searchAlong(xy[2 * v], xy[2 * v + 1], xy[2 * v], xy[2 * v + 1], visit);
    }
  }

  /** Returns 1 if vertex v ends segment s or is to be on it, else 0. */
  private attach(s: number, v: number): number {
    const { xy } = this.vertices;
    const a = this.segments.origin[2 * s];
    const b = this.segments.origin[2 * s + 1];
    if (v === a || v === b) return 1;
    if (a === b) return 0;
    if (this.onGrid) {
      if (!meetsCell(xy[2 * a], xy[2 * a + 1], xy[2 * b], xy[2 * b + 1], xy[2 * v], xy[2 * v + 1])) return 0;
    } else {
      const nearEnd = this.noteNear(a, v) | this.noteNear(b, v);
      if (!this.drawsIn(a, b, v, nearEnd === 0)) return nearEnd;
    }
    this.bends.push(s, v);
    return 1;
  }

  private drawsIn(a: number, b: number, v: number, evenIfOnlyNear: boolean): boolean {
    const { xy } = this.vertices;
    const x = xy[2 * v];
    const y = xy[2 * v + 1];
    if (meetsCell(xy[2 * a], xy[2 * a + 1], xy[2 * b], xy[2 * b + 1], cellOf(x), cellOf(y))) return true;
    return evenIfOnlyNear && passesNear(xy[2 * a], xy[2 * a + 1], xy[2 * b], xy[2 * b + 1], x, y);
  }

  private noteNear(end: number, v: number): number {
    const { xy } = this.vertices;
    if (Math.abs(xy[2 * end] - xy[2 * v]) > NEAR || Math.abs(xy[2 * end + 1] - xy[2 * v + 1]) > NEAR) return 0;
    this.nearEnds.push(end);
    this.nearEnds.push(v);
    return 1;
  }
}

/** For each segment its bends, in the order of step 2s. The segments' ends are vertices of `ends`, and the bends of `xy`. */
export function orderBends(found: Pairs, segments: SegmentTable, ends: Float64Array, xy = ends): Lists {
  const bends = found.grouped(segments.count);
  for (let s = 0; s < segments.count; s++) {
    if (bends.start[s + 1] - bends.start[s] < 2) continue;
    // The cells that a segment meets advance on both axes, so comparing coordinates orders them exactly.
    const [a, b] = segments.origin.subarray(2 * s, 2 * s + 2);
    const run = [ends[2 * b] - ends[2 * a], ends[2 * b + 1] - ends[2 * a + 1]];
    const major = Math.abs(run[0]) >= Math.abs(run[1]) ? 0 : 1;
    const minor = 1 - major;
    const majorSign = Math.sign(run[major]);
    const minorSign = Math.sign(run[minor]) || majorSign;
    listAt(bends, s).sort(
      (v, w) =>
        majorSign * (xy[2 * v + major] - xy[2 * w + major]) || minorSign * (xy[2 * v + minor] - xy[2 * w + minor]),
    );
  }
  return bends;
}
