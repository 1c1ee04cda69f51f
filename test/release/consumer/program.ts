/** A user's program, for scripts/try-package.mjs. It finds the dataset "town" in the database that it is given. */
import assert from "node:assert/strict";
import { type EditResult, open, profile, serve, TopostoreError } from "topostore";

const store = await open(process.argv[2]);
const town = await store.dataset("town");
const merged: EditResult = await town.edit({ operations: [{ op: "merge", features: ["parcels/5", "parcels/6"] }] });
assert.deepEqual(merged.deleted, ["parcels/6"]);
await town.undo(2);
assert.equal((await town.neighbors("parcels/5")).length, 4);
assert.equal(profile((await town.info()).profile).storage, "structured");
// @ts-expect-error The types know the operations.
await assert.rejects(town.edit({ operations: [{ op: "melt" }] }), TopostoreError);

// The service runs each of these in a worker thread.
const service = await serve(store, { port: 0 });
const audit = await fetch(`${service.url}/datasets/town/audits`, { method: "POST" });
assert.match(await audit.text(), /"ok":true/);
const exported = await fetch(`${service.url}/datasets/town/export?format=gpkg`);
const imported = await fetch(`${service.url}/datasets/copy/import`, {
  method: "POST",
  body: await exported.arrayBuffer(),
});
assert.match(await imported.text(), /"features":9/);
await service.close();
await store.close();
