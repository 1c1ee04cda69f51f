import { expect, test } from "vitest";
import { readWkt } from "../../src/geometry/wkt.js";
import { commit } from "../../src/write/commit.js";
import { applyStates } from "../../src/write/states.js";
import { findingsOf, geoJsonFile, useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";

const db = useStore();

const BASE = [box(0, 0, 10, 10), { use: "barn", owner: "a" }];
const [WIDE, TALL] = [box(0, 0, 20, 10), box(0, 0, 10, 30)];
const update = (change) => ({ op: "update", feature: "things/1", ...change });

/** Stores the base, lets others edit, and then applies the step from the base to the target. Null stands for no feature. */
async function merged(others, target, { base = BASE, ...how } = {}) {
  const made = await newEditor(db, [insert("1", BASE[0], { properties: BASE[1] })]);
  if (others) await made.edit(others);
  let conflicts = [];
  const work = async (draft) => {
    const stateOf = ([wkt, properties]) => ({
      shape: draft.frame.shapeToCells(readWkt(wkt).shape),
      loans: [],
      properties: draft.layers.merge("things", [], properties, false),
    });
    const states = { base: base ? stateOf(base) : undefined, target: target ? stateOf(target) : undefined };
    conflicts = await applyStates(draft, [{ layer: "things", key: "1", id: base ? 1 : undefined, ...states }], how);
  };
  await commit(db.database, made.dataset.name, { kind: "edit", note: {}, work }, {});
  expect(await findingsOf(made.dataset)).toEqual([]);
  if (conflicts.length > 0) return conflicts.map(({ over }) => over);
  const properties = (await made.features()).get("things/1")?.properties;
  return properties && { area: (await made.areas())[1], ...properties };
}

test.each([
  ["nobody else", undefined, [WIDE, BASE[1]], { area: 200, use: "barn", owner: "a" }],
  ["a line that crosses it", insert("2", "LINESTRING(5 -5, 5 15)"), [WIDE, BASE[1]], { area: 200, ...BASE[1] }],
  ["a new owner", update({ properties: { owner: "b" } }), [WIDE, BASE[1]], { area: 200, use: "barn", owner: "b" }],
  ["a new shape", update({ geometry: TALL }), [BASE[0], { use: "shed" }], { area: 300, use: "shed" }],
  ["the same new shape", update({ geometry: WIDE }), [WIDE, { use: "shed" }], { area: 200, use: "shed" }],
  ["a line that crosses it, and a delete", insert("2", "LINESTRING(5 -5, 5 15)"), null, undefined],
  ["the same delete", { op: "delete", feature: "things/1" }, null, undefined],
  ["another shape", update({ geometry: TALL }), [WIDE, BASE[1]], ["geometry"]],
  ["another owner", update({ properties: { owner: "b" } }), [WIDE, { use: "barn", owner: "c" }], [{ field: "owner" }]],
  ["a change, and a delete", update({ properties: { owner: "b" } }), null, ["feature"]],
  ["a delete, and a change", { op: "delete", feature: "things/1" }, [WIDE, BASE[1]], ["feature"]],
])("a target is merged with %s", async (_name, others, target, expected) => {
  expect(await merged(others, target)).toEqual(expected);
});

test("strictly, any change since the base is a conflict, but a neighbour's vertex is none", async () => {
  const target = [WIDE, BASE[1]];
  expect(await merged(update({ properties: { owner: "b" } }), target, { isStrict: true })).toEqual(["feature"]);
  expect(await merged(insert("2", box(10, 2, 12, 4)), target, { isStrict: true })).toMatchObject({ area: 200 });
});

test("a new feature conflicts with the one that has its key", async () => {
  expect(await merged(undefined, [WIDE, {}], { base: null })).toEqual(["key"]);
});

test("each changeset says what made it, and a dry run of any kind makes none", async () => {
  const { dataset, name } = await db.importFeatures([box(0, 0, 10, 10), box(9, 0, 20, 10)]);
  const made = editor(db, dataset);
  const commands = [
    (dryRun) => dataset.edit({ operations: [insert("x", "POINT(50 50)")] }, { dryRun }),
    (dryRun) => dataset.undo(2, { dryRun }),
    (dryRun) => db.store.import(name, geoJsonFile([box(30, 0, 40, 10)]), { srid: 0, id: false, dryRun }),
    (dryRun) => dataset.clean("things", { overlaps: "largest", apply: !dryRun }),
    (dryRun) => dataset.dissolve("things", { as: "all", dryRun }),
    (dryRun) => dataset.promote("L4.2D.2d", { dryRun }),
  ];
  for (const command of commands) {
    const before = await made.dump({ history: true });
    expect((await command(true)).changeset).toBeNull();
    expect(await made.dump({ history: true })).toEqual(before);
    await command(false);
  }
  const kinds = (await dataset.log()).map(({ kind }) => kind).reverse();
  expect(kinds).toEqual(["import", "edit", "undo", "import", "clean", "dissolve", "promote"]);
});
