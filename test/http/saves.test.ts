/** The requests are those that QGIS sends: one for each feature, geometry first, then deletes, then new features. */
import { expect, test } from "vitest";
import { findingsOf, useStore } from "../support/database.js";
import { CRS, plot, QGIS, rectangle, rounded, useService } from "../support/service.js";
import { block, inSpace, solid } from "../support/solids.js";

const db = useStore();
const http = useService(db);
const NINE = Object.fromEntries(Array.from({ length: 9 }, (_, i) => [i + 1, 600]));

async function adaptive(options = {}) {
  const { items, home, dataset, name } = await http.parcels(options);
  for (const rule of ["no-overlaps", "no-gaps"]) await dataset.addRule({ rule, layers: ["parcels"] });
  await http.call("PATCH", `${home}/collections/parcels`, { adaptive: true });
  const send = async (method, key, body?) => {
    const answer = await http.call(
      method,
      `${items}${key ? `/${key}` : ""}`,
      body,
      options.srid ? {} : { "content-crs": CRS(32633) },
    );
    expect(answer.status, answer.text).toBeLessThan(300);
    return answer.headers;
  };
  const areas = async () => {
    expect(await findingsOf(dataset)).toEqual([]);
    const rows = await db.rows(`SELECT key, round(topo_${name}.area_of(geom)) AS area FROM topo_${name}.layer_parcels`);
    return Object.fromEntries(rows.map(({ key, area }) => [key, area]));
  };
  return { dataset, name, items, send, areas, reshape: (key, geometry) => send("PATCH", key, { geometry }) };
}

const BULGE = { 5: plot(30, 20, 60, 20, 66, 30, 60, 40, 30, 40), 6: plot(60, 20, 90, 20, 90, 40, 60, 40, 66, 30) };

test("a boundary that one parcel moves outwards carries over, and the neighbour's own save changes nothing", async () => {
  const { reshape, areas } = await adaptive();
  await reshape(5, BULGE[5]);
  expect(await areas()).toEqual({ ...NINE, 5: 660, 6: 540 });
  expect((await reshape(6, BULGE[6]))["topostore-changeset"]).toBeUndefined();
});

test("what a parcel gives up is a remainder until its neighbour takes it", async () => {
  const { reshape, areas } = await adaptive();
  await reshape(6, BULGE[6]);
  expect(await areas()).toEqual({ ...NINE, 6: 540, "remainder-2": 60 });
  await reshape(5, BULGE[5]);
  expect(await areas()).toEqual({ ...NINE, 5: 660, 6: 540 });
});

test.each([[[1, 2, 4, 5]], [[5, 4, 2, 1]], [[2, 4, 5, 1]], [[4, 1, 5, 2]]])(
  "a corner of four parcels is moved in the order %j",
  async (order) => {
    const { reshape, areas, dataset } = await adaptive();
    const shapes = {
      1: plot(0, 0, 30, 0, 37, 23, 0, 20),
      2: plot(30, 0, 60, 0, 60, 20, 37, 23),
      4: plot(0, 20, 37, 23, 30, 40, 0, 40),
      5: plot(37, 23, 60, 20, 60, 40, 30, 40),
    };
    for (const key of order) await reshape(key, shapes[key]);
    // Each gains or loses a triangle on its side of 20 m, 7 m high, and one on its side of 30 m, 3 m high.
    expect(await areas()).toEqual({ ...NINE, 1: 715, 2: 575, 4: 625, 5: 485 });
    expect(await dataset.info()).toMatchObject({ nodes: 12, edges: 20, faces: 9 });
  },
);

test("a split is a shrink and a new feature, and sending that again makes no second one", async () => {
  const { reshape, send, areas } = await adaptive();
  await reshape(5, rectangle(30, 20, 50, 40));
  const piece = { type: "Feature", geometry: rectangle(50, 20, 60, 40), properties: { use: "farmland", number: null } };
  for (const _ of [1, 2]) expect((await send("POST", "", piece)).location).toMatch(/items\/10$/);
  expect(await areas()).toEqual({ ...NINE, 5: 400, 10: 200 });
});

test("a merge is a growth and a delete, or two deletes and a new feature", async () => {
  const { reshape, send, areas } = await adaptive();
  await reshape(4, rectangle(0, 20, 60, 40));
  for (const _ of [1, 2]) await send("DELETE", 5);
  expect(await areas()).toEqual({ ...NINE, 4: 1200, 5: undefined });
  const other = await adaptive();
  for (const key of [5, 8]) await other.send("DELETE", key);
  await other.send("POST", "", { geometry: rectangle(30, 20, 60, 60) });
  expect(await other.areas()).toEqual({ ...NINE, 5: undefined, 8: undefined, 10: 1200 });
});

test("the rim may shrink without a remainder, a gap that a growth closes off becomes one, and one that is needed stays", async () => {
  const { reshape, areas, items } = await adaptive();
  await reshape(2, rectangle(30, 10, 60, 20));
  expect(await areas()).toEqual({ ...NINE, 2: 300 });
  await reshape(1, plot(0, 0, 60, 0, 60, 5, 30, 5, 30, 20, 0, 20));
  expect(await areas()).toEqual({ ...NINE, 1: 750, 2: 300, "remainder-3": 150 });
  expect((await http.call("DELETE", `${items}/remainder-3`)).json.code).toBe("gap");
});

