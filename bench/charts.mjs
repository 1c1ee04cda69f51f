// Times the import of NOAA's cell US4MD81M, or of the one at CHART, against ogr2ogr's load of it into PostGIS.
import { copyFileSync, existsSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { gdalSource, isInstalled, median, printTable, recorder, target, timeCommand, topostore } from "./measure.mjs";

const USUAL = fileURLToPath(new URL("../../shared/data/charts/s57/US4MD81M/US4MD81M.000", import.meta.url));

export async function benchCharts({ url, pool, scratch, rounds }) {
  const cell = process.env.CHART ?? USUAL;
  if (!existsSync(cell)) return console.log("\nThere is no chart to time. Name a base cell in CHART.");
  const alone = join(scratch, basename(cell));
  copyFileSync(cell, alone);
  const { runs, record } = recorder(pool);
  const cases = Object.entries({ "base cell": alone, "with updates": cell });
  for (let round = 0; round < rounds; round++) {
    for (const [name, path] of cases) {
      await record(`import, ${name}`, () => topostore(url, "import", "chart", path));
      topostore(url, "drop", "chart");
      if (!isInstalled("ogr2ogr")) continue;
      await pool.query("CREATE SCHEMA plain_chart");
      // It applies the updates beside a cell too. With -nlt GEOMETRY it would drop the depths of soundings.
      const flags = ["-lco", "SCHEMA=plain_chart"];
      await record(`ogr2ogr, ${name}`, () =>
        timeCommand("ogr2ogr", ["-f", "PostgreSQL", gdalSource(url), path, ...flags]),
      );
      await pool.query("DROP SCHEMA plain_chart CASCADE");
    }
    await record("check", () => topostore(url, "check", cell));
  }

  const middle = (name, what) => median(runs.get(name)?.map((run) => run[what]) ?? [Number.NaN]);
  printTable(`The chart ${basename(cell)}`, [
    ["", "seconds", "busy seconds"],
    ...[...runs.keys()].map((name) => [name, middle(name, "seconds").toFixed(2), middle(name, "busy").toFixed(2)]),
  ]);
  const ratio = (name) => middle(`import, ${name}`, "seconds") / middle(`ogr2ogr, ${name}`, "seconds");
  printTable(
    "Targets for a chart",
    cases.map(([name]) => target(`import against ogr2ogr, ${name}`, ratio(name), "at most", 3)),
  );
}
