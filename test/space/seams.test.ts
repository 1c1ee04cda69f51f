/** Corners and sides that rounding has pulled apart join again, and the details of one body stay. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { Grid } from "../../src/geometry/grid.js";
import { VecTable } from "../../src/geometry/space/vector.js";
import { check } from "../../src/index.js";
import { buildComplex } from "../../src/kernel/space/build.js";
import { useStore } from "../support/database.js";
import { insert } from "../support/editing.js";
import { exportGml } from "../support/gml.js";
import { runs } from "../support/random.js";
import { sized } from "../support/size.js";
import {
  block,
  countsOf,
  halved,
  inMillimetres,
  inSpace,
  line,
  moved,
  pairsOf,
  polygon,
  prism,
  solid,
  stacks,
  wallsOf,
} from "../support/solids.js";

const db = useStore();

const angles = fc.noBias(fc.integer({ min: 0, max: 6283 })).map((n) => n / 1000);

/** Stacks that are tilted about x, turned about z, and rounded. In half of them each face is two triangles. */
const tiltedStacks = fc.tuple(stacks, angles, angles, fc.boolean()).map(([boxes, tilt, turn, isHalved]) => {
  const [cos, sin] = [Math.cos(tilt), Math.sin(tilt)];
  const shellsAt = (origin?) => {
    const place = ([x, y, z]) => inMillimetres(turn, origin)([x, y * cos - z * sin, y * sin + z * cos]);
    return boxes.map((box) => moved(isHalved ? halved(block(...box)) : block(...box), place));
  };
  return { boxes, shellsAt };
});

/** Rounding moves a corner by less than a millimetre, and a box has at most 54 m² of faces. */
const about = (value) => expect.closeTo(value, 1);

function complexOf(shells) {
  const bodies = shells.map((shell) => {
    const table = new VecTable();
    return { points: [], lines: [], facets: [], surfaces: [], solids: [[moved(shell, (at) => table.shared(at))]] };
  });
  return buildComplex(bodies, { reach: 1e-4, planarity: 0.01 }, new Grid(1e-6));
}

test("tilted stacks in millimetres keep their volumes, and share their walls and nothing else", () => {
  const property = fc.property(tiltedStacks, ({ boxes, shellsAt }) => {
    const { clashes, solids, faces } = complexOf(shellsAt());
    expect(clashes).toEqual([]);
    expect(solids.map(({ volume }) => volume)).toEqual(boxes.map(([, , , a, b, c]) => about(a * b * c)));
    const areas = {};
    for (const { solids: sides, area } of faces.filter((face) => !face.solids.includes(-1))) {
      const pair = String(sides.toSorted((a, b) => a - b));
      areas[pair] = (areas[pair] ?? 0) + area;
    }
    expect(areas).toEqual(Object.fromEntries(wallsOf(boxes).map(([i, j, area]) => [`${i},${j}`, about(area)])));
  });
  fc.assert(property, { ...runs(sized(30, 500)), endOnFailure: true });
}, 3_600_000);

test("tilted stacks pass the audit and `check`, and are the same when built by edits from the other end", async () => {
  const scenes = fc.sample(tiltedStacks, runs(sized(2, 20)));
  const entries = scenes.flatMap(({ shellsAt }, s) =>
    shellsAt([85_000 + 30 * s, 447_000]).map((shell, i) => [`${s}_${i}`, solid(shell)]),
  );
  const whole = await inSpace(db, Object.fromEntries(entries));
  const pairs = await pairsOf(db, whole.dataset);
  expect(Object.keys(pairs)).toHaveLength(scenes.flatMap(({ boxes }) => wallsOf(boxes)).length);
  expect((await whole.dataset.audit()).findings).toEqual([]);
  expect((await check((await exportGml(whole.dataset, { level: "L5_3D" })).path)).findings).toEqual([]);
  const edited = await inSpace(db, {});
  for (const turn of [2, 1, 0])
    await edited.edit(
      ...entries
        .filter((_, i) => i % 3 === turn)
        .map(([key, one]) => insert(key, one))
        .reverse(),
    );
  expect(await pairsOf(db, edited.dataset)).toEqual(pairs);
  expect(await countsOf(edited.dataset)).toEqual(await countsOf(whole.dataset));
}, 3_600_000);

test.each([
  [0.001, 0],
  [0.001, -0.3],
  [0.008, 0],
  [0.008, -0.3],
])("footprints within %d of walls that zigzag, at z = %d, join their houses", async (off, z) => {
  const parts = [0, 0.6, 4].flatMap((angle, i) =>
    [0, 10].flatMap((x) => {
      const place = ([east, ...rest]) => inMillimetres(angle, [85_000 + 50 * i, 447_000])([x + east, ...rest]);
      // biome-ignore format: the corners read better on one line
      const [outline, walls] = [[[0, 0], [10, 0], [10, 8], [0, 8]], [[0, 0], [3, off], [3.1, -off], [10, 0], [10, 8], [0, 8]]];
      return [
        [`foot${i}_${x}`, polygon(outline.map((at) => place([...at, z])))],
        [`house${i}_${x}`, solid(moved(prism(walls, -0.3, 6 + x / 10), place))],
      ];
    }),
  );
  const { dataset, rows } = await inSpace(db, Object.fromEntries(parts));
  const near = (value) => expect.closeTo(value, 0);
  expect(await rows("SELECT volume FROM %s.solid WHERE id > 0 ORDER BY 1")).toEqual(
    [504, 504, 504, 584, 584, 584].map((volume) => ({ volume: near(volume) })),
  );
  const pairs = await pairsOf(db, dataset);
  for (const i of [0, 1, 2]) expect(pairs[`house${i}_0 house${i}_10`]).toEqual(about(8 * 6.3));
  // Each footprint is one face: the floor of its house, or one that lies in it.
  const feet = await rows(`SELECT area, (back_solid > 0)::integer + (front_solid > 0)::integer AS sides
    FROM %s.face_side JOIN %s.feature_face ON face = id`);
  expect(feet).toEqual(Array(6).fill({ area: about(80), sides: z === 0 ? 2 : 1 }));
  expect((await dataset.audit()).findings).toEqual([]);
});

test("a step of 3 mm in one solid stays beside its neighbour, and lines that pass by 1 mm do not meet", async () => {
  // biome-ignore format: the corners read better on one line
  const stepped = prism([[0, 0], [4.997, 0], [4.997, 0.003], [5, 0.003], [5, 4], [0, 4]], 0, 3);
  const { dataset } = await inSpace(db, {
    stepped: solid(stepped),
    plain: solid(block(5, 0.004, 0, 5, 3.996, 3)),
    under: line([0, 0, 9], [4, 4, 9]),
    over: line([0, 4, 9.001], [4, 0, 9.001]),
  });
  // The solids have 12 and 8 corners, 18 and 12 edges, and 8 and 6 faces, of which they share one wall.
  expect(await countsOf(dataset)).toEqual([16 + 4, 26 + 2, 13, 2]);
});
