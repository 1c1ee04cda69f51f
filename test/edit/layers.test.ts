/** Another layer never bends a boundary. */
import { describe, expect, test } from "vitest";
import { range } from "../support/complex.js";
import { findingsOf, useStore } from "../support/database.js";
import { box, inserts, newEditor } from "../support/editing.js";
import { seeds, sized } from "../support/size.js";
import { compareUnderLayers, crossingLayers, randomSource } from "../support/surveys.js";

const db = useStore();
const PARCELS = { "parcels/a": box(0, 0, 30, 40), "parcels/b": box(30, 0, 60, 40) };
const PIPE = { "pipes/p": "LINESTRING(10 17, 50 23)" };
const scene = (features, options?) => newEditor(db, inserts({ ...PARCELS, ...features }), options);
const moveVertex = (at, to, layers?) => ({ op: "moveVertex", at, to, layers });
const codes = ({ warnings }) => warnings.map(({ code, subjects, location }) => [code, ...subjects, ...location]);

describe.each([
  ["moveNode", async ({ node }, at, to) => ({ op: "moveNode", node: await node(...at), to })],
  ["moveVertex", async (_, at, to) => moveVertex(at, to)],
])("%s", (_op, moving) => {
  const moveSide = async (editor, x) =>
    editor.edit(await moving(editor, [30, 0], [x, 0]), await moving(editor, [30, 40], [x, 40]));

  test("a side that a pipe crosses stays straight, and the pipe keeps its shape and its version", async () => {
    const editor = await scene(PIPE);
    const { areas, wkt, normal, edit, node } = editor;
    const crossing = await node(30, 20);
    const result = await moveSide(editor, 30.05);
    expect([result.updated.sort(), result.warnings]).toEqual([["parcels/a", "parcels/b"], []]);
    expect(await areas()).toMatchObject({ a: expect.closeTo(1202, 9), b: expect.closeTo(1198, 9) });
    // The pipe rises by 0.15 for each metre.
    expect(await wkt("p")).toBe("LINESTRING(10 17,30.05 20.0075,50 23)");
    expect(await node(30.05, 20.0075)).toBe(crossing);
    expect(result.primitives.edges).toMatchObject({ created: [], deleted: [] });
    await edit({ op: "delete", feature: "pipes/p" });
    expect(await wkt("a")).toBe(await normal(box(0, 0, 30.05, 40)));
  });

  test("it stays straight where areas cross it, also at a vertex of their own", async () => {
    const editor = await scene({
      ...PIPE,
      "soil/s": "POLYGON((-5 5, 65 9, 65 30, 30 33, -5 30, -5 5))",
      "zones/z": box(20, 11, 40, 14),
    });
    const { s, z } = await editor.areas();
    expect((await moveSide(editor, 30.05)).updated.sort()).toEqual(["parcels/a", "parcels/b"]);
    expect(await editor.areas()).toMatchObject({ a: expect.closeTo(1202, 9), s: expect.closeTo(s, 4), z });
    expect(await editor.wkt("s")).toContain("30 33");
  });

  test("it stays straight where a neighbour was traced through the crossing", async () => {
    const editor = await newEditor(db, inserts({ "parcels/a": PARCELS["parcels/a"], ...PIPE }));
    await editor.edit(...inserts({ "parcels/b": "POLYGON((30 20, 30 0, 60 0, 60 40, 30 40, 30 20))" }));
    await moveSide(editor, 30.05);
    expect((await editor.areas()).a).toBeCloseTo(1202, 9);
  });

  test("and where all have the crossing as a vertex, as an export gives them", async () => {
    const exported = await (await scene(PIPE)).features();
    const editor = await newEditor(
      db,
      inserts(Object.fromEntries([...exported].map(([name, { geometry }]) => [name, geometry]))),
    );
    await moveSide(editor, 30.05);
    expect((await editor.areas()).a).toBeCloseTo(1202, 9);
  });

  test("a surveyed vertex holds it, though a pipe happens to cross there", async () => {
    const editor = await scene({ "parcels/a": "POLYGON((0 0, 30 0, 30 20, 30 40, 0 40, 0 0))", ...PIPE });
    await moveSide(editor, 30.05);
    expect((await editor.areas()).a).toBeCloseTo(1201, 9);
  });

  test("a T-junction of parcels holds it", async () => {
    const editor = await scene({ "parcels/b": box(30, 0, 60, 10), "parcels/c": box(30, 10, 60, 40), ...PIPE });
    await editor.edit(await moving(editor, [30, 40], [31, 40]));
    // A triangle of 1 by 30 changes hands.
    expect(await editor.areas()).toMatchObject({ a: expect.closeTo(1215, 4), b: 300, c: expect.closeTo(885, 4) });
  });

  test("so does the end of a fence that runs along it", async () => {
    const editor = await scene({ "fences/f": "LINESTRING(30 5, 30 10)" });
    await editor.edit(await moving(editor, [30, 40], [31, 40]));
    expect([(await editor.areas()).a, await editor.wkt("f")]).toEqual([1215, "LINESTRING(30 5,30 10)"]);
  });

  test.each([30.05, 29.95])("a line's end and a point stay where they are, with a warning, at x = %d", async (x) => {
    const editor = await scene({ "pipes/p": "LINESTRING(0 20, 30 20)", "marks/m": "POINT(30 7)" });
    expect(codes(await moveSide(editor, x)).sort()).toEqual([
      ["left-behind", "marks/m", 30, 7],
      ["left-behind", "pipes/p", 30, 20],
    ]);
    expect([(await editor.areas()).a, await editor.wkt("m")]).toEqual([expect.closeTo(40 * x, 9), "POINT(30 7)"]);
    expect(await editor.wkt("p")).toMatch(/30 20\)$/);
  });

  test("that is refused if a rule wants the point on the side", async () => {
    const editor = await scene({ "marks/m": "POINT(30 7)" });
    await editor.dataset.addRule({ rule: "on-boundary-of", layers: ["marks"], otherLayers: ["parcels"] });
    const { subjects } = await editor.refusal(await moving(editor, [30, 0], [30.05, 0]));
    expect(subjects).toContain("marks/m");
  });

  test("a point stays on a side whose end slides along it", async () => {
    const editor = await newEditor(db, inserts({ "roads/r": "LINESTRING(0 0, 30 7)", "marks/m": "POINT(10 2.3333)" }));
    const counts = await editor.counts();
    expect((await editor.edit(await moving(editor, [30, 7], [33, 7.7]))).warnings).toEqual([]);
    expect(await editor.counts()).toEqual(counts);
  });

  test("a long side stays straight through 40 crossings, with its heights", async () => {
    const rungs = range(40).map((i) => [`rungs/${i + 1}`, box(10 * i + 3, -9, 10 * i + 6, 9)]);
    const features = { "roads/r": "LINESTRING Z(0 0 0, 400 0 40)", ...Object.fromEntries(rungs) };
    const editor = await newEditor(db, inserts(features), { z: "loose" });
    await editor.edit(await moving(editor, [0, 0], [0, 4, 80]));
    const { coordinates } = (await editor.features()).get("roads/r").geometry;
    expect(coordinates).toHaveLength(82);
    for (const [x, y, z] of coordinates)
      expect([y, z]).toEqual([4 - x / 100, 80 - x / 10].map((v) => expect.closeTo(v, 5)));
  });

  test("an arc that a pipe crosses stays one arc", async () => {
    const features = { "roads/r": "CIRCULARSTRING(0 0, 10 10, 20 0)", "pipes/p": "LINESTRING(7 1, 5 30)" };
    const editor = await newEditor(db, inserts(features));
    await editor.edit(await moving(editor, [20, 0], [22, 0]));
    const [{ length }] = await editor.rows("SELECT length FROM %s.feature_curve WHERE key = 'r'");
    expect(length).toBeCloseTo(11 * Math.PI, 5);
  });
});

