/**
 * Turns bodies into one complex in space: soup, settling, assembly, and what lies in which solid.
 *
 * Requires: the bodies are valid, and their coordinates finite.
 * Guarantees:
 *  1. Either there are clashes, or each solid is valid, has each side of a face to itself, and fills its wedges.
 *  2. A primitive depends only on the features near it, and not on their order. So a part can be built again alone.
 */
import { DisjointSets } from "../../geometry/disjoint-sets.js";
import type { Grid } from "../../geometry/grid.js";
import type { Tolerances } from "../../geometry/reach.js";
import type { Body } from "../../geometry/space/body.js";
import { type Facet, planeOf } from "../../geometry/space/facet.js";
import { between, box3Of, boxes3Meet, heightOver, type Vec } from "../../geometry/space/vector.js";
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
} from "./complex.js";
import { converge } from "./converge.js";
import { isOver } from "./overlap.js";
import { findPiercings } from "./passages.js";
import { type Triangle, windingOf } from "./predicates.js";
import { findSolidFault } from "./shell-faults.js";
import { type Clash, Soup } from "./soup.js";
import { SpaceTree } from "./tree.js";
import { triangulate } from "./triangulate.js";

/** `grid` rounds the vertices that are computed. */
export function buildComplex(bodies: readonly (Body | null)[], tolerances: Tolerances, grid: Grid): SpaceComplex {
  const complex = build(bodies, tolerances, grid);
  const fails = (some: (Body | null)[]): boolean => build(some, tolerances, grid).clashes.length > 0;
  return { ...complex, clashes: firstOfEachPair(withCauses(complex.clashes, bodies, tolerances, fails)) };
}

function build(bodies: readonly (Body | null)[], tolerances: Tolerances, grid: Grid): SpaceComplex {
  const soup = new Soup(bodies, tolerances, grid);
  const { cellOf, crossings, failures, joins } = converge(soup);
  const assembler = new Assembler(soup, bodies.length);
  for (const sheet of soup.sheets) assembler.addCell(sheet, cellOf(sheet));
  const complex = assembler.finish();
  const all = [
    crossings,
    findPiercings(soup),
    fillSolids(complex, tolerances),
    complex.clashes,
    failures,
    findWedgeClashes(complex),
  ];
  const clashes = all.flat();
  return {
    ...complex,
    clashes: firstOfEachPair(clashes.concat(findFolds(soup, complex, clashes))),
    joins: firstOfEachPair(joins),
  };
}

/** A solid whose faces have been bent may have come to touch itself. One that has a clash already is passed over. */
function findFolds(soup: Soup, complex: SpaceComplex, clashes: Clash[]): Clash[] {
  const bent = new Set(soup.sheets.flatMap(({ isPiece, uses }) => (isPiece ? uses.map(({ feature }) => feature) : [])));
  for (const { features } of clashes) for (const feature of features) bent.delete(feature);
  return complex.solids.flatMap(({ feature }, s): Clash[] => {
    if (!bent.has(feature)) return [];
    const shells = shellsOf(complex, s).map((shell) => shell.map((face) => facetOf(complex.faces, face)));
    const fault = findSolidFault(shells, soup.tolerances.planarity);
    return fault ? [{ code: "cannot-join", features: [feature, feature], at: fault.at }] : [];
  });
}

function firstOfEachPair(clashes: Clash[]): Clash[] {
  const seen = new Set<string>();
  return clashes.filter(({ features }) => seen.size < seen.add(String(features.toSorted())).size);
}

/** Gives each solid the nodes, edges and faces that lie in it. One of another solid may reach in only as far as the tolerance. */
function fillSolids({ nodes, edges, faces, solids }: SpaceComplex, { planarity }: Tolerances): Clash[] {
  const hasEdge = new Set(edges.flatMap(({ start, end }) => [start, end]));
  const guests: { at: Vec; face?: SpaceFace; loose?: { solid: number } }[] = [
    ...faces.map((face) => ({ at: face.point, face })),
    ...edges
      .filter(({ round }) => round.length === 0)
      .map((edge) => ({ at: between(edge.line[0], edge.line[1], 0.5), loose: edge })),
    ...nodes.filter(({ face }, n) => face === NONE && !hasEdge.has(n)).map((node) => ({ at: node.at, loose: node })),
  ];
  const tree = new SpaceTree(solids.length > 0 ? guests.length : 0, (i) => box3Of([guests[i].at]));
  const clashes: Clash[] = [];
  for (const [s, { faces: own, feature }] of solids.entries()) {
    const facets = own.map((signed) => facetOf(faces, signed));
    let triangles: Triangle[] | undefined;
    const isNear = (facet: Facet, at: Vec): boolean => {
      const plane = boxes3Meet(box3Of(facet[0], planarity), box3Of([at])) && planeOf(facet);
      return (
        plane &&
        Math.abs(heightOver(plane.origin, plane.normal, at)) <= planarity &&
        isOver(facet, plane, at, planarity)
      );
    };
    tree.search(box3Of(facets.flat(2)), (i) => {
      const { at, face, loose } = guests[i];
      if (face?.solids.includes(s)) return;
      triangles ??= facets.flatMap(triangulate);
      if (windingOf(triangles, at) === 0) return;
      const owner = face?.solids.find((_, side) => face.shells[side] !== NONE);
      if (loose) loose.solid = s;
      else if (face && owner === undefined) face.solids = [s, s];
      else if (!facets.some((facet) => isNear(facet, at)))
        clashes.push({ code: "solids-overlap", features: [feature, solids[owner ?? s].feature], at });
    });
  }
  return clashes;
}

/** The two faces of a wedge must agree on what fills it. */
function findWedgeClashes({ edges, faces, solids }: SpaceComplex): Clash[] {
  const clashes: Clash[] = [];
  for (const edge of edges) {
    forEachWedge(edge, (...sides) => {
      const [one, other] = sides.map((signed) => faces[indexOf(signed)].solids[sideOf(signed)]);
      if (one === other) return;
      const [a, b] = [one, other].map((solid, i) => (solids[solid] ?? faces[indexOf(sides[i])]).feature);
      clashes.push({ code: "primitives-intersect", features: [a, b], at: between(edge.line[0], edge.line[1], 0.5) });
    });
  }
  return clashes;
}

/** The closed spaces that no solid fills, each with a face of its boundary. Requires: there is no clash. */
export function findCavities(
  { edges, faces }: SpaceComplex,
  { reach }: Tolerances,
): { face: SpaceFace; volume: number }[] {
  const numberOf = (signed: number): number => 2 * indexOf(signed) + sideOf(signed);
  const shells = new DisjointSets();
  for (const edge of edges)
    forEachWedge(
      edge,
      (one, other) => faces[indexOf(one)].solids[sideOf(one)] === NONE && shells.join(numberOf(one), numberOf(other)),
    );
  const spaces = new Map<number, { face: SpaceFace; volume: number; area: number }>();
  for (const [f, face] of faces.entries()) {
    for (const side of [0, 1].filter((one) => face.solids[one] === NONE)) {
      const space = spaces.get(shells.find(2 * f + side)) ?? { face, volume: 0, area: 0 };
      spaces.set(shells.find(2 * f + side), space);
      space.volume += ((side ? -1 : 1) * face.area * heightOver(space.face.point, face.normal, face.point)) / 3;
      space.area += face.area;
    }
  }
  return [...spaces.values()].filter(({ volume, area }) => volume > reach * area);
}
