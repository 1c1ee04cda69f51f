import { describe, expect, test } from "vitest";
import { scratchFile, unique, useStore } from "../support/database.js";
import { gdal, hasGdal } from "../support/outside.js";
import { dbf, multiPatches, writeShapefile } from "../support/shapefile.js";

const db = useStore();
const [STRIP, FAN, OUTER, INNER, FIRST, RING, TRIANGLES] = [0, 1, 2, 3, 4, 5, 6];
const path = (text) => text.split(",").map((vertex) => vertex.trim().split(" ").map(Number));
const square = (from, to, z) =>
  path(`${from} ${from} ${z},${from} ${to} ${z},${to} ${to} ${z},${to} ${from} ${z},${from} ${from} ${z}`);
const patchFile = (parts) => writeShapefile({ shp: multiPatches([parts]), dbf: dbf([["n", "C", 1]], [["a"]]) });

/** The type, number of polygons, area and volume of the one feature. */
async function imported(file) {
  const { schema, result } = await db.importFiles(file, { srid: 0, sourceSrid: 0 });
  expect(result.repaired).toEqual([]);
  const [row] = await db.rows(`
    SELECT GeometryType(geom) AS type, (SELECT count(*) FROM ST_Dump(geom)) AS polygons,
      round(${schema}.area_of(geom)::numeric, 6) AS area, round(${schema}.volume_of(geom)::numeric, 6) AS volume FROM ${schema}.feature`);
  return Object.values(row);
}

describe("a MultiPatch", () => {
  const WALLS = path("0 0 0,0 0 3,10 0 0,10 0 3,10 10 0,10 10 3,0 10 0,0 10 3,0 0 0,0 0 3");
  test.each([
    ["a strip", [[STRIP, path("0 0 1,0 2 1,2 0 1,2 2 1,4 0 1")]], ["POLYHEDRALSURFACE", 3, 6, 0]],
    ["a fan", [[FAN, path("0 0 1,2 0 1,2 2 1,0 2 1,-2 2 1")]], ["POLYHEDRALSURFACE", 3, 6, 0]],
    ["triangles", [[TRIANGLES, path("0 0 1,2 0 1,2 2 1,0 0 1,2 2 1,0 2 1")]], ["POLYHEDRALSURFACE", 2, 4, 0]],
    [
      "a strip that jumps by repeating vertices",
      [[STRIP, path("0 0 1,0 2 1,2 0 1,2 2 1,2 2 1,5 0 1,5 0 1,5 2 1,7 0 1,7 2 1")]],
      ["GEOMETRYCOLLECTION", 4, 8, 0],
    ],
    [
      "an outer and an inner ring",
      [
        [OUTER, square(0, 10, 2)],
        [INNER, square(2, 4, 2).reverse()],
      ],
      ["MULTIPOLYGON", 1, 96, 0],
    ],
    [
      "rings of no stated type",
      [
        [FIRST, square(2, 4, 2).reverse()],
        [RING, square(0, 10, 2)],
        [RING, square(5, 8, 6)],
      ],
      ["MULTIPOLYGON", 2, 105, 0],
    ],
    [
      "rings without a first one",
      [
        [RING, square(0, 10, 2)],
        [RING, square(20, 22, 2)],
      ],
      ["MULTIPOLYGON", 2, 104, 0],
    ],
    [
      "a house whose faces run clockwise, as Esri has them",
      [
        [STRIP, WALLS],
        [OUTER, square(0, 10, 3)],
        [FAN, square(0, 10, 0).reverse().slice(0, 4)],
      ],
      ["POLYHEDRALSURFACE", 11, 320, 300],
    ],
    [
      "three walls on one edge",
      ["2 0", "0 2", "-2 0"].map((end) => [OUTER, path(`0 0 0,0 0 3,${end} 3,${end} 0,0 0 0`)]),
      ["MULTIPOLYGON", 3, 18, 0],
    ],
  ])("of %s", async (_, parts, expected) => {
    expect(await imported(patchFile(parts))).toEqual(expected);
  });

  test.each([
    [[[9, square(0, 1, 0)]], "file-malformed"],
    [[[FAN, path("0 0 1,2 0 1,NaN 2 1,0 2 1")]], "coordinate-not-finite"],
  ])("that is damaged is refused", async (parts, code) => {
    await expect(db.store.import(unique(), patchFile(parts), { srid: 0 })).rejects.toMatchObject({ code });
  });
});

describe.skipIf(!hasGdal)("what GDAL writes", () => {
  const FACES =
    "(((0 0 0,0 3 0,3 0 0,0 0 0)),((0 0 0,3 0 0,0 0 3,0 0 0)),((0 0 0,0 0 3,0 3 0,0 0 0)),((3 0 0,0 3 0,0 0 3,3 0 0)))";
  const TETRAHEDRON = ["POLYHEDRALSURFACE", 4, expect.closeTo(13.5 + 4.5 * Math.sqrt(3), 5), 4.5];
  const ROOF = "TIN Z (((0 0 0,4 0 3,0 2 0,0 0 0)),((4 0 3,4 2 3,0 2 0,4 0 3)))";
  test.each([
    ["shp", ROOF, ["POLYHEDRALSURFACE", 2, 10, 0]],
    ["fgb", ROOF, ["POLYHEDRALSURFACE", 2, 10, 0]],
    ["shp", `TIN Z ${FACES}`, TETRAHEDRON],
    ["fgb", `POLYHEDRALSURFACE Z ${FACES}`, TETRAHEDRON],
    ["fgb", "TIN Z (((0 0 0,4 0 3,0 2 0,0 0 0)))", ["POLYHEDRALSURFACE", 1, 5, 0]],
    ["fgb", `GEOMETRYCOLLECTION Z (TRIANGLE Z ((9 0 0,13 0 3,9 2 0,9 0 0)),${ROOF})`, ["GEOMETRYCOLLECTION", 3, 15, 0]],
  ])(".%s: %s", async (extension, wkt, expected) => {
    const file = scratchFile(`out.${extension}`);
    gdal("ogr2ogr", file, scratchFile("in.csv", `id,WKT\n1,"${wkt}"`), "-select", "id", "-dim", "XYZ");
    expect(await imported(file)).toEqual(expected);
  });
});
