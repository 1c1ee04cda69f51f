import { describe, expect, test } from "vitest";
import { geoJsonFile, projectPath, unique, useStore } from "../support/database.js";

const db = useStore();
const box = (a, b, c, d) => `POLYGON((${a} ${b}, ${c} ${b}, ${c} ${d}, ${a} ${d}, ${a} ${b}))`;

describe("neighbours", () => {
  test("share an edge, not just a corner, and come with its length", async () => {
    const { dataset, schema } = await db.importFiles(projectPath("seeds/parcels.geojson"));
    expect(await dataset.neighbors("parcels/5")).toEqual(
      [
        ["2", 30],
        ["4", 20],
        ["6", 20],
        ["8", 30],
      ].map(([key, length]) => ({ feature: `parcels/${key}`, length })),
    );
    expect(await db.rows(`SELECT count(*) FROM ${schema}.adjacency`)).toEqual([{ count: 24 }]);
  });

  test("are in any layer, but an area is no neighbour of one that it lies in", async () => {
    const files = [
      geoJsonFile([box(0, 0, 1, 1), box(1, 0, 2, 1)], "counties.json"),
      geoJsonFile([box(0, 0, 2, 1), box(2, 0, 3, 1)], "states.json"),
    ];
    const { dataset } = await db.importFiles(files, { srid: 0 });
    expect((await dataset.neighbors("counties/2")).map(({ feature }) => feature)).toEqual(["counties/1", "states/2"]);
    expect(await dataset.neighbors("counties/2", { layers: ["states"] })).toEqual([{ feature: "states/2", length: 1 }]);
  });

  test("in degrees have lengths in metres on the ellipsoid, also past 180°", async () => {
    const { dataset } = await db.importFeatures([box(200, 0, 201, 1), box(200, -1, 201, 0)], { srid: 4326 });
    expect((await dataset.neighbors("things/1"))[0].length).toBeCloseTo((6378137 * Math.PI) / 180, 3);
  });

  test.each([
    ["things/9", "unknown-feature"],
    ["stuff/1", "unknown-layer"],
    ["1", "invalid-argument"],
  ])("of %s are refused", async (feature, code) => {
    await expect((await db.importFeatures([box(0, 0, 1, 1)])).dataset.neighbors(feature)).rejects.toMatchObject({
      code,
    });
  });
});

test("values come back as JSON would have them, with every digit", async () => {
  const rows = await db.rows(
    `SELECT 1::bigint AS a, 9007199254740993 AS a, 1.50 AS b, date '2024-02-29' AS c, ARRAY[1, NULL]::bigint[] AS d,
       '{"n": 9007199254740993}'::jsonb AS e, ST_Point(1, 2) AS f, $1::text AS g`,
    ["'"],
  );
  expect(rows).toEqual([
    {
      a: 1,
      a_2: 9007199254740993n,
      b: 1.5,
      c: "2024-02-29",
      d: [1, null],
      e: { n: 9007199254740993n },
      f: { type: "Point", coordinates: [1, 2] },
      g: "'",
    },
  ]);
});

test("a misspelt or mistyped option is refused", async () => {
  const { dataset } = await db.importFeatures([]);
  for (const options of [{ layer: "things" }, { layers: "things" }])
    await expect(dataset.neighbors("things/1", options)).rejects.toMatchObject({ code: "invalid-argument" });
});

test("a faulty query says where, and a transaction that is left open is rolled back", async () => {
  await expect(db.rows("SELECT 1 FORM x y")).rejects.toMatchObject({
    code: "query-failed",
    message: expect.stringContaining("at: x y"),
  });
  await expect(db.rows("COPY (SELECT 1) TO STDOUT")).rejects.toMatchObject({ code: "query-failed" });
  const table = unique();
  await expect(db.rows(`BEGIN; CREATE TABLE ${table} ()`)).rejects.toMatchObject({ code: "query-failed" });
  expect(await db.rows("SELECT to_regclass($1) AS found", [table])).toEqual([{ found: null }]);
});

test("a direct write to any table or layer view is refused", async () => {
  const { schema } = await db.importFeatures([{ geometry: box(0, 0, 1, 1), properties: { a: 1 } }]);
  const tables = await db.rows("SELECT tablename FROM pg_tables WHERE schemaname = $1", [schema]);
  const writes = tables.flatMap(({ tablename }) => [
    `DELETE FROM ${schema}.${tablename}`,
    `TRUNCATE ${schema}.${tablename} CASCADE`,
  ]);
  for (const write of [
    ...writes,
    `UPDATE ${schema}.layer_things SET geom = NULL`,
    `INSERT INTO ${schema}.face VALUES (9)`,
    "DELETE FROM topostore.dataset",
  ]) {
    await expect(db.rows(write)).rejects.toMatchObject({
      code: "direct-write",
      message: expect.stringContaining("topostore "),
    });
  }
});

test("a drop removes the dataset, but not a user's view or table unasked", async () => {
  const { name, schema } = await db.importFeatures([box(0, 0, 1, 1)]);
  await db.rows(`CREATE VIEW public.${name} AS SELECT * FROM ${schema}.layer_things`);
  await expect(db.store.drop(name)).rejects.toMatchObject({
    code: "dataset-in-use",
    message: expect.stringContaining(`view public.${name}`),
  });
  await db.rows(`DROP VIEW public.${name}; CREATE TABLE ${schema}.notes ()`);
  await expect(db.store.drop(name)).rejects.toMatchObject({
    message: expect.stringMatching(/used by table \w+.notes$/),
  });
  await db.store.drop(name, { cascade: true });
  await expect(db.store.dataset(name)).rejects.toMatchObject({ code: "unknown-dataset" });
  expect(await db.rows("SELECT to_regnamespace($1) AS found", [schema])).toEqual([{ found: null }]);
});

test("a dataset is not made over another, nor over someone's schema", async () => {
  const [{ name }, foreign] = [await db.importFeatures([]), unique()];
  await db.rows(`CREATE SCHEMA topo_${foreign}`);
  for (const taken of [name, foreign])
    await expect(db.store.create(taken, { srid: 0 })).rejects.toMatchObject({ code: "dataset-exists" });
  await expect(db.store.create('a"; --', { srid: 0 })).rejects.toMatchObject({ code: "invalid-name" });
});
