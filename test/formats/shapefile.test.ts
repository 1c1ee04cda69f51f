import { zipSync } from "fflate";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { geoJsonFile, scratchFile } from "../support/database.js";
import { canonical, fromGeoJson, fromWkt } from "../support/jsts.js";
import { gdal, hasGdal } from "../support/outside.js";
import { errorOf, readAny, readPath, refusalOf } from "../support/read.js";
import { dbf, shp, writeShapefile } from "../support/shapefile.js";

const clockwise = (a, b, c, d) => [
  [a, b],
  [a, d],
  [c, d],
  [c, b],
  [a, b],
];
const counterClockwise = (...box) => clockwise(...box).reverse();
const SHP = shp([[clockwise(0, 0, 1, 1)]]);
const DBF = dbf([["name", "C", 10]], [["one"]]);
const readValue = (field, value, { driver, cpg, encoding } = {}) =>
  readPath(writeShapefile({ shp: SHP, dbf: dbf([["v", ...field]], [[value]], driver), ...(cpg && { cpg }) }), {
    encoding,
  }).features[0].properties.slice(5, -1);

test.skipIf(!hasGdal).each([
  ["POINT(1.5 2.25)", []],
  ["MULTIPOINT((1 2), (3 4))", []],
  ["MULTILINESTRING((0 0, 1 1), (2 2, 3 5))", []],
  ["LINESTRING Z (0 0 5, 1 1 6)", ["-dim", "XYZM"]],
  ["MULTIPOLYGON(((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 8 1, 8 8, 1 8, 1 1)), ((3 3, 4 3, 4 4, 3 3)))", []],
])("what GDAL writes: %s %j", (geometry, flags) => {
  const path = scratchFile("out.shp");
  const properties = { name: "Côte", count: 12, big: 123456789012345, share: 12345.678, day: "2024-02-29" };
  gdal("ogr2ogr", path, geoJsonFile([{ geometry, properties }]), ...flags);
  const { features, layers } = readPath(path);
  expect(canonical(fromGeoJson(features[0].geometry))).toBe(canonical(fromWkt(geometry)));
  expect(features[0].properties).toBe(JSON.stringify(properties));
  expect(layers[0]).toMatchObject({ crs: { kind: "wkt" } });
});

test.each([
  ["as the format says", [clockwise(0, 0, 9, 9), counterClockwise(1, 1, 2, 2)], [2]],
  ["all wound the other way", [counterClockwise(0, 0, 9, 9), clockwise(1, 1, 2, 2)], [2]],
  ["all wound alike", [clockwise(0, 0, 9, 9), clockwise(1, 1, 2, 2), clockwise(20, 0, 21, 1)], [2, 1]],
  ["with the hole first", [counterClockwise(21, 1, 22, 2), clockwise(0, 0, 9, 9), clockwise(20, 0, 29, 9)], [1, 2]],
  [
    "with a lake on an island in a lake",
    [0, 1, 2, 3].map((i) => (i % 2 ? counterClockwise : clockwise)(i, i, 9 - i, 9 - i)),
    [2, 2],
  ],
  [
    "with a hole whose corners are all on the shell",
    [
      clockwise(0, 0, 4, 4),
      [
        [0, 2],
        [2, 0],
        [4, 2],
        [0, 2],
      ],
    ],
    [2],
  ],
  ["that overlap", [clockwise(0, 0, 9, 9), clockwise(8, 8, 12, 12)], [1, 1]],
])("rings %s", (_name, rings, ringCounts) => {
  const { type, coordinates } = readPath(writeShapefile({ shp: shp([rings]), dbf: DBF })).features[0].geometry;
  expect((type === "Polygon" ? [coordinates] : coordinates).map((polygon) => polygon.length)).toEqual(ringCounts);
});

test.each([
  [["C", 8], " 007", '" 007"'],
  [["C", 8], "", "null"],
  [["N", 19], "9007199254740993", "9007199254740993"],
  [["N", 8, 2], "   -.50", "-0.5"],
  [["N", 8, 2], "    3,00", "3.0"],
  [["N", 8], "********", "null"],
  [["F", 19, 11], " 1.25000000000e+002", "1.25e2"],
  [["N", 8], "n/a", '"n/a"'],
  [["L", 1], "Y", "true"],
  [["L", 1], "?", "null"],
  [["D", 8], "19991231", '"1999-12-31"'],
  [["D", 8], "20230230", '"20230230"'],
  [["D", 8], "00000000", "null"],
])("the field %j holding %j", (field, value, json) => {
  expect(readValue(field, value)).toBe(json);
});

test.each([
  ["Côte d’Ivoire", "utf-8", {}],
  ["Côte d’Ivoire", "windows-1252", {}],
  ["Côte d’Ivoire", "windows-1252", { cpg: "ISO-8859-1" }],
  ["Ні", "windows-1251", { driver: 0xc9 }],
  ["Ні", "windows-1251", { cpg: "LDID/201" }],
  ["Ні", "windows-1251", { cpg: "System", driver: 0xc9 }],
  ["学校", "gbk", { driver: 0x4d }],
  ["Москва", "utf-8", { cpg: "UTF-8", driver: 0xc9 }],
  ["Côte d’Ivoire", "utf-8", { driver: 0x57 }],
  ["Å", "windows-1252", { driver: 0x57 }],
  ["Sør-Odal", "windows-1252", { driver: 0x57 }],
  ["Москва", "windows-1251", { cpg: "ANSI 1251\r\n" }],
  ["Москва", "cp866", { driver: 0x65 }],
  ["Łódź", "iso-8859-2", { cpg: "88592" }],
  ["Köln", "cp850", { driver: 0x02 }],
  ["東京都", "shift_jis", { driver: 0x13 }],
  ["Αθήνα", "windows-1253", { cpg: "1252", encoding: "windows-1253" }],
])("%s in %s with %j", (text, encoding, clues) => {
  expect(readValue(["C", 30], iconv.encode(text, encoding), clues)).toBe(`"${text}"`);
});

