/** Features in space may pass through each other, and their primitives are cut where they do. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { Grid } from "../../src/geometry/grid.js";
import { emptyBody } from "../../src/geometry/space/body.js";
import { VecTable } from "../../src/geometry/space/vector.js";
import { check } from "../../src/index.js";
import { buildComplex } from "../../src/kernel/space/build.js";
import { areaOf, commonPart, lengthWithin, volumeOf } from "../support/convex.js";
import { useStore } from "../support/database.js";
import { insert } from "../support/editing.js";
import { exportGml } from "../support/gml.js";
import { runs } from "../support/random.js";
import { SCENE_KINDS, scenes } from "../support/scenes.js";
import { sized } from "../support/size.js";
import { block, countsOf, inSpace, line, moved, pairsOf, point, polygon, solid } from "../support/solids.js";

const db = useStore();

const PLANARITY = 0.01;
const remove = (feature) => ({ op: "delete", feature });
const into = (layer, key, geometry) => ({ op: "insert", layer, key, geometry });
const sum = (values) => values.reduce((a, b) => a + b, 0);

function complexOf({ shells, lines, place }) {
  const bodies = shells.map((shell) => {
    const table = new VecTable();
    return { ...emptyBody("MultiPolygon"), solids: [[moved(shell, (at) => table.shared(place()(at)))]] };
  });
  for (const path of lines) bodies.push({ ...emptyBody("LineString"), lines: [path.map(place())] });
  return buildComplex(bodies, { reach: 1e-4, planarity: PLANARITY }, new Grid(1e-6));
}

/** Each cell is the common part of some bodies less the others, so those of all sets of bodies tell every cell's volume. */
function expectCommonParts({ shells }, { links, solids }) {
  const bodies = shells.map((shell) => shell.map(([ring]) => ring));
  for (let set = 1; set < 2 ** bodies.length; set++) {
    const members = [...bodies.keys()].filter((b) => set & (1 << b));
    const part = commonPart(...members.map((b) => bodies[b]));
    const cells = solids.filter((_, s) => members.every((b) => links[b].solids.includes(s)));
    const error = Math.abs(sum(cells.map(({ volume }) => volume)) - volumeOf(part));
    // Bodies that miss each other by less than the tolerance may be drawn into one another.
    expect(error).toBeLessThanOrEqual(PLANARITY * Math.max(areaOf(part), PLANARITY));
  }
}

function expectLengths({ shells, lines }, { links, edges, faces }) {
  const solidsAt = ({ solid: own, round }) => [own, ...round.flatMap(({ face }) => faces[Math.abs(face) - 1].solids)];
  for (const [l, path] of lines.entries()) {
    const own = links[shells.length + l].lines.flat().map((signed) => edges[Math.abs(signed) - 1]);
    for (const [b, shell] of shells.entries()) {
      const inside = own.filter((edge) => solidsAt(edge).some((s) => links[b].solids.includes(s)));
      const steps = inside.flatMap(({ line: xyz }) =>
        xyz.slice(1).map((to, i) => to.map((value, k) => value - xyz[i][k])),
      );
      const length = sum(steps.map((step) => Math.hypot(...step)));
      // A face may be out of place by the tolerance, and a line may meet it at a shallow angle.
      const [least, most] = [-3, 3].map((n) =>
        lengthWithin(
          shell.map(([ring]) => ring),
          path,
          n * PLANARITY,
        ),
      );
      expect(length).toBeGreaterThanOrEqual(least - PLANARITY);
      expect(length).toBeLessThanOrEqual(most + PLANARITY);
    }
  }
}

test("at least 99% of random scenes commit, with the volumes and lengths that clipping gives, and the rest name a place", () => {
  const all = SCENE_KINDS.flatMap((kind) => fc.sample(scenes(kind), runs(sized(8, 334))));
  const refused = [];
  for (const scene of all) {
    const complex = complexOf(scene);
    if (complex.clashes.length > 0) refused.push(complex.clashes[0]);
    else for (const expectRight of [expectCommonParts, expectLengths]) expectRight(scene, complex);
  }
  if (sized(false, true)) console.log(`${refused.length} of ${all.length} scenes were refused.`);
  expect(refused.length).toBeLessThanOrEqual(all.length / 100);
  for (const { code, at } of refused) expect([code, at.every(Number.isFinite)]).toEqual(["cannot-join", true]);
}, 3_600_000);

