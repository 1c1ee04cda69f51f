/** An import past its memory budget. What it must give is what one run gives. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { spawnCli } from "../support/cli.js";
import { range } from "../support/complex.js";
import { countsOf, findingsOf, geoJsonFile, projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { box, editor } from "../support/editing.js";
import { hasSharedData, sharedPath } from "../support/outside.js";
import { geometries, mapPositions, runs } from "../support/random.js";
import { isFull } from "../support/size.js";

const db = useStore();
/** In MB: about 60 squares for a strip, and 2 for an instalment. */
const memory = 0.025;

const squares = (across, up, [x, y] = [0, 0]) =>
  range(across * up).map((n) => {
    const [west, south] = [x + 10 * (n % across), y + 10 * Math.floor(n / across)];
    return box(west, south, west + 10, south + 10);
  });

/** All that does not depend on the ids of primitives, or on where a ring has its one node. */
async function contentOf({ schema, dataset }) {
  const text = "ST_AsText(ST_Normalize(geom))";
  const rows = await db.rows(`
    SELECT concat_ws(' ', id, layer, key, version, properties, ${text}) AS row FROM ${schema}.feature
    UNION ALL SELECT ${text} FROM ${schema}.face
    UNION ALL SELECT concat_ws(' ', key, neighbor_key, round(length::numeric, 6)) FROM ${schema}.adjacency
    UNION ALL SELECT concat_ws(' ', changeset, feature, change) FROM ${schema}.feature_change ORDER BY 1`);
  return { rows, counts: await countsOf(dataset) };
}

async function importBothWays(files, options = {}, budget = memory) {
  const whole = await db.importFiles(files, options);
  const batched = await db.importFiles(files, { ...options, memory: budget });
  expect(await contentOf(batched)).toEqual(await contentOf(whole));
  expect({ ...batched.result, dataset: "" }).toEqual({ ...whole.result, dataset: "" });
  return batched;
}

/** Only the rows that an instalment has written are newer than the first statement that loaded any. */
const statementsOf = async ({ schema }) =>
  (await db.rows(`SELECT count(DISTINCT cmin::text)::integer AS n FROM ${schema}.feature`))[0].n;