describe("a soil line 2 cm from a corner", () => {
  const SOIL = { "soil/s": "LINESTRING(30.02 -5, 30.02 -1, 30.02 1, 45 5)" };

  test("blocks moveNode", async () => {
    const { refusal, node } = await scene(SOIL);
    const { code } = await refusal({ op: "moveNode", node: await node(30, 0), to: [30.05, 0] });
    expect(["edges-cross", "topology-changed", "node-on-edge"]).toContain(code);
  });

  test.each([0, 0.01])("is noded by moveVertex, with a tolerance of %d", async (tolerance) => {
    const { edit, areas, wkt } = await scene(SOIL, { tolerance });
    expect((await edit(moveVertex([30, 0], [30.05, 0]))).updated.sort()).toEqual(["parcels/a", "parcels/b"]);
    expect((await areas()).a).toBeCloseTo(1201, 4);
    expect(await wkt("s")).toMatch(/^LINESTRING\(30.02 -5,30.02 -1,30.02 0,30.02 1,30\.048.*,45 5\)$/);
  });
});

describe("moveVertex", () => {
  test.each(["L5.2D.2d", "L1.2D.2d"])("moves a corner that is no node, in %s", async (profile) => {
    const { edit, areas, undo } = await scene(PIPE, { profile });
    const { updated, changeset } = await edit(moveVertex([0, 0], [-2, 0]));
    expect([updated, (await areas()).a]).toEqual([["parcels/a"], 1240]);
    await undo(changeset);
    expect((await areas()).a).toBe(1200);
  });

  test.each(["L5.2D.2d", "L1.2D.2d"])("takes a neighbour's side along at a T-junction, in %s", async (profile) => {
    const { edit, areas } = await scene(
      { "parcels/b": box(30, 0, 60, 10), "parcels/c": box(30, 10, 60, 40) },
      { profile },
    );
    await edit(moveVertex([30, 10], [32, 10]));
    expect(await areas()).toEqual({ a: 1240, b: 290, c: 870 });
  });

  test("moves only the layers that it names, and the others do not hold the side", async () => {
    const { edit, areas } = await scene({ "zones/z": box(0, 0, 30, 10), "marks/m": "POINT(30 0)" });
    const { updated } = await edit(moveVertex([30, 0], [31, 0], ["parcels", "marks"]));
    expect([updated.sort(), await areas()]).toEqual([
      ["marks/m", "parcels/a", "parcels/b"],
      { a: expect.closeTo(1220, 4), b: expect.closeTo(1180, 4), z: 300, m: 0 },
    ]);
  });

  test("of a pipe's end on a side leaves the side alone", async () => {
    const { edit, wkt, normal } = await scene({ "pipes/p": "LINESTRING(5 20, 30 20)" });
    expect((await edit(moveVertex([30, 20], [28, 20]))).updated).toEqual(["pipes/p"]);
    expect(await wkt("a")).toBe(await normal(PARCELS["parcels/a"]));
  });

  test("joins the slanted side that it comes to, and closes a ring of lines", async () => {
    const { edit, counts } = await newEditor(
      db,
      inserts({ "roads/r": "LINESTRING(0 0, 30 7)", "roads/s": "LINESTRING(0 0, 0 9, 10 5)" }),
    );
    await edit(moveVertex([10, 5], [10, 2.3333]));
    expect(await counts()).toEqual([3, 3, 1]);
  });

  test("joins a point on the side that is within 0.1 mm of where it goes", async () => {
    const { edit, areas } = await scene({ "marks/m": "POINT(30.05 0)" });
    await edit(moveVertex([30, 0], [30.05005, 0]));
    expect((await areas()).a).toBeCloseTo(1201, 9);
  });

  test("onto the next corner takes one away", async () => {
    const { edit, areas } = await scene({});
    await edit(moveVertex([0, 0], [0, 40]));
    expect((await areas()).a).toBe(600);
  });

  test.each([
    ["unknown-vertex", moveVertex([15, 0], [15, 1])],
    ["unknown-vertex", moveVertex([0, 0], [0, 1], ["pipes"])],
    ["unknown-layer", moveVertex([0, 0], [0, 1], ["parcles"])],
    ["invalid-geometry", moveVertex([0, 0], [45, 20])],
    ["invalid-geometry", moveVertex([70, 9], [70, -9])],
    ["invalid-geometry", moveVertex([90, 0], [99, 0])],
    ["invalid-changeset", moveVertex([0, 0], [0, 1], [])],
  ])("is refused with %s (%#)", async (code, operation) => {
    const more = { "ponds/t": "POLYGON((65 0, 75 0, 70 9, 65 0))", "pipes/q": "LINESTRING(90 0, 99 0)" };
    expect((await (await scene(more)).refusal(operation)).code).toBe(code);
  });
});

