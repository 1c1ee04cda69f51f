import { describe, expect, test } from "vitest";
import { along, arc, area, circle, compound, curve, curveEditor, farthest, line } from "../support/curves.js";
import { findingsOf, geoJsonFile, scratchFile, unique, useStore } from "../support/database.js";
import { box, editor, insert } from "../support/editing.js";

const db = useStore();
const { PI } = Math;
const PLAIN = { profile: "L5.2D.2d" };
const HALF = arc([10, 0], [0, 10], [-10, 0]);
const HALF_DISC = area(compound(HALF, line([-10, 0], [10, 0])));
const update = (key, geometry) => ({ op: "update", feature: `things/${key}`, geometry });
const edgeCurves = (ed) =>
  ed.rows("SELECT definition, length FROM %s.edge_curve WHERE definition IS NOT NULL ORDER BY length");

describe.each(["L5.2D.2d", "L2.2D.2d"])("at %s", (profile) => {
  test("a client that saves an arc's line keeps the arc, also while it changes the rest", async () => {
    const ed = await curveEditor(db, [insert("a", HALF_DISC)], { profile });
    const { line: saved } = await ed.row("a");
    expect((await ed.edit(update("a", saved))).updated).toEqual([]);
    const ring = saved.coordinates[0];
    const at = ring.findIndex(([x], i) => x === -10 && ring[i + 1]?.[0] === 10);
    await ed.edit(update("a", { type: "Polygon", coordinates: [ring.toSpliced(at + 1, 0, [0, -3])] }));
    expect(await ed.row("a")).toMatchObject({
      area: expect.closeTo(50 * PI + 30, 8),
      version: 2,
      wkt: expect.stringContaining("CIRCULARSTRING(10 0,0 10,-10 0)"),
    });
  });

  test("a split gives two arcs, a merge one again, and undo goes back through both", async () => {
    const ed = await curveEditor(db, [insert(1, HALF)], { profile });
    await ed.edit({ op: "split", feature: "things/1", line: "LINESTRING(0 0, 12 16)" });
    const parts = [await ed.row(1), await ed.row(2)];
    expect(parts.map(({ definition, length }) => [definition.type, length])).toEqual(
      [PI - Math.atan2(4, 3), Math.atan2(4, 3)].map((angle) => ["CircularString", expect.closeTo(10 * angle, 5)]),
    );
    await ed.edit({ op: "merge", features: ["things/2", "things/1"] });
    expect((await ed.row(2)).definition).toEqual(HALF);
    await ed.undo(3);
    expect([(await ed.row(1)).definition, (await ed.row(2)).definition]).toEqual(
      parts.map(({ definition }) => definition),
    );
    await ed.undo(2);
    expect((await ed.row(1)).definition).toEqual(HALF);
    expect(await ed.rows("SELECT ST_GeometryType(curved) AS type FROM %s._state_as_of(2)")).toEqual(
      Array(2).fill({ type: "ST_CircularString" }),
    );
  });

  test("what takes area from a disc leaves it its arc, and gives it its own", async () => {
    const ed = await curveEditor(db, [insert("a", area(arc([10, 0], [-10, 0], [10, 0])))], { profile });
    await ed.edit(insert("b", area(arc([20, 0], [0, 0], [20, 0])), { overlap: "take" }));
    const lens = 100 * ((2 * PI) / 3 - Math.sqrt(3) / 2);
    expect([(await ed.row("a")).area, (await ed.row("b")).area]).toEqual(
      [100 * PI - lens, 100 * PI].map((size) => expect.closeTo(size, 5)),
    );
  });
});

test("a line across an arc cuts its edge into two arcs, which are one again when it goes", async () => {
  const ed = await curveEditor(db, [insert("a", HALF)]);
  const before = await ed.rows("SELECT geom, curves FROM %s.edge");
  await ed.edit(insert("b", "LINESTRING(0 0, 12 16)"));
  expect((await edgeCurves(ed)).map(({ definition }) => definition.type)).toEqual(["CircularString", "CircularString"]);
  expect(await ed.row("a")).toMatchObject({ definition: HALF, version: 1, length: expect.closeTo(10 * PI, 9) });
  await ed.edit({ op: "delete", feature: "things/b" });
  expect(await ed.rows("SELECT geom, curves FROM %s.edge")).toEqual(before);
});

