/** The result, the log, the events and `feature_change` name every feature whose stored row has changed. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CODES } from "../../src/problems/codes.js";
import { cli } from "../support/cli.js";
import { range } from "../support/complex.js";
import { area, circle } from "../support/curves.js";
import { geoJsonFile, hasServer, projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";
import { expectSameLists, Follower } from "../support/follower.js";
import { operationSource } from "../support/model.js";
import { geometries, mapPositions } from "../support/random.js";
import { listen, useService } from "../support/service.js";
import { sized } from "../support/size.js";
import { divideInto } from "../support/sizes.js";
import { block, solid } from "../support/solids.js";

const db = useStore();
const http = useService(db);

const PAIR = [insert("a", box(0, 0, 10, 10)), insert("b", box(10, 0, 20, 10))];
const SPLIT = { op: "split", feature: "things/b", line: "LINESTRING(10 3, 20 3)" };
const numbers = (log) => log.map(({ changeset }) => changeset);
const behindTheGuards = ({ rows }, statement) => rows(`SET LOCAL session_replication_role = replica; ${statement}`);

describe("a neighbour that gains a vertex", () => {
  const LISTS = { created: ["things/1"], updated: ["things/b"], deleted: [], adjusted: ["things/a"] };

  test("is adjusted in the result, the log, the events and the view, and keeps its version", async () => {
    const { dataset, rows } = await newEditor(db, PAIR);
    const home = `/datasets/${dataset.name}`;
    const stop = new AbortController();
    const { events } = await listen(`${http.url}${home}/events`, {}, stop.signal);
    expect(await dataset.edit({ operations: [SPLIT] }, { dryRun: true })).toMatchObject(LISTS);
    const { json } = await http.call("POST", `${home}/changesets`, { operations: [SPLIT] });
    expect([json, json.versions]).toEqual([expect.objectContaining(LISTS), { "things/1": 1, "things/b": 2 }]);
    expect((await http.get(`${home}/changesets/2`)).json).toMatchObject(LISTS);
    await expect.poll(() => events, { timeout: 20_000 }).toMatchObject([LISTS]);
    stop.abort();
    expect(await rows("SELECT change, version FROM %s.feature_change WHERE (changeset, key) = (2, 'a')")).toEqual([
      { change: "adjusted", version: 1 },
    ]);
    expect(numbers(await dataset.log({ feature: "things/a" }))).toEqual([2, 1]);
    expect(numbers(await dataset.log({ bbox: [1, 1, 2, 2] }))).toEqual([2, 1]);
  });

  test("is named by the commands", async () => {
    const { dataset } = await newEditor(db, PAIR);
    const run = async (command, ...args) => (await cli([command, dataset.name, ...args, "--db", db.target])).stdout;
    const words = "created things/1; updated things/b; adjusted things/a";
    expect(await run("edit", scratchFile("split.json", JSON.stringify({ operations: [SPLIT] })))).toContain(words);
    expect(await run("log")).toContain(words);
    expect(JSON.parse(await run("undo", "2", "--json")).adjusted).toEqual(["things/a"]);
    const well = scratchFile("wells.wkt", "POINT(0 5)");
    expect(await run("import", well, "--srid", "0")).toContain("This adjusts things/a.");
  });

  test("is not blamed on the neighbour in a conflict", async () => {
    const { dataset, edit } = await newEditor(db, PAIR);
    await edit(SPLIT);
    await expect(dataset.edit({ operations: [{ op: "delete", feature: "things/a", version: 7 }] })).rejects.toThrow(
      "last changed in changeset 1",
    );
  });

  test("is named for a changeset that was stored without the list, also when that is sent again", async () => {
    const made = await newEditor(db, PAIR);
    const changeset = { idempotencyKey: "deed", operations: [SPLIT] };
    await made.dataset.edit(changeset);
    await made.edit({ op: "delete", feature: "things/a" });
    await behindTheGuards(made, "UPDATE %s.changeset SET result = result - 'adjusted'");
    expect([(await made.dataset.log())[1], await made.dataset.edit(changeset)]).toMatchObject([LISTS, LISTS]);
  });
});

test("a feature is not adjusted if only the lender of its vertices changes", async () => {
  const { dataset, edit, rows } = await newEditor(db, [PAIR[0]]);
  const annex = (key) => insert(key, box(10, 2, 20, 8));
  await edit(annex("b"));
  expect((await edit({ op: "delete", feature: "things/b" }, annex("c"))).adjusted).toEqual([]);
  expect(await rows("SELECT change FROM %s.history WHERE (changeset, key) = (3, 'a')")).toEqual([
    { change: "adjusted" },
  ]);
  expect(numbers(await dataset.log({ feature: "things/a" }))).toEqual([2, 1]);
  expect((await edit({ op: "delete", feature: "things/c" })).adjusted).toEqual(["things/a"]);
  expect(numbers(await dataset.log({ feature: "things/a" }))).toEqual([4, 2, 1]);
  expect(numbers(await dataset.log({ bbox: [1, 1, 2, 2] }))).toEqual([4, 2, 1]);
});

test("the changesets of the first release name the features that they adjusted", async () => {
  const dataset = await db.store.restore(unique(), projectPath("test/release/fixtures/0.1.0/cadastre.dump"));
  const { rows } = editor(db, dataset);
  const log = await dataset.log();
  expect(log.at(-1).layers).toEqual(["parcels"]);
  expect(log.flatMap(({ adjusted }) => adjusted)).toContain("parcels/4");
  for (const { changeset, updated, adjusted } of log) {
    const changed = await rows(
      `SELECT a.layer || '/' || a.key AS name FROM %s.feature_as_of($1 - 1) a JOIN %s.feature_as_of($1) b USING (id)
       WHERE ST_AsEWKB(a.geom) <> ST_AsEWKB(b.geom) ORDER BY id`,
      [changeset],
    );
    expect(adjusted).toEqual(changed.map(({ name }) => name).filter((name) => !updated.includes(name)));
  }
});

test("an import in groups names its layers, and the features that it adjusts", async () => {
  const row = range(12).map((i) => box(10 * i, 0, 10 * i + 10, 10));
  divideInto({ vertices: 20, groupBytes: 2000 });
  const made = editor(db, (await db.importFeatures(row, { jobs: 1 })).dataset);
  const follower = new Follower(made);
  expect(await follower.catchUp()).toMatchObject([{ loaded: 12, layers: ["things"], adjusted: [] }]);
  const wells = geoJsonFile(["POINT(5 0)", "POINT(55 5)", "POINT(110 5)"], "wells.geojson");
  const result = await db.store.import(made.dataset.name, wells, { srid: 0 });
  const adjusted = ["things/1", "things/11", "things/12"];
  expect([result, ...(await follower.catchUp())]).toMatchObject([
    { adjusted },
    { loaded: 3, layers: ["wells"], adjusted },
  ]);
  expect((await cli(["log", made.dataset.name, "--db", db.target])).stdout).toContain("loaded 3; adjusted things/1,");
  await follower.expectRecorded();
});

test("a repair names the features that it redraws, and those that it gives up", async () => {
  const made = await newEditor(db, [...PAIR, insert("c", "POINT(50 50)")]);
  const follower = new Follower(made);
  await follower.catchUp();
  const past = () => made.rows("SELECT key, ST_Area(geom) AS area FROM %s.feature_as_of(1) ORDER BY key");
  await behindTheGuards(
    made,
    "UPDATE %s.feature SET geom = ST_Scale(geom, 2, 2) WHERE key = 'a'; DELETE FROM %s.feature WHERE key = 'c'",
  );
  expect((await made.dataset.repair({ apply: true, guess: true })).ok).toBe(true);
  expect(await follower.catchUp()).toMatchObject([{ updated: [], deleted: ["things/c"], adjusted: ["things/a"] }]);
  await follower.expectRecorded();
  expect(await past()).toEqual([
    { key: "a", area: 100 },
    { key: "b", area: 100 },
  ]);
});

test("a copy of solids follows edits, imports, undos and promotions", async () => {
  const made = await newEditor(db, [], { profile: "L5.3D.3d" });
  const follower = new Follower(made);
  const shed = geoJsonFile([{ geometry: solid(block(-1, 0, 0)) }], "sheds.geojson");
  for (const step of [
    () => made.edit(insert("a", solid(block(0, 0, 0, 4)))),
    () => made.edit(insert("b", solid(block(4, 1, 1)))),
    () => db.store.import(made.dataset.name, shed, { srid: 0 }),
    () => made.undo(2),
    () => made.dataset.promote("L1.3D.3d"),
  ])
    expectSameLists(await step(), ...(await follower.catchUp()));
  await follower.expectRecorded();
});

describe("a copy that applies only the feed equals the store, vertex for vertex", () => {
  const SIZE = 8;
  const SETTINGS = [
    {},
    { z: "loose", profile: "s100-2b" },
    { profile: "L1.2D.2d" },
    { tolerance: 0.3 },
    { resolution: 0.5 },
  ];
  const SEEDS = process.env.FUZZ
    ? range(Number(process.env.FUZZ)).map((i) => Number(process.env.SEED ?? Date.now() % 1e6) + i)
    : range(hasServer ? sized(2, 15) : 1);
  const adjusters = new Set();

  /** Each way of writing, with random arguments. */
  function writersOf(made, seed, settings) {
    const { dataset, rows } = made;
    const draw = operationSource(seed, SIZE);
    const choices = fc.sample(fc.noBias(fc.nat(2 ** 30)), { numRuns: 5000, seed });
    const below = (count) => choices.pop() % count;
    const pick = (items) => items[below(items.length)];
    const scenes = fc.sample(geometries({ size: SIZE, steps: 3 }).scene, { numRuns: 200, seed });
    const raised = (geometry) => (settings.z ? mapPositions(geometry, ([x, y]) => [x, y, below(4)]) : geometry);
    const disc = () => area(circle([below(SIZE) / 4, below(SIZE) / 4, 1], 0.5));
    const isFree = async () => (await dataset.info()).storage === "free";
    const edit = async () => {
      const names = [...(await made.features()).keys()].sort();
      const primitives = async (table) => ((await isFree()) ? [] : rows(`SELECT * FROM %s.${table} ORDER BY id`));
      const state = { names, nodes: await primitives("node"), edges: await primitives("edge") };
      const operations = range(1 + below(2)).map(() => {
        const operation = draw(state);
        if (operation.op !== "insert") return operation;
        return { ...operation, geometry: settings.z && below(3) === 0 ? disc() : raised(operation.geometry) };
      });
      return dataset.edit({ operations });
    };
    const load = (options) => {
      const features = scenes.pop().map((geometry) => ({ geometry: raised(geometry), properties: { n: below(3) } }));
      return db.store.import(dataset.name, geoJsonFile(features), { srid: 0, layer: pick(["a", "b"]), ...options });
    };
    const writers = {
      edit,
      undo: async () => dataset.undo(Math.max(1, (await dataset.info()).changeset - below(3))),
      import: () => load(below(3) === 0 ? { fill: "gaps" } : {}),
      groups() {
        divideInto({ groupBytes: 2000 });
        return load({}).finally(divideInto);
      },
      clean: () => dataset.clean(pick(["a", "b"]), { apply: true, distance: 1, gaps: 1 }),
      dissolve: () => dataset.dissolve("a", { by: "n", as: "zones" }).catch(() => dataset.dropDerived("zones")),
      promote: async () => dataset.promote((await isFree()) ? "L5.2D.2d" : "L1.2D.2d", { onInvalid: "fix" }),
    };
    // A derived layer would keep a dataset from ever becoming free again.
    const skipped = settings.profile === "L1.2D.2d" ? "dissolve" : "promote";
    const kinds = [...Object.keys(writers), "undo", "undo", ...Array(8).fill("edit")];
    return {
      writers,
      next: () => pick(kinds.filter((kind) => kind !== skipped)),
    };
  }

  test.each(SEEDS)("after any edits, imports, undos, cleans, dissolves and promotions (seed %i)", async (seed) => {
    const settings = SETTINGS[seed % SETTINGS.length];
    const made = await newEditor(db, [], settings);
    const { writers, next } = writersOf(made, seed, settings);
    const follower = new Follower(made);
    for (let kind = "groups"; follower.entries.length < sized(35, 60); kind = next()) {
      const result = await writers[kind]().catch((error) => {
        if (!CODES[error.code] || /internal|database/.test(error.code)) throw error;
      });
      const [entry] = await follower.catchUp();
      if (entry) expectSameLists(result, entry);
      if (entry?.adjusted.length > 0) adjusters.add(kind);
    }
    await follower.expectRecorded();
    await db.store.drop(made.dataset.name);
  });

  test.skipIf(SEEDS.length < 5)("and each way of writing that can adjust a feature has done so", () => {
    expect([...adjusters].sort()).toEqual(["clean", "edit", "groups", "import", "promote", "undo"]);
  });
});
