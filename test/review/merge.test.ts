import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { scratchFile, useStore } from "../support/database.js";
import { drafted, featuresIn, merged, move, refusal, set } from "../support/drafting.js";
import { box, insert, newEditor } from "../support/editing.js";
import { isFull } from "../support/size.js";

const db = useStore();

const lots = (options = {}) =>
  newEditor(
    db,
    [
      insert("a", box(0, 0, 100, 100), { properties: { use: "farm", owner: "x" } }),
      insert("b", box(100, 0, 200, 100), { properties: { use: "farm", owner: "y" } }),
      insert("r", "LINESTRING(-50 20, 250 20)", { layer: "roads" }),
    ],
    options,
  );
const SPLIT = {
  op: "split",
  feature: "things/a",
  line: "LINESTRING(-1 60, 101 60)",
  parts: [{ at: [50, 80], key: "n" }],
};
const EASTWARD = [move([100, 0], [110, 0]), move([100, 100], [110, 100])];
const reshape = (feature, geometry, more = {}) => ({ op: "update", feature, geometry, ...more });
const valuesOf = async (made, name) => (await made.features()).get(name)?.properties;

test("a merge is one changeset with lineage, authors and approvers, and can be undone", async () => {
  const made = await lots();
  const { dataset } = made;
  const draft = await drafted(dataset, SPLIT);
  await draft.edit({ author: "ben", operations: [set("things/a", { use: "yard", floors: 2 })] });
  await draft.submit({ author: "ana" });
  await draft.approve({ author: "cy" });
  await made.edit(set("things/a", { owner: "z" }), insert("s", "LINESTRING(30 -9, 30 109)", { layer: "roads" }));
  const before = await made.features();

  const options = { author: "di", message: "Plan 7", idempotencyKey: "plan 7" };
  expect(await draft.merge({ dryRun: true })).toMatchObject({ changeset: null, created: ["things/n"] });
  const result = await merged(dataset, draft, options);
  expect(await draft.merge(options)).toEqual(result);
  expect(await made.areas()).toMatchObject({ a: 6000, n: 4000, b: 10_000 });
  expect(await valuesOf(made, "things/a")).toEqual({ use: "yard", owner: "z", floors: 2 });
  expect(await dataset.log({ limit: 1 })).toMatchObject([
    {
      changeset: 3,
      kind: "merge",
      author: "di",
      message: "Plan 7",
      draft: draft.name,
      authors: ["ana", "ben"],
      approvers: ["cy"],
    },
  ]);
  expect(await made.rows("SELECT changeset, parent, child FROM %s.lineage")).toEqual([
    { changeset: 3, parent: "things/a", child: "things/n" },
  ]);
  expect(await draft.info()).toMatchObject({ status: "merged", closed: { changeset: 3 } });
  expect((await refusal(draft.merge())).code).toBe("draft-closed");

  await made.undo(3);
  const withoutVersions = (features) => [...features].map(([name, { version: _, ...rest }]) => [name, rest]).sort();
  expect(withoutVersions(await made.features())).toEqual(withoutVersions(before));
});