describe("a first import", () => {
  test("of 180 parcels, a road, a ring round all and a bow-tie gives the same complex", async () => {
    const file = geoJsonFile([
      ...squares(45, 4).map((geometry, n) => ({ geometry, properties: { n, half: n / 2 } })),
      "LINESTRING(-5 15, 455 15)",
      box(-20, -20, 470, 60),
      "POLYGON((0 45, 450 55, 450 45, 0 55, 0 45))",
      "POINT(5 5)",
      "LINESTRING(303 5, 303 5)",
      { geometry: null },
    ]);
    const batched = await importBothWays(file, { srid: 0 });
    // The road halves a row of parcels. Then the two lobes, and the land round it all.
    expect((await countsOf(batched.dataset)).faces).toBe(180 + 45 + 2 + 1);
    expect(batched.result.repaired.map(({ code }) => code)).toEqual(["invalid-geometry", "feature-collapsed"]);
    expect(await statementsOf(batched)).toBeGreaterThan(3);
    expect(await batched.dataset.log()).toMatchObject([{ changeset: 1, loaded: 186 }]);
  });

  test.each([
    ["terrain", {}],
    ["parcels", { profile: "L6.2D.2d" }],
  ])("of the seed %s does too", async (seed, options) => {
    expect(
      await statementsOf(await importBothWays(projectPath(`seeds/${seed}.geojson`), options, 0.002)),
    ).toBeGreaterThan(1);
  });

  test("of random scenes in a row has the same counts", async () => {
    await fc.assert(
      fc.asyncProperty(fc.array(geometries().any, { minLength: 12, maxLength: 12 }), async (scene) => {
        const file = geoJsonFile(
          scene.map((item, i) => ({ geometry: mapPositions(item, ([x, y]) => [x + 3 * i, y]) })),
        );
        const whole = await db.importFiles(file, { srid: 0 });
        const batched = await db.importFiles(file, { srid: 0, memory: 0.003 });
        expect(await countsOf(batched.dataset)).toEqual(await countsOf(whole.dataset));
        for (const { name } of [whole, batched]) await db.store.drop(name);
      }),
      runs(3),
    );
  });

  test.skipIf(!isFull || !hasSharedData)("of countries keeps the borders that rivers have bent before", async () => {
    const files = ["admin_0_countries", "populated_places_simple", "rivers_lake_centerlines"].map((name) =>
      sharedPath(`data/naturalearth/ne_50m_${name}.shp`),
    );
    const borders = async (options) => {
      const { dataset } = await db.store.import(unique(), files, options);
      return db.rows(`SELECT key, neighbor_key, round(length) FROM topo_${dataset}.adjacency ORDER BY 1, 2`);
    };
    expect(await borders({ memory: 3 })).toEqual(await borders({}));
  });

  test("is all or nothing, and fills a gap on a cut", async () => {
    const file = geoJsonFile(squares(30, 3).filter((_, n) => n <= 30 || n >= 59));
    const options = { srid: 0, profile: "L6.2D.2d", memory: 0.01 };
    const name = unique();
    await expect(db.store.import(name, file, options)).rejects.toMatchObject({ code: "gap" });
    expect(await db.store.import(name, file, { ...options, fill: "void", dryRun: true })).toMatchObject({ filled: 1 });
    await expect(db.store.dataset(name)).rejects.toMatchObject({ code: "unknown-dataset" });
    const { schema } = await db.importFiles(file, { ...options, fill: "void" });
    expect(await db.rows(`SELECT ST_Area(geom) AS area FROM ${schema}.layer_void`)).toEqual([{ area: 280 * 10 }]);
  });

  test("numbers the gaps that it fills in the same way", async () => {
    const file = geoJsonFile(squares(30, 3).filter((_, n) => n < 30 || n > 58 || n % 2 === 0));
    const { schema } = await importBothWays(file, { srid: 0, fill: "void" }, 0.01);
    expect(await db.rows(`SELECT ST_XMin(geom) AS x FROM ${schema}.layer_void ORDER BY key::integer`)).toEqual(
      range(14).map((i) => ({ x: 10 + 20 * i })),
    );
  });

  test("does not cut through a heap of lines, but says so", async () => {
    const file = geoJsonFile(range(1000).map((i) => `LINESTRING(0 0, ${1000 + i} ${2000 - i})`));
    const loaded = await db.importFiles(file, { srid: 0, memory: 0.1 });
    expect(loaded.result.warnings.map(({ code }) => code)).toContain("over-budget");
    expect(await statementsOf(loaded)).toBe(1);
  });

  test("says so if a large feature leaves no place for a cut", async () => {
    const ring = range(120_001).map((i) =>
      [Math.cos, Math.sin].map((f) => 9000 * f((2 * Math.PI * (i % 120_000)) / 120_000)),
    );
    const file = geoJsonFile([
      ...squares(3, 1),
      { geometry: { type: "Polygon", coordinates: [ring] } },
      ...squares(3, 1, [-50, 0]),
    ]);
    const { warnings } = await db.store.import(unique(), file, { srid: 0, memory: 1, dryRun: true });
    expect(warnings.map(({ code }) => code)).toContain("over-budget");
  });

  test("that Node's heap has no room for is refused before it is full", async () => {
    const file = scratchFile("many.wkt", "POINT(1 1)\n".repeat(1_500_000));
    const args = ["--db", db.target, "--json", "import", unique(), file];
    const { status, json } = await spawnCli(args, { NODE_OPTIONS: "--max-old-space-size=100" }).done;
    expect([status, json.error.code]).toEqual([2, "limit-exceeded"]);
  });

  test.each([0, -1, Number.NaN])("refuses a budget of %s", async (budget) => {
    await expect(db.store.import(unique(), geoJsonFile([]), { memory: budget })).rejects.toMatchObject({
      code: "invalid-argument",
    });
  });
});

describe("an addition in instalments", () => {
  const zoned = (geometry) => ({ geometry, properties: { zone: "a" } });
  async function start() {
    const made = await db.importFeatures([zoned(box(0, -10, 40, 0))]);
    for (const rule of ["no-gaps", "no-overlaps"]) await made.dataset.addRule({ rule, layers: ["things"] });
    await made.dataset.dissolve("things", { as: "zones", by: "zone" });
    return made;
  }

  test("is one changeset, which is held to the rules as a whole and can be undone", async () => {
    const { dataset, name, schema } = await start();
    const edits = editor(db, dataset);
    const before = await edits.areas();
    const { changeset } = await db.store.import(name, geoJsonFile(squares(4, 4).map(zoned)), { memory });
    expect(await findingsOf(dataset)).toEqual([]);
    expect(await statementsOf({ schema })).toBeGreaterThan(3);
    expect(await dataset.log({ limit: 1 })).toMatchObject([{ changeset, loaded: 16, updated: ["zones/a"] }]);
    expect(await edits.areas()).toEqual({ ...Object.fromEntries(range(16).map((n) => [n + 2, 100])), 1: 400, a: 2000 });
    await edits.undo(changeset);
    expect(await edits.areas()).toEqual(before);
    expect(await edits.wkt(1)).toBe(await edits.normal(box(0, -10, 40, 0)));
  });

  test("that leaves a gap stores nothing, unless the gap is filled", async () => {
    const { dataset, name } = await start();
    const edits = editor(db, dataset);
    const before = await edits.dump({ history: true });
    const file = geoJsonFile(squares(4, 4).toSpliced(5, 2).map(zoned));
    await expect(db.store.import(name, file, { memory })).rejects.toMatchObject({ code: "gap" });
    expect(await edits.dump({ history: true })).toEqual(before);
    expect(await db.store.import(name, file, { memory, fill: "things" })).toMatchObject({ features: 15, filled: 1 });
    expect(await findingsOf(dataset)).toEqual([]);
  });
});
