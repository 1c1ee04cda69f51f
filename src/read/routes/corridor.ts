/** Pulls a way through a row of triangles taut, so that no small change makes it cheaper. */
import type { Position } from "../../geometry/shape.js";
import { type Corner, distance, type Mesh, pointOn, type Side, type Triangle } from "./mesh.js";
import { Slider } from "./slider.js";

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

  private slide(): void {
    const ends = this.legs.map(({ side }) => side?.ends ?? [this.to, this.to]);
    const slider = new Slider(
      [[this.from, this.from], ...ends],
      this.legs.map(({ triangle }) => triangle.ground.weight),
    );
    const places = slider.tighten(
      [0, ...this.legs.map(({ t }) => t)],
      (0.01 * this.size) / this.legs.length,
      PRECISION * this.size,
    );
    for (const [i, leg] of this.legs.entries()) leg.t = places[i + 1];
  }
}
