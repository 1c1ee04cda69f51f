/** What an editor needs of the service in order to lose nothing. */
import { readFileSync } from "node:fs";
import pg from "pg";
import { expect, test } from "vitest";
import { hasServer, projectPath, useStore } from "../support/database.js";
import { rectangle, useService } from "../support/service.js";

const db = useStore();
const http = useService(db);
const other = useService(db);
const SEEDS = readFileSync(projectPath("seeds/parcels.geojson"));

test("only a dry run gives geometries, and new fields get the types that are named", async () => {
  const { dataset } = await http.parcels();
  const operations = [{ op: "insert", layer: "parcels", geometry: rectangle(80, 0, 100, 20), overlap: "take" }];
  const { geometries } = await dataset.edit({ operations }, { dryRun: true, geometries: true });
  expect(Object.keys(geometries).sort()).toEqual(["parcels/10", "parcels/3"]);
  expect(Math.max(...geometries["parcels/3"].coordinates[0].map(([x]) => x))).toBe(500_080);
  await expect(dataset.edit({ operations }, { geometries: true })).rejects.toMatchObject({ code: "invalid-argument" });

  const update = (properties, types) =>
    dataset.edit({ operations: [{ op: "update", feature: "parcels/1", properties, types }] });
  await expect(update({ built: "soon" }, { built: "date" })).rejects.toMatchObject({ code: "value-mismatch" });
  await expect(update({ built: "soon" }, { built: "day" })).rejects.toMatchObject({ code: "invalid-changeset" });
  await update({ built: "1987-03-04", floors: 2 }, { built: "date", floors: "integer" });
  expect((await dataset.info()).layers[0].fields.slice(-2).map(({ type }) => type)).toEqual(["date", "integer"]);
});

test.skipIf(!hasServer).each([
  ["its own", http],
  ["another", other],
])(
  "an import is cancelled on %s instance while it runs or before, and one that has committed is told of",
  async (_, canceller) => {
    const { name, home, dataset } = await http.parcels();
    const send = (key) => http.call("POST", `${home}/import?filename=copy.geojson`, SEEDS, { "idempotency-key": key });
    const cancel = async (key) =>
      (await canceller.call("POST", `${home}/import/cancel`, undefined, { "idempotency-key": key })).json;
    const writer = new pg.Client(db.target);
    await writer.connect();
    await writer.query("BEGIN");
    await writer.query("SELECT FROM topostore.dataset WHERE name = $1 FOR UPDATE", [name]);
    const waiting = send("first");
    const blocked = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    await expect.poll(async () => (await db.rows(blocked)).length, { timeout: 30_000 }).toBeGreaterThan(0);
    expect(await cancel("first")).toEqual({ imported: null });
    await writer.end();
    expect([(await waiting).status, (await dataset.info()).changeset]).toEqual([409, 1]);

    expect(await cancel("late")).toEqual({ imported: null });
    expect([(await send("late")).status, (await dataset.info()).changeset]).toEqual([409, 1]);

    const { json } = await send("second");
    expect(await cancel("second")).toEqual({ imported: json });
  },
);

test("a cancelled import makes no dataset", async () => {
  const headers = { "idempotency-key": "early" };
  await other.call("POST", "/datasets/unwanted/import/cancel", undefined, headers);
  const { status } = await http.call("POST", "/datasets/unwanted/import?filename=copy.geojson", SEEDS, headers);
  expect(status).toBe(409);
  expect((await db.store.datasets()).map(({ name }) => name)).not.toContain("unwanted");
});

test("a cleaning that is sent again gets its first result, and cleans nothing more", async () => {
  const { dataset } = await http.parcels();
  const overlap = (south) =>
    dataset.edit({ operations: [{ op: "insert", layer: "parcels", geometry: rectangle(89, south, 120, south + 10) }] });
  const options = { apply: true, idempotencyKey: "once" };
  await overlap(0);
  const first = await dataset.clean("parcels", options);
  await overlap(40);
  expect([first.changeset, await dataset.clean("parcels", options)]).toEqual([3, first]);
  expect(await dataset.overlaps("parcels")).toHaveLength(1);
  await expect(dataset.clean("parcels", { ...options, gaps: 5 })).rejects.toMatchObject({
    code: "idempotency-conflict",
  });
});