describe("an induced vertex attracts nothing", () => {
  test.each([
    ["a cut", { op: "split", feature: "parcels/a", line: "LINESTRING(-5 20.28, 35 20.28)" }],
    [
      "a corner",
      { op: "insert", layer: "parcels", key: "c", geometry: "POLYGON((29.9 20.28, 5 35, 20 35, 29.9 20.28))" },
    ],
  ])("%s stays 28 cm from a pipe's crossing", async (_what, operation) => {
    const { edit, node } = await scene({ "pipes/p": "LINESTRING(40 25, 20 15)" }, { tolerance: 0.5 });
    await edit(operation);
    expect(await node(30, 20.28)).toBeDefined();
  });

  test("a cut does not turn for a pipe beside its loose end", async () => {
    const { edit, areas } = await scene({ "pipes/p": "LINESTRING(-9 10.3, -2 10.3)" }, { tolerance: 0.5 });
    await edit({ op: "split", feature: "parcels/a", line: "LINESTRING(-5 10, 35 10)" });
    expect(await areas()).toMatchObject({ a: 900, 1: 300 });
  });

  test("one has no say in the heights of an update without any", async () => {
    const road = { "roads/r": "LINESTRING Z(0 0 0, 10 0 10)" };
    const ends = [];
    for (const features of [road, { ...road, "pipes/p": "LINESTRING(5 -5, 5 5)" }]) {
      const editor = await newEditor(db, inserts(features), { z: "loose" });
      await editor.edit({ op: "update", feature: "roads/r", geometry: "LINESTRING(0 0, 20 0)" });
      ends.push((await editor.features()).get("roads/r").geometry.coordinates.at(-1));
    }
    expect(ends).toEqual([
      [20, 0, 0],
      [20, 0, 0],
    ]);
  });

  test("one that a client sends back on a shortened side is still no corner", async () => {
    const { edit, areas } = await scene(PIPE);
    await edit({ op: "update", feature: "parcels/a", geometry: "POLYGON((0 0, 30 0, 30 20, 30 30, 0 30, 0 0))" });
    await edit(moveVertex([30, 0], [31, 0]));
    expect((await areas()).a).toBeCloseTo(915, 4);
  });
});

