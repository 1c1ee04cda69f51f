/** Gaps that close one after another can carry a face further than any one of them is wide. This sets the limit. */
import { areaOf, type Facet, forEachSide, planeOf } from "../../geometry/space/facet.js";
import { distance, dot, heightOver } from "../../geometry/space/vector.js";
import { isOver } from "./overlap.js";
import { type Clash, MOST_DRIFT, type Sheet, type Soup, type Use } from "./soup.js";
import { pointOn } from "./triangulate.js";

function perimeterOf(facet: Facet): number {
  let length = 0;
  for (const ring of facet)
    forEachSide(ring, (from, to) => {
      length += distance(from, to);
    });
  return length;
}

/**
 * The features with a vertex that has gone too far, or a polygon whose
 * faces have left it, face against it, or lack more of it than a strip along its sides.
 * `replaced` are the sheets as they were given that are gone.
 */
export function findDrifts(soup: Soup, replaced: readonly Sheet[]): Clash[] {
  const { planarity } = soup.tolerances;
  const limit = MOST_DRIFT * planarity;
  const lacking = new Map(
    replaced.flatMap(({ uses }) => uses.map((use) => [use.given, { use, area: areaOf(use.given) }])),
  );
  const clashes: Clash[] = [];
  const fail = ({ feature }: Use, at: Clash["at"]): number =>
    clashes.push({ code: "cannot-join", features: [feature, feature], at });
  for (const [v, { by, feature }] of soup.moves)
    if (by > limit) clashes.push({ code: "cannot-join", features: [feature, soup.owners[v]], at: soup.vertices[v] });
  for (const sheet of soup.sheets.filter(({ isPiece }) => isPiece)) {
    const facet = soup.facetOf(sheet.rings);
    const [at, area] = [pointOn(facet), areaOf(facet)];
    // One that only bridges a gap may stand at any angle.
    const isWide = 2 * area > planarity * perimeterOf(facet);
    for (const use of sheet.uses) {
      const plane = planeOf(use.given);
      const isNear =
        Math.abs(heightOver(plane.origin, plane.normal, at)) <= limit && isOver(use.given, plane, at, limit);
      if (!isNear || (isWide && use.sign * dot(sheet.normal, plane.normal) <= 0)) fail(use, at);
      const rest = lacking.get(use.given);
      if (rest) rest.area -= area;
    }
  }
  for (const [given, { use, area }] of lacking) if (area > planarity * perimeterOf(given)) fail(use, pointOn(given));
  return clashes;
}
