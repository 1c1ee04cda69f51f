import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { describe, expect, test } from "vitest";
import { findPostgres, startPostgres } from "../../scripts/postgres.mjs";
import { open } from "../../src/index.js";
import { findingsOf, geoJsonFile, hasServer, useStore } from "../support/database.js";
import { call, listen, spawnService, useService } from "../support/service.js";

describe("one instance", () => {
  const db = useStore();
  const http = useService(db);
  const change = (use) => ({ operations: [{ op: "update", feature: "parcels/1", properties: { use } }] });

  test("an event stream resumes by its number, and can say where each change is", async () => {
    const { home, dataset } = await http.parcels();
    for (const use of ["a", "b"]) await dataset.edit(change(use));
    const stop = new AbortController();
    const streams = await Promise.all(
      [
        ["", {}],
        ["?after=0&boxes", {}],
        ["?after=0", { "last-event-id": "2" }],
      ].map(([query, headers]) => listen(`${http.url}${home}/events${query}`, headers, stop.signal)),
    );
    await dataset.edit(change("c"));
    await expect
      .poll(() => streams.map(({ events }) => events.map(({ id }) => id)))
      .toEqual([[4], [1, 2, 3, 4], [3, 4]]);
    expect(streams[1].events.slice(0, 2).map(({ boxes }) => boxes)).toEqual([
      null,
      [[500_000, 5_000_000, 500_030, 5_000_020]],
    ]);
    expect((await http.get("/metrics")).text).toMatch(/^topostore_event_listeners 3$/m);
    stop.abort();
    await expect.poll(async () => (await http.get("/metrics")).text).toMatch(/^topostore_event_listeners 0$/m);
    expect((await http.get(`${home}/events?after=5`)).status).toBe(404);
  });

  test.skipIf(!hasServer)(
    "writers that wait hold nobody else up, and on SIGTERM they are answered before it ends",
    async () => {
      const { home, name } = await http.parcels();
      const { url, child, done } = await spawnService(db.target);
      const holder = new pg.Client(db.target);
      const notices = [];
      await holder.on("notification", ({ channel }) => notices.push(channel)).connect();
      await holder.query("LISTEN qgis");
      await holder.query(`BEGIN; SELECT FROM topostore.dataset WHERE name = '${name}' FOR UPDATE`);
      const { ended } = await listen(`${url}${home}/events`);
      const edits = Array.from({ length: 15 }, (_, i) => call(url, "POST", `${home}/changesets`, change(`use ${i}`)));
      await expect
        .poll(
          async () =>
            (
              await db.rows(
                "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'",
              )
            ).length,
          { timeout: 20_000 },
        )
        .toBe(3);
      const unused = connect(Number(new URL(url).port), "127.0.0.1");
      await once(unused, "connect");
      expect((await call(url, "GET", "/healthz")).json).toEqual({ status: "ok" });
      child.kill("SIGTERM");
      // Were it kept to the deadline, the writers would be cut off with it.
      await once(unused, "close");
      expect(await ended).toBe("ended");
      await holder.query("COMMIT");
      expect((await Promise.all(edits)).map(({ status }) => status)).toEqual(Array(15).fill(201));
      expect((await done).status).toBe(0);
      await expect.poll(() => notices).toEqual(Array(15).fill("qgis"));
      await holder.end();
    },
  );
});

const bin = hasServer && findPostgres();
/** SOAK=60 runs it for a minute. */
const SECONDS = Number(process.env.SOAK ?? 12);

test.skipIf(!bin)(
  "fifty clients on two instances lose nothing when one is killed and the database restarts",
  async () => {
    const server = await startPostgres(bin);
    const store = await open(server.url);
    const services = [];
    try {
      const square = (i, x = 10 * (i % 10), y = 10 * Math.floor(i / 10)) =>
        `POLYGON((${x} ${y}, ${x + 10} ${y}, ${x + 10} ${y + 10}, ${x} ${y + 10}, ${x} ${y}))`;
      await store.import("town", geoJsonFile(Array.from({ length: 50 }, (_, i) => square(i))), { srid: 0 });
      const town = await store.dataset("town");
      for (const rule of ["no-overlaps", "no-gaps"]) await town.addRule({ rule, layers: ["things"] });
      services.push(...(await Promise.all([spawnService(server.url), spawnService(server.url)])));
      const [over, deaf] = [new AbortController(), new AbortController()];
      const acknowledged = new Map();

      /** Tries one instance after the other until one gives an answer. */
      async function insist(i, method, path, body) {
        for (let turn = i; ; turn++, await sleep(50)) {
          const answer = await call(services[turn % 2].url, method, `/datasets/town/${path}`, body).catch(
            () => undefined,
          );
          if (!answer || answer.status === 503) continue;
          expect(answer.status, answer.text).toBeLessThan(300);
          return answer;
        }
      }
      async function client(i) {
        const [feature, x, y] = [`things/${i + 1}`, 10 * (i % 10), 10 * Math.floor(i / 10)];
        const edit = async (operation) => {
          const message = randomUUID();
          const { json } = await insist(i, "POST", "changesets", {
            message,
            idempotencyKey: message,
            operations: [operation],
          });
          acknowledged.set(json.changeset, message);
          return json;
        };
        for (let n = 0; !over.signal.aborted; n++) {
          const at = x + 1 + (n % 4);
          const { created } = await edit({ op: "split", feature, line: `LINESTRING(${at} ${y}, ${at} ${y + 10})` });
          const { versions } = await edit({ op: "merge", features: [feature, created[0]] });
          expect((await insist(i + 1, "GET", `collections/things/items/${i + 1}`)).json.version).toBe(
            versions[feature],
          );
          await insist(i, "GET", `tiles/22/${2 ** 21}/${2 ** 21 - 1}`);
        }
      }
      const heard = [[], [], [], []];
      const listeners = heard.map(async (streams, i) => {
        for (let turn = i; !deaf.signal.aborted; turn++, await sleep(50)) {
          const headers = { "last-event-id": String(streams.flat().at(-1)?.id ?? 1) };
          const stream = await listen(`${services[turn % 2].url}/datasets/town/events`, headers, deaf.signal).catch(
            () => undefined,
          );
          streams.push(stream?.events ?? []);
          await stream?.ended;
        }
      });
      const clients = Promise.all(Array.from({ length: 50 }, (_, i) => client(i)));
      const phase = async () => {
        const before = acknowledged.size;
        await Promise.race([clients, sleep((1000 * SECONDS) / 3)]);
        await expect.poll(() => acknowledged.size, { timeout: 60_000 }).toBeGreaterThan(before);
      };
      await phase();
      services[0].child.kill("SIGKILL");
      await phase();
      server.halt();
      expect((await call(services[1].url, "GET", "/healthz")).status).toBe(503);
      server.start();
      await phase();
      over.abort();
      await clients;

      const log = (await town.log())
        .slice(0, -1)
        .reverse()
        .map(({ changeset, message }) => [changeset, message]);
      expect([...acknowledged].sort(([a], [b]) => a - b)).toEqual(log);
      for (const streams of heard)
        await expect
          .poll(() => streams.flat().map(({ id, message }) => [id, message]), { timeout: 20_000 })
          .toEqual(log);
      deaf.abort();
      await Promise.all(listeners);
      expect([await findingsOf(town), (await town.info()).faces]).toEqual([[], 50]);
      if (process.env.SOAK) console.log(`${log.length} edits`);
    } finally {
      for (const { child } of services) child.kill("SIGKILL");
      await store.close();
      server.stop();
    }
  },
);
