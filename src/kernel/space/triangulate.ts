import Delaunator from "delaunator";
import { Constrainautor } from "../../geometry/delaunay.js";
import { along, areaVector, type Facet, forEachSide } from "../../geometry/space/facet.js";
import { cross, longestAxis, meanOf, minus, norm, type Vec } from "../../geometry/space/vector.js";
import { type Triangle, turnAlong } from "./predicates.js";

const size = ([a, b, c]: Triangle): number => norm(cross(minus(b, a), minus(c, a)));

/** Whether neither half of a quadrilateral is a sliver beside the other. */
const areAlike = ([one, other]: Triangle[]): boolean => size(one) < 8 * size(other) && size(other) < 8 * size(one);

function isConvex(facet: Facet, axis: number, sense: number): boolean {
  const [ring] = facet;
  return (
    facet.length === 1 &&
    ring.every((at, i) => turnAlong(axis, at, ring[(i + 1) % ring.length], ring[(i + 2) % ring.length]) === sense)
  );
}

/** Triangles that face as the facet does, with all of its vertices as corners. Delaunay's have no sliver along a side that is all but straight. */
export function triangulate(facet: Facet): Triangle[] {
  const [ring] = facet;
  const normal = areaVector(ring);
  const axis = longestAxis(normal);
  const sense = Math.sign(normal[axis]);
  const fan = (): Triangle[] => ring.slice(2).map((corner, i) => [ring[0], ring[i + 1], corner]);
  if (facet.length === 1 && ring.length < 4) return fan();
  if (ring.length === 4 && isConvex(facet, axis, sense) && areAlike(fan())) return fan();
  const vertices = [...new Set(facet.flat())];
  const numbers = new Map(vertices.map((vertex, i) => [vertex, i]));
  const sides: [number, number][] = [];
  for (const one of facet) forEachSide(one, (from, to) => sides.push([numbers.get(from) ?? 0, numbers.get(to) ?? 0]));
  const delaunay = Delaunator.from(vertices.map(along(axis)));
  try {
    const constrained = new Constrainautor(delaunay, sides);
    const { triangles, halfedges } = delaunay;
    // Delaunator's triangles run clockwise.
    const inward = new Set(sides.map((ends) => String(sense > 0 ? ends.toReversed() : ends)));
    const inside = new Set<number>();
    for (let h = 0; h < triangles.length; h++)
      if (inward.has(`${triangles[h]},${triangles[h % 3 === 2 ? h - 2 : h + 1]}`)) inside.add(h - (h % 3));
    for (const t of inside)
      for (let h = t; h < t + 3; h++)
        if (halfedges[h] >= 0 && !constrained.isConstrained(h)) inside.add(halfedges[h] - (halfedges[h] % 3));
    const cornerAt = (h: number): Vec => vertices[triangles[h]];
    if (inside.size > 0)
      return [...inside].map((t) => [
        cornerAt(t),
        cornerAt(sense > 0 ? t + 2 : t + 1),
        cornerAt(sense > 0 ? t + 1 : t + 2),
      ]);
  } catch {
    // A ring touches the inside of a side. Fans of all rings add up to the facet all the same.
  }
  return facet.flatMap((one) => one.slice(2).map((corner, i): Triangle => [one[0], one[i + 1], corner]));
}

/** A point of a facet's interior. */
export function pointOn(facet: Facet): Vec {
  const normal = areaVector(facet[0]);
  const axis = longestAxis(normal);
  if (isConvex(facet, axis, Math.sign(normal[axis]))) return meanOf(facet[0]);
  return meanOf(triangulate(facet).reduce((best, triangle) => (size(triangle) > size(best) ? triangle : best)));
}
