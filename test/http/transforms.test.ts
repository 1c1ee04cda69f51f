/** What a change of coordinate system does to shapes across 180°, to heights and at the poles. */
import MVT from "ol/format/MVT.js";
import { describe, expect, test } from "vitest";
import { exportFeatures, geoJsonFile, unique, useStore } from "../support/database.js";
import { CRS, useService } from "../support/service.js";
import { block, solid } from "../support/solids.js";

const db = useStore();
const http = useService(db);
const named = (name) => ({ crs: { type: "name", properties: { name } } });
const fileIn = (srid, items) => geoJsonFile(items, "things.json", named(`EPSG:${srid}`));
const near = (values, digits = 6) => values.map((value) => expect.closeTo(value, digits));
const rangeOf = ({ geometry }) => {
  const xs = geometry.coordinates.flat(2).filter((_, i) => i % 2 === 0);
  return [Math.min(...xs), Math.max(...xs)];
};
const itemsOf = ({ name }) => `/datasets/${name}/collections/things/items`;
const areasOf = async ({ schema }) =>
  (await db.rows(`SELECT ST_Area(geom) AS a FROM ${schema}.feature ORDER BY id`)).map(({ a }) => a);

/** A box of degrees, with its corners as PostGIS projects them. */
async function projected(srid, west, east, south = -17.2, north = -17) {
  const query = "SELECT ST_AsText(ST_Transform(ST_MakeEnvelope($1, $2, $3, $4, 4326), $5::int)) AS wkt";
  return (await db.rows(query, [west, south, east, north, srid]))[0].wkt;
}

describe("across 180°", () => {
  /** In UTM zone 60 south: one field across that meridian, its eastern neighbour, and one to the west. */
  const fields = async () =>
    fileIn(32760, [
      await projected(32760, 179.8, 180.2),
      await projected(32760, 180.2, 180.3),
      await projected(32760, 179, 179.1),
    ]);
  const RANGES = [
    [179.8, 180.2],
    [180.2, 180.3],
    [179, 179.1],
  ];

  test("an import keeps areas and borders, and a later one joins them", async () => {
    const imported = await db.importFiles(await fields(), { srid: 4326 });
    await db.store.import(imported.name, fileIn(32760, [await projected(32760, 180.3, 180.5)]));
    expect(await areasOf(imported)).toEqual(near([0.08, 0.02, 0.02, 0.04]));
    expect((await exportFeatures(imported.dataset)).map(rangeOf)).toEqual(
      [...RANGES, [180.3, 180.5]].map((range) => near(range)),
    );
  });

  test("exports, items, boxes, tiles and saves", async () => {
    const { dataset } = await db.importFiles(await fields());
    expect((await exportFeatures(dataset, { srid: 4326 })).map(rangeOf)).toEqual(RANGES.map((range) => near(range)));
    const metres = near(
      RANGES[0].map((degrees) => (degrees * Math.PI * 6_378_137) / 180),
      2,
    );
    expect(rangeOf((await exportFeatures(dataset, { srid: 3857 }))[0])).toEqual(metres);

    const items = itemsOf(dataset);
    const item = (await http.get(`${items}/1`)).json;
    expect(rangeOf(item)).toEqual(near(RANGES[0]));
    const saved = await http.call("PUT", `${items}/1`, item);
    expect([saved.status, saved.headers["topostore-changeset"]]).toEqual([204, undefined]);

    const idsIn = async (box) => (await http.get(`${items}?bbox=${box}`)).json.features.map(({ id }) => id);
    const boxes = {
      "179.9,-18,179.95,-16": [1],
      "-179.95,-18,-179.9,-16": [1],
      "179.9,-18,-179.75,-16": [1, 2],
      "180.25,-18,181,-16": [2],
      "179.05,-18,179.5,-16": [3],
      "0,-18,10,-16": [],
      "-180,-90,180,90": [1, 2, 3],
    };
    for (const [box, ids] of Object.entries(boxes)) expect(await idsIn(box), box).toEqual(ids);
    const { extent } = (await http.get(`/datasets/${dataset.name}/collections/things`)).json;
    expect(extent.spatial.bbox[0]).toEqual(near([179, -17.2, -179.7, -17], 1));

    // At zoom 6 a degree is 4096 · 64 / 360 = 728.2 units wide.
    const spansIn = async (x) =>
      new MVT()
        .readFeatures(new Uint8Array((await http.get(`/datasets/${dataset.name}/tiles/6/${x}/35`)).bytes).buffer)
        .map((feature) => [feature.get("key"), feature.getExtent()[0], feature.getExtent()[2]]);
    expect(await spansIn(63)).toEqual([
      ["1", 3950, 4160],
      ["3", 3368, 3441],
    ]);
    expect(await spansIn(0)).toEqual([
      ["1", -64, 146],
      ["2", 146, 218],
    ]);
    expect(await spansIn(32)).toEqual([]);
  });

  test("a side that truly goes round most of the world stays so", async () => {
    const file = fileIn(3857, [await projected(3857, -170, 170, 0, 10), await projected(3857, -180, 180, 20, 30)]);
    expect(await areasOf(await db.importFiles(file, { srid: 4326 }))).toEqual(near([3400, 3600]));
  });

  test("a ring round a pole is closed over that", async () => {
    const [{ wkt }] = await db.rows(
      "SELECT ST_AsText(ST_Transform(ST_GeomFromText('POLYGON((10 -80,100 -80,-170 -80,-80 -80,10 -80))', 4326), 3031)) AS wkt",
    );
    const imported = await db.importFiles(fileIn(3031, [wkt]), { srid: 4326 });
    expect([await areasOf(imported), imported.result.repaired]).toEqual([near([3600]), []]);
    const { dataset } = await db.importFiles(fileIn(3031, [wkt]));
    expect((await http.get(`${itemsOf(dataset)}?bbox=40,-89,41,-88`)).json.numberReturned).toBe(1);
  });
});

