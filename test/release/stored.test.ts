/** What each release has stored opens whole. `npm run fixtures` writes the files of a new one. */
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliDecompressSync, constants } from "node:zlib";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { stateOf } from "../../scripts/fixtures/state.mjs";
import { POSTGRES_VERSION } from "../../src/db/embedded/directory.js";
import { open, serve } from "../../src/index.js";
import { hasServer, newDatabase, projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { stopHost } from "../support/host.js";

const FIXTURES = projectPath("test/release/fixtures");

/** The features that scripts/fixtures/furnish.mjs leaves of the seeds, and what an undo of its last edit does. */
const DATASETS = {
  cadastre: [
    { parcels: 9, uses: 3, sheds: 1, water: 2, roads: 1 },
    { updated: ["water/1"], deleted: ["water/2"] },
  ],
  terrain: [{ terrain: 9 }, { created: ["terrain/drive"] }],
  sketch: [{ marks: 1, filled_hole: 2, paths: 1 }, { updated: ["paths/1"] }],
  terrace: [{ building: 2 }, { created: ["building/shed"] }],
  blocks: [{ building: 2 }, { created: ["building/shed"] }],
};
const NAMES = Object.keys(DATASETS);

const db = useStore();

/** The rings of a feature that is put back may start elsewhere. */
const shapesOf = async (store, name, relation) => {
  const query = `SELECT layer, key, properties, ARRAY(SELECT DISTINCT ST_AsText((ST_DumpPoints(geom)).geom) ORDER BY 1) AS vertices
    FROM topo_${name}.${relation} ORDER BY 1, 2`;
  return (await store.sql(query)).rows;
};

async function expectWhole(store, name, kind, expected) {
  expect(await stateOf(store, name)).toMatchObject(expected);
  const [counts, undone] = DATASETS[kind];
  const dataset = await store.dataset(name);
  const { changeset, layers } = await dataset.info();
  expect(Object.fromEntries(layers.map((layer) => [layer.name, layer.features]))).toEqual(counts);
  expect((await dataset.audit({ jobs: 1 })).ok).toBe(true);
  await expect(store.sql(`DELETE FROM topo_${name}.feature`)).rejects.toMatchObject({ code: "direct-write" });
  if (kind === "cadastre") await expectKeptPromises(store, dataset);

  expect(await dataset.undo(changeset)).toMatchObject({ changeset: changeset + 1, ...undone });
  const before = await shapesOf(store, name, `feature_as_of(${changeset - 1})`);
  expect(await shapesOf(store, name, "feature")).toEqual(before);
  const geometry = { cadastre: "POINT(500030 5000010)", sketch: "POINT(1 1)" }[kind] ?? "POINT Z (50 50 50)";
  await dataset.edit({ operations: [{ op: "insert", layer: "later", geometry }] });
  expect((await dataset.audit({ jobs: 1 })).ok).toBe(true);
  await dataset.undo(changeset + 2);
  expect(await shapesOf(store, name, "feature")).toEqual(before);
}

/** The idempotency key, the rules, the derived layer and the network. */
async function expectKeptPromises(store, dataset) {
  const split = { op: "split", feature: "parcels/1", line: "LINESTRING(500010 5000000, 500010 5000020)" };
  expect(await dataset.edit({ idempotencyKey: "deed-17", operations: [split] })).toMatchObject({ changeset: 2 });
  const onParcel3 = "POLYGON((500061 5000001, 500065 5000001, 500065 5000005, 500061 5000001))";
  const overlapping = { op: "insert", layer: "parcels", geometry: onParcel3 };
  await expect(dataset.edit({ operations: [overlapping] })).rejects.toMatchObject({ rule: 1 });
  const rezoning = { op: "update", feature: "parcels/3", properties: { use: "park" } };
  expect((await dataset.edit({ operations: [rezoning] }, { dryRun: true })).created).toEqual(["uses/park"]);
  const network = await store.sql(`SELECT sum(cost) FROM topo_${dataset.name}.network_drive`);
  expect(network.rows).toEqual([{ sum: 30 }]);
}

async function expectUser(store) {
  const service = await serve(store, { port: 0 });
  const answer = await fetch(`${service.url}/me`, { headers: { authorization: "Bearer example" } });
  expect(await answer.json()).toMatchObject({ name: "survey", role: "editor", dataset: "cadastre" });
  await service.close();
}

/** All that a dataset's schema defines, without the dataset's name. */
async function definitionsOf(store, name) {
  const { rows } = await store.sql(
    `WITH own AS (SELECT oid, relname, relkind FROM pg_class WHERE relnamespace = $1::regnamespace)
     SELECT concat_ws(' ', relname, rank() OVER (PARTITION BY own.oid ORDER BY attnum), attname, format_type(atttypid, atttypmod), attnotnull,
       attidentity, attstorage, pg_get_expr(adbin, adrelid), col_description(own.oid, attnum)) AS text
     FROM own JOIN pg_attribute ON attrelid = own.oid AND attnum > 0 AND NOT attisdropped AND relkind = 'r'
     LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
     UNION ALL SELECT relname || pg_get_viewdef(oid) FROM own WHERE relkind = 'v'
     UNION ALL SELECT pg_get_indexdef(oid) FROM own WHERE relkind = 'i'
     UNION ALL SELECT relname || pg_get_constraintdef(c.oid) FROM own JOIN pg_constraint c ON conrelid = own.oid
     UNION ALL SELECT pg_get_triggerdef(t.oid) FROM own JOIN pg_trigger t ON tgrelid = own.oid AND NOT tgisinternal
     UNION ALL SELECT pg_get_functiondef(oid) FROM pg_proc WHERE pronamespace = $1::regnamespace`,
    [`topo_${name}`],
  );
  return rows.map(({ text }) => text.replaceAll(`topo_${name}`, "topo_NAME")).sort();
}

describe.each(readdirSync(FIXTURES))("of release %s", (release) => {
  const path = (name) => join(FIXTURES, release, name);
  const expected = (origin, name) => JSON.parse(readFileSync(path(`${origin}.json`), "utf8"))[name];
  const unpack = (name) =>
    brotliDecompressSync(readFileSync(path(name)), { params: { [constants.BROTLI_DECODER_PARAM_LARGE_WINDOW]: 1 } });

  test.each(NAMES)("the dump of %s restores whole", async (kind) => {
    const { name } = await db.store.restore(unique(), path(`${kind}.dump`));
    await expectWhole(db.store, name, kind, expected("server", kind));
  });

  describe.skipIf(!hasServer)("the server's database", () => {
    let store = null;
    beforeAll(async () => {
      const url = await newDatabase("TEMPLATE template0");
      const client = new pg.Client(url);
      await client.connect();
      await client.query(unpack("server.sql.br").toString()).finally(() => client.end());
      store = await open(url);
    });
    afterAll(() => store?.close());

    test.each(NAMES)("has %s whole", (name) => expectWhole(store, name, name, expected("server", name)));
    test("knows its user's token", () => expectUser(store));
  });

  describe("the embedded database", () => {
    const directory = scratchFile("stored");
    let store = null;
    beforeAll(async () => {
      mkdirSync(directory);
      execFileSync("tar", ["-xf", "-", "--no-same-owner", "-C", directory], { input: unpack("embedded.tar.br") });
      store = await open(directory);
    });
    afterAll(async () => {
      await store?.close();
      await stopHost(directory);
    });

    test.skipIf(!hasServer)("moves to another database as the manual says, with its users", async () => {
      const [, script] = /^```sh\n(.*?)^```/ms.exec(
        readFileSync(projectPath("docs/reference/stored-format.md"), "utf8"),
      );
      const [url, cwd] = [await newDatabase(), scratchFile("move")];
      const topostore = (target) => `"${process.execPath}" "${projectPath("dist/cli/main.js")}" --db "${target}" "$@"`;
      const steps = script.replace(
        /^(old|new)\(\).*$/gm,
        (_, which) => `${which}() { ${topostore(which === "old" ? directory : url)}; }`,
      );
      mkdirSync(cwd);
      execFileSync("bash", ["-ec", steps], { cwd, stdio: "pipe" });
      const moved = await open(url);
      for (const name of ["cadastre", "terrace"])
        expect(await stateOf(moved, name)).toMatchObject(expected("embedded", name));
      await expectUser(moved).finally(() => moved.close());
    });

    test.each(NAMES)(
      "has %s, once migrated, as a new dataset would be: a change in sql/ needs a migration",
      async (name) => {
        const fresh = await store.restore(`new_${name}`, path(`${name}.dump`));
        expect(await definitionsOf(store, name)).toEqual(await definitionsOf(store, fresh.name));
      },
    );

    test.each(NAMES)("has %s whole", (name) => expectWhole(store, name, name, expected("embedded", name)));
    test("knows its user's token", () => expectUser(store));

    test("runs on the PostgreSQL that the check of a directory expects", async () => {
      const { rows } = await store.sql("SELECT current_setting('server_version_num')::int / 10000 AS major");
      expect(rows).toEqual([{ major: POSTGRES_VERSION }]);
    });
  });
});

test.each([
  [POSTGRES_VERSION - 1, /topostore dump.*topostore restore/],
  [POSTGRES_VERSION + 1, /Upgrade this one/],
])("a directory of PostgreSQL %i is refused with what to do, and left alone", async (version, hint) => {
  const directory = scratchFile("other");
  mkdirSync(join(directory, "pgdata"), { recursive: true });
  writeFileSync(join(directory, "pgdata/PG_VERSION"), `${version}\n`);
  await expect(open(directory)).rejects.toMatchObject({
    code: "database-unsupported",
    message: expect.stringContaining(`is of PostgreSQL ${version}`),
    hint: expect.stringMatching(hint),
  });
  expect(readdirSync(directory, { recursive: true })).toEqual(["pgdata", join("pgdata", "PG_VERSION")]);
});
