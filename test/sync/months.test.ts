import { execFileSync, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { findingsOf, geoJsonFile, hasServer, projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { isFull, seeds } from "../support/size.js";
import { expectTwelveMonths } from "../support/supplier.js";

const db = useStore();

/** By GEOS: the stored features that are further than `slack` from the WKT that they should have. */
async function furtherThan(slack, name, expected) {
  const rows = await db.rows(
    `SELECT key FROM unnest($1::text[], $2::text[]) wanted (key, wkt) LEFT JOIN topo_${name}.feature USING (key)
     WHERE (ST_HausdorffDistance(ST_SetSRID(geom, 0), ST_CurveToLine(wkt::geometry, 0.001, 1)) <= ${slack}) IS NOT TRUE`,
    [expected.map(({ key }) => key), expected.map(({ wkt }) => wkt)],
  );
  return rows.map(({ key }) => key);
}

test.each(seeds(1))(
  "twelve monthly deliveries with edits between them leave the expected features (%i)",
  async (seed) => {
    /** Squares side by side, off the grid. A later shape has a gable that reaches into the square above. */
    function cornersOf(key, shape) {
      const n = /^\d/.test(key) ? Number(key) : 50 + Number(key.slice(3));
      const [x, y] = [10 * (n % 7) + 1 / 3, 10 * Math.floor(n / 7) + 1 / 7];
      const gable = shape ? [[x + 5, y + 10 + shape / 50]] : [];
      return [[x, y], [x + 10, y], [x + 10, y + 10], ...gable, [x, y + 10]];
    }
    function wktOf(key, shape, month = 0) {
      const corners = month % 3 ? cornersOf(key, shape).reverse() : cornersOf(key, shape);
      const ring = Array.from({ length: corners.length + 1 }, (_, i) => corners[(i + month) % corners.length]);
      return `POLYGON((${ring.map((corner) => corner.join(" "))}))`;
    }
    function write(rows, month) {
      if (month % 2 === 0)
        return geoJsonFile(
          rows.map(({ key, shape, values }) => ({
            properties: { no: key, ...values },
            geometry: wktOf(key, shape, month),
          })),
        );
      const lines = rows.map(({ key, shape, values }) =>
        [key, values.remark, values.status, `"${wktOf(key, shape, month)}"`].join(),
      );
      return scratchFile("things.csv", ["no,remark,status,wkt", ...lines].join("\n"));
    }
    const first = Array.from({ length: 49 }, (_, n) => ({ key: String(n), shape: 0, values: {} }));
    const { dataset, name } = await db.importFiles(write(first, 0), { srid: 0, id: "no", resolution: 0.001 });
    const wrongShapes = (features) =>
      furtherThan(
        0.003,
        name,
        features.map(({ key, shape }) => ({ key, wkt: wktOf(key, shape) })),
      );
    await expectTwelveMonths(db, dataset, "things", { seed, write, wktOf, wrongShapes, options: { id: "no" } });
    expect(await findingsOf(dataset)).toEqual([]);
  },
);

const shared = (path) => projectPath(`../shared/data/${path}`);
const hasGdal = spawnSync("ogr2ogr", ["--version"]).status === 0;

// The supplier is a table that GDAL has loaded. A later shape is the first, or that of the first feature, moved a little.
test.skipIf(!isFull || !hasServer || !hasGdal || !existsSync(shared("dirty"))).each([
  ["Denver", "dirty/DenverCo_precincts2020_orig.shp", 2232, true],
  ["BGT", "arcs/bgt_otterlo_current.gpkg", 28992, false],
])(
  "twelve monthly deliveries of %s leave the expected features",
  { timeout: 900_000 },
  async (_, path, srid, cleans) => {
    const { hostname, port, username, password, pathname } = new URL(db.target);
    const source = `PG:dbname=${pathname.slice(1)} host=${hostname} port=${port} user=${username} password='${password}'`;
    const [raw, table] = [unique("raw"), unique("supplier")];
    const layers = execFileSync("ogrinfo", ["-q", shared(path)], { encoding: "utf8" }).match(/(?<=^\d+: )\S+/gm);
    await db.rows(`CREATE TABLE ${table} (no serial, facts text, geom geometry)`);
    for (const layer of layers) {
      const flags = [
        "-nln",
        raw,
        "-overwrite",
        "-nlt",
        "GEOMETRY",
        "-a_srs",
        `EPSG:${srid}`,
        "-lco",
        "GEOMETRY_NAME=geom",
      ];
      execFileSync("ogr2ogr", ["-f", "PostgreSQL", source, shared(path), layer, ...flags, "-lco", "PRECISION=NO"]);
      const facts = `to_jsonb(jsonb_populate_record(r, '{"geom": null}'))`;
      await db.rows(`INSERT INTO ${table} (facts, geom) SELECT ${facts}, geom FROM ${raw} r`);
    }
    const shapeSql = `ST_Translate(geom, shape / 7.0, shape / 9.0)`;
    const joined = `JOIN ${table} ON no = CASE WHEN key ~ '^[0-9]' THEN key::integer ELSE 20 + substr(key, 4)::integer END`;
    const wktsOf = (features) =>
      db.rows(
        `SELECT key, ST_AsText(${shapeSql}) AS wkt FROM json_to_recordset($1) given (key text, shape integer) ${joined}`,
        [JSON.stringify(features)],
      );
    async function write(rows, month) {
      const delivery = unique("delivery");
      await db.rows(
        `CREATE TABLE ${delivery} AS SELECT key AS code, facts, "values" ->> 'remark' AS remark, "values" ->> 'status' AS status,
         ${month % 2 ? `ST_Reverse(${shapeSql})` : shapeSql} AS geom
       FROM json_to_recordset('${JSON.stringify(rows)}') given (key text, shape integer, "values" json) ${joined}`,
      );
      if (month % 3 === 0) return { table: delivery };
      const file = scratchFile(month % 3 === 1 || !cleans ? "delivery.gpkg" : "delivery.geojson");
      execFileSync("ogr2ogr", [file, source, delivery, "-a_srs", `EPSG:${srid}`]);
      return file;
    }
    const first = await db.rows(`SELECT no::text AS key, 0 AS shape, '{}'::json AS "values" FROM ${table} ORDER BY no`);
    const { dataset, name } = await db.importFiles(await write(first, 0), { layer: "areas", id: "code" });
    const mended = cleans ? (await dataset.clean("areas", { apply: true })).changes.map(({ feature }) => feature) : [];
    if (cleans) expect(mended.length).toBeGreaterThan(20);
    const cleaned = unique("cleaned");
    await db.rows(`CREATE TABLE ${cleaned} AS SELECT key, ST_SetSRID(geom, 0) AS geom FROM topo_${name}.feature`);
    const sent = "ST_MakeValid(ST_SetSRID(geom, 0))";
    /** A shape that is delivered the same stays as it was cleaned, or goes back towards the delivery where a neighbour has changed. */
    async function strayed(features) {
      const rows = await db.rows(
        `SELECT key FROM unnest($1::text[]) given (key) ${joined}, LATERAL (
           SELECT (SELECT geom FROM ${cleaned} WHERE key = given.key) AS was,
             (SELECT ST_SetSRID(geom, 0) FROM topo_${name}.feature WHERE layer = 'areas' AND key = given.key) AS now) shapes
         WHERE CASE WHEN abs(ST_Area(now) - ST_Area(was)) < 0.01 THEN false ELSE NOT ${cleans}
           OR (ST_Covers(ST_Buffer(ST_Union(was, ${sent}), 0.01), now) AND ST_Covers(ST_Buffer(now, 0.01), ST_Intersection(was, ${sent}))) IS NOT TRUE END`,
        [features.map(({ key }) => key)],
      );
      return rows.map(({ key }) => key);
    }
    const wrongShapes = async (features) => [
      ...(await strayed(features.filter(({ shape }) => !shape))),
      ...(await furtherThan(0.01, name, await wktsOf(features.filter(({ shape }) => shape)))),
    ];
    const wktOf = async (key, shape) => (await wktsOf([{ key, shape }]))[0].wkt;
    const how = { seed: 5, write, wktOf, wrongShapes, mended, options: { id: "code" } };
    await expectTwelveMonths(db, dataset, "areas", how);
    expect(await findingsOf(dataset)).toEqual([]);
  },
);
