/** Systems of the EPSG dataset, in the files that GDAL writes. A point must come in and go out where GDAL has it. */
import { join } from "node:path";
import { expect, test } from "vitest";
import { exportFeatures, scratchFile, unique, useStore } from "../support/database.js";
import { gdal, hasGdal } from "../support/outside.js";
import { isFull, sized } from "../support/size.js";

const db = useStore();

const inWgs84 = (path) =>
  JSON.parse(
    gdal("ogr2ogr", "-f", "GeoJSON", "-t_srs", "EPSG:4326", "-lco", "COORDINATE_PRECISION=11", "/vsistdout/", path),
  ).features[0].geometry.coordinates;

const metresBetween = ([x, y], [east, north]) =>
  111_320 * Math.hypot((((x - east + 540) % 360) - 180) * Math.cos((y * Math.PI) / 180), y - north);

/** Files of one point in the middle of the system's area. Undefined if the code is deprecated, or GDAL cannot write them. */
function filesIn(srid) {
  try {
    const wkt = gdal("gdalsrsinfo", "-o", "wkt2", "--single-line", `EPSG:${srid}`).trim();
    if (!wkt.includes(`ID["EPSG",${srid}]`)) return undefined;
    const [south, west, north, east] = JSON.parse(/BBOX(\[.*?\])/.exec(wkt)[1]);
    const point = [(((west + east + (west > east ? 360 : 0)) / 2 + 180) % 360) - 180, (south + north) / 2];
    const source = scratchFile("p.json", JSON.stringify({ type: "Point", coordinates: point }));
    const [shp, gpkg, fgb] = ["a.shp", "b.gpkg", "c.fgb"].map((name) => join(source, "..", name));
    gdal("ogr2ogr", "-t_srs", `EPSG:${srid}`, "-nln", "b", gpkg, source);
    gdal("ogr2ogr", "-nln", "c", fgb, gpkg);
    gdal("ogr2ogr", shp, gpkg);
    return { files: [shp, gpkg, fgb], expected: inWgs84(gpkg) };
  } catch {
    return undefined;
  }
}

test.skipIf(!hasGdal)("a point in a .prj, a GeoPackage and a FlatGeobuf", { timeout: 3_600_000 }, async () => {
  // A dataset cannot be in grads.
  const all = await db.rows(`SELECT srid FROM spatial_ref_sys WHERE auth_name = 'EPSG' AND srtext ~ '^(PROJCS|GEOGCS)'
    AND srtext !~ '^GEOGCS.*"grad"' ORDER BY md5('19107' || srid)`);
  const [count, misplaced, unnamed] = [sized(4, 400), [], []];
  let [tried, furthest] = [0, 0];
  for (const { srid } of all) {
    if (tried === count) break;
    const made = filesIn(srid);
    if (!made) continue;
    tried++;
    const dataset = await db.store.dataset((await db.store.import(unique(), made.files)).dataset);
    const found = (await dataset.info()).srid;
    if (found !== srid) unnamed.push(`${srid} as ${found}`);
    const exported = scratchFile("out.shp");
    await dataset.export(exported, { layers: ["a"] });
    const points = [["exported .prj", inWgs84(exported)]];
    for (const layer of ["a", "b", "c"])
      points.push([layer, (await exportFeatures(dataset, { srid: 4326, layers: [layer] }))[0].geometry.coordinates]);
    for (const [what, point] of points) {
      const away = metresBetween(point, made.expected);
      furthest = Math.max(furthest, away);
      if (!(away < 0.01)) misplaced.push(`${srid}, ${what}: ${away.toFixed(3)} m`);
    }
  }
  if (isFull) console.log({ tried, furthest, unnamed, misplaced });
  expect([tried, misplaced]).toEqual([count, []]);
  // ESRI's wording has no order of axes, so some systems cannot be told from a twin.
  expect(unnamed.length).toBeLessThanOrEqual(count * 0.02);
});
