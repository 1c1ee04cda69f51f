/** The hub's foreign tables of datasets on servers. */
import { Kysely, PostgresDialect } from "kysely";
import pg from "pg";
import { expect, test } from "vitest";
import { open } from "../../src/index.js";
import { geoJsonFile, unique } from "../support/database.js";
import { rowsAt, setValue } from "./support.js";

const COLUMNS = `SELECT relname, attname, format_type(atttypid, atttypmod) FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
  WHERE relnamespace = $1::regnamespace AND relkind IN ('r', 'v', 'f') AND relname !~ '^_' AND attnum > 0 AND NOT attisdropped ORDER BY 1, 2`;

export function foreignTableTests(all) {
  const expectCurrent = async ({ name }, server = "east") =>
    expect(await rowsAt(all.hub.url, COLUMNS, [`topo_${name}`])).toEqual(
      await rowsAt(all[server].url, COLUMNS, [`topo_${name}`]),
    );

  test("every table and view reads on the hub as on its server, and none can be written", async () => {
    const dataset = await all.parcels("east");
    const schema = `topo_${dataset.name}`;
    await dataset.edit({
      operations: [
        { op: "merge", features: ["parcels/5", "parcels/6"] },
        { op: "insert", layer: "roads", geometry: "LINESTRING(500000 5000000, 500050 5000050)" },
      ],
    });
    await dataset.network("roads");
    await dataset.setLayer("parcels", { register: true });
    await (await dataset.createDraft("plan")).views();
    await dataset.audit();
    await expectCurrent(dataset);
    for (const table of new Set((await all.rows(COLUMNS, [schema])).map(({ relname }) => relname))) {
      const query = `SELECT t::text FROM ${schema}.${table} t ORDER BY 1`;
      expect(await rowsAt(all.hub.url, query), table).toEqual(await rowsAt(all.east.url, query));
    }
    const update = `UPDATE ${schema}.layer_parcels SET use = 'park' WHERE key = '1'`;
    await expect(all.rows(update)).rejects.toMatchObject({
      code: "query-failed",
      message: expect.stringMatching(/hub can only read/),
      hint: expect.stringMatching(/--server/),
    });
    await expect(all.rows(`TRUNCATE ${schema}.feature`)).rejects.toThrow(/does not allow/);
    await all.store.sql(update, [], { server: "east" });
    expect(await all.rows(`SELECT use FROM ${schema}.layer_parcels WHERE key = '1'`)).toEqual([{ use: "park" }]);
  });

  test("a field with the name of a system column gets an underscore on the hub", async () => {
    const dataset = await all.parcels("hub");
    const read = (columns) => all.rows(`SELECT ${columns} FROM topo_${dataset.name}.layer_parcels WHERE key = '1'`);
    await dataset.edit(setValue(1, { xmin: 1, xmin_: 2 }));
    await all.store.move(dataset.name, "east");
    await dataset.edit(setValue(1, { xmax: 3 }));
    expect(await read("xmin_, xmin__, xmax_")).toEqual([{ xmin_: 1, xmin__: 2, xmax_: 3 }]);
    await dataset.renameField("parcels", "xmin", "west");
    await dataset.renameField("parcels", "xmax", "cmax");
    expect(await read("west, cmax_")).toEqual([{ west: 1, cmax_: 3 }]);
  });

  test("a database that sorts text differently from the hub cannot be a server", async () => {
    const url = await all.west.newDatabase("template0 ENCODING 'UTF8' LOCALE_PROVIDER icu ICU_LOCALE 'sv'");
    await expect(all.store.addServer("swedish", url)).rejects.toThrow(/sorts or capitalises text differently/);
    expect(await rowsAt(url, "SELECT to_regnamespace('topostore') AS made")).toEqual([{ made: null }]);
  });

  test("a dataset whose foreign tables cannot be made leaves no name behind", async () => {
    await all.rows(`CREATE FUNCTION refuse() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''not now''; END';
      CREATE EVENT TRIGGER refuse ON ddl_command_start WHEN TAG IN ('CREATE FOREIGN TABLE') EXECUTE FUNCTION refuse()`);
    const making = all.store.create("unmade", { srid: 32633, server: "east" });
    await expect(making.finally(() => all.rows("DROP FUNCTION refuse CASCADE"))).rejects.toThrow(/not now/);
    expect((await all.store.datasets()).map(({ name }) => name)).not.toContain("unmade");
  });

  test("SQL on the hub names a server that the hub cannot reach", async () => {
    const dataset = await all.parcels("west");
    const allow = (value) =>
      rowsAt(all.west.admin, `ALTER DATABASE ${new URL(all.west.url).pathname.slice(1)} ALLOW_CONNECTIONS ${value}`);
    const store = await open(all.hub.url);
    await allow(false);
    const reading = store
      .sql(`TABLE topo_${dataset.name}.feature`)
      .finally(() => allow(true).then(() => store.close()));
    await expect(reading).rejects.toThrow('the hub cannot connect to the server "west"');
  });

  test("they follow fields and layers, and keep the views that users have on them", async () => {
    const dataset = await all.parcels("east");
    const [schema, view] = [`topo_${dataset.name}`, unique()];
    await dataset.edit(setValue(1, { floors: 3 }));
    await all.rows(`CREATE VIEW ${view} AS SELECT key, floors FROM ${schema}.layer_parcels WHERE floors > 0`);
    const steps = [
      () => dataset.renameField("parcels", "floors", "storeys"),
      () => dataset.renameLayer("parcels", "lots"),
      () => dataset.addField("lots", "sold", { type: "date" }),
      () => dataset.dropField("lots", "use"),
      async () => dataset.undo((await dataset.info()).changeset),
      () =>
        all.store.import(dataset.name, geoJsonFile([{ geometry: "POINT(500001 5000001)", properties: { depth: 2 } }]), {
          sourceSrid: 32633,
        }),
      () => dataset.retypeField("things", "depth", { type: "text" }),
      () => dataset.dropLayer("things"),
    ];
    for (const step of steps) {
      await step();
      await expectCurrent(dataset);
      expect(await all.rows(`TABLE ${view}`)).toEqual([{ key: "1", floors: 3 }]);
    }
    const { changeset } = await dataset.info();
    for (const refused of [
      () => dataset.dropField("lots", "storeys"),
      () => dataset.dropLayer("lots"),
      () => all.store.drop(dataset.name),
    ])
      await expect(refused()).rejects.toThrow(view);
    expect((await dataset.info()).changeset).toBe(changeset);
    await all.store.drop(dataset.name, { cascade: true });
    expect(await all.copiesOf(dataset.name)).toEqual({});
    expect(await all.rows("SELECT to_regnamespace($1) AS schema, to_regclass($2) AS view", [schema, view])).toEqual([
      { schema: null, view: null },
    ]);
  });

  test("the next command makes up for a hub that has missed its commit", async () => {
    const dataset = await all.parcels("east");
    const user = await all.store.addUser(unique(), { role: "editor", dataset: dataset.name, layers: ["parcels"] });
    await all.rows(`CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); RETURN NULL; END $$;
      CREATE CONSTRAINT TRIGGER fail AFTER UPDATE ON topostore._location INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION fail()`);
    await expect(dataset.renameLayer("parcels", "lots")).rejects.toMatchObject({ code: "database-unavailable" });
    await all.rows("DROP FUNCTION fail CASCADE");
    const layersOf = async () => (await all.store.users()).find(({ name }) => name === user.name).grants[0].layers;
    expect([(await dataset.info()).layers[0].name, await layersOf()]).toEqual(["lots", ["parcels"]]);
    await all.store.dataset(dataset.name);
    await expectCurrent(dataset);
    expect(await layersOf()).toEqual(["lots"]);
    await all.store.dropUser(user.name);
  });

  test("an edit joins a caller's transaction on the dataset's server, and refuses one on the hub", async () => {
    const dataset = await all.parcels("west");
    const editIn = (connectionString) => {
      const db = new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString }) }) });
      return db
        .transaction()
        .execute((transaction) => dataset.edit(setValue(1, { owner2: "x" }), { transaction }))
        .finally(() => db.destroy());
    };
    await expect(editIn(all.hub.url)).rejects.toThrow(/is on the server "west"/);
    expect((await editIn(all.west.url)).changeset).toBe(2);
    await dataset.audit();
    await expectCurrent(dataset, "west");
  });

  test("one query joins two servers, and each filter goes to the spatial index there", async () => {
    const points = Array.from({ length: 2500 }, (_, i) => `POINT(${i % 50} ${Math.floor(i / 50)})`);
    const [wells, zones] = [unique(), unique()];
    await all.store.import(wells, geoJsonFile(points), { srid: 0, server: "west", profile: "L2.2D.2d" });
    await all.store.import(zones, geoJsonFile(["POLYGON((0.5 0.5, 3.5 0.5, 3.5 2.5, 0.5 2.5, 0.5 0.5))"]), {
      srid: 0,
      server: "east",
    });
    const join = `SELECT count(*)::int FROM topo_${zones}.layer_things z JOIN topo_${wells}.layer_things w ON ST_Intersects(z.geom, w.geom)`;
    const filter = `SELECT key FROM topo_${wells}.layer_things WHERE ST_DWithin(geom, 'POINT(9 9)', 1)`;
    expect([await all.rows(join), (await all.rows(filter)).length]).toEqual([[{ count: 3 * 2 }], 5]);
    const planOf = async (url, query) =>
      (await rowsAt(url, `EXPLAIN VERBOSE ${query}`)).map((row) => row["QUERY PLAN"]).join("\n");
    for (const query of [filter, join]) {
      const [, remote] = /Remote SQL: (.*public\.st_(?:dwithin|intersects).*)/.exec(await planOf(all.hub.url, query));
      expect(await planOf(all.west.url, remote.replace(/\$1/, "'POINT(1 1)'"))).toMatch(
        /Index Scan (using|on) feature_geom_idx/,
      );
    }
  });

  test("an edit on a server does not involve the hub", async () => {
    const { name } = await all.parcels("west");
    const pool = new pg.Pool({ connectionString: all.hub.url });
    const store = await open(pool);
    const dataset = await store.dataset(name);
    let loans = 0;
    pool.on("acquire", () => loans++);
    await dataset.edit({ operations: [{ op: "merge", features: ["parcels/5", "parcels/6"] }] });
    await dataset.neighbors("parcels/5");
    expect(loans).toBe(0);
    await store.close().finally(() => pool.end());
  });
}
