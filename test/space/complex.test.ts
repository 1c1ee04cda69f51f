import fc from "fast-check";
import { expect, test } from "vitest";
import { originalCrs } from "../../src/catalog/crs/systems.js";
import { requireDataset } from "../../src/db/catalogue.js";
import { readMembers } from "../../src/write/storage/solid/bodies.js";
import { Core } from "../../src/write/storage/solid/core.js";
import { hasServer, useStore } from "../support/database.js";
import { insert } from "../support/editing.js";
import { runs } from "../support/random.js";
import { sized } from "../support/size.js";
import {
  block,
  countsOf,
  cubes,
  halved,
  inSpace,
  insideOut,
  line,
  moved,
  pairsOf,
  point,
  polygon,
  solid,
  solids,
  spaceFile,
  stacks,
  surface,
  turnedBy,
  wallsOf,
} from "../support/solids.js";

const db = useStore();

const remove = (key) => ({ op: "delete", feature: `things/${key}` });

test("a block of 1,000 cubes, from which an inner one may go at L5 but not at L6", async () => {
  const data = await inSpace(db, cubes(10), { profile: "L6.3D.3d" });
  const { dataset, rows } = data;
  expect(await countsOf(dataset)).toEqual([11 ** 3, 3 * 10 * 11 * 11, 3 * 100 * 11, 1000]);
  expect(Object.values(await pairsOf(db, dataset))).toEqual(Array(2700).fill(1));
  // Each face has two solids, counting the universe.
  expect(
    await rows(
      "SELECT (count(*) FILTER (WHERE solid = 0))::integer AS outside, count(*)::integer FROM %s.directed_face",
    ),
  ).toEqual([{ outside: 600, count: 6600 }]);
  const refusal = await data.refusal(remove("4_4_4"));
  expect(refusal).toMatchObject({ code: "gap", clause: "DGIWG-113 S31" });
  expect(refusal.message).toContain("a gap of 1 cubic unit");
  // A shaft from the roof is open, until it gets a lid.
  await dataset.edit({ operations: [7, 8, 9].map((z) => remove(`4_4_${z}`)) });
  expect((await data.refusal(insert("lid", solid(block(4, 4, 9))))).message).toContain("a gap of 2 cubic");
  expect((await data.refusal(insert("lid", polygon(block(4, 4, 9)[1][0])))).message).toContain("a gap of 3 cubic");
  await dataset.undo(2);
  await dataset.promote("L5.3D.3d");
  await data.edit(remove("4_4_4"));
  expect(await countsOf(dataset)).toEqual([1331, 3630, 3300, 999]);
  await expect(dataset.promote("L6.3D.3d")).rejects.toMatchObject({ code: "gap" });
});

test("two cubes that are offset by half a side share a quarter of a wall, however they are turned", async () => {
  const data = await inSpace(db, {});
  const angles = [
    0,
    1e-9,
    1e-4,
    Math.PI / 4,
    Math.PI / 2,
    ...fc.sample(fc.noBias(fc.integer({ min: 1, max: 6283 })), runs(25)).map((n) => n / 1000),
  ];
  const pairs = angles.flatMap((angle, i) => {
    const move = turnedBy(angle, [85_000 + 10 * i, 447_000]);
    // Every other pair is rounded, as a file has it.
    const place = (at) => move(at).map((value) => (i % 2 ? Number(value.toFixed(6)) : value));
    return [
      insert(`a${i}`, solid(moved(block(0, 0, 0), place))),
      insert(`b${i}`, solid(moved(block(1, 0.5, 0.5), place))),
    ];
  });
  await data.edit(...pairs.filter((_, i) => i % 2));
  await data.edit(...pairs.filter((_, i) => i % 2 === 0));
  // Two more nodes where the edges cross, six more edges, and one face that was cut off each wall.
  expect(await countsOf(data.dataset)).toEqual([18, 28, 13, 2].map((count) => count * angles.length));
  const areas = Object.values(await pairsOf(db, data.dataset));
  expect(areas).toHaveLength(angles.length);
  for (const area of areas) expect(area).toBeCloseTo(0.25, 5);
});

