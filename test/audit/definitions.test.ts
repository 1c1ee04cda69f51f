/** Views, functions and triggers that are not as topostore made them, and what users have built on them. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { findPostgres } from "../../scripts/postgres.mjs";
import { findDefinitionFaults } from "../../src/db/schema/definitions/faults.js";
import { readRecordsStamp, readStamp } from "../../src/db/schema/definitions/stamp.js";
import { open } from "../../src/index.js";
import { briefAudit, damage } from "../support/damage.js";
import { EMBEDDED, hasServer, newDatabase, unique, useStore } from "../support/database.js";
import { box, insert } from "../support/editing.js";
import { sized } from "../support/size.js";

const db = useStore();

/** Two plots of 10 by 10 with a common side, and a road of 30 with a network. */
async function town(store = db.store) {
  const dataset = await store.create(unique(), { srid: 0 });
  await dataset.edit({
    operations: [
      insert("a", box(0, 0, 10, 10), { properties: { owner: "Ann", use: "farm" } }),
      insert("b", box(10, 0, 20, 10), { properties: { owner: "Bob", use: "park" } }),
      insert("r", "LINESTRING(0 -5, 30 -5)", { layer: "roads", properties: { toll: 4 } }),
    ],
  });
  await dataset.network("roads", { as: "drive", cost: "toll" });
  return { dataset, schema: `topo_${dataset.name}`, run: (statements) => damage(store, dataset, statements) };
}

/** As the server prints them, which the audit's checksums have no part in. */
const PRINTED = `
  SELECT relname || pg_get_viewdef(oid) AS text FROM pg_class WHERE relnamespace = current_schema()::regnamespace AND relkind = 'v'
  UNION ALL SELECT pg_get_functiondef(oid) FROM pg_proc WHERE pronamespace = current_schema()::regnamespace
  UNION ALL SELECT concat(pg_get_triggerdef(t.oid), tgenabled) FROM pg_trigger t JOIN pg_class c ON c.oid = tgrelid
  WHERE relnamespace = current_schema()::regnamespace AND NOT tgisinternal ORDER BY 1`;

/** Replaces a word in the definition of a view. */
const respell = (view, from, to) =>
  `DO $$ BEGIN EXECUTE 'CREATE OR REPLACE VIEW ${view} AS ' || replace(pg_get_viewdef('${view}'), $a$${from}$a$, $a$${to}$a$); END $$;`;

const WIDER =
  "CREATE OR REPLACE VIEW lineage AS SELECT changeset, parent, child, false AS undone, 1 AS more FROM _descent;";

const DAMAGES = [
  [
    "CREATE OR REPLACE VIEW lineage AS SELECT changeset, child AS parent, parent AS child, false AS undone FROM _descent",
    "schema-altered view:lineage",
  ],
  [respell("overlap", "b.key AS other_key", "a.key AS other_key"), "schema-altered view:overlap"],
  [respell("layer_things", "'owner'", "'Owner'"), "schema-altered view:layer_things"],
  [respell("network_drive", "'toll'", "NULL"), "schema-altered view:network_drive"],
  [WIDER, "schema-altered view:lineage"],
  ["ALTER VIEW layer_things RENAME owner TO holder", "schema-altered view:layer_things"],
  ["ALTER VIEW layer_things RENAME geom TO the_geom", "schema-altered view:layer_things"],
  ["ALTER VIEW network_drive RENAME cost TO price", "schema-altered view:network_drive"],
  [
    "DROP VIEW network_drive; CREATE VIEW network_drive AS SELECT 1 AS id",
    "schema-altered view:network_drive",
    "schema-incomplete guard:network_drive",
  ],
  [
    "CREATE OR REPLACE FUNCTION length_of(geom geometry) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN 2 * ST_Length(geom)",
    "schema-altered function:length_of",
  ],
  [
    "CREATE OR REPLACE FUNCTION _notify() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'",
    "schema-altered function:_notify",
  ],
  ["ALTER FUNCTION _edit_lock SECURITY DEFINER", "schema-altered function:_edit_lock"],
  ["ALTER FUNCTION _edit_lock RESET search_path", "schema-altered function:_edit_lock"],
  ["DROP FUNCTION touches", "schema-incomplete function:touches"],
  [
    "DROP FUNCTION touches; CREATE FUNCTION touches(x text, y text) RETURNS integer RETURN 1",
    "schema-altered function:touches",
  ],
  [
    "DROP FUNCTION network(text, text, text, text, text, text[], boolean) CASCADE",
    "schema-incomplete function:network",
    "schema-incomplete view:network_drive view:route_edge",
  ],
  [
    "CREATE OR REPLACE TRIGGER guard BEFORE TRUNCATE ON edge EXECUTE FUNCTION _refuse_direct_write()",
    "schema-altered guard:edge",
  ],
  ["ALTER TABLE changeset DISABLE TRIGGER notify", "schema-incomplete trigger:changeset"],
  [
    "DELETE FROM _definition WHERE name IN ('_edit_write', 'lineage', 'layer_roads') AND kind <> 'guard'",
    "schema-altered function:_edit_write",
    "schema-altered view:layer_roads view:lineage",
  ],
  ["DELETE FROM _definition WHERE name = 'touches'; DROP FUNCTION touches", "schema-incomplete function:touches"],
];

