import fc from "fast-check";
import { expect, test } from "vitest";
import { ShapeList } from "../../src/geometry/shape-list.js";
import { findInvalidity } from "../../src/kernel/planar/validity.js";
import { fromGeoJson, toShape } from "../support/jsts.js";
import { geometries, runs } from "../support/random.js";

const judge = (geometry) => findInvalidity(new ShapeList([toShape(geometry)]), 0);
const SHELL = "(0 0, 10 0, 10 10, 0 10, 0 0)";

test.each([
  ["POLYGON((0 0, 4 4, 4 0, 0 4, 0 0))", "its boundary crosses itself", [2, 2]],
  ["POLYGON((0 0, 2 2, 4 4, 4 0, 2 2, 0 4, 0 0))", "its boundary crosses itself", [2, 2]],
  ["POLYGON((0 0, 4 0, 8 0, 4 0, 4 4, 0 0))", "its boundary runs along itself", [4, 0]],
  ["POLYGON((0 0, 10 0, 10 10, 0 10, 0 0, 2 5, 5 2, 0 0))", "a ring touches itself", [0, 0]],
  ["POLYGON((1 1, 2 2, 2 2, 1 1))", "a ring has fewer than three corners", [1, 1]],
  [`POLYGON(${SHELL}, (20 20, 21 20, 21 21, 20 20))`, "a hole lies outside its shell", [20, 20]],
  [`POLYGON(${SHELL}, (1 1, 9 1, 9 9, 1 1), (7 2, 8 2, 8 3, 7 2))`, "a hole lies inside another hole", [7, 2]],
  [`POLYGON(${SHELL}, (0 5, 5 3, 10 5, 0 5))`, "its holes cut it in two", expect.any(Array)],
  [`MULTIPOLYGON((${SHELL}), ((1 1, 9 1, 9 9, 1 1)))`, "one part lies inside another", [1, 1]],
])("%s", (wkt, reason, location) => {
  expect(judge(wkt)).toEqual({ reason, location });
});

test("the polygons of a collection may overlap", () => {
  expect(judge(`GEOMETRYCOLLECTION(POLYGON(${SHELL}), POLYGON(${SHELL}))`)).toBeUndefined();
});

test("the verdict is that of JSTS", () => {
  const { polygon, multiPolygon, position } = geometries({ size: 5 });
  const triangle = fc.tuple(position, position, position).map((corners) => [...corners, corners[0]]);
  const shell = [
    [0, 0],
    [5, 0],
    [5, 5],
    [0, 5],
    [0, 0],
  ];
  const holed = fc.array(triangle, { minLength: 1, maxLength: 3 }).map((holes) => [shell, ...holes]);
  const filled = fc
    .tuple(triangle, triangle)
    .map(([hole, island]) => ({ type: "MultiPolygon", coordinates: [[shell, hole], [island]] }));
  const all = fc.oneof(
    polygon,
    multiPolygon,
    filled,
    holed.map((coordinates) => ({ type: "Polygon", coordinates })),
  );
  fc.assert(
    fc.property(all, (geometry) => {
      expect(judge(geometry) === undefined).toBe(fromGeoJson(geometry).isValid());
    }),
    runs(8000),
  );
});

test("the verdict on rings that nest and touch is that of JSTS", () => {
  const place = fc.noBias(fc.integer({ min: 0, max: 4 }));
  const ring = fc
    .tuple(place, place, fc.constantFrom(1, 1, 2, 4, 7, 9), fc.boolean(), fc.boolean())
    .map(([x, y, size, isDiamond, isReversed]) => {
      const corners = isDiamond ? [0, -1, 1, 0, 0, 1, -1, 0, 0, -1] : [-1, -1, 1, -1, 1, 1, -1, 1, -1, -1];
      const path = [0, 2, 4, 6, 8].map((i) => [x + size * corners[i], y + size * corners[i + 1]]);
      return isReversed ? path.reverse() : path;
    });
  const polygons = fc.array(fc.array(ring, { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(polygons, (coordinates) => {
      const geometry = { type: "MultiPolygon", coordinates };
      expect(judge(geometry) === undefined).toBe(fromGeoJson(geometry).isValid());
    }),
    runs(6000),
  );
});
