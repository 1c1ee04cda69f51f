// Times questions in SQL beside the same on a plain table, and edits inside a dissolved feature.

import { join } from "node:path";
import { open } from "../dist/index.js";
import { randomNumbers, SHAPES, writeData } from "./data.mjs";
import { KINDS, ourSubject, SAMPLES, WARM_UP } from "./edit.mjs";
import { median, printTable, target, timeAsync } from "./measure.mjs";

const SIDE_BY_SIDE = "a.geom && b.geom AND a.key <> b.key AND ST_Relate(a.geom, b.geom, 'F***1****')";
const SHARED = "ST_Length(ST_Intersection(a.geom, b.geom))";
const ONE = "plain a JOIN plain b ON";

/** For each question: how often it is asked, and its queries. The first is on the plain table. */
const QUESTIONS = {
  "one feature's neighbours": [
    1000,
    {
      "ST_Relate, without lengths": `SELECT b.key FROM ${ONE} ${SIDE_BY_SIDE} WHERE a.key = $1`,
      "ST_Relate, with lengths": `SELECT b.key, ${SHARED} FROM ${ONE} ${SIDE_BY_SIDE} WHERE a.key = $1`,
      "neighbors()": "SELECT * FROM topo_flat.neighbors('parcels/' || $1)",
      adjacency: "SELECT * FROM topo_flat.adjacency WHERE layer = 'parcels' AND key = $1",
    },
  ],
  "all adjacent pairs with lengths": [
    1,
    {
      "ST_Relate join": `SELECT count(*), sum(${SHARED}) FROM ${ONE} ${SIDE_BY_SIDE}`,
      adjacency: "SELECT count(*), sum(length) FROM topo_flat.adjacency",
    },
  ],
  "all geometries": [
    5,
    {
      "plain table": "SELECT sum(length(ST_AsBinary(geom))) FROM plain",
      "layer view": "SELECT sum(length(ST_AsBinary(geom))) FROM topo_flat.layer_parcels",
    },
  ],
};

const LINK_VIEWS = ["node_edge", "edge_face", "face_edge"];

/** Seconds to read all of each view of boundary and coboundary. */
async function benchLinks(pool) {
  const queries = LINK_VIEWS.map((view) => [view, `SELECT count(link) FROM topo_flat.${view} link`]);
  const times = await compare(pool, 3, Object.fromEntries(queries));
  printTable(
    "Link targets",
    LINK_VIEWS.map((view) => target(`seconds for all of ${view}`, times[view] / 1000, "at most", 3)),
  );
}

export async function benchRelations({ url, pool, scratch }) {
  const ours = { store: await open(url), scratch };
  const geometries = SHAPES.parcels(100_000);
  const subjects = {
    flat: await ourSubject(ours, "flat", geometries),
    dissolved: await ourSubject(ours, "dissolved", geometries),
  };
  const dissolving = await timeAsync(async () =>
    (await ours.store.dataset("dissolved")).dissolve("parcels", { as: "whole" }),
  );
  await pool.query(`CREATE TABLE plain AS SELECT key, geom FROM topo_flat.feature;
    ALTER TABLE plain ADD PRIMARY KEY (key); CREATE INDEX ON plain USING gist (geom)`);
  await pool.query("VACUUM ANALYZE");
  const times = {};
  for (const [question, [count, queries]] of Object.entries(QUESTIONS))
    times[question] = await compare(pool, count, queries);
  await benchLinks(pool);

  const row = "SELECT xmin::text FROM topo_dissolved.feature WHERE layer = 'whole'";
  const before = (await pool.query(row)).rows[0].xmin;
  const edits = { flat: [], dissolved: [] };
  for (let i = 0; i < WARM_UP + SAMPLES; i++) for (const name in subjects) edits[name].push(await subjects[name](i));
  const isRewritten = (await pool.query(row)).rows[0].xmin !== before;
  await ours.store.close();
  const editing = Object.values(edits).map((runs) =>
    median(runs.slice(WARM_UP).flatMap((run) => KINDS.map((kind) => run[kind]))),
  );
  console.log(
    `\nDissolving 100,000 parcels into one: ${dissolving.seconds.toFixed(1)} s. Edits inside ${isRewritten ? "REWROTE" : "did not rewrite"} it.`,
  );
  report({ ...times, "an edit": { "without a derived layer": editing[0], "inside a dissolved feature": editing[1] } });
  await benchRoutes(url, pool, scratch);
}

