// Times a million parcels: their import, whole and in batches, an addition, and edits before and after 20,000 others.
import { join } from "node:path";
import { open } from "../dist/index.js";
import { parcelsRound, SHAPES, writeData } from "./data.mjs";
import { editsOf, KINDS, ourSubject, SAMPLES, WARM_UP } from "./edit.mjs";
import { isInstalled, median, plainLoad, printTable, recorder, target, topostore } from "./measure.mjs";

const BATCH_MB = 250;
const WEAR = 20_000;

export async function benchMillion({ url, pool, scratch, rounds }) {
  const block = [];
  const million = writeData(join(scratch, "million.geojson"), parcelsRound(1_000_000, block));
  const addition = writeData(join(scratch, "block.geojson"), block, 2_000_001);
  const tenth = writeData(join(scratch, "tenth.geojson"), SHAPES.parcels(100_000));
  const { runs, record } = recorder(pool);
  const load = (name, file, ...flags) => topostore(url, "import", name, file, "--layer", "parcels", ...flags);
  const counts = (name) => /"nodes":.*"faces":\s*\d+/s.exec(topostore(url, "info", name).stdout)[0];

  for (let round = 0; round < rounds; round++) {
    for (const [label, file] of Object.entries({ "100,000": tenth, "10,000 alone": addition })) {
      await record(label, () => load("small", file));
      topostore(url, "drop", "small");
    }
  }
  if (isInstalled("ogr2ogr")) await record("ogr2ogr, 1,000,000", () => plainLoad(url, million, "million"));
  await pool.query("DROP TABLE IF EXISTS million");
  await record(`1,000,000 with --memory ${BATCH_MB}`, () => load("batched", million, "--memory", `${BATCH_MB}`));
  const batched = counts("batched");
  topostore(url, "drop", "batched");
  await record("1,000,000", () => load("million", million));
  if (counts("million") !== batched) throw new Error("Batches have given another complex.");
  await pool.query("VACUUM ANALYZE");
  await record("10,000 added to those", () => load("million", addition));

  const edits = await timeEdits({ url, pool, scratch });
  topostore(url, "drop", "million");
  report(runs, edits);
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
    target("memory", of("1,000,000", "megabytes"), "at most", 2048, " MB"),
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
