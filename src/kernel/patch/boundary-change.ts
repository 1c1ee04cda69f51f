/** The change in an area's boundary, as a sum of paths. */
import type { Path } from "../../geometry/shape.js";
import { Chain } from "./assemble.js";
import type { EdgeRow } from "./rows.js";

export type Terms = [xy: Path, times: number][];

/** How an edge's part in the boundary of each area has changed. The functions give the areas that a face is in. */
export function boundaryChange<Area>(
  before: EdgeRow | undefined,
  after: EdgeRow | undefined,
  wasIn: (face: number) => readonly Area[],
  isIn: (face: number) => readonly Area[],
): [Area, Terms[0]][] {
  const tally = (
    edge: EdgeRow | undefined,
    areasOf: typeof isIn,
    sign: number,
    times = new Map<Area, number>(),
  ): Map<Area, number> => {
    for (const side of edge ? [0, 1] : []) {
      for (const area of areasOf(edge?.face[side] ?? 0))
        times.set(area, (times.get(area) ?? 0) + (side ? -sign : sign));
    }
    return times;
  };
  const terms = (edge: EdgeRow | undefined, times: Map<Area, number>): [Area, Terms[0]][] =>
    edge ? [...times].filter(([, count]) => count !== 0).map(([area, count]) => [area, [edge.xy, count]]) : [];
  const lost = tally(before, wasIn, -1);
  return before?.xy === after?.xy
    ? terms(after, tally(after, isIn, 1, lost))
    : [...terms(before, lost), ...terms(after, tally(after, isIn, 1))];
}

export function sumOf(terms: Terms): Chain {
  const chain = new Chain(terms.reduce((sum, [xy]) => sum + xy.length / 2, 0));
  for (const [xy, times] of terms) chain.add(xy, times);
  return chain;
}

/** A checksum that changes its sign with a segment's direction proves most sums not to be zero. The rest are added up. */
export function isZero(terms: Terms): boolean {
  let checksum = 0;
  for (const [xy, times] of terms) {
    for (let i = 2; i < xy.length; i += 2) {
      const [from, to] = [Math.imul(xy[i - 2], 0x9e3779b1) ^ xy[i - 1], Math.imul(xy[i], 0x9e3779b1) ^ xy[i + 1]];
      checksum = (checksum + times * Math.imul(to - from, Math.imul(to + from, 0x85ebca6b) >>> 3)) | 0;
    }
  }
  return checksum === 0 && (terms.length === 0 || sumOf(terms).isZero);
}

/** The polygons that some become when their boundary changes. */
export const changePolygons = (polygons: Path[][], terms: Terms): Path[][] =>
  sumOf([...polygons.flat().map((ring): Terms[0] => [ring, 1]), ...terms]).toPolygons();
