// Imports the US counties and states into the embedded database, gives them a rule, audits them and asks who borders whom.
import { run } from "../dist/cli/run.js";

const NEIGHBORS = `SELECT neighbor.name AS county, round(adjacency.length / 1000) AS km
FROM topo_demo_us.adjacency
JOIN topo_demo_us.layer_counties neighbor ON neighbor.key = adjacency.neighbor_key
WHERE adjacency.layer = 'counties' AND adjacency.key = '06037' AND adjacency.neighbor_layer = 'counties'
ORDER BY km DESC`;

// The demo drops a dataset, so it never follows TOPOSTORE_DB to a real server.
const DATABASE = ["--db", ".topostore"];

async function show(...args) {
  console.log(`\n$ npx topostore ${args.map((arg) => (/\s/.test(arg) ? `"${arg}"` : arg)).join(" ")}`);
  const status = await run([...DATABASE, ...args], process);
  if (status !== 0) process.exit(status);
}

let listing = "";
const capture = { stdout: { write: (text) => (listing += text) }, stderr: process.stderr };
const status = await run([...DATABASE, "info", "--json"], capture);
if (status !== 0) await show("info");
if (JSON.parse(listing).some(({ name }) => name === "demo_us")) await show("drop", "demo_us");
await show("import", "demo_us", "node_modules/us-atlas/counties-10m.json");
await show("rule", "add", "demo_us", "no-overlaps", "counties", "--accept-existing");
await show("audit", "demo_us");
console.log("\nWhich counties border Los Angeles?");
await show("sql", NEIGHBORS);
