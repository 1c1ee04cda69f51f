/** Layers, keys, versions and properties that were changed outside of any changeset. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { brief, briefAudit, damage } from "../support/damage.js";
import { exportText, scratchFile, unique, useStore } from "../support/database.js";
import { box } from "../support/editing.js";

const db = useStore();

const square = (x) => [
  [x, 0],
  [x + 10, 0],
  [x + 10, 10],
  [x, 10],
  [x, 0],
];

/**
 * The squares 1 to 4 in a row, from a first import, and two features that changesets have written: things/4 and wells/w.
 * jsonb would respell the properties of things/3, so that one has properties_text.
 */
async function estate(profile = "L5.2D.2d") {
  const z = profile.includes("3D") ? [0] : [];
  const features = [
    '{"owner":"Ann","size":1}',
    '{"owner":"Bob","size":2}',
    '{"owner":"Cy","size":3e0}',
    '{"owner":"Di","size":4}',
  ].map(
    (properties, i) =>
      `{"type":"Feature","id":${i + 1},"properties":${properties},"geometry":${JSON.stringify({ type: "Polygon", coordinates: [square(10 * i).map((xy) => [...xy, ...z])] })}}`,
  );
  const file = scratchFile("things.geojson", `{"type":"FeatureCollection","features":[${features}]}`);
  const { dataset } = await db.importFiles(file, { srid: 0, profile });
  await dataset.edit({
    operations: [
      { op: "update", feature: "things/4", properties: { owner: "Ed" } },
      { op: "insert", layer: "wells", key: "w", geometry: z.length > 0 ? "POINT Z (90 90 0)" : "POINT(90 90)" },
    ],
  });
  const run = (statements) => damage(db.store, dataset, statements);
  const values = () =>
    run("SELECT id, layer, key, version, properties::text, properties_text FROM feature ORDER BY id");
  return { dataset, run, values };
}

const set = (id, assignments) => `UPDATE feature SET ${assignments} WHERE id = ${id};`;
const owner = (name) => `properties = properties || '{"owner": "${name}"}'`;
const swap = (columns, a, b) =>
  `UPDATE feature f SET (${columns}) = (SELECT ${columns} FROM feature WHERE id = ${a + b} - f.id) WHERE id IN (${a}, ${b});`;

/** The damage, and what the audit finds. */
const RESTORABLE = [
  [set(4, owner("Eve")), ["properties-altered things/4"]],
  [set(4, owner("Di")), ["properties-altered things/4"]],
  [set(4, `properties = '{"owner": "Ed", "size": 4.0}'`), ["properties-altered things/4"]],
  [set(3, owner("Eve")), ["properties-altered things/3"]],
  [set(1, `properties_text = '{"owner":"Eve"}'`), ["properties-altered things/1"]],
  [swap("properties, properties_text", 1, 2), ["properties-altered things/1", "properties-altered things/2"]],
  [swap("properties", 2, 3), ["properties-altered things/2", "properties-altered things/3"]],
  [set(1, "key = '9'"), ["history-differs things/9"]],
  [
    set(1, "key = 'x'") + set(2, "key = '1'") + set(1, "key = '2'"),
    ["history-differs things/1", "history-differs things/2"],
  ],
  [set(1, "layer = 'wells'"), ["history-differs wells/1"]],
  [set(1, "layer = 'lost'"), ["history-differs lost/1", "layer-missing layer:lost"]],
  [set(2, "version = 5") + set(4, "version = 1"), ["history-differs things/2", "history-differs things/4"]],
  [set(4, `key = '7', ${owner("Eve")}`), ["history-differs things/7", "properties-altered things/7"]],
  ["UPDATE _feature_values SET key = '9' WHERE feature = 1", ["history-differs things/1"]],
  ["UPDATE _feature_values SET properties = '{}' WHERE feature = 4", ["history-differs things/4"]],
];

