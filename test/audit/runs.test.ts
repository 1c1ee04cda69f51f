import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import pg from "pg";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { findPostgres, startPostgres } from "../../scripts/postgres.mjs";
import { open } from "../../src/index.js";
import { cli, spawnCli } from "../support/cli.js";
import { range } from "../support/complex.js";
import { hasServer, projectPath, scratchFile, useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { gdal, hasGdal } from "../support/outside.js";
import { PATIENT } from "../support/racing.js";
import { isFull } from "../support/size.js";

const db = useStore();

/** Three squares far apart. `spoil` damages one by its key. */
async function squares(keys = ["a", "b", "c"]) {
  const made = await newEditor(
    db,
    keys.map((key, i) => insert(key, box(100 * i, 0, 100 * i + 10, 10))),
  );
  const spoil = (key) =>
    made.rows(
      `SET LOCAL session_replication_role = replica; UPDATE %s.feature SET geom = NULL WHERE key = ${pg.escapeLiteral(key)}`,
    );
  return { ...made, spoil };
}

const brief = ({ findings, gone }) => [
  ...findings.map(({ subjects, status }) => `${subjects[0]} ${status}`),
  ...gone.map(({ subjects }) => `${subjects[0]} gone`),
];

test("each run says what is new, what remains and what is gone, and old runs are pruned", async () => {
  const { dataset, spoil, rows } = await squares();
  await spoil("a");
  expect(brief(await dataset.audit())).toEqual(["things/a new"]);
  await spoil("c");
  expect(brief(await dataset.audit({ bbox: [150, -50, 250, 50] }))).toEqual(["things/c new"]);
  expect(brief(await dataset.audit())).toEqual(["things/a remaining", "things/c remaining"]);
  await dataset.repair({ apply: true });
  expect(brief(await dataset.audit({ keep: 2 }))).toEqual(["things/a gone", "things/c gone"]);
  expect(await dataset.audits()).toMatchObject([
    { run: 4, status: "sound", gone: 2 },
    { run: 3, status: "damaged", errors: 2, remaining: 2 },
  ]);
  expect(await rows("SELECT run, ST_X(geom) AS x FROM %s.audit_finding WHERE status = 'gone' ORDER BY 2")).toEqual([
    { run: 4, x: 0 },
    { run: 4, x: 200 },
  ]);
});

test("an audit of what changed looks only there, unless it cannot know where that is", async () => {
  const { dataset, spoil, edit } = await squares();
  expect((await dataset.audit({ changed: true })).checked.features).toBe(3);
  expect((await dataset.audit({ changed: true })).checked.features).toBe(0);
  await edit({ op: "update", feature: "things/a", geometry: box(0, 0, 12, 12) });
  await spoil("a");
  await spoil("b");
  expect(brief(await dataset.audit({ changed: true }))).toEqual(["things/a new"]);
  expect(brief(await dataset.audit({ changed: true }))).toEqual(["things/a remaining", "things/b new"]);
});

test.each([
  ["sliver", [box(0, 0, 10, 10), "POLYGON((10 0, 20 0, 20 10, 10 10, 10.03 5, 10 0))"], 0.05, [10.03, 5]],
  ["near-miss", ["LINESTRING(0 0, 10 0)", "LINESTRING(5 5, 5 0.004)"], 0.005, [5, 0.004]],
  ["near-miss", ["LINESTRING(0 0, 10 0)", "LINESTRING(5 5, 5 -0.07)"], 0.1, [5, -0.07]],
  ["near-miss", [box(0, 0, 10, 10), "POLYGON((20 0, 20 10, 10.015 5, 20 0))"], 0.02, [10.015, 5]],
])(
  "it warns of a %s in %j, and the tolerance that it suggests closes that",
  async (code, shapes, tolerance, location) => {
    expect(await (await db.importFeatures(shapes)).dataset.audit()).toMatchObject({
      ok: true,
      tolerance,
      findings: [{ code, severity: "warning", tolerance, location }],
    });
    expect((await (await db.importFeatures(shapes, { tolerance })).dataset.audit()).findings).toEqual([]);
  },
);

test("reports hold the findings, with users' text as text", async () => {
  const key = '<script>alert("]]>&")</script>';
  const { dataset, spoil } = await squares([key]);
  await spoil(key);
  const paths = Object.fromEntries(
    ["json", "geojson", "xml", "html"].map((kind) => [kind, scratchFile(`report.${kind}`)]),
  );
  const { status, json: printed } = await cli([
    "--db",
    db.target,
    "--json",
    "audit",
    dataset.name,
    ...Object.values(paths).flatMap((path) => ["--report", path]),
  ]);
  const read = (kind) => readFileSync(paths[kind], "utf8");
  expect([status, JSON.parse(read("json"))]).toEqual([1, printed]);
  expect(JSON.parse(read("geojson")).features).toMatchObject([
    { geometry: { coordinates: [0, 0] }, properties: { subjects: `things/${key}`, status: "new" } },
  ]);
  if (hasGdal) expect(gdal("ogrinfo", "-al", paths.geojson)).toContain("feature-geometry-differs");
  const lint = spawnSync("xmllint", ["--xpath", "string(//testsuite[@failures=1]//failure/@message)", paths.xml], {
    encoding: "utf8",
  });
  expect(lint.error ? read("xml") : lint.stdout).toContain(lint.error ? "&#60;script&#62;" : key);
  expect(read("html")).toMatch(/&#60;script&#62;.*<circle/s);
  expect(read("html")).not.toMatch(/<script|https?:|src=/);
  expect((await cli(["--db", db.target, "audit", dataset.name, "--report", "report.pdf"])).status).toBe(2);
});

async function webhook(status = 204) {
  const calls = [];
  const server = createServer(async (request, response) =>
    response.writeHead(status).end(void calls.push(await json(request))),
  ).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close());
  return { calls, url: `http://127.0.0.1:${server.address().port}/secret` };
}

test("the webhook is called for errors only, and its own failure is a warning", async () => {
  const { dataset, spoil } = await squares();
  const [hook, broken, warnings] = [await webhook(), await webhook(500), []];
  await dataset.audit({ webhook: hook.url });
  await spoil("a");
  await dataset.audit({ webhook: hook.url });
  expect(hook.calls).toMatchObject([{ dataset: dataset.name, run: 2, status: "damaged", errors: 1 }]);
  await dataset.audit({ webhook: broken.url, onWarning: (warning) => warnings.push(warning) });
  expect([warnings, broken.calls.length]).toMatchObject([
    [{ code: "webhook-failed", message: expect.not.stringContaining("secret") }],
    3,
  ]);
});

test("the webhook hears of an audit that cannot even begin", async () => {
  const hook = await webhook();
  const { status } = await cli(["--db", db.target, "audit", "absent", "--webhook", hook.url]);
  expect([status, hook.calls]).toMatchObject([2, [{ dataset: "absent", status: "failed" }]]);
});

test("an audit of an area finds a face whose damage shows outside it, and says what it has skipped", async () => {
  const { dataset, rows } = await squares();
  await rows(
    "SET LOCAL session_replication_role = replica; UPDATE %s.face SET geom = ST_MakeEnvelope(0, 0, 10, 11) WHERE ST_XMin(geom) = 0",
  );
  const report = scratchFile("area.xml");
  const audit = (bbox) => cli(["--db", db.target, "audit", dataset.name, "--bbox", bbox, "--report", report]);
  expect(await audit("8,8,12,12")).toMatchObject({ status: 1 });
  expect(readFileSync(report, "utf8")).toContain('name="history-differs"><skipped/>');
  expect(await audit("5000,5000,5001,5001")).toMatchObject({ stdout: expect.stringContaining("Nothing lies there") });
});

test("an audit still reports when the table of its findings is gone", async () => {
  const { dataset, rows } = await squares();
  await rows("DROP TABLE %s.audit_finding CASCADE");
  expect(await dataset.audit()).toMatchObject({ ok: false, run: null });
});

describe("a schedule", () => {
  async function follow(schedule, options, count) {
    const outcomes = [];
    for await (const outcome of db.store.scheduleAudits(schedule, options)) if (outcomes.push(outcome) === count) break;
    return outcomes;
  }

  test("makes up the run that was missed, once", async () => {
    const { dataset } = await squares();
    expect(await follow("0 2 1 1 *", { dataset: dataset.name }, 1)).toMatchObject([{ run: 1, result: { ok: true } }]);
    expect(await follow("0 2 1 1 *", { dataset: dataset.name, signal: AbortSignal.timeout(500) })).toEqual([]);
    const due = new Date((await dataset.audits())[0].due);
    expect([due.getMonth(), due.getDate(), due.getHours()]).toEqual([0, 1, 2]);
    for (const bad of ["every night", "0 2 30 2 *"])
      await expect(follow(bad, {})).rejects.toMatchObject({ code: "invalid-argument" });
  });

  test("gives each run to one of several instances", async () => {
    const { dataset } = await squares();
    const signal = AbortSignal.timeout(3500);
    const outcomes = (
      await Promise.all(range(3).map(() => follow("* * * * * *", { dataset: dataset.name, signal })))
    ).flat();
    const runs = await dataset.audits();
    expect(outcomes.map(({ run }) => run).sort()).toEqual(runs.map(({ run }) => run).sort());
    expect(new Set(runs.map(({ due }) => due)).size).toBe(runs.length);
    expect(runs.length).toBeGreaterThan(1);
  });

  test.skipIf(!hasServer)("shows a run that crashed as failed, and the next instance reports it", async () => {
    const { dataset, schema } = await squares();
    const blocker = new pg.Client(db.target);
    await blocker.connect();
    await blocker.query(`BEGIN; LOCK ${schema}.edge`);
    const { child, done } = spawnCli(["--db", db.target, "audit", dataset.name, "--schedule", "0 2 1 1 *"]);
    const age = async () => Date.now() - Date.parse((await dataset.audits())[0]?.started);
    await vi.waitFor(async () => expect(await age()).toBeGreaterThan(2500), PATIENT);
    expect(await dataset.audits()).toMatchObject([{ status: "running" }]);
    child.kill("SIGKILL");
    await Promise.all([done, blocker.end()]);
    await vi.waitFor(
      async () =>
        expect(await dataset.audits()).toMatchObject([
          { status: "failed", failure: expect.stringContaining("ended before") },
        ]),
      PATIENT,
    );
    const hook = await webhook();
    expect(await follow("0 2 1 1 *", { dataset: dataset.name, webhook: hook.url }, 1)).toMatchObject([
      { run: 1, error: { code: "audit-crashed" } },
    ]);
    expect(hook.calls).toMatchObject([{ status: "failed", run: 1 }]);
  });
});

test.skipIf(!isFull || !hasServer)(
  "audits on several connections beside eight writers find nothing, and hold nobody up",
  async () => {
    const { dataset, schema } = await db.importFeatures(
      range(64).map((i) => box(10 * (i % 8), 10 * (i >> 3), 10 * (i % 8) + 10, 10 * (i >> 3) + 10)),
    );
    let isWriting = true;
    const write = async (w) => {
      const store = await open(db.target);
      const own = await store.dataset(dataset.name);
      for (let i = 0; i < 25; i++)
        await own.edit({
          operations: [insert(`${w}-${i}`, `LINESTRING(${10 * w} ${3 * i}, ${10 * w + 13} ${3 * i + 5 - w})`)],
        });
      await store.close();
    };
    const writers = Promise.all(range(8).map(write)).finally(() => (isWriting = false));
    const seen = new Set();
    while (isWriting) {
      const { findings, changeset } = await db.auditInTiles(dataset, 30_000, { jobs: 3, keep: 5 });
      expect(findings).toEqual([]);
      seen.add(changeset);
    }
    await writers;
    expect(seen.size).toBeGreaterThan(2);
    // An audit that is stuck half way is in no writer's way either.
    const blocker = new pg.Client(db.target);
    await blocker.connect();
    await blocker.query(`BEGIN; LOCK ${schema}._border`);
    const stuck = dataset.audit({ near: 0 });
    await vi.waitFor(
      async () =>
        expect(
          (
            await blocker.query("SELECT FROM pg_locks WHERE NOT granted AND relation = $1::regclass", [
              `${schema}._border`,
            ])
          ).rowCount,
        ).toBe(1),
      PATIENT,
    );
    await dataset.edit({ operations: [insert("far", "POINT(999 999)")] }, { lockTimeout: 2 });
    await blocker.end();
    expect(await stuck).toMatchObject({ ok: true, changeset: 201 });
  },
);

test.skipIf(!findPostgres())("an audit runs on a streaming standby, and can keep its run in the primary", async () => {
  const primary = await startPostgres(findPostgres(), { fsync: "off" });
  onTestFinished(() => primary.stop());
  const standby = await startPostgres(findPostgres(), { fsync: "off" }, primary.url);
  const store = await open(primary.url, { replicas: [standby.url] });
  onTestFinished(() => standby.stop());
  await store.import("city", projectPath("seeds/parcels.geojson"));
  await store.sql(
    "SET LOCAL session_replication_role = replica; UPDATE topo_city.feature SET geom = NULL WHERE key = '5'",
  );
  const expected = { ok: false, findings: [{ subjects: ["parcels/5"] }] };
  await vi.waitFor(
    async () =>
      expect((await cli(["--db", standby.url, "--json", "audit", "city"])).json).toMatchObject({
        ...expected,
        run: null,
      }),
    PATIENT,
  );
  const dataset = await store.dataset("city");
  expect(await dataset.audit()).toMatchObject({ ...expected, run: 1 });
  await store.close();
});
