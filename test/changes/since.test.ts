import { expect, test } from "vitest";
import { failure, town, update } from "../schema/support.js";
import { cli } from "../support/cli.js";
import { exportFeatures, exportText, geoJsonFile, scratchFile, unique, useStore } from "../support/database.js";
import { box, insert } from "../support/editing.js";
import { useService } from "../support/service.js";
import { changesOf, disc, plots, remove, reshape } from "./support.js";

const db = useStore();
const http = useService(db);

test("an export has the net change of each key, within its filters and across renames", async () => {
  const { dataset, edit } = await town(db, plots(8));
  await edit(update(1, { use: "park" }), update(2, { use: "farm" }), remove(3), remove(4));
  await edit(insert("4", box(30, 0, 40, 10), { properties: { use: "park" } }), insert("9", box(52, 10, 58, 20)));
  await edit(insert("10", box(200, 0, 210, 10)), update(7, { owner: "Another" }), reshape(8, box(100, 0, 110, 10)));
  await dataset.undo((await edit(update(5, { use: "road" }))).changeset);
  await edit(remove(10));
  const all = ["1 updated", "2 updated", "3 deleted", "4 updated", "6 adjusted", "7 updated", "8 updated", "9 created"];
  const parks = ["1 created", "2 deleted", "4 updated", "6 adjusted", "8 updated"];
  expect(await changesOf(dataset, { since: 1 })).toEqual(all);
  expect(await changesOf(dataset, { since: 1, where: "use = 'park'" })).toEqual(parks);
  expect(await changesOf(dataset, { since: 1, bbox: [71, 0, 79, 5] })).toEqual(["8 deleted"]);
  expect(await changesOf(dataset, { since: 1, bbox: [95, 0, 300, 5] })).toEqual(["8 created"]);
  expect(await changesOf(dataset, { since: 2, asOf: 3 })).toEqual(["4 created", "6 adjusted", "9 created"]);
  expect(await changesOf(dataset, { since: 7 })).toEqual([]);
  expect((await exportFeatures(dataset, { since: 1 })).find(({ id }) => id === 3)).toMatchObject({ geometry: null });

  await dataset.renameField("things", "use", "zone");
  expect(await changesOf(dataset, { since: 1, where: "zone = 'park'" })).toEqual(parks.with(3, "6 updated"));
  await dataset.renameLayer("things", "plots");
  await edit({ op: "delete", feature: "plots/1" });
  for (const name of ["things", "plots"])
    expect(await changesOf(dataset, { since: 8, layers: [name] })).toEqual(["1 deleted"]);
  const whole = (await exportFeatures(dataset, { since: 8 })).map(
    (one) => `${one.layer} ${one.properties.topo_change}`,
  );
  expect(whole).toEqual([...Array(7).fill("plots created"), ...Array(8).fill("things deleted")]);
  await dataset.dropLayer("plots");
  expect(await changesOf(dataset, { since: 10 })).toEqual([2, 4, 5, 6, 7, 8, 9].map((key) => `${key} deleted`));
});

test("every format carries the keys and the marks", async () => {
  const { dataset, edit } = await town(db, plots(3), { srid: 25832 });
  await edit(update(1, { use: "road" }), remove(2));
  for (const format of ["geojson", "geojsonl", "topojson", "gpkg", "fgb", "zip", "csv", "gml"]) {
    const file = scratchFile(`changes.${format}`);
    expect(await dataset.export(file, { since: 1 })).toMatchObject({ features: 2, changeset: 2 });
    const copy = (await db.importFiles(file, { layer: "things" })).dataset;
    const marks = (await exportFeatures(copy)).map(({ id, properties: p }) => `${id} ${p.topo_change ?? p.topo_chang}`);
    expect(marks.sort(), format).toEqual(["1 updated", "2 deleted"]);
    // A month without changes must not read as a delivery of nothing.
    await dataset.export(file, { since: 2, overwrite: true });
    const { sync } = await db.store.import(dataset.name, file, { layer: "things", sync: true });
    expect(sync, format).toEqual({ created: 0, updated: 0, deleted: 0, unchanged: 0 });
  }
  for (const options of [{ format: "wkt" }, { simplify: 1 }, { primitives: "edges" }, { asOf: 0 }])
    expect((await failure(exportText(dataset, { since: 1, ...options }))).code).toBe("invalid-argument");
});

