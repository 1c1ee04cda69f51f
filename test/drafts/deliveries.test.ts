/** Deliveries and cleanings that reach a protected layer through drafts, and what later syncs make of them. */
import { expect, test } from "vitest";
import { findingsOf, scratchFile, unique, useStore } from "../support/database.js";
import { box } from "../support/editing.js";
import { areasOf, change, featuresOf } from "./support.js";

const db = useStore();
const OPTIONS = { layer: "parcels", id: "n", maxDelete: 9 };

/** Parcels of height 10, each as its key, its west and east sides, and its owner. */
const fileOf = (lots) =>
  scratchFile(
    `${unique()}.csv`,
    `n,owner,wkt\n${lots.map(([key, west, east, owner = "town"]) => `${key},${owner},"${box(west, 0, east, 10)}"\n`).join("")}`,
  );

const [A, B, C] = [
  [1, 0, 10],
  [2, 10, 20],
  [3, 20, 30],
];

async function start(lots = [A, B, C]) {
  const { dataset: name } = await db.store.import(unique(), fileOf(lots), { layer: "parcels", id: "n", srid: 0 });
  const dataset = await db.store.dataset(name);
  const sync = (next, more = {}) => db.store.import(name, fileOf(next), { ...OPTIONS, sync: true, ...more });
  const drafted = async (next, more = {}) => {
    const draft = await dataset.createDraft(unique());
    return { draft, result: await draft.import(fileOf(next), { ...OPTIONS, sync: true, ...more }) };
  };
  const held = async () => (await db.rows(`SELECT FROM topo_${name}._delivered WHERE changeset < 0`)).length;
  return { dataset, sync, drafted, held };
}

test("a protected layer gets its deliveries through drafts, and keeps its own edits", async () => {
  const { dataset, sync, drafted, held } = await start();
  await dataset.edit({ operations: [change(1, { properties: { seen: true } })] });
  await dataset.protect({ layers: ["parcels"], approvals: 0 });
  const february = [
    [1, 0, 12, "county"],
    [2, 12, 20],
    [4, 40, 45],
  ];
  const [first, rival] = [await drafted(february), await drafted([A, B, [3, 20, 31]])];
  expect(first.result.sync).toEqual({ created: 1, updated: 2, deleted: 1, unchanged: 0 });
  expect(await areasOf(dataset)).toEqual({ 1: 100, 2: 100, 3: 100 });
  const { changeset } = await first.draft.merge();
  expect(await areasOf(dataset)).toEqual({ 1: 120, 2: 80, 4: 50 });
  expect((await featuresOf(dataset))[1].properties).toMatchObject({ owner: "county", seen: true });
  for (const step of ["update", "merge"])
    await expect(rival.draft[step]()).rejects.toMatchObject({ code: "changes-out-of-order" });
  await rival.draft.discard();
  expect(await held()).toBe(0);
  expect((await sync(february)).changeset).toBe(null);

  const march = await drafted([
    [1, 0, 13, "state"],
    [2, 13, 20],
  ]);
  const last = await march.draft.merge();
  expect(await areasOf(dataset)).toEqual({ 1: 130, 2: 70 });
  await dataset.protect({ off: true });
  for (const merge of [last.changeset, changeset]) await dataset.undo(merge);
  expect((await sync([A, B, C])).changeset).toBe(null);
  expect(await findingsOf(dataset)).toEqual([]);
});

test("a sync must come first in a draft that is up to date, and an undo there takes it back", async () => {
  const { dataset, sync, drafted } = await start();
  const stale = await dataset.createDraft("stale");
  await dataset.edit({ operations: [change(3, { properties: { seen: true } })] });
  const next = [[1, 0, 9], B, C];
  const again = (draft) => draft.import(fileOf(next), { ...OPTIONS, sync: true });
  await expect(again(stale)).rejects.toThrow("since the base");
  const { draft } = await drafted(next);
  await expect(again(draft)).rejects.toThrow("a sync must come first");
  await draft.undo(1);
  await draft.edit({ operations: [change(2, { properties: { seen: true } })] });
  await draft.merge();
  expect((await sync(next)).sync.updated).toBe(1);
});

