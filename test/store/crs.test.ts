import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { open } from "../../src/index.js";
import {
  exportFeatures,
  exportText,
  geoJsonFile,
  hasServer,
  newDatabase,
  scratchFile,
  unique,
  useStore,
} from "../support/database.js";
import { gdal, hasGdal } from "../support/outside.js";
import { dbf, shp, writeShapefile } from "../support/shapefile.js";

const db = useStore();
const labelled = (code) => ({ crs: { type: "name", properties: { name: `EPSG:${code}` } } });
const withPrj = (
  prj,
  ring = [
    [1, 1],
    [1, 2],
    [2, 2],
    [1, 1],
  ],
) => writeShapefile({ shp: shp([[ring]]), dbf: dbf([["a", "C", 1]], [["x"]]), ...(prj && { prj }) });
const codesOf = ({ result }) => result.warnings.map(({ code }) => code);

const SITE_GRID = `PROJCS["Site_Grid",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],
PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",1000.0],
PARAMETER["False_Northing",2000.0],PARAMETER["Central_Meridian",11.25],PARAMETER["Scale_Factor",1.0],PARAMETER["Latitude_Of_Origin",47.5],UNIT["Meter",1.0]]`;

test
  .skipIf(!hasGdal)
  .each([
    4326, 4269, 4258, 4267, 4283, 32633, 25832, 26913, 2232, 2263, 27700, 28992, 2154, 3035, 3857, 3395, 31467, 2056,
    2193, 5070, 3031, 3006, 7855, 31370, 5514, 2180,
  ])("the ESRI .prj that GDAL writes for EPSG:%i is known for it", async (srid) => {
  const { dataset } = await db.importFiles(
    withPrj(gdal("gdalsrsinfo", "-o", "wkt_esri", "--single-line", `EPSG:${srid}`)),
  );
  expect((await dataset.info()).srid).toBe(srid);
});

test("a .prj that matches nothing is kept as a custom system, which transforms and survives an export", async () => {
  const first = await db.importFiles(
    withPrj(SITE_GRID, [
      [1000, 2000],
      [1000, 2100],
      [1100, 2100],
      [1000, 2000],
    ]),
  );
  const [[x, y]] = (await exportFeatures(first.dataset, { srid: 4326 }))[0].geometry.coordinates[0];
  expect([x, y]).toEqual([expect.closeTo(11.25, 9), expect.closeTo(47.5, 9)]);
  const second = await db.importFiles(scratchFile("again.geojson", await exportText(first.dataset)));
  expect((await second.dataset.info()).srid).toBe((await first.dataset.info()).srid);
  expect([codesOf(first), codesOf(second)]).toEqual([["crs-custom"], []]);
});

test("a file in another system is transformed, with a notice", async () => {
  // Zone 33's central meridian is 15° east, and has the easting 500 km.
  const imported = await db.importFiles([
    geoJsonFile(["POINT(500000 0)"], "a.json", labelled(32633)),
    geoJsonFile(["POINT(15 0)"], "b.json"),
  ]);
  expect(await imported.dataset.info()).toMatchObject({ srid: 32633, nodes: 1 });
  expect(codesOf(imported)).toEqual(["crs-transformed"]);
});

test.each([
  ["GeoJSON in degrees", "POINT(500000 0)", () => geoJsonFile(["POINT(15 0)"], "b.json"), "crs-transformed"],
  ["CSV in degrees", "POINT(500000 0)", () => scratchFile("b.csv", "lon,lat\n15,0\n"), "crs-transformed"],
  ["GeoJSON near the features", "POINT(200 0)", () => geoJsonFile(["POINT(200 0)"], "b.json"), undefined],
  ["small GeoJSON near the features", "POINT(15 0)", () => geoJsonFile(["POINT(15 0)"], "b.json"), "crs-assumed"],
])("%s without a label lands on the same point of a projected dataset", async (_name, stored, file, code) => {
  const { dataset } = await db.importFiles(geoJsonFile([stored], "a.json", labelled(32633)));
  const { warnings } = await db.store.import(dataset.name, file());
  expect([(await dataset.info()).nodes, warnings[0]?.code]).toEqual([1, code]);
});

