/** Checks that each feature's primitives are where its geometry is, and of its size, and that no primitive is left over. */
import { type Body, bodyOf, openFacetsOf, verticesOf } from "../../geometry/space/body.js";
import { areaOf, type Facet, planeOf } from "../../geometry/space/facet.js";
import { box3Of, distance, dot, heightOver, nearestOn, type Vec } from "../../geometry/space/vector.js";
import { indexed, type Member } from "./scene.js";
import { depthIn, type TileState } from "./tile-state.js";

const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);

const lengthOf = (line: readonly Vec[]): number => sum(line.slice(1).map((at, i) => distance(line[i], at)));

const perimeterOf = (polygon: Facet): number => sum(polygon.map((ring) => lengthOf([...ring, ring[0]])));

export function checkFeatures(state: TileState, hasSolids: boolean): void {
  const { scene } = state;
  const isIntact = state.doubted.size === 0;
  for (const member of scene.features.values()) {
    const body = member.shape && state.frame.bodyInto(bodyOf(member.shape, hasSolids));
    const links = { node: member.nodes, edge: member.lines.flat(), face: member.faces, solid: member.solids };
    const entries = Object.entries(links) as [keyof typeof links, number[]][];
    if (!body || entries.some(([kind, ids]) => state.isDoubted(kind, ids))) continue;
    const [lost] = entries.flatMap(([kind, ids]) =>
      ids.flatMap((id) => (id !== 0 && scene[`${kind}s`].has(Math.abs(id)) ? [] : `${kind}:${Math.abs(id)}`)),
    );
    const [at] = verticesOf(body);
    if (lost) state.report("link-broken", [member.name], `is linked to ${lost}, which does not exist`, at);
    const odd = !lost && findDifference(state, member, body);
    if (odd) state.report("feature-geometry-differs", [member.name], `has other ${odd} than its primitives`, at);
  }
  if (isIntact) checkNeeds(state);
}

function findDifference(state: TileState, member: Member, body: Body): string | undefined {
  const { scene, planarity } = state;
  const places = member.nodes.map((id) => scene.nodes.get(id)?.at as Vec);
  const areAmong = (some: Vec[], others: Vec[]): boolean => {
    const near = indexed(others, (at) => box3Of([at], 4 * planarity));
    return some.every((at) => near(box3Of([at])).length > 0);
  };
  if (!areAmong(body.points, places) || !areAmong(places, body.points)) return "points";
  if (!follow(state, member.lines, body.lines)) return "lines";
  if (!cover(state, member.faces, openFacetsOf(body))) return "surfaces";
  const walls = new Set(member.solids.flatMap((id) => scene.solids.get(id)?.faces ?? []));
  const inner = (id: number): boolean => walls.has(-id);
  return cover(state, [...walls], body.solids.flat(2), inner) ? undefined : "solids";
}

/** Whether chains of signed edges run along some lines, and are as long. */
function follow({ scene, planarity }: TileState, chains: number[][], given: Vec[][]): boolean {
  const lineOf = (id: number): Vec[] =>
    (id > 0 ? scene.edges.get(id)?.line : scene.edges.get(-id)?.line.toReversed()) as Vec[];
  const lines = chains.map((chain) => chain.map(lineOf));
  const sides = given.flatMap((line) => line.slice(1).map((b, i) => [line[i], b]));
  const sidesNear = indexed(sides, (ends) => box3Of(ends, 4 * planarity));
  const isOnLine = (at: Vec): boolean =>
    sidesNear(box3Of([at])).some(([a, b]) => distance(nearestOn(a, b, at), at) <= 4 * planarity);
  const vertices = lines.flat(2);
  const excess = sum(lines.flat().map(lengthOf)) - sum(given.map(lengthOf));
  return (
    lines.every((chain) => chain.every((line, i) => i === 0 || distance(chain[i - 1].at(-1) as Vec, line[0]) === 0)) &&
    vertices.every(isOnLine) &&
    Math.abs(excess) <= planarity * (vertices.length + given.length)
  );
}

/** Whether each signed face lies on one of some facets and faces as that does, and each facet has its area in faces. An inner face need lie on none. */
function cover(
  { scene, planarity }: TileState,
  signed: number[],
  facets: Facet[],
  isInner = (_id: number): boolean => false,
): boolean {
  const slack = 4 * planarity;
  const all = facets.map((polygon) => ({ polygon, ...planeOf(polygon), bare: areaOf(polygon) }));
  const near = indexed(all, ({ polygon }) => box3Of(polygon[0], slack));
  for (const id of signed) {
    const face = scene.faces.get(Math.abs(id));
    if (!face) return false;
    const { point, normal, area, polygon } = face;
    // One that only bridges a closed gap may stand at any angle.
    const isNarrow = area <= planarity * perimeterOf(polygon);
    const under = near(box3Of([point])).filter(
      (facet) => Math.abs(heightOver(facet.origin, facet.normal, point)) <= slack && depthIn(facet, point) >= -slack,
    );
    const alike = under.filter((facet) => isNarrow || id * dot(normal, facet.normal) > 0);
    if (alike.length === 0 && !isInner(id)) return false;
    for (const facet of isInner(id) ? alike : under) facet.bare -= area;
  }
  return all.every(({ polygon, bare }) => bare <= 2 * planarity * perimeterOf(polygon));
}

function checkNeeds(state: TileState): void {
  const { nodes, edges, faces, sides, features } = state.scene;
  const all = [...features.values()];
  const usedFaces = new Set(all.flatMap((one) => one.faces.map(Math.abs)));
  const usedEdges = new Set(all.flatMap((one) => one.lines.flat().map(Math.abs)));
  const usedNodes = new Set([...all.flatMap((one) => one.nodes), ...[...edges.values()].flatMap((edge) => edge.ends)]);
  if (state.doubted.size > 0) return;
  for (const [id, { point }] of faces)
    if (!usedFaces.has(id) && ![id, -id].some((side) => sides.get(side)?.shell) && state.owns(point))
      state.report("link-broken", [`face:${id}`], "belongs to no feature", point);
  for (const [id, { round, line }] of edges)
    if (!usedEdges.has(id) && round.length === 0 && state.owns(line[0]))
      state.report("needless-edge", [`edge:${id}`], "belongs to no face and no feature", line[0]);
  for (const [id, { at }] of nodes)
    if (!usedNodes.has(id) && state.owns(at))
      state.report("needless-node", [`node:${id}`], "belongs to no edge and no feature", at);
}
