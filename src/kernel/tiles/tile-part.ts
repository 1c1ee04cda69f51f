import type { Grid } from "../../geometry/grid.js";
import type { Path } from "../../geometry/shape.js";
import { Complex } from "../planar/complex.js";
import type { Counts, Part } from "./part.js";
import type { Tile } from "./tile.js";

/** The face of the seam's complex for each of a tile's questions, as a place in `regions`. */
export interface Answers {
  region: Int32Array;
  /** `face` is an id only if the face is one of the whole complex. */
  regions: { face: number; features: number[] }[];
}

const NONE: readonly number[] = [];

/** A tile whose ids follow on `before`. */
export class TilePart implements Part {
  readonly complex: Complex;

  constructor(
    private readonly tile: Tile,
    grid: Grid,
    private readonly before: Counts,
    private readonly answers: Answers,
  ) {
    this.complex = new Complex(tile.parts, grid);
  }

  nodeId(node: number): number {
    return this.before.nodes + this.tile.nodeNumber[node] + 1;
  }

  directedId(halfEdge: number): number {
    return (halfEdge & 1 ? -1 : 1) * (this.before.edges + this.tile.edgeNumber[halfEdge >> 1] + 1);
  }

  faceId(face: number): number {
    return this.ownsFace(face) ? this.before.faces + face : this.regionOf(face).face;
  }

  ownsNode(node: number): boolean {
    return this.tile.nodeNumber[node] >= 0;
  }

  ownsEdge(edge: number): boolean {
    return this.tile.edgeNumber[edge] >= 0;
  }

  ownsHalfEdge(halfEdge: number): boolean {
    const face = this.tile.parts.faces.left[halfEdge];
    return face > 0 && face <= this.tile.closedCount + this.tile.islandCount;
  }

  ownsFace(face: number): boolean {
    return face > 0 && face <= this.tile.closedCount;
  }

  polygon(face: number): Path[] {
    return this.complex.polygons([face])[0];
  }

  othersOn(face: number): readonly number[] {
    return face > 0 ? this.regionOf(face).features : NONE;
  }

  /** The rings round its islands, by the id of the seam's face that they lie in. */
  holes(): Map<number, Path[]> {
    const { closedCount, islandCount } = this.tile;
    const holes = new Map<number, Path[]>();
    for (let face = closedCount + 1; face <= closedCount + islandCount; face++) {
      const id = this.faceId(face);
      if (id === 0) continue;
      if (!holes.has(id)) holes.set(id, []);
      for (const ring of this.complex.polygons([face])[0] ?? []) holes.get(id)?.push(ring);
    }
    return holes;
  }

  private regionOf(face: number): Answers["regions"][number] {
    return this.answers.regions[this.answers.region[this.tile.question[face]]];
  }
}
