import fc from "fast-check";
import { expect, test } from "vitest";
import { range } from "../support/complex.js";
import { findingsOf, hasServer, projectPath, useStore } from "../support/database.js";
import { box, editor, insert, inserts, newEditor } from "../support/editing.js";
import { hasSharedData, verify } from "../support/outside.js";
import { geometries, runs } from "../support/random.js";
import { sized } from "../support/size.js";

const db = useStore();

/** The terrain seed after some edits, with placements, a derived layer, islands, and a ring whose node was left behind. */
async function landscape() {
  const made = editor(db, (await db.importFiles(projectPath("seeds/terrain.geojson"), { srid: 0, z: "none" })).dataset);
  await made.edit(
    ...inserts({
      "more/islands":
        "MULTIPOLYGON(((200 0, 220 0, 210 20, 200 0)), ((300 0, 320 0, 320 20, 300 20, 300 0), (305 5, 315 5, 310 15, 305 5)))",
      "more/flood": box(40, 10, 70, 25),
      "more/buoys": "MULTIPOINT(400 0, 410 10, 310 8)",
      "more/tracks": "MULTILINESTRING((200 200, 220 230, 240 200, 200 200), (300 200, 310 210, 320 200))",
      "more/spur": "LINESTRING(210 20, 210 40)",
    }),
    { op: "addNode", point: [500, 500] },
    { op: "addEdge", geometry: "LINESTRING(400 300, 410 320, 420 300)" },
  );
  await made.edit({ op: "delete", feature: "more/spur" });
  await made.dataset.dissolve("terrain", { by: "kind", as: "kinds" });
  return made;
}

const damage = ({ schema }, statement) =>
  db.rows(`SET LOCAL search_path = ${schema}, public; SET LOCAL session_replication_role = replica; ${statement}`);

const COLUMNS = {
  node: ["id", "face", "geom"],
  edge: ["id", "start_node", "end_node", "geom"],
  directed_edge: ["id", "origin", "face", "next"],
  face: ["id", "geom"],
  feature_node: ["feature", "node"],
  feature_edge: ["feature", "part", "position", "directed_edge"],
  feature_face: ["feature", "face"],
  feature: ["geom"],
};

/** Where a row is. */
const PLACES = {
  directed_edge: "(SELECT geom FROM edge WHERE id = abs(t.id))",
  ...Object.fromEntries(
    Object.entries({ node: "t.node", edge: "abs(t.directed_edge)", face: "t.face" }).map(([kind, id]) => [
      `feature_${kind}`,
      `ST_Collect((SELECT ST_Force2D(geom) FROM feature WHERE id = t.feature), (SELECT geom FROM ${kind} WHERE id = ${id}))`,
    ]),
  ),
};

function damages(seed) {
  const numbers = fc.sample(fc.noBias(fc.nat(2 ** 30)), { numRuns: 20_000, seed });
  const below = (count) => numbers.pop() % count;
  const pick = (items) => items[below(items.length)];
  return () => {
    const table = pick([...Object.keys(COLUMNS), "node", "edge", "directed_edge"]);
    const any = (column) => `(SELECT ${column} FROM ${table} t ORDER BY md5(t::text || ${below(1e6)}) LIMIT 1)`;
    const column = pick(COLUMNS[table]);
    const values =
      column === "geom"
        ? [
            `ST_Translate(geom, ${below(9) - 4}.5, ${below(5)})`,
            "ST_Translate(geom, 1e-7, 0)",
            "ST_Reverse(geom)",
            any("geom"),
            "NULL",
            "ST_Segmentize(geom, 7)",
            ...(table === "edge"
              ? [
                  `ST_AddPoint(geom, ST_Translate(ST_StartPoint(geom), ${below(20)}, 3), 1)`,
                  "ST_AddPoint(geom, ST_StartPoint(geom), 1)",
                  "'LINESTRING EMPTY'",
                ]
              : []),
          ]
        : [any(column), any(column), `${column} + 1`, `-${column}`, 0, 9999, "NULL"];
    const value = pick(values);
    const row = `ctid = ${any("ctid")}`;
    const copy = COLUMNS[table].map((name) => (name === column ? `${value} AS ${name}` : name));
    const statement =
      table === "feature" || below(4)
        ? `UPDATE ${table} SET ${column} = ${value} WHERE ${row}`
        : pick([
            `DELETE FROM ${table} WHERE ${row}`,
            `INSERT INTO ${table} (${COLUMNS[table]}) SELECT ${copy} FROM ${table} WHERE ${row}`,
          ]);
    return { table, statement, place: PLACES[table] ?? "t.geom" };
  };
}

