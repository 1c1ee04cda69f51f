import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { listAt } from "../../src/geometry/lists.js";
import { lineShape, partCount, partsOf, pointShape } from "../../src/geometry/shape.js";
import { build, expectClearance, expectSound, lineworkOf, pairs, pathsOf, segmentsOf } from "../support/complex.js";
import { fromShape } from "../support/jsts.js";
import { geometries, mapPositions, runs } from "../support/random.js";

const SCENES = [
  ["on a tiny grid", geometries().scene, {}],
  ["off a tiny grid", geometries({ size: 5, steps: 8 }).scene, {}],
  ["with a tolerance", geometries({ size: 12, steps: 2 }).scene, { tolerance: 2 }],
  [
    "far from the origin",
    geometries().scene.map((scene) =>
      scene.map((g) => mapPositions(g, ([x, y]) => [(5e11 + x) / 1e6, (5e12 + y) / 1e6])),
    ),
    { resolution: 1e-6 },
  ],
];

const point = (position) => fromShape(pointShape(position));
const linesOf = (shape) => pathsOf(shape).map((path) => (path.length > 2 ? fromShape(lineShape(path)) : point(path)));

describe.each(SCENES)("%s", (_name, scenes, options) => {
  const holds = (check) =>
    fc.assert(
      fc.property(scenes, (scene) => check(build(scene, options))),
      runs(250),
    );

  test("guarantee 1: any input gives a valid complex", () => holds(expectSound));

  test("guarantee 2: no segment passes through the cell of another vertex", () => holds(expectClearance));

  test("guarantees 3 and 5: what is on the grid and noded comes back unchanged", () =>
    holds((first) => {
      const second = build(first.features, { resolution: first.resolution });
      expect(second.invalid.size).toBe(0);
      expect(lineworkOf(second.edges)).toEqual(lineworkOf(first.edges));
      expect(second.counts).toEqual(first.counts);
      expect(second.features.map((shape) => lineworkOf(pathsOf(shape)))).toEqual(
        first.features.map((shape) => lineworkOf(pathsOf(shape))),
      );
    }));

  test("guarantee 6: nodes stand exactly where they are needed, and every edge is used", () =>
    holds(({ nodes, edges, features }) => {
      const linework = lineworkOf(edges);
      expect(linework).toEqual(lineworkOf(features.flatMap(pathsOf)));
      const ends = linework.flatMap((segment) => segment.split(" "));
      const stops = (line) => line.filter((_, i) => i === 0 || i === line.length - 1 || line[i - 1] === line[i + 1]);
      const needed = new Set([
        ...ends.filter((end) => ends.filter((other) => other === end).length !== 2),
        ...features.flatMap((shape) => [
          ...shape.points.map(String),
          ...shape.lines.flatMap((line) => stops(pairs(line).map(String))),
        ]),
      ]);
      const ringStarts = edges
        .map(pairs)
        .filter((line) => String(line[0]) === String(line.at(-1)))
        .map((line) => String(line[0]));
      expect(nodes.map(String).sort()).toEqual([...new Set([...needed, ...ringStarts])].sort());
    }));

  test("guarantee 8: a feature keeps its parts, or says that they collapsed", () =>
    holds(({ inputs, features, complex }) => {
      features.forEach((shape, f) => {
        const collapsed = complex.parts.links.collapsed[f];
        if (partCount(shape) === 0) expect(collapsed).toBe(partCount(inputs[f]));
        if (inputs[f].polygons.length === 0) expect(shape.lines.length + collapsed).toBe(inputs[f].lines.length);
        expect(shape.points.length > 0).toBe(inputs[f].points.length > 0);
      });
    }));
});

test("guarantee 3: a vertex within a quarter cell of a line lies on it", () => {
  const { line, point: dot } = geometries({ size: 4, steps: 10 });
  fc.assert(
    fc.property(fc.array(fc.oneof(line, line, dot), { minLength: 2, maxLength: 6 }), (scene) => {
      const { inputs, features } = build(scene);
      inputs.forEach((input, i) => {
        const stored = pairs(pathsOf(features[i])[0] ?? []);
        const given = pairs(pathsOf(input)[0]);
        // The first and last vertex are the two whose stored place is known, unless the line had to be extended.
        for (const [from, to] of stored.length > 0
          ? [
              [given[0], stored.slice(0, 3)],
              [given.at(-1), stored.slice(-3)],
            ]
          : []) {
          inputs.forEach((other, j) => {
            if (features[j].lines.length === 0 || fromShape(other).distance(point(from)) > 0.25) return;
            expect(to.some((vertex) => fromShape(features[j]).intersects(point(vertex)))).toBe(true);
          });
        }
      });
    }),
    runs(1000),
  );
});

test("guarantee 7: a vertex is given or computed at a crossing, and a node says which", () => {
  fc.assert(
    fc.property(geometries().scene, (scene) => {
      const { inputs, nodes, edges, complex } = build(scene, { resolution: 1e-6 });
      const given = new Set(inputs.flatMap(pathsOf).flatMap(pairs).map(String));
      const segments = inputs
        .flatMap(pathsOf)
        .flatMap(segmentsOf)
        .map((ends) => fromShape(lineShape(ends.flat())));
      for (const vertex of edges.flatMap(pairs).filter((v) => !given.has(String(v)))) {
        expect(segments.filter((segment) => segment.distance(point(vertex)) < 1e-6).length).toBeGreaterThan(1);
      }
      expect(nodes.map((_, n) => complex.isComputed(n))).toEqual(nodes.map((node) => !given.has(String(node))));
    }),
    runs(200),
  );
});

test("a valid feature comes back within the resolution, and covers the faces that lie in it", () => {
  fc.assert(
    fc.property(geometries({ steps: 3 }).scene, (scene) => {
      const { inputs, features, faces, invalid, complex } = build(scene, { resolution: 1e-6 });
      inputs.forEach((input, f) => {
        if (invalid.has(f)) return;
        const outlines = linesOf(input);
        const distance = (geometry) => Math.min(...outlines.map((outline) => outline.distance(geometry)));
        for (const vertex of pathsOf(features[f]).flatMap(pairs)) expect(distance(point(vertex))).toBeLessThan(1e-6);
        const areas = partsOf(input)
          .filter((part) => part.type === "Polygon")
          .map(fromShape);
        faces.forEach((face, i) => {
          const inside = fromShape(face).getInteriorPoint();
          if (distance(inside) < 2e-6) return;
          expect(listAt(complex.parts.links.faces, f).includes(i + 1)).toBe(
            areas.some((area) => area.contains(inside)),
          );
        });
      });
    }),
    runs(300),
  );
});
