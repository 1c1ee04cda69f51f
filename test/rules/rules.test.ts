import { describe, expect, test } from "vitest";
import { RULES } from "../../src/rules/catalogue.js";
import { cli } from "../support/cli.js";
import { range } from "../support/complex.js";
import { geoJsonFile, hasServer, useStore } from "../support/database.js";
import { box, editor, inserts, newEditor } from "../support/editing.js";
import { hasSharedData, sharedPath } from "../support/outside.js";
import { racing } from "../support/racing.js";
import { isFull } from "../support/size.js";

const db = useStore();
const line = (...xy) => `LINESTRING(${xy.join()})`;
const remove = (feature) => ({ op: "delete", feature });
const FRAME = "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (3 3, 6 3, 6 6, 3 6, 3 3))";

/** A rule as on the command line. */
function spec(text, options = {}) {
  const [rule, layers, others] = text.split(" ");
  return { rule, layers: layers.split(","), otherLayers: others?.split(","), ...options };
}

async function ruled(scene, ...rules) {
  const made = await newEditor(db, inserts(scene));
  for (const rule of rules) await made.dataset.addRule(typeof rule === "string" ? spec(rule) : rule);
  return made;
}

const CORNER = { "a/1": line("0 0", "4 0") };
const LOOP = { "a/1": line("0 0", "4 0", "4 4", "0 0") };
const ZONES = { "b/w": box(0, 0, 4, 4), "b/e": box(4, 0, 8, 4), "a/1": box(1, 1, 2, 2) };

