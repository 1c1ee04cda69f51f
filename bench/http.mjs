// Times edits, tiles, searches and tables through the service, which is a process of its own, beside the library and ST_AsMVT.
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { Agent, request } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { open } from "../dist/index.js";
import { SHAPES } from "./data.mjs";
import { KINDS, ourSubject, SAMPLES, WARM_UP } from "./edit.mjs";
import { median, printTable, spawnService, target, timeAsync } from "./measure.mjs";

const STREET_ZOOM = 15;
const ZOOMS = [0, 8, 10, 11, 12, 13, 15, 17];
const NAME = "served";

async function startService(url, token) {
  const { root, stop } = await spawnService(url);
  const agent = new Agent({ keepAlive: true });
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json", "accept-encoding": "gzip" };
  async function call(path, body) {
    const sent = request(`${root}/datasets/${path}`, { agent, headers, method: body ? "POST" : "GET" });
    const [response] = await once(sent.end(body && JSON.stringify(body)), "response");
    const bytes = await buffer(response);
    if (response.statusCode >= 300) throw new Error(bytes.toString());
    return { bytes, isCached: response.headers["topostore-cache"] === "hit" };
  }
  return { call, stop };
}

function tileAt([longitude, latitude], z) {
  const row = (1 - Math.asinh(Math.tan((latitude * Math.PI) / 180)) / Math.PI) / 2;
  return [z, ...[(longitude + 180) / 360, row].map((share) => Math.floor(share * 2 ** z))];
}

const milliseconds = async (work) => 1000 * (await timeAsync(work)).seconds;

async function medianOf(count, work) {
  const times = [];
  for (let i = 0; i < count; i++) times.push(await milliseconds(() => work(i)));
  return median(times);
}

async function timeEdits(context, geometries, call) {
  const overHttp = async (changeset) => JSON.parse((await call(`${NAME}/changesets`, changeset)).bytes);
  const subjects = [
    await ourSubject(context, "unserved", geometries),
    await ourSubject({ ...context, send: overHttp }, NAME, geometries),
  ];
  const times = [[], []];
  for (let i = 0; i < WARM_UP + SAMPLES; i++)
    for (const [s, subject] of subjects.entries()) times[s].push(await subject(i));
  const medians = times.map((all) => KINDS.map((kind) => median(all.slice(WARM_UP).map((one) => one[kind]))));
  printTable("An edit among 100,000 parcels, in ms", [
    ["", ...KINDS],
    ...["library", "HTTP, with a token"].map((name, s) => [name, ...medians[s].map((value) => value.toFixed(1))]),
  ]);
  return Math.max(...KINDS.map((_, k) => medians[1][k] / medians[0][k]));
}

async function timeTiles({ pool, store }, call) {
  const [{ middle, key }] = (
    await store.sql(
      `SELECT key, ST_Transform(ST_Centroid(geom), 4326) AS middle FROM topo_${NAME}.feature WHERE key = '50086'`,
    )
  ).rows;
  const near = (z, i) =>
    tileAt(middle.coordinates, z).map((value, axis) => value + [0, (i % 7) - 3, Math.floor(i / 7) - 3][axis]);
  const fetchTile = (address) => call(`${NAME}/tiles/${address.join("/")}`);
  const plainTile = `SELECT ST_AsMVT(t) FROM (
    SELECT key, zone, ST_AsMVTGeom(ST_Transform(geom, 3857), ST_TileEnvelope($1, $2, $3)) FROM topo_${NAME}.layer_parcels
    WHERE geom && ST_Transform(ST_TileEnvelope($1, $2, $3), 32633)) t`;
  const plain = await medianOf(49, (i) => pool.query(plainTile, near(STREET_ZOOM, i)));
  const fresh = await medianOf(49, (i) => fetchTile(near(STREET_ZOOM, i)));
  await (await store.dataset(NAME)).edit({
    operations: [{ op: "update", feature: `parcels/${key}`, properties: { zone: "z" } }],
  });
  let remade = 0;
  for (let i = 0; i < 49; i++) remade += Number(!(await fetchTile(near(STREET_ZOOM, i))).isCached);
  const rows = [];
  for (const z of ZOOMS) {
    // With this parameter it is not one of those above.
    const path = `${NAME}/tiles/${tileAt(middle.coordinates, z).join("/")}?layers=parcels`;
    rows.push([
      z,
      await milliseconds(() => call(path)),
      await medianOf(25, () => call(path)),
      (await call(path)).bytes.length / 1024,
    ]);
  }
  printTable("A tile of 100,000 parcels, in ms", [
    ["", "first", "cached", "kB, gzip"],
    [`ST_AsMVT at zoom ${STREET_ZOOM}, median of 49`, plain.toFixed(1), "", ""],
    [`the service at zoom ${STREET_ZOOM}, the same tiles`, fresh.toFixed(1), "", ""],
    ...rows.map(([z, ...values]) => [`zoom ${z}`, ...values.map((value) => value.toFixed(1))]),
  ]);
  return { ratio: Math.max(...rows.map((row) => row[2])) / plain, remade };
}

