import { expect } from "vitest";
import { findingsOf, unique } from "./database.js";
import { geosFaults } from "./geos.js";

export const box = (a, b, c, d) => `POLYGON((${a} ${b}, ${c} ${b}, ${c} ${d}, ${a} ${d}, ${a} ${b}))`;

export const insert = (key, geometry, more = {}) => ({ op: "insert", layer: "things", key, geometry, ...more });

/** Ways to edit a dataset and to look at it. Each edit must leave it sound, by the audit and by GEOS. */
export function editor(db, dataset) {
  const schema = `topo_${dataset.name}`;
  const rows = (query, values?) => db.rows(query.replaceAll("%s", schema), values);
  const sound = async (result) => {
    expect(await findingsOf(dataset)).toEqual([]);
    expect(await geosFaults(db.store, dataset.name)).toEqual([]);
    return result;
  };
  const tables = [
    "node",
    "edge",
    "directed_edge",
    "face",
    "feature",
    "feature_node",
    "feature_edge",
    "feature_face",
    "placement",
    "_border",
    "layer",
    "field",
  ];
  return {
    dataset,
    schema,
    /** The problem that refuses a changeset, which must leave no trace. */
    async refusal(...operations) {
      const state = async () => [await dataset.info(), await rows("SELECT f::text FROM %s.feature f ORDER BY id")];
      const before = await state();
      const error = await dataset.edit({ operations }).then(
        () => expect.unreachable("the changeset was accepted"),
        (thrown) => thrown,
      );
      expect(await state()).toEqual(before);
      return error;
    },
    rows,
    edit: async (...operations) => sound(await dataset.edit({ operations })),
    undo: async (changeset) => sound(await dataset.undo(changeset)),
    /** Every row of the present state, and with `history` of the past too. */
    async dump({ history = false } = {}) {
      const all = [...tables, ...(history ? ["changeset", "history", "_descent"] : [])];
      return rows(
        `${all.map((table) => `SELECT '${table}' || t::text AS row FROM %s.${table} t`).join(" UNION ALL ")} ORDER BY 1`,
      );
    },
    async features() {
      const found = await rows(
        "SELECT layer || '/' || key AS name, geom AS geometry, properties, version FROM %s.feature",
      );
      return new Map(found.map(({ name, ...rest }) => [name, rest]));
    },
    counts: async () =>
      Object.values(
        (
          await rows(
            "SELECT (SELECT count(*) FROM %s.node) n, (SELECT count(*) FROM %s.edge) e, (SELECT count(*) - 1 FROM %s.face) f",
          )
        )[0],
      ),
    /** A feature's geometry, in GEOS's normal form. */
    wkt: async (key) =>
      (await rows("SELECT ST_AsText(ST_Normalize(geom)) AS wkt FROM %s.feature WHERE key = $1", [String(key)]))[0]?.wkt,
    normal: async (wkt) => (await rows("SELECT ST_AsText(ST_Normalize($1::geometry)) AS wkt", [wkt]))[0].wkt,
    areas: async () =>
      Object.fromEntries(
        (await rows("SELECT key, ST_Area(geom) AS area FROM %s.feature")).map(({ key, area }) => [key, area]),
      ),
    node: async (x, y) =>
      (await rows("SELECT id FROM %s.node WHERE ST_X(geom) = $1 AND ST_Y(geom) = $2", [x, y]))[0]?.id,
    edge: async (x, y) =>
      (await rows("SELECT id FROM %s.edge WHERE ST_DWithin(ST_SetSRID(geom, 0), ST_Point($1, $2), 1e-9)", [x, y]))[0]
        ?.id,
  };
}

/** A new dataset in local coordinates, with a first changeset of the operations. */
export async function newEditor(db, operations = [], options = {}) {
  const made = editor(db, await db.store.create(unique(), { srid: 0, ...options }));
  if (operations.length > 0) await made.edit(...operations);
  return made;
}

/** Inserts by name: `{ "roads/a": "LINESTRING(...)" }`. */
export const inserts = (features) =>
  Object.entries(features).map(([name, geometry]) =>
    insert(name.split("/")[1], geometry, { layer: name.split("/")[0] }),
  );
