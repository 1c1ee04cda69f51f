import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { refreshRoutines } from "../../src/catalog/definitions.js";
import { Database } from "../../src/db/database.js";
import { migrate } from "../../src/db/schema/migrate.js";
import { open } from "../../src/index.js";
import { hasServer, newDatabase, projectPath, scratchFile, unique } from "../support/database.js";

const PARCELS = projectPath("seeds/parcels.geojson");
const VERSION = readdirSync(projectPath("migrations")).filter((file) => file.endsWith(".sql")).length;

async function query(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(text).finally(() => client.end())).rows;
}

async function opened(target) {
  const store = await open(target);
  onTestFinished(() => store.close());
  return store;
}

async function asNewRole(url) {
  const role = unique("topostore_test");
  await query(url, `CREATE ROLE ${role} LOGIN PASSWORD 'x'`);
  onTestFinished(() => query(url, `DROP OWNED BY ${role}; DROP ROLE ${role}`));
  return { role, url: Object.assign(new URL(url), { username: role, password: "x" }).href };
}

/** Migrates as a later version would, whose further migrations are the scripts. */
async function upgrade(url, ...scripts) {
  const directory = dirname(scratchFile("migrations"));
  cpSync(projectPath("migrations"), directory, { recursive: true });
  for (const [i, sql] of scripts.entries()) writeFileSync(join(directory, `${VERSION + 1 + i}_later${i}.sql`), sql);
  const database = new Database(url);
  return migrate(database, { directory, afterwards: (session) => refreshRoutines(database, session) }).finally(() =>
    database.close(),
  );
}

describe.skipIf(!hasServer)("on a server", () => {
  test("of several first uses at once one migrates, and a later one has nothing to do", async () => {
    const url = await newDatabase("TEMPLATE template0");
    const stores = await Promise.all([opened(url), opened(url), opened(url)]);
    expect(stores.map((store) => store.migrated.applied.length).sort()).toEqual([0, 0, VERSION]);
    expect((await opened(url)).migrated).toEqual({ version: VERSION, applied: [] });
  });

  test("other people's tables, a table named migrations and PostGIS Topology are left alone", async () => {
    const url = await newDatabase("TEMPLATE template0");
    await query(
      url,
      `CREATE EXTENSION postgis_topology CASCADE; SELECT topology.CreateTopology('city');
      CREATE TABLE migrations AS SELECT 'theirs' AS note; CREATE TABLE node AS SELECT 1; CREATE TABLE feature ()`,
    );
    const store = await opened(url);
    await store.import("city", PARCELS);
    expect((await (await store.dataset("city")).audit()).ok).toBe(true);
    expect(await query(url, "SELECT note, (SELECT count(*)::int FROM node) AS nodes FROM migrations")).toEqual([
      { note: "theirs", nodes: 1 },
    ]);
  });

  test("PostGIS may be in a schema that is not on the search path", async () => {
    const url = await newDatabase("TEMPLATE template0");
    await query(url, 'CREATE SCHEMA "My GIS"; CREATE EXTENSION postgis SCHEMA "My GIS"');
    const store = await opened(url);
    await store.import("lots", PARCELS, { srid: 4326 });
    expect((await store.sql("SELECT count(length) FROM topo_lots.adjacency")).rows).toEqual([{ count: 24 }]);
    expect((await (await store.dataset("lots")).audit()).ok).toBe(true);
  });

  test("an upgrade replaces the views of every dataset, and the older code then refuses the database", async () => {
    const url = await newDatabase();
    await (await opened(url)).import("lots", PARCELS);
    expect((await upgrade(url, "DROP VIEW topo_lots.adjacency")).applied).toEqual(["later0"]);
    expect(await query(url, "SELECT count(*)::int FROM topo_lots.adjacency")).toEqual([{ count: 24 }]);
    await expect(open(url)).rejects.toMatchObject({ code: "database-newer", hint: expect.stringContaining("Upgrade") });
  });

  test("a process that was running before an upgrade writes nothing more", async () => {
    const url = await newDatabase();
    const store = await opened(url);
    await store.import("lots", PARCELS);
    const lots = await store.dataset("lots");
    await upgrade(url, "CREATE TABLE topostore.more ()");
    for (const write of [
      () => lots.edit({ operations: [{ op: "delete", feature: "parcels/1" }] }),
      () => store.create("other", { srid: 0 }),
      () => store.import("third", PARCELS),
      () => store.drop("lots"),
    ])
      await expect(write()).rejects.toMatchObject({ code: "database-newer" });
    await query(url, "UPDATE topo_lots.layer_parcels SET use = 'park' WHERE key = '1'");
    expect(await query(url, "SELECT name, changeset::int FROM topostore.dataset")).toEqual([
      { name: "lots", changeset: 2 },
    ]);
  });

  test("an upgrade that fails leaves nothing of itself", async () => {
    const url = await newDatabase();
    await expect(upgrade(url, "CREATE TABLE topostore.more ()", "SELECT 1 / 0")).rejects.toThrow("division by zero");
    expect((await (await opened(url)).sql("SELECT to_regclass('topostore.more') AS found")).rows).toEqual([
      { found: null },
    ]);
  });

  test("where PostGIS cannot be had, the message says what to do and nothing is made", async () => {
    const url = await newDatabase("TEMPLATE template0");
    await expect(open((await asNewRole(url)).url)).rejects.toMatchObject({
      code: "postgis-missing",
      hint: expect.stringContaining("CREATE EXTENSION postgis"),
    });
    expect(await query(url, "SELECT to_regnamespace('topostore') AS found")).toEqual([{ found: null }]);
  });

  test("a role that may only read can query and audit", async () => {
    const url = await newDatabase();
    await (await opened(url)).import("lots", PARCELS);
    const reader = await asNewRole(url);
    await query(
      url,
      `GRANT USAGE ON SCHEMA topo_lots TO ${reader.role}; GRANT SELECT ON ALL TABLES IN SCHEMA topo_lots TO ${reader.role}`,
    );
    const store = await opened(reader.url);
    expect((await (await store.dataset("lots")).audit()).ok).toBe(true);
    await expect(store.drop("lots")).rejects.toMatchObject({
      code: "access-denied",
      message: expect.stringContaining("permission denied"),
    });
  });

  test("a database that is missing or not in UTF-8 is refused, and no password is shown", async () => {
    const latin = await newDatabase("TEMPLATE template0 ENCODING 'LATIN1' LOCALE 'C'");
    await expect(open(latin)).rejects.toMatchObject({ code: "database-unsupported" });
    const error = await open(Object.assign(new URL(latin), { pathname: "nowhere", password: "s3cret" }).href).catch(
      (thrown) => thrown,
    );
    expect(error.code).toBe("database-unavailable");
    expect(JSON.stringify(error)).not.toContain("s3cret");
  });

  test("a caller's pool is used as it is, and left open", async () => {
    const pool = new pg.Pool({ connectionString: await newDatabase(), max: 1 });
    const probe = "SELECT current_setting('search_path') AS path, 1::bigint AS one";
    const before = (await pool.query(probe)).rows;
    const store = await open(pool);
    await store.import("lots", PARCELS);
    await store.close();
    expect((await pool.query(probe)).rows).toEqual(before);
    await pool.end();
  });
});
