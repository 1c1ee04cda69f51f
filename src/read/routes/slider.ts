import type { Position } from "../../geometry/shape.js";

const MOST_STEPS = 40;

/**
 * Slides points along their segments until the weighted length of the line through them is least.
 *
 * That length is convex in their places. Newton's method finds its least value, with a barrier that keeps them on
 * the segments and lengths that are rounded off near zero. Both shrink step by step.
 */
export class Slider {
  private readonly count: number;
  /** Point i is at `start + t * along`, each with x at 2i and y at 2i + 1. */
  private readonly start: Float64Array;
  private readonly along: Float64Array;
  /** The gradient, and the diagonal of the Hessian with what joins row i to row i - 1. */
  private readonly slope: Float64Array;
  private readonly diagonal: Float64Array;
  private readonly beside: Float64Array;
  private blur = 0;
  private barrier = 0;

  /** `weights[i]` is that of the leg from point i to the next. */
  constructor(
    segments: Position[][],
    private readonly weights: number[],
  ) {
    this.count = segments.length;
    this.start = Float64Array.from(segments.flatMap(([a]) => [a[0] - segments[0][0][0], a[1] - segments[0][0][1]]));
    this.along = Float64Array.from(segments.flatMap(([a, b]) => [b[0] - a[0], b[1] - a[1]]));
    [this.slope, this.diagonal, this.beside] = [0, 1, 2].map(() => new Float64Array(this.count));
  }

  tighten(places: number[], coarse: number, fine: number): Float64Array {
    const heaviest = this.weights.reduce((most, weight) => Math.max(most, weight), 0) || 1;
    const t = Float64Array.from(places, (place) => Math.min(0.999, Math.max(0.001, place)));
    for (this.blur = coarse; this.blur > fine; this.blur /= 10) {
      this.barrier = this.blur * heaviest;
      for (let step = 0; step < MOST_STEPS && this.improve(t); step++);
    }
    return t;
  }

  /** One damped step. Says whether another is worth taking. */
  private improve(t: Float64Array): boolean {
    this.differentiate(t);
    const step = this.solve();
    let gain = 0;
    let share = 1;
    for (let i = 0; i < this.count; i++) {
      gain += step[i] * this.slope[i];
      share = Math.min(share, (0.95 * (step[i] > 0 ? t[i] : 1 - t[i])) / Math.abs(step[i]));
    }
    const [before, tried] = [this.objective(t), new Float64Array(this.count)];
    for (let tries = 0; tries < 30 && gain > this.barrier / 100; tries++, share /= 2) {
      for (let i = 0; i < this.count; i++) tried[i] = t[i] - share * step[i];
      if (!(this.objective(tried) < before - (share * gain) / 4)) continue;
      t.set(tried);
      return true;
    }
    return false;
  }

  /** One coordinate of the leg that ends at point i. */
  private leg(t: Float64Array, i: number, axis: number): number {
    const k = 2 * i + axis;
    return this.start[k] + t[i] * this.along[k] - this.start[k - 2] - t[i - 1] * this.along[k - 2];
  }

  private objective(t: Float64Array): number {
    let sum = 0;
    for (let i = 0; i < this.count; i++) {
      sum -= this.barrier * Math.log(t[i] * (1 - t[i]));
      if (i > 0)
        sum += this.weights[i - 1] * Math.sqrt(this.leg(t, i, 0) ** 2 + this.leg(t, i, 1) ** 2 + this.blur ** 2);
    }
    return sum;
  }

  private differentiate(t: Float64Array): void {
    const { along, slope, diagonal, beside, barrier } = this;
    const dot = (i: number, j: number): number => along[2 * i] * along[2 * j] + along[2 * i + 1] * along[2 * j + 1];
    for (let i = 0; i < this.count; i++) {
      slope[i] = barrier * (1 / (1 - t[i]) - 1 / t[i]);
      diagonal[i] = barrier * (1 / t[i] ** 2 + 1 / (1 - t[i]) ** 2);
      if (i === 0) continue;
      const x = this.leg(t, i, 0);
      const y = this.leg(t, i, 1);
      const squared = x * x + y * y + this.blur ** 2;
      const pull = this.weights[i - 1] / Math.sqrt(squared);
      const u = along[2 * i - 2] * x + along[2 * i - 1] * y;
      const v = along[2 * i] * x + along[2 * i + 1] * y;
      slope[i - 1] -= pull * u;
      slope[i] += pull * v;
      diagonal[i - 1] += pull * (dot(i - 1, i - 1) - (u * u) / squared);
      diagonal[i] += pull * (dot(i, i) - (v * v) / squared);
      beside[i] = -pull * (dot(i - 1, i) - (u * v) / squared);
    }
  }

  /** The Hessian is tridiagonal. */
  private solve(): Float64Array {
    const { diagonal, beside, count } = this;
    const x = this.slope.slice();
    for (let i = 1; i < count; i++) {
      diagonal[i] -= beside[i] ** 2 / diagonal[i - 1];
      x[i] -= (x[i - 1] * beside[i]) / diagonal[i - 1];
    }
    for (let i = count - 1; i >= 0; i--) x[i] = (x[i] - (i + 1 < count ? beside[i + 1] * x[i + 1] : 0)) / diagonal[i];
    return x;
  }
}
