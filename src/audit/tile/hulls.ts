/**
 * Bounds round short paths, and round groups of them. Each hull has a box, and a rectangle that is turned along what it
 * holds, since boxes cannot tell long slanted segments apart. Doubles only prune here, with room for their rounding.
 */

/** A hull's values: its box, its rectangle as a box along and to the left of a unit vector, and that vector, which never points west. */
const WEST = 0;
const SOUTH = 1;
const EAST = 2;
const NORTH = 3;
const BACK = 4;
const RIGHT = 5;
const FRONT = 6;
const LEFT = 7;
const UX = 8;
const UY = 9;
const STRIDE = 10;

/** As a share of the largest coordinate, several times what the arithmetic for one hull can lose. */
const SLACK = 2 ** -46;

/** Hulls are numbered as they are made. */
export class Hulls {
  count = 0;
  private readonly values: Float64Array;
  private readonly slack: number;

  /** No coordinate is further from zero than `extent`. */
  constructor(capacity: number, extent: number) {
    this.values = new Float64Array(STRIDE * capacity);
    this.slack = SLACK * extent;
  }

  /** Round the vertices from one up to and with another. */
  ofPath(xy: Float64Array, from: number, to: number): number {
    const dx = xy[2 * to] - xy[2 * from];
    const dy = xy[2 * to + 1] - xy[2 * from + 1];
    const length = Math.sqrt(dx * dx + dy * dy);
    const sign = dx < 0 ? -1 : 1;
    const ux = length < 0.5 ? 1 : Math.abs(dx) / length;
    const uy = length < 0.5 ? 0 : (sign * dy) / length;
    const at = this.begin(ux, uy);
    for (let i = 2 * from; i <= 2 * to; i += 2) {
      this.cover(at + WEST, xy[i], xy[i + 1], 0, 0);
      this.cover(at + BACK, ux * xy[i] + uy * xy[i + 1], ux * xy[i + 1] - uy * xy[i], this.slack, this.slack);
    }
    return this.count++;
  }

  /** Round two hulls, and turned like the longer. */
  ofBoth(a: number, b: number): number {
    const { values } = this;
    const longer = STRIDE * (this.length(a) >= this.length(b) ? a : b);
    const at = this.begin(values[longer + UX], values[longer + UY]);
    this.include(at, STRIDE * a);
    this.include(at, STRIDE * b);
    return this.count++;
  }

  /** Twice the coordinate of the middle of its box. */
  middle(hull: number, axis: 0 | 1): number {
    return this.values[STRIDE * hull + WEST + axis] + this.values[STRIDE * hull + EAST + axis];
  }

  heading(hull: number, axis: 0 | 1): number {
    return this.values[STRIDE * hull + UX + axis];
  }

  length(hull: number): number {
    return this.values[STRIDE * hull + FRONT] - this.values[STRIDE * hull + BACK];
  }

  /** Its length and its width together. */
  size(hull: number): number {
    return this.length(hull) + this.values[STRIDE * hull + LEFT] - this.values[STRIDE * hull + RIGHT];
  }

  /** False only if the two are more than a distance apart. */
  mayMeet(a: number, b: number, distance: number): boolean {
    const { values } = this;
    const p = STRIDE * a;
    const q = STRIDE * b;
    return (
      values[p + WEST] - values[q + EAST] <= distance &&
      values[q + WEST] - values[p + EAST] <= distance &&
      values[p + SOUTH] - values[q + NORTH] <= distance &&
      values[q + SOUTH] - values[p + NORTH] <= distance &&
      !this.isAside(p, q, distance) &&
      !this.isAside(q, p, distance)
    );
  }

  /** False only if its box, or the band that its rectangle lies in, is more than a distance from the position. */
  mayReach(hull: number, x: number, y: number, distance: number): boolean {
    const { values } = this;
    const at = STRIDE * hull;
    if (!this.boxMeets(hull, x - distance, y - distance, x + distance, y + distance)) return false;
    const across = values[at + UX] * y - values[at + UY] * x;
    return values[at + RIGHT] - across <= distance && across - values[at + LEFT] <= distance;
  }

  boxMeets(hull: number, west: number, south: number, east: number, north: number): boolean {
    const { values } = this;
    const at = STRIDE * hull;
    return (
      west <= values[at + EAST] &&
      east >= values[at + WEST] &&
      south <= values[at + NORTH] &&
      north >= values[at + SOUTH]
    );
  }

  /** A height below which it has nothing straight above a position. Infinite if it has nothing there at all. */
  floorOver(hull: number, x: number, y: number): number {
    const { values } = this;
    const at = STRIDE * hull;
    if (!this.boxMeets(hull, x, y, x, Infinity)) return Infinity;
    const ux = values[at + UX];
    const shift = values[at + UY] * x;
    if (ux * y - shift > values[at + LEFT]) return Infinity;
    return ux > 0 ? Math.max(values[at + SOUTH], (values[at + RIGHT] + shift) / ux) : values[at + SOUTH];
  }

  private begin(ux: number, uy: number): number {
    const { values } = this;
    const at = STRIDE * this.count;
    for (let i = 0; i < UX; i++) values[at + i] = i & 2 ? -Infinity : Infinity;
    values[at + UX] = ux;
    values[at + UY] = uy;
    return at;
  }

  /** Grows the box that starts at a place in `values` to hold one with this middle and these half sides. */
  private cover(at: number, x: number, y: number, halfX: number, halfY: number): void {
    const { values } = this;
    if (x - halfX < values[at]) values[at] = x - halfX;
    if (y - halfY < values[at + 1]) values[at + 1] = y - halfY;
    if (x + halfX > values[at + 2]) values[at + 2] = x + halfX;
    if (y + halfY > values[at + 3]) values[at + 3] = y + halfY;
  }

  /** Grows the hull at place p of `values` to hold the one at q. */
  private include(p: number, q: number): void {
    const { values, slack } = this;
    this.cover(p + WEST, values[q + WEST], values[q + SOUTH], 0, 0);
    this.cover(p + WEST, values[q + EAST], values[q + NORTH], 0, 0);
    const cos = values[p + UX] * values[q + UX] + values[p + UY] * values[q + UY];
    const sin = values[p + UX] * values[q + UY] - values[p + UY] * values[q + UX];
    const along = (values[q + BACK] + values[q + FRONT]) / 2;
    const across = (values[q + RIGHT] + values[q + LEFT]) / 2;
    const length = values[q + FRONT] - along;
    const width = values[q + LEFT] - across;
    this.cover(
      p + BACK,
      along * cos - across * sin,
      along * sin + across * cos,
      Math.abs(cos) * length + Math.abs(sin) * width + slack,
      Math.abs(sin) * length + Math.abs(cos) * width + slack,
    );
  }

  /** Whether the rectangle at place q of `values` is more than a distance to one side of that at p. */
  private isAside(p: number, q: number, distance: number): boolean {
    const { values } = this;
    const cos = values[p + UX] * values[q + UX] + values[p + UY] * values[q + UY];
    const sin = values[p + UX] * values[q + UY] - values[p + UY] * values[q + UX];
    const along = (values[q + BACK] + values[q + FRONT]) / 2;
    const across = (values[q + RIGHT] + values[q + LEFT]) / 2;
    const middle = along * sin + across * cos;
    const half = Math.abs(sin) * (values[q + FRONT] - along) + Math.abs(cos) * (values[q + LEFT] - across) + distance;
    return middle - half > values[p + LEFT] || middle + half < values[p + RIGHT];
  }
}
