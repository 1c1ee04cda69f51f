/** Compares stored polygons with the faces that they should be the union of, by laying their rings onto the edges. */
import { DisjointSets } from "../../geometry/disjoint-sets.js";
import { groupBy, type Lists } from "../../geometry/lists.js";
import type { Path, Position } from "../../geometry/shape.js";
import { isCounterClockwise } from "./area.js";
import { IdIndex } from "./id-index.js";
import type { Junctions } from "./junctions.js";
import type { Network } from "./network.js";
import { MOST_FACES } from "./tile.js";

export interface Difference {
  /** Set if a ring is faulty in itself. */
  inRing?: boolean;
  /** To follow "its geometry". */
  fault: string;
  at: Position | undefined;
}

export class Regions {
  private readonly faceIndex = new IdIndex();
  /** For each arc the number of its face, and for each face its arcs. */
  private readonly left: Int32Array;
  private readonly arcsOf: Lists;
  /** Each holds the number of the last comparison, or ring, that has come across it. */
  private readonly inRegion: Int32Array;
  private readonly traced: Int32Array;
  private readonly visited: Int32Array;
  private comparison = 0;
  private ring = 0;

  constructor(
    private readonly network: Network,
    private readonly junctions: Junctions,
  ) {
    this.left = new Int32Array(network.arcCount);
    for (let arc = 0; arc < network.arcCount; arc++) this.left[arc] = this.faceIndex.add(network.face[arc]);
    this.arcsOf = groupBy(this.left, this.faceIndex.count);
    this.inRegion = new Int32Array(this.faceIndex.count);
    this.traced = new Int32Array(network.arcCount);
    this.visited = new Int32Array(junctions.positions.count);
  }

  /** The arcs that have one of the faces on their left and none on their right. `parts` joins faces that share an edge. */
  boundary(faceIds: ArrayLike<number>, parts?: DisjointSets): number[] {
    const { left, inRegion, arcsOf } = this;
    const faces: number[] = [];
    this.comparison++;
    for (let i = 0; i < faceIds.length; i++) {
      const face = this.faceIndex.find(faceIds[i]);
      if (face < 0) continue;
      faces.push(face);
      inRegion[face] = this.comparison;
    }
    const arcs: number[] = [];
    for (const face of faces) {
      for (let i = arcsOf.start[face]; i < arcsOf.start[face + 1]; i++) {
        const arc = arcsOf.items[i];
        if (inRegion[left[arc ^ 1]] !== this.comparison) arcs.push(arc);
        else parts?.join(face, left[arc ^ 1]);
      }
    }
    return arcs;
  }

  somewhereOn(faceId: number): Position | undefined {
    const [arc] = this.boundary([faceId]);
    return arc === undefined ? undefined : this.network.arcStart(arc);
  }

  /** Nothing, if the polygons are valid and exactly the union of the faces. */
  compare(polygons: Path[][], faceIds: ArrayLike<number>): Difference | undefined {
    const parts = faceIds.length > 1 && faceIds.length <= MOST_FACES ? new DisjointSets() : undefined;
    const boundary = this.boundary(faceIds, parts);
    const partOf = (arc: number): number => parts?.find(this.left[arc]) ?? 0;
    for (const rings of polygons) {
      let part = -1;
      for (const path of rings) {
        const arcs = this.trace(path);
        if (!Array.isArray(arcs)) return arcs;
        const isShell = part < 0;
        if (isShell) part = partOf(arcs[0]);
        if (isCounterClockwise(this.network, arcs) !== isShell || (parts && arcs.some((arc) => partOf(arc) !== part))) {
          return {
            fault: "has a ring that belongs to another polygon, or is a shell for a hole",
            at: [path[0], path[1]],
          };
        }
      }
    }
    const missed = boundary.find((arc) => this.traced[arc] !== this.comparison);
    return missed === undefined
      ? undefined
      : { fault: `leaves out ${this.network.edgeName(missed)}`, at: this.network.arcStart(missed) };
  }

  /** The boundary arcs along a ring, each directed with the region on its left. */
  private trace(path: Path): number[] | Difference {
    const { junctions, network } = this;
    const count = (path.length >> 1) - 1;
    const at = (i: number): Position => [path[2 * (i % count)], path[2 * (i % count) + 1]];
    if (count < 3 || path[0] !== path[2 * count] || path[1] !== path[2 * count + 1]) {
      return { inRing: true, fault: "has a ring that does not close", at: [path[0], path[1]] };
    }
    let start = -1;
    let junction = -1;
    while (junction < 0 && ++start < count) junction = junctions.positions.find(path[2 * start], path[2 * start + 1]);
    if (junction < 0) return { fault: "has a ring that is on no edge", at: at(0) };
    const arcs: number[] = [];
    let reversed: number | undefined;
    this.ring++;
    for (let i = start; i < start + count; ) {
      if (this.visited[junction] === this.ring)
        return { inRing: true, fault: "has a ring that touches itself", at: at(i) };
      this.visited[junction] = this.ring;
      const along = junctions.arcTowards(junction, path[2 * ((i + 1) % count)], path[2 * ((i + 1) % count) + 1]);
      const matched = along < 0 ? 1 : this.matchLength(along, path, i);
      if (along < 0 || matched < network.vertexCount(along)) return { fault: "leaves the edges", at: at(i + matched) };
      reversed ??= Number(this.inRegion[this.left[along]] !== this.comparison);
      const arc = along ^ reversed;
      if (!this.isBoundary(arc) || this.traced[arc] === this.comparison) {
        return { fault: `runs along ${network.edgeName(arc)}, which does not bound it`, at: at(i) };
      }
      this.traced[arc] = this.comparison;
      arcs.push(arc);
      i += matched - 1;
      junction = junctions.from[along ^ 1];
    }
    // An edit redraws an area from its stored rings, and relies on their direction.
    return reversed ? { fault: "has a ring that runs the wrong way round", at: at(0) } : arcs;
  }

  private isBoundary(arc: number): boolean {
    return this.inRegion[this.left[arc]] === this.comparison && this.inRegion[this.left[arc ^ 1]] !== this.comparison;
  }

  /** How many of an arc's vertices the ring has, from its vertex `from` on. */
  private matchLength(arc: number, path: Path, from: number): number {
    const xy = this.network.xy.data;
    const total = this.network.vertexCount(arc);
    const count = (path.length >> 1) - 1;
    for (let k = 2; k < total; k++) {
      const v = this.network.vertex(arc, k);
      const i = (from + k) % count;
      if (xy[2 * v] !== path[2 * i] || xy[2 * v + 1] !== path[2 * i + 1]) return k;
    }
    return total;
  }
}
