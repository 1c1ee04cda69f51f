import { gunzipSync } from "node:zlib";
import MVT from "ol/format/MVT.js";
import { toGeometry } from "ol/render/Feature.js";
import { expect, test } from "vitest";
import { hasServer, scratchFile, useStore } from "../support/database.js";
import { gdal, hasGdal } from "../support/outside.js";
import { rectangle, useService } from "../support/service.js";

const db = useStore();
const http = useService(db);

/** In the tile's own coordinates, as OpenLayers reads it. */
const decode = (bytes) =>
  new MVT()
    .readFeatures(new Uint8Array(bytes).buffer)
    .map((feature) => ({ ...feature.getProperties(), shape: toGeometry(feature) }));
const tile = async (path) => decode((await http.get(path)).bytes);

/** The native tile with sides of 2^n units that holds a position, at a resolution of 1e-6. */
const native = (name, n, x, y) =>
  `/datasets/${name}/tiles/${29 - n}/${Math.floor((2 ** 28 + x) / 2 ** n)}/${Math.floor((2 ** 28 - y) / 2 ** n)}?grid=native`;

test.skipIf(!hasServer)("a tile of Web Mercator has what ST_AsMVT gives", async () => {
  const { name, home } = await http.parcels();
  // It holds 15.0005° east, 45.1537° north.
  const [z, x, y] = [18, 141_995, 94_141];
  const [{ bytes }] = await db.rows(
    `SELECT encode(ST_AsMVT(t, 'parcels'), 'base64') AS bytes FROM (
       SELECT key, use, number, ST_AsMVTGeom(ST_Transform(geom, 3857), ST_TileEnvelope($1, $2, $3), 4096, 64) AS geom FROM topo_${name}.layer_parcels ORDER BY id) t`,
    [z, x, y],
  );
  const summary = (features) =>
    features.map(({ shape, ...tags }) => ({ ...tags, box: shape.getExtent(), area: shape.getArea() }));
  const expected = summary(decode(Buffer.from(bytes, "base64")));
  expect(expected.length).toBeGreaterThan(3);
  expect(summary(await tile(`${home}/tiles/${z}/${x}/${y}.mvt`))).toEqual(expected);
  expect([(await tile(`${home}/tiles/${z}/0/0`)).length, (await tile(`${home}/tiles/9/277/183`)).length]).toEqual([
    0, 9,
  ]);
});

test("points, lines and holes are cut to the tile, also in local coordinates", async () => {
  const { name } = await db.importFeatures([
    "POLYGON((-100 -100, 100 -100, 100 100, -100 100, -100 -100), (16 16, 32 16, 32 32, 16 32, 16 16))",
    "LINESTRING(-50 8, 500 8)",
    { geometry: "POINT(48 48)", properties: { key: "own", list: [1], none: null } },
  ]);
  const [area, line, point] = await tile(native(name, 6, 1, 1));
  expect(area.shape.getArea()).toBe(4224 ** 2 - 1024 ** 2);
  expect(line.shape.getExtent()).toEqual([-64, 3584, 4160, 3584]);
  expect([point.shape.getCoordinates(), point.key, point.key_2, point.list]).toEqual([[3072, 1024], "3", "own", "[1]"]);
  expect(new Set((await tile(`${native(name, 6, 1, 1)}&primitives`)).map(({ layer }) => layer))).toEqual(
    new Set(["edges", "faces", "nodes"]),
  );
  for (const path of ["0/1/0", "99/0/0", "1/x/0", "0/0/0?grid=mercator"])
    expect((await http.get(`/datasets/${name}/tiles/${path}`)).status).toBe(400);
});

