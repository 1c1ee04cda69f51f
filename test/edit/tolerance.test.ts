/** A tolerance changes only what comes in. */
import { describe, expect, test } from "vitest";
import { range } from "../support/complex.js";
import { findingsOf, useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";
import { seeds, sized } from "../support/size.js";
import { attempt, checkRoundTrips, newcomer, randomSource } from "../support/surveys.js";

const db = useStore();
const remove = (key) => ({ op: "delete", feature: `things/${key}` });
const textsIn = async ({ rows }) =>
  (await rows("SELECT ST_AsText(geom, 6) AS text FROM %s.feature ORDER BY id")).map(({ text }) => text);

describe.each(["loose", "strict"])("with %s heights", (z) => {
  const scene = (geometry) => newEditor(db, [insert("a", geometry)], { z, tolerance: 0.5 });

  test("a cut near a vertex has its own height on both pieces", async () => {
    const made = await scene("LINESTRING Z(0 0 0, 10 0 10)");
    await made.edit({ op: "split", feature: "things/a", line: "LINESTRING(9.3 -1, 9.3 1)" });
    expect(await textsIn(made)).toEqual(["LINESTRING Z (0 0 0,9.3 0 9.3)", "LINESTRING Z (9.3 0 9.3,10 0 10)"]);
  });

  test("a crossing near a vertex leaves no step when it goes", async () => {
    const made = await scene("LINESTRING Z(0 0 100, 10 0 105, 20 0 100)");
    await made.edit(insert("f", "LINESTRING(9.4 -5, 9.4 5)"));
    expect((await textsIn(made))[0]).toBe("LINESTRING Z (0 0 100,9.4 0 104.7,10 0 105,20 0 100)");
    await made.edit(remove("f"));
    expect(await textsIn(made)).toEqual(["LINESTRING Z (0 0 100,10 0 105,20 0 100)"]);
  });

  test("nor does a vertex that an update without heights takes out", async () => {
    const made = await scene("LINESTRING Z(0 0 0, 0.6 0 1, 1.2 0 2, 10 0 3)");
    await made.edit({ op: "update", feature: "things/a", geometry: "LINESTRING(0 0, 1.2 0, 10 0)" });
    expect(await textsIn(made)).toEqual(["LINESTRING Z (0 0 0,1.2 0 2,10 0 3)"]);
  });

  test("a vertex that snaps takes its height along", async () => {
    const made = await scene("LINESTRING(10 -5, 10 5)");
    await made.edit(insert("b", "LINESTRING Z(0 0 0, 9.6 0 7)"));
    expect((await textsIn(made))[1]).toBe("LINESTRING Z (0 0 0,10 0 7)");
  });
});

test("in degrees, a cut 11 cm from a vertex has its own height", async () => {
  const made = await newEditor(db, [insert("a", "LINESTRING Z(0 0 0, 0.00001 0 10)")], { z: "loose", srid: 4326 });
  await made.edit({ op: "split", feature: "things/a", line: "LINESTRING(0.000009 -1, 0.000009 1)" });
  expect((await textsIn(made))[0]).toBe("LINESTRING Z (0 0 0,0.000009 0 9)");
});

describe("a parcel 0.4 from a fence", () => {
  const scene = async () => {
    const made = await newEditor(db, [insert("a", box(0, 0, 10, 10))], { tolerance: 0.5 });
    const { changeset } = await made.edit(remove("a"));
    await made.edit(insert("fence", "LINESTRING(10.4 -5, 10.4 15)"));
    await made.undo(changeset);
    return made;
  };

  test("comes back by an undo as it was", async () => {
    const { wkt, normal } = await scene();
    expect(await wkt("a")).toBe(await normal(box(0, 0, 10, 10)));
  });

  test("keeps the corners that an update leaves alone", async () => {
    const { edit, areas } = await scene();
    await edit({ op: "update", feature: "things/a", geometry: box(-2, 0, 10, 10) });
    expect((await areas()).a).toBe(120);
  });
});

describe("what a feature was snapped to is its own from then on", () => {
  const WAVY = "POLYGON((0 0, 10 0, 10.3 4, 9.8 7, 10 10, 0 10, 0 0))";
  const ARC = "CURVEPOLYGON(COMPOUNDCURVE(CIRCULARSTRING(10 0, 10.3 5, 10 10), (10 10, 0 10, 0 0, 10 0)))";
  const sizeOf = async ({ rows }) =>
    (await rows("SELECT area, definition IS NOT NULL AS curved FROM %s.feature_curve WHERE key = '2'"))[0];

  test.each([
    // The two corners move the side by 0.3 over 7 m, and by -0.2 over 6 m.
    ["corners", WAVY, { area: expect.closeTo(100 - 1.05 + 0.6, 9), curved: false }],
    // A segment with a chord of 10 and a height of 0.3.
    ["an arc", ARC, { area: expect.closeTo(100 - 2.00144, 4), curved: true }],
  ])("so deleting the neighbour leaves it %s", async (_name, geometry, expected) => {
    const made = await newEditor(db, [insert(1, geometry), insert(2, box(10, 0, 20, 10))], { tolerance: 0.5 });
    expect(await sizeOf(made)).toEqual(expected);
    await made.edit(remove(1));
    expect(await sizeOf(made)).toEqual(expected);
  });

  test("also when it takes the corner that it was snapped to from the neighbour", async () => {
    const { edit, areas } = await newEditor(db, [insert(1, box(0, 0, 10, 10))], { tolerance: 0.5 });
    await edit(insert(2, "POLYGON((10 4, 10.4 20, 5 20, 5 4, 10 4))", { overlap: "take" }));
    // Its side follows the neighbour's up to (10, 10), and leans by 0.4 over the 10 m from there.
    expect(await areas()).toEqual({ 1: 70, 2: expect.closeTo(82, 9) });
  });

  test("after an import too, and in a feature of many vertices", async () => {
    const top = range(200).map((i) => `${210 - i} ${10 + (i % 2)}`);
    const shapes = [WAVY, `POLYGON((10 0, 210 0, ${top}, 10 10, 10 0))`];
    const made = editor(db, (await db.importFeatures(shapes, { tolerance: 0.5 })).dataset);
    const { area } = await sizeOf(made);
    await made.edit(remove(1));
    expect((await sizeOf(made)).area).toBe(area);
  });
});

test.each(seeds(sized(3, 9)))(
  "add-then-delete and edit-then-undo give back all own vertices, heights and curves (seed %i)",
  async (seed) => {
    const random = randomSource(seed);
    const made = await newEditor(db, [], { z: "loose", tolerance: [0.5, 0, 0.05][seed % 3] });
    for (const _ of range(12)) {
      const centre = range(2).map(() => Math.round(40_000 * random()) / 1000);
      await attempt(made.dataset, insert(undefined, newcomer(random, centre, 12)));
    }
    await checkRoundTrips(made, { seed, count: sized(24, 60), step: 0.7 });
    expect(await findingsOf(made.dataset)).toEqual([]);
  },
);
