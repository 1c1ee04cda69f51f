import { expect, test } from "vitest";
import { findingsOf, geoJsonFile, scratchFile, useStore } from "../support/database.js";
import { box } from "../support/editing.js";

const db = useStore();

const delivery = (shapes) => geoJsonFile(Object.entries(shapes).map(([id, geometry]) => ({ id: +id, geometry })));

async function register(source, options = { sync: true, clean: true }) {
  const { dataset, name } = await db.importFiles(source, { srid: 0, layer: "things", ...options });
  const measure = async (sql) => {
    const rows = await db.rows(`SELECT key, ${sql} AS value FROM topo_${name}.feature`);
    return Object.fromEntries(rows.map(({ key, value }) => [key, Number(Number(value).toFixed(3))]));
  };
  const sync = (shapes, more = {}) =>
    db.store.import(name, typeof shapes === "string" ? shapes : delivery(shapes), {
      layer: "things",
      sync: true,
      maxDelete: 9,
      ...more,
    });
  return { dataset, measure, sync, areas: () => measure("ST_Area(geom)") };
}

/** Parcel 2 has a tongue into parcel 1. By the longest border, parcel 1 would keep a narrow one, but this is most of parcel 2. */
const tongue = (depth) => box(20 - depth, 5, 22, 15);
const [WEST, RIGHT] = [box(0, 0, 20, 20), box(20, 5, 22, 15)];

test("a neighbour gets back what a cleaning took for a shape that the supplier corrects", async () => {
  const { dataset, sync, areas } = await register(delivery({ 1: WEST, 2: RIGHT }));
  await dataset.addRule({ rule: "no-overlaps", layers: ["things"] });
  await sync({ 1: WEST, 2: tongue(8) }, { clean: true });
  const trimmed = { 1: 320, 2: 100 };
  expect(await areas()).toEqual(trimmed);
  for (const [label, shapes, options, expected] of [
    ["corrected", { 1: WEST, 2: RIGHT }, { clean: true }, { 1: 400, 2: 20 }],
    ["without --clean", { 1: WEST, 2: RIGHT }, {}, { 1: 400, 2: 20 }],
    ["in a partial delivery", { 2: RIGHT }, { keepMissing: true }, { 1: 400, 2: 20 }],
    ["withdrawn", { 1: WEST }, {}, { 1: 400 }],
    ["corrected in part", { 1: WEST, 2: tongue(4) }, {}, { 1: 360, 2: 60 }],
    ["so that the neighbour wins the rest", { 1: WEST, 2: tongue(1) }, { clean: true }, { 1: 400, 2: 20 }],
    ["with a new shape for the neighbour", { 1: box(0, 0, 10, 20), 2: RIGHT }, {}, { 1: 200, 2: 20 }],
  ]) {
    const { changeset } = await sync(shapes, options);
    expect(await areas(), label).toEqual(expected);
    if (label === "corrected") expect(await findingsOf(dataset)).toEqual([]);
    await dataset.undo(changeset);
    expect(await areas(), label).toEqual(trimmed);
  }
  await sync({ 1: box(0, 0, 10, 20), 2: tongue(8) });
  await sync({ 1: box(0, 0, 10, 20), 2: RIGHT });
  expect(await areas()).toEqual({ 1: 200, 2: 20 });
  expect(await findingsOf(dataset)).toEqual([]);
});

test("edits of the neighbour stay, and it gets the ground back as long as it borders that", async () => {
  const { dataset, sync, areas } = await register(delivery({ 1: WEST, 2: tongue(8) }));
  const reshape = (west, east) => {
    const geometry = `POLYGON((${west} 0, ${east} 0, ${east} 5, 12 5, 12 15, 20 15, 20 20, ${west} 20, ${west} 0))`;
    return dataset.edit({ operations: [{ op: "update", feature: "things/1", geometry }] });
  };
  await reshape(-5, 20);
  const { changeset, warnings } = await sync({ 1: WEST, 2: RIGHT }, { clean: true });
  expect([await areas(), warnings]).toEqual([{ 1: 500, 2: 20 }, []]);
  await dataset.undo(changeset);
  await reshape(-5, 16);
  expect((await sync({ 1: WEST, 2: RIGHT }, { clean: true })).warnings).toEqual([]);
  expect(await areas()).toEqual({ 1: 480, 2: 20 });
  expect(await findingsOf(dataset)).toEqual([]);
});

