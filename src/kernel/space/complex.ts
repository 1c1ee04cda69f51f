/**
 * A complex in space. A **signed** edge or face is its number from 1, negative if it is taken against its direction.
 * Directions go by coordinates alone, so the same geometry gives the same primitive whatever else there is.
 */
import { type Facet, turned } from "../../geometry/space/facet.js";
import type { Vec } from "../../geometry/space/vector.js";
import type { Clash } from "./soup.js";

export const NONE = -1;

export const indexOf = (signed: number): number => Math.abs(signed) - 1;

export interface SpaceNode {
  at: Vec;
  computed: boolean;
  /** The face whose interior it touches, and, if it has no edge, the solid that it lies in. */
  face: number;
  solid: number;
}

export interface SpaceEdge {
  /** Nodes. Only an edge that is on no face has vertices between them. */
  start: number;
  end: number;
  line: Vec[];
  /** If it is on no face, the solid that it lies in. */
  solid: number;
  /** The faces round it, counter-clockwise about its direction. A signed face is positive if it has the edge forwards. */
  round: { face: number; angle: number }[];
}

export interface SpaceFace {
  /** Closed walks of signed edges, the outer one first. */
  walks: number[][];
  polygon: Vec[][];
  normal: Vec;
  area: number;
  /** One of its interior. */
  point: Vec;
  /** Behind it, which its normal points out of, and before it. */
  solids: [number, number];
  /** Which shell of each of those it is in. It is in none of a solid that it only lies in. */
  shells: [number, number];
  /** A feature that has it. */
  feature: number;
}

export interface SpaceSolid {
  /** Signed faces, whose normals point out of it. */
  faces: number[];
  /** What those enclose. */
  volume: number;
  /** The first feature that covers it. */
  feature: number;
}

export interface SpaceLinks {
  nodes: number[];
  /** Signed edges for each line, and the signed faces of its surfaces. */
  lines: number[][];
  faces: number[];
  /** The cells that its solids cover. */
  solids: number[];
}

export interface SpaceComplex {
  nodes: SpaceNode[];
  edges: SpaceEdge[];
  faces: SpaceFace[];
  solids: SpaceSolid[];
  /** By feature. */
  links: SpaceLinks[];
  /** If there are any, it is not a valid complex. */
  clashes: Clash[];
  /** Where the features did not meet at shared vertices and edges as they were given. */
  joins: Clash[];
}

/** 0 for the side behind a signed face, which is positive, and 1 for the side before it. */
export const sideOf = (signed: number): 0 | 1 => (signed > 0 ? 0 : 1);

/** A number from 0 for each side of each face. */
export const slotOf = (signed: number): number => 2 * indexOf(signed) + sideOf(signed);

/** The signed edges round a signed face. */
export const boundaryOf = (faces: readonly SpaceFace[], signed: number): number[] =>
  faces[indexOf(signed)].walks.flat().map((edge) => edge * Math.sign(signed));

export const facetOf = (faces: readonly SpaceFace[], signed: number): Facet =>
  signed > 0 ? faces[signed - 1].polygon : turned(faces[-signed - 1].polygon);

/** The signed faces of a solid by their shells, the outer one first. */
export function shellsOf({ faces, solids }: SpaceComplex, s: number): number[][] {
  const shells: number[][] = [];
  for (const face of solids[s].faces) {
    const shell = faces[indexOf(face)].shells[sideOf(face)];
    shells[shell] ??= [];
    shells[shell].push(face);
  }
  return shells.filter(Boolean);
}

/** Visits the two sides of faces that bound each wedge of space round an edge. Each is signed to point out of the wedge. */
export function forEachWedge({ round }: SpaceEdge, visit: (one: number, other: number) => void): void {
  for (const [i, { face }] of round.entries()) visit(-face, round[(i + 1) % round.length].face);
}
