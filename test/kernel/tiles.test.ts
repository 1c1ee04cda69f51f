/** Tiles must give the rows that one run of the kernel gives, whatever their ids. */
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Crew } from "../../src/bulk/crew.js";
import { Lots } from "../../src/bulk/lots.js";
import { Structure } from "../../src/bulk/structure.js";
import { forEachRow, HEADER_BYTES } from "../../src/db/copy/row.js";
import { CurveBook } from "../../src/geometry/curves/curve-book.js";
import { ShapeList } from "../../src/geometry/shape-list.js";
import { readWkb } from "../../src/geometry/wkb.js";
import { findInvalidity } from "../../src/kernel/planar/validity.js";
import { INVALID, Lot, VALID } from "../../src/kernel/tiles/lot.js";
import { build, pairs, range } from "../support/complex.js";
import { toShape } from "../support/jsts.js";
import { geometries, mapPositions, runs } from "../support/random.js";
import { divideInto } from "../support/sizes.js";

const GEOMETRY = ["geom", "curves", "curved"];

/** By table, its rows as objects. */
async function rowsOf(scene, { tileVertices, tolerance = 0 }) {
  divideInto({ vertices: tileVertices });
  const lots = new Lots();
  for (let first = 0; first < scene.length; first += 7) {
    const lot = new Lot(new ShapeList(scene.slice(first, first + 7).map(toShape)));
    for (const f of range(lot.shapes.length))
      lot.describe(first + f + 1, findInvalidity(lot.shapes, f) ? INVALID : VALID);
    lots.add(lot);
  }
  const book = new CurveBook(undefined, { resolution: 1, curve_tolerance: 1 });
  const settings = { profile: "L5.2D.2d", tolerance };
  const structure = await Structure.build(lots, { settings, book, crew: new Crew({ jobs: 1 }) });
  const tables = { losses: [...structure.losses].sort(), tiles: structure.tiling.boxes.length };
  for await (const { table, columns, pieces } of structure.rows({ table: "feature", values: [] }, 0)) {
    forEachRow(Buffer.concat([Buffer.alloc(HEADER_BYTES), ...pieces]), (row) => {
      const value = (name, i) => {
        if (row.isNull(i)) return null;
        if (GEOMETRY.includes(name)) return readWkb(row.view, row.start[i]).shape;
        if (name === "loans")
          return range((row.length[i] - 20) / 12).map((k) => row.view.getFloat64(row.start[i] + 24 + 12 * k));
        return { edges: row.numbers, length: row.double, computed: row.boolean }[name]?.call(row, i) ?? row.number(i);
      };
      tables[table] ??= [];
      tables[table].push(Object.fromEntries(columns.map((name, i) => [name, value(name, i)])));
    });
  }
  return tables;
}

/** From its least vertex. */
function ringText(ring) {
  const vertices = pairs(ring).slice(1).map(String);
  const first = vertices.indexOf(vertices.toSorted()[0]);
  return [...vertices.slice(first), ...vertices.slice(0, first)].join(" ");
}

const polygonText = ([shell, ...holes]) => [ringText(shell), ...holes.map(ringText).sort()].join(" | ");

