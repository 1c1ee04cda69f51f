/** Finds, among the facets as they were given, those that overlap in one plane and those that pass through each other. */
import { forEachSide, type Plane } from "../../geometry/space/facet.js";
import {
  axesAcross,
  between,
  cross,
  dot,
  heightOver,
  plus,
  times,
  unit,
  type Vec,
} from "../../geometry/space/vector.js";
import { interiorTest } from "./cutting.js";
import { overlap } from "./overlap.js";
import type { Clash, Sheet, Soup } from "./soup.js";
import { forEachMeeting } from "./tree.js";

/** Facets at more than 8° to each other do not lie in one plane, however narrow one of them is. */
const LEAST_COSINE = 0.99;

/** Fills in each sheet's `contacts`. */
export function findContacts(soup: Soup): Clash[] {
  const { sheets, vertices } = soup;
  const { reach, planarity } = soup.tolerances;
  const clashes: Clash[] = [];
  let [low, high] = [0, 0];
  const measure = ({ rings }: Sheet, { origin, normal }: Plane): void => {
    [low, high] = [Infinity, -Infinity];
    for (const v of rings[0]) {
      const height = heightOver(origin, normal, vertices[v]);
      if (height < low) low = height;
      if (height > high) high = height;
    }
  };
  forEachMeeting(
    sheets.map(({ box }) => box),
    (i, j) => {
      const [a, b] = [sheets[i], sheets[j]];
      measure(a, b);
      const [isFlat, straddles] = [low >= -planarity && high <= planarity, low < -planarity && high > planarity];
      const isParallel = Math.abs(dot(a.normal, b.normal)) > LEAST_COSINE;
      if (!straddles && !isParallel) return;
      measure(b, a);
      if (isParallel && (isFlat || (low >= -planarity && high <= planarity))) {
        if (
          !mayOverlap(a, b, 2 * planarity + reach) ||
          !overlap(soup.facetOf(a.rings), soup.facetOf(b.rings), a, reach)
        )
          return;
        a.contacts.push(b);
        b.contacts.push(a);
      } else if (straddles && low < -planarity && high > planarity) {
        const at = crossingOf(soup, a, b) ?? piercingOf(soup, a, b) ?? piercingOf(soup, b, a);
        if (at) clashes.push({ code: "primitives-intersect", features: [a.uses[0].feature, b.uses[0].feature], at });
      }
    },
  );
  return clashes;
}

/** A common area has a width along two axes at least. The facets of one shell have none. */
function mayOverlap(a: Sheet, b: Sheet, least: number): boolean {
  let wide = 0;
  for (let k = 0; k < 3; k++)
    wide += Number(Math.min(a.box[k + 3], b.box[k + 3]) - Math.max(a.box[k], b.box[k]) > least);
  return (
    wide > 1 &&
    !a.uses.some(
      (one) => one.solid >= 0 && b.uses.some((other) => other.solid === one.solid && other.shell === one.shell),
    )
  );
}

/** A point where each of two facets goes on, by more than the tolerance, on both sides of the other. */
function crossingOf(soup: Soup, a: Sheet, b: Sheet): Vec | undefined {
  const { planarity } = soup.tolerances;
  const way = unit(cross(a.normal, b.normal));
  // Along the line where their planes meet, each ring goes in and out of the other's plane, lifted and lowered.
  const stops: { place: number; cut: number; at: Vec }[] = [];
  for (const [cut, [sheet, plane]] of [
    [a, b],
    [a, b],
    [b, a],
    [b, a],
  ].entries()) {
    const height = (at: Vec): number => heightOver(plane.origin, plane.normal, at) + (cut % 2 ? planarity : -planarity);
    for (const ring of soup.facetOf(sheet.rings)) {
      forEachSide(ring, (from, to) => {
        if (height(from) > 0 === height(to) > 0) return;
        const at = between(from, to, height(from) / (height(from) - height(to)));
        stops.push({ place: heightOver(a.origin, way, at), cut, at });
      });
    }
  }
  let inside = 0;
  for (const [i, { place, cut, at }] of stops.sort((p, q) => p.place - q.place).entries()) {
    inside ^= 1 << cut;
    if (inside === 15 && stops[i + 1].place - place > planarity)
      return plus(at, times(way, (stops[i + 1].place - place) / 2));
  }
  return undefined;
}

/** A facet that is narrower than the tolerance has a side that goes through the other, well within its rings. */
function piercingOf(soup: Soup, needle: Sheet, wall: Sheet): Vec | undefined {
  const { planarity } = soup.tolerances;
  const holds = interiorTest(soup, wall);
  const steps = axesAcross(wall.normal).flatMap((axis) => [times(axis, planarity), times(axis, -planarity)]);
  let found: Vec | undefined;
  forEachSide(soup.facetOf(needle.rings)[0], (from, to) => {
    const [a, b] = [from, to].map((end) => heightOver(wall.origin, wall.normal, end));
    if (a * b >= 0 || Math.min(Math.abs(a), Math.abs(b)) <= planarity) return;
    const at = between(from, to, a / (a - b));
    if (holds(at) && steps.every((step) => holds(plus(at, step)))) found = at;
  });
  return found;
}
