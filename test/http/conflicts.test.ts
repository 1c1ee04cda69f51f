/** No save overwrites what its client has not seen. scripts/check-qgis.py does the same with QGIS itself. */
import { expect, test } from "vitest";
import { findingsOf, projectPath, useStore } from "../support/database.js";
import { CRS, call, plot, QGIS, rectangle, useService } from "../support/service.js";

const db = useStore();
const http = useService(db);
const other = useService(db);
const UTM = { "content-crs": CRS(32633) };

test("a PUT or a PATCH whose body has a stale version is refused", async () => {
  const { items, dataset } = await http.parcels();
  const at = `${items}/1`;
  const read = (await http.get(at)).json;
  const changed = (use, more = {}) => ({ ...read, properties: { use }, ...more });
  expect((await http.call("PUT", at, changed("school"))).status).toBe(204);
  for (const [status, method, body, headers] of [
    [409, "PUT", changed("shop")],
    [409, "PATCH", { version: 1, properties: { use: "shop" } }],
    [409, "PUT", changed("shop"), { "if-match": "*" }],
    [412, "PUT", changed("shop", { version: 2 }), { "if-match": '"1"' }],
    [400, "PUT", changed("shop", { version: "latest" })],
  ])
    expect((await http.call(method, at, body, headers)).status, JSON.stringify(body)).toBe(status);
  expect((await http.get(at)).json).toMatchObject({ version: 2, properties: { use: "school" } });
  expect((await http.call("PUT", at, changed("shop"), { "if-match": '"2"' })).status).toBe(204);
  expect((await http.call("PUT", at, changed("park", { version: undefined }))).status).toBe(204);
  expect((await http.call("POST", items, { ...read, id: "copy", version: 7 })).status).toBe(201);
  await dataset.edit({ operations: [{ op: "delete", feature: "parcels/1" }] });
  expect((await http.call("PUT", at, changed("shop", { version: 4 }))).status).toBe(409);
});

/** Does as QGIS does: it follows the landing page, and keeps each feature under the id that it first came with. */
async function qgis(home, services = [http]) {
  const { links } = (await http.get(home, QGIS)).json;
  const items = `${new URL(links.find(({ rel }) => rel === "data").href).pathname}/parcels/items`;
  const ids = new Set<string>();
  let [cookie, turn] = ["", 0];
  const send = async (method, path, body?) => {
    const { url } = services[turn++ % services.length];
    const answer = await call(url, method, items + path, body, { ...QGIS, ...UTM, ...(cookie && { cookie }) });
    if (services.length > 1) cookie = answer.headers["set-cookie"]?.[0].split(";")[0] ?? cookie;
    return answer;
  };
  const idOf = (key) => [...ids].find((id) => id.startsWith(`${key}@`));
  /** 204 or 201, or else the message. */
  const save = async (method, key, body?) => {
    const { status, json, headers } = await send(method, key ? `/${idOf(key)}` : "", body);
    if (headers.location) ids.add(headers.location.split("/items/")[1]);
    return status === 409 ? json.message : status;
  };
  const client = {
    ids,
    async look(west = -1, south = -1, east = 130, north = 70) {
      const box = [500_000 + west, 5_000_000 + south, 500_000 + east, 5_000_000 + north];
      for (const { id } of (await send("GET", `?bbox=${box}&bbox-crs=${CRS(32633)}`)).json.features) ids.add(id);
    },
    async reload() {
      ids.clear();
      await client.look();
    },
    set: (key, properties) => save("PATCH", key, { properties }),
    reshape: (key, geometry) => save("PATCH", key, { geometry }),
    remove: (key) => save("DELETE", key),
    draw: (geometry) => save("POST", "", { geometry, properties: {} }),
  };
  await send("GET", "?limit=10");
  return client;
}

async function office({ adaptive = false, services = [http], ...options } = {}) {
  const { home, dataset, items, name } = await http.parcels(options);
  for (const rule of adaptive && !options.profile ? ["no-overlaps", "no-gaps"] : [])
    await dataset.addRule({ rule, layers: ["parcels"] });
  await dataset.setLayer("parcels", { adaptive });
  const [ana, ben] = [await qgis(home, services), await qgis(home, services)];
  for (const client of [ana, ben]) await client.look();
  const areas = async () => {
    expect(await findingsOf(dataset)).toEqual([]);
    const rows = await db.rows(`SELECT key, ST_Area(geom) AS area FROM topo_${name}.layer_parcels`);
    return Object.fromEntries(rows.map(({ key, area }) => [key, area]));
  };
  return { ana, ben, dataset, home, items, areas };
}