describe.each([
  ["structured", {}],
  ["free", { profile: "L1.2D.2d" }],
])("in a %s dataset", (_name, options) => {
  test("two drafts that take from one slanted side both go in, with no sliver", async () => {
    const made = await newEditor(
      db,
      [
        insert("road", "POLYGON((0 0, 997 331, 997 341, 0 10, 0 0))"),
        insert("field", "POLYGON((0 0, 997 0, 997 331, 0 0))"),
      ],
      options,
    );
    const bite = (key, x) => insert(key, box(x, x / 3 - 20, x + 7, x / 3 + 4), { overlap: "take" });
    const drafts = [await drafted(made.dataset, bite("p", 101)), await drafted(made.dataset, bite("q", 703))];
    for (const draft of drafts) await merged(made.dataset, draft);
    const [{ parts, holes, area, sum }] =
      await made.rows(`SELECT sum(ST_NumGeometries(geom))::int AS parts, ST_NRings(ST_Union(geom)) - 1 AS holes,
      ST_Area(ST_Union(geom)) AS area, sum(ST_Area(geom)) AS sum FROM %s.feature`);
    expect([parts, holes]).toEqual([4, 0]);
    expect(sum).toBeCloseTo(area, 6);
    expect(area).toBeCloseTo(9970 + (997 * 331) / 2, 2);
    expect(await made.areas()).toMatchObject({ p: expect.closeTo(168, 3), q: expect.closeTo(168, 3) });
  });

  test("arcs and heights of both sides are kept", async () => {
    const bulged =
      "CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(100 0, 150 50, 100 100), (100 100, 0 100, 0 50, 0 0, 100 0)))";
    const raised = (a, b) => `POLYGON Z((300 0 ${a}, 400 0 1, 400 90 ${b}, 300 90 1, 300 0 ${a}))`;
    const made = await newEditor(db, [insert("c", bulged), insert("h", raised(1, 1))], { ...options, z: "loose" });
    const draft = await drafted(
      made.dataset,
      insert("p", box(140, 45, 160, 55), { overlap: "take" }),
      reshape("things/h", raised(5, 1)),
    );
    await made.edit(move([0, 50], [-20, 50]), reshape("things/h", raised(1, 7)));
    await merged(made.dataset, draft);
    const [{ area }] = await made.rows("SELECT area FROM %s.feature_curve WHERE key = 'c'");
    const bitten = 5 * Math.sqrt(2475) + 2500 * Math.asin(0.1) - 400;
    expect(area).toBeCloseTo(11_000 + 1250 * Math.PI - bitten, 3);
    const heights = await made.rows(
      "SELECT DISTINCT ST_Z((ST_DumpPoints(geom)).geom) AS z FROM %s.feature WHERE key = 'h' ORDER BY 1",
    );
    expect(heights.map(({ z }) => z)).toEqual([1, 5, 7]);
  });

  test("a vertex that a neighbour has induced is no change, and the same change is no conflict", async () => {
    const made = await newEditor(
      db,
      [insert("a", "POLYGON((0 0, 97 0, 31 83, 0 0))"), insert("b", "POLYGON((97 0, 120 90, 31 83, 97 0))")],
      options,
    );
    const draft = await drafted(made.dataset, { op: "delete", feature: "things/b" }, set("things/a", { use: "wood" }));
    await made.edit(
      { op: "split", feature: "things/a", line: "LINESTRING(0 60, 90 60)" },
      set("things/a", { use: "wood" }),
    );
    expect(await merged(made.dataset, draft)).toMatchObject({ deleted: ["things/b"], updated: [] });
  });
});

