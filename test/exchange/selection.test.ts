import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { exportFeatures, exportText, geoJsonFile, scratchFile, useStore } from "../support/database.js";
import { geometries, runs } from "../support/random.js";
import { sized } from "../support/size.js";

const db = useStore();

describe("a filter", () => {
  let dataset = null;
  beforeAll(async () => {
    const rows = [
      { name: "O'Hare", code: "06", "area km2": 9, open: true },
      { name: "Los Angeles", code: "6", "area km2": 10.5, open: false },
      { name: "'); DROP TABLE feature; --", code: "7", "area km2": null, open: null },
    ];
    const places = geoJsonFile(
      rows.map((properties, i) => ({ properties, geometry: `LINESTRING(${i} 0, ${i + 1} 1)` })),
    );
    ({ dataset } = await db.importFiles([places, geoJsonFile([{ id: "w", geometry: "POINT(9 9)" }], "wells.json")], {
      srid: 0,
    }));
  });
  const keys = async (options) => (await exportFeatures(dataset, options)).map(({ id }) => id).join();

  test.each([
    ["code=06", "1"],
    ["NAME = 'O''Hare'", "1"],
    ['"area km2" > 9', "2"],
    [`"area km2" between 9 and 10 or key = w`, "1,w"],
    ["open = TRUE or not (code in (6, '06'))", "1,3"],
    ["open is null and name like '%DROP%'", "3"],
    ["name = '\x27\x27); DROP TABLE feature; --'", "3"],
    ["name not ilike 'los%' and code != 7", "1"],
    ["code is null", "w"],
  ])("%s takes %s", async (where, expected) => expect(await keys({ where })).toBe(expected));

  test.each([
    ["size > 1", "unknown-field", 'no field "size"'],
    ["name = Los Angeles", "invalid-argument", "Angeles at character 12"],
    ['"area km2" = large', "invalid-argument", "a number"],
    ["code = 1; DROP TABLE feature", "invalid-argument", "DROP"],
    ["(".repeat(9999), "invalid-argument", "fewer brackets"],
  ])("bad one %# is refused", (where, code, words) =>
    expect(keys({ where })).rejects.toMatchObject({ code, message: expect.stringContaining(words) }),
  );

  test("by area goes by the geometry, not by its box, and cuts nothing", async () => {
    expect(await keys({ bbox: [0, 0.8, 0.2, 1] })).toBe("");
    expect(await keys({ bbox: [9, 9, 9, 9] })).toBe("w");
    const [only] = await exportFeatures(dataset, { bbox: [1.4, 0, 3, 0.5], where: "open = false" });
    expect(only.geometry.coordinates).toEqual([
      [1, 0],
      [2, 1],
    ]);
  });
});

describe("simplifying", () => {
  const thinned = async (items, simplify) =>
    (await exportFeatures((await db.importFeatures(items)).dataset, { simplify })).map(({ geometry }) =>
      JSON.stringify(geometry.coordinates),
    );

  test("drops what is within the distance, and nothing else", async () => {
    const line = "LINESTRING(0 0, 5 0.4, 10 0, 15 3, 20 0)";
    expect(await thinned([line], 0.5)).toEqual(["[[0,0],[10,0],[15,3],[20,0]]"]);
    expect(await thinned([line], 3)).toEqual(["[[0,0],[20,0]]"]);
  });

  test("moves no line over a point, and leaves a ring three corners", async () => {
    const [line, , island] = await thinned(
      ["LINESTRING(0 0, 5 2, 10 0)", "POINT(5 1)", "POLYGON((20 0, 21 0, 21 1, 20 1, 20 0))"],
      100,
    );
    expect([line, JSON.parse(island)[0].length]).toEqual(["[[0,0],[5,2],[10,0]]", 4]);
  });

  test("keeps every relation, as GEOS sees it, and stays within the distance", () =>
    fc.assert(
      fc.asyncProperty(geometries({ size: 12 }).scene, fc.constantFrom(1, 3, 50), async (scene, simplify) => {
        const { dataset, schema } = await db.importFeatures(
          scene.filter(({ geometries }) => !geometries).map((geometry) => ({ geometry })),
        );
        const faults = await db.rows(
          `WITH f AS (
             SELECT key, geom AS old, ST_GeomFromGeoJSON(item -> 'geometry') AS new
             FROM ${schema}.feature JOIN jsonb_array_elements($1::jsonb -> 'features') item ON item ->> 'id' = key WHERE NOT ST_IsEmpty(geom))
           SELECT a.key FROM f a, f b
           WHERE NOT ST_IsValid(a.new) OR ST_Relate(a.old, b.old) <> ST_Relate(a.new, b.new) OR ST_HausdorffDistance(a.old, a.new) > $2 + 1e-9`,
          [await exportText(dataset, { simplify }), simplify],
        );
        expect(faults).toEqual([]);
      }),
      runs(sized(10, 25)),
    ));

  test("warns of a distance in metres for an output in degrees", async () => {
    const { dataset } = await db.importFeatures(["LINESTRING(0 0, 1 1)"], { srid: 4326 });
    expect((await dataset.export(scratchFile("a.fgb"), { simplify: 100 })).warnings).toMatchObject([
      { code: "simplify-coarse" },
    ]);
  });
});

describe("times and numbers in a condition", () => {
  const rows = ["9,2024-06-01 12:00", "10,2024-06-01T12:00:00+02:00", "100,2024-06-02", "x,"];
  const file = () => scratchFile("times.csv", `code,seen,x,y\n${rows.map((row) => `${row},1,2\n`).join("")}`);
  const keys = async (where) =>
    (await exportFeatures((await db.importFiles(file(), { id: "code" })).dataset, { where }))
      .map(({ id }) => id)
      .join();

  test.each([
    ["seen BETWEEN '2024-06-01 11:00' AND '2024-06-01 23:59'", "9"],
    ["seen = '2024-06-01T10:00Z'", "10"],
    ["seen >= '2024-06-02'", "100"],
    ["key < 11", "9,10"],
    ["code BETWEEN 10 AND 100", "10,100"],
    ["key < '11'", "10,100"],
  ])("%s takes %s", async (where, expected) => expect(await keys(where)).toBe(expected));

  test("what is not a time is refused", () =>
    expect(keys("seen > 'soon'")).rejects.toMatchObject({ code: "invalid-argument" }));

  test("a time without a zone is UTC in the view, in any session", async () => {
    const { schema } = await db.importFiles(file(), { id: "code" });
    const hours = `SET LOCAL TimeZone = 'Asia/Tokyo'; SELECT extract(hour FROM seen AT TIME ZONE 'UTC')::int AS hour FROM ${schema}.layer_times ORDER BY id`;
    expect((await db.rows(hours)).map(({ hour }) => hour)).toEqual([12, 10, 0, null]);
  });
});