test("a remainder keeps other rules too", async () => {
  const { dataset, reshape, send, areas } = await adaptive();
  await dataset.edit({ operations: [{ op: "insert", layer: "houses", geometry: rectangle(2, 2, 8, 8) }] });
  await dataset.addRule({ rule: "covered-by", layers: ["houses"], otherLayers: ["parcels"] });
  await reshape(1, rectangle(10, 0, 30, 20));
  await send("POST", "", { geometry: rectangle(0, 0, 10, 20) });
  expect(await areas()).toEqual({ ...NINE, 1: 400, 10: 200 });
});

test("in degrees, a new feature that comes with six decimals gets its true vertices back", async () => {
  const { reshape, send, name } = await adaptive({ srid: 4326 });
  const [{ halves }] = await db.rows(
    `SELECT ST_Split(geom, ST_Translate(ST_MakeLine(ST_Point(0, -1, 4326), ST_Point(0, 1, 4326)), ST_X(c), ST_Y(c))) AS halves
     FROM topo_${name}.layer_parcels, ST_Centroid(geom) c WHERE key = '2'`,
  );
  const [kept, piece] = halves.geometries;
  await reshape(2, kept);
  await send("POST", "", { geometry: rounded(piece) });
  const distances = `SELECT key, ST_HausdorffDistance(geom, ST_GeomFromGeoJSON($1)) < 1e-10 AS is_same FROM topo_${name}.feature WHERE id > 9`;
  expect(await db.rows(distances, [JSON.stringify(piece)])).toEqual([{ key: "10", is_same: true }]);
});

test("a client without heights loses none: a moved vertex keeps its own, and the piece of a split gets them", async () => {
  const ring = [
    [0, 0, 1],
    [10, 0, 2],
    [10, 10, 3],
    [0, 10, 4],
    [0, 0, 1],
  ];
  const { name } = await db.importFeatures([{ geometry: { type: "Polygon", coordinates: [ring] } }]);
  const items = `/datasets/${name}/collections/things/items`;
  const flat = (...xy) => ({ geometry: { type: "Polygon", coordinates: [[...xy, xy[0]]] } });
  const vertices = async (key) =>
    [...new Set((await http.get(`${items}/${key}`)).json.geometry.coordinates[0].map(String))].sort();
  const stored = (await http.get(`${items}/1`)).json.geometry.coordinates[0].slice(0, -1);
  await http.call("PATCH", `${items}/1`, flat(...stored.map(([x, y]) => [x + 100, y])));
  expect(await vertices(1)).toEqual(["100,0,1", "100,10,4", "110,0,2", "110,10,3"]);
  await http.call("PATCH", `${items}/1`, flat([100, 0], [110, 0], [110, 10]));
  await http.call("POST", items, flat([100, 0], [110, 10], [100, 10]));
  expect(await vertices(2)).toEqual(["100,0,1", "100,10,4", "110,10,3"]);
  expect((await http.call("PATCH", `${items}/2`, flat([0, 0], [1, 0], [1, 1], [0, 1]))).json.code).toBe(
    "heights-dropped",
  );
});

test("QGIS gets ids that it can put into a URL as they are, and an emptied layer keeps its kind", async () => {
  const { name } = await db.importFeatures([{ id: "12#2", geometry: "POINT(1 1)", properties: { list: [1] } }]);
  const things = `/datasets/${name}/collections/things`;
  const [{ id }] = (await http.get(`${things}/items`, QGIS)).json.features;
  expect((await http.get(`${things}/schema`)).json.properties.list.type).toBe("array");
  expect([id, (await http.call("DELETE", `${things}/items/${id}`)).status]).toEqual(["12%232", 204]);
  expect((await http.get(`${things}/schema`)).json.properties.geometry.format).toBe("geometry-point-or-multipoint");
});

test("a solid is read as its polygons, and is still a solid when those are saved", async () => {
  const { dataset } = await inSpace(db, { a: solid(block(500_000, 5_000_000, 0, 10)) }, { srid: 32633 });
  const home = `/datasets/${dataset.name}`;
  const path = `${home}/collections/things/items/a`;
  const { json } = await http.get(path);
  expect(json.geometry.type).toBe("MultiPolygon");
  expect((await http.call("PUT", path, { ...json, properties: { use: "shop" } })).status).toBe(204);
  expect(await dataset.volume("things/a")).toBeCloseTo(1000, 2);
  const lidless = { ...json.geometry, coordinates: json.geometry.coordinates.slice(1) };
  expect((await http.call("PUT", path, { geometry: lidless })).json.message).toContain("would lose its solids");
  expect((await http.get(`${home}/collections/faces/items?bbox=14,45,16,46`)).json.features).toHaveLength(6);
  expect((await http.get(`${home}/at?position=500005,5000005,5`)).json).toEqual(["solid:1", "things/a"]);
  expect((await http.get(`${home}/tiles/0/0/0?primitives=true`)).status).toBe(200);
});
