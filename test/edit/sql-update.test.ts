import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import {
  exportFeatures,
  exportText,
  findingsOf,
  hasServer,
  scratchFile,
  unique,
  useStore,
} from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";

describe.skipIf(!hasServer)("a role that may write", () => {
  const db = useStore();
  const role = unique("clerk");
  const clients = [];
  let [lots, one, two] = [];

  async function connect() {
    const client = new pg.Client(Object.assign(new URL(db.target), { username: role, password: "x" }).href);
    clients.push(client);
    await client.connect();
    return Object.assign((text) => client.query(text.replaceAll("%s", lots.schema)), { client });
  }
  const last = async () => (await lots.dataset.log({ limit: 1 }))[0];
  const stored = async (key, name = "n") =>
    (await lots.rows(`SELECT ${name} AS v FROM %s.layer_things WHERE key = $1`, [key]))[0].v;
  const set = (key, assignment) => `UPDATE %s.layer_things SET ${assignment} WHERE key = '${key}';`;
  const change = (key, properties) =>
    lots.dataset.edit({ operations: [{ op: "update", feature: `things/${key}`, properties }] });
  async function untilWaiting() {
    const waiting = "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'";
    while ((await db.rows(waiting)).length === 0) await sleep(5);
  }

  beforeAll(async () => {
    lots = await newEditor(db, [
      ...["a", "b", "c"].map((key, i) =>
        insert(key, box(i, 0, i + 1, 1), { properties: { n: 0, code: key, zone: "x" } }),
      ),
      insert("r", "POINT(9 9)", { layer: "wells", properties: { depth: 1 } }),
    ]);
    await lots.dataset.dissolve("things", { by: "zone", as: "zones" });
    await db.rows(`CREATE ROLE ${role} LOGIN PASSWORD 'x'`);
    expect((await cli(["--db", db.target, "grant", lots.dataset.name, role, "--write"])).status).toBe(0);
    [one, two] = [await connect(), await connect()];
  });
  afterEach(() => Promise.all([one("ROLLBACK"), two("ROLLBACK")]));
  afterAll(async () => {
    await Promise.all(clients.map((client) => client.end()));
    await db.rows(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
  });

  test("makes one changeset of a transaction, over several layers, and it can be undone", async () => {
    const [{ changeset }, before] = [await last(), await exportFeatures(lots.dataset)];
    await one(
      `BEGIN; SET LOCAL topostore.message = 'Count'; ${set("a", "n = n + 1")} UPDATE %s.layer_wells SET depth = 2`,
    );
    const { rows } = await one("UPDATE %s.layer_things SET n = n + 1 WHERE key < 'c' RETURNING version");
    await one("COMMIT");
    expect(rows).toEqual([{ version: 2 }, { version: 2 }]);
    expect([await stored("a"), await stored("b")]).toEqual([2, 1]);
    const entry = { kind: "sql", author: role, message: "Count", updated: ["things/a", "things/b", "wells/r"] };
    expect((await lots.dataset.changes({ after: changeset }).next()).value).toMatchObject(entry);
    expect(await findingsOf(lots.dataset)).toEqual([]);
    expect(await exportFeatures(lots.dataset, { asOf: changeset })).toEqual(before);
    await lots.undo(changeset + 1);
    expect(await exportFeatures(lots.dataset)).toEqual(before);
  });

  test("leaves no changeset if nothing changes, or if a savepoint takes it back", async () => {
    const before = await last();
    await one("UPDATE %s.layer_things SET n = n, geom = geom");
    await one(`BEGIN; SAVEPOINT s; ${set("a", "n = 5")} ROLLBACK TO s; COMMIT`);
    expect(await last()).toEqual(before);
    await one(`BEGIN; SAVEPOINT s; ${set("a", "n = 5")} ROLLBACK TO s; ${set("b", "n = 6")}
      SAVEPOINT t; ${set("c", "n = 7")} SET CONSTRAINTS ALL IMMEDIATE; ROLLBACK TO t; COMMIT`);
    expect(await last()).toMatchObject({ changeset: before.changeset + 1, updated: ["things/b"] });
  });

  test("keeps one changeset across SET CONSTRAINTS, and a row that a join brings twice", async () => {
    const before = await last();
    await one(`BEGIN; ${set("a", "n = 10")} SET CONSTRAINTS ALL IMMEDIATE;
      UPDATE %s.layer_things SET n = 11 FROM generate_series(1, 2) WHERE key = 'c'; COMMIT`);
    expect(await last()).toMatchObject({ changeset: before.changeset + 1, updated: ["things/a", "things/c"] });
  });

  test("gets 40001 for a row that has changed since the statement read it, and for no other", async () => {
    const start = await stored("a");
    await one(`BEGIN; ${set("a", "n = n + 1")}`);
    const late = two(set("a", "n = n + 1")).catch((error) => error);
    await untilWaiting();
    await one("COMMIT");
    expect(await late).toMatchObject({ code: "40001" });
    await one(`BEGIN; ${set("a", "n = n + 1")}`);
    const other = two(set("b", "n = 20"));
    await untilWaiting();
    await one("COMMIT");
    await other;
    expect([await stored("a"), await stored("b")]).toEqual([start + 2, 20]);
  });

  test("loses nothing to an edit of the same feature that was computed meanwhile", async () => {
    await one(`BEGIN; ${set("a", "n = 30")}`);
    const edit = change("a", { code: "new" });
    await untilWaiting();
    await one("COMMIT");
    await edit;
    expect([await stored("a"), await stored("a", "code")]).toEqual([30, "new"]);
  });

  test("may idle for 10 seconds with the lock, or less if that is its setting", async () => {
    const limit = async () => Object.values((await one("SHOW idle_in_transaction_session_timeout")).rows[0])[0];
    await one(`BEGIN; ${set("a", "n = 40")}`);
    expect(await limit()).toBe("10s");
    await one("ROLLBACK");
    expect(await limit()).toBe("0");
    const idler = await connect();
    idler.client.on("error", () => undefined);
    await idler(`SET idle_in_transaction_session_timeout = 100; BEGIN; ${set("a", "n = 41")}`);
    await change("a", { code: "a" });
    expect(await stored("a")).toBe(30);
  });

  test("keeps a field that is added meanwhile, and can update that and a later layer", async () => {
    await one(`BEGIN; ${set("a", "n = 50")}`);
    const adding = change("a", { note: "first" });
    await untilWaiting();
    await one("COMMIT");
    await adding;
    await lots.edit(insert("t", "POINT(8 8)", { layer: "trees", properties: { kind: "oak" } }));
    await one(`${set("a", "n = 51")} ${set("b", "note = 'second'")} UPDATE %s.layer_trees SET kind = 'ash'`);
    expect([await stored("a", "note"), await stored("b", "note")]).toEqual(["first", "second"]);
    await one(`BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1`);
    await change("c", { later: 1 });
    await expect(one(set("b", "n = 52"))).rejects.toMatchObject({ code: "40001" });
  });

  test.each([
    [set("a", "geom = ST_Translate(geom, 1, 1)"), "TS001", "topostore edit"],
    [set("a", "key = 'z'"), "TS001", "topostore edit"],
    [set("a", "version = 9"), "TS001", "Leave it out"],
    [set("a", "zone = 'y'"), "TS001", "things --where"],
    ["UPDATE %s.layer_zones SET zone = 'y'", "TS001", "things --where"],
    ["INSERT INTO %s.layer_things (key) VALUES ('z')", "TS001", "topostore edit"],
    ["DELETE FROM %s.layer_things", "TS001", "topostore edit"],
    [set("a", "n = 'NaN'"), "TS002", "finite"],
    ["SET LOCAL topostore.writing = '%s'; UPDATE %s.feature SET version = 9", "42501", "feature"],
    ["SET LOCAL topostore.writing = '%s'; UPDATE %s.changeset SET author = 'other'", "42501", "changeset"],
  ])("cannot %s", async (statement, code, advice) => {
    const error = await one(statement).catch((thrown) => thrown);
    expect([error.code, `${error.message} ${error.hint}`]).toEqual([code, expect.stringContaining(advice)]);
  });

  test("is held to the rules at the commit, whatever it has set", async () => {
    await lots.dataset.addRule({ rule: "unique", layers: ["things"], field: "code" });
    await one(`BEGIN; ${set("a", "code = 'b'")} ${set("b", "code = 'a'")} COMMIT`);
    const [before, breach] = [await last(), set("c", "code = 'a'")];
    for (const script of [
      breach,
      `SET CONSTRAINTS ALL IMMEDIATE; ${breach}`,
      `${set("c", "n = 60")} SET CONSTRAINTS ALL IMMEDIATE; ${breach}`,
      `${breach} SAVEPOINT s; ${set("c", "code = 'c'")} SET CONSTRAINTS ALL IMMEDIATE; ROLLBACK TO s;`,
      `SET LOCAL topostore.writing = '%s'; ${breach}`,
    ]) {
      await one(`BEGIN; ${script}`);
      await expect(one("COMMIT"), script).rejects.toMatchObject({ code: "TS002", detail: "value-not-unique" });
    }
    await expect(lots.dataset.update("things", { set: { code: "z" } })).rejects.toMatchObject({
      code: "value-not-unique",
    });
    expect(await last()).toEqual(before);
  });

  test("and the library race 100 times for one unique value, and each race has one winner", async () => {
    for (let race = 0; race < 100; race++) {
      const code = `race ${race}`;
      const inSql = () => one(set("a", `code = '${code}'`));
      const outcomes = await Promise.allSettled([sleep(race % 10).then(inSql), change("b", { code })]);
      const losses = outcomes.flatMap(({ reason }) => (reason ? (reason.detail ?? reason.code) : []));
      const holders = await lots.rows("SELECT key FROM %s.layer_things WHERE code = $1", [code]);
      expect([losses, holders]).toEqual([["value-not-unique"], [{ key: outcomes[0].reason ? "b" : "a" }]]);
    }
    expect(await findingsOf(lots.dataset)).toEqual([]);
  });

  test("cannot change what a spatial rule's filter depends on, which an update does under that rule", async () => {
    await lots.edit(insert("bridge", box(0, 0, 1, 1), { properties: { level: 1 } }));
    await lots.dataset.addRule({ rule: "no-overlaps", layers: ["things"], where: "level IS NULL" });
    await expect(one(set("bridge", "level = NULL"))).rejects.toMatchObject({ code: "TS001" });
    const update = (level) => lots.dataset.update("things", { where: "key = bridge", set: { level } });
    await expect(update(null)).rejects.toMatchObject({ code: "features-overlap" });
    expect((await update(2)).updated).toEqual(["things/bridge"]);
  });

  test("keeps its right while fields and layers change, also in a table without geometry", async () => {
    const { dataset } = lots;
    await dataset.renameField("wells", "depth", "metres");
    await dataset.retypeField("wells", "metres", { type: "text" });
    await dataset.renameLayer("wells", "bores");
    await dataset.undo((await dataset.dropLayer("bores")).changeset);
    await db.store.import(dataset.name, scratchFile("owners.csv", "code,name\no,Town"), {
      geometry: "none",
      id: "code",
    });
    await one("UPDATE %s.layer_bores SET metres = 'deep'; UPDATE %s.layer_owners SET name = 'County'");
    expect(await last()).toMatchObject({ author: role, updated: ["bores/r", "owners/o"] });
    expect(await findingsOf(dataset)).toEqual([]);
  });

  test("reads no more for a row in a statement of thousands than in a small one", async () => {
    const csv = `x,y,n\n${Array.from({ length: 2000 }, (_, i) => `${i},0,0`).join("\n")}`;
    const { schema } = await db.importFiles(scratchFile("dots.csv", csv), { srid: 0, profile: "L1.2D.0d" });
    async function blocksPerRow(count) {
      const [
        {
          "QUERY PLAN": [{ Plan }],
        },
      ] = await db.rows(
        `EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) UPDATE ${schema}.layer_dots SET n = n + 1 WHERE id <= ${count}`,
      );
      return Plan["Shared Hit Blocks"] / count;
    }
    await blocksPerRow(1);
    const few = await blocksPerRow(200);
    expect(await blocksPerRow(2000)).toBeLessThan(1.5 * few);
  });

  test("is refused that right if it could put functions on the search path, and can lose it", async () => {
    await lots.dataset.revoke(role, { write: true });
    await lots.edit(insert("p", "POINT(7 7)", { layer: "posts", properties: { n: 1 } }));
    for (const layer of ["things", "posts"])
      await expect(one(`UPDATE %s.layer_${layer} SET n = 1`)).rejects.toMatchObject({ code: "42501" });
    expect((await one("TABLE %s.layer_posts")).rowCount).toBe(1);
    await db.rows(`GRANT CREATE ON SCHEMA public TO ${role}`);
    await expect(lots.dataset.grant(role, { write: true })).rejects.toMatchObject({
      hint: expect.stringContaining("REVOKE CREATE ON SCHEMA public"),
    });
  });
});

describe.each([...(hasServer ? [false] : []), true])("values (embedded: %s)", (embedded) => {
  const db = useStore({ embedded });

  test("keep their spelling and order, also in a dump", async () => {
    const properties = '{"z":1E3,"a":"\\u0000","big":9007199254740993,"f":1.50,"j":{"b":1,"a":2},"none":null,"gone":1}';
    const features = [properties, '{"z":1.0,"f":2.5}'].map(
      (json) => `{"type":"Feature","geometry":null,"properties":${json}}`,
    );
    const file = scratchFile("things.geojson", `{"type":"FeatureCollection","features":[${features}]}`);
    const { dataset } = await db.importFiles(file, { srid: 0 });
    const { rows } = editor(db, dataset);
    await rows("UPDATE %s.layer_things SET big = big + 2, none = 'some', gone = NULL WHERE key = '1'");
    await rows(`UPDATE %s.layer_things SET f = 1e300, j = '[1, "a b"]' WHERE key = '2'`);
    const dump = scratchFile("things.dump");
    await dataset.dump(dump);
    const name = unique();
    await db.store.restore(name, dump);
    const copy = await db.store.dataset(name);
    await editor(db, copy).rows("UPDATE %s.layer_things SET z = 2 WHERE key = '2'");
    const text = await exportText(copy);
    expect(text).toContain('{"z":1E3,"a":"\\u0000","big":9007199254740995,"f":1.50,"j":{"b":1,"a":2},"none":"some"}');
    expect(text).toContain('{"z":2,"f":1e+300,"j":[1,"a b"]}');
    expect((await copy.info()).layers[0].fields).toContainEqual({ name: "none", type: "text", column: "none" });
    expect(await findingsOf(copy)).toEqual([]);
  });

  test("of dates and times are stored in ISO 8601 and UTC, whatever the session's settings", async () => {
    const file = scratchFile("things.csv", "x,y,day,at\n0,0,2024-01-31,2024-01-31T10:00:00+01:00");
    const { dataset, schema } = await db.importFiles(file, { srid: 0 });
    await db.rows(`SET LOCAL TimeZone = 'Asia/Tokyo'; SET LOCAL DateStyle = German;
      UPDATE ${schema}.layer_things SET day = day + 29, at = at + interval '1 hour'`);
    expect((await exportFeatures(dataset))[0].properties).toEqual({ day: "2024-02-29", at: "2024-01-31T10:00:00Z" });
    for (const day of ["infinity", "0044-03-15 BC", "10000-01-01"])
      await expect(db.rows(`UPDATE ${schema}.layer_things SET day = '${day}'`)).rejects.toMatchObject({
        code: "value-mismatch",
      });
  });
});