test("houses of different heights share their party wall, also if it is 4 mm thick", async () => {
  for (const gap of [0, 0.004]) {
    const { dataset } = await inSpace(db, {
      low: solid(block(0, 0, 0, 5, 8, 3)),
      high: solid(block(5 + gap, 0, 0, 5, 8, 7)),
    });
    const [{ feature, area }, ...rest] = await dataset.neighbors("things/low");
    expect([feature, rest]).toEqual(["things/high", []]);
    expect(area).toBeCloseTo(24, 6);
    expect(await dataset.volume("things/high")).toBeCloseTo(280, 9);
  }
  const apart = await inSpace(db, { low: solid(block(0, 0, 0)), high: solid(block(1.02, 0, 0)) });
  expect(await apart.dataset.neighbors("things/low")).toEqual([]);
});

test("lines get a node where they cross in space, and none where one passes over", async () => {
  const { dataset, rows } = await inSpace(db, {
    a: line([0, 0, 0], [1, 1, 1], [4, 4, 4]),
    b: line([0, 4, 0], [4, 0, 4]),
    over: line([0, 2, 9], [4, 2, 9]),
    stop: point(3, 3, 3),
  });
  expect(await countsOf(dataset)).toEqual([8, 6, 0, 0]);
  expect(await rows("SELECT ST_AsText(geom) AS at FROM %s.node WHERE computed")).toEqual([{ at: "POINT Z (2 2 2)" }]);
});

test("nodes, edges and faces may lie in a solid, and follow it as it comes and goes", async () => {
  const data = await inSpace(db, {
    lamp: point(5, 5, 5),
    pipe: line([1, 1, 1], [1, 1, 10], [1, 1, 12]),
    shelf: polygon(block(6, 6, 6)[0][0]),
  });
  const holders = async () =>
    (
      await data.rows(
        "SELECT solid FROM %s.node WHERE solid > 0 UNION ALL SELECT solid FROM %s.edge WHERE solid > 0 UNION ALL SELECT solid FROM %s.directed_face WHERE solid > 0 AND shell IS NULL",
      )
    ).length;
  await data.edit(insert("room", solid(block(0, 0, 0, 10))));
  expect(await holders()).toBe(4);
  expect(await data.rows("SELECT ST_AsText(geom) AS at FROM %s.node WHERE face IS NOT NULL")).toEqual([
    { at: "POINT Z (1 1 10)" },
  ]);
  // A neighbour cuts the roof that the pipe goes through.
  await data.edit(insert("attic", solid(block(5, 0, 10, 5, 10, 2))));
  await data.edit(remove("room"), remove("attic"));
  expect(await holders()).toBe(0);
  expect(await countsOf(data.dataset)).toEqual([7, 5, 1, 0]);
});

test("a solid may fill another's cavity, and two features may be one solid", async () => {
  const data = await inSpace(
    db,
    { shell: solid(block(0, 0, 0, 10), insideOut(block(2, 2, 2, 2))), core: solid(block(2, 2, 2, 2)) },
    { profile: "L6.3D.3d" },
  );
  expect(await pairsOf(db, data.dataset)).toEqual({ "core shell": 24 });
  expect(await data.dataset.volume("things/shell")).toBe(992);
  await data.edit(insert("twin", solid(block(2, 2, 2, 2))));
  await data.edit(remove("core"));
  expect(await countsOf(data.dataset)).toEqual([16, 24, 12, 2]);
  expect((await data.refusal(remove("twin"))).code).toBe("gap");
});

