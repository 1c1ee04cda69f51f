import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { check, profiles } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { scratchFile, unique, useStore } from "../support/database.js";
import { insert } from "../support/editing.js";
import { hasSharedData, sharedPath } from "../support/outside.js";
import { isFull } from "../support/size.js";
import {
  block,
  countsOf,
  inSpace,
  insideOut,
  line,
  moved,
  point,
  polygon,
  solid,
  spaceFile,
  surface,
} from "../support/solids.js";

const db = useStore();

const codesOf = async (geometries, profile = "L2.3D.3d", options = {}) =>
  (await check(spaceFile(geometries), { profile, ...options })).findings.map(({ code }) => code);

const CUBE = block(0, 0, 0, 10);
const raised = (by) => moved(CUBE, ([x, y, z]) => [x, y, x + y + z === 30 ? z + by : z]);
const cavity = (...where) => insideOut(block(...where));
// biome-ignore format: a face a line
const pyramid = ([a, b, c], top) => [[[a, b, c]], [[b, a, top]], [[c, b, top]], [[a, c, top]]];
// biome-ignore format: a ring a line
const BASE = [[2, 2, 2], [8, 2, 2], [5, 8, 2]];

// biome-ignore format: a case a line
const FAULTS = [
  ["a cube", solid(CUBE), []],
  ["a cube with a cavity", solid(CUBE, cavity(2, 2, 2)), []],
  ["a cavity that touches the roof at a point", solid(CUBE, pyramid(BASE, [5, 5, 10])), []],
  ["a corner that is off by less than the tolerance", solid(raised(0.03)), []],
  ["one that is off by more", solid(raised(0.05)), ["not-planar"]],
  ["a ring of two corners", polygon([[0, 0, 0], [1, 1, 1]]), ["ring-too-short"]],
  ["a vertex twice", polygon([[0, 0, 0], [1, 0, 0], [1, 0, 0], [1, 0, 1]]), ["vertex-repeated"]],
  ["an upright bow tie", polygon([[0, 0, 0], [2, 0, 2], [2, 0, 0], [0, 0, 1]]), ["ring-not-simple"]],
  ["a hole that crosses its ring", polygon(CUBE[1][0], [[5, 5, 10], [5, 6, 10], [12, 5, 10]]), ["rings-intersect"]],
  ["a hole outside it", polygon(CUBE[1][0], [[15, 5, 10], [15, 6, 10], [16, 5, 10]]), ["hole-misplaced"]],
  ["three faces", solid(CUBE.slice(0, 3)), ["too-few-faces"]],
  ["no floor", solid(CUBE.slice(1)), ["shell-not-closed"]],
  ["one face turned", solid([...insideOut([CUBE[0]]), ...CUBE.slice(1)]), ["wrong-orientation"]],
  ["all faces turned", solid(insideOut(CUBE)), ["wrong-orientation"]],
  ["two cubes with one edge", solid([...CUBE, ...block(10, 10, 0, 10)]), ["not-manifold"]],
  ["two cubes with one corner", solid([...CUBE, ...block(10, 10, 10, 10)]), ["not-manifold"]],
  ["two cubes apart in one shell", solid([...CUBE, ...block(20, 0, 0)]), ["shell-disconnected"]],
  ["a roof that goes through the floor", solid([CUBE[0], ...CUBE.slice(2), ...CUBE[1][0].map((at, i, all) => [[at, all[(i + 1) % 4], [5, 5, -1]]])]), ["shell-self-intersects"]],
  ["a cavity that goes through the roof by 1e-12", solid(CUBE, pyramid(BASE, [4, 5, 10 + 1e-12])), ["shells-intersect"]],
  ["a cavity against a wall", solid(CUBE, cavity(0, 2, 2)), ["shells-intersect"]],
  ["a cavity outside", solid(CUBE, cavity(20, 2, 2)), ["cavity-outside"]],
  ["a line that passes over itself", line([0, 0, 0], [2, 2, 0], [2, 0, 1], [0, 2, 1]), []],
  ["one that meets itself", line([0, 0, 0], [2, 2, 2], [2, 0, 0], [0, 2, 2]), ["curve-not-simple"]],
  ["a point without a height", point(1, 2), ["heights-missing"]],
];

test.each(FAULTS)("L2 judges %s", async (_, geometry, codes) => {
  expect(await codesOf({ a: geometry })).toEqual(codes);
});

test("L1 stores anything, L2 refuses what check finds, and the planarity tolerance can be stated", async () => {
  const kept = FAULTS.slice(0, -1);
  const loose = await inSpace(db, Object.fromEntries(kept.map(([key, geometry]) => [key, geometry])), {
    profile: "L1.3D.3d",
  });
  expect(loose.result).toMatchObject({ features: kept.length, repaired: [] });
  const strict = await inSpace(db, {}, { profile: "L2.3D.3d" });
  for (const [key, geometry, [code]] of FAULTS) {
    if (code) expect((await strict.refusal(insert(key, geometry))).code, key).toBe(code);
    else await strict.edit(insert(key, geometry));
  }
  expect(await codesOf({ a: solid(raised(0.05)) }, "L2.3D.3d", { planarity: 0.02 })).toEqual([]);
  await inSpace(db, { a: solid(raised(0.05)) }, { planarity: 0.02, onInvalid: "fail" });
});

