import { cpSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { afterAll, expect, test, vi } from "vitest";
import { open } from "../../src/index.js";
import { cli, spawnCli } from "../support/cli.js";
import { scratchFile } from "../support/database.js";
import { hostOf, stopHost } from "../support/host.js";

// Longer than a socket's path may be. The tests build on each other, as making a database takes a while.
const DIRECTORY = scratchFile(`${"long ".repeat(25)}name`);
const COPY = scratchFile("copy");
const GEOS_ERROR =
  "SELECT ST_Union('POLYGON((0 0, 4 4, 4 0, 0 4, 0 0))'::geometry, 'POLYGON((0 0, 8 4, 4 0, 0 12, 0 0))'::geometry)";
const sql = async (text, directory = DIRECTORY) => (await cli(["--db", directory, "--json", "sql", text])).json;

async function connect() {
  const client = new pg.Client({ host: dirname((await hostOf(DIRECTORY)).address), port: 5432, user: "postgres" });
  await client.connect();
  return client.on("error", () => undefined);
}

afterAll(() => Promise.all([stopHost(DIRECTORY), stopHost(COPY)]));

test("commands that start at once, after a creation was cut short, share one database and lose no write", async () => {
  mkdirSync(join(DIRECTORY, "pgdata"), { recursive: true });
  for (const name of ["pgdata/PG_VERSION", "pgdata.unfinished"]) writeFileSync(join(DIRECTORY, name), "");
  const insert = "CREATE TABLE IF NOT EXISTS t (n int); INSERT INTO t SELECT generate_series(1, 250)";
  const results = await Promise.all([1, 2, 3, 4].map(() => spawnCli(["--db", DIRECTORY, "sql", insert]).done));
  expect(results.map(({ status }) => status)).toEqual([0, 0, 0, 0]);
  expect(await sql("SELECT count(*) FROM t")).toEqual([{ count: 1000 }]);
});

test("the next command finds the host running, and none of the last one's settings", async () => {
  const host = await hostOf(DIRECTORY);
  await sql("SET search_path = nowhere");
  expect(await sql("SELECT count(*) FROM t")).toEqual([{ count: 1000 }]);
  expect(await hostOf(DIRECTORY)).toEqual(host);
});

test("a client waits for another's transaction, which is rolled back if its client goes", async () => {
  const client = await connect();
  await client.query("BEGIN; DELETE FROM t");
  const waiting = sql("SELECT count(*) FROM t");
  await sleep(300);
  client.connection.stream.destroy();
  expect(await waiting).toEqual([{ count: 1000 }]);
});

test("after a GEOS error the transaction cannot commit", async () => {
  const client = await connect();
  await client.query("BEGIN; DELETE FROM t");
  await expect(client.query(GEOS_ERROR)).rejects.toThrow("TopologyException");
  await expect(client.query("DELETE FROM t")).rejects.toThrow("aborted");
  expect((await client.query("COMMIT")).command).toBe("ROLLBACK");
  await client.end();
  expect(await sql("SELECT count(*) FROM t")).toEqual([{ count: 1000 }]);
});

test("an endless query does not outlive its client", async () => {
  const client = await connect();
  client.query("DO $$ BEGIN LOOP END LOOP; END $$").catch(() => undefined);
  await sleep(300);
  client.connection.stream.destroy();
  expect(await sql("SELECT 1 AS one")).toEqual([{ one: 1 }]);
});

test("commits survive kill -9 of the host, and an open store carries on", async () => {
  const store = await open(DIRECTORY);
  await store.sql("INSERT INTO t VALUES (0)");
  const { address } = await hostOf(DIRECTORY);
  await stopHost(DIRECTORY, "SIGKILL");

  await sleep(100);
  expect((await store.sql("SELECT count(*) FROM t")).rows).toEqual([{ count: 1001 }]);
  rmSync(dirname(address), { recursive: true });
  await store.close();
});

test("a copy of the directory is a database of its own, whose host exits when idle", async () => {
  cpSync(DIRECTORY, COPY, { recursive: true });
  expect((await spawnCli(["--db", COPY, "sql", "DELETE FROM t"], { TOPOSTORE_IDLE_SECONDS: "0" }).done).status).toBe(0);
  expect(await sql("SELECT count(*) FROM t")).toEqual([{ count: 1001 }]);
  await vi.waitFor(async () => expect(await hostOf(COPY)).toBeUndefined(), { timeout: 60_000, interval: 500 });
});

test("a host whose directory is deleted exits, and writes nothing more", async () => {
  const { address } = await hostOf(DIRECTORY);
  rmSync(DIRECTORY, { recursive: true });
  await vi.waitFor(() => expect(existsSync(address)).toBe(false), { timeout: 30_000 });
  expect(existsSync(DIRECTORY)).toBe(false);
});
