import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { findingsOf, geoJsonFile, hasServer, projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { fixture } from "../support/released.js";
import { useService } from "../support/service.js";
import { divideInto } from "../support/sizes.js";

const db = useStore();

const box = (west, south, east, north) =>
  `POLYGON((${west} ${south}, ${east} ${south}, ${east} ${north}, ${west} ${north}, ${west} ${south}))`;

/** Ten squares in a row, with the keys 1 to 10. `changes` has by key null for one that is missing, or what is different. */
function row(changes = {}) {
  const keys = new Set([...Array.from({ length: 10 }, (_, i) => String(i + 1)), ...Object.keys(changes)]);
  return [...keys].flatMap((key) => {
    const { geometry = box(10 * +key, 0, 10 * +key + 10, 10), ...values } = changes[key] ?? {};
    return changes[key] === null
      ? []
      : { id: +key, geometry, properties: { owner: `o${key}`, floors: +key, ...values } };
  });
}

const taller = (key, height = 20) => ({ geometry: box(10 * key, 0, 10 * key + 10, height) });

function registerOf(dataset) {
  const { name } = dataset;
  return {
    dataset,
    name,
    sync: (source, more = {}) =>
      db.store.import(name, Array.isArray(source) ? geoJsonFile(source) : source, {
        layer: "things",
        sync: true,
        ...more,
      }),
    edit: (...operations) => dataset.edit({ operations }),
    /** By key, the area, the version and the properties. */
    async state() {
      const rows = await db.rows(`SELECT key, ST_Area(geom) AS area, version, properties FROM topo_${name}.feature`);
      return Object.fromEntries(
        rows.map(({ key, area, version, properties }) => [key, { area, version, ...properties }]),
      );
    },
  };
}

async function register(features = row(), options = {}) {
  const { dataset } = await db.store.import(unique(), geoJsonFile(features), { srid: 0, ...options });
  return registerOf(await db.store.dataset(dataset));
}

const counts = (created, updated, deleted, unchanged) => ({ created, updated, deleted, unchanged });
const update = (key, change) => ({ op: "update", feature: `things/${key}`, ...change });
const refusal = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

test.each([
  ["a planar dataset", {}],
  ["a free dataset", { profile: "L2.2D.2d" }],
  ["several buffers", { groupBytes: 1 }],
])(
  "a sync of %s creates, updates and deletes in one changeset, which one undo takes back",
  async (_, { groupBytes, ...options }) => {
    const { dataset, sync, edit, state } = await register(row(), options);
    divideInto({ groupBytes });
    await edit({ op: "insert", layer: "things", key: "shed", geometry: box(0, 50, 1, 51) });
    const before = await state();
    const next = row({ 2: taller(2), 3: { owner: "new" }, 4: { floors: null }, 7: null, 11: {} });
    expect(await sync(next, { dryRun: true })).toMatchObject({ changeset: null, sync: counts(1, 3, 1, 6) });
    expect(await state()).toEqual(before);

    expect(await sync(next)).toMatchObject({ changeset: 3, features: 4, sync: counts(1, 3, 1, 6) });
    const { 7: _gone, ...kept } = before;
    expect(await state()).toEqual({
      ...kept,
      2: { ...before[2], area: 200, version: 2 },
      3: { ...before[3], owner: "new", version: 2 },
      4: { ...before[4], floors: null, version: 2 },
      11: { area: 100, version: 1, owner: "o11", floors: 11 },
    });
    expect(await findingsOf(dataset)).toEqual([]);
    expect(await sync(next)).toMatchObject({ changeset: null, sync: counts(0, 0, 0, 10) });

    await dataset.undo(3);
    expect(await sync(row())).toMatchObject({ changeset: null, sync: counts(0, 0, 0, 10) });
    expect((await sync(next, { dryRun: true })).sync).toEqual(counts(1, 3, 1, 6));
    await dataset.undo(4);
    expect(await sync(next)).toMatchObject({ changeset: null, sync: counts(0, 0, 0, 10) });
  },
);

test("many scattered changes go in a few at a time, and those that touch each other go together", async () => {
  // Pairs of squares, whose common side moves by less than the tolerance. Every third pair only has a new owner.
  const pairs = (shift, owner) =>
    Array.from({ length: 240 }, (_, i) => {
      const [pair, x, y] = [i % 120, 30 * (i % 12), 10 * Math.floor((i % 120) / 12)];
      const side = x + 10 + (pair % 3 ? shift : 0);
      const geometry = i < 120 ? box(x, y, side, y + 8) : box(side, y, x + 20, y + 8);
      return { id: i + 1, geometry, properties: { owner } };
    });
  const { dataset, sync, state } = await register(pairs(0, "old"), { tolerance: 0.5 });
  expect((await sync(pairs(0.25, "new").slice(0, -1))).sync).toEqual(counts(0, 239, 1, 0));
  const areas = Array.from({ length: 239 }, (_, i) => (i % 3 === 0 ? 80 : i < 120 ? 82 : 78));
  expect(Object.values(await state())).toMatchObject(areas.map((area) => ({ area, owner: "new", version: 2 })));
  expect(await findingsOf(dataset)).toEqual([]);
});

test("the format, the order of rows and vertices, and noise in the last digits make no difference", async () => {
  const values = { built: "2020-01-02T03:04:05Z", listed: true, rate: 1.5, note: "", tags: { a: [1] } };
  // The first x is on the border between two cells.
  const { dataset, sync } = await register(row({ 1: { ...values, geometry: box(10.0005, 0, 20, 10) } }), {
    resolution: 0.001,
  });
  const lines = row().map(({ id }) => {
    const [west, east] = [id === 1 ? 10.00049999999 : 10 * id, 10 * id + 10];
    const others = id === 1 ? '2020-01-02 03:04:05.000+00,1,1.50,,"{""a"":[1.0]}"' : ",,,,";
    return `${id},${id}.0,o${id},${others},"MULTIPOLYGON(((${east} 10, ${east} 0, ${east} 0, ${west} 0, ${west} 10, ${east} 10)))"`;
  });
  const csv = scratchFile(
    "other.csv",
    ["topo_key,floors,owner,built,listed,rate,note,tags,wkt", ...lines.reverse()].join("\n"),
  );
  expect(await sync(csv)).toMatchObject({ changeset: null, sync: counts(0, 0, 0, 10) });
  for (const name of ["again.gpkg", "again.fgb"]) {
    const path = scratchFile(name);
    await dataset.export(path);
    expect(await sync(path, { id: "floors" }), name).toMatchObject({ changeset: null, sync: counts(0, 0, 0, 10) });
  }
  const moved = row({ 1: { ...values, geometry: box(10.002, 0, 20, 10) }, 2: { floors: 2 ** 53 } });
  expect((await sync(moved, { dryRun: true })).sync).toEqual(counts(0, 2, 0, 8));
});

test("a line's direction, a height, an arc and the last digit of a long number do make one", async () => {
  const file = (cells) =>
    scratchFile("things.csv", ["topo_key,big,wkt", ...cells.map((one, i) => `${i + 1},${one}`)].join("\n"));
  const first = [
    '1,"LINESTRING(0 0, 5 0)"',
    '1,"POINT Z (9 9 1)"',
    '1,"CIRCULARSTRING(0 20, 5 25, 10 20)"',
    '9007199254740993,"POINT(7 7)"',
  ];
  const next = [
    '1,"LINESTRING(5 0, 0 0)"',
    '1,"POINT Z (9 9 2)"',
    '1,"CIRCULARSTRING(0 20, 5 24, 10 20)"',
    '9007199254740992,"POINT(7 7)"',
  ];
  const { dataset, name } = await db.importFiles(file(first), { srid: 0 });
  const { sync } = registerOf(dataset);
  expect((await sync(file(first))).changeset).toBeNull();
  expect((await sync(file(next))).sync).toEqual(counts(0, 4, 0, 0));
  const query = `SELECT ST_X(ST_StartPoint(geom)) AS x, ST_ZMax(geom) AS z, round(ST_YMax(geom)) AS y, big::text FROM topo_${name}.layer_things ORDER BY key`;
  expect(await db.rows(query)).toMatchObject([{ x: 5 }, { z: 2 }, { y: 24 }, { big: "9007199254740992" }]);
});

describe("where both sides have changed something", () => {
  const next = row({
    1: { owner: "theirs" },
    2: { owner: "theirs", floors: 20 },
    3: taller(3),
    4: { owner: "theirs" },
    5: null,
    6: { owner: "same" },
    8: taller(8),
    11: {},
  });

  async function edited() {
    const made = await register();
    await made.edit(
      update(1, { properties: { floors: 99 }, ...taller(1, 30) }),
      update(2, { properties: { owner: "ours" } }),
      update(3, taller(3, 30)),
      { op: "delete", feature: "things/4" },
      update(5, { properties: { checked: true } }),
      update(6, { properties: { owner: "same" } }),
      { op: "delete", feature: "things/7" },
      { op: "insert", layer: "things", key: 11, geometry: box(0, 50, 1, 51) },
    );
    await made.dataset.undo((await made.edit(update(8, taller(8, 30)))).changeset);
    return made;
  }

  test("all conflicts are listed and nothing is written, until ours win", async () => {
    const { sync, state } = await edited();
    const before = await state();
    const { code, findings } = await refusal(sync(next));
    expect(code).toBe("sync-conflict");
    expect(findings.map(({ message }) => message).sort()).toEqual([
      "things/11 was made here, and the supplier has one with that key, which differs in its shape",
      'things/2 was changed both here and by the supplier, in the field "owner"',
      "things/3 was changed both here and by the supplier, in its shape",
      "things/4 was deleted here, and the supplier has changed it",
      "things/5 was changed here, and the supplier has deleted it",
    ]);
    expect(await state()).toEqual(before);

    expect((await sync(next, { onConflict: "ours" })).sync).toEqual(counts(0, 4, 0, 6));
    const after = await state();
    expect(Object.keys(after)).toEqual(Object.keys(before));
    expect(after).toMatchObject({
      1: { area: 300, floors: 99, owner: "theirs" },
      2: { owner: "ours", floors: 20 },
      3: before[3],
      5: before[5],
      6: before[6],
      8: { area: 200 },
      11: { area: 1 },
    });
    expect((await sync(next)).changeset).toBeNull();
    // What has won is still ours.
    const again = await refusal(sync(next.map((one) => (one.id === 3 ? { ...one, ...taller(3, 10) } : one))));
    expect(again.subjects).toEqual(["things/3"]);
  });

  test("once the edits that won are undone, the same delivery brings what the supplier had changed", async () => {
    const { dataset, sync, state } = await edited();
    expect((await refusal(sync(next))).hint).toMatch(/insert it with another key/);
    // A sync that wrote to an edited feature would block the undo.
    const contested = row({
      2: { owner: "theirs" },
      3: taller(3),
      4: { owner: "theirs" },
      5: null,
      6: { owner: "same" },
    });
    await sync(contested, { onConflict: "ours" });
    const redo = await dataset.undo((await dataset.undo(2)).changeset);
    expect((await sync(contested)).changeset).toBeNull();
    await dataset.undo(redo.changeset);
    expect((await sync(contested)).sync).toEqual(counts(0, 4, 1, 5));
    const after = await state();
    expect(after).toMatchObject({
      2: { owner: "theirs" },
      3: { area: 200 },
      4: { owner: "theirs" },
      6: { owner: "same" },
    });
    expect(after[5]).toBeUndefined();
    expect((await sync(contested)).changeset).toBeNull();
  });

  test("theirs win, and a feature that we deleted stays away if they have not changed it", async () => {
    const { dataset, sync, state } = await edited();
    expect((await sync(next, { onConflict: "theirs" })).sync).toEqual(counts(1, 5, 1, 4));
    const after = await state();
    expect(after).toMatchObject({
      1: { area: 300, floors: 99 },
      2: { owner: "theirs" },
      3: { area: 200 },
      4: { owner: "theirs" },
      11: { area: 100 },
    });
    expect([after[5], after[7]]).toEqual([undefined, undefined]);
    expect((await sync(next.map((one) => (one.id === 3 ? { ...one, ...taller(3, 40) } : one)))).sync.updated).toBe(1);
    expect(await findingsOf(dataset)).toEqual([]);
  });
});

test("cleaning, snapping, repair and a neighbour's vertex are no changes of ours, and --clean gets a dirty delivery in", async () => {
  const bowTie = "POLYGON((200 0, 210 10, 210 0, 200 10, 200 0))";
  const dirty = {
    2: { geometry: box(20, 0, 31, 10) },
    5: { geometry: box(50.04, 0, 60, 10) },
    20: { geometry: bowTie },
  };
  const { dataset, sync, edit, state } = await register(row(dirty), { tolerance: 0.1 });
  await dataset.clean("things", { apply: true });
  await dataset.addRule({ rule: "no-overlaps", layers: ["things"] });
  await edit({ op: "insert", layer: "paths", geometry: "LINESTRING(55 -5, 55 15)" });
  expect(await sync(row(dirty))).toMatchObject({ changeset: null, repaired: [] });

  const next = row({ ...dirty, 2: { geometry: box(20, 0, 32, 20) }, 3: taller(3), 5: taller(5), 20: taller(20) });
  expect(await refusal(sync(next))).toMatchObject({ code: "features-overlap", hint: expect.stringMatching(/--clean/) });
  const before = await state();
  expect(await sync(next, { clean: true })).toMatchObject({
    changeset: 4,
    sync: counts(0, 4, 0, 7),
    cleaned: { overlaps: 1 },
  });
  const after = await state();
  expect([after[2].area + after[3].area, after[5].area, after[20].area]).toEqual([400, 200, 200]);
  for (const key of [2, 3]) expect(after[key].version).toBe(before[key].version + 1);
  expect(await findingsOf(dataset)).toEqual([]);
  expect((await sync(next)).changeset).toBeNull();
  await dataset.undo(4);
  expect(Object.values(await state()).map(({ area }) => area)).toEqual(Object.values(before).map(({ area }) => area));
});

test("--clean leaves alone what lies elsewhere, and cleans all of a first delivery", async () => {
  const dirty = { 2: { geometry: box(20, 0, 31, 10) } };
  const { sync, state } = await register(row(dirty));
  expect((await sync(row({ ...dirty, 8: { geometry: box(80, 0, 91, 10) } }), { clean: true })).cleaned.overlaps).toBe(
    1,
  );
  expect(Object.values(await state()).reduce((sum, { area }) => sum + area, 0)).toBe(1010);
  const { result } = await db.importFeatures(row(dirty), { sync: true, clean: true });
  expect(result).toMatchObject({ changeset: 1, sync: counts(10, 0, 0, 0), cleaned: { overlaps: 1 } });
});

describe("on one register", () => {
  let shared = null;
  const preview = async (source, more = {}) => {
    shared ??= await register();
    return shared.sync(source, { dryRun: true, ...more });
  };
  const half = row().slice(0, 5);
  const shapeless = row().map((one) => ({ ...one, geometry: null }));
  const renamed = row({ 1: { owner: "new" } }).map(({ properties: { owner, floors }, ...rest }) => ({
    ...rest,
    properties: { OWNER_NM: owner, floors },
  }));
  /** The column `next` has the keys in another order. */
  const rotated = row().map((one) => ({ ...one, properties: { ...one.properties, next: (one.id % 10) + 1 } }));
  /** The supplier has given each square the next number, in the field too. */
  const renumbered = row().map(({ id, geometry }, _, all) => ({ ...all[id % 10], geometry }));
  const marked = (key, topo_change, more = {}) => row({ [key]: { topo_change, ...more } }).find(({ id }) => id === key);

  test.each([
    ["a fifth may go", row().slice(2), {}, counts(0, 0, 2, 8)],
    ["--max-delete allows more", half, { maxDelete: 5 }, counts(0, 0, 5, 5)],
    ["--max-delete lets shapes go", shapeless, { maxDelete: 10 }, counts(0, 10, 0, 0)],
    ["--layer makes a new layer", half, { layer: "others" }, counts(5, 0, 0, 0)],
    ["--keep-missing deletes nothing", half, { keepMissing: true }, counts(0, 0, 0, 5)],
    ["--any-keys takes keys from another column", rotated, { id: "next", anyKeys: true }, counts(0, 10, 0, 0)],
    ["the supplier may number the features anew", renumbered, {}, counts(0, 10, 0, 0)],
    [
      "a field that repeats the key may change",
      row({ 1: { floors: 7 } }).slice(0, 1),
      { keepMissing: true },
      counts(0, 1, 0, 0),
    ],
    ["--rename maps a column", renamed, { rename: ["owner=OWNER_NM"] }, counts(0, 1, 0, 9)],
    ["--rename can say that a column is new", renamed, { rename: ["OWNER_NM=OWNER_NM"] }, counts(0, 10, 0, 0)],
    [
      "a skipped feature is not missing",
      row({ 1: { geometry: "POLYGON((0 0, 1 1, 1 0, 0 1, 0 0))" } }),
      { onInvalid: "skip" },
      counts(0, 0, 0, 9),
    ],
    [
      "a file of changes deletes only what it marks",
      [
        marked(1, "deleted", { geometry: null }),
        marked(2, "updated", taller(2)),
        marked(3, "adjusted"),
        marked(11, "created"),
        marked(12, "deleted"),
      ],
      {},
      counts(1, 1, 1, 1),
    ],
  ])("%s", async (_, source, options, expected) => expect((await preview(source, options)).sync).toEqual(expected));

  test.each([
    ["a truncated file", half, {}, "too-many-deletions", /5 of the 10 features.*--max-delete 5/],
    ["an empty file", [], {}, "too-many-deletions", /10 of the 10/],
    ["more than --max-delete", row().slice(1), { maxDelete: 0 }, "too-many-deletions", /1 of the 10/],
    [
      "a part with keys from another column",
      row({ 1: taller(1), 2: taller(2), 3: taller(3) }).slice(0, 5),
      { id: "owner", keepMissing: true },
      "keys-differ",
      /5 of the delivery's 5 features .* things\/o1.*--id floors/,
    ],
    ["the same keys in another order", rotated, { id: "next" }, "keys-differ", /10 of .* place of other.*--id floors/],
    [
      "a part with such keys",
      rotated.slice(0, 1),
      { id: "next", keepMissing: true, clean: true },
      "keys-differ",
      /--id floors/,
    ],
    [
      "a file of changes that marks too many",
      [1, 2, 3].map((key) => marked(key, "deleted")),
      {},
      "too-many-deletions",
      /marks those features as deleted.*pass --max-delete 3\.$/,
    ],
    ["a renamed column", renamed, {}, "column-renamed", /--rename owner=OWNER_NM\./],
    ["a misspelt rename", renamed, { rename: ["ownr=OWNER_NM"] }, "column-renamed", /--rename owner=OWNER_NM\./],
    [
      "a CSV file that is cut within a row",
      scratchFile("cut.csv", 'topo_key,owner,wkt\n1,o1,"POINT(1 1)"\n2,o'),
      { keepMissing: true },
      "file-malformed",
      /line 3: it has no cell for "wkt", and the file ends there/,
    ],
    ["a rename the wrong way round", renamed, { rename: ["OWNER_NM=owner"] }, "unknown-field", /our field first/],
    ["a rename onto another column", renamed, { rename: ["floors=OWNER_NM"] }, "invalid-argument", /two columns/],
    ["features without keys", row(), { id: false }, "invalid-key", /--id FIELD/],
    [
      "a file that has lost its geometry",
      shapeless,
      {},
      "too-many-deletions",
      /shapes of 10 of the 10.*--max-delete 10/,
    ],
    [
      "a file with another name",
      scratchFile("may.csv", 'topo_key,wkt\n1,"POINT(1 1)"'),
      { layer: undefined },
      "unknown-layer",
      /"may".*--layer.*has things/,
    ],
    ["changes to a layer that is not there", [marked(1, "updated")], { layer: "thing" }, "unknown-layer", /--since 0/],
    ["an unknown mark", [marked(1, "gone")], {}, "file-malformed", /"gone" in topo_change/],
    ["a value of another type", row({ 1: { floors: "many" } }), {}, "value-mismatch", /things\/1: .*floors.*retype/],
    ["an option of a sync without one", row(), { sync: false, keepMissing: true }, "invalid-argument", /--sync/],
    ["a second delivery without --sync", row(), { sync: false }, "key-exists", /--sync/],
  ])("%s is refused", async (_, source, options, code, words) => {
    const error = await refusal(preview(source, options));
    expect([error.code, `${error.message} ${error.hint}`]).toEqual([code, expect.stringMatching(words)]);
  });

  test("a column that is gone gets a warning, with the number of values that it clears", async () => {
    const { warnings } = await preview(row().map((one) => ({ ...one, properties: { floors: one.id } })));
    expect(warnings).toMatchObject([
      { code: "column-missing", message: expect.stringMatching(/"owner".* 10 features/) },
    ]);
  });

  test("a sync that is killed leaves nothing", async () => {
    const next = geoJsonFile(row({ 2: taller(2), 7: null, 11: {} }));
    await preview(next);
    const before = await shared.state();
    const script = `
      const [library, target, name, file] = process.argv.slice(1);
      const onProgress = ({ stage }) => stage === "writing" && process.kill(process.pid, "SIGKILL");
      await (await (await import(library)).open(target)).import(name, file, { sync: true, onProgress });`;
    const args = ["--input-type=module", "-e", script, projectPath("dist/index.js"), db.target, shared.name, next];
    expect(spawnSync(process.execPath, args).signal).toBe("SIGKILL");
    expect(await shared.state()).toEqual(before);
    expect(await db.rows(`SELECT FROM topo_${shared.name}._delivered`)).toEqual([]);
    expect(await shared.sync(next)).toMatchObject({ changeset: 2, sync: counts(1, 1, 1, 8) });
  });
});

test("a partial delivery of the same features under new numbers is refused, and one of others in their place is not", async () => {
  const flats = (first, storey) =>
    row().map(({ id, geometry }) => ({ id: first + id, geometry, properties: { storey } }));
  const { sync } = await register(flats(0, "ground"));
  expect((await refusal(sync(flats(100, "ground"), { keepMissing: true }))).code).toBe("keys-differ");
  // A row has gone from the middle, and the program has numbered the others anew.
  const shifted = flats(0, "ground")
    .toSpliced(5, 1)
    .map((one, i) => ({ ...one, id: i + 1 }));
  expect((await refusal(sync(shifted))).message).toMatch(/4 of the delivery's 9 .* such as things\/6/);
  expect((await sync(flats(100, "upper"), { keepMissing: true })).sync).toEqual(counts(10, 0, 0, 0));
});

test("the digests of later imports and syncs go through a dump, and a filled gap was never delivered", async () => {
  const { dataset, name, sync } = await register(row().slice(0, 4));
  const ring = "POLYGON((0 20, 30 20, 30 50, 0 50, 0 20), (10 30, 20 30, 20 40, 10 40, 10 30))";
  const all = (changes = {}) => row({ 30: { geometry: ring }, ...changes });
  await db.store.import(name, geoJsonFile(all().slice(4)), { fill: "things" });
  await sync(all({ 6: { geometry: box(60, 0, 71, 10) } }), { clean: true });
  const path = scratchFile("register.dump");
  await dataset.dump(path);
  const copy = registerOf(await db.store.restore(unique(), path));
  expect((await copy.sync(all({ 6: { geometry: box(60, 0, 71, 10) } }))).changeset).toBeNull();
  expect((await copy.sync(all({ 5: taller(5), 9: null }))).sync).toEqual(counts(0, 2, 1, 8));
  expect((await copy.state())[31].area).toBe(100);
});

test("the digests follow fields and layers that are renamed, retyped and dropped", async () => {
  const { dataset, sync, edit, state } = await register();
  const next = (changes = {}) => row({ 1: { owner: "second" }, ...changes });
  await sync(next());
  await edit(update(3, { properties: { owner: "ours" } }));
  await dataset.renameField("things", "owner", "holder");
  await dataset.retypeField("things", "floors", { type: "text" });
  await dataset.renameLayer("things", "lots");
  const options = { layer: "lots", rename: ["holder=owner"] };
  expect((await refusal(sync(next(), { layer: "lots" }))).hint).toContain("--rename holder=owner");
  expect((await refusal(sync(next()))).hint).toContain("--layer lots");
  expect((await sync(next(), options)).changeset).toBeNull();
  expect((await refusal(sync(next({ 3: { owner: "theirs" } }), options))).subjects).toEqual(["lots/3"]);
  expect((await sync(next({ 2: { owner: "new", floors: 7 } }), options)).sync).toEqual(counts(0, 1, 0, 9));
  expect((await state())[2]).toMatchObject({ holder: "new", floors: "7" });

  await dataset.dropField("lots", "floors");
  expect((await sync(next({ 2: { owner: "new" }, 11: {} }), options)).sync).toEqual(counts(1, 0, 0, 10));
  expect((await state())[11]).toEqual({ area: 100, version: 1, holder: "o11" });
  await dataset.dropLayer("lots");
  expect((await sync(next(), options)).sync).toEqual(counts(10, 0, 0, 0));
});

test("what release 0.1.0 stored is compared with its own vertices, as it was imported", async () => {
  const { name } = await db.store.restore(unique(), scratchFile("old.dump", fixture("cadastre.dump")));
  const parcels = JSON.parse(readFileSync(projectPath("seeds/parcels.geojson"), "utf8"));
  const sync = (more = {}) =>
    db.store.import(name, scratchFile("parcels.geojson", JSON.stringify(parcels)), { sync: true, ...more });
  expect(await sync()).toMatchObject({ changeset: null, sync: counts(0, 0, 0, 9) });
  // The fixture has split parcel 1.
  parcels.features[0].geometry.coordinates[0][1][1] -= 1;
  expect((await refusal(sync())).message).toBe("parcels/1 was changed both here and by the supplier, in its shape");
});

test.each([
  ["snapped", { tolerance: 0.1 }],
  ["only rounded", { resolution: 0.01 }],
])("without digests, shapes that were %s or repaired are known again", async (_, options) => {
  const odd = {
    2: { geometry: box(20.033, 0, 30, 15.004) },
    20: { geometry: "POLYGON((200 0, 210 10, 210 0, 200 10, 200 0))" },
  };
  const { name, sync } = await register(row(odd), options);
  await db.database.write(name, (session) => session.run("DELETE FROM _imported_shapes"));
  expect((await sync(row(odd))).changeset).toBeNull();
  expect((await sync(row({ ...odd, 4: taller(4, 10.2) }))).sync).toEqual(counts(0, 1, 0, 10));
});

test("solids are synced too", async () => {
  const terrace = projectPath("seeds/terrace.city.json");
  const { name, dataset } = await db.importFiles(terrace, { srid: 0 });
  expect((await db.store.import(name, terrace, { sync: true, onInvalid: "skip" })).changeset).toBeNull();
  const city = JSON.parse(readFileSync(terrace, "utf8"));
  const top = Math.max(...city.vertices.map(([, , z]) => z));
  city.vertices = city.vertices.map(([x, y, z]) => [x, y, z === top ? 2 * z : z]);
  const highest = async () => (await db.rows(`SELECT max(ST_ZMax(geom)) AS z FROM topo_${name}.feature`))[0].z;
  const before = await highest();
  const { sync } = await db.store.import(name, scratchFile("next.city.json", JSON.stringify(city)), { sync: true });
  expect([sync, await highest()]).toEqual([counts(0, 1, 0, 2), 2 * before]);
  expect(await findingsOf(dataset)).toEqual([]);
});

describe.skipIf(!hasServer)("from outside", () => {
  const http = useService(db);

  test("the command line and the service sync, and a repeat gets the first answer", async () => {
    const { name, edit } = await register();
    const command = (features, ...flags) =>
      cli(["--db", db.target, "import", name, geoJsonFile(features), "--sync", ...flags]);
    expect((await command(row({ 1: null }), "--max-delete", "1", "--rename", "owner=owner")).stdout).toBe(
      `Synced things of ${name} as changeset 2: 0 created, 0 updated, 1 deleted, 9 unchanged.\n`,
    );
    expect((await command(row({ 1: null }))).stdout).toMatch(/^Nothing to sync/);
    await edit(update(2, { properties: { owner: "ours" } }));
    const body = readFileSync(geoJsonFile(row({ 1: null, 2: { owner: "theirs" } })));
    const post = (query, headers = {}) =>
      http.call("POST", `/datasets/${name}/import?layer=things&sync${query}`, body, headers);
    expect(await post("")).toMatchObject({ status: 409, text: expect.stringContaining("sync-conflict") });
    for (const _ of [1, 2])
      expect(await post("&onConflict=theirs", { "idempotency-key": "may" })).toMatchObject({
        status: 201,
        json: { changeset: 4, sync: counts(0, 1, 0, 8) },
      });
    expect(await post("")).toMatchObject({ status: 200, json: { changeset: null } });
  });
});
