import { expect, test } from "vitest";
import { findingsOf, useStore } from "../support/database.js";
import { insert, newEditor } from "../support/editing.js";

const db = useStore();
const row = (layer, key, properties) => insert(key, null, { layer, properties });

test("rules, filters and exceptions follow renames and retypes, and their undoing", async () => {
  const rows = [
    row("a", "1", { pin: "7", use: "use" }),
    row("a", "2", { pin: "7", use: "use" }),
    row("b", "7", { use: "x" }),
  ];
  const made = await newEditor(db, rows, { profile: "L1.2D.2d" });
  const { dataset } = made;
  const where = `USE='use' OR "use" IS NULL`;
  await dataset.addRule({ rule: "unique", layers: ["a"], field: "pin", where }, { acceptExisting: true });
  await dataset.addRule({
    rule: "references",
    layers: ["a"],
    otherLayers: ["b"],
    field: "pin",
    otherWhere: "use = 'x'",
  });
  const before = await dataset.rules();
  const changes = [
    await dataset.renameField("a", "use", "land use"),
    await dataset.renameField("a", "pin", "number"),
    await dataset.retypeField("a", "number", { type: "integer" }),
    await dataset.renameLayer("a", "plots"),
  ];
  expect(await dataset.rules()).toMatchObject([
    { layers: ["plots"], field: "number", where: `"land use"='use' OR "land use" IS NULL` },
    { layers: ["plots"], field: "number", otherWhere: "use = 'x'" },
  ]);
  expect((await dataset.exceptions())[0].features).toEqual(["plots/1", "plots/2"]);
  expect(await findingsOf(dataset)).toEqual([]);
  expect((await made.refusal(row("plots", "3", { number: 7 }))).code).toBe("value-not-unique");
  expect((await made.refusal({ op: "delete", feature: "b/7" })).code).toBe("reference-broken");
  await expect(dataset.dropField("b", "use")).rejects.toThrow(/rule 2 \(references plots b/);
  for (const { changeset } of changes.reverse()) await dataset.undo(changeset);
  expect(await dataset.rules()).toEqual([{ ...before[0], where: "use='use' OR use IS NULL" }, before[1]]);
  expect(await findingsOf(dataset)).toEqual([]);

  await dataset.addRule({ rule: "required", layers: ["a", "b"], field: "use" });
  await expect(dataset.renameField("b", "use", "kind")).rejects.toMatchObject({ code: "rule-misfit" });
});
