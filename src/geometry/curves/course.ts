import type { Position } from "../shape.js";
import type { Segment } from "./segment.js";

/** One curve as a function, whatever defines it. */
export interface Course {
  /** The position at a parameter, also a little beyond its ends. A spline adds its height. */
  at(t: number): number[];
  /** The parameters at which its line must have a vertex, from 0 to its end. It is smooth between them. */
  breaks: number[];
  /** The parameter of each control point, if those are where its heights are given. */
  marks?: number[];
  /** For a circle: by how many radians it turns for each unit of the parameter. */
  turn?: number;
  /** For a circle in the plane. */
  radius?: number;
  /** How many times an error in its control points shows at a parameter. By default 1. */
  doubt?(t: number): number;
  /** The definition of a part, in either direction, from one vertex to another. Three-point arcs are fitted instead. */
  part?(from: number, to: number, start: Position, end: Position): Segment;
}
