import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Database } from "../../src/db/database.js";
import { MIGRATIONS, migrate, newestVersion } from "../../src/db/schema/migrate.js";
import { open } from "../../src/index.js";
import { range } from "../support/complex.js";
import { findingsOf, geoJsonFile, hasServer, newDatabase, scratchFile, useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { PATIENT, racing } from "../support/racing.js";
import { useService } from "../support/service.js";
import { divideInto } from "../support/sizes.js";

const update = (properties) => ({ operations: [{ op: "update", feature: "things/a", properties }] });

const importInGroups = (store, { name }, options = {}) => {
  const points = range(120).map((i) => ({ geometry: `POINT(${20 + i} ${i % 7})`, properties: { added: i } }));
  divideInto({ groupBytes: 100_000 });
  return store.import(name, geoJsonFile(points), { srid: 0, ...options });
};

describe.skipIf(!hasServer)("on a server", () => {
  const db = useStore();
  const http = useService(db);
  const { kysely, untilWaiting } = racing(db);

  const town = () => newEditor(db, [insert("a", box(0, 0, 5, 5), { properties: { n: 0 } })]);

  /** Someone else's open transaction. */
  async function holding(statement, target = db.target) {
    const client = new pg.Client(target);
    await client.connect();
    onTestFinished(() => client.end());
    await client.query(`BEGIN; ${statement}`);
    return client;
  }

  const now = async () => (await db.rows("SELECT clock_timestamp()::text AS time"))[0].time;

  /** Until someone has been refused an exclusive lock, and watches its holders. */
  const untilWatching = (since) =>
    vi.waitFor(async () => {
      const watchers = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND query_start > $1
        AND query LIKE 'SELECT FROM pg_locks WHERE virtualtransaction%'`;
      expect(await db.rows(watchers, [since])).not.toEqual([]);
    }, PATIENT);

  describe("while an analyst's transaction is open", () => {
    const nothing = async () => undefined;
    const addNetwork = async ({ dataset }) => {
      await dataset.edit({ operations: [insert("r", "LINESTRING(9 0, 9 9)", { layer: "roads" })] });
      await dataset.network("roads");
    };
    const dropKey = ({ schema }) => db.rows(`ALTER TABLE ${schema}.feature ALTER version DROP NOT NULL`);
    const dropView = ({ schema }) => db.rows(`DROP VIEW ${schema}.lineage`);
    const inTransaction = ({ dataset }) =>
      kysely()
        .transaction()
        .execute((transaction) => dataset.edit(update({ brand: 1 }), { transaction }));

    test.each([
      ["a drop", "layer_things", nothing, ({ dataset }) => db.store.drop(dataset.name)],
      ["a new field", "layer_things", nothing, ({ dataset }) => dataset.edit(update({ brand: 1 }))],
      ["an import in groups", "layer_things", nothing, ({ dataset }) => importInGroups(db.store, dataset)],
      ["a promotion", "adjacency", nothing, ({ dataset }) => dataset.promote("L1.2D.2d")],
      ["a network", "network_roads", addNetwork, ({ dataset }) => dataset.network("roads")],
      ["a repair of a view", "adjacency", dropView, ({ dataset }) => dataset.repair({ apply: true })],
      ["a repair of a key", "layer_things", dropKey, ({ dataset }) => dataset.repair({ apply: true })],
    ])("%s waits for %s, and readers and writers go on", async (what, view, prepare, change) => {
      const ed = await town();
      await prepare(ed);
      const analyst = await holding(`SELECT FROM ${ed.schema}.${view}`);
      const since = await now();
      const changed = change(ed);
      await Promise.race([untilWatching(since), changed.then(() => expect.unreachable())]);
      await holding(`SET lock_timeout = 1; SELECT FROM ${ed.schema}.${view}; COMMIT`);
      expect((await ed.dataset.edit(update({ n: 1 }))).updated).toEqual(["things/a"]);
      await analyst.query("COMMIT");
      await changed;
      if (what === "a drop") await expect(ed.dataset.info()).rejects.toMatchObject({ code: "unknown-dataset" });
      else expect(await findingsOf(ed.dataset)).toEqual([]);
    });

    test("a new field in the caller's transaction lets go of the dataset while it waits", async () => {
      const ed = await town();
      const analyst = await holding(`SELECT FROM ${ed.schema}.layer_things`);
      const since = await now();
      const changed = inTransaction(ed);
      await untilWatching(since);
      expect((await ed.dataset.edit(update({ n: 1 }))).changeset).toBe(2);
      await analyst.query("COMMIT");
      expect((await changed).changeset).toBe(3);
      expect(await ed.rows("SELECT n, brand FROM %s.layer_things")).toEqual([{ n: 1, brand: 1 }]);
    });

    test("a wait ends at its limit, and names the process that is in the way", async () => {
      const { dataset, schema } = await town();
      const analyst = await holding(`SELECT FROM ${schema}.layer_things`);
      const limit = { lockTimeout: 0.2 };
      for (const change of [
        () => dataset.edit(update({ brand: 1 }), limit),
        () => importInGroups(db.store, dataset, limit),
      ])
        await expect(change()).rejects.toMatchObject({
          code: "lock-timeout",
          message: expect.stringContaining('layer "things"'),
          hint: expect.stringContaining(`pid ${analyst.processID}`),
        });
      expect((await dataset.info()).changeset).toBe(1);
    });

    test("edits over HTTP that wait for a view hold up no plain edit", async () => {
      const { dataset, schema } = await town();
      const post = (properties) => http.call("POST", `/datasets/${dataset.name}/changesets`, update(properties));
      const analyst = await holding(`SELECT FROM ${schema}.layer_things`);
      const since = await now();
      const widening = range(12).map((i) => post({ brand: i + 1 }));
      await untilWatching(since);
      expect((await post({ n: 1 })).json.changeset).toBe(2);
      await analyst.query("COMMIT");
      expect((await Promise.all(widening)).map(({ status }) => status)).toEqual(Array(12).fill(201));
    });

    test("a migration waits, and readers go on", async () => {
      const [url, directory] = [await newDatabase(), scratchFile("migrations")];
      cpSync(MIGRATIONS, directory, { recursive: true });
      writeFileSync(
        join(directory, `${newestVersion() + 1}_widen.sql`),
        "ALTER TABLE topostore.dataset ADD wider text",
      );
      const [analyst, database] = [await holding("SELECT FROM topostore.dataset", url), new Database(url)];
      onTestFinished(() => database.close());
      const migrated = migrate(database, { directory, afterwards: async () => undefined });
      const watching = "SELECT FROM pg_stat_activity WHERE datname = $1 AND query LIKE 'SELECT FROM pg_locks WHERE v%'";
      await expect.poll(() => db.rows(watching, [new URL(url).pathname.slice(1)]), PATIENT).not.toEqual([]);
      await holding("SELECT FROM topostore.dataset; COMMIT", url);
      await analyst.query("COMMIT");
      expect((await migrated).applied).toEqual(["widen"]);
    });
  });

  test("a drop queues for a vacuum's lock, which is what makes autovacuum give way", async () => {
    const { dataset, schema } = await town();
    const vacuum = await holding(`LOCK ${schema}.edge IN SHARE UPDATE EXCLUSIVE MODE`);
    const dropped = db.store.drop(dataset.name);
    const queued =
      "SELECT FROM pg_locks WHERE NOT granted AND mode = 'ShareUpdateExclusiveLock' AND relation = $1::regclass";
    await expect.poll(() => db.rows(queued, [`${schema}.edge`]), PATIENT).toHaveLength(1);
    await vacuum.query("COMMIT");
    await dropped;
  });

  test.each([
    ["that adds a field", async () => (await town()).dataset, "layer_things", 1],
    ["into an empty dataset", async () => (await newEditor(db)).dataset, "feature", 0],
  ])("an import %s holds up no reader while it writes", async (_what, make, relation, before) => {
    const dataset = await make();
    const schema = `topo_${dataset.name}`;
    // The import is stopped at a table that it writes late.
    await db.rows(`CREATE FUNCTION ${schema}.pause() RETURNS trigger LANGUAGE plpgsql AS $$
        BEGIN PERFORM pg_advisory_xact_lock(7); RETURN NULL; END $$;
      CREATE TRIGGER pause AFTER INSERT ON ${schema}._feature_values EXECUTE FUNCTION ${schema}.pause()`);
    const pause = await holding("SELECT pg_advisory_xact_lock(7)");
    const imported = importInGroups(db.store, dataset);
    await untilWaiting(1);
    const reader = await holding("SET lock_timeout = 1");
    expect((await reader.query(`SELECT FROM ${schema}.${relation}`)).rowCount).toBe(before);
    await reader.query("COMMIT");
    await pause.query("COMMIT");
    await imported;
    expect(await db.rows(`SELECT count(added) FROM ${schema}.layer_things`)).toEqual([{ count: 120 }]);
  });

  test.each([
    ["info", (dataset) => dataset.info()],
    ["an audit", (dataset) => dataset.audit()],
    ["an audit that keeps no run", (dataset) => dataset.audit({ keep: 0 })],
    ["a diagnosis", (dataset) => dataset.repair()],
    ["an export", (dataset) => dataset.export(scratchFile("gone.geojson"))],
    ["a dump", (dataset) => dataset.dump(scratchFile("gone.dump"))],
    ["an edit", (dataset) => dataset.edit(update({ n: 1 }))],
  ])("%s that meets a drop says that the dataset is gone", async (_what, ask) => {
    const { dataset, schema } = await town();
    const { outcome } = await db.database.write(dataset.name, async (session) => {
      await session.run(`DROP SCHEMA ${schema} CASCADE; DELETE FROM topostore.dataset WHERE name = '${dataset.name}'`);
      const asked = ask(dataset).catch((error) => error);
      await untilWaiting(1);
      return { outcome: asked };
    });
    expect(await outcome).toMatchObject({ code: "unknown-dataset" });
  });

  test.each([
    ["writers", ({ dataset }) => `SELECT FROM topostore.dataset WHERE name = '${dataset.name}' FOR UPDATE`],
    ["readers too", ({ schema }) => `LOCK ${schema}.feature`],
  ])("datasets that are locked against %s leave the pool to the others", async (_whom, lock) => {
    const pool = new pg.Pool({ connectionString: db.target, max: 4 });
    onTestFinished(() => pool.end());
    const store = await open(pool);
    const [free, ...locked] = await Promise.all(range(6).map(town));
    const holder = await holding(locked.map(lock).join(";"));
    const datasets = await Promise.all(locked.map(({ dataset }) => store.dataset(dataset.name)));
    const waiting = datasets.flatMap((dataset) => [
      ...range(3).map((i) => dataset.edit(update({ n: i + 1 }))),
      dataset.info(),
    ]);
    await untilWaiting(1);
    const other = await store.dataset(free.dataset.name);
    for (const n of [1, 2, 3]) expect((await other.edit(update({ n }))).changeset).toBe(n + 1);
    await holder.query("COMMIT");
    await Promise.all(waiting);
    for (const dataset of datasets) expect((await dataset.info()).changeset).toBe(4);
  });

  test("slow reads of one dataset take only a part of the pool", async () => {
    const [busy, free] = [await town(), await town()];
    const pause = await holding("SELECT pg_advisory_xact_lock(7)");
    const slow = range(20).map(() =>
      db.database.read(busy.dataset.name, (session) => session.run("SELECT pg_advisory_xact_lock_shared(7)")),
    );
    await untilWaiting(5);
    const count = (session) => session.rows("SELECT count(*) FROM feature");
    expect(await db.database.read(free.dataset.name, count)).toEqual([{ count: 1 }]);
    expect(await db.database.write(busy.dataset.name, count)).toEqual([{ count: 1 }]);
    await pause.query("COMMIT");
    await Promise.all(slow);
  });

  test("a request whose client has gone stops waiting, and changes nothing", async () => {
    const { dataset } = await town();
    const holder = await holding(`SELECT FROM topostore.dataset WHERE name = '${dataset.name}' FOR UPDATE`);
    const client = new AbortController();
    const sent = fetch(`${http.url}/datasets/${dataset.name}/changesets`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(update({ n: 1 })),
      signal: client.signal,
    }).catch(() => undefined);
    await untilWaiting(1);
    client.abort();
    await sent;
    // The wait would end by itself only after 30 seconds.
    const waiters = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    await expect.poll(() => db.rows(waiters), { timeout: 20_000 }).toEqual([]);
    await holder.query("COMMIT");
    expect((await dataset.edit(update({ n: 2 }))).changeset).toBe(2);
  });

  test("/healthz answers while the catalogue is locked", async () => {
    const holder = await holding("LOCK topostore.account");
    expect((await http.get("/healthz")).status).toBe(503);
    await holder.query("COMMIT");
    expect((await http.get("/healthz")).status).toBe(200);
  });
});
