// Installs the dependencies if they are missing, then compiles src/ to dist/ and bundles the editor into dist/web/.
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

function run(command) {
  // Standard output stays free for the command that follows the build.
  const { status } = spawnSync(command, { shell: true, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

if (!existsSync("node_modules/typescript")) run("npm ci --include=dev --ignore-scripts --no-audit --no-fund");
run("npx --no-install tsc");
// tsc leaves what it made of a file that is gone, and that would be packed.
for (const path of readdirSync("dist", { recursive: true })) {
  const [, stem] = /^(?!web)(.*)\.(?:js|d\.ts)$/.exec(path) ?? [];
  if (stem && !existsSync(`src/${stem}.ts`)) rmSync(`dist/${path}`);
}
run("node scripts/finish-definitions.mjs");
run("npx --no-install vite build web");
chmodSync("dist/cli/main.js", 0o755);
