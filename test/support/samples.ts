import { scratchFile } from "./database.js";

/** A value of each type, as JSON text. The second feature has none. */
export const VALUES = {
  big: "9007199254740993",
  real: "0.1",
  exact: "0.12345678901234567890123",
  flag: "true",
  zeros: '"007"',
  script: '"東京 Кыив, \\"قلم\\" 🌍\\nline"',
  formula: '"=1+1"',
  nested: '{"b":[1,null],"a":"x"}',
};

const SHAPES = [
  '{"type":"Polygon","coordinates":[[[500000,5000000],[500010.123456,5000000],[500010,5000010],[500000,5000000]],[[500005,5000001],[500008,5000004],[500008,5000001],[500005,5000001]]]}',
  '{"type":"MultiPolygon","coordinates":[[[[500020,5000000],[500021,5000000],[500021,5000001],[500020,5000000]]],[[[500030,5000000],[500031,5000000],[500031,5000001],[500030,5000000]]]]}',
  "null",
];

/** Three areas in EPSG:32633, with the keys "a", "b" and "c". */
export function typedFile() {
  const features = SHAPES.map((geometry, i) => {
    const members = Object.entries(VALUES).map(([name, json]) => `"${name}":${i === 1 ? "null" : json}`);
    return `{"type":"Feature","id":"${"abc"[i]}","properties":{${members.join()}},"geometry":${geometry}}`;
  });
  const crs = '{"type":"name","properties":{"name":"EPSG:32633"}}';
  return scratchFile("typed.geojson", `{"type":"FeatureCollection","crs":${crs},"features":[${features.join()}]}`);
}

/** One geometry of each type. */
export const EVERY_TYPE = [
  "POINT(1 1)",
  "MULTIPOINT((20 20), (21 21))",
  "LINESTRING(-5 2, 15 2)",
  "MULTILINESTRING((30 0, 31 1, 32 0), (30 5, 32 5))",
  "POLYGON((0 0, 10 0, 10 10, 0 10, 0 0), (4 4, 4 6, 6 6, 6 4, 4 4))",
  "MULTIPOLYGON(((10 0, 14 0, 14 10, 10 10, 10 0)), ((40 0, 41 0, 41 1, 40 0)))",
  "GEOMETRYCOLLECTION(POLYGON((50 0, 51 0, 51 1, 50 0)), LINESTRING(52 0, 53 1), POINT(54 0))",
];