/** The same rows, sorted, with each primitive's geometry in place of its id. Every id must have one row. */
function withoutIds({ node = [], edge = [], face = [], feature = [], losses, ...others }) {
  for (const rows of [node, edge, face])
    expect(rows.map(({ id }) => id).sort((a, b) => a - b)).toEqual(range(rows.length).map((i) => i + 1));
  const nodes = new Map(node.map(({ id, geom }) => [id, String(geom.points[0])]));
  const faces = new Map([[0, "universe"], ...face.map(({ id, geom }) => [id, polygonText(geom.polygons[0])])]);
  const edges = new Map(
    edge.flatMap(({ id, geom }) => [
      [id, pairs(geom.lines[0]).join(" ")],
      [-id, pairs(geom.lines[0]).reverse().join(" ")],
    ]),
  );
  const texts = (rows = [], text) => rows.map((row) => JSON.stringify(text(row))).sort();
  return {
    losses,
    node: texts(node, (row) => [nodes.get(row.id), faces.get(row.face), row.computed]),
    edge: texts(edge, (row) => [edges.get(row.id), nodes.get(row.start_node), nodes.get(row.end_node)]),
    face: [...faces.values()].sort(),
    directed: texts(others.directed_edge, (row) => [
      edges.get(row.id),
      nodes.get(row.origin),
      faces.get(row.face),
      edges.get(row.next),
    ]),
    feature: texts(feature, ({ id, geom, loans }) => [
      id,
      geom.type,
      geom.points,
      geom.lines,
      geom.polygons.map(polygonText).sort(),
      range((loans?.length ?? 0) / 3)
        .map((i) => String(loans.slice(3 * i, 3 * i + 2)))
        .sort(),
    ]),
    points: texts(others.feature_node, (row) => [row.feature, nodes.get(row.node)]),
    lines: texts(others.feature_edge, (row) => [row.feature, row.part, row.position, edges.get(row.directed_edge)]),
    areas: texts(others.feature_face, (row) => [row.feature, faces.get(row.face)]),
    borders: texts(others._border, (row) => [
      row.feature,
      row.neighbor,
      row.length.toFixed(6),
      row.edges.map((id) => edges.get(id)).sort(),
    ]),
  };
}

/** Shapes of several sizes, strewn so that some lie well inside a tile and others reach over many. */
const strewn = ({ size, steps, scales, spread }) =>
  fc.array(
    fc
      .tuple(
        geometries({ size, steps }).any,
        fc.constantFrom(...scales),
        ...[0, 1].map(() => fc.noBias(fc.nat(spread.count))),
      )
      .map(([shape, scale, ...at]) =>
        mapPositions(shape, (position) => position.map((value, axis) => value * scale + at[axis] * spread.step)),
      ),
    { minLength: 5, maxLength: 30, size: "max" },
  );

describe.each([
  ["on the grid", { size: 6, steps: 1, scales: [1, 1, 3, 10], spread: { count: 20, step: 4 } }],
  ["off the grid", { size: 5, steps: 8, scales: [1, 1, 3, 11], spread: { count: 20, step: 3 } }],
  ["in a heap of small cells", { size: 3, steps: 16, scales: [1, 1, 9], spread: { count: 6, step: 1 } }],
  ["with sides in common", { size: 4, steps: 1, scales: [20, 20, 20, 100], spread: { count: 15, step: 20 } }],
  ["as islands", { size: 6, steps: 1, scales: [2, 2, 2, 2, 2, 100], spread: { count: 30, step: 20 } }],
  ["with a tolerance", { size: 12, steps: 2, scales: [1, 1, 5], spread: { count: 12, step: 7 }, tolerance: 2 }],
])("random shapes %s", (_name, { tolerance, ...kind }) => {
  test("give the same rows in tiles as in one run", () =>
    fc.assert(
      fc.asyncProperty(strewn(kind), fc.constantFrom(10, 25, 60), async (scene, tileVertices) => {
        const whole = await rowsOf(scene, { tileVertices: Infinity, tolerance });
        const { counts } = build(scene, { tolerance });
        expect({
          nodes: whole.node?.length ?? 0,
          edges: whole.edge?.length ?? 0,
          faces: whole.face?.length ?? 0,
        }).toEqual(counts);
        expect(withoutIds(await rowsOf(scene, { tileVertices, tolerance }))).toEqual(withoutIds(whole));
      }),
      runs(25),
    ));
});

test("a province covers all of its parcels, also those in tiles that its boundary does not come near", async () => {
  const square = (x, y, size) =>
    `POLYGON((${x} ${y}, ${x + size} ${y}, ${x + size} ${y + size}, ${x} ${y + size}, ${x} ${y}))`;
  const scene = [square(0, 0, 2000), ...range(400).map((n) => square(100 * (n % 20), 100 * Math.floor(n / 20), 100))];
  const rows = await rowsOf(scene, { tileVertices: 125 });
  expect(rows.tiles).toBe(17);
  expect([rows.node.length, rows.edge.length, rows.face.length]).toEqual([21 * 21 - 4, 2 * 20 * 21 - 4, 400]);
  expect(rows.feature_face.filter(({ feature }) => feature === 1)).toHaveLength(400);
  expect(rows._border).toHaveLength(2 * 20 * 19);
});