describe("a conflict names the features, the place and the changeset, and writes nothing", () => {
  let turn = 0;
  const ROAD = (y) => reshape("roads/r", `LINESTRING(-50 ${y}, 250 ${y})`);
  const TAKE = insert("c", box(100, 0, 130, 100), { overlap: "take" });
  const CUT = { op: "split", feature: "roads/r", line: "LINESTRING(220 0, 220 40)" };
  test.each([
    ["one field", [set("things/a", { use: "yard" })], [set("things/a", { use: "wood" })], /sets "use"/, ["things/a"]],
    ["ground for two owners", EASTWARD, [TAKE], /different owners/, ["things/a", "things/b", "things/c"]],
    ["a split that ends on a moved side", [SPLIT], EASTWARD, /new boundary/, ["things/a", "things/b", "things/n"]],
    [
      "a change to what is retired",
      [SPLIT],
      [{ op: "merge", features: ["things/b", "things/a"] }],
      /retired it/,
      ["things/a"],
    ],
    [
      "a retirement of what is changed",
      [{ op: "delete", feature: "things/b" }],
      [set("things/b", { use: "wood" })],
      /retires/,
      ["things/b"],
    ],
    [
      "a change to what is replaced",
      [set("things/a", { use: "yard" })],
      [{ op: "delete", feature: "things/a" }, insert("a", box(0, 0, 50, 50))],
      /retired it/,
      ["things/a"],
    ],
    ["two shapes of a line", [CUT], [ROAD(30)], /shape/, ["roads/r"]],
  ])("%s, which either side can be given", async (_name, ours, theirs, words, features) => {
    const made = await lots();
    const { dataset } = made;
    const stateOf = async (source) => {
      const found = await featuresIn(source, ["things", "roads"]);
      const query =
        "SELECT round(ST_Area(g) + ST_Length(g)) AS size, round(ST_YMin(g)) AS south FROM ST_GeomFromGeoJSON($1) g";
      return Promise.all(
        [...found]
          .sort()
          .map(async ([name, { geometry, properties }]) => [
            name,
            properties,
            await db.rows(query, [JSON.stringify(geometry)]),
          ]),
      );
    };
    const draft = await drafted(dataset, ...ours);
    const wanted = { draft: await stateOf(draft) };
    const { changeset } = await made.edit(...theirs);
    await made.edit(set("things/b", { owner: "later" }));
    await made.undo(changeset + 1);
    wanted.dataset = await stateOf(dataset);

    const before = [await made.dump({ history: true }), await draft.info()];
    const { conflicts } = await draft.diff();
    expect(conflicts).toMatchObject([{ code: "merge-conflict", features, message: expect.stringMatching(words) }]);
    expect(conflicts[0].location).toHaveLength(2);
    if (features.join() !== "things/b") expect(conflicts[0].subjects).toEqual([...features, `changeset:${changeset}`]);
    for (const step of ["update", "submit", "merge"])
      expect((await refusal(draft[step]())).findings).toEqual(conflicts);
    expect([await made.dump({ history: true }), await draft.info()]).toEqual(before);

    const targets = [dataset];
    if (isFull) {
      const [file, copy] = [scratchFile("all.dump"), `${dataset.name}_copy`];
      await dataset.dump(file);
      await db.store.restore(copy, file);
      targets.push(await db.store.dataset(copy));
    }
    for (const target of targets) {
      const take = turn++ % 2 === 0 ? "dataset" : "draft";
      expect(await target.draft(draft.name).resolve(features[0], { take })).toMatchObject({
        conflicts: [],
        base: changeset + 2,
      });
      await merged(target, target.draft(draft.name));
      expect(await stateOf(target)).toEqual(wanted[take]);
    }
  });
});

test("a decision settles only its own conflict, and only until either side changes that again", async () => {
  const made = await lots();
  const draft = await drafted(
    made.dataset,
    set("things/a", { use: "yard", owner: "w" }),
    set("things/b", { use: "yard" }),
  );
  await made.edit(set("things/a", { use: "wood" }), set("things/b", { use: "wood" }));
  expect((await refusal(draft.resolve("roads/r", { take: "draft" }))).code).toBe("invalid-argument");
  expect((await draft.resolve("things/a", { take: "dataset" })).conflicts).toMatchObject([
    { features: ["things/b"], field: "use" },
  ]);
  await made.edit(set("things/a", { use: "pond" }));
  expect((await draft.diff()).conflicts.map(({ changeset }) => changeset)).toEqual([3, 2]);
  await draft.resolve("things/a", { take: "dataset" });
  await draft.edit({ operations: [set("things/b", { use: "wood" })] });
  await merged(made.dataset, draft);
  expect(await valuesOf(made, "things/a")).toEqual({ use: "pond", owner: "w" });
});

