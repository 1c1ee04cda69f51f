/** Programs and data from outside the project. Tests that need them are skipped where they are absent. */
import { execFile, execFileSync, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { projectPath, scratchFile } from "./database.js";
import { hostOf } from "./host.js";

export const hasGdal = spawnSync("ogr2ogr", ["--version"]).status === 0;

export const gdal = (program, ...args) =>
  execFileSync(program, args, { encoding: "utf8", maxBuffer: 2 ** 28, stdio: "pipe" });

export const sharedPath = (path) => projectPath(`../shared/${path}`);

export const hasSharedData = existsSync(sharedPath("data")) && spawnSync("psql", ["--version"]).status === 0;

/** What the independent check by GEOS prints, which for a sound dataset is nothing. */
export async function verify(target, dataset) {
  const connection = target.includes("://")
    ? [target]
    : ["-U", "postgres", "-h", dirname((await hostOf(target)).address), "-p", "5432"];
  const args = [
    ...connection,
    "-qAtX",
    "--single-transaction",
    "-v",
    `dataset=${dataset}`,
    "-f",
    sharedPath("tools/verify.sql"),
  ];
  return (await promisify(execFile)("psql", args)).stdout;
}

export function generate(shape, count) {
  const text = execFileSync(process.execPath, [sharedPath("tools/generate.mjs"), shape, String(count)], {
    maxBuffer: 2 ** 28,
  });
  return scratchFile(`${shape}.geojson`, text);
}

/** Each geometry of a file, as GDAL reads it. */
export const wktsByGdal = (path) => gdal("ogrinfo", "-al", "-q", path).match(/(?<=^ {2})[A-Z ]+ \([^=\n]*$/gm);

/** Debian's python3-gdal has it. */
const validator = (...args) =>
  spawnSync("/usr/bin/python3", ["-m", "osgeo_utils.samples.validate_gpkg", ...args], { encoding: "utf8" });

export const hasValidator = existsSync("/usr/lib/python3/dist-packages/osgeo_utils/samples/validate_gpkg.py");

/** What GDAL's validator objects to, which for a valid GeoPackage is nothing. */
export function validateGeoPackage(path) {
  const { stdout, stderr } = validator("--extra", "--warning-as-error", "-k", path);
  return stdout + stderr;
}