describe.each([
  ["free", "L2.2D.2d"],
  ["planar", "L5.2D.2d"],
  ["solid", "L5.3D.3d"],
])("in a %s dataset", (_kind, profile) => {
  test("each altered value is found, and repair restores it without a new version", async () => {
    const { dataset, run, values } = await estate(profile);
    const state = async () => [await values(), await exportText(dataset), await exportText(dataset, { asOf: 1 })];
    const before = await state();
    for (const [statements, findings] of RESTORABLE) {
      await run(statements);
      expect(await briefAudit(dataset), statements).toEqual(findings);
      const plan = await dataset.repair();
      expect(plan, statements).toMatchObject({ ok: true, changeset: null });
      expect(await dataset.repair({ apply: true }), statements).toMatchObject({ ok: true, steps: plan.steps });
      expect(await state(), statements).toEqual(before);
    }
  });

  test("properties that have no copy are accepted only as a guess, and until then no edit writes them", async () => {
    const { dataset, run, values } = await estate(profile);
    await run(set(1, `properties = '{"owner": "Eve", "note": "sold"}'`));
    const damaged = await values();
    for (const operation of [
      { op: "update", feature: "things/1", properties: { size: 7 } },
      { op: "delete", feature: "things/1" },
    ])
      await expect(dataset.edit({ operations: [operation] })).rejects.toMatchObject({
        code: "needs-repair",
        subjects: ["things/1"],
      });
    await dataset.edit({ operations: [{ op: "update", feature: "things/2", properties: { size: 2 } }] });
    const refused = await dataset.repair({ apply: true });
    expect([refused.changeset, brief(refused.unrepaired)]).toEqual([
      null,
      ["cannot-repair things/1", "properties-altered things/1"],
    ]);
    expect(await values()).toEqual(damaged);

    expect(await dataset.repair({ apply: true, guess: true })).toMatchObject({
      ok: true,
      steps: [{ subject: "things/1", action: "accept its values as a new version" }],
    });
    expect((await dataset.log())[0]).toMatchObject({ updated: ["things/1"], repaired: 1 });
    expect(await run("SELECT version, owner, note FROM layer_things WHERE key = '1'")).toEqual([
      { version: 2, owner: "Eve", note: "sold" },
    ]);
    await dataset.edit({ operations: [{ op: "delete", feature: "things/1" }] });
    expect(await briefAudit(dataset)).toEqual([]);
  });
});

test.each([
  [
    "a split that gives it a vertex",
    (dataset) => dataset.edit({ operations: [{ op: "split", feature: "things/3", line: "LINESTRING(15 5, 35 5)" }] }),
  ],
  ["a merge", (dataset) => dataset.edit({ operations: [{ op: "merge", features: ["things/3", "things/4"] }] })],
  ["an undo", (dataset) => dataset.undo(2)],
  [
    "an import across it",
    (dataset) => db.store.import(dataset.name, scratchFile("roads.csv", 'wkt\n"LINESTRING(35 -5, 35 15)"')),
  ],
])("%s is refused until the feature is repaired", async (_name, write) => {
  const { dataset, run } = await estate();
  await run(set(4, owner("Eve")));
  await expect(write(dataset)).rejects.toMatchObject({ code: "needs-repair", subjects: ["things/4"] });
  expect(await briefAudit(dataset)).toEqual(["properties-altered things/4"]);
  await dataset.repair({ apply: true });
  await write(dataset);
  expect(await briefAudit(dataset)).toEqual([]);
});

test.each([
  ["free", "L2.2D.2d", 4],
  ["planar", "L5.2D.2d", 4],
  ["planar and large", "L5.2D.2d", 400],
])("a split does not seal an altered geometry that is %s", async (_kind, profile, corners) => {
  const ring = Array.from({ length: corners + 1 }, (_, i) => ((i % corners) * 2 * Math.PI) / corners).map(
    (angle) => `${100 * Math.cos(angle)} ${100 * Math.sin(angle)}`,
  );
  const { dataset } = await db.importFeatures([`POLYGON((${ring}))`], { profile });
  const split = () =>
    dataset.edit({ operations: [{ op: "split", feature: "things/1", line: "LINESTRING(9 -200, 9 200)" }] });
  await damage(db.store, dataset, set(1, "geom = ST_Translate(geom, 1, 0)"));
  await expect(split()).rejects.toMatchObject({ code: "needs-repair", subjects: ["things/1"] });
  await dataset.repair({ apply: true, guess: true });
  expect((await split()).created).toEqual(["things/2"]);
});

