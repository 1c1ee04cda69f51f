import { expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { exportText, findingsOf, hasServer, scratchFile, unique, useStore } from "../support/database.js";
import { box } from "../support/editing.js";
import { opened, released } from "../support/released.js";
import { failure, town, update } from "./support.js";

const db = useStore();

const road = { op: "insert", layer: "roads", geometry: "LINESTRING(-5 5, 35 5)", properties: { toll: 4 } };

test("rules, derived layers, networks, lineage and exceptions follow a rename, and stand in the way of a drop", async () => {
  const { dataset, edit, rows, column, expectSound } = await town(db);
  await edit(road, { op: "split", feature: "things/3", line: "LINESTRING(25 0, 25 10)" });
  await dataset.dissolve("things", { as: "uses", by: "use" });
  await dataset.network("roads", { as: "drive", cost: "toll", factors: ["things.rate"], avoid: ["things/2"] });
  await dataset.addRule({ rule: "no-overlaps", layers: ["things"], where: "use <> 'bridge'" });
  await dataset.addRule(
    { rule: "one-of", layers: ["things"], field: "no", values: ["7", "9.0"] },
    { acceptExisting: true, reason: "old" },
  );
  const costs = () => rows("SELECT cost FROM %s.network_drive ORDER BY id");
  const before = await costs();
  const { changeset } = await dataset.renameField("things", "use", "zone");
  await dataset.renameField("things", "no", "pin");
  await dataset.renameField("things", "rate", "factor");
  await dataset.renameField("roads", "toll", "fee");
  await dataset.renameLayer("things", "plots");
  await dataset.renameLayer("roads", "ways");
  expect(await costs()).toEqual(before);
  expect(await dataset.rules()).toMatchObject([{ layers: ["plots"], where: "zone <> 'bridge'" }, { field: "pin" }]);
  expect(await dataset.exceptions()).toMatchObject([{ features: ["plots/2"] }]);
  expect(await rows("SELECT parent, child FROM %s.lineage")).toEqual([{ parent: "plots/3", child: "plots/4" }]);
  const change = (properties) => edit({ op: "update", feature: "plots/1", properties });
  expect((await change({ zone: "shop" })).created).toEqual(["uses/shop"]);
  expect(await column("zone", "uses")).toEqual(["farm", "park", "shop"]);
  expect((await failure(change({ pin: "1" }))).rule).toBe(2);
  for (const [work, named] of [
    [() => dataset.dropField("plots", "zone"), /rule 1.*derived layer "uses"/],
    [() => dataset.dropField("uses", "zone"), /derived from "plots"/],
    [() => dataset.retypeField("ways", "fee", { type: "text" }), /network "drive"/],
    [() => dataset.retypeField("plots", "pin", { type: "json" }), /lose a value/],
    [() => dataset.dropLayer("plots"), /rule 1.*rule 2.*"uses".*"drive"/],
  ] as const)
    expect((await failure(work())).message).toMatch(named);
  await dataset.retypeField("ways", "fee", { type: "integer" });
  await dataset.undo(changeset);
  expect(await column("use", "uses")).toEqual(["farm", "park", "shop"]);
  await expectSound();
});

test("a profile's cover follows a rename, and keeps its layer", async () => {
  const { dataset, expectSound } = await town(db, undefined, { profile: "s100-3b", cover: ["things"] });
  await dataset.renameLayer("things", "skin");
  expect((await dataset.info()).cover).toEqual(["skin"]);
  expect((await failure(dataset.dropLayer("skin"))).message).toContain("the cover of the profile");
  await expectSound();
});

test.each(["L5.2D.2d", "L1.2D.2d"])(
  "in %s, a layer that takes a dropped one's name keeps its own past, also in a dump",
  async (profile) => {
    const { dataset, edit, expectSound, state } = await town(db, undefined, { profile });
    await edit(road);
    await edit(update(1, { use: "shop" }));
    await dataset.indexField("things", "use");
    const [before, past] = [await state(), await exportText(dataset, { asOf: 3 })];
    expect((await dataset.dropLayer("things")).deleted).toHaveLength(3);
    expect(await dataset.log({ feature: "things/1" })).toHaveLength(4 - Number(profile.startsWith("L1")));
    await dataset.renameLayer("roads", "things");
    await expectSound();
    expect(await exportText(dataset, { asOf: 3 })).toBe(past);
    for (const blocked of [3, 5]) expect((await failure(dataset.undo(blocked))).code).toBe("undo-conflict");
    const file = scratchFile("town.dump");
    await dataset.dump(file);
    const name = unique();
    await db.store.restore(name, file);
    const copy = await db.store.dataset(name);
    await copy.undo(6);
    await copy.undo(5);
    expect((await copy.info()).layers).toEqual(before[0]);
    expect(await exportText(copy, { format: "csv", layers: ["things"], where: "use = 'shop'" })).toContain("shop");
    expect((await copy.undo(3)).updated).toEqual(["things/1"]);
    expect(await findingsOf(copy)).toEqual([]);
  },
);

test("the command line makes, closes, fills and drops a layer", async () => {
  const { name, dataset, edit } = await town(db);
  const run = (command, ...rest) => cli(["--db", db.target, ...command.split(" "), name, ...rest]);
  expect((await run("layer", "sheds", "--create", "--closed")).stdout).toContain("created the layer sheds, closed");
  expect((await run("field add", "sheds", "size", "--type", "integer", "--json")).json.changeset).toBe(3);
  const shed = (size) => edit({ op: "insert", layer: "sheds", geometry: box(1, 1, 2, 2), properties: { size } });
  expect((await failure(shed(1.5))).code).toBe("value-mismatch");
  await shed(1);
  expect((await failure(dataset.undo(2))).subjects).toEqual(["sheds/1"]);
  expect((await run("layer", "sheds", "--closed")).stdout).toContain("nothing was changed");
  expect((await run("layer", "sheds")).status).toBe(2);
  expect((await run("layer", "sheds", "--drop", "--rename", "huts")).status).toBe(2);
  expect(await run("field retype", "things", "rate", "--type", "integer")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("things/1"),
  });
  expect((await run("layer", "sheds", "--drop")).stdout).toContain("dropped the layer sheds; deleted sheds/1");
  expect((await run("log")).stdout).toMatch(/5 .* schema .*Drop the layer sheds/);
});

