import { expect, test } from "vitest";
import { UNIT_GRID } from "../../src/geometry/grid.js";
import { pathsOf, positions } from "../../src/geometry/shape.js";
import { readWkt } from "../../src/geometry/wkt.js";
import { mergeAreas } from "../../src/kernel/merge/areas.js";
import { box } from "../support/editing.js";
import { canonical, fromShape, fromWkt } from "../support/jsts.js";
import { seeds, sized } from "../support/size.js";
import { randomSource } from "../support/surveys.js";

const SLACK = 4;
const polygon = (...xy) => `POLYGON((${[...xy, xy[0]].map((vertex) => vertex.join(" "))}))`;

/** Each side gives the areas that it has changed, with null for one that it has deleted. */
function merge(base, ours, theirs, winners = {}) {
  const names = Object.keys({ ...base, ...ours, ...theirs });
  const shapeOf = (wkt) => (wkt ? readWkt(wkt).shape : null);
  const areas = names.map((name) => ({
    base: shapeOf(base[name]),
    ours: shapeOf({ ...base, ...ours }[name]),
    theirs: shapeOf({ ...base, ...theirs }[name]),
  }));
  const winnerOf = (numbers) => numbers.map((n) => winners[names[n]]).find(Boolean);
  const { shapes, clashes } = mergeAreas(areas, SLACK, { awarded: new Map(), winnerOf });
  const merged = names.map((name, n) => {
    const shape = shapes.has(n) ? shapes.get(n) : name in ours ? "ours" : "theirs";
    return [name, typeof shape === "string" ? areas[n][shape] : shape];
  });
  return {
    clashes: clashes.map(({ over, areas }) => `${over} ${areas.map((n) => names[n]).sort()}`).sort(),
    shapes: Object.fromEntries(merged.filter(([, shape]) => shape)),
  };
}

const mapValues = (object, map) => Object.fromEntries(Object.entries(object).map(([name, one]) => [name, map(one)]));
const expectShapes = ({ shapes, clashes }, wkts) => {
  expect(clashes).toEqual([]);
  expect(mapValues(shapes, (shape) => canonical(fromShape(shape)))).toEqual(
    mapValues(wkts, (wkt) => canonical(fromWkt(wkt))),
  );
};

const PAIR = { a: box(0, 0, 100, 100), b: box(100, 0, 200, 100) };
const eastTo = (x) => ({ a: box(0, 0, x, 100), b: box(x, 0, 200, 100) });
const HALVES = { a: box(0, 0, 100, 50), n: box(0, 50, 100, 100) };
const RING = "POLYGON((0 0, 300 0, 300 300, 0 300, 0 0), (100 100, 100 200, 200 200, 200 100, 100 100))";

test.each([
  ["ground for two owners", PAIR, eastTo(120), { b: box(130, 0, 200, 100), c: box(100, 0, 130, 100) }, "owners"],
  ["two new areas in one place", {}, { x: box(0, 0, 50, 50) }, { y: box(40, 40, 90, 90) }, "owners"],
  ["one side moved by two amounts", PAIR, eastTo(120), eastTo(130), "boundary"],
  ["one side moved two ways", PAIR, eastTo(120), eastTo(80), "end"],
  ["a split that ends on a moved side", PAIR, HALVES, eastTo(110), "end"],
  [
    "a new area that touches a moved side",
    { a: PAIR.a },
    { x: polygon([100, 50], [150, 20], [150, 80]) },
    { a: box(0, 0, 90, 100) },
    "end",
  ],
  [
    "two cuts that part a ring",
    { a: RING },
    {
      a: polygon(
        [0, 0],
        [300, 0],
        [300, 300],
        [0, 300],
        [0, 160],
        [100, 160],
        [100, 200],
        [200, 200],
        [200, 100],
        [100, 100],
        [100, 140],
        [0, 140],
      ),
    },
    {
      a: polygon(
        [0, 0],
        [300, 0],
        [300, 140],
        [200, 140],
        [200, 100],
        [100, 100],
        [100, 200],
        [200, 200],
        [200, 160],
        [300, 160],
        [300, 300],
        [0, 300],
      ),
    },
    "parts",
  ],
  [
    "each side dropping one of two parts",
    { a: "MULTIPOLYGON(((0 0, 50 0, 50 50, 0 0)), ((100 0, 150 0, 150 50, 100 0)))" },
    { a: "MULTIPOLYGON(((0 0, 50 0, 50 50, 0 0)))" },
    { a: "MULTIPOLYGON(((100 0, 150 0, 150 50, 100 0)))" },
    "parts",
  ],
  [
    "two heights for one corner",
    { a: "POLYGON Z((0 0 1, 90 0 1, 90 90 1, 0 0 1))" },
    { a: "POLYGON Z((0 0 1, 90 0 2, 90 90 1, 0 0 1))" },
    { a: "POLYGON Z((0 0 1, 90 0 3, 90 90 1, 0 0 1))" },
    "heights",
  ],
])("%s is a clash, whichever side is which", (_name, base, ours, theirs, over) => {
  const { clashes } = merge(base, ours, theirs);
  expect(new Set(clashes.map((clash) => clash.split(" ")[0]))).toEqual(new Set([over]));
  expect(merge(base, theirs, ours).clashes).toEqual(clashes);
});

