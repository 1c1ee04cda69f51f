/** Working in a draft. */
import { expect, test, vi } from "vitest";
import { MemoryComplex } from "../../src/write/drafts/memory-complex.js";
import { findingsOf, geoJsonFile, useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { areasOf, change, featuresOf, row, shapesOf, split } from "./support.js";

const db = useStore();
const codeOf = (work) =>
  work.then(
    () => "accepted",
    ({ code }) => code,
  );

async function start(operations = row(3), options = {}) {
  const { dataset } = await newEditor(db, operations, options);
  const draft = await dataset.createDraft("plan");
  const on =
    (target) =>
    (...all) =>
      target.edit({ operations: all });
  return { dataset, draft, direct: on(dataset), edit: on(draft), on };
}

test("a draft shows its base with its own changes, and reserves the keys that it gives", async () => {
  const { dataset, draft, direct, edit, on } = await start();
  await dataset.addRule({ rule: "no-overlaps", layers: ["parcels"] });
  await direct({ op: "delete", feature: "parcels/3" }, change(2, { properties: { use: "park" } }));
  expect(await edit(split(1, 6))).toMatchObject({ changeset: 1, created: ["parcels/4"], versions: { "parcels/1": 2 } });
  await edit(insert("shed", box(5, 5, 15, 6), { layer: "parcels", properties: { floors: 2 } }));
  expect(await areasOf(draft)).toEqual({ 1: 60, 2: 100, 3: 100, 4: 40, shed: 10 });
  expect((await featuresOf(draft))[2].properties).toEqual({ use: "field" });
  expect(await areasOf(dataset)).toEqual({ 1: 100, 2: 100 });
  expect((await dataset.info()).layers[0].fields).toHaveLength(1);
  expect(await draft.neighbors("parcels/4")).toMatchObject([
    { feature: "parcels/1", length: 10 },
    { feature: "parcels/2" },
  ]);
  expect(await draft.info()).toMatchObject({ changeset: 2, features: 3, bbox: [0, 0, 15, 10] });

  const far = (key) => insert(key, box(50, 0, 60, 10), { layer: "parcels" });
  const other = on(await dataset.createDraft("other"));
  expect((await direct(far(undefined))).created).toEqual(["parcels/5"]);
  expect(await Promise.all([direct(far("shed")), other(far("shed")), edit(far(5))].map(codeOf))).toEqual(
    Array(3).fill("key-exists"),
  );
  const warned = [{ code: "draft-overlap", subjects: ["parcels/1", "draft:plan"] }];
  expect((await other(split(1, 3))).warnings).toMatchObject(warned);
  expect((await dataset.update("parcels", { set: { use: "wood" } })).warnings).toHaveLength(2);
  expect((await direct(split(2, 13))).warnings).toEqual([]);
  expect(await codeOf(edit({ op: "addNode", point: [1, 1] }))).toBe("needs-structure");

  await draft.discard();
  expect(await codeOf(edit(split(2, 13)))).toBe("draft-closed");
  expect(await draft.log()).toHaveLength(2);
  expect((await direct(insert("shed", box(70, 0, 80, 10), { layer: "parcels" }))).created).toEqual(["parcels/shed"]);
  expect(await codeOf(dataset.draft("none").log())).toBe("unknown-draft");
  expect(await findingsOf(dataset)).toEqual([]);
});

test("several people work in one draft, with versions and undo", async () => {
  const { draft, edit } = await start();
  const before = await shapesOf(draft);
  await Promise.all(
    ["ana", "ben", "cy"].map((author, i) => draft.edit({ author, operations: [split(i + 1, 10 * i + 7)] })),
  );
  expect(Object.values(await areasOf(draft))).toEqual([70, 70, 70, 30, 30, 30]);
  expect(await codeOf(edit(change(1, { version: 1, properties: { use: "park" } })))).toBe("version-conflict");
  const retried = { idempotencyKey: "k", operations: [change(1, { version: 2, properties: { owner: "x" } })] };
  expect([await draft.edit(retried), await draft.edit(retried)]).toMatchObject([{ changeset: 4 }, { changeset: 4 }]);
  const [{ changeset }] = await draft.log({ author: "ana" });
  expect((await draft.log({ bbox: [1, 1, 2, 2] })).map((entry) => entry.changeset)).toEqual([4, changeset]);
  expect(await codeOf(draft.undo(changeset))).toBe("undo-conflict");
  const preview = await draft.edit({ operations: [split(1, 5)] }, { dryRun: true, geometries: true });
  expect([preview.changeset, Object.keys(preview.geometries)]).toEqual([null, ["parcels/7", "parcels/1"]]);
  for (const undone of [4, 3, 2, 1]) await draft.undo(undone);
  expect(await shapesOf(draft)).toEqual(before);
  expect(await draft.info()).toMatchObject({ features: 0 });
  await draft.undo(8);
  expect(Object.keys(await areasOf(draft))).toHaveLength(4);
});

test("an import, an update and a cleaning give in a draft what they give directly", async () => {
  const { dataset, draft } = await start();
  const parcels = geoJsonFile([{ id: "a", geometry: box(29.9, 0, 40, 10), properties: { use: "wood", n: 1 } }]);
  const roads = geoJsonFile(["LINESTRING(0 20, 10 20)", "LINESTRING(5 15, 5 20.05)", "LINESTRING(8 25, 8 20.05)"]);
  const outcomes = [];
  for (const [target, name] of [
    [draft, "plan"],
    [dataset, undefined],
  ]) {
    await db.store.import(dataset.name, parcels, { layer: "parcels", srid: 0, draft: name });
    await db.store.import(dataset.name, roads, { layer: "roads", srid: 0, draft: name });
    const { updated } = await target.update("parcels", { where: "use = 'field'", set: { n: 7 } });
    const cleaned = [];
    for (const layer of ["parcels", "roads"]) cleaned.push((await target.clean(layer, { apply: true })).cleaned);
    outcomes.push({ updated, cleaned, parcels: await featuresOf(target), roads: await featuresOf(target, "roads") });
    if (name) await draft.discard();
  }
  expect(outcomes[0].cleaned).toMatchObject([{ overlaps: 1 }, { overshoots: 1, undershoots: 1 }]);
  expect(outcomes[0]).toEqual(outcomes[1]);
});

test("many scattered moves build the draft's complex only a few times", async () => {
  const { draft } = await start(row(120));
  const builds = vi.spyOn(MemoryComplex, "of");
  const xs = Array.from({ length: 12 }, (_, i) => 100 * i + 10);
  await draft.edit({ operations: xs.map((x) => ({ op: "moveVertex", at: [x, 10], to: [x + 0.5, 10] })) });
  expect(builds.mock.calls.length).toBeGreaterThan(0);
  expect(builds.mock.calls.length).toBeLessThan(6);
  builds.mockRestore();
  expect(await areasOf(draft)).toMatchObject({ 1: 102.5, 2: 97.5, 3: 100, 111: 102.5, 112: 97.5 });
});

test("a draft of an empty dataset keeps its ids through a first import", async () => {
  const { dataset, draft, edit } = await start([]);
  await edit(...row(2));
  await db.store.import(dataset.name, geoJsonFile([box(0, 20, 5, 25)]), { srid: 0 });
  expect([await areasOf(draft), await areasOf(dataset, "things")]).toEqual([{ 1: 100, 2: 100 }, { 1: 25 }]);
  expect(await findingsOf(dataset)).toEqual([]);
});
