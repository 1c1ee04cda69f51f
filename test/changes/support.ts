import { exportFeatures } from "../support/database.js";
import { box } from "../support/editing.js";

/** A row of plots of 10 by 10, with the keys 1 to `count`. */
export const plots = (count) =>
  Array.from({ length: count }, (_, i) => ({
    id: i + 1,
    properties: { use: i % 2 ? "park" : "farm", owner: `Owner-${i + 1}` },
    geometry: box(10 * i, 0, 10 * i + 10, 10),
  }));

export const remove = (key) => ({ op: "delete", feature: `things/${key}` });
export const reshape = (key, geometry) => ({ op: "update", feature: `things/${key}`, geometry });

/** A polygon with enough vertices for history to keep it in pieces. */
export function disc(x, y, radius) {
  const ring = Array.from({ length: 1200 }, (_, i) => (2 * Math.PI * i) / 1200).map((angle) => [
    x + radius * Math.cos(angle),
    y + radius * Math.sin(angle),
  ]);
  return { type: "Polygon", coordinates: [[...ring, ring[0]]] };
}

/** Such as ["2 updated", "7 created"]. */
export const changesOf = async (dataset, options) =>
  (await exportFeatures(dataset, options)).map(({ id, properties }) => `${id} ${properties.topo_change}`).sort();
