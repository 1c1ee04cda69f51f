/** Input whose boxes lie in heaps takes another way through the index. */
import fc from "fast-check";
import Distance from "jsts/org/locationtech/jts/algorithm/Distance.js";
import Coordinate from "jsts/org/locationtech/jts/geom/Coordinate.js";
import { expect, test } from "vitest";
import { SegmentIndex } from "../../src/kernel/index/segment-index.js";
import { build, expectClearance, range } from "../support/complex.js";
import { runs } from "../support/random.js";

const line = (...coordinates) => ({ type: "LineString", coordinates });
const onCircle = (radius, turns) => [Math.cos, Math.sin].map((f) => Math.round(radius * f(2 * Math.PI * turns)));
const whole = (most) => fc.noBias(fc.integer({ min: 0, max: most }));

/** Diagonals side by side, spokes of vertex 0, and short segments among them. */
const heaps = fc
  .tuple(
    fc.array(fc.tuple(whole(900), whole(900), whole(6)), { minLength: 520, maxLength: 520 }),
    fc.constantFrom(0, 2 ** 46),
  )
  .map(([seeds, offset]) => {
    const [xy, origin] = [[0, 0], []];
    const vertex = (x, y) => xy.push(x, y) / 2 - 1;
    seeds.forEach(([a, b, c], i) => {
      if (i < 200) origin.push(vertex(a, c), vertex(a + 2000, 2000 + c * c));
      else if (i < 440) origin.push(...[0, vertex(1500 + a, 1500 + b)][c & 1 ? "reverse" : "slice"]());
      else origin.push(vertex(2 * a, 2 * b), vertex(2 * a + c, 2 * b + 3));
    });
    return { xy: Float64Array.from(xy, (value) => value + offset), origin: Int32Array.from(origin), given: xy };
  });

test("the index finds, once, each pair that JSTS says is within a cell", () => {
  fc.assert(
    fc.property(heaps, ({ xy, origin, given }) => {
      const count = origin.length / 2;
      const ends = (s) => [origin[2 * s], origin[2 * s + 1]];
      const at = (v) => new Coordinate(given[2 * v], given[2 * v + 1]);
      const farEnd = (s) => at(origin[2 * s] + origin[2 * s + 1]);
      const boxesMeet = (s, t) =>
        [0, 1].every((axis) => {
          const [mine, theirs] = [s, t].map((segment) => ends(segment).map((v) => given[2 * v + axis]));
          return Math.min(...mine) <= Math.max(...theirs) && Math.min(...theirs) <= Math.max(...mine);
        });
      const distance = (s, t) =>
        ends(s).includes(0) && ends(t).includes(0)
          ? Math.min(
              Distance.pointToSegment(farEnd(s), ...ends(t).map(at)),
              Distance.pointToSegment(farEnd(t), ...ends(s).map(at)),
            )
          : Distance.segmentToSegment(...ends(s).map(at), ...ends(t).map(at));
      const close = range(count).flatMap((s) =>
        range(s).flatMap((t) => (boxesMeet(s, t) && distance(s, t) <= 1 ? s * count + t : [])),
      );
      const part = (only) => new SegmentIndex(xy, origin, { from: 0, to: count, only });
      const [within, between] = [[], []];
      part().joinSelf((s, t) => within.push(Math.max(s, t) * count + Math.min(s, t)));
      part((s) => s % 2 === 0).join(
        part((s) => s % 2 === 1),
        (s, t) => between.push(Math.max(s, t) * count + Math.min(s, t)),
      );
      const [found, across] = [new Set(within), new Set(between)];
      expect([found.size, across.size]).toEqual([within.length, between.length]);
      expect(close.filter((pair) => !found.has(pair))).toEqual([]);
      expect(close.filter((pair) => (Math.floor(pair / count) + pair) % 2 === 1 && !across.has(pair))).toEqual([]);
      // Their boxes alone would give more than 90,000 pairs.
      expect(found.size).toBeLessThan(60_000);
    }),
    runs(4),
  );
});

test("400 lines at one node, with a ring through them and a point on each eighth", () => {
  const spokes = range(400).map((i) => onCircle(100_000, (i + 0.5) / 400));
  const built = build([
    ...spokes.map(([x, y]) => line([0, 0], [2 * x, 2 * y])),
    ...spokes.filter((_, i) => i % 8 === 0).map((coordinates) => ({ type: "Point", coordinates })),
    line([-9000, -9000], [9000, -9000], [9000, 9000], [-9000, 9000], [-9000, -9000]),
  ]);
  // The hub, the ends, the points, the crossings and the ring's start.
  expect(built.counts).toEqual({ nodes: 1 + 400 + 50 + 400 + 1, edges: 800 + 50 + 401, faces: 400 });
  expectClearance(built);
});

test("200 nested rings of one polygon, each with a point inside it", () => {
  const ring = (radius) => range(11).map((i) => onCircle(radius, (i % 10) / 10 + 0.03));
  const built = build([
    { type: "MultiPolygon", coordinates: range(100).map((i) => [ring(9040 + 40 * i), ring(9020 + 40 * i)]) },
    { type: "MultiPoint", coordinates: range(200).map((i) => onCircle(9010 + 20 * i, 0.33)) },
  ]);
  expect(built.counts).toEqual({ nodes: 400, edges: 200, faces: 200 });
  expect(new Set(built.complex.parts.faces.nodeFace.filter((face) => face > 0)).size).toBe(200);
  expect(built.features[0].polygons.map((rings) => rings.length)).toEqual(range(100).map(() => 2));
});

test("lines that cross 2.25 million times are refused, with one of the places", () => {
  const lines = range(1500).flatMap((i) => [
    line([10 * i + 5, 0], [10 * i + 5, 15_000]),
    line([0, 10 * i + 5], [15_000, 10 * i + 5]),
  ]);
  const onLine = expect.toSatisfy((value) => value % 10 === 5);
  expect(() => build(lines, { resolution: 0.001 })).toThrow(
    expect.objectContaining({ code: "limit-exceeded", location: [onLine, onLine] }),
  );
});
