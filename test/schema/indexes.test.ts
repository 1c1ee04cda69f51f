import { beforeAll, expect, test } from "vitest";
import { compileFilter } from "../../src/catalog/filter.js";
import { featureSources } from "../../src/read/export/sources.js";
import { exportFeatures, findingsOf, scratchFile, unique, useStore } from "../support/database.js";
import { town, update } from "./support.js";

const db = useStore();

const COUNT = 6000;
const day = (i) => new Date(Date.UTC(2000, 0, 1 + (i % 2000))).toJSON().slice(0, 10);
const valuesOf = (i) => ({
  pin: i,
  use: i % 5 === 0 ? "road" : `use ${i % 97}`,
  rate: i + 0.5,
  sold: day(i),
  seen: `${day(i)}T12:00+02`,
});

let site: Awaited<ReturnType<typeof town>>;

beforeAll(async () => {
  const rows = Array.from({ length: COUNT }, (_, i) => [i, 0, ...Object.values(valuesOf(i))].join());
  const file = scratchFile("things.csv", ["x,y,pin,use,rate,sold,seen", ...rows].join("\n"));
  const { dataset, schema } = await db.importFiles(file, { srid: 0, profile: "L1.2D.2d" });
  // Another layer has the same names for values of other types.
  const properties = { pin: "none", rate: "high", sold: "2023-02-30", seen: "2024-01-01T25:00" };
  await dataset.edit({ operations: [{ op: "insert", layer: "others", geometry: "POINT(0 1)", properties }] });
  for (const field of ["pin", "use", "rate", "sold", "seen"]) await dataset.indexField("things", field);
  site = { dataset, schema } as typeof site;
});

const planOf = (query) =>
  db.database.read(site.dataset.name, async (session) => {
    const [{ fields, relation }] = await featureSources(session);
    const sql = query({ relation, filter: (text) => compileFilter(text, [fields])[0] });
    return (await session.rows(`EXPLAIN (ANALYZE, FORMAT JSON) ${sql}`))[0]["QUERY PLAN"][0].Plan;
  });

test.each([
  ["use = 'road'", COUNT / 5],
  ["pin = 77", 1],
  ["pin IN (1, 2, 3)", 3],
  ["pin BETWEEN 100 AND 399", 300],
  ["rate < 200", 200],
  ["sold = '2000-02-29'", 3],
  ["seen < '2000-01-11 11:00+00'", 33],
])("%s is found by an index, with a sane estimate, in the view and by a filter", async (condition, count) => {
  for (const query of [
    () => `SELECT * FROM layer_things WHERE ${condition}`,
    ({ relation, filter }) => `SELECT * FROM (${relation}) f WHERE ${filter(condition)}`,
  ]) {
    const plan = await planOf(query);
    expect(JSON.stringify(plan)).toContain('"Index Name":"_field_things_');
    expect(plan["Actual Rows"]).toBe(count);
    expect(Math.abs(Math.log2(plan["Plan Rows"] / count))).toBeLessThanOrEqual(1);
  }
});

test.each([
  ["pin < 2.5", 3],
  ["pin = 2.0", 1],
  ["rate > 1e999", 0],
  ["sold < '2000-01-02T01:00'", 6],
  ["pin < 10 AND use < 'Z'", 0],
  ["pin < 10 AND use LIKE 'r%' AND NOT sold IS NULL", 2],
])("the index leaves the answer to %s as it is", async (where, count) => {
  expect(await exportFeatures(site.dataset, { where, layers: ["things"] })).toHaveLength(count);
});

test("an index takes long values, follows its field, is in a dump, and is put back by a repair", async () => {
  const { dataset, edit, rows, schema } = await town(db);
  const indexes = async (name = schema) =>
    (await rows(`SELECT indexdef FROM pg_indexes WHERE schemaname = '${name}' AND indexname ~ '^_field_'`)).map(
      ({ indexdef }) => indexdef,
    );
  for (const field of ["use", "no"]) await dataset.indexField("things", field);
  await edit(update(1, { use: Array.from({ length: 2000 }, () => unique()).join() }));
  await dataset.retypeField("things", "no", { type: "integer" });
  await dataset.indexField("things", "use", { drop: true });
  await dataset.renameField("things", "no", "pin");
  await dataset.renameLayer("things", "plots");
  expect(await indexes()).toEqual([expect.stringMatching(/_typed_integer.*'pin'.*'plots'/)]);
  const [file, copy] = [scratchFile("town.dump"), unique()];
  await dataset.dump(file);
  await db.store.restore(copy, file);
  expect(await indexes(`topo_${copy}`)).toHaveLength(1);
  await rows(`DROP INDEX %s.${/_field_\w+/.exec((await indexes())[0])[0]}`);
  expect(await findingsOf(dataset)).toMatchObject([
    { code: "schema-incomplete", message: expect.stringContaining("plots.pin") },
  ]);
  await dataset.repair({ apply: true });
  expect([await findingsOf(dataset), (await indexes()).length]).toEqual([[], 1]);
});