test("each of the 21 profiles takes its own dimension and refuses the next", async () => {
  const all = profiles().filter(({ space }) => space === 3);
  expect(all).toHaveLength(21);
  const kinds = [
    point(0, 0, 20),
    line([0, 0, 21], [0, 0, 22]),
    surface(block(0, 0, 30).slice(1)),
    solid(CUBE, cavity(2, 2, 2)),
  ];
  for (const { name, dimension } of all) {
    const own = name === "L6.3D.3d" ? solid(CUBE) : kinds[dimension];
    const data = await inSpace(db, { own }, { profile: name });
    if (dimension < 3)
      expect((await data.refusal(insert("next", kinds[dimension + 1]))).code).toBe("dimension-exceeded");
  }
});

test("a closed surface is a solid at 3d, and a surface below", async () => {
  const tetrahedron =
    "TIN Z (((0 0 0, 0 1 0, 1 0 0, 0 0 0)), ((0 0 0, 1 0 0, 0 0 1, 0 0 0)), ((0 0 0, 0 0 1, 0 1 0, 0 0 0)), ((1 0 0, 0 1 0, 0 0 1, 1 0 0)))";
  const { dataset, result } = await db.importFiles(scratchFile("things.wkt", tetrahedron), { srid: 0 });
  expect(result.warnings.map(({ code }) => code)).toEqual(["profile-assumed"]);
  expect(await countsOf(dataset)).toEqual([4, 6, 4, 1]);
  expect(await dataset.volume("things/1")).toBeCloseTo(1 / 6, 12);
  await expect(dataset.promote("L5.3D.2d")).rejects.toMatchObject({ code: "dimension-exceeded" });
  await dataset.promote("L2.3D.3d");
  expect(await dataset.volume("things/1")).toBeCloseTo(1 / 6, 12);
  await dataset.promote("L6.3D.3d");
  expect(await countsOf(dataset)).toEqual([4, 6, 4, 1]);
  expect((await dataset.audit()).findings).toEqual([]);
  await expect(dataset.promote("L5.2D.2d")).rejects.toMatchObject({ code: "cannot-promote" });
});

test("fix mends what has one remedy, says so, and keeps the original", async () => {
  const courtyard = [
    ...CUBE.slice(2),
    ...cavity(4, 4, 0, 2, 2, 10).slice(2),
    [CUBE[1][0], cavity(4, 4, 0, 2, 2, 10)[1][0]],
  ];
  const broken = {
    floorless: courtyard,
    inverted: insideOut(block(20, 0, 0, 2)),
    uneven: moved(raised(1), ([x, y, z]) => [x + 40, y, z]),
  };
  const geometries = Object.fromEntries(Object.entries(broken).map(([key, shell]) => [key, solid(shell)]));
  const { result, dataset, rows } = await inSpace(db, geometries);
  expect(result.repaired.map(({ message }) => /\((.*)\)$/.exec(message)[1])).toEqual([
    "capped 1 planar hole",
    "turned 1 shell inside out",
    "cut 1 polygon into triangles, for not being planar",
  ]);
  expect([await dataset.volume("things/floorless"), await dataset.volume("things/inverted")]).toEqual([960, 8]);
  expect(await rows("SELECT key FROM %s.original ORDER BY 1")).toHaveLength(3);
  const flat = solid([block(60, 0, 0)[0]]);
  const skipping = await inSpace(db, { ...geometries, flat }, { onInvalid: "skip" });
  expect(skipping.result.repaired).toHaveLength(3);
  expect(skipping.result.skipped.map(({ subjects }) => subjects)).toEqual([["things/flat"]]);
  const free = await inSpace(db, geometries, { profile: "L1.3D.3d" });
  await expect(free.dataset.promote("L5.3D.3d")).rejects.toMatchObject({ code: "shell-not-closed" });
  expect((await free.dataset.promote("L5.3D.3d", { onInvalid: "fix" })).repaired).toHaveLength(3);
  expect(await countsOf(free.dataset)).toEqual(await countsOf(dataset));
});

test("check judges a file as it stands, and names the highest level that it meets", async () => {
  const pair = (x, y) => ({ a: solid(block(0, 0, 0)), b: solid(block(x, y, 0)) });
  expect(await check(spaceFile(pair(1, 0)))).toMatchObject({ ok: true, profile: "L6.3D.3d" });
  expect(await check(spaceFile(pair(1, 0.5)))).toMatchObject({ profile: "L2.3D.3d", next: { profile: "L3.3D.3d" } });
  expect(await codesOf(pair(1, 0.5), "L3.3D.3d")).toEqual(["node-on-edge"]);
  expect(await codesOf({ a: solid(CUBE), b: solid(block(2, 2, 2)) }, "L3.3D.3d")).toEqual(["solids-overlap"]);
  expect(await codesOf({ a: solid(CUBE, cavity(2, 2, 2)) }, "L6.3D.3d")).toEqual(["gap"]);
  expect(await codesOf({ a: solid(CUBE) }, "L2.2D.2d")).toEqual(["needs-space"]);
});

