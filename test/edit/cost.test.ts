/** What an edit costs, counted in calls and in bytes, since times would vary. */
import pg from "pg";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { open } from "../../src/index.js";
import { damage } from "../support/damage.js";
import { hasServer, scratchFile, unique, useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";

const db = useStore();

/** Squares of 10 by 10, with the keys 1 and up from the south-west, row by row. */
const grid = (across) =>
  Array.from({ length: across ** 2 }, (_, i) => {
    const [x, y] = [10 * (i % across), 10 * Math.floor(i / across)];
    return { id: i + 1, geometry: box(x, y, x + 10, y + 10) };
  });

const county = (across) =>
  db.importFeatures([...grid(across), { id: "county", geometry: box(0, 0, 10 * across, 10 * across) }]);

const outline = (geometry) => ({ op: "update", feature: "things/county", geometry });

describe.skipIf(!hasServer)("on a server", () => {
  const spy = { store: null, pool: null, calls: [], received: 0, beforeWrite: undefined };
  beforeAll(async () => {
    spy.pool = new pg.Pool({ connectionString: db.target }).on("connect", (client) => {
      const query = client.query.bind(client);
      client.query = async (given) => {
        const routine = /_edit_\w+/.exec(given.text ?? given)?.[0];
        spy.calls.push(routine ?? given.text ?? given);
        if (routine === "_edit_at_once") await spy.beforeWrite?.();
        const result = await query(given);
        spy.received += JSON.stringify([result].flat().map(({ rows }) => rows)).length;
        return result;
      };
    });
    spy.store = await open(spy.pool);
  });
  afterAll(() => spy.pool.end());

  async function watch(name, work) {
    const dataset = await spy.store.dataset(name);
    // The first edit also looks up the coordinate system.
    await dataset.edit({ operations: [insert("trial", "POINT(-50 -50)")] }, { dryRun: true });
    Object.assign(spy, { calls: [], received: 0 });
    return { result: await work(dataset), calls: spy.calls, received: spy.received };
  }
  const edit = (name, operation) => watch(name, (dataset) => dataset.edit({ operations: [operation] }));

  test("an ordinary edit is two calls, also under a rule", async () => {
    const { dataset, name } = await db.importFeatures(grid(4));
    const { node, areas } = editor(db, dataset);
    await dataset.addRule({ rule: "no-overlaps", layers: ["things"] });
    const operations = [
      { op: "split", feature: "things/6", line: "LINESTRING(14 10, 14 20)" },
      { op: "merge", features: ["things/6", "things/17"] },
      { op: "moveNode", node: await node(20, 20), to: [21, 20] },
      { op: "delete", feature: "things/1" },
      insert("it's \\ new", box(0, 0, 10, 10)),
      { op: "update", feature: "things/7", geometry: "POLYGON((20 10, 30 10, 30 20, 21 20, 22 15, 20 10))" },
    ];
    for (const operation of operations)
      expect((await edit(name, operation)).calls, operation.op).toEqual(["_edit_begin", "_edit_at_once"]);
    expect(await areas()).toMatchObject({ 6: 105, 7: 87.5, 10: 105, 11: 95, "it's \\ new": 100 });
    expect((await dataset.audit()).ok).toBe(true);
  });

  test.each([
    [
      "an edit",
      (dataset) => dataset.edit({ operations: [insert(undefined, box(5, 5, 15, 15))] }),
      { created: ["things/3"] },
    ],
    [
      "a new rule",
      (dataset) => dataset.addRule({ rule: "no-overlaps", layers: ["things"] }),
      { code: "features-overlap" },
    ],
  ])("%s between the two calls is taken into account", async (_name, between, outcome) => {
    const { dataset, name } = await db.importFeatures(grid(1));
    spy.beforeWrite = () => {
      spy.beforeWrite = undefined;
      return between(dataset);
    };
    const ended = await edit(name, insert(undefined, box(8, 8, 12, 12))).then(
      ({ result }) => result,
      (error) => error,
    );
    expect(ended).toMatchObject(outcome);
    expect((await dataset.audit()).ok).toBe(true);
  });

  test("a corner cut from a county, and its undo, load about as much over 900 parcels as over 36", async () => {
    const received = [];
    for (const across of [6, 30]) {
      const { dataset, name } = await county(across);
      const far = 10 * across;
      const cut = await edit(name, outline(`POLYGON((10 0, ${far} 0, ${far} ${far}, 0 ${far}, 0 10, 10 10, 10 0))`));
      expect((await editor(db, dataset).areas()).county).toBe(far ** 2 - 100);
      const undone = await watch(name, (watched) => watched.undo(2));
      expect((await editor(db, dataset).areas()).county).toBe(far ** 2);
      received.push(cut.received + undone.received);
    }
    // The county's outline has five times the vertices.
    expect(received[1]).toBeLessThan(3 * received[0]);
  });
});

test("an area of many faces gains and loses the ground between its outlines, and leaves no vertex behind", async () => {
  const { edit, undo, areas, counts, rows } = editor(db, (await county(6)).dataset);
  const state = async () => [await counts(), await rows("SELECT sum(ST_NPoints(geom)) FROM %s.feature")];
  const before = await state();
  const outlines = [
    ["POLYGON((0 0, 60 0, 60 60, 0 60, 0 0), (15 15, 45 15, 45 45, 15 45, 15 15))", 3600 - 900],
    ["POLYGON((0 0, 60 0, 60 60, 0 60, 0 0))", 3600],
    ["POLYGON((3 3, 0 60, 60 60, 60 0, 3 3))", 3600 - 180],
    ["POLYGON((-30 -30, 60 0, 60 60, 0 60, -30 -30))", 3600 + 1800],
    ["POLYGON((0 0, 60 0, 60 60, 0 60, 0 0))", 3600],
  ];
  await edit(insert("island", box(-12, -12, -8, -8)));
  for (const [geometry, area] of outlines) {
    await edit(outline(geometry));
    expect((await areas()).county).toBeCloseTo(area, 3);
  }
  await undo(2);
  expect(await state()).toEqual(before);
});

test("a point goes into its face where the same changeset has deleted the only line", async () => {
  const { edit, counts } = await newEditor(db, [
    insert("field", box(0, 0, 99, 99)),
    insert("path", "LINESTRING(10 10, 20 20)"),
  ]);
  await edit({ op: "delete", feature: "things/path" }, insert("well", "POINT(15 15)"));
  expect(await counts()).toEqual([2, 1, 1]);
});

test("history stores a large geometry once, and gives each of its states back, also from a dump", async () => {
  const shore = Array.from({ length: 5000 }, (_, i) => `${i} ${i % 2}`);
  const { dataset } = await db.importFeatures([{ id: "sea", geometry: `POLYGON((${shore}, 4999 -99, 0 -99, 0 0))` }]);
  const { rows, schema } = editor(db, dataset);
  const seaIn = async (relation) =>
    (await rows(`SELECT md5(ST_AsEWKB(geom)) AS hash FROM ${relation} WHERE key = 'sea'`))[0]?.hash;
  const stored = async () => (await rows("SELECT sum(length(bytes))::int AS sum FROM %s._history_piece"))[0].sum;
  const pier = (x) => dataset.edit({ operations: [insert(undefined, `LINESTRING(${x} 9, ${x} -9)`)] });
  const steps = [
    () => pier(10.5),
    () => pier(4000.5),
    () => dataset.edit({ operations: [{ op: "update", feature: "things/sea", properties: { name: "Baltic" } }] }),
    () => dataset.undo(2),
    () => dataset.edit({ operations: [{ op: "delete", feature: "things/sea" }] }),
    () => dataset.undo(6),
  ];
  const states = [await seaIn("%s.feature")];
  const [sizes, adjusted] = [[], []];
  for (const step of steps) {
    adjusted.push((await step()).adjusted);
    states.push(await seaIn("%s.feature"));
    sizes.push(await stored());
  }
  // 13 bytes of header, and 16 for each of 5,003 vertices.
  expect(sizes[0]).toBe(13 + 16 * 5003);
  expect(Math.max(...sizes.slice(1).map((size, i) => size - sizes[i]))).toBeLessThan(12_000);
  expect(
    (await dataset.log())
      .map((entry) => entry.adjusted)
      .toReversed()
      .slice(1),
  ).toEqual(adjusted);

  const path = scratchFile("sea.dump");
  await dataset.dump(path);
  const { name } = await db.store.restore(unique(), path);
  for (const [i, state] of states.entries())
    for (const source of [schema, `topo_${name}`]) expect(await seaIn(`${source}.feature_as_of(${i + 1})`)).toBe(state);

  // Such a view is what a migration leaves of a user's view of the table.
  await db.store.sql(`CREATE VIEW ${schema}.mine AS SELECT key, changeset, geom FROM ${schema}._history`);
  await pier(20.5);
  expect(await seaIn("(SELECT * FROM %s.mine WHERE changeset = 8) mine")).toBe(states.at(-1));
  expect((await dataset.audit()).ok).toBe(true);

  const damaged = await db.store.dataset(name);
  await damage(db.store, damaged, "DELETE FROM _history_piece");
  await expect(damaged.undo(3)).rejects.toMatchObject({ code: "history-differs", subjects: ["things/sea"] });
  expect((await damaged.audit()).findings).toMatchObject([{ code: "history-differs", subjects: ["things/sea"] }]);
});
