import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { check } from "../../src/index.js";
import { arc, circle, curveEditor } from "../support/curves.js";
import { exportFeatures, geoJsonFile, scratchFile, unique, useStore } from "../support/database.js";
import { insert } from "../support/editing.js";
import { gdal, hasGdal } from "../support/outside.js";

const db = useStore();

/** As GDAL and PostGIS print them. */
const CURVED = [
  "CIRCULARSTRING(0 0,1 1,2 0,3 -1,4 0)",
  "COMPOUNDCURVE((10 0,11 0),CIRCULARSTRING(11 0,12 1,11 2))",
  "CURVEPOLYGON(CIRCULARSTRING(25 0,15 0,25 0),(19 0,20 1,21 0,19 0))",
  "MULTICURVE((30 0,31 0),CIRCULARSTRING(30 2,31 3,32 2))",
  "MULTISURFACE(CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(42 0,41 1,40 0),(40 0,42 0))),((50 0,51 0,51 1,50 0)))",
  "GEOMETRYCOLLECTION(CIRCULARSTRING(60 0,61 1,62 0),POINT(65 0))",
];
const RAISED = {
  points: "POINT Z (1 2 3.0000000000001)",
  multipoints: "MULTIPOINT Z ((1 2 3),(4 5 -6))",
  lines: "MULTILINESTRING Z ((0 0 1,5 0 2),(0 1 3,5 1 0.1))",
  areas: "POLYGON Z ((0 0 1,9 0 2,9 9 3,0 0 1),(5 1 4,8 4 5,8 1 6,5 1 4))",
};

const wktFile = (wkts) => scratchFile("things.wkt", wkts.join("\n"));
const stored = async (schema) =>
  (await db.rows(`SELECT ST_AsText(geom) AS wkt FROM ${schema}.feature_curve ORDER BY id`)).map(({ wkt }) => wkt);
const normal = async (wkts) =>
  (await db.rows("SELECT ST_AsText(wkt::geometry) AS wkt FROM unnest($1::text[]) wkt", [wkts])).map(({ wkt }) => wkt);

async function exported(dataset, name, options = {}) {
  const path = scratchFile(name);
  return { path, warnings: (await dataset.export(path, options)).warnings.map(({ code }) => code) };
}

const byGdal = (path) => normal(gdal("ogrinfo", "-al", "-q", path).match(/^ {2}(?!WKT)[A-Z]+( Z)? \(.*/gm));

describe("circular arcs", () => {
  test.each(["gpkg", "fgb", "csv"])("go through .%s, and GDAL reads them", async (extension) => {
    const { dataset, schema } = await db.importFiles(wktFile(CURVED), { srid: 28992 });
    expect(await stored(schema)).toEqual(CURVED);
    const { path, warnings } = await exported(dataset, `things.${extension}`);
    expect(warnings).toEqual([]);
    expect(await stored((await db.importFiles(path)).schema)).toEqual(CURVED);
    if (hasGdal)
      expect(
        (await byGdal(path)).map((wkt) => wkt.replace(/^COMPOUNDCURVE\((CIRCULARSTRING[^)]*\))\)$/, "$1")),
      ).toEqual(CURVED);
  });

  test.skipIf(!hasGdal).each(["GPKG", "FlatGeobuf"])("are read from GDAL's %s, with heights", async (driver) => {
    const wkts = (
      await db.rows("SELECT ST_AsText(ST_Force3D(wkt::geometry, 7.5)) AS wkt FROM unnest($1::text[]) wkt", [CURVED])
    ).map(({ wkt }) => wkt);
    const path = scratchFile(driver === "GPKG" ? "out.gpkg" : "out.fgb");
    gdal(
      "ogr2ogr",
      "-f",
      driver,
      path,
      scratchFile("in.csv", `id,WKT\n${wkts.map((wkt, i) => `${i},"${wkt}"`).join("\n")}`),
      "-dim",
      "XYZ",
      "-nlt",
      "GEOMETRYZ",
      "-lco",
      "SPATIAL_INDEX=NO",
    );
    expect(await stored((await db.importFiles(path, { srid: 0, sourceSrid: 0 })).schema)).toEqual(wkts);
  });

  test("come from PostGIS, and a GeoPackage's extent holds their bulge", async () => {
    const { dataset, schema } = await db.importFiles(
      { query: "SELECT 'SRID=28992;CIRCULARSTRING(3 4, 4 3, 3 -4)'::geometry AS geom" },
      { layer: "things" },
    );
    expect(await stored(schema)).toEqual(["CIRCULARSTRING(3 4,4 3,3 -4)"]);
    const bytes = readFileSync((await exported(dataset, "things.gpkg")).path);
    expect(bytes.readDoubleLE(bytes.indexOf("GP\0\x03") + 16)).toBeCloseTo(5, 12);
  });

  test.each([
    ["geojson", {}],
    ["shp", {}],
    ["gpkg", { srid: 4326 }],
    ["gpkg", { simplify: 0.1 }],
  ])("are lines in .%s %j, with a notice", async (extension, options) => {
    const { dataset } = await db.importFiles(wktFile(CURVED.slice(0, 2)), { srid: 28992 });
    const { path, warnings } = await exported(dataset, `things.${extension}`, options);
    expect(warnings).toContain("curves-flattened");
    expect(await stored((await db.importFiles(path)).schema)).toEqual(
      Array(2).fill(expect.stringMatching(/^LINESTRING/)),
    );
  });

  test("stay arcs in another system where they are small, and else become lines with a notice", async () => {
    const file = wktFile([
      "SRID=32632;CIRCULARSTRING(700000 5000000, 700020 5000020, 700040 5000000)",
      "SRID=32632;CIRCULARSTRING(700000 5001000, 704000 5005000, 708000 5001000)",
    ]);
    const { result, schema } = await db.importFiles(file, { srid: 3035 });
    expect(result.warnings.find(({ code }) => code === "curves-flattened").subjects).toContain("things/2");
    const conformal = await db.importFiles(file, { srid: 32633 });
    expect([(await stored(conformal.schema))[0], (await stored(schema))[1]]).toEqual([
      expect.stringMatching(/^CIRCULARSTRING/),
      expect.stringMatching(/^LINESTRING/),
    ]);
  });
});

