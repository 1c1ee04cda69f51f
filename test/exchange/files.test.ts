import { execFileSync, spawnSync } from "node:child_process";
import { chmodSync, createReadStream, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { gunzipSync } from "node:zlib";
import sqlite from "node-sqlite3-wasm";
import topojson from "topojson-client";
import { describe, expect, test } from "vitest";
import { cli, spawnCli } from "../support/cli.js";
import {
  countsOf,
  exportFeatures,
  exportText,
  geoJsonFile,
  projectPath,
  scratchFile,
  unique,
  useStore,
} from "../support/database.js";
import { gdal, hasGdal } from "../support/outside.js";
import { readAny } from "../support/read.js";
import { EVERY_TYPE, typedFile, VALUES } from "../support/samples.js";

const db = useStore();
const PARCELS = projectPath("seeds/parcels.geojson");

async function exported(dataset, name, options = {}) {
  const path = scratchFile(name);
  const { warnings } = await dataset.export(path, options);
  return { path, warnings: warnings.map(({ message }) => message).join("\n") };
}

const featureLines = async (dataset) => (await exportText(dataset)).split("\n").slice(1);
const byGdal = (path, ...args) => JSON.parse(gdal("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", path, ...args)).features;

describe("a round trip", () => {
  test.each(["geojson", "geojson.gz", "geojsonl", "geojsons", "topojson", "gpkg", "fgb", "fgb.gz", "csv"])(
    "through .%s keeps keys, values, geometry and the system",
    async (extension) => {
      const { dataset } = await db.importFiles(typedFile());
      const back = (await db.importFiles((await exported(dataset, `typed.${extension}`)).path)).dataset;
      expect(await exportText(back)).toBe(await exportText(dataset));
      expect((await featureLines(back))[0]).toContain(
        Object.entries(VALUES)
          .map(([name, json]) => `"${name}":${json}`)
          .join(),
      );
      expect((await back.info()).layers).toEqual((await dataset.info()).layers);
    },
  );

  test.each(["shp", "zip"])("through .%s keeps all but nested values, and says so", async (extension) => {
    const { dataset } = await db.importFiles(typedFile());
    const { path, warnings } = await exported(dataset, `typed.${extension}`);
    expect(warnings).toBe('the field "nested" of layer "typed" is written as text, since a shapefile has no type json');
    const back = (await db.importFiles(path)).dataset;
    const asText = (await exportText(dataset)).replaceAll(VALUES.nested, JSON.stringify(VALUES.nested));
    const properties = (text) => text.match(/"id".*?"geometry":.{18}|"crs".*/g);
    expect(properties(await exportText(back))).toEqual(properties(asText));
    const [{ same }] = await db.rows(`SELECT count(*) AS same FROM topo_${dataset.name}.feature a
      JOIN topo_${back.name}.feature b USING (key) WHERE ST_Equals(a.geom, b.geom)`);
    expect(same).toBe(2);
  });

  test.each(["topojson", "gpkg", "fgb", "csv"])("through .%s keeps every type of geometry", async (extension) => {
    const { dataset } = await db.importFeatures([...EVERY_TYPE, { geometry: null }]);
    const back = await db.importFiles((await exported(dataset, `things.${extension}`)).path);
    expect(await featureLines(back.dataset)).toEqual(await featureLines(dataset));
    expect((await back.dataset.info()).srid).toBe(0);
  });

  test.each(["gpkg", "fgb", "csv"])("through .%s keeps dates and times", async (extension) => {
    const { dataset } = await db.importFiles(
      scratchFile("t.csv", "x,y,day,at\n1,2,2024-02-29,2024-02-29T10:00:00.5+01:00\n"),
    );
    const { schema } = await db.importFiles((await exported(dataset, `t.${extension}`)).path);
    const query = `SELECT day - '2024-02-01'::date AS days, at = '2024-02-29 09:00:00.5Z' AS "isThen" FROM ${schema}.layer_t`;
    expect(await db.rows(query)).toEqual([{ days: 28, isThen: true }]);
  });

  test.each(["gpkg", "zip", "topojson"])(
    "through .%s keeps several layers, of which one can be taken",
    async (extension) => {
      const { dataset } = await db.importFiles([
        geoJsonFile([{ id: 7, geometry: "POINT(1 1)" }], "a.json"),
        geoJsonFile([EVERY_TYPE[2]], "b.json"),
      ]);
      const { path } = await exported(dataset, `both.${extension}`);
      expect(await featureLines((await db.importFiles(path)).dataset)).toEqual(await featureLines(dataset));
      expect((await db.importFiles(path, { layer: "b" })).result.layers).toEqual([{ name: "b", features: 1 }]);
      await expect(exported(dataset, "both.fgb")).rejects.toThrow("FlatGeobuf holds one layer, and there are 2");
    },
  );

  test.each(["gpkg", "fgb", "zip", "csv", "geojsonl"])("through pipes works for %s", async (format) => {
    const { name, dataset } = await db.importFiles(PARCELS);
    const copy = unique();
    const script = `"$0" "$1" export ${name} -o - --format ${format} --gzip | "$0" "$1" import ${copy} - --srid 32633 --layer parcels`;
    execFileSync("sh", ["-c", script, process.execPath, projectPath("dist/cli/main.js")], {
      env: { ...process.env, TOPOSTORE_DB: db.target },
      stdio: "pipe",
    });
    expect(await countsOf(await db.store.dataset(copy))).toEqual(await countsOf(dataset));
  });
});

describe.skipIf(!hasGdal)("GDAL", () => {
  test.each(["gpkg", "fgb", "shp", "shp.zip", "csv", "geojsonl", "geojsons", "topojson"])(
    "reads our .%s",
    async (extension) => {
      const { dataset } = await db.importFiles(typedFile());
      const { path } = await exported(dataset, `typed.${extension}`);
      const [ours, theirs] = [await exportFeatures(dataset), byGdal(path)];
      const vertices = ({ geometry }) => [geometry?.type, geometry?.coordinates.flat(3).sort()];
      // It passes over an object of TopoJSON that has no geometry.
      expect(theirs.map(vertices)).toEqual(ours.slice(0, extension === "topojson" ? 2 : 3).map(vertices));
      expect(theirs[0].properties).toMatchObject({ real: 0.1, zeros: "007", script: JSON.parse(VALUES.script) });
      expect(theirs[1].properties.real ?? null).toBeNull();
      const report = gdal("ogrinfo", "-al", path);
      expect(report).toContain(`big (Integer64) = ${VALUES.big}`);
      // GDAL knows no system for a sequence but WGS 84, and none for TopoJSON before 3.11.
      if (!extension.includes("json")) expect(report).toContain('ID["EPSG",32633]');
    },
  );

  test.each([
    ["gpkg"],
    ["fgb"],
    ["fgb", "-lco", "SPATIAL_INDEX=NO"],
    ["shp"],
    ["csv", "-lco", "GEOMETRY=AS_WKT", "-lco", "CREATE_CSVT=YES"],
  ])("writes a .%s that we read", async (extension, ...args) => {
    const properties = { big: 1, real: 1.5, flag: true, zeros: "007", script: "東京", day: "2024-02-29", none: null };
    const source = geoJsonFile([{ properties, geometry: EVERY_TYPE[4] }], "a.json", {
      crs: { type: "name", properties: { name: "EPSG:3857" } },
    });
    writeFileSync(source, readFileSync(source, "utf8").replace('"big":1', `"big":${VALUES.big}`));
    const path = scratchFile(`a.${extension}`);
    gdal("ogr2ogr", path, source, "-dim", "XYZ", ...args, ...(extension === "shp" ? ["-lco", "ENCODING=UTF-8"] : []));
    const { schema, dataset, result } = await db.importFiles(path);
    const query = `SELECT big, real, flag::int, zeros, script, day::date - '2024-02-01' AS days, "none", ST_Area(geom) AS area FROM ${schema}.layer_a`;
    expect(await db.rows(query)).toEqual([
      { big: BigInt(VALUES.big), real: 1.5, flag: 1, zeros: "007", script: "東京", days: 28, none: null, area: 96 },
    ]);
    expect([await dataset.info(), result.warnings]).toMatchObject([{ srid: 3857, z: "loose" }, []]);
  });

  test.each(["gpkg", "fgb"])("reads every type of geometry in our .%s, and we in its", async (extension) => {
    const { dataset } = await db.importFeatures(EVERY_TYPE);
    const geometries = (features) => features.map(({ geometry }) => geometry);
    const { path } = await exported(dataset, `a.${extension}`);
    expect(geometries(byGdal(path))).toEqual(geometries(await exportFeatures(dataset)));
    const copy = scratchFile(`b.${extension}`);
    gdal("ogr2ogr", copy, path, "-lco", "SPATIAL_INDEX=NO");
    expect(geometries((await readAny(copy)).features)).toEqual(geometries(byGdal(path)));
  });

  test.each(["gpkg", "fgb"])("finds features by the spatial index of our .%s", async (extension) => {
    const places = Array.from({ length: 3000 }, (_, i) => `POINT(${(i * 7) % 60}.1 ${Math.floor(i / 60)}.1)`);
    const { path } = await exported(
      (await db.importFeatures([{ geometry: null }, ...places])).dataset,
      `a.${extension}`,
    );
    expect(byGdal(path, "-spat", "10.1", "20.1", "14.1", "22.1")).toHaveLength(15);
    if (extension !== "gpkg") return;
    gdal("ogrinfo", path, "-sql", "DELETE FROM things WHERE fid % 2 = 0");
    gdal("ogr2ogr", "-append", "-nln", "things", path, geoJsonFile(["POINT(99 99)"]));
    const query =
      "SELECT rtreecheck('rtree_things_geom') AS tree, count(*) AS n, (SELECT * FROM pragma_integrity_check) AS file FROM rtree_things_geom";
    expect(byGdal(path, "-sql", query)[0].properties).toEqual({ tree: "ok", n: 1501, file: "ok" });
  });

  const validator = ["/usr/bin/python3", ["-c", "import osgeo_utils.samples.validate_gpkg"]];
  test.skipIf(spawnSync(...validator).status !== 0)("holds our GeoPackage to be valid", async () => {
    const { path } = await exported((await db.importFiles(typedFile())).dataset, "a.gpkg");
    expect(gdal(validator[0], "-m", "osgeo_utils.samples.validate_gpkg", path)).toBe("");
  });
});

test("the arcs of TopoJSON are the edges, and topojson-client finds the same neighbours", async () => {
  const { dataset } = await db.importFiles(PARCELS);
  const topology = JSON.parse(readFileSync((await exported(dataset, "a.topojson")).path, "utf8"));
  expect(topology.arcs).toEqual(
    (await exportFeatures(dataset, { primitives: "edges" })).map(({ geometry }) => geometry.coordinates),
  );
  expect(topojson.neighbors(topology.objects.parcels.geometries)[4]).toEqual([1, 3, 5, 7]);
});

test("a GeoPackage that is open elsewhere is read with its last changes, and left as it is", async () => {
  const { path } = await exported((await db.importFiles(PARCELS)).dataset, "open.gpkg");
  const editor = new sqlite.Database(path);
  editor.exec(`PRAGMA locking_mode = exclusive; PRAGMA journal_mode = wal;
    CREATE TABLE notes (fid INTEGER PRIMARY KEY, geom); INSERT INTO notes VALUES (5, NULL);
    INSERT INTO gpkg_contents (table_name, data_type) VALUES ('notes', 'features');
    INSERT INTO gpkg_geometry_columns VALUES ('notes', 'geom', 'POINT', 32633, 0, 0)`);
  const state = () => [readdirSync(dirname(path)), readFileSync(path), readFileSync(`${path}-wal`)];
  const before = state();
  chmodSync(path, 0o444);
  expect((await readAny(path)).layers.map(({ name, features }) => [name, features.length])).toEqual([
    ["parcels", 9],
    ["notes", 1],
  ]);
  expect(state()).toEqual(before);
  editor.close();
});

test("a shapefile warns of each thing that it cannot hold", async () => {
  const properties = { population_2020: 1, population_2021: 2, Name: "é".repeat(200), name: "", big: 1e18 };
  const { dataset } = await db.importFeatures([{ properties, geometry: "POINT(0 0)" }]);
  const { path, warnings } = await exported(dataset, "a.shp");
  for (const words of [
    '"population_2021" of layer "things" is called "populati_2"',
    '"name_2"',
    "cut to the 254 bytes",
    "are empty",
    "18 characters",
  ])
    expect(warnings).toContain(words);
  expect(JSON.parse((await readAny(path)).features[0].properties)).toEqual({
    population: 1,
    populati_2: 2,
    Name: "é".repeat(127),
    name_2: null,
    big: 1e18,
  });
});

test("a layer of mixed geometry becomes a shapefile for each kind, with its keys", async () => {
  const { dataset } = await db.importFeatures(EVERY_TYPE);
  await expect(exported(dataset, "a.shp")).rejects.toThrow("has points and lines and polygons");
  const { layers } = await readAny((await exported(dataset, "a.zip")).path);
  expect(layers.map(({ name, features }) => `${name} ${features.map(({ id }) => id)}`)).toEqual([
    "things_lines 3,4,7",
    "things_points 1,2,7",
    "things_polygons 5,6,7",
  ]);
});

test("no cell of a CSV file starts like a formula, and points may have two columns", async () => {
  const properties = { "=name": "@SUM(1)", b: "-2+3", c: -2, d: "\t=1", e: "a;=1" };
  const { dataset } = await db.importFeatures([{ properties, geometry: "POINT(-1 2.5)" }]);
  const { path } = await exported(dataset, "a.csv.gz", { geometry: "x,y" });
  expect(gunzipSync(readFileSync(path)).toString()).toBe(
    `x,y,'=name,b,c,d,e\r\n-1,2.5,'@SUM(1),'-2+3,-2,"'\t=1","a;=1"\r\n`,
  );
  expect(JSON.parse((await readAny(path)).features[0].properties)).toEqual(properties);
});

test("no part of a shapefile is replaced unasked, and none of an old one stays", async () => {
  const [local, { dataset }] = [(await db.importFeatures(["POINT(0 0)"])).dataset, await db.importFiles(PARCELS)];
  const dbf = scratchFile("a.DBF", "precious");
  const [shp, csv] = ["shp", "csv"].map((extension) => dbf.replace("DBF", extension));
  await expect(dataset.export(shp)).rejects.toThrow(`${dbf} exists already`);
  expect(readdirSync(dirname(dbf))).toEqual(["a.DBF"]);
  await dataset.export(shp, { overwrite: true });
  await local.export(shp, { overwrite: true });
  expect(readdirSync(dirname(dbf))).toEqual(["a.cpg", "a.dbf", "a.shp", "a.shx"]);
  await dataset.export(shp, { overwrite: true });
  await expect(dataset.export(csv, { srid: 4326, overwrite: true })).rejects.toThrow(`belongs to ${shp}`);
  expect((await dataset.export(csv)).features).toBe(9);
});

test("an export that is interrupted leaves nothing", async () => {
  const { name } = await db.importFiles(PARCELS);
  const path = scratchFile("a.gpkg");
  // The export waits for this lock once it has made its folder.
  await db.database.write(name, async (session) => {
    await session.run("LOCK feature");
    const { child, done } = spawnCli(["--db", db.target, "export", name, "-o", path]);
    if (!db.database.isEmbedded)
      await expect.poll(() => readdirSync(dirname(path)), { timeout: 60_000 }).toHaveLength(1);
    child.kill("SIGINT");
    expect((await done).signal).toBe("SIGINT");
  });
  expect(readdirSync(dirname(path))).toEqual([]);
});

test("GeoJSON that is not in WGS 84 comes with a notice", async () => {
  const { name } = await db.importFiles(createReadStream(PARCELS));
  const stderr = async (...args) => (await cli(["--db", db.target, "export", name, "-o", "-", ...args])).stderr;
  expect(await stderr()).toContain("Web maps need --srid 4326");
  expect(await stderr("--srid", "4326")).toBe("");
});

test("layers whose names would be the same are picked apart", async () => {
  const point = (x) => ({ type: "GeometryCollection", geometries: [{ type: "Point", coordinates: [x, 0] }] });
  const file = scratchFile(
    "a.topojson",
    JSON.stringify({ type: "Topology", arcs: [], objects: { 道路: point(1), Дороги: point(2) } }),
  );
  const { dataset } = await db.importFiles(file, { layer: "layer_2" });
  expect(await exportFeatures(dataset)).toMatchObject([{ geometry: { coordinates: [2, 0] } }]);
});

test.each(["csv", "shp"])("a .%s says how to get back the keys that a field holds", async (extension) => {
  const { dataset } = await db.importFiles(scratchFile("a.csv", "code,x,y\nb,1,2\n"), { id: "code" });
  expect((await dataset.export(scratchFile(`b.${extension}`))).warnings).toMatchObject([
    { hint: "Import it with --id code." },
  ]);
});

test.each(["gpkg", "fgb"])("short decimals are numbers in a .%s, and come back as decimals", async (extension) => {
  const { dataset } = await db.importFiles({ query: "SELECT 19.99::numeric(30, 20) AS price, ST_Point(1, 2)" });
  const { path, warnings } = await exported(dataset, `a.${extension}`);
  if (hasGdal) expect(gdal("ogrinfo", "-al", path)).toContain("price (Real) = 19.99");
  const { layers } = await (await db.importFiles(path)).dataset.info();
  expect([warnings, layers[0].fields]).toMatchObject(["", [{ type: "decimal" }]]);
});

test.each(["gpkg", "fgb"])("1.10 and 1.1 stay two values in a .%s", async (extension) => {
  const { dataset } = await db.importFiles({
    query: "SELECT n::numeric AS plot, ST_Point(1, 2) FROM unnest('{1.10, 1.1}'::text[]) n",
  });
  const { path, warnings } = await exported(dataset, `a.${extension}`);
  const { schema } = await db.importFiles(path);
  const plots = await db.rows(`SELECT properties ->> 'plot' AS plot FROM ${schema}.feature ORDER BY 1`);
  expect([warnings, plots]).toEqual([expect.stringContaining("written as text"), [{ plot: "1.1" }, { plot: "1.10" }]]);
});
