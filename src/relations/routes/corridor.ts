/** Pulls a way through a row of triangles taut, so that no small change makes it cheaper. */
import type { Position } from "../../geometry/shape.js";
import { type Corner, distance, type Mesh, pointOn, type Side, type Triangle } from "./mesh.js";

/** A straight piece across a triangle. It ends on a side, `t` of the way along it, or else at the destination. */
export interface Leg {
  triangle: Triangle;
  side?: Side;
  t: number;
}

const MOST_ROUNDS = 200;
/** As shares of the way's length: how closely it is worked out, and how near to a corner it counts as bending there. */
const PRECISION = 1e-13;
const TOUCH = 1e-7;

export class Corridor {
  private readonly size: number;

  constructor(
    private readonly mesh: Mesh,
    private readonly from: Position,
    private readonly to: Position,
    public legs: Leg[],
  ) {
    this.size = legs.reduce((sum, _, i) => sum + distance(this.endOf(i - 1), this.endOf(i)), 0);
  }

  /** A way that bends at a corner also lies in the triangles on that corner's other side, so trying those cannot hurt. */
  tighten(): void {
    for (
      let round = 0, idle = 0, cost = Number.POSITIVE_INFINITY;
      round < MOST_ROUNDS && idle < 2 && this.size > 0;
      round++
    ) {
      if (round > 0) this.passCorners();
      this.slide();
      idle = this.cost < cost * (1 - 1e-10) ? 0 : idle + 1;
      cost = this.cost;
    }
  }

  /** Where leg i ends, exactly at a corner if it is that near. */
  bendOf(i: number): Position {
    return this.cornerAt(i) ?? this.endOf(i);
  }

  cornerAt(i: number): Corner | undefined {
    return this.legs[i]?.side?.ends.find((corner) => distance(corner, this.endOf(i)) <= TOUCH * this.size);
  }

  private endOf(i: number): Position {
    const leg = this.legs[i];
    return i < 0 ? this.from : leg.side ? pointOn(leg.side, leg.t) : this.to;
  }

  private get cost(): number {
    return this.legs.reduce(
      (sum, leg, i) => sum + leg.triangle.ground.weight * distance(this.endOf(i - 1), this.endOf(i)),
      0,
    );
  }

  private passCorners(): void {
    const passed: Leg[] = [];
    for (let i = 0, j = 1; i < this.legs.length; i = j++) {
      const corner = this.cornerAt(i);
      while (corner && this.cornerAt(j) === corner) j++;
      passed.push(...((corner && this.fanRound(corner, this.legs[i], this.legs[j].triangle)) ?? this.legs.slice(i, j)));
    }
    this.legs = passed;
  }

  /** The legs the other way round a corner, unless something is in the way there. */
  private fanRound(corner: Corner, first: Leg, last: Triangle): Leg[] | undefined {
    const fan: Leg[] = [];
    for (let { triangle, side } = first; triangle !== last; ) {
      side = triangle.sides.find((other) => other !== side && other.ends.includes(corner));
      const next = side && this.mesh.beside(side).find((other) => other !== triangle);
      if (!next || next === first.triangle) return undefined;
      fan.push({ triangle, side, t: side?.ends.indexOf(corner) ?? 0 });
      triangle = next;
    }
    return fan;
  }

  /**
   * The cost is convex in the places on the sides. Newton's method finds its least value, with a barrier that keeps
   * them on the sides and lengths that are rounded off near zero. Both shrink step by step.
   */
  private slide(): void {
    const heaviest = this.legs.reduce((most, leg) => Math.max(most, leg.triangle.ground.weight), 0) || 1;
    for (const leg of this.legs) leg.t = Math.min(0.999, Math.max(0.001, leg.t));
    for (let blur = (0.01 * this.size) / this.legs.length; blur > PRECISION * this.size; blur /= 10) {
      for (let step = 0; step < 40 && this.improve(blur, blur * heaviest); step++);
    }
  }

  private objective(blur: number, barrier: number): number {
    return this.legs.reduce((sum, { triangle, side, t }, i) => {
      const length = Math.hypot(distance(this.endOf(i - 1), this.endOf(i)), blur);
      return sum + triangle.ground.weight * length - (side ? barrier * Math.log(t * (1 - t)) : 0);
    }, 0);
  }

  /** One damped step. Says whether another is worth taking. */
  private improve(blur: number, barrier: number): boolean {
    const { slope, diagonal, beside } = this.derivatives(blur, barrier);
    const step = solveTridiagonal(diagonal, beside, slope);
    const gain = step.reduce((sum, value, i) => sum + value * slope[i], 0);
    const [before, places] = [this.objective(blur, barrier), this.legs.map(({ t }) => t)];
    for (let share = 1; share > 1e-12 && gain > barrier / 100; share /= 2) {
      for (let i = 0; i < step.length; i++) this.legs[i].t = places[i] - share * step[i];
      const isInside = step.every((_, i) => this.legs[i].t > 0 && this.legs[i].t < 1);
      if (isInside && this.objective(blur, barrier) < before - (share * gain) / 4) return true;
    }
    for (let i = 0; i < step.length; i++) this.legs[i].t = places[i];
    return false;
  }

  private derivatives(blur: number, barrier: number): Record<"slope" | "diagonal" | "beside", number[]> {
    const places = this.legs.slice(0, -1).map(({ t }) => t);
    const slope = places.map((t) => barrier * (1 / (1 - t) - 1 / t));
    const diagonal = places.map((t) => barrier * (1 / t ** 2 + 1 / (1 - t) ** 2));
    const beside = places.map(() => 0);
    const minus = (a: Position, b: Position): Position => [a[0] - b[0], a[1] - b[1]];
    const dot = (a: Position, b: Position): number => a[0] * b[0] + a[1] * b[1];
    const along = (side?: Side): Position => (side ? minus(side.ends[1], side.ends[0]) : [0, 0]);
    this.legs.forEach(({ triangle: { ground }, side }, i) => {
      const [leg, u, v] = [minus(this.endOf(i), this.endOf(i - 1)), along(this.legs[i - 1]?.side), along(side)];
      const length = Math.hypot(...leg, blur);
      const curvature = (a: Position, b: Position): number =>
        (ground.weight * (dot(a, b) - (dot(a, leg) * dot(b, leg)) / length ** 2)) / length;
      if (i > 0) {
        slope[i - 1] -= (ground.weight * dot(u, leg)) / length;
        diagonal[i - 1] += curvature(u, u);
        beside[i - 1] = -curvature(u, v);
      }
      if (!side) return;
      slope[i] += (ground.weight * dot(v, leg)) / length;
      diagonal[i] += curvature(v, v);
    });
    return { slope, diagonal, beside };
  }
}

/** `beside[i]` joins rows i and i + 1 of a symmetric matrix. */
function solveTridiagonal(diagonal: number[], beside: number[], right: number[]): number[] {
  const [pivots, x] = [[...diagonal], [...right]];
  for (let i = 1; i < x.length; i++) {
    pivots[i] -= beside[i - 1] ** 2 / pivots[i - 1];
    x[i] -= (x[i - 1] * beside[i - 1]) / pivots[i - 1];
  }
  for (let i = x.length - 1; i >= 0; i--) x[i] = (x[i] - beside[i] * (x[i + 1] ?? 0)) / pivots[i];
  return x;
}
