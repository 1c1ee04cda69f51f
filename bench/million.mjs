// Times a million parcels: their import, an addition, edits before and after 20,000 others, and all that builds their topology again.
import { join } from "node:path";
import { open } from "../dist/index.js";
import { parcelsRound, SHAPES, writeData } from "./data.mjs";
import { editsOf, KINDS, ourSubject, SAMPLES, WARM_UP } from "./edit.mjs";
import { writeFlatGeobuf } from "./flatgeobuf.mjs";
import { isInstalled, median, plainLoad, printTable, recorder, target, topostore } from "./measure.mjs";

const WEAR = 20_000;

export async function benchMillion({ url, pool, scratch, rounds }) {
  const block = [];
  const million = writeFlatGeobuf(join(scratch, "million.fgb"), parcelsRound(1_000_000, block));
  const addition = writeData(join(scratch, "block.geojson"), block, 2_000_001);
  const tenth = writeFlatGeobuf(join(scratch, "tenth.fgb"), SHAPES.parcels(100_000));
  const { runs, record } = recorder(pool);
  const load = (name, file, ...flags) => topostore(url, "import", name, file, "--layer", "parcels", ...flags);

  for (let round = 0; round < rounds; round++) {
    for (const [label, file] of Object.entries({ "100,000": tenth, "10,000 alone": addition })) {
      await record(label, () => load("small", file));
      topostore(url, "drop", "small");
    }
  }
  if (isInstalled("ogr2ogr")) await record("ogr2ogr, 1,000,000", () => plainLoad(url, million, "million"));
  await pool.query("DROP TABLE IF EXISTS million");
  await record("1,000,000", () => load("million", million));
  await pool.query("VACUUM ANALYZE");
  await record("10,000 added to those", () => load("million", addition));

  const edits = await timeEdits({ url, pool, scratch });
  topostore(url, "drop", "million");
  report(runs, edits);
}

/** Only the memory of these has a target. */
export async function benchRebuilds({ url, pool, scratch, hasTopology }) {
  const million = writeFlatGeobuf(join(scratch, "million.fgb"), parcelsRound(1_000_000, []));
  const { runs, record } = recorder(pool);
  topostore(url, "import", "rebuilt", million, "--profile", "L2.2D.2d");
  const commands = {
    promote: ["promote", "rebuilt", "--profile", "L5.2D.2d"],
    "export to TopoJSON": ["export", "rebuilt", "-o", join(scratch, "rebuilt.topojson")],
    "export to GML at L5": ["export", "rebuilt", "-o", join(scratch, "rebuilt.gml")],
    ...(hasTopology && { "export to PostGIS Topology": ["export", "rebuilt", "--postgis-topology", "rebuilt"] }),
  };
  for (const [name, args] of Object.entries(commands)) await record(name, () => topostore(url, ...args));
  await pool.query(
    "BEGIN; SET LOCAL session_replication_role = replica; DELETE FROM topo_rebuilt.edge WHERE id % 100000 = 0; COMMIT",
  );
  await record("repair of 20 lost edges", () => topostore(url, "repair", "rebuilt", "--apply"));
  topostore(url, "drop", "rebuilt");
  printTable(
    "Building the topology of a million parcels again",
    [...runs].map(([name, [{ seconds, megabytes }]]) =>
      target(`${name}, in ${seconds.toFixed(0)} s`, megabytes, "at most", 1024, " MB"),
    ),
  );
}

/** It needs about 50 GB of disk. */
export async function benchTenMillion({ url, pool, scratch }) {
  const { runs, record } = recorder(pool);
  for (const count of [1_000_000, 10_000_000]) {
    const file = writeFlatGeobuf(join(scratch, "many.fgb"), parcelsRound(count, []));
    await record(count.toLocaleString("en"), () => topostore(url, "import", "many", file));
    topostore(url, "drop", "many");
  }
  const [one, ten] = [...runs.values()].flat();
  printTable(
    `Ten million parcels in ${ten.seconds.toFixed(0)} s, and one million in ${one.seconds.toFixed(0)} s and ${one.megabytes.toFixed(0)} MB`,
    [
      target("time, against a million", ten.seconds / one.seconds, "at most", 12),
      target("memory", ten.megabytes, "at most", 2048, " MB"),
    ],
  );
}

/** Some of the stored parcels, spread over the dataset. */
async function pick(store, count, offset) {
  const query = `SELECT key, geom FROM topo_million.feature WHERE id = ANY ($1) ORDER BY id * 7919 % 10007`;
  const ids = Array.from({ length: count }, (_, i) => 1 + offset + i * Math.floor(990_000 / count));
  return (await store.sql(query, [ids])).rows.map(({ key, geom }) => ({ key, ring: geom.coordinates[0] }));
}

async function timeEdits({ url, pool, scratch }) {
  const store = await open(url);
  const times = {};
  async function compare(when, offset) {
    const subjects = {
      "1,000": await ourSubject({ store, scratch }, `thousand_${offset}`, SHAPES.parcels(1000)),
      "1,000,000": await editsOf({ store }, "million", await pick(store, WARM_UP + SAMPLES, offset)),
    };
    await pool.query("CHECKPOINT").catch(() => undefined);
    const taken = { "1,000": [], "1,000,000": [] };
    for (let i = 0; i < WARM_UP + SAMPLES; i++)
      for (const [size, run] of Object.entries(subjects)) taken[size].push(await run(i));
    for (const [size, all] of Object.entries(taken)) times[`${size}, ${when}`] = all.slice(WARM_UP);
  }
  await compare("fresh", 3);
  const worn = await pick(store, Math.ceil(WEAR / KINDS.length), 40);
  const wear = await editsOf({ store }, "million", worn);
  for (const i of worn.keys()) await wear(i);
  await compare("later", 77);
  await store.close();
  return times;
}

function report(runs, edits) {
  const of = (name, measure = "seconds") => median(runs.get(name).map((run) => run[measure] ?? Number.NaN));
  printTable("A million parcels", [
    ["", "seconds", "peak MB"],
    ...[...runs.keys()].map((name) => [name, of(name).toFixed(2), Math.round(of(name, "megabytes")) || "-"]),
  ]);
  const ms = (name, ...kinds) => median(edits[name].flatMap((run) => kinds.map((kind) => run[kind])));
  printTable("Median milliseconds for one edit, fresh and after 20,000 edits of the million", [
    ["", ...KINDS],
    ...Object.keys(edits).map((name) => [name, ...KINDS.map((kind) => ms(name, kind).toFixed(1))]),
  ]);
  printTable("Targets for a million", [
    target("time, against 100,000", of("1,000,000") / of("100,000"), "at most", 12),
    target("memory", of("1,000,000", "megabytes"), "at most", 1024, " MB"),
    target(
      "adding 10,000, against importing them alone",
      of("10,000 added to those") / of("10,000 alone"),
      "at most",
      5,
    ),
    ...["fresh", "later"].map((when) =>
      target(
        `an edit, against one among 1,000, ${when}`,
        ms(`1,000,000, ${when}`, ...KINDS) / ms(`1,000, ${when}`, ...KINDS),
        "at most",
        1.5,
      ),
    ),
  ]);
}
