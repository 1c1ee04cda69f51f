/** What each dataset of the fixtures must still do, beyond showing what it held. scripts/fixtures says how it was made. */
import { expect } from "vitest";
import { delivery, newWell } from "../../scripts/fixtures/deliveries.mjs";
import { projectPath } from "../support/database.js";

const valuesOf = async (store, query) => (await store.sql(query)).rows.map((row) => Object.values(row).join(" "));
const update = (feature, properties) => ({ operations: [{ op: "update", feature, properties }] });

/** The idempotency key, the rules, the derived layer and the network. */
async function cadastre(store, dataset) {
  const split = { op: "split", feature: "parcels/1", line: "LINESTRING(500010 5000000, 500010 5000020)" };
  expect(await dataset.edit({ idempotencyKey: "deed-17", operations: [split] })).toMatchObject({ changeset: 2 });
  const onParcel3 = "POLYGON((500061 5000001, 500065 5000001, 500065 5000005, 500061 5000001))";
  const overlapping = { op: "insert", layer: "parcels", geometry: onParcel3 };
  await expect(dataset.edit({ operations: [overlapping] })).rejects.toMatchObject({ rule: 1 });
  expect((await dataset.edit(update("parcels/3", { use: "park" }), { dryRun: true })).created).toEqual(["uses/park"]);
  expect(await valuesOf(store, `SELECT sum(cost) FROM topo_${dataset.name}.network_drive`)).toEqual(["30"]);
}

async function drafts(store, dataset) {
  const all = await dataset.drafts({ all: true });
  expect(all.map(({ name, status, review }) => [name, status, review.map(({ action }) => action).join()])).toEqual([
    ["plan_12", "merged", "date,submit,return,submit,approve"],
    ["idea", "discarded", ""],
    ["sale", "approved", "date,submit,approve"],
  ]);
  const drafted = `SELECT ST_Area(geom) FROM topo_${dataset.name}.draft_sale_parcels WHERE key = '023'`;
  expect(await valuesOf(store, drafted)).toEqual(["1200"]);
  await expect(dataset.edit(update("parcels/009", { use: "park" }))).rejects.toMatchObject({ code: "draft-required" });
  expect(await dataset.draft("sale").merge()).toMatchObject({
    created: ["parcels/023"],
    deleted: ["parcels/002", "parcels/003"],
    approvers: ["registrar"],
  });
  await dataset.protect({ off: true });
}

async function register(store, dataset) {
  const fives = `SELECT key, ST_Area(geom) FROM topo_${dataset.name}.feature_effective('DAY') WHERE key ~ '5' ORDER BY 1`;
  expect(await valuesOf(store, fives.replace("DAY", "2024-02-29"))).toEqual(["005 600"]);
  expect(await valuesOf(store, fives.replace("DAY", "2024-03-01"))).toEqual(["005a 200", "005b 400"]);
  expect(await dataset.lineage("parcels/005b")).toMatchObject([{ feature: "parcels/005", effective: "2024-03-01" }]);
  for (const [changeset, code] of [
    [{ operations: [{ op: "insert", layer: "parcels", key: "005", geometry: null }] }, "key-retired"],
    [{ ...update("parcels/005a", { use: "park" }), effective: "2024-02-01" }, "effective-order"],
    [update("parcels/009", { number: "9" }), "key-mismatch"],
    [update("parcels/009", { colour: "red" }), "unknown-field"],
    [update("parcels/009", { use: "shop" }), "value-required"],
    [update("parcels/009", { owner: "nobody" }), "reference-broken"],
  ])
    await expect(dataset.edit(changeset), code).rejects.toMatchObject({ code });
  // The rule's filter spares a park, and the redo of the shop brings its exception back.
  await dataset.edit(update("parcels/009", { use: "park" }));
  await dataset.undo(7);
  expect(await dataset.exceptions()).toMatchObject([{ feature: "parcels/001", reason: "the owner is unknown" }]);
}

