import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import pg from "pg";
import { expect, onTestFinished, test, vi } from "vitest";
import { open } from "../../src/index.js";
import { projectPath, scratchFile } from "../support/database.js";
import { hostOf, stopHost } from "../support/host.js";

/** Lays out what the recorder has kept. A file whose name was synced, but never its bytes, is empty. */
function recover(disk, id, path) {
  mkdirSync(path, { recursive: true });
  for (const entry of existsSync(join(disk, id)) ? JSON.parse(readFileSync(join(disk, id), "utf8")) : []) {
    if (entry.isDirectory) recover(disk, entry.id, join(path, entry.name));
    else if (existsSync(join(disk, entry.id))) copyFileSync(join(disk, entry.id), join(path, entry.name));
    else writeFileSync(join(path, entry.name), "");
  }
}

test("all that a new embedded database has acknowledged was synced before, and survives a power cut", async () => {
  const [root, disk, recovered] = ["before", "disk", "after"].map((name) => dirname(scratchFile(name)));
  const [before, after] = [root, recovered].map((folder) => join(folder, "nested", "database"));
  mkdirSync(before, { recursive: true });
  const recorder = projectPath("test/support/disk-recorder.cjs");
  const host = spawn(process.execPath, ["--require", recorder, projectPath("dist/db/embedded/host.js"), before], {
    env: { ...process.env, RECORDED_ROOT: root, RECORDED_DISK: disk },
    stdio: "inherit",
  });
  onTestFinished(() => void host.kill("SIGKILL"));
  const sockets = await vi.waitFor(async () => dirname((await hostOf(before)).address), { timeout: 30_000 });
  const client = new pg.Client({ host: sockets, port: 5432, user: "postgres" }).on("error", () => undefined);
  await client.connect();
  // After the checkpoint, the first rows are only in the table's file, and the last one only in the log.
  await client.query("CREATE TABLE t AS SELECT n::text FROM generate_series(1, 1000) n");
  await client.query("CHECKPOINT");
  await client.query("INSERT INTO t VALUES ('last words') RETURNING n");
  await client.query("INSERT INTO t VALUES ('after the cut')");
  host.kill("SIGKILL");
  await once(host, "exit");
  rmSync(sockets, { recursive: true });

  recover(disk, "root", recovered);
  writeFileSync(join(after, "pgdata", "postmaster.pid"), "");
  onTestFinished(() => stopHost(after));
  const store = await open(after);
  const { rows } = await store.sql("SELECT count(*), max(n) FROM t").finally(() => store.close());
  expect(rows).toEqual([{ count: 1001, max: "last words" }]);
});
