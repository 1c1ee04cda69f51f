import { once } from "node:events";
import { request } from "node:http";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { databaseOf } from "../../src/api/store.js";
import { defaultLimits } from "../../src/http/jobs/limits.js";
import { Threads } from "../../src/http/jobs/threads.js";
import { Turns } from "../../src/http/jobs/turns.js";
import { open, serve } from "../../src/index.js";
import { countsOf, findingsOf, geoJsonFile, hasServer, toFeature, unique, useStore } from "../support/database.js";
import { call, spawnService, useService } from "../support/service.js";
import { isFull } from "../support/size.js";

const PATIENT = { timeout: 30_000 };

/** `n` lines across `n` others. */
const fishnet = (n) => ({
  op: "insert",
  layer: "net",
  geometry: `MULTILINESTRING(${Array.from({ length: n }, (_, i) => `(0 ${i}, ${n} ${i}), (${i + 0.5} -1, ${i + 0.5} ${n})`)})`,
});
const square = (x, y, size = 1) =>
  `POLYGON((${x} ${y}, ${x + size} ${y}, ${x + size} ${y + size}, ${x} ${y + size}, ${x} ${y}))`;
const squares = (n) => Array.from({ length: n * n }, (_, i) => square(i % n, Math.floor(i / n)));
const claimant = (name = "a", gone = new AbortController().signal) => ({ name, gone });

async function jobCount(url, metric) {
  const { text } = await call(url, "GET", "/metrics");
  return Number(
    text
      .split("\n")
      .find((line) => line.startsWith(metric))
      ?.split(" ")[1],
  );
}

const KINDS = hasServer ? ["server", "pool", "embedded"] : ["embedded"];

