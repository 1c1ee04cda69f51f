// Serves the embedded database, with the demo data in it. Arguments go to "topostore serve".
import { run } from "../dist/cli/run.js";
import { open } from "../dist/index.js";

const DEMOS = {
  demo_parcels: "seeds/parcels.geojson",
  demo_terrain: "seeds/terrain.geojson",
  demo_us: "node_modules/us-atlas/counties-10m.json",
};
const RULES = { demo_parcels: ["no-overlaps", "no-gaps"].map((rule) => ({ rule, layers: ["parcels"] })) };
// It never follows TOPOSTORE_DB, so that no real server gets demo data.
const DATABASE = ".topostore";

const store = await open(DATABASE, {
  onCreate: () => console.error("Creating an embedded database. This happens once."),
});
const present = (await store.datasets()).map(({ name }) => name);
for (const [name, file] of Object.entries(DEMOS)) {
  if (present.includes(name)) continue;
  console.error(`Importing ${name}`);
  await store.import(name, file, { author: "demo" });
  for (const rule of RULES[name] ?? []) await (await store.dataset(name)).addRule(rule);
}
await store.close();
process.exitCode = await run(["--db", DATABASE, "serve", ...process.argv.slice(2)], process);