test.each([
  [
    "a geodesic",
    curve("geodesic", [
      [0, 50],
      [2, 51],
    ]),
    "geodesic",
  ],
  [
    "a loxodrome",
    curve("loxodromic", [
      [0, 50],
      [2, 51],
    ]),
    "loxodromic",
  ],
  [
    "an arc by its centre",
    circle([1, 50], 50_000, { startAngle: 300, angularDistance: 100 }),
    "circularArcCenterPointWithRadius",
  ],
  [
    "a conic",
    curve("elliptical", [
      [0, 50],
      [0.5, 50.4],
      [1.5, 50.4],
      [2, 50],
    ]),
    "bSpline",
  ],
  [
    "a spline",
    curve("polynomialSpline", [
      [0, 50],
      [0.5, 50.4],
      [1.5, 50.2],
      [2, 51],
    ]),
    "bezierSpline",
  ],
])("the parts of %s are defined in their own right, and join up again", async (_name, geometry, interpolation) => {
  const ed = await curveEditor(db, [insert(1, geometry)], { srid: 4326 });
  const whole = await ed.row(1);
  await ed.edit({ op: "split", feature: "things/1", line: "LINESTRING(1.2 49, 1.2 52)" });
  const parts = [await ed.row(1), await ed.row(2)];
  expect((parts[0].length + parts[1].length) / whole.length).toBeCloseTo(1, 9);
  const other = await curveEditor(
    db,
    parts.map(({ definition }, i) => insert(i, definition)),
    { srid: 4326 },
  );
  for (const [i, part] of parts.entries()) {
    expect(part.definition.interpolation).toBe(interpolation);
    expect(farthest((await other.row(i)).line.coordinates, part.line.coordinates)).toBeLessThan(9e-7);
  }
  await ed.edit({ op: "merge", features: ["things/1", "things/2"] });
  expect((await ed.row(1)).definition).toEqual(geometry);
});

test("borders, overlaps, gaps, dissolved areas and routes have true sizes", async () => {
  const ed = await curveEditor(
    db,
    [
      insert("in", HALF_DISC),
      insert("out", area(compound(HALF, line([-10, 0], [-10, 20], [10, 20], [10, 0])))),
      { ...insert("r", HALF), layer: "roads" },
    ],
    PLAIN,
  );
  expect(await ed.dataset.neighbors("things/in")).toEqual([
    { feature: "things/out", length: expect.closeTo(10 * PI, 9) },
  ]);
  expect((await ed.dataset.route("roads", { from: [10, 0], to: [-10, 0] })).properties).toMatchObject({
    length: expect.closeTo(10 * PI, 9),
    cost: expect.closeTo(10 * PI, 9),
  });
  await ed.edit(
    insert("over", box(-10, -5, 0, 15)),
    insert("ring", area(line([20, -9], [40, -9], [40, 9], [20, 9], [20, -9]), arc([35, 0], [25, 0], [35, 0]))),
  );
  expect(await ed.rows("SELECT area FROM %s.overlap WHERE key = 'in' UNION ALL SELECT area FROM %s.gap")).toEqual(
    Array(2).fill({ area: expect.closeTo(25 * PI, 8) }),
  );
  await ed.dataset.dissolve("things", { as: "all" });
  await ed.edit({ op: "delete", feature: "things/out" });
  expect(await ed.rows("SELECT area FROM %s.feature_curve WHERE layer = 'all'")).toEqual([
    { area: expect.closeTo(200 + 360, 8) },
  ]);
});

test("a gap that is filled gets the curves round it", async () => {
  const ring = geoJsonFile([
    { geometry: area(line([-9, -9], [9, -9], [9, 9], [-9, 9], [-9, -9]), arc([5, 0], [-5, 0], [5, 0])) },
  ]);
  const first = await db.importFiles(ring, { srid: 0, fill: "ponds" });
  const later = await curveEditor(db, [insert("far", "POINT(50 50)")], PLAIN);
  await db.store.import(later.dataset.name, ring, { fill: "ponds" });
  for (const ed of [editor(db, first.dataset), later])
    expect(await ed.rows("SELECT area FROM %s.feature_curve WHERE layer = 'ponds'")).toEqual([
      { area: expect.closeTo(25 * PI, 9) },
    ]);
});