test.each([
  ["opposite sides", PAIR, { a: box(-20, 0, 100, 100) }, eastTo(120), { ...eastTo(120), a: box(-20, 0, 120, 100) }],
  ["the same move", PAIR, eastTo(120), eastTo(120), eastTo(120)],
  ["a split beside a deleted neighbour", PAIR, HALVES, { b: null }, HALVES],
  [
    "splits that end on one side",
    PAIR,
    HALVES,
    { b: box(100, 0, 200, 30), m: box(100, 30, 200, 100) },
    { ...HALVES, b: box(100, 0, 200, 30), m: box(100, 30, 200, 100) },
  ],
  [
    "a corner moved by less than the slack",
    { a: PAIR.a },
    { a: polygon([0, 0], [102, 1], [100, 100], [0, 100]) },
    { a: polygon([0, 0], [100, 0], [100, 100], [-30, 120]) },
    { a: polygon([0, 0], [102, 1], [100, 100], [-30, 120]) },
  ],
])("%s merge", (_name, base, ours, theirs, expected) => {
  expectShapes(merge(base, ours, theirs), expected);
  expectShapes(merge(base, theirs, ours), expected);
});

test("each vertex has the height that a side gave it", () => {
  const raised = (a, b, x = 0) => ({ a: `POLYGON Z((0 0 ${a}, 90 0 1, 90 90 ${b}, ${x} 90 1, 0 0 ${a}))` });
  const { shapes, clashes } = merge(raised(1, 1), raised(5, 1), raised(1, 7, -20));
  expect(clashes).toEqual([]);
  expect(new Set(pathsOf(shapes.a).flatMap(positions).map(String))).toEqual(
    new Set(["0,0,5", "90,0,1", "90,90,7", "-20,90,1"]),
  );
});

test("a decision takes the loser's change back at that place, with its neighbours', and leaves the rest", () => {
  const theirs = { ...eastTo(110), c: box(300, 0, 350, 50) };
  expectShapes(merge(PAIR, HALVES, theirs, { n: "ours" }), { ...HALVES, b: PAIR.b, c: theirs.c });
  expectShapes(merge(PAIR, HALVES, theirs, { a: "theirs" }), theirs);
});

test.each(seeds(sized(1, 30)))(
  "bites out of slanted roads add up, by JSTS, with no further vertex: seed %i",
  (seed) => {
    const random = randomSource(seed);
    for (let road = 0; road < 100; road++) {
      const [turn, length, width] = [2 * Math.PI * random(), 2e5 + 1e9 * random() ** 4, 2e4];
      const at = (along, across) => {
        const [x, y] = [along * length, across * width];
        return [x * Math.cos(turn) - y * Math.sin(turn), x * Math.sin(turn) + y * Math.cos(turn)].map(
          UNIT_GRID.round,
          UNIT_GRID,
        );
      };
      // Each of six places, on either kerb, is changed by one side at most.
      const bites = [0, 1].flatMap((kerb) =>
        [0.1, 0.4, 0.7].map((start) => {
          const [from, depth] = [start + 0.1 * random(), kerb + (random() < 0.5 ? -1 : 1) * (0.1 + 0.3 * random())];
          return {
            kerb,
            side: Math.floor(3 * random()),
            line: [at(from, kerb), at(from + 0.02, depth), at(from + 0.1, kerb)],
          };
        }),
      );
      const scene = (...sides) => {
        const [south, north] = [0, 1].map((kerb) => [
          at(0, kerb),
          ...bites.flatMap((bite) => (bite.kerb === kerb && sides.includes(bite.side) ? bite.line : [])),
          at(1, kerb),
        ]);
        return {
          road: polygon(...south, ...north.toReversed()),
          south: polygon(at(0, -1), at(1, -1), ...south.toReversed()),
          north: polygon(...north, at(1, 2), at(0, 2)),
        };
      };
      const changed = (side) =>
        Object.fromEntries(Object.entries(scene(side)).filter(([name, wkt]) => wkt !== scene()[name]));
      const merged = merge(scene(), changed(0), changed(1));
      expectShapes(merged, scene(0, 1));
      const area = (wkts) => fromWkt(wkts.road).getArea();
      const sum = area(scene(0)) + area(scene(1)) - area(scene());
      expect(Math.abs(fromShape(merged.shapes.road).getArea() - sum)).toBeLessThan(4 * length);
    }
  },
);
