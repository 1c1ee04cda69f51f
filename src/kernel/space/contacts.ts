/** Finds, among some sheets, those that overlap in one plane and those that pass through each other. */
import { forEachSide, type Plane } from "../../geometry/space/facet.js";
import {
  axesAcross,
  between,
  box3Of,
  boxes3Meet,
  compareVecs,
  cross,
  dot,
  heightOver,
  plus,
  times,
  unit,
  type Vec,
} from "../../geometry/space/vector.js";
import { interiorTest } from "./cutting.js";
import { cornersWithin, overlap } from "./overlap.js";
import { MOST_DRIFT, type Sheet, type Soup } from "./soup.js";
import { forEachMeeting } from "./tree.js";

/** Facets at more than 8° to each other do not lie in one plane, however narrow one of them is. */
export const LEAST_COSINE = 0.99;

/** Two sheets that pass through each other. */
export interface Crossing {
  pair: Sheet[];
  at: Vec;
}

/** Fills in the `contacts` of some sheets, and returns those that pass through each other. */
export function findContacts(soup: Soup, sheets: readonly Sheet[]): Crossing[] {
  const { reach, planarity } = soup.tolerances;
  const crossings: Crossing[] = [];
  const straddles = ({ rings }: Sheet, { origin, normal }: Plane): boolean => {
    let [low, high] = [Infinity, -Infinity];
    for (const v of rings[0]) {
      const height = heightOver(origin, normal, soup.vertices[v]);
      if (height < low) low = height;
      if (height > high) high = height;
    }
    return low < -planarity && high > planarity;
  };
  for (const sheet of sheets) sheet.contacts = [];
  forEachMeeting(
    sheets.map(({ box }) => box),
    (i, j) => {
      const [a, b] =
        compareVecs(sheets[i].origin, sheets[j].origin) < 0 ? [sheets[i], sheets[j]] : [sheets[j], sheets[i]];
      const isParallel = Math.abs(dot(a.normal, b.normal)) > LEAST_COSINE;
      if (
        isParallel &&
        mayOverlap(a, b, 2 * planarity + reach) &&
        overlap(soup.facetOf(a.rings), soup.facetOf(b.rings), a, reach) &&
        lieTogether(soup, a, b)
      ) {
        a.contacts.push(b);
        b.contacts.push(a);
        return;
      }
      const [aStraddles, bStraddles] = [straddles(a, b), straddles(b, a)];
      if (!aStraddles && !bStraddles) return;
      // A side may go through a facet that hardly reaches beyond the plane of its own. Then it has to go further.
      const at =
        aStraddles && bStraddles
          ? (crossingOf(soup, a, b) ?? piercingOf(soup, a, b, planarity) ?? piercingOf(soup, b, a, planarity))
          : piercingOf(soup, aStraddles ? a : b, aStraddles ? b : a, MOST_DRIFT * planarity);
      if (at) crossings.push({ pair: [sheets[i], sheets[j]], at });
    },
  );
  return crossings;
}

/** Whether, all over the area that they share, they are nearer to each other than the planarity tolerance. */
function lieTogether(soup: Soup, a: Sheet, b: Sheet): boolean {
  const { planarity } = soup.tolerances;
  const facets = [a, b].map(({ rings }) => soup.facetOf(rings));
  // On the grid, so that all gaps of just the tolerance, which data in whole centimetres is full of, are treated alike.
  const areNear = (points: readonly Vec[], { origin, normal }: Plane): boolean =>
    points.every((at) => soup.grid.round(Math.abs(heightOver(origin, normal, at))) < planarity);
  return (
    areNear(facets[0][0], b) ||
    areNear(facets[1][0], a) ||
    (areNear(cornersWithin(facets[0], facets[1], a), b) && areNear(cornersWithin(facets[1], facets[0], a), a))
  );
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

/** Where a side of one facet goes through another, with its ends and that one's rings some way off. */
function piercingOf(soup: Soup, needle: Sheet, wall: Sheet, margin: number): Vec | undefined {
  let found: Vec | undefined;
  for (const ring of soup.facetOf(needle.rings)) {
    forEachSide(ring, (from, to) => {
      const [a, b] = [from, to].map((end) => heightOver(wall.origin, wall.normal, end));
      if (a * b >= 0 || Math.min(Math.abs(a), Math.abs(b)) <= margin) return;
      const at = between(from, to, a / (a - b));
      if (!boxes3Meet(wall.box, box3Of([at]))) return;
      const holds = interiorTest(soup, wall);
      const steps = axesAcross(wall.normal).flatMap((axis) => [times(axis, margin), times(axis, -margin)]);
      if (holds(at) && steps.every((step) => holds(plus(at, step)))) found = at;
    });
  }
  return found;
}