/** Five rows of bricks on a slope, so that every long side has T-junctions. */
function parcels(random) {
  const place = (x, y) => `${500000 + 4 * x - 3 * y} ${5000000 + 3 * x + 4 * y}`;
  return range(5).flatMap((row) => {
    const cuts = [0, ...range(3).map((i) => 5 * i + 3 + Math.floor(4 * random())), 20];
    return cuts.slice(1).map((east, i) => {
      const corners = [
        [cuts[i], 0],
        [east, 0],
        [east, 4],
        [cuts[i], 4],
        [cuts[i], 0],
      ];
      return {
        op: "insert",
        layer: "parcels",
        geometry: `POLYGON((${corners.map(([x, y]) => place(x, y + 4 * row))}))`,
      };
    });
  });
}

test.each(seeds(sized(2, 9)))("guarantee 9: edits under four layers give the same corners (seed %i)", async (seed) => {
  const random = randomSource(seed);
  const options = [{}, { tolerance: 0.1 }, { resolution: 0.001, tolerance: 0.02 }][seed % 3];
  const first = parcels(random);
  const [alone, crossed] = [await newEditor(db, first, options), await newEditor(db, first, options)];
  const others = crossingLayers(random, [499940, 5000000, 500080, 5000140], 4);
  await crossed.edit(...others);
  const reach = options.tolerance ?? 1e-4;
  await compareUnderLayers(alone, crossed, { layer: "parcels", seed, count: sized(25, 60), reach });
  expect(await findingsOf(crossed.dataset)).toEqual([]);
});
