import { beforeAll, expect, test } from "vitest";
import { useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { legsOf, traverse, trueAreas } from "./support.js";

const db = useStore();
let plane = null;
beforeAll(async () => {
  plane = await newEditor(db, [], { tolerance: 0.05 });
});

const cutOff = (area, line, more = {}) => ({ op: "split", feature: "things/a", area, line, ...more });

/** Splits the feature, and takes both changesets back. The piece at `at` gets the key "b". */
async function cutting(editor, geometry, at, operation, look = async () => undefined) {
  const road = insert("r", "LINESTRING(-10 3, 300 37)", { layer: "roads" });
  const made = await editor.edit(insert("a", geometry), ...(editor === plane ? [road] : []));
  const result = await editor.edit({ ...operation, parts: [{ at, key: "b" }] });
  const found = { result, areas: await trueAreas(editor), seen: await look() };
  for (const { changeset } of [result, made]) await editor.dataset.undo(changeset);
  return found;
}

const SLANTED = "POLYGON((0 0, 90 10, 80 70, 10 50, 0 0))";
const U = "POLYGON((0 0, 30 0, 30 30, 20 30, 20 10, 10 10, 10 30, 0 30, 0 0))";
const DISC = "CURVEPOLYGON(CIRCULARSTRING(0 0, 400 0, 0 0))";
const HOLED = "POLYGON((0 0, 40 0, 40 40, 0 40, 0 0), (5 5, 15 5, 15 15, 5 15, 5 5))";
const APART = "MULTIPOLYGON(((0 0, 10 0, 10 10, 0 10, 0 0)), ((20 0, 50 0, 50 10, 20 10, 20 0)))";

test.each([
  ["beside a side", box(0, 0, 30, 20), [1, 1], cutOff(150, "LINESTRING(0 20, 0 0)"), 150, 450],
  ["at the far end", box(0, 0, 30, 20), [29, 1], cutOff(150, "LINESTRING(0 0, 0 20)", { side: "right" }), 150, 450],
  ["along a bearing", SLANTED, [1, 1], cutOff("0.1 ha", traverse([0, 0], legsOf(["N 20 W", 1]))), 1000, 3400],
  ["within the tolerance of a corner", box(0, 0, 30, 20), [0.01, 1], cutOff(0.6, "LINESTRING(0 0, 0 1)"), 0.6, 599.4],
  ["of two arms", U, [5, 29], cutOff(100, "LINESTRING(0 30, 30 30)"), 100, 600],
  ["through a hole", HOLED, [1, 1], cutOff(350, "LINESTRING(0 0, 1 0)"), 350, 1150],
  ["with a whole part", APART, [1, 1], cutOff(150, "LINESTRING(0 0, 0 1)"), 150, 250],
  ["that is just one part", APART, [1, 1], cutOff(100, "LINESTRING(0 0, 0 1)"), 100, 300],
  ["of a circle", DISC, [1, 0], cutOff(40_000, "LINESTRING(0 0, 1 3)"), 40_000, 40_000 * (Math.PI - 1)],
])("an area %s", async (_name, geometry, at, operation, b, a) => {
  const { areas, result } = await cutting(plane, geometry, at, operation);
  const near = (area) => expect.closeTo(area, 3);
  expect(areas).toEqual({ a: near(a), b: near(b) });
  expect(result.areas).toEqual([
    { feature: "things/a", before: near(a + b), after: near(a) },
    { feature: "things/b", before: null, after: near(b) },
  ]);
});

test("the cut is parallel to the line", async () => {
  const azimuth = () =>
    plane.rows(`SELECT mod(degrees(ST_Azimuth(ST_StartPoint(cut), ST_EndPoint(cut)))::numeric, 180)::float8 AS degrees
      FROM %s.feature a, %s.feature b, ST_LineMerge(ST_Intersection(a.geom, b.geom)) cut WHERE a.key = 'a' AND b.key = 'b'`);
  const { seen } = await cutting(plane, SLANTED, [1, 1], cutOff(1234.56, "LINESTRING(0 0, 10 50)"), azimuth);
  expect(seen[0].degrees).toBeCloseTo((Math.atan2(10, 50) * 180) / Math.PI, 5);
});

const SURVEYED = traverse([15, 60], legsOf([10, 900], [100, 700], [190, 900], [280, 700]), {
  close: true,
  limit: 1000,
});

test.each([
  ["a grid of millimetres", { resolution: 0.001 }, SLANTED, [1, 1], "LINESTRING(0 0, 10 50)", 1234.56],
  ["a free dataset", { profile: "L1.2D.2d" }, SLANTED, [1, 1], "LINESTRING(0 0, 10 50)", 1234.56],
  ["degrees", { srid: 4326 }, SURVEYED, [15.0005, 60.0001], traverse([15, 60], legsOf([10, 900])), 123_456.78],
])("it is exact in %s", async (_name, options, geometry, at, line, area) => {
  const { areas } = await cutting(await newEditor(db, [], options), geometry, at, cutOff(area, line));
  expect(Math.abs(areas.b - area)).toBeLessThan(0.01);
});

test("what cannot be cut off is refused", async () => {
  const coarse = await newEditor(db, [insert("a", box(0, 0, 30, 20)), insert("l", "LINESTRING(40 0, 50 0)")], {
    resolution: 1,
  });
  const side = "LINESTRING(0 0, 0 20)";
  for (const [operation, words] of [
    [cutOff(600, side), "has 600 square units, so 600 square units cannot be cut off"],
    [cutOff(105.3, side), "misses the area by"],
    [cutOff(1e-9, side), "a piece without width"],
    [cutOff("5 acres", side), '"5 acres" is no area'],
    [cutOff(100, "LINESTRING(0 0, 19 10, 0 20)"), "not straight"],
    [cutOff(1, side, { feature: "things/l" }), "things/l has no area"],
    [cutOff(undefined, side, { side: "left" }), '"side" is for a split by "area"'],
  ])
    expect((await coarse.refusal(operation)).message).toContain(words);
});