const WIDER = rectangle(-10, 0, 30, 20);
const DEEPER = rectangle(0, -10, 30, 20);
const FREE = { profile: "L1.2D.2d" };

test.each([{}, FREE])("a change of the same field or shape is refused, and of another is not: %j", async (options) => {
  const { ana, ben, items, areas } = await office(options);
  for (const use of ["school", "library"]) expect(await ana.set(1, { use })).toBe(204);
  expect(await ben.set(1, { use: "shop" })).toMatch(/^the field "use" of parcels\/1 was changed .* changeset 3 by/);
  expect(await ben.set(1, { use: null })).toMatch(/field "use"/);
  expect(await ben.set(1, { number: "101", use: "library" })).toBe(204);
  for (const geometry of [DEEPER, WIDER]) expect(await ben.reshape(1, geometry)).toBe(204);
  expect(await ana.reshape(1, DEEPER)).toMatch(/^the shape of parcels\/1 was changed/);
  expect(await ana.set(1, { use: "park" })).toBe(204);
  expect((await http.get(`${items}/1`)).json.properties).toEqual({ use: "park", number: "101" });
  expect((await areas())[1]).toBe(800);
  await ana.reload();
  expect([await ana.reshape(1, DEEPER), (await areas())[1]]).toEqual([204, 900]);
});

test("a delete is refused if anything of the feature has changed, and a change if it has gone", async () => {
  const { ana, ben, areas } = await office();
  await ana.set(1, { deed: 7 });
  await ana.reshape(3, rectangle(60, 0, 100, 20));
  expect(await ben.remove(1)).toMatch(/field "deed"/);
  expect(await ben.remove(3)).toMatch(/shape/);
  for (const client of [ana, ana, ben]) expect(await client.remove(1)).toBe(204);
  expect(await ben.set(1, { use: "shop" })).toMatch(/parcels\/1 is gone/);
  expect((await areas())[3]).toBe(800);
});

test("changesets count as someone else's, but not one that was undone, or that only lent a vertex", async () => {
  const { ana, dataset } = await office();
  const update = (key) => ({ op: "update", feature: `parcels/${key}`, properties: { use: "wood" } });
  await dataset.edit({ operations: [update(2)] });
  await dataset.undo((await dataset.edit({ operations: [update(1)] })).changeset);
  const pipe = "LINESTRING(500010 5000010, 500010 5000030)";
  await dataset.edit({ operations: [{ op: "insert", layer: "pipes", geometry: pipe }] });
  expect([await ana.set(1, { use: "shop" }), await ana.reshape(1, WIDER)]).toEqual([204, 204]);
  expect(await ana.set(2, { use: "shop" })).toMatch(/field "use"/);
});

test("of clients that save the same field at once, one gets through", async () => {
  const { home } = await office();
  const clients = await Promise.all([1, 2, 3, 4].map(() => qgis(home)));
  for (const client of clients) await client.look();
  const answers = await Promise.all(clients.map((client, i) => client.set(1, { use: `use ${i}` })));
  expect(answers.filter((answer) => answer === 204)).toHaveLength(1);
});

const bulge = (x) => ({
  5: plot(30, 20, 60, 20, x, 30, 60, 40, 30, 40),
  6: plot(60, 20, 90, 20, 90, 40, 60, 40, x, 30),
});

test("a client's boundaries, splits, merges and groups that it sends again go through without a reload", async () => {
  const { ana, ben, areas } = await office({ adaptive: true });
  await ben.set(6, { use: "wood" });
  for (const x of [66, 54, 63]) for (const key of [5, 6, 5, 6]) expect(await ana.reshape(key, bulge(x)[key])).toBe(204);
  expect(await ana.reshape(8, rectangle(30, 40, 50, 60))).toBe(204);
  for (const _ of [1, 2]) expect(await ana.draw(rectangle(50, 40, 60, 60))).toBe(201);
  expect(await ana.set(10, { use: "lane" })).toBe(204);
  expect([await ana.reshape(1, rectangle(0, 0, 60, 20)), await ana.remove(2), await ana.remove(2)]).toEqual([
    204, 204, 204,
  ]);
  expect(await areas()).toEqual({ 1: 1200, 3: 600, 4: 600, 5: 630, 6: 570, 7: 600, 8: 400, 9: 600, 10: 200 });
});