test("random scenes pass the audit and `check`, are the same when built by edits, and heal", async () => {
  const sound = SCENE_KINDS.flatMap((kind) => fc.sample(scenes(kind), runs(sized(1, 12)))).filter(
    (scene) => complexOf(scene).clashes.length === 0,
  );
  const entries = sound.flatMap(({ shells, lines, place }, s) => {
    const put = place([85_000 + 30 * s, 447_000]);
    const all = [...shells.map((shell) => solid(moved(shell, put))), ...lines.map((path) => line(...path.map(put)))];
    return all.map((geometry, i) => [`${s}_${i}`, geometry, i % 2]);
  });
  const imported = (some) => inSpace(db, Object.fromEntries(some));
  const stateOf = async ({ dataset, rows }) => [
    await countsOf(dataset),
    await rows(`SELECT key, count(*)::integer AS cells, round(sum(volume)::numeric, 5)::float8 AS volume
      FROM %s.feature f JOIN %s.feature_solid ON feature = f.id JOIN %s.solid s ON s.id = solid GROUP BY 1 ORDER BY 1`),
  ];
  const [even, odd] = [0, 1].map((parity) => entries.filter((entry) => entry[2] === parity));
  const whole = await imported(entries);
  expect((await check((await exportGml(whole.dataset, { level: "L5_3D" })).path)).findings).toEqual([]);
  const edited = await imported(odd);
  const before = await stateOf(edited);
  await edited.edit(...even.map(([key, geometry]) => insert(key, geometry)).reverse());
  expect(await stateOf(edited)).toEqual(await stateOf(whole));
  await whole.edit(...even.map(([key]) => remove(`things/${key}`)));
  expect(await stateOf(whole)).toEqual(before);
}, 3_600_000);

test("a flight through two airspaces, a zone within one and a zone across both share primitives", async () => {
  const data = await inSpace(db, {});
  const { dataset, edit, rows } = data;
  await edit(into("air", "a", solid(block(0, 0, 0, 10))), into("air", "b", solid(block(10, 0, 0, 10))));
  const [before, ids] = [await countsOf(dataset), await rows("SELECT id FROM %s.solid ORDER BY 1")];
  const given = await rows("SELECT ST_AsText(geom) FROM %s.feature ORDER BY id");
  await edit(
    into("route", "r", line([7, 5, 5], [24, 5, 5])),
    into("zone", "inner", solid(block(2, 2, 2, 2))),
    into("zone", "across", solid(block(3, 0, 0, 12, 10, 10))),
  );
  const sizes = async (layer, other, measure) =>
    (await dataset.overlay(layer, other)).map((piece) => [piece.feature, piece.other, piece[measure]]);
  expect((await sizes("route", "air", "length")).filter(([route]) => route)).toEqual([
    ["route/r", "air/a", 3],
    ["route/r", "air/b", 10],
    ["route/r", null, 4],
  ]);
  expect(await sizes("zone", "air", "volume")).toEqual([
    ["zone/across", "air/a", 700],
    ["zone/across", "air/b", 500],
    ["zone/inner", "air/a", 8],
    [null, "air/a", 296],
    [null, "air/b", 500],
  ]);
  expect(await dataset.overlaps("zone")).toMatchObject([
    { features: ["zone/inner", "zone/across"], volume: 4, area: 0 },
  ]);
  expect(await dataset.overlaps("air")).toEqual([]);
  const matrixOf = async (a, b) => (await dataset.relate(a, b)).matrix;
  expect(await matrixOf("zone/inner", "air/a")).toBe("3FF2FF323");
  expect(await matrixOf("zone/across", "air/b")).toBe("323222323");
  expect(await matrixOf("route/r", "air/b")).toBe("101FF0323");
  expect((await pairsOf(db, dataset))["a b"]).toBe(100);
  expect((await dataset.at([3.5, 3, 3])).slice(1)).toEqual(["air/a", "zone/across", "zone/inner"]);
  expect(await dataset.volume("air/a")).toBe(1000);
  expect(await rows("SELECT ST_AsText(geom) FROM %s.feature WHERE layer = 'air' ORDER BY id")).toEqual(given);

  // The zone's wall at x = 3 is no concern of a route through the air.
  expect((await dataset.route("air", { from: [1, 1, 9], to: [5, 1, 9] })).properties.length).toBe(4);

  await expect(dataset.addRule({ rule: "no-overlaps", layers: ["zone"] })).rejects.toMatchObject({
    code: "features-overlap",
  });
  await dataset.addRule({ rule: "no-overlaps", layers: ["air"] });
  expect((await data.refusal(into("air", "c", solid(block(18, 8, 8, 5))))).code).toBe("features-overlap");

  await edit(remove("route/r"), remove("zone/inner"), remove("zone/across"));
  expect([await countsOf(dataset), await rows("SELECT id FROM %s.solid ORDER BY 1")]).toEqual([before, ids]);
});

