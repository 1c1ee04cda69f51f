/** Constraints and indexes that a user adds to a dataset's tables. */
import { Kysely, PostgresDialect } from "kysely";
import pg from "pg";
import { beforeAll, expect, test } from "vitest";
import { findingsOf, geoJsonFile, hasServer, scratchFile, useStore } from "../support/database.js";
import { useService } from "../support/service.js";

const db = useStore();
const http = useService(db);
let town: Awaited<ReturnType<typeof http.parcels>>;

beforeAll(async () => {
  town = await http.parcels();
  const s = `topo_${town.name}`;
  await db.database.withClient((client) =>
    client.query(`
      CREATE UNIQUE INDEX "one number" ON ${s}.feature ((properties ->> 'number'));
      CREATE INDEX by_floors ON ${s}.feature (((properties ->> 'floors')::integer));
      ALTER TABLE ${s}.feature ADD CONSTRAINT no_mines CHECK (properties ->> 'use' <> 'mine') NOT VALID;
      ALTER TABLE ${s}.changeset ADD CONSTRAINT one_message UNIQUE (message) INITIALLY DEFERRED;
      ALTER INDEX ${s}.feature_geom_idx RENAME TO still_ours;
      CREATE TABLE ${s}.deeds (parcel bigint CONSTRAINT has_deed REFERENCES ${s}.feature);
      INSERT INTO ${s}.deeds SELECT id FROM ${s}.feature WHERE key = '9'`),
  );
});

const update = (properties) => ({ operations: [{ op: "update", feature: "parcels/2", properties }] });

test.each([
  ["one number", update({ number: "001" })],
  ["no_mines", update({ use: "mine" })],
  ["by_floors", update({ floors: "many" })],
  ["has_deed", { operations: [{ op: "delete", feature: "parcels/9" }] }],
  ["one_message", { ...update({ use: "wood" }), message: "Import parcels.geojson" }],
])("an edit that breaks %s is a 422 with that name", async (name, body) => {
  const { status, json } = await http.call("POST", `${town.home}/changesets`, body);
  expect([status, json.code]).toEqual([422, "constraint-violated"]);
  expect(json.detail).toContain(`"${name}"`);
  expect((await town.dataset.info()).changeset).toBe(1);
});

test("so is an import, unless a filter leaves the feature out", async () => {
  const features = ["mine", "well"].map((use) => ({ geometry: "POINT(500001 5000001)", properties: { use } }));
  const importing = db.store.import(town.name, geoJsonFile(features), { sourceSrid: 32633 });
  await expect(importing).rejects.toMatchObject({ code: "constraint-violated", subjects: ["constraint:no_mines"] });
  const body = Buffer.from("use,WKT\nmine,POINT(500001 5000001)\nwell,POINT(500002 5000002)\n");
  const send = (query) =>
    http.call("POST", `${town.home}/import?filename=a.csv${query}`, body, {
      "content-type": "application/octet-stream",
    });
  expect([(await send("")).status, (await send("&where=use!%3Dmine")).json.excluded]).toEqual([422, 1]);
});

test.runIf(hasServer)("and an edit in a caller's transaction", async () => {
  const own = new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: db.target }) }) });
  const editing = own
    .transaction()
    .execute((transaction) => town.dataset.edit(update({ use: "mine" }), { transaction }));
  await expect(editing.finally(() => own.destroy())).rejects.toMatchObject({ subjects: ["constraint:no_mines"] });
});

test("the audit and a dump warn of each, and a repair leaves them", async () => {
  const expected = ["index:by_floors", "constraint:no_mines", "index:one number", "constraint:one_message"].map(
    (subject) => ({ code: "own-constraint", severity: "warning", subjects: [subject] }),
  );
  expect(await town.dataset.repair({ apply: true })).toMatchObject({ steps: [], unrepaired: [] });
  expect(await findingsOf(town.dataset)).toMatchObject(expected);
  expect((await town.dataset.dump(scratchFile("town.dump"))).warnings).toMatchObject(expected);
});