describe("operations on primitives", () => {
  test("a node that moves takes its arc along, at the same angle", async () => {
    const ed = await curveEditor(db, [insert("a", HALF_DISC), insert("p", "POINT(10 0)")], PLAIN);
    await ed.edit({ op: "moveNode", node: await ed.node(10, 0), to: [14, 0] });
    expect((await ed.row("a")).area).toBeCloseTo(72 * PI, 8);
  });

  test("an edge can be placed as an arc, split on the true arc, healed, and reshaped into another", async () => {
    const ed = await curveEditor(db, [{ op: "addEdge", geometry: HALF }]);
    await ed.edit({ op: "splitEdge", edge: 1, point: [6, 8] });
    expect(await edgeCurves(ed)).toHaveLength(2);
    expect(await ed.node(6, 8)).toBeDefined();
    await ed.edit({ op: "healEdges", edges: [1, 2] });
    expect(await edgeCurves(ed)).toEqual([{ definition: HALF, length: expect.closeTo(10 * PI, 9) }]);
    await ed.edit({ op: "reshapeEdge", edge: 1, geometry: arc([10, 0], [0, -10], [-10, 0]) });
    expect((await edgeCurves(ed))[0].definition).toEqual(arc([10, 0], [0, -10], [-10, 0]));
  });
});

test("an edge has a curve for as long as a feature on it has", async () => {
  const ed = await curveEditor(db, [
    insert("straight", line([0, 0], [5, 0])),
    insert(
      "route",
      curve("geodesic", [
        [0, 0],
        [5, 0],
      ]),
    ),
  ]);
  await ed.edit(
    { op: "delete", feature: "things/route" },
    { op: "delete", feature: "things/straight" },
    insert("straight", line([0, 0], [5, 0])),
  );
  expect(await edgeCurves(ed)).toEqual([]);
  const { changeset } = await ed.edit(
    insert(
      "route",
      curve("geodesic", [
        [0, 0],
        [5, 0],
      ]),
    ),
  );
  expect(await edgeCurves(ed)).toHaveLength(1);
  await ed.undo(changeset);
  expect(await edgeCurves(ed)).toEqual([]);
});

describe("profiles", () => {
  test.each([
    ["L5.2D.2d", circle([0, 0], 5), "DGIWG-113 S19"],
    ["iso19137", HALF, "ISO 19137"],
  ])(
    "%s refuses an interpolation that it lacks, in an edit, an import and a promotion",
    async (profile, geometry, clause) => {
      const refusal = { code: "interpolation-not-allowed", clause };
      expect(await (await curveEditor(db, [], { profile })).refusal(insert("a", geometry))).toMatchObject(refusal);
      await expect(db.store.import(unique(), geoJsonFile([{ geometry }]), { srid: 0, profile })).rejects.toMatchObject(
        refusal,
      );
      await expect((await curveEditor(db, [insert("a", geometry)])).dataset.promote(profile)).rejects.toMatchObject(
        refusal,
      );
    },
  );

  const mixed = compound(line([20, 0], [10, 0]), HALF, line([-10, 0], [-20, 0]));

  test("with one segment to a curve, nodes stand where the interpolation changes", async () => {
    const profile = "dgiwg100-curve-topology";
    const ed = await curveEditor(db, [insert("a", mixed)], { profile });
    expect(await ed.counts()).toEqual([4, 3, 0]);
    await ed.edit(insert("b", line([10, 0], [10, -5])));
    await ed.edit({ op: "delete", feature: "things/b" });
    expect(await ed.counts()).toEqual([4, 3, 0]);
    const { dataset } = await db.importFiles(geoJsonFile([{ geometry: mixed }]), { srid: 0, profile });
    expect(await editor(db, dataset).counts()).toEqual([4, 3, 0]);
  });

  test("a promotion puts such nodes in, and takes them out again", async () => {
    const ed = await curveEditor(db, [insert("a", mixed)], PLAIN);
    for (const [profile, counts] of [
      ["dgiwg100-surface-topology", [4, 3, 0]],
      ["L5.2D.2d", [2, 1, 0]],
    ]) {
      await ed.dataset.promote(profile);
      expect([await ed.counts(), await findingsOf(ed.dataset), (await ed.row("a")).definition]).toEqual([
        counts,
        [],
        mixed,
      ]);
    }
  });

  test("a free one refuses such a line", async () => {
    const ed = await curveEditor(
      db,
      [insert("ring", HALF_DISC), insert("arcs", arc([0, 0], [1, 1], [2, 0], [3, -1], [4, 0]))],
      { profile: "dgiwg100-surface-collection" },
    );
    expect(await ed.refusal(insert("a", mixed))).toMatchObject({ code: "mixed-interpolations", location: [10, 0] });
  });

  test("curves go from a free dataset into a structured one, where they are shared", async () => {
    const ed = await curveEditor(db, [insert("a", HALF), insert("b", arc([-10, 0], [6, 8], [10, 0]))], {
      profile: "L1.2D.2d",
    });
    await ed.dataset.promote("L5.2D.2d");
    expect([await ed.counts(), await findingsOf(ed.dataset)]).toEqual([[2, 1, 0], []]);
    expect(
      farthest(
        along((t) => [10 * Math.cos(PI * t), 10 * Math.sin(PI * t)]),
        (await ed.row("b")).line.coordinates,
      ),
    ).toBeLessThan(0.001);
  });
});