test("the changes of one layer never reach another, whatever the file is called", async () => {
  const { dataset, edit, name } = await town(db, plots(3), { srid: 25832 });
  const sync = (file, more = {}) => db.store.import(name, file, { sync: true, dryRun: true, maxDelete: 9, ...more });
  await edit(update(1, { use: "road" }));
  const single = scratchFile("may.geojson");
  await dataset.export(single, { since: 1 });
  expect((await sync(single)).layers.map((layer) => layer.name)).toEqual(["things"]);

  await edit(...["2", "3"].map((key) => insert(key, box(0, 10 * +key, 5, 10 * +key + 5), { layer: "sheds" })));
  await edit({ op: "delete", feature: "sheds/2" });
  for (const format of ["geojson", "topojson", "gpkg", "zip", "gml"]) {
    const file = scratchFile(`june.${format}`);
    await dataset.export(file, { since: 3 });
    expect((await sync(file, { layer: "things" })).sync.deleted, format).toBe(0);
    expect((await sync(file)).layers.map((layer) => layer.name).sort(), format).toEqual(["sheds", "things"]);
  }
});

test("a PostGIS table and a second store that are fed only changes equal the first, vertex for vertex", async () => {
  const { dataset, edit, rows, name } = await town(db, plots(12), { srid: 25832 });
  const [copy, table] = [unique(), unique("t")];
  await db.rows(`CREATE TABLE ${table} (key text PRIMARY KEY, use text, geom geometry)`);
  const months = [
    () => edit(insert("20", box(2, 10, 17, 20)), update(3, { use: "road" })),
    () => edit({ op: "split", feature: "things/5", line: "LINESTRING(35 4, 55 6.123456)" }),
    () => edit({ op: "merge", features: ["things/8", "things/9"] }, remove(20)),
    () => dataset.undo(4),
    async () => undefined,
    () => edit(remove(12)).then(() => edit(insert("12", "LINESTRING(-5 1, 125 8.7)"))),
    () => edit(remove(12)),
  ];
  const state = (relation, geom = "geom") =>
    rows(`SELECT key, use, ST_AsText(${geom}, 17) AS geom FROM ${relation} ORDER BY key`);
  let since = 0;
  for (const month of [async () => undefined, ...months]) {
    await month();
    const features = await exportFeatures(dataset, { since });
    await db.rows(
      `WITH given AS (SELECT f ->> 'id' AS key, f -> 'properties' AS p, f ->> 'geometry' AS g FROM jsonb_array_elements($1) f),
         gone AS (DELETE FROM ${table} WHERE key IN (SELECT key FROM given WHERE p ->> 'topo_change' = 'deleted'))
       INSERT INTO ${table} SELECT key, p ->> 'use', ST_GeomFromGeoJSON(g) FROM given WHERE p ->> 'topo_change' <> 'deleted'
       ON CONFLICT (key) DO UPDATE SET (use, geom) = (excluded.use, excluded.geom)`,
      [JSON.stringify(features)],
    );
    expect(await state(table)).toEqual(await state("%s.layer_things"));
    const file = scratchFile("changes.gpkg");
    const { json } = await cli(["--db", db.target, "--json", "export", name, "--since", String(since), "-o", file]);
    await db.store.import(copy, file, { sync: true, maxDelete: 5 });
    const normal = "ST_Normalize(geom)";
    expect(await state(`topo_${copy}.layer_things`, normal)).toEqual(await state("%s.layer_things", normal));
    since = json.changeset;
  }
});

test("a copy does not join a corner to a side that it only nearly touches in the source", async () => {
  const roof = "POLYGON((5 10.00005, 10 20, 0 20, 5 10.00005))";
  const [name, copy] = [unique(), unique()];
  const shapes = [box(0, 0, 10, 10), roof].map((geometry) => ({ geometry, properties: {} }));
  await db.store.import(name, geoJsonFile(shapes), { srid: 25832, layer: "things" });
  const dataset = await db.store.dataset(name);
  await dataset.edit({ operations: [remove(2)] });
  await dataset.undo(2);
  for (const range of [{ since: 0, asOf: 2 }, { since: 2 }]) {
    const file = scratchFile("changes.gpkg");
    await dataset.export(file, range);
    await db.store.import(copy, file, { sync: true });
  }
  const counts = (one) => db.rows(`SELECT ST_NPoints(geom) AS n FROM topo_${one}.feature ORDER BY key`);
  for (const one of [name, copy]) expect(await counts(one)).toEqual([{ n: 5 }, { n: 4 }]);
});