/** The places of all rows of a table, by the rows' text. */
const placesIn = async (made, { table, place }) =>
  new Map(
    (await damage(made, `SELECT t::text AS row, ST_AsText(${place}) AS place FROM ${table} t`)).map(
      ({ row, place }) => [row, place],
    ),
  );

const shapesOf = ({ rows }) =>
  rows("SELECT id, version, seal, ST_AsText(ST_Normalize(geom)) FROM %s.feature ORDER BY id");

test.each(range(hasServer ? Number(process.env.FUZZ ?? sized(1, 2)) : 1))(
  "each random damage is found near where it is, and repaired (seed %i)",
  async (seed) => {
    const made = await landscape();
    const { dataset } = made;
    const shapes = await shapesOf(made);
    const ids = () =>
      made.rows(
        ["node", "edge", "face"].map((table) => `SELECT '${table}' || id AS id FROM %s.${table}`).join(" UNION ALL "),
      );
    const draw = damages(seed);
    let found = 0;
    for (let done = 0; done < (hasServer ? sized(40, 100) : 10); ) {
      const next = draw();
      const [before, oldIds] = [await placesIn(made, next), await ids()];
      // A constraint may refuse it.
      if (
        !(await damage(made, next.statement).catch((error) =>
          error.code === "query-failed" ? undefined : Promise.reject(error),
        ))
      )
        continue;
      const after = await placesIn(made, next);
      const changed = [...before, ...after].filter(([row]) => before.has(row) !== after.has(row));
      if (changed.length === 0) continue;
      done++;
      const about = `${next.statement}\n${changed.map(([row, place]) => `${row.slice(0, 30)} ${place}`).join("\n")}`;
      const { findings } = await db.auditInTiles(dataset, done % 3 ? 1e9 : 1500);
      if (findings.length === 0 && hasSharedData) expect(await verify(db.target, dataset.name), about).toBe("");
      if (findings.length === 0) continue;
      found++;
      expect(findings.length, `${about}\n${findings.map(({ message }) => message).join("\n")}`).toBeLessThanOrEqual(8);
      const places = changed.flatMap(([, place]) => (place && !place.includes("EMPTY") ? place : []));
      const [{ distance }] = await db.rows(
        "SELECT min(ST_Distance(a::geometry, b::geometry)) AS distance FROM unnest($1::text[]) a, unnest($2::text[]) b",
        [places, findings.flatMap(({ location }) => (location ? `POINT(${location.join(" ")})` : []))],
      );
      if (places.length > 0) expect(distance, about).toSatisfy((value) => value !== null && value < 5);
      expect(await dataset.repair({ apply: true }), about).toMatchObject({ ok: true, unrepaired: [] });
      expect(await shapesOf(made), about).toEqual(shapes);
      expect(new Set(await ids()), about).toEqual(new Set(oldIds));
    }
    expect(found).toBeGreaterThan(hasServer ? sized(34, 85) : 5);
    if (hasSharedData) expect(await verify(db.target, dataset.name)).toBe("");
  },
);

test("all derived data is rebuilt from degenerate features, whose audit in tiles is clean", async () => {
  await fc.assert(
    fc.asyncProperty(geometries({ steps: 3 }).scene, fc.constantFrom(1, 1e-6), async (scene, resolution) => {
      const made = editor(
        db,
        (
          await db.importFeatures(
            scene.map((geometry) => ({ geometry })),
            { resolution },
          )
        ).dataset,
      );
      expect((await db.auditInTiles(made.dataset, 400)).findings).toEqual([]);
      const before = [await shapesOf(made), await made.counts()];
      await damage(
        made,
        "DELETE FROM directed_edge; DELETE FROM face; DELETE FROM feature_face; DELETE FROM feature_edge; DELETE FROM _border",
      );
      expect((await made.dataset.repair({ apply: true })).unrepaired).toEqual([]);
      expect([await shapesOf(made), await made.counts()]).toEqual(before);
      await db.store.drop(made.dataset.name);
    }),
    runs(hasServer ? sized(10, 25) : 3),
  );
});

