import { beforeAll, describe, expect, test } from "vitest";
import { LENGTH_UNITS, readBearing, readSize } from "../../src/geometry/survey/notation.js";
import { useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { cornersOf, legsOf, traverse, trueAreas } from "./support.js";

const db = useStore();

const DMS = 45 + 30 / 60 + 15 / 3600;

test.each([
  [`N 45°30'15" E`, DMS],
  ["s45-30-15e", 180 - DMS],
  ["S 45 30 15 W", 180 + DMS],
  ["N 45º 30’ 15” W", 360 - DMS],
  ["North 45 degrees 30 minutes 15 seconds East", DMS],
  ["N45d30m15sE", DMS],
  ["45°30′15.5″", DMS + 0.5 / 3600],
  ["123°30.5'", 123 + 30.5 / 60],
  ["123,5", 123.5],
  ["50.25g", 45.225],
  ["S 50 gon W", 225],
  ["due west", 270],
  [360, 360],
  ...["N 91 E", "45°60'", `45°15"`, "45.5°30'", "E 45 N", "N 45", "401g", "", -1, 361].map((bad) => [bad, undefined]),
])("the bearing %s is %s", (given, degrees) => {
  expect(readBearing(given)).toEqual(degrees === undefined ? undefined : expect.closeTo(degrees, 10));
});

test.each([
  ["100 ft", 30.48],
  ["3937usft", 1200],
  ["2 chain", 40.2336],
  ["12,5", 25],
  ...["1,234", "0", "5 constructor", "-3", "ft"].map((bad) => [bad, undefined]),
])("the length %s is %s metres, where 2 is usual", (given, metres) => {
  expect(readSize(given, LENGTH_UNITS, 2)).toEqual(metres === undefined ? undefined : expect.closeTo(metres, 9));
});

const near = (position, digits) => position.map((value) => expect.closeTo(value, digits));

const square = (side) => legsOf([0, side], [90, side], [180, side], [270, side]);

describe("in the plane", () => {
  let plane = null;
  beforeAll(async () => {
    plane = await newEditor(db);
  });

  // The figures are those of Jerry Mahun's Open Access Surveying Library, "Traverse Computations", chapters E and I.
  const LOOP = legsOf(
    [`S 68°05'35" W`, 472.68],
    [`N 19°46'00" W`, 216.13],
    [`N 45°55'20" E`, 276.52],
    [`S 54°59'15" E`, 382.24],
  );

  test("a textbook's loop has its misclosure, and its adjusted departures and latitudes", async () => {
    const { misclosures } = await plane.edit(insert("loop", traverse([2000, 500], LOOP, { close: true })));
    const [length, east, north] = near([1347.57, 0.075, 0.083], 2.7);
    expect(misclosures).toMatchObject([{ operation: 1, length, east, north }]);
    expect(misclosures[0].ratio / (1347.57 / Math.hypot(0.075, 0.083))).toBeCloseTo(1, 1.7);
    const corners = await cornersOf(plane, "loop");
    let [x, y] = [2000, 500];
    for (const [departure, latitude] of [
      [-438.574, -176.386],
      [-73.105, 203.382],
      [198.635, 192.34],
      [313.044, -219.336],
    ]) {
      [x, y] = [x + departure, y + latitude];
      expect(corners).toContainEqual(near([x, y], 2.5));
    }
    expect((await plane.features()).get("things/loop").geometry.type).toBe("Polygon");
  });

  test("its link traverse ends on the given point", async () => {
    const legs = legsOf([`S 56°23'38" E`, 398.75], [`S 75°17'42" W`, 422.89], [`N 43°05'47" E`, 604.49]);
    const { misclosures } = await plane.edit(
      insert("link", traverse([1391.67, 2600.48], legs, { close: [1727.81, 2713.78] })),
    );
    expect([misclosures[0].east, misclosures[0].north]).toEqual(near([-0.07, 0.055], 2.7));
    const share = 398.75 / 1426.13;
    const corners = await cornersOf(plane, "link");
    expect(corners).toContainEqual(near([1723.774 + 0.07 * share, 2379.78 - 0.055 * share], 2.7));
    expect(corners.at(-1)).toEqual([1727.81, 2713.78]);
  });

  test("the limit is 1:5,000, or the one that is given", async () => {
    const legs = legsOf([0, 100], [90, 100], [180, 100], [270, 100.1]);
    const loose = (more) => insert("loose", traverse([0, -500], legs, { close: true, ...more }));
    expect(await plane.refusal(loose({}))).toMatchObject({
      code: "misclosure",
      message: expect.stringContaining("by 0.1 units in 400 units, which is 1:4,001 and worse than 1:5,000"),
      location: [-0.1, -500],
    });
    expect((await plane.edit(loose({ limit: 4000 }))).misclosures[0].ratio).toBe(4001);
  });

  test.each([
    ["length", { bearing: 90, radius: 10, length: 10 * Math.PI, turn: "right" }, 400 + 50 * Math.PI],
    ["chord", { bearing: 90, radius: 20, chord: 20, turn: "left" }, 400 - 200 * (Math.PI / 3 - Math.sqrt(3) / 2)],
    ["tangent", { tangent: 60, radius: 20, chord: 20, turn: "right" }, 400 + 200 * (Math.PI / 3 - Math.sqrt(3) / 2)],
    ["the leg before", { radius: 10, chord: 20, turn: "right" }, 400 + 50 * Math.PI],
  ])("an arc by %s stays a true arc", async (key, arc, area) => {
    const start = [100 * key.length, -1000];
    const { misclosures } = await plane.edit(insert(key, traverse(start, square(20).with(1, arc), { close: true })));
    expect(misclosures[0]).toMatchObject({ misclosure: 0, ratio: null });
    expect((await trueAreas(plane))[key]).toBeCloseTo(area, 4);
    const [{ wkt }] = await plane.rows("SELECT ST_AsText(geom) wkt FROM %s.feature_curve WHERE key = $1", [key]);
    expect(wkt.match(/CIRCULARSTRING\(([^,]+,){2}[^,]+\)/g)).toHaveLength(1);
  });

  test("it serves as a ring, a hole, the line of a split and an edge", async () => {
    const rings = [traverse([0, 0], square(100)), traverse([10, 10], square(10), { close: true })];
    const hole = [
      [50, 50],
      [51, 50],
      [51, 51],
      [50, 50],
    ];
    const { misclosures } = await plane.edit(
      insert("rings", { type: "MultiPolygon", coordinates: [[...rings, hole]] }),
      {
        op: "split",
        feature: "things/rings",
        line: traverse([80, 0], legsOf(["N", 99.995])),
        parts: [{ at: [90, 1], key: "strip" }],
      },
      { op: "addEdge", geometry: traverse([200, 0], square(5), { close: true }) },
    );
    expect(misclosures.map(({ operation }) => operation)).toEqual([1, 1, 3]);
    expect(await plane.areas()).toMatchObject({ rings: 7899.5, strip: 2000 });
    expect(await plane.edge(205, 2)).toBeDefined();
  });

  test.each([
    [[{ bearing: "N 95 E", distance: 1 }], {}, "invalid-traverse", 'leg 1 has the bearing "N 95 E"'],
    [[{ bearing: 0, distance: 1 }, { bearing: 0 }], {}, "invalid-traverse", "leg 2 has no distance"],
    [[{ bearing: 0, radius: 1, chord: 3, turn: "left" }], {}, "invalid-traverse", "longer than twice its radius"],
    [[{ bearing: 0, radius: 1, length: 7, turn: "left" }], {}, "invalid-traverse", "whole circle"],
    [[{ bearing: 0, radius: 9, length: 3 }], {}, "invalid-traverse", "left or right"],
    [[{ radius: 9, length: 3, turn: "left" }], {}, "invalid-traverse", "no leg before it"],
    [[{ bearing: 0, distanse: 1 }], {}, "invalid-changeset", 'leg 1 has the unknown field "distanse"'],
    [square(1), { unit: "feet" }, "invalid-changeset", 'a wrong "unit"'],
    [[], {}, "invalid-changeset", 'a wrong "legs"'],
  ])("%j with %j is refused", async (legs, more, code, words) => {
    const refusal = await plane.refusal(insert("bad", traverse([0, 0], legs, more)));
    expect(refusal).toMatchObject({ code, message: expect.stringContaining(words) });
  });
});

test("lengths go from their unit to the dataset's, by the scale factor", async () => {
  const feet = await newEditor(db, [], { srid: 2263, profile: "L1.2D.2d" });
  const legs = legsOf([90, 1200], [0, "100 usft"]);
  await feet.edit(
    insert("metres", traverse([1e6, 2e5], legs, { unit: "m", scale: 0.9996 })),
    insert("own", traverse([1e6, 2e5], legs)),
  );
  expect((await cornersOf(feet, "metres"))[2]).toEqual(near([1e6 + 3937 * 0.9996, 2e5 + 99.96], 5));
  expect((await cornersOf(feet, "own"))[2]).toEqual(near([1e6 + 1200, 2e5 + 100], 5));
});

test("in degrees, legs are geodesics from true north, and arcs are circles on the ground", async () => {
  const earth = await newEditor(db, [insert("other", box(0, 0, 1, 1))], { srid: 4326 });
  const arched = square(200).with(1, { radius: 100, chord: 200, turn: "right" });
  const { misclosures } = await earth.edit(
    insert("far", traverse([15, 60], legsOf([80, "50 km"]))),
    insert("plot", traverse([179.999, 1], arched, { close: true })),
  );
  const [{ x, y, length }] = await earth.rows(
    `SELECT ST_X(p) x, ST_Y(p) y, length FROM %s.feature_curve,
     geometry(ST_Project(ST_Point(15, 60, 4326)::geography, 50000, radians(80))) p WHERE key = 'far'`,
  );
  expect((await cornersOf(earth, "far")).at(-1)).toEqual(near([x, y], 9));
  expect(length).toBeCloseTo(50_000, 3);
  expect(misclosures[0].misclosure).toBeLessThan(0.001);
  expect((await trueAreas(earth)).plot).toBeCloseTo(40_000 + 5000 * Math.PI, 0);
});
