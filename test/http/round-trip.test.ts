/** What a client sends back as it got it stays as it is stored. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { findingsOf, unique, useStore } from "../support/database.js";
import { mapPositions, runs } from "../support/random.js";
import { CRS, QGIS, rounded, useService } from "../support/service.js";
import { block, inSpace, solid } from "../support/solids.js";

const db = useStore();
const http = useService(db);
const CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84";
const STORED = "http://www.opengis.net/def/crs/OGC/0/Engineering2D";
const FREE = "L1.2D.2d";

/** A place in each system. The first four have a datum shift whose inverse is not exact. */
const ORIGINS = {
  27700: [530_000, 180_000],
  28992: [155_000, 463_000],
  31467: [3_500_000, 5_400_000],
  2056: [2_600_000, 1_200_000],
  32633: [500_000, 5_000_000],
};

const polygon = (...ring) => ({ type: "Polygon", coordinates: [[...ring, ring[0]]] });
const verticesOf = ({ coordinates }) => [...new Set(coordinates[0].map(String))].sort();

/** `geometries` are in metres from the system's origin, and get the keys 1, 2 and so on in the layer `lots`. */
async function lots(srid, geometries, options = {}) {
  const [east, north] = ORIGINS[srid] ?? [0, 0];
  const at = ([x, y, ...z]) => [east + x, north + y, ...z];
  const name = unique();
  await db.store.create(name, { srid, ...options });
  const dataset = await db.store.dataset(name);
  const insert = (layer, geometry) => ({
    op: "insert",
    layer,
    properties: { use: "a" },
    geometry: typeof geometry === "string" ? geometry : mapPositions(geometry, at),
  });
  await dataset.edit({ operations: geometries.map((geometry) => insert("lots", geometry)) });
  const items = `/datasets/${name}/collections/lots/items`;
  const get = async (key, crs = CRS84) => (await http.get(`${items}/${key}?crs=${crs}`)).json;
  const send = async (method, key, body, headers = {}) => {
    const answer = await http.call(method, key ? `${items}/${key}` : items, body, headers);
    expect(answer.status, answer.text).toBeLessThan(300);
    return answer.headers["topostore-changeset"];
  };
  const stored = async (key) => verticesOf((await get(key, STORED)).geometry);
  const expected = (...positions) => positions.map((position) => String(at(position))).sort();
  return { name, dataset, insert, get, send, stored, expected };
}

const PAIR = [polygon([0, 0], [20, 0], [20, 30], [0, 30]), polygon([20, 0], [40, 0], [40, 30], [20, 30])];
const KINDS = Object.keys(ORIGINS).flatMap((srid) => [{}, { profile: FREE }].map((options) => [Number(srid), options]));

test.each(KINDS)(
  "in EPSG:%i %j, a feature that is put back in any system makes no changeset",
  async (srid, options) => {
    const { get, send } = await lots(srid, PAIR, options);
    for (const crs of [CRS84, CRS(4326), CRS(3857), CRS(srid), STORED]) {
      const feature = await get(1, crs);
      expect(await send("PUT", 1, feature, { "content-crs": crs }), crs).toBeUndefined();
      expect(await send("PUT", 1, rounded(feature), { "content-crs": crs, ...QGIS }), crs).toBeUndefined();
    }
  },
);

test.each([27700, 28992])(
  "in EPSG:%i, nor does one that a client has rounded to seven decimals or more",
  async (srid) => {
    const { get, send } = await lots(srid, PAIR);
    const feature = await get(1);
    for (const digits of [7, 8, 9, 11, 12]) {
      const geometry = mapPositions(feature.geometry, (position) =>
        position.map((value) => Number(value.toFixed(digits))),
      );
      expect(await send("PUT", 1, { ...feature, geometry }), String(digits)).toBeUndefined();
    }
  },
);

test.each(KINDS)(
  "in EPSG:%i %j, the vertices that are traced from neighbours are shared exactly",
  async (srid, options) => {
    const { dataset, get, send, stored, expected, insert } = await lots(srid, PAIR, options);
    const posts = [
      [20, 50],
      [60, 30],
    ];
    await dataset.edit({ operations: [insert("posts", { type: "MultiPoint", coordinates: posts })] });
    const served = new Map();
    for (const path of ["lots/items/1", "lots/items/2", "posts/items/1"]) {
      const read = async (crs) =>
        (await http.get(`/datasets/${dataset.name}/collections/${path}?crs=${crs}`)).json.geometry.coordinates.flat(2);
      const [own, sent] = [await read(STORED), await read(CRS84)];
      for (let i = 0; i < own.length; i += 2) served.set(String(own.slice(i, i + 2)), sent.slice(i, i + 2));
    }
    const traced = (...ring) => polygon(...ring.map((position) => served.get(expected(position)[0])));

    const roof = [[0, 30], [20, 30], [40, 30], posts[0]];
    await send("POST", "", { geometry: traced(...roof) });
    expect(await stored(3)).toEqual(expected(...roof));
    const wing = [[40, 0], posts[1], [40, 30]];
    await send("POST", "", { geometry: rounded(traced(...wing)) }, QGIS);
    expect(await stored(4)).toEqual(expected(...wing));
    await send("PATCH", 4, { geometry: traced(...wing.slice(0, 2), posts[0], [40, 30]) });
    expect(await stored(4)).toEqual(expected(...wing, posts[0]));
    expect((await dataset.neighbors("lots/2")).map(({ feature, length }) => [feature, length]).sort()).toEqual([
      ["lots/1", 30],
      ["lots/3", 20],
      ["lots/4", 30],
    ]);
    expect([(await get(1)).version, (await get(2)).version, await findingsOf(dataset)]).toEqual([1, 1, []]);
  },
);

