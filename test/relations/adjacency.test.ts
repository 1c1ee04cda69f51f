import fc from "fast-check";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { open } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { hasServer, unique, useStore } from "../support/database.js";
import { box, insert, inserts, newEditor } from "../support/editing.js";
import { fromGeoJson } from "../support/jsts.js";
import { geometries, runs } from "../support/random.js";

const db = useStore();

/** A row of three, a fourth at the last one's corner, and an island. */
const ROW = inserts({
  "land/a": box(0, 0, 10, 10),
  "land/b": box(10, 0, 20, 4),
  "land/c": box(20, 0, 30, 10),
  "land/d": box(30, 10, 40, 20),
  "land/e": box(50, 50, 60, 60),
  "roads/r": "LINESTRING(0 30, 10 30)",
  "roads/s": "LINESTRING(10 30, 20 30)",
});

describe.each(["L5.2D.2d", "L2.2D.2d"])("at %s", (profile) => {
  test("neighbours share an edge or a node, within some steps", async () => {
    const { dataset } = await newEditor(db, ROW, { profile });
    expect(await dataset.neighbors("land/c")).toEqual([{ feature: "land/b", length: 4 }]);
    expect(await dataset.neighbors("land/c", { by: "node" })).toEqual([
      { feature: "land/b", length: 4 },
      { feature: "land/d", length: 0 },
    ]);
    expect(await dataset.neighbors("land/a", { by: "node", steps: 9 })).toEqual([
      { feature: "land/b", length: 4, steps: 1 },
      { feature: "land/c", length: 0, steps: 2 },
      { feature: "land/d", length: 0, steps: 3 },
    ]);
    expect(await dataset.neighbors("land/a", { steps: 2, layers: ["roads"] })).toEqual([]);
    expect(await dataset.neighbors("roads/r", { by: "node" })).toEqual([{ feature: "roads/s", length: 0 }]);
    await expect(dataset.neighbors("land/a", { steps: 0 })).rejects.toMatchObject({ code: "invalid-argument" });
  });

  test("components hang together by edges or by nodes", async () => {
    const { dataset } = await newEditor(db, ROW, { profile });
    const groups = async (layer, by) =>
      (await dataset.components(layer, { by })).map(({ features }) => features.map((name) => name.at(-1)).join(""));
    expect([await groups("land"), await groups("land", "node"), await groups("roads", "node")]).toEqual([
      ["abc", "d", "e"],
      ["abcd", "e"],
      ["rs"],
    ]);
  });

  test("an area is no neighbour of one that it lies in", async () => {
    const { dataset } = await newEditor(db, [...ROW, insert("z", box(0, 0, 20, 10), { layer: "zones" })], { profile });
    expect(await dataset.neighbors("zones/z", { by: "node" })).toEqual([{ feature: "land/c", length: 10 }]);
  });
});

test("overlaps, gaps, sides and overlays have their measures", async () => {
  const { dataset } = await newEditor(
    db,
    inserts({
      "land/a": "POLYGON((0 0, 10 0, 10 10, 0 10, 0 0), (2 2, 4 2, 4 5, 2 5, 2 2))",
      "land/b": box(9, 0, 20, 10),
      "zones/z": box(15, 0, 25, 10),
      "roads/r": "LINESTRING(12 10, 18 10)",
    }),
  );
  const areaOf = ({ geometry }) => fromGeoJson(geometry).getArea();
  const [overlaps, gaps] = [await dataset.overlaps("land"), await dataset.gaps("land")];
  expect([overlaps, overlaps.map(areaOf)]).toMatchObject([[{ features: ["land/a", "land/b"], area: 10 }], [10]]);
  expect([gaps, gaps.map(areaOf)]).toMatchObject([[{ area: 6, location: [3, 3.5] }], [6]]);
  expect(await dataset.sides("roads/r")).toEqual([
    { side: "right", feature: "land/b", length: 6 },
    { side: "right", feature: "zones/z", length: 3 },
  ]);
  expect(await dataset.overlay("land", "zones")).toEqual([
    { feature: "land/a", other: null, area: 94 },
    { feature: "land/b", other: "zones/z", area: 50 },
    { feature: "land/b", other: null, area: 60 },
    { feature: null, other: "zones/z", area: 50 },
  ]);
  for (const layers of [
    ["roads", "land"],
    ["land", "roads"],
  ])
    await expect(dataset.overlay(...layers)).rejects.toThrow('layer "roads" has no areas');
});

