import { type Box, boxOf } from "../box.js";
import type { Grid } from "../grid.js";
import { distanceToSegment } from "../measures.js";
import type { Position } from "../shape.js";
import type { Course } from "./course.js";
import { distance, type Segment } from "./segment.js";

/** A place on a curve, and how far from it the position is that was asked about. */
export interface Hit {
  carrier: Carrier;
  t: number;
  distance: number;
}

/** A curve with the samples that its line is drawn through. Every line along it, in either direction, has these. */
export class Carrier {
  /** Sample i is at `xy[2i]`, `xy[2i + 1]`, on the grid. */
  readonly xy: Float64Array;
  readonly box: Box;

  constructor(
    readonly curve: Segment,
    readonly key: string,
    readonly course: Course,
    /** The parameters of the samples, rising. */
    readonly samples: readonly number[],
    private readonly grid: Grid,
  ) {
    this.xy = new Float64Array(2 * samples.length);
    for (let i = 0; i < samples.length; i++) {
      const [x, y] = course.at(samples[i]);
      this.xy[2 * i] = grid.round(x);
      this.xy[2 * i + 1] = grid.round(y);
    }
    this.box = boxOf(this.xy);
  }

  /** The parameter at its end. */
  get end(): number {
    return this.samples[this.samples.length - 1];
  }

  sample(i: number): Position {
    return [this.xy[2 * i], this.xy[2 * i + 1]];
  }

  /** The last sample at or before a parameter, or 0. */
  indexAt(t: number): number {
    let [low, high] = [0, this.samples.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.samples[middle] <= t) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** The samples strictly between two parameters, from the first to the second. Its own ends are never among them. */
  between(from: number, to: number): number[] {
    if (from > to) return this.between(to, from).reverse();
    const found: number[] = [];
    for (let i = this.indexAt(from) + 1; i < this.samples.length - 1 && this.samples[i] < to; i++) found.push(i);
    return found;
  }

  /** Where a position is on the curve, if the chord from sample i is within reach of it, and nearer than those beside it. */
  locate(i: number, x: number, y: number, reach: number): Hit | undefined {
    const away = this.fromChord(i, x, y);
    if (away > reach || this.fromChord(i - 1, x, y) <= away || this.fromChord(i + 1, x, y) < away) return undefined;
    const [a, b] = [distance(this.sample(i), [x, y]), distance(this.sample(i + 1), [x, y])];
    const [low, high] = [this.samples[i], this.samples[i + 1]];
    if (Math.min(a, b) <= this.grid.resolution / 2) return { carrier: this, t: a <= b ? low : high, distance: 0 };
    const t = this.foot(low + ((high - low) * a) / (a + b), high - low, x, y);
    return { carrier: this, t, distance: distance(this.course.at(t), [x, y]) };
  }

  private fromChord(i: number, x: number, y: number): number {
    const { xy } = this;
    if (i < 0 || i >= this.samples.length - 1) return Infinity;
    return distanceToSegment(xy, x, y, 2 * i);
  }

  /** Newton's method for the nearest point. It goes no further than one chord from where it starts. */
  private foot(guess: number, width: number, x: number, y: number): number {
    const { at } = this.course;
    let t = guess;
    for (let round = 0; round < 5; round++) {
      const [before, here, after] = [at(t - width / 64), at(t), at(t + width / 64)];
      const [dx, dy] = [after[0] - before[0], after[1] - before[1]];
      const step = ((((x - here[0]) * dx + (y - here[1]) * dy) / (dx * dx + dy * dy)) * width) / 32 || 0;
      t = Math.max(guess - width, Math.min(guess + width, t + step));
    }
    return t;
  }
}
