/** Distances that are stated in metres, in the units of a system's coordinates. */
import { type CrsDefinition, isInDegrees } from "./crs/definition.js";
import type { SpaceFrame } from "./space/frame.js";

/** A tenth of a millimetre. */
export const REACH_METRES = 1e-4;

export function fromMetres({ definition }: { definition?: CrsDefinition }, metres: number): number {
  const { unit = 1, semiMajorAxis = 1 } = definition ?? {};
  return metres / ((definition && isInDegrees(definition) ? unit * semiMajorAxis : unit) || 1);
}

/** How close to stored linework a new vertex must be to join it. */
export const reachOf = (
  crs: { definition?: CrsDefinition },
  { resolution, tolerance }: { resolution: number; tolerance: number },
): number => Math.max(resolution, tolerance, fromMetres(crs, REACH_METRES));

export interface Tolerances {
  /** Vertices and edges this close to each other meet. */
  reach: number;
  /** A facet may be this uneven, and two that overlap and are this close lie in one plane. */
  planarity: number;
  /** What these are distances in. By default the coordinates as they are. */
  frame?: SpaceFrame;
  /** For judging features as they stand: bodies then meet within reach only, and not at seams. */
  isSeamless?: boolean;
}