test("each altered definition is found, and repair makes it as it was", async () => {
  const { dataset, run } = await town();
  const before = await run(PRINTED);
  for (const [statements, ...findings] of DAMAGES.filter((_, i) => i % sized(2, 1) === 0)) {
    await run(statements);
    expect(await briefAudit(dataset), statements).toEqual(findings);
    expect(await dataset.repair({ apply: true }), statements).toMatchObject({ ok: true });
    expect(await run(PRINTED), statements).toEqual(before);
  }
});

test("a schema that was found sound is searched again after any change to it, or to a name that it uses", async () => {
  const { dataset, schema } = await town();
  const changes = [
    ...DAMAGES.map(([statements]) => statements),
    "ALTER TABLE _descent RENAME child TO heir",
    "ALTER TABLE edge ALTER geom DROP NOT NULL",
    "ALTER TABLE edge DROP CONSTRAINT edge_start_node_fkey",
    "UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'edge_geom_idx'::regclass",
    "ALTER FUNCTION ST_Length(geometry) RENAME TO st_extent_along",
    "UPDATE _definition SET checksum = 'other' WHERE name = 'lineage'",
  ];
  await db.database.write(dataset.name, async (session) => {
    const stamps = async () => [await readStamp(session, schema), await readRecordsStamp(session)];
    const before = await stamps();
    for (const change of changes) {
      await session.run(`SAVEPOINT change; ${change}`);
      expect(await stamps(), change).not.toEqual(before);
      await session.run("ROLLBACK TO change");
    }
    expect(await stamps()).toEqual(before);
  });
});

test("with all records lost, the manifest still says what there should be", async () => {
  const { dataset, run } = await town();
  const before = await run(PRINTED);
  await run("DELETE FROM _definition WHERE network IS NULL; DROP VIEW gap");
  expect(await briefAudit(dataset)).toContain("schema-incomplete view:gap");
  expect(await dataset.repair({ apply: true })).toMatchObject({ ok: true });
  expect([await run(PRINTED), await briefAudit(dataset)]).toEqual([before, []]);
});

test("what users keep in the schema, and a network that they drop, are no findings", async () => {
  const { dataset, run } = await town();
  await run(
    `DROP VIEW network_drive; CREATE VIEW mine AS SELECT 1 AS one; CREATE FUNCTION touches(integer) RETURNS integer RETURN 1; ${WIDER}`,
  );
  expect(await dataset.repair({ apply: true })).toMatchObject({
    ok: true,
    steps: [{ action: "restore the view lineage" }],
  });
  await run(
    "CREATE OR REPLACE VIEW mine AS SELECT 2 AS one; CREATE OR REPLACE FUNCTION touches(integer) RETURNS integer RETURN 2",
  );
  expect(await briefAudit(dataset)).toEqual([]);
  expect(await run("SELECT one, touches(0), to_regclass('network_drive') AS network FROM mine")).toEqual([
    { one: 2, touches: 2, network: null },
  ]);
});

test("a new field, or a network that is made again, does not vouch for other definitions", async () => {
  const { dataset, run } = await town();
  await run(WIDER + respell("layer_roads", "'toll'", "'fee'"));
  await dataset.edit({ operations: [{ op: "update", feature: "things/a", properties: { note: "new" } }] });
  await dataset.network("roads", { as: "drive" });
  expect(await briefAudit(dataset)).toEqual(["schema-altered view:layer_roads view:lineage"]);
});

test("what a wrong function has written is mended in the same repair", async () => {
  const { dataset, run } = await town();
  await run("CREATE OR REPLACE FUNCTION length_of(geom geometry) RETURNS float8 IMMUTABLE RETURN 0");
  await dataset.edit({ operations: [insert("c", box(20, 0, 30, 10))] });
  expect(await dataset.repair({ apply: true })).toMatchObject({ ok: true });
  expect(await run("SELECT DISTINCT length FROM adjacency")).toEqual([{ length: 10 }]);
});

const widened = (columns) =>
  `CREATE OR REPLACE VIEW layer_things AS SELECT id, key, version, geom, ${columns} FROM feature WHERE layer = 'things';`;
