// Writes src/geometry/crs/esri-datums.ts from the aliases in PROJ's database, after a build: node scripts/esri-datums.mjs proj.db
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { nameKey } from "../dist/geometry/crs/definition.js";

const query = (sql) => JSON.parse(execFileSync("sqlite3", ["-json", process.argv[2], sql], { maxBuffer: 2 ** 26 }));

const aliases = query(`
  SELECT alt_name AS alias, code FROM alias_name
  WHERE table_name IN ('geodetic_datum', 'vertical_datum') AND source = 'ESRI' AND auth_name = 'EPSG' ORDER BY 1, 2`);
// A name that is also EPSG's is listed too, since `spatial_ref_sys` may have the datum under an earlier one.
const entries = aliases.map(({ alias, code }) => `${nameKey(alias)}=${code}`);

const [{ value: version }] = query("SELECT value FROM metadata WHERE key = 'ESRI.VERSION'");
writeFileSync(
  new URL("../src/geometry/crs/esri-datums.ts", import.meta.url),
  `/** The EPSG codes of the datums by their names in ${version}. scripts/esri-datums.mjs writes this file. */

export const ESRI_DATUMS = \`
${[...new Set(entries)].join(" ").replace(/(.{1,118})( |$)/g, "$1\n")}\`;
`,
);
