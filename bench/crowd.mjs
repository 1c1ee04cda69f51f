// Times one client's reads and edits, and /healthz, while five other users each do something that could hold up the service.
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { open } from "../dist/index.js";
import { SHAPES } from "./data.mjs";
import { printTable, spawnService, target } from "./measure.mjs";

const SECONDS_A_ROUND = 15;
const [WARM_UP_SECONDS, ALONE_SECONDS] = [2, 5];
const PAUSE_MS = 20;
const LOCKED = [1, 2, 3, 4].map((n) => `crowd_locked_${n}`);
const PARCELS = {
  crowd_calm: 2500,
  crowd_reach: 2500,
  crowd_net: 9,
  crowd_dropped: 9,
  crowd_field: 9,
  ...Object.fromEntries(LOCKED.map((name) => [name, 9])),
};

const edit = (dataset, operation, query = "") => [
  "POST",
  `/datasets/${dataset}/changesets${query}`,
  { operations: [operation] },
];
const update = (dataset, properties) => edit(dataset, { op: "update", feature: "parcels/1", properties });
const items = (dataset) => ["GET", `/datasets/${dataset}/collections/parcels/items?limit=20`];
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** 160 lines across 160 others, beside the parcels. */
const FISHNET = `MULTILINESTRING(${times(160, (i) => `(499000 ${4999000 + i}, 499160 ${4999000 + i}), (${499000.5 + i} 4998999, ${499000.5 + i} 4999160)`)})`;

/** For each user, the requests that are kept under way at once. */
const CROWD = {
  "drops a dataset that an analyst reads": [
    ["DELETE", "/datasets/crowd_dropped"],
    ...times(10, () => items("crowd_dropped")),
  ],
  "adds a field while an analyst reads": times(3, (i) => update("crowd_field", { [`note_${i}`]: i })),
  "edits four locked datasets": LOCKED.flatMap((name) => times(3, (i) => update(name, { zone: `z${i}` }))),
  "asks for reach across 2,500 parcels": [
    ["GET", "/datasets/crowd_reach/reach?layer=parcels&from=500050,5000050&within=5000"],
  ],
  "sends a dry run with 25,600 crossings": [
    edit("crowd_net", { op: "insert", layer: "net", geometry: FISHNET }, "?dryRun"),
  ],
};

/** The calm client reads a page, changes a property, adds a path across some parcels and deletes it again. */
function calmRequest(i) {
  const [key, y] = [`path${i >> 2}`, 5_000_100 + ((37 * i) % 4000)];
  const geometry = `LINESTRING(502000 ${y}, 502150 ${y + 40})`;
  return [
    items("crowd_calm"),
    update("crowd_calm", { zone: `z${i}` }),
    edit("crowd_calm", { op: "insert", layer: "paths", key, geometry }),
    edit("crowd_calm", { op: "delete", feature: `paths/${key}` }),
  ][i % 4];
}

/** Sends one request after another until `signal` ends it. One that is cut off counts with the time that it has had. */
async function repeat({ root, token }, requestAt, signal, pause = PAUSE_MS) {
  const answers = [];
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  while (!signal.aborted) {
    const [method, path, body] = requestAt();
    const began = performance.now();
    const status = await fetch(root + path, {
      method,
      headers,
      body: JSON.stringify(body),
      signal: AbortSignal.any([signal]),
    })
      .then((response) => response.arrayBuffer().then(() => response.status))
      .catch(() => (signal.aborted ? "unanswered" : "lost"));
    answers.push({ status, milliseconds: performance.now() - began });
    await sleep(pause);
  }
  return answers;
}

function percentile(answers, share) {
  const sorted = answers.map(({ milliseconds }) => milliseconds).sort((a, b) => a - b);
  return sorted[Math.ceil(share * sorted.length) - 1];
}

const summary = (name, answers) => [
  name,
  ...[0.5, 0.99, 1].map((share) => percentile(answers, share).toFixed(0)),
  [...new Set(answers.map(({ status }) => status))]
    .map((status) => `${answers.filter((answer) => answer.status === status).length} × ${status}`)
    .join(", "),
];

async function furnish(store) {
  for (const [name, count] of Object.entries(PARCELS)) {
    const features = SHAPES.parcels(count).map((geometry) => ({
      type: "Feature",
      properties: { zone: "a" },
      geometry,
    }));
    const file = Readable.from([JSON.stringify({ type: "FeatureCollection", features })]);
    await store.import(name, file, { layer: "parcels", srid: 32633 });
  }
}

/** `clients` are the calm one, and then one for each user of the crowd. */
async function measure([calm, ...others], holder, seconds) {
  let sent = 0;
  const watch = (signal) =>
    Promise.all([repeat(calm, () => calmRequest(sent++), signal), repeat(calm, () => ["GET", "/healthz"], signal)]);
  const during = (time) => {
    // A request that was cut off may not have been done, so each phase begins with a new path.
    sent = 4 * Math.ceil(sent / 4);
    return AbortSignal.timeout(1000 * time);
  };
  await watch(during(WARM_UP_SECONDS));
  const alone = await watch(during(ALONE_SECONDS));
  await holder.query("BEGIN; SELECT FROM topo_crowd_dropped.layer_parcels, topo_crowd_field.layer_parcels other");
  await holder.query("SELECT FROM topostore.dataset WHERE name = ANY ($1) FOR UPDATE", [LOCKED]);
  const signal = during(seconds);
  const crowd = Object.values(CROWD).map(async (requests, i) =>
    (await Promise.all(requests.map((request) => repeat(others[i], () => request, signal, 500)))).flat(),
  );
  return { alone, beside: await watch(signal), crowd: await Promise.all(crowd) };
}

function report({ alone, beside, crowd }, seconds) {
  const names = ["reads and edits", "/healthz"];
  printTable(`One client alone, and for ${seconds} s beside five others, in ms`, [
    ["", "median", "99th percentile", "longest", "answers"],
    ...names.map((name, i) => summary(`${name}, alone`, alone[i])),
    ...names.map((name, i) => summary(`${name}, beside the others`, beside[i])),
    ...Object.keys(CROWD).map((name, i) => summary(`one who ${name}`, crowd[i])),
  ]);
  const broken = [...beside, ...crowd].flat().filter(({ status }) => status === 500 || status === "lost");
  printTable("Targets", [
    target("99th percentile of reads and edits", percentile(beside[0], 0.99), "at most", 250, " ms"),
    target("99th percentile of /healthz", percentile(beside[1], 0.99), "at most", 100, " ms"),
    target(
      "requests of the client that are refused",
      beside.flat().filter(({ status }) => status >= 400).length,
      "at most",
      0,
      "",
    ),
    target("requests of anyone that get a 500 or lose their connection", broken.length, "at most", 0, ""),
  ]);
}

export async function benchCrowd({ url, pool, rounds }) {
  const store = await open(url);
  await furnish(store);
  const users = times(1 + Object.keys(CROWD).length, (i) => `crowd${i}`);
  const added = await Promise.all(users.map((name) => store.addUser(name, { role: "admin" })));
  const [{ root, stop }, holder] = [await spawnService(url), await pool.connect()];
  try {
    const seconds = rounds * SECONDS_A_ROUND;
    const clients = added.map(({ token }) => ({ root, token }));
    report(await measure(clients, holder, seconds), seconds);
  } finally {
    holder.release(true);
    await stop();
    for (const name of users) await store.dropUser(name);
    await store.close();
  }
}
