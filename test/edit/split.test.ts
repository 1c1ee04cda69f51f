/** Split takes surveyed lines. */
import { describe, expect, test } from "vitest";
import { range } from "../support/complex.js";
import { useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { randomSource } from "../support/surveys.js";

const db = useStore();
const split = (line, feature = "things/a") => ({ op: "split", feature, line });
const lengthsIn = async ({ rows }) =>
  (await rows("SELECT ST_Length(geom) AS length FROM %s.feature ORDER BY 1")).map(({ length }) => length);

describe("an end that stops short", () => {
  test("40 cuts whose ends are on the boundary to the millimetre each give two parcels", async () => {
    const ring = [
      [1024.77, 42.34],
      [1050.558, 43.813],
      [1055.239, 61.837],
      [1022.787, 61.463],
      [1024.77, 42.34],
    ];
    const { dataset } = await newEditor(db, [insert("a", { type: "Polygon", coordinates: [ring] })]);
    const random = randomSource(1);
    const onSide = (i, t) => ring[i].map((from, axis) => Number((from + t * (ring[i + 1][axis] - from)).toFixed(3)));
    for (const i of range(40)) {
      const coordinates = [i % 2, 2 + (i % 2)].map((side) => onSide(side, 0.1 + 0.8 * random()));
      const operations = [split({ type: "LineString", coordinates })];
      expect((await dataset.edit({ operations }, { dryRun: true })).created).toHaveLength(1);
    }
  });

  test.each([
    [{}, "LINESTRING(2.005 0.005, 11.991 9.991)"],
    [{ profile: "L1.2D.2d" }, "LINESTRING(2.005 0.005, 11.991 9.991)"],
    [{ tolerance: 0.5 }, "LINESTRING(2.4 0.4, 11.7 9.7)"],
    [{ tolerance: 0.5 }, "LINESTRING(1.7 -0.3, 12.3 10.3)"],
  ])("goes on in its own direction, with %j", async (options, line) => {
    const { edit, wkt, normal } = await newEditor(db, [insert("a", box(0, 0, 20, 10))], options);
    await edit(split(line));
    expect(await wkt(1)).toBe(await normal("POLYGON((0 0, 2 0, 12 10, 0 10, 0 0))"));
  });

  test.each([
    [
      "8 mm east and west at 70° north",
      { srid: 4326 },
      box(5, 70, 5.001, 70.001),
      "LINESTRING(5.0000002 70.0005, 5.0009998 70.0005)",
    ],
    [
      "0.5 mm from an inside corner",
      {},
      "POLYGON((0 0, 60 0, 60 21, 30.0004 20.0003, 31 40, 0 40, 0 0))",
      "LINESTRING(0 20, 30 20)",
    ],
  ])("by %s divides", async (_name, options, geometry, line) => {
    const { edit } = await newEditor(db, [insert("a", geometry)], options);
    expect((await edit(split(line))).created).toEqual(["things/1"]);
  });

  test("reaches another line of the cut, a line, and a concave arc", async () => {
    const { edit } = await newEditor(db, [
      insert("a", box(0, 0, 20, 10)),
      insert("b", "LINESTRING(0 20, 20 20)"),
      insert("c", "CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(0 40, 10 50, 20 40), (20 40, 20 60, 0 60, 0 40)))"),
    ]);
    expect((await edit(split("MULTILINESTRING((8 -1, 8 11), (8.004 5, 21 5))"))).created).toHaveLength(2);
    expect((await edit(split("LINESTRING(5 15, 5 19.995)", "things/b"))).created).toHaveLength(1);
    expect((await edit(split("LINESTRING(16 61, 16 48.005)", "things/c"))).created).toHaveLength(1);
  });

  test.each([
    [{ srid: 32633 }, box(0, 0, 20, 10), "LINESTRING(5 -1, 5 9.65)", "0.35 m short of its boundary", [5, 9.65]],
    [{}, "LINESTRING(0 10, 20 10)", "LINESTRING(5 -1, 5 9.98)", "0.02 units short of it", [5, 9.98]],
    // A degree of latitude is 110,574 m long at the equator.
    [{ srid: 4326 }, box(0, 0, 1, 1), "LINESTRING(0.5 0.0001, 0.5 2)", "11.1 m short", [0.5, 0.0001]],
  ])("by more is refused, with how far and where (%#)", async (options, geometry, line, words, location) => {
    const { refusal } = await newEditor(db, [insert("a", geometry)], options);
    expect(await refusal(split(line))).toMatchObject({
      code: "cannot-split",
      message: expect.stringContaining(words),
      location,
    });
  });
});

test("of two equal halves the western one keeps the key, whatever crosses them", async () => {
  const { edit, rows } = await newEditor(db, [
    insert("a", "POLYGON((0 0, 40 30, 25 50, -15 20, 0 0))"),
    ...range(5).map((i) => insert(`p${i}`, `LINESTRING(${7.1 * i} -9, ${6.3 * i - 9} 60)`)),
  ]);
  await edit(split("LINESTRING(20 15, 5 35)"));
  expect(await rows("SELECT ST_XMin(geom) AS x FROM %s.feature WHERE key = 'a'")).toEqual([{ x: -15 }]);
});

describe.each([{}, { tolerance: 0.5 }, { profile: "L1.2D.2d" }])("parts that join are one run, with %j", (options) => {
  const ROAD = "MULTILINESTRING((0 0, 10 0), (10 0, 20 0), (20 0, 30 0))";
  test.each([
    ["in a part", ROAD, 15, [15, 15]],
    ["at a joint", ROAD, 10, [10, 20]],
    ["in any order and direction", "MULTILINESTRING((30 0, 20 0), (0 0, 10 0), (20 0, 10 0))", 12, [12, 18]],
    ["with a branch", "MULTILINESTRING((0 0, 30 0), (3 0, 3 4))", 6, [10, 24]],
    ["with a loose part, which the largest piece keeps", "MULTILINESTRING((0 0, 30 0), (0 9, 2 9))", 6, [6, 26]],
    ["round a closed line", "LINESTRING(0 0, 30 0, 30 4, 0 4, 0 0)", 10, [24, 44]],
  ])("%s", async (_name, geometry, x, lengths) => {
    const editor = await newEditor(db, [insert("a", geometry)], options);
    await editor.edit(split(`LINESTRING(${x} -5, ${x} 5)`));
    expect(await lengthsIn(editor)).toEqual(lengths);
  });
});

describe("in a free dataset, neighbours across a slanted side stay neighbours", () => {
  const [P, Q] = ["10.123456789 0.1", "13.7 9.987654321"];
  const SIDE = Math.hypot(13.7 - 10.123456789, 9.987654321 - 0.1);
  const scene = (
    east = { b: `POLYGON((${P}, 30 0, 30 10, ${Q}, ${P}))` },
    west = `POLYGON((0 0, ${P}, ${Q}, 0 10, 0 0))`,
  ) =>
    newEditor(
      db,
      Object.entries({ a: west, ...east }).map(([key, geometry]) => insert(key, geometry)),
      {
        profile: "L1.2D.2d",
      },
    );
  /** By GEOS: the length of the line that a feature shares with each that only touches it. */
  const borders = async ({ rows }, key) =>
    (
      await rows(
        `SELECT ST_Length(ST_Intersection(a.geom, b.geom)) AS length FROM %s.feature a, %s.feature b
         WHERE a.key = $1 AND ST_Relate(a.geom, b.geom, 'F***1****')`,
        [key],
      )
    ).map(({ length }) => length);
  const expectBorders = async (editor, key, count, total) => {
    const lengths = await borders(editor, key);
    expect([lengths.length, lengths.reduce((a, b) => a + b, 0)]).toEqual([count, expect.closeTo(total, 6)]);
  };

  test("after a split, which makes no new version of the neighbour", async () => {
    const editor = await scene();
    expect((await editor.edit(split("LINESTRING(-1 3, 20 4)"))).updated).toEqual(["things/a"]);
    await expectBorders(editor, "b", 2, SIDE);
    expect(await editor.dataset.neighbors("things/b")).toHaveLength(2);
  });

  test("after an undo that comes when the neighbour has been split too", async () => {
    const editor = await scene();
    const { changeset } = await editor.edit(split("LINESTRING(-1 3, 20 4)"));
    await editor.edit(split("LINESTRING(5 7, 31 8)", "things/b"));
    await editor.undo(changeset);
    await expectBorders(editor, "a", 2, SIDE);
  });

  test("after an overlap is taken", async () => {
    const editor = await scene();
    await editor.edit(insert("c", "POLYGON((8 3.3, 20 4.1, 20 7, 8 6.9, 8 3.3))", { overlap: "take" }));
    await expectBorders(editor, "c", 2, Math.hypot(12, 0.8) + 2.9 + Math.hypot(12, 0.1) + 3.6);
  });

  test("where the side has T-junctions without a vertex", async () => {
    const editor = await scene(
      { b: "POLYGON((10 0, 30 0, 30 3, 11 3, 10 0))", c: "POLYGON((11 3, 30 3, 30 12, 14 12, 11 3))" },
      "POLYGON((0 0, 10 0, 13 9, 0 9, 0 0))",
    );
    await editor.edit(split("LINESTRING(-1 4.1, 20 5)"));
    await expectBorders(editor, "b", 2, Math.hypot(1, 3) + 19);
    await expectBorders(editor, "c", 3, Math.hypot(2, 6) + 19);
  });
});

describe("the undo of a split takes its vertex away, also after later work nearby", () => {
  const cut = (key, line) => ({ op: "split", feature: `things/${key}`, line: `LINESTRING(${line})` });
  const SOUTH = "POLYGON((0 0, 97 0, 97 31, 0 20, 0 0))";
  test.each([
    ["a point in the parcel", insert("well", "POINT(2 2)"), {}],
    ["a split of the neighbour", cut(2, "-1 45, 200 45"), {}],
    ["a point, in a free dataset", insert("well", "POINT(2 2)"), { profile: "L1.2D.2d" }],
  ])("%s", async (_, later, options) => {
    const parcels = [insert(1, SOUTH), insert(2, "POLYGON((0 20, 97 31, 97 60, 0 60, 0 20))")];
    const made = await newEditor(db, parcels, options);
    await made.dataset.edit({ operations: [cut(1, "33 -1, 33 99")] });
    await made.dataset.edit({ operations: [later] });
    await made.undo(2);
    expect(await made.wkt(1)).toBe(await made.normal(SOUTH));
    expect(await made.wkt(2)).not.toContain("33 ");
  });
});
