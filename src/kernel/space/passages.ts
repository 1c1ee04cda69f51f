/** Where lines go through sheets. A vertex of the line will do if it is no further off the plane than the sheet's own may be. */
import { forEachSide } from "../../geometry/space/facet.js";
import { between, box3Of, heightOver, type Vec } from "../../geometry/space/vector.js";
import { isOver } from "./overlap.js";
import { pairKey, type Sheet, type Soup } from "./soup.js";
import { SpaceTree } from "./tree.js";

export interface Piercing {
  feature: number;
  sheet: Sheet;
  /** The vertices of the segment, and how far each is from the sheet's plane. */
  ends: number[];
  offsets: number[];
  at: Vec;
}

/** For each segment of a line, the sheets near it whose planes it goes through. One that is a side of a sheet is judged with that. */
function crossingsOf(soup: Soup, sheets: readonly Sheet[]): Piercing[][] {
  const { lines, vertices, tolerances } = soup;
  const tree = new SpaceTree(lines.length > 0 ? sheets.length : 0, (i) => sheets[i].box);
  const sides = new Set<number>();
  for (const { rings } of lines.length > 0 ? soup.sheets : [])
    for (const ring of rings) forEachSide(ring, (a, b) => sides.add(pairKey(a, b)));
  return lines.flatMap(({ feature, path }) =>
    path.slice(1).map((end, i) => {
      if (sides.has(pairKey(path[i], end))) return [];
      const ends = [path[i], end];
      const [from, to] = ends.map((v) => vertices[v]);
      const crossings: Piercing[] = [];
      tree.search(box3Of([from, to]), (s) => {
        const sheet = sheets[s];
        const [a, b] = [from, to].map((at) => heightOver(sheet.origin, sheet.normal, at));
        const offsets = [Math.abs(a), Math.abs(b)];
        if (a * b >= 0 || Math.min(...offsets) <= tolerances.reach) return;
        if (sheet.rings.some((ring) => ends.some((v) => ring.includes(v)))) return;
        crossings.push({ feature, sheet, ends, offsets, at: between(from, to, a / (a - b)) });
      });
      return crossings;
    }),
  );
}

/** Fills in the `passages` of some sheets. A vertex may be over the sheet beside the one that its segment goes through. */
export function findPassages(soup: Soup, sheets: readonly Sheet[]): void {
  const { vertices, tolerances } = soup;
  const holds = (sheet: Sheet, at: Vec): boolean => isOver(soup.facetOf(sheet.rings), sheet, at, tolerances.reach);
  for (const sheet of sheets) sheet.passages = [];
  for (const crossings of crossingsOf(soup, sheets)) {
    if (!crossings.some(({ sheet, at }) => holds(sheet, at))) continue;
    for (const { sheet, ends, offsets } of crossings)
      for (const [i, v] of ends.entries())
        if (offsets[i] <= tolerances.planarity && holds(sheet, vertices[v])) sheet.passages.push(v);
  }
}

/** The lines that go through a sheet elsewhere, or so near to it that only its triangles can tell. */
export function findPiercings(soup: Soup): Piercing[] {
  const { planarity } = soup.tolerances;
  const all = crossingsOf(soup, soup.sheets).flat();
  const joined = new Set(all.length > 0 ? soup.sheets.flatMap(({ rings, passages }) => passages.concat(...rings)) : []);
  return all.filter(
    ({ sheet, ends, offsets, at }) =>
      !ends.some((v, i) => offsets[i] <= planarity && joined.has(v)) &&
      isOver(soup.facetOf(sheet.rings), sheet, at, planarity),
  );
}
