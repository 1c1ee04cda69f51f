// Times the import beside a plain load, mapshaper, GRASS and PostGIS Topology, and the start of the command.
import { cpus } from "node:os";
import { join } from "node:path";
import { writeChart } from "./chart.mjs";
import { SHAPES, writeData } from "./data.mjs";
import {
  CLI,
  isInstalled,
  median,
  plainLoad,
  printTable,
  recorder,
  target,
  timeAsync,
  timeCommand,
  topostore,
} from "./measure.mjs";

const JOBS = [...new Set(["1", String(cpus().length)])];

export async function benchImport({ url, pool, scratch, rounds, hasTopology, chart }) {
  const file = (shape, count) => writeData(join(scratch, `${shape}_${count}.geojson`), SHAPES[shape](count));
  const [hasGdal, hasMapshaper, hasGrass] = ["ogr2ogr", "mapshaper", "grass"].map(isInstalled);
  const files = {
    small: file("parcels", 10_000),
    parcels: file("parcels", 100_000),
    islands: file("islands", 100_000),
    lines: file("lines", 100_000),
  };
  if (hasGdal) {
    files.fgb = join(scratch, "parcels.fgb");
    timeCommand("ogr2ogr", [files.fgb, files.parcels]);
  }
  const { runs, record } = recorder(pool);
  const edges = {};

  for (let round = 0; round < rounds; round++) {
    for (const [name, path] of Object.entries(files)) {
      if (hasGdal && ["small", "parcels", "fgb"].includes(name)) {
        await record(`ogr2ogr ${name}`, () => plainLoad(url, path, name));
      }
      await record(`import ${name}`, () => topostore(url, "import", name, path));
      edges[name] = JSON.parse(topostore(url, "info", name).stdout).edges;
      topostore(url, "drop", name);
    }
    if (!hasGdal) continue;
    for (const jobs of JOBS) {
      await record(`jobs ${jobs} fgb`, () => topostore(url, "import", "shared", files.fgb, "--jobs", jobs));
      topostore(url, "drop", "shared");
    }
  }
  for (const name of hasMapshaper ? ["small", "parcels"] : []) {
    await record(`mapshaper ${name}`, () =>
      timeCommand("mapshaper", [files[name], "-clean", "-o", "format=topojson", join(scratch, "out.json")]),
    );
  }
  for (const name of hasGrass ? ["small", "parcels"] : []) {
    const location = join(scratch, `grass_${name}`);
    timeCommand("grass", ["-e", "-c", "EPSG:32633", location]);
    await record(`grass ${name}`, () =>
      timeCommand("grass", [
        join(location, "PERMANENT"),
        "--exec",
        "v.in.ogr",
        `input=${files[name]}`,
        "output=parcels",
        "--quiet",
      ]),
    );
  }
  const starts = Array.from({ length: 21 }, () =>
    [
      ["-e", "0"],
      [CLI, "--help"],
    ].map((args) => timeCommand(process.execPath, args, {}).seconds),
  );
  if (hasGdal && hasTopology) {
    await pool.query("SELECT topology.CreateTopology('peer_load', 32633)");
    const load = "SELECT topology.ST_CreateTopoGeo('peer_load', ST_Collect(wkb_geometry)) FROM small";
    await record("topology small", () => timeAsync(() => pool.query(load)));
  }
  report(
    runs,
    edges,
    [0, 1].map((i) => median(starts.map((pair) => pair[i]))),
    chart,
  );
}

function report(runs, edges, [bare, help], chart) {
  const seconds = (name) => (runs.has(name) ? median(runs.get(name).map((run) => run.seconds)) : Number.NaN);
  const peak = (name) => Math.max(...(runs.get(name) ?? [{}]).map((run) => run.megabytes));
  const cell = (value, digits) => (Number.isNaN(value) ? "-" : value.toFixed(digits));
  const row = (label, tool, data) => [
    label,
    cell(seconds(`${tool} ${data}`), 2),
    cell(seconds(`${tool} ${data}`) / seconds(`ogr2ogr ${data}`), 2),
    cell(peak(`${tool} ${data}`), 0),
  ];
  const loads = (data) => [
    row("ogr2ogr, no topology", "ogr2ogr", data),
    row("topostore import", "import", data),
    row("mapshaper -clean, no database", "mapshaper", data),
    row("GRASS v.in.ogr, no database", "grass", data),
  ];
  const head = ["", "seconds", "× plain", "peak MB"];
  const tables = {
    "100,000 parcels from FlatGeobuf": [
      ...loads("fgb").slice(0, 2),
      ...JOBS.map((jobs) => row(`topostore import --jobs ${jobs}`, `jobs ${jobs}`, "fgb")),
    ],
    "100,000 parcels from GeoJSON": loads("parcels"),
    "10,000 parcels from GeoJSON": [...loads("small"), row("PostGIS Topology", "topology", "small")],
  };
  for (const [title, rows] of Object.entries(tables)) printTable(title, [head, ...rows]);
  if (chart) writeChart(chart, tables);
  console.log(
    `\nnode starts in ${Math.round(1000 * bare)} ms, and topostore --help takes ${Math.round(1000 * help)} ms.`,
  );
  const perEdge = (data) => (1e6 * seconds(`import ${data}`)) / edges[data];
  printTable("100,000 features", [
    ["", "seconds", "edges", "µs per edge", "peak MB"],
    ...["parcels", "islands", "lines"].map((data) => [
      data,
      cell(seconds(`import ${data}`), 2),
      edges[data],
      cell(perEdge(data), 1),
      cell(peak(`import ${data}`), 0),
    ]),
  ]);
  const share = (name, part) => 100 * median((runs.get(name) ?? [{}]).map(part));
  const busy = (name) => share(name, (run) => run.busy / run.seconds / cpus().length);
  const everyCore = `jobs ${JOBS.at(-1)} fgb`;
  const serial = share(everyCore, (run) => run.serial / run.busy);
  console.log(
    `\nWith --jobs ${JOBS.at(-1)}, ${cell(serial, 0)}% of the work is the main thread's, which more cores do not shorten.`,
  );
  printTable("Import targets", [
    target(
      "100,000 parcels from FlatGeobuf, against the plain load",
      seconds("import fgb") / seconds("ogr2ogr fgb"),
      "at most",
      3,
    ),
    target("the same from GeoJSON", seconds("import parcels") / seconds("ogr2ogr parcels"), "at most", 1.2),
    target("the cores are busy", busy("import fgb"), "at least", 85, "%"),
    target(`the same with --jobs ${JOBS.at(-1)}`, busy(everyCore), "at least", 85, "%"),
    target("100,000 parcels, faster than GRASS", seconds("grass parcels") / seconds("import parcels"), "at least", 6),
    target("topostore --help, against bare node", help / bare, "at most", 3),
    target("100,000 parcels, memory", peak("import parcels"), "at most", 1024, " MB"),
    target(
      "10,000 parcels, faster than PostGIS Topology",
      seconds("topology small") / seconds("import small"),
      "at least",
      40,
    ),
    target("islands per edge, against parcels", perEdge("islands") / perEdge("parcels"), "at most", 2),
    target("lines per edge, against parcels", perEdge("lines") / perEdge("parcels"), "at most", 2),
  ]);
}