// biome-ignore format: a case a line
test.each([
  ["a solid through a corner", solid(block(5, 5, 5, 10)), [8 + 8 + 6, 12 + 12 + 6 + 6, 12 + 6, 3]],
  ["a polygon through a wall", polygon([[5, 2, 5], [15, 2, 5], [15, 8, 5]]), [8 + 3 + 2, 12 + 5 + 1, 6 + 2, 1]],
  ["a needle through a wall", polygon([[5, 2, 5], [15, 2, 5], [15, 2.004, 5]]), [8 + 3 + 2, 12 + 5 + 1, 6 + 2, 1]],
  ["a line through an edge", line([5, 5, 5], [15, 15, 5]), [8 + 3, 13 + 2, 6, 1]],
])("%s is cut", (_, geometry, counts) => {
  const { nodes, edges, faces, solids, clashes } = buildComplex(
    [solid(block(0, 0, 0, 10)), geometry].map(bodyFrom),
    { reach: 1e-4, planarity: PLANARITY },
    new Grid(1e-6),
  );
  expect([[nodes, edges, faces, solids].map(({ length }) => length), clashes]).toEqual([counts, []]);
});

function bodyFrom({ type, coordinates }) {
  const table = new VecTable();
  const facet = (rings) => rings.map((ring) => ring.slice(1).map((at) => table.shared(at)));
  if (type === "LineString") return { ...emptyBody(type), lines: [coordinates] };
  if (type === "Polygon") return { ...emptyBody(type), facets: [facet(coordinates)] };
  return { ...emptyBody("MultiPolygon"), solids: [coordinates.map((shell) => shell.map(facet))] };
}

test("in a chain of overlapping zones, an edit at one end leaves the far cells as they are", async () => {
  const zones = Array.from({ length: 8 }, (_, i) => [`z${i}`, solid(block(7 * i, i % 2, i % 2, 10))]);
  // biome-ignore format: the corners read better on one line
  const plates = { flat: polygon([[0, 20, 0], [4, 20, 0], [4, 24, 0], [0, 24, 0]]), upright: polygon([[2, 22, -2], [6, 22, -2], [6, 22, 2], [2, 22, 2]]) };
  const others = { wire: line([1, 5, 5], [58, 5, 5]), buoy: point(22, 3, 3), ...plates };
  const { dataset, edit, rows } = await inSpace(db, { ...Object.fromEntries(zones), ...others });
  const cells = () => rows("SELECT * FROM %s.feature_solid WHERE feature > 3 ORDER BY 1, 2");
  const before = await cells();
  await edit({ op: "update", feature: "things/z0", geometry: solid(block(-1, 0, 0, 10)) });
  expect(await cells()).toEqual(before);
  expect((await dataset.overlaps("things")).map(({ volume }) => volume)).toEqual([...Array(6).fill(3 * 81), 2 * 81]);
  // The plates are slit into each other, and share that edge.
  expect((await dataset.relate("things/flat", "things/upright")).matrix).toBe("1020F1213");
  const posts = [0, 1].map((i) => insert(`post${i}`, solid(block(52 + i, 7 + i, 1, 1, 1, 2))));
  await edit(...posts, into("flights", "back", line([-5, 5, 2], [3, 5, 2], [1, 5, 2])));
  const [{ length }] = (await dataset.overlay("flights", "things")).filter(({ other }) => other === "things/z0");
  expect(length).toBe(4 + 2);
  // The posts touch along an edge, and pinch what is left of their zone.
  const { path } = await exportGml(dataset);
  expect((await check(path)).findings).toEqual([]);
  // Lines and surfaces pass through solids as features, and not as the primitives that the file has.
  await edit(
    insert(
      "deck",
      polygon([
        [45, 5, 3],
        [65, 5, 3],
        [65, 6, 3],
        [45, 6, 3],
      ]),
    ),
  );
  expect((await check((await exportGml(dataset)).path, { profile: "L5.3D.3d" })).findings).toEqual([]);
});
