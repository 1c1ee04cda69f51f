// Runs the tests. The embedded database does one thing at a time, so without a server it runs the core of them, and names the rest.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { findServer } from "./postgres.mjs";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

/** By folder, the files that need no database, and a few that take the product through one. */
const CORE = {
  ".": "imports tutorial",
  db: "migrate types",
  edit: "features",
  formats: "csv geojson shapefile text topojson wkt zip",
  gml: "agencies annexes check",
  http: "body features",
  kernel: "arrange crowds guarantees tiles validity",
  profiles: "check model",
  release: "surface",
  space: "queries",
  store: "import sql",
  values: "definitions",
};

function coreFiles() {
  const core = Object.entries(CORE).flatMap(([folder, names]) => names.split(" ").map((name) => `${folder}/${name}`));
  const files = core.map((name) => `test/${name.replace("./", "")}.test.ts`);
  const all = readdirSync("test", { recursive: true }).map((path) => `test/${path.replaceAll("\\", "/")}`);
  const skipped = all.filter((path) => path.endsWith(".test.ts") && !files.includes(path)).sort();
  const names = skipped.map((path) => path.slice("test/".length, -".test.ts".length));
  process.on("exit", () => {
    console.log(`There is no PostgreSQL server, so these ${names.length} files were skipped: ${names.join(", ")}.`);
    console.log("To run them, install PostgreSQL with PostGIS, start Docker, or set TEST_DATABASE_URL.");
  });
  return files;
}

const given = process.argv.slice(2);
const namesFiles = given.some((word) => !word.startsWith("-"));
const isWhole = namesFiles || process.env.FULL || process.env.TEST_REQUIRE_SERVER || findServer();
const words = ["node_modules/vitest/vitest.mjs", "run", ...(isWhole ? [] : coreFiles()), ...given];
// Extra certificates would triple the start of each of the many processes.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
process.exitCode = spawnSync(process.execPath, words, { stdio: "inherit", env }).status ?? 1;
