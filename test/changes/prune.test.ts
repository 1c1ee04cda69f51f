import { expect, test } from "vitest";
import { failure, town, update } from "../schema/support.js";
import { cli } from "../support/cli.js";
import { damage } from "../support/damage.js";
import { exportText, findingsOf, geoJsonFile, scratchFile, unique, useStore } from "../support/database.js";
import { box, insert } from "../support/editing.js";
import { QGIS, useService } from "../support/service.js";
import { changesOf, disc, plots, remove, reshape } from "./support.js";

const db = useStore();
const http = useService(db);

test("pruning keeps the log, lineage, versions and later states, and refuses each way to an earlier one", async () => {
  const { dataset, edit, rows, name, expectSound } = await town(db, [
    ...plots(5),
    { id: 50, geometry: disc(0, 500, 100) },
  ]);
  await edit(update(1, { use: "road" }), remove(2), insert("9", box(22, 10, 28, 20)), reshape(50, disc(0, 500, 90)));
  await edit({ op: "split", feature: "things/5", line: "LINESTRING(45 -1, 45 11)" }, update(50, { use: "lake" }));
  await edit(update(1, { use: "park" }), update(50, { use: "pond" }));
  await edit(remove(9), update(50, { use: "pool" }));
  const kept = async () => [
    (await dataset.log()).map(({ pruned: _pruned, ...entry }) => entry),
    await dataset.log({ feature: "things/2" }).then(({ length }) => length),
    await rows("SELECT * FROM %s.lineage ORDER BY child"),
    await rows("SELECT * FROM %s.feature_change ORDER BY changeset, feature"),
    await exportText(dataset, { asOf: 3 }),
    await changesOf(dataset, { since: 3 }),
    await changesOf(dataset, { since: 0 }),
  ];
  const before = await kept();
  const preview = await cli(["--db", db.target, "prune", name, "--before", "3"]);
  expect(preview.stdout).toMatch(/would drop 6 earlier states.*--apply/s);
  await exportText(dataset, { asOf: 1 });
  const pieces = async () => (await rows("SELECT count(*)::int AS n FROM %s._history_piece"))[0].n;
  const had = await pieces();
  expect(await dataset.prune({ before: 3, apply: true })).toMatchObject({ applied: true, changesets: 3, states: 6 });
  expect(await pieces()).toBeLessThan(had);
  expect(await kept()).toEqual(before);
  expect(await rows("SELECT min(changeset)::int AS first FROM %s.history")).toEqual([{ first: 4 }]);
  await expectSound();

  const dump = scratchFile("pruned.dump");
  await dataset.dump(dump);
  const restored = await db.store.restore(unique(), dump);
  expect(await findingsOf(restored)).toEqual([]);
  for (const ask of [
    () => exportText(dataset, { asOf: 2 }),
    () => exportText(restored, { asOf: 2 }),
    () => exportText(dataset, { since: 2 }),
    () => dataset.diff(2),
    () => dataset.diff(0, { to: 1 }),
    () => dataset.undo(3),
    () => dataset.log({ bbox: [0, 0, 5, 5] }),
    () => rows("SELECT count(*) FROM %s.feature_as_of(2)"),
    () => rows("SELECT * FROM %s.feature_as_of(1, ST_Point(9999, 9999))"),
    () => rows("SELECT f.key FROM %s.changeset c, %s.feature_as_of(c.time) f"),
  ])
    expect((await failure(ask())).code, String(ask)).toBe("history-pruned");
  expect((await http.get(`/datasets/${name}/changesets/3/diff`)).status).toBe(410);
  expect((await dataset.log({ bbox: [0, 0, 5, 5], since: 3 })).map(({ changeset }) => changeset)).toEqual([4]);

  expect((await dataset.undo(5)).created).toEqual(["things/9"]);
  expect((await edit(insert("2", box(10, 0, 20, 10)))).versions).toEqual({ "things/2": 2 });
  const stale = { base: 1, operations: [update(5, { use: "x" })] };
  expect((await failure(dataset.edit(stale))).code).toBe("version-conflict");
  await damage(db.store, dataset, "UPDATE feature SET version = 7 WHERE key = '5'");
  await dataset.repair({ apply: true });
  await expectSound();
});

