import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { findPgBouncer, startPgBouncer } from "../../scripts/pgbouncer.mjs";
import { findPostgres, startPostgres } from "../../scripts/postgres.mjs";
import { TRUST_MS } from "../../src/db/cluster.js";
import { open } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { briefAudit } from "../support/damage.js";
import { exportFeatures, findingsOf, projectPath, scratchFile } from "../support/database.js";
import { box, insert } from "../support/editing.js";
import { call, listen, spawnService } from "../support/service.js";

const bin = findPostgres();
const PARCELS = projectPath("seeds/parcels.geojson");

async function ask({ url }, query) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query(query).finally(() => client.end())).rows;
}

async function startPair() {
  const settings = { fsync: "off", hot_standby_feedback: "on" };
  const primary = await startPostgres(bin, settings);
  onTestFinished(() => primary.stop());
  const standby = await startPostgres(bin, settings, primary.url);
  onTestFinished(() => standby.stop());
  return { primary, standby };
}

describe.skipIf(!bin)("a primary and a standby", () => {
  test("an audit on the standby alone finds altered values and views, and nothing else", async () => {
    const { primary, standby } = await startPair();
    const store = await open(primary.url);
    onTestFinished(() => store.close());
    await store.import("city", PARCELS);
    await ask(
      primary,
      `SET session_replication_role = replica; UPDATE topo_city.feature SET properties = '{}' WHERE key = '5';
       ALTER VIEW topo_city.layer_parcels RENAME geom TO shape`,
    );
    await ask(primary, "BEGIN; DROP VIEW topo_city.layer_parcels; ROLLBACK");
    const renamed =
      "SELECT FROM pg_attribute WHERE attname = 'shape' AND attrelid = to_regclass('topo_city.layer_parcels')";
    await expect.poll(() => ask(standby, renamed), { timeout: 30_000 }).toHaveLength(1);
    const reader = await open(standby.url);
    onTestFinished(() => reader.close());
    expect(await briefAudit(await reader.dataset("city"))).toEqual([
      "properties-altered parcels/5",
      "schema-altered view:layer_parcels",
    ]);
  });

  test("reads go to the replica, and never miss a write", async () => {
    const { primary, standby } = await startPair();
    const store = await open(primary.url, { replicas: [standby.url] });
    onTestFinished(() => store.close());
    await store.import("city", PARCELS);
    const city = await store.dataset("city");
    for (let i = 0; i < 20; i++) {
      const { changeset } = await city.edit({
        operations: [{ op: "update", feature: "parcels/1", properties: { use: `use ${i}` } }],
      });
      expect((await city.info()).changeset).toBe(changeset);
    }

    // A connection counts its scans of a table, and hands that in as it ends.
    const scans = async (server) => {
      await ask(
        server,
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE application_name = 'topostore'",
      );
      return (
        await ask(
          server,
          "SELECT (seq_scan + idx_scan)::integer AS n FROM pg_stat_user_tables WHERE relname = 'feature'",
        )
      )[0].n;
    };
    const before = await scans(primary);
    await city.info();
    expect(await city.neighbors("parcels/5")).toHaveLength(4);
    expect(await exportFeatures(city)).toHaveLength(9);
    await city.dump(scratchFile("city.dump"));
    expect(await city.audit()).toMatchObject({ ok: true, run: 1 });
    const counted = await scans(primary);
    expect(await scans(standby)).toBeGreaterThan(10);
    expect(counted - before).toBeLessThan(3);

    await ask(standby, "SELECT pg_wal_replay_pause()");
    await city.edit({ operations: [{ op: "delete", feature: "parcels/2" }] });
    const { json } = await cli([
      "--db",
      primary.url,
      "--replica",
      standby.url,
      "--json",
      "neighbors",
      "city",
      "parcels/5",
    ]);
    expect(json).toHaveLength(3);
    standby.halt();
    expect(await city.neighbors("parcels/5")).toHaveLength(3);
  });

  test("after a failover nobody writes to the old primary, though it is up", async () => {
    const { primary, standby } = await startPair();
    const openBoth = async () => {
      const store = await open(primary.url, { replicas: [standby.url] });
      onTestFinished(() => store.close());
      return store;
    };
    const running = await openBoth();
    await running.sql("CREATE TABLE note (writer text)");
    const notesOn = async (server) => (await ask(server, "SELECT writer FROM note")).map(({ writer }) => writer);
    await expect.poll(() => notesOn(standby), { timeout: 30_000 }).toEqual([]);
    await ask(standby, "SELECT pg_promote()");

    await (await openBoth()).sql("INSERT INTO note VALUES ('started')");
    // No connection of this process has failed, so only its routine check can tell it.
    await sleep(TRUST_MS);
    await running.sql("INSERT INTO note VALUES ('running')");
    expect(await notesOn(standby)).toEqual(["started", "running"]);

    // A process that has seen the new timeline remembers it, and a standby on it tells one that starts.
    const follower = await startPostgres(bin, { fsync: "off" }, standby.url);
    onTestFinished(() => follower.stop());
    standby.halt();
    const refusal = { code: "database-unavailable" };
    await expect(running.sql("INSERT INTO note VALUES ('lost')")).rejects.toMatchObject(refusal);
    await expect(open(primary.url, { replicas: [standby.url, follower.url] })).rejects.toMatchObject({
      ...refusal,
      message: expect.stringMatching(/old primary: it is on timeline 1, and a failover has begun timeline 2/),
    });
    standby.start();
    await running.sql("INSERT INTO note VALUES ('back')");
    expect([await notesOn(primary), await notesOn(standby)]).toEqual([[], ["started", "running", "back"]]);
  });

  test.skipIf(!findPgBouncer())("behind PgBouncer, a promotion in mid-run loses no acknowledged edit", async () => {
    const { primary, standby } = await startPair();
    await ask(primary, "ALTER SYSTEM SET synchronous_standby_names = '*'");
    await ask(primary, "SELECT pg_reload_conf()");
    await expect
      .poll(() => ask(primary, "SELECT sync_state FROM pg_stat_replication"))
      .toEqual([{ sync_state: "sync" }]);
    const pooler = await startPgBouncer({ one: primary.url, other: standby.url });
    onTestFinished(() => pooler.stop());
    const [db, replica] = [pooler.urlOf("one"), pooler.urlOf("other")];

    // Migrations, COPY, temporary tables and shared snapshots all go through the pool.
    const run = async (...args) =>
      expect(await cli(["--db", db, "--replica", replica, ...args])).toMatchObject({ status: 0 });
    const dump = scratchFile("town.dump");
    await run("import", "old", PARCELS, "--profile", "L2.2D.2d");
    await run("promote", "old", "--profile", "L5.2D.2d");
    await run("dump", "old", "-o", dump);
    await run("restore", "town", dump);
    await run("export", "town", "-o", scratchFile("town.gpkg"));
    await run("audit", "town", "--jobs", "2");

    const service = await spawnService(db, "--replica", replica);
    onTestFinished(() => service.child.kill("SIGKILL"));
    const [over, deaf] = [new AbortController(), new AbortController()];
    const stream = await listen(`${service.url}/datasets/town/events`, {}, deaf.signal);
    const acknowledged = new Map();
    async function insist(method, path, body?) {
      for (; ; await sleep(50)) {
        const answer = await call(service.url, method, `/datasets/town/${path}`, body);
        if (answer.status === 503) continue;
        expect(answer.status, answer.text).toBeLessThan(300);
        return answer.json;
      }
    }
    const clients = Promise.all(
      [0, 1, 2, 3, 4, 5].map(async (i) => {
        for (let n = 0; !over.signal.aborted; n++) {
          const [message, key] = [randomUUID(), `${i}_${n}`];
          const operations = [insert(key, box(n, i, n + 1, i + 1))];
          const { changeset } = await insist("POST", "changesets", { message, idempotencyKey: message, operations });
          acknowledged.set(changeset, message);
          expect((await insist("GET", `collections/things/items/${key}`)).id).toBe(key);
          await insist("GET", "tiles/0/0/0");
        }
      }),
    );
    const progress = async () => {
      const before = acknowledged.size;
      await Promise.race([
        clients,
        expect.poll(() => acknowledged.size, { timeout: 60_000 }).toBeGreaterThan(before + 40),
      ]);
    };
    await progress();
    primary.halt();
    await ask(standby, "SELECT pg_promote()");
    await progress();
    over.abort();
    await clients;

    const store = await open(db, { replicas: [replica] });
    onTestFinished(() => store.close());
    const town = await store.dataset("town");
    const log = (await town.log())
      .slice(0, -2)
      .reverse()
      .map(({ changeset, message }) => [changeset, message]);
    expect([...acknowledged].sort(([a], [b]) => a - b)).toEqual(log);
    await expect.poll(() => stream.events.map(({ id, message }) => [id, message]), { timeout: 20_000 }).toEqual(log);
    deaf.abort();
    expect(await findingsOf(town)).toEqual([]);
  });
});
