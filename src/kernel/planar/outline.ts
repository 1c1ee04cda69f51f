import { DisjointSets } from "../../geometry/disjoint-sets.js";
import { append } from "../../geometry/multimap.js";
import { ringSense } from "../../geometry/orientation.js";
import type { Path } from "../../geometry/shape.js";
import type { Faces } from "./faces.js";

/**
 * Traces the boundary of a set of faces.
 *
 * Guarantees:
 *  1. There is one polygon for each part that hangs together by edges.
 *  2. Every ring is simple: where a boundary touches itself, it is parted into two rings.
 *  3. Rings have the area on their left, and hold no edge that has the area on both sides.
 */
export class Outliner {
  /** These hold the number of the last call that had the face in its set, or that walked the half-edge. */
  private readonly member: Int32Array;
  private readonly walked: Int32Array;
  private call = 0;
  /** For each node on the walk so far, the place of the half-edge that leaves it. Else -1. */
  private readonly place: Int32Array;

  constructor(
    private readonly origin: Int32Array,
    private readonly next: Int32Array,
    private readonly faces: Faces,
  ) {
    this.member = new Int32Array(faces.count);
    this.walked = new Int32Array(next.length);
    this.place = new Int32Array(faces.nodeFace.length).fill(-1);
  }

  /** Polygons, as rings in no set order, as half-edges. */
  outline(set: ArrayLike<number>): number[][][] {
    const { left, halfEdges } = this.faces;
    this.call++;
    for (let i = 0; i < set.length; i++) this.member[set[i]] = this.call;
    const rings: number[][] = [];
    const parts = set.length > 1 ? new DisjointSets() : undefined;
    for (let i = 0; i < set.length; i++) {
      for (let k = halfEdges.start[set[i]]; k < halfEdges.start[set[i] + 1]; k++) {
        const h = halfEdges.items[k];
        if (!this.isBoundary(h)) parts?.join(set[i], left[h ^ 1]);
        else if (this.walked[h] !== this.call) this.walk(h, rings);
      }
    }
    if (!parts) return rings.length > 0 ? [rings] : [];
    const polygons = new Map<number, number[][]>();
    for (const ring of rings) {
      const part = parts.find(left[ring[0]]);
      append(polygons, part, ring);
    }
    return [...polygons.values()];
  }

  private isBoundary(h: number): boolean {
    return this.member[this.faces.left[h ^ 1]] !== this.call;
  }

  private walk(first: number, rings: number[][]): void {
    const { origin, next, place } = this;
    const open: number[] = [];
    let h = first;
    do {
      this.walked[h] = this.call;
      place[origin[h]] = open.push(h) - 1;
      if (place[origin[h ^ 1]] >= 0) {
        const ring = open.splice(place[origin[h ^ 1]]);
        for (const g of ring) place[origin[g]] = -1;
        rings.push(ring);
      }
      h = next[h];
      while (!this.isBoundary(h)) h = next[h ^ 1];
    } while (h !== first);
  }
}

/** Puts the rings of one polygon in order. The shell is the one that runs counter-clockwise. */
export const shellFirst = (rings: Path[]): Path[] => shellFirstBy(rings, (path) => path);

export function shellFirstBy<Ring>(rings: Ring[], pathOf: (ring: Ring) => Path): Ring[] {
  const shell = rings.length > 1 ? rings.findIndex((ring) => ringSense(pathOf(ring)) > 0) : 0;
  return shell > 0 ? [rings[shell], ...rings.toSpliced(shell, 1)] : rings;
}