const [OWNER, USE] = ["owner", "use"].map((name) => `properties ->> '${name}' AS ${name}`);
const rename = (from, to) => `ALTER VIEW layer_things RENAME ${from} TO ${to};`;

describe("a user's views and functions on a damaged view", () => {
  const MINE = `CREATE VIEW mine WITH (security_barrier) AS SELECT key, owner FROM layer_things; CREATE VIEW upon AS TABLE mine;
    CREATE FUNCTION first_owner() RETURNS text RETURN (SELECT min(owner) FROM layer_things); GRANT SELECT ON layer_things, mine TO PUBLIC;`;

  test.each([
    ["a renamed column", MINE + rename("owner", "holder")],
    ["two columns with each other's names", MINE + rename("owner", "x") + rename("use", "owner") + rename("x", "use")],
    ["a column more", MINE + widened(`${OWNER}, ${USE}, 1 AS more`)],
    ["a column more, and a renamed one", MINE + widened(`${OWNER}, ${USE}, 1 AS more`) + rename("owner", "holder")],
    ["columns in another order", `DROP VIEW layer_things; ${widened(`${USE}, ${OWNER}`)} ${MINE}`],
  ])("survive the repair of %s", async (_name, statements) => {
    const { dataset, run } = await town();
    await run(statements);
    expect(await dataset.repair({ apply: true })).toMatchObject({ ok: true });
    expect(await run("SELECT owner, first_owner() FROM upon WHERE key = 'b'")).toEqual([
      { owner: "Bob", first_owner: "Ann" },
    ]);
    expect(
      await run(`SELECT relname, reloptions, has_table_privilege('public', oid, 'SELECT') AS shared FROM pg_class
        WHERE relnamespace = current_schema()::regnamespace AND relname ~ 'layer_things|mine|replaced' ORDER BY 1`),
    ).toEqual([
      { relname: "layer_things", reloptions: null, shared: true },
      { relname: "mine", reloptions: ["security_barrier=true"], shared: true },
    ]);
  });

  test.each([
    [
      `${WIDER} CREATE VIEW mine AS SELECT more FROM lineage`,
      /^the view lineage cannot be made again without breaking view topo_\w+\.mine$/,
    ],
    [
      `${WIDER} CREATE MATERIALIZED VIEW mine AS SELECT child FROM lineage`,
      /without breaking materialized view topo_\w+\.mine$/,
    ],
    [`${WIDER} CREATE TABLE mine (link lineage)`, /without breaking table topo_\w+\.mine$/],
    ["DROP VIEW lineage; CREATE TABLE lineage (); CREATE TABLE mine ()", /"lineage" is not a view/],
  ])("are named if they cannot: %s", async (statements, message) => {
    const { dataset, run } = await town();
    await run(statements);
    const before = await run(PRINTED);
    const { changeset, unrepaired } = await dataset.repair({ apply: true });
    expect([changeset, unrepaired[0]]).toMatchObject([
      null,
      { code: "cannot-repair", message: expect.stringMatching(message) },
    ]);
    expect([await run(PRINTED), await run("TABLE mine")]).toEqual([before, []]);
  });
});

/** One dataset of each layout, and of each setting that the routines depend on. Some fields are keywords of later versions. */
async function everyKind(store) {
  const kinds = [
    { profile: "L2.2D.2d", srid: 4326 },
    { profile: "L5.2D.2d", srid: 0 },
    { profile: "L5.2D.2d", srid: 4326, z: "loose" },
    { profile: "L2.3D.3d", srid: 0 },
    { profile: "L5.3D.3d", srid: 32633 },
  ];
  const properties = { json: { a: 1 }, system_user: "u", "We\\i'r\"d.x": 1.5, feature: true };
  const names = [];
  for (const options of kinds) {
    const dataset = await store.create(unique(), options);
    const geometry = options.profile.includes("3D") ? "LINESTRING Z (0 0 0, 1 0 0)" : "LINESTRING(0 0, 1 0)";
    await dataset.edit({ operations: [insert("a", geometry, { properties })] });
    if (options.profile === "L5.2D.2d") await dataset.network("things", { avoid: ["things/a"] });
    names.push(dataset.name);
  }
  return names;
}

async function opened(target) {
  const store = await open(target);
  onTestFinished(() => store.close());
  return store;
}

