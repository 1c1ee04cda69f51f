/** Divides an addition into groups of features that lie together, each small enough for one edit buffer. */

import { SIZES } from "../../bulk/sizes.js";
import { boxOf } from "../../geometry/box.js";
import type { Admitted } from "./admitted.js";

/** What an edit takes for each given vertex, and each feature. From the benchmark's parcels and lines. */
const EDIT_BYTES = { vertex: 1000, feature: 5000 };

/** The numbers of each group's features, in rising order: of all, or of those `chosen`. Each counts `weight` times. */
export function planGroups({ lots, count }: Admitted, chosen?: readonly number[], weight = 1): number[][] {
  const [centres, costs] = [new Float64Array(2 * count), new Float64Array(count)];
  const places = chosen?.map((number) => number - 1) ?? [...costs.keys()];
  let [f, next] = [0, 0];
  for (const { shapes } of lots) {
    for (let s = 0; s < shapes.length; s++, f++) {
      if (places[next] !== f) continue;
      next++;
      const xy = shapes.coordinates(s);
      // One without geometry stands where the first vertex of all does.
      const [west, south, east, north] = xy.length > 0 ? boxOf(xy) : boxOf(lots.sample.xy.data, 0, 2);
      centres.set([west + east, south + north], 2 * f);
      costs[f] = weight * (EDIT_BYTES.feature + (EDIT_BYTES.vertex * xy.length) / 2);
    }
  }
  return divide(places, centres, costs).map((group) => group.map((place) => place + 1));
}

const sumOf = (features: readonly number[], costs: Float64Array): number =>
  features.reduce((sum, f) => sum + costs[f], 0);

/** Sorts features along the axis on which they spread more. */
function sortAlong(features: number[], centres: Float64Array): void {
  const centre = (f: number, axis: number): number => centres[2 * f + axis];
  const [across, up] = [0, 1].map(
    (axis) =>
      features.reduce((most, f) => Math.max(most, centre(f, axis)), -Infinity) -
      features.reduce((least, f) => Math.min(least, centre(f, axis)), Infinity),
  );
  const axis = Number(up > across);
  features.sort((f, g) => centre(f, axis) - centre(g, axis) || f - g);
}

/** Halves the features until each group is small enough for one edit. */
function divide(features: number[], centres: Float64Array, costs: Float64Array): number[][] {
  if (features.length <= 1 || sumOf(features, costs) <= SIZES.groupBytes)
    return features.length > 0 ? [features.sort((f, g) => f - g)] : [];
  sortAlong(features, centres);
  const halves = [features.slice(0, features.length >> 1), features.slice(features.length >> 1)];
  return halves.flatMap((half) => divide(half, centres, costs));
}
