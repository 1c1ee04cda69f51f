// Writes src/geometry/crs/epsg-tables.ts from the EPSG dataset in PROJ's database, which PGlite's PostGIS has in its archive:
// node scripts/epsg-tables.mjs proj.db postgres://host/database
// The server's PostGIS projects the areas of use, so a system that its PROJ does not know gets none.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import pg from "pg";

const query = (sql) => JSON.parse(execFileSync("sqlite3", ["-json", process.argv[2], sql], { maxBuffer: 2 ** 26 }));
const wrapped = (words) => `\`\n${words.join(" ").replace(/(.{1,118})( |$)/g, "$1\n")}\``;

const deprecated = query(`
  SELECT code FROM crs_view WHERE auth_name = 'EPSG' AND deprecated AND type IN ('projected', 'geographic 2D') ORDER BY code + 0`);

const verticals = query(`
  SELECT v.code, v.name, d.code AS datum, d.name AS surface, u.conv_factor AS unit, a.orientation
  FROM vertical_crs v
  JOIN vertical_datum d ON (d.auth_name, d.code) = (v.datum_auth_name, v.datum_code)
  JOIN axis a ON (a.coordinate_system_auth_name, a.coordinate_system_code) = (v.coordinate_system_auth_name, v.coordinate_system_code)
  JOIN unit_of_measure u ON (u.auth_name, u.code) = (a.uom_auth_name, a.uom_code)
  WHERE v.auth_name = 'EPSG' ORDER BY v.deprecated, v.code + 0`);

const extents = query(`
  SELECT object_code AS code, min(west_lon) AS west, min(south_lat) AS south,
    max(east_lon + 360 * (east_lon < west_lon)) AS east, max(north_lat) AS north
  FROM usage u JOIN extent e ON (e.auth_name, e.code) = (u.extent_auth_name, u.extent_code)
  WHERE object_table_name = 'projected_crs' AND object_auth_name = 'EPSG' AND west_lon IS NOT NULL GROUP BY 1 ORDER BY object_code + 0`);

const STEP = 50_000;
const client = new pg.Client(process.argv[3]);
await client.connect();
const areas = new Map();
for (const { code, west, south, east, north } of extents) {
  const { rows } = await client
    .query(
      `SELECT floor(ST_XMin(g) / $6) || ',' || floor(ST_YMin(g) / $6) || ',' || ceil(ST_XMax(g) / $6) || ',' || ceil(ST_YMax(g) / $6) AS box
       FROM ST_Transform(ST_Segmentize(ST_MakeEnvelope($1, $2, $3, $4), 1), '+proj=longlat +ellps=WGS84', $5::text) g`,
      [west, south, east, north, `EPSG:${code}`, STEP],
    )
    .catch((error) => (error.code === "XX000" ? { rows: [] } : Promise.reject(error)));
  const box = rows[0]?.box.replace(/-0\b/g, "0");
  if (/^[-\d,]+$/.test(box)) areas.set(box, [...(areas.get(box) ?? []), code]);
}
await client.end();

const [{ value: version }] = query("SELECT value FROM metadata WHERE key = 'EPSG.VERSION'");
writeFileSync(
  new URL("../src/geometry/crs/epsg-tables.ts", import.meta.url),
  `/** What \`spatial_ref_sys\` lacks of the EPSG dataset ${version}, by IOGP. scripts/epsg-tables.mjs writes this file. */

export const DEPRECATED = ${wrapped(deprecated.map(({ code }) => code))};

/** A line has a vertical system's code and name, its datum's code and name, metres per unit, and its direction. */
export const VERTICAL_SYSTEMS = \`
${verticals.map((system) => Object.values(system).join("|")).join("\n")}
\`;

export const AREA_STEP = ${STEP};

/** The codes of projected systems, and the box round their area of use, in steps of \`AREA_STEP\` of their own unit. */
export const AREAS = ${wrapped([...areas].flatMap(([box, codes]) => [...codes, `=${box}`]))};
`,
);