test("a promotion does not vouch for an altered feature that it redraws", async () => {
  const bowTie = { geometry: "POLYGON((0 0, 10 10, 10 0, 0 10, 0 0))", properties: { owner: "Ann" } };
  const { dataset } = await db.importFeatures([bowTie], { profile: "L1.2D.2d" });
  await damage(db.store, dataset, set(1, owner("Eve")));
  await expect(dataset.promote("L5.2D.2d", { onInvalid: "fix" })).rejects.toMatchObject({ code: "needs-repair" });
  await damage(db.store, dataset, set(1, `${owner("Ann")}, geom = ST_Translate(geom, 1, 0)`));
  await expect(dataset.promote("L5.2D.2d", { onInvalid: "fix" })).rejects.toMatchObject({ code: "needs-repair" });
  await damage(db.store, dataset, set(1, "geom = ST_Translate(geom, -1, 0)"));
  await dataset.promote("L5.2D.2d", { onInvalid: "fix" });
  expect([await briefAudit(dataset), await damage(db.store, dataset, "SELECT version FROM feature")]).toEqual([
    [],
    [{ version: 2 }],
  ]);
});

test("a dump carries the damage along", async () => {
  const { dataset, run } = await estate();
  await run(set(1, owner("Eve")) + set(2, "key = '9'"));
  const path = scratchFile("a.dump");
  await dataset.dump(path);
  expect(await briefAudit(await db.store.restore(unique(), path))).toEqual([
    "history-differs things/9",
    "properties-altered things/1",
  ]);
});

test("an audit of an area checks the values of the features there", async () => {
  const { dataset, run } = await estate();
  await run(set(1, owner("Eve")) + set(4, owner("Eve")));
  expect(brief((await dataset.audit({ bbox: [1, 1, 2, 2], keep: 0 })).findings)).toEqual([
    "properties-altered things/1",
  ]);
});

test("a key that has been given to another feature since is not taken back", async () => {
  const { dataset, run } = await estate();
  await run(set(1, "key = '9'"));
  await dataset.edit({ operations: [{ op: "insert", layer: "things", key: "1", geometry: box(0, 50, 5, 55) }] });
  expect((await dataset.repair({ apply: true })).unrepaired[0]).toMatchObject({
    code: "cannot-repair",
    message: "things/9 was things/1, but another feature has that name now",
  });
  expect(await dataset.repair({ apply: true, guess: true })).toMatchObject({ ok: true });
  expect(await run("SELECT key, version FROM feature WHERE id = 1")).toEqual([{ key: "9", version: 2 }]);
  const next = await dataset.edit({ operations: [{ op: "insert", layer: "things", geometry: "POINT(70 70)" }] });
  expect(next.created).toEqual(["things/10"]);
});

test.each([
  [`properties = '{"size": "large"}'`, /the field "size" of layer "things" is of type \w+, and cannot hold "large"/],
  ["properties = '[]'", /not a JSON object/],
])("not even a guess accepts %s", async (assignment, message) => {
  const { dataset, run } = await estate();
  await run(set(1, assignment));
  expect(await dataset.repair({ apply: true, guess: true })).toMatchObject({
    changeset: null,
    unrepaired: [{ code: "cannot-repair", message: expect.stringMatching(message) }, { code: "properties-altered" }],
  });
});

test("a guess at both the geometry and the properties of a feature is one new version", async () => {
  const { dataset, run } = await estate("L2.2D.2d");
  await run(set(1, `geom = ST_Translate(geom, 0, 1), ${owner("Eve")}`));
  expect(await dataset.repair({ apply: true, guess: true })).toMatchObject({ ok: true });
  expect(await run("SELECT version, ST_YMin(geom) AS south, owner FROM layer_things WHERE id = 1")).toEqual([
    { version: 2, south: 1, owner: "Eve" },
  ]);
});

