import { exportFeatures } from "../support/database.js";
import { box, insert } from "../support/editing.js";
import { canonical, fromGeoJson } from "../support/jsts.js";

/** A row of parcels, each 10 by 10, with the keys from 1. */
export const row = (count) =>
  Array.from({ length: count }, (_, i) =>
    insert(i + 1, box(10 * i, 0, 10 * i + 10, 10), { layer: "parcels", properties: { use: "field" } }),
  );

/** The features of a layer of a dataset or a draft, by key. */
export const featuresOf = async (target, layer = "parcels") =>
  Object.fromEntries((await exportFeatures(target, { layers: [layer] })).map((feature) => [feature.id, feature]));

/** By the shoelace formula. */
export const areaOf = ({ geometry: { type, coordinates } }) =>
  (type === "Polygon" ? coordinates : coordinates.flat())
    .map((ring) => ring.slice(1).reduce((sum, [x, y], i) => sum + (ring[i][0] * y - x * ring[i][1]) / 2, 0))
    .reduce((sum, area) => sum + area, 0);

export const areasOf = async (target, layer = "parcels") =>
  Object.fromEntries(Object.entries(await featuresOf(target, layer)).map(([key, feature]) => [key, areaOf(feature)]));

export const split = (key, x) => ({ op: "split", feature: `parcels/${key}`, line: `LINESTRING(${x} -1, ${x} 11)` });

export const change = (key, more) => ({ op: "update", feature: `parcels/${key}`, ...more });

/** The same wherever a ring starts. */
export const shapesOf = async (target, layer = "parcels") =>
  Object.entries(await featuresOf(target, layer)).map(([key, { geometry, properties }]) => [
    key,
    canonical(fromGeoJson(geometry)),
    properties,
  ]);