test("solids of one feature that overlap are refused with a point, or skipped", async () => {
  const [a, b, code] = [solid(block(0, 0, 0, 10)), solids(block(10, 0, 0, 4), block(12, 2, 2, 4)), "solids-overlap"];
  const refusal = await inSpace(db, { a, b }).catch((error) => error);
  expect(refusal.hint).toContain("L2.3D.3d takes all");
  expect(refusal.hint).not.toContain("skip");
  expect([refusal.code, refusal.subjects]).toEqual([code, ["things/b"]]);
  for (const [axis, low] of [12, 2, 2].entries())
    expect(Math.abs(refusal.location[axis] - low - 1)).toBeLessThanOrEqual(1);
  const data = await inSpace(db, { a, b }, { onInvalid: "skip" });
  expect(data.result).toMatchObject({ features: 1, skipped: [{ code, subjects: ["things/b"] }] });
  expect((await data.refusal(insert("b", b))).code).toBe(code);
  const more = await db.store.import(data.dataset.name, spaceFile({ b, c: point(0, 0, 0) }), { onInvalid: "skip" });
  expect(more).toMatchObject({ features: 1, skipped: [{ code }] });
});

test("an edit on a wide terrain builds only the polygons near it, and gives the complex of an import", async () => {
  const squares = Array.from({ length: 400 }, (_, n) => block(4 * (n % 20), 4 * Math.floor(n / 20), -4, 4)[1]);
  const terrain = surface(halved(squares));
  const house = (x, y) => solid(block(x, y, 0, 5, 6, 3));
  const data = await inSpace(db, { terrain, a: house(30.5, 31), b: house(35.5, 32) });
  const built = await db.database.read(data.dataset.name, async (session) => {
    const dataset = await requireDataset(session, data.dataset.name);
    const space = { ...dataset, crs: await originalCrs(session, dataset) };
    const states = await readMembers(session, space, "feature WHERE key = 'a'");
    const context = await (await Core.around(session, space, [states[0].id], states)).context();
    return context.map(({ body }) => body.facets.length);
  });
  // The two houses stand on 4 by 3 squares. With one more all round, that is 30 squares of two triangles.
  expect(built).toHaveLength(1);
  expect(built[0]).toBeLessThanOrEqual(60);
  await data.edit(insert("c", house(36.5, 38)), remove("a"));
  await data.edit({ op: "update", feature: "things/b", geometry: house(8, 9) });
  const imported = await inSpace(db, { terrain, b: house(8, 9), c: house(36.5, 38) });
  const faces = `SELECT key, direction, ST_AsText(ST_Normalize(ST_Points(ST_RemovePoint(ST_ExteriorRing(c.geom), 0)))) AS corners
    FROM %s.face c LEFT JOIN %s.feature_face ON face = c.id LEFT JOIN %s.feature f ON f.id = feature ORDER BY 3, 1`;
  expect(await data.rows(faces)).toEqual(await imported.rows(faces));
  expect(await countsOf(data.dataset)).toEqual(await countsOf(imported.dataset));
});

test("what an edit does not change keeps its id, and an undo restores the counts", async () => {
  const data = await inSpace(db, { a: solid(block(0, 0, 0)), b: solid(block(1, 0, 0)) });
  const { dataset } = data;
  const before = await dataset.closure("things/a");
  const { primitives, versions } = await data.edit(insert("c", solid(block(2, 0.5, 0.5))));
  expect(versions).toEqual({ "things/c": 1 });
  // Two edges and the wall of b are cut. They keep their ids, as do the two faces that only gain a vertex.
  expect(
    Object.values(primitives).map(({ created, updated, deleted }) =>
      [created, updated, deleted].map(({ length }) => length).join(),
    ),
  ).toEqual(["10,0,0", "16,2,0", "7,3,0", "1,0,0"]);
  const update = (geometry) => ({ op: "update", feature: "things/b", geometry });
  // A client that knows no solids sends back the polygons that it has read.
  expect((await data.edit(update({ ...surface(block(1, 0, 0)), type: "MultiPolygon" }))).updated).toEqual([]);
  const taller = await data.edit(update(solid(block(1, 0, 0, 1, 1, 3))));
  expect(taller).toMatchObject({ versions: { "things/b": 2 }, primitives: { solids: { updated: [2] } } });
  expect(await pairsOf(db, dataset)).toEqual({ "a b": 1, "b c": 0.5 });
  expect((await dataset.edit({ operations: [remove("a")] }, { dryRun: true })).primitives.solids.deleted).toEqual([1]);
  await data.undo(taller.changeset);
  await data.undo(2);
  expect(await countsOf(dataset)).toEqual([12, 20, 11, 2]);
  expect(await dataset.closure("things/a")).toEqual(before);
});

