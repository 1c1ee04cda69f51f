// Times a move of 100,000 parcels, or as many as LARGE says, edits on a server beside edits on the hub, and a join of two servers.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { open } from "../dist/index.js";
import { findPostgres, startPostgres } from "../scripts/postgres.mjs";
import { SHAPES, writeData } from "./data.mjs";
import { milliseconds, sample, WARM_UP } from "./edit.mjs";
import { median, printTable, target, timeAsync } from "./measure.mjs";

const WELLS = 100;

const setValue = (dataset, key, value) =>
  dataset.edit({ operations: [{ op: "update", feature: `parcels/${key}`, properties: { value } }] });

/** The seconds that the move takes, and the longest that a writer who keeps trying goes without a commit. */
async function timeMove(store, dataset, server) {
  let [isOver, last, longest] = [false, performance.now(), 0];
  async function write() {
    for (let isLast = false; !isLast; await sleep(20)) {
      isLast = isOver;
      const done = await setValue(dataset, 1, Math.random()).catch((error) => {
        if (error.code !== "dataset-moving") throw error;
      });
      if (done) [longest, last] = [Math.max(longest, performance.now() - last), performance.now()];
    }
  }
  const moving = timeAsync(() => store.move(dataset.name, server)).finally(() => (isOver = true));
  const [{ seconds }] = await Promise.all([moving, write()]);
  return [seconds, longest / 1000];
}

/** Splits parcels, and merges the halves again. */
async function timeEdits(dataset, parcels) {
  const times = [];
  for (const { key, ring } of sample(parcels)) {
    const [feature, line] = [`parcels/${key}`, { type: "LineString", coordinates: [ring[2], ring[12]] }];
    let created;
    times.push(
      await milliseconds(
        async () => ({ created } = await dataset.edit({ operations: [{ op: "split", feature, line }] })),
      ),
    );
    await dataset.edit({ operations: [{ op: "merge", features: [feature, ...created] }] });
  }
  return median(times.slice(WARM_UP));
}

async function timeJoin(store) {
  const query =
    "SELECT count(*) FROM topo_wells.layer_wells w JOIN topo_moved.layer_parcels p ON ST_Intersects(p.geom, w.geom)";
  const times = [];
  for (let i = 0; i < 5; i++) times.push(await milliseconds(() => store.sql(query)));
  return median(times);
}

async function measure(store, scratch, parcels) {
  const wells = sample(parcels)
    .slice(0, WELLS)
    .map(({ ring }) => ({ type: "Point", coordinates: ring[0] }));
  await store.import("moved", writeData(join(scratch, "moved.json"), parcels), { layer: "parcels" });
  await store.import("wells", writeData(join(scratch, "wells.json"), wells), { layer: "wells" });
  const dataset = await store.dataset("moved");
  await setValue(dataset, 1, 0.5);
  const local = [await timeEdits(dataset, parcels), await timeJoin(store)];
  const moves = [["from the hub to a server", ...(await timeMove(store, dataset, "east"))]];
  moves.push(["from one server to another", ...(await timeMove(store, dataset, "west"))]);
  await store.move("wells", "east");
  const remote = [await timeEdits(dataset, parcels), await timeJoin(store)];
  return { moves, local, remote };
}

/** It starts three servers of its own, since a hub must be able to reach the others. */
export async function benchServers({ scratch }) {
  const bin = findPostgres();
  if (!bin) return console.log("The suite servers needs PostgreSQL installed here.");
  const parcels = [...SHAPES.parcels(Number(process.env.LARGE ?? 100_000))];
  const [hub, east, west] = [await startPostgres(bin), await startPostgres(bin), await startPostgres(bin)];
  const store = await open(hub.url);
  try {
    await store.addServer("east", east.url);
    await store.addServer("west", west.url);
    const { moves, local, remote } = await measure(store, scratch, parcels);
    const fixed = (row) => row.map((value) => value.toFixed?.(1) ?? value);
    const count = parcels.length.toLocaleString("en-US");
    printTable(`Seconds to move ${count} parcels`, [["", "the move", "writes refused"], ...moves.map(fixed)]);
    printTable(`Milliseconds among ${count} parcels`, [
      ["", "on the hub", "on servers"],
      fixed(["a split", local[0], remote[0]]),
      fixed([`a join with ${WELLS} points`, local[1], remote[1]]),
    ]);
    printTable("Server targets", [
      target("a split on a server against one on the hub", remote[0] / local[0], "at most", 1.2),
    ]);
  } finally {
    await store.close();
    for (const server of [hub, east, west]) server.stop();
  }
}
