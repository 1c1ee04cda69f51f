/** An undo withdraws the exceptions of a changeset, and a redo brings them back. */
import { expect, test } from "vitest";
import { scratchFile, unique, useStore } from "../support/database.js";
import { box, editor, inserts, newEditor } from "../support/editing.js";
import { block, solid } from "../support/solids.js";

const db = useStore();

const RING = "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (3 3, 6 3, 6 6, 3 6, 3 3))";
const remove = (feature) => ({ op: "delete", feature });

/** Changeset 2 breaks the rule, with an exception. */
async function excepting(rule, features, operations, where, options = {}) {
  const made = await newEditor(db, inserts(features), options);
  await made.dataset.addRule({ layers: ["p"], ...rule });
  await made.dataset.edit({ operations, exceptions: [{ rule: 1, reason: "agreed", ...where }], author: "survey" });
  return made;
}

const lake = () =>
  excepting({ rule: "no-gaps" }, { "p/1": RING, "p/2": box(3, 3, 6, 6) }, [remove("p/2")], { at: [4, 4] });

test.each([
  ["no-gaps", { "p/1": RING, "p/2": box(3, 3, 6, 6) }, [remove("p/2")], "gap"],
  ["no-overlaps", { "p/1": box(0, 0, 4, 4) }, inserts({ "p/2": box(3, 0, 7, 4) }), "features-overlap"],
  [
    "no-dangles",
    { "p/1": "LINESTRING(0 0, 4 0, 4 4, 0 0)" },
    [{ op: "update", feature: "p/1", geometry: "LINESTRING(-2 0, 4 0, 4 4, 0 0)" }],
    "dangle",
  ],
  [
    "single-part",
    { "p/1": "POINT(0 0)" },
    [{ op: "update", feature: "p/1", geometry: "MULTIPOINT(0 0, 1 1)" }],
    "multi-part",
  ],
  [
    "no-overlaps",
    { "p/1": solid(block(0, 0, 0)) },
    inserts({ "p/2": solid(block(0, 0, 0)) }),
    "features-overlap",
    { profile: "L5.3D.3d" },
  ],
])(
  "%s, case %#: the exception goes and comes with its changeset",
  async (rule, features, operations, code, options = {}) => {
    const { dataset, undo, refusal } = await excepting({ rule }, features, operations, { feature: "p/1" }, options);
    const made = await dataset.exceptions();
    expect(made).toMatchObject([{ changeset: 2, author: "survey" }]);
    for (const changeset of [2, 4]) {
      await undo(changeset);
      expect(await dataset.exceptions()).toEqual([]);
      expect((await refusal(...operations)).code).toBe(code);
      await undo(changeset + 1);
      expect(await dataset.exceptions()).toEqual(made);
    }
  },
);

test("it does not matter which undo or redo of a changeset is named, and a dry run withdraws nothing", async () => {
  const { dataset, undo } = await lake();
  await dataset.undo(2, { dryRun: true });
  const counts = [(await dataset.exceptions()).length];
  for (const changeset of [2, 3, 2, 3]) {
    await undo(changeset);
    counts.push((await dataset.rules())[0].exceptions);
  }
  expect(counts).toEqual([1, 0, 1, 0, 1]);
});

test("an exception outlasts the mending of its violation, and the undo of any other changeset", async () => {
  const { dataset, edit, undo } = await lake();
  const { changeset } = await edit(...inserts({ "p/3": box(3, 3, 6, 6) }));
  await undo(changeset);
  expect(await dataset.exceptions()).toMatchObject([{ changeset: 2 }]);
});

test("an undo is refused while other work relies on the exception, also far from what it changes", async () => {
  const roads = { "p/1": "LINESTRING(0 0, 4 0, 4 4, 0 0)", "p/2": "LINESTRING(4 0, 8 0, 4 4)" };
  const cut = { op: "update", feature: "p/2", geometry: "LINESTRING(4 0, 8 0)" };
  const { dataset, edit } = await excepting({ rule: "no-dangles" }, roads, [cut], { at: [8, 0] });
  // The dead end takes its exception along as it moves, and another road then takes it over there.
  await edit({ op: "moveVertex", at: [8, 0], to: [50, -20] });
  await edit(...inserts({ "p/3": "LINESTRING(0 0, 50 -20)" }));
  await edit(cut);
  await expect(dataset.undo(2)).rejects.toMatchObject({
    code: "dangle",
    subjects: expect.arrayContaining(["p/3"]),
    hint: expect.stringContaining("would withdraw the exception"),
  });
  expect(await dataset.exceptions()).toHaveLength(1);
});

test("a withdrawn exception is in a dump with its id, and goes with its rule", async () => {
  const first = await lake();
  const made = await first.dataset.exceptions();
  await first.undo(2);
  const path = scratchFile("a.dump");
  await first.dataset.dump(path);
  const { dataset, undo } = editor(db, await db.store.restore(unique(), path));
  await dataset.addRule({ rule: "min-size", layers: ["p"], size: 10 }, { acceptExisting: true });
  await undo(3);
  expect(await dataset.exceptions()).toMatchObject([made[0], { id: 2, rule: 2 }]);

  await first.dataset.dropRule(1);
  await first.undo(3);
  expect(await first.dataset.exceptions()).toEqual([]);
});
