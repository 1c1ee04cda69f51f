// Times a delivery of a million parcels, or of SYNC_PARCELS, in which 1% have changed, against their first import.
import { join } from "node:path";
import { parcelsRound } from "./data.mjs";
import { writeFlatGeobuf } from "./flatgeobuf.mjs";
import { printTable, recorder, target, topostore } from "./measure.mjs";

/** Every 199th parcel has a vertex of its first side moved, and so has the neighbour on that side. They lie all over the dataset. */
function* nextMonth(count) {
  const moved = new Set();
  let n = 0;
  for (const { coordinates } of parcelsRound(count, [])) if (n++ % 199 === 100) moved.add(String(coordinates[0][2]));
  const move = ([x, y]) => (moved.has(`${x},${y}`) ? [x + 1, y + 1] : [x, y]);
  for (const { coordinates } of parcelsRound(count, [])) yield { coordinates: [coordinates[0].map(move)] };
}

export async function benchSync({ url, pool, scratch }) {
  const count = Number(process.env.SYNC_PARCELS ?? 1_000_000);
  const first = writeFlatGeobuf(join(scratch, "first.fgb"), parcelsRound(count, []));
  const next = writeFlatGeobuf(join(scratch, "next.fgb"), nextMonth(count));
  const { runs, record } = recorder(pool);
  const load = (file, ...flags) =>
    topostore(url, "import", "synced", file, "--layer", "parcels", "--id", "id", ...flags);
  await record("first import", () => load(first));
  await pool.query("VACUUM ANALYZE");
  await record("sync without changes", () => load(first, "--sync"));
  await record("sync with 1% changed", () => load(next, "--sync"));
  topostore(url, "drop", "synced");

  const [imported, , synced] = [...runs.values()].flat();
  const { updated, unchanged } = JSON.parse(synced.stdout).sync;
  printTable(
    `A delivery of ${(updated + unchanged).toLocaleString("en")} parcels, ${updated.toLocaleString("en")} of them changed`,
    [
      ["", "seconds", "peak MB"],
      ...[...runs].map(([name, [{ seconds, megabytes }]]) => [name, seconds.toFixed(2), Math.round(megabytes)]),
    ],
  );
  printTable("Targets for a sync", [
    target("time, against the first import", synced.seconds / imported.seconds, "at most", 0.5),
    target("memory", synced.megabytes, "at most", 1024, " MB"),
  ]);
}