test("a new vertex that a client has put on a neighbour's side, as that was sent, lies on it", async () => {
  const { dataset, get, send } = await lots(27700, PAIR);
  const [top, bottom] = (await get(2)).geometry.coordinates[0]
    .slice(1)
    .sort(([a], [b]) => b - a)
    .slice(0, 2)
    .sort(([, a], [, b]) => b - a);
  const third = top.map((value, axis) => value + (bottom[axis] - value) / 3);
  await send("POST", "", { geometry: polygon(top, third, [top[0] + 1e-4, top[1]]) });
  expect(await dataset.neighbors("lots/3")).toEqual([{ feature: "lots/2", length: expect.closeTo(10, 3) }]);
  expect(await dataset.info()).toMatchObject({ faces: 3 });
});

test("a line that a client extends keeps its vertices, also where several round to one position", async () => {
  const step = fc.tuple(fc.integer({ min: 1, max: 150 }), fc.integer({ min: -150, max: 150 }));
  const cases = fc.tuple(fc.array(step, { minLength: 4, maxLength: 12 }), fc.boolean(), fc.boolean());
  const { dataset, get, send, insert } = await lots(27700, PAIR, { profile: FREE });
  await fc.assert(
    fc.asyncProperty(cases, async ([steps, isRounded, isReversed]) => {
      const key = (await dataset.info()).changeset;
      const walked = (n, axis) => steps.slice(0, n + 1).reduce((sum, one) => sum + one[axis] / 997, 0);
      const coordinates = steps.map((_, n) => [100 * key + walked(n, 0), walked(n, 1)]);
      await dataset.edit({ operations: [{ ...insert("lots", { type: "LineString", coordinates }), key: `l${key}` }] });
      const turn = (list) => (isReversed ? list.toReversed() : list);
      const [before, feature] = [await get(`l${key}`, STORED), await get(`l${key}`)];
      const sent = [...turn(feature.geometry.coordinates), [feature.geometry.coordinates[0][0], 51.6]];
      const body = { ...feature, geometry: { type: "LineString", coordinates: sent } };
      await send("PUT", `l${key}`, isRounded ? rounded(body) : body, isRounded ? QGIS : {});
      const after = await get(`l${key}`, STORED);
      expect(after.geometry.coordinates.slice(0, -1)).toEqual(turn(before.geometry.coordinates));
    }),
    runs(25),
  );
});

test("a program that is not QGIS means its six decimals", async () => {
  const { get, send } = await lots(4326, [{ type: "Point", coordinates: [15.0000003, 45] }]);
  await send("PUT", 1, { geometry: { type: "Point", coordinates: [15, 45] } });
  expect((await get(1)).geometry.coordinates).toEqual([15, 45]);
});

test.each([{}, { profile: FREE }])("heights stay, in steps and at close vertices, sent or not: %j", async (options) => {
  const coordinates = [
    [0, 0, 1.23456789],
    [0.25, 0.25, 2],
    [10, 0, 3],
    [10, 0, 7],
    [20, 5, 8],
  ];
  const { get, send } = await lots(28992, [{ type: "LineString", coordinates }], { z: "loose", ...options });
  const feature = await get(1);
  const flat = mapPositions(feature.geometry, ([x, y]) => [x, y]);
  expect(await send("PUT", 1, feature)).toBeUndefined();
  expect(await send("PUT", 1, rounded(feature), QGIS)).toBeUndefined();
  expect(await send("PATCH", 1, { geometry: flat }, QGIS)).toBeUndefined();
  flat.coordinates[4][0] += 1e-4;
  await send("PATCH", 1, { geometry: flat }, QGIS);
  expect((await get(1)).geometry.coordinates.map(([, , z]) => z)).toEqual([1.23456789, 2, 3, 7, 8]);
});

