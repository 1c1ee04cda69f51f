/** Editing a draft through its views. */
import { execFileSync, spawnSync } from "node:child_process";
import pg from "pg";
import { expect, test } from "vitest";
import { findingsOf, geoJsonFile, hasServer, unique, useStore } from "../support/database.js";
import { box, newEditor } from "../support/editing.js";
import { areasOf, change, featuresOf, row } from "./support.js";

const db = useStore();

async function start() {
  const { dataset, schema } = await newEditor(db, row(3));
  const draft = await dataset.createDraft("lot-7");
  const view = `${schema}.draft_lot_7_parcels`;
  expect(await draft.views()).toEqual([{ layer: "parcels", view }]);
  return { dataset, draft, schema, view };
}

test("what SQL writes is noded when the draft is next read, and an invalid shape waits as a finding", async () => {
  const { dataset, draft, view } = await start();
  const run = (query) => db.rows(query.replace("VIEW", view));
  const made = await run(`INSERT INTO VIEW (geom, use) VALUES ('${box(0, 10, 5, 20)}', 'yard') RETURNING key`);
  expect(made).toEqual([{ key: "4" }]);
  await run(`UPDATE VIEW SET geom = '${box(10, 0, 20, 5)}' WHERE key = '2'`);
  await run("UPDATE VIEW SET use = 'park' WHERE key = '2'");
  await run("DELETE FROM VIEW WHERE key = '3'");
  await run("INSERT INTO VIEW (key, geom) VALUES ('bow', 'POLYGON((50 0, 60 10, 60 0, 50 10, 50 0))')");
  await expect(run("INSERT INTO VIEW (key) VALUES ('1')")).rejects.toMatchObject({ code: "key-exists" });
  await expect(run("UPDATE VIEW SET key = '9' WHERE key = '1'")).rejects.toMatchObject({ code: "direct-write" });
  expect((await run("SELECT key FROM VIEW ORDER BY key")).map(({ key }) => key)).toEqual(["1", "2", "4", "bow"]);

  expect(await areasOf(draft)).toEqual({ 1: 100, 2: 50, 4: 50 });
  const features = await featuresOf(draft);
  expect(features[1].geometry.coordinates[0]).toEqual(
    expect.arrayContaining([
      [5, 10],
      [10, 5],
    ]),
  );
  expect([features[2].properties, features[4].properties]).toEqual([{ use: "park" }, { use: "yard" }]);
  expect(await draft.log()).toMatchObject([
    { kind: "sql", created: ["parcels/4"], updated: ["parcels/2"], deleted: ["parcels/3"] },
  ]);
  const faults = async () => (await draft.diff()).findings;
  expect(await faults()).toMatchObject([{ code: "invalid-geometry", subjects: ["parcels/bow"] }]);
  await expect(draft.merge()).rejects.toMatchObject({ code: "invalid-geometry" });
  expect(await areasOf(dataset)).toEqual({ 1: 100, 2: 100, 3: 100 });

  await run(`UPDATE VIEW SET geom = '${box(50, 0, 60, 1)}' WHERE key = 'bow'`);
  await draft.edit({ operations: [change("bow", { version: 1, properties: { floors: 2 } })] });
  expect(await run("SELECT floors, ST_Area(geom) AS area FROM VIEW WHERE key = 'bow'")).toEqual([
    { floors: 2, area: 10 },
  ]);
  await draft.undo(1);
  expect([await areasOf(draft), await faults()]).toEqual([{ 1: 100, 2: 100, 3: 100, bow: 10 }, []]);
  await draft.merge();
  expect([await areasOf(dataset), await findingsOf(dataset)]).toEqual([{ 1: 100, 2: 100, 3: 100, bow: 10 }, []]);
  expect(await db.rows("SELECT to_regclass($1) AS view", [view])).toEqual([{ view: null }]);
});

