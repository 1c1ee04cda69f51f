import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { runs } from "../support/random.js";
import { errorOf, readAny, readContent } from "../support/read.js";

const FEATURE = {
  type: "Feature",
  id: 7,
  properties: { name: "Côte" },
  geometry: {
    type: "LineString",
    coordinates: [
      [1.5, -2],
      [3, 4],
    ],
  },
};
const COLLECTION = { type: "FeatureCollection", features: [FEATURE, { ...FEATURE, id: 8 }] };
const CLEAN = JSON.stringify(COLLECTION);
const EXPECTED = ["7", "8"].map((id) => ({ id, properties: '{"name":"Côte"}', geometry: FEATURE.geometry }));
const backwards = (_key, value) =>
  value?.constructor === Object ? Object.fromEntries(Object.entries(value).reverse()) : value;
const point = (coordinates) => `{"type":"Point","coordinates":${coordinates}}`;

test.each([
  ["clean", CLEAN],
  ["with a BOM", `\ufeff${CLEAN}`],
  ["indented, with CRLF", JSON.stringify(COLLECTION, null, "\t").replaceAll("\n", "\r\n")],
  ["with its members in reverse", JSON.stringify(COLLECTION, backwards)],
  ["with escapes", CLEAN.replaceAll("ô", "\\u00f4")],
  ["in UTF-16LE", iconv.encode(CLEAN, "utf-16le", { addBOM: true })],
  ["in UTF-16BE", iconv.encode(CLEAN, "utf-16be", { addBOM: true })],
  ["in Windows-1252", iconv.encode(CLEAN, "windows-1252")],
  ["with types in lower case", CLEAN.replace(/Feature\w*|LineString/g, (type) => type.toLowerCase())],
  ["with numbers in quotes", CLEAN.replaceAll("1.5", '"1.5"')],
  ["as an array", JSON.stringify(COLLECTION.features)],
  ["as one feature a line", COLLECTION.features.map((feature) => JSON.stringify(feature)).join("\n")],
  ["as a text sequence", COLLECTION.features.map((feature) => `\x1e${JSON.stringify(feature)}\n`).join("")],
  ["with foreign members", CLEAN.replace("{", '{"bbox":[0,0,1,1],"meta":{"features":1},')],
])("a file %s reads the same", (_name, content) => {
  expect(readContent(content).features).toEqual(EXPECTED);
});

test("values keep their digits and their order", () => {
  const properties =
    '{"z":1.0,"2020":9007199254740993,"a":{"y":[1e-7,null],"b":"007"},"long":0.1234567890123456789012}';
  expect(readContent(`{"type":"Feature","geometry":null,"properties":${properties}}`).features[0].properties).toBe(
    properties,
  );
});

test("coordinates are the doubles that JSON.parse gives", () => {
  const decimal = fc.tuple(fc.bigInt(-(10n ** 18n), 10n ** 18n), fc.nat(17)).map(([digits, places]) => {
    const text = String(digits < 0n ? -digits : digits).padStart(places + 1, "0");
    return `${digits < 0n ? "-" : ""}${text.slice(0, text.length - places)}${places ? `.${text.slice(-places)}` : ""}`;
  });
  const short = fc.tuple(fc.integer(), fc.nat(8)).map(([digits, places]) => (digits / 10 ** places).toFixed(places));
  const any = fc.oneof(decimal, short, fc.double({ noNaN: true, noDefaultInfinity: true }).map(String));
  fc.assert(
    fc.property(any, any, (x, y) => {
      expect(readContent(point(`[${x},${y}]`)).features[0].geometry.coordinates).toEqual(JSON.parse(`[${x},${y}]`));
    }),
    runs(3000),
  );
});

test("a file larger than the reader's window, with a string that is too, reads as JSON.parse has it", () => {
  const features = Array.from({ length: 9000 }, (_, i) => ({
    ...FEATURE,
    id: i,
    properties: { text: 'é"\\'.repeat(i === 4000 ? 600_000 : i % 50) },
  }));
  const read = readContent(JSON.stringify({ type: "FeatureCollection", features })).features;
  expect(read.map(({ properties }) => properties)).toEqual(
    features.map(({ properties }) => JSON.stringify(properties)),
  );
});

test("NaN in a property becomes null, with a warning", () => {
  const { features, warnings } = readContent(
    '{"type":"Feature","geometry":null,"properties":{"a":NaN,"b":[-Infinity]}}',
  );
  expect([features[0].properties, warnings]).toEqual(['{"a":null,"b":[null]}', ["value-dropped"]]);
});

test.each([
  ["urn:ogc:def:crs:EPSG::32633", 32633],
  ["urn:ogc:def:crs:EPSG:6.6:2154", 2154],
  ["EPSG:3857", 3857],
  ["urn:ogc:def:crs,crs:EPSG::25832,crs:EPSG::7837", 25832, 7837],
  ["EPSG:28992+5709", 28992, 5709],
  ["http://www.opengis.net/def/crs/EPSG/0/25832", 25832],
  ["http://spatialreference.org/ref/epsg/2232/proj4/", 2232],
  ["urn:ogc:def:crs:OGC:1.3:CRS84", 4326],
])("the crs %s", (name, code, vertical = undefined) => {
  const { layers } = readContent(JSON.stringify({ ...COLLECTION, crs: { type: "name", properties: { name } } }));
  expect(layers[0].crs).toEqual({ kind: "code", authority: "EPSG", code, vertical });
});

describe("bad input", () => {
  test.each([
    ["", "file-malformed", "is empty"],
    ['{"name":"a package"}', "file-malformed", "this is not GeoJSON"],
    ['{"features":[{"attributes":{"a":1},"geometry":{"rings":[[[0,0]]]}}]}', "file-malformed", "Esri JSON"],
    ['{"type":"Feature","geometry":null,"place":{"type":"Point"}}', "file-malformed", 'a member "place"'],
    ['{"type":"Feature","Geometry":{"type":"Point"}}', "file-malformed", 'a member "Geometry"'],
    ['{"type":"FeatureCollection"}', "file-malformed", 'has no "features"'],
    [
      '{"type":"FeatureCollection",\n"features":[\n{"type":"Feature"},\n]}',
      "file-malformed",
      "line 4, column 1: expected an object, but found ]}",
    ],
    [point('["1,5","2"]'), "file-malformed", "expected a number"],
    [point("[1]"), "file-malformed", "only one number"],
    [point("[[1,2]]"), "file-malformed", "not nested as those of a Point"],
    ['{"type":"Circle","coordinates":[1,2]}', "file-malformed", '"Circle" is not a geometry type'],
    [point("[".repeat(100_000)), "limit-exceeded", "nested more than 100 deep"],
  ])("%.40s", (content, code, message) => {
    expect(errorOf(() => readContent(content))).toMatchObject({
      code,
      message: expect.stringContaining(message),
      hint: expect.any(String),
    });
  });

  test("a page that was downloaded in its place", () =>
    expect(readAny("<html>Not found</html>", "a.geojson")).rejects.toMatchObject({
      code: "unknown-format",
      message: expect.stringContaining("<html>"),
    }));

  test("a file that is cut anywhere says so", () => {
    const bytes = Buffer.from(CLEAN.replace('"id":8', '"id":8,"x":[true,null,1e+5]'));
    for (let length = 1; length < bytes.length; length++) {
      expect(errorOf(() => readContent(bytes.subarray(0, length))).message).toContain("is cut short");
    }
  });
});
