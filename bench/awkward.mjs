// Times shapes that are hard on a careless algorithm, for each vertex of the edges that they are stored as.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { AWKWARD, ORDINARY, SHAPES, tangle, writeData } from "./data.mjs";
import { CLI, median, printTable, recorder, target, timeAsync, topostore } from "./measure.mjs";

const [START, PARCELS] = ["one parcel", "100,000 parcels"];

export async function benchAwkward({ url, pool, scratch, rounds }) {
  const makers = {
    [START]: () => SHAPES.parcels(1),
    [PARCELS]: () => SHAPES.parcels(100_000),
    ...AWKWARD,
    ...ORDINARY,
  };
  const files = Object.entries(makers).map(([name, make], i) => [
    name,
    writeData(join(scratch, `shape${i}.json`), make()),
  ]);
  const { runs, record } = recorder(pool);
  const vertices = {};
  for (let round = 0; round < rounds; round++) {
    for (const [name, file] of files) {
      await record(name, () => topostore(url, "import", "awkward", file));
      vertices[name] = Number((await pool.query("SELECT sum(ST_NPoints(geom)) FROM topo_awkward.edge")).rows[0].sum);
      topostore(url, "drop", "awkward");
    }
  }
  const tangled = writeData(join(scratch, "tangle.json"), tangle(40_000));
  const refusal = await timeAsync(() => {
    const { stdout } = spawnSync(process.execPath, [CLI, "--db", url, "--json", "import", "tangle", tangled]);
    if (JSON.parse(stdout).error?.code !== "limit-exceeded") throw new Error(`The tangle gave ${stdout}`);
  });

  const seconds = (name) => median(runs.get(name).map((run) => run.seconds));
  const each = (name) => (1e6 * (seconds(name) - seconds(START))) / vertices[name];
  printTable(`Awkward shapes. The ${seconds(START).toFixed(2)} s for one parcel are not counted for a vertex`, [
    ["", "seconds", "vertices", "µs each"],
    ...files.slice(1).map(([name]) => [name, seconds(name).toFixed(2), vertices[name], each(name).toFixed(1)]),
    ["40,000 lines with 400 million crossings, refused", refusal.seconds.toFixed(2), "", ""],
  ]);
  printTable(
    "Targets for awkward shapes, for each vertex, against parcels",
    Object.keys(AWKWARD).map((name) => target(name, each(name) / each(PARCELS), "at most", 3)),
  );
}
