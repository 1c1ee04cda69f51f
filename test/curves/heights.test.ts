import { describe, expect, test } from "vitest";
import { curveEditor } from "../support/curves.js";
import { exportFeatures, projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { editor, insert, inserts, newEditor } from "../support/editing.js";

const db = useStore();
const TERRAIN = projectPath("seeds/terrain.geojson");
const LOOSE = { z: "loose" };
const update = (key, geometry) => ({ op: "update", feature: `things/${key}`, geometry });
const coordinatesOf = async (ed, name) =>
  (await ed.features()).get(name.includes("/") ? name : `things/${name}`).geometry.coordinates;
const vertexSet = async (ed, name) => [...new Set((await coordinatesOf(ed, name))[0].map(String))].sort();

/** The same lines in one import, and one by one. */
async function bothWays(wkts, options = {}) {
  const { dataset } = await db.importFiles(scratchFile("things.wkt", wkts.join("\n")), { srid: 0, ...options });
  const edited = await newEditor(
    db,
    wkts.map((wkt, i) => insert(i + 1, wkt)),
    { ...LOOSE, ...options },
  );
  return [editor(db, dataset), edited];
}

describe("the seed terrain", () => {
  test("is loose, and its bridge stays above its river", async () => {
    const { dataset, result } = await db.importFiles(TERRAIN, { srid: 0 });
    const ed = editor(db, dataset);
    expect([(await dataset.info()).z, result.warnings]).toEqual(["loose", []]);
    // They cross halfway between the river's heights of 103 and 101.5.
    expect(await coordinatesOf(ed, "terrain/bridge")).toContainEqual([52.5, 45, 108.25]);
    expect(await coordinatesOf(ed, "terrain/river")).toContainEqual([52.5, 45, 102.25]);
    expect((await dataset.route("terrain", { from: [0, 40], to: [100, 45] })).properties.features).toContain(
      "terrain/bridge",
    );
    await expect(dataset.route("terrain", { from: [0, 40], to: [50, 0] })).rejects.toMatchObject({ code: "no-route" });
  });

  test("is refused in strict, with the place and both heights", async () => {
    const name = unique();
    await expect(db.store.import(name, TERRAIN, { srid: 0, z: "strict" })).rejects.toMatchObject({
      code: "heights-differ",
      location: [52.5, 45],
      message: expect.stringMatching(/102\.25 where terrain\/bridge has 108\.25/),
      findings: [expect.anything()],
    });
    await expect(db.store.dataset(name)).rejects.toMatchObject({ code: "unknown-dataset" });
    await db.importFiles(TERRAIN, { srid: 0, z: "strict", zTolerance: 6 });
  });

  test("goes into a flat dataset only if its heights are given up, or are all zero", async () => {
    const dataset = await db.store.create(unique(), { srid: 0 });
    await expect(db.store.import(dataset.name, TERRAIN)).rejects.toMatchObject({ code: "needs-heights" });
    expect((await dataset.info()).changeset).toBe(0);
    const level = scratchFile("level.wkt", "POINT Z (200 200 0)");
    for (const [file, options] of [[TERRAIN, { z: "none" }], [level]])
      expect((await db.store.import(dataset.name, file, options)).warnings).toMatchObject([
        { code: "heights-dropped" },
      ]);
  });

  test("loses its heights only with a warning", async () => {
    const { result, dataset } = await db.importFiles(TERRAIN, { srid: 0, z: "none" });
    expect(result.warnings).toMatchObject([{ code: "heights-dropped" }]);
    const edit = await dataset.edit({ operations: [insert("p", "POINT ZM (200 200 3 4)")] });
    expect(edit.warnings.map(({ code }) => code)).toEqual(["heights-dropped", "measures-dropped"]);
  });
});

test.each([
  [
    "two lines that cross",
    ["LINESTRING Z (0 0 0, 10 0 10)", "LINESTRING Z (4 -1 50, 4 3 54)"],
    [
      [
        [0, 0, 0],
        [4, 0, 4],
        [10, 0, 10],
      ],
      [
        [4, -1, 50],
        [4, 0, 51],
        [4, 3, 54],
      ],
    ],
  ],
  [
    "two lines on one edge",
    ["LINESTRING Z (0 0 0, 10 0 10)", "LINESTRING Z (8 0 7, 2 0 1.123456789012)"],
    [
      [
        [0, 0, 0],
        [2, 0, 2],
        [8, 0, 8],
        [10, 0, 10],
      ],
      [
        [8, 0, 7],
        [2, 0, 1.123456789012],
      ],
    ],
  ],
  [
    "a ramp that passes over itself",
    ["LINESTRING Z (0 0 0, 8 0 8, 8 4 9, 4 4 10, 4 -4 12)"],
    [
      [
        [0, 0, 0],
        [4, 0, 4],
        [8, 0, 8],
        [8, 4, 9],
        [4, 4, 10],
        [4, 0, 11],
        [4, -4, 12],
      ],
    ],
  ],
  [
    "a stair that turns back on itself",
    ["LINESTRING Z (0 0 0, 4 0 2, 0 0 4, 4 0 6)", "POINT Z (1 0 9)"],
    [
      [
        [0, 0, 0],
        [1, 0, 0.5],
        [4, 0, 2],
        [1, 0, 3.5],
        [0, 0, 4],
        [1, 0, 4.5],
        [4, 0, 6],
      ],
      [1, 0, 9],
    ],
  ],
  [
    "a step straight up",
    ["LINESTRING Z (0 0 0, 4 0 0, 4 0 3, 8 0 3)", "LINESTRING(6 -1, 6 1)"],
    [
      [
        [0, 0, 0],
        [4, 0, 0],
        [4, 0, 3],
        [6, 0, 3],
        [8, 0, 3],
      ],
      [
        [6, -1],
        [6, 0],
        [6, 1],
      ],
    ],
  ],
  [
    "two storeys of one feature",
    ["MULTILINESTRING Z ((0 0 0, 4 0 0), (0 0 3, 4 0 3))", "MULTIPOINT Z (2 0 5, 2 0 7)"],
    [
      [
        [
          [0, 0, 0],
          [2, 0, 0],
          [4, 0, 0],
        ],
        [
          [0, 0, 3],
          [2, 0, 3],
          [4, 0, 3],
        ],
      ],
      [
        [2, 0, 5],
        [2, 0, 7],
      ],
    ],
  ],
  [
    "a vertex off the grid",
    ["LINESTRING Z (0.00000049 0 0.1234567890123, 1 1 1e6)"],
    [
      [
        [0, 0, 0.1234567890123],
        [1, 1, 1e6],
      ],
    ],
  ],
])("each feature keeps its own heights: %s", async (_name, wkts, expected) => {
  for (const ed of await bothWays(wkts))
    expect(await Promise.all(wkts.map((_, i) => coordinatesOf(ed, String(i + 1))))).toEqual(expected);
});

test("a repaired polygon keeps its heights", async () => {
  for (const profile of ["L5.2D.2d", "L2.2D.2d"]) {
    const { dataset } = await db.importFiles(
      scratchFile("things.wkt", "POLYGON Z ((0 0 0, 4 4 4, 4 0 4, 0 4 0, 0 0 0))"),
      { srid: 0, profile },
    );
    const [{ geometry }] = await exportFeatures(dataset);
    expect([...new Set(geometry.coordinates.flat(2).map(String))].sort()).toEqual([
      "0,0,0",
      "0,4,0",
      "2,2,2",
      "4,0,4",
      "4,4,4",
    ]);
  }
});

describe.each(["L5.2D.2d", "L2.2D.2d"])("edits at %s", (profile) => {
  const SLOPE = "POLYGON Z ((0 0 0, 10 0 10, 10 10 20, 0 10 10, 0 0 0))";

  test("a split, a merge and their undoing keep heights", async () => {
    const ed = await newEditor(db, [insert(1, SLOPE)], { ...LOOSE, profile });
    await ed.edit({ op: "split", feature: "things/1", line: "LINESTRING(7 -1, 7 5, 7 11)" });
    expect(await vertexSet(ed, "2")).toEqual(["10,0,10", "10,10,20", "7,0,7", "7,10,17", "7,5,12"]);
    await ed.edit({ op: "merge", features: ["things/2", "things/1"] });
    expect(await vertexSet(ed, "2")).toEqual(["0,0,0", "0,10,10", "10,0,10", "10,10,20", "7,0,7", "7,10,17"]);
    await ed.undo(3);
    await ed.undo(2);
    expect(await vertexSet(ed, "1")).toEqual(["0,0,0", "0,10,10", "10,0,10", "10,10,20"]);
  });

  test("new heights make a new version, and a geometry without any keeps the old ones", async () => {
    const ed = await newEditor(db, [insert("a", "LINESTRING Z (0 0 1, 10 0 3)")], { ...LOOSE, profile });
    for (const same of ["LINESTRING Z (0 0 1, 10 0 3)", "LINESTRING(0 0, 10 0)"])
      expect((await ed.edit(update("a", same))).updated).toEqual([]);
    const raised = await ed.edit(update("a", "LINESTRING Z (0 0 1, 10 0 5)"));
    expect(raised.versions).toEqual({ "things/a": 2 });
    const bent = await ed.edit(update("a", "LINESTRING(0 0, 5 5, 10 0)"));
    expect(await coordinatesOf(ed, "a")).toEqual([
      [0, 0, 1],
      [5, 5, 3],
      [10, 0, 5],
    ]);
    await expect(ed.dataset.undo(raised.changeset)).rejects.toMatchObject({ code: "undo-conflict" });
    await ed.undo(bent.changeset);
    await ed.undo(raised.changeset);
    expect(await coordinatesOf(ed, "a")).toEqual([
      [0, 0, 1],
      [10, 0, 3],
    ]);
    expect((await ed.edit(update("a", "LINESTRING(0 9, 10 9)"))).warnings).toMatchObject([{ code: "heights-dropped" }]);
  });
});

test("a neighbour's vertex comes and goes with its height, unless it is given one of its own", async () => {
  const ed = await newEditor(
    db,
    [
      insert("a", "LINESTRING Z (0 0 0, 10 0 10)"),
      insert("b", "LINESTRING Z (3 -1 7, 3 1 7)"),
      insert("c", "POINT(6 0)"),
    ],
    LOOSE,
  );
  expect((await ed.edit(update("a", "LINESTRING Z (0 0 0, 10 0 10)"))).updated).toEqual([]);
  await ed.edit(update("a", "LINESTRING Z (0 0 0, 3 0 3, 6 0 1, 10 0 10)"));
  await ed.edit({ op: "delete", feature: "things/b" }, { op: "delete", feature: "things/c" });
  expect((await coordinatesOf(ed, "a")).filter(([x]) => x !== 3)).toEqual([
    [0, 0, 0],
    [6, 0, 1],
    [10, 0, 10],
  ]);
});

test("a node takes each feature's height along, or gives all the one that it is told", async () => {
  const ed = await newEditor(
    db,
    [insert("a", "LINESTRING Z (0 0 0, 5 0 1)"), insert("b", "POLYGON Z ((5 0 7, 9 0 7, 9 4 7, 5 0 7))")],
    LOOSE,
  );
  const node = await ed.node(5, 0);
  await ed.edit({ op: "moveNode", node, to: [5, 1] });
  expect([await coordinatesOf(ed, "a"), await vertexSet(ed, "b")]).toEqual([
    [
      [0, 0, 0],
      [5, 1, 1],
    ],
    ["5,1,7", "9,0,7", "9,4,7"],
  ]);
  expect((await ed.edit({ op: "moveNode", node, to: [5, 1, 4] })).updated.sort()).toEqual(["things/a", "things/b"]);
  expect([await coordinatesOf(ed, "a"), await vertexSet(ed, "b")]).toEqual([
    [
      [0, 0, 0],
      [5, 1, 4],
    ],
    ["5,1,4", "9,0,7", "9,4,7"],
  ]);
  await ed.edit({ op: "reshapeEdge", edge: 1, geometry: "LINESTRING Z (0 0 0, 2 3 9, 5 1 4)" });
  expect(await coordinatesOf(ed, "a")).toEqual([
    [0, 0, 0],
    [2, 3, 9],
    [5, 1, 4],
  ]);
});

test("an arc has its three heights, and those between change evenly", async () => {
  const ed = await curveEditor(
    db,
    [insert("a", "CIRCULARSTRING Z (10 0 0, 0 10 9, -10 0 3)"), insert("p", "POINT(6 8)")],
    LOOSE,
  );
  const { wkt, line } = await ed.row("a");
  expect(wkt).toBe("CIRCULARSTRING Z (10 0 0,0 10 9,-10 0 3)");
  expect(line.coordinates).toContainEqual([6, 8, expect.closeTo((9 * Math.atan2(8, 6)) / (Math.PI / 2), 5)]);
});

test("a strict dataset refuses a second height, in a dry run too, and takes a change to both", async () => {
  const ed = await newEditor(
    db,
    [
      insert("a", "LINESTRING Z (0 0 100, 10 0 100)"),
      insert("b", "LINESTRING Z (5 0 100.001, 5 5 90)"),
      insert("flat", "LINESTRING(7 -1, 7 1)"),
    ],
    { z: "strict" },
  );
  const crossing = insert("c", "LINESTRING Z (2 -1 100, 2 1 100.1)");
  expect(await ed.refusal(crossing)).toMatchObject({
    code: "heights-differ",
    location: [2, 0],
    subjects: ["things/a", "things/c"],
  });
  await expect(ed.dataset.edit({ operations: [crossing] }, { dryRun: true })).rejects.toMatchObject({
    code: "heights-differ",
  });
  expect(await ed.refusal(update("b", "LINESTRING Z (5 0 101, 5 5 90)"))).toMatchObject({ code: "heights-differ" });
  await ed.edit(update("b", "LINESTRING Z (5 0 101, 5 5 90)"), update("a", "LINESTRING Z (0 0 101, 10 0 101)"));
});

test("routes turn only where the heights agree", async () => {
  const ed = await newEditor(
    db,
    inserts({
      "roads/ground": "LINESTRING Z (0 0 0, 20 0 0)",
      "roads/bridge": "LINESTRING Z (5 -5 6, 5 5 6)",
      "roads/level": "LINESTRING Z (10 -5 0, 10 5 0)",
      "roads/deck1": "LINESTRING Z (15 -5 6, 15 0 6)",
      "roads/deck2": "LINESTRING Z (15 0 6, 15 5 6)",
      "roads/unknown": "LINESTRING(18 0, 18 5)",
    }),
    LOOSE,
  );
  const length = (from, to) =>
    ed.dataset.route("roads", { from, to }).then(
      ({ properties }) => properties.length,
      ({ code }) => code,
    );
  expect([
    await length([0, 0], [5, 5]),
    await length([0, 0], [10, 5]),
    await length([0, 0], [15, 5]),
    await length([15, -5], [15, 5]),
    await length([0, 0], [18, 5]),
  ]).toEqual(["no-route", 15, "no-route", 10, 23]);
});

test("a part of an arc keeps the height of its middle point", async () => {
  const split = { op: "split", feature: "things/1", line: "LINESTRING(0 0, 5 60)" };
  const { dataset } = await newEditor(db, [insert(1, "CIRCULARSTRING Z(50 0 0, 40 30 20, 0 50 0)"), split], LOOSE);
  const [{ text }] = await db.rows(
    `SELECT ST_AsText(geom) AS text FROM topo_${dataset.name}.feature_curve WHERE key = '1'`,
  );
  expect(text).toContain(",40 30 20,");
});

test("vertices that become one keep their heights as a step", async () => {
  for (const ed of await bothWays(["LINESTRING Z(0 0 1, 0.0000001 0 9, 5 0 3)"]))
    expect((await coordinatesOf(ed, "1")).join(" ")).toBe("0,0,1 0,0,9 5,0,3");
});

test("a circle just east of the antimeridian stays round its centre, and an arc across it gets advice", async () => {
  const disc = {
    type: "Curve",
    interpolation: "circularArcCenterPointWithRadius",
    coordinates: [[-179.99, 10]],
    radius: 9260,
  };
  const ed = await curveEditor(db, [insert(1, disc)], { srid: 4326 });
  expect((await coordinatesOf(ed, "1"))[0][0]).toBeCloseTo(-179.99, 6);
  const across = curveEditor(db, [insert(1, "CIRCULARSTRING(179.9 0, 180 0.1, -179.9 0)")], { srid: 4326 });
  await expect(across).rejects.toThrow("write 180.1");
});