async function land(store, dataset) {
  await drafts(store, dataset);
  await register(store, dataset);
}

async function holdings(store, dataset) {
  const sync = (source, options) => store.import(dataset.name, source, { sync: true, ...options });
  const plots = `SELECT key, holder, inspected, ST_Area(geom) FROM topo_${dataset.name}.layer_plots WHERE key <> '2' ORDER BY 1`;
  const options = { layer: "plots", rename: ["holder=owner"] };
  expect(await valuesOf(store, plots)).toEqual(["1 Town 1 600", "3 County  840", "4 State  360"]);
  expect((await sync(delivery({ owner: "Town", east: 68 }), options)).changeset).toBe(null);
  // The correction gives plot 4 back what the cleaning took, and our own value stays.
  await sync(delivery({ owner: "City", east: 60 }), options);
  expect(await valuesOf(store, plots)).toEqual(["1 City 1 600", "3 County  600", "4 State  600"]);
  await expect(sync(newWell(2), { layer: "wells" })).rejects.toMatchObject({ code: "changes-out-of-order" });
  expect((await sync(newWell(1), { layer: "wells" })).sync).toMatchObject({ created: 1 });

  await expect(dataset.diff(1)).rejects.toMatchObject({ code: "history-pruned" });
  const [{ before }] = (await dataset.diff(2, { to: 3 })).features;
  expect(before.properties).toEqual({ owner: "Parish", inspected: "1", note: "by the church" });
  await dataset.undo(9);
  expect((await dataset.info()).layers.map(({ name }) => name)).toContain("lots");
}

/** Its update has been undone. To take that in again, it needs the cell that it has kept. */
async function harbour(store, dataset) {
  const wrecks = `SELECT key FROM topo_${dataset.name}.feature WHERE layer = 'wrecks'`;
  expect(await valuesOf(store, wrecks)).toEqual(["07120000000E0001"]);
  const { charts } = await store.import(dataset.name, projectPath("seeds/XX5HAVEN/XX5HAVEN.001"));
  expect(charts).toMatchObject([{ cell: "XX5HAVEN", edition: 1, update: 1 }]);
  expect(await valuesOf(store, wrecks)).toEqual([]);
}

const building = { counts: { building: 2 }, undone: { created: ["building/shed"] }, free: "POINT Z (50 50 50)" };

/**
 * `counts` are the features of each layer, `undone` is what an undo of the last changeset does, and `free` is a point
 * that may be inserted. A release has fixtures of the datasets that it could make.
 */
export const DATASETS = {
  cadastre: {
    counts: { parcels: 9, uses: 3, sheds: 1, water: 2, roads: 1 },
    undone: { updated: ["water/1"], deleted: ["water/2"] },
    free: "POINT(500030 5000010)",
    expectKept: cadastre,
  },
  terrain: { counts: { terrain: 9 }, undone: { created: ["terrain/drive"] }, free: "POINT Z (50 50 50)" },
  sketch: { counts: { marks: 1, filled_hole: 2, paths: 1 }, undone: { updated: ["paths/1"] }, free: "POINT(1 1)" },
  terrace: building,
  blocks: building,
  land: {
    counts: { parcels: 10, owners: 1, districts: 1 },
    undone: { updated: ["owners/town"] },
    free: "POINT(500005 5000005)",
    expectKept: land,
  },
  holdings: {
    counts: { plots: 4, wells: 1, fences: 1 },
    undone: { updated: ["fences/1"] },
    free: "POINT(5 5)",
    expectKept: holdings,
  },
  harbour: {
    counts: {
      berths: 1,
      boylat: 1,
      coalne: 1,
      depare: 4,
      depcnt: 1,
      lndare: 1,
      lights: 1,
      soundg: 1,
      wrecks: 0,
      m_covr: 2,
      c_aggr: 1,
    },
    undone: { created: ["wrecks/07120000000E0001"] },
    free: "POINT(10.0111 54.0111)",
    expectKept: harbour,
  },
};
