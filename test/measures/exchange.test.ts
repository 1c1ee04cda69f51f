import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { exportFeatures, scratchFile, useStore } from "../support/database.js";
import { codesOf, measured } from "../support/measures.js";
import { gdal, hasGdal, hasValidator, validateGeoPackage, wktsByGdal } from "../support/outside.js";

const db = useStore();
const stored = async (schema) =>
  (await db.rows(`SELECT ST_AsText(geom) AS wkt FROM ${schema}.feature ORDER BY id`)).map(({ wkt }) => wkt);

async function exported({ dataset }, name, options = {}) {
  const path = scratchFile(name);
  return { path, codes: codesOf(await dataset.export(path, options)) };
}

/** The ring runs clockwise, as a shapefile has it. */
const KINDS = [
  ["POINT ZM (1 2 3 0)", "POINT ZM (4 5 6 7)"],
  ["MULTIPOINT M ((1 2 0),(3 4 5))"],
  ["LINESTRING M (0 0 8,1 1 9.5)"],
  ["MULTILINESTRING ZM ((0 0 1 8,1 1 2 9),(5 5 3 -1,6 5 4 -2))"],
  ["POLYGON M ((0 0 0,0 3 3,4 0 8,0 0 12))"],
];

const OPTIONS = { fgb: ["-lco", "SPATIAL_INDEX=NO"], csv: ["-lco", "GEOMETRY=AS_WKT", "-oo", "KEEP_GEOM_COLUMNS=NO"] };

test.skipIf(!hasGdal).each(KINDS.map((wkts) => [wkts]))(
  "%j goes to GDAL and comes back from it, in each format",
  async (wkts) => {
    const ed = await measured(db, wkts, { profile: "L1.2D.2d" });
    for (const extension of ["shp", "gpkg", "fgb", "csv"]) {
      const { path, codes } = await exported(ed, `out.${extension}`, { layers: ["things"] });
      expect([wktsByGdal(path), codes], extension).toEqual([wkts, []]);
      const theirs = scratchFile(`${extension}.${extension}`);
      gdal("ogr2ogr", theirs, path, ...(OPTIONS[extension] ?? []));
      await ed.add(theirs, { layer: extension, sourceSrid: 0 });
      expect(await ed.texts(`layer_${extension}`), extension).toEqual(wkts);
    }
  },
);

test.skipIf(!hasGdal)("zeros that fill the M of a whole shapefile with Z are no measures", async () => {
  const path = scratchFile("out.shp");
  gdal("ogr2ogr", path, scratchFile("in.csv", 'id,WKT\n1,"LINESTRING ZM (0 0 1 0,1 1 2 0)"'), "-nlt", "LINESTRINGZM");
  expect(await stored((await db.importFiles(path, { srid: 0 })).schema)).toEqual(["LINESTRING Z (0 0 1,1 1 2)"]);
});

describe("a layer with and without measures", () => {
  const MIXED = ["LINESTRING M (0 0 8,1 1 9)", "LINESTRING(5 0,6 1)", "LINESTRING ZM (9 0 1 2,9 1 3 4)"];

  test("stays so in a GeoPackage, WKT and a table, and has no NaN in a shapefile or FlatGeobuf", async () => {
    const ed = await measured(db, MIXED);
    const back = async (name) => {
      const { path, codes } = await exported(ed, name);
      return [await stored((await db.importFiles(path, { srid: 0 })).schema), codes];
    };
    expect(await back("out.gpkg")).toEqual([MIXED, []]);
    expect(await back("out.wkt")).toEqual([MIXED, []]);
    const filled = "LINESTRING ZM (0 0 0 8,1 1 0 9)";
    expect(await back("out.zip")).toEqual([[filled, "LINESTRING Z (5 0 0,6 1 0)", MIXED[2]], ["format-limit"]]);
    expect(await back("out.fgb")).toEqual([
      [filled, "LINESTRING ZM (5 0 0 0,6 1 0 0)", MIXED[2]],
      ["format-limit", "format-limit"],
    ]);
    const { path } = await exported(ed, "out.shp");
    const bytes = readFileSync(path);
    expect([84, 92].map((at) => bytes.readDoubleLE(at))).toEqual([2, 9]);
    expect(bytes.includes(Buffer.from(Float64Array.of(Number.NaN).buffer))).toBe(false);
    const table = await db.importFiles(
      { query: `SELECT geom FROM ${ed.schema}.layer_things ORDER BY id` },
      { srid: 0 },
    );
    expect(await stored(table.schema)).toEqual(MIXED);
  });

  test.skipIf(!hasValidator)("passes GDAL's validator as a GeoPackage", async () => {
    const ed = await measured(db, [...MIXED, "CIRCULARSTRING M (20 0 0,25 5 1,30 0 2)"]);
    const { path } = await exported(ed, "out.gpkg");
    expect(validateGeoPackage(path)).toBe("");
    expect(wktsByGdal(path)[3]).toBe("COMPOUNDCURVE M (CIRCULARSTRING M (20 0 0,25 5 1,30 0 2))");
  });
});

test("a format without measures warns, and takes none for a height", async () => {
  const ed = await measured(db, ["POINT M (1 2 3)"]);
  for (const [name, options] of [
    ["out.geojson"],
    ["out.topojson"],
    ["out.gml"],
    ["out.csv", { geometry: "x,y" }],
    ["out.gpkg", { simplify: 1 }],
  ])
    expect((await exported(ed, name, options)).codes, String(name)).toEqual(["measures-dropped"]);
  expect((await exportFeatures(ed.dataset))[0].geometry.coordinates).toEqual([1, 2]);
});

test("the fourth number of a GeoJSON position is a measure, which no transformation changes", async () => {
  const geometry = {
    type: "LineString",
    coordinates: [
      [15, 0, 1, 5],
      [15, 1, 2, 6],
    ],
  };
  const { dataset, result } = await db.importFiles(scratchFile("in.geojson", JSON.stringify(geometry)), {
    srid: 32633,
    sourceSrid: 4326,
  });
  const { path } = await exported({ dataset }, "out.wkt", { srid: 4326 });
  const numbers = readFileSync(path, "utf8")
    .split("LINESTRING ZM")[1]
    .match(/[-\d.e]+/g)
    .map(Number);
  expect([numbers, codesOf(result)]).toEqual([
    geometry.coordinates.flat().map((value) => expect.closeTo(value, 7)),
    ["crs-transformed"],
  ]);
});
