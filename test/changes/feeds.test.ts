import { expect, test } from "vitest";
import { failure, town, update } from "../schema/support.js";
import { projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { box, insert } from "../support/editing.js";
import { plots, remove } from "./support.js";

const db = useStore();

const sync = (name, file, more = {}) => db.store.import(name, file, { sync: true, maxDelete: 9, ...more });
const rowsOf = (name) =>
  db.rows(`SELECT layer, key, properties, ST_AsText(ST_Envelope(geom)) FROM topo_${name}.feature ORDER BY 1, 2`);

async function exported(dataset, name, options) {
  const file = scratchFile(name);
  await dataset.export(file, options);
  return file;
}

test("a file that is skipped or older is refused, in each format that can tell its range", async () => {
  const { dataset, edit, name } = await town(db, plots(3), { srid: 25832 });
  await edit(update(1, { use: "road" }));
  await dataset.undo((await edit(update(2, { use: "road" }))).changeset);
  await edit(remove(3));
  const copy = unique();
  await sync(copy, await exported(dataset, "all.gpkg", { since: 0, asOf: 1 }));
  const formats = ["geojson", "geojsonl", "geojsons", "topojson", "gpkg", "fgb", "gml", "s100"];
  for (const format of formats) {
    const span = (since, asOf) => exported(dataset, `feed.${format.replace("s100", "gml")}`, { since, asOf, format });
    const [first, empty, last] = [await span(1, 2), await span(2, 4), await span(4, 5)];
    const refusal = async (file) => {
      const { code, message, hint } = await failure(sync(copy, file));
      expect(code, format).toBe("changes-out-of-order");
      return `${message} ${hint}`;
    };
    expect(await refusal(last)).toMatch(/up to changeset 1, .* from 4 to 5: a file has been skipped.*--since 1"/);
    const { changeset } = await sync(copy, first);
    expect((await sync(copy, empty)).changeset, format).toBeNull();
    expect(await refusal(first)).toMatch(/up to changeset 4, .*an older one/);
    expect((await sync(copy, last, { dryRun: true })).sync.deleted, format).toBe(1);
    await (await db.store.dataset(copy)).undo(changeset);
  }
  const since = (n, file = "feed.gpkg") => exported(dataset, file, { since: n });
  await sync(copy, await exported(dataset, "feed.gpkg", { since: 1, asOf: 3 }));
  expect((await failure(sync(copy, await since(2)))).message).toMatch(/begins too early/);
  expect((await sync(copy, await since(2), { anyOrder: true, dryRun: true })).sync.deleted).toBe(1);
  for (const _ of [1, 2]) await sync(copy, await since(3));
  expect(await rowsOf(copy)).toEqual(await rowsOf(name));

  // CSV cannot tell its range, so the next file is taken on trust.
  await edit(update(1, { use: "farm" }));
  await sync(copy, await since(5, "things.csv"));
  await edit(update(1, { use: "park" }));
  await sync(copy, await since(6));
  expect(await rowsOf(copy)).toEqual(await rowsOf(name));

  // A copy that starts again loses what has gone meanwhile.
  await edit(remove(2));
  expect((await sync(copy, await since(0))).sync.deleted).toBe(1);
  expect(await rowsOf(copy)).toEqual(await rowsOf(name));
});

test("a layer that was left out while it was empty has missed nothing", async () => {
  const { dataset, edit, name } = await town(db, plots(1), { srid: 25832 });
  const shed = () => edit(insert("1", box(0, 20, 5, 25), { layer: "sheds" }));
  const months = [shed, () => edit({ op: "delete", feature: "sheds/1" }), () => edit(update(1, { use: "road" })), shed];
  const copy = unique();
  for (const [i, month] of months.entries()) {
    await month();
    await sync(copy, await exported(dataset, "feed.gpkg", { since: i && i + 1 }));
  }
  expect(await rowsOf(copy)).toEqual(await rowsOf(name));
});

test("CityJSON feeds a store of solids", async () => {
  const { dataset, name } = await db.importFiles(projectPath("seeds/terrace.city.json"), { srid: 0 });
  const [first, second] = (await rowsOf(name)).map(({ layer, key }) => `${layer}/${key}`);
  const copy = unique();
  await sync(copy, await exported(dataset, "feed.city.json", { since: 0 }), { srid: 0 });
  await dataset.edit({ operations: [{ op: "update", feature: first, properties: { use: "shop" } }] });
  await dataset.edit({ operations: [{ op: "delete", feature: second }] });
  const span = (since, asOf, file) => exported(dataset, file, { since, asOf });
  expect((await failure(sync(copy, await span(2, 3, "feed.city.json")))).code).toBe("changes-out-of-order");
  expect((await sync(copy, await span(1, 2, "feed.city.jsonl"))).sync).toMatchObject({ updated: 1 });
  expect((await sync(copy, await span(2, 3, "feed.city.json"))).sync).toMatchObject({ deleted: 1 });
  for (const file of ["feed.city.json", "feed.city.jsonl"])
    expect((await sync(copy, await span(3, 3, file))).changeset).toBeNull();
  expect(await rowsOf(copy)).toEqual(await rowsOf(name));
});
