/**
 * Turns bodies into one complex in space: soup, settling, assembly, and what lies in which solid.
 *
 * Requires: the bodies are valid, and their coordinates finite.
 * Guarantees:
 *  1. Either there are clashes, or each solid is closed, has each side of a face to itself, and fills its wedges.
 *  2. A primitive depends only on the features near it, and not on their order. So a part can be built again alone.
 */

import { DisjointSets } from "../../geometry/disjoint-sets.js";
import type { Grid } from "../../geometry/grid.js";
import { append } from "../../geometry/multimap.js";
import type { Tolerances } from "../../geometry/reach.js";
import type { Body } from "../../geometry/space/body.js";
import { once, PLAIN_FRAME, type SpaceFrame } from "../../geometry/space/frame.js";
import { between, box3Of, type Vec } from "../../geometry/space/vector.js";
import { Assembler } from "./assemble.js";
import { withCauses } from "./blame.js";
import {
  facetOf,
  forEachWedge,
  indexOf,
  NONE,
  type SpaceComplex,
  type SpaceFace,
  shellsOf,
  sideOf,
  slotOf,
} from "./complex.js";
import { converge } from "./converge.js";
import { Enclosure } from "./enclosure.js";
import { findSolidFault } from "./shell-faults.js";
import { type Clash, Soup } from "./soup.js";
import { SpaceTree } from "./tree.js";

/** `grid` rounds the vertices that are computed. The bodies and the result are in the dataset's coordinates, but for normals and angles. */
export function buildComplex(given: readonly (Body | null)[], tolerances: Tolerances, grid: Grid): SpaceComplex {
  const { frame = PLAIN_FRAME } = tolerances;
  const bodies = given.map((body) => body && frame.bodyInto(body));
  const complex = build(bodies, tolerances, grid);
  const fails = (some: (Body | null)[]): boolean => build(some, tolerances, grid).clashes.length > 0;
  complex.clashes = firstOfEachPair(withCauses(complex.clashes, bodies, tolerances, fails));
  if (frame.earth) takeOutOf(frame, complex);
  return complex;
}

function takeOutOf(frame: SpaceFrame, { nodes, edges, faces, solids, clashes, joins }: SpaceComplex): void {
  const outOf = once(frame.outOf);
  for (const placed of [...nodes, ...clashes, ...joins]) placed.at = outOf(placed.at);
  for (const edge of edges) edge.line = edge.line.map(outOf);
  for (const face of faces) {
    face.polygon = face.polygon.map((ring) => ring.map(outOf));
    face.point = outOf(face.point);
    face.area = frame.area(face.polygon);
  }
  for (const solid of solids) solid.volume = frame.volume(solid.faces.map((face) => facetOf(faces, face)));
}

function build(bodies: readonly (Body | null)[], tolerances: Tolerances, grid: Grid): SpaceComplex {
  const soup = new Soup(bodies, tolerances, grid);
  const { cellOf, failures, joins } = converge(soup);
  const assembler = new Assembler(soup, bodies.length);
  for (const sheet of soup.sheets) assembler.addCell(sheet, cellOf(sheet));
  const complex = assembler.finish();
  fillSolids(complex);
  const clashes = [failures, complex.clashes, findWedgeClashes(complex)].flat();
  return {
    ...complex,
    clashes: firstOfEachPair(clashes.concat(findFolds(soup, complex, clashes))),
    joins: firstOfEachPair(joins.concat(complex.joins)),
  };
}

/**
 * A solid whose faces have been bent may have come to cut through itself. One that has a clash already is passed over.
 * What others leave of a solid may be pinched, as a face of the plane may touch itself.
 */
