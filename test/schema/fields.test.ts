import { expect, test } from "vitest";
import { exportFeatures, exportText, geoJsonFile, useStore } from "../support/database.js";
import { box } from "../support/editing.js";
import { failure, PLOTS, town, update } from "./support.js";

const db = useStore();

test("each change of a field is a changeset, the past keeps its fields, and undo gives back every byte", async () => {
  const { dataset, column, fields, state, expectSound } = await town(db);
  const csv = (asOf?) => exportText(dataset, { format: "csv", asOf });
  const [states, tables] = [[await state()], [await csv()]];
  for (const change of [
    () => dataset.renameField("things", "use", "land use"),
    () => dataset.retypeField("things", "no", { type: "integer" }),
    () => dataset.dropField("things", "rate"),
    () => dataset.addField("things", "sold", { type: "date" }),
    () => dataset.indexField("things", "no"),
  ]) {
    expect((await change()).changeset).toBe(states.length + 1);
    states.push(await state());
    tables.push(await csv());
  }
  expect(await fields()).toEqual(["land use", "no", "note", "sold"]);
  expect(await column('no + length("land use")')).toEqual([11, 12, 13]);
  expect((await exportFeatures(dataset))[2].properties).toEqual({ no: 9, "land use": "park" });
  expect((await dataset.changes({ after: 1 }).next()).value).toMatchObject({
    kind: "schema",
    message: "Rename the field use of things to land use",
    updated: ["things/1", "things/2", "things/3"],
    schema: [{ change: "rename-field", layer: "things", field: "use", to: "land use" }],
  });
  await expectSound();
  for (let changeset = 6; changeset > 1; changeset--) {
    await dataset.undo(changeset);
    expect(await state()).toEqual(states[changeset - 2]);
    expect((await failure(dataset.undo(changeset))).code).toBe("undo-conflict");
  }
  for (let undo = 11; undo > 6; undo--) await dataset.undo(undo);
  expect(await state()).toEqual(states[5]);
  for (const [i, table] of tables.entries()) expect(await csv(i + 1)).toBe(table);
  await expectSound();
});

test("an earlier edit is undone in today's fields", async () => {
  const { dataset, edit, column, expectSound } = await town(db);
  await edit(update(1, { use: "shop", no: "70", rate: 9 }), { op: "delete", feature: "things/3" });
  await edit(update(2, { no: "8a" }));
  await edit(update(2, { no: "80" }));
  await dataset.renameField("things", "use", "zone");
  await dataset.retypeField("things", "no", { type: "integer" });
  await dataset.dropField("things", "rate");
  await dataset.addField("things", "rate", { type: "text" });
  await dataset.renameLayer("things", "plots");
  expect(await dataset.undo(2)).toMatchObject({ created: ["plots/3"], warnings: [{ code: "value-dropped" }] });
  expect(await column("concat_ws(' ', zone, no, rate)", "plots")).toEqual(["farm 7", "farm 80", "park 9"]);
  expect((await failure(dataset.undo(4))).message).toMatch(/plots\/2 had "8a".*changeset 6 made integer/);
  await dataset.undo(6);
  await dataset.undo(4);
  expect(await column("no", "plots")).toEqual(["7", "8a", "9"]);
  await expectSound();
});

test("a dropped field comes back beside later edits, which can still be undone", async () => {
  const { dataset, edit, column, state } = await town(db);
  const before = await state();
  await dataset.dropField("things", "no");
  await edit(update(1, { use: "shop" }), { op: "delete", feature: "things/2" });
  await dataset.undo(2);
  expect(await column("use || no")).toEqual(["shop7", "park9.0"]);
  await dataset.undo(3);
  expect(await column("use || no")).toEqual(["farm7", "farm8", "park9.0"]);
  expect((await state())[0]).toEqual(before[0]);
  await dataset.addField("things", "owner", { type: "text" });
  await edit(update(1, { owner: "the county" }));
  expect(await failure(dataset.undo(6))).toMatchObject({ code: "undo-conflict", subjects: ["things/1"] });
});