test("an edit on top of a drafted sync, on either side, is still ours, and a side that has won is remembered", async () => {
  const { dataset, sync, drafted } = await start([
    [1, 0, 10],
    [2, 20, 30],
    [3, 40, 50],
  ]);
  const { draft } = await drafted([
    [1, 0, 11],
    [2, 20, 31],
    [3, 40, 51],
  ]);
  await draft.edit({ operations: [change(1, { geometry: box(-1, 0, 11, 10) })] });
  await dataset.edit({
    operations: [change(2, { geometry: box(19, 0, 30, 10) }), change(3, { properties: { seen: true } })],
  });
  await draft.update();
  await draft.merge();
  expect(await areasOf(dataset)).toEqual({ 1: 120, 2: 120, 3: 110 });
  await expect(
    sync([
      [1, 0, 15],
      [2, 20, 35],
      [3, 40, 55],
    ]),
  ).rejects.toMatchObject({
    code: "sync-conflict",
    subjects: ["parcels/1", "parcels/2"],
  });
  const contested = [
    [1, 0, 15],
    [2, 20, 31],
    [3, 40, 51],
  ];
  await (await drafted(contested, { onConflict: "ours" })).draft.merge();
  expect((await sync(contested)).changeset).toBe(null);
});

test("a cleaning in a draft is no edit, and its ground goes back when the supplier corrects the fault", async () => {
  const { dataset, sync, drafted } = await start([
    [1, 0, 14],
    [2, 10, 20],
    [3, 30, 44],
    [4, 40, 50],
  ]);
  const cleaning = await dataset.createDraft("cleaning");
  await cleaning.clean("parcels", { overlaps: "largest", apply: true });
  await cleaning.edit({
    operations: [change(2, { properties: { seen: true } }), change(4, { geometry: box(44, 0, 51, 10) })],
  });
  await cleaning.merge();
  expect(await areasOf(dataset)).toEqual({ 1: 140, 2: 60, 3: 140, 4: 70 });
  await expect(
    sync([
      [1, 0, 14],
      [2, 10, 21],
      [3, 30, 44],
      [4, 40, 52],
    ]),
  ).rejects.toMatchObject({ subjects: ["parcels/4"] });

  const { draft } = await drafted([A, B, [3, 30, 44], [4, 40, 50]]);
  expect(await areasOf(draft)).toEqual({ 1: 100, 2: 100, 3: 140, 4: 70 });
  await draft.merge();
  await sync([A, [2, 10, 22], [3, 30, 40], [4, 40, 50]]);
  expect(await areasOf(dataset)).toEqual({ 1: 100, 2: 120, 3: 100, 4: 110 });
  expect(await findingsOf(dataset)).toEqual([]);
});

test("files of changes keep their order through drafts, also one without changes", async () => {
  const [{ dataset: source }, mirror] = [await start(), unique()];
  const since = async (changeset) => {
    const path = scratchFile(`${unique()}.geojson`);
    await source.export(path, { since: changeset, layers: ["parcels"] });
    return path;
  };
  const options = { layer: "parcels", sync: true };
  await db.store.import(mirror, await since(0), { ...options, srid: 0 });
  await source.createLayer("other");
  const empty = await since(1);
  await source.edit({ operations: [change(1, { properties: { owner: "state" } })] });
  const next = await since(2);
  const draft = await (await db.store.dataset(mirror)).createDraft("feed");
  await draft.import(empty, options);
  await expect(db.store.import(mirror, next, options)).rejects.toMatchObject({ code: "changes-out-of-order" });
  await draft.merge();
  expect((await db.store.import(mirror, next, options)).sync.updated).toBe(1);
});
