import { exportFeatures, geoJsonFile, unique } from "../support/database.js";
import { box, editor } from "../support/editing.js";

export const parcel = (key, west, east, properties = {}) => ({
  type: "Feature",
  properties: { number: key, ...properties },
  geometry: {
    type: "Polygon",
    coordinates: [
      [
        [west, 0],
        [east, 0],
        [east, 10],
        [west, 10],
        [west, 0],
      ],
    ],
  },
});

export const parcelFile = (features) => geoJsonFile(features, "parcels.geojson");

/** Parcels 100 to 103 in a row, each 10 by 10. */
export const ROW = ["ana", "ben", "cy", "di"].map((owner, i) =>
  parcel(String(100 + i), 10 * i, 10 * i + 10, { owner }),
);

export const cut = (key, x, ...keys) => ({
  op: "split",
  feature: `parcels/${key}`,
  line: `LINESTRING(${x} -1, ${x} 11)`,
  parts: keys.map((own, i) => ({ at: [x + i - 0.5, 5], key: own })),
});
export const put = (key, west, east, more = {}) => ({
  op: "insert",
  layer: "parcels",
  key,
  geometry: box(west, 0, east, 10),
  ...more,
});
export const set = (key, properties) => ({ op: "update", feature: `parcels/${key}`, properties });
export const end = (key) => ({ op: "delete", feature: `parcels/${key}` });
export const join = (key, ...members) => ({ op: "merge", features: members.map((one) => `parcels/${one}`), key });

export const codeOf = (promise) =>
  promise.then(
    () => "accepted",
    (error) => error.code ?? error,
  );

export async function newRegister(db, settings: object = { register: true }, importing = {}) {
  const name = unique();
  await db.store.import(name, parcelFile(ROW), { srid: 0, id: "number", ...importing });
  const dataset = await db.store.dataset(name);
  await dataset.setLayer("parcels", settings);
  const { rows, schema } = editor(db, dataset);
  return {
    name,
    dataset,
    rows,
    schema,
    deed: (effective, ...operations) => dataset.edit({ effective, operations }),
    sync: (features, options = {}) =>
      db.store.import(name, parcelFile(features), { srid: 0, id: "number", sync: true, maxDelete: 100, ...options }),
    keysOn: async (day) =>
      (await rows("SELECT key FROM %s.feature_effective($1) ORDER BY 1", [day])).map(({ key }) => key).join(" "),
    fieldsOn: async (effective, more = {}) =>
      Object.fromEntries(
        (await exportFeatures(dataset, { effective, ...more })).map(({ id, properties }) => [id, properties]),
      ),
    kin: async (key, direction) =>
      (await dataset.lineage(`parcels/${key}`, { [direction]: true }))
        .map(({ feature, steps }) => `${feature.slice(8)}:${steps}`)
        .sort()
        .join(" "),
  };
}