test("a letter that the field's width cut in two is dropped", () => {
  expect(readValue(["C", 7], "東京都", { cpg: "UTF-8" })).toBe('"東京"');
  expect(readValue(["C", 5], iconv.encode("東京都", "shift_jis"), { driver: 0x13 })).toBe('"東京"');
});

const readNames = (cells, width, options = {}) => {
  const table = dbf(
    [["v", "C", width]],
    cells.map((cell) => [cell]),
  );
  const { features, warnings } = readPath(writeShapefile({ shp: shp(cells.map(() => null)), dbf: table }), options);
  return [features.map(({ properties }) => JSON.parse(properties).v), warnings];
};

test("a cut letter does not hide that a table is in UTF-8", () => {
  expect(readNames(["東京都", "京都"], 7)).toEqual([["東京", "京都"], []]);
});

test("a table that states no encoding has one for all cells, though some would pass for UTF-8", () => {
  const names = ["Ні", "Москва", "Нижний Новгород", "Ростов на Дону", "Новосибирская область", "Ставрополь"];
  expect(
    readNames(
      names.map((name) => iconv.encode(name, "cp1251")),
      30,
    ),
  ).toEqual([names, ["encoding-assumed"]]);
});

test("a shapefile without its .dbf has features without properties, and a warning says so", () => {
  const { features, warnings } = readPath(writeShapefile({ shp: shp([[clockwise(0, 0, 2, 3)], null]) }));
  expect(features.map(({ properties, geometry }) => [properties, geometry && fromGeoJson(geometry).getArea()])).toEqual(
    [
      ["{}", 6],
      ["{}", null],
    ],
  );
  expect(warnings).toEqual(["properties-absent"]);
});

test("null shapes are kept, deleted records are not, and names that were cut alike stay apart", () => {
  const rows = [["a", "b"], Object.assign(["c", "d"], { deleted: true })];
  const path = writeShapefile({
    SHP: shp([null, null]),
    DBF: dbf(
      [
        ["population", "C", 1],
        ["population", "C", 1],
      ],
      rows,
    ),
  });
  expect(readPath(path).features).toEqual([
    { id: undefined, properties: '{"population":"a","population_2":"b"}', geometry: null },
  ]);
});

test("a zip gives a layer for each shapefile, in any folder, without the extras of macOS", async () => {
  const zip = zipSync({
    "data/B.SHP": SHP,
    "data/b.dbf": DBF,
    "a.shp": SHP,
    "a.dbf": DBF,
    "__MACOSX/._a.shp": DBF,
    "meta.json": Buffer.from("{}"),
  });
  expect((await readAny(zip, "all.zip")).layers.map((layer) => [layer.name, layer.features.length])).toEqual([
    ["a", 1],
    ["B", 1],
  ]);
});

test("no data in a zip is passed over in silence", async () => {
  const point = Buffer.from('{"type":"Point","coordinates":[1,2]}');
  const { layers, warnings } = await readAny(
    zipSync({ "a.json": point, "b.ndjson": point, "c.geojson": point, "d.kml": DBF }),
    "a.zip",
  );
  expect([layers.map(({ name }) => name), warnings]).toEqual([["a", "b", "c"], ["files-ignored"]]);
  expect(
    (await refusalOf(readAny(zipSync({ "a.json": point.subarray(0, -2), "c.geojson": point }), "a.zip"))).message,
  ).toContain("a.json is cut short");
});

describe("bad input", () => {
  test.each([
    [
      "a .cpg that is untrue",
      { shp: SHP, dbf: dbf([["name", "C", 10]], [[Buffer.from("café", "latin1")]]), cpg: "UTF-8" },
      "things.dbf, record 1: some bytes are not UTF-8, which the file declares",
    ],
    ["a cut .shp", { shp: SHP.subarray(0, -9), dbf: DBF }, "things.shp is cut short"],
    ["a cut .dbf", { shp: SHP, dbf: DBF.subarray(0, -3) }, "things.dbf is cut short: it has 0 of its 1 records"],
    ["the .dbf of another", { shp: shp([null, null]), dbf: DBF }, "has 2 shapes, but"],
    ["an unknown .cpg", { shp: SHP, dbf: DBF, cpg: "klingon" }, 'unknown encoding "klingon"'],
    ["the .dbf named instead", { dbf: DBF, shp: SHP }, "is only a part of a shapefile"],
  ])("%s", (_name, parts, message) => {
    expect(errorOf(() => readPath(writeShapefile(parts)))).toMatchObject({
      message: expect.stringContaining(message),
      hint: expect.any(String),
    });
  });

  test("a zip that is cut, holds nothing, or claims to be vast", async () => {
    const zip = Buffer.from(zipSync({ "a.shp": SHP, "a.dbf": DBF }));
    expect((await refusalOf(readAny(zip.subarray(0, -30), "a.zip"))).message).toContain("cannot be unpacked");
    expect((await refusalOf(readAny(zipSync({ "notes.txt": DBF }), "a.zip"))).hint).toContain("notes.txt");
    const vast = Buffer.from(zipSync({ "a.shp": SHP }));
    vast.writeUInt32LE(4e9, vast.indexOf("PK\x01\x02") + 24);
    expect((await refusalOf(readAny(vast, "a.zip"))).code).toBe("limit-exceeded");
  });
});
