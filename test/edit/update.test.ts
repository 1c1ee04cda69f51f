import { Readable } from "node:stream";
import { beforeAll, describe, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { exportText, findingsOf, hasServer, projectPath, scratchFile, useStore } from "../support/database.js";
import { editor } from "../support/editing.js";
import { useService } from "../support/service.js";

const db = useStore();

const PROPERTIES = [
  '{"name":"a","n":1,"price":1.50,"day":"2024-01-31","ok":true,"tags":[1, 2],"zone":"north"}',
  '{"zone":"north","price":1E3,"name":"b\\u0000","n":2,"tags":{"z":1,"a":2}}',
  '{"name":"c","n":null,"zone":"south"}',
];
const square = (x) => JSON.stringify([[0, 1, 1, 0, 0].map((dx, i) => [x + dx, [0, 0, 1, 1, 0][i]])]);
const FEATURES = PROPERTIES.map(
  (json, i) =>
    `{"type":"Feature","id":${i + 1},"properties":${json},"geometry":{"type":"Polygon","coordinates":${square(i)}}}`,
);

let lots = null;
const run = (...args) => cli(["--db", db.target, "update", lots.dataset.name, "lots", ...args]);
const table = (text, more = {}) =>
  lots.dataset.update("lots", { values: scratchFile("new.csv", text), id: "lot", ...more });
const spelt = async () =>
  [...(await exportText(lots.dataset, { layers: ["lots"] })).matchAll(/"properties":(.*?),"geometry"/g)].map(
    ([, json]) => json,
  );
const column = async (name) =>
  (await lots.rows(`SELECT ${name} AS v FROM %s.layer_lots ORDER BY key`)).map(({ v }) => v);

beforeAll(async () => {
  const file = scratchFile("lots.geojson", `{"type":"FeatureCollection","features":[${FEATURES}]}`);
  lots = editor(db, (await db.importFiles(file, { srid: 0 })).dataset);
  await lots.dataset.update("lots", { values: Readable.from(["topo_key,built\n1,2020-05-01\n"]) });
});

test("the features that meet a condition change in one changeset, which keeps all other spelling and can be undone", async () => {
  const before = await spelt();
  const args = ["--where", "zone = north", "--set", "n=2", "--set", "Price=2.50", "--set", "tags=", "--json"];
  const dry = (await run(...args, "--dry-run")).json;
  expect(await spelt()).toEqual(before);
  const { json: result } = await run(...args);
  expect(result).toMatchObject({ updated: ["lots/1", "lots/2"], versions: { "lots/2": 2 }, matched: 2 });
  expect(dry).toEqual({ ...result, changeset: null });
  expect(await spelt()).toEqual([
    '{"name":"a","n":2,"price":2.50,"day":"2024-01-31","ok":true,"zone":"north","built":"2020-05-01"}',
    '{"zone":"north","price":2.50,"name":"b\\u0000","n":2}',
    before[2],
  ]);
  expect((await lots.dataset.log())[0]).toMatchObject({ kind: "update", updated: result.updated });
  expect(await findingsOf(lots.dataset)).toEqual([]);
  expect((await run(...args.slice(0, -1))).stdout).toBe("Nothing to change: 2 features matched.\n");
  await lots.undo(result.changeset);
  expect(await spelt()).toEqual(before);
});

test("a value that jsonb would respell is kept as it was given", async () => {
  const set = { price: "1e2", tags: { z: [1], a: "x y\\u0000" }, name: "\0" };
  const { changeset } = await lots.dataset.update("lots", { where: "key = 3", set });
  expect((await spelt())[2]).toBe(
    '{"name":"\\u0000","n":null,"price":1e2,"tags":{"z":[1],"a":"x y\\\\u0000"},"zone":"south"}',
  );
  await lots.undo(changeset);
});

test("a table is read by the fields' types, and a repeat with its key is applied once", async () => {
  const text = "New values\n\nname;lot;price;built;n\n007;1;1.234,5;29.02.2024;5,0\nc;3;;;\n";
  const result = await table(text, { idempotencyKey: "once" });
  expect(result).toMatchObject({ updated: ["lots/1"], matched: 2 });
  expect(await lots.rows("SELECT name, price, built, n FROM %s.layer_lots WHERE key = '1'")).toEqual([
    { name: "007", price: 1234.5, built: "2024-02-29", n: 5 },
  ]);
  await lots.undo(result.changeset);
  expect(await table(text, { idempotencyKey: "once" })).toEqual(result);
  await expect(table("lot,n\n1,9", { idempotencyKey: "once" })).rejects.toMatchObject({ code: "idempotency-conflict" });
});

test("an export that is sent back changes nothing, and says that its geometry is left out", async () => {
  const { dataset } = await db.importFiles(projectPath("seeds/parcels.geojson"), { id: "number" });
  const values = Readable.from([await exportText(dataset, { format: "csv" })]);
  expect(await dataset.update("parcels", { values, id: "number" })).toMatchObject({
    changeset: null,
    matched: 9,
    warnings: [{ code: "value-dropped" }],
  });
});

test.each([
  ["lot,n\n1,5\n9,6\n", "unknown-feature", "line 3: there is no feature lots/9"],
  ["lot,n\n1,5\n1,6\n", "duplicate-key", "line 3"],
  ["lot,n\n1,5\n,6\n", "invalid-key", "line 3"],
  ["lot,n\n1,5\n2,5.5\n", "value-mismatch", 'line 3: the field "n"'],
  ["lot,n,name\n1,5,x\n2,6", "file-malformed", 'line 3: it has no cell for "name"'],
  ["lot,n,N\n1,5,6\n", "file-malformed", 'two columns for "n"'],
  ["lot,built\n1,01/02/2024\n", "file-ambiguous", "day or the month"],
  ["lot;price\n1;1.234\n", "file-ambiguous", "1.234 or 1234"],
  ["plot,n\n1,5\n", "unknown-field", 'no column "lot"'],
  ["lot,key\n1,5\n", "unknown-field", '"key" is not a field'],
])("%j is refused with %s", async (text, code, message) => {
  const before = await lots.dump({ history: true });
  await expect(table(text)).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
  expect(await lots.dump({ history: true })).toEqual(before);
});

test.each([
  [[], "invalid-argument"],
  [["--set", "n"], "invalid-argument"],
  [["--set", "n=1", "--set", "n=2"], "invalid-argument"],
  [["--set", "n=1", "--values", "new.csv"], "invalid-argument"],
  [["--set", "n=1", "--where", ""], "invalid-argument"],
  [["--set", "n=n+1"], "value-mismatch"],
  [["--set", "n=1", "--where", "zome = 1"], "unknown-field"],
])("%j is refused with %s", async (args, code) => {
  expect((await run(...args)).stderr).toContain(`[${code}]`);
});

test("a new field is announced and goes with the undo, and a closed layer refuses it", async () => {
  const { json: result } = await run("--set", "zome=east", "--json");
  expect(result.schema).toMatchObject([{ change: "add-field", field: "zome", type: "text" }]);
  await lots.undo(result.changeset);
  await expect(column("zome")).rejects.toMatchObject({ code: "query-failed" });
  expect((await run("--set", "zome=east", "--dry-run")).stdout).toContain("zome");
  await lots.dataset.setLayer("lots", { closed: true });
  expect((await run("--set", "zome=east")).stderr).toContain('Did you mean "zone"?');
  await expect(table("lot,zome\n1,\n")).rejects.toMatchObject({ code: "unknown-field" });
});

test("a derived layer follows, and keeps its own properties when its members are swapped", async () => {
  const { dataset } = lots;
  await dataset.dissolve("lots", { by: "zone", as: "zones" });
  await dataset.update("zones", { where: "key = south", set: { mayor: "yes" } });
  const result = await table("lot,zone\n1,south\n2,south\n3,east\n");
  for (const told of [result, (await dataset.log())[0]])
    expect(told).toMatchObject({ created: ["zones/east"], deleted: ["zones/north"] });
  expect(await lots.wkt("south")).toBe(await lots.normal("MULTIPOLYGON(((0 0, 1 0, 2 0, 2 1, 1 1, 0 1, 0 0)))"));
  expect(await lots.rows("SELECT mayor FROM %s.layer_zones WHERE key = 'south'")).toEqual([{ mayor: "yes" }]);
  await expect(dataset.update("zones", { set: { zone: "west" } })).rejects.toMatchObject({ code: "derived-layer" });
  await lots.undo(result.changeset);
  expect(await column("zone")).toEqual(["north", "north", "south"]);
});

describe.skipIf(!hasServer)("over HTTP", () => {
  const http = useService(db);

  test("both forms commit a changeset", async () => {
    const path = `/datasets/${lots.dataset.name}/collections/lots`;
    const body = { where: "key = 1", set: { n: 7 } };
    expect(await http.call("POST", `${path}/update?dryRun=true`, body)).toMatchObject({ status: 200 });
    expect(await http.call("POST", `${path}/update`, body)).toMatchObject({ status: 201, json: { matched: 1 } });
    expect(await http.call("POST", `${path}/values?id=lot`, Buffer.from("lot,n\n2,8"))).toMatchObject({ status: 201 });
    expect(await column("n")).toEqual([7, 8, null]);
    const { json } = await http.call("POST", `${path}/values?id=lot`, Buffer.from("lot,n\n2,x"));
    expect(json.message).toMatch(/^upload, line 2/);
    const named = await http.call("POST", `${path}/update`, { values: "new.csv" });
    expect(named).toMatchObject({ status: 400, json: { message: 'there is no option "values"' } });
  });
});
