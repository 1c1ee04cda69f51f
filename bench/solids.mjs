// Times the import of blocks of unit cubes, and an insert into each, and edits among the buildings of Delft.
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { open } from "../dist/index.js";
import { median, printTable, recorder, target, timeAsync, topostore } from "./measure.mjs";

const BLOCKS = { "10,000": [25, 20, 20], "100,000": [50, 50, 40] };
const [WARM_UP, SAMPLES] = [20, 40];

const DELFT = fileURLToPath(new URL("../../shared/data/solids/delft.json", import.meta.url));

function cube(x, y, z) {
  const corner = (n) => `${x + (n & 1)} ${y + ((n >> 1) & 1)} ${z + (n >> 2)}`;
  const faces = ["0231", "4576", "0154", "1375", "3267", "2046"].map((face) => [...face, face[0]].map(corner));
  return `POLYHEDRALSURFACE Z (${faces.map((ring) => `((${ring}))`)})`;
}

export async function benchSolids({ url, pool, scratch, rounds }) {
  const { runs, record } = recorder(pool);
  const nameOf = (size) => `cubes_${size.replace(",", "")}`;
  for (let round = 0; round < rounds; round++) {
    for (const [size, [a, b, c]] of Object.entries(BLOCKS)) {
      if (round > 0 && a * b * c >= 100_000) continue;
      const path = join(scratch, "cubes.wkt");
      const all = Array.from({ length: a * b * c }, (_, n) =>
        cube(n % a, Math.floor(n / a) % b, Math.floor(n / a / b)),
      );
      writeFileSync(path, all.join("\n"));
      if (round > 0) topostore(url, "drop", nameOf(size));
      await record(size, () => topostore(url, "import", nameOf(size), path, "--srid", "0", "--profile", "L6.3D.3d"));
    }
  }
  for (const size of Object.keys(BLOCKS)) await record(`audit ${size}`, () => topostore(url, "audit", nameOf(size)));
  await pool.query("VACUUM ANALYZE");

  // Each cube goes on the roof, across four others, whose top faces it cuts.
  const store = await open(url);
  const inserts = Object.fromEntries(Object.keys(BLOCKS).map((size) => [size, []]));
  for (let i = 0; i < WARM_UP + SAMPLES; i++) {
    for (const [size, [, , height]] of Object.entries(BLOCKS)) {
      const dataset = await store.dataset(nameOf(size));
      const geometry = cube(2.5 + 2 * (i % 10), 2.5 + 2 * Math.floor(i / 10), height);
      const { seconds } = await timeAsync(() =>
        dataset.edit({ operations: [{ op: "insert", layer: "cubes", geometry }] }),
      );
      if (i >= WARM_UP) inserts[size].push(1000 * seconds);
    }
  }
  await store.close();
  const delft = await timeDelft(url, pool);

  const seconds = (name) => median(runs.get(name).map((run) => run.seconds));
  printTable("Unit cubes at L6", [
    ["", "import, s", "peak MB", "audit, s", "insert, ms"],
    ...Object.keys(BLOCKS).map((size) => [
      size,
      seconds(size).toFixed(1),
      Math.max(...runs.get(size).map((run) => run.megabytes)).toFixed(0),
      seconds(`audit ${size}`).toFixed(1),
      median(inserts[size]).toFixed(1),
    ]),
  ]);
  printTable("Targets for solids", [
    target("100,000 cubes, against 10,000", seconds("100,000") / seconds("10,000"), "at most", 12),
    target("an insert there", median(inserts["100,000"]) / median(inserts["10,000"]), "at most", 1.5),
    target("an edit among the Delft buildings, against their import", delft, "at most", 0.1),
  ]);
}

/** Moves every eighth building by 3 mm, which bends all that meets it or is refused as a clash. Returns the mean as a share of the import. */
export async function timeDelft(url, pool, path = DELFT) {
  if (!existsSync(path)) {
    console.log(`\nThe edits among the Delft buildings are skipped, since there is no ${path}.`);
    return Number.NaN;
  }
  const store = await open(url);
  const whole = await timeAsync(() => store.import("delft", path));
  const dataset = await store.dataset("delft");
  const { rows } = await pool.query(`SELECT key, ST_AsText(ST_Translate(geom, 0.003, 0.002, 0)) AS geometry
    FROM topo_delft.feature WHERE layer = 'building' ORDER BY key`);
  const times = [];
  for (const { key, geometry } of rows.filter((_, i) => i % 8 === 0)) {
    const operations = [{ op: "update", feature: `building/${key}`, geometry }];
    const move = () => dataset.edit({ operations }).catch((error) => error.clause ?? Promise.reject(error));
    times.push((await timeAsync(move)).seconds);
  }
  await store.drop("delft");
  await store.close();
  const mean = times.reduce((sum, time) => sum + time) / times.length;
  printTable("Delft, seconds", [
    ["the import", whole.seconds.toFixed(1)],
    ["moving a building: median", median(times).toFixed(2)],
    ["mean", mean.toFixed(2)],
    ["longest", Math.max(...times).toFixed(2)],
  ]);
  return mean / whole.seconds;
}