async function importAddresses(store, scratch, count) {
  const streets = ["Mill Lane", "Station Road", "Church Street", "Große Straße", "Rue de l'Église"];
  const line = (_, i) =>
    [
      500_000 + 10 * (i % 1000),
      5_000_000 + 10 * Math.floor(i / 1000),
      `${streets[i % 5]} ${i % 997}`,
      `Owner ${((i * 7919) % count).toString(36)}`,
      (i * 31) % 5000,
    ].join();
  const path = join(scratch, "addresses.csv");
  writeFileSync(path, `x,y,address,owner,price\n${Array.from({ length: count }, line).join("\n")}\n`);
  await store.import("addresses", path, { profile: "L1.2D.2d", sourceSrid: 32633 });
}

/** Returns the median time of the slowest search after the first. */
export async function timeFinding({ store, scratch }, call, count = 1_000_000) {
  await importAddresses(store, scratch, count);
  const ask = (path, query) => call(`addresses/${path}?${new URLSearchParams(query)}`);
  const first = await milliseconds(() => ask("search", { q: "mill" }));
  const searches = [];
  for (const q of [String(count - 1), "owner 2bcd", "eglise 996", "mill station", "s", "nowhere", "500045, 5000030"])
    searches.push([`search for "${q}"`, await medianOf(5, () => ask("search", { q }))]);
  await call("addresses/changesets", {
    operations: [{ op: "update", feature: "addresses/7", properties: { owner: "Quay" } }],
  });
  searches.push(["search after an edit", await milliseconds(() => ask("search", { q: "quay" }))]);
  const tables = [];
  for (const query of [{}, { sort: "price" }, { sort: "owner", around: count >> 1 }, { where: "price < 10" }])
    tables.push([`table ${JSON.stringify(query)}`, await medianOf(3, () => ask("collections/addresses/rows", query))]);
  printTable(`Finding among ${count.toLocaleString("en-US")} points`, [
    ["", "ms"],
    ...[["the first search", first], ...searches, ...tables].map(([what, time]) => [what, time.toFixed(0)]),
  ]);
  return Math.max(...searches.map(([, time]) => time));
}

export async function benchHttp({ url, pool, scratch }) {
  const store = await open(url);
  const service = await startService(url, (await store.addUser("bench", { role: "editor" })).token);
  try {
    const edits = await timeEdits({ store, scratch }, SHAPES.parcels(100_000), service.call);
    const { ratio, remade } = await timeTiles({ pool, store }, service.call);
    const search = await timeFinding({ store, scratch }, service.call);
    printTable("Targets", [
      target("the slowest search among a million, after the first", search, "at most", 500, " ms"),
      target("an edit over HTTP against the library, the worst kind", edits, "at most", 1.5),
      target("the slowest cached tile against ST_AsMVT at street level", ratio, "at most", 3),
      target("of 49 street tiles, those made anew after one parcel's edit", remade, "at most", 4, ""),
    ]);
  } finally {
    service.stop();
    await store.dropUser("bench");
    await store.close();
  }
}