test.each([{}, FREE, { services: [http, other] }])(
  "no save takes area from what someone else has changed or drawn: %#",
  async (options) => {
    const { ana, ben, areas } = await office({ adaptive: true, ...options });
    await ana.reshape(3, rectangle(60, 0, 100, 20));
    await ana.draw(rectangle(90, 40, 120, 60));
    await ana.set(4, { use: "wood" });
    expect(await ben.reshape(2, rectangle(30, 0, 70, 20))).toMatch(
      /^this save takes area from parcels\/3, whose shape/,
    );
    expect(await ben.draw(rectangle(90, 40, 100, 60))).toMatch(/takes area from parcels\/10/);
    expect(await ben.reshape(1, rectangle(0, 0, 30, 40))).toMatch(/takes area from parcels\/4, whose field "use"/);
    expect(await ben.reshape(1, rectangle(0, 0, 30, 25))).toBe(204);
    expect(await areas()).toMatchObject({ 1: 750, 2: 600, 3: 800, 4: 450, 10: 600 });
    await ben.reload();
    expect([await ben.reshape(2, rectangle(30, 0, 70, 20)), await ben.draw(rectangle(90, 40, 100, 60))]).toEqual([
      204, 201,
    ]);
    expect(await areas()).toMatchObject({ 2: 800, 3: 600, 10: 400, 11: 200 });
  },
);

test.each([[[http]], [[http, other]]])(
  "moving the map shows no feature twice, and is no reload: %#",
  async (services) => {
    const { ana, home } = await office({ services });
    const ben = await qgis(home, services);
    await ben.look(1, 1, 40, 10);
    await ben.draw(rectangle(90, 0, 100, 20));
    await ana.reload();
    for (const key of [1, 3, 10]) await ana.set(key, { use: "school" });
    await ben.set(2, { use: "shop" });
    await ben.look(0, 0, 100, 10);
    expect([...ben.ids].map((id) => id.split("@")[0]).sort()).toEqual(["1", "10", "2", "3"]);
    expect(await ben.set(3, { use: "shop" })).toBe(204);
    expect(await ben.set(1, { use: "shop" })).toMatch(/field "use"/);
  },
);

test("a reload is noticed without a refusal before it", async () => {
  const { ana, ben } = await office();
  await ana.set(1, { use: "school" });
  await ben.reload();
  expect(await ben.set(1, { use: "shop" })).toBe(204);
});

test("a feature of a dataset that was dropped and imported again is another feature", async () => {
  const { ana, dataset } = await office();
  await db.store.drop(dataset.name);
  await db.store.import(dataset.name, projectPath("seeds/parcels.geojson"));
  expect(await ana.set(1, { use: "shop" })).toMatch(/made anew/);
  await ana.reload();
  expect(await ana.set(1, { use: "shop" })).toBe(204);
});

test("other programs keep their plain ids, and any key can have a stamp", async () => {
  const { home, items } = await http.parcels();
  const { links } = (await http.get(home, { "user-agent": "GDAL/3.9.0" })).json;
  expect(links.find(({ rel }) => rel === "data").href).toBe(`${http.url}${home}/collections`);
  await http.call("POST", items, { id: "a@1#2", geometry: rectangle(100, 0, 110, 10) }, UTM);
  const ana = await qgis(home);
  await ana.look(105, 5, 106, 6);
  expect(await ana.set("a%401%232", { use: "shop" })).toBe(204);
  expect((await http.get(`${items}?use=shop`)).json.features.map(({ id }) => id)).toEqual(["a@1#2"]);
  for (const path of ["x/collections", "1-0123456789abcdef/collections/parcels/items/1"])
    expect((await http.get(`${home}/qgis/${path}`)).status).toBe(400);
});