/** The rule, what there is, what it accepts, what it then refuses, and the code and location. */
const CASES = [
  [
    "no-overlaps a",
    { "a/1": box(0, 0, 4, 4) },
    { "a/2": box(4, 0, 8, 4) },
    { "a/3": box(6, 2, 9, 9) },
    "features-overlap",
    [7, 3],
  ],
  ["no-overlaps a", CORNER, { "a/2": line("1 -1", "1 1") }, { "a/3": line("2 0", "6 0") }, "features-overlap", [3, 0]],
  [
    "no-overlaps a",
    { "a/1": "POINT(0 0)" },
    { "a/2": "POINT(1 0)" },
    { "a/3": "POINT(1 0)" },
    "features-overlap",
    [1, 0],
  ],
  [
    "no-overlaps a b",
    { "a/1": box(0, 0, 4, 4), "b/1": box(4, 0, 8, 4) },
    { "a/2": box(1, 1, 2, 2) },
    { "b/2": box(2, 2, 4, 4) },
    "features-overlap",
    [3, 3],
  ],
  [
    "no-gaps a,b",
    { "a/1": FRAME, "b/1": box(3, 3, 6, 6) },
    { "c/1": line("9 0", "12 0", "9 9") },
    [remove("b/1")],
    "gap",
    [4.5, 4.5],
  ],
  [
    "no-gaps a b",
    { "a/1": box(0, 0, 4, 4), "b/1": box(0, 0, 2, 2) },
    { "b/2": box(2, 2, 4, 4) },
    { "b/3": box(2, 0, 6, 2) },
    "gap",
    [5, 1],
  ],
  ["no-crossings a", CORNER, { "a/2": line("1 0", "1 1") }, { "a/3": line("2 -1", "2 1") }, "lines-cross", [2, 0]],
  [
    "no-crossings a b",
    { ...CORNER, "b/1": box(0, 2, 4, 4) },
    { "a/2": line("1 -1", "1 2") },
    { "a/3": line("2 1", "2 3") },
    "lines-cross",
    [2, 2],
  ],
  [
    spec("no-crossings a", { endsOnly: true }),
    CORNER,
    { "a/2": line("4 0", "4 1") },
    { "a/3": line("1 0", "1 1") },
    "lines-cross",
    [1, 0],
  ],
  ["no-dangles a", LOOP, { "a/2": line("2 0", "2 2") }, { "a/3": line("4 2", "6 2") }, "dangle", [6, 2]],
  [
    "no-dangles a b",
    { ...LOOP, "b/1": box(6, 0, 9, 4) },
    { "a/2": line("4 2", "6 2") },
    [remove("b/1")],
    "dangle",
    [6, 2],
  ],
  ["no-pseudo-nodes a", LOOP, { "a/2": line("4 2", "6 2") }, { "a/3": line("6 2", "8 2") }, "pseudo-node", [6, 2]],
  [
    "simple a",
    LOOP,
    { "a/2": line("2 -1", "2 9") },
    { "a/3": line("10 0", "14 4", "14 0", "10 4") },
    "not-simple",
    [12, 2],
  ],
  [
    spec("simple a", { allowCrossings: true }),
    CORNER,
    { "a/2": line("0 0", "4 4", "4 0", "0 4") },
    { "a/3": line("0 9", "4 9", "2 9") },
    "not-simple",
    [3, 9],
  ],
  [
    "single-part a",
    CORNER,
    { "a/2": "MULTIPOINT(7 7)" },
    { "a/3": "MULTILINESTRING((0 1, 2 1), (0 2, 2 2))" },
    "multi-part",
    [1, 1],
  ],
  [
    "covered-by a b",
    ZONES,
    { "a/2": box(3, 0, 5, 4), "a/3": line("0 0", "8 0"), "a/4": "POINT(8 4)" },
    { "a/5": box(7, 0, 10, 2) },
    "not-covered",
    [9, 1],
  ],
  [
    "inside-one a b",
    ZONES,
    { "a/2": box(4, 0, 6, 4), "a/3": line("0 0", "4 0") },
    { "a/4": box(1, 2, 5, 3) },
    "not-inside-one",
    [4.5, 2.5],
  ],
  ["inside-one a b", ZONES, { "a/2": "POINT(1 1)" }, { "a/3": "POINT(4 2)" }, "not-inside-one", [4, 2]],
  [
    "same-cover a b",
    { "a/1": box(0, 0, 2, 2), "b/1": box(0, 0, 2, 2) },
    { "a/2": box(0, 0, 1, 1) },
    { "b/2": box(2, 0, 4, 2) },
    "cover-differs",
    [3, 1],
  ],
  [
    "boundary-covered-by a b",
    { "a/1": box(0, 0, 4, 4), "b/1": box(0, 0, 4, 4) },
    { "a/2": box(4, 0, 8, 4), "b/2": line("4 0", "8 0", "8 4", "4 4") },
    [remove("b/2")],
    "boundary-not-covered",
    [8, 2],
  ],
  [
    "on-boundary-of a b",
    ZONES,
    { "a/2": line("4 0", "4 4"), "a/3": "POINT(8 1)" },
    { "a/4": line("8 0", "10 0") },
    "not-on-boundary",
    [9, 0],
  ],
  [
    "ends-covered-by a b",
    { ...CORNER, "b/1": "MULTIPOINT(0 0, 4 0)" },
    { "a/2": line("0 0", "2 2", "4 0") },
    { "a/3": line("0 0", "2 0") },
    "end-not-covered",
    [2, 0],
  ],
  [
    "on-line-end b a",
    { ...CORNER, "b/1": "POINT(0 0)" },
    { "b/2": "POINT(4 0)" },
    { "b/3": "POINT(2 0)" },
    "not-on-line-end",
    [2, 0],
  ],
  [
    "contains-point a b",
    { "a/1": box(0, 0, 4, 4), "b/1": "POINT(1 1)" },
    { "b/2": "POINT(4 2)" },
    { "a/2": box(4, 0, 8, 4) },
    "no-point-inside",
    [6, expect.toSatisfy((y) => y > 0 && y < 4)],
  ],
  [
    "contains-one-point a b",
    { "a/1": box(0, 0, 4, 4), "b/1": "POINT(1 1)" },
    { "b/2": "POINT(4 2)" },
    { "b/3": "POINT(3 3)" },
    "not-one-point",
    [3, 3],
  ],
  [
    spec("min-size a", { size: 4 }),
    CORNER,
    { "a/2": box(0, 0, 2, 2) },
    { "a/3": box(5, 5, 7, 6) },
    "too-small",
    [6, 5.5],
  ],
];

