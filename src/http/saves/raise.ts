/** Gives heights to a shape from a client that knows none. */
import { fromMetres } from "../../geometry/reach.js";
import { hasHeights, type Path, type Position, pathsOf, positions, type Shape } from "../../geometry/shape.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { pathsNear } from "./nearby.js";

/** A feature with as many vertices as before keeps each one's height. A new one gets heights if the layer has them for all of its vertices. */
export async function raise(buffer: EditBuffer, layer: string, shape: Shape, old: Shape | null): Promise<void> {
  if (old && !hasHeights(old)) return;
  const paths = pathsOf(shape);
  const { grid, keepsGeometry, crs } = buffer.frame;
  const cell = (value: number): number => (keepsGeometry ? value : Math.round(grid.toCells(value)));
  const placeOf = (xy: Path, v: number): string => `${cell(xy[2 * v])} ${cell(xy[2 * v + 1])}`;
  const search = { positions: paths.flatMap(positions) as Position[], layer, withOthers: false };
  const metres = buffer.start.dataset.resolution / fromMetres(crs, 1);
  const sources = old ? pathsOf(old) : await pathsNear(buffer, { ...search, metres });
  const known = new Map(sources.toReversed().flatMap((xy) => (xy.z ?? []).map((z, v) => [placeOf(xy, v), z] as const)));
  const isAlike = old && String(sources.map(({ length }) => length)) === String(paths.map(({ length }) => length));
  const heights = paths.map((xy, p) => {
    const own = Array.from({ length: xy.length / 2 }, (_, v) => placeOf(xy, v));
    const places = new Set(own);
    return own.map((place, v) => {
      if (!isAlike) return known.get(place);
      const [was, z] = [placeOf(sources[p], v), sources[p].z?.[v]];
      // A vertical step has two heights in one place, and only their order tells them apart.
      if (was === place) return z;
      // A vertex has moved if the one that had its number is gone.
      return known.get(place) ?? (places.has(was) ? undefined : z);
    });
  });
  if (heights.flat().every(Number.isFinite)) for (const [p, xy] of paths.entries()) xy.z = heights[p] as number[];
}