test.skipIf(!hasGdal).each([
  ["a raster's no-data value", '"v":-3.4028234663852886e38', "v (Real) = -3.40282346638529e+38"],
  ["a whole number past 64 bits", '"v":1e21', "v (Real) = 1e+21"],
  ["an H3 index", '"v":617700169958293503', "v (Integer64) = 617700169958293503"],
  ["the greatest integer", '"v":9223372036854775807', "v (Integer64) = 9223372036854775807"],
  ["a negative integer past 53 bits", '"v":-9007199254740993', "v (Integer64) = -9007199254740993"],
  ["a long decimal", '"v":0.10000000000000000000001', "v (String) = 0.10000000000000000000001"],
  ["a large integer in a list", '"v":[9007199254740993]', "v (String) = [9007199254740993]"],
  ["a text that is spelt as a number beside it", '"a":7,"v":"7"', "v (String) = 7"],
  ["a field called constructor", '"a":1,"constructor":"Builders Ltd"', "constructor (String) = Builders Ltd"],
  ["a field called __proto__", '"__proto__":"first"', "__proto__ (String) = first"],
])("GDAL reads %s from a tile", async (_name, members, expected) => {
  const feature = `{"type":"Feature","properties":{${members}},"geometry":{"type":"Point","coordinates":[8,50]}}`;
  const { name } = await db.importFiles(scratchFile("values.geojson", feature));
  const { bytes } = await http.get(`/datasets/${name}/tiles/0/0/0`);
  expect(gdal("ogrinfo", "-al", "-q", scratchFile("0-0-0.pbf", bytes))).toContain(`  ${expected}\n`);
});

test("the world's tile holds a pole, and what lies east of 180°", async () => {
  const { name } = await db.importFeatures(["POLYGON((0 -90, 90 -90, 90 0, 0 0, 0 -90))", "POINT(270 0)"], {
    srid: 4326,
  });
  expect((await tile(`/datasets/${name}/tiles/0/0/0`)).map(({ shape }) => shape.getExtent())).toEqual([
    [2048, 2048, 3072, 4160],
    [1024, 2048, 1024, 2048],
  ]);
});

test("an edit makes anew only the tiles that it touches", async () => {
  const { name, dataset } = await http.parcels();
  const [west, east] = [10, 80].map((x) => native(name, 4, 500_000 + x, 5_000_010));
  const caches = async () =>
    Promise.all([west, east].map(async (path) => (await http.get(path)).headers["topostore-cache"]));
  expect([await caches(), await caches()]).toEqual([
    ["miss", "miss"],
    ["hit", "hit"],
  ]);
  const { headers, bytes } = await http.get(east, { "accept-encoding": "gzip" });
  expect(decode(gunzipSync(bytes))[0].key).toBe("3");
  await dataset.edit({ operations: [{ op: "update", feature: "parcels/1", properties: { use: "pond" } }] });
  expect(await caches()).toEqual(["miss", "hit"]);
  expect([(await tile(west))[0].use, (await http.get(east, { "if-none-match": headers.etag })).status]).toEqual([
    "pond",
    304,
  ]);
  await dataset.edit({ operations: [{ op: "delete", feature: "parcels/3" }] });
  expect([await caches(), await tile(east)]).toEqual([["hit", "miss"], []]);

  // This one is far from all data, until there is some.
  const far = `/datasets/${name}/tiles/9/278/183`;
  expect(await tile(far)).toEqual([]);
  await dataset.edit({
    operations: [{ op: "insert", layer: "parcels", geometry: rectangle(60_000, 0, 61_000, 1000) }],
  });
  expect(await tile(far)).toHaveLength(1);
  await db.store.drop(name);
  await db.store.create(name, { srid: 32633 });
  expect(await tile(west)).toEqual([]);
});

test("a tile with too many features merges the small areas and thins the points, and keeps the large ones", async () => {
  const squares = Array.from({ length: 10_201 }, (_, i) => {
    const [x, y] = [1000 + (i % 101) * 10, 1000 + Math.floor(i / 101) * 10];
    return i % 50 === 0
      ? `POINT(${3000 + i / 1000} 3000)`
      : `POLYGON((${x} ${y}, ${x + 10} ${y}, ${x + 10} ${y + 10}, ${x} ${y + 10}, ${x} ${y}))`;
  });
  const { name } = await db.importFeatures([...squares, "LINESTRING(0 100, 4000 100)"], { profile: "L1.2D.2d" });
  const [merged, ...rest] = await tile(native(name, 12, 1, 1));
  expect([merged.key, rest.map(({ shape }) => shape.getType())]).toEqual([undefined, ["Point", "Point", "LineString"]]);
  expect(merged.shape.getArea() / 1010 ** 2).toBeCloseTo(1, 1);
});
