/** Compares two facets as they are seen across one plane. */
import { locateInRing } from "../../geometry/orientation.js";
import { type Facet, flatRing, type Plane } from "../../geometry/space/facet.js";
import { between, distance, nearestOn, type Vec } from "../../geometry/space/vector.js";
import { viewOf } from "./soup.js";

type Side = [west: number, from: number, east: number, to: number, sign: number];

/** Whether what they share is wider than the reach. */
export function overlap(one: Facet, other: Facet, plane: Plane, reach: number): boolean {
  const [a, b] = flattened([one, other], plane);
  const area = commonArea(a, b);
  if (area <= reach * reach) return false;
  return 2 * area > reach * polygonLength(a) || 2 * area > reach * (lengthWithin(a, b) + lengthWithin(b, a));
}

type Rings = number[][];

const polygonLength = (rings: Rings): number =>
  sidesOf(rings).reduce((sum, [x, y, u, v]) => sum + Math.hypot(u - x, v - y), 0);

const sidesOf = (rings: Rings): number[][] =>
  rings.flatMap((xy) => Array.from({ length: xy.length / 2 - 1 }, (_, i) => xy.slice(2 * i, 2 * i + 4)));

/** Visits the parts of the sides of one that lie in the other, by the side's number and two shares of it. */
function forEachPartWithin(one: Rings, other: Rings, visit: (side: number, from: number, to: number) => void): void {
  const theirs = sidesOf(other);
  for (const [side, [x, y, u, v]] of sidesOf(one).entries()) {
    const cuts = theirs.map(
      ([a, b, c, d]) => ((a - x) * (d - b) - (b - y) * (c - a)) / ((u - x) * (d - b) - (v - y) * (c - a)),
    );
    const stops = [0, ...cuts.filter((share) => share > 0 && share < 1).sort((p, q) => p - q), 1];
    for (let i = 1; i < stops.length; i++) {
      const middle = (stops[i - 1] + stops[i]) / 2;
      const places = other.map((xy) => locateInRing(xy, x + middle * (u - x), y + middle * (v - y)));
      if (places[0] !== "exterior" && !places.includes("interior", 1)) visit(side, stops[i - 1], stops[i]);
    }
  }
}

/** How much of the boundary of one lies in the other. */
function lengthWithin(one: Rings, other: Rings): number {
  const lengths = sidesOf(one).map(([x, y, u, v]) => Math.hypot(u - x, v - y));
  let length = 0;
  forEachPartWithin(one, other, (side, from, to) => {
    length += (to - from) * lengths[side];
  });
  return length;
}

/** The corners of their common area that are on the boundary of one, as points of that. */
export function cornersWithin(one: Facet, other: Facet, plane: Plane): Vec[] {
  const [a, b] = flattened([one, other], plane);
  const sides = one.flatMap((ring) => ring.map((at, i) => [at, ring[(i + 1) % ring.length]]));
  const corners: Vec[] = [];
  forEachPartWithin(a, b, (side, ...shares) => {
    for (const share of shares) corners.push(between(sides[side][0], sides[side][1], share));
  });
  return corners;
}

/** Whether a point, seen along a plane's normal, is inside a facet or within reach of its rings. */
export function isOver(facet: Facet, plane: Plane, at: Vec, reach: number): boolean {
  const [rings] = flattened([facet], plane);
  const [x, y] = viewOf(plane)(at);
  const isNear = ([a, b, c, d]: number[]): boolean =>
    distance(nearestOn([a, b, 0], [c, d, 0], [x, y, 0]), [x, y, 0]) <= reach;
  return (
    sidesOf(rings).some(isNear) ||
    (rings.length > 0 && rings.every((xy, r) => locateInRing(xy, x, y) === (r === 0 ? "interior" : "exterior")))
  );
}

function flattened(facets: Facet[], plane: Plane): Rings[] {
  const view = viewOf(plane);
  return facets.map((facet) => facet.map((ring) => flatRing(ring, view)));
}

/** It adds up the trapezoids under each pair of sides. */
function commonArea(one: Rings, other: Rings): number {
  let floor = Infinity;
  const [mine, theirs] = [one, other].map((rings) => {
    const sides: Side[] = [];
    for (const xy of rings) {
      for (let i = 2; i < xy.length; i += 2) {
        floor = Math.min(floor, xy[i + 1]);
        sides.push(
          xy[i - 2] < xy[i]
            ? [xy[i - 2], xy[i - 1], xy[i], xy[i + 1], 1]
            : [xy[i], xy[i + 1], xy[i - 2], xy[i - 1], -1],
        );
      }
    }
    return sides;
  });
  const heightAt = (side: Side, x: number): number =>
    side[1] - floor + ((side[3] - side[1]) * (x - side[0])) / (side[2] - side[0]);
  let area = 0;
  for (const s of mine) {
    for (const t of theirs) {
      const [west, east] = [Math.max(s[0], t[0]), Math.min(s[2], t[2])];
      if (west >= east) continue;
      const [s0, s1, t0, t1] = [heightAt(s, west), heightAt(s, east), heightAt(t, west), heightAt(t, east)];
      const share = (s0 - t0) * (s1 - t1) < 0 ? (s0 - t0) / (s0 - t0 - (s1 - t1)) : 1;
      const middle = share < 1 ? s0 + share * (s1 - s0) : Math.min(s1, t1);
      area +=
        (s[4] *
          t[4] *
          (east - west) *
          (share * (Math.min(s0, t0) + middle) + (1 - share) * (middle + Math.min(s1, t1)))) /
        2;
    }
  }
  return Math.abs(area);
}
