import { beforeAll, describe, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { findingsOf, geoJsonFile, hasServer, projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { box, insert } from "../support/editing.js";
import { divideInto } from "../support/sizes.js";

describe.skipIf(!hasServer)("with a publication for all tables", () => {
  const db = useStore();
  beforeAll(() => db.rows("CREATE PUBLICATION everything FOR ALL TABLES"));

  const row = () => geoJsonFile([0, 1, 2, 3, 4, 5].map((i) => box(i, 0, i + 1, 1)));
  const run = async (...args) => {
    const { status, stderr } = await cli(["--db", db.target, ...args]);
    expect(status, stderr).toBe(0);
  };
  async function expectSound(name) {
    expect(await findingsOf(await db.store.dataset(name))).toEqual([]);
    const altered =
      "SELECT relname FROM pg_class WHERE relnamespace = $1::regnamespace AND relkind = 'r' AND relreplident <> 'd'";
    expect(await db.rows(altered, [`topo_${name}`])).toEqual([]);
  }

  test.each([
    ["a new dataset", false, {}],
    ["an empty dataset", true, {}],
    ["tiles", false, { vertices: 5 }],
  ])("a first import in degrees goes into %s, and can be edited and audited", async (_name, exists, sizes) => {
    divideInto(sizes);
    const name = unique();
    if (exists) await db.store.create(name, { srid: 4326 });
    await db.store.import(name, row(), { jobs: 2 });
    await (await db.store.dataset(name)).edit({ operations: [insert(undefined, box(0, 1, 1, 2))] });
    await run("audit", name);
    await run("audit", name, "--keep", "1");
    await expectSound(name);
  });

  test.each([
    ["in degrees", row, "L2.2D.2d", "L5.2D.2d"],
    [
      "with heights",
      () => geoJsonFile([{ geometry: { type: "Point", coordinates: [1, 2, 3] } }]),
      "L2.2D.2d",
      "L5.2D.2d",
    ],
    ["of solids", () => projectPath("seeds/terrace.city.json"), "L2.3D.3d", "L5.3D.3d"],
  ])("a dataset %s is promoted and restored", async (_name, file, free, structured) => {
    const [name, copy, dump] = [unique(), unique(), scratchFile("dump")];
    await run("import", name, file(), "--profile", free);
    await run("promote", name, "--profile", structured);
    await run("dump", name, "-o", dump);
    await run("restore", copy, dump);
    for (const one of [name, copy]) await expectSound(one);
  });

  test("a repair mends the rows of a table that has lost its key", async () => {
    const { name, schema } = await db.importFiles(row());
    await db.rows(`SET LOCAL session_replication_role = replica; UPDATE ${schema}._border SET length = 1;
      ALTER TABLE ${schema}._border DROP CONSTRAINT _border_pkey`);
    await run("repair", name, "--apply");
    await expectSound(name);
  });

  test("an export replaces a topology of PostGIS", async () => {
    const { name } = await db.importFiles(row());
    await run("export", name, "--postgis-topology", name);
    await run("export", name, "--postgis-topology", name, "--overwrite");
    expect(await db.rows(`SELECT count(*) FROM ${name}.things`)).toEqual([{ count: 6 }]);
  });
});