test.each(CASES)(
  "each rule accepts one commit and refuses another: %j",
  async (rule, scene, good, bad, code, location) => {
    const { dataset, edit, refusal } = await ruled(scene, rule);
    const operations = Array.isArray(bad) ? bad : inserts(bad);
    const expected = { code, clause: `rule ${(await dataset.rules())[0].rule}`, location, rule: 1 };
    await edit(...inserts(good));
    expect(await refusal(...operations)).toMatchObject({
      ...expected,
      message: expect.stringContaining(" would "),
      findings: [expected],
    });
    await expect(dataset.edit({ operations }, { dryRun: true })).rejects.toMatchObject(expected);

    // As a warning it is reported, by the commit and by the audit.
    const { id: _id, exceptions: _exceptions, ...dropped } = await dataset.dropRule(1);
    await dataset.addRule({ ...dropped, severity: "warning" });
    const warning = { ...expected, rule: 2, severity: "warning", message: expect.not.stringContaining("would") };
    expect([(await dataset.edit({ operations })).warnings, await dataset.audit()]).toMatchObject([
      [warning],
      { ok: true, findings: [warning] },
    ]);

    // As an error it cannot be added now, unless that violation is accepted.
    await dataset.dropRule(2);
    await expect(dataset.addRule(dropped)).rejects.toMatchObject({ code, findings: [{ location }] });
    expect(await dataset.addRule(dropped, { acceptExisting: true })).toMatchObject({ id: 3, exceptions: 1 });
    await edit(...inserts({ "other/1": line("-1 -0.3", "15 9.1") }));
  },
);

test("every spatial rule has a case above", () => {
  const names = CASES.map(([rule]) => rule.rule ?? rule.split(" ")[0]);
  expect([...new Set(names)].sort()).toEqual(
    Object.keys(RULES)
      .filter((name) => RULES[name].say)
      .sort(),
  );
});

test("rules are checked at the end of a changeset, and of an import and an undo too", async () => {
  const { edit, dataset } = await ruled({ "a/1": FRAME, "a/2": box(3, 3, 6, 6) }, "no-gaps a", "no-overlaps a");
  await edit(remove("a/2"), ...inserts({ "a/3": box(3, 3, 6, 6) }));
  await expect(db.store.import(dataset.name, geoJsonFile([box(8, 8, 10, 10)]), { layer: "a" })).rejects.toMatchObject({
    code: "features-overlap",
  });
  await edit(remove("a/1"));
  await edit(...inserts({ "a/4": box(0, 0, 1, 1) }));
  await expect(dataset.undo(3)).rejects.toMatchObject({
    code: "features-overlap",
    subjects: ["a/1", "a/4", expect.any(String)],
  });
});

test("a way out over many faces of another layer is no gap, until it is closed", async () => {
  const maze = Object.fromEntries(
    range(12).map((i) => [`b/${i}`, line(`${i - 1} -2`, `${i - 1} 12`, `${i} 12`, `${i} -2`, `${i - 1} -2`)]),
  );
  const spiral = "POLYGON((0 0, 9 0, 9 9, 0 9, 0 2, 7 2, 7 7, 6 7, 6 3, 1 3, 1 8, 8 8, 8 1, 0 1, 0 0))";
  const { edit, refusal } = await ruled({ ...maze, "a/1": spiral }, "no-gaps a");
  await edit(...inserts({ "a/2": box(1, 3, 2, 4) }));
  expect(await refusal(...inserts({ "a/3": box(0, 1, 1, 2) }))).toMatchObject({
    code: "gap",
    message: expect.stringContaining("38 square units"),
  });
});

