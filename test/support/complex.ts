/** Runs the kernel, and judges its results without it. */
import { expect } from "vitest";
import { Grid } from "../../src/geometry/grid.js";
import { listAt } from "../../src/geometry/lists.js";
import { lineShape, polygonShape } from "../../src/geometry/shape.js";
import { ShapeList } from "../../src/geometry/shape-list.js";
import { arrange } from "../../src/kernel/planar/arrange.js";
import { findInvalidity } from "../../src/kernel/planar/validity.js";
import { canonical, fromShape, polygonize, toShape } from "./jsts.js";

export const range = (count) => Array.from({ length: count }, (_, i) => i);

export const pairs = (path) => range(path.length / 2).map((i) => [path[2 * i], path[2 * i + 1]]);

export const segmentsOf = (path) =>
  pairs(path)
    .slice(1)
    .map((to, i) => [[path[2 * i], path[2 * i + 1]], to]);

export const pathsOf = (shape) => [...shape.points, ...shape.lines, ...shape.polygons.flat()];

/** Takes WKT, GeoJSON or shapes. */
export function build(inputs, { resolution = 1, tolerance = 0 } = {}) {
  const shapes = new ShapeList(inputs.map((input) => (input.polygons ? input : toShape(input))));
  const invalid = new Set(range(shapes.length).filter((s) => findInvalidity(shapes, s)));
  const complex = arrange(shapes, { grid: new Grid(resolution), tolerance, invalid });
  return {
    complex,
    resolution,
    invalid,
    inputs: range(shapes.length).map((s) => shapes.get(s)),
    counts: { nodes: complex.nodeCount, edges: complex.edgeCount, faces: complex.faceCount },
    nodes: range(complex.nodeCount).map((n) => complex.point(n)),
    edges: range(complex.edgeCount).map((e) => complex.line([2 * e])),
    faces: range(complex.faceCount).map((f) => polygonShape(complex.polygons([f + 1])[0])),
    features: range(shapes.length).map((s) => complex.featureShape(s, shapes.types[s])),
  };
}

/** The segments of some paths, whichever way they run. */
export const lineworkOf = (paths) =>
  [...new Set(paths.flatMap(segmentsOf).map((ends) => ends.map(String).sort().join(" ")))].sort();

/** Guarantee 1, by JSTS. */
export function expectSound({ complex, nodes, edges, faces, features }) {
  expect(new Set(nodes.map(String)).size).toBe(nodes.length);
  const lines = edges.map((path) => fromShape(lineShape(path)));
  const vertices = edges.flatMap((path) => pairs(path).slice(1, -1));
  expect(new Set([...nodes, ...vertices].map(String)).size).toBe(nodes.length + vertices.length);
  if (edges.length > 0)
    expect(
      fromShape({
        type: "MultiLineString",
        points: [],
        lines: edges.flatMap(segmentsOf).map((ends) => ends.flat()),
        polygons: [],
      }).isSimple(),
    ).toBe(true);
  const polygons = faces.map(fromShape);
  expect(polygons.filter((polygon) => !polygon.isValid())).toEqual([]);
  expect(polygons.map(canonical).sort()).toEqual(polygonize(lines).map(canonical).sort());
  features.forEach((shape, f) => {
    const area = fromShape({ type: "MultiPolygon", points: [], lines: [], polygons: shape.polygons });
    const members = [...listAt(complex.parts.links.faces, f)];
    expect(area.isValid()).toBe(true);
    const once = members.flatMap((face) => lineworkOf(faces[face - 1].polygons[0]));
    expect(lineworkOf(shape.polygons.flat())).toEqual(
      once.filter((s) => once.indexOf(s) === once.lastIndexOf(s)).sort(),
    );
  });
  nodes.forEach((point, n) => {
    const face = complex.parts.faces.nodeFace[n];
    const isEnd = edges.some((path) => [path.slice(0, 2), path.slice(-2)].map(String).includes(String(point)));
    const geometry = fromShape({ type: "Point", points: [point], lines: [], polygons: [] });
    expect(face).toBe(isEnd ? -1 : polygons.findIndex((polygon) => polygon.contains(geometry)) + 1);
  });
}

/** Whether the segment meets the half-open cell of v, by clipping its parameter with exact fractions. All in cells. */
export function meetsCell(a, b, v) {
  let low = { top: 0n, bottom: 1n, open: false };
  let high = { top: 1n, bottom: 1n, open: false };
  const compare = (p, q) => p.top * q.bottom - q.top * p.bottom;
  for (const axis of [0, 1]) {
    const run = 2n * BigInt(b[axis] - a[axis]);
    const offset = 2n * BigInt(v[axis] - a[axis]);
    if (run === 0n && offset !== 0n) return false;
    if (run === 0n) continue;
    const sign = run > 0n ? 1n : -1n;
    const closed = { top: sign * (offset - 1n), bottom: sign * run, open: false };
    const open = { top: sign * (offset + 1n), bottom: sign * run, open: true };
    const [enter, leave] = run > 0n ? [closed, open] : [open, closed];
    if (compare(enter, low) > 0n || (compare(enter, low) === 0n && enter.open)) low = enter;
    if (compare(leave, high) < 0n || (compare(leave, high) === 0n && leave.open)) high = leave;
  }
  return compare(low, high) < 0n || (compare(low, high) === 0n && !low.open && !high.open);
}

/** Guarantee 2. */
export function expectClearance({ nodes, edges, resolution }) {
  const cells = (point) => point.map((value) => Math.round(value / resolution));
  const vertices = [...nodes, ...edges.flatMap(pairs)].map(cells);
  const faults = edges
    .flatMap(segmentsOf)
    .map((ends) => ends.map(cells))
    .flatMap(([a, b]) =>
      vertices.filter(
        (v) =>
          v.every((value, i) => Math.abs(2 * value - a[i] - b[i]) <= Math.abs(a[i] - b[i]) + 2) &&
          String(v) !== String(a) &&
          String(v) !== String(b) &&
          meetsCell(a, b, v),
      ),
    );
  expect(faults).toEqual([]);
}