describe("heights", () => {
  const FOOT = 1200 / 3937;
  const point = (...coordinates) => [{ geometry: { type: "Point", coordinates } }];
  const heightOf = async (dataset, options = {}) => (await exportFeatures(dataset, options))[0].geometry.coordinates[2];

  test.each([2263, 8767])("a cube of 100 feet in EPSG:%i has its volume in metres", async (srid) => {
    const file = fileIn(srid, [{ geometry: solid(block(990_000, 200_000, 0, 100)) }]);
    const { schema } = await db.importFiles(file, { srid: 32618 });
    const [{ volume }] = await db.rows(`SELECT ${schema}.volume('things/1')`);
    // The two maps differ in scale by 0.03%.
    expect(volume / (100 * FOOT) ** 3).toBeCloseTo(1, 2);
  });

  test("exports and items have them in the unit of their system, and a save takes them back", async () => {
    const { dataset } = await db.importFiles(fileIn(2263, point(990_000, 200_000, 123.4)));
    expect(await heightOf(dataset, { srid: 32618 })).toBeCloseTo(123.4 * FOOT, 9);
    const path = `${itemsOf(dataset)}/1`;
    const item = (await http.get(path)).json;
    expect(item.geometry.coordinates[2]).toBeCloseTo(123.4 * FOOT, 9);
    expect((await http.call("PUT", path, item)).headers["topostore-changeset"]).toBeUndefined();
    item.geometry.coordinates[2] = 50 * FOOT;
    await http.call("PUT", path, item);
    expect(await heightOf(dataset)).toBeCloseTo(50, 9);
  });

  test("a unit that the text gives them counts", async () => {
    const [{ srtext }] = await db.rows("SELECT srtext FROM spatial_ref_sys WHERE srid = 26918");
    const vertical = `VERTCS["NAVD_1988",VDATUM["North_American_Vertical_Datum_1988"],PARAMETER["Vertical_Shift",0],PARAMETER["Direction",1],UNIT["Foot_US",${FOOT}]]`;
    const { dataset } = await db.importFiles(
      geoJsonFile(point(586_000, 4_507_000, 100), "a.json", named(`${srtext},${vertical}`)),
    );
    expect([(await dataset.info()).srid, await heightOf(dataset)]).toEqual([26918, expect.closeTo(100 * FOOT, 9)]);
  });

  test("those above the ellipsoid are not taken for those above sea level", async () => {
    const { dataset, name } = await db.importFiles(fileIn(7415, point(155_000, 463_000, 1)));
    const file = fileIn(4979, point(5.4, 52.2, 43));
    await expect(db.store.import(name, file)).rejects.toMatchObject({ code: "transform-failed" });
    await expect(exportFeatures(dataset, { srid: 4979 })).rejects.toMatchObject({ code: "transform-failed" });
    expect(await db.store.import(name, file, { sameHeights: true })).toMatchObject({ features: 1 });
  });
});

