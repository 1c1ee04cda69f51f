/** The service and the nightly audit over several servers, of which some are down. */
import { readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { startPostgres } from "../../scripts/postgres.mjs";
import { open, serve } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { scratchFile, unique } from "../support/database.js";
import { bearer, call, listen } from "../support/service.js";
import { isFull, sized } from "../support/size.js";
import { killMove } from "./moves.js";
import { bin, changed, PARCELS, relayTo, rowsAt, setValue } from "./support.js";

const SOON = { timeout: 60_000 };

export function serviceTests(all) {
  let [store, service, admin] = [];
  const http = (method, path, body?, user = admin, headers = {}) =>
    call(service.url, method, path, body, { ...bearer(user), ...headers });
  const edit = (name, changeset, user?) => http("POST", `/datasets/${name}/changesets`, changeset, user);

  beforeAll(async () => {
    for (const { name } of await all.store.datasets()) await all.store.drop(name);
    store = await open(all.hub.url);
    admin = await store.addUser("root", { role: "admin" });
    service = await serve(store, { port: 0, rateLimit: 100_000 });
  });
  afterAll(async () => {
    await service?.close();
    await store?.close();
  });

  test("it makes, reads, writes and drops a dataset on a server, and names the server but not its address", async () => {
    const [name, key] = [unique(), { "idempotency-key": "k" }];
    const home = `/datasets/${name}`;
    const importing = (headers) =>
      http("POST", `${home}/import?filename=parcels.geojson&server=east`, readFileSync(PARCELS), admin, headers);
    await http("POST", `${home}/import/cancel`, undefined, admin, { "idempotency-key": "late" });
    expect((await importing({ "idempotency-key": "late" })).json.code).toBe("idempotency-conflict");
    expect((await importing(key)).status).toBe(201);
    expect((await http("POST", `${home}/import/cancel`, undefined, admin, key)).json.imported.features).toBe(9);
    expect((await http("PUT", `${home}/drafts/plan`)).status).toBe(201);
    expect((await http("POST", `${home}/drafts/plan/changesets`, setValue(1, { use: "school" }))).status).toBe(201);
    expect((await http("POST", `${home}/drafts/plan/merge`)).status).toBeLessThan(300);
    const document = (await http("GET", "/api")).json;
    const plain = Object.keys(document.paths).filter(
      (path) => document.paths[path].get && /^\/datasets\/\{name\}[^{]*$/.test(path.replace("{layer}", "")),
    );
    const twin = (await all.parcels("hub")).name;
    const answers = [];
    for (const path of plain) {
      const [remote, local] = await Promise.all(
        [name, twin].map((one) => http("GET", path.replace("{name}", one).replace("{layer}", "parcels"))),
      );
      expect(remote.status, path).toBe(local.status);
      answers.push(remote.text);
    }
    const list = await http("GET", "/datasets");
    expect(list.json.find((entry) => entry.name === name)).toMatchObject({ server: "east", changeset: 2, srid: 32633 });
    expect([plain.length > 15, (await http("GET", home)).json.server]).toEqual([true, "east"]);
    expect([...answers, list.text].join()).not.toMatch(new RegExp(`s3cr|postgres://|:${new URL(all.east.url).port}`));
    expect((await http("PUT", `/datasets/${unique()}`, { srid: 0, server: "west" })).json.server).toBe("west");
    expect([(await http("DELETE", home)).status, (await http("GET", home)).status]).toEqual([204, 404]);
  });

  test("grants by layer and area hold on a server, follow a rename, lapse, and end with the dataset", async () => {
    const dataset = await all.parcels("east");
    const { name } = dataset;
    const user = await store.addUser(unique(), {
      role: "editor",
      dataset: name,
      layers: ["parcels"],
      area: "parcels/5",
    });
    const statusOf = async (feature) =>
      (await edit(name, { operations: [{ op: "update", feature, properties: { use: unique() } }] }, user)).status;
    const grantsOf = async () => (await store.users()).find((one) => one.name === user.name).grants;
    expect([await statusOf("parcels/5"), await statusOf("parcels/1")]).toEqual([201, 403]);
    await dataset.renameLayer("parcels", "lots");
    expect([await statusOf("lots/5"), await grantsOf()]).toMatchObject([201, [{ layers: ["lots"], area: "lots/5" }]]);
    const stream = await listen(`${service.url}/datasets/${name}/events`, bearer(user));
    await statusOf("lots/5");
    await vi.waitFor(() => expect(stream.events).toHaveLength(1), SOON);
    const draft = await dataset.createDraft("plan");
    await draft.edit({
      operations: [{ op: "update", feature: "lots/5", properties: { number: "5" } }],
      author: user.name,
    });
    await store.revokeUser(user.name, { dataset: name });
    await expect(draft.merge()).rejects.toMatchObject({ code: "approval-required" });
    await store.grantUser(user.name, { role: "editor", dataset: name, area: "lots/5" });
    await draft.merge();
    const second = await listen(`${service.url}/datasets/${name}/events`, bearer(user));
    await dataset.edit({ operations: [{ op: "delete", feature: "lots/5" }] });
    expect([await second.ended, (await http("GET", `/datasets/${name}`, undefined, user)).status]).toEqual([
      "ended",
      403,
    ]);
    expect(await grantsOf()).toMatchObject([{ lapsed: true }]);
    // As a move leaves it that is killed just before its very end.
    await all.rows("INSERT INTO topostore._move VALUES ($1, NULL, 'east', 'settled', 'killed')", [name]);
    await store.drop(name);
    expect(await grantsOf()).toEqual([]);
    await expect(store.abortMove(name)).rejects.toMatchObject({ code: "unknown-dataset" });
  });

  test("a revocation on the hub stops an edit that waits on a server", async () => {
    const { name } = await all.parcels("west");
    const user = await store.addUser(unique(), { role: "editor", dataset: name });
    const holding = rowsAt(
      all.west.url,
      `UPDATE topo_${name}.layer_parcels SET use = 'held' WHERE key = '9'; SELECT pg_sleep(60)`,
    ).catch(() => undefined);
    const backends = (condition) => rowsAt(all.west.url, `SELECT pid FROM pg_stat_activity WHERE ${condition}`);
    await vi.waitFor(async () => expect(await backends("wait_event = 'PgSleep'")).toHaveLength(1), SOON);
    const editing = edit(name, setValue(1, { use: "late" }), user);
    await vi.waitFor(
      async () =>
        expect(await backends("wait_event_type = 'Lock' AND query_start < now() - interval '0.2 s'")).toHaveLength(1),
      SOON,
    );
    await store.revokeUser(user.name, { dataset: name });
    await backends("CASE wait_event WHEN 'PgSleep' THEN pg_cancel_backend(pid) END");
    await holding;
    expect([(await editing).status, (await (await store.dataset(name)).info()).changeset]).toEqual([403, 1]);
  });

  test("it answers 503 to a write during a move, and its tiles, search and events are right afterwards", async () => {
    const dataset = await all.parcels("west");
    const home = `/datasets/${dataset.name}`;
    const found = async () => (await http("GET", `${home}/search?q=zoo`)).text.includes("parcels");
    const tile = async () => (await http("GET", `${home}/tiles/0/0/0`)).status;
    const [stream, before] = [
      await listen(`${service.url}${home}/events`, bearer(admin)),
      [await found(), await tile()],
    ];
    let refused = null;
    await all.store.move(dataset.name, "east", {
      onStep: async () => (refused ??= await edit(dataset.name, setValue(1, { use: "zoo" }))),
    });
    expect([refused.status, refused.headers["retry-after"], refused.json.code]).toEqual([503, "1", "dataset-moving"]);
    expect([await stream.ended, (await edit(dataset.name, setValue(1, { use: "zoo" }))).status]).toEqual([
      "ended",
      201,
    ]);
    const resumed = await listen(`${service.url}${home}/events`, { ...bearer(admin), "last-event-id": "1" });
    await vi.waitFor(() => expect(resumed.events.map(({ id }) => id)).toEqual([2]), SOON);
    expect([before, [await found(), await tile()]]).toEqual([
      [false, 200],
      [true, 200],
    ]);
  });

  test("a server that hangs or refuses takes only its own datasets", async () => {
    const relay = await relayTo(await all.west.newDatabase());
    await all.store.addServer("north", `${relay.url}?connect_timeout=2`);
    const [lost, kept] = [(await all.parcels("north")).name, (await all.parcels("east")).name];
    const user = await store.addUser(unique(), { role: "editor", dataset: lost, area: "parcels/5" });
    await store.grantUser(user.name, { role: "editor", dataset: kept });
    expect((await http("GET", `/datasets/${lost}`)).status).toBe(200);
    for (const fail of [relay.hang, relay.close]) {
      fail();
      const stuck = Array.from({ length: 12 }, () => edit(lost, setValue(5, { use: "x" }), user));
      expect([
        (await http("GET", "/healthz")).status,
        (await edit(kept, setValue(1, { use: unique() }), user)).status,
      ]).toEqual([200, 201]);
      const entries = (await http("GET", "/datasets", undefined, user)).json;
      expect(Object.fromEntries(entries.map(({ name, unavailable }) => [name, unavailable]))).toEqual({
        [lost]: true,
        [kept]: undefined,
      });
      for (const { status, text } of await Promise.all(stuck))
        expect([status, text.includes("127.0.0.1")]).toEqual([503, false]);
    }
    const report = [scratchFile("audit.xml"), scratchFile("audit.html"), scratchFile("{dataset}.geojson")];
    const { ok, results, findings } = await all.store.audit({ report, near: 0 });
    expect([ok, results.filter((result) => !result.ok).length, results.length > 3]).toEqual([false, 1, true]);
    expect(findings.filter(({ dataset }) => dataset === lost)).toMatchObject([{ code: "database-unavailable" }]);
    const info = await cli(["--db", all.hub.url, "info"]);
    expect([info.status, info.stdout.includes(kept), info.stderr.includes(lost)]).toEqual([1, true, true]);
    await store.revokeUser(user.name, { dataset: lost });
    await expect(all.store.dropServer("north")).rejects.toMatchObject({ code: "server-in-use" });
    await all.store.dropServer("north", { force: true });
    expect((await http("GET", `/datasets/${lost}`)).status).toBe(404);
  });

  test.each(sized(["switched"], ["copied", "switched"]))(
    "a move whose target is gone for good once it is %s can be given up",
    async (step) => {
      const relay = await relayTo(await all.east.newDatabase());
      await all.store.addServer("north", relay.url);
      const dataset = await all.parcels("west");
      await killMove(all.hub.url, dataset.name, "north", step);
      relay.close();
      await expect(all.store.dropServer("north", { force: true })).rejects.toMatchObject({ code: "server-in-use" });
      expect(await all.store.abortMove(dataset.name)).toMatchObject({ to: "west", warnings: [{ code: "copy-left" }] });
      await dataset.edit(setValue(1, { use: "again" }));
      expect(await all.rows(`SELECT use FROM topo_${dataset.name}.layer_parcels WHERE key = '1'`)).toEqual([
        { use: "again" },
      ]);
      await all.store.dropServer("north");
    },
  );

  test.runIf(isFull)("it merges a draft on a server when its day has come", async () => {
    const dataset = await all.parcels("east");
    const draft = await dataset.createDraft("due", { effective: "2020-02-02" });
    await draft.edit({ ...setValue(1, { use: "due" }), author: "north" });
    await draft.submit();
    await draft.approve({ author: "south" });
    const earlier = `regexp_replace(review::text, '"time": "\\d{4}', '"time": "2016', 'g')::jsonb`;
    await rowsAt(
      all.east.url,
      `SET topostore.writing = topo_${dataset.name}; UPDATE topo_${dataset.name}.draft SET review = ${earlier}`,
    );
    const second = await serve(store, { port: 0 });
    await vi
      .waitFor(async () => expect((await draft.info()).status).toBe("merged"), SOON)
      .finally(() => second.close());
  });

  test("the schedule audits the datasets of all servers", async () => {
    const names = new Set((await all.store.datasets()).map(({ name }) => name));
    const own = await open(all.hub.url);
    for await (const { dataset, result, error } of own.scheduleAudits("0 2 * * *", { near: 0 })) {
      expect([error, result?.ok]).toEqual([undefined, true]);
      if (names.delete(dataset) && names.size === 0) break;
    }
    await own.close();
  });

  test("a server's replica takes reads, and stands in once it is promoted, also for the foreign tables", async () => {
    const { name } = await all.parcels("west");
    const standby = await startPostgres(bin, { fsync: "off" }, all.west.admin);
    const own = await open(all.hub.url);
    try {
      const replica = changed(all.west.url, { port: new URL(standby.url).port });
      expect((await own.addServer("west", all.west.url, { replicas: [replica] })).replicas).toHaveLength(1);
      const dataset = await own.dataset(name);
      await dataset.edit(setValue(1, { use: "before" }));
      await vi.waitFor(async () => {
        expect((await dataset.info()).changeset).toBe(2);
        expect(
          await rowsAt(
            replica,
            "SELECT FROM pg_stat_activity WHERE application_name = 'topostore' AND query = 'COMMIT'",
          ),
        ).not.toEqual([]);
      }, SOON);
      all.west.halt();
      await rowsAt(replica, "SELECT pg_promote()");
      expect((await dataset.edit(setValue(1, { use: "after" }))).changeset).toBe(3);
      expect((await edit(name, setValue(2, { use: "after" }))).status).toBe(201);
      expect(
        await rowsAt(all.hub.url, `SELECT count(*)::int FROM topo_${name}.layer_parcels WHERE use = 'after'`),
      ).toEqual([{ count: 2 }]);
    } finally {
      await own.close();
      standby.stop();
    }
  });
}
