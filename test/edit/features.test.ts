import { describe, expect, test } from "vitest";
import { range } from "../support/complex.js";
import { exportText, findingsOf, geoJsonFile, projectPath, useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";

const db = useStore();
const PAIR = [insert("a", box(0, 0, 10, 10), { properties: { use: "farm", n: 1 } }), insert("b", box(10, 0, 20, 10))];

test("an insert makes its layer, takes the next number as its key, and says what it did", async () => {
  const { edit, rows } = await newEditor(db, [insert(7, "POINT(50 50)")]);
  expect(
    await edit({
      op: "insert",
      layer: "things",
      geometry: {
        type: "LineString",
        coordinates: [
          [0, 0],
          [1, 1],
        ],
      },
      properties: { lanes: 2 },
    }),
  ).toEqual({
    changeset: 2,
    created: ["things/8"],
    updated: [],
    deleted: [],
    adjusted: [],
    versions: { "things/8": 1 },
    schema: [{ change: "add-field", layer: "things", field: "lanes", type: "number" }],
    warnings: [],
    primitives: {
      nodes: { created: [2, 3], updated: [], deleted: [] },
      edges: { created: [1], updated: [], deleted: [] },
      faces: { created: [], updated: [], deleted: [] },
    },
  });
  expect(await rows("SELECT key, lanes FROM %s.layer_things ORDER BY id")).toEqual([
    { key: "7", lanes: null },
    { key: "8", lanes: 2 },
  ]);
});

test("an update merges properties, and null clears one", async () => {
  const { edit, dataset } = await newEditor(db, PAIR);
  const result = await edit({
    op: "update",
    feature: "things/a",
    version: 1,
    properties: { use: null, n: 1.5, deed: 9007199254740993n },
  });
  expect(result.versions).toEqual({ "things/a": 2 });
  expect(await exportText(dataset)).toContain('"properties":{"n":1.5,"deed":9007199254740993}');
});

test.each([
  ["keep", { a: 100, b: 100, c: 40 }, []],
  ["take", { a: 90, b: 80, c: 40 }, ["things/a", "things/b"]],
  ["yield", { a: 100, b: 100, c: 10 }, []],
])("an area that overlaps others of its layer with %s", async (overlap, expected, updated) => {
  const { edit, areas } = await newEditor(db, [...PAIR, { ...insert("other", box(0, 0, 30, 30)), layer: "zones" }]);
  const result = await edit(insert("c", box(5, 4, 25, 6), { overlap }));
  expect([await areas(), result.updated.sort()]).toEqual([{ ...expected, other: 900 }, updated]);
});

test("a feature that collapses is kept, with a warning", async () => {
  const { edit, wkt } = await newEditor(db);
  expect((await edit(insert("speck", box(0, 0, 1e-7, 1e-7)))).warnings).toMatchObject([
    { code: "feature-collapsed", subjects: ["things/speck"] },
  ]);
  expect(await wkt("speck")).toBe("POLYGON EMPTY");
});

test("an area that yields everything is kept empty, with a warning", async () => {
  const { edit } = await newEditor(db, PAIR);
  expect((await edit(insert("c", box(1, 1, 2, 2), { overlap: "yield" }))).warnings).toMatchObject([
    { code: "feature-collapsed", subjects: ["things/c"] },
  ]);
});

test("lineage follows a strip that is split off and merged into the neighbour in one changeset", async () => {
  const { edit, rows, areas } = await newEditor(db, PAIR);
  await edit(
    { op: "split", feature: "things/a", line: "LINESTRING(8 -1, 8 11)", parts: [{ at: [9, 1], key: "strip" }] },
    { op: "merge", features: ["things/b", "things/strip"] },
  );
  expect([await areas(), await rows("SELECT parent, child FROM %s.lineage")]).toEqual([
    { a: 80, b: 120 },
    [{ parent: "things/a", child: "things/b" }],
  ]);
});

describe("split", () => {
  test("leaves the key and the face's id with the larger part, and nothing of the line outside", async () => {
    const { edit, areas, counts, rows, wkt, normal } = await newEditor(db, PAIR);
    const faceOfA = () => rows("SELECT face FROM %s.feature_face JOIN %s.feature ON id = feature WHERE key = 'a'");
    const face = await faceOfA();
    const result = await edit({ op: "split", feature: "things/a", line: "LINESTRING(-5 3, 25 3)" });
    expect(result).toMatchObject({ created: ["things/1"], updated: ["things/a"] });
    expect([await areas(), await counts(), await faceOfA()]).toEqual([{ a: 70, 1: 30, b: 100 }, [4, 6, 3], face]);
    expect(await wkt("b")).toBe(await normal("POLYGON((10 0, 20 0, 20 10, 10 10, 10 3, 10 0))"));
    expect(await rows("SELECT * FROM %s.lineage")).toEqual([
      { changeset: 2, parent: "things/a", child: "things/1", undone: false },
    ]);
  });

  test("retires the parent if every part is named", async () => {
    const { edit, features } = await newEditor(db, PAIR);
    const parts = [
      { at: [5, 1], key: "south", properties: { n: 2 } },
      { at: [5, 9], key: "north" },
    ];
    expect(await edit({ op: "split", feature: "things/a", line: "LINESTRING(0 3, 10 3)", parts })).toMatchObject({
      deleted: ["things/a"],
      updated: [],
    });
    expect((await features()).get("things/south").properties).toEqual({ use: "farm", n: 2 });
    expect((await features()).get("things/north").properties).toEqual({ use: "farm", n: 1 });
  });

  test("cuts a line, and a merge joins it again", async () => {
    const { edit, wkt, counts } = await newEditor(db, [insert("road", "LINESTRING(0 0, 10 0)")]);
    await edit({ op: "split", feature: "things/road", line: "LINESTRING(3 -1, 3 1)" });
    expect([await wkt("road"), await wkt(1), await counts()]).toEqual([
      "LINESTRING(3 0,10 0)",
      "LINESTRING(0 0,3 0)",
      [3, 2, 0],
    ]);
    await edit({ op: "merge", features: ["things/road", "things/1"] });
    expect([await wkt("road"), await counts()]).toEqual(["LINESTRING(0 0,3 0,10 0)", [2, 1, 0]]);
  });
});

test.each([
  [undefined, { updated: ["things/a"], deleted: ["things/b"] }, ["things/b"]],
  ["ab", { created: ["things/ab"], deleted: ["things/a", "things/b"] }, ["things/a", "things/b"]],
])("a merge with the key %s", async (key, result, parents) => {
  const { edit, areas, counts, rows } = await newEditor(db, PAIR);
  expect(await edit({ op: "merge", features: ["things/a", "things/b"], key })).toMatchObject(result);
  expect([await areas(), await counts()]).toEqual([{ [key ?? "a"]: 200 }, [1, 1, 1]]);
  expect((await rows("SELECT parent FROM %s.lineage ORDER BY 1")).map(({ parent }) => parent)).toEqual(parents);
});

test("a neighbour's node does not raise a version, and a key's version never repeats", async () => {
  const { edit, features } = await newEditor(db, PAIR);
  expect((await edit(insert("road", "LINESTRING(5 5, 15 6)"))).updated).toEqual([]);
  expect((await features()).get("things/a").version).toBe(1);
  await edit({ op: "update", feature: "things/b", properties: { n: 2 } });
  await edit({ op: "delete", feature: "things/b" });
  expect((await edit(insert("b", "POINT(0 0)"))).versions).toEqual({ "things/b": 3 });
  expect((await edit({ op: "delete", feature: "things/b" }, insert("b", "POINT(1 0)"))).versions).toEqual({
    "things/b": 4,
  });
});

test("later operations of a changeset see the earlier ones", async () => {
  const { areas } = await newEditor(db, [
    insert("a", box(0, 0, 10, 10)),
    insert("pond", box(1, 1, 2, 2)),
    { op: "split", feature: "things/a", line: "LINESTRING(4 -1, 4 11)", parts: [{ at: [3, 3], key: "west" }] },
    { op: "update", feature: "things/west", geometry: box(-6, 0, 4, 10) },
  ]);
  expect(await areas()).toEqual({ a: 60, pond: 1, west: 100 });
});

test("a dry run says what would change, and changes nothing", async () => {
  const { dataset, dump, edit } = await newEditor(db, PAIR);
  const operations = [{ op: "split", feature: "things/a", line: "LINESTRING(0 3, 10 3)" }];
  const before = await dump({ history: true });
  const preview = await dataset.edit({ operations }, { dryRun: true });
  expect(await dump({ history: true })).toEqual(before);
  expect(preview).toEqual({ ...(await edit(...operations)), changeset: null });
});

describe("an import into a dataset that has data", () => {
  test("joins what is there, counts on, repairs, and can be undone", async () => {
    const { dataset } = await db.importFiles(projectPath("seeds/parcels.geojson"));
    const { counts, undo, rows } = editor(db, dataset);
    const items = [
      { geometry: box(500090.00005, 5000000, 500120, 5000060), properties: { owner: "town" } },
      "POLYGON((0 0, 4 4, 4 0, 0 4, 0 0))",
    ];
    const result = await db.store.import(dataset.name, geoJsonFile(items), { layer: "parcels" });
    expect(result).toMatchObject({
      changeset: 2,
      features: 2,
      repaired: [{ code: "invalid-geometry", subjects: ["parcels/11"] }],
    });
    expect((await dataset.neighbors("parcels/10")).map(({ feature }) => feature)).toEqual([
      "parcels/3",
      "parcels/6",
      "parcels/9",
    ]);
    expect(await rows("SELECT key, owner FROM %s.original JOIN %s.layer_parcels USING (key)")).toEqual([
      { key: "11", owner: null },
    ]);
    await undo(2);
    expect(await counts()).toEqual([12, 20, 9]);
  });

  test.each([
    [{ id: 5 }, "key-exists"],
    [{ properties: { use: 7 } }, "value-mismatch"],
  ])("of %j is refused", async (item, code) => {
    const { name } = await db.importFiles(projectPath("seeds/parcels.geojson"));
    await expect(db.store.import(name, geoJsonFile([item]), { layer: "parcels" })).rejects.toMatchObject({ code });
  });

  test("gives the counts of one import of everything", async () => {
    const lines = range(150).map(
      (i) =>
        `LINESTRING(${(i * 37) % 101} ${(i * 53) % 97}, ${((i * 37) % 101) + 9.5} ${((i * 53) % 97) + (i % 19) - 9.25})`,
    );
    const [whole, halves] = [await db.importFeatures(lines), await db.importFeatures(lines.slice(0, 75))];
    await db.store.import(halves.name, geoJsonFile(lines.slice(75)));
    expect(await findingsOf(halves.dataset)).toEqual([]);
    expect(await editor(db, halves.dataset).counts()).toEqual(await editor(db, whole.dataset).counts());
  });
});

test("a counter goes on past 15 digits, and says so when it can go no higher", async () => {
  const { edit, refusal } = await newEditor(db, [insert("999999999999999", "POINT(0 0)")]);
  for (const key of ["1000000000000000", "1000000000000001"])
    expect((await edit(insert(undefined, "POINT(1 1)"))).created).toEqual([`things/${key}`]);
  await edit(insert(Number.MAX_SAFE_INTEGER, "POINT(2 2)"));
  expect(await refusal(insert(undefined, "POINT(3 3)"))).toMatchObject({
    code: "invalid-key",
    hint: expect.stringContaining("Give"),
  });
});

test.each([{}, { profile: "L1.2D.2d" }])("a line of one point is refused, with %j", async (options) => {
  const { refusal } = await newEditor(db, [insert("a", "LINESTRING(0 0, 1 1)")], options);
  for (const operation of [
    insert("b", { type: "LineString", coordinates: [[3, 4]] }),
    insert("b", "LINESTRING(3 4, 3 4)"),
    { op: "update", feature: "things/a", geometry: "MULTILINESTRING((0 0, 1 1), (3 4))" },
  ])
    expect(await refusal(operation)).toMatchObject({ code: "invalid-geometry", location: [3, 4] });
});
