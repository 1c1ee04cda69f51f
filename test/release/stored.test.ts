/** What each release has stored opens whole. `npm run fixtures` writes the files of a new one. */
import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliDecompressSync, constants } from "node:zlib";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { stateOf } from "../../scripts/fixtures/state.mjs";
import { POSTGRES_VERSION } from "../../src/db/embedded/directory.js";
import { open, serve } from "../../src/index.js";
import { hasServer, newDatabase, projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { stopHost } from "../support/host.js";
import { opened } from "../support/released.js";
import { bearer, call } from "../support/service.js";
import { sized } from "../support/size.js";
import { DATASETS } from "./kept.js";

const FIXTURES = projectPath("test/release/fixtures");

const RELEASES = readdirSync(FIXTURES).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
const ONE_OF_EACH_STORAGE = ["cadastre", "terrace", "sketch", "blocks"];

const db = useStore();

/** The rings of a feature that is put back may start elsewhere. */
const shapesOf = async (store, name, relation) => {
  const query = `SELECT layer, key, properties, ARRAY(SELECT DISTINCT ST_AsText((ST_DumpPoints(geom)).geom) ORDER BY 1) AS vertices
    FROM topo_${name}.${relation} ORDER BY 1, 2`;
  return (await store.sql(query)).rows;
};

async function expectAsStored(store, name, expected) {
  expect(await stateOf(store, name)).toMatchObject(expected);
  const { findings } = await (await store.dataset(name)).audit({ jobs: 1 });
  expect(findings.filter(({ severity }) => severity === "error")).toEqual([]);
}

async function expectWhole(store, name, kind, expected) {
  await expectAsStored(store, name, expected);
  const { counts, undone, free, expectKept } = DATASETS[kind];
  const dataset = await store.dataset(name);
  const { changeset, layers } = await dataset.info();
  expect(Object.fromEntries(layers.map((layer) => [layer.name, layer.features]))).toEqual(counts);
  await expect(store.sql(`DELETE FROM topo_${name}.feature`)).rejects.toMatchObject({ code: "direct-write" });

  expect(await dataset.undo(changeset)).toMatchObject({ changeset: changeset + 1, ...undone });
  const before = await shapesOf(store, name, `feature_as_of(${changeset - 1})`);
  expect(await shapesOf(store, name, "feature")).toEqual(before);
  await dataset.edit({ operations: [{ op: "insert", layer: "later", geometry: free }] });
  expect((await dataset.audit({ jobs: 1 })).ok).toBe(true);
  await dataset.undo(changeset + 2);
  expect(await shapesOf(store, name, "feature")).toEqual(before);
  await expectKept?.(store, dataset);
}

/** Calls the store's service with a token of the fixtures. */
async function signedIn(store, token) {
  const service = await serve(store, { port: 0 });
  onTestFinished(() => service.close());
  return (method, path, body?) => call(service.url, method, path, body, bearer({ token }));
}

async function expectUser(store) {
  const { json } = await (await signedIn(store, "example"))("GET", "/me");
  expect(json).toMatchObject({ name: "survey", role: "editor", dataset: "cadastre" });
}

async function expectGrants(store) {
  expect(await store.users()).toMatchObject([
    { name: "clerk", kind: "person", issuer: "https://login.example", subject: "17", role: "reviewer" },
    { name: "north", expires: expect.stringMatching(/^2999-/), grants: [{ dataset: "land" }, { dataset: "terrain" }] },
    { name: "survey" },
  ]);
  const history = await store.userLog({ user: "north" });
  expect(history.map(({ action }) => action)).toEqual(["rotate", "grant", "grant", "add"]);
  const send = await signedIn(store, "limited");
  await send("PUT", "/datasets/land/drafts/trial");
  const statuses = [];
  for (const feature of ["parcels/008", "parcels/004", "districts/north"]) {
    const operations = [{ op: "update", feature, properties: { use: "park" } }];
    statuses.push((await send("POST", "/datasets/land/drafts/trial/changesets", { operations })).status);
  }
  expect(statuses).toEqual([201, 403, 403]);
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

const namesIn = (release) =>
  readdirSync(join(FIXTURES, release)).flatMap((file) => /^(\w+)\.dump$/.exec(file)?.[1] ?? []);

describe.each(RELEASES)("of release %s", (release) => {
  const names = namesIn(release);
  const earlier = RELEASES.slice(0, RELEASES.indexOf(release)).flatMap(namesIn);
  // Short of FULL=1, a dataset that an earlier release has too is only compared and audited, and only on the server.
  // The dumps and the slow embedded database then get only a brief look.
  const repeated = sized(
    names.filter((name) => earlier.includes(name)),
    [],
  );
  const edited = names.filter((name) => !repeated.includes(name));
  const isBrief = repeated.length > 0;
  const path = (name) => join(FIXTURES, release, name);
  const expected = (origin, name) => JSON.parse(readFileSync(path(`${origin}.json`), "utf8"))[name];
  const unpack = (name) =>
    brotliDecompressSync(readFileSync(path(name)), { params: { [constants.BROTLI_DECODER_PARAM_LARGE_WINDOW]: 1 } });

  test.each(edited)("the dump of %s restores whole", async (kind) => {
    const { name } = await db.store.restore(unique(), path(`${kind}.dump`));
    if (isBrief && hasServer) await expectAsStored(db.store, name, expected("server", kind));
    else await expectWhole(db.store, name, kind, expected("server", kind));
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

    test.each(edited)("has %s whole", (name) => expectWhole(store, name, name, expected("server", name)));
    test.each(repeated)("has %s as it was", (name) => expectAsStored(store, name, expected("server", name)));
    test("knows its user's token", () => expectUser(store));
    test.runIf(names.includes("land"))("holds a user to a layer and an area", () => expectGrants(store));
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

    const isNewest = release === RELEASES.at(-1);
    test.runIf(hasServer && isNewest)("moves to another database as the manual says, with its users", async () => {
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
      const moved = await opened(url);
      for (const name of ["cadastre", "terrace"])
        expect(await stateOf(moved, name)).toMatchObject(expected("embedded", name));
      await expectUser(moved);
    });

    test.each(ONE_OF_EACH_STORAGE.slice(0, isBrief ? 2 : undefined))(
      "has %s, once migrated, as a new dataset would be: a change in sql/ needs a migration",
      async (name) => {
        const fresh = await store.restore(`new_${name}`, path(`${name}.dump`));
        expect(await definitionsOf(store, name)).toEqual(await definitionsOf(store, fresh.name));
      },
    );

    test.each(isBrief ? [] : names)("has %s whole", (name) =>
      expectWhole(store, name, name, expected("embedded", name)),
    );
    test.runIf(isBrief)("has a dataset as it was", () => expectAsStored(store, "land", expected("embedded", "land")));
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
