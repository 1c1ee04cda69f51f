// Starts a throwaway PgBouncer in transaction mode, for tests.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { freePort, unprivileged } from "./postgres.mjs";

export const findPgBouncer = () =>
  [...process.env.PATH.split(delimiter), "/usr/sbin"].map((folder) => join(folder, "pgbouncer")).find(existsSync);

/** `databases` are URLs, by the names that they get. */
export async function startPgBouncer(databases) {
  const directory = mkdtempSync(join(tmpdir(), "topostore-pgbouncer-"));
  chmodSync(directory, 0o755);
  const port = await freePort();
  const entries = Object.entries(databases).map(([name, given]) => {
    const url = new URL(given);
    return `${name} = host=${url.hostname} port=${url.port} dbname=${url.pathname.slice(1)} user=${url.username}`;
  });
  const settings = {
    listen_addr: "127.0.0.1",
    listen_port: port,
    unix_socket_dir: "",
    auth_type: "any",
    pool_mode: "transaction",
    default_pool_size: 4,
    // Each transaction gets another connection than the last, so that state in a session would show.
    server_round_robin: 1,
    // A server that is down must be an error soon, and not a wait.
    query_wait_timeout: 2,
    client_login_timeout: 2,
    server_login_retry: 1,
  };
  const lines = Object.entries(settings).map(([name, value]) => `${name} = ${value}`);
  const path = join(directory, "pgbouncer.ini");
  writeFileSync(path, ["[databases]", ...entries, "[pgbouncer]", ...lines, ""].join("\n"));
  const child = spawn(findPgBouncer(), [path], { ...unprivileged(), stdio: ["ignore", "ignore", "pipe"] });
  const log = [];
  await new Promise((resolve, reject) => {
    createInterface(child.stderr).on("line", (line) => log.push(line) && line.includes("process up") && resolve());
    child.on("exit", () => reject(new Error(log.join("\n"))));
  });
  return {
    urlOf: (name) => `postgres://postgres@127.0.0.1:${port}/${name}`,
    async stop() {
      child.kill("SIGKILL");
      await once(child, "exit");
      rmSync(directory, { recursive: true, force: true });
    },
  };
}