test.each([
  [32633, "POINT(15 0)", 500_000],
  [3857, "POINT(90 0)", (Math.PI * 6_378_137) / 2],
  [25832, "POINT(15 0)", 15],
])("in a new dataset in EPSG:%i, GeoJSON is in degrees if that puts it in the system's area", async (srid, wkt, x) => {
  const { name } = await db.importFiles(geoJsonFile([wkt], "a.json"), { srid });
  expect(await db.rows(`SELECT ST_X(geom) AS x FROM topo_${name}.feature`)).toEqual([{ x: expect.closeTo(x, 5) }]);
});

test("a change of datum comes with a warning", async () => {
  const imported = await db.importFiles(geoJsonFile(["POINT(155000 463000)"], "a.json", labelled(28992)), {
    srid: 4326,
  });
  expect(codesOf(imported)).toEqual(["crs-transformed", "datum-differs"]);
  // The origin of the Dutch grid is the tower of Amersfoort.
  expect((await exportFeatures(imported.dataset))[0].geometry.coordinates).toEqual([
    expect.closeTo(5.3872, 3),
    expect.closeTo(52.1552, 3),
  ]);
});

test.each([
  ["GeoJSON without a label", () => geoJsonFile(["POINT(1 2)"]), {}, { srid: 4326, resolution: 1e-11 }, []],
  [
    "the same with an SRID",
    () => geoJsonFile(["POINT(1000 2)"]),
    { srid: 32633 },
    { srid: 32633, resolution: 1e-6 },
    [],
  ],
  [
    "the same if it looks like degrees",
    () => geoJsonFile(["POINT(1 2)"]),
    { srid: 32633 },
    { srid: 32633 },
    ["crs-assumed"],
  ],
  ["a shapefile without a .prj", () => withPrj(), {}, { srid: 0 }, ["crs-assumed"]],
  [
    "a wrong label that is overruled",
    () => geoJsonFile(["POINT(5e5 0)"], "a.json", labelled(4326)),
    { sourceSrid: 32633 },
    { srid: 32633 },
    [],
  ],
  ["Pacific longitudes", () => geoJsonFile(["LINESTRING(170 0, 359 90)"]), {}, { srid: 4326 }, []],
  ["heights", () => geoJsonFile([{ geometry: { type: "Point", coordinates: [1, 2, 3] } }]), {}, { z: "loose" }, []],
])("%s", async (_name, file, options, info, warnings) => {
  const imported = await db.importFiles(file(), options);
  expect(await imported.dataset.info()).toMatchObject(info);
  expect(codesOf(imported)).toEqual(warnings);
});

test("what cannot be transformed or stored is refused", async () => {
  const pole = geoJsonFile(["POINT(0 -90)"], "a.json", labelled(4326));
  await expect(db.store.import(unique(), pole, { srid: 2154 })).rejects.toMatchObject({ code: "transform-failed" });
  await expect(db.store.import(unique(), withPrj("PROJCS[broken"))).rejects.toMatchObject({ code: "unknown-crs" });
  await expect(db.store.create(unique(), { srid: 4978 })).rejects.toMatchObject({ code: "unknown-crs" });
});

test.skipIf(!hasServer)("the number of a custom system that has gone missing is not given to another", async () => {
  const store = await open(await newDatabase());
  const load = async (name, meridian) => {
    const path = scratchFile("a.csv", "x,y\n1,2\n");
    const base =
      'GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["Degree",0.0174532925199433]]';
    writeFileSync(
      path.replace(/csv$/, "prj"),
      `PROJCS["${name}",${base},PROJECTION["Transverse_Mercator"],PARAMETER["Central_Meridian",${meridian}],UNIT["Meter",1]]`,
    );
    await store.import(name, path);
    return (await (await store.dataset(name)).info()).srid;
  };
  const first = await load("first", 7.3);
  await store.sql("DELETE FROM spatial_ref_sys WHERE srid = $1", [first]);
  expect(await load("second", 20.3)).toBe(first + 1);
  await store.close();
});