test.each([{}, { profile: FREE }])("an arc stays when a corner away from it moves: %j", async (options) => {
  const arch = `CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(530000 180000, 530010 180010, 530020 180000),
    (530020 180000, 530010 179990, 530000 180000)))`;
  const { name, get, send } = await lots(27700, [arch], options);
  const feature = await get(1);
  expect(await send("PUT", 1, feature)).toBeUndefined();
  expect(await send("PUT", 1, rounded(feature), QGIS)).toBeUndefined();
  const south = Math.min(...feature.geometry.coordinates[0].map(([, y]) => y));
  await send("PATCH", 1, { geometry: mapPositions(feature.geometry, ([x, y]) => [x, y === south ? y - 1e-4 : y]) });
  const [{ text }] = await db.rows(`SELECT ST_AsText(curved) AS text FROM topo_${name}.feature`);
  expect(text).toMatch(
    /CIRCULARSTRING\((530000 180000,530010 180010,530020|530020 180000,530010 180010,530000) 180000\)/,
  );
  expect(text).not.toContain("530010 179990");
});

test.each([{}, { profile: FREE }])("a split and a merge in QGIS keep the arcs: %j", async (options) => {
  const dome =
    "CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(530000 180000, 530010 180010, 530020 180000), (530020 180000, 530000 180000)))";
  const { name, get, send } = await lots(27700, [dome], options);
  const [system, ring] = [{ ...QGIS, "content-crs": CRS(27700) }, (await get(1, CRS(27700))).geometry.coordinates[0]];
  const arc = ring.slice(1).toSorted(([a], [b]) => a - b);
  const [cut, foot] = [arc[arc.length >> 1], [arc[arc.length >> 1][0], 180_000]];
  const [west, east] = [arc.slice(0, arc.indexOf(cut) + 1), arc.slice(arc.indexOf(cut))];
  const areas = async () => (await db.rows(`SELECT area FROM topo_${name}.feature_curve`)).map(({ area }) => area);
  await send("PATCH", 1, { geometry: polygon(...west, foot) }, system);
  await send("POST", 0, rounded({ type: "Feature", properties: {}, geometry: polygon(...east, foot) }), system);
  const [one, other] = await areas();
  expect(one + other).toBeCloseTo(50 * Math.PI, 3);
  await send("DELETE", 2, undefined, QGIS);
  await send("PATCH", 1, { geometry: polygon(...arc) }, system);
  expect(await areas()).toEqual([expect.closeTo(50 * Math.PI, 3)]);
});

test("a solid that is put back in degrees makes no changeset", async () => {
  const { dataset } = await inSpace(db, { a: solid(block(530_000, 180_000, 0, 10)) }, { srid: 27700 });
  const path = `/datasets/${dataset.name}/collections/things/items/a`;
  const { status, headers } = await http.call("PUT", path, (await http.get(path)).json);
  expect([status, headers["topostore-changeset"]]).toEqual([204, undefined]);
});

test("a feature east of 180° stays there", async () => {
  const { get, send } = await lots(4326, [polygon([179, 10], [185, 10], [185, 12])]);
  const feature = await get(1, CRS(3857));
  expect(await send("PUT", 1, feature, { "content-crs": CRS(3857) })).toBeUndefined();
  const geometry = mapPositions(feature.geometry, ([x, y]) => [x, y + 1000]);
  await send("PATCH", 1, { geometry }, { "content-crs": CRS(3857) });
  const longitudes = (await get(1)).geometry.coordinates[0].map(([x]) => x);
  expect([Math.min(...longitudes), Math.max(...longitudes)]).toEqual([179, 185]);
});

test("the crossing of a line that has gone since the client read a feature does not become its corner", async () => {
  const { dataset, get, send, stored, expected, insert } = await lots(27700, PAIR);
  const coordinates = [
    [10, 17],
    [30, 23],
  ];
  await dataset.edit({ operations: [insert("pipes", { type: "LineString", coordinates })] });
  const feature = await get(1);
  expect(verticesOf(feature.geometry)).toHaveLength(5);
  await dataset.edit({ operations: [{ op: "delete", feature: "pipes/1" }] });
  expect(await send("PUT", 1, feature)).toBeUndefined();
  expect(await stored(1)).toEqual(expected([0, 0], [20, 0], [20, 30], [0, 30]));
});

test("a polygon that QGIS has as a multipolygon stays a polygon", async () => {
  const { get, send } = await lots(0, PAIR);
  const geometry = { type: "MultiPolygon", coordinates: [polygon([-5, 0], [20, 0], [20, 30], [0, 30]).coordinates] };
  await send("PATCH", 1, { geometry }, QGIS);
  expect(await get(1, STORED)).toMatchObject({ version: 2, geometry: { type: "Polygon" } });
});

test("a clockwise ring of a free dataset is served counter-clockwise, and stays as it is when that comes back", async () => {
  const { get, send } = await lots(0, [polygon([0, 0], [0, 30], [20, 30], [20, 0])], { profile: FREE });
  const feature = await get(1, STORED);
  expect(feature.geometry).toEqual(polygon([0, 0], [20, 0], [20, 30], [0, 30]));
  expect(await send("PUT", 1, feature, { "content-crs": STORED })).toBeUndefined();
});