test("a latitude just past a pole is put on it, as a repair", async () => {
  const cap = (top) => geoJsonFile([`POLYGON((-180 80,180 80,180 ${top},-180 ${top},-180 80))`]);
  const imported = await db.importFiles(cap(90.0001));
  expect(await areasOf(imported)).toEqual(near([3600]));
  expect(imported.result.repaired).toMatchObject([{ code: "coordinate-out-of-range", subjects: ["things/1"] }]);
  expect(await db.rows(`SELECT ST_YMax(geom) AS top FROM ${imported.schema}.original`)).toEqual([{ top: 90.0001 }]);
  for (const [file, options] of [[cap(91)], [cap(90.0001), { onInvalid: "fail" }]])
    await expect(db.store.import(unique(), file, options)).rejects.toMatchObject({ code: "coordinate-out-of-range" });
});

test("a system that the body of a save names is obeyed, or the save is refused", async () => {
  const { dataset } = await db.importFiles(fileIn(32633, ["POINT(1 1)"]));
  const items = itemsOf(dataset);
  const at = (coordinates, more = {}) => ({ type: "Point", coordinates, ...more });
  // Zone 33's central meridian is 15° east, and has the easting 500 km.
  const east = (15 * Math.PI * 6_378_137) / 180;
  for (const [method, body, expected] of [
    ["POST", { id: "a", geometry: at([40, 50]), ...named("EPSG:32633") }, [40, 50]],
    ["PUT", { geometry: at([60, 70], named("urn:ogc:def:crs:EPSG::32633")) }, [60, 70]],
    ["PATCH", { geometry: at([east, 0]), ...named("EPSG:3857") }, [500_000, 0]],
    ["PUT", { geometry: "SRID=32633;POINT(8 9)" }, [8, 9]],
    ["PUT", { geometry: at([15, 0]), ...named("urn:ogc:def:crs:EPSG::4326") }, [500_000, 0]],
  ]) {
    expect((await http.call(method, method === "POST" ? items : `${items}/a`, body)).status).toBeLessThan(300);
    expect((await http.get(`${items}/a?crs=${CRS(32633)}`)).json.geometry.coordinates).toEqual(near(expected, 4));
  }
  for (const [body, headers] of [
    [{ geometry: at([1, 2]), ...named("Middle Earth") }],
    [{ geometry: at([1, 2]), ...named("EPSG:999999") }],
    [{ geometry: at([1, 2], named("EPSG:4326")), ...named("EPSG:3857") }],
    [{ geometry: at([1, 2]), ...named("EPSG:3857") }, { "content-crs": CRS(32633) }],
  ])
    expect((await http.call("POST", items, body, headers)).status).toBe(400);
});

test("a datetime must be a time or an interval", async () => {
  const items = itemsOf(await db.importFeatures(["POINT(1 1)"]));
  const statusOf = async (value) => (await http.get(`${items}?datetime=${encodeURIComponent(value)}`)).status;
  for (const good of [
    "2018-02-12T23:20:50.5+01:00",
    "2020-02-29",
    "../2018-03-18T12:31:12Z",
    "2018-02-12/",
    "2018-02-12T10:00:00Z/2018-02-12",
  ])
    expect(await statusOf(good), good).toBe(200);
  for (const bad of [
    "yesterday",
    "2021",
    "2021-02-29",
    "2018-02-12T25:00:00Z",
    "../..",
    "2019-01-01/2018-01-01",
    "2018-01-01/2019-01-01/2020-01-01",
  ])
    expect(await statusOf(bad), bad).toBe(400);
});
