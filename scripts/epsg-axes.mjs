// Writes src/formats/gml/epsg-axes.ts from the EPSG dataset in PROJ's database: node scripts/epsg-axes.mjs proj.db
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";

const query = (sql) => JSON.parse(execFileSync("sqlite3", ["-json", process.argv[2], sql], { maxBuffer: 2 ** 26 }));

const systems = query(`
  WITH simple AS (
    SELECT code, coordinate_system_code AS axes, type LIKE 'geographic%' AS degrees FROM geodetic_crs WHERE auth_name = 'EPSG'
    UNION ALL SELECT code, coordinate_system_code, false FROM projected_crs WHERE auth_name = 'EPSG'),
  described AS (
    SELECT s.code, degrees, count(*) = 3 AS raised, max(coordinate_system_order = 1 AND
      (name IN ('Geodetic latitude', 'Northing') OR orientation = 'north' AND name <> 'Easting')) AS swapped
    FROM simple s JOIN axis a ON a.coordinate_system_auth_name = 'EPSG' AND a.coordinate_system_code = s.axes GROUP BY s.code)
  SELECT * FROM described
  UNION ALL SELECT c.code, degrees, true, swapped FROM compound_crs c JOIN described d ON d.code = c.horiz_crs_code WHERE c.auth_name = 'EPSG'`)
  .map((system) => ({ ...system, code: Number(system.code) }))
  .sort((a, b) => a.code - b.code);

/** A range runs on over codes that are no system. */
function ranges(column) {
  const found = [];
  systems.forEach((system, i) => {
    if (system[column] && !systems[i - 1]?.[column]) found.push([]);
    if (system[column]) found.at(-1).push(system.code);
  });
  const text = found.map((codes) => (codes.length > 1 ? `${codes[0]}-${codes.at(-1)}` : codes[0])).join(" ");
  return `\`\n${text.replace(/(.{1,118})( |$)/g, "$1\n")}\``;
}

const [{ value: version }] = query("SELECT value FROM metadata WHERE key = 'EPSG.VERSION'");
writeFileSync(
  new URL("../src/formats/gml/epsg-axes.ts", import.meta.url),
  `/** Ranges of codes in the EPSG dataset ${version}, by IOGP. scripts/epsg-axes.mjs writes this file. */

export const NORTH_FIRST = ${ranges("swapped")};

export const GEOGRAPHIC = ${ranges("degrees")};

export const WITH_HEIGHTS = ${ranges("raised")};
`,
);