test("other curves are lines in a GeoPackage, with a notice", async () => {
  const ed = await curveEditor(db, [insert("a", circle([0, 0], 5000, { angularDistance: 10 }))], { srid: 4326 });
  expect((await exported(ed.dataset, "things.gpkg")).warnings).toEqual(["curves-flattened"]);
});

test("an import names the feature and the segment that is impossible, or skips it", async () => {
  const file = geoJsonFile([
    { id: "good", geometry: circle([0, 0], 5) },
    { id: "bad", geometry: circle([0, 0], 0) },
  ]);
  const options = { srid: 0, profile: "s100-1" };
  await expect(db.store.import(unique(), file, options)).rejects.toMatchObject({
    code: "invalid-curve",
    message: expect.stringMatching(/^things\/bad in .*: segment 1 /),
  });
  expect((await db.importFiles(file, { ...options, onInvalid: "skip" })).result).toMatchObject({
    features: 1,
    skipped: [{ subjects: ["things/bad"] }],
  });
});

test("check sees one arc where two features restate it, and an interpolation that the profile lacks", async () => {
  const file = (...geometries) =>
    geoJsonFile(
      geometries.map((geometry) => ({ geometry })),
      "things.geojson",
      { crs: null },
    );
  expect(
    await check(file(arc([10, 0], [0, 10], [-10, 0]), arc([-10, 0], [6, 8], [10, 0])), { profile: "L3.2D.1d" }),
  ).toMatchObject({ ok: true });
  expect((await check(file(circle([0, 0], 5)), { profile: "L1.2D.1d" })).findings).toMatchObject([
    { code: "interpolation-not-allowed" },
  ]);
});

describe("heights", () => {
  test.each(["geojson", "gpkg", "fgb", "csv", "shp"])(
    "go through .%s digit for digit, and GDAL reads them",
    async (extension) => {
      for (const wkt of Object.values(RAISED)) {
        const { dataset, schema } = await db.importFiles(wktFile([wkt]), { srid: 28992, profile: "L1.2D.2d" });
        const { path } = await exported(dataset, `things.${extension}`);
        const vertices = async (geometry) =>
          (
            await db.rows(
              `SELECT DISTINCT ST_AsText(p.geom, 17) AS p FROM ${geometry}, ST_DumpPoints(geom) p ORDER BY 1`,
            )
          ).map(({ p }) => p);
        const wanted = await vertices(`${schema}.feature`);
        expect(await vertices(`${(await db.importFiles(path)).schema}.feature`)).toEqual(wanted);
        if (hasGdal)
          expect(await vertices(`(SELECT '${(await byGdal(path))[0]}'::geometry AS geom) g`)).toEqual(wanted);
      }
    },
  );

  test("do not part two features at one position in a change of datum", async () => {
    const { dataset } = await db.importFiles(wktFile(["POINT Z (155000 463000 5000)", "POINT(155000 463000)"]), {
      srid: 28992,
    });
    const [high, flat] = (await exportFeatures(dataset, { srid: 4326 })).map(({ geometry }) => geometry.coordinates);
    expect(high).toEqual([...flat, 5000]);
  });

  test("are read from TopoJSON, and left out of it with a warning", async () => {
    const topology = {
      type: "Topology",
      transform: { scale: [2, 2], translate: [0, 0] },
      objects: { things: { type: "LineString", arcs: [-1] } },
      arcs: [
        [
          [0, 0, 5],
          [1, 1, 7],
        ],
      ],
    };
    const { dataset, schema } = await db.importFiles(scratchFile("things.topojson", JSON.stringify(topology)), {
      srid: 0,
    });
    expect(await stored(schema)).toEqual(["LINESTRING Z (2 2 7,0 0 5)"]);
    expect((await exported(dataset, "things.topojson")).warnings).toEqual(["heights-dropped"]);
  });
});
