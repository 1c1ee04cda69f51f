import { beforeAll, describe, expect, test } from "vitest";
import { along, arc, area, circle, compound, curve, curveEditor, farthest, line } from "../support/curves.js";
import { useStore } from "../support/database.js";
import { insert } from "../support/editing.js";

const db = useStore();
const { PI, cos, sin, sqrt, asinh } = Math;

/** Inserts a geometry, looks at it, and takes it away again. */
async function tried(ed, geometry) {
  await ed.edit(insert("c", geometry));
  const row = await ed.row("c");
  // What the view gives as its definition is the same curve.
  expect(
    (
      await ed.dataset.edit({
        operations: [{ op: "update", feature: "things/c", geometry: row.definition ?? row.line }],
      })
    ).updated,
  ).toEqual([]);
  await ed.dataset.edit({ operations: [{ op: "delete", feature: "things/c" }] });
  return row;
}

const ellipse = (angle) => [10 * cos(angle), 5 * sin(angle)];
const parabola = (x) => [x, (x * x) / 4];
/** Of y = x² / 4 from 0 to x. */
const parabolaLength = (x) => (x / 2) * sqrt(1 + (x * x) / 4) + asinh(x / 2);

/** S-100 7-4.2.2.2, between the second and the third of four numbers. */
const blend = (t, a, b, c, d) =>
  b + (t * (c - a)) / 2 - (t * t * (d - 4 * c + 5 * b - 2 * a)) / 2 + (t ** 3 * (d - 3 * c + 3 * b - a)) / 2;

