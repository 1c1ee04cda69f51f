/** Costs from several layers, and reach in space. */
import { beforeAll, describe, expect, test } from "vitest";
import { useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";
import { block, line, polygon, prism, solid, spaceFile } from "../support/solids.js";

const db = useStore();
const costOf = async (dataset, layer, options) => (await dataset.route(layer, options)).properties.cost;

describe("in the plane", () => {
  let made: Awaited<ReturnType<typeof newEditor>>;
  beforeAll(async () => {
    const priced = (layer, key, geometry, effort) =>
      insert(key, geometry, { layer, properties: { effort, "it's": 2 } });
    made = await newEditor(db, [
      priced("soil", "all", box(0, 0, 100, 10), 2),
      priced("woods", "belt", box(20, 0, 40, 10), 3),
      priced("slopes", "hill", box(30, 0, 60, 10), 5),
      priced("floods", "deep", box(70, -1, 80, 11), null),
      priced("floods", "far", box(200, 0, 210, 10), 1),
      priced("roads", "middle", "LINESTRING(0 5, 100 5)", 1),
      priced("verges", "south", "LINESTRING(0 0, 100 0)", 1),
    ]);
  });
  const across = { from: [0, 5], to: [100, 5], factors: ["woods.effort", "slopes.effort"] };
  const FACTORED = 20 + 10 * 3 + 10 * 15 + 20 * 5 + 40;

  test("factors multiply the cost across areas and along lines, but not along their outline", async () => {
    const { dataset, rows } = made;
    expect(await costOf(dataset, "soil", { ...across, cost: "effort" })).toBeCloseTo(2 * FACTORED, 3);
    expect(await costOf(dataset, "roads", across)).toBeCloseTo(FACTORED, 9);
    expect(await costOf(dataset, "verges", across)).toBeCloseTo(100, 9);
    const reached = await dataset.reach("roads", { from: [0, 5], within: 35, lines: true, factors: across.factors });
    expect(reached.features[0].geometry.coordinates[0].at(-1)).toEqual([25, 5]);
    await dataset.network("roads", { factors: ["woods.it's"] });
    expect(await rows("SELECT sum(cost) AS cost FROM %s.network_roads")).toEqual([{ cost: 120 }]);
  });

  test.each([
    ["soil", "floods.effort", "no-route"],
    ["roads", "floods.effort", "no-route"],
    ["soil", "roads.effort", "invalid-argument"],
    ["roads", "woods", "invalid-argument"],
    ["roads", "woods.age", "unknown-field"],
    ["roads", "moors.effort", "unknown-layer"],
  ])("on %s, the factor %s gives %s", async (layer, factor, code) => {
    await expect(made.dataset.route(layer, { ...across, factors: [factor] })).rejects.toMatchObject({ code });
  });
});

describe("in space", () => {
  let dataset: Awaited<ReturnType<typeof db.importFiles>>["dataset"];
  beforeAll(async () => {
    /** A part of a ramp that rises 3 in 4, and is 100 wide. */
    const ramp = (a, b) =>
      polygon([
        [4 * a, 200, 3 * a],
        [4 * b, 200, 3 * b],
        [4 * b, 300, 3 * b],
        [4 * a, 300, 3 * a],
      ]);
    // biome-ignore format: the corners read better on one line
    const hook = [[0, 50], [10, 50], [10, 51], [1, 51], [1, 60], [0, 60]];
    const layers = {
      air: { west: solid(block(0, 0, 0, 10)), east: solid(block(10, 0, 0, 10)), hook: solid(prism(hook, 0, 1)) },
      ground: { low: ramp(0, 10), high: ramp(10, 20) },
      scrub: { patch: ramp(10, 20) },
      tracks: { up: line([0, 250, 0], [80, 250, 60]) },
      pipes: { riser: line([15, 5, 1], [15, 5, 9]) },
    };
    const properties = { west: { effort: 1 }, east: { effort: 4 }, hook: { effort: 1 }, patch: { effort: 2 } };
    const files = Object.entries(layers).map(([name, all]) => spaceFile(all, `${name}.geojson`, properties));
    ({ dataset } = await db.importFiles(files, { srid: 0 }));
  });
  const reach = async (layer, options) => (await dataset.reach(layer, options)).features[0];
  const measure = async ({ geometry }, call) => {
    const wkt = geometry.coordinates.map((rings) => `(${rings.map((ring) => `(${ring.map((at) => at.join(" "))})`)})`);
    const query = `SELECT topo_${dataset.name}.${call}($1::geometry) AS size`;
    return (await db.rows(query, [`MULTIPOLYGON Z(${wkt})`]))[0].size;
  };
  /** By the divergence theorem, which needs the triangles to be closed and to face outwards. */
  const volumeOf = ({ geometry }) =>
    geometry.coordinates.reduce((sum, [[[a, b, c], [d, e, f], [g, h, i]]]) => {
      return sum + (a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)) / 6;
    }, 0);
  const factors = ["scrub.effort"];

  test("factors count on surfaces, on the lines in those, and in solids", async () => {
    const up = { from: [0, 250, 0], to: [80, 250, 60], factors };
    expect(await costOf(dataset, "tracks", up)).toBeCloseTo(150, 6);
    expect(await costOf(dataset, "pipes", { from: [15, 5, 1], to: [15, 5, 9], factors: ["air.effort"] })).toBe(32);
    expect(await costOf(dataset, "air", { from: [5, 5, 5], to: [12, 5, 5], factors: ["air.effort"] })).toBe(13);
    expect(await costOf(dataset, "ground", { from: [20, 225, 15], to: [60, 225, 45], factors })).toBeCloseTo(75, 6);
  });

  test("along lines, reach gives the stretches", async () => {
    const { geometry, properties } = await reach("tracks", { from: [32, 250, 24], within: 20, factors });
    const xs = geometry.coordinates.flat().map(([x]) => x);
    expect([geometry.coordinates.length, xs[0], xs.at(-1)]).toEqual([1, expect.closeTo(16), expect.closeTo(44)]);
    expect(properties).toEqual({ cost: 20, features: ["tracks/up"] });
  });

  test("on a slope it is a disc, and at last the whole", async () => {
    const disc = await reach("ground", { from: [32, 245, 24], within: 30 });
    expect((await measure(disc, "area_of")) / (Math.PI * 30 ** 2)).toBeCloseTo(0.995, 2);
    expect(await measure(await reach("ground", { from: [0, 200, 0], within: 1000 }), "area_of")).toBeCloseTo(10_000);
  });

  test("in solids it is a ball, which passes through walls that are shared and goes round corners", async () => {
    const ball = await reach("air", { from: [8, 5, 5], within: 4 });
    expect(volumeOf(ball) / ((4 / 3) * Math.PI * 4 ** 3)).toBeCloseTo(0.98, 1);
    expect(ball.properties.features).toEqual(["air/west", "air/east"]);
    expect(volumeOf(await reach("air", { from: [8, 5, 5], within: 100 }))).toBeCloseTo(2000, 3);
    expect(volumeOf(await reach("air", { from: [8, 5, 5], within: 100, avoid: ["air/east"] }))).toBeCloseTo(1000, 3);
    const { geometry } = await reach("air", { from: [9, 51, 0.5], within: 12 });
    expect(Math.max(...geometry.coordinates.flat(2).map(([, y]) => y))).toBeCloseTo(55, 1);
    expect((await reach("air", { from: [8, 5, 5], within: 0 })).geometry.coordinates).toEqual([]);
  });
});
