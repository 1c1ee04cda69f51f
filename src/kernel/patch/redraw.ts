/**
 * Brings the stored geometry of faces and features into line with what an operation has done to the primitives.
 *
 * An area is redrawn from its old outline and the change in its boundary. So one of 100,000 faces needs only
 * those that changed, and is left alone if the change is inside it.
 */

import { boxOf } from "../../geometry/box.js";
import { blankPath, emptyShape, type Path, partCount, pathsOf, type Shape } from "../../geometry/shape.js";
import { VertexTable } from "../index/vertex-table.js";
import { shellFirst } from "../planar/outline.js";
import { boundaryChange, changePolygons, isZero, sumOf, type Terms } from "./boundary-change.js";
import type { Patch } from "./patch.js";
import { directedId, type FeatureLinks, type Loan, sameLists } from "./rows.js";

/** For each face and feature whose geometry may have changed, the change in its boundary. */
export interface Redrawing {
  faces: Map<number, Terms>;
  features: Map<number, Terms>;
}

export function planRedrawing(patch: Patch): Redrawing {
  const { edges, faces, nodes, featureLinks } = patch;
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
  for (const id of featureLinks.journal.keys()) note(plan.features, id);
  for (const id of plan.faces.keys()) if (id === 0 || !faces.find(id)) plan.faces.delete(id);
  for (const id of plan.features.keys()) if (featureLinks.knows(id) && !featureLinks.find(id)) plan.features.delete(id);
  return plan;
}

/** Requires: each feature in the plan has its shape, its nodes and the edges of its lines loaded. */
export function redraw(patch: Patch, plan: Redrawing): void {
  for (const [id, terms] of plan.faces) {
    if (!isZero(terms)) patch.faces.put({ ...patch.faces.get(id), polygon: drawFace(patch, id) });
  }
  for (const [id, terms] of plan.features) redrawFeature(patch, patch.featureLinks.get(id), terms);
}

function drawFace(patch: Patch, face: number): Path[] {
  const sides = patch.edgesOfFace
    .of(face)
    .map((id) => patch.edges.get(id))
    .filter((edge) => edge.face[0] !== edge.face[1]);
  const boundary = sides.map((edge) => ({ edge, side: edge.face.indexOf(face) }));
  const leaving = new Map(boundary.map((step) => [step.edge.origin[step.side], step]));
  // Only where rings touch is there a choice of how to go on.
  if (leaving.size < boundary.length)
    return sumOf(boundary.map(({ edge, side }) => [edge.xy, side ? -1 : 1])).toPolygons()[0];
  const rings: Path[] = [];
  for (const first of leaving.values()) {
    const ids: number[] = [];
    for (let step: typeof first | undefined = first; step; step = leaving.get(step.edge.origin[1 - step.side])) {
      leaving.delete(step.edge.origin[step.side]);
      ids.push(directedId(step.edge, step.side));
    }
    rings.push(lineAlong(patch, ids));
  }
  return shellFirst(rings);
}

function drawArea(patch: Patch, feature: number, before: Path[][], terms: Terms): Path[][] {
  // If one polygon has become one face, its other faces would have been next to the change, and so loaded.
  const faces = before.length <= 1 ? patch.facesOfFeature.of(feature) : [];
  const polygon = faces.length === 1 ? patch.faces.get(faces[0]).polygon : undefined;
  return polygon ? [polygon] : changePolygons(before, terms);
}

function redrawFeature(patch: Patch, links: FeatureLinks, terms: Terms): void {
  const { shape: before } = patch.shapes.get(links.id);
  if (!before) return;
  const shape = emptyShape(before.type);
  shape.points = links.nodes.map((id) => patch.nodes.get(id)).map(({ x, y }) => [x, y]);
  shape.lines = links.lines.map((ids) => lineAlong(patch, ids));
  const isSameArea = isZero(terms);
  shape.polygons = isSameArea ? before.polygons : drawArea(patch, links.id, before.polygons, terms);
  const sorted = (points: Path[]): Path[] => points.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
  if (!isSameArea || !sameLists(sorted(shape.points), sorted(before.points)) || !sameLists(shape.lines, before.lines)) {
    patch.shapes.put({ id: links.id, shape: withFittingType(shape) });
  }
  const loans = loansOn(shape, links.loans);
  if (loans.length < links.loans.length) patch.featureLinks.put({ ...links, loans });
}

export function lineAlong(patch: Patch, ids: readonly number[]): Path {
  const paths = ids.map((id) => patch.edges.get(Math.abs(id)).xy);
  const line = blankPath(paths.reduce((length, xy) => length + xy.length - 2, 2));
  for (let n = 0, to = 0; n < ids.length; to += paths[n++].length - 2) {
    const xy = paths[n];
    for (let i = 0; i < xy.length; i += 2) {
      const from = ids[n] > 0 ? i : xy.length - 2 - i;
      line[to + i] = xy[from];
      line[to + i + 1] = xy[from + 1];
    }
  }
  return line;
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
function loansOn(shape: Shape | null, loans: readonly Loan[]): Loan[] {
  if (loans.length === 0) return [];
  const places = new VertexTable(loans.length);
  const numbers = loans.map(({ x, y }) => places.add(x, y));
  const isOn = new Uint8Array(places.count + 1);
  const [west, south, east, north] = boxOf(places.xy, 0, 2 * places.count);
  for (const xy of pathsOf(shape)) {
    for (let i = 0; i < xy.length; i += 2) {
      if (xy[i] >= west && xy[i] <= east && xy[i + 1] >= south && xy[i + 1] <= north)
        isOn[places.find(xy[i], xy[i + 1]) + 1] = 1;
    }
  }
  return loans.filter((_, i) => isOn[numbers[i] + 1]);
}