test("the service's caches and a QGIS that has loaded earlier notice the changes that are pruned", async () => {
  const { dataset, home } = await http.parcels();
  const look = async () => [
    (await http.get(`${home}/search?q=zeppelin`)).json.matches.length,
    (await http.get(`${home}/collections/parcels`)).json.extent,
  ];
  const [, extent] = await look();
  const client = `${home}/qgis/1-0123456789abcdef/collections/parcels/items`;
  const { features } = (await http.get(client, QGIS)).json;
  const far = { op: "insert", layer: "parcels", geometry: box(500500, 5000500, 500510, 5000510) };
  await dataset.edit({ operations: [{ op: "update", feature: "parcels/1", properties: { use: "zeppelin" } }, far] });
  expect((await http.call("POST", `${home}/prune?before=2&apply`)).json).toMatchObject({ applied: true, before: 2 });
  const [matches, grown] = await look();
  expect(matches).toBe(1);
  expect(grown).not.toEqual(extent);
  const save = await http.call("PATCH", `${client}/${features[0].id}`, { properties: { use: "shop" } }, QGIS);
  expect([save.status, JSON.stringify(save.json)]).toEqual([
    409,
    expect.stringContaining("history no longer says how"),
  ]);
});

test("a sync after pruning still knows what was delivered, and what was edited here", async () => {
  const delivery = plots(6);
  const { dataset, edit, name, column } = await town(db, delivery);
  const sync = (options = {}) => db.store.import(name, geoJsonFile(delivery), { sync: true, ...options });
  await edit(update(1, { use: "road" }), reshape(2, box(10, 0, 20, 12)), remove(3));
  await dataset.undo((await edit(update(4, { use: "road" }))).changeset);
  await dataset.prune({ before: 3, apply: true });
  expect(await sync()).toMatchObject({ changeset: null });
  for (const plot of delivery.slice(0, 4)) plot.properties.use = "yard";
  delivery[1].geometry = box(10, 0, 20, 9);
  const conflicts = async () => (await failure(sync())).findings.map(({ subjects }) => subjects[0]).sort();
  expect(await conflicts()).toEqual(["things/1", "things/2", "things/3"]);
  await dataset.undo(4);
  await dataset.prune({ before: 5, apply: true });
  expect(await conflicts()).toEqual(["things/1", "things/2", "things/3", "things/4"]);
  await sync({ onConflict: "ours" });
  expect(await column("use")).toEqual(["road", "yard", "road", "farm", "park"]);
});

test("a purge leaves no copy of a field's values, under any of its names", async () => {
  const secret = (i) => `Secret-${i}`;
  const features = plots(4).map((plot, i) => ({ ...plot, properties: { use: "farm", holder: secret(i), no: i + 1 } }));
  features[3].properties = { no: 4, holder: secret(3), use: "park" };
  const { dataset, edit, rows, name, schema, expectSound } = await town(db, features);
  const rule = await dataset.addRule({
    rule: "matches",
    layers: ["things"],
    field: "holder",
    pattern: "Secret-[0-9]",
    severity: "warning",
  });
  expect((await edit(update(1, { holder: secret("x") }), remove(2))).warnings[0].message).toContain("Secret-x");
  await dataset.audit();
  await dataset.dropRule(rule.id);
  await dataset.dissolve("things", { as: "estates", by: "holder" });
  await dataset.dropDerived("estates");
  features[2].properties.holder = secret("y");
  await db.store.import(name, geoJsonFile(features), { sync: true });
  await dataset.renameField("things", "holder", "owner");
  await edit(update(3, { holder: "Public" }));
  const { changeset: dropped } = await dataset.dropField("things", "owner");
  await dataset.prune({ before: 2, apply: true });
  const copies = async (pattern) => {
    const found = [];
    for (const { tablename } of await db.rows("SELECT tablename FROM pg_tables WHERE schemaname = $1", [schema]))
      if ((await rows(`SELECT FROM %s.${tablename} t WHERE t::text ~ '${pattern}' LIMIT 1`)).length > 0)
        found.push(tablename);
    return found.sort();
  };
  expect(await copies("Secret")).toEqual(["_history", "audit_finding", "changeset"]);
  expect((await failure(dataset.dropField("things", "no", { purge: true }))).code).toBe("field-in-use");

  const purge = await cli(["--db", db.target, "field", "drop", name, "things", "owner", "--purge"]);
  expect(purge.stdout).toContain("dropped and purged the field owner of things");
  expect(await copies('Secret|"holder"+: [0-9]')).toEqual([]);
  expect(await changesOf(dataset, { since: dropped - 1 })).toEqual(["1 updated", "3 updated", "4 updated"]);
  const header = async (asOf) =>
    (await exportText(dataset, { asOf, format: "csv", layers: ["things"] })).split(/\r?\n/)[0];
  expect(await header(2)).not.toMatch(/holder|owner/);
  expect(await exportText(dataset, { asOf: dropped - 1 })).toContain('"holder":"Public"');
  for (const changeset of [dropped, dropped + 1])
    expect((await failure(dataset.undo(changeset))).code).toBe("history-pruned");
  expect((await http.call("DELETE", `/datasets/${name}/collections/things/fields/holder?purge`)).status).toBe(201);
  expect(await copies("Public")).toEqual([]);
  await expectSound();
});
