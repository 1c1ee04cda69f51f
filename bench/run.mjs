// npm run bench -- [SUITE...] [--rounds N] [--no-topology] [--chart FILE.svg]
// Uses a new database on the server at BENCH_DATABASE_URL, or starts a server with default settings.

import { mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import pg from "pg";
import { findPostgres, startPostgres } from "../scripts/postgres.mjs";
import { benchAudit } from "./audit.mjs";
import { benchAwkward } from "./awkward.mjs";
import { benchCharts } from "./charts.mjs";
import { benchCookbook } from "./cookbook.mjs";
import { benchCost } from "./cost.mjs";
import { benchCrowd } from "./crowd.mjs";
import { benchDrafts } from "./drafts.mjs";
import { benchEdit } from "./edit.mjs";
import { benchFields } from "./fields.mjs";
import { benchFormats } from "./formats.mjs";
import { benchGml } from "./gml.mjs";
import { benchHttp } from "./http.mjs";
import { benchImport } from "./import.mjs";
import { topostore } from "./measure.mjs";
import { benchMerge } from "./merge.mjs";
import { benchMillion, benchRebuilds, benchTenMillion } from "./million.mjs";
import { benchRelations } from "./relations.mjs";
import { benchServers } from "./servers.mjs";
import { benchSolids } from "./solids.mjs";
import { benchSync } from "./sync.mjs";
import { benchValues } from "./values.mjs";

const SUITES = {
  import: benchImport,
  awkward: benchAwkward,
  million: benchMillion,
  rebuilds: benchRebuilds,
  "ten-million": benchTenMillion,
  sync: benchSync,
  edit: benchEdit,
  drafts: benchDrafts,
  cost: benchCost,
  merge: benchMerge,
  values: benchValues,
  fields: benchFields,
  relations: benchRelations,
  cookbook: benchCookbook,
  audit: benchAudit,
  formats: benchFormats,
  gml: benchGml,
  charts: benchCharts,
  http: benchHttp,
  crowd: benchCrowd,
  solids: benchSolids,
  servers: benchServers,
};
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: "string", default: "3" }, "no-topology": { type: "boolean" }, chart: { type: "string" } },
});
const given = process.env.BENCH_DATABASE_URL;
const bin = given ? undefined : findPostgres();
if (positionals.some((name) => !SUITES[name]) || (!given && !bin)) {
  console.error(
    `The suites are: ${Object.keys(SUITES).join(", ")}. They need PostgreSQL with PostGIS, installed here or at BENCH_DATABASE_URL.`,
  );
  process.exit(2);
}

const server = given ? { url: given, stop() {} } : await startPostgres(bin);
const scratch = mkdtempSync(join(tmpdir(), "topostore-bench-"));
const name = `topostore_bench_${process.pid}`;
const url = Object.assign(new URL(server.url), { pathname: name }).href;
const admin = new pg.Pool({ connectionString: server.url });
const pool = new pg.Pool({ connectionString: url }).on("error", () => undefined);
try {
  await admin.query(`CREATE DATABASE ${name} TEMPLATE template0`);
  topostore(url, "migrate");
  const hasTopology =
    !values["no-topology"] && (await pool.query("CREATE EXTENSION postgis_topology").then(Boolean, () => false));
  const [versions] = (
    await pool.query("SELECT current_setting('server_version') AS server, postgis_lib_version() AS postgis")
  ).rows;
  console.log(
    `PostgreSQL ${versions.server}, PostGIS ${versions.postgis}, Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`,
  );
  for (const suite of positionals.length > 0 ? positionals : Object.keys(SUITES)) {
    await SUITES[suite]({ url, pool, scratch, rounds: Number(values.rounds), hasTopology, chart: values.chart });
  }
} finally {
  await pool.end();
  await admin.query(`DROP DATABASE IF EXISTS ${name} WITH (FORCE)`).finally(() => admin.end());
  server.stop();
  rmSync(scratch, { recursive: true, force: true });
}
