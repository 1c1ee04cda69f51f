import type { Lists, Pairs } from "../../geometry/lists.js";
import type { SegmentTable } from "../index/segment-table.js";
import type { VertexTable } from "../index/vertex-table.js";

/** The segments of one round, which is 0 for rounding. Their ends are `vertices`, and their bends `cells`. */
export interface Round {
  number: number;
  vertices: VertexTable;
  segments: SegmentTable;
  cells: VertexTable;
}

/**
 * Lets rounding and noding work on a part of the linework, and come to what they would on the whole.
 * After each step it takes what the run has found, and puts what other runs have found in place of what this one cannot know.
 */
export interface Exchange {
  /** Whether all of the linework is. Undefined if the run has all of it. */
  readonly isOnGrid: boolean | undefined;
  /** Noding goes on until this round, even if the run finds nothing. */
  readonly lastRound: number;
  /** Whether to look for the contacts of the segment between two vertices. */
  isTested(xy: Float64Array, a: number, b: number): boolean;
  /** Pairs of a segment and a cell. `isWhole` tells the segments that no earlier round has cut. */
  shareBends(round: Round, bends: Pairs, isWhole: (segment: number) => boolean): Pairs;
  /** Corrects `cell`, which has each vertex's own, and returns the pairs of a vertex and a stray cell. This ends the rounding of `steps`. */
  shareCells(round: Round, steps: Lists, cell: Int32Array, strays: Pairs): Pairs;
  /** Ends the noding of `steps`. `piecesOf` gives the steps that a segment was cut into. */
  conclude(round: Round, steps: Lists, piecesOf: (segment: number) => ArrayLike<number>): void;
}

/** Which segments an index is to hold, if not all. */
export const testedBy = (
  exchange: Exchange | undefined,
  { xy }: VertexTable,
  { origin }: SegmentTable,
): ((segment: number) => boolean) | undefined =>
  exchange && ((s) => exchange.isTested(xy, origin[2 * s], origin[2 * s + 1]));