test("what does not fit space is refused in words", async () => {
  const file = spaceFile({ a: solid(CUBE) });
  const refusal = (options, source = file) => db.store.import(unique(), source, options).catch((error) => error);
  expect(await refusal({ srid: 0, profile: "L5.2D.2d" })).toMatchObject({
    code: "needs-space",
    subjects: ["things/a"],
  });
  expect((await refusal({ srid: 0, z: "none" })).code).toBe("invalid-argument");
  expect((await refusal({ srid: 0, profile: "L5.3D.3d" }, spaceFile({ a: point(0, 0, -3.4e38) }))).code).toBe(
    "coordinate-out-of-range",
  );
  const data = await inSpace(db, { a: solid(CUBE) });
  const spline = { ...line([0, 0, 20], [1, 0, 21], [2, 0, 20]), type: "Curve", interpolation: "bezierSpline" };
  expect((await data.refusal(insert("spline", spline))).code).toBe("interpolation-not-allowed");
  expect((await data.refusal({ op: "split", feature: "things/a", line: "LINESTRING(5 -1, 5 11)" })).code).toBe(
    "needs-plane",
  );
  for (const call of [() => data.dataset.gaps("things"), () => data.dataset.export(scratchFile("a.topojson"))])
    await expect(call()).rejects.toMatchObject({ code: "needs-plane" });
});

describe.skipIf(!hasSharedData)("data from others", () => {
  /** val3dity's codes. It tells two faults of holes apart, and two of shells, where we give the reason in the message. */
  // biome-ignore format: a table
  const KINDS = {
    101: "ring-too-short", 102: "vertex-repeated", 104: "ring-not-simple", 201: "rings-intersect", 202: "rings-intersect",
    203: "not-planar", 204: "not-planar", 205: "hole-misplaced", 206: "hole-misplaced", 207: "hole-misplaced", 208: "wrong-orientation",
    301: "too-few-faces", 302: "shell-not-closed", 303: "not-manifold", 305: "shell-disconnected", 306: "shell-self-intersects",
    307: "wrong-orientation", 401: "shells-intersect", 402: "shells-intersect", 403: "cavity-outside", 405: "wrong-orientation",
  };

  test("check agrees with val3dity on 41 solids", async () => {
    const cases = JSON.parse(readFileSync(sharedPath("data/solids/solids.json"), "utf8"));
    expect(cases).toHaveLength(41);
    for (const { id, valid, codes, shells } of cases) {
      const found = await codesOf({ a: solid(...shells) });
      if (valid) expect(found, id).toEqual([]);
      else
        expect(
          codes.map((code) => KINDS[code]),
          id,
        ).toContain(found[0]);
    }
  });

  test.skipIf(!isFull)("the buildings of Delft are not closed, and with floors they share their walls", async () => {
    const path = sharedPath("data/solids/delft.json");
    const { json, status } = await cli(["check", path, "--profile", "L2.3D.3d", "--layer", "building", "--json"]);
    expect([status, json.findings.length, new Set(json.findings.map(({ code }) => code))]).toEqual([
      1,
      160,
      new Set(["shell-not-closed"]),
    ]);
    const { result, schema } = await db.importFiles(path, { layer: "building", profile: "L5.3D.3d" });
    expect(result.repaired.filter(({ message }) => /capped \d planar hole/.test(message))).toHaveLength(160);
    // GEOS gives each footprint from the roof as it came.
    const rows = await db.rows(`
      SELECT ${schema}.volume('building/' || key) AS volume, (ST_ZMax(o.geom) - ST_ZMin(o.geom)) * (
        SELECT sum(ST_Area(ST_Force2D(d.geom))) FROM ST_Dump(o.geom) d) AS expected FROM ${schema}.original o`);
    expect(rows).toHaveLength(160);
    for (const { volume, expected } of rows) expect(volume).toBeCloseTo(expected, 5);
    // Walls are shared where GEOS finds that two footprints run along each other.
    const missing = await db.rows(`
      WITH foot AS MATERIALIZED (
        SELECT key, ST_Union(ST_Force2D(d.geom)) AS geom, min(ST_ZMin(o.geom)) AS low, max(ST_ZMax(o.geom)) AS high
        FROM ${schema}.original o, ST_Dump(o.geom) d WHERE ST_Area(d.geom) > 0 GROUP BY 1)
      SELECT count(*)::integer AS pairs, count(*) FILTER (WHERE (area > 0.999 * wall) IS NOT TRUE)::integer AS lacking FROM (
        SELECT a.key, b.key AS neighbor_key, ST_Length(ST_Intersection(a.geom, b.geom)) * (least(a.high, b.high) - greatest(a.low, b.low)) AS wall
        FROM foot a JOIN foot b ON a.key < b.key AND ST_Touches(a.geom, b.geom)) w
      LEFT JOIN ${schema}.adjacency USING (key, neighbor_key) WHERE wall > 0`);
    expect(missing[0].pairs).toBeGreaterThan(100);
    expect(missing[0].lacking).toBe(0);
  });
});
