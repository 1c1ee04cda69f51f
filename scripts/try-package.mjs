// Installs the package outside the checkout, and uses it there. Usage: try-package.mjs [tarball|git] [--tutorial]
// It runs on this Node, and on the PostgreSQL that PG_BIN picks. "git" takes the last commit.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { parseArgs, promisify } from "node:util";
import { chromium } from "playwright-core";
import { findChromium } from "./chromium.mjs";
import { findPostgres, startPostgres } from "./postgres.mjs";

const CHECKOUT = fileURLToPath(new URL("..", import.meta.url));
const { positionals, values: flags } = parseArgs({
  allowPositionals: true,
  options: { tutorial: { type: "boolean" } },
});
const [source = "tarball"] = positionals;
const [postgres, browserPath] = [findPostgres(), findChromium()];
assert.match(source, /^(tarball|git)$/);
assert.ok(postgres && browserPath, "This needs PostgreSQL with PostGIS, and Chromium. .ci/run installs them.");

const home = mkdtempSync(join(tmpdir(), "topostore-package-"));
const bin = join(home, "node_modules/.bin/topostore");
const path = dirname(process.execPath) + delimiter + process.env.PATH;
const options = { cwd: home, env: { ...process.env, PATH: path, TOPOSTORE_IDLE_SECONDS: "3" } };

const run = (program, ...args) =>
  promisify(execFile)(program, args, options).then(
    ({ stdout }) => stdout,
    (error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`)),
  );

async function step(title, work) {
  const began = Date.now();
  await work();
  console.log(`ok  ${title} (${Math.round((Date.now() - began) / 1000)} s)`);
}

async function install() {
  writeFileSync(join(home, "package.json"), '{ "type": "module" }');
  cpSync(join(CHECKOUT, "test/release/consumer"), home, { recursive: true });
  const packed = async () => `./${(await run("npm", "pack", "--silent", CHECKOUT)).trim()}`;
  const spec = source === "git" ? `git+${pathToFileURL(CHECKOUT)}` : await packed();
  await run("npm", "install", "--prefer-offline", "--no-audit", "--no-fund", spec);
}

async function useCommands(target) {
  const json = async (...args) => JSON.parse(await run(bin, "--db", target, "--json", ...args));
  assert.deepEqual((await json("migrate")).applied[0], "catalogue");
  assert.equal((await json("import", "town", "node_modules/topostore/seeds/parcels.geojson")).features, 9);
}

/** Only a large dataset is audited by several threads. */
async function auditInThreads(target) {
  const ring = Array.from({ length: 100_000 }, (_, i) => `${i} ${i % 2}`).join();
  writeFileSync(
    join(home, "lines.wkt"),
    [0, 1, 2].map((n) => `LINESTRING(${ring.replaceAll(" ", ` ${n + 1}`)})`).join("\n"),
  );
  await run(bin, "--db", target, "import", "large", "lines.wkt", "--srid", "0");
  assert.match(await run(bin, "--db", target, "audit", "large", "--jobs", "2"), /large is sound/);
}

async function useEditor(target) {
  const service = spawn(bin, ["--db", target, "--json", "serve", "--port", "0"], {
    ...options,
    stdio: ["ignore", "pipe", "ignore"],
  });
  const exited = once(service, "exit");
  const browser = await chromium.launch({ executablePath: browserPath, args: ["--disable-gpu"] });
  try {
    const [line] = await Promise.race([once(service.stdout, "data"), exited]);
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
    await page.goto(`${JSON.parse(line).url}/?dataset=town#500045,5000030,0.2`);
    await page.getByText("Live", { exact: true }).waitFor();
    await page.mouse.click(640, 400);
    await page.getByRole("heading", { name: "parcels/5" }).waitFor();
  } finally {
    service.kill();
    await Promise.all([browser.close(), exited]);
  }
}

/** The tutorial's own test types its commands, here with the real npx and on an empty database. */
function followTutorial(server) {
  cpSync(join(home, "node_modules/topostore/seeds"), join(home, "seeds"), { recursive: true });
  const test = [join(CHECKOUT, "node_modules/vitest/vitest.mjs"), "run", "--root", CHECKOUT, "test/tutorial.test.ts"];
  // npx would put its warnings about the machine's settings among the quoted lines.
  const settings = [`TEST_DATABASE_URL=${server}`, `TEST_INSTALLED_IN=${home}`, "npm_config_loglevel=error"];
  return run("env", ...settings, process.execPath, ...test);
}

async function useOn(name, target, compiled) {
  await step(`${name}: migrations and commands`, () => useCommands(target));
  await compiled;
  await step(`${name}: the library and the service`, () => run(process.execPath, "program.js", target));
}

const server = await startPostgres(postgres, { fsync: "off" });
try {
  console.log(`Node ${process.version}, ${(await run(join(postgres, "postgres"), "--version")).trim()}`);
  await step(`installed from the ${source === "git" ? "git URL" : "tarball"}`, install);
  const compiled = step("types", () => run(join(CHECKOUT, "node_modules/.bin/tsc")));
  const onServer = async () => {
    await useOn("server", server.url, compiled);
    await step("require()", () =>
      run(process.execPath, "--input-type=commonjs", "-e", 'require("topostore").profiles()'),
    );
    await step("an audit in threads", () => auditInThreads(server.url));
    await step("the editor", () => useEditor(server.url));
  };

  const embedded = useOn("embedded", "./database", compiled);
  for (const outcome of await Promise.allSettled([compiled, onServer(), embedded]))
    if (outcome.status === "rejected") throw outcome.reason;
  if (flags.tutorial) await step("the tutorial", () => followTutorial(server.url));
} finally {
  server.stop();
  rmSync(home, { recursive: true, force: true });
}
