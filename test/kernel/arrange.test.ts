import { describe, expect, test } from "vitest";
import { build, expectClearance, expectSound, range } from "../support/complex.js";
import { canonical, fromShape, fromWkt } from "../support/jsts.js";

const box = (a, b, c, d) => `(${a} ${b}, ${c} ${b}, ${c} ${d}, ${a} ${d}, ${a} ${b})`;
const SQUARE = `POLYGON(${box(0, 0, 10, 10)})`;
const HOLED = `POLYGON(${box(0, 0, 10, 10)}, ${box(2, 2, 8, 8)})`;
const FINE = { resolution: 1e-6 };

test.each([
  ["nothing", [], [0, 0, 0]],
  ["one point twice", ["POINT(1 1)", "MULTIPOINT((1 1), (1 1))"], [1, 0, 0]],
  ["two crossing lines", ["LINESTRING(0 0, 2 2)", "LINESTRING(0 2, 2 0)"], [5, 4, 0]],
  ["lines that overlap in part", ["LINESTRING(0 0, 6 0)", "LINESTRING(9 0, 3 0)"], [4, 3, 0]],
  ["a line that turns back", ["LINESTRING(0 0, 6 0, 3 0)"], [3, 2, 0]],
  ["a closed line", ["LINESTRING(0 0, 6 0, 3 3, 0 0)"], [1, 1, 1]],
  ["a point on a line", ["LINESTRING(0 0, 6 0)", "POINT(2 0)"], [3, 2, 0]],
  [
    "one square, started elsewhere and wound the other way",
    [SQUARE, "POLYGON((10 10, 10 0, 0 0, 0 10, 10 10))"],
    [1, 1, 1],
  ],
  ["two neighbours", [SQUARE, `POLYGON(${box(10, 0, 20, 10)})`], [2, 3, 2]],
  ["two overlapping squares", [SQUARE, `POLYGON(${box(5, 5, 15, 15)})`], [2, 4, 3]],
  ["an island in a hole", [HOLED, "POLYGON((4 4, 6 4, 5 6, 4 4))"], [3, 3, 3]],
  ["a hole that touches its shell", [`POLYGON(${box(0, 0, 10, 10)}, (0 5, 5 3, 5 7, 0 5))`], [1, 2, 2]],
  ["a dangle in a face", [SQUARE, "LINESTRING(0 5, 5 5)"], [2, 2, 1]],
  ["a bridge to a hole", [HOLED, "LINESTRING(0 5, 2 5)"], [2, 3, 2]],
  ["a spike, which is dropped", ["POLYGON((0 0, 10 0, 20 0, 10 0, 10 10, 0 0))"], [1, 1, 1]],
  ["parts of one feature that share a side", [`MULTIPOLYGON((${box(0, 0, 5, 5)}), (${box(5, 0, 10, 5)}))`], [1, 1, 1]],
  ["a collection", [`GEOMETRYCOLLECTION(${SQUARE}, LINESTRING(5 5, 15 5), POINT(2 2))`], [4, 3, 1]],
  ["twelve nested squares", range(12).map((i) => `POLYGON(${box(i, i, 30 - i, 30 - i)})`), [12, 12, 12]],
])("%s", (_name, inputs, [nodes, edges, faces]) => {
  const built = build(inputs, FINE);
  expect(built.counts).toEqual({ nodes, edges, faces });
  expectSound(built);
});

describe("an invalid polygon", () => {
  test.each([
    [
      "keeps both lobes of a bow-tie",
      "POLYGON((0 0, 4 4, 4 0, 0 4, 0 0))",
      "MULTIPOLYGON(((0 0, 2 2, 0 4, 0 0)), ((2 2, 4 4, 4 0, 2 2)))",
    ],
    [
      "keeps a hole outside its shell as an area",
      `POLYGON(${box(0, 0, 2, 2)}, ${box(5, 5, 6, 6)})`,
      `MULTIPOLYGON((${box(0, 0, 2, 2)}), (${box(5, 5, 6, 6)}))`,
    ],
    ["has its shell and hole put in order", `POLYGON(${box(2, 2, 8, 8)}, ${box(0, 0, 10, 10)})`, HOLED],
    [
      "keeps a hole that is given twice",
      `POLYGON(${box(0, 0, 10, 10)}, ${box(2, 2, 8, 8)}, ${box(2, 2, 8, 8)})`,
      HOLED,
    ],
    [
      "has nested parts united",
      `MULTIPOLYGON((${box(0, 0, 10, 10)}), (${box(2, 2, 8, 8)}))`,
      `MULTIPOLYGON((${box(0, 0, 10, 10)}))`,
    ],
    [
      "has a loop in its shell made a hole",
      "POLYGON((0 0, 10 0, 10 10, 0 10, 0 0, 2 5, 5 2, 0 0))",
      `POLYGON(${box(0, 0, 10, 10)}, (0 0, 2 5, 5 2, 0 0))`,
    ],
  ])("%s", (_name, input, expected) => {
    const { features, invalid } = build([input], FINE);
    expect(invalid.size).toBe(1);
    expect(canonical(fromShape(features[0]))).toBe(canonical(fromWkt(expected)));
  });
});

