// Times full audits of two sizes beside a plain load, an audit of what 100 changesets have changed, and awkward shapes.
import { join } from "node:path";
import { open } from "../dist/index.js";
import { AWKWARD, parcelsRound, SHAPES, writeData } from "./data.mjs";
import { isInstalled, median, plainLoad, printTable, target, timeAsync, timeCommand, topostore } from "./measure.mjs";

export async function benchAudit({ url, pool, scratch, rounds }) {
  const parcels = SHAPES.parcels(100_000);
  const file = writeData(join(scratch, "audited.geojson"), parcels);
  const flat = join(scratch, "audited.fgb");
  if (isInstalled("ogr2ogr")) timeCommand("ogr2ogr", [flat, file]);
  topostore(url, "import", "audited", file, "--layer", "parcels");
  topostore(url, "import", "tenfold", writeData(join(scratch, "tenfold.geojson"), parcelsRound(1_000_000, [])));
  await pool.query("VACUUM ANALYZE");
  const store = await open(url);
  const dataset = await store.dataset("audited");
  const runs = { plain: [], command: [], tenfold: [], call: [], changed: [] };
  for (let round = 0; round < rounds; round++) {
    await pool.query("CHECKPOINT").catch(() => undefined);
    runs.plain.push(isInstalled("ogr2ogr") ? plainLoad(url, flat, "audited") : { seconds: Number.NaN });
    runs.command.push(topostore(url, "audit", "audited"));
    if (round === 0) runs.tenfold.push(topostore(url, "audit", "tenfold"));
    runs.call.push(await timeAsync(() => dataset.audit()));
    for (let i = 0; i < 100; i++) {
      const n = 997 * i + 3 * round;
      const [ring] = parcels[n].coordinates;
      await dataset.edit({
        operations: [
          { op: "split", feature: `parcels/${n + 1}`, line: { type: "LineString", coordinates: [ring[2], ring[12]] } },
        ],
      });
    }
    runs.changed.push(await timeAsync(() => dataset.audit({ changed: true })));
  }
  await store.close();
  topostore(url, "drop", "tenfold");
  report(runs);
  await benchAwkwardAudits(url, scratch, rounds);
}

/** The first tenth of the rings, and every tenth of the lines. */
const TENTHS = {
  "10,000 nested rings": (_, n) => n < 1000,
  "10,000 lines at one node": (_, n) => n % 10 === 0,
};

/** In a running process, so that its start does not hide the growth. */
export async function benchAwkwardAudits(url, scratch, rounds) {
  const store = await open(url);
  async function secondsFor(geometries) {
    await store.import("awkward_audit", writeData(join(scratch, "awkward.geojson"), geometries));
    const dataset = await store.dataset("awkward_audit");
    const times = [];
    for (let round = 0; round <= rounds; round++) times.push((await timeAsync(() => dataset.audit())).seconds);
    await store.drop("awkward_audit");
    return median(times.slice(1));
  }
  const rows = [];
  for (const [name, isInTenth] of Object.entries(TENTHS)) {
    const all = AWKWARD[name]();
    rows.push([name, await secondsFor(all.filter(isInTenth)), await secondsFor(all)]);
  }
  await store.close();
  printTable("Audits of awkward shapes, seconds", [
    ["", "a tenth", "all"],
    ...rows.map(([name, tenth, all]) => [name, tenth.toFixed(2), all.toFixed(2)]),
  ]);
  printTable(
    "Targets for audits of awkward shapes",
    rows.map(([name, tenth, all]) => target(`${name}, against a tenth of them`, all / tenth, "at most", 15)),
  );
}

function report(runs) {
  const of = (name, measure = "seconds") => median(runs[name].map((run) => run[measure] ?? Number.NaN));
  const labels = {
    plain: "ogr2ogr from FlatGeobuf, 100,000 parcels",
    command: "topostore audit, 100,000",
    tenfold: "topostore audit, 1,000,000",
    call: "audit() in a running process, 100,000",
    changed: "the same, of 100 changesets",
  };
  printTable("Audits", [
    ["", "seconds", "peak MB"],
    ...Object.entries(labels).map(([name, label]) => [
      label,
      of(name).toFixed(2),
      Math.round(of(name, "megabytes")) || "-",
    ]),
  ]);
  printTable("Audit targets", [
    target("100,000 parcels, against the plain load from FlatGeobuf", of("command") / of("plain"), "at most", 2.5),
    target("ten times the data, time", of("tenfold") / of("command"), "at most", 12),
    target("ten times the data, memory", of("tenfold", "megabytes") / of("command", "megabytes"), "at most", 1.5),
    target("100 changesets, against the full audit", of("changed") / of("call"), "at most", 0.1),
  ]);
}
