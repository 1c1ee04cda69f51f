import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { findPostgres } from "../../scripts/postgres.mjs";
import { open } from "../../src/index.js";
import { cli } from "../support/cli.js";
import {
  EMBEDDED,
  exportText,
  findingsOf,
  hasServer,
  newDatabase,
  scratchFile,
  unique,
  useStore,
} from "../support/database.js";

const db = useStore();

const SITE_GRID =
  'PROJCS["Site",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["Central_Meridian",11.125],UNIT["Meter",1.0]]';

/** A dataset in a system of its own, with history, a rule, an exception, a derived layer, a network and an audit. */
async function furnish(store) {
  const name = unique();
  const boxes = [0, 10, 20].map((x) => `"POLYGON((${x} 0,${x + 10} 0,${x + 10} 10,${x} 10,${x} 0))","a\\b\t${x % 20}"`);
  const path = scratchFile("plots.csv", ["wkt,use", ...boxes].join("\n"));
  writeFileSync(path.replace(".csv", ".prj"), SITE_GRID);
  await store.import(name, path);
  const dataset = await store.dataset(name);
  await dataset.edit({
    author: "survey",
    operations: [{ op: "split", feature: "plots/1", line: "LINESTRING(3 0, 3 10)" }],
  });
  await dataset.edit({
    operations: [
      { op: "insert", layer: "roads", geometry: "LINESTRING(0 -5, 30 -5)" },
      { op: "insert", layer: "plots", geometry: "POLYGON((25 5, 35 5, 35 8, 25 5))" },
    ],
  });
  await dataset.addRule({ rule: "no-overlaps", layers: ["plots"] }, { acceptExisting: true });
  await dataset.dissolve("plots", { as: "uses", by: "use" });
  await dataset.network("roads", { as: "drive" });
  await dataset.audit();
  return dataset;
}

const stateOf = async (dataset) => [
  await exportText(dataset),
  await exportText(dataset, { asOf: 1 }),
  await exportText(dataset, { primitives: "edges" }),
  await dataset.log(),
  await dataset.rules(),
  await dataset.exceptions(),
  await dataset.audits(),
  (await dataset.info()).layers,
];

async function expectWorking(store, name, original) {
  const dataset = await store.dataset(name);
  expect(await stateOf(dataset)).toEqual(await stateOf(original));
  expect((await store.sql(`SELECT cost FROM topo_${name}.network_drive`)).rows).toEqual([{ cost: 30 }]);
  await expect(store.sql(`DELETE FROM topo_${name}.edge`)).rejects.toMatchObject({ code: "direct-write" });
  const overlapping = { op: "insert", layer: "plots", geometry: "POLYGON((11 1, 12 1, 12 2, 11 1))" };
  await expect(dataset.edit({ operations: [overlapping] })).rejects.toMatchObject({ rule: 1 });
  expect((await dataset.undo(2)).deleted).toEqual(["plots/4"]);
  expect((await dataset.audit()).ok).toBe(true);
  expect(await findingsOf(dataset)).toEqual([]);
}

test("a dump moves a dataset out of the embedded database and back, whole", async () => {
  const embedded = await open(EMBEDDED);
  const original = await furnish(embedded);
  const [first, second, name, again] = [scratchFile("a.dump"), scratchFile("b.dump"), unique(), unique()];
  // This takes the SRID that the dataset has had.
  await db.rows("INSERT INTO spatial_ref_sys (srid, srtext) VALUES (910000, '') ON CONFLICT DO NOTHING");
  expect((await cli(["--db", EMBEDDED, "dump", original.name, "-o", first])).stdout).toContain("up to changeset 4");
  expect((await cli(["--db", db.target, "restore", name, first])).stdout).toContain("and 4 changesets");
  await (await db.store.dataset(name)).dump(second);
  await expectWorking(db.store, name, original);
  await embedded.restore(again, second);
  await expectWorking(embedded, again, original);
  await embedded.close();
});

test("a dump that is cut short, from the future or not one at all restores nothing", async () => {
  const { dataset } = await db.importFeatures(["POINT(0 0)"], { profile: "L1.2D.0d" });
  const path = scratchFile("a.dump");
  await dataset.dump(path);
  await expect(dataset.dump(path)).rejects.toMatchObject({ code: "file-exists" });
  await expect(db.store.restore(dataset.name, path)).rejects.toMatchObject({ code: "dataset-exists" });
  const text = gunzipSync(readFileSync(path)).toString();
  const name = unique();
  for (const [content, code] of [
    [readFileSync(path).subarray(0, -20), "file-malformed"],
    [text.replace('{"end":true}\n', ""), "file-malformed"],
    [text.replace('"table":"layer"', '"table":"spatial_ref_sys"'), "file-malformed"],
    [text.replace('"tables":{', '"tables":{"spatial_ref_sys":["srid"],'), "file-malformed"],
    [text.replace(/"version":\d+/, '"version":"1"'), "file-malformed"],
    [text.replace(/"version":\d+/, '"version":999'), "database-newer"],
    ["{}", "unknown-format"],
  ])
    await expect(db.store.restore(name, scratchFile("b.dump", content))).rejects.toMatchObject({ code });
  expect(await exportText(await db.store.restore(name, scratchFile("b.dump", text)))).toBe(await exportText(dataset));
});

test.skipIf(!hasServer || !findPostgres())(
  "pg_dump and pg_restore, in parallel, restore a working store",
  async ({ skip }) => {
    const tool = (name, ...args) => execFileSync(join(findPostgres(), name), args, { encoding: "utf8", stdio: "pipe" });
    const [{ version }] = await db.rows("SELECT current_setting('server_version_num')::int / 10000 AS version");
    if (Number(/\d+/.exec(tool("pg_dump", "--version"))[0]) !== version) skip();
    const [from, to] = [await newDatabase(), await newDatabase("TEMPLATE template0")];
    const store = await open(from);
    const original = await furnish(store);
    const folder = scratchFile("backup");
    tool("pg_dump", "--format=directory", "--jobs=2", "--file", folder, from);
    tool("pg_restore", "--exit-on-error", "--jobs=4", "--dbname", to, folder);
    const restored = await open(to);
    expect(restored.migrated.applied).toEqual([]);
    await expectWorking(restored, original.name, original);
    await Promise.all([store.close(), restored.close()]);
  },
);
