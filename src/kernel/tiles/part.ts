import type { Path } from "../../geometry/shape.js";
import type { Complex } from "../planar/complex.js";

export interface Counts {
  nodes: number;
  edges: number;
  faces: number;
}

/** A tile's or the seam's part of the whole complex. Each primitive is owned by one part, and has one id in all that see it. */
export interface Part {
  complex: Complex;
  nodeId(node: number): number;
  directedId(halfEdge: number): number;
  faceId(face: number): number;
  ownsNode(node: number): boolean;
  ownsEdge(edge: number): boolean;
  ownsHalfEdge(halfEdge: number): boolean;
  ownsFace(face: number): boolean;
  /** Of a face that it owns. */
  polygon(face: number): Path[];
  /** The ids of the features of other parts that cover a face. */
  othersOn(face: number): readonly number[];
}
