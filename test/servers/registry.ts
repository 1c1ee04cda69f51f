/** Adding and dropping servers, and making datasets on them. */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { addServer } from "../../src/catalog/servers/add.js";
import { Database } from "../../src/db/database.js";
import { newestVersion } from "../../src/db/schema/migrate.js";
import { addressOf, urlsOf } from "../../src/db/servers/address.js";
import { open } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { EMBEDDED, findingsOf, geoJsonFile, scratchFile, unique } from "../support/database.js";
import { isFull } from "../support/size.js";
import { changed, PARCELS, PASSWORD, rowsAt, setValue } from "./support.js";

const customSystem = (meridian) => ({
  crs: { type: "name", properties: { name: `+proj=tmerc +lon_0=${meridian} +ellps=GRS80 +units=m` } },
});

export function registryTests(all) {
  test("a server is an ordinary foreign server, and no output or log has its password", async () => {
    const query = "SELECT srvoptions FROM pg_foreign_server WHERE srvname = 'topostore_east'";
    const [{ srvoptions }] = await all.rows(query);
    expect(srvoptions).toEqual(expect.arrayContaining(["extensions=postgis", `port=${new URL(all.east.url).port}`]));
    const listed = await cli(["--db", all.hub.url, "--json", "server", "list"]);
    expect(listed.json.map(({ name, url }) => [name, url])).toEqual(
      ["east", "west"].map((name) => [name, changed(all[name].url, { username: "", password: "" })]),
    );
    const wrong = await cli([
      "--db",
      all.hub.url,
      "server",
      "add",
      "north",
      changed(all.east.url, { password: "s3cr_bad" }),
    ]);
    expect(wrong.stderr).toContain("password authentication failed");
    const log = readFileSync(join(all.hub.sockets, "log"), "utf8");
    expect([srvoptions, listed.stdout, wrong.stderr, log].join()).not.toContain("s3cr");
  });

  test("TLS settings go to the foreign server, and a client's secrets to the user mapping", async () => {
    const url = "postgres://gis:p%2Bw@[::1]:6000/gis?sslmode=verify-full&sslrootcert=/ca.crt&sslkey=/k&sslpassword=a+b";
    const address = addressOf(url, ["postgres://gis@standby/gis?port=6001"]);
    expect(address).toEqual({
      server: {
        host: "::1,standby",
        port: "6000,6001",
        dbname: "gis",
        sslmode: "verify-full",
        sslrootcert: "/ca.crt",
        connect_timeout: "10",
      },
      login: { user: "gis", password: "p+w", sslkey: "/k", sslpassword: "a+b" },
    });
    const [first, ...replicas] = urlsOf(address);
    expect(addressOf(first, replicas)).toEqual(address);
    await expect(all.store.addServer("west", `${all.west.url}?sslmode=require`)).rejects.toThrow(
      /does not support SSL/,
    );
  });

  test.each([
    ["the same database twice", "again", () => all.east.url, "server-exists", /"east" already/],
    ["the hub as its own server", "self", () => all.hub.url, "server-exists", /hub itself/],
    [
      "a name that is taken",
      "east",
      () => changed(all.west.url, { pathname: "fresh" }),
      "server-exists",
      /another database/,
    ],
    ["the name hub", "hub", () => all.east.url, "invalid-argument", /--db/],
    ["a directory", "north", () => "./somewhere", "invalid-argument", /URL/],
  ])("refuses %s", async (_case, name, url, code, message) => {
    await expect(all.store.addServer(name, url())).rejects.toMatchObject({
      code,
      message: expect.stringMatching(message),
    });
    expect((await all.store.servers()).map((server) => server.name)).toEqual(["east", "west"]);
  });

  test("the embedded database is no hub", async () => {
    const database = new Database(EMBEDDED);
    await expect(addServer(database, "east", all.east.url, []).finally(() => database.close())).rejects.toThrow(
      /embedded/,
    );
  });

  test("a store without servers has no extension, and a server makes no dataset behind the hub's back", async () => {
    const [plain, server] = [await open(await all.hub.newDatabase()), await open(all.west.url)];
    await plain.import("plain", PARCELS);
    expect((await plain.sql("SELECT extname FROM pg_extension WHERE extname ~ 'fdw'")).rows).toEqual([]);
    await expect(plain.create("other", { srid: 0, server: "east" })).rejects.toMatchObject({ code: "unknown-server" });
    await expect(plain.addServer("west", all.west.url)).rejects.toThrow(/another hub/);
    await expect(server.create("stray", { srid: 0 })).rejects.toThrow(/server "west" of a hub/);
    await Promise.all([plain.close(), server.close()]);
  });

  test("import, create and restore put a dataset on the server that is named, and every process finds it", async () => {
    const [first, dump] = [await all.parcels("east"), scratchFile("copy.dump")];
    await first.dump(dump);
    const [second, third] = [await all.store.restore(unique(), dump, { server: "west" }), unique()];
    await all.store.create(third, { srid: 32633, server: "west" });
    const other = await open(all.hub.url);
    await other.import(third, PARCELS).finally(() => other.close());
    expect(await Promise.all([first.name, second.name, third].map(all.copiesOf))).toEqual([
      { east: "writable" },
      { west: "writable" },
      { west: "writable" },
    ]);
    expect(await (await all.store.dataset(third)).info()).toMatchObject({ server: "west", layers: [{ features: 9 }] });
    expect(await findingsOf(second)).toEqual([]);
    for (const server of ["hub", "west"])
      await expect(all.store.import(first.name, PARCELS, { server })).rejects.toMatchObject({ code: "dataset-exists" });
    await expect(all.store.create(first.name, { srid: 0 })).rejects.toMatchObject({ code: "dataset-exists" });
    const dry = await all.store.import("dry", PARCELS, { server: "east", dryRun: true, fill: "gaps" });
    expect([dry.changeset, await all.rows("SELECT FROM topostore._location WHERE dataset = 'dry'")]).toEqual([
      null,
      [],
    ]);
  });

  test("of three that make one name at once on three servers, one wins", async () => {
    const name = unique();
    const outcomes = await Promise.allSettled(
      ["hub", "east", "west"].map((server) => all.store.create(name, { srid: 0, server })),
    );
    expect(outcomes.map(({ reason }) => reason?.code).sort()).toEqual(["dataset-exists", "dataset-exists", undefined]);
    const [winner, ...others] = Object.keys(await all.copiesOf(name));
    expect([(await (await all.store.dataset(name)).info()).server ?? "hub", others]).toEqual([winner, []]);
  });

  test("a name that a killed creation has reserved is free again", async () => {
    await all.rows("INSERT INTO topostore._location (dataset, server) VALUES ('killed', 'east')");
    await all.store.create("killed", { srid: 0, server: "west" });
    expect(await all.copiesOf("killed")).toEqual({ west: "writable" });
  });

  test.runIf(isFull)(
    "a custom system has one SRID on all servers, also where a server has used that number",
    async () => {
      await rowsAt(
        all.west.url,
        "INSERT INTO spatial_ref_sys (srid, proj4text) VALUES (910000, '+proj=tmerc +lon_0=70 +ellps=GRS80'), (910001, '+proj=tmerc +lon_0=71 +ellps=GRS80')",
      );
      const origin = async (name) =>
        (await all.rows(`SELECT ST_X(ST_Transform(geom, 4326)) AS x FROM topo_${name}.layer_things`))[0].x;
      const names = {};
      for (const [server, meridian] of [
        ["hub", 11.5],
        ["east", 12.5],
        ["west", 13.5],
      ]) {
        names[server] = unique();
        await all.store.import(names[server], geoJsonFile(["POINT(0 0)"], undefined, customSystem(meridian)), {
          server,
        });
        expect(await origin(names[server])).toBeCloseTo(meridian, 9);
      }
      await all.store.move(names.east, "west");
      await all.store.move(names.hub, "east");
      expect([await origin(names.hub), await origin(names.east)]).toEqual([
        expect.closeTo(11.5, 9),
        expect.closeTo(12.5, 9),
      ]);
      expect((await (await all.store.dataset(names.hub)).info()).srid).toBe(910000);
      await expect(all.store.create(unique(), { srid: 910000, server: "west" })).rejects.toMatchObject({
        code: "unknown-crs",
      });
    },
  );

  test.runIf(isFull)("a server is migrated when it is added, and a newer one takes only its own datasets", async () => {
    const url = await all.west.newDatabase("template0");
    await all.store.addServer("north", url);
    const { name } = await all.parcels("north");
    await rowsAt(url, "INSERT INTO topostore.migrations VALUES (9999, 'later', '')");
    const { json, status } = await cli(["--db", all.hub.url, "--json", "migrate"]);
    const states = json.servers.map(({ server, version, error }) => [server, error?.code ?? version]);
    expect([status, states]).toEqual([
      1,
      [
        ["east", newestVersion()],
        ["north", "database-newer"],
        ["west", newestVersion()],
      ],
    ]);
    await expect((await all.store.dataset(name)).edit(setValue(1, { use: "x" }))).rejects.toMatchObject({
      code: "database-newer",
    });
    await rowsAt(url, "DELETE FROM topostore.migrations WHERE id = 9999");

    await expect(all.store.dropServer("north", { force: true })).rejects.toMatchObject({ code: "server-in-use" });
    await all.store.drop(name);
    await all.store.dropServer("north");
    expect(await all.rows("SELECT FROM pg_foreign_server WHERE srvname = 'topostore_north'")).toEqual([]);
    await expect(all.store.dropServer("north")).rejects.toMatchObject({ code: "unknown-server" });
  });

  test.runIf(isFull)(
    "an owner that is no superuser works with a server that a superuser has added, if that asks for a password",
    async () => {
      const owned = async (place) => {
        const url = await all[place].newDatabase();
        await rowsAt(
          url,
          `DROP SCHEMA topostore CASCADE; CREATE ROLE gis LOGIN PASSWORD 'gis'; ALTER DATABASE ${new URL(url).pathname.slice(1)} OWNER TO gis`,
        );
        return [changed(url, { username: "gis", password: "gis" }), url];
      };
      const [[hub, asSuperuser], [east]] = [await owned("hub"), await owned("east")];
      const [store, admin] = [await open(hub), await open(asSuperuser)];
      await expect(store.addServer("east", east)).rejects.toThrow(/postgres_fdw/);
      await expect(admin.addServer("west", await all.west.newDatabase())).rejects.toThrow(/cannot reach .* password/);
      await admin.addServer("east", east);
      await admin.import("owned", PARCELS, { server: "east" });
      const dataset = await store.dataset("owned");
      await dataset.renameLayer("parcels", "lots");
      expect((await store.sql("SELECT count(*) FROM topo_owned.layer_lots")).rows).toEqual([{ count: 9 }]);
      await admin.move("owned", "hub");
      expect((await dataset.addField("lots", "floors", { type: "integer" })).changeset).toBe(3);
      await Promise.all([store.close(), admin.close()]);
    },
  );

  test("a role on the hub reads only what it is granted, and never the password", async () => {
    const [seen, secret] = [await all.parcels("east"), await all.parcels("east")];
    await all.rows(
      "CREATE ROLE analysts; CREATE ROLE analyst LOGIN IN ROLE analysts; CREATE SCHEMA own AUTHORIZATION analyst",
    );
    await seen.grant("analysts");
    await seen.createLayer("later");
    const url = changed(all.hub.url, { username: "analyst", password: "own" });
    const count = (table) => rowsAt(url, `SELECT count(*)::int FROM ${table}`);
    expect([await count(`topo_${seen.name}.layer_parcels`), await count(`topo_${seen.name}.layer_later`)]).toEqual([
      [{ count: 9 }],
      [{ count: 0 }],
    ]);
    await expect(count(`topo_${secret.name}.layer_parcels`)).rejects.toThrow(/permission denied/);
    await expect(rowsAt(url, "CREATE FOREIGN TABLE own.feature (key text) SERVER topostore_east")).rejects.toThrow(
      /permission denied/,
    );
    expect(await rowsAt(url, "SELECT DISTINCT umoptions FROM pg_user_mappings")).toEqual([{ umoptions: null }]);
    expect(JSON.stringify(await all.rows("SELECT umoptions FROM pg_user_mappings"))).toContain(
      JSON.stringify(PASSWORD).slice(1, -1),
    );

    // topostore's own commands sign in to the server as that role.
    await rowsAt(all.east.url, "CREATE ROLE analyst LOGIN PASSWORD 'own'");
    await seen.grant("analyst");
    const store = await open(url);
    expect((await store.datasets()).map(({ name }) => name)).toEqual([seen.name]);
    const dataset = await store.dataset(seen.name);
    expect(await dataset.neighbors("parcels/5")).toEqual(await seen.neighbors("parcels/5"));
    await expect(dataset.edit(setValue(1, { use: "x" }))).rejects.toMatchObject({ code: "access-denied" });
    await expect(store.dataset(secret.name)).rejects.toMatchObject({ code: "access-denied" });
    await store.close();
    for (const role of ["analyst", "analysts"]) await seen.revoke(role);
    await expect(count(`topo_${seen.name}.layer_parcels`)).rejects.toThrow(/permission denied/);
  });
}