test("union, intersection and difference are those of GEOS on the stored geometry", async () => {
  const { point, line, polygon } = geometries();
  const shape = fc.oneof(point, line, polygon, polygon).filter((geometry) => fromGeoJson(geometry).isValid());
  for (const seed of hasServer ? [1, 2, 3, 4] : [1]) {
    const { schema } = await db.importFeatures(
      fc.sample(shape, { ...runs(7), seed }).map((geometry) => ({ geometry })),
    );
    // Older versions of GEOS cannot compare collections, so each dimension is compared on its own.
    const differing = ["union", "intersection", "difference"].map(
      (
        name,
      ) => `SELECT '${name}', a.key, b.key FROM ${schema}.feature a, ${schema}.feature b, generate_series(1, 3) kind,
        ST_CollectionExtract(${schema}.${name}_of('things/' || a.key, 'things/' || b.key), kind) ours, ST_CollectionExtract(ST_${name}(a.geom, b.geom), kind) theirs
        WHERE NOT (ST_IsEmpty(ours) AND ST_IsEmpty(theirs) OR ST_Equals(ours, theirs))`,
    );
    expect(await db.rows(differing.join(" UNION ALL "))).toEqual([]);
  }
});

test("each question has its command", async () => {
  const { dataset } = await newEditor(db, ROW);
  const run = (command, ...args) => cli(["--db", db.target, command, dataset.name, ...args]);
  for (const [args, output] of [
    [["relate", "land/a", "land/b", "--pattern", "F***1****"], /FF2F11212: intersects, touches\nIt matches/],
    [["related", "land", "touches", "land/c"], /land\/b.*land\/d/s],
    [["neighbors", "land/a", "--steps", "2"], /land\/c +0 +2/],
    [["components", "land"], /1 +3 +land\/a, land\/b, land\/c/],
    [["overlaps", "land"], /no overlap/],
    [["gaps", "land"], /no gap/],
    [["sides", "roads/r"], /no line with an area/],
    [["overlay", "land", "land"], /land\/b +land\/b +40/],
    [["combine", "intersection", "land/c", "land/d"], /^{"type":"Point","coordinates":\[30,10]}/],
    [["navigate", "land/e", "envelope"], /^50,50,60,60/],
    [["navigate", "land/e", "rings"], /exterior: [-+]edge:\d+/],
    [["at", "-5.5,-5"], /^face:0/],
    [["expression", "-land/e + 2*land/e", "--boundary"], /edge:\d+\nIt is a cycle/],
    [
      ["route", "roads", "--from", "-1,30", "--to", "15,30"],
      /Length 15, cost 15, by roads\/r, roads\/s.\nIt starts 1 from/,
    ],
    [["reach", "roads", "--from", "0,30", "--within", "3", "--lines"], /\[\[0,30],\[3,30]]/],
    [["network", "roads"], /network_roads/],
    [["dissolve", "land", "--as", "whole"], /created whole\/1/],
    [["dissolve", "whole", "--drop"], /deleted whole\/1/],
  ]) {
    const { stdout, stderr } = await run(...args);
    expect(stdout + stderr).toMatch(output);
  }
  expect((await run("route", "land", "--from", "5,5", "--to", "55,55")).status).toBe(1);
  expect((await run("relate", "land/a", "land/b", "--pattern", "x")).status).toBe(2);
});

test.skipIf(!hasServer)("a granted role reads everything, later layers too, and writes nothing", async () => {
  const { dataset, edit, schema } = await newEditor(db, ROW, { profile: "L2.2D.2d" });
  const role = `${unique()} "Analyst"`;
  await db.rows(`CREATE ROLE ${pg.escapeIdentifier(role)}; CREATE TABLE ${schema}.notes ()`);
  const pool = new pg.Pool({ connectionString: db.target, options: `-c role=${role.replaceAll(" ", "\\ ")}` });
  onTestFinished(async () => {
    await pool.end();
    await db.rows(`DROP OWNED BY ${pg.escapeIdentifier(role)}; DROP ROLE ${pg.escapeIdentifier(role)}`);
  });
  const store = await open(pool);
  await expect(store.dataset(dataset.name)).rejects.toMatchObject({ code: "access-denied" });
  await expect(pool.query(`TABLE ${schema}.feature`)).rejects.toThrow(/permission denied/);
  await dataset.grant(role);
  const [theirs, ...others] = await store.datasets();
  expect([theirs.name, others]).toEqual([dataset.name, []]);
  await dataset.promote("L5.2D.2d");
  await edit(insert("w", "POINT(1 1)", { layer: "wells" }));
  await dataset.dissolve("land", { as: "whole" });
  await dataset.network("roads");
  for (const view of ["layer_wells", "layer_whole", "network_roads", "adjacency", "route_edge", "edge_side"])
    expect((await pool.query(`TABLE ${schema}.${view}`)).rowCount, view).toBeGreaterThan(0);
  expect((await theirs.relate("wells/w", "land/a")).within).toBe(true);
  expect((await theirs.audit()).ok).toBe(true);
  await expect(pool.query(`TABLE ${schema}.notes`)).rejects.toThrow(/permission denied/);
  await expect(theirs.edit({ operations: [{ op: "delete", feature: "wells/w" }] })).rejects.toThrow(
    /permission denied/,
  );
  await dataset.revoke(role);
  await expect(pool.query(`TABLE ${schema}.layer_wells`)).rejects.toThrow(/permission denied/);
  await expect(dataset.grant("nobody here")).rejects.toMatchObject({ code: "unknown-role" });
});