describe("rounding", () => {
  test("returns survey coordinates digit for digit", () => {
    const line = [500000.123, 5000000.456, 612345.678901, 5432109.876543];
    expect(build([{ type: "LineString", points: [], lines: [line], polygons: [] }], FINE).edges).toEqual([line]);
  });

  test("puts a crossing in the cell that holds it, a cell owning its lower and left sides", () => {
    // The lines cross at (4.5, 4.5) and at (-4.5, -4.5).
    expect(build(["LINESTRING(0 0, 9 9)", "LINESTRING(0 9, 9 0)"]).nodes).toContainEqual([5, 5]);
    expect(build(["LINESTRING(0 0, -9 -9)", "LINESTRING(0 -9, -9 0)"]).nodes).toContainEqual([-4, -4]);
  });

  test("keeps a T-junction whose two sides would round apart", () => {
    expect(build(["LINESTRING(0 0.45, 20 0.45)", "LINESTRING(10 0.55, 10 9)"]).counts).toEqual({
      nodes: 4,
      edges: 3,
      faces: 0,
    });
  });

  test("joins two ends that differ by noise across a cell's border", () => {
    expect(build(["LINESTRING(0 0, 9.499 0)", "LINESTRING(9.501 0, 20 0)"]).counts).toEqual({
      nodes: 3,
      edges: 2,
      faces: 0,
    });
  });

  test("thins a line with many vertices to the cell, and neither shrinks nor folds it", () => {
    const { edges } = build([{ type: "LineString", coordinates: range(81).map((i) => [i / 8, 0]) }]);
    expect(edges).toEqual([range(11).flatMap((x) => [x, 0])]);
  });

  test("works at the ends of the range", () => {
    const far = 2 ** 47;
    const built = build([
      `LINESTRING(${-far} ${-far}, ${far} ${far - 1})`,
      `LINESTRING(${-far} ${far}, ${far} ${-far})`,
      "POINT(1000 999)",
    ]);
    // The first line passes (1000, 999.5 - 1000 / 2^48), in the point's cell. The lines cross just off (0.25, -0.25).
    expect(built.counts).toEqual({ nodes: 6, edges: 5, faces: 0 });
    expect(built.nodes).toContainEqual([0, 0]);
    expectClearance(built);
  });
});

describe("a tolerance", () => {
  const loose = { ...FINE, tolerance: 0.1 };
  const cases = [
    ["closes a gap between neighbours", [SQUARE, `POLYGON(${box(10.05, 0, 20, 10)})`], [2, 3, 2]],
    ["closes an overlap", [SQUARE, `POLYGON(${box(9.95, 2, 20, 8)})`], [2, 3, 2]],
    [
      "joins sides that have different vertices",
      ["POLYGON((0 0, 10 0, 10.03 3, 9.98 6, 10 10, 0 0))", "POLYGON((10 0, 20 0, 10 10, 10.04 8, 9.96 4, 10 0))"],
      [2, 3, 2],
    ],
    ["joins an undershoot", ["LINESTRING(0 0, 10 0)", "LINESTRING(5 0.08, 5 5)"], [4, 3, 0]],
    ["trims an overshoot", ["LINESTRING(0 0, 10 0)", "LINESTRING(5 -0.08, 5 5)"], [4, 3, 0]],
    ["puts a point on a line", ["LINESTRING(0 0, 10 0)", "POINT(5 0.1)"], [3, 2, 0]],
    ["leaves what is a cell further away", ["LINESTRING(0 0, 10 0)", "POINT(5 0.100001)"], [3, 1, 0]],
  ];

  test.each(cases)("%s, in either order", (_name, inputs, [nodes, edges, faces]) => {
    for (const order of [inputs, inputs.toReversed()]) {
      const built = build(order, loose);
      expect(built.counts).toEqual({ nodes, edges, faces });
      expectSound(built);
    }
  });

  test("moves the later feature, not the earlier", () => {
    const { features } = build([SQUARE, `POLYGON(${box(10.05, 0.05, 20, 9)})`], loose);
    expect(fromShape(features[0]).equalsTopo(fromWkt(SQUARE))).toBe(true);
    expect(canonical(fromShape(features[1]))).toBe(canonical(fromWkt("POLYGON((10 0, 20 0.05, 20 9, 10 9, 10 0))")));
  });

  test("does not pull a line along a dense one that it crosses", () => {
    const dense = { type: "LineString", coordinates: range(101).map((i) => [i / 50, 0]) };
    expect(build([dense, "LINESTRING(0.5 -5, 1.5 5)"], loose).counts).toEqual({ nodes: 5, edges: 4, faces: 0 });
  });

  test("does not snap a feature to itself", () => {
    expect(build([`POLYGON(${box(0, 0, 0.05, 0.05)})`], loose).counts).toEqual({ nodes: 1, edges: 1, faces: 1 });
  });
});
