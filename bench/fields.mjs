// Times the changes of a field among 100,000 points, or as many as LARGE says, and compares an index's estimate with the truth.

import { join } from "node:path";
import { open } from "../dist/index.js";
import { writeData } from "./data.mjs";
import { printTable, target } from "./measure.mjs";

function* points(count) {
  for (let i = 0; i < count; i++) yield { type: "Point", coordinates: [500_000 + (i % 1000), 5_000_000 + i / 1000] };
}

export async function benchFields({ url, pool, scratch }) {
  const count = Number(process.env.LARGE ?? 100_000);
  const store = await open(url);
  await store.import("register", writeData(join(scratch, "parcels.json"), points(count)));
  const dataset = await store.dataset("register");
  await dataset.update("parcels", { set: { zone: "1" } });
  await dataset.update("parcels", { where: "key LIKE '%00'", set: { zone: "2" } });
  const times = [];
  const time = async (what, work) => {
    const start = performance.now();
    const result = await work();
    times.push([what, ((performance.now() - start) / 1000).toFixed(2)]);
    return result;
  };
  await time("field rename", () => dataset.renameField("parcels", "zone", "class"));
  await time("field retype", () => dataset.retypeField("parcels", "class", { type: "integer" }));
  const { changeset } = await time("field drop", () => dataset.dropField("parcels", "class"));
  await time("its undo", () => dataset.undo(changeset));
  await time("layer --rename", () => dataset.renameLayer("parcels", "plots"));
  await time("field index", () => dataset.indexField("plots", "class"));
  await store.close();
  printTable(`Seconds for ${count.toLocaleString("en-US")} features`, [["", "seconds"], ...times]);
  const { rows } = await pool.query(
    "EXPLAIN (ANALYZE, FORMAT JSON) SELECT * FROM topo_register.layer_plots WHERE class = 2",
  );
  const { "Plan Rows": estimate, "Actual Rows": actual } = rows[0]["QUERY PLAN"][0].Plan;
  const error = Math.max(estimate / actual, actual / estimate);
  printTable("Field targets", [target(`the estimate of ${estimate} rows against ${actual}`, error, "at most", 2)]);
}
