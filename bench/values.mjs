// New values for 100,000 parcels, beside a plain UPDATE of a table with the same rows and a spatial index.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { open } from "../dist/index.js";
import { SHAPES } from "./data.mjs";
import { median, printTable, recorder, target, timeAsync, topostore } from "./measure.mjs";

const PLAIN = `
  CREATE TABLE plain_values AS TABLE topo_register.layer_parcels;
  ALTER TABLE plain_values ADD PRIMARY KEY (id), ADD UNIQUE (key);
  CREATE INDEX ON plain_values USING gist (geom)`;

export async function benchValues({ url, pool, scratch, rounds, size = 100_000 }) {
  const features = SHAPES.parcels(Math.ceil(Math.sqrt(size)) ** 2).map((geometry, i) => ({
    type: "Feature",
    id: i + 1,
    properties: { n: i + 1, owner: `Owner ${i % 5000}`, use: "housing", value: 0 },
    geometry,
  }));
  const [source, table] = [join(scratch, "parcels.geojson"), join(scratch, "values.csv")];
  writeFileSync(source, JSON.stringify({ type: "FeatureCollection", features }));
  topostore(url, "import", "register", source, "--srid", "32633", "--source-srid", "32633");
  await pool.query(PLAIN);
  const store = await open(url);
  const dataset = await store.dataset("register");
  const inSql = (count) => pool.query(`UPDATE topo_register.layer_parcels SET value = value + 1 WHERE id <= ${count}`);
  const ways = {
    "plain UPDATE": (value) => pool.query(`UPDATE plain_values SET value = ${value} WHERE n <= ${size}`),
    "update --set": (value) => dataset.update("parcels", { where: `n <= ${size}`, set: { value } }),
    "update --values": () => dataset.update("parcels", { values: table, id: "parcel" }),
    "UPDATE of the view, a hundredth of the rows": () => inSql(size / 100),
    "UPDATE of the view, a tenth of the rows": () => inSql(size / 10),
  };
  const { runs, record } = recorder(pool);
  for (let round = 1; round <= rounds; round++) {
    writeFileSync(
      table,
      `parcel,value\n${Array.from({ length: size }, (_, i) => `${i + 1},${1000 + i + round}\n`).join("")}`,
    );
    for (const [name, work] of Object.entries(ways)) {
      await pool.query("VACUUM ANALYZE plain_values, topo_register.feature, topo_register._feature_values");
      await record(name, () => timeAsync(() => work(round)));
    }
  }
  await store.drop("register");
  await Promise.all([store.close(), pool.query("DROP TABLE plain_values")]);
  report(size, runs);
}

function report(size, runs) {
  const medians = [...runs].map(([name, times]) => [name, median(times.map(({ seconds }) => seconds))]);
  const [plain, set, values, few, many] = medians.map(([, seconds]) => seconds);
  printTable(`${size} new values`, [["", "seconds"], ...medians.map(([name, seconds]) => [name, seconds.toFixed(2)])]);
  printTable("Targets", [
    target("update --set, against a plain UPDATE", set / plain, "at most", 5),
    target("update --values, against a plain UPDATE", values / plain, "at most", 5),
    target("a row in SQL, among ten times as many", many / few / 10, "at most", 1.5),
  ]);
}
