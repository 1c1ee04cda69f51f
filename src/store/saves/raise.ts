import { hasHeights, type Path, type Shape } from "../../geometry/shape.js";
import { pathsOf } from "../../kernel/patch/rows.js";
import type { Draft } from "../edit/draft.js";
import type { Identity } from "../edit/loader.js";
import { shapesNear } from "./nearby.js";

/** A feature with as many vertices as before keeps each one's height. A new one gets heights if the layer has them for all of its vertices. */
export async function raise(draft: Draft, layer: string, shape: Shape, old: Identity | undefined): Promise<void> {
  const paths = pathsOf(shape);
  if (old) await draft.drawn(old.id);
  const before = old && draft.dressed(old.id);
  if (old && !hasHeights(before)) return;
  const { grid } = draft.frame;
  const placeOf = (xy: Path, v: number): string =>
    `${grid.toCells(xy[2 * v]).toFixed(0)} ${grid.toCells(xy[2 * v + 1]).toFixed(0)}`;
  const sources = before
    ? pathsOf(draft.frame.shapeToWorld(before))
    : (await shapesNear(draft, layer, shape, draft.start.dataset.srid)).flatMap(({ stored }) => stored);
  const known = new Map(sources.toReversed().flatMap((xy) => (xy.z ?? []).map((z, v) => [placeOf(xy, v), z] as const)));
  const isAlike = before && String(sources.map(({ length }) => length)) === String(paths.map(({ length }) => length));
  const heights = paths.map((xy, p) => {
    const own = Array.from({ length: xy.length / 2 }, (_, v) => placeOf(xy, v));
    const places = new Set(own);
    // A vertex has moved if the one that had its number is gone.
    const moved = (v: number): number | undefined =>
      isAlike && !places.has(placeOf(sources[p], v)) ? sources[p].z?.[v] : undefined;
    return own.map((place, v) => known.get(place) ?? moved(v));
  });
  if (heights.flat().every(Number.isFinite)) for (const [p, xy] of paths.entries()) xy.z = heights[p] as number[];
}
