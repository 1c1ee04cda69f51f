import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { range } from "../support/complex.js";
import { findingsOf, useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";
import { fromGeoJson } from "../support/jsts.js";
import { operationSource } from "../support/model.js";
import { sized } from "../support/size.js";

const db = useStore();
const SLANT = [
  [500000.123, 5000000.456],
  [501871.789, 5000705.012],
];
const across = (t) => {
  const [x, y] = SLANT[0].map((from, axis) => from + t * (SLANT[1][axis] - from));
  return `LINESTRING(${x + 3.1} ${y - 7.3}, ${x - 2.9} ${y + 8.7})`;
};
const FIELD = `POLYGON((${SLANT.map((p) => p.join(" "))}, 500000 5001000, ${SLANT[0].join(" ")}))`;
const VERTICES = "SELECT DISTINCT id, ST_AsText((ST_DumpPoints(geom)).geom) FROM %s.feature ORDER BY 1, 2";
const commitEach = async (dataset, operations) => {
  for (const operation of operations) await dataset.edit({ operations: [operation] });
};

test.each([
  ["within 0.1 mm joins stored linework", 0.0001, [4, 3, 0]],
  ["further away does not", 0.000101, [4, 2, 0]],
])("guarantee 3: a new vertex %s", async (_name, gap, expected) => {
  const { edit, counts } = await newEditor(db, [insert("road", "LINESTRING(0 0, 10 0)")]);
  await edit(insert("track", `LINESTRING(5 ${gap}, 5 5)`));
  expect(await counts()).toEqual(expected);
});

test("guarantee 3: a neighbour drawn to a boundary that was since cut 20 times shares its edges", async () => {
  const { dataset, edit, counts } = await newEditor(db, [insert("field", FIELD)]);
  await commitEach(
    dataset,
    range(20).map((i) => insert(i + 1, across((i + 0.5) / 20.3))),
  );
  await edit(insert("neighbour", `POLYGON((${SLANT.map((p) => p.join(" "))}, 502000 5000000, ${SLANT[0].join(" ")}))`));
  expect((await counts())[2]).toBe(2);
  expect((await dataset.neighbors("things/field"))[0].length).toBeCloseTo(Math.hypot(1871.666, 704.556), 4);
});

test.each([
  ["evenly", range(200).map((i) => (i + 0.5) / 200)],
  [
    "randomly",
    fc.sample(fc.noBias(fc.integer({ min: 10_000, max: 990_000 })), { numRuns: 200, seed: 4 }).map((n) => n / 1e6),
  ],
])(
  "guarantee 4: a 2 km line cut by 200 %s spaced edits stays within 0.1 mm, and no vertex moves",
  async (_name, places) => {
    const { dataset, features } = await newEditor(db, [insert("line", { type: "LineString", coordinates: SLANT })]);
    const stored = async () => (await features()).get("things/line").geometry.coordinates;
    await commitEach(
      dataset,
      places.slice(0, 100).map((t) => insert(undefined, across(t))),
    );
    const halfway = await stored();
    await commitEach(
      dataset,
      places.slice(100).map((t) => insert(undefined, across(t))),
    );
    const original = fromGeoJson({ type: "LineString", coordinates: SLANT });
    expect(await stored()).toEqual(expect.arrayContaining(halfway));
    expect(
      Math.max(
        ...(await stored()).map((coordinates) => original.distance(fromGeoJson({ type: "Point", coordinates }))),
      ),
    ).toBeLessThan(1e-4);
    expect(await findingsOf(dataset)).toEqual([]);
  },
);

const inserts = (seed, count) => {
  const draw = operationSource(seed, 25);
  return range(count).map((i) => ({ ...draw({ names: [] }), key: i + 1, overlap: undefined }));
};

describe.each([1e-6, 1])("at a resolution of %d", (resolution) => {
  test("guarantee 5: saving a feature as it is stored changes nothing", async () => {
    const { dataset, dump, features } = await newEditor(db, [], { resolution });
    await commitEach(dataset, inserts(1, 30));
    const before = await dump();
    await commitEach(
      dataset,
      [...(await features())].map(([feature, { geometry }]) => ({ op: "update", feature, geometry })),
    );
    expect(await dump()).toEqual(before);
  });
});

test("guarantee 7: adding a feature and deleting it again restores the counts and the neighbours' vertices", async () => {
  const { dataset, edit, counts, rows } = await newEditor(db);
  await commitEach(dataset, inserts(2, 12));
  const state = async () => ({ counts: await counts(), vertices: await rows(VERTICES) });
  const before = await state();
  for (const operation of inserts(3, sized(30, 60))) {
    const { created } = await edit({ ...operation, key: undefined });
    await edit({ op: "delete", feature: created[0] });
    expect(await state(), JSON.stringify(operation)).toEqual(before);
  }
});

test("a corner that an addition blunts on a coarse grid does not take more of its area along when that goes", async () => {
  const { edit, areas } = await newEditor(db, [insert("wedge", "POLYGON((0 0, 40 3, 0 8, 0 0))")], { resolution: 1 });
  await edit(insert("cut", "LINESTRING(38 -9, 38 9)"));
  const { wedge } = await areas();
  await edit({ op: "delete", feature: "things/cut" });
  // Both sides are bent through (38, 3), which leaves a triangle with a base of 8 and a height of 38.
  expect([wedge, await areas()]).toEqual([152, { wedge: 152 }]);
});

test("guarantee 5: nor does saving it without the vertices that others put into it, after an import too", async () => {
  const shapes = [FIELD, ...range(5).map((i) => across((i + 0.5) / 5.3))];
  const { dataset } = await db.importFeatures(shapes);
  const { dump, edit } = editor(db, dataset);
  const before = await dump();
  expect(
    (await edit(...shapes.map((geometry, i) => ({ op: "update", feature: `things/${i + 1}`, geometry })))).updated,
  ).toEqual([]);
  expect(await dump()).toEqual(before);
});

test("guarantee 7: after an import too, a deleted feature takes its vertices along and leaves a neighbour's own", async () => {
  const { dataset } = await db.importFeatures([
    "LINESTRING(0 0, 4 0, 10 0)",
    "LINESTRING(4 -1, 4 1)",
    "LINESTRING(7 -1, 7 1)",
    "POINT(7 0)",
  ]);
  const { edit, wkt } = editor(db, dataset);
  await edit({ op: "delete", feature: "things/2" }, { op: "delete", feature: "things/3" });
  expect(await wkt(1)).toBe("LINESTRING(0 0,4 0,7 0,10 0)");
  await edit({ op: "delete", feature: "things/4" });
  expect(await wkt(1)).toBe("LINESTRING(0 0,4 0,10 0)");
});

describe("an edit is local", () => {
  /** Two shores of 1,000 edges each, with an island and a point in the strait between them. */
  const strait = () =>
    db.importFeatures([
      ...[0, 10].flatMap((y) => range(1000).map((x) => `LINESTRING(${x} ${y}, ${x + 1} ${y})`)),
      box(500, 4, 501, 5),
      "POINT(600 5)",
    ]);

  test("a dam closes nothing, and a second one far away encloses all between them", async () => {
    const { edit, rows } = editor(db, (await strait()).dataset);
    expect((await edit(insert("west", "LINESTRING(100 0, 100 10)"))).primitives.faces.created).toEqual([]);
    const [lake] = (await edit(insert("east", "LINESTRING(900 0, 900 10)"))).primitives.faces.created;
    expect(
      await rows(
        "SELECT ST_Area(geom) AS area, (SELECT count(*) FROM %s.node WHERE face = $1) AS points FROM %s.face WHERE id = $1",
        [lake],
      ),
    ).toEqual([{ area: 7999, points: 1 }]);
    expect((await edit({ op: "delete", feature: "things/west" })).primitives.faces.deleted).toEqual([lake]);
  });

  test("it writes only rows near it, and not a large feature that it lies inside", async () => {
    const { dataset } = await db.importFeatures([
      box(-1, -1, 31, 31),
      ...range(900).map((i) => box(i % 30, Math.floor(i / 30), (i % 30) + 1, Math.floor(i / 30) + 1)),
    ]);
    const { edit, rows } = editor(db, dataset);
    await edit({ op: "split", feature: "things/467", line: "LINESTRING(15.4 15, 15.4 16)" });
    const written = (table) =>
      `(SELECT count(*) FROM %s.${table} WHERE xmin = (SELECT xmin FROM %s.changeset WHERE id = 2)) AS ${table}`;
    expect(await rows(`SELECT ${["node", "edge", "face", "feature"].map(written)}`)).toEqual([
      { node: 2, edge: 5, face: 4, feature: 4 },
    ]);
  });
});
