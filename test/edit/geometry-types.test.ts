/** Layers that declare their kind of geometry. */
import { beforeAll, expect, test } from "vitest";
import { exportText, findingsOf, geoJsonFile, hasServer, scratchFile, unique, useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { gdal, hasGdal } from "../support/outside.js";
import { useService } from "../support/service.js";
import { block, solid, spaceFile } from "../support/solids.js";

const db = useStore();
const http = useService(db);
let made: Awaited<ReturnType<typeof newEditor>>;

const WRONG = { code: "wrong-geometry-type" };
const columnOf = async ({ name }, layer) =>
  (
    await db.rows(
      `SELECT format_type(atttypid, atttypmod) AS type FROM pg_attribute WHERE attrelid = 'topo_${name}.layer_${layer}'::regclass AND attname = 'geom'`,
    )
  )[0]?.type.replace(/^\w+\./, "");

beforeAll(async () => {
  const features = [
    insert("a", box(0, 0, 2, 2), { properties: { use: "wood" } }),
    insert("b", box(4, 0, 6, 2)),
    insert("bare", null),
    insert("stray", "POINT(9 9)"),
  ];
  made = await newEditor(db, features, { srid: 3857 });
});

test("a declaration is refused with the features that do not fit, and is a changeset that can be undone", async () => {
  const { dataset, edit, undo } = made;
  await expect(dataset.setLayer("things", { geometryType: "line" })).rejects.toMatchObject({
    ...WRONG,
    subjects: ["things/a", "things/b", "things/stray"],
  });
  const deletion = await edit({ op: "delete", feature: "things/stray" });
  const { changeset, schema } = await dataset.setLayer("things", { geometryType: "area" });
  expect(schema).toEqual([{ change: "declare-geometry", layer: "things", geometryType: "area" }]);
  expect(await columnOf(dataset, "things")).toBe("geometry(MultiPolygon,3857)");
  await expect(dataset.undo(deletion.changeset)).rejects.toMatchObject(WRONG);
  const undone = await undo(changeset);
  expect(await columnOf(dataset, "things")).toBe("geometry(Geometry,3857)");
  await undo((await undo(deletion.changeset)).changeset);
  await undo(undone.changeset);
  expect((await dataset.setLayer("things", { geometryType: "area" })).changeset).toBeNull();
});

test("other kinds are refused by every way in, and several parts are not", async () => {
  const { dataset, refusal, edit } = made;
  const line = "LINESTRING(10 0, 11 1)";
  for (const operation of [
    insert("c", line),
    insert("c", `GEOMETRYCOLLECTION(${box(10, 0, 11, 1)}, POINT(12 0))`),
    { op: "update", feature: "things/bare", geometry: line },
  ])
    expect(await refusal(operation)).toMatchObject(WRONG);
  await expect(db.store.import(dataset.name, geoJsonFile([line]), { sourceSrid: 3857 })).rejects.toMatchObject(WRONG);
  const feature = { type: "Feature", properties: {}, geometry: { type: "Point", coordinates: [0, 0] } };
  const saved = await http.call("POST", `/datasets/${dataset.name}/collections/things/items`, feature);
  expect([saved.status, saved.json.code]).toEqual([422, WRONG.code]);
  await edit(
    { op: "merge", features: ["things/a", "things/b"] },
    insert("c", box(8, 0, 9, 1), { properties: { ogc_fid: "x" } }),
  );
});

test("the type and its index follow a rename, a drop and a dump, and a repair makes the index again", async () => {
  const { dataset, undo, schema } = made;
  const isIndexed = ({ name }, layer) =>
    db.database.read(name, async (session) => {
      await session.run("SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off");
      const plan = await session.rows(`EXPLAIN SELECT id FROM layer_${layer} WHERE geom && ST_Point(1, 1, 3857)`);
      return /Index Cond: .*st_multi/.test(JSON.stringify(plan));
    });
  await dataset.renameLayer("things", "plots");
  // A new index may be of no use until older transactions have ended.
  await expect.poll(() => isIndexed(dataset, "plots"), { timeout: 60_000 }).toBe(true);
  await undo((await dataset.dropLayer("plots")).changeset);
  const dump = scratchFile("plots.dump");
  await dataset.dump(dump);
  const restored = await db.store.restore(unique(), dump);
  expect([await isIndexed(restored, "plots"), await findingsOf(restored)]).toEqual([true, []]);
  const index = `${schema}._geom_area_plots`;
  for (const damage of [
    `DROP INDEX ${index}`,
    `UPDATE pg_index SET indisvalid = false WHERE indexrelid = '${index}'::regclass`,
  ]) {
    await db.rows(damage);
    expect(await findingsOf(dataset)).toMatchObject([{ code: "schema-incomplete" }]);
    await dataset.repair({ apply: true });
    expect(await findingsOf(dataset)).toEqual([]);
  }
});

test.runIf(hasServer)("SQL still changes values, also in a plain table", async () => {
  const { dataset, rows } = made;
  await dataset.createLayer("owners", { geometryType: "none" });
  await db.store.import(dataset.name, scratchFile("owners.csv", "name\nOak\n"));
  await rows("UPDATE %s.layer_plots SET use = 'field' WHERE key = 'c'");
  await rows("UPDATE %s.layer_owners SET name = 'Ash'");
  expect(await rows("SELECT use, name FROM %s.layer_plots p, %s.layer_owners WHERE p.key = 'c'")).toEqual([
    { use: "field", name: "Ash" },
  ]);
  await expect(rows("UPDATE %s.layer_plots SET ogc_fid = 99")).rejects.toThrow();
});

test("the service declares it, and states it of an empty layer", async () => {
  const wells = `/datasets/${made.dataset.name}/collections/wells`;
  expect((await http.call("PUT", wells, { geometryType: "line" })).status).toBe(201);
  expect((await http.call("PATCH", wells, { geometryType: "point" })).json.geometryType).toBe("point");
  expect((await http.get(`${wells}/schema`)).json.properties.geometry.format).toBe("geometry-point-or-multipoint");
});

test.runIf(hasServer && hasGdal)("GDAL sees the type and the key", () => {
  const describe = (layer) =>
    gdal("ogrinfo", "-ro", "-so", `PG:${db.target.replace(/^\w+/, "postgresql")}`, `${made.schema}.layer_${layer}`);
  expect(describe("plots")).toMatch(/Geometry: Multi Polygon.*ID\["EPSG",3857\].*FID Column = ogc_fid/s);
  expect(describe("owners")).toMatch(/Geometry: None.*FID Column = ogc_fid/s);
});

test("the past of a layer that has become a table keeps its geometry", async () => {
  const { dataset, edit } = await newEditor(db, [insert("a", "POINT(1 2)")]);
  await edit({ op: "delete", feature: "things/a" });
  await dataset.setLayer("things", { geometryType: "none" });
  expect(await exportText(dataset, { format: "csv", asOf: 1, layers: ["things"] })).toContain("POINT");
});

test("where heights are kept the type has them, and a solid is no area", async () => {
  const { dataset, rows, edit } = await newEditor(db, [insert("a", "POINT Z (1 2 3)")], { z: "loose" });
  await dataset.setLayer("things", { geometryType: "point" });
  await edit(insert("b", "POINT(4 5)"), insert("c", "POINT M (6 7 8)"), insert("d", "POINT EMPTY"));
  expect((await rows("SELECT ST_AsText(geom) AS wkt FROM %s.layer_things ORDER BY key")).map(({ wkt }) => wkt)).toEqual(
    ["((1 2 3))", "((4 5 NaN))", "((6 7 NaN))", "EMPTY"].map((text) => `MULTIPOINT Z ${text}`),
  );
  const space = await db.store.create(unique(), { srid: 0, profile: "L5.3D.3d" });
  await space.createLayer("roofs", { geometryType: "area" });
  await space.edit({ operations: [insert("flat", "POLYGON Z ((5 5 1, 6 5 1, 6 6 1, 5 5 1))", { layer: "roofs" })] });
  const importing = db.store.import(space.name, spaceFile({ house: solid(block(0, 0, 0, 1)) }), { layer: "roofs" });
  await expect(importing).rejects.toMatchObject(WRONG);
});