test("an approval stands no longer once SQL has written, and an invalid shape cannot be approved", async () => {
  const { dataset, schema } = await newEditor(db, row(1));
  const draft = await dataset.createDraft("plan");
  await draft.views();
  await draft.submit();
  await draft.approve({ author: "registrar" });
  await db.rows(
    `UPDATE ${schema}.draft_plan_parcels SET geom = ST_GeomFromText('POLYGON((0 0, 9 9, 9 0, 0 9, 0 0))', ST_SRID(geom))`,
  );
  expect(await dataset.drafts()).toMatchObject([{ status: "submitted", approvers: [] }]);
  await expect(draft.approve({ author: "registrar" })).rejects.toMatchObject({ code: "invalid-geometry" });
});

test.skipIf(!hasServer)("only a writer's role may write, and it is the author", async () => {
  const { dataset, draft, view } = await start();
  const role = unique("clerk");
  await db.rows(`CREATE ROLE ${role} LOGIN PASSWORD 'clerk'`);
  await dataset.grant(role);
  const url = Object.assign(new URL(db.target), { username: role, password: "clerk" }).href;
  const client = new pg.Client(url);
  await client.connect();
  try {
    const write = () => client.query(`UPDATE ${view} SET use = 'park' WHERE key = '1'`);
    expect((await client.query(`SELECT FROM ${view}`)).rowCount).toBe(3);
    await expect(write()).rejects.toMatchObject({ code: "42501" });
    await dataset.grant(role, { write: true });
    expect((await write()).rowCount).toBe(1);
    expect(await draft.log()).toMatchObject([{ author: role, updated: ["parcels/1"] }]);
  } finally {
    await client.end();
    await db.rows(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
  }
});

test.skipIf(!hasServer || spawnSync("ogr2ogr", ["--version"]).status !== 0)("ogr2ogr appends to a view", async () => {
  const { draft, view } = await start();
  const file = geoJsonFile([{ geometry: box(30, 0, 35, 10), properties: { use: "wood" } }]);
  const { hostname, port, username, password, pathname } = new URL(db.target);
  execFileSync("ogr2ogr", [
    "-append",
    "-a_srs",
    "None",
    "-nln",
    view,
    `PG:host=${hostname} port=${port} user=${username} password='${password}' dbname=${pathname.slice(1)}`,
    file,
  ]);
  expect(await areasOf(draft)).toEqual({ 1: 100, 2: 100, 3: 100, 4: 50 });
  expect((await featuresOf(draft))[4].properties).toEqual({ use: "wood" });
});

test("a piece that QGIS inserts as a copy of its parent's row gets a key of its own", async () => {
  const { draft, view } = await start();
  const copy = (shape) =>
    db.rows(
      `INSERT INTO ${view} (key, version, geom) SELECT key, version, '${shape}' FROM ${view} WHERE key = '2' RETURNING key`,
    );
  await expect(copy(box(16, 0, 20, 10))).rejects.toMatchObject({ code: "key-exists" });
  await db.rows(`UPDATE ${view} SET geom = '${box(10, 0, 16, 10)}' WHERE key = '2'`);
  expect(await copy(box(16, 0, 17, 10))).toEqual([{ key: "4" }]);
  await draft.log();
  expect(await copy(box(17, 0, 20, 10))).toEqual([{ key: "5" }]);
  await expect(copy(box(10, 20, 20, 30))).rejects.toMatchObject({ code: "key-exists" });
  expect(await areasOf(draft)).toEqual({ 1: 100, 2: 60, 3: 100, 4: 10, 5: 30 });
});

test("so does a piece of a row that SQL has inserted, and that is not noded yet", async () => {
  const { draft, view } = await start();
  await db.rows(`INSERT INTO ${view} (geom) VALUES ('${box(0, 20, 10, 30)}')`);
  await db.rows(`UPDATE ${view} SET geom = '${box(0, 20, 7, 30)}' WHERE key = '4'`);
  await db.rows(`UPDATE ${view} SET use = 'wood' WHERE key = '4'`);
  await db.rows(`INSERT INTO ${view} (key, version, geom) VALUES ('4', 1, '${box(7, 20, 10, 30)}')`);
  expect(await areasOf(draft)).toEqual({ 1: 100, 2: 100, 3: 100, 4: 70, 5: 30 });
});
