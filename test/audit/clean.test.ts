import { readdirSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { findingsOf, hasServer, useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";
import { hasSharedData, sharedPath, verify } from "../support/outside.js";
import { geometries, runs } from "../support/random.js";
import { sized } from "../support/size.js";

const db = useStore();

const shapesOf = ({ rows }) => rows("SELECT key, md5(ST_AsBinary(ST_Normalize(geom))) FROM %s.feature ORDER BY id");

async function clean(made, options = {}, layer = "things") {
  const result = await made.dataset.clean(layer, { apply: true, ...options });
  expect(await findingsOf(made.dataset)).toEqual([]);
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

test("any scene is sound and without overlap afterwards, covers what it did, and comes back by undo", async () => {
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
      const { changeset } = await clean(made, { gaps: 0, distance });
      expect(await union()).toEqual({ area: expect.closeTo(area, 3), sum: expect.closeTo(area, 3) });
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

  test("the countries keep the Caspian Sea", async () => {
    const name = readdirSync(sharedPath("data/naturalearth")).find((file) => /countr.*\.shp$/.test(file));
    const { overlaps, holes } = await cleanAndUndo(sharedPath(`data/naturalearth/${name}`));
    expect([overlaps, holes.filter(({ caspian }) => caspian).length]).toEqual([0, 1]);
  });
});
