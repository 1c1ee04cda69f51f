/** Which system a text or a code means, and the text that goes out again. */
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { open } from "../../src/index.js";
import {
  EMBEDDED,
  exportFeatures,
  geoJsonFile,
  hasServer,
  newDatabase,
  scratchFile,
  unique,
  useStore,
} from "../support/database.js";
import { gdal, hasGdal } from "../support/outside.js";

const db = useStore();
const wording = (format, system) => gdal("gdalsrsinfo", "-o", format, "--single-line", system).trim();
const pointIn = (name, coordinates = [1000, 2000]) =>
  geoJsonFile([{ geometry: { type: "Point", coordinates } }], "p.json", {
    crs: { type: "name", properties: { name } },
  });
const inWgs84 = (path) =>
  JSON.parse(gdal("ogr2ogr", "-f", "GeoJSON", "-t_srs", "EPSG:4326", "/vsistdout/", path)).features[0].geometry
    .coordinates;
const near = (position, digits = 7) => position.map((value) => expect.closeTo(value, digits));

async function load(file, options = {}, store = db.store) {
  const dataset = await store.dataset((await store.import(unique(), file, options)).dataset);
  const [{ geometry }] = await exportFeatures(dataset, { srid: 4326 });
  return { dataset, srid: (await dataset.info()).srid, position: geometry.coordinates };
}

const shifted = (shift) => `+proj=utm +zone=30 +ellps=intl +towgs84=${shift}`;

describe.skipIf(!hasGdal)("as GDAL words them", () => {
  test("custom systems are one only if they put the data in the same place, and their .prj does so too", async () => {
    const texts = [
      ["wkt2", "+proj=tmerc +lat_0=50 +lon_0=8 +datum=WGS84"],
      ["wkt2_2015", "+proj=laea +lat_0=40 +lon_0=-100 +datum=WGS84 +units=us-ft"],
      ["wkt2", "+proj=omerc +lat_0=4 +lonc=102 +alpha=32 +gamma=30 +k=0.9998 +x_0=700 +datum=WGS84"],
      ["wkt1", shifted("-87,-98,-121")],
      ["wkt2", shifted("-288,175,-376,0.5,-0.3,1.8,4.1")],
    ];
    const srids = [];
    for (const [format, system] of texts) {
      const file = pointIn(wording(format, system));
      const [{ dataset, srid, position }, exported] = [await load(file), scratchFile("out.shp")];
      await dataset.export(exported);
      const expected = near(inWgs84(file));
      expect([position, inWgs84(exported)], system).toEqual([expected, expected]);
      srids.push(srid);
    }
    expect(new Set(srids).size).toBe(texts.length);
    expect((await load(pointIn(wording("wkt2", shifted("-87,-98,-121"))))).srid).toBe(srids[3]);
  });

  test.each([
    ["wkt_esri", 6668, [139.7, 35.6]],
    ["wkt_esri", 4490, [116.4, 39.9]],
    ["wkt_esri", 2039, [200_000, 600_000]],
    ["wkt_esri", 2380, [500_000, 4_000_000]],
    ["wkt_esri", 6316, [7_560_000, 4_600_000]],
    ["wkt_esri", 8677, [5_500_000, 5_100_000]],
    ["wkt_esri", 2169, [77_000, 75_000]],
    ["wkt2_2015", 4258, [10, 50]],
    ["wkt2", 2263, [990_000, 200_000]],
  ])("%s without its code is known as EPSG:%i", async (format, srid, position) => {
    const text = wording(format, `EPSG:${srid}`).replace(new RegExp(`,ID\\["EPSG",${srid}\\]`), "");
    expect((await load(pointIn(text, position))).srid).toBe(srid);
  });

  test.each([
    ["a code whose parameters were changed", 32633, /"false_easting",500000/, '"false_easting",400000'],
    ["a known datum with another shift", 23030, /(?<=AUTHORITY\["EPSG","7022"\]\])/, ",TOWGS84[-288,175,-376,0,0,0,0]"],
  ])("%s is a custom system", async (_name, code, old, changed) => {
    const text = wording("wkt1", `EPSG:${code}`).replace(old, changed);
    const { srid, position } = await load(pointIn(text, [500_000, 4_500_000]));
    expect(srid).toBeGreaterThanOrEqual(910_000);
    expect(position).toEqual(near(inWgs84(pointIn(text.replace(/,AUTHORITY\[[^\]]*\]/g, ""), [500_000, 4_500_000]))));
  });

  test.each([
    ["WKT2", 6667, [139.7, 35.6]],
    ["WKT2 with a shift", 4937, [10, 50]],
    ["a shift that is out of date", 6382, [500_000, 5_500_000]],
    ["an apostrophe in its datum", 4266, [11, -1]],
    ["no well-known text", 8857, [1e6, 2e6]],
  ])("a row with %s gives a .prj that GDAL reads, and that is known again", async (_name, srid, position) => {
    const [file, exported] = [pointIn(`EPSG:${srid}`, position), scratchFile("out.shp")];
    const loaded = await load(file);
    await loaded.dataset.export(exported);
    expect(readFileSync(exported.replace(/shp$/, "prj"), "utf8")).toMatch(/^(GEOGCS|PROJCS)/);
    // PostGIS has transformed that by the code.
    expect(inWgs84(exported)).toEqual(near(loaded.position));
    expect((await load(exported)).srid).toBe(srid);
  });

  test.each([
    [3909, [7_560_000, 4_600_000]],
    [27492, [30_000, -7000]],
  ])("the .prj of EPSG:%i, whose successor has other axes, is read in place", async (srid, position) => {
    const [loaded, exported] = [await load(pointIn(`EPSG:${srid}`, position)), scratchFile("out.shp")];
    await loaded.dataset.export(exported);
    expect([loaded.srid, inWgs84(exported)]).toEqual([srid, near(loaded.position)]);
  });
});