test("a filled gap goes to the shape that claims it, also after pruning, and a change elsewhere leaves it alone", async () => {
  const round = "POLYGON((0 0, 40 0, 40 40, 0 40, 0 0), (10 10, 30 10, 30 30, 10 30, 10 10))";
  const inner = (east) => box(10, 10, east, 30);
  const { dataset, sync, areas, measure } = await register(delivery({ 1: round, 2: inner(29.95) }), {});
  await dataset.clean("things", { apply: true });
  await dataset.prune({ before: 2, apply: true });
  expect(await areas()).toEqual({ 1: 1201, 2: 399 });
  const holed = "POLYGON((10 10, 29.95 10, 29.95 30, 10 30, 10 10), (12 12, 16 12, 16 16, 12 16, 12 12))";
  await sync({ 1: round, 2: holed }, { clean: true });
  expect([await areas(), (await measure("version"))[1]]).toEqual([{ 1: 1201, 2: 383 }, 2]);
  await sync({ 1: round, 2: inner(30) });
  expect(await areas()).toEqual({ 1: 1200, 2: 400 });
  expect(await findingsOf(dataset)).toEqual([]);
});

test("a gap that was filled on request is reported when a sync opens it again", async () => {
  const round = "POLYGON((0 0, 40 0, 40 40, 0 40, 0 0), (10 10, 30 10, 30 30, 10 30, 10 10))";
  const { dataset, sync, areas } = await register(delivery({ 1: round, 2: box(10, 10, 28, 30) }), {});
  await dataset.clean("things", { gaps: 50, apply: true });
  const { warnings } = await sync({ 1: round, 2: box(10, 10, 27, 30) }, { clean: true });
  expect(warnings).toMatchObject([{ code: "ground-withheld", area: 40, subjects: ["things/1"] }]);
  expect((await sync({ 1: round, 2: box(10, 10, 28, 30) }, { clean: true })).warnings).toEqual([]);
  expect(await areas()).toEqual({ 1: 1200, 2: 360 });
});

test("heights and arcs come back with the ground, and lines get their ends back", async () => {
  const file = (cover, road) => {
    const shapes = [
      "POLYGON Z ((0 0 1, 20 0 1, 24 10 9, 20 20 1, 0 20 1, 0 0 1))",
      "CURVEPOLYGON(COMPOUNDCURVE((20 50, 0 50, 0 30, 20 30), CIRCULARSTRING(20 30, 30 40, 20 50)))",
      box(cover, 8, cover + 4, 12),
      box(cover + 5, 38, cover + 10, 42),
      "LINESTRING(0 100, 10.05 100)",
      "LINESTRING(0 110, 9.95 110)",
      `LINESTRING(${road} 90, ${road} 120)`,
    ];
    return scratchFile("things.csv", ["topo_key,wkt", ...shapes.map((wkt, i) => `${i + 1},"${wkt}"`)].join("\n"));
  };
  const { dataset, sync, measure } = await register(file(21, 10));
  expect(await measure("ST_XMax(geom)")).toMatchObject({ 1: 23.2, 5: 10, 6: 10 });
  await sync(file(50, 15), { clean: true });
  expect(await measure("ST_XMax(geom)")).toMatchObject({ 1: 24, 2: 30, 5: 10.05, 6: 9.95 });
  expect((await measure("ST_ZMax(geom)"))[1]).toBe(9);
  expect((await measure("ST_Area(ST_CurveToLine(curved, 5000))"))[2]).toBeCloseTo(400 + 50 * Math.PI, 2);
  expect(await findingsOf(dataset)).toEqual([]);
});
