/** Segments and triangles in space, cut small. */
import { type Box3, between, distance, norm, type Vec } from "../../geometry/space/vector.js";

export type Simplex = readonly Vec[];

/** Halves the longest side until none is longer than `most`. Pieces keep their orientation, and one that is not wanted is dropped whole. */
export function* piecesOf(simplex: Simplex, most: number, isWanted: (piece: Simplex) => boolean): Generator<Simplex> {
  if (!isWanted(simplex)) return;
  const lengths = simplex.map((at, i) => distance(at, simplex[(i + 1) % simplex.length]));
  const i = lengths.indexOf(Math.max(...lengths));
  const j = (i + 1) % simplex.length;
  const middle = between(simplex[i], simplex[j], 0.5);
  // The second test ends it where doubles have nothing between the two.
  if (lengths[i] <= most || !distance(middle, simplex[i]) || !distance(middle, simplex[j])) yield simplex;
  else for (const end of [j, i]) yield* piecesOf(simplex.with(end, middle), most, isWanted);
}

export function distanceToBox(at: Vec, box: Box3): number {
  const gap = (k: number): number => Math.max(0, box[k] - at[k], at[k] - box[k + 3]);
  return norm([gap(0), gap(1), gap(2)]);
}
