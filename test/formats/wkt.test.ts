import fc from "fast-check";
import { expect, test } from "vitest";
import { readWkt, WktError } from "../../src/geometry/wkt.js";
import { fromGeoJson, toShape } from "../support/jsts.js";
import { geometries, runs } from "../support/random.js";

test("what JSTS writes reads as the same shape", () => {
  fc.assert(
    fc.property(geometries({ steps: 8 }).any, (geometry) => {
      expect(readWkt(String(fromGeoJson(geometry))).shape).toEqual(toShape(geometry));
    }),
    runs(500),
  );
});

test.each([
  [
    "multipoint (1 2,3 4)",
    {
      shape: {
        points: [
          [1, 2],
          [3, 4],
        ],
      },
    },
  ],
  [" SRID=4326; Point Z(-.5 +1e2 7)\n", { shape: { points: [Object.assign([-0.5, 100], { z: [7] })] }, srid: 4326 }],
  ["MULTIPOLYGON EMPTY", { shape: { type: "MultiPolygon", polygons: [] } }],
])("%s", (text, expected) => {
  expect(readWkt(text)).toMatchObject(expected);
});

test.each([
  "",
  "POINT",
  "POINT(1 2, 3 4)",
  "POINT(1 2) x",
  "CIRCLE(1 2)",
  "LINESTRING(1,5 2,5)",
  "GEOMETRYCOLLECTION(".repeat(10_000),
])("%.30s is refused", (text) => {
  expect(() => readWkt(text)).toThrow(WktError);
});
