/** When a service is open, how long a role lasts, and who may record an exception. */
import pg from "pg";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { open, serve } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { hasServer, newDatabase, unique, useStore } from "../support/database.js";
import { PATIENT } from "../support/racing.js";
import { bearer, call, useService } from "../support/service.js";

async function newStore() {
  const url = await newDatabase();
  const store = await open(url);
  onTestFinished(() => store.close());
  await store.create("plots", { srid: 0 });
  return { url, store };
}

/** Returns a way to ask for the status of a request. */
async function served(store, options = {}) {
  const { url, close } = await serve(store, { port: 0, ...options });
  onTestFinished(close);
  return async (method, path, headers = {}) => (await call(url, method, path, undefined, headers)).status;
}

// Users would lock the other test files out of the one embedded database.
describe.skipIf(!hasServer)("the open mode", () => {
  test("is not for a service with a public address", async () => {
    const { store } = await newStore();
    await expect(served(store, { url: "https://maps.example" })).rejects.toMatchObject({
      code: "invalid-argument",
      hint: expect.stringContaining("topostore user add"),
    });
  });

  test("is not for a request that has come through a proxy", async () => {
    const status = await served((await newStore()).store);
    for (const header of ["Forwarded", "X-Forwarded-For", "X-Forwarded-Proto", "X-Real-IP", "Via", "CF-Connecting-IP"])
      expect(await status("DELETE", "/datasets/plots", { [header]: "" }), header).toBe(403);
    expect(await status("GET", "/healthz", { via: "1.1 proxy" })).toBe(200);
    expect(await status("DELETE", "/datasets/plots")).toBe(204);
  });

  test("ends for good with the first user that a service sees, at its start or later", async () => {
    const { store } = await newStore();
    const early = await served(store);
    expect(await early("GET", "/datasets")).toBe(200);
    await store.addUser("only", { role: "admin" });
    expect(await early("GET", "/datasets")).toBe(401);
    const services = [early, await served(store), await served(store, { url: "https://maps.example" })];
    await store.dropUser("only");
    for (const status of services) expect(await status("DELETE", "/datasets/plots")).toBe(401);
    const next = bearer(await store.addUser("only", { role: "admin" }));
    for (const status of services) expect(await status("GET", "/datasets/plots", { ...next, via: "1.1 a" })).toBe(200);
  });
});