describe.each(KINDS)("on %s", (kind) => {
  const db = useStore({ embedded: kind === "embedded" });
  let [pool, store, service] = [];
  beforeAll(async () => {
    pool = kind === "pool" ? new pg.Pool({ connectionString: db.target, max: 3 }) : undefined;
    store = await open(pool ?? db.target);
    service = await serve(store, { port: 0, rateLimit: 100_000 });
  });
  afterAll(async () => {
    await service.close();
    await store.close();
    await pool?.end();
  });

  /** The answer, and whether a thread has made it. */
  async function ask(method, path, body?, headers?) {
    const before = await jobCount(service.url, "topostore_jobs_total");
    const answer = await call(service.url, method, `/datasets/${path}`, body, headers);
    return { ...answer, threads: (await jobCount(service.url, "topostore_jobs_total")) - before };
  }

  test("a small edit takes no thread, and a short request with much work is done once, in a thread", async () => {
    const dataset = await db.store.create(unique(), { srid: 0, curveTolerance: 0.0001 });
    const edit = (operation) => ask("POST", `${dataset.name}/changesets`, { operations: [operation] });
    expect(await edit({ op: "insert", layer: "p", geometry: square(-9, -9) })).toMatchObject({
      status: 201,
      threads: 0,
    });
    expect(await edit(fishnet(35))).toMatchObject({ status: 201, threads: 1, json: { changeset: 2 } });
    expect((await countsOf(dataset)).faces).toBe(1 + 34 * 34);
    expect(await ask("POST", `${dataset.name}/changesets/2/undo`)).toMatchObject({ status: 201, threads: 1 });
    const arc = { op: "insert", layer: "arcs", geometry: "CIRCULARSTRING(0 100, 9000 9100, 18000 100)" };
    expect(await edit(arc)).toMatchObject({ status: 201, threads: 1, json: { changeset: 4 } });
    expect(await findingsOf(dataset)).toEqual([]);
  });

  test("files, pages, tiles, routes and saves go through threads", async () => {
    const name = unique();
    const features = squares(20).map((geometry) => toFeature({ geometry, properties: { text: "x".repeat(1000) } }));
    const file = { type: "FeatureCollection", features };
    expect(await ask("POST", `${name}/import?srid=0&layer=p`, file)).toMatchObject({ status: 201, threads: 1 });
    expect((await ask("GET", `${name}/export`)).json.features).toHaveLength(400);
    const items = `${name}/collections/p/items`;
    expect(await ask("GET", `${items}?limit=5`)).toMatchObject({ threads: 0, json: { numberReturned: 5 } });
    expect(await ask("GET", `${items}?limit=9999`)).toMatchObject({ threads: 1, json: { numberReturned: 400 } });
    expect(await ask("GET", `${name}/tiles/0/0/0`)).toMatchObject({ status: 200, threads: 1 });
    const route = await ask("GET", `${name}/route?layer=p&from=0.5,0.5&to=3.5,0.5`);
    expect([route.threads, route.json.properties.length]).toEqual([1, 3]);
    const refused = await ask("GET", `${name}/reach?layer=none&from=0,0&within=1`);
    expect(refused).toMatchObject({ status: 404, json: { code: "unknown-layer" } });
    const feature = `{"geometry":null,"properties":{"n":9007199254740993,"text":"${"x".repeat(60_000)}"}}`;
    expect(await ask("POST", items, feature)).toMatchObject({ status: 201, threads: 1, json: { id: "401" } });
    expect((await ask("GET", `${items}/401`)).text).toContain('"n":9007199254740993');
  });

  test("a reply too large for the main thread is cut off there, and read whole in a thread", async () => {
    const text = "x".repeat(5_000_000);
    const { name } = await db.importFeatures([{ geometry: "POINT(0 0)", properties: { text } }]);
    const { threads, json } = await ask("GET", `${name}/collections/things/items/1`);
    expect([threads, json.properties.text.length]).toEqual([1, text.length]);
    const patched = await ask("PATCH", `${name}/collections/things/items/1`, { properties: { text: "short" } });
    expect(patched).toMatchObject({ status: 204, threads: 1, headers: { "topostore-changeset": "2" } });
  });

  test.each([
    ["memory", { megabytes: 1 }, "needs more than the service's 1 MB"],
    ["time", { seconds: { edit: 0.5 } }, "takes more than 0.5 seconds"],
  ])("an edit past the limit on %s is refused, and writes nothing", async (_name, limits, message) => {
    const dataset = await db.store.create(unique(), { srid: 0 });
    const threads = new Threads(databaseOf(store), { ...defaultLimits(), ...limits });
    onTestFinished(() => threads.close());
    const input = { body: Buffer.from(JSON.stringify({ operations: [fishnet(200)] })), sender: {}, options: {} };
    await expect(threads.run({ kind: "edit", dataset: dataset.name, input }, claimant())).rejects.toMatchObject({
      code: "limit-exceeded",
      message: expect.stringContaining(message),
    });
    expect((await dataset.edit({ operations: [fishnet(1)] })).changeset).toBe(1);
  });

  describe.runIf(kind !== "embedded")("an import that waits for its dataset", () => {
    const waiters = async () =>
      (await db.rows("SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'"))
        .length;

    async function held() {
      const { name, dataset } = await db.importFeatures([square(0, 0)]);
      const holder = new pg.Client(db.target);
      await holder.connect();
      onTestFinished(() => holder.end());
      await holder.query(`BEGIN; SELECT FROM topostore.dataset WHERE name = '${name}' FOR UPDATE`);
      return { name, dataset, letGo: () => holder.query("ROLLBACK") };
    }

    test("ends its statement when its client hangs up", async () => {
      const { name, dataset, letGo } = await held();
      const sent = request(`${service.url}/datasets/${name}/import?layer=more`, { method: "POST" });
      sent.end(JSON.stringify(toFeature(square(5, 5))));
      await expect.poll(waiters, PATIENT).toBe(1);
      await once(sent.destroy(), "error");
      await expect.poll(waiters, { timeout: 15_000 }).toBe(0);
      await expect.poll(() => jobCount(service.url, 'topostore_jobs{state="running"}'), PATIENT).toBe(0);
      await letGo();
      expect(await dataset.log()).toHaveLength(1);
    });

    test("does not commit if it gets there just after its client has gone", async () => {
      const { name, dataset, letGo } = await held();
      const [threads, gone] = [new Threads(databaseOf(store)), new AbortController()];
      onTestFinished(() => threads.close());
      const input = { paths: [geoJsonFile([square(5, 5)])], options: {} };
      const job = threads.run({ kind: "import", dataset: name, input }, claimant("a", gone.signal));
      await expect.poll(waiters, PATIENT).toBe(1);
      gone.abort();
      await Promise.all([letGo(), expect(job).rejects.toThrow("the client has gone")]);
      expect((await dataset.edit({ operations: [fishnet(1)] })).changeset).toBe(2);
    });
  });
});

