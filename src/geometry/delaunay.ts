import { createRequire } from "node:module";
import type Delaunator from "delaunator";

/** Forces some edges into a triangulation. The package's own types are source files that do not compile as a module. */
export const Constrainautor: new (
  triangulation: Delaunator<Float64Array>,
  edges: [number, number][],
) => { isConstrained(halfEdge: number): boolean } = createRequire(import.meta.url)("@kninnug/constrainautor");
