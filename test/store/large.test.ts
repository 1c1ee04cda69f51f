/** Imports that are divided: into portions, into tiles, and among threads and connections. None of that may show in the result. */
import { readFileSync } from "node:fs";
import pg from "pg";
import { describe, expect, test, vi } from "vitest";
import { open } from "../../src/index.js";
import { spawnCli } from "../support/cli.js";
import { range } from "../support/complex.js";
import { damage } from "../support/damage.js";
import {
  countsOf,
  exportText,
  findingsOf,
  geoJsonFile,
  hasServer,
  scratchFile,
  unique,
  useStore,
} from "../support/database.js";
import { box, editor } from "../support/editing.js";
import { hasSharedData, sharedPath } from "../support/outside.js";
import { isFull } from "../support/size.js";
import { divideInto } from "../support/sizes.js";

const db = useStore();
const tilesOf = (vertices) => divideInto({ vertices });

const squares = (across, up, [x, y] = [0, 0]) =>
  range(across * up).map((n) => {
    const [west, south] = [x + 10 * (n % across), y + 10 * Math.floor(n / across)];
    return box(west, south, west + 10, south + 10);
  });

const textsOf = async (query) => (await db.rows(`${query} ORDER BY 1`)).map(({ row }) => row);

/** All that does not depend on the ids of primitives. */
function contentOf({ schema }) {
  const text = "ST_AsText(ST_Normalize(geom), 11)";
  return textsOf(`
    SELECT concat_ws(' ', id, layer, key, version, properties, ${text}, cardinality(loans), jsonb_array_length(curves -> 'sections')) AS row FROM ${schema}.feature
    UNION ALL SELECT concat_ws(' ', ${text}, computed, face = 0) FROM ${schema}.node
    UNION ALL SELECT concat_ws(' ', ${text}, ST_AsText(curved)) FROM ${schema}.edge
    UNION ALL SELECT ${text} FROM ${schema}.face
    UNION ALL SELECT concat_ws(' ', key, neighbor_key, round(length::numeric, 5)) FROM ${schema}.adjacency
    UNION ALL SELECT concat_ws(' ', changeset, feature, change) FROM ${schema}.feature_change
    UNION ALL SELECT concat_ws(' ', key, code, ${text}) FROM ${schema}.original`);
}

/** Every row, with its ids. */
const rowsOf = ({ schema }) =>
  textsOf(
    ["feature", "node", "edge", "directed_edge", "face", "feature_node", "feature_edge", "feature_face", "_border"]
      .map((table) => `SELECT t::text AS row FROM ${schema}.${table} t`)
      .join(" UNION ALL "),
  );

async function importBothWays(files, options, vertices) {
  tilesOf(Infinity);
  const whole = await db.importFiles(files, options);
  tilesOf(vertices);
  const tiled = await db.importFiles(files, { jobs: 1, ...options });
  expect(await contentOf(tiled)).toEqual(await contentOf(whole));
  expect({ ...tiled.result, dataset: "" }).toEqual({ ...whole.result, dataset: "" });
  expect(await statementsOf(tiled)).toBeGreaterThan(2);
  return tiled;
}

/** How many statements wrote its features, and whether those were all in the transaction that published it. */
const writersOf = async ({ schema }) =>
  (
    await db.rows(`SELECT count(DISTINCT concat(f.xmin, ' ', f.cmin))::integer AS statements, bool_and(f.xmin = l.xmin) AS "isInPlace"
    FROM ${schema}.feature f JOIN ${schema}.layer l ON l.name = f.layer`)
  )[0];
const statementsOf = async (made) => (await writersOf(made)).statements;

const hiddenSchemas = () => db.rows("SELECT nspname FROM pg_namespace WHERE nspname LIKE 'topostore_import%'");

const village = () =>
  geoJsonFile([
    ...squares(45, 4).map((geometry, n) => ({ geometry, properties: { n, half: n / 2 } })),
    "LINESTRING(-5 15, 455 15)",
    box(-20, -20, 470, 60),
    "POLYGON((0 45, 450 55, 450 45, 0 55, 0 45))",
    "POINT(5 5)",
    "LINESTRING(303 5, 303 5)",
    { geometry: null },
  ]);