test("an update shows the dataset's changes in the draft, and keeps its own", async () => {
  const made = await lots();
  const draft = await drafted(made.dataset, SPLIT);
  await made.edit(move([200, 100], [200, 200]), set("things/a", { owner: "z" }));
  expect(await draft.update()).toMatchObject({ base: 2, lapsed: [] });
  const seen = await featuresIn(draft, ["things"]);
  expect(seen.get("things/a").properties.owner).toBe("z");
  expect(seen.get("things/b").geometry.coordinates[0]).toContainEqual([200, 200]);
  expect(await draft.diff()).toMatchObject({
    created: ["things/n"],
    updated: ["things/a"],
    deleted: [],
    conflicts: [],
  });
  await draft.edit({ operations: [set("things/n", { use: "yard" })] });
  await merged(made.dataset, draft);
  expect(await made.areas()).toMatchObject({ a: 6000, n: 4000, b: 15_000 });
  expect(await made.rows("SELECT parent, child FROM %s.lineage")).toEqual([{ parent: "things/a", child: "things/n" }]);
});

test("an undo in a draft does not take back what an update has brought", async () => {
  const made = await lots();
  const draft = await drafted(made.dataset, set("things/a", { use: "yard" }));
  await draft.edit({ operations: [set("things/b", { use: "yard" })] });
  await made.edit(set("things/a", { owner: "z" }));
  const { changeset } = await draft.update();
  for (const refused of [1, changeset]) expect((await refusal(draft.undo(refused))).code).toBe("undo-conflict");
  await draft.undo(2);
  expect((await merged(made.dataset, draft)).updated).toEqual(["things/a"]);
  expect(await valuesOf(made, "things/a")).toEqual({ use: "yard", owner: "z" });
});

test("what SQL writes to a draft ends its approvals, and an invalid shape is a finding", async () => {
  const made = await lots();
  const draft = await drafted(made.dataset, SPLIT);
  const [{ view }] = await draft.views();
  await draft.submit();
  await draft.approve({ author: "cy" });
  await made.dataset.protect();
  await db.rows(`UPDATE ${view} SET use = 'pond' WHERE key = 'b'`);
  expect((await refusal(draft.merge())).code).toBe("approval-required");
  await db.rows(`UPDATE ${view} SET geom = 'POLYGON((100 0, 200 100, 200 0, 100 100, 100 0))' WHERE key = 'b'`);
  expect(await draft.diff()).toMatchObject({ status: "submitted", findings: [{ code: "invalid-geometry" }] });
  expect((await refusal(draft.merge())).code).toBe("invalid-geometry");
});

test("a rule that two sides break only together is a finding, and refuses the draft but for an exception", async () => {
  const made = await lots();
  await made.dataset.addRule({ rule: "unique", layers: ["things"], field: "owner" });
  const draft = await drafted(made.dataset, set("things/a", { owner: "z" }));
  expect((await draft.diff()).findings).toEqual([]);
  await made.edit(set("things/b", { owner: "z" }));
  const { findings } = await draft.diff();
  expect(findings).toMatchObject([{ rule: 1 }]);
  for (const step of ["submit", "merge"]) expect((await refusal(draft[step]())).code).toBe(findings[0].code);
  await draft.submit({ exceptions: [{ rule: 1, feature: "things/a", reason: "one farm" }] });
  expect((await draft.merge()).updated).toEqual(["things/a"]);
  expect(await made.dataset.exceptions()).toMatchObject([{ reason: "one farm" }]);
});

test("renamed fields and layers are followed, and keep an approval", async () => {
  const made = await lots();
  const { dataset } = made;
  const draft = await drafted(
    dataset,
    SPLIT,
    set("things/a", { use: "7" }),
    insert("w", "POINT(5 5)", { layer: "wells", properties: { depth: 3 } }),
  );
  await draft.submit();
  await draft.approve({ author: "cy" });
  await dataset.renameField("things", "use", "usage");
  await dataset.renameField("things", "owner", "use");
  await dataset.renameLayer("things", "lots");
  expect(await draft.update()).toMatchObject({ status: "approved" });
  expect((await merged(dataset, draft)).approvers).toEqual(["cy"]);
  expect(await valuesOf(made, "lots/a")).toEqual({ usage: "7", use: "x" });
  expect(await valuesOf(made, "lots/n")).toEqual({ usage: "farm", use: "x" });
  expect(await valuesOf(made, "wells/w")).toEqual({ depth: 3 });
  expect(await made.rows("SELECT parent, child FROM %s.lineage")).toEqual([{ parent: "lots/a", child: "lots/n" }]);
});

