// Times writing and reading GML, and measures their memory beside that of a GeoJSON import.
import { statSync } from "node:fs";
import { join } from "node:path";
import { diskFile } from "../dist/files/input-file.js";
import { readFile } from "../dist/formats/read.js";
import { SHAPES, writeData } from "./data.mjs";
import { isInstalled, median, plainLoad, printTable, recorder, target, timeAsync, topostore } from "./measure.mjs";

const NOWHERE = { openLayer: () => () => undefined, warn: () => undefined, advance: () => undefined };

export async function benchGml({ url, pool, scratch, rounds }) {
  const source = writeData(join(scratch, "parcels.geojson"), SHAPES.parcels(100_000));
  const { runs, record } = recorder(pool);
  const path = (level) => join(scratch, `${level}.gml`);
  for (let round = 0; round < rounds; round++) {
    await record("import GeoJSON", () => topostore(url, "import", "exported", source));
    for (const level of ["L1", "L5"]) {
      await record(`export ${level}`, () =>
        topostore(url, "export", "exported", "-o", path(level), "--level", `${level}_2D`, "--overwrite"),
      );
      await record(`import ${level}`, () => topostore(url, "import", "imported", path(level)));
      topostore(url, "drop", "imported");
    }
    topostore(url, "drop", "exported");
    await record("read L1", () => timeAsync(() => readFile(diskFile(path("L1")), NOWHERE)));
    if (isInstalled("ogr2ogr")) await record("ogr2ogr L1", () => plainLoad(url, path("L1"), "plain_gml"));
  }
  const middle = (name, measure) => (runs.has(name) ? median(runs.get(name).map((run) => run[measure])) : Number.NaN);
  const sizes = ["L1", "L5"].map((level) => `${(statSync(path(level)).size / 1e6).toFixed(0)} MB at ${level}`);
  printTable(`100,000 parcels as GML: ${sizes.join(", ")}`, [
    ["", "seconds", "peak MB"],
    ...[...runs.keys()].map((name) => [
      name,
      middle(name, "seconds").toFixed(2),
      middle(name, "megabytes")?.toFixed(0) ?? "",
    ]),
  ]);
  const against = (name, other, measure, limit) =>
    target(
      `${name}, against ${other}, in ${measure}`,
      middle(name, measure) / middle(other, measure),
      "at most",
      limit,
    );
  printTable("GML targets", [
    against("export L5", "import GeoJSON", "megabytes", 1.5),
    against("import L5", "import GeoJSON", "megabytes", 1.5),
    against("read L1", "ogr2ogr L1", "seconds", 1),
    against("import L1", "ogr2ogr L1", "seconds", 1),
  ]);
}