describe("audit, repair and backup", () => {
  const raised = area(compound(arc([10, 0, 1], [0, 10, 5], [-10, 0, 2]), line([-10, 0, 2], [10, 0, 1])));
  const made = () =>
    curveEditor(
      db,
      [insert("a", raised), insert("b", area(compound(HALF, line([-10, 0], [-10, 20], [10, 20], [10, 0]))))],
      { ...PLAIN, z: "loose" },
    );
  const tamper = (ed, statement) => db.database.write(ed.dataset.name, (session) => session.run(statement));

  test.each([
    ["UPDATE edge SET curves = NULL, curved = NULL", "curve-differs"],
    ["UPDATE edge SET curves = (SELECT curves FROM edge WHERE curves IS NOT NULL), curved = geom", "curve-differs"],
    [`UPDATE feature SET curves = curves || '{"extraArea": 1}'`, "curve-differs"],
    ["UPDATE feature SET curved = ST_Translate(curved, 0, 0.01)", "curve-differs"],
    [
      "UPDATE edge SET geom = ST_SetPoint(geom, 5, ST_Translate(ST_PointN(geom, 6), 0.001, 0)) WHERE curves IS NOT NULL",
      "vertex-off-grid",
    ],
    ["UPDATE feature SET geom = ST_Segmentize(geom, 3) WHERE key = 'a'", "feature-geometry-differs"],
    ["UPDATE feature SET geom = ST_Translate(geom, 1, 0) WHERE key = 'b'", "feature-geometry-differs"],
  ])("what is derived is repaired: %s", async (statement, code) => {
    const ed = await made();
    const state = async () => [
      await ed.rows(
        "SELECT area, ST_NPoints(geom), seal FROM %s.feature_curve JOIN (SELECT id, seal FROM %s.feature) s USING (id) ORDER BY id",
      ),
      await edgeCurves(ed),
      await ed.dataset.neighbors("things/a"),
    ];
    const before = await state();
    await tamper(ed, statement);
    expect((await findingsOf(ed.dataset)).map((finding) => finding.code)).toContain(code);
    expect(await ed.dataset.repair({ apply: true })).toMatchObject({ ok: true });
    expect(await state()).toEqual(before);
  });

  test.each([
    "UPDATE feature SET geom = ST_Translate(geom, 0, 0, 1) WHERE key = 'a'",
    "UPDATE feature SET curves = NULL, curved = NULL WHERE key = 'a'",
    "UPDATE feature SET curves = jsonb_set(curves, '{sections,0,curve,coordinates,1,1}', '9') WHERE key = 'a'",
    `UPDATE feature SET curves = '{"sections": [7]}' WHERE key = 'a'`,
  ])("a feature's own heights and curves are found altered, and not rebuilt: %s", async (statement) => {
    const ed = await made();
    await tamper(ed, statement);
    expect(await findingsOf(ed.dataset)).toMatchObject([{ code: "geometry-altered", subjects: ["things/a"] }]);
    expect((await ed.dataset.repair({ apply: true })).unrepaired[0]).toMatchObject({ code: "cannot-repair" });
    expect(await ed.dataset.repair({ apply: true, guess: true })).toMatchObject({ ok: true });
  });

  test("a dump restores curves, heights, their history and their settings", async () => {
    const ed = await made();
    await ed.edit({ op: "split", feature: "things/a", line: "LINESTRING(3 -5, 3 15)" });
    const path = scratchFile("curves.dump");
    await ed.dataset.dump(path);
    const back = editor(db, await db.store.restore(unique(), path));
    expect(await back.dump({ history: true })).toEqual(await ed.dump({ history: true }));
    await back.undo(2);
    expect(await back.rows("SELECT definition FROM %s.feature_curve WHERE key = 'a'")).toEqual([
      { definition: raised },
    ]);
  });
});

test("a line that crosses an arc just beside a vertex of its own gains no arc", async () => {
  const disc = "CURVEPOLYGON(CIRCULARSTRING(10 0, 0 10, -10 0, 0 -10, 10 0))";
  const file = scratchFile("things.wkt", `${disc}\nLINESTRING(0 0, 0 9.99993, 0 20)`);
  const { dataset } = await db.importFiles(file, { srid: 0 });
  expect(await db.rows(`SELECT key FROM topo_${dataset.name}.feature WHERE curves IS NOT NULL`)).toEqual([
    { key: "1" },
  ]);
});
