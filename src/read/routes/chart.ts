/** The coordinates that a search in space works in: the dataset's, or for degrees metres as they are at its start. */
import { type Body, mapBody } from "../../geometry/space/body.js";
import { once, type SpaceFrame } from "../../geometry/space/frame.js";
import type { Vec } from "../../geometry/space/vector.js";

export class Chart {
  /** What each coordinate is multiplied by. That keeps planes and straight lines. */
  readonly units: Vec;

  constructor(
    private readonly frame: SpaceFrame,
    start: Vec,
  ) {
    this.units = frame.metresAt(Math.max(-89, Math.min(89, start[1])));
  }

  readonly into = ([x, y, z]: readonly number[]): Vec => [x * this.units[0], y * this.units[1], z * this.units[2]];

  /** Without the last digits, which the way there and back has spoilt. */
  readonly outOf = (at: readonly number[]): Vec => {
    const [x, y, z] = at.map((value, k) =>
      this.frame.earth ? Number((value / this.units[k]).toPrecision(15)) : value,
    );
    return [x, y, z];
  };

  /** The true one, also far from the start. */
  readonly distance = (a: Vec, b: Vec): number => {
    const [from, to] = [a, b].map(([x, y, z]): Vec => [x / this.units[0], y / this.units[1], z / this.units[2]]);
    return this.frame.distance(from, to);
  };

  bodyInto(body: Body): Body {
    return this.frame.earth ? mapBody(body, once(this.into)) : body;
  }
}
