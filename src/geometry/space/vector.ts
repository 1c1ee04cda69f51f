export type Vec = readonly [x: number, y: number, z: number];

/** The least x, y and z, then the greatest. */
export type Box3 = [number, number, number, number, number, number];

export const minus = (a: Vec, b: Vec): Vec => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
export const plus = (a: Vec, b: Vec): Vec => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
export const times = (a: Vec, k: number): Vec => [a[0] * k, a[1] * k, a[2] * k];
export const dot = (a: Vec, b: Vec): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const cross = (a: Vec, b: Vec): Vec => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];
export const norm = (a: Vec): number => Math.sqrt(dot(a, a));
export const unit = (a: Vec): Vec => times(a, 1 / (norm(a) || 1));
export const distance = (a: Vec, b: Vec): number => norm(minus(a, b));
export const between = (a: Vec, b: Vec, share: number): Vec => plus(a, times(minus(b, a), share));
export const compareVecs = (a: Vec, b: Vec): number => a[0] - b[0] || a[1] - b[1] || a[2] - b[2];

/** How far a point lies along a direction from an origin. */
export const heightOver = (origin: Vec, direction: Vec, point: Vec): number =>
  (point[0] - origin[0]) * direction[0] + (point[1] - origin[1]) * direction[1] + (point[2] - origin[2]) * direction[2];

/** Where a point falls on the line through a and b: 0 at a, 1 at b. */
export function shareAlong(a: Vec, b: Vec, point: Vec): number {
  const way = minus(b, a);
  return heightOver(a, way, point) / (dot(way, way) || 1);
}

export const nearestOn = (a: Vec, b: Vec, point: Vec): Vec =>
  between(a, b, Math.min(1, Math.max(0, shareAlong(a, b, point))));

export function meanOf(points: readonly Vec[]): Vec {
  return plus(
    points[0],
    times(
      points.reduce((sum, point) => plus(sum, minus(point, points[0])), [0, 0, 0]),
      1 / points.length,
    ),
  );
}

export function longestAxis([x, y, z]: Vec): number {
  return Math.abs(z) >= Math.max(Math.abs(x), Math.abs(y)) ? 2 : Math.abs(y) >= Math.abs(x) ? 1 : 0;
}

/** Two unit vectors that make a right-handed frame with a third. Which they are must not change: stored angles count from them. */
export function axesAcross(direction: Vec): [Vec, Vec] {
  const first = unit(cross(Math.abs(direction[2]) < 0.9 ? [0, 0, 1] : [0, 1, 0], direction));
  return [first, cross(direction, first)];
}

export function box3Of(points: Iterable<Vec>, margin = 0): Box3 {
  const box: Box3 = [Infinity, Infinity, Infinity, -Infinity, -Infinity, -Infinity];
  for (const point of points) {
    for (let axis = 0; axis < 3; axis++) {
      box[axis] = Math.min(box[axis], point[axis] - margin);
      box[axis + 3] = Math.max(box[axis + 3], point[axis] + margin);
    }
  }
  return box;
}

export const boxes3Meet = (a: Readonly<Box3>, b: Readonly<Box3>): boolean =>
  a[0] <= b[3] && b[0] <= a[3] && a[1] <= b[4] && b[1] <= a[4] && a[2] <= b[5] && b[2] <= a[5];

/** Numbers the distinct positions that it is shown. */
export class VecTable {
  readonly items: Vec[] = [];
  private readonly firsts = new Map<number, number>();
  /** For each item, the one before it with the same hash, or -1. */
  private readonly earlier: number[] = [];

  add(at: Vec): number {
    const hash = at[0] * 0.754877666246693 + at[1] * 1.569840290998053 + at[2] * 2.324717957244746;
    const first = this.firsts.get(hash) ?? -1;
    for (let i = first; i >= 0; i = this.earlier[i]) if (compareVecs(this.items[i], at) === 0) return i;
    this.firsts.set(hash, this.items.length);
    this.earlier.push(first);
    return this.items.push(at) - 1;
  }

  /** The one object that stands for a position. */
  shared(at: Vec): Vec {
    return this.items[this.add(at)];
  }
}
