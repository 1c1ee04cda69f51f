/** Tells which polygons of a body are, or are pieces of, those of another: after a repair or an edit, or in a second description. */
import { append } from "../../geometry/multimap.js";
import { locateInRing } from "../../geometry/orientation.js";
import { along, areaOf, areaVector, deviationOf, type Facet, flatRing, planeOf } from "../../geometry/space/facet.js";
import {
  box3Of,
  distance,
  dot,
  heightOver,
  longestAxis,
  minus,
  nearestOn,
  norm,
  type Vec,
} from "../../geometry/space/vector.js";
import { SpaceTree } from "./tree.js";
import { pointOn } from "./triangulate.js";

/** The same for the same corners, wherever the ring starts and whichever way it runs. */
const cornersOf = ([ring]: Facet): string => ring.map(String).sort().join(" ");

export const faceAlike = ([a]: Facet, [b]: Facet): boolean => dot(areaVector(a), areaVector(b)) >= 0;

/** How far a point is from a facet, beyond the facet's own unevenness. */
function gapTo(facet: Facet, point: Vec): number {
  const plane = planeOf(facet);
  const project = along(longestAxis(plane.normal));
  const isInside = facet.every(
    (ring, r) => (locateInRing(flatRing(ring, project), ...project(point)) === "interior") === (r === 0),
  );
  if (isInside) return Math.max(0, Math.abs(heightOver(plane.origin, plane.normal, point)) - deviationOf(facet, plane));
  let least = Infinity;
  for (const ring of facet)
    for (const [i, to] of ring.entries())
      least = Math.min(least, distance(nearestOn(ring.at(i - 1) as Vec, to, point), point));
  return least;
}

export class FacetIndex {
  private readonly tree: SpaceTree;

  constructor(
    private readonly facets: readonly Facet[],
    private readonly reach: number,
  ) {
    this.tree = new SpaceTree(facets.length, (i) => box3Of(facets[i][0], reach));
  }

  /** The facets that all the points lie on. Those that have more of them as corners come first, and then a window before its wall. */
  under(points: readonly Vec[]): number[] {
    const found: { i: number; strangers: number; area: number }[] = [];
    this.tree.search(box3Of([points[0]]), (i) => {
      const facet = this.facets[i];
      const corners = new Set(facet.flat().map(String));
      const others = points.filter((point) => !corners.has(String(point)));
      if (others.every((point) => gapTo(facet, point) <= this.reach))
        found.push({ i, strangers: others.length, area: areaOf(facet) });
    });
    return found.sort((a, b) => a.strangers - b.strangers || a.area - b.area || a.i - b.i).map(({ i }) => i);
  }
}

/**
 * For each facet of `after`, the facet of `before` that it is or lies within, or -1. One that faces the other way counts only if
 * the body has stayed in place: a box that is lifted by its height has its floor where its roof was. Unless the caller knows, the vertices tell.
 */
export function findOrigins(
  before: readonly Facet[],
  after: readonly Facet[],
  reach: number,
  isInPlace?: boolean,
): number[] {
  const twins = new Map<string, number[]>();
  for (const [i, facet] of before.entries()) append(twins, cornersOf(facet), i);
  let index: FacetIndex | undefined;
  return after.map((facet) => {
    let candidates = twins.get(cornersOf(facet));
    if (!candidates && facet[0].length > 2) {
      index ??= new FacetIndex(before, reach);
      candidates = index.under([pointOn(facet), ...facet[0]]);
    }
    const alike = candidates?.find((i) => faceAlike(before[i], facet));
    if (alike !== undefined || !candidates?.length) return alike ?? -1;
    isInPlace ??= hasVerticesOf(before, after) || hasVerticesOf(after, before);
    return isInPlace ? candidates[0] : -1;
  });
}

function hasVerticesOf(whole: readonly Facet[], part: readonly Facet[]): boolean {
  const known = new Set(whole.flat(2).map(String));
  return part.flat(2).every((vertex) => known.has(String(vertex)));
}

/** Whether the same polygons in the same order were moved or stretched: no step from a vertex to the next has turned by 45°. */
export function isMovedCopy(before: readonly Facet[], after: readonly Facet[]): boolean {
  const sizesOf = (facets: readonly Facet[]): string =>
    facets.map((rings) => rings.map(({ length }) => length)).join(";");
  if (sizesOf(before) !== sizesOf(after)) return false;
  const [old, now] = [before.flat(2), after.flat(2)];
  return old.slice(1).every((_, i) => {
    const [a, b] = [minus(old[i + 1], old[i]), minus(now[i + 1], now[i])];
    return norm(a) + norm(b) === 0 || dot(a, b) > Math.SQRT1_2 * norm(a) * norm(b);
  });
}
