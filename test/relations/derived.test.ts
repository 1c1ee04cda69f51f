import { describe, expect, test } from "vitest";
import { CODES } from "../../src/problems/codes.js";
import { range } from "../support/complex.js";
import { exportFeatures, findingsOf, geoJsonFile, hasServer, scratchFile, useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { operationSource } from "../support/model.js";
import { hasSharedData, sharedPath, verify } from "../support/outside.js";
import { racing } from "../support/racing.js";
import { isFull, sized } from "../support/size.js";

const db = useStore();

/** Six counties in a row, each 10 wide, two to a state. */
async function country(options = {}) {
  const counties = range(6).map((i) =>
    insert(i + 1, box(10 * i, 0, 10 * i + 10, 10), {
      layer: "counties",
      properties: { state: "ABC"[i >> 1], coast: i < 4 ? "west" : "east" },
    }),
  );
  const made = await newEditor(db, counties, options);
  await made.dataset.dissolve("counties", { by: "state", as: "states" });
  const areas = async (layer = "states") =>
    Object.fromEntries(
      (await made.rows(`SELECT key, ST_Area(geom) AS area FROM %s.layer_${layer}`)).map(({ key, area }) => [key, area]),
    );
  return { ...made, areas };
}

const regroup = (key, state) => ({ op: "update", feature: `counties/${key}`, properties: { state } });

/** The keys where a derived layer differs from the union that GEOS makes of its members. */
const differences = ({ rows }, layer, source, key) =>
  rows(`
    SELECT key FROM %s.layer_${layer} derived FULL JOIN (
      SELECT ${key}::text AS key, ST_Union(ST_CollectionExtract(geom, 3)) AS geom FROM %s.feature
      WHERE layer = '${source}' AND ST_Area(geom) > 0 AND ${key} IS NOT NULL GROUP BY 1) members USING (key)
    WHERE (ST_Equals(derived.geom, members.geom) AND ST_IsValid(derived.geom)) IS NOT TRUE`);

test("a derived layer follows its members' fields and shapes, and undo brings it back", async () => {
  const { edit, undo, areas, node, dataset } = await country();
  expect(await areas()).toEqual({ A: 200, B: 200, C: 200 });
  expect(await edit(regroup(3, "A"))).toMatchObject({
    updated: expect.arrayContaining(["states/A", "states/B"]),
    versions: { "states/A": 2 },
  });
  await edit({ op: "update", feature: "states/B", properties: { name: "Bee" } });
  const { changeset, created, deleted } = await edit(regroup(4, "D"));
  expect([created, deleted, await areas()]).toEqual([["states/D"], ["states/B"], { A: 300, C: 200, D: 100 }]);
  await undo(changeset);
  expect((await exportFeatures(dataset, { layers: ["states"] })).find(({ id }) => id === "B").properties).toEqual({
    state: "B",
    name: "Bee",
  });
  await edit({ op: "moveNode", node: await node(40, 10), to: [42, 10] }, regroup(1, null));
  expect(await areas()).toEqual({ A: 200, B: 110, C: 190 });
  expect((await exportFeatures(dataset, { layers: ["states"], asOf: 3 })).map(({ id }) => id).sort()).toEqual([
    "A",
    "B",
    "C",
  ]);
});

test("an edit inside a derived feature does not rewrite it, and a new vertex makes no new version", async () => {
  const { edit, rows } = await country();
  const state = async () => (await rows("SELECT xmin::text, version FROM %s.feature WHERE key = 'A'"))[0];
  const before = await state();
  await edit({ op: "split", feature: "counties/1", line: "LINESTRING(2 2, 4 2, 4 4, 2 2)" });
  expect(await state()).toEqual(before);
  await edit({ op: "split", feature: "counties/2", line: "LINESTRING(13 -1, 14 11)" });
  expect((await state()).version).toBe(1);
});

test("it can be dissolved again, by a field of its own, of its source, or by none", async () => {
  const { dataset, edit, areas } = await country();
  await edit(...["A", "C"].map((key) => ({ op: "update", feature: `states/${key}`, properties: { league: 1 } })));
  await dataset.dissolve("states", { by: "league", as: "leagues" });
  await dataset.dissolve("states", { by: "coast", as: "coasts" });
  await dataset.dissolve("leagues", { as: "union" });
  await edit(
    regroup(3, "A"),
    { op: "update", feature: "states/C", properties: { league: 2.5 } },
    { op: "delete", feature: "counties/1" },
  );
  expect([await areas("leagues"), await areas("coasts"), await areas("union")]).toEqual([
    { 1: 200, 2.5: 200 },
    { west: 300, east: 200 },
    { 1: 400 },
  ]);
  await expect(dataset.dropDerived("leagues")).rejects.toMatchObject({ code: "derived-layer" });
});

test("several fields give each set of values a key of its own, in a dissolve and in later edits alike", async () => {
  const long = "é".repeat(400);
  const pairs = [
    ["a:b", "c"],
    ["a", "b:c"],
    ["a\\", ":c"],
    ["a\\:", "c"],
    [long, long],
    [long, `${long}!`],
    ["a", null],
  ];
  const row = (y) =>
    pairs.map(([p, q], i) => insert(`${i} ${y}`, box(i, y, i + 1, y + 1), { properties: { p, q, "p,q": 1 } }));
  const { dataset, edit, rows, refusal } = await newEditor(db, row(0));
  await dataset.dissolve("things", { by: ["p", "q"], as: "pairs" });
  await dataset.dissolve("things", { by: "q, p", as: "turned" });
  await dataset.dissolve("things", { by: "p,q", as: "comma" });
  await edit(...row(1));
  const groups = await rows("SELECT key, p, q, ST_Area(geom) AS area FROM %s.layer_pairs ORDER BY ST_XMin(geom)");
  expect(groups.map(({ p, q, area }) => [p, q, area])).toEqual(pairs.slice(0, -1).map((pair) => [...pair, 2]));
  expect(groups.slice(0, 4).map(({ key }) => key)).toEqual(["a\\:b:c", "a:b\\:c", "a\\\\:\\:c", "a\\\\\\::c"]);
  expect((await dataset.info()).layers.slice(1).map(({ derived }) => derived.by)).toEqual([
    ["p", "q"],
    ["q", "p"],
    "p,q",
  ]);
  expect(await edit({ op: "update", feature: "things/6 0", properties: { q: "z" } })).toMatchObject({
    created: ["pairs/a:z", "turned/z:a"],
  });
  expect((await refusal({ op: "update", feature: "pairs/a:z", properties: { q: "y" } })).code).toBe("derived-layer");
  await expect(dataset.dissolve("things", { by: ["p", "r"], as: "x" })).rejects.toMatchObject({
    code: "unknown-field",
  });
});

test("numbers group by value, however they are spelt", async () => {
  const { dataset, rows } = await newEditor(db, [insert("a", box(0, 0, 1, 1), { properties: { n: 100.5 } })]);
  await dataset.dissolve("things", { by: "n", as: "groups" });
  const spelt = ["1.005e2", "100.50", "-0.0", "0", "1E-3", "12e2"].map(
    (n, i) =>
      `{"type":"Feature","properties":{"n":${n}},"geometry":{"type":"Polygon","coordinates":[[[${i},2],[${i + 1},2],[${i},3],[${i},2]]]}}`,
  );
  const file = scratchFile("things.geojson", `{"type":"FeatureCollection","crs":null,"features":[${spelt}]}`);
  await db.store.import(dataset.name, file);
  expect((await rows("SELECT key FROM %s.layer_groups")).map(({ key }) => key).sort()).toEqual([
    "0",
    "0.001",
    "100.5",
    "1200",
  ]);
  expect(await findingsOf(dataset)).toEqual([]);
});

test("it cannot be edited, imported into or undone, but it can be dropped and made again", async () => {
  const { dataset, refusal, edit, areas } = await country();
  for (const operation of [
    { op: "delete", feature: "states/A" },
    { op: "update", feature: "states/A", geometry: box(0, 0, 1, 1) },
    { op: "update", feature: "states/A", properties: { state: "X" } },
    { op: "merge", features: ["states/A", "states/B"] },
    insert("x", box(0, 0, 1, 1), { layer: "states" }),
  ])
    expect((await refusal(operation)).code).toBe("derived-layer");
  const codeOf = (call) => call.catch((error) => error.code);
  expect(
    await codeOf(db.store.import(dataset.name, geoJsonFile([box(0, 0, 1, 1)]), { layer: "states", sourceSrid: 0 })),
  ).toBe("derived-layer");
  expect(await codeOf(dataset.undo(2))).toBe("undo-conflict");
  expect(await codeOf(dataset.promote("L2.2D.2d"))).toBe("cannot-promote");
  expect(await codeOf(dataset.dissolve("counties", { by: "stat", as: "other" }))).toBe("unknown-field");
  expect(await codeOf(dataset.dissolve("counties", { by: "state", as: "states" }))).toBe("layer-exists");
  await dataset.dropDerived("states");
  await edit(regroup(1, "Z"));
  expect([(await dataset.info()).layers.map(({ name }) => name), await areas()]).toEqual([["counties"], {}]);
  await dataset.dissolve("counties", { by: "coast", as: "states" });
  await edit({ op: "delete", feature: "counties/6" });
  expect(await areas()).toEqual({ west: 400, east: 100 });
});

test("rules hold on it, and it is no part of a profile's cover", async () => {
  const { dataset, refusal, edit } = await country({ profile: "s100-3b" });
  await dataset.addRule({ rule: "single-part", layers: ["states"] });
  expect(await refusal(regroup(6, "A"))).toMatchObject({ code: "multi-part", subjects: ["states/A"] });
  await edit(regroup(3, "A"));
});

describe("equals the union of its members", () => {
  async function randomEditor(seed) {
    const size = [6, 12][seed % 2];
    const made = await newEditor(db, [insert("first", box(0, 0, 4, 4), { layer: "a", properties: { n: 1 } })], {
      resolution: seed % 3 ? 1e-6 : 1,
    });
    await made.dataset.dissolve("a", { by: "n", as: "groups" });
    await made.dataset.dissolve("groups", { as: "whole" });
    const draw = operationSource(seed, size);
    async function step() {
      const state = {
        names: (
          await made.rows("SELECT layer || '/' || key AS name FROM %s.feature WHERE layer IN ('a', 'b') ORDER BY 1")
        ).map(({ name }) => name),
        nodes: await made.rows("SELECT * FROM %s.node ORDER BY id"),
        edges: await made.rows("SELECT * FROM %s.edge ORDER BY id"),
      };
      const operations = [draw(state), draw(state)].slice(state.nodes.length % 3 ? 1 : 0);
      for (const { properties } of operations) if (properties?.n) properties.n %= 3;
      return made.dataset.edit({ operations }).catch((error) => {
        if (!["refusal", "input", "finding"].includes(CODES[error.code]?.kind)) throw error;
      });
    }
    async function check() {
      expect(await findingsOf(made.dataset)).toEqual([]);
      expect([
        await differences(made, "groups", "a", "(properties ->> 'n')"),
        await differences(made, "whole", "groups", "1"),
      ]).toEqual([[], []]);
    }
    return { ...made, step, check };
  }

  test.each(range(hasServer ? Number(process.env.FUZZ ?? sized(1, 2)) : 1))(
    "after random edits, and after undoing them (seed %i)",
    async (seed) => {
      const { step, check, dataset } = await randomEditor(seed);
      const done = [];
      while (done.length < sized(30, 60)) {
        done.push(...[(await step())?.changeset ?? []].flat());
        await check();
      }
      for (const changeset of done.toReversed()) {
        await dataset.undo(changeset);
        await check();
      }
    },
  );

  test.skipIf(!isFull || !hasServer).each(sized([1], [1, 2]))(
    "after random edits by six writers at once (seed %i)",
    async (seed) => {
      const { step, check, dataset } = await randomEditor(seed);
      for (let round = 0; round < 30; round++) {
        await Promise.all(range(6).map(step));
        await check();
      }
      expect((await dataset.info()).changeset).toBeGreaterThan(60);
      if (hasSharedData) expect(await verify(db.target, dataset.name)).toBe("");
    },
  );

  test.skipIf(!hasServer).each([
    [
      "change it at both ends",
      [insert("w", box(-9, 0, 0, 5), { layer: "counties", properties: { state: "A" } }), regroup(6, "A")],
    ],
    ["both make it", [regroup(1, "N"), regroup(6, "N")]],
    ["each take one of its last members", [regroup(3, "A"), { op: "delete", feature: "counties/4" }]],
    ["regroup a member and cross it", [regroup(1, "C"), insert("r", "LINESTRING(5 -5, 5 15)")]],
  ])("after two edits that overlap in time and %s", async (_name, operations) => {
    const made = await country();
    await made.edit(insert("p", "POINT(99 99)"));
    expect(await racing(db).overlapping(made, ...operations)).toMatchObject([{ changeset: 4 }, { changeset: 5 }]);
    expect(await differences(made, "states", "counties", "(properties ->> 'state')")).toEqual([]);
  });

  test.skipIf(!isFull || !hasSharedData || !hasServer)("for the states of the US", async () => {
    const { dataset, name, schema } = await db.importFiles(sharedPath("data/us/counties_clean.geojson"), {
      layer: "counties",
      id: "fips",
    });
    const rows = (query) => db.rows(query.replaceAll("%s", schema));
    const keys = await rows("SELECT key FROM %s.feature");
    await dataset.edit({ operations: keys.map(({ key }) => regroup(key, key.slice(0, 2))) });
    expect((await dataset.dissolve("counties", { by: "state", as: "states" })).created).toHaveLength(56);
    await dataset.edit({ operations: [regroup("06003", "32")] });
    expect(await differences({ rows }, "states", "counties", "(properties ->> 'state')")).toEqual([]);
    expect([await verify(db.target, name), await findingsOf(dataset)]).toEqual(["", []]);
  });
});
