// Times reading and writing each format, beside ogr2ogr on a plain table.
import { rmSync } from "node:fs";
import { join } from "node:path";
import { SHAPES, writeData } from "./data.mjs";
import {
  isInstalled,
  median,
  plainExport,
  plainLoad,
  printTable,
  recorder,
  target,
  timeAsync,
  timeCommand,
  topostore,
} from "./measure.mjs";

const FORMATS = {
  geojson: ["-f", "GeoJSON"],
  gpkg: ["-f", "GPKG"],
  fgb: ["-f", "FlatGeobuf"],
  shp: ["-f", "ESRI Shapefile"],
  csv: ["-f", "CSV", "-lco", "GEOMETRY=AS_WKT"],
};
const BINARY = ["gpkg", "fgb", "shp"];

export async function benchFormats({ url, pool, scratch, rounds, hasTopology }) {
  if (!isInstalled("ogr2ogr")) return console.log("\nThe suite of formats needs ogr2ogr.");
  const source = writeData(join(scratch, "parcels.geojson"), SHAPES.parcels(100_000));
  const { runs, record } = recorder(pool);
  const path = (name, format) => join(scratch, `${name}.${format}`);
  plainLoad(url, source, "plain");
  topostore(url, "import", "exported", source);
  await pool.query("VACUUM ANALYZE");
  for (const [format, flags] of Object.entries(FORMATS))
    if (format !== "geojson") timeCommand("ogr2ogr", [...flags, path("parcels", format), source]);

  for (let round = 0; round < rounds; round++) {
    for (const [format, flags] of Object.entries(FORMATS)) {
      rmSync(path("plain", format), { force: true });
      await record(`ogr2ogr ${format}`, () => plainExport(url, "plain", path("plain", format), flags));
      await record(`export ${format}`, () =>
        topostore(url, "export", "exported", "-o", path("ours", format), "--overwrite"),
      );
    }
  }
  for (let round = 0; round < rounds; round++) {
    for (const format of Object.keys(FORMATS)) {
      await record(`import ${format}`, () =>
        topostore(url, "import", "imported", path("parcels", format), "--srid", "32633"),
      );
      topostore(url, "drop", "imported");
    }
  }
  await record("TopoJSON", () => topostore(url, "export", "exported", "-o", path("ours", "topojson")));
  await record("dump", () => topostore(url, "dump", "exported", "-o", path("ours", "dump")));
  await record("restore", () => topostore(url, "restore", "imported", path("ours", "dump")));
  if (hasTopology) {
    await record("to PostGIS Topology", () => topostore(url, "export", "exported", "--postgis-topology", "moved"));
    await record("its ValidateTopology", () =>
      timeAsync(async () => {
        const { rows } = await pool.query("SELECT * FROM topology.ValidateTopology('moved')");
        if (rows.length > 0) throw new Error(`the exported topology is invalid: ${JSON.stringify(rows[0])}`);
      }),
    );
  }
  for (const name of ["imported", "exported"]) topostore(url, "drop", name);
  report(runs);
}

function report(runs) {
  const seconds = (name) => median(runs.get(name).map((run) => run.seconds));
  const peak = (name) => Math.max(...runs.get(name).map((run) => run.megabytes ?? 0)).toFixed(0);
  const formats = Object.keys(FORMATS);
  printTable("100,000 parcels, in seconds", [
    ["", "import", "export", "export's peak MB", "ogr2ogr from a plain table"],
    ...formats.map((format) => [
      format,
      seconds(`import ${format}`).toFixed(2),
      seconds(`export ${format}`).toFixed(2),
      peak(`export ${format}`),
      seconds(`ogr2ogr ${format}`).toFixed(2),
    ]),
  ]);
  const others = [...runs.keys()].filter((name) => !/^(import|export|ogr2ogr) /.test(name));
  printTable("Once each", [
    ["", "seconds", "peak MB"],
    ...others.map((name) => [name, seconds(name).toFixed(2), peak(name)]),
  ]);
  printTable("Format targets", [
    ...BINARY.map((format) =>
      target(
        `import of ${format}, against GeoJSON`,
        seconds(`import ${format}`) / seconds("import geojson"),
        "at most",
        1,
      ),
    ),
    ...formats.map((format) =>
      target(
        `export of ${format}, against ogr2ogr`,
        seconds(`export ${format}`) / seconds(`ogr2ogr ${format}`),
        "at most",
        1.5,
      ),
    ),
  ]);
}