describe.skipIf(!hasServer)("a role for one dataset", () => {
  test("ends with it, and neither widens nor opens the service", async () => {
    const { store } = await newStore();
    await store.create("roads", { srid: 0 });
    const survey = bearer(await store.addUser("survey", { role: "admin", dataset: "plots" }));
    const before = await served(store);
    expect(await before("DELETE", "/datasets/plots", survey)).toBe(204);
    expect(await store.users()).toMatchObject([{ name: "survey", role: "none", dataset: null, grants: [] }]);
    expect(await before("PUT", "/datasets/plots", survey)).toBe(403);
    await store.create("plots", { srid: 0 });
    for (const status of [before, await served(store)])
      for (const path of ["/me", "/datasets", "/datasets/plots", "/datasets/roads"])
        expect([await status("GET", path, survey), await status("GET", path)], path).toEqual([403, 401]);
  });

  test("outlasts a drop that is refused, and the drop of another", async () => {
    const { store } = await newStore();
    await store.create("roads", { srid: 0 });
    await store.addUser("all", { role: "viewer" });
    await store.addUser("survey", { role: "editor", dataset: "plots" });
    const users = await store.users();
    await store.sql("CREATE VIEW public.mine AS SELECT key FROM topo_plots.feature");
    await expect(store.drop("plots")).rejects.toMatchObject({ code: "dataset-in-use" });
    await store.drop("roads");
    expect(await store.users()).toEqual(users);
  });

  test("ends also if the dropping database role has no right on the users, or the user is copied in later", async () => {
    const { url, store } = await newStore();
    const role = unique("dropper");
    await store.addUser("survey", { role: "editor", dataset: "plots" });
    await store.sql(
      `CREATE ROLE ${role}; GRANT ALL ON topostore.dataset TO ${role}; ALTER SCHEMA topo_plots OWNER TO ${role}`,
    );
    const pool = new pg.Pool({ connectionString: url, options: `-c role=${role}` });
    await (await open(pool)).drop("plots").finally(() => pool.end());
    await store.sql(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
    await store.sql("INSERT INTO topostore.account VALUES ('copied', 'admin', 'plots', 'hash')");
    expect((await store.users()).map((user) => user.role)).toEqual(["none", "none"]);
  });
});

describe.skipIf(!hasServer)("an exception", () => {
  const db = useStore();
  const http = useService(db);
  const LAKE = {
    operations: [{ op: "delete", feature: "parcels/5" }],
    exceptions: [{ rule: "no-gaps", at: [500_045, 5_000_030], reason: "a lake" }],
  };

  async function ruled(...flags) {
    const { name, home, dataset } = await http.parcels();
    expect((await cli(["--db", db.target, "rule", "add", name, "no-gaps", "parcels", ...flags])).status).toBe(0);
    const as = async (role) => {
      const headers = bearer(await db.store.addUser(unique(role), { role, dataset: name }));
      return (path, body = {}) => http.call("POST", `${home}/${path}`, body, headers);
    };
    return { dataset, editor: await as("editor"), admin: await as("admin") };
  }

  test.each([[[]], [["--severity", "warning"]]])("needs an admin, also to come back by a redo: %j", async (flags) => {
    const { dataset, editor, admin } = await ruled(...flags);
    const refused = { status: 403, json: { code: "not-allowed", message: expect.stringContaining("rule 1, no-gaps") } };
    for (const path of ["changesets", "changesets?dryRun"]) expect(await editor(path, LAKE)).toMatchObject(refused);
    for (const [path, body] of [
      ["changesets?role=admin", LAKE],
      ["changesets", { ...LAKE, role: "admin" }],
      ["changesets/1/undo", { role: "admin" }],
    ])
      expect((await editor(path, body)).status, path).toBe(400);
    expect(await admin("changesets", LAKE)).toMatchObject({ status: 201, json: { changeset: 2 } });
    expect(await editor("changesets/2/undo")).toMatchObject({ status: 201, json: { undoNeeds: "admin" } });
    expect(await editor("changesets/3/undo")).toMatchObject(refused);
    expect(await dataset.exceptions()).toEqual([]);
    expect((await admin("changesets/3/undo")).status).toBe(201);
    expect(await dataset.exceptions()).toMatchObject([{ reason: "a lake", changeset: 2 }]);
    expect((await dataset.log()).map(({ undoNeeds }) => undoNeeds)).toEqual([undefined, "admin", undefined, undefined]);
  });

  test("is an editor's to record for a rule that says so, and for no other", async () => {
    const { dataset, editor, admin } = await ruled("--exceptions", "editor");
    expect((await editor("changesets", LAKE)).status).toBe(201);
    expect((await editor("changesets/2/undo")).json).not.toHaveProperty("undoNeeds");
    const rule = { rule: "no-overlaps", layers: ["parcels"] };
    expect((await admin("rules", { ...rule, exceptionsBy: "viewer" })).status).toBe(400);
    expect((await admin("rules", rule)).json).toMatchObject({ id: 2, exceptionsBy: "admin" });
    const exceptions = [...LAKE.exceptions, { rule: 2, feature: "parcels/1", reason: "x" }];
    expect((await editor("changesets", { ...LAKE, exceptions })).status).toBe(403);
    expect((await editor("changesets/3/undo")).status).toBe(201);
    expect(await dataset.rules()).toMatchObject([{ exceptionsBy: "editor", exceptions: 1 }, { exceptions: 0 }]);
  });
});

describe.skipIf(!hasServer)("a request that waits for a lock", () => {
  const POINT = { op: "insert", layer: "marks", geometry: "POINT(1 1)" };
  /** So large that it is computed in a thread. */
  const large = (properties = {}) => ({ operations: [{ ...POINT, properties }], message: "x".repeat(100_000) });

  async function scene(statement) {
    const { url, store } = await newStore();
    await (await store.dataset("plots")).edit({ operations: [POINT] });
    const users = [];
    for (const name of ["a", "b", "c", "d"]) users.push(bearer(await store.addUser(name, { role: "admin" })));
    const service = await serve(store, { port: 0 });
    const analyst = new pg.Client(url);
    await analyst.connect();
    onTestFinished(() => analyst.end().then(service.close));
    await analyst.query(`BEGIN; ${statement}`);
    return { store, users, analyst, ask: (...request) => call(service.url, ...request) };
  }

  test.each([
    ["a drop", "DELETE", "", undefined],
    ["a small edit", "POST", "/changesets", { operations: [POINT] }],
    ["a large edit", "POST", "/changesets", large()],
  ])("commits nothing once its user has been dropped: %s", async (_name, method, path, body) => {
    const { store, users, analyst, ask } = await scene("SELECT FROM topostore.dataset FOR UPDATE");
    const answer = ask(method, `/datasets/plots${path}`, body, users[0]);
    const waiting = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    await vi.waitFor(async () => expect((await store.sql(waiting)).rows).toHaveLength(1), PATIENT);
    await analyst.query("SELECT pg_sleep(0.1)");
    await store.dropUser("a");
    await analyst.query("COMMIT");
    expect((await answer).status).toBe(401);
    expect((await (await store.dataset("plots")).info()).changeset).toBe(1);
  });

  test("gives up its thread meanwhile, and commits when the lock is free", async () => {
    const { store, users, analyst, ask } = await scene("SELECT FROM topo_plots.layer_marks");
    await store.create("other", { srid: 0 });
    const waiting = users.map((user) => ask("POST", "/datasets/plots/changesets", large({ fresh: 1 }), user));
    const running = async () => (await ask("GET", "/metrics")).text.match(/^topostore_jobs_total (\d+)/m)?.[1];
    await vi.waitFor(async () => expect(await running()).toBe("4"), PATIENT);
    expect((await ask("POST", "/datasets/other/changesets", large(), users[0])).status).toBe(201);
    await analyst.query("COMMIT");
    expect((await Promise.all(waiting)).map(({ status }) => status)).toEqual([201, 201, 201, 201]);
  });
});