test.skipIf(!hasServer)("a writer in SQL keeps the right, and sees the new names", async () => {
  const { dataset, rows, schema } = await town(db);
  const role = unique("clerk");
  await rows(`CREATE ROLE ${role}`);
  await dataset.grant(role, { write: true });
  await dataset.dropField("things", "rate");
  await dataset.renameField("things", "use", "zone");
  await dataset.indexField("things", "zone");
  await dataset.undo((await dataset.dropLayer("things")).changeset);
  await dataset.renameLayer("things", "plots");
  const may = await rows(
    `SELECT has_table_privilege('${role}', '${schema}.layer_plots', p) AS may FROM unnest('{SELECT,UPDATE}'::text[]) p`,
  );
  expect(may).toEqual([{ may: true }, { may: true }]);
  await rows("UPDATE %s.layer_plots SET zone = 'shop' WHERE zone = 'park'");
  expect((await dataset.log())[0].updated).toEqual(["plots/3"]);
  await rows(`DROP OWNED BY ${role}`);
  await rows(`DROP ROLE ${role}`);
});

test.skipIf(!hasServer)(
  "in a dataset of 0.1.0, fields and layers change, each is undone, and so is an edit from before",
  async () => {
    const store = await opened(await released(""));
    const dataset = await store.dataset("cadastre");
    const values = async (from = "feature") =>
      (await store.sql(`SELECT layer, key, properties, ST_Area(geom) FROM topo_cadastre.${from} ORDER BY id`)).rows;
    const [before, { layers, changeset: last }] = [await values(), await dataset.info()];
    await dataset.renameField("parcels", "use", "zone");
    expect((await failure(dataset.retypeField("parcels", "number", { type: "integer" }))).message).toContain(
      "9 features",
    );
    await dataset.dropField("sheds", "note");
    await dataset.dropLayer("water");
    expect(await values()).toHaveLength(before.length - 2);
    expect((await values())[0].properties).toMatchObject({ zone: before[0].properties.use });
    expect((await dataset.audit({ jobs: 1 })).ok).toBe(true);
    for (const step of [1, 2, 3]) await dataset.undo(last + step);
    expect([await values(), (await dataset.info()).layers]).toEqual([before, layers]);
    expect(await dataset.undo(last)).toMatchObject({ updated: ["water/1"], deleted: ["water/2"] });
    expect(await dataset.undo(2)).toMatchObject({ deleted: ["parcels/10"] });
    const terrain = await store.dataset("terrain");
    const height = async () =>
      (await store.sql("SELECT height FROM topo_terrain.layer_terrain WHERE key = 'tower'")).rows[0].height;
    const { changeset } = await terrain.retypeField("terrain", "height", { type: "text" });
    expect(await height()).toBe("31.5");
    await terrain.undo(changeset);
    expect(await height()).toBe(31.5);
    await terrain.undo(2);
    expect(await height()).not.toBe(31.5);
    for (const one of [dataset, terrain]) expect((await one.audit({ jobs: 1 })).ok).toBe(true);
  },
);
