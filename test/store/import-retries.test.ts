import { copyFileSync, createReadStream, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { findingsOf, geoJsonFile, projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { box, insert } from "../support/editing.js";
import { useService } from "../support/service.js";
import { divideInto } from "../support/sizes.js";

const db = useStore();
const http = useService(db);
const PARCELS = projectPath("seeds/parcels.geojson");
const BOW_TIE = "POLYGON((0 -9, 4 -5, 4 -9, 0 -5, 0 -9))";
const CONFLICT = { code: "idempotency-conflict" };
const row = (count) => geoJsonFile([BOW_TIE, ...Array.from({ length: count }, (_, i) => box(i, 0, i + 1, 1))]);
const changesetOf = async (name) => (await (await db.store.dataset(name)).info()).changeset;

test.each([
  ["a first import", false, {}],
  ["a first import in tiles", false, { jobs: 2 }, { vertices: 20 }],
  ["an addition", true, {}],
  ["an addition that fills gaps", true, { fill: "things" }],
  ["an addition in groups", true, {}, { groupBytes: 50_000 }],
])("%s is applied once, however often it is sent", async (_name, hasData, more, sizes = {}) => {
  divideInto(sizes);
  const name = unique();
  if (hasData) await db.store.import(name, geoJsonFile([box(1, 1, 2.5, 2)]), { srid: 0 });
  const [file, options] = [row(12), { srid: 0, id: false as const, idempotencyKey: "delivery 7", ...more }];
  expect((await db.store.import(name, file, { ...options, dryRun: true })).changeset).toBeNull();
  const [first, ...rivals] = await Promise.all([1, 2, 3].map(() => db.store.import(name, file, options)));
  expect(first).toMatchObject({ changeset: hasData ? 2 : 1, features: 13, repaired: [expect.anything()] });
  expect(rivals).toEqual([first, first]);

  const dataset = await db.store.dataset(name);
  const operations = [insert(undefined, "POINT(50 50)")];
  await dataset.edit({ idempotencyKey: "deed", operations });
  expect(await db.store.import(name, row(12), { ...options, memory: 500, message: "Again" })).toEqual(first);
  await expect(db.store.import(name, row(11), options)).rejects.toMatchObject(CONFLICT);
  await expect(db.store.import(name, file, { ...options, layer: "others" })).rejects.toMatchObject(CONFLICT);
  await expect(db.store.import(name, file, { ...options, idempotencyKey: "deed" })).rejects.toThrow("is no import");
  await expect(dataset.edit({ idempotencyKey: "delivery 7", operations })).rejects.toThrow(
    `changeset ${first.changeset} has`,
  );
  expect((await dataset.info()).layers).toMatchObject([{ features: hasData ? 15 : 14 }]);
  expect(await findingsOf(dataset)).toEqual([]);
});

test.each([{}, { vertices: 20, groupBytes: 50_000 }])(
  "of two imports that race with one key, one is refused: %j",
  async (sizes) => {
    divideInto(sizes);
    const name = unique();
    const sent = [11, 12].map((count) => db.store.import(name, row(count), { srid: 0, idempotencyKey: "k", jobs: 2 }));
    const outcomes = await Promise.all(
      sent.map((one) =>
        one.then(
          ({ changeset }) => changeset,
          ({ code }) => code,
        ),
      ),
    );
    expect(outcomes.sort()).toEqual([1, CONFLICT.code]);
  },
);

test("a repeat is known after a promotion, in a restored dataset, and from a stream", async () => {
  const [name, copy, dump] = [unique(), unique(), scratchFile("town.dump")];
  const send = (to) => db.store.import(to, createReadStream(PARCELS), { profile: "L2.2D.2d", idempotencyKey: "k" });
  const first = await send(name);
  expect((await cli(["--db", db.target, "promote", name, "--profile", "L5.2D.2d"])).status).toBe(0);
  await (await db.store.dataset(name)).dump(dump);
  await db.store.restore(copy, dump);
  expect(await send(copy)).toEqual({ ...first, dataset: copy });
});

test("a file that makes its dataset 3D is known again", async () => {
  const args = [
    "--db",
    db.target,
    "--json",
    "import",
    unique(),
    projectPath("seeds/terrace.city.json"),
    "--idempotency-key",
    "k",
  ];
  const first = await cli(args);
  expect(first.json.changeset).toBe(1);
  expect((await cli(args)).stdout).toBe(first.stdout);
});

test("a shapefile with other attributes is other content", async () => {
  const [name, folder] = [unique(), dirname(scratchFile("lots"))];
  for (const part of ["shp", "shx", "dbf", "prj"])
    copyFileSync(projectPath(`seeds/lots.${part}`), join(folder, `lots.${part}`));
  const send = (path) => db.store.import(name, path, { idempotencyKey: "k" });
  expect(await send(projectPath("seeds/lots.shp"))).toEqual(await send(join(folder, "lots.shp")));
  const table = readFileSync(join(folder, "lots.dbf"));
  table.write("*", table.readUInt16LE(8));
  copyFileSync(scratchFile("lots.dbf", table), join(folder, "lots.dbf"));
  await expect(send(join(folder, "lots.shp"))).rejects.toMatchObject(CONFLICT);
});

test("a query's rows count in any order", async () => {
  const name = unique();
  const send = (series) =>
    db.store.import(
      name,
      { query: `SELECT n, ST_Point(n, 0) AS geom FROM generate_series(${series}) n` },
      { srid: 0, idempotencyKey: "k" },
    );
  expect(await send("1, 3")).toEqual(await send("3, 1, -1"));
  await expect(send("2, 4")).rejects.toMatchObject(CONFLICT);
});

test("over HTTP the key is a header, and a repeat names no folder of the service", async () => {
  const name = unique();
  const send = (text, key = "k") =>
    http.call("POST", `/datasets/${name}/import?filename=wells.wkt&srid=0&z=none`, Buffer.from(text), {
      "content-type": "application/octet-stream",
      "idempotency-key": key,
    });
  const first = await send("POINT M (1 2 3)");
  expect(first.json.warnings[0].message).toMatch(/(^| )wells\.wkt/);
  expect(await send("POINT M (1 2 3)")).toMatchObject({ status: 201, text: first.text });
  expect(await send("POINT(5 5)")).toMatchObject({ status: 409, json: CONFLICT });
  expect((await send("POINT(5 5)", "k".repeat(1001))).status).toBe(400);
  expect(await changesetOf(name)).toBe(1);
});