describe("in the plane", () => {
  let ed = null;
  beforeAll(async () => {
    ed = await curveEditor(db);
  });

  test.each([
    ["an arc by three points", arc([10, 0], [6, 8], [-10, 0]), (t) => [10 * cos(PI * t), 10 * sin(PI * t)], 10 * PI],
    [
      "a whole circle by three points",
      arc([10, 0], [-10, 0], [10, 0]),
      (t) => [10 * cos(2 * PI * t), 10 * sin(2 * PI * t)],
      20 * PI,
    ],
    [
      "an arc by its centre, clockwise from north",
      circle([1, 2], 10, { startAngle: 90, angularDistance: 90 }),
      (t) => [1 + 10 * cos((PI * t) / 2), 2 - 10 * sin((PI * t) / 2)],
      5 * PI,
    ],
    [
      "an ellipse through four points of a circle",
      curve("elliptical", [
        [5, 0],
        [4, 3],
        [0, 5],
        [-5, 0],
      ]),
      (t) => [5 * cos(PI * t), 5 * sin(PI * t)],
      5 * PI,
    ],
    // Three quarters of 40 E(m = 3/4), with E from tables of the complete elliptic integral.
    [
      "an ellipse through its four vertices",
      curve("elliptical", [
        [10, 0],
        [0, 5],
        [-10, 0],
        [0, -5],
      ]),
      (t) => ellipse(1.5 * PI * t),
      30 * 1.211056027568459,
    ],
    [
      "a conic that is an ellipse, with a gap of over 180°",
      curve("conic", [...[0, 0.2, 0.4, 4.4].map(ellipse), [0, -5]]),
      (t) => ellipse(1.5 * PI * t),
      30 * 1.211056027568459,
    ],
    [
      "a conic that is a parabola",
      curve("conic", [0, 1, 2, 4, 6].map(parabola)),
      (t) => parabola(6 * t),
      parabolaLength(6),
    ],
    [
      "a conic that is a hyperbola",
      curve(
        "conic",
        [1, 2, 4, 5, 10].map((x) => [x, 10 / x]),
      ),
      (t) => [1 + 9 * t, 10 / (1 + 9 * t)],
      undefined,
    ],
    [
      "a Bézier spline",
      curve("bezierSpline", [
        [0, 0],
        [3, 0],
        [6, 9],
      ]),
      (t) => parabola(6 * t),
      parabolaLength(6),
    ],
    [
      "a Bézier spline of two cubics",
      curve(
        "bezierSpline",
        [
          [-3, -3],
          [-2, 0],
          [-1, 0],
          [0, 0],
          [1, 0],
          [2, 0],
          [3, 3],
        ],
        { degree: 3 },
      ),
      (t) => [6 * t - 3, (6 * t - 3) ** 3 / 9],
      undefined,
    ],
    // The control points of x² / 4 are its blossom at pairs of knots.
    [
      "a B-spline with uneven knots",
      curve(
        "bSpline",
        [
          [0, 0],
          [0.5, 0],
          [3.5, 1.5],
          [6, 9],
        ],
        { degree: 2, knots: [0, 0, 0, 1, 6, 6, 6] },
      ),
      (t) => parabola(6 * t),
      parabolaLength(6),
    ],
    [
      "a B-spline that is not clamped",
      curve(
        "bSpline",
        [
          [-0.5, 0],
          [0.5, 0],
          [1.5, 0.5],
          [2.5, 1.5],
        ],
        { degree: 2, knots: [-2, -1, 0, 1, 2, 3, 4] },
      ),
      (t) => parabola(2 * t),
      parabolaLength(2),
    ],
    [
      "a rational B-spline",
      curve(
        "bSpline",
        [
          [10, 0],
          [10, 10],
          [0, 10],
          [-10, 10],
          [-10, 0],
        ],
        { degree: 2, knots: [0, 0, 0, 1, 1, 2, 2, 2], weights: [1, Math.SQRT1_2, 1, Math.SQRT1_2, 1] },
      ),
      (t) => [10 * cos(PI * t), 10 * sin(PI * t)],
      10 * PI,
    ],
    [
      "a cubic spline with its derivatives",
      curve("polynomialSpline", [0, 1, 4, 6].map(parabola), {
        knots: [0, 1, 4, 6],
        derivativeAtStart: [[1, 0]],
        derivativeAtEnd: [[1, 3]],
      }),
      (t) => parabola(6 * t),
      parabolaLength(6),
    ],
    // Through (0, 0), (1, 1) and (2, 0) the natural spline is 1.5x - 0.5x³, and its mirror image.
    [
      "a natural cubic spline",
      curve("polynomialSpline", [
        [0, 0],
        [1, 1],
        [2, 0],
      ]),
      (t) => [2 * t, 1.5 * Math.min(2 * t, 2 - 2 * t) - 0.5 * Math.min(2 * t, 2 - 2 * t) ** 3],
      undefined,
    ],
    [
      "a quintic spline",
      curve(
        "polynomialSpline",
        [0, 1, 2].map((x) => [x, x ** 5 / 8]),
        {
          degree: 5,
          derivativeAtStart: [
            [1, 0],
            [0, 0],
          ],
          derivativeAtEnd: [
            [1, 10],
            [0, 20],
          ],
        },
      ),
      (t) => [2 * t, (2 * t) ** 5 / 8],
      undefined,
    ],
    // The points before and after make the second derivative 0: (P2 - 4 P1 + 5 P0) / 2.
    [
      "blended parabolas",
      curve("blendedParabolic", [
        [0, 0],
        [4, 6],
        [10, 2],
      ]),
      (t) =>
        t < 0.5
          ? [blend(2 * t, -3, 0, 4, 10), blend(2 * t, -11, 0, 6, 2)]
          : [blend(2 * t - 1, 0, 4, 10, 17), blend(2 * t - 1, 0, 6, 2, -7)],
      undefined,
    ],
    [
      "a geodesic in local coordinates",
      curve("geodesic", [
        [0, 0],
        [3, 4],
      ]),
      (t) => [3 * t, 4 * t],
      5,
    ],
  ])("%s follows its closed form, and comes back as it was given", async (_name, geometry, at, length) => {
    const row = await tried(ed, geometry);
    expect(farthest(along(at), row.line.coordinates)).toBeLessThan(0.001);
    expect(farthest(row.line.coordinates, along(at, 4000))).toBeLessThan(0.00001);
    if (length) expect(row.length / length).toBeCloseTo(1, 9);
    expect(row.definition).toEqual(geometry);
  });

  test("closed blended parabolas wrap round", async () => {
    const corners = [
      [0, 0],
      [6, 0],
      [6, 6],
      [0, 6],
    ];
    const row = await tried(ed, area(curve("blendedParabolic", [...corners, ...corners.slice(0, 3)])));
    expect(
      farthest(
        along((t) => [blend(t, 0, 0, 6, 6), blend(t, 6, 0, 0, 6)]),
        row.line.coordinates[0],
      ),
    ).toBeLessThan(0.001);
    // The square, and on each side the integral of y dx with y = 3t(1 - t) and x = 3t + 9t² - 6t³.
    expect(row.area).toBeCloseTo(36 + 4 * 3.3, 8);
  });

  test("interpolations mix within one curve", async () => {
    const geometry = compound(
      line([0, 0], [10, 0]),
      arc([10, 0], [15, 5], [10, 10]),
      circle([10, 15], 5, { startAngle: 180, angularDistance: 90 }),
      curve("bezierSpline", [
        [5, 15],
        [5, 18],
        [14, 21],
      ]),
    );
    const row = await tried(ed, geometry);
    expect(row.length).toBeCloseTo(10 + 7.5 * PI + parabolaLength(6), 8);
    expect(row.definition).toEqual(geometry);
    expect(row.wkt).toMatch(/^COMPOUNDCURVE\(\(0 0,10 0\),CIRCULARSTRING\(10 0,15 5,10 10,[^,]*,5 15\),\(5 15,/);
  });

  test.each([
    ["three collinear points", "CIRCULARSTRING(0.1 0.1, 0.2 0.3, 0.4 0.7)", "LINESTRING(0.1 0.1,0.2 0.3,0.4 0.7)"],
    [
      "four collinear points",
      curve("elliptical", [
        [0, 0],
        [1, 1],
        [2, 2],
        [5, 5],
      ]),
      "LINESTRING(0 0,1 1,2 2,5 5)",
    ],
  ])("%s are a straight line", async (_name, geometry, wkt) => {
    expect(await tried(ed, geometry)).toMatchObject({ wkt, definition: null });
  });

  const start = line([0, -5], [0, 0]);
  const cubic = [
    [0, 0],
    [1, 1],
    [2, 1],
    [3, 0],
    [4, 2],
  ];
  test.each([
    [circle([0, 5], 0), "has a radius of 0"],
    [circle([0, 5], undefined), 'has no "radius"'],
    [circle([0, 5], "5"), 'has a "radius" that is not a number'],
    [circle([0, 5], 5, { startAngle: 361 }), "has a startAngle of 361"],
    [circle([0, 5], 5, { angularDistance: -400 }), "has an angularDistance of -400"],
    [circle([0, 5], 5, { endAngle: 90 }), 'has "endAngle", which means nothing'],
    [
      curve("bSpline", cubic, { knots: [0, 0, 0, 0, 2, 1, 3, 3, 3] }),
      "has knots that do not rise: knot 6 is 1, after 2",
    ],
    [curve("bSpline", cubic, { knots: [0, 1] }), "has 2 knots, but needs 9"],
    [curve("bSpline", cubic, { weights: [1, 1, 0, 1, 1] }), "needs 5 weights, each above 0"],
    [curve("bSpline", cubic, { degree: 7 }), "has 5 control points, but needs 8 or more"],
    [curve("polynomialSpline", cubic, { knots: [0, 1, 1, 2, 3] }), "has knots that do not rise"],
    [curve("bezierSpline", cubic, { degree: 3 }), "has 5 control points, but needs 4, 7, 10"],
    [curve("blendedParabolic", cubic.slice(0, 2)), "has 2 control points, but needs 3 or more"],
    [arc(...cubic.slice(0, 4)), "has 4 control points, but needs 3, 5, 7"],
    [curve("conic", cubic), "has control points that do not follow one another on one branch"],
    [
      curve("elliptical", [
        [0, 0],
        [5, 5],
        [5, 0],
        [0, 5],
      ]),
      "has control points that do not follow one another on an ellipse",
    ],
    [arc([0, 0.01], [1, 1], [2, 0]), "starts at (0, 0.01), but the one before it ends at (0, 0)"],
  ])("bad segment %# is refused by its number", async (segment, fault) => {
    expect(await ed.refusal(insert("bad", compound(start, segment)))).toMatchObject({
      code: "invalid-curve",
      message: expect.stringContaining(`segment 2 (${segment.interpolation ?? "circularArc3Points"}) ${fault}`),
    });
  });

  test.each([
    ["a circle", circle([0, 0], 1e8)],
    [
      "a spline",
      curve("bezierSpline", [
        [-1e8, 0],
        [0, 1e8],
        [1e8, 0],
        [0, -1e8],
        [-1e8, 0],
      ]),
    ],
  ])("%s that needs millions of vertices is refused", async (_name, geometry) => {
    const fine = await curveEditor(db, [], { curveTolerance: 1e-5 });
    expect(await fine.refusal(insert("vast", geometry))).toMatchObject({
      code: "limit-exceeded",
      message: expect.stringMatching(/segment 1 .* would need about [\d,]{9,} vertices/),
    });
  });
});

describe("on the ellipsoid", () => {
  let ed = null;
  beforeAll(async () => {
    ed = await curveEditor(db, [], { srid: 4326 });
  });
  const TEN_CENTIMETRES = 9e-7;
  const dms = (d, m, s) => d + m / 60 + s / 3600;

  test("a geodesic has the length and the course of Karney's example", async () => {
    // Algorithms for geodesics (2013), table 2: 10,000 km from 40° N at an azimuth of 30°.
    const row = await tried(
      ed,
      curve("geodesic", [
        [0, 40],
        [137.84490004377, 41.79331020506],
      ]),
    );
    expect(row.length).toBeCloseTo(1e7, 4);
    const points = await db.rows(
      "SELECT ST_Project(ST_Point(0, 40, 4326)::geography, 1e5 * n, radians(30))::geometry AS p FROM generate_series(1, 99) n",
    );
    expect(
      farthest(
        points.map(({ p }) => p.coordinates),
        row.line.coordinates,
      ),
    ).toBeLessThan(TEN_CENTIMETRES);
  });

  test("on a sphere it runs where ST_Segmentize does", async () => {
    const row = await tried(
      await curveEditor(db, [], { srid: 4047 }),
      curve("geodesic", [
        [10, 50],
        [25, 58],
      ]),
    );
    const [{ cut }] = await db.rows(
      "SELECT ST_Segmentize('LINESTRING(10 50, 25 58)'::geography, 20000)::geometry AS cut",
    );
    expect(cut.coordinates.length).toBeGreaterThan(60);
    expect(farthest(cut.coordinates, row.line.coordinates)).toBeLessThan(TEN_CENTIMETRES);
  });

  test.each(["loxodromic", "none"])(
    "%s is the rhumb line of GeographicLib's example, from New York to Singapore",
    async (name) => {
      const ends = [
        [-dms(73, 46, 44), dms(40, 38, 23)],
        [dms(103, 59, 22), dms(1, 21, 33)],
      ];
      const row = await tried(ed, curve(name, ends));
      expect(Math.round(row.length)).toBe(18523563);
      // It is straight on Mercator's chart.
      const [{ cut }] = await db.rows(
        "SELECT ST_Transform(ST_Segmentize(ST_Transform(ST_MakeLine(ST_Point($1, $2, 4326), ST_Point($3, $4, 4326)), 3395), 5e5), 4326) AS cut",
        ends.flat(),
      );
      expect(farthest(cut.coordinates, row.line.coordinates)).toBeLessThan(TEN_CENTIMETRES);
    },
  );

  test.each([
    [
      "a geodesic triangle",
      area(
        curve("geodesic", [
          [0, 0],
          [8, 1],
          [3, 9],
          [0, 0],
        ]),
      ),
      "ST_Area('POLYGON((0 0, 8 1, 3 9, 0 0))'::geography)",
    ],
    [
      "a box of rhumb lines",
      area(
        curve("loxodromic", [
          [0, 50],
          [9, 50],
          [9, 55],
          [0, 55],
          [0, 50],
        ]),
      ),
      "ST_Area(ST_Transform(ST_MakeEnvelope(0, 50, 9, 55, 4326), 6933))",
    ],
  ])("%s has its true area", async (_name, geometry, expected) => {
    const [{ size }] = await db.rows(`SELECT ${expected} AS size`);
    expect((await tried(ed, geometry)).area / size).toBeCloseTo(1, 9);
  });

  test.each([4326, 32633, 2056, 3035, 2263, 3857])(
    "in EPSG:%i, a circle has its radius on the ground, and bearings from true north",
    async (srid) => {
      const [longitude, latitude] = srid === 2263 ? [-73.5, 40.8] : [10, 46.6];
      const geodetic = { 2056: 4150, 3035: 4258, 2263: 4269 }[srid] ?? 4326;
      const place = (distance, bearing) =>
        `ST_Transform(ST_Project(ST_Point(${longitude}, ${latitude}, ${geodetic})::geography, ${distance}, radians(${bearing}))::geometry, ${srid})`;
      const [{ centre }] = await db.rows(`SELECT ${place(0, 0)} AS centre`);
      const points = (await db.rows(`SELECT ${place(3000, "n")} AS p FROM generate_series(30, 130, 5) n`)).map(
        ({ p }) => p.coordinates,
      );
      const local = await curveEditor(db, [], { srid });
      const tolerance = (await local.dataset.info()).curveTolerance;
      const { line: drawn } = await tried(
        local,
        circle(centre.coordinates, 3000, { startAngle: 130, angularDistance: -100 }),
      );
      expect(farthest(points, drawn.coordinates)).toBeLessThan(tolerance);
      expect(farthest([drawn.coordinates[0]], [points[20], points[19]])).toBeLessThan(tolerance);
      const route = await tried(local, curve("geodesic", [centre.coordinates, points[0]]));
      const [{ middle }] = await db.rows(`SELECT ${place(1500, 30)} AS middle`);
      expect(farthest([middle.coordinates], route.line.coordinates)).toBeLessThan(tolerance);
    },
  );

  test("a system that cannot be projected as PostGIS does it is refused, and not guessed at", async () => {
    const krovak = await curveEditor(db, [], { srid: 5513 });
    expect(await krovak.refusal(insert("a", circle([1058219, 703105], 50)))).toMatchObject({
      code: "invalid-curve",
      message: expect.stringContaining("cannot be placed on the ellipsoid"),
    });
  });

  test("a geodesic across the antimeridian is stored whole, and shared whichever way it runs", async () => {
    const pacific = await curveEditor(
      db,
      [
        insert(
          "east",
          curve("geodesic", [
            [175, 10],
            [-175, 12],
          ]),
        ),
        insert(
          "west",
          curve("geodesic", [
            [-175, 12],
            [175, 10],
          ]),
        ),
      ],
      { srid: 4326 },
    );
    expect(await pacific.counts()).toEqual([2, 1, 0]);
    const { line: drawn, length } = await pacific.row("east");
    expect([drawn.coordinates[0], drawn.coordinates.at(-1)]).toEqual([
      [175, 10],
      [185, 12],
    ]);
    expect(length).toBeCloseTo(
      (await db.rows("SELECT ST_Length('LINESTRING(175 10, -175 12)'::geography) AS l"))[0].l,
      4,
    );
  });

  test.each([179.9, -179.9])("a circle round %d° is one polygon, with its hole", async (longitude) => {
    const hole = line([-179.8, 0], [-179.7, 0], [-179.7, 0.1], [-179.8, 0]);
    const row = await tried(ed, area(circle([longitude, 0], 50_000), hole));
    const [{ size }] = await db.rows("SELECT ST_Area('POLYGON((0.2 0, 0.3 0, 0.3 0.1, 0.2 0))'::geography) AS size");
    // A small circle is πr² (1 - r² K / 12), where the curvature K is 1 / b² on the equator.
    expect((row.area + size) / (PI * 25e8 * (1 - 25e8 / 12 / 6356752.314 ** 2))).toBeCloseTo(1, 8);
    expect(row.line.coordinates.map((ring) => ring.every(([x]) => Math.abs(x - longitude) < 1))).toEqual([true, true]);
  });

  test.each([
    ["a circle round the pole", area(circle([0, 90], 1e5))],
    ["a circle that holds the pole", area(circle([20, -89], 2e5))],
    [
      "a ring of geodesics round the pole",
      area(
        curve("geodesic", [
          [0, 88],
          [120, 88],
          [-120, 88],
          [0, 88],
        ]),
      ),
    ],
    [
      "a geodesic over the pole",
      curve("geodesic", [
        [0, 89],
        [180, 89],
      ]),
    ],
  ])("%s is refused in degrees, with the advice to use a polar system", async (_name, geometry) => {
    expect(await ed.refusal(insert("polar", geometry))).toMatchObject({
      code: "invalid-curve",
      message: expect.stringContaining("use a polar CRS"),
    });
  });

  test.each([
    [3413, 90, -1],
    [3031, -90, 1],
  ])("in EPSG:%i, bearings at the pole count from the prime meridian", async (srid, latitude, east) => {
    const polar = await curveEditor(db, [], { srid });
    const row = await tried(polar, circle([0, 0], 1000, { startAngle: 0, angularDistance: 60 }));
    const ends = await db.rows(
      `SELECT ST_X(p) AS longitude, ST_Distance(p::geography, ST_Point(0, ${latitude}, 4326)::geography) AS radius
       FROM unnest($1::float8[], $2::float8[]) u (x, y), ST_Transform(ST_Point(x, y, ${srid}), 4326) p`,
      [0, 1].map((axis) => [0, -1].map((i) => row.line.coordinates.at(i)[axis])),
    );
    expect(ends).toEqual(
      [0, 60 * east].map((longitude) => ({ longitude: expect.closeTo(longitude, 5), radius: expect.closeTo(1000, 4) })),
    );
    expect((await tried(polar, area(circle([0, 0], 1000)))).wkt).toMatch(/^CURVEPOLYGON\(CIRCULARSTRING/);
  });
});
