/**
 * The order of the faces round an edge goes by their planes. The plane of an uneven face only approximates it, so in a
 * narrow wedge it may put the face on the wrong side of a solid's. Triangles leave no such doubt.
 */
import { forEachSide } from "../../geometry/space/facet.js";
import { cross, dot, minus, unit, type Vec } from "../../geometry/space/vector.js";
import { LEAST_COSINE } from "./contacts.js";
import { pairKey, type Sheet, type Soup } from "./soup.js";
import { triangulate } from "./triangulate.js";

/** A sheet at one of its sides. */
interface Wing {
  sheet: Sheet;
  from: Vec;
  to: Vec;
}

const angleBetween = (a: Vec, b: Vec): number => Math.acos(Math.min(1, dot(a, b)));

/** The way from the side into the sheet, if that has a certain normal. */
const inward = ({ from, to }: Wing, normal: Vec): Vec => unit(cross(normal, minus(to, from)));

/** The uneven pieces, among some sheets, that make too narrow a wedge with another of them. */
export function findDoubtful(soup: Soup, sheets: readonly Sheet[]): Set<Sheet> {
  const isUneven = ({ isPiece, slack }: Sheet): boolean => isPiece && soup.grid.round(slack) > 0;
  const rounds = new Map<number, Wing[]>();
  for (const { rings } of sheets.filter(isUneven))
    for (const ring of rings) forEachSide(ring, (a, b) => rounds.set(pairKey(a, b), []));
  for (const sheet of rounds.size > 0 ? sheets : [])
    for (const ring of sheet.rings)
      forEachSide(ring, (a, b) =>
        rounds.get(pairKey(a, b))?.push({ sheet, from: soup.vertices[a], to: soup.vertices[b] }),
      );

  /** The angle between a sheet's plane and its triangle at that side. */
  const doubtOf = (wing: Wing): number => {
    const { sheet, from, to } = wing;
    const triangles = isUneven(sheet) ? triangulate(soup.facetOf(sheet.rings)) : [];
    const own = triangles.find((corners) => corners.includes(from) && corners.includes(to));
    if (!own) return 0;
    return angleBetween(inward(wing, sheet.normal), inward(wing, cross(minus(own[1], own[0]), minus(own[2], own[0]))));
  };
  const doubtful = new Set<Sheet>();
  // A solid has two faces at an edge, so it takes a third to be on the wrong side of one.
  for (const round of rounds.values()) {
    if (round.length < 3 || !round.some(({ sheet }) => sheet.uses.some(({ solid }) => solid >= 0))) continue;
    const doubts = round.map(doubtOf);
    const ways = round.map((wing) => inward(wing, wing.sheet.normal));
    for (const [i, { sheet }] of round.entries()) {
      const isNarrow = (way: Vec, j: number): boolean =>
        j !== i && angleBetween(ways[i], way) < Math.acos(LEAST_COSINE) + doubts[i] + doubts[j];
      if (isUneven(sheet) && ways.some(isNarrow)) doubtful.add(sheet);
    }
  }
  return doubtful;
}
