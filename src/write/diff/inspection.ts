/** What an edit must have checked against the profile and the rules. */
import type { Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import type { Counters } from "../../kernel/patch/patch.js";
import { type Problem, problem, refuseErrors } from "../../problems/problem.js";
import { judgeCurves } from "../../profiles/curve-constraints.js";
import { judgeOf } from "../../profiles/feature-constraints.js";
import { findProfile, is3d } from "../../profiles/profiles.js";
import { describeGeometryType, SHAPES_OF } from "../../values/geometry-types.js";
import type { EditBuffer } from "../buffer/edit-buffer.js";
import type { Scope } from "../tally.js";
import type { Difference } from "./difference.js";

/** Refuses a buffer that has given a feature or a placement a geometry which its layer or the profile does not allow. */
export function checkShapes(buffer: EditBuffer): void {
  refuseErrors([...buffer.patch.shapes.stored.keys()].flatMap((id) => judgeType(buffer, id)));
  const profile = findProfile(buffer.start.dataset.profile);
  const curved = [...buffer.patch.sections.stored.keys()].filter((id) => buffer.patch.sections.find(id));
  refuseErrors(
    curved.flatMap((id) => judgeCurves(profile, buffer.withHeightsAndCurves(id), buffer.nameOf(id) ?? "the new edge")),
  );
  const judge = judgeOf({ ...buffer.start.dataset, crs: buffer.frame.crs });
  if (judge.isIdle) return;
  const findings = [...buffer.patch.shapes.stored.keys()].flatMap((id) => {
    const shape = buffer.patch.shapes.find(id)?.shape;
    if (!shape) return [];
    const shapes = new ShapeList([buffer.frame.shapeToWorld(shape)]);
    const name = buffer.nameOf(id);
    return judge
      .judge(shapes, 0, name ?? "the new edge")
      .map((finding) => (name ? finding : { ...finding, subjects: [] }));
  });
  refuseErrors(findings);
}

function judgeType(buffer: EditBuffer, id: number): Problem[] {
  const [shape, layer] = [buffer.patch.shapes.find(id)?.shape, buffer.identities.find(id)?.layer];
  const type = (layer && buffer.layers.get(layer).geometryType) || "any";
  if (!shape || type === "any") return [];
  const found = typeName(shape, is3d(buffer.start.dataset));
  if (SHAPES_OF[type].some((allowed) => allowed === found)) return [];
  const name = buffer.nameOf(id) ?? "a feature";
  return [
    problem("wrong-geometry-type", `${name} would be a ${found}, but layer "${layer}" ${describeGeometryType(type)}`, {
      subjects: [name],
      hint: 'Put it into another layer, or allow all kinds with "topostore layer --geometry-type any".',
    }),
  ];
}

const typeName = ({ type, polyhedra }: Shape, isInSpace: boolean): string =>
  isInSpace && polyhedra?.length ? "solid or polyhedral surface" : type;

/** What the rules on attributes need, in every storage. */
export function editedIn({ rows: { history = [] } }: Difference): Scope {
  return {
    layers: [...new Set(history.flatMap(({ layer }) => layer ?? []))],
    edited: history.filter(({ change }) => change !== "adjusted").map(({ id }) => id),
  };
}

/** Every primitive whose standing under a rule the edit may have changed, and the features and layers that it has changed. */
export function scopeOf(difference: Difference): Scope {
  const { patch, identities, derivedOnFace } = difference.buffer;
  const faces = new Set([...patch.faces.stored.keys(), ...derivedOnFace.keys()]);
  const edges = new Set([...patch.edges.stored.keys(), ...[...faces].flatMap((id) => patch.edgesOfFace.of(id))]);
  const nodes = new Set([...patch.nodes.stored.keys(), ...[...faces].flatMap((id) => patch.nodesInFace.of(id))]);
  const features = new Set([
    ...identities.stored.keys(),
    ...patch.featureLinks.stored.keys(),
    ...patch.shapes.stored.keys(),
  ]);
  for (const links of [...patch.featureLinks.stored].flatMap(([id, before]) => [before, patch.featureLinks.find(id)])) {
    for (const id of links?.nodes ?? []) nodes.add(id);
    // What was not loaded has not changed.
    for (const id of links?.lines.flat() ?? []) if (patch.edges.knows(Math.abs(id))) edges.add(Math.abs(id));
  }
  for (const id of edges)
    for (const edge of [patch.edges.original(id), patch.edges.find(id)])
      for (const node of edge?.origin ?? []) nodes.add(node);
  for (const id of nodes) faces.add(patch.nodes.original(id)?.face ?? 0);
  faces.delete(0);
  const final = (
    kind: keyof Counters,
    ids: Set<number>,
    table: { knows(id: number): boolean; find(id: number): unknown },
  ): number[] => [...ids].filter((id) => table.find(id) || !table.knows(id)).map((id) => difference.id(kind, id));
  return {
    layers: [...new Set([...features].flatMap((id) => (identities.find(id) ?? identities.original(id))?.layer ?? []))],
    nodes: final("node", nodes, patch.nodes),
    edges: final("edge", edges, patch.edges),
    faces: final("face", faces, patch.faces),
    features: final("feature", features, identities),
  };
}