test("a guess records a feature that no changeset made as created", async () => {
  const { dataset, run } = await estate("L2.2D.2d");
  await run(
    "INSERT INTO feature SELECT 50, layer, 'copy', 1, properties, geom, NULL, NULL, seal FROM feature WHERE id = 1",
  );
  expect((await dataset.repair({ apply: true })).ok).toBe(false);
  expect(await dataset.repair({ apply: true, guess: true })).toMatchObject({ ok: true });
  expect(await run("SELECT change, version FROM feature_change WHERE key = 'copy'")).toEqual([
    { change: "created", version: 1 },
  ]);
});

test("the log names what a repair has restored, and a lost feature of the first import", async () => {
  const { dataset, run } = await estate("L2.2D.2d");
  await run(`${set(4, owner("Eve"))} DELETE FROM feature WHERE id = 2`);
  expect(await dataset.repair({ apply: true, guess: true })).toMatchObject({ ok: true });
  expect((await dataset.log())[0]).toMatchObject({
    created: [],
    updated: [],
    deleted: ["things/2"],
    adjusted: ["things/4"],
  });
});

test("a property that a derived layer groups by is one finding, and restoring it is enough", async () => {
  const { dataset, run } = await estate();
  await dataset.dissolve("things", { as: "owners", by: "owner" });
  await run(set(4, owner("Ann")));
  expect(await briefAudit(dataset)).toEqual(["properties-altered things/4"]);
  expect(await dataset.repair({ apply: true })).toMatchObject({ ok: true });
});

test("after a guess has moved a feature to another group, the hint mends the derived layer", async () => {
  const { dataset, run } = await estate();
  await dataset.dissolve("things", { as: "owners", by: "owner" });
  await run(set(2, owner("Ann")));
  const { unrepaired } = await dataset.repair({ apply: true, guess: true });
  expect(unrepaired[0]).toMatchObject({
    code: "derived-layer-differs",
    hint: expect.stringContaining("dissolve --drop"),
  });
  await dataset.dropDerived("owners");
  await dataset.dissolve("things", { as: "owners", by: "owner" });
  expect(await briefAudit(dataset)).toEqual([]);
  expect(await run("SELECT ST_Area(geom) AS area FROM layer_owners WHERE key = 'Ann'")).toEqual([{ area: 200 }]);
});

test("whatever JSON the properties hold, they are sound after an import, an edit and a restore", async () => {
  const awkward = [
    '"\\u0000"',
    '"\\ud800"',
    '"a\\\\b\\t\\"/é😀"',
    "-0",
    "1.50",
    "1e3",
    "12345678901234567890",
    '{"b":1,"a":[]}',
    "null",
  ];
  const values = [...awkward, ...fc.sample(fc.json({ maxDepth: 2, stringUnit: "binary" }), { numRuns: 30, seed: 1 })];
  const features = values.map(
    (json, i) =>
      `{"type":"Feature","properties":{"z":${json},"a":${i}},"geometry":{"type":"Point","coordinates":[${i},0]}}`,
  );
  const file = scratchFile("things.geojson", `{"type":"FeatureCollection","features":[${features}]}`);
  const { dataset } = await db.importFiles(file, { srid: 0 });
  await dataset.edit({
    operations: values.map((_, i) => ({ op: "update", feature: `things/${i + 1}`, properties: { a: -1 } })),
  });
  const path = scratchFile("a.dump");
  await dataset.dump(path);
  const copy = await db.store.restore(unique(), path);
  expect(await briefAudit(copy)).toEqual([]);
  await damage(db.store, copy, "UPDATE feature SET properties = '{}', properties_text = NULL");
  expect(await briefAudit(copy)).toHaveLength(values.length);
  expect(await copy.repair({ apply: true })).toMatchObject({ ok: true });
  expect(await exportText(copy)).toBe(await exportText(dataset));
});
