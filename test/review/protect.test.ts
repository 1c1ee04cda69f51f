import { beforeAll, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { findingsOf, geoJsonFile, scratchFile, unique, useStore } from "../support/database.js";
import { box, editor, insert } from "../support/editing.js";
import { useService } from "../support/service.js";

const db = useStore();
const http = useService(db);

const lot = (id, geometry, use = "farm") => ({ id, geometry, properties: { use } });
const LOTS = [lot(1, box(0, 0, 10, 10)), lot(2, box(10, 0, 20, 10)), lot(3, box(19, 0, 30, 10))];
let made = null;

const edit = (...operations) => made.dataset.edit({ operations });
const load = (features, options = {}) =>
  db.store.import(made.dataset.name, geoJsonFile(features), { srid: 0, ...options });

const WRITES = {
  "an edit": () => edit({ op: "update", feature: "things/1", properties: { use: "park" } }),
  "a dry run": () => made.dataset.edit({ operations: [{ op: "delete", feature: "things/1" }] }, { dryRun: true }),
  "a moved corner": () => edit({ op: "moveVertex", at: [0, 0], to: [-1, -1] }),
  "a moved node": async () => edit({ op: "moveNode", node: await made.node(10, 10), to: [10, 11] }),
  "a reshaped edge": async () =>
    edit({ op: "reshapeEdge", edge: await made.edge(10, 5), geometry: "LINESTRING(10 0, 11 5, 10 10)" }),
  "an undo": () => made.dataset.undo(2),
  "an update": () => made.dataset.update("things", { set: { use: "park" } }),
  "an update in SQL": () => made.rows("UPDATE %s.layer_things SET use = 'park'"),
  "an import": () => load([lot(9, box(50, 0, 60, 10))]),
  "a sync": () => load([lot(1, box(0, 0, 10, 10), "park"), ...LOTS.slice(1)], { sync: true }),
  "a cleaning": () => made.dataset.clean("things", { overlaps: "largest", apply: true }),
  "a new field": () => made.dataset.addField("things", "owner", { type: "text" }),
  "a renamed field": () => made.dataset.renameField("things", "use", "usage"),
  "a purged field": () => made.dataset.dropField("things", "use", { purge: true }),
  "a renamed layer": () => made.dataset.renameLayer("things", "lots"),
  "a dropped layer": () => made.dataset.dropLayer("things"),
  "a promotion": () => made.dataset.promote("L4.2D.2d"),
};

beforeAll(async () => {
  made = editor(db, (await db.importFeatures(LOTS)).dataset);
  await edit({ op: "update", feature: "things/2", properties: { use: "wood" } });
});

test.each([
  ["a dataset", {}],
  ["a layer", { layers: ["things"] }],
])("%s that is protected refuses every direct write", async (_name, options) => {
  await made.dataset.protect({ off: true });
  await made.dataset.protect(options);
  const before = await made.dump({ history: true });
  for (const [name, write] of Object.entries(WRITES))
    await expect(write(), name).rejects.toMatchObject({ code: "draft-required" });
  const item = `/datasets/${made.dataset.name}/collections/things/items/1`;
  expect((await http.call("DELETE", item)).json).toMatchObject({ status: 409, code: "draft-required" });
  expect(await made.dump({ history: true })).toEqual(before);
  expect((await made.dataset.clean("things", { overlaps: "largest" })).changeset).toBeNull();
});

test("other layers stay open, and may induce vertices in a protected one", async () => {
  const { adjusted, changeset } = await made.edit(insert("r", "LINESTRING(5 -5, 5 15)", { layer: "roads" }));
  expect(adjusted).toEqual(["things/1"]);
  await made.undo(changeset);
});

test("a repair is let through", async () => {
  await db.rows(`DO $$ BEGIN PERFORM set_config('topostore.writing', '${made.schema}', true);
    DELETE FROM ${made.schema}.feature_face WHERE feature = 1; END $$`);
  expect((await made.dataset.repair({ apply: true })).changeset).not.toBeNull();
  expect(await findingsOf(made.dataset)).toEqual([]);
});

test("the log says who protected what, a dump keeps it, and --off lifts it", async () => {
  const { name } = made.dataset;
  const run = (...flags) => cli(["--db", db.target, "protect", name, ...flags]);
  expect((await run("--layer", "things", "--approvals", "2", "--author", "boss")).stdout).toContain("2 approvals");
  const [entry] = await made.dataset.log({ limit: 1 });
  expect(entry).toMatchObject({ kind: "protect", author: "boss", message: 'Protect layer "things", with 2 approvals' });
  await expect(made.dataset.undo(entry.changeset)).rejects.toMatchObject({ code: "undo-conflict" });
  expect((await run("--layer", "thing")).stderr).toContain("unknown-layer");
  expect((await run("--off", "--approvals", "1")).stderr).toContain("invalid-argument");

  const [file, copy] = [scratchFile("all.dump"), unique()];
  await made.dataset.dump(file);
  await db.store.restore(copy, file);
  expect((await (await db.store.dataset(copy)).info()).protection).toEqual([{ layer: "things", approvals: 2 }]);

  expect((await run("--off")).stdout).toContain("Nothing");
  await made.edit({ op: "delete", feature: "things/3" });
});
