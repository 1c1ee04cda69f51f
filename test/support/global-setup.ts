/** Picks the database for the tests, says which it is, and cleans up afterwards. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import pg from "pg";
import { findPostgres, findServer, startPostgres } from "../../scripts/postgres.mjs";
import { open } from "../../src/index.js";
import { stopHost } from "./host.js";

/** Autovacuum would go round the hundreds of databases that the tests leave behind. */
const SETTINGS = { fsync: "off", full_page_writes: "off", jit: "off", autovacuum: "off", shared_buffers: "512MB" };

async function chooseServer() {
  const how = findServer();
  if (how === "TEST_DATABASE_URL") return { how, url: process.env.TEST_DATABASE_URL, stop() {} };
  if (how === "testcontainers") {
    const { PostgreSqlContainer } = await import("@testcontainers/postgresql");
    const container = await new PostgreSqlContainer("postgis/postgis:18-3.6").start();
    return { how, url: container.getConnectionUri(), stop: () => container.stop() };
  }
  return how && { how, ...(await startPostgres(findPostgres(), SETTINGS)) };
}

export default async function setup(project) {
  const scratch = mkdtempSync(join(tmpdir(), "topostore-test-"));
  const prefix = `topostore_test_${process.pid}`;
  const server = await chooseServer();
  if (!server && process.env.TEST_REQUIRE_SERVER) throw new Error("There is no PostgreSQL with PostGIS to test on.");
  const admin = server && new pg.Pool({ connectionString: server.url });
  if (server) {
    // Each test file clones this one.
    await admin.query(`CREATE DATABASE ${prefix} TEMPLATE template0`);
    const template = await open(Object.assign(new URL(server.url), { pathname: prefix }).href);
    await template.sql("ANALYZE").finally(() => template.close());
    console.log(
      `Testing on ${server.how}, version ${(await admin.query("SHOW server_version")).rows[0].server_version}.`,
    );
  } else console.log("Testing on PGlite. Tests that need a server are skipped.");
  project.provide("databases", { server: server?.url, prefix, scratch });

  return async () => {
    await stopHost(join(scratch, "embedded"));
    rmSync(scratch, { recursive: true, force: true });
    if (!server) return;
    const { rows } = await admin.query("SELECT datname FROM pg_database WHERE datname ~ $1", [`^${prefix}(_|$)`]);
    for (const { datname } of rows) await admin.query(`DROP DATABASE ${datname} WITH (FORCE)`);
    await admin.end();
    await server.stop();
  };
}
