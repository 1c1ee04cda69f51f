import { beforeAll, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { useStore } from "../support/database.js";
import { editor, insert } from "../support/editing.js";
import { block, cubes, inSpace, insideOut, line, point, polygon, prism, solid, spaceFile } from "../support/solids.js";

const db = useStore();

// biome-ignore format: a feature a line
const SCENE = {
  a: solid(block(0, 0, 0, 2)),
  wall: solid(block(2, 0, 0, 2)),
  edge: solid(block(-2, -2, 0, 2)),
  corner: solid(block(-2, 2, 2, 2)),
  far: solid(block(20, 0, 0, 6), insideOut(block(22, 2, 2, 2))),
  bent: solid(prism([[30, 0], [34, 0], [34, 1], [31, 1], [31, 4], [30, 4]], 0, 1)),
  lamp: point(1, 1, 1),
  pipe: line([1.5, 1.5, 1], [1.5, 1.5, 2], [1.5, 1.5, 5]),
  roof: polygon(block(0, 0, 0, 2)[1][0]),
  awning: polygon([[0, 0, 2], [0, -1, 3], [2, -1, 3], [2, 0, 2]]),
};

let data = null;
beforeAll(async () => {
  data = await inSpace(db, SCENE);
});

test.each([
  ["wall", "FF3F22323", "touches"],
  ["edge", "FF3F12323", "touches"],
  ["corner", "FF3F02323", "touches"],
  ["far", "FF3FF2323", "disjoint"],
  ["a", "3FFF2FFF3", "equals"],
  ["lamp", "0F3FF2FF3", "contains"],
  ["pipe", "1030F2103", "crosses"],
  ["roof", "FF3212FF3", "covers"],
])("a cube and the feature %s have the matrix %s", async (key, matrix, predicate) => {
  expect(await data.dataset.relate("things/a", `things/${key}`)).toMatchObject({ matrix, [predicate]: true });
});

test("boundary and coboundary go from solids down to nodes and back", async () => {
  const { dataset, rows } = data;
  const [[own], [wall]] = [await dataset.at([0.5, 0.5, 0.5]), await dataset.at([2, 1, 1])];
  const faces = await dataset.boundary(own);
  expect(faces).toHaveLength(6);
  expect(await dataset.boundary("things/a")).toEqual(expect.arrayContaining(faces));
  expect(await dataset.boundary("things/far")).toHaveLength(12);
  const { direction } = faces.find(({ primitive }) => primitive === wall);
  expect(await dataset.coboundary(wall)).toEqual(
    expect.arrayContaining([
      { primitive: own, direction },
      { primitive: (await dataset.at([3, 1, 1]))[0], direction: -direction },
    ]),
  );
  // Round the edge that runs east along the top of the south wall, counter-clockwise: roof, awning, wall.
  const [ridge] = await dataset.at([1, 0, 2]);
  const order = await Promise.all(
    [
      [1, 0.5, 2],
      [1, -0.5, 2.5],
      [1, 0, 1],
    ].map(async (at) => (await dataset.at(at))[0]),
  );
  const round = (await dataset.coboundary(ridge)).map(({ primitive }) => primitive);
  expect([...round, ...round].join()).toContain(order.join());
  expect(
    (
      await rows(`SELECT 'face:' || face AS face FROM %s.edge_face WHERE edge = ${ridge.slice(5)} ORDER BY position`)
    ).map(({ face }) => face),
  ).toEqual(round);
  expect((await dataset.rings(wall))[0].edges).toHaveLength(4);
  expect(await dataset.isolatedNodes("things/a")).toEqual([(await dataset.at([1, 1, 1]))[0]]);
  expect(await dataset.star(ridge)).toEqual(expect.arrayContaining([ridge, ...order, own, "solid:0"]));
  expect(await dataset.expression("things/a").boundary().isCycle()).toBe(true);
});

test("the solid at a point, and volumes", async () => {
  const { dataset } = data;
  const holders = async (...at) => (await dataset.at(at)).slice(1);
  expect(await holders(21, 1, 1)).toEqual(["things/far"]);
  // Straight below an edge and a corner of the cavity, in the cavity, and in the bend.
  expect([await holders(22, 3, 1), await holders(22, 2, 1)]).toEqual([["things/far"], ["things/far"]]);
  expect([await dataset.at([23, 3, 3]), await dataset.at([32, 2, 0.5])]).toEqual([["solid:0"], ["solid:0"]]);
  expect(await holders(2, 1, 1)).toEqual(["things/a", "things/wall"]);
  await expect(dataset.at([1, 1])).rejects.toThrow("has no height");
  for (const key of ["far", "bent", "awning", "pipe"])
    expect(await holders(...(await dataset.representativePoint(`things/${key}`)))).toContain(`things/${key}`);
  expect(await Promise.all(["far", "bent", "roof"].map((key) => dataset.volume(`things/${key}`)))).toEqual([
    208,
    expect.closeTo(7, 12),
    0,
  ]);
  expect(
    await data.rows(
      "SELECT %s.volume_of(geom) AS volume, %s.area_of(geom) AS area FROM %s.feature WHERE key IN ('far', 'awning') ORDER BY key",
    ),
  ).toEqual([
    { volume: 0, area: expect.closeTo(2 * Math.SQRT2, 12) },
    { volume: expect.closeTo(208, 9), area: expect.closeTo(240, 9) },
  ]);
});

test("neighbours share a face, an edge or a node", async () => {
  const { dataset } = data;
  const by = async (key, sharing?) =>
    (await dataset.neighbors(`things/${key}`, { by: sharing })).map(({ feature, length, area }) => [
      feature.slice(7),
      length,
      area,
    ]);
  expect(await by("a")).toEqual([["wall", 0, 4]]);
  expect(await by("a", "edge")).toEqual([
    ["edge", 2, 0],
    ["wall", 8, 4],
  ]);
  expect(await by("a", "node")).toEqual([
    ["corner", 0, 0],
    ["edge", 2, 0],
    ["wall", 8, 4],
  ]);
  expect(await by("roof")).toEqual([["awning", 2, 0]]);
  expect((await dataset.related("things", "within", "things/a")).map(({ feature }) => feature)).toEqual([
    "things/a",
    "things/lamp",
  ]);
  const run = (...args) => cli([args[0], dataset.name, ...args.slice(1), "--db", db.target]);
  expect((await run("neighbors", "things/a", "--json")).json).toEqual([{ feature: "things/wall", length: 0, area: 4 }]);
  expect((await run("info", "--json")).json).toMatchObject({ solids: 6, planarity: 0.01 });
  expect((await run("at", "3,1,1")).stdout).toContain("things/wall");
  expect((await run("navigate", "things/a", "volume")).stdout).toBe("8\n");
});

test("a route follows lines in space, and turns only where they meet", async () => {
  const file = spaceFile(
    {
      low: line([0, 0, 0], [10, 0, 0]),
      bridge: line([5, -5, 4], [5, 5, 4]),
      ramp: line([10, 0, 0], [5, 5, 4]),
      lift: line([0, 0, 0], [0, 0, 4], [5, -5, 4]),
    },
    "things.geojson",
    { low: { time: 1 }, bridge: { time: 1 }, ramp: { time: 1 }, lift: { time: 50, oneway: "-1" } },
  );
  const { dataset } = await db.importFiles(file, { srid: 0, profile: "L5.3D.1d" });
  const route = async (options) =>
    (await dataset.route("things", { from: [1, 0, -2], to: [5, -4, 4], ...options })).properties;
  expect(await route()).toEqual({
    length: expect.closeTo(6 + Math.sqrt(50)),
    cost: expect.closeTo(6 + Math.sqrt(50)),
    features: ["things/low", "things/lift", "things/bridge"],
    offsets: [2, 0],
  });
  for (const options of [{ oneway: "oneway" }, { avoid: ["things/lift"] }, { cost: "time" }])
    expect((await route(options)).length).toBeCloseTo(18 + Math.sqrt(66));
  expect((await route({ cost: "time" })).cost).toBeCloseTo(2.8);
  expect((await route({ to: [3, 0, 0] })).length).toBe(2);
  await expect(route({ avoid: ["things/lift", "things/ramp"] })).rejects.toMatchObject({ code: "no-route" });
});

test("a route goes from solid to solid through the faces that they share, and across surfaces", async () => {
  const { dataset } = await inSpace(db, cubes(3));
  const ends = { from: [0.5, 0.5, 0.5], to: [0.5, 0.5, 2.5] };
  const straight = await dataset.route("things", ends);
  expect(straight.geometry.coordinates).toEqual([0.5, 1, 2, 2.5].map((z) => [0.5, 0.5, z]));
  expect(straight.properties.features).toEqual([0, 1, 2].map((z) => `things/0_0_${z}`));
  const round = await dataset.route("things", { ...ends, avoid: ["things/0_0_1"] });
  expect([round.properties.features.length, round.properties.length]).toEqual([5, expect.closeTo(2 + Math.SQRT2)]);
  expect((await dataset.route("things", { ...ends, from: [0.5, 0.5, -3] })).properties).toMatchObject({
    length: 2.5,
    offsets: [3, 0],
  });
  const walls = await inSpace(db, { south: polygon(...block(0, 0, 0, 2)[2]), east: polygon(...block(0, 0, 0, 2)[3]) });
  expect((await walls.dataset.route("things", { from: [1, 0, 1], to: [2, 1, 1] })).properties).toMatchObject({
    length: 2,
    features: ["things/south", "things/east"],
  });
});

test("a route stays within a solid or a face that is not convex", async () => {
  // biome-ignore format: the corners read better on one line
  const ring = [[0, 0], [10, 0], [10, 10], [8, 10], [8, 2], [2, 2], [2, 10], [0, 10]];
  const [house, floor] = [solid(prism(ring, 0, 10)), polygon(prism(ring, 0, 10)[1][0])];
  const inPlan = 2 * Math.hypot(1, 7) + 6;
  const { dataset } = await inSpace(db, { house });
  const { geometry, properties } = await dataset.route("things", { from: [1, 9, 1], to: [9, 9, 3] });
  expect(geometry.coordinates.map(([x, y]) => [x, y]).join(" ")).toBe("1,9 2,2 8,2 9,9");
  expect(properties.length).toBeCloseTo(Math.hypot(inPlan, 2), 6);
  await dataset.edit({ operations: [insert("floor", floor, { layer: "floors" })] });
  expect((await dataset.route("floors", { from: [1, 9, 10], to: [9, 9, 10] })).properties.length).toBeCloseTo(
    inPlan,
    9,
  );
});

test("the log is filtered by boxes, and an envelope has heights", async () => {
  const { dataset, edit } = await inSpace(db, { a: solid(block(0, 0, 1, 2)) });
  await edit(insert("b", solid(block(10, 0, 0))));
  await edit({ op: "delete", feature: "things/b" });
  const within = async (...bbox) => (await dataset.log({ bbox })).map(({ changeset }) => changeset);
  expect([await within(0, 0, 5, 5), await within(9, 0, 12, 5)]).toEqual([[1], [3, 2]]);
  expect(await dataset.envelope("things/a")).toEqual([0, 0, 1, 2, 2, 3]);
});

test("a promotion that is refused says all that is in the way, and what to do", async () => {
  const { dataset } = await inSpace(db, {
    a: solid(block(0, 0, 0, 9), insideOut(block(1, 1, 1))),
    b: solid(block(9, 0, 0)),
  });
  const refusal = (...args) => dataset.promote(...args).catch((error) => error);
  expect((await refusal("L6.3D.3d", { fill: "void" })).message).toContain("has the profile L5.3D.3d");
  expect((await refusal("L6.3D.3d")).hint).toContain("Insert a solid that fills it");
  const { findings } = await refusal("L5.3D.2d");
  expect(findings.map(({ subjects, location }) => `${subjects} ${location.length}`)).toEqual([
    "things/a 3",
    "things/b 3",
  ]);
});

test("rules hold in space", async () => {
  const { dataset } = await db.importFiles(
    [spaceFile(cubes(3), "rooms.geojson"), spaceFile({ p: line([0.2, 0.5, 0.5], [0.8, 0.5, 0.5]) })],
    { srid: 0 },
  );
  const own = editor(db, dataset);
  const room = (key, geometry) => insert(key, geometry, { layer: "rooms" });
  for (const rule of ["no-overlaps", "no-gaps", "single-part"]) await dataset.addRule({ rule, layers: ["rooms"] });
  await dataset.addRule({ rule: "min-size", layers: ["rooms"], size: 0.5 });
  await dataset.addRule({ rule: "covered-by", layers: ["things"], otherLayers: ["rooms"] });
  await expect(dataset.addRule({ rule: "no-dangles", layers: ["things"] })).rejects.toMatchObject({ code: "dangle" });
  await dataset.addRule({ rule: "no-dangles", layers: ["things"] }, { acceptExisting: true });
  await expect(
    dataset.addRule({ rule: "contains-point", layers: ["rooms"], otherLayers: ["things"] }),
  ).rejects.toMatchObject({ code: "needs-plane" });
  const code = async (...operations) => (await own.refusal(...operations)).code;
  expect(await code(room("twin", solid(block(0, 0, 0))))).toBe("features-overlap");
  expect(await code(room("small", solid(block(9, 0, 0, 0.5))))).toBe("too-small");
  expect(
    await code(
      room("two", { type: "MultiPolyhedron", coordinates: [9, 11].map((x) => solid(block(x, 0, 0)).coordinates) }),
    ),
  ).toBe("multi-part");
  expect(await code({ op: "delete", feature: "rooms/0_0_0" })).toBe("not-covered");
  expect(await code(insert("q", line([0.8, 0.5, 0.5], [0.8, 0.7, 0.5])))).toBe("dangle");
  const hollow = { op: "delete", feature: "rooms/1_1_1" };
  expect(await code(hollow)).toBe("gap");
  await dataset.edit({
    operations: [hollow],
    exceptions: [{ rule: "no-gaps", feature: "rooms/1_1_0", reason: "an atrium" }],
  });
  await own.edit(room("annex", solid(block(3, 1, 1))));
  expect((await dataset.exceptions()).map(({ location }) => location?.length)).toEqual([3, 3, 3]);
});
