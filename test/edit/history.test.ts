import { describe, expect, test } from "vitest";
import { exportFeatures, exportText, projectPath, useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";

const db = useStore();
const PAIR = [insert("a", box(0, 0, 10, 10), { properties: { n: 1 } }), insert("b", box(10, 0, 20, 10))];
const setN = (n, more = {}) => ({ op: "update", feature: "things/a", properties: { n }, ...more });
const numbers = (log) => log.map(({ changeset }) => changeset);

describe("the log", () => {
  test("has each changeset's author, message, time and changes, newest first", async () => {
    const { dataset, rows } = await newEditor(db, PAIR);
    await dataset.edit({
      author: "survey",
      message: "Join",
      metadata: { deed: 9007199254740993n },
      operations: [{ op: "merge", features: ["things/a", "things/b"] }],
    });
    const log = await dataset.log();
    expect(log).toMatchObject([
      {
        changeset: 2,
        author: "survey",
        message: "Join",
        metadata: { deed: 9007199254740993n },
        updated: ["things/a"],
        deleted: ["things/b"],
      },
      { changeset: 1 },
    ]);
    expect(Math.abs(Date.parse(log[0].time) - Date.now())).toBeLessThan(3_600_000);
    expect(await rows("SELECT key, change, version FROM %s.feature_change WHERE changeset = 2 ORDER BY key")).toEqual([
      { key: "a", change: "updated", version: 2 },
      { key: "b", change: "deleted", version: 1 },
    ]);
  });

  test("can be had for one feature or one area, back to an import that copied nothing", async () => {
    const { dataset } = await db.importFeatures(["POINT(0 0)", "POINT(50 50)"]);
    const { edit, rows } = editor(db, dataset);
    expect(await rows("SELECT count(*) FROM %s.history")).toEqual([{ count: 0 }]);
    await edit({ op: "update", feature: "things/1", geometry: "POINT(20 20)" });
    await edit({ op: "update", feature: "things/2", properties: { n: 1 } });
    await edit({ op: "delete", feature: "things/1" });
    expect(numbers(await dataset.log({ feature: "things/1" }))).toEqual([4, 2, 1]);
    expect(numbers(await dataset.log({ bbox: [-1, -1, 1, 1] }))).toEqual([2, 1]);
    expect(numbers(await dataset.log({ bbox: [19, 19, 21, 21] }))).toEqual([4, 2]);
    expect(numbers(await dataset.log({ bbox: [0, 0, 99, 99], limit: 2 }))).toEqual([4, 3]);
  });
});

test("an export as of a changeset is the export that was made then", async () => {
  const { dataset } = await db.importFiles(projectPath("seeds/parcels.geojson"));
  const exports = [await exportText(dataset)];
  for (const operation of [
    { op: "split", feature: "parcels/5", line: "LINESTRING(500040 5000000, 500040 5000060)" },
    { op: "update", feature: "parcels/2", properties: { use: "school" } },
    { op: "merge", features: ["parcels/1", "parcels/2"] },
    { op: "delete", feature: "parcels/10" },
  ]) {
    await dataset.edit({ operations: [operation] });
    exports.push(await exportText(dataset));
  }
  for (const [i, text] of exports.entries()) expect(await exportText(dataset, { asOf: i + 1 })).toBe(text);
  expect(await exportFeatures(dataset, { asOf: 0 })).toEqual([]);
  await expect(exportText(dataset, { asOf: 6 })).rejects.toMatchObject({ code: "unknown-changeset" });
});

describe("a stale edit is refused, with who changed it and when", () => {
  const WHO = /changeset 2 by survey at 20\d\d-\d\d-\d\dT\d\d:\d\d:\d\dZ/;

  test.each([
    ["by version", () => [setN(2), { operations: [setN(3, { version: 1 })] }]],
    [
      "by version, after a delete",
      () => [{ op: "delete", feature: "things/a" }, { operations: [setN(3, { version: 1 })] }],
    ],
    [
      "by the version of a second feature",
      () => [setN(2), { operations: [{ op: "merge", features: ["things/b", "things/a"], version: [1, 1] }] }],
    ],
    ["by base", () => [setN(2), { base: 1, operations: [setN(3)] }]],
    [
      "by base, for a node",
      (node) => [
        { op: "moveNode", node, to: [9, 0] },
        { base: 1, operations: [{ op: "moveNode", node, to: [8, 0] }] },
      ],
    ],
  ])("%s", async (_name, make) => {
    const { dataset, node } = await newEditor(db, PAIR);
    const [first, stale] = make(await node(10, 0));
    await dataset.edit({ author: "survey", operations: [first] });
    await expect(dataset.edit(stale)).rejects.toMatchObject({
      code: "version-conflict",
      message: expect.stringMatching(WHO),
    });
  });

  test("but not for other work, nor for a neighbour's node", async () => {
    const { dataset, edit } = await newEditor(db, PAIR);
    await edit({ op: "split", feature: "things/b", line: "LINESTRING(10 3, 20 3)" });
    expect(
      (await dataset.edit({ base: 1, operations: [setN(2, { version: 1 }), setN(3, { version: 1 })] })).versions,
    ).toEqual({ "things/a": 2 });
  });
});

describe("undo", () => {
  test("restores keys, properties and shapes, and can itself be undone", async () => {
    const { edit, undo, areas, features, dataset } = await newEditor(db, PAIR);
    await edit({ op: "merge", features: ["things/a", "things/b"], key: "ab" });
    expect(await undo(2)).toMatchObject({
      changeset: 3,
      created: ["things/a", "things/b"],
      deleted: ["things/ab"],
      versions: { "things/a": 2 },
    });
    expect([await areas(), (await features()).get("things/a").properties]).toEqual([{ a: 100, b: 100 }, { n: 1 }]);
    await undo(3);
    expect(await areas()).toEqual({ ab: 200 });
    expect((await dataset.log())[0]).toMatchObject({ undoes: 3, message: "Undo changeset 3" });
  });

  test("is refused while later work on the same feature stands, and names it", async () => {
    const { dataset, edit, undo, features } = await newEditor(db, PAIR);
    await edit(setN(2));
    await dataset.edit({ author: "survey", message: "Recount", operations: [setN(3)] });
    await expect(undo(2)).rejects.toMatchObject({
      code: "undo-conflict",
      subjects: ["things/a", "changeset:3"],
      message: expect.stringMatching(/changeset 3 by survey at .*Recount/),
    });
    await undo(3);
    await undo(2);
    expect((await features()).get("things/a").properties).toEqual({ n: 1 });
    await expect(undo(2)).rejects.toMatchObject({ code: "undo-conflict" });
  });

  test("is refused if the key has been taken, or a placed node has been moved", async () => {
    const { edit, undo, node } = await newEditor(db, PAIR);
    await edit({ op: "delete", feature: "things/b" });
    await edit({ op: "addNode", point: [50, 50] });
    await edit(insert("b", "POINT(30 30)"), { op: "moveNode", node: await node(50, 50), to: [51, 51] });
    for (const changeset of [2, 3])
      await expect(undo(changeset)).rejects.toMatchObject({
        code: "undo-conflict",
        subjects: expect.arrayContaining(["changeset:4"]),
      });
  });

  test("goes through after a neighbour's edit, and leaves no sliver", async () => {
    const { edit, undo, counts, dataset } = await newEditor(db, [
      insert("a", "POLYGON((0 0, 10 0, 13 7, 0 7, 0 0))"),
      insert("b", "POLYGON((10 0, 20 0, 20 7, 13 7, 10 0))"),
    ]);
    await edit({ op: "delete", feature: "things/b" });
    await edit({ op: "split", feature: "things/a", line: "LINESTRING(-1 3, 15 3)" });
    await undo(2);
    expect([await counts(), (await dataset.neighbors("things/b")).length]).toEqual([[4, 6, 3], 2]);
  });

  test("takes back a first import too", async () => {
    const { undo, counts } = editor(db, (await db.importFiles(projectPath("seeds/terrain.geojson"))).dataset);
    await undo(1);
    expect(await counts()).toEqual([0, 0, 0]);
    await undo(2);
    expect(await counts()).toEqual([11, 14, 6]);
  });
});

test("a changeset that is sent again with its idempotency key is applied once", async () => {
  const { dataset } = await newEditor(db, PAIR);
  const changeset = { idempotencyKey: "deed 7", operations: [insert(undefined, "POINT(50 50)")] };
  const results = await Promise.all([dataset.edit(changeset), dataset.edit(changeset), dataset.edit(changeset)]);
  expect([...results, await dataset.edit(changeset)]).toEqual(Array(4).fill(results[0]));
  expect((await dataset.info()).changeset).toBe(2);
  await expect(dataset.edit({ ...changeset, operations: [setN(2)] })).rejects.toMatchObject({
    code: "idempotency-conflict",
  });
});

test("the feed gives past changesets and then live ones, until it is ended", async () => {
  const { dataset, edit } = await newEditor(db, PAIR);
  await edit(setN(2));
  const stop = new AbortController();
  const seen = [];
  for await (const { changeset, updated } of dataset.changes({ after: 1, signal: stop.signal })) {
    seen.push([changeset, ...updated]);
    if (changeset < 4) void dataset.edit({ operations: [setN(changeset + 1)] });
    else stop.abort();
  }
  expect(seen).toEqual([
    [2, "things/a"],
    [3, "things/a"],
    [4, "things/a"],
  ]);
});
