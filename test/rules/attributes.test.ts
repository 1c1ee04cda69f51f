import { CompiledQuery } from "kysely";
import { describe, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { findingsOf, geoJsonFile, hasServer, scratchFile, unique, useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";
import { racing } from "../support/racing.js";
import { useService } from "../support/service.js";
import { block, solid } from "../support/solids.js";

const db = useStore();
const row = (name, properties, geometry = null) =>
  insert(name.split("/")[1], geometry, { layer: name.split("/")[0], properties });
const set = (feature, properties) => ({ op: "update", feature, properties });
const remove = (feature) => ({ op: "delete", feature });
const on = (rule, field, more = {}) => ({ rule, layers: ["a"], field, ...more });
const failure = (work) =>
  work.then(
    () => expect.unreachable("it was accepted"),
    (error) => error,
  );

const LONG = Array.from({ length: 3000 }, (_, i) => Math.sin(i).toString(36)).join("");
const FIRST = { name: "x", code: "AB-1", use: "farm", n: 5, owner: "7" };
const RULES = [
  on("required", "name"),
  on("unique", "name"),
  on("one-of", "use", { values: ["farm", "it's $$"] }),
  on("range", "n", { min: 0, max: 10 }),
  on("matches", "code", { pattern: String.raw`[A-Z]{2}\-\d+` }),
  on("references", "owner", { otherLayers: ["owners"], otherWhere: "active = true" }),
];

async function register(options, geometry = null) {
  const owners = [row("owners/7", { active: true }), row("owners/8", { active: false })];
  const made = await newEditor(db, [row("a/1", FIRST, geometry), row("a/2", { name: LONG }), ...owners], options);
  for (const rule of RULES) await made.dataset.addRule(rule);
  return made;
}

const BREACHES = [
  [set("a/1", { name: null }), "value-required", 'a/1 has no value for "name"'],
  [set("a/1", { name: "" }), "value-required", "a/1 has no value"],
  [row("a/3", { name: "x" }), "value-not-unique", 'a/3 has "x" for "name", and so has a/1'],
  [set("a/1", { name: LONG }), "value-not-unique", "and so has a/2"],
  [set("a/1", { use: "Farm" }), "value-not-listed", "not one of farm, it's $$"],
  [set("a/1", { n: 11 }), "value-out-of-range", "not at least 0 and at most 10"],
  [set("a/1", { code: "AB-1x" }), "pattern-not-matched", "does not match"],
  [set("a/2", { owner: "8" }), "reference-broken", "no feature of owners where active = true"],
  [remove("owners/7"), "reference-broken", 'a/1 has "7" for "owner"'],
  [set("owners/7", { active: false }), "reference-broken", 'a/1 has "7"'],
];

async function expectRefusals({ dataset }, breaches = BREACHES) {
  for (const [operation, code, message] of breaches) {
    const error = await failure(dataset.edit({ operations: [operation] }));
    expect([error.code, error.message]).toEqual([code, expect.stringContaining(message)]);
  }
}

test.each([
  ["free", { profile: "L1.2D.2d" }, box(0, 0, 4, 4)],
  ["planar", {}, box(0, 0, 4, 4)],
  ["solid", { profile: "L6.3D.3d" }, solid(block(0, 0, 0))],
])("each rule refuses what breaks it in a %s dataset, and takes the rest", async (_name, options, geometry) => {
  const made = await register(options, geometry);
  await expectRefusals(made);
  await made.edit(
    set("a/1", { name: `${LONG}.`, n: 10, use: "it's $$", owner: null }),
    set("a/2", { name: "x", n: 0 }),
    remove("owners/7"),
  );
});

test("times are compared as moments", async () => {
  const file = scratchFile(
    "a.csv",
    "id,wkt,at\n1,POINT(0 0),2024-01-01T10:00:00Z\n2,POINT(1 0),2024-03-01T10:00:00Z\n",
  );
  const { dataset: name } = await db.store.import(unique(), file, { profile: "L1.2D.2d", srid: 0, sourceSrid: 0 });
  const made = editor(db, await db.store.dataset(name));
  await made.dataset.addRule(on("unique", "at"));
  await made.dataset.addRule(on("range", "at", { min: "2024-01-01" }));
  await expectRefusals(made, [
    [set("a/2", { at: "2024-01-01T11:00+01" }), "value-not-unique", "and so has a/1"],
    [set("a/1", { at: "2024-01-01T00:30+01" }), "value-out-of-range", "not at least 2024-01-01"],
  ]);
  await made.edit(set("a/2", { at: "2024-01-01T10:00+01" }));
});

test("imports, splits and undos keep the rules, and so do promotion, restore and repair", async () => {
  const made = await register({}, box(0, 0, 4, 4));
  const { dataset } = made;
  const file = geoJsonFile([{ geometry: box(9, 9, 10, 10), properties: { name: "x" } }]);
  const importing = db.store.import(dataset.name, file, { layer: "a", sourceSrid: 0 });
  expect((await failure(importing)).code).toBe("value-not-unique");
  const split = { op: "split", feature: "a/1", line: "LINESTRING(1 -1, 1 5)" };
  expect((await made.refusal(split)).code).toBe("value-not-unique");
  const { changeset } = await made.edit(set("a/1", { name: "y" }));
  await made.edit(row("a/5", { name: "x" }));
  expect((await failure(dataset.undo(changeset))).code).toBe("value-not-unique");
  await made.edit(remove("a/5"), set("a/1", { name: "x" }));

  const { profile } = await dataset.info();
  await dataset.promote("L1.2D.2d");
  await expectRefusals(made, BREACHES.slice(-2));
  const path = scratchFile("dump");
  await dataset.dump(path);
  const name = unique();
  await db.store.restore(name, path);
  const copy = editor(db, await db.store.dataset(name));
  expect(await findingsOf(copy.dataset)).toEqual([]);
  await copy.dataset.promote(profile);
  const [{ index }] = await copy.rows(
    "SELECT indexname AS index FROM pg_indexes WHERE schemaname = '%s' AND indexname ~ '^_rule_2_'",
  );
  await copy.rows(`DROP INDEX %s.${index}`);
  expect((await findingsOf(copy.dataset))[0].message).toBe("the dataset lacks the index of rule 2 on feature");
  await copy.rows(
    `CREATE OR REPLACE FUNCTION %s._passes(filters text[], layer text, key text, properties jsonb) RETURNS boolean LANGUAGE sql RETURN true`,
  );
  expect((await copy.dataset.repair({ apply: true })).ok).toBe(true);
  expect(await findingsOf(copy.dataset)).toEqual([]);
  await expectRefusals(copy, BREACHES.slice(-3));
});

test("an exception covers its features with their value, a warning is reported, and the audit finds it", async () => {
  const rows = [row("a/1", { pin: 1 }, "POINT(1 2)"), row("a/2", { pin: 1 }), row("a/3", { pin: 99 })];
  const made = await newEditor(db, rows, { profile: "L1.2D.2d" });
  const { dataset } = made;
  const refusal = await failure(dataset.addRule(on("unique", "pin")));
  expect(refusal).toMatchObject({ code: "value-not-unique", subjects: ["a/1", "a/2"], location: [1, 2] });
  await dataset.addRule(on("unique", "pin"), { acceptExisting: true });
  await dataset.addRule(on("range", "pin", { max: 10 }), { acceptExisting: true });
  await made.edit(set("a/2", { note: "kept" }), set("a/3", { note: "kept" }));
  expect((await made.refusal(row("a/4", { pin: 1 }))).code).toBe("value-not-unique");
  expect((await made.refusal(set("a/1", { pin: 2 }), set("a/2", { pin: 2 }))).code).toBe("value-not-unique");
  expect((await made.refusal(set("a/3", { pin: 98 }))).code).toBe("value-out-of-range");
  const exceptions = [{ rule: "range a pin", at: [1, 2], reason: "old" }];
  const { changeset } = await dataset.edit({ operations: [set("a/1", { pin: 50 })], exceptions });
  expect((await dataset.exceptions()).at(-1)).toMatchObject({ feature: "a/1", changeset });
  await made.undo(changeset);
  expect(await dataset.exceptions()).toHaveLength(2);
  await dataset.addRule(on("required", "note", { severity: "warning", where: "pin < 10" }));
  const { warnings } = await dataset.edit({ operations: [set("a/2", { note: null }), set("a/3", { note: null })] });
  expect(warnings.map(({ subjects }) => subjects)).toEqual([["a/2"]]);
  expect((await findingsOf(dataset)).map(({ subjects }) => subjects[0])).toEqual(["a/1", "a/2"]);
});

test.each([
  ["the plane", {}, (x) => box(x, 0, x + 2, 2)],
  ["space", { profile: "L6.3D.3d" }, (x) => solid(block(x, 0, 0, 2))],
])(
  "in %s, a change of a value alone has a filtered rule checked where the feature lies",
  async (_name, options, at) => {
    const scene = [row("a/1", { level: 0 }, at(0)), row("a/2", { level: 1 }, at(1)), row("b/1", { open: true }, at(0))];
    const made = await newEditor(db, scene, options);
    await made.dataset.addRule({ rule: "no-overlaps", layers: ["a"], where: "level = 0" });
    const covered = {
      rule: "covered-by",
      layers: ["a"],
      otherLayers: ["b"],
      where: "level < 1",
      otherWhere: "open = true",
    };
    await made.dataset.addRule(covered);
    await made.dataset.addRule({
      rule: "no-overlaps",
      layers: ["a"],
      otherLayers: ["a"],
      where: "level = 1",
      otherWhere: "level = 2",
    });
    await expectRefusals(made, [
      [set("a/2", { level: 0 }), "features-overlap", "a/1 would overlap a/2"],
      [set("a/1", { level: 2 }), "features-overlap", "a/1 would overlap a/2"],
      [set("b/1", { open: false }), "not-covered", "a/1"],
      [set("a/2", { level: -1 }), "not-covered", "a/2"],
    ]);
    await made.edit(set("a/1", { level: 1 }), set("b/1", { open: false }));
    expect((await failure(made.dataset.update("a", { set: { level: 0 } }))).code).toBe("features-overlap");
    expect((await failure(made.rows("UPDATE %s.layer_b SET open = true"))).message).toContain(
      "filter of a spatial rule",
    );
  },
);

describe("one register", () => {
  const http = useService(db);
  let made = null;
  const shared = async () => (made ??= await register({ profile: "L1.2D.2d" }));

  test.each([
    [on("required", "nmae"), "unknown-field"],
    [on("required", undefined), "invalid-argument"],
    [on("required", "name"), "rule-exists"],
    [on("required", "n", { where: "nmae = 1" }), "unknown-field"],
    [on("required", "n", { otherWhere: "n = 1" }), "invalid-argument"],
    [on("one-of", "n", { values: ["five"] }), "invalid-argument"],
    [on("range", "name", { min: 2, max: 1 }), "invalid-argument"],
    [on("range", "name"), "invalid-argument"],
    [on("references", "n"), "invalid-argument"],
    [on("references", "n", { table: "topostore.account", column: "name" }), "unknown-table"],
    ...[String.raw`(a*)*\1`, "(?=a)a", "((a{200}){200}){200}", "(^|$)*", "(a", "a**", "[z-a]", "a{3,2}"].map(
      (pattern) => [on("matches", "use", { pattern }), "invalid-argument"],
    ),
  ])("%j is refused with %s", async (rule, code) => {
    expect((await failure((await shared()).dataset.addRule(rule))).code).toBe(code);
  });

  test("the layer's JSON Schema states the rules", async () => {
    const { dataset } = await shared();
    const args = [
      "rule",
      "add",
      dataset.name,
      "range",
      "a",
      "--field",
      "n",
      "--min",
      "-1.5",
      "--where",
      "use = 'farm'",
    ];
    expect((await cli(["--db", db.target, ...args])).stdout).toContain(
      `range a --field n --where "use = 'farm'" --min -1.5`,
    );
    expect((await http.get(`/datasets/${dataset.name}/collections/a/schema`)).json).toMatchObject({
      required: ["name"],
      properties: {
        name: { minLength: 1, "x-unique": true },
        use: { enum: ["farm", "it's $$"] },
        n: { minimum: 0, maximum: 10, "x-rules": [{ max: 10 }, { min: -1.5, where: "use = 'farm'" }] },
        code: { pattern: String.raw`^(?:[A-Z]{2}\x2d\d+)$` },
        owner: { "x-ogc-role": "reference", "x-ogc-collectionId": "owners" },
      },
    });
  });

  test("an update of many features, and one in SQL, keep the rules", async () => {
    const { dataset, schema } = await shared();
    expect((await failure(dataset.update("a", { set: { name: "same" } }))).code).toBe("value-not-unique");
    expect((await failure(dataset.update("owners", { set: { active: false } }))).code).toBe("reference-broken");
    for (const [{ feature, properties }, code, message] of BREACHES.filter(([{ op }]) => op === "update")) {
      const [[layer, key], [[field, value]]] = [feature.split("/"), Object.entries(properties)];
      const error = await failure(
        db.rows(`UPDATE ${schema}.layer_${layer} SET ${field} = $1 WHERE key = $2`, [value, key]),
      );
      expect([error.code, error.message]).toEqual([code, expect.stringContaining(message)]);
    }
  });

  test.runIf(hasServer)("of edits that race for one value, or for a key and its deletion, one wins", async () => {
    const { dataset } = await shared();
    await dataset.edit({ operations: [row("owners/9", { active: true })] });
    const rivals = [
      row("a/r1", { name: "r" }),
      row("a/r2", { name: "r" }),
      remove("owners/9"),
      set("a/2", { owner: "9" }),
    ];
    const outcomes = await racing(db).overlapping(made, ...rivals);
    expect(outcomes.flatMap(({ code }) => code ?? []).sort()).toEqual(["reference-broken", "value-not-unique"]);
  });
});

test.runIf(hasServer)("a table of the user's keeps the rows that features refer to", async () => {
  const { kysely } = racing(db);
  const table = `public.${unique("codes")}`;
  const own = kysely();
  const run = (text) => own.executeQuery(CompiledQuery.raw(text));
  await run(`CREATE TABLE ${table} AS SELECT generate_series(1, 3) AS code`);
  const made = await newEditor(db, [row("a/1", { code: "1" })], { profile: "L1.2D.2d" });
  await made.dataset.addRule(on("references", "code", { table, column: "code" }));
  for (const code of ["4", "01", "x"]) expect((await made.refusal(set("a/1", { code }))).code).toBe("reference-broken");
  for (const change of [`DELETE FROM ${table}`, `UPDATE ${table} SET code = code + 1`, `TRUNCATE ${table}`])
    expect(await failure(run(change))).toMatchObject({ code: "23503", message: expect.stringContaining("a/1") });
  await run(`DELETE FROM ${table} WHERE code < 3; INSERT INTO ${table} VALUES (1)`);
  const deletion = () => run(`DELETE FROM ${table} WHERE code = 3`);
  const outcomes = await racing(db).overlapping(made, set("a/1", { code: "3" }), deletion);
  expect(outcomes.filter((outcome) => outcome instanceof Error)).toHaveLength(1);
  await run(`DROP TABLE ${table}`);
  expect((await findingsOf(made.dataset))[0].message).toBe(`there is no table ${table} with a column "code"`);
  await made.dataset.dropRule("references");
  await made.edit(set("a/1", { code: "x" }));
});

test.runIf(hasServer)("unique and references read only the features that a change concerns", async () => {
  const points = Array.from({ length: 3000 }, (_, i) => ({
    id: i + 1,
    geometry: `POINT(${i} 0)`,
    properties: { pin: `p${i}`, next: i + 1 },
  }));
  const { dataset: name } = await db.store.import(unique(), geoJsonFile(points, "a.geojson"), {
    profile: "L1.2D.2d",
    sourceSrid: 0,
    srid: 0,
  });
  const dataset = await db.store.dataset(name);
  await dataset.addRule(on("unique", "pin"));
  await dataset.addRule(on("references", "next", { otherLayers: ["a"] }));
  await racing(db)
    .kysely()
    .transaction()
    .execute(async (transaction) => {
      await dataset.edit({ operations: [set("a/5", { pin: "new" }), remove("a/6")] }, { transaction });
      const read = `SELECT (seq_tup_read + idx_tup_fetch)::integer AS count FROM pg_stat_xact_user_tables WHERE relid = 'topo_${name}.feature'::regclass`;
      const { rows } = await transaction.executeQuery(CompiledQuery.raw(read));
      expect(rows[0].count).toBeLessThan(100);
    });
});
