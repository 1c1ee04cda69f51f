// Runs commands and times them.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpus } from "node:os";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const CLI = fileURLToPath(new URL("../dist/cli/main.js", import.meta.url));
const REPORT_MEMORY = `--import=${new URL("report.mjs", import.meta.url)}`;

export const isInstalled = (program) => spawnSync(program, ["--version"]).status === 0;

/** Of all cores, and so of a local server too. */
const busySeconds = () =>
  cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys + times.irq, 0) / 1000;

/** Returns the wall time and the machine's busy time in seconds, and for Node programs the peak memory in MB and the main thread's seconds. */
export function timeCommand(program, args, more = { NODE_OPTIONS: REPORT_MEMORY }) {
  const [start, busyBefore] = [performance.now(), busySeconds()];
  // Extra certificates would triple the start of any Node process.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...more };
  const { status, stdout, stderr } = spawnSync(program, args, { encoding: "utf8", env, maxBuffer: 2 ** 28 });
  if (status !== 0) throw new Error(`${program} ${args.join(" ")} failed:\n${stdout}${stderr}`);
  const [seconds, busy] = [(performance.now() - start) / 1000, busySeconds() - busyBefore];
  const peak = [...stderr.matchAll(/^peak (\d+) (\d*)/gm)].at(-1);
  return { seconds, busy, megabytes: peak ? peak[1] / 1024 : undefined, serial: peak?.[2] / 1e9 || undefined, stdout };
}

export const topostore = (url, ...args) => timeCommand(process.execPath, [CLI, "--db", url, "--json", ...args]);

/** The service as a process of its own, on a free port of loopback. */
export async function spawnService(url) {
  const args = [CLI, "--db", url, "--json", "serve", "--port", "0", "--rate-limit", "100000"];
  const child = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "ignore"] });
  const ended = once(child, "exit");
  const root = JSON.parse((await once(createInterface(child.stdout), "line"))[0]).url;
  function stop() {
    child.kill();
    return ended;
  }
  return { root, stop };
}

export function gdalSource(url) {
  const { hostname, port, username, password, pathname } = new URL(url);
  const settings = { host: hostname, port, user: username, password, dbname: pathname.slice(1) };
  return `PG:${Object.entries(settings)
    .flatMap(([name, value]) => (value ? `${name}='${decodeURIComponent(value)}'` : []))
    .join(" ")}`;
}

/** ogr2ogr into a table with a spatial index. */
export const plainLoad = (url, path, table) =>
  timeCommand("ogr2ogr", ["-f", "PostgreSQL", gdalSource(url), path, "-nln", table, "-overwrite"]);

export const plainExport = (url, table, path, flags) =>
  timeCommand("ogr2ogr", [...flags, path, gdalSource(url), table]);

export async function timeAsync(work) {
  const start = performance.now();
  await work();
  return { seconds: (performance.now() - start) / 1000 };
}

/** Keeps timings by name. Each starts after a checkpoint, so that none pays for the writes of the one before. */
export function recorder(pool) {
  const runs = new Map();
  async function record(name, work) {
    await pool.query("CHECKPOINT").catch(() => undefined);
    runs.set(name, [...(runs.get(name) ?? []), await work()]);
    console.error(`${name}: ${runs.get(name).at(-1).seconds.toFixed(2)} s`);
  }
  return { runs, record };
}

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function printTable(title, rows) {
  const widths = rows[0].map((_, i) => Math.max(...rows.map((row) => String(row[i]).length)));
  const line = (row) =>
    row.map((cell, i) => (i === 0 ? cell.padEnd(widths[i]) : String(cell).padStart(widths[i]))).join("  ");
  console.log(`\n${title}\n${rows.map(line).join("\n")}`);
}

/** A row of a table of targets. */
export function target(what, value, bound, limit, unit = "×") {
  const isMet = bound === "at most" ? value <= limit : value >= limit;
  const result = Number.isNaN(value)
    ? ["not measured", ""]
    : [`${value.toFixed(value < 100 ? 2 : 0)}${unit}`, isMet ? "met" : "MISSED"];
  return [what, `${bound} ${limit}${unit}`, ...result];
}