test("a value for a field that has been dropped is a conflict", async () => {
  const made = await lots();
  const draft = await drafted(made.dataset, set("things/a", { use: "yard", owner: "w" }), move([200, 100], [200, 200]));
  await made.dataset.dropField("things", "use");
  expect((await draft.diff()).conflicts).toMatchObject([{ features: ["things/a"], field: "use", changeset: 2 }]);
  await draft.resolve("things/a", { take: "dataset" });
  await merged(made.dataset, draft);
  expect([await valuesOf(made, "things/a"), await valuesOf(made, "things/b")]).toEqual([
    { owner: "w" },
    { owner: "y" },
  ]);
});

test("derived layers follow a merge", async () => {
  const made = await lots();
  await made.dataset.dissolve("things", { by: "use", as: "uses" });
  const draft = await drafted(made.dataset, SPLIT, set("things/n", { use: "yard" }));
  await made.edit(move([200, 100], [200, 200]));
  await draft.update();
  await merged(made.dataset, draft);
  expect(await made.areas()).toMatchObject({ farm: 21_000, yard: 4000 });
});

test("solids merge by their fields, and conflict by their shapes", async () => {
  const slab = (z) => `POLYGON Z((0 0 ${z}, 9 0 ${z}, 9 9 ${z}, 0 0 ${z}))`;
  const made = await newEditor(db, [], { profile: "L5.3D.3d" });
  await made.dataset.edit({ operations: [insert("s", slab(0))] });
  const drafts = [
    await drafted(made.dataset, set("things/s", { use: "roof" })),
    await drafted(made.dataset, reshape("things/s", slab(2))),
  ];
  await made.dataset.edit({ operations: [reshape("things/s", slab(1))] });
  await merged(made.dataset, drafts[0]);
  expect((await refusal(drafts[1].merge())).subjects).toEqual(["things/s", "changeset:2"]);
  await drafts[1].resolve("things/s", { take: "draft" });
  await merged(made.dataset, drafts[1]);
  expect(await made.rows("SELECT ST_ZMax(geom) AS z, properties FROM %s.feature")).toEqual([
    { z: 2, properties: { use: "roof" } },
  ]);
});

test("the command line lists a difference, and writes it as a page with old against new by area", async () => {
  const made = await lots();
  const draft = await drafted(
    made.dataset,
    SPLIT,
    set("things/b", { use: "<b>wood</b>" }),
    insert("e", box(200, 0, 210, 10)),
  );
  const run = (verb, ...flags) => cli(["--db", db.target, "draft", verb, made.dataset.name, draft.name, ...flags]);
  const report = scratchFile("plan.html");
  expect((await run("diff", "--json", "--report", report)).json).toMatchObject({
    created: ["things/n", "things/e"],
    updated: ["things/a", "things/b"],
    deleted: [],
    conflicts: [],
    findings: [],
    transfers: [
      { from: "things/a", to: "things/a", area: 6000 },
      { from: "things/a", to: "things/n", area: 4000 },
      { from: null, to: "things/e", area: 100 },
    ],
  });
  const page = readFileSync(report, "utf8");
  expect(page).toContain("<td>things/a<td>things/n<td>4,000");
  expect(page).not.toContain("<b>wood");
  await made.edit(...EASTWARD);
  expect((await run("diff")).stdout).toMatch(
    /1 conflict:\n {2}a new boundary[\s\S]*--take draft\|dataset[\s\S]*cannot be merged/,
  );
  expect(await run("merge")).toMatchObject({ status: 1, stderr: expect.stringContaining("merge-conflict") });
  expect((await run("resolve", "things/a", "--take", "draft")).stdout).toContain("from changeset 2");
  expect((await run("merge", "-m", "Plan 8")).stdout).toContain("Changeset 3: created things/n");
});
