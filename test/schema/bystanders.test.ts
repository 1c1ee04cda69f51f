/** What a change of fields or layers must not switch off without a word. */
import { expect, test } from "vitest";
import { useStore } from "../support/database.js";
import { failure, town, update } from "./support.js";

const db = useStore();

test("what has a name as text stands in the way of its rename and its drop, and of no other", async () => {
  const { dataset, rows, schema } = await town(db);
  await dataset.createLayer("roads");
  await dataset.addField("roads", "no", { type: "text" });
  await rows(`CREATE UNIQUE INDEX my_numbers ON %s.feature ((properties ->> 'no')) WHERE layer = 'things'`);
  await rows(`ALTER TABLE %s.feature ADD CONSTRAINT my_rates CHECK (NOT properties @> '{"rate": 0}')`);
  await rows(`CREATE POLICY my_parks ON %s.feature USING (properties #>> '{use}' = 'park')`);
  await rows(`CREATE VIEW ${schema}_near AS SELECT * FROM %s.neighbors('things/1')`);
  await rows(`CREATE VIEW ${schema}_plain AS SELECT key FROM %s.layer_things WHERE key IN ('things', 'note')`);
  for (const [work, code, user] of [
    [() => dataset.renameField("things", "no", "number"), "field-in-use", /by index \S+my_numbers$/],
    [() => dataset.dropField("things", "no"), "field-in-use", /my_numbers$/],
    [() => dataset.renameField("things", "rate", "tax"), "field-in-use", /my_rates/],
    [() => dataset.renameField("things", "use", "zone"), "field-in-use", /my_parks/],
    [() => dataset.renameLayer("things", "plots"), "layer-in-use", /my_numbers, view \S+_near$/],
  ] as const)
    expect(await failure(work())).toMatchObject({ code, message: expect.stringMatching(user) });
  await dataset.renameField("roads", "no", "number");
  await dataset.renameField("things", "note", "remark");
  await dataset.renameLayer("roads", "streets");
});

test("no new name takes the place of what a rule's filter reads", async () => {
  const { dataset, edit, fields } = await town(db);
  await dataset.addRule({ rule: "required", layers: ["things"], field: "no", where: "USE = 'farm' OR key = '3'" });
  for (const work of [
    () => edit(update(1, { USE: "shop" })),
    () => dataset.addField("things", "Key", { type: "text" }),
    () => dataset.renameField("things", "rate", "key"),
    () => dataset.renameField("things", "rate", "USE"),
  ])
    expect(await failure(work())).toMatchObject({ code: "rule-misfit" });
  await dataset.renameField("things", "use", "Use");
  expect(await fields()).toEqual(["Use", "no", "rate", "note"]);
  for (const key of [1, 3]) expect((await failure(edit(update(key, { no: null })))).code).toBe("value-required");
});

test("a layer's view keeps its options, and a materialized view is named with the reason", async () => {
  const { dataset, edit, rows, schema, expectSound } = await town(db);
  await rows("ALTER VIEW %s.layer_things SET (security_invoker = true)");
  await edit(update(1, { owner: "town" }));
  await dataset.dropField("things", "rate");
  await dataset.renameLayer("things", "plots");
  expect(await rows("SELECT reloptions[1] AS option FROM pg_class WHERE oid = '%s.layer_plots'::regclass")).toEqual([
    { option: "security_invoker=true" },
  ]);
  await expectSound();
  await rows(`CREATE MATERIALIZED VIEW ${schema}_keys AS SELECT key FROM %s.layer_plots`);
  expect((await failure(dataset.dropField("plots", "no"))).message).toMatch(/_keys \(it holds on to all columns/);
});

test("a field called ogc_fid gives way to GDAL's key while a type is declared", async () => {
  const { dataset, column, rows, schema, expectSound } = await town(db);
  await dataset.update("things", { set: { ogc_fid: "7" } });
  await rows(`CREATE VIEW ${schema}_old AS SELECT ogc_fid FROM %s.layer_things`);
  const own = () => rows(`SELECT DISTINCT ogc_fid FROM ${schema}_old`);
  const { changeset } = await dataset.setLayer("things", { geometryType: "area" });
  expect([await column("ogc_fid"), await column("ogc_fid_2")]).toEqual([
    [1, 2, 3],
    [7, 7, 7],
  ]);
  expect(await own()).toEqual([{ ogc_fid: 7 }]);
  await expectSound();
  await dataset.undo(changeset);
  expect([await column("ogc_fid"), await own()]).toEqual([[7, 7, 7], [{ ogc_fid: 7 }]]);
  await expectSound();
});

test("a table that a rule refers to keeps its rows when it or its column is renamed", async () => {
  const { dataset, rows, schema } = await town(db);
  const table = `public.${schema}_uses`;
  await rows(`CREATE TABLE ${table} AS SELECT unnest('{farm,park}'::text[]) AS code`);
  await dataset.addRule({ rule: "references", layers: ["things"], field: "use", table, column: "code" });
  await rows(`ALTER TABLE ${table} RENAME code TO name`);
  await expect(rows(`DELETE FROM ${table}`)).rejects.toThrow(/has been renamed/);
  await dataset.dropRule("references");
  await rows(`DELETE FROM ${table}`);
});

test("a filter on the changeset keeps feature_change from reading the first import", async () => {
  const { rows, edit } = await town(db);
  await edit(update(1, { use: "shop" }));
  const plan = JSON.stringify(await rows("EXPLAIN SELECT * FROM %s.feature_change WHERE changeset = 2"));
  expect(plan).not.toMatch(/id <= /);
});