describe.skipIf(!hasServer)("there is no false finding", () => {
  test("on another version of PostgreSQL: the server and the embedded database record the same", async () => {
    const recordsOf = async (store) => {
      const records = [];
      for (const name of await everyKind(store)) {
        const { rows } = await store.sql(`SELECT kind, name, detail, checksum FROM topo_${name}._definition`);
        records.push(rows.map((row) => Object.values(row).join(" ")).sort());
      }
      return records;
    };
    const here = await recordsOf(db.store);
    expect(Math.min(...here.map((records) => records.length))).toBeGreaterThan(50);
    expect(await recordsOf(await opened(EMBEDDED))).toEqual(here);
  });

  test.skipIf(!findPostgres())(
    "after pg_dump and a restore, which still finds what was altered before",
    async ({ skip }) => {
      const tool = (name, args, input?) =>
        execFileSync(join(findPostgres(), name), args, { input, stdio: "pipe", maxBuffer: 1e8 });
      const [{ version }] = await db.rows("SELECT current_setting('server_version_num')::int / 10000 AS version");
      if (Number(/\d+/.exec(tool("pg_dump", ["--version"]).toString())[0]) !== version) skip();
      const [from, to] = [await newDatabase(), await newDatabase("TEMPLATE template0")];
      const store = await opened(from);
      const names = await everyKind(store);
      const { dataset, run } = await town(store);
      await run(`${respell("layer_things", "'owner'", "'Owner'")} CREATE MATERIALIZED VIEW mine AS TABLE edge_curve`);
      tool("pg_restore", ["--exit-on-error", "--dbname", to], tool("pg_dump", ["--format=custom", from]));
      const restored = await opened(to);
      for (const name of names) expect(await briefAudit(await restored.dataset(name))).toEqual([]);
      expect(await briefAudit(await restored.dataset(dataset.name))).toEqual(["schema-altered view:layer_things"]);
      expect(await (await restored.dataset(dataset.name)).repair({ apply: true })).toMatchObject({ ok: true });
    },
  );

  test("for a role that may only read, with other settings, which finds the same as the owner", async () => {
    const { dataset, run } = await town();
    const role = unique("topostore_test");
    const settings = [
      "default_transaction_read_only = on",
      "quote_all_identifiers = on",
      "IntervalStyle = iso_8601",
      "bytea_output = escape",
    ];
    await db.rows(
      `CREATE ROLE ${role} LOGIN PASSWORD 'x'; ${settings.map((setting) => `ALTER ROLE ${role} SET ${setting};`).join("")}`,
    );
    onTestFinished(() => db.rows(`DROP OWNED BY ${role}; DROP ROLE ${role}`));
    await dataset.grant(role);
    const reader = await opened(Object.assign(new URL(db.target), { username: role, password: "x" }).href);
    expect(await briefAudit(await reader.dataset(dataset.name))).toEqual([]);
    await run(`${WIDER} UPDATE feature SET properties = '{}' WHERE key = 'a'`);
    expect(await briefAudit(await reader.dataset(dataset.name))).toEqual([
      "properties-altered things/a",
      "schema-altered view:lineage",
    ]);
  });

  test("for what topostore replaces after the audit's snapshot, and the audit holds up no new field", async () => {
    const { dataset } = await town();
    const addField = (name) =>
      dataset.edit(
        { operations: [{ op: "update", feature: "things/a", properties: { [name]: 1 } }] },
        { lockTimeout: 1 },
      );
    await db.database.read(dataset.name, async (session) => {
      expect(await findDefinitionFaults(session, "planar")).toEqual([]);
      await addField("first");
      await dataset.network("roads", { as: "drive" });
      expect(await findDefinitionFaults(session, "planar")).toEqual([]);
      expect((await addField("second")).updated).toEqual(["things/a"]);
    });
  });

  test.each([
    ["layer_things", "layer_roads"],
    ["layer_roads", "layer_things"],
  ])("or deadlock while a writer holds %s and then takes %s", async (first, second) => {
    const { dataset } = await town();
    const replace = (view) => `ALTER VIEW ${view} RESET (security_barrier)`;
    const { audit } = await db.database.write(dataset.name, async (session) => {
      await session.run(replace(first));
      const audit = briefAudit(dataset);
      const waiting = `SELECT FROM pg_locks WHERE relation = '${first}'::regclass AND NOT granted`;
      await expect.poll(() => session.rows(waiting), { interval: 10, timeout: 20_000 }).toHaveLength(1);
      await session.run(replace(second));
      return { audit };
    });
    expect(await audit).toEqual([]);
  });

  test("and a replacement that was rolled back hides nothing", async () => {
    const { dataset, run, schema } = await town();
    await run(WIDER);
    const client = new pg.Client(db.target);
    await client.connect();
    await client.query(`BEGIN; DROP VIEW ${schema}.lineage; ROLLBACK`).finally(() => client.end());
    expect(await briefAudit(dataset)).toEqual(["schema-altered view:lineage"]);
  });
});