/** The storage options that the tables of some schemas have. */
const optionsIn = (pattern) =>
  db.rows(
    "SELECT DISTINCT reloptions::text AS options FROM pg_class WHERE relkind = 'r' AND relnamespace::regnamespace::text LIKE $1",
    [pattern],
  );

describe("a first import in tiles", () => {
  test("of 180 parcels, a road, a province round all and a bow-tie gives the same complex", async () => {
    const tiled = await importBothWays(village(), { srid: 0 }, 100);
    // The road halves a row of parcels. Then the two lobes, and the land round it all.
    expect((await countsOf(tiled.dataset)).faces).toBe(180 + 45 + 2 + 1);
    expect(tiled.result.repaired.map(({ code }) => code)).toEqual(["invalid-geometry", "feature-collapsed"]);
    expect(await tiled.dataset.log()).toMatchObject([{ changeset: 1, loaded: 186 }]);
  });

  test("with arcs, heights and a tolerance does too", async () => {
    const row = (x) => [
      `CURVEPOLYGON Z (COMPOUNDCURVE Z ((${x} 0 1, ${x + 10} 0 2), CIRCULARSTRING Z (${x + 10} 0 2, ${x + 11} 5 3, ${x + 10} 10 4), (${x + 10} 10 4, ${x} 10 5), CIRCULARSTRING Z (${x} 10 5, ${x + 1} 5 3, ${x} 0 1)))`,
      `POLYGON Z ((${x + 0.02} 10.03 7, ${x + 10} 10.01 8, ${x + 5} 14 9, ${x + 0.02} 10.03 7))`,
    ];
    const text = [...range(20).flatMap((i) => row(10 * i)), "CIRCULARSTRING Z (-5 2 0, 100 8 0, 205 2 0)"].join("\n");
    const options = { srid: 0, tolerance: 0.05, curveTolerance: 0.01, profile: "s100-2b" };
    const { schema } = await importBothWays(scratchFile("arcs.wkt", text), options, 200);
    // What one arc adds to a parcel, the other takes away.
    const areas = await db.rows(
      `SELECT DISTINCT round(${schema}.area_of(geom)::numeric, 1)::float8 AS area FROM ${schema}.feature WHERE key::integer % 2 = 1 AND key <> '41'`,
    );
    expect(areas).toEqual([{ area: 100 }]);
    // The long arc crosses parcel 19 at 0.12 from a vertex. The height there is between 4.0065 and that one's 4.2052, by 0.394 to 0.116.
    const crossing = `SELECT DISTINCT round(ST_Z(p.geom)::numeric, 2)::float8 AS z FROM ${schema}.feature f, ST_DumpPoints(f.geom) p
      WHERE key = '19' AND ST_DWithin(p.geom, 'POINT(90.659 7.95)', 0.01)`;
    expect(await db.rows(crossing)).toEqual([{ z: 4.16 }]);
  });

  test("that crosses the antimeridian only in its last portion has all features on one side", async () => {
    const metres = (x) => box(x, 8_000_000, x + 10_000, 8_010_000);
    const file = geoJsonFile(range(12).map((i) => metres(i < 11 ? 830_000 + 10_000 * i : 812_000)));
    const { schema } = await importBothWays(file, { sourceSrid: 32760, srid: 4326 }, 10);
    expect(await db.rows(`SELECT count(*)::integer AS n FROM ${schema}.feature WHERE ST_XMax(geom) > 180`)).toEqual([
      { n: 12 },
    ]);
  });

  test
    .skipIf(!isFull || !hasSharedData)
    .each([
      [
        "Natural Earth",
        ["admin_0_countries", "populated_places_simple", "rivers_lake_centerlines"].map(
          (name) => `naturalearth/ne_50m_${name}.shp`,
        ),
      ],
    ])("of %s loses no node", async (_name, files) => {
    await importBothWays(
      files.map((file) => sharedPath(`data/${file}`)),
      {},
      8000,
    );
  });

  test("has the same rows and ids with any number of jobs, in a hidden schema or in place", async () => {
    tilesOf(100);
    const file = village();
    const alone = await db.importFiles(file, { srid: 0, memory: 1 });
    const together = await db.importFiles(file, { srid: 0, jobs: 3 });
    expect(await rowsOf(together)).toEqual(await rowsOf(alone));
    expect([(await writersOf(alone)).isInPlace, (await writersOf(together)).isInPlace]).toEqual([true, !hasServer]);
    expect(await optionsIn(together.schema)).toEqual([{ options: null }]);
  });

  test("is all or nothing, and fills a gap that lies in several tiles", async () => {
    tilesOf(60);
    const file = geoJsonFile(squares(30, 3).filter((_, n) => n <= 30 || n >= 59));
    const options = { srid: 0, profile: "L6.2D.2d", jobs: 2 };
    const name = unique();
    await expect(db.store.import(name, file, options)).rejects.toMatchObject({ code: "gap" });
    expect(await db.store.import(name, file, { ...options, fill: "void", dryRun: true })).toMatchObject({ filled: 1 });
    await expect(db.store.dataset(name)).rejects.toMatchObject({ code: "unknown-dataset" });
    expect(await hiddenSchemas()).toEqual([]);
    const { schema } = await db.importFiles(file, { ...options, fill: "void" });
    expect(await db.rows(`SELECT ST_Area(geom) AS area FROM ${schema}.layer_void`)).toEqual([{ area: 280 * 10 }]);
  });

  test("finds a repeated key in another portion, and counts past the keys of later ones", async () => {
    tilesOf(1);
    const point = (id, n) => ({ id, geometry: `POINT(${n} 0)`, properties: { name: id ?? `${n}` } });
    const { schema } = await db.importFeatures([undefined, undefined, "a", 1, 3].map(point), { jobs: 1 });
    expect(await textsOf(`SELECT id || ':' || key AS row FROM ${schema}.feature`)).toEqual([
      "1:2",
      "2:4",
      "3:a",
      "4:1",
      "5:3",
    ]);
    await expect(
      db.store.import(unique(), geoJsonFile(["a", "b", "c", "a"].map(point)), { id: "name", jobs: 1 }),
    ).rejects.toMatchObject({
      code: "duplicate-key",
      message: expect.stringMatching(/feature 1 .* and feature 4 /),
    });
  });

  test("says so if a large feature keeps it from being divided", async () => {
    divideInto({ vertices: 100, mostOnSeam: 0.5 });
    const ring = range(20_001).map((i) =>
      [Math.cos, Math.sin].map((f) => 9000 * f((2 * Math.PI * (i % 20_000)) / 20_000)),
    );
    const file = geoJsonFile([...squares(3, 1), { geometry: { type: "Polygon", coordinates: [ring] } }]);
    const { warnings } = await db.store.import(unique(), file, { srid: 0, memory: 1, dryRun: true });
    expect(warnings.map(({ code }) => code)).toContain("over-budget");
  });

  test("of a free dataset, and its promotion, give that complex too", async () => {
    const file = village();
    const whole = await db.importFiles(file, { srid: 0 });
    tilesOf(100);
    const free = await db.importFiles(file, { srid: 0, profile: "L1.2D.2d", jobs: 2 });
    const { repaired } = await free.dataset.promote("L5.2D.2d", { onInvalid: "fix", jobs: 1 });
    expect(repaired).toEqual(whole.result.repaired);
    expect(await findingsOf(free.dataset)).toEqual([]);
    expect(await countsOf(free.dataset)).toEqual(await countsOf(whole.dataset));
  });

  test("is exported and repaired in tiles too", async () => {
    const whole = await db.importFiles(village(), { srid: 0 });
    tilesOf(100);
    const exported = scratchFile("village.topojson", await exportText(whole.dataset, { format: "topojson" }));
    expect(JSON.parse(readFileSync(exported, "utf8")).arcs).toHaveLength((await countsOf(whole.dataset)).edges);
    const areas = ({ schema }) =>
      textsOf(`SELECT key || ' ' || ST_Area(geom) AS row FROM ${schema}.feature WHERE ST_Area(geom) > 0`);
    expect(await areas(await db.importFiles(exported, { jobs: 1 }))).toEqual(await areas(whole));
    const before = await rowsOf(whole);
    await damage(
      db.store,
      whole.dataset,
      "DELETE FROM edge WHERE id % 40 = 0; UPDATE directed_edge SET face = 0 WHERE id % 45 = 0",
    );
    expect(await whole.dataset.repair({ apply: true })).toMatchObject({ ok: true });
    expect(await rowsOf(whole)).toEqual(before);
  });

  test.skipIf(!isFull)("needs no room in Node's heap for its features", async () => {
    const file = scratchFile("many.wkt", "POINT(1 1)\n".repeat(1_500_000));
    const args = ["--db", db.target, "--json", "import", unique(), file, "--dry-run"];
    const { status, json } = await spawnCli(args, { NODE_OPTIONS: "--max-old-space-size=100" }).done;
    expect([status, json.features]).toEqual([0, 1_500_000]);
  });

  test.each([{ memory: 0 }, { memory: -1 }, { memory: Number.NaN }, { jobs: 0 }])("refuses %o", async (options) => {
    await expect(db.store.import(unique(), geoJsonFile([]), options)).rejects.toMatchObject({
      code: "invalid-argument",
    });
  });
});