describe("an exception", () => {
  const OVERLAP = { "a/1": box(0, 0, 4, 4), "a/2": box(3, 0, 7, 4) };

  test("lets an old violation stand, be cut and shrink, but not grow or deepen", async () => {
    const { dataset, edit, refusal } = await ruled(OVERLAP);
    await dataset.addRule(spec("no-overlaps a"), { acceptExisting: true });
    await edit({ op: "split", feature: "a/1", line: line("-1 0.1", "9 3.3") });
    await edit({ op: "update", feature: "a/2", geometry: box(3.5, 0, 7, 4) });
    expect(await refusal({ op: "update", feature: "a/2", geometry: box(2, 0, 7, 4) })).toMatchObject({
      code: "features-overlap",
    });
    expect(await refusal(...inserts({ "a/9": box(3.6, 3, 3.8, 3.5) }))).toMatchObject({ code: "features-overlap" });
    await expect(dataset.dropException(1)).rejects.toMatchObject({ code: "features-overlap" });
    await edit(remove("a/2"));
    await dataset.dropException(1);
    expect(await dataset.exceptions()).toEqual([]);
  });

  test("to a rule about whole features goes by the feature", async () => {
    const { dataset, edit, refusal } = await ruled({ "a/1": "MULTIPOINT(0 0, 1 1)" });
    await dataset.addRule(spec("single-part a"), { acceptExisting: true });
    await edit({ op: "update", feature: "a/1", geometry: "MULTIPOINT(5 5, 6 6)" });
    expect(await refusal({ op: "update", feature: "a/1", geometry: "MULTIPOINT(5 5, 6 6, 7 7)" })).toMatchObject({
      code: "multi-part",
    });
    expect(await refusal(...inserts({ "a/2": "MULTIPOINT(0 0, 1 1)" }))).toMatchObject({ code: "multi-part" });
  });

  test("can come with the changeset that makes a dead end, and follows its node", async () => {
    const { dataset, edit, node } = await ruled(LOOP, "no-dangles a");
    const exceptions = [{ rule: "no-dangles", at: [6, 2], reason: "a cul-de-sac" }];
    const [street, stray] = inserts({ "a/2": line("4 2", "6 2"), "a/3": line("4 1", "6 1") });
    await expect(dataset.edit({ operations: [street, stray], exceptions })).rejects.toMatchObject({
      findings: [{ location: [6, 1] }],
    });
    await dataset.edit({ operations: [street], exceptions, author: "survey" });
    expect(await dataset.exceptions()).toMatchObject([
      { rule: 1, reason: "a cul-de-sac", author: "survey", location: [6, 2] },
    ]);
    await edit({ op: "moveNode", node: await node(6, 2), to: [7, 2] });
  });

  test("can be marked afterwards, or at a node beforehand", async () => {
    const { dataset, edit } = await ruled(
      { ...OVERLAP, "r/1": LOOP["a/1"] },
      spec("no-overlaps a", { severity: "warning" }),
      "no-dangles r",
    );
    await expect(dataset.addException({ rule: 1, feature: "a/7", reason: "x" })).rejects.toMatchObject({
      code: "unknown-violation",
    });
    await dataset.addException({ rule: 1, feature: "a/2", reason: "in dispute" });
    await dataset.addException({ rule: "no-dangles r", at: [9, 2], reason: "a ferry berth" });
    await edit(...inserts({ "r/2": line("4 2", "9 2") }));
    expect((await dataset.rules()).map(({ exceptions }) => exceptions)).toEqual([1, 1]);
  });
});

test("the command line adds, lists and drops rules, and prints what stands in the way", async () => {
  const { dataset } = await ruled({ "a/1": box(0, 0, 4, 4), "a/2": box(3, 0, 7, 4), "a/3": box(6, 0, 9, 4) });
  const rule = (verb, ...args) => cli(["--db", db.target, "rule", verb, dataset.name, ...args]);
  expect(await rule("add", "no-overlaps", "a")).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(
      /a\/1 overlaps a\/2 by 4 square units near \(3.5, 2\).*--accept-existing.*a\/2 overlaps a\/3/s,
    ),
  });
  expect((await rule("add", "no-overlaps", "a", "--accept-existing")).stdout).toBe(
    "Added rule 1, no-overlaps a, with 2 exceptions.\n",
  );
  expect((await rule("add", "min-size", "a", "--size", "2", "--json")).json).toMatchObject({ id: 2, size: 2 });
  expect((await rule("list")).stdout).toMatch(/min-size a --size 2 +error/);
  expect((await rule("exceptions", "--json")).json).toHaveLength(2);
  expect((await rule("drop", "no-overlaps", "a")).status).toBe(0);
  for (const [code, ...args] of [
    ["unknown-rule", "add", "no-holes", "a"],
    ["unknown-layer", "add", "no-gaps", "b"],
    ["invalid-argument", "add", "inside-one", "a"],
    ["invalid-argument", "add", "simple", "a", "a"],
    ["invalid-argument", "add", "no-gaps", "a", "--size", "1"],
    ["rule-exists", "add", "min-size", "a"],
    ["unknown-rule", "drop", "1"],
    ["unknown-violation", "unexcept", "1"],
  ])
    expect((await rule(...args, "--json")).json.error.code, String(args)).toBe(code);
});