function findFolds(soup: Soup, complex: SpaceComplex, clashes: Clash[]): Clash[] {
  const bent = new Set(soup.sheets.flatMap(({ isPiece, uses }) => (isPiece ? uses.map(({ feature }) => feature) : [])));
  for (const { features } of clashes) for (const feature of features) bent.delete(feature);
  const overlapping = new Set(complex.joins.flatMap(({ features }) => features));
  return complex.solids.flatMap(({ feature }, s): Clash[] => {
    if (!bent.has(feature)) return [];
    const shells = shellsOf(complex, s).map((shell) => shell.map((face) => facetOf(complex.faces, face)));
    const fault = findSolidFault(shells, soup.tolerances.planarity);
    if (!fault || (fault.code === "not-manifold" && overlapping.has(feature))) return [];
    return [{ code: "cannot-join", features: [feature, feature], at: fault.at }];
  });
}

function firstOfEachPair(clashes: Clash[]): Clash[] {
  const seen = new Set<string>();
  return clashes.filter(({ features }) => seen.size < seen.add(String(features.toSorted())).size);
}

/** Gives each solid the nodes, edges and faces that lie in it, and bound none. */
function fillSolids({ nodes, edges, faces, solids }: SpaceComplex): void {
  const hasEdge = new Set(edges.flatMap(({ start, end }) => [start, end]));
  const guests: { at: Vec; face?: SpaceFace; loose?: { solid: number } }[] = [
    ...faces.filter(({ shells }) => shells.every((shell) => shell === NONE)).map((face) => ({ at: face.point, face })),
    ...edges
      .filter(({ round }) => round.length === 0)
      .map((edge) => ({ at: between(edge.line[0], edge.line[1], 0.5), loose: edge })),
    ...nodes.filter(({ face }, n) => face === NONE && !hasEdge.has(n)).map((node) => ({ at: node.at, loose: node })),
  ];
  const tree = new SpaceTree(solids.length > 0 ? guests.length : 0, (i) => box3Of([guests[i].at]));
  for (const [s, solid] of guests.length > 0 ? solids.entries() : []) {
    const facets = solid.faces.map((signed) => facetOf(faces, signed));
    const enclosure = new Enclosure(facets);
    tree.search(box3Of(facets.flat(2)), (i) => {
      const { at, face, loose } = guests[i];
      if (!enclosure.holds(at)) return;
      if (loose) loose.solid = s;
      if (face) face.solids = [s, s];
    });
  }
}

/** The two faces of a wedge must agree on what fills it. */
function findWedgeClashes({ edges, faces, solids }: SpaceComplex): Clash[] {
  const clashes: Clash[] = [];
  for (const edge of edges) {
    forEachWedge(edge, (...sides) => {
      const [one, other] = sides.map((signed) => faces[indexOf(signed)].solids[sideOf(signed)]);
      if (one === other) return;
      const [a, b] = [one, other].map((solid, i) => (solids[solid] ?? faces[indexOf(sides[i])]).feature);
      clashes.push({ code: "cannot-join", features: [a, b], at: between(edge.line[0], edge.line[1], 0.5) });
    });
  }
  return clashes;
}

/** The closed spaces that no solid fills, each with a face of its boundary. Requires: there is no clash. */
export function findCavities(
  { edges, faces }: SpaceComplex,
  { reach, frame = PLAIN_FRAME }: Tolerances,
): { face: SpaceFace; volume: number }[] {
  const shells = new DisjointSets();
  for (const edge of edges)
    forEachWedge(
      edge,
      (one, other) => faces[indexOf(one)].solids[sideOf(one)] === NONE && shells.join(slotOf(one), slotOf(other)),
    );
  const spaces = new Map<number, number[]>();
  for (const [f, face] of faces.entries()) {
    for (const side of [0, 1].filter((one) => face.solids[one] === NONE)) {
      const [root, signed] = [shells.find(2 * f + side), side ? -f - 1 : f + 1];
      append(spaces, root, signed);
    }
  }
  const thickness = reach * (frame.earth?.radius ?? 1);
  return [...spaces.values()].flatMap((sides) => {
    const volume = frame.volume(sides.map((signed) => facetOf(faces, signed)));
    const area = sides.reduce((sum, signed) => sum + faces[indexOf(signed)].area, 0);
    return volume > thickness * area ? { face: faces[indexOf(sides[0])], volume } : [];
  });
}
