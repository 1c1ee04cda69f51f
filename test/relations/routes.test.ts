import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { requireDataset } from "../../src/db/catalogue.js";
import { findRoute } from "../../src/read/routes/routes.js";
import { range } from "../support/complex.js";
import { hasServer, useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { fromGeoJson, fromWkt } from "../support/jsts.js";
import { hasSharedData, sharedPath } from "../support/outside.js";
import { isFull, sized } from "../support/size.js";

const db = useStore();

const road = (key, path, properties = {}) => insert(key, `LINESTRING(${path})`, { layer: "roads", properties });
const land = (key, geometry, effort) => insert(key, geometry, { layer: "land", properties: { effort } });
const outcome = (route) =>
  route.then(
    ({ properties }) => properties.cost,
    (error) => error.code,
  );

describe("along lines", () => {
  /** A straight street and a bypass between the same two corners. */
  const town = (street = {}) =>
    newEditor(db, [
      road("street", "0 0, 100 0", { minutes: 9, oneway: "no", ...street }),
      road("bypass", "0 0, 0 30, 100 30, 100 0", { minutes: 4 }),
      insert("flood", box(40, -5, 60, 5), { layer: "hazards" }),
    ]);
  const across = { from: [0, 0], to: [100, 0] };

  test("a route is the shortest or the cheapest, and may start and end on the way", async () => {
    const { dataset } = await town();
    expect(await dataset.route("roads", { from: [10, 3], to: [0, 20] })).toEqual({
      type: "Feature",
      geometry: {
        type: "LineString",
        coordinates: [
          [10, 0],
          [0, 0],
          [0, 20],
        ],
      },
      properties: { length: 30, cost: 30, features: ["roads/street", "roads/bypass"], offsets: [3, 0] },
    });
    expect((await dataset.route("roads", { ...across, cost: "minutes" })).properties).toMatchObject({
      length: 160,
      cost: 4,
    });
    expect(await outcome(dataset.route("roads", { ...across, cost: "minutes", perLength: true }))).toBe(640);
    expect(await outcome(dataset.route("roads", { from: [30, 0], to: [10, 0], cost: "minutes" }))).toBeCloseTo(1.8, 12);
    expect(await outcome(dataset.route("roads", { from: [30, 0], to: [30, 0] }))).toBe(0);
  });

  test.each([
    ["yes", 100, 160],
    ["-1", 160, 100],
    ["no", 100, 100],
    ["sometimes", "invalid-cost", "invalid-cost"],
  ])("oneway %s", async (oneway, there, back) => {
    const { dataset } = await town({ oneway });
    expect(await outcome(dataset.route("roads", { ...across, oneway: "oneway" }))).toBe(there);
    expect(await outcome(dataset.route("roads", { from: across.to, to: across.from, oneway: "oneway" }))).toBe(back);
  });

  test("it keeps out of areas and off lines, and each fault has its own code", async () => {
    const { dataset, edit } = await town();
    const tried = (options, layer = "roads") => outcome(dataset.route(layer, { ...across, ...options }));
    expect([await tried({ avoid: ["hazards"] }), await tried({ avoid: ["roads/street"] })]).toEqual([160, 160]);
    expect(await tried({ avoid: ["hazards/flood", "roads/bypass"] })).toBe("no-route");
    expect([
      await tried({ avoid: ["hazards/fire"] }),
      await tried({}, "rails"),
      await tried({ cost: "hours" }),
    ]).toEqual(["unknown-feature", "unknown-layer", "unknown-field"]);
    await edit({ op: "update", feature: "roads/bypass", properties: { minutes: null } });
    expect(await tried({ cost: "minutes" })).toBe(9);
    await edit({ op: "update", feature: "roads/bypass", properties: { minutes: -1 } });
    expect(await tried({ cost: "minutes" })).toBe("invalid-cost");
  });

  test.each([
    ["0 10, 20 10", "10 0, 10 20", {}, 20],
    ["0 10, 20 10", "10 0, 10 20", { level: "level" }, "no-route"],
    ["0 10, 20 10", "10 0, 10 20", { connect: "vertices" }, "no-route"],
    ["0 10, 10 10, 20 10", "10 0, 10 20", { connect: "vertices" }, "no-route"],
    ["0 10, 10 10, 20 10", "10 0, 10 10, 10 20", { connect: "vertices" }, 20],
    ["0 10, 10 10, 20 10", "10 0, 10 10, 10 20", { level: "level" }, "no-route"],
    ["0 10, 10 10", "10 0, 10 20", { level: "level" }, 20],
  ])("from a bridge (%s) to the road under it (%s) with %j: %s", async (bridge, under, options, expected) => {
    const { dataset } = await newEditor(db, [road("bridge", bridge, { level: 1 }), road("under", under)]);
    expect(await outcome(dataset.route("roads", { from: [0, 10], to: [10, 20], ...options }))).toBe(expected);
    expect(await outcome(dataset.route("roads", { from: [10, 0], to: [10, 20], ...options }))).toBe(20);
  });

  test("a point cannot be avoided, and a view outlives a feature that it avoids", async () => {
    const { dataset, edit, rows } = await town();
    await edit(insert("well", "POINT(50 0)"));
    expect(await outcome(dataset.route("roads", { ...across, avoid: ["things/well"] }))).toBe("invalid-argument");
    await dataset.network("roads", { avoid: ["hazards/flood"] });
    const closed = async () => (await rows("SELECT sum(length) FROM %s.network_roads WHERE cost < 0"))[0].sum;
    expect(await closed()).toBe(20);
    await edit({ op: "delete", feature: "hazards/flood" });
    expect(await closed()).toBeNull();
  });

  describe("in a network far larger than the search", () => {
    /** A lattice of 30 by 30 corners, 10 apart, whose streets along x are one-way by turns. An island lies in a block. */
    async function lattice() {
      const street = (x, y, dx, dy) => ({
        geometry: `LINESTRING(${10 * x} ${10 * y}, ${10 * (x + dx)} ${10 * (y + dy)})`,
        properties: { minutes: 1 + ((7 * x + 13 * y + dx) % 5), oneway: dy ? "no" : y % 2 ? "yes" : "-1" },
      });
      const streets = range(30).flatMap((i) => range(29).flatMap((k) => [street(k, i, 1, 0), street(i, k, 0, 1)]));
      const island = { geometry: "LINESTRING(154 155, 156 155)", properties: { minutes: 1, oneway: "no" } };
      return { dataset: (await db.importFeatures([...streets, island])).dataset, streets };
    }

    /** By relaxing every street until nothing changes. */
    function minutesFrom(streets, start) {
      const costs = new Map([[start.join(" "), 0]]);
      const ways = streets.flatMap(({ geometry, properties: { minutes, oneway } }) => {
        const [a, b] = geometry.slice(11, -1).split(", ");
        return [...(oneway === "-1" ? [] : [[a, b, minutes]]), ...(oneway === "yes" ? [] : [[b, a, minutes]])];
      });
      const relax = ([a, b, minutes]) =>
        costs.get(a) + minutes < (costs.get(b) ?? Infinity) && costs.set(b, costs.get(a) + minutes);
      while (ways.filter(relax).length > 0);
      return costs;
    }

    test("near and far, routes and reach are those of the whole graph, and a short route reads little of it", async () => {
      const { dataset, streets } = await lattice();
      const [from, options] = [[150, 150], { cost: "minutes", oneway: "oneway" }];
      const costs = minutesFrom(streets, from);
      for (const to of ["140 150", "160 150", "170 130", "110 200", "0 290"])
        expect(await outcome(dataset.route("things", { from, to: to.split(" ").map(Number), ...options })), to).toBe(
          costs.get(to),
        );
      expect(await outcome(dataset.route("things", { from, to: [155, 155] }))).toBe("no-route");
      // The n-th ring of streets round a corner has 8n - 4 of them.
      const { features } = await dataset.reach("things", { from, within: [20, 60, 120], lines: true });
      expect(features.map(({ geometry }) => Math.round(fromGeoJson(geometry).getLength()))).toEqual([160, 1440, 5760]);

      const read = await db.database.read(dataset.name, async (session) => {
        const count =
          "SELECT seq_tup_read + idx_tup_fetch AS n FROM pg_stat_xact_user_tables WHERE relid = 'edge'::regclass";
        await session.run("SET LOCAL enable_seqscan = off");
        const [before] = await session.rows(count);
        await findRoute(session, await requireDataset(session, dataset.name), "things", { from, to: [160, 150] });
        return (await session.rows(count))[0].n - before.n;
      });
      expect(read).toBeLessThan(streets.length / 2);
    });
  });

  test("what is reached is the lines up to a cost, and each contour holds them", async () => {
    const { dataset } = await town();
    const reached = async (options) =>
      (await dataset.reach("roads", { from: [10, 0], within: [0, 25, 120], ...options })).features.map(
        ({ geometry }) => geometry,
      );
    const [[none, ...lines], [, ...contours]] = [await reached({ lines: true }), await reached({})];
    expect([none.coordinates, lines.map((line) => Math.round(1e6 * fromGeoJson(line).getLength()) / 1e6)]).toEqual([
      [],
      [50, 240],
    ]);
    for (const [i, contour] of contours.entries())
      expect(fromGeoJson(contour).covers(fromGeoJson(lines[i]))).toBe(true);
    expect(fromGeoJson(contours[0]).intersects(fromWkt("POINT(40 0)"))).toBe(false);
  });
});

describe("across areas", () => {
  test("a way is refracted as Snell's law says", async () => {
    // The sines are 4/5 and 3/5, so the weights 3 and 4 make it cross at (40, 0), after 50 on either side.
    const { dataset } = await newEditor(db, [
      land("meadow", box(-20, 0, 100, 50), 3),
      land("marsh", box(-20, -50, 100, 0), 4),
    ]);
    const { geometry, properties } = await dataset.route("land", { from: [0, 30], to: [70, -40], cost: "effort" });
    expect(properties).toMatchObject({
      cost: expect.closeTo(350, 6),
      length: expect.closeTo(100, 4),
      features: ["land/meadow", "land/marsh"],
    });
    expect(geometry.coordinates).toEqual([
      [0, 30],
      [expect.closeTo(40, 4), 0],
      [70, -40],
    ]);
  });

  test("it goes round holes and avoided areas, and not across what has no cost", async () => {
    const { dataset } = await newEditor(db, [
      land("field", "POLYGON((-50 -50, 50 -50, 50 50, -50 50, -50 -50), (-10 -9, 10 -9, 10 15, -10 15, -10 -9))", 1),
      land("lake", box(-10, -9, 10, 15), null),
      land("island", box(70, 0, 80, 10), 1),
    ]);
    const way = { from: [-22, 0], to: [22, 0] };
    expect(await outcome(dataset.route("land", way))).toBeCloseTo(44, 9);
    expect((await dataset.route("land", { ...way, cost: "effort" })).geometry.coordinates).toEqual([
      [-22, 0],
      [-10, -9],
      [10, -9],
      [22, 0],
    ]);
    expect(await outcome(dataset.route("land", { ...way, avoid: ["land/lake"] }))).toBeCloseTo(50, 9);
    for (const to of [
      [75, 5],
      [60, 0],
    ])
      expect(await outcome(dataset.route("land", { ...way, to }))).toBe("no-route");
  });

  test("over many faces of one cost it is straight", async () => {
    const cells = range(144).map((i) => ({
      geometry: box(i % 12, Math.floor(i / 12), (i % 12) + 1, Math.floor(i / 12) + 1),
    }));
    const { dataset } = await db.importFeatures(cells);
    const position = fc.tuple(...range(2).map(() => fc.noBias(fc.integer({ min: 0, max: 48 })).map((n) => n / 4)));
    for (const [from, to] of fc.sample(fc.tuple(position, position), { numRuns: 25, seed: 1 }))
      expect(await outcome(dataset.route("things", { from, to })), `${from} ${to}`).toBeCloseTo(
        Math.hypot(from[0] - to[0], from[1] - to[1]),
        5,
      );
  });

  test("a contour over many faces in degrees is one valid polygon, and ground of no cost is reached whole", async () => {
    const cells = range(100).map((i) => ({
      geometry: box(10 + (i % 10), 50 + Math.floor(i / 10), 11 + (i % 10), 51 + Math.floor(i / 10)),
      properties: { none: 0 },
    }));
    const { dataset } = await db.importFeatures(cells, { srid: 4326 });
    const contour = async (options) =>
      fromGeoJson((await dataset.reach("things", { from: [15.2, 55.1], ...options })).features[0].geometry);
    const disc = await contour({ within: 200_000 });
    expect([disc.isValid(), disc.getNumGeometries(), disc.getGeometryN(0).getNumInteriorRing()]).toEqual([true, 1, 0]);
    expect((await contour({ within: 0, cost: "none" })).getArea()).toBeCloseTo(100, 6);
    expect(await outcome(dataset.route("things", { from: [826000, 5424000], to: [15, 55] }))).toBe(
      "coordinate-out-of-range",
    );
  });

  test.each([5, 400])("within %i on even ground is a disc", async (radius) => {
    const { dataset } = await newEditor(db, [
      land("west", box(-1000, -1000, 2, 1000), 2),
      land("east", box(2, -1000, 1000, 1000), 2),
    ]);
    const [{ geometry }] = (await dataset.reach("land", { from: [0, 0], within: 2 * radius, cost: "effort" })).features;
    expect(fromGeoJson(geometry).getArea() / (Math.PI * radius ** 2)).toBeCloseTo(0.98, 1.4);
  });
});

describe.skipIf(!hasSharedData || !hasServer)("in Monaco", () => {
  /** The source file as a graph of its vertices, with lengths from PostGIS. */
  async function sourceGraph(file) {
    const steps = JSON.parse(readFileSync(file, "utf8")).features.flatMap(
      ({ geometry: { coordinates }, properties: { oneway } }) =>
        coordinates.slice(1).map((to, i) => ({ from: coordinates[i], to, oneway })),
    );
    const lines = steps.map(({ from, to }) => `LINESTRING(${from.join(" ")}, ${to.join(" ")})`);
    const lengths = await db.rows("SELECT ST_Length(line::geography) AS length FROM unnest($1::text[]) line", [lines]);
    const graph = new Map(
      steps.flatMap(({ from, to }) => [from, to].map((at) => [String(at), { degree: 0, ways: [] }])),
    );
    steps.forEach(({ from, to, oneway }, i) => {
      for (const [a, b, against] of [
        [from, to, "-1"],
        [to, from, "yes"],
      ]) {
        graph.get(String(a)).degree++;
        if (oneway !== against) graph.get(String(a)).ways.push([String(b), lengths[i].length]);
      }
    });
    return graph;
  }

  function costsFrom(graph, start) {
    const costs = new Map([[start, 0]]);
    for (const open = new Set([start]); open.size > 0; ) {
      const here = [...open].reduce((a, b) => (costs.get(a) <= costs.get(b) ? a : b));
      open.delete(here);
      for (const [next, length] of graph.get(here).ways) {
        if (costs.get(next) <= costs.get(here) + length) continue;
        costs.set(next, costs.get(here) + length);
        open.add(next);
      }
    }
    return costs;
  }

  test.skipIf(!isFull)("routes cost what they do on the source file, and in pgRouting", async ({ annotate }) => {
    const file = sharedPath("data/roads/monaco_roads.geojson");
    const { dataset, schema } = await db.importFiles(file, { layer: "roads" });
    const options = { connect: "vertices", oneway: "oneway" };
    const { view } = await dataset.network("roads", options);
    const hasPgRouting = await db.rows("CREATE EXTENSION IF NOT EXISTS pgrouting").then(Boolean, () => false);
    if (!hasPgRouting) await annotate("pgRouting is not installed, and was left out.", "warning");
    const graph = await sourceGraph(file);
    const junction = fc.noBias(fc.constantFrom(...[...graph].flatMap(([at, { degree }]) => (degree > 2 ? at : []))));
    const numRuns = sized(15, 60);
    let found = 0;
    for (const pair of fc.sample(fc.tuple(junction, junction), { numRuns, seed: 377 })) {
      const [from, to] = pair.map((at) => at.split(",").map(Number));
      const cost = costsFrom(graph, pair[0]).get(pair[1]);
      const expected = cost === undefined ? "no-route" : expect.closeTo(cost, 3);
      const node = (x, y) => `(SELECT id FROM ${schema}.node WHERE geom = ST_Point(${x}, ${y}, 4326))`;
      const [ours, theirs] = await Promise.all([
        outcome(dataset.route("roads", { from, to, ...options })),
        hasPgRouting &&
          db.rows(`SELECT agg_cost FROM pgr_dijkstraCost('SELECT * FROM ${view}', ${node(...from)}, ${node(...to)})`),
      ]);
      expect(ours, String(pair)).toEqual(expected);
      if (hasPgRouting) expect(theirs[0]?.agg_cost ?? "no-route", String(pair)).toEqual(expected);
      found += Number(cost !== undefined);
    }
    expect(found).toBeGreaterThan(0.75 * numRuns);
  });
});
