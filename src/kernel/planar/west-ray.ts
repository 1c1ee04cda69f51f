import type { SegmentIndex } from "../index/segment-index.js";
import { turn } from "./predicates.js";
import { lossOn } from "./probe.js";

/**
 * Shoots rays west, an infinitesimal step north of their vertex, so that they never meet another vertex.
 * Requires: no two of the index's segments cross or overlap.
 */
export class WestRay {
  private from = 0;
  private beside = -1;
  /** The northward step that is nearest so far, or -1. */
  private nearest = -1;
  private limit = -Infinity;

  constructor(
    private readonly xy: Float64Array,
    private readonly origin: Int32Array,
    private readonly index: SegmentIndex,
  ) {}

  /**
   * The northward step that the ray from a vertex meets first, or -1.
   * Segments through the vertex count only if they are west of `beside`, a northward step that leaves it.
   */
  shoot(from: number, beside = -1): number {
    this.from = from;
    this.beside = beside;
    this.nearest = -1;
    this.limit = -Infinity;
    this.index.searchWest(this.xy[2 * from], this.xy[2 * from + 1], this.offer);
    return this.nearest;
  }

  private readonly offer = (s: number): number => {
    const { origin, xy } = this;
    const y = xy[2 * this.from + 1];
    const endsAbove = xy[2 * origin[2 * s + 1] + 1] > y;
    if (endsAbove === xy[2 * origin[2 * s] + 1] > y) return this.limit;
    const up = endsAbove ? 2 * s : 2 * s + 1;
    const isWest =
      this.beside < 0 ? turn(xy, origin[up], origin[up ^ 1], this.from) < 0 : this.isEastOf(this.beside, up);
    if (isWest && (this.nearest < 0 || this.isEastOf(up, this.nearest))) {
      this.nearest = up;
      const [a, b] = [2 * origin[up], 2 * origin[up ^ 1]];
      const x = xy[a] + ((y - xy[a + 1]) / (xy[b + 1] - xy[a + 1])) * (xy[b] - xy[a]);
      this.limit = x - lossOn(Math.abs(xy[a]) + Math.abs(xy[b]));
    }
    return this.limit;
  };

  /** Compares two northward steps that span the ray and do not cross, by the lower end of the one that starts higher. */
  private isEastOf(g: number, h: number): boolean {
    const { origin, xy } = this;
    if (xy[2 * origin[g] + 1] < xy[2 * origin[h] + 1]) return !this.isEastOf(h, g);
    return (turn(xy, origin[h], origin[h ^ 1], origin[g]) || turn(xy, origin[h], origin[h ^ 1], origin[g ^ 1])) < 0;
  }
}