const BESSEL = 'SPHEROID["Bessel 1841",6377397.155,299.1528128]';
const DEGREES = 'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]';

test("a system keeps its code with the shift of another edition of EPSG, so its coordinates stay as they are", async () => {
  const [{ srtext }] = await db.rows("SELECT srtext FROM spatial_ref_sys WHERE srid = 28992");
  const older = srtext.replace(/TOWGS84\[.*?\]/, "TOWGS84[565.417,50.3319,465.552,-0.398957,0.343988,-1.8774,4.0725]");
  expect((await load(pointIn(older, [155_000, 463_000]))).srid).toBe(28992);
});

test("data at the origin does not make Plate Carrée pass for Web Mercator", async () => {
  const zeros = ["False_Easting", "False_Northing", "Central_Meridian"].map((name) => `PARAMETER["${name}",0]`);
  const base = `GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137,298.257223563]],${DEGREES}]`;
  const { dataset } = await load(
    pointIn(`PROJCS["Map",${base},PROJECTION["Plate_Carree"],${zeros},UNIT["Meter",1]]`, [0, 0]),
  );
  await dataset.edit({ operations: [{ op: "insert", layer: "p", geometry: `POINT(0 ${(6_378_137 * Math.PI) / 4})` }] });
  expect((await exportFeatures(dataset, { srid: 4326 }))[1].geometry.coordinates).toEqual(near([0, 45]));
});

test('the name "unknown" matches no code', async () => {
  const { srid } = await load(pointIn(`GEOGCS["unknown",DATUM["unknown",${BESSEL}],${DEGREES}]`, [10, 50]));
  expect(srid).toBeGreaterThanOrEqual(910_000);
});

test.skipIf(!hasServer)("another authority's code is not EPSG's", async () => {
  const albers = "+proj=aea +lat_1=29.5 +lat_2=45.5 +lat_0=23 +lon_0=-96.5 +datum=WGS84";
  const [from, own] = [await newDatabase(), db.store];
  const other = await open(from);
  await other.sql("INSERT INTO spatial_ref_sys VALUES (96630, 'sr-org', 6630, NULL, $1)", [albers]);
  await other.sql("CREATE TABLE public.wells AS SELECT ST_Transform(ST_Point(-95, 39, 4326), 96630) AS geom");
  await other.close();
  expect((await load({ table: "wells", from }, {}, own)).position).toEqual(near([-95, 39]));
  const file = geoJsonFile(["POINT(1 2)"], "a.json", { crs: { type: "sr-org", properties: { code: 6630 } } });
  await expect(own.import(unique(), file)).rejects.toMatchObject({ code: "unknown-crs" });
});

test("a file in a custom system goes into a dataset in another custom one", async () => {
  const site = (east) => `+proj=tmerc +lat_0=50 +lon_0=8 +x_0=${east} +datum=WGS84`;
  const { dataset } = await load(pointIn(site(100), [100, 0]));
  await db.store.import(dataset.name, pointIn(site(500), [510, 20]), { layer: "more" });
  expect((await exportFeatures(dataset, { layers: ["more"] }))[0].geometry.coordinates).toEqual(near([110, 20], 5));
});

test("the embedded database tells systems apart too", async () => {
  const store = await open(EMBEDDED);
  const grid = (datum, meridian) =>
    `PROJCS["Grid",GEOGCS["GCS",DATUM["${datum}",${BESSEL}],${DEGREES}],PROJECTION["Gauss_Kruger"],PARAMETER["False_Easting",3500000],PARAMETER["Central_Meridian",${meridian}],PARAMETER["Scale_Factor",1],UNIT["Meter",1]]`;
  const sridOf = async (text) => {
    const { dataset } = await store.import(unique(), pointIn(text, [3_500_000, 5_500_000]));
    return (await (await store.dataset(dataset)).info()).srid;
  };
  expect(await sridOf(grid("D_Deutsches_Hauptdreiecksnetz", 9))).toBe(31467);
  expect(await sridOf(grid("D_Deutsches_Hauptdreiecksnetz", 9.001))).toBeGreaterThanOrEqual(910_000);
  await store.close();
});