test("a plan writes nothing, and a repair is a changeset that leaves history as it was", async () => {
  const made = await landscape();
  const { dataset, dump, rows } = made;
  const past = () => rows("SELECT key, ST_AsText(ST_Normalize(geom)) FROM %s.feature_as_of(2) ORDER BY id");
  const before = await past();
  await damage(made, "UPDATE feature SET geom = NULL WHERE key = 'buoys'");
  const damaged = await dump({ history: true });
  expect(await dataset.repair()).toMatchObject({
    ok: true,
    changeset: null,
    steps: [{ subject: "more/buoys", action: "redraw it" }],
  });
  expect(await dump({ history: true })).toEqual(damaged);
  const { changeset } = await dataset.repair({ apply: true });
  expect([(await dataset.log())[0], await past()]).toMatchObject([{ changeset, repaired: 1 }, before]);
  await expect(dataset.undo(changeset)).rejects.toMatchObject({ code: "undo-conflict" });
  expect(await dataset.repair({ apply: true })).toMatchObject({ ok: true, changeset: null, steps: [] });
});

test.each([
  [
    "both its geometry and its edge are changed",
    "UPDATE feature SET geom = NULL WHERE key = 'a'; UPDATE edge SET geom = 'LINESTRING(0 0, 5 9, 10 0)' WHERE id = 1",
    { a: "LINESTRING(0 0,5 9,10 0)" },
  ],
  ["its row is gone", "DELETE FROM feature WHERE key = 'a'", { a: undefined }],
])("where %s, repair changes nothing there unless it may guess", async (_name, statement, guessed) => {
  const made = await newEditor(db, [insert("a", "LINESTRING(0 0, 5 5, 10 0)"), insert("b", box(100, 0, 110, 10))]);
  await damage(made, `${statement}; UPDATE face SET geom = NULL`);
  const there = () => made.rows("SELECT e::text, (SELECT count(*) FROM %s.feature_edge) FROM %s.edge e WHERE id = 1");
  const before = await there();
  const { ok, steps, unrepaired } = await made.dataset.repair({ apply: true });
  expect([ok, steps, unrepaired[0], await there()]).toMatchObject([
    false,
    [{ subject: "face:1" }],
    { code: "cannot-repair", subjects: ["things/a"], location: [0, 0] },
    before,
  ]);
  expect((await made.dataset.repair({ apply: true, guess: true })).unrepaired).toEqual([]);
  expect([await made.wkt("a"), await findingsOf(made.dataset)]).toEqual([guessed.a, []]);
});

test.each(["2", "5", "3, 4, 5"])(
  "faces without geometry stay while a feature is in doubt (edges %s)",
  async (edges) => {
    const row = [0, 10, 20, 30].map((x) => box(x, 0, x + 10, 10));
    const made = await db.importFeatures([...row, "LINESTRING(-5 5, 45 5)"]);
    await damage(
      made,
      `DELETE FROM edge WHERE id IN (${edges}); UPDATE feature SET geom = NULL WHERE key = '2'; UPDATE face SET geom = NULL`,
    );
    const { unrepaired } = await made.dataset.repair({ apply: true });
    expect(unrepaired[0]).toMatchObject({ code: "cannot-repair", subjects: ["things/2"] });
    expect((await made.dataset.repair({ apply: true, guess: true })).unrepaired).toEqual([]);
    const areas = await db.rows(
      `SELECT ST_Area(geom) AS area FROM ${made.schema}.feature WHERE key IN ('1', '3', '4')`,
    );
    expect(areas).toEqual(Array(3).fill({ area: 100 }));
  },
);

test("a free dataset has nothing to restore a geometry from", async () => {
  const made = await newEditor(db, [insert("a", "POINT(1 1)")], { profile: "L1.2D.2d" });
  await damage(made, "UPDATE feature SET geom = 'POINT(2 2)'");
  expect((await made.dataset.repair({ apply: true })).unrepaired.map(({ code }) => code)).toEqual([
    "cannot-repair",
    "geometry-altered",
  ]);
  expect(await made.dataset.repair({ apply: true, guess: true })).toMatchObject({ ok: true, changeset: 2 });
});

test("a guess that leaves a gap says which rule is broken", async () => {
  const grid = [0, 10, 20].flatMap((x) => [0, 10, 20].map((y) => box(x, y, x + 10, y + 10)));
  const made = await db.importFeatures(grid, { profile: "L6.2D.2d" });
  await damage(made, "DELETE FROM feature WHERE key = '5'");
  expect(await made.dataset.repair({ apply: true, guess: true })).toMatchObject({
    ok: false,
    changeset: 2,
    unrepaired: [{ code: "gap", message: expect.stringContaining("100") }],
  });
  await made.dataset.edit({ operations: [insert("5", grid[4])] });
  expect(await findingsOf(made.dataset)).toEqual([]);
});