test("times stand for changesets in exports, the log, differences, SQL and HTTP", async () => {
  const { dataset, home, items, name } = await http.parcels();
  const set = (use, author) => ({ author, operations: [{ op: "update", feature: "parcels/1", properties: { use } }] });
  for (const [use, author] of [
    ["a", "ana"],
    ["b", "bo"],
    ["c", "ana"],
  ])
    await dataset.edit(set(use, author));
  const { time } = (await dataset.log()).find(({ changeset }) => changeset === 2);
  const numbers = (log) => log.map(({ changeset }) => changeset);
  const inParis = new Date(Date.parse(time) + 3_600_000).toISOString().replace("Z", "+01:00");
  for (const asOf of [time, inParis])
    expect(await exportText(dataset, { asOf })).toBe(await exportText(dataset, { asOf: 2 }));
  expect(await exportFeatures(dataset, { asOf: "2001-01-01" })).toEqual([]);
  expect(await dataset.diff(time)).toMatchObject({ from: 2, to: 4 });
  expect(numbers(await dataset.log({ since: time }))).toEqual([4, 3]);
  expect(
    numbers((await cli(["--db", db.target, "--json", "log", name, "--author", "ana", "--since", "2"])).json),
  ).toEqual([4]);
  expect((await failure(dataset.log({ since: "2027-02-30" }))).code).toBe("invalid-argument");
  const exact = `(SELECT time FROM topo_${name}.changeset WHERE id = 2)`;
  for (const [argument, values] of [["2"], ["'2'"], ["$1", [2]], [exact], [`${exact}::text`]])
    expect(
      await db.rows(
        `SELECT properties ->> 'use' AS use FROM topo_${name}.feature_as_of(${argument}) WHERE key = '1'`,
        values,
      ),
    ).toEqual([{ use: "a" }]);

  expect(numbers((await http.get(`${home}/changesets?after=1&limit=2`)).json)).toEqual([2, 3]);
  expect((await http.get(`${home}/changesets?after=9`)).status).toBe(404);
  const page = (await http.get(`${items}?asOf=${time}&limit=1&bbox=-180,-90,180,90`)).json;
  expect(page).toMatchObject({ changeset: 2, numberMatched: 9, features: [{ properties: { use: "a" } }] });
  expect(page.links[1].href).toContain("asOf=2&");
  expect((await http.get(`${items}/1?asOf=3`)).json.properties.use).toBe("b");
  expect((await http.get(`${home}/collections/edges/items?asOf=3`)).status).toBe(400);
  const changes = await http.get(`${home}/export?since=3`);
  expect([new Headers(changes.headers).get("topostore-changeset"), changes.json.features.length]).toEqual(["4", 1]);
});

test("a past state in a box is found by indexes, also among geometries in pieces", async () => {
  const discs = [0, 1, 2].map((i) => ({
    id: 5001 + i,
    properties: { use: "lake" },
    geometry: disc(300 * i, 500, 100),
  }));
  const { dataset, rows, edit } = await town(db, [...plots(1500), ...discs], { profile: "L1.2D.2d" });
  await dataset.update("things", { set: { use: "road" }, where: "use <> 'road'" });
  await edit(reshape(5002, disc(300, 900, 100)));
  await rows("ANALYZE %s.feature, %s._history");
  expect(await rows("SELECT count(*)::int AS n FROM %s._history WHERE pieces IS NOT NULL")).toEqual([{ n: 4 }]);
  const found = await exportFeatures(dataset, { asOf: 1, bbox: [295, 5, 305, 450] });
  expect(found.map(({ id, properties }) => `${id} ${properties.use}`)).toEqual(["30 park", "31 farm", "5002 lake"]);

  const nodes = (plan) => [plan, ...(plan.Plans ?? []).flatMap(nodes)];
  const query = "SELECT * FROM %s.feature_as_of(1, ST_MakeEnvelope(295, 5, 305, 450))";
  const plan = nodes((await rows(`EXPLAIN (ANALYZE, FORMAT JSON) ${query}`))[0]["QUERY PLAN"][0].Plan);
  expect(plan[0]["Actual Rows"]).toBe(3);
  const indexes = plan.map((node) => node["Index Name"]);
  expect(indexes).toEqual(expect.arrayContaining(["feature_geom_idx", "history_geom_idx", "history_bounds_idx"]));
  const assembled = plan.filter((node) => node["Function Name"] === "unnest").map((node) => node["Actual Loops"]);
  expect(assembled).toEqual([1]);
  const scans = plan.filter((node) => /^(feature|_history)$/.test(node["Relation Name"]));
  expect(Math.max(...scans.map((node) => node["Actual Rows"] + (node["Rows Removed by Filter"] ?? 0)))).toBeLessThan(
    10,
  );
});
