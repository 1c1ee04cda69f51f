import { readdirSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { findingsOf, hasServer, useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";
import { hasSharedData, sharedPath, verify } from "../support/outside.js";
import { geometries, runs } from "../support/random.js";
import { isFull, sized } from "../support/size.js";

const db = useStore();

const shapesOf = ({ rows }) => rows("SELECT key, md5(ST_AsBinary(ST_Normalize(geom))) FROM %s.feature ORDER BY id");

async function clean(made, options = {}, layer = "things") {
  const result = await made.dataset.clean(layer, { apply: true, ...options });
  expect(await findingsOf(made.dataset)).toEqual([]);
  return result;
}

const RULES = [{}, { overlaps: "largest" }, { overlaps: "smallest" }, { by: "rank" }];

/** Cleans, and has GEOS measure what each feature keeps and which pairs still overlap. */
async function expectNoneErased(made, options) {
  const before = await made.areas();
  const result = await clean(made, options);
  const after = await made.areas();
  expect(Object.keys(before).filter((key) => before[key] > 0 && after[key] < 0.0099 * before[key])).toEqual([]);
  const pairs = await made.rows(`SELECT 'things/' || a.key || ' things/' || b.key AS pair
    FROM %s.feature a JOIN %s.feature b ON a.id < b.id AND a.geom && b.geom AND ST_Relate(a.geom, b.geom, '2********')`);
  const listed = result.unresolved.flatMap(({ features }) =>
    features.flatMap((a, i) => features.slice(i + 1).map((b) => `${a} ${b}`)),
  );
  expect(new Set(pairs.map(({ pair }) => pair))).toEqual(new Set(listed));
  // An overlap may stay only between features that have next to nothing to themselves.
  const spare = await made.rows(
    `SELECT key FROM %s.feature a WHERE 'things/' || key = ANY ($1) AND ST_Area(ST_Difference(geom,
       (SELECT ST_Union(geom) FROM %s.feature b WHERE b.id <> a.id AND b.geom && a.geom))) > 0.0101 * ($2::json ->> key)::float8`,
    [result.unresolved.flatMap(({ features }) => features), JSON.stringify(before)],
  );
  expect(spare).toEqual([]);
  return result;
}

test.each([
  [{}, { big: 1000, small: 40 }],
  [{ overlaps: "largest" }, { big: 1000, small: 40 }],
  [{ overlaps: "smallest" }, { big: 990, small: 50 }],
  [
    { by: "year", overlaps: "largest" },
    { big: 990, small: 50 },
  ],
])("with %j an overlap leaves the areas %j", async (options, areas) => {
  const made = await newEditor(db, [
    insert("big", box(0, 0, 50, 20), { properties: { year: 999 } }),
    insert("small", box(48, 5, 58, 10), { properties: { year: 2001 } }),
  ]);
  await clean(made, options);
  expect(await made.areas()).toEqual(areas);
});

test("a preview says what would change, a sliver goes to the longest border, and an enclave stays", async () => {
  const made = await newEditor(db, [
    insert("a", "POLYGON((0 0, 100 0, 100 100, 0 100, 0 0), (10 10, 20 10, 20 20, 10 20, 10 10))"),
    insert("b", "POLYGON((100 0, 200 0, 200 100, 100 100, 100.2 50, 100 0))"),
  ]);
  const before = await made.dump({ history: true });
  const expected = {
    cleaned: { gaps: 1, overlaps: 0 },
    changes: [{ feature: "things/b", gained: expect.closeTo(10, 9), lost: 0 }],
    enclaves: [{ area: 100 }],
    warnings: [],
  };
  expect(await made.dataset.clean("things")).toMatchObject({ changeset: null, ...expected });
  expect(await made.dump({ history: true })).toEqual(before);
  expect(await clean(made)).toMatchObject({ changeset: 2, ...expected });
  expect(await clean(made)).toMatchObject({ changeset: null, changes: [] });
  expect((await clean(made, { gaps: 101 })).warnings).toMatchObject([{ code: "large-change", subjects: ["things/a"] }]);
  expect(await made.areas()).toEqual({ a: 10_000, b: 10_000 });
});

test("a feature that lies within another is not lost, and other layers do not matter", async () => {
  const made = await newEditor(db, [
    insert("a", box(0, 0, 10, 10)),
    insert("b", box(2, 2, 4, 4)),
    insert("r", "LINESTRING(3 -1, 3 11)", { layer: "roads" }),
  ]);
  expect((await clean(made)).cleaned.overlaps).toBe(1);
  expect(await made.areas()).toEqual({ a: 96, b: 4, r: 0 });
});

describe("no feature is erased", () => {
  const COVER = { west: box(0, 0, 50, 40), east: box(50, 0, 100, 40) };
  const HOUSE = box(48, 18, 52, 22);
  const NEAR_HOUSE = box(48.001, 18, 52.001, 22);

  test.each([
    ["a house across two polygons", { ...COVER, house: HOUSE }, { west: 1992, east: 1992, house: 16 }, []],
    [
      "a house that sticks out by a micrometre",
      { ...COVER, house: box(48, 36, 52, 40.000001) },
      { west: 1992, east: 1992, house: 16 },
      [],
    ],
    [
      "a house in a yard",
      { ...COVER, yard: box(45, 15, 55, 25), house: HOUSE },
      { west: 1950, east: 1950, yard: 84, house: 16 },
      [],
    ],
    [
      "a bridge under two smaller decks that reach beyond it",
      { ...COVER, bridge: box(10, 10, 20, 20), a: box(9, 10, 15, 20), b: box(15, 10, 21, 20) },
      { west: 1880, east: 2000, bridge: 100, a: 10, b: 10 },
      [],
    ],
    [
      "two copies of a house",
      { ...COVER, a: HOUSE, b: HOUSE },
      { west: 1992, east: 1992, a: 16, b: 16 },
      [[16, "a", "b"]],
    ],
    ["two copies a millimetre apart", { a: HOUSE, b: NEAR_HOUSE }, { a: 16, b: 16 }, [[15.996, "a", "b"]]],
    [
      "a house in two copies of a parcel",
      { a: box(40, 10, 60, 30), b: box(40, 10, 60, 30), house: HOUSE },
      { a: 384, b: 384, house: 16 },
      [[384, "a", "b"]],
    ],
    [
      "a parcel and its pieces",
      { whole: box(0, 0, 10, 10), a: box(0, 0, 6, 10), b: box(6, 0, 10, 10) },
      { whole: 100, a: 60, b: 40 },
      [
        [60, "whole", "a"],
        [40, "whole", "b"],
      ],
    ],
  ])("%s", async (_name, shapes, areas, left) => {
    const made = await newEditor(
      db,
      Object.entries(shapes).map(([key, shape], i) => insert(key, shape, { properties: { rank: -i } })),
    );
    const unresolved = left.map(([area, ...keys]) => ({
      area: expect.closeTo(area, 6),
      features: keys.map((key) => `things/${key}`),
    }));
    const expected = Object.fromEntries(Object.entries(areas).map(([key, area]) => [key, expect.closeTo(area, 4)]));
    for (const options of [{}, { overlaps: "largest" }, { by: "rank" }]) {
      const result = await clean(made, options);
      expect([await made.areas(), result.unresolved], JSON.stringify(options)).toMatchObject([expected, unresolved]);
      if (result.changeset) await made.undo(result.changeset);
    }
  });

  test("by default, a house that sticks out by 20 cm keeps all of its footprint too", async () => {
    const features = { ...COVER, house: box(48, 36.2, 52, 40.2) };
    const made = await newEditor(
      db,
      Object.entries(features).map(([key, geometry]) => insert(key, geometry)),
    );
    await clean(made, {});
    expect((await made.areas()).house).toBeCloseTo(16, 9);
  });

  test("the command lists the overlap that stays", async () => {
    const { dataset } = await newEditor(db, [insert("a", HOUSE), insert("b", HOUSE)]);
    const run = (...flags) => cli(["clean", dataset.name, "things", "--apply", "--db", db.target, ...flags]);
    expect((await run()).stdout).toMatch(/Left: 1 overlap that cannot go.*things\/a, things\/b +16 +50, 20/s);
    expect((await run("--json")).json).toMatchObject({
      changeset: null,
      unresolved: [{ features: ["things/a", "things/b"], area: 16, location: [50, 20] }],
    });
  });

  test("a line is not trimmed to the crumb between two others", async () => {
    const made = await newEditor(db, [
      insert("a", "LINESTRING(0 0, 100 0)"),
      insert("b", "LINESTRING(0 0.001, 100 0.001)"),
      insert("across", "LINESTRING(50 -0.3, 50 0.6)"),
    ]);
    await clean(made, { distance: 1 });
    expect(await made.wkt("across")).toBe("LINESTRING(50 0,50 0.001,50 0.6)");
  });

  test("in any heap of areas, by any rule, and every overlap that stays is listed", async () => {
    const rectangle = fc
      .tuple(...[4, 4, 3, 3].map((most) => fc.noBias(fc.nat(most))), fc.constantFrom(0, 0, 0, 0.001))
      .map(([x, y, width, height, shift]) => box(x + shift, y, x + shift + width + 1, y + height + 1));
    const area = fc.oneof(rectangle, rectangle, rectangle, geometries({ size: 8 }).polygon);
    const scenes = fc.array(fc.tuple(area, fc.nat(3), fc.nat(7)), { minLength: 4, maxLength: 14, size: "max" });
    await fc.assert(
      fc.asyncProperty(scenes, async (scene) => {
        const features = scene.flatMap(([geometry, rank, copies]) =>
          Array(copies === 7 ? 2 : 1).fill({ geometry, properties: { rank } }),
        );
        const made = editor(db, (await db.importFeatures(features)).dataset);
        for (const options of RULES) {
          const { changeset } = await expectNoneErased(made, options);
          if (changeset) await made.dataset.undo(changeset);
        }
        await db.store.drop(made.dataset.name);
      }),
      runs(hasServer ? sized(6, 30) : 2),
    );
  });
});

test("overshoots are trimmed and undershoots joined, within the distance", async () => {
  const lines = {
    main: ["0 0, 100 0", "0 0,10 0,20 0,100 0"],
    over: ["10 10, 10 -0.5", "10 0,10 10"],
    under: ["20 0.5, 20 10", "20 0,20 0.5,20 10"],
    far: ["30 2, 30 10", "30 2,30 10"],
    onward: ["100.5 0, 120 0", "100.5 0,120 0"],
    stub: ["10 5, 10.3 5", "10 5,10.3 5"],
  };
  const made = await newEditor(
    db,
    Object.entries(lines).map(([key, [path]]) => insert(key, `LINESTRING(${path})`)),
  );
  const before = await shapesOf(made);
  const { cleaned, changeset } = await clean(made, { distance: 1 });
  expect(cleaned).toMatchObject({ overshoots: 1, undershoots: 2 });
  expect([await made.wkt("over"), await made.wkt("under"), await made.wkt("far"), await made.wkt("stub")]).toEqual(
    ["10 0,10 5,10 10", lines.under[1], lines.far[1], lines.stub[1]].map((path) => `LINESTRING(${path})`),
  );
  expect((await made.dataset.components("things", { by: "node" })).map(({ features }) => features.length)).toEqual([
    5, 1,
  ]);
  await made.undo(changeset);
  expect(await shapesOf(made)).toEqual(before);
});

test("a short line across another keeps its longer end, and lines side by side stay apart", async () => {
  const made = await newEditor(db, [
    insert("main", "LINESTRING(0 0, 100 0)"),
    insert("across", "LINESTRING(50 -0.3, 50 0.6)"),
    insert("lane", "LINESTRING(0 20, 100 20)"),
    insert("kerb", "LINESTRING(10 20.5, 90 20.5)"),
  ]);
  expect((await clean(made, { distance: 1 })).cleaned).toMatchObject({ overshoots: 1, undershoots: 0 });
  expect([await made.wkt("across"), await made.wkt("kerb")]).toEqual([
    "LINESTRING(50 0,50 0.6)",
    "LINESTRING(10 20.5,90 20.5)",
  ]);
});

test("any scene is sound and has only the listed overlaps afterwards, covers what it did, and comes back by undo", async () => {
  await fc.assert(
    fc.asyncProperty(geometries({ size: 8 }).scene, fc.constantFrom(0, 1.5), async (scene, distance) => {
      const made = editor(db, (await db.importFeatures(scene.map((geometry) => ({ geometry })))).dataset);
      const union = async () =>
        (
          await made.rows(
            "SELECT coalesce(ST_Area(ST_Union(ST_CollectionExtract(geom, 3))), 0) AS area, coalesce(sum(ST_Area(geom)), 0) AS sum FROM %s.feature",
          )
        )[0];
      const [before, { area }] = [await made.features(), await union()];
      const { changeset, unresolved } = await clean(made, { gaps: 0, distance });
      const sum = unresolved.reduce((total, left) => total + left.area * (left.features.length - 1), area);
      expect(await union()).toEqual({ area: expect.closeTo(area, 3), sum: expect.closeTo(sum, 3) });
      if (changeset) await made.undo(changeset);
      expect([(await union()).area, (await made.features()).size]).toEqual([expect.closeTo(area, 9), before.size]);
      await db.store.drop(made.dataset.name);
    }),
    runs(hasServer ? sized(10, 30) : 3),
  );
});

describe.skipIf(!hasSharedData || !hasServer)("on real data", () => {
  /** By GEOS: the pairs that overlap, and the holes in the union. */
  const judge = async ({ rows }) => ({
    overlaps: (
      await rows(
        "SELECT FROM %s.feature a JOIN %s.feature b ON a.id < b.id AND a.geom && b.geom AND ST_Relate(a.geom, b.geom, '2********')",
      )
    ).length,
    holes:
      await rows(`SELECT ST_Area(ring.geom) AS area, ST_Intersects(ring.geom, ST_SetSRID(ST_Point(51, 42), ST_SRID(ring.geom))) AS caspian
      FROM ST_Dump((SELECT ST_Union(geom) FROM %s.feature)) part, ST_DumpRings(part.geom) ring WHERE ring.path[1] > 0`),
  });

  async function cleanAndUndo(file) {
    const made = editor(db, (await db.importFiles(file, { layer: "things" })).dataset);
    const [shapes, areas] = [await shapesOf(made), await made.areas()];
    expect((await judge(made)).overlaps).toBeGreaterThan(0);
    const { changeset, warnings } = await clean(made);
    const moved = Object.entries(await made.areas()).flatMap(([key, area]) =>
      Math.abs(area / areas[key] - 1) > 0.01 ? `things/${key}` : [],
    );
    expect(warnings.flatMap(({ subjects }) => subjects)).toEqual(expect.arrayContaining(moved));
    const verdict = await judge(made);
    expect(await verify(db.target, made.dataset.name)).toBe("");
    await made.undo(changeset);
    expect(await shapesOf(made)).toEqual(shapes);
    return verdict;
  }

  test("Denver keeps its nine enclaves and nothing else", async () => {
    const { overlaps, holes } = await cleanAndUndo(sharedPath("data/dirty/DenverCo_precincts2020_orig.shp"));
    expect([overlaps, holes.map(({ area }) => area > 47_000)]).toEqual([0, Array(9).fill(true)]);
  });

  test.skipIf(!isFull)("the Dutch base map keeps every building and bridge", async () => {
    const { dataset } = await db.importFiles(sharedPath("data/arcs/bgt_otterlo_current.gpkg"), { layer: "things" });
    const { cleaned } = await expectNoneErased(editor(db, dataset), {});
    expect(cleaned.overlaps).toBeGreaterThan(14);
  });

  test.skipIf(!isFull)("the countries keep the Caspian Sea", async () => {
    const name = readdirSync(sharedPath("data/naturalearth")).find((file) => /countr.*\.shp$/.test(file));
    const { overlaps, holes } = await cleanAndUndo(sharedPath(`data/naturalearth/${name}`));
    expect([overlaps, holes.filter(({ caspian }) => caspian).length]).toEqual([0, 1]);
  });
});
