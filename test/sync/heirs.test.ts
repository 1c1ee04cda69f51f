/** Five parcels in a row. A delivery makes the first 8 too wide, we edit, and the next delivery corrects it. */
import { describe, expect, test } from "vitest";
import { findingsOf, geoJsonFile, useStore } from "../support/database.js";
import { box } from "../support/editing.js";
import { isFull } from "../support/size.js";

const db = useStore();

const fileOf = (layer, shapes) =>
  geoJsonFile(
    Object.entries(shapes).flatMap(([id, geometry]) => (geometry ? { id: +id, geometry } : [])),
    `${layer}.geojson`,
  );
const lot = (west, east) => box(west, 0, east, 30);
const parcels = (changes = {}) =>
  fileOf("p", { 1: lot(0, 20), 2: lot(20, 40), 3: lot(40, 60), 4: lot(60, 80), 5: lot(80, 100), ...changes });

async function start(files) {
  const { dataset, name } = await db.importFiles(files, { srid: 0 });
  await dataset.addRule({ rule: "no-overlaps", layers: ["p"] });
  return {
    dataset,
    sync: (next, more = {}) => db.store.import(name, next, { sync: true, clean: true, ...more }),
    /** By key, the box of each feature that is a rectangle, or else its area. */
    async shapes(layer = "p") {
      const rows = await db.rows(
        `SELECT key, CASE WHEN ST_Equals(geom, ST_Envelope(geom)) THEN concat_ws(' ', ST_XMin(geom), ST_YMin(geom), ST_XMax(geom), ST_YMax(geom))
           ELSE round(ST_Area(geom))::text END AS shape FROM topo_${name}.feature WHERE layer = $1`,
        [layer],
      );
      return Object.fromEntries(rows.map(({ key, shape }) => [key, shape]));
    },
  };
}

const merge = (keys, key?) => ({ op: "merge", features: keys.map((one) => `p/${one}`), key });
const split = (key, line, ...parts) => ({ op: "split", feature: `p/${key}`, line: `LINESTRING(${line})`, parts });
const reshape = (key, geometry) => ({ op: "update", feature: `p/${key}`, geometry });
const [SOUTH, NORTH] = [
  { at: [35, 5], key: "s" },
  { at: [35, 25], key: "n" },
];

