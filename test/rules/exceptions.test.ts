import { expect, test } from "vitest";
import { useStore } from "../support/database.js";
import { box, inserts, newEditor } from "../support/editing.js";

const db = useStore();

async function accepting(rule, features) {
  const made = await newEditor(db, inserts(features));
  await made.dataset.addRule(rule, { acceptExisting: true });
  return made;
}

const remove = (feature) => ({ op: "delete", feature });

test("an accepted overlap passes to the pieces of its features, and not to strangers", async () => {
  const { edit, undo, refusal } = await accepting(
    { rule: "no-overlaps", layers: ["p"] },
    { "p/1": box(40, 0, 50, 10), "p/2": box(48, 0, 60, 10) },
  );
  await edit({ op: "split", feature: "p/1", line: "LINESTRING(39 4, 51 4)" });
  const { changeset } = await edit(...["p/1", "p/2", "p/3"].map(remove));
  expect((await refusal(...inserts({ "p/1": box(48, 0, 50, 10), "p/9": box(48, 0, 50, 10) }))).code).toBe(
    "features-overlap",
  );
  await undo(changeset);
});

test("a new feature does not inherit the exception of an old one by its key", async () => {
  const { edit, refusal } = await accepting({ rule: "min-size", layers: ["s"], size: 10 }, { "s/1": box(0, 0, 3, 3) });
  await edit(remove("s/1"));
  expect((await refusal(...inserts({ "s/1": box(700, 0, 701, 1) }))).code).toBe("too-small");
});

test("a feature that may straddle a border can be trimmed and split, but cannot grow across it", async () => {
  const features = { "c/1": box(16, 0, 22, 4), "st/1": box(10, 0, 20, 10), "st/2": box(20, 0, 30, 10) };
  const { edit, refusal } = await accepting({ rule: "inside-one", layers: ["c"], otherLayers: ["st"] }, features);
  expect((await refusal({ op: "update", feature: "c/1", geometry: box(16, 0, 23, 4) })).code).toBe("not-inside-one");
  await edit({ op: "split", feature: "c/1", line: "LINESTRING(18.5 -1, 18.5 5)" });
  await edit({ op: "update", feature: "c/1", geometry: box(19, 0, 22, 4) });
});

test("what can have no effect is warned of", async () => {
  const { dataset } = await newEditor(db, inserts({ "p/1": box(0, 0, 1, 1) }), { profile: "s100-3b", cover: ["q"] });
  expect((await dataset.addRule({ rule: "no-dangles", layers: ["p"] })).warnings).toMatchObject([
    { code: "rule-idle" },
  ]);
  const exceptions = [{ rule: "no-dangles", feature: "p/77", reason: "none" }];
  expect((await dataset.edit({ operations: [remove("p/1")], exceptions })).warnings).toMatchObject([
    { code: "exception-unused" },
  ]);
  expect(await dataset.audit()).toMatchObject({ ok: true, findings: [{ code: "layer-absent" }] });
});

test("a promotion can fill the gaps that stand in its way", async () => {
  const { dataset, areas } = await newEditor(
    db,
    inserts({ "p/a": "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 3 1, 3 3, 1 3, 1 1))" }),
    { profile: "L2.2D.2d" },
  );
  await dataset.promote("L6.2D.2d", { fill: "voids" });
  expect([await areas(), (await dataset.audit()).findings]).toEqual([{ a: 77, 1: 4 }, []]);
});
