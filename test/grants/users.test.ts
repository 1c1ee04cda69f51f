/** The catalogue of users and grants: by the command line, over HTTP, and as layers and datasets come and go. */
import pg from "pg";
import { describe, expect, test } from "vitest";
import { open } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { hasServer, unique, useStore } from "../support/database.js";
import { bearer, listen, useService } from "../support/service.js";

// Users would lock the other test files out of the one embedded database.
describe.skipIf(!hasServer)("users", () => {
  const db = useStore();
  const http = useService(db);
  const user = async (...words) => (await cli(["--db", db.target, "--json", "user", ...words])).json;
  const grantsOf = async (name) => (await db.store.users()).find((one) => one.name === name).grants;
  const statusOf = async (path, who) => (await http.get(path, bearer(who))).status;
  const deedsOn = async (name) =>
    (await db.store.userLog({ user: name }))
      .reverse()
      .map(({ author, action, grant }) => [author, action, grant?.layers]);

  test("are granted layers and areas, which are listed, revoked and logged", async () => {
    const { name, dataset, home } = await http.parcels();
    await dataset.createLayer("roads");
    const clerk = await db.store.addUser("clerk", { author: "first" });
    expect(await statusOf(home, clerk)).toBe(403);
    const where = ["clerk", "--dataset", name];
    await user(
      "grant",
      ...where,
      "--role",
      "editor",
      "--layer",
      "roads,parcels",
      "--area",
      "parcels/5",
      "--author",
      "second",
    );
    await db.store.grantUser("clerk", {
      dataset: name,
      role: "editor",
      layers: ["roads", "parcels"],
      area: "parcels/5",
    });
    const { json: rights } = await http.get(`${home}/rights`, bearer(clerk));
    const [{ outline }] = rights.grants;
    expect(rights).toMatchObject({ role: "editor", grants: [{ layers: ["parcels", "roads"], grantedBy: "second" }] });
    const same = `SELECT ST_Equals(ST_SetSRID(ST_GeomFromGeoJSON($1), ST_SRID(geom)), geom) AS is FROM topo_${name}.feature WHERE key = '5'`;
    expect((await db.store.sql(same, [JSON.stringify(outline)])).rows).toEqual([{ is: true }]);
    expect((await cli(["--db", db.target, "user", "list"])).stdout).toMatch(
      new RegExp(`clerk +token +20\\S+Z +editor of ${name} \\(parcels, roads; in parcels/5\\)`),
    );

    expect(await user("revoke", ...where, "--layer", "roads", "--author", "third")).toMatchObject({
      grants: [{ layers: ["parcels"], area: "parcels/5" }],
    });
    const { ended } = await listen(`${http.url}${home}/events`, bearer(clerk));
    await db.store.revokeUser("clerk", { dataset: name, author: "fourth" });
    expect([await statusOf(home, clerk), await ended]).toEqual([403, "ended"]);
    expect(await deedsOn("clerk")).toEqual([
      ["first", "add", undefined],
      ["second", "grant", ["parcels", "roads"]],
      ["third", "revoke", ["roads"]],
      ["fourth", "revoke", ["parcels"]],
    ]);
  });

  test("get nothing that is not clear", async () => {
    const { name: dataset } = await http.parcels();
    await db.store.addUser("whole", { role: "editor", dataset });
    const before = [await db.store.users(), await db.store.userLog()];
    const grant = (options) => db.store.grantUser("whole", { dataset, role: "editor", ...options });
    for (const [deed, code] of [
      [() => grant({ role: "admin", layers: ["parcels"] }), "invalid-argument"],
      [() => grant({ role: "admin", area: "parcels/1" }), "invalid-argument"],
      [() => grant({ dataset: undefined }), "invalid-argument"],
      [() => grant({ dataset: undefined, allDatasets: true, layers: ["parcels"] }), "invalid-argument"],
      [() => grant({ dataset: "absent" }), "unknown-dataset"],
      [() => grant({ layers: [] }), "invalid-argument"],
      [() => grant({ layers: ["absent"] }), "unknown-layer"],
      [() => grant({ area: "parcels/99" }), "unknown-feature"],
      [() => db.store.grantUser("absent", { dataset, role: "viewer" }), "unknown-user"],
      [() => db.store.revokeUser("whole", { dataset, layers: ["parcels"] }), "invalid-argument"],
      [() => db.store.revokeUser("whole", { allDatasets: true }), "invalid-argument"],
      [() => db.store.addUser("group:a", { role: "viewer" }), "invalid-argument"],
      [() => db.store.addUser("new", { dataset }), "invalid-argument"],
      [() => db.store.addUser("new", { expires: "2001-01-01" }), "invalid-argument"],
      [() => db.store.addUser("new", { expires: "90" }), "invalid-argument"],
    ])
      await expect(deed(), String(deed)).rejects.toMatchObject({ code });
    expect([await db.store.users(), await db.store.userLog()]).toEqual(before);
  });

  test("have tokens that expire, and that are rotated", async () => {
    const { home } = await http.parcels();
    const daysLeft = ({ expires }) => Math.round((Date.parse(expires) - Date.now()) / 86_400_000);
    const first = await user("add", "guest", "--role", "viewer", "--expires", "90d");
    const dated = await db.store.addUser("dated", { role: "viewer", expires: "2999-05-01" });
    expect([daysLeft(first), dated.expires]).toEqual([90, "2999-05-01T00:00:00.000Z"]);
    expect((await db.store.rotateUser("dated")).expires).toBe(dated.expires);
    const { ended } = await listen(`${http.url}${home}/events`, bearer(first));
    await db.store.sql("UPDATE topostore.account SET expires = now() WHERE name IN ('guest', 'dated')");
    expect((await cli(["--db", db.target, "user", "list"])).stdout).toMatch(/guest +token +20\S+Z \(expired\)/);
    expect([await statusOf(home, first), await ended]).toEqual([401, "ended"]);
    await expect(db.store.rotateUser("dated")).rejects.toThrow("has passed");
    const second = await user("rotate", "guest");
    expect([daysLeft(second), await statusOf(home, first), await statusOf(home, second)]).toEqual([90, 401, 200]);
  });

  test("keep a layer and an area through a rename, and lose them with the layer or the feature", async () => {
    const { name, dataset, home } = await http.parcels();
    await dataset.createLayer("roads");
    const local = await db.store.addUser("local", {
      role: "editor",
      dataset: name,
      layers: ["parcels", "roads"],
      area: "parcels/5",
    });
    await dataset.renameLayer("parcels", "plots");
    await dataset.dropLayer("roads", { author: "dropper" });
    await dataset.createLayer("roads");
    expect(await grantsOf("local")).toMatchObject([{ layers: ["plots"], area: "plots/5" }]);
    expect((await deedsOn("local")).slice(2)).toEqual([["dropper", "revoke", ["roads"]]]);

    const [{ outline: geometry }] = (await http.get(`${home}/rights`, bearer(local))).json.grants;
    await dataset.edit({ operations: [{ op: "delete", feature: "plots/5" }] });
    await dataset.edit({ operations: [{ op: "insert", layer: "plots", key: "5", geometry }] });
    expect([await statusOf(home, local), await grantsOf("local")]).toMatchObject([403, [{ lapsed: true }]]);
    await dataset.dropLayer("plots");
    expect(await grantsOf("local")).toEqual([]);
  });

  test("take their grants along when their rows are copied, but for datasets that are not there", async () => {
    const [{ name: kept }, { name: dropped }] = [await http.parcels(), await http.parcels()];
    await db.store.addUser("mover", { role: "admin", dataset: dropped, expires: "1y" });
    await db.store.grantUser("mover", { allDatasets: true, role: "viewer" });
    const { grants } = await db.store.grantUser("mover", { dataset: kept, role: "editor", area: "parcels/1" });
    const { rows } = await db.store.sql("DELETE FROM topostore.account WHERE name = 'mover' RETURNING *");
    await db.store.drop(dropped);
    await db.store.sql(
      "INSERT INTO topostore.account SELECT * FROM json_populate_recordset(NULL::topostore.account, $1)",
      [JSON.stringify(rows)],
    );
    expect(await grantsOf("mover")).toEqual(grants.slice(1));
    await db.store.drop(kept);
    expect(await grantsOf("mover")).toEqual(grants.slice(2));
  });

  test("are managed over HTTP by an admin of one dataset only for that", async () => {
    const [{ name: own }, { name: other }] = [await http.parcels(), await http.parcels()];
    const head = bearer(await db.store.addUser("head", { role: "admin", dataset: own }));
    await db.store.addUser("shared", { role: "admin", dataset: other });
    const ask = (method, path, body?) => http.call(method, path, body, head);
    const added = await ask("POST", "/users", { name: "helper", role: "editor", dataset: own, layers: ["parcels"] });
    expect(await statusOf(`/datasets/${own}`, added.json)).toBe(200);
    const granted = await ask("POST", "/users/shared/grants", { dataset: own, role: "viewer" });
    const [listed, log] = [await ask("GET", "/users"), await ask("GET", `/user-log?dataset=${own}`)];
    expect(listed.json.map(({ name }) => name)).toEqual(["head", "helper", "shared"]);
    expect(log.json[0]).toMatchObject({ author: "head", action: "grant", user: "shared" });
    expect(granted.text + listed.text + log.text).not.toContain(other);
    for (const request of [
      ["POST", "/users", { name: "wide", role: "viewer" }],
      ["POST", "/users/head/grants", { allDatasets: true, role: "admin" }],
      ["POST", "/users/head/grants", { dataset: other, role: "viewer" }],
      ["DELETE", `/users/shared/grants?dataset=${other}`],
      ["POST", "/users", { name: "alias", role: "viewer", dataset: own, issuer: "https://id.example", subject: "9" }],
      ["POST", "/users/shared/rotate"],
      ["DELETE", "/users/shared"],
      ["GET", "/user-log"],
    ])
      expect((await ask(...request)).status, String(request)).toBe(403);
    const revoked = await ask("DELETE", `/users/shared/grants?dataset=${own}&grant=${granted.json.grants[0].id}`);
    expect([revoked.json.grants, await grantsOf("shared")]).toMatchObject([[], [{ dataset: other }]]);
  });

  test("and their log are closed to a database role without a right on the users", async () => {
    const [{ name }, role] = [await http.parcels(), unique("analyst")];
    await db.store.addUser("hidden", { role: "editor", dataset: name, layers: ["parcels"] });
    await db.store.sql(`CREATE ROLE ${role}`);
    await (await db.store.dataset(name)).grant(role, { write: true });
    const pool = new pg.Pool({ connectionString: db.target, options: `-c role=${role}` });
    expect(await (await open(pool)).userLog()).toEqual([]);
    await expect(pool.query("SELECT topostore._follow_layer($1, 'parcels', 'other')", [name])).rejects.toThrow(
      "permission denied",
    );
    await pool.end();
    await db.store.sql(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
  });
});