test("a lossy retype lists the features, and bad input or a dry run changes nothing", async () => {
  const { dataset, edit, state } = await town(db);
  await edit(update(1, { no: "007" }), update(3, { no: "9b" }));
  const before = await state();
  const lossy = await failure(dataset.retypeField("things", "no", { type: "integer" }));
  expect(lossy).toMatchObject({ code: "value-mismatch", subjects: ["things/1", "things/3"] });
  expect(lossy.findings[0].message).toContain('"007"');
  for (const [work, code] of [
    [() => dataset.renameField("things", "use", "no"), "field-exists"],
    [() => dataset.dropField("things", "ues"), "unknown-field"],
    [() => dataset.addField("thing", "a", { type: "text" }), "unknown-layer"],
    [() => dataset.addField("things", "", { type: "text" }), "invalid-argument"],
    [() => dataset.addField("things", "a", { type: "varchar" }), "invalid-argument"],
    [() => dataset.renameLayer("things", "Things"), "invalid-name"],
    [() => dataset.createLayer("things"), "layer-exists"],
  ] as const)
    expect((await failure(work())).code).toBe(code);
  expect(await dataset.dropField("things", "no", { dryRun: true })).toMatchObject({
    changeset: null,
    updated: { length: 3 },
  });
  expect((await dataset.retypeField("things", "no", { type: "text" })).changeset).toBeNull();
  expect(await state()).toEqual(before);
  const once = () => dataset.renameField("things", "use", `it's "$1" \\`, { idempotencyKey: "k" });
  expect([await once(), await once()]).toMatchObject([{ changeset: 3 }, { changeset: 3, schema: { length: 1 } }]);
});

test("users' views follow where they can, and are named where they cannot", async () => {
  const { dataset, rows, schema } = await town(db);
  await rows(`CREATE VIEW ${schema}_uses AS SELECT key, use FROM %s.layer_things`);
  await rows("COMMENT ON COLUMN %s.layer_things.note IS 'ours'");
  await rows("GRANT SELECT (note) ON %s.layer_things TO PUBLIC");
  await dataset.dropField("things", "rate");
  await dataset.renameField("things", "use", "zone");
  await dataset.renameLayer("things", "plots");
  await dataset.retypeField("plots", "no", { type: "number" });
  for (const [work, code] of [
    [() => dataset.dropField("plots", "zone"), "field-in-use"],
    [() => dataset.dropLayer("plots"), "layer-in-use"],
  ] as const)
    expect(await failure(work())).toMatchObject({ code, message: expect.stringContaining(`${schema}_uses`) });
  expect(await rows(`SELECT use FROM ${schema}_uses WHERE key = '3'`)).toEqual([{ use: "park" }]);
  const kept =
    "has_column_privilege('public', '%s.layer_plots', 'note', 'SELECT'), col_description('%s.layer_plots'::regclass, 7)";
  expect(Object.values((await rows(`SELECT ${kept}`))[0])).toEqual([true, "ours"]);
});

test("a closed layer refuses unknown fields in edits and imports, with the nearest name", async () => {
  const { dataset, edit, name, fields } = await town(db);
  await dataset.setLayer("things", { closed: true });
  const file = geoJsonFile([{ ...PLOTS[0], id: 9, properties: { ues: "x" } }]);
  for (const work of [
    () => edit(update(1, { ues: "shop" })),
    () => edit(update(1, { ues: null })),
    () => db.store.import(name, file, { srid: 0 }),
  ])
    expect(await failure(work())).toMatchObject({ code: "unknown-field", hint: expect.stringContaining('mean "use"') });
  await edit(update(1, { use: "shop" }));
  await dataset.undo(2);
  await edit(update(1, { ues: "shop" }));
  expect(await fields()).toContain("ues");
});

test("an edit says what it made, and its undo takes that away unless it has been used", async () => {
  const { dataset, edit, fields, state, rows, expectSound } = await town(db);
  const before = await state();
  const typos = [
    update(1, { ues: "shop" }),
    { op: "insert", layer: "thnigs", geometry: box(0, 20, 5, 25), properties: { a: 1 } },
  ];
  const made = [
    { change: "add-field", layer: "things", field: "ues", type: "text" },
    { change: "create-layer", layer: "thnigs" },
  ];
  expect((await dataset.edit({ operations: typos }, { dryRun: true })).schema).toEqual(made);
  expect((await edit(...typos)).schema).toEqual(made);
  expect((await dataset.undo(2, { role: "editor" })).schema).toHaveLength(2);
  expect(await state()).toEqual(before);
  expect(await rows("SELECT to_regclass('%s.layer_thnigs') AS view")).toEqual([{ view: null }]);
  expect(await exportFeatures(dataset, { asOf: 2, layers: ["thnigs"] })).toHaveLength(1);
  await dataset.undo(3);
  await edit(update(2, { ues: "barn" }));
  await dataset.undo(4);
  expect([await fields(), await fields("thnigs")]).toEqual([["use", "no", "rate", "note", "ues"], undefined]);
  await dataset.undo(6);
  await edit(update(2, { ues: null }));
  await dataset.undo(7);
  expect(await fields()).toContain("ues");
  await edit(update(1, { tax: 1 }));
  await edit(update(2, { tax: 2 }));
  await edit(update(2, { tax: null }));
  await dataset.undo(10);
  expect(await fields()).not.toContain("tax");
  await dataset.undo(12);
  expect(await rows("SELECT tax FROM %s.layer_things WHERE key = '2'")).toEqual([{ tax: 2 }]);
  await expectSound();
});
