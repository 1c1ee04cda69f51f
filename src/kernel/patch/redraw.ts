/**
 * Brings the stored geometry of faces and features into line with what an operation has done to the primitives.
 *
 * An area is redrawn from its old outline and the change in its boundary. So one of 100,000 faces needs only
 * those that changed, and is left alone if the change is inside it.
 */
import { emptyShape, type Path, partCount, type Shape } from "../../geometry/shape.js";
import { VertexTable } from "../vertex-table.js";
import { Chain } from "./assemble.js";
import type { Patch } from "./patch.js";
import { type EdgeRow, type Loan, type MakeUp, pathsOf, reversed, sameLists } from "./rows.js";

type Terms = [xy: Path, times: number][];

/** For each face and feature whose geometry may have changed, the change in its boundary. */
export interface Redrawing {
  faces: Map<number, Terms>;
  features: Map<number, Terms>;
}

export function planRedrawing(patch: Patch): Redrawing {
  const { edges, faces, nodes, makeUps } = patch;
  const plan: Redrawing = { faces: new Map(), features: new Map() };
  const note = (changes: Map<number, Terms>, id: number, ...terms: Terms): unknown =>
    changes.get(id)?.push(...terms) ?? changes.set(id, terms);
  for (const id of new Set([
    ...edges.journal.keys(),
    ...[...faces.journal.keys()].flatMap((face) => patch.edgesOfFace.of(face)),
  ])) {
    const [before, after] = [edges.earlier(id), edges.find(id)];
    const oldCover = (face: number): readonly number[] => faces.earlier(face)?.features ?? [];
    const newCover = (face: number): readonly number[] => faces.get(face).features;
    for (const [face, term] of boundaryChange(
      before,
      after,
      (f) => [f],
      (f) => [f],
    ))
      note(plan.faces, face, term);
    for (const [feature, term] of boundaryChange(before, after, oldCover, newCover)) note(plan.features, feature, term);
    if (before?.xy !== after?.xy) for (const feature of patch.featuresOnEdge.of(id)) note(plan.features, feature);
  }
  for (const id of nodes.journal.keys())
    for (const feature of patch.featuresOnNode.of(id)) note(plan.features, feature);
  for (const id of makeUps.journal.keys()) note(plan.features, id);
  for (const id of plan.faces.keys()) if (id === 0 || !faces.find(id)) plan.faces.delete(id);
  for (const id of plan.features.keys()) if (makeUps.knows(id) && !makeUps.find(id)) plan.features.delete(id);
  return plan;
}

/** How an edge's part in the boundary of each area has changed. The functions give the areas that a face is in. */
function boundaryChange(
  before: EdgeRow | undefined,
  after: EdgeRow | undefined,
  wasIn: (face: number) => readonly number[],
  isIn: (face: number) => readonly number[],
): [number, Terms[0]][] {
  const tally = (
    edge: EdgeRow | undefined,
    areasOf: typeof isIn,
    sign: number,
    times = new Map<number, number>(),
  ): Map<number, number> => {
    for (const side of edge ? [0, 1] : []) {
      for (const area of areasOf(edge?.face[side] ?? 0))
        times.set(area, (times.get(area) ?? 0) + (side ? -sign : sign));
    }
    return times;
  };
  const terms = (edge: EdgeRow | undefined, times: Map<number, number>): [number, Terms[0]][] =>
    [...times].flatMap(([area, count]): [number, Terms[0]][] =>
      edge && count !== 0 ? [[area, [edge.xy, count]]] : [],
    );
  const lost = tally(before, wasIn, -1);
  return before?.xy === after?.xy
    ? terms(after, tally(after, isIn, 1, lost))
    : [...terms(before, lost), ...terms(after, tally(after, isIn, 1))];
}

/** Requires: each feature in the plan has its shape, its nodes and the edges of its lines loaded. */
export function redraw(patch: Patch, plan: Redrawing): void {
  for (const [id, terms] of plan.faces) {
    const edges = patch.edgesOfFace.of(id).map((edge) => patch.edges.get(edge));
    const boundary = edges.flatMap(
      ({ xy, face }): Terms => (face[0] === face[1] ? [] : [[xy, face[0] === id ? 1 : -1]]),
    );
    if (sumOf(terms).isZero) continue;
    const [polygon] = sumOf(boundary).toPolygons();
    patch.faces.put({ ...patch.faces.get(id), polygon });
  }
  for (const [id, terms] of plan.features) redrawFeature(patch, patch.makeUps.get(id), terms);
}

function sumOf(terms: Terms): Chain {
  const chain = new Chain(terms.reduce((sum, [xy]) => sum + xy.length / 2, 0));
  for (const [xy, times] of terms) chain.add(xy, times);
  return chain;
}

function redrawFeature(patch: Patch, makeUp: MakeUp, terms: Terms): void {
  const { shape: before } = patch.shapes.get(makeUp.id);
  if (!before) return;
  const shape = emptyShape(before.type);
  shape.points = makeUp.nodes.map((id) => patch.nodes.get(id)).map(({ x, y }) => [x, y]);
  shape.lines = makeUp.lines.map((ids) => lineAlong(patch, ids));
  const change = sumOf(terms);
  const isSameArea = change.isZero;
  for (const ring of isSameArea ? [] : before.polygons.flat()) change.add(ring, 1);
  shape.polygons = isSameArea ? before.polygons : change.toPolygons();
  const sorted = (points: Path[]): Path[] => points.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  if (!isSameArea || !sameLists(sorted(shape.points), sorted(before.points)) || !sameLists(shape.lines, before.lines)) {
    patch.shapes.put({ id: makeUp.id, shape: withFittingType(shape) });
  }
  const loans = loansOn(shape, makeUp.loans);
  if (loans.length < makeUp.loans.length) patch.makeUps.put({ ...makeUp, loans });
}

export function lineAlong(patch: Patch, ids: readonly number[]): Path {
  return ids.flatMap((id, i) => {
    const { xy } = patch.edges.get(Math.abs(id));
    return (id > 0 ? xy : reversed(xy)).slice(i === 0 ? 0 : 2);
  });
}

/** Keeps a shape's type if that can hold its parts, and else gives it the simplest that can. */
export function withFittingType(shape: Shape): Shape {
  const kinds = (["Point", "LineString", "Polygon"] as const).filter(
    (_, i) => [shape.points, shape.lines, shape.polygons][i].length > 0,
  );
  if (kinds.length === 0 || shape.type === "GeometryCollection") return shape;
  if (kinds.length > 1) return { ...shape, type: "GeometryCollection" };
  return { ...shape, type: partCount(shape) > 1 || shape.type === `Multi${kinds[0]}` ? `Multi${kinds[0]}` : kinds[0] };
}

/** The loans that are at a vertex of the shape. */
export function loansOn(shape: Shape | null, loans: readonly Loan[]): Loan[] {
  if (loans.length === 0) return [];
  const places = new VertexTable(loans.length);
  const numbers = loans.map(({ x, y }) => places.add(x, y));
  const isOn = new Uint8Array(places.count + 1);
  for (const xy of pathsOf(shape)) for (let i = 0; i < xy.length; i += 2) isOn[places.find(xy[i], xy[i + 1]) + 1] = 1;
  return loans.filter((_, i) => isOn[numbers[i] + 1]);
}
