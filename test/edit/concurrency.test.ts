import { readFileSync } from "node:fs";
import { sql } from "kysely";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { SHAPES, writeData } from "../../bench/data.mjs";
import { dealt, startWriters } from "../../bench/writers.mjs";
import { findPostgres, startPostgres } from "../../scripts/postgres.mjs";
import { open } from "../../src/index.js";
import { CODES } from "../../src/problems/codes.js";
import { range } from "../support/complex.js";
import { findingsOf, hasServer, scratchFile, unique, useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";
import { operationSource } from "../support/model.js";
import { generate, hasSharedData, verify } from "../support/outside.js";
import { PATIENT, racing } from "../support/racing.js";
import { sized } from "../support/size.js";
import { block, inSpace, solid } from "../support/solids.js";

describe.skipIf(!hasServer)("on a server", () => {
  const db = useStore();

  const { kysely, untilWaiting, overlapping } = racing(db);

  async function expectSound(dataset) {
    expect(await findingsOf(dataset)).toEqual([]);
    if (hasSharedData) expect(await verify(db.target, dataset.name)).toBe("");
  }

  describe("two edits that overlap in time", () => {
    const START = [insert("start", "POINT(-9 -9)", { properties: { n: 0 } })];

    test("add lines that cross", async () => {
      const made = await newEditor(db, START);
      const outcomes = await overlapping(
        made,
        insert(undefined, "LINESTRING(0 0, 2 2)"),
        insert(undefined, "LINESTRING(0 2, 2 0)"),
      );
      expect([outcomes.flatMap(({ created }) => created), await made.counts()]).toEqual([
        ["things/1", "things/2"],
        [6, 4, 0],
      ]);
    });

    test.each([
      ["cuts it", insert("cross", "LINESTRING(5 -1, 5 1)"), [6, 4, 0]],
      ["deletes its only other user", { op: "delete", feature: "things/road" }, [3, 1, 0]],
    ])("put a line on a stored edge, while the other %s", async (_name, second, counts) => {
      const made = await newEditor(db, [...START, insert("road", "LINESTRING(0 0, 10 0)")]);
      const outcomes = await overlapping(made, insert("bus", "LINESTRING(0 0, 10 0)"), second);
      expect([outcomes.map(({ changeset }) => changeset), await made.counts()]).toEqual([[2, 3], counts]);
    });

    test("far apart get ids and keys of their own", async () => {
      const made = await newEditor(db, START);
      const outcomes = await overlapping(
        made,
        ...range(3).map((i) => insert(undefined, box(10 * i, 0, 10 * i + 1, 1))),
      );
      expect([outcomes.flatMap(({ created }) => created).sort(), await made.counts()]).toEqual([
        ["things/1", "things/2", "things/3"],
        [4, 3, 3],
      ]);
    });

    test("change two islands of one feature", async () => {
      const made = await newEditor(db, [
        insert("land", "MULTIPOLYGON(((0 0, 10 0, 0 10, 0 0)), ((900 0, 910 0, 900 10, 900 0)))"),
      ]);
      await overlapping(
        made,
        { op: "moveNode", node: await made.node(0, 0), to: [-2, 0] },
        { op: "moveNode", node: await made.node(900, 0), to: [896, 0] },
      );
      expect([await made.areas(), (await made.features()).get("things/land").version]).toEqual([{ land: 130 }, 3]);
    });

    test("close the two mouths of a strait", async () => {
      const made = await newEditor(
        db,
        [0, 10].flatMap((y) =>
          range(9).map((x) => insert(undefined, `LINESTRING(${100 * x} ${y}, ${100 * x + 100} ${y})`)),
        ),
      );
      await overlapping(made, insert("west", "LINESTRING(0 0, 0 10)"), insert("east", "LINESTRING(900 0, 900 10)"));
      expect((await made.counts())[2]).toBe(1);
    });

    test.each([
      [0, 1],
      [1, 0],
    ])("draw a ring and a point in it (%#)", async (...order) => {
      const made = await newEditor(db, START);
      const operations = [insert("ring", "LINESTRING(0 0, 900 0, 0 900, 0 0)"), insert("point", "POINT(100 100)")];
      await overlapping(made, ...order.map((i) => operations[i]));
      expect(await made.rows("SELECT count(*) FROM %s.node WHERE face > 0")).toEqual([{ count: 1 }]);
    });

    test("lose no update, and of two with one version or one key the second is refused", async () => {
      const made = await newEditor(db, [insert("a", "POINT(0 0)", { properties: { n: 0, m: 0 } })]);
      const update = (properties, version?) => ({ op: "update", feature: "things/a", properties, version });
      await overlapping(made, update({ n: 1 }), update({ m: 1 }));
      expect((await made.features()).get("things/a").properties).toEqual({ n: 1, m: 1 });
      expect(await overlapping(made, update({ n: 2 }, 3), update({ n: 3 }, 3))).toMatchObject([
        { changeset: 4 },
        { code: "version-conflict" },
      ]);
      expect(await overlapping(made, insert("k", "POINT(50 0)"), insert("k", "POINT(90 0)"))).toMatchObject([
        { changeset: 5 },
        { code: "key-exists" },
      ]);
    });
  });

  test("random edits that overlap in time leave the dataset sound", async () => {
    const made = await newEditor(db);
    const draw = operationSource(3, 9);
    for (let round = 0; round < sized(50, 120); round++) {
      const [nodes, edges] = [
        await made.rows("SELECT * FROM %s.node ORDER BY id"),
        await made.rows("SELECT * FROM %s.edge ORDER BY id"),
      ];
      const state = { names: [...(await made.features()).keys()].sort(), nodes, edges };
      const outcomes = await Promise.allSettled(range(4).map(() => made.dataset.edit({ operations: [draw(state)] })));
      expect(outcomes.filter(({ reason }) => reason && (CODES[reason.code]?.kind ?? "failure") === "failure")).toEqual(
        [],
      );
      expect(await findingsOf(made.dataset)).toEqual([]);
    }
    await expectSound(made.dataset);
  });

  describe("in a caller's transaction", () => {
    const LINES = ["LINESTRING(0 0, 2 2)", "LINESTRING(0 2, 2 0)"].map((line) => ({
      operations: [insert(undefined, line)],
    }));

    test("an edit commits or rolls back with it, and a refusal leaves it and its settings usable", async () => {
      const { dataset, counts } = await newEditor(db);
      const run = (ending) =>
        kysely()
          .transaction()
          .execute(async (transaction) => {
            const settings = async () =>
              (
                await sql`SELECT current_setting('search_path') AS path, current_setting('lock_timeout') AS wait`.execute(
                  transaction,
                )
              ).rows;
            const before = await settings();
            for (const changeset of LINES) await dataset.edit(changeset, { transaction });
            await expect(
              dataset.edit({ operations: [{ op: "removeNode", node: 1 }] }, { transaction }),
            ).rejects.toMatchObject({ code: "node-in-use" });
            expect(await settings()).toEqual(before);
            await ending(transaction);
          });
      await expect(
        run((transaction) => sql`DELETE FROM ${sql.id(`topo_${dataset.name}`, "node")}`.execute(transaction)),
      ).rejects.toThrow("cannot be changed with SQL");
      expect(await counts()).toEqual([0, 0, 0]);
      await run(() => undefined);
      expect(await counts()).toEqual([5, 4, 0]);
    });

    test("solids and large geometries, which are read as bytes, can be edited in it", async () => {
      const within = (dataset, ...operations) =>
        kysely()
          .transaction()
          .execute((transaction) => dataset.edit({ operations }, { transaction }));
      const zones = await inSpace(db, { a: solid(block(0, 0, 0, 2)) });
      await within(zones.dataset, insert("b", solid(block(1, 0, 0, 2))));
      expect((await zones.dataset.overlaps("things")).map(({ volume }) => volume)).toEqual([4]);
      const shore = range(2001).map((x) => `${x} 0`);
      const lake = await newEditor(db, [insert("lake", `POLYGON((${shore}, 2000 10, 0 10, 0 0))`)]);
      await within(lake.dataset, { op: "split", feature: "things/lake", line: "LINESTRING(0 5, 2000 5)" });
      const areas = await lake.rows("SELECT ST_Area(geom) AS area FROM %s.feature");
      expect(areas).toEqual([{ area: 10_000 }, { area: 10_000 }]);
    });

    test("edits that are started together take turns, and a refused one costs no other", async () => {
      const { dataset, counts } = await newEditor(db);
      const changesets = [LINES[0], { operations: [{ op: "removeEdge", edge: 99 }] }, LINES[1]];
      const outcomes = await kysely()
        .transaction()
        .execute((transaction) =>
          Promise.allSettled(changesets.map((changeset) => dataset.edit(changeset, { transaction }))),
        );
      expect([outcomes.map(({ status }) => status), await counts()]).toEqual([
        ["fulfilled", "rejected", "fulfilled"],
        [5, 4, 0],
      ]);
    });

    test("at REPEATABLE READ, an edit that another has overtaken fails for the caller to retry", async () => {
      const { dataset, counts } = await newEditor(db);
      const attempt = (meanwhile) =>
        kysely()
          .transaction()
          .setIsolationLevel("repeatable read")
          .execute(async (transaction) => {
            await sql`SELECT FROM topostore.dataset`.execute(transaction);
            await meanwhile();
            return dataset.edit(LINES[1], { transaction });
          });
      await expect(attempt(() => dataset.edit(LINES[0]))).rejects.toMatchObject({ code: "40001" });
      await attempt(() => undefined);
      expect(await counts()).toEqual([5, 4, 0]);
      await expectSound(dataset);
    });

    test("other writers wait, up to their time limit, and readers do not", async () => {
      const { dataset, counts } = await newEditor(db, [insert("start", "POINT(9 9)")]);
      let later: Promise<unknown> | undefined;
      await kysely()
        .transaction()
        .setIsolationLevel("repeatable read")
        .execute(async (transaction) => {
          await dataset.edit(LINES[0], { transaction });
          await expect(dataset.edit(LINES[1], { lockTimeout: 0.2 })).rejects.toMatchObject({
            code: "lock-timeout",
            hint: expect.any(String),
          });
          later = dataset.edit(LINES[1]);
          await untilWaiting(1);
          expect([await counts(), (await dataset.audit()).ok]).toEqual([[1, 0, 0], true]);
        });
      await later;
      expect(await counts()).toEqual([6, 4, 0]);
    });
  });

  test("an edit that is still computing holds up no other", async () => {
    const { dataset, counts } = await newEditor(db, [insert("start", "POINT(-9 -9)")]);
    const slow = dataset.edit({ operations: range(600).map((i) => insert(undefined, `POINT(${i} 0)`)) });
    await vi.waitFor(
      async () =>
        expect(
          (
            await db.rows(
              "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'SELECT _edit_load%' AND xact_start IS NOT NULL",
            )
          )[0].count,
        ).toBeGreaterThan(0),
      PATIENT,
    );
    const quick = await dataset.edit({ operations: [insert("quick", "POINT(0 500)")] });
    expect([quick.changeset, (await slow).changeset, await counts()]).toEqual([2, 3, [602, 0, 0]]);
  });

  test("eight processes add lines, and get what one import gives", async () => {
    const count = sized(320, 800);
    const file = hasSharedData ? generate("lines", count) : writeData(scratchFile("lines.json"), SHAPES.lines(count));
    const lines = JSON.parse(readFileSync(file, "utf8")).features.map(({ geometry }) => geometry);
    const dataset = await db.store.create(unique(), { srid: 32633 });
    const { outcomes, done } = await startWriters(
      db.target,
      dataset.name,
      dealt(lines).map((share) => ({ lines: share })),
    );
    await done;
    expect(outcomes.map(({ changeset, message }) => changeset ?? message).sort((a, b) => a - b)).toEqual(
      range(count).map((i) => i + 1),
    );
    await expectSound(dataset);
    expect(await editor(db, dataset).counts()).toEqual(await editor(db, (await db.importFiles(file)).dataset).counts());
  });

  test("eight processes split, merge and move nodes among 100 parcels, and the area is conserved", async () => {
    const parcelEdits = sized(20, 60);
    const { dataset } = await db.importFiles(writeData(scratchFile("parcels.json"), SHAPES.parcels(100)));
    const total = async () => Object.values(await editor(db, dataset).areas()).reduce((sum, area) => sum + area);
    const before = await total();
    const { outcomes, done } = await startWriters(
      db.target,
      dataset.name,
      range(8).map((i) => ({ seed: 1000 * i + 7, parcelEdits })),
    );
    await done;
    const refused = outcomes.filter(({ error }) => error);
    expect(outcomes.length - refused.length).toBeGreaterThan(6 * parcelEdits);
    expect((await dataset.info()).changeset).toBe(1 + outcomes.length - refused.length);
    // What is refused names a feature or a node that someone else really changed first, or would break an invariant.
    const expected = /^(version-conflict|unknown-primitive|edges-cross|node-on-edge|edge-not-simple|topology-changed)$/;
    expect(refused.filter(({ error }) => !expected.test(error))).toEqual([]);
    for (const { message } of refused.filter(({ error }) => error === "version-conflict")) {
      const [, feature, changeset] = /(parcels\/\d+).*changeset (\d+)/.exec(message);
      const entry = (await dataset.log({ feature })).find((logged) => logged.changeset === Number(changeset));
      expect([...entry.updated, ...entry.deleted]).toContain(feature);
    }
    await expectSound(dataset);
    // Each cut bends the outer boundary by less than a cell of 1 µm, along a side of 20 m.
    expect(Math.abs((await total()) - before)).toBeLessThan(0.01);
  });
});

test.skipIf(!findPostgres())(
  "when writers are killed and the server is stopped in mid-run, what was acknowledged is there, whole, and the feed misses nothing",
  async () => {
    const server = await startPostgres(findPostgres());
    onTestFinished(() => server.stop());
    const store = await open(server.url);
    const dataset = await store.create("crash", { srid: 32633 });
    const fed = [];
    const feed = (async () => {
      for await (const { changeset } of dataset.changes({ after: 0 })) fed.push(changeset);
    })();
    const lines = SHAPES.lines(3200);
    const jobs = dealt(range(1600).map((i) => lines.slice(2 * i, 2 * i + 2))).map((pairs, seed) => ({
      seed: seed + 1,
      pairs,
    }));
    const { outcomes, children, done } = await startWriters(server.url, "crash", jobs);
    for (const [i, child] of children.slice(0, 4).entries()) {
      await vi.waitFor(() => expect(outcomes.length).toBeGreaterThan(20 * (i + 1)), PATIENT);
      child.kill("SIGKILL");
    }
    await vi.waitFor(() => expect(outcomes.length).toBeGreaterThan(120), PATIENT);
    server.halt();
    await done;
    server.start();

    const { changeset: last } = await dataset.edit({ operations: [insert("after", "POINT(0 0)")] });
    const stored = (
      await store.sql(
        "SELECT changeset, array_agg(layer || '/' || key ORDER BY key) AS created FROM topo_crash.feature_change JOIN topo_crash.feature USING (layer, key) WHERE layer = 'lines' AND change = 'created' GROUP BY 1",
      )
    ).rows;
    expect(stored).toEqual(expect.arrayContaining(outcomes.filter(({ error }) => !error)));
    expect([stored.length, stored.filter(({ created }) => created.length !== 2)]).toEqual([last - 1, []]);
    expect(last).toBeLessThan(800);
    expect(await findingsOf(dataset)).toEqual([]);
    if (hasSharedData) expect(await verify(server.url, "crash")).toBe("");
    await vi.waitFor(() => expect(fed).toEqual(range(last).map((i) => i + 1)), PATIENT);
    await store.close();
    await feed;
  },
);