test.skipIf(!hasServer)(
  "of writers who want one place just one gets it, and two cannot close a cavity together",
  async () => {
    const { dataset, edit } = await inSpace(db, cubes(3), { profile: "L6.3D.3d" });
    await dataset.addRule({ rule: "no-overlaps", layers: ["things"] });
    const race = async (...operations) =>
      (await Promise.allSettled(operations.map((operation) => dataset.edit({ operations: [operation] })))).map(
        ({ reason }) => reason?.code ?? "done",
      );
    const rivals = [0, 1, 2, 3, 4, 5].map((i) => insert(`r${i}`, solid(block(3, 0.1 * i, 0.1 * i))));
    expect((await race(...rivals)).filter((outcome) => outcome === "done")).toHaveLength(1);
    await edit(...[0, 1, 2].map((z) => remove(`1_1_${z}`)));
    expect((await race(...[0, 2].map((z) => insert(`plug${z}`, solid(block(1, 1, z)))))).sort()).toEqual([
      "done",
      "gap",
    ]);
    const row = [0, 1, 2, 3, 4, 5, 6, 7].map((x) => insert(`n${x}`, solid(block(x, 5, x % 2 ? 0.5 : 0))));
    expect(new Set(await race(...row))).toEqual(new Set(["done"]));
    expect((await dataset.audit()).findings).toEqual([]);
    expect((await dataset.components("things")).map(({ features }) => features.length)).toEqual([26, 8]);
  },
);

test("random stacks of boxes: no boundary has a boundary, volume is kept, and order makes no difference", async () => {
  const property = fc.asyncProperty(
    stacks,
    fc.noBias(fc.integer({ min: 0, max: 6283 })),
    fc.boolean(),
    async (boxes, angle, isTilted) => {
      const tilt = ([x, y, z]) => (isTilted ? [x, 0.6 * y - 0.8 * z, 0.8 * y + 0.6 * z] : [x, y, z]);
      const entries = boxes.map((box, i) => [
        String.fromCharCode(97 + i),
        solid(moved(block(...box), (at) => turnedBy(angle / 1000)(tilt(at)))),
      ]);
      const whole = await inSpace(db, Object.fromEntries(entries));
      const expected = wallsOf(boxes).map(([i, j, area]) => [
        `${entries[i][0]} ${entries[j][0]}`,
        expect.closeTo(area, 4),
      ]);
      expect(await pairsOf(db, whole.dataset)).toEqual(Object.fromEntries(expected));
      const solids = await whole.rows(`
      SELECT %s.tp_boundary(%s.tp_boundary(%s.tp_expression('things/' || key))) AS twice, (
        SELECT %s.volume_of(%s.geometry_of('solid:' || solid)) FROM %s.feature_solid WHERE feature = id) AS volume FROM %s.feature ORDER BY key`);
      expect(solids).toEqual(boxes.map(([, , , a, b, c]) => ({ twice: {}, volume: expect.closeTo(a * b * c, 4) })));
      const singly = await inSpace(db, {});
      for (const [key, geometry] of entries.toReversed())
        await singly.dataset.edit({ operations: [insert(key, geometry)] });
      expect(await pairsOf(db, singly.dataset)).toEqual(Object.fromEntries(expected));
      expect(await countsOf(singly.dataset)).toEqual(await countsOf(whole.dataset));
      await singly.edit(...entries.slice(1).map(([key]) => remove(key)));
      expect(await countsOf(singly.dataset)).toEqual([8, 12, 6, 1]);
      for (const { dataset } of [whole, singly]) await db.store.drop(dataset.name);
    },
  );
  await fc.assert(property, { ...runs(hasServer ? sized(4, 10) : 2), endOnFailure: true });
}, 3_600_000);