test.skipIf(!isFull || !hasSharedData)(
  "with counties inside one state, a border moves both layers, and no county may cross it",
  async () => {
    const { dataset } = await db.importFiles(
      ["counties", "states"].map((name) => sharedPath(`data/us/${name}_clean.geojson`)),
      { id: "fips" },
    );
    const { rows, edit, refusal } = editor(db, dataset);
    await dataset.addRule(spec("inside-one counties_clean states_clean"));
    // Where Pennington, South Dakota's Custer County and Wyoming meet.
    const [{ id, geom }] =
      await rows(`SELECT n.id, n.geom FROM %s.node n, %s.feature f WHERE f.key IN ('46103', '46033', '56')
    AND ST_Intersects(n.geom, f.geom) GROUP BY n.id HAVING count(*) = 3`);
    const [x, y] = geom.coordinates;
    const { updated } = await edit({ op: "moveNode", node: id, to: [x - 0.001, y] });
    expect(updated).toEqual(expect.arrayContaining(["states_clean/46", "states_clean/56", "counties_clean/46103"]));
    const [{ geometry }] = await rows(
      "SELECT ST_Union(geom, ST_MakeEnvelope($1::float8 - 0.02, $2::float8 + 0.01, $1 + 0.02, $2 + 0.02, 4326)) AS geometry FROM %s.feature WHERE key = '46103'",
      [x, y],
    );
    const error = await refusal({ op: "update", feature: "counties_clean/46103", geometry, overlap: "take" });
    expect(error).toMatchObject({
      code: "not-inside-one",
      message: expect.stringMatching(/m² of counties_clean.46103 would not be inside states_clean.46$/),
    });
    expect(error.location[0]).toBeLessThan(x);
  },
);

describe.skipIf(!hasServer)("of two edits that are each legal alone, exactly one commits", () => {
  const BANKS = { "a/n": box(0, 100, 9000, 200), "a/s": box(0, 0, 9000, 50) };
  const LADDER = { ...LOOP, "a/2": line("4 4", "9 4", "9 0"), "a/3": line("4 0", "9 0"), "a/4": line("4 1", "9 0") };

  test.each([
    [
      "an overlap",
      "no-overlaps a",
      BANKS,
      inserts({ "a/1": box(0, 300, 4, 304), "a/2": box(3, 300, 7, 304) }),
      "features-overlap",
    ],
    [
      "a gap, from 9 km apart",
      "no-gaps a",
      BANKS,
      inserts({ "a/w": box(0, 50, 10, 100), "a/e": box(8990, 50, 9000, 100) }),
      "gap",
    ],
    ["a dangle", "no-dangles a", LADDER, [remove("a/3"), remove("a/4")], "dangle"],
    [
      "two points in a parcel",
      "contains-one-point a b",
      { "a/1": box(0, 0, 9000, 9000), "b/0": "POINT(-1 1)" },
      inserts({ "b/1": "POINT(5 5)", "b/2": "POINT(8000 8000)" }),
      "not-one-point",
    ],
  ])("%s", async (_name, rule, scene, operations, code) => {
    const made = await ruled(scene);
    // The parcel has no point yet.
    await made.dataset.addRule(spec(rule), { acceptExisting: code === "not-one-point" });
    for (const operation of operations) await made.dataset.edit({ operations: [operation] }, { dryRun: true });
    const outcomes = await racing(db).overlapping(made, ...operations);
    expect(outcomes.map((outcome) => outcome.code)).toEqual([undefined, code]);
  });

  test("and a rule holds for an edit that was computed before it was added", async () => {
    const made = await ruled({ "a/1": box(0, 0, 4, 4) });
    const outcomes = await racing(db).overlapping(
      made,
      () => made.dataset.addRule(spec("no-overlaps a")),
      ...inserts({ "a/2": box(3, 3, 5, 5) }),
    );
    expect(outcomes).toMatchObject([{ id: 1 }, { code: "features-overlap" }]);
  });
});

test.each([
  [2263, "6 ft²"],
  [2222, "6 ft²"],
  [32633, "6 m²"],
])("in EPSG:%i an overlap measures %s", async (srid, size) => {
  const { dataset } = await db.importFeatures([box(0, 0, 4, 3), box(2, 0, 6, 3)], { srid });
  await expect(dataset.addRule({ rule: "no-overlaps", layers: ["things"] })).rejects.toThrow(size);
});
