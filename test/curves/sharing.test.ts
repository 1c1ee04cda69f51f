import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  along,
  arc,
  area,
  circleThrough,
  compound,
  curve,
  curveEditor,
  farthest,
  line,
  ringArea,
} from "../support/curves.js";
import { geoJsonFile, useStore } from "../support/database.js";
import { editor, insert } from "../support/editing.js";
import { runs } from "../support/random.js";
import { sized } from "../support/size.js";

const db = useStore();
const PLAIN = { profile: "L5.2D.2d" };

const millimetres = (point) => point.map((value) => Math.round(1000 * value) / 1000);
const share = (min, max) => fc.noBias(fc.integer({ min: 1000 * min, max: 1000 * max })).map((n) => n / 1000);
const cuts = (least) =>
  fc.array(fc.record({ at: share(0.2, 0.8), middle: share(0.2, 0.8), lean: share(-0.15, 0.15) }), {
    minLength: least,
    maxLength: 3,
  });

/** An arc in survey coordinates, with the parcels inside and outside it each cutting it at their own corners. */
const scenes = fc.record({
  radius: share(3, 300),
  start: share(0, 6),
  angle: share(0.3, 4),
  middle: share(0.3, 0.7),
  inner: fc.oneof(fc.constant([]), cuts(0)),
  outer: cuts(0),
  last: share(0.2, 0.8),
});

function parcelsOf({ radius, start, angle, middle, inner, outer, last }, n) {
  const onCircle = (t) =>
    millimetres([
      155000 + 1000 * (n % 100) + radius * Math.cos(start + t * angle),
      463000 + 1000 * Math.floor(n / 100) + radius * Math.sin(start + t * angle),
    ]);
  const given = [0, middle, 1].map(onCircle);
  const { at, centre } = circleThrough(...given);
  const side = (list, isOuter) => {
    const corners = [
      { at: 0, lean: 0 },
      ...list.map((cut, i) => ({ ...cut, at: (i + cut.at) / list.length })),
      { at: 1, middle: last, lean: 0 },
    ];
    const corner = ({ at: t }) => (t === 0 ? given[0] : t === 1 ? given[2] : millimetres(at(t)));
    const far = ({ at: t, lean }) => millimetres(at(t + lean / 3, 1.3 * radius));
    return corners.slice(1).map((to, i) => {
      const from = corners[i];
      const between =
        !isOuter && list.length === 0 ? given[1] : millimetres(at(from.at + to.middle * (to.at - from.at)));
      if (!isOuter)
        return area(
          compound(arc(corner(from), between, corner(to)), line(corner(to), millimetres(centre), corner(from))),
        );
      const rim = [0.2, 0.4, 0.6, 0.8].map((part) =>
        millimetres(at(from.at + from.lean / 3 + part * (to.at + to.lean / 3 - from.at - from.lean / 3), 1.3 * radius)),
      );
      return area(
        compound(arc(corner(to), between, corner(from)), line(corner(from), far(from), ...rim, far(to), corner(to))),
      );
    });
  };
  return { inner: side(inner, false), outer: side(outer, true), at };
}

describe("seeded arcs, restated with other middle points and cut at corners rounded to 1 mm, share all their edges", () => {
  const all = fc.sample(scenes, runs(sized(15, 40))).map(parcelsOf);
  const [inner, outer] = ["inner", "outer"].map((side) => all.flatMap((scene) => scene[side]));

  async function expectShared(ed) {
    // Each face is one parcel, and each edge with a curve has a parcel on both sides.
    expect(
      await ed.rows(
        "SELECT id FROM %s.face WHERE id > 0 AND (SELECT count(*) FROM %s.feature_face WHERE face = id) <> 1",
      ),
    ).toEqual([]);
    expect((await ed.counts())[2]).toBe(inner.length + outer.length);
    const sides = await ed.rows(
      "SELECT left_face > 0 AND right_face > 0 AS both FROM %s.edge_side JOIN %s.edge_curve USING (id) WHERE definition IS NOT NULL",
    );
    expect(sides.length).toBeGreaterThanOrEqual(outer.length);
    expect(sides.filter(({ both }) => !both)).toEqual([]);
    expect(await ed.rows("SELECT key FROM %s.feature_curve WHERE NOT ST_HasArc(geom)")).toEqual([]);
  }

  test("in one import", async () => {
    const { dataset } = await db.importFiles(geoJsonFile([...outer, ...inner].map((geometry) => ({ geometry }))), {
      srid: 28992,
    });
    await expectShared(editor(db, dataset));
  });

  test.each([
    ["the inner parcels first", [inner, outer]],
    ["the outer parcels first", [outer, inner]],
  ])("in separate edits, %s", async (_name, [first, second]) => {
    const ed = await curveEditor(
      db,
      first.map((geometry) => insert(undefined, geometry)),
      { ...PLAIN, srid: 28992 },
    );
    const before = await ed.rows(
      "SELECT key, version, ST_AsEWKB(ST_Normalize(geom)) AS geom FROM %s.feature ORDER BY id",
    );
    const { created } = await ed.edit(...second.map((geometry) => insert(undefined, geometry)));
    await expectShared(ed);
    await ed.edit(...created.map((feature) => ({ op: "delete", feature })));
    expect(
      await ed.rows("SELECT key, version, ST_AsEWKB(ST_Normalize(geom)) AS geom FROM %s.feature ORDER BY id"),
    ).toEqual(before);
  });
});