describe.skipIf(!hasServer)("a hidden schema", () => {
  test("is not used with a pool of one connection, or under a publication of all tables", async () => {
    tilesOf(100);
    const pool = new pg.Pool({ connectionString: db.target, max: 1 });
    const store = await open(pool);
    const [lone, published] = [unique(), unique()];
    await store.import(lone, village(), { srid: 0, jobs: 2 });
    await store.close().finally(() => pool.end());
    await db.rows("CREATE PUBLICATION everything FOR ALL TABLES");
    await db.store
      .import(published, village(), { srid: 0, jobs: 2 })
      .finally(() => db.rows("DROP PUBLICATION everything"));
    for (const name of [lone, published]) expect((await writersOf({ schema: `topo_${name}` })).isInPlace).toBe(true);
  });

  test("is left alone while its import runs, and cleared by the next command once that is killed", async () => {
    const blocker = new pg.Client(db.target);
    await blocker.connect();
    // Holds the import back once it has built its tables: only then does it make a function.
    await blocker.query("BEGIN; LOCK pg_proc IN SHARE MODE");
    const line = (y) => `LINESTRING(${range(15_000).map((x) => `${x} ${y}`)})`;
    const file = scratchFile("long.wkt", range(10).map(line).join("\n"));
    const name = unique();
    const running = spawnCli(["--db", db.target, "import", name, file, "--jobs", "2"]);
    try {
      const keys =
        "SELECT FROM pg_constraint c JOIN pg_namespace n ON n.oid = connamespace WHERE nspname LIKE 'topostore_import%' AND conname = 'feature_pkey'";
      await vi.waitFor(async () => expect(await db.rows(keys)).toHaveLength(1), { timeout: 60_000 });
      await (await open(db.target)).close();
      expect(await hiddenSchemas()).toHaveLength(1);
      expect(await optionsIn("topostore_import%")).toEqual([{ options: "{autovacuum_enabled=false}" }]);
    } finally {
      running.child.kill("SIGKILL");
      await running.done.catch(() => undefined);
      await blocker.end();
    }
    await vi.waitFor(
      async () => {
        await (await open(db.target)).close();
        expect(await hiddenSchemas()).toEqual([]);
      },
      { timeout: 20_000 },
    );
    await expect(db.store.dataset(name)).rejects.toMatchObject({ code: "unknown-dataset" });
  });
});

describe("an addition in groups", () => {
  const zoned = (geometry) => ({ geometry, properties: { zone: "a" } });
  async function start() {
    divideInto({ groupBytes: 25_000 });
    const made = await db.importFeatures([zoned(box(0, -10, 40, 0))]);
    for (const rule of ["no-gaps", "no-overlaps"]) await made.dataset.addRule({ rule, layers: ["things"] });
    await made.dataset.dissolve("things", { as: "zones", by: "zone" });
    return made;
  }

  test("is one changeset, which is held to the rules as a whole and can be undone", async () => {
    const { dataset, name, schema } = await start();
    const edits = editor(db, dataset);
    const before = await edits.areas();
    const { changeset } = await db.store.import(name, geoJsonFile(squares(4, 4).map(zoned)));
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
    await expect(db.store.import(name, file)).rejects.toMatchObject({ code: "gap" });
    expect(await edits.dump({ history: true })).toEqual(before);
    expect(await db.store.import(name, file, { fill: "things" })).toMatchObject({ features: 15, filled: 1 });
    expect(await findingsOf(dataset)).toEqual([]);
  });
});