/** A bent lattice of streets 100 m apart, with a line for each block's side. The nodes nearest to the origin are the same for any size. */
function* streets(across) {
  const corner = (x, y) => {
    const random = randomNumbers(1 + 7919 * x + 104_729 * y);
    random();
    return [500_000 + 100 * x + Math.round(20 * random()), 5_000_000 + 100 * y + Math.round(20 * random())];
  };
  for (let n = 0; n < across ** 2; n++) {
    const [x, y] = [n % across, Math.floor(n / across)];
    if (x + 1 < across) yield { type: "LineString", coordinates: [corner(x, y), corner(x + 1, y)] };
    if (y + 1 < across) yield { type: "LineString", coordinates: [corner(x, y), corner(x, y + 1)] };
  }
}

/** Routes of about five blocks, among 2,000 streets and among 200,000. */
export async function benchRoutes(url, pool, scratch) {
  const store = await open(url);
  const sizes = { town: 32, country: 317 };
  for (const [name, across] of Object.entries(sizes))
    await store.import(name, writeData(join(scratch, "streets.geojson"), streets(across)), { layer: "roads" });
  await pool.query("VACUUM ANALYZE");
  const times = { town: [], country: [] };
  for (let i = 0; i < 60; i++) {
    for (const name in sizes) {
      const dataset = await store.dataset(name);
      const from = [501_030 + 100 * (i % 10), 5_001_040 + 170 * Math.floor(i / 10)];
      const { seconds } = await timeAsync(() => dataset.route("roads", { from, to: [from[0] + 300, from[1] + 200] }));
      if (i >= 10) times[name].push(1000 * seconds);
    }
  }
  for (const name in sizes) await store.drop(name);
  await store.close();
  const [small, large] = Object.values(times).map(median);
  printTable("Median milliseconds for a route of five blocks", [
    ["among 2,000 streets", small.toFixed(1)],
    ["among 200,000 streets", large.toFixed(1)],
  ]);
  printTable("Route targets", [
    target("a short route, against a hundredth of the network", large / small, "at most", 3),
  ]);
}

/** Median milliseconds. The queries take turns on one connection. */
async function compare(pool, count, queries) {
  const client = await pool.connect();
  const times = Object.fromEntries(Object.keys(queries).map((name) => [name, []]));
  for (let i = 0; i < count; i++) {
    for (const [name, text] of Object.entries(queries)) {
      const values = text.includes("$1") ? [String(1 + ((i * 7919) % 99_000))] : [];
      times[name].push(1000 * (await timeAsync(() => client.query(text, values))).seconds);
    }
  }
  client.release();
  return Object.fromEntries(Object.entries(times).map(([name, list]) => [name, median(list)]));
}

function report(times) {
  printTable(
    "Median milliseconds among 100,000 parcels",
    Object.entries(times).flatMap(([question, ways]) =>
      Object.entries(ways).map(([way, time]) => [`${question}: ${way}`, time.toFixed(2)]),
    ),
  );
  const [one, all, reading, editing] = Object.values(times).map(Object.values);
  printTable("Relation targets", [
    target("neighbors(), against ST_Relate without lengths", one[2] / one[0], "at most", 0.5),
    target("neighbors(), against ST_Relate with lengths", one[2] / one[1], "at most", 0.5),
    target("all pairs, faster than the join", all[0] / all[1], "at least", 30),
    target("all geometries, against the plain table", reading[1] / reading[0], "at most", 2),
    target("an edit inside a dissolved feature, against none", editing[1] / editing[0], "at most", 1.5),
  ]);
}
