/** A changeset of the dataset is taken back in a draft. */
import { expect, test } from "vitest";
import { findingsOf, useStore } from "../support/database.js";
import { newEditor } from "../support/editing.js";
import { areasOf, change, row, shapesOf, split } from "./support.js";

const db = useStore();
const FROM = { fromDataset: true };

test("a merge into a protected layer is undone through another draft", async () => {
  const { dataset } = await newEditor(db, row(4));
  const before = await shapesOf(dataset);
  await dataset.protect({ layers: ["parcels"], approvals: 0 });
  const [plan, early] = [await dataset.createDraft("plan"), await dataset.createDraft("early")];
  await plan.edit({
    operations: [
      split(1, 6),
      { op: "merge", features: ["parcels/2", "parcels/3"] },
      change(4, { properties: { use: "park" } }),
    ],
  });
  const { changeset } = await plan.merge();
  await expect(dataset.undo(changeset)).rejects.toMatchObject({ code: "draft-required" });
  await expect(dataset.undo(changeset, FROM)).rejects.toThrow("for an undo in a draft");
  await expect(early.undo(changeset, FROM)).rejects.toThrow("too early");

  await expect(early.undo(changeset)).rejects.toThrow(`draft "early" has no changeset ${changeset}`);

  await early.update();
  await early.edit({ operations: [change(4, { properties: { use: "yard" } })] });
  await expect(early.undo(changeset, FROM)).rejects.toThrow("parcels/4 changed again in the draft");

  const back = await dataset.createDraft("back");
  expect(await back.undo(changeset, FROM)).toMatchObject({
    changeset: 1,
    created: ["parcels/3"],
    deleted: ["parcels/5"],
  });
  expect(await areasOf(dataset)).toEqual({ 1: 60, 2: 200, 4: 100, 5: 40 });
  await back.undo(1);
  await back.undo(2);
  await back.merge();
  expect(await shapesOf(dataset)).toEqual(before);
  expect(await findingsOf(dataset)).toEqual([]);
});

test("it follows renamed fields, and is refused for later work and for a change of fields", async () => {
  const { dataset } = await newEditor(db, row(2));
  const set = (key, use) => dataset.edit({ operations: [change(key, { properties: { use } })] });
  const [first, second] = [await set(1, "park"), await set(2, "park"), await set(2, "yard")];
  const renaming = await dataset.renameField("parcels", "use", "zone");
  const draft = await dataset.createDraft("back");
  for (const { changeset } of [second, renaming])
    await expect(draft.undo(changeset, FROM)).rejects.toMatchObject({ code: "undo-conflict" });
  await draft.undo(first.changeset, FROM);
  expect((await shapesOf(draft)).map(([, , properties]) => properties)).toEqual([{ zone: "field" }, { zone: "yard" }]);
});
