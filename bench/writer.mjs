// One of several processes that edit a dataset at once: writer.mjs URL DATASET JOB-AS-JSON
// It prints "ready", waits for a line on standard input, and then prints a line of JSON for each attempt.
import { once } from "node:events";
import { writeSync } from "node:fs";
import pg from "pg";
import { open } from "../dist/index.js";
import { randomNumbers } from "./data.mjs";

const [url, name, json] = process.argv.slice(2);
const job = JSON.parse(json);
const pool = new pg.Pool({ connectionString: url }).on("error", () => undefined);
const store = await open(pool);
const dataset = job.peer ? undefined : await store.dataset(name);
const random = randomNumbers(job.seed ?? 1);
const pick = (items) => items[Math.floor(((random() + 1) / 2) * items.length)];
const say = (value) => writeSync(1, `${JSON.stringify(value)}\n`);
const rows = async (query) => (await store.sql(query.replaceAll("%s", `topo_${name}`))).rows;

async function attempt(operations, note) {
  const outcome = await dataset
    .edit({ operations, ...note })
    .catch((error) => ({ error: error.code, message: error.message }));
  say(outcome.error ? outcome : { changeset: outcome.changeset, created: outcome.created });
  if (outcome.error?.startsWith("database")) process.exit(0);
}

/** A split, a merge or a node move among the parcels as they are just now. */
async function parcelOperation() {
  const kind = pick(["split", "merge", "moveNode"]);
  if (kind === "moveNode") {
    const node = pick(
      await rows(
        "SELECT id, geom FROM %s.node WHERE id NOT IN (SELECT origin FROM %s.directed_edge WHERE face = 0) ORDER BY id",
      ),
    );
    return { op: kind, node: node.id, to: node.geom.coordinates.map((value) => value + random() / 2) };
  }
  const { key, version, x, y, others } = pick(
    await rows(`SELECT key, version, ST_X(ST_PointOnSurface(geom)) AS x, ST_Y(ST_PointOnSurface(geom)) AS y, ARRAY(
      SELECT json_build_array(other.key, other.version) FROM %s.feature other WHERE other.geom && f.geom AND other.id <> f.id) AS others
      FROM %s.feature f WHERE id = (SELECT id FROM %s.feature ORDER BY md5(id || '${random()}') LIMIT 1)`),
  );
  if (kind === "split")
    return {
      op: kind,
      feature: `parcels/${key}`,
      version,
      line: `LINESTRING(${x - 300} ${y - 90}, ${x + 300} ${y + 90})`,
    };
  const [otherKey, otherVersion] = pick(others);
  return { op: kind, features: [`parcels/${key}`, `parcels/${otherKey}`], version: [version, otherVersion] };
}

say("ready");
await once(process.stdin, "data");
process.stdin.destroy();
for (const geometry of job.lines ?? []) {
  if (job.peer) {
    const add = `INSERT INTO ${name}.line (shape) SELECT topology.toTopoGeom(ST_SetSRID(ST_GeomFromGeoJSON('${JSON.stringify(geometry)}'), 32633), '${name}', 1)`;
    await pool.query(`SELECT pg_advisory_xact_lock(1); ${add}`).then(
      () => say({}),
      (error) => say({ error: error.message }),
    );
  } else await attempt([{ op: "insert", layer: "lines", geometry }]);
}
for (let i = 0; i < (job.parcelEdits ?? 0); i++) await attempt([await parcelOperation()]);
// Each of these changesets has two parts, of which a crash must leave both or neither.
for (const [i, geometries] of (job.pairs ?? []).entries()) {
  const operations = geometries.map((geometry, half) => ({
    op: "insert",
    layer: "lines",
    key: `${job.seed}-${i}-${half}`,
    geometry,
  }));
  await attempt(operations, { author: `writer ${job.seed}` });
}
await pool.end();
