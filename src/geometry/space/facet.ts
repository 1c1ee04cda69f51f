/** A facet is a planar polygon in space. Seen from where its normal points, its first ring runs counter-clockwise. */
import { cross, dot, heightOver, meanOf, minus, norm, plus, times, unit, type Vec } from "./vector.js";

/** It does not repeat its first vertex. */
export type Ring = readonly Vec[];
export type Facet = readonly Ring[];
export type Shell = readonly Facet[];
/** Its outer shell, then those of its cavities. All normals point out of the material. */
export type Solid = readonly Shell[];

export interface Plane {
  origin: Vec;
  normal: Vec;
}

export function forEachSide<T>(ring: readonly T[], visit: (from: T, to: T) => void): void {
  for (let i = 0; i < ring.length; i++) visit(ring[i], ring[i + 1 < ring.length ? i + 1 : 0]);
}

/** Along its normal, and as long as its area. */
export function areaVector(ring: Ring): Vec {
  let sum: Vec = [0, 0, 0];
  for (let i = 2; i < ring.length; i++) sum = plus(sum, cross(minus(ring[i - 1], ring[0]), minus(ring[i], ring[0])));
  return times(sum, 0.5);
}

export const areaOf = (facet: Facet): number => norm(facet.map(areaVector).reduce(plus, [0, 0, 0]));

export const planeOf = ([ring]: Facet): Plane => ({ origin: meanOf(ring), normal: unit(areaVector(ring)) });

/** How far its furthest vertex is from a plane. */
export function deviationOf(facet: Facet, { origin, normal }: Plane): number {
  let most = 0;
  for (const ring of facet)
    for (const vertex of ring) most = Math.max(most, Math.abs(heightOver(origin, normal, vertex)));
  return most;
}

/** Negative if its normals point inwards. */
export function volumeOf(shell: Shell): number {
  const origin = shell[0]?.[0][0];
  let sum = 0;
  for (const facet of shell) for (const ring of facet) sum += dot(minus(meanOf(ring), origin), areaVector(ring));
  return sum / 3;
}

export const turned = <T>(rings: readonly (readonly T[])[]): T[][] => rings.map((ring) => ring.toReversed());

/** A closed ring of x and y, for the functions of the plane. */
export function flatRing(ring: Ring, project: (vertex: Vec) => readonly [number, number]): number[] {
  const xy: number[] = [];
  for (let i = 0; i <= ring.length && ring.length > 0; i++) xy.push(...project(ring[i % ring.length]));
  return xy;
}

/** Looks along an axis, which is exact. What is counter-clockwise from the positive end of that axis stays so. */
export const along =
  (axis: number) =>
  (vertex: Vec): [number, number] => [vertex[(axis + 1) % 3], vertex[(axis + 2) % 3]];
