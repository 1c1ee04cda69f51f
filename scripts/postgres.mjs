// Starts a throwaway PostgreSQL with PostGIS from the binaries on this machine, for tests and benchmarks.
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";

/** The directory of initdb and pg_ctl of a PostgreSQL that has PostGIS: PG_BIN, else the newest, else on PATH. */
export function findPostgres() {
  const debian = existsSync("/usr/lib/postgresql") ? readdirSync("/usr/lib/postgresql").sort((a, b) => b - a) : [];
  const candidates = process.env.PG_BIN
    ? [process.env.PG_BIN]
    : [...debian.map((version) => `/usr/lib/postgresql/${version}/bin`), ...process.env.PATH.split(delimiter)];
  return candidates
    .filter((bin) => existsSync(join(bin, "initdb")))
    .map((bin) => dirname(realpathSync(join(bin, "initdb"))))
    .find((bin) => {
      const [share, version] = String(spawnSync(join(bin, "pg_config"), ["--sharedir", "--version"]).stdout).split(
        "\n",
      );
      return Number(/\d+/.exec(version ?? "")?.[0]) >= 15 && existsSync(join(share, "extension", "postgis.control"));
    });
}

/** Where the tests can get a server from, if anywhere. */
export function findServer() {
  if (process.env.TEST_DATABASE_URL) return "TEST_DATABASE_URL";
  if (spawnSync("docker", ["info"], { timeout: 10_000 }).status === 0) return "testcontainers";
  return findPostgres() && "a local PostgreSQL";
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** PostgreSQL refuses to run as root. */
export function unprivileged() {
  if (process.getuid?.() !== 0) return {};
  const id = (flag) => Number(execFileSync("id", [flag, "nobody"]));
  return { uid: id("-u"), gid: id("-g") };
}

/** With the URL of a `primary`, it is a streaming standby of that. `files` go into its data directory, by name. */
export async function startPostgres(bin, settings = {}, primary = undefined, files = {}) {
  const directory = mkdtempSync(join(tmpdir(), "topostore-postgres-"));
  const user = unprivileged();
  if (user.uid) chownSync(directory, user.uid, user.gid);
  const proj = join(bin, "..", "share", "proj");
  const env = { ...process.env, ...(existsSync(proj) && { PROJ_DATA: proj }), PROJ_NETWORK: "OFF" };
  const data = join(directory, "data");
  const tool = (name, ...args) =>
    execFileSync(join(bin, name), ["-D", data, ...args], { ...user, env, cwd: directory, stdio: "pipe" });
  const port = await freePort();
  const options = Object.entries({
    port,
    listen_addresses: "127.0.0.1",
    unix_socket_directories: directory,
    ...settings,
  });
  const start = () =>
    tool(
      "pg_ctl",
      "start",
      "-w",
      "-l",
      join(directory, "log"),
      "-o",
      options.map(([name, value]) => `-c ${name}=${value}`).join(" "),
    );
  const halt = () => tool("pg_ctl", "stop", "-w", "-m", "immediate");
  if (primary) tool("pg_basebackup", "-d", primary, "--write-recovery-conf", "--checkpoint=fast", "--no-sync");
  else tool("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync");
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(data, name), content, { mode: 0o600 });
    if (user.uid) chownSync(join(data, name), user.uid, user.gid);
  }
  start();
  return {
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    sockets: directory,
    start,
    halt,
    stop() {
      if (existsSync(join(data, "postmaster.pid"))) halt();
      rmSync(directory, { recursive: true, force: true });
    },
  };
}