describe("a disc cut by a line", () => {
  test.each([
    [
      10,
      "CURVEPOLYGON(CIRCULARSTRING(500010 5000000, 499990 5000000, 500010 5000000))",
      "LINESTRING(499980 5000003.3, 500020 4999998.1)",
    ],
    [
      0.5,
      "CURVEPOLYGON(CIRCULARSTRING(500000.5 5000000, 500000 5000000.5, 499999.5 5000000, 500000 4999999.5, 500000.5 5000000))",
      "LINESTRING(500000.31 4999990, 500000.2 5000010)",
    ],
    [
      750,
      "CURVEPOLYGON(CIRCULARSTRING(500750 5000000, 499250 5000000, 500750 5000000))",
      "LINESTRING(500745 4999000, 500746 5001000)",
    ],
  ])(
    "of radius %d is two features with true arcs, whose areas add up to πr², and one arc again when merged",
    async (r, disc, blade) => {
      const ed = await curveEditor(db, [insert(1, disc)], { ...PLAIN, srid: 32633 });
      const whole = await ed.row(1);
      await ed.edit({ op: "split", feature: "things/1", line: blade });
      const halves = [await ed.row(1), await ed.row(2)];
      expect(Math.abs((halves[0].area + halves[1].area) / (Math.PI * r * r) - 1)).toBeLessThan(1e-9);
      // The same from the three points of each arc, which are doubles of seven digits before the point.
      const drawn = halves.map(({ definition }) => ringArea(definition.geometries[0]));
      expect(Math.abs(drawn[0] + drawn[1] - Math.PI * r * r)).toBeLessThan(1e-9 * Math.PI * r * r + 4e-9 * r);
      for (const { wkt } of halves) expect(wkt).toMatch(/^CURVEPOLYGON\(COMPOUNDCURVE\(.*CIRCULARSTRING/);
      const [{ length }] = await ed.rows(
        "SELECT sum(length) AS length FROM %s.edge_curve WHERE definition IS NOT NULL",
      );
      expect(length / (2 * Math.PI * r)).toBeCloseTo(1, 8);
      await ed.edit({ op: "merge", features: ["things/1", "things/2"] });
      expect((await ed.row(1)).area).toBeCloseTo(whole.area, 6);
      expect((await ed.row(1)).definition.geometries).toEqual([expect.objectContaining({ type: "CircularString" })]);
      expect((await ed.row(1)).definition.geometries[0].coordinates.map(String)).toEqual(
        expect.arrayContaining(whole.definition.geometries[0].coordinates.map(String)),
      );
    },
  );
});

test("a circle that starts elsewhere, or is given by its centre, is the same ring", async () => {
  const ed = await curveEditor(db, [
    insert("a", area(arc([5, 0], [-5, 0], [5, 0]))),
    insert("b", area(arc([3, 4], [4, -3], [-3, -4], [-4, 3], [3, 4]))),
    insert("c", area(curve("circularArcCenterPointWithRadius", [[0, 0]], { radius: 5, startAngle: 17 }))),
  ]);
  expect((await ed.counts())[2]).toBe(1);
  for (const key of "abc") expect((await ed.row(key)).area).toBeCloseTo(25 * Math.PI, 6);
});

test("arcs 3 mm apart stay apart", async () => {
  const ed = await curveEditor(db, [
    insert("a", arc([10, 0], [0, 10], [-10, 0])),
    insert("b", arc([10, 0], [0, 10.003], [-10, 0])),
  ]);
  expect([(await ed.row("a")).definition, (await ed.row("b")).definition]).toEqual([
    arc([10, 0], [0, 10], [-10, 0]),
    arc([10, 0], [0, 10.003], [-10, 0]),
  ]);
});

test("a line that ends on the true arc joins it there, and the arc stays within its tolerance", async () => {
  const at = (t) => [100 * Math.cos(t * Math.PI), 100 * Math.sin(t * Math.PI)];
  const ends = along(at, 23).slice(1, -1).map(millimetres);
  const ed = await curveEditor(db, [
    insert("arc", arc([100, 0], [0, 100], [-100, 0])),
    ...ends.map((end, i) =>
      insert(
        i,
        line(
          end,
          end.map((value) => value * (i % 2 ? 0.9 : 1.1)),
        ),
      ),
    ),
  ]);
  expect(await ed.counts()).toEqual([2 + 2 * 22, 23 + 22, 0]);
  const { line: drawn, definition, version } = await ed.row("arc");
  expect(drawn.coordinates).toEqual(expect.arrayContaining(ends));
  expect(farthest(along(at, 5000), drawn.coordinates)).toBeLessThan(0.001);
  expect({ definition, version }).toEqual({ definition: arc([100, 0], [0, 100], [-100, 0]), version: 1 });
});

test.each([
  [
    "a hole that touches its arc",
    "CURVEPOLYGON(CIRCULARSTRING(5 0, -5 0, 5 0), (3 4, 0 0, 1 0, 3 4))",
    25 * Math.PI - 2,
  ],
  [
    "a crescent of two circles that touch",
    "CURVEPOLYGON(CIRCULARSTRING(5 0, -5 0, 5 0), CIRCULARSTRING(5 0, -4 0, 5 0))",
    (25 - 4.5 ** 2) * Math.PI,
  ],
])("%s is valid", async (_name, wkt, size) => {
  const ed = await curveEditor(db, [insert("a", wkt)], PLAIN);
  expect((await ed.row("a")).area).toBeCloseTo(size, 7);
});