describe("sharing threads", () => {
  /** Names in capitals are of bulk jobs. Each job runs until it is ended. */
  function queue(names, waitSeconds = 1000) {
    const turns = new Turns({ threads: 4, bulkThreads: 2, waitSeconds });
    const [begun, ends] = [[], []];
    const results = names.map((name, i) =>
      turns.take(claimant(name.toLowerCase()), name !== name.toLowerCase(), () => {
        begun.push(name);
        return new Promise((resolve) => Object.assign(ends, { [i]: resolve }));
      }),
    );
    return { begun, results, end: (i) => ends[i]() };
  }
  const settle = () => new Promise(setImmediate);

  test.each([
    ["one user leaves the last thread to another", "aaaaab", "aaab"],
    ["two users leave it to a third", "ababbc", "abac"],
    ["bulk jobs leave room for others", "ABCa", "ABa"],
  ])("%s", async (_name, asked, running) => {
    const { begun } = queue([...asked]);
    await settle();
    expect(begun.join("")).toBe(running);
  });

  test("a thread that comes free goes to the user with the fewest", async () => {
    const { begun, end } = queue([..."aaabac"]);
    await settle();
    end(0);
    await settle();
    expect(begun.join("")).toBe("aaabc");
  });

  test("a job that gets no thread in time is refused", async () => {
    await expect(queue([..."aaaa"], 0.01).results[3]).rejects.toMatchObject({ code: "rate-exceeded" });
  });
});

describe("stated limits", () => {
  const db = useStore();
  const http = useService(db);

  test.each([
    ["crossings", "POST", "changesets", { operations: [fishnet(450)] }, "cross each other more than"],
    ["settings", "POST", "rules", { rule: "x".repeat(270_000) }, "more than 256 kB"],
  ])("too many %s are refused", async (_name, method, path, body, message) => {
    const { name } = await db.store.create(unique(), { srid: 0 });
    const { status, json } = await http.call(method, `/datasets/${name}/${path}`, body);
    expect([status, json.message]).toEqual([413, expect.stringContaining(message)]);
  });

  test("a thread requires no ES module, since Node aborts the process if it is stopped just then", async () => {
    const { name } = await db.store.create(unique(), { srid: 0 });
    vi.stubEnv("NODE_OPTIONS", "--trace-require-module=all");
    const { url, child, done } = await spawnService(db.target).finally(() => vi.unstubAllEnvs());
    onTestFinished(() => void child.kill());
    await call(url, "POST", `/datasets/${name}/changesets`, { operations: [fishnet(35)] });
    expect(await jobCount(url, "topostore_jobs_total")).toBe(1);
    child.kill();
    expect((await done).stderr).not.toContain("jobs/worker.js");
  });

  test.skipIf(!isFull)(
    "a service with a small heap outlives a body that needs one large allocation after another",
    async () => {
      const { name } = await db.store.create(unique(), { srid: 0 });
      vi.stubEnv("NODE_OPTIONS", "--max-old-space-size=64");
      const { url, child } = await spawnService(db.target).finally(() => vi.unstubAllEnvs());
      onTestFinished(() => void child.kill());
      const body = `{"operations":[${"[1],".repeat(4_000_000)}[]]}`;
      const { json } = await call(url, "POST", `/datasets/${name}/changesets`, body);
      expect(json).toMatchObject({ status: 413, message: expect.stringContaining("MB of memory") });
      const small = await call(url, "POST", `/datasets/${name}/changesets`, { operations: [fishnet(30)] });
      expect(small.status).toBe(201);
    },
  );
});
