/** A draft through all that happens to its dataset. */
import { beforeAll, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { findingsOf, scratchFile, unique, useStore } from "../support/database.js";
import { insert, newEditor } from "../support/editing.js";
import { areasOf, change, featuresOf, row, split } from "./support.js";

const db = useStore();
const DRAFTED = { 1: 60, 2: 100, 3: 100, 4: 40 };
let [dataset, draft, schema] = [];
const edit = (target, ...operations) => target.edit({ operations });

beforeAll(async () => {
  ({ dataset, schema } = await newEditor(db, row(3)));
  await edit(dataset, change(1, { properties: { owner: "secret 1" } }));
  draft = await dataset.createDraft("plan");
  await edit(draft, split(1, 6), change(3, { properties: { owner: "secret 2" } }));
  await draft.views();
  await edit(dataset, split(2, 15));
  await edit(dataset, { op: "delete", feature: "parcels/2" });
});

test("the commands take --draft", async () => {
  const run = async (...args) => (await cli(["--db", db.target, "--json", ...args])).json;
  const file = scratchFile("edit.json", JSON.stringify({ operations: [insert("well", "POINT(1 1)")] }));
  await run("draft", "create", dataset.name, "well", "--author", "ana", "-m", "Dig a well");
  expect(await run("edit", dataset.name, file, "--draft", "well")).toMatchObject({
    changeset: 1,
    created: ["things/well"],
  });
  expect(await run("undo", dataset.name, "1", "--draft", "well")).toMatchObject({ deleted: ["things/well"] });
  expect(await run("log", dataset.name, "--draft", "well")).toHaveLength(2);
  expect(await run("neighbors", dataset.name, "parcels/1", "--draft", "plan")).toEqual([
    { feature: "parcels/4", length: 10 },
  ]);
  expect(await run("export", dataset.name, "-o", scratchFile("out.json"), "--draft", "plan")).toMatchObject({
    features: 4,
  });
  expect(await run("draft", "list", dataset.name)).toMatchObject([
    { name: "plan" },
    { author: "ana", message: "Dig a well" },
  ]);
  expect(await run("draft", "discard", dataset.name, "well")).toMatchObject({ status: "discarded" });
});

test("prune keeps its base, and a promotion its storage", async () => {
  const pruned = await dataset.prune({ before: 4, apply: true });
  // Any older transaction on the server, also another test's, keeps the dead rows on the disk, and that is a warning too.
  const warnings = pruned.warnings.filter(({ code }) => code !== "space-kept");
  expect({ ...pruned, warnings }).toMatchObject({
    before: 2,
    warnings: [{ code: "draft-keeps-history", subjects: ["draft:plan"] }],
  });
  await expect(dataset.promote("L2.2D.2d")).rejects.toMatchObject({ code: "cannot-promote" });
  expect(await areasOf(draft)).toEqual(DRAFTED);
});

test("a dump has it, the audit finds damage to it, and a repair makes its schema again", async () => {
  const path = scratchFile("all.dump");
  await dataset.dump(path);
  const copy = await db.store.restore(unique(), path);
  expect(await featuresOf(copy.draft("plan"))).toEqual(await featuresOf(draft));
  expect((await edit(copy.draft("plan"), split(3, 25))).created).toEqual(["parcels/6"]);
  expect(await findingsOf(copy)).toEqual([]);

  await db.rows(`DROP SCHEMA topodraft_${copy.name} CASCADE`);
  await expect(edit(copy.draft("plan"), split(3, 22))).rejects.toMatchObject({ code: "needs-repair" });
  expect(await findingsOf(copy)).toMatchObject([{ code: "schema-incomplete" }]);
  await copy.repair({ apply: true });
  expect(await db.rows(`SELECT FROM topo_${copy.name}.draft_plan_parcels`)).toHaveLength(5);

  await db.rows(`SET LOCAL topostore.writing = topo_${copy.name};
    UPDATE topo_${copy.name}._draft_feature SET geom = ST_Translate(geom, 1, 0) WHERE key = '4' AND until = 0`);
  expect(await findingsOf(copy)).toMatchObject([{ code: "draft-damaged", subjects: ["draft:plan"] }]);
  await db.store.drop(copy.name);
});

test("it keeps the fields of its base, follows the rename of a layer, and loses what is purged", async () => {
  await dataset.renameField("parcels", "owner", "holder");
  await dataset.renameLayer("parcels", "lots");
  expect((await featuresOf(draft, "lots"))[4].properties).toEqual({ use: "field", owner: "secret 1" });
  await dataset.dropField("lots", "holder", { purge: true });
  expect(await db.rows(`SELECT FROM ${schema}._draft_feature f WHERE f::text ~ 'secret'`)).toEqual([]);
  expect(await db.rows(`SELECT to_jsonb(v) ? 'owner' AS has FROM ${schema}.draft_plan_parcels v`)).toEqual(
    Array(4).fill({ has: false }),
  );
  expect(await areasOf(draft, "lots")).toEqual(DRAFTED);
  await draft.undo(1);
  expect(await areasOf(draft, "lots")).toEqual({ 1: 100, 2: 100, 3: 100 });
  expect(await findingsOf(dataset)).toEqual([]);
});