describe("the ground that a cleaning has taken", () => {
  let shared = null;
  async function trimmed() {
    const made = await start(parcels());
    await made.sync(parcels({ 1: lot(0, 28) }));
    expect((await made.shapes())[2]).toBe("28 0 40 30");
    return made;
  }
  /** Edits, syncs, and takes both back. */
  async function correct(operations, changes = {}, options = {}) {
    shared ??= await trimmed();
    const edit = await shared.dataset.edit({ operations });
    const { changeset, warnings } = await shared.sync(parcels(changes), { clean: false, ...options });
    const shapes = await shared.shapes();
    if (isFull || operations[0].op === "split") expect(await findingsOf(shared.dataset)).toEqual([]);
    for (const one of [changeset, edit.changeset]) await shared.dataset.undo(one);
    return { shapes, warnings: warnings.filter(({ code }) => code !== "large-change") };
  }

  test.each([
    ["a merge", [merge([3, 2])], { 3: "20 0 60 30" }],
    ["two merges, with a new key", [merge([3, 2]), merge([4, 3], "m")], { m: "20 0 80 30" }],
    ["a split across it", [split(2, "27 10, 41 10", SOUTH)], { 2: "20 10 40 30", s: "20 0 40 10" }],
    ["a slanted split with new keys", [split(2, "28 12, 40 18", SOUTH, NORTH)], { s: "260", n: "340" }],
    ["a split along it", [split(2, "30 0, 30 30", { at: [29, 5], key: "w" })], { w: "20 0 30 30", 2: "30 0 40 30" }],
    ["a moved corner", [{ op: "moveVertex", at: [40, 30], to: [40, 30.5] }], { 2: "603" }],
    ["a new corner", [reshape(2, "POLYGON((28 0, 40 0, 40 30, 34 35, 28 30, 28 0))")], { 2: "630" }],
  ])("goes back after %s", async (_, operations, expected) =>
    expect(await correct(operations)).toMatchObject({ shapes: { 1: "0 0 20 30", ...expected }, warnings: [] }),
  );

  test("is decided anew among the heirs, where the supplier corrects a part", async () => {
    const { shapes, warnings } = await correct([merge([3, 2])], { 1: lot(0, 24) }, { clean: true });
    expect([shapes[1], shapes[3], warnings]).toEqual(["0 0 20 30", "20 0 60 30", []]);
  });

  test.each([
    ["the neighbour is deleted", [{ op: "delete", feature: "p/2" }], {}, 240, ["p/2"]],
    ["the neighbour has drawn back", [reshape(2, lot(30, 40))], { 1: lot(0, 23) }, 150, ["p/2"]],
    ["the supplier wins over a merge", [merge([3, 2])], { 3: box(40, 0, 60, 31) }, 600, ["p/3", "p/2"]],
  ])("is reported with its area and place if %s", async (_, operations, changes, area, subjects) => {
    const { warnings } = await correct(operations, changes, { onConflict: "theirs" });
    expect(warnings).toMatchObject([{ code: "ground-withheld", area, subjects }]);
    expect(warnings[0].message).toContain(`${area} square units`);
    expect(warnings[0].location).toEqual([expect.toSatisfy((x) => x > 20 && x < 40), 15]);
  });

  test("is nobody's once the supplier has withdrawn the neighbour", async () =>
    expect(await correct([merge([3, 2])], { 2: null })).toMatchObject({ shapes: { 3: "28 0 60 30" }, warnings: [] }));

  test("goes back after pruning and through a draft, and only once", async () => {
    const { dataset, sync, shapes } = await trimmed();
    await dataset.edit({ operations: [split(2, "27 10, 41 10", SOUTH)] });
    await dataset.prune({ before: 3, apply: true });
    const draft = await dataset.createDraft("march");
    expect((await draft.import(parcels(), { sync: true })).warnings).toEqual([]);
    await draft.merge();
    expect(await shapes()).toMatchObject({ 2: "20 10 40 30", s: "20 0 40 10" });
    await dataset.edit({ operations: [reshape(2, box(24, 10, 40, 30))] });
    expect((await sync(parcels({ 1: lot(0, 19) }))).warnings).toEqual([]);
    expect(await shapes()).toMatchObject({ 2: "24 10 40 30", s: "20 0 40 10" });
  });
});

test("a line that has been split gets its end back", async () => {
  const roads = (x) => fileOf("p", { 1: "LINESTRING(0 0, 10.05 0)", 2: `LINESTRING(${x} -5, ${x} 5)` });
  const { dataset, name } = await db.importFiles(roads(10), { srid: 0, sync: true, clean: true });
  await dataset.edit({ operations: [split(1, "8 -1, 8 1", { at: [9, 0], key: "end" })] });
  await db.store.import(name, roads(15), { sync: true, clean: true });
  expect(await db.rows(`SELECT ST_XMax(geom) AS x FROM topo_${name}.feature WHERE key = 'end'`)).toEqual([
    { x: 10.05 },
  ]);
});

test("parcels and their districts are cleaned so that the rules between them hold", async () => {
  const districts = (east = 20) => fileOf("d", { 1: lot(0, east), 2: lot(20, 100) });
  const { dataset, sync, shapes } = await start([parcels(), districts()]);
  await dataset.addRule({ rule: "no-overlaps", layers: ["d"] });
  for (const rule of ["inside-one", "same-cover"]) await dataset.addRule({ rule, layers: ["p"], otherLayers: ["d"] });
  const right = [await shapes(), await shapes("d")];
  for (const [label, files] of [
    ["a parcel reaches into the next district", [parcels({ 1: lot(0, 28) }), districts()]],
    ["its district does too", [parcels({ 1: lot(0, 28) }), districts(28)]],
    ["a district covers most of a parcel", [parcels(), districts(39)]],
  ]) {
    await sync(files);
    expect([(await shapes())[1], (await shapes("d"))[1]], label).toEqual(["0 0 20 30", "0 0 20 30"]);
    expect((await sync([parcels(), districts()], { clean: false })).warnings, label).toEqual([]);
    expect([await shapes(), await shapes("d")], label).toEqual(right);
  }
  expect(await findingsOf(dataset)).toEqual([]);
});
