import Flatbush from "flatbush";
import { boxOf } from "../../geometry/box.js";
import { FloatList, IntList } from "../../geometry/lists.js";
import type { Network } from "./network.js";

const STRIP_SEGMENTS = 10;
/** A strip ends early, before its box has so many times one vertex's share of the area. */
const WIDE = 64;

/** A spatial index of the edges, cut into short strips. Segment v runs from vertex v to vertex v + 1. */
export class Strips {
  /** For each strip its edge, its first segment and the one after its last. */
  readonly edge = new IntList();
  readonly from = new IntList();
  readonly to = new IntList();
  /** Four values for each strip. */
  readonly boxes = new FloatList();
  private readonly xy: Float64Array;
  private readonly index: Flatbush | undefined;

  constructor(network: Network) {
    const first = network.firstVertex.data;
    const xy = network.xy.data;
    this.xy = xy;
    const [west, south, east, north] = boxOf(xy, 0, network.xy.length);
    const wide = (WIDE * (east - west) * (north - south)) / (network.xy.length / 2);
    const isWide = (v: number, w: number): boolean =>
      Math.abs((xy[2 * w] - xy[2 * v]) * (xy[2 * w + 1] - xy[2 * v + 1])) > wide;
    for (let e = 0; e < network.edgeIds.length; e++) {
      for (let from = first[e], to = from + 1; to < first[e + 1]; from = to++) {
        while (to < Math.min(from + STRIP_SEGMENTS, first[e + 1] - 1) && !isWide(from, to + 1)) to++;
        this.add(xy, e, from, to);
      }
    }
    if (this.count === 0) return;
    this.index = new Flatbush(this.count, 8);
    const b = this.boxes.data;
    for (let i = 0; i < this.count; i++) this.index.add(b[4 * i], b[4 * i + 1], b[4 * i + 2], b[4 * i + 3]);
    this.index.finish();
  }

  get count(): number {
    return this.edge.length;
  }

  get north(): number {
    return this.index?.maxY ?? -Infinity;
  }

  search(west: number, south: number, east: number, north: number): number[] {
    return this.index?.search(west, south, east, north) ?? [];
  }

  /** For a strip of one segment, 1 or -1 if a position is clearly more than a distance to its left or right. Else 0. */
  farSide(i: number, x: number, y: number, distance: number): number {
    const { xy } = this;
    const s = 2 * this.from.data[i];
    if (2 * this.to.data[i] !== s + 2) return 0;
    const dx = xy[s + 2] - xy[s];
    const dy = xy[s + 3] - xy[s + 1];
    const offset = dx * (y - xy[s + 1]) - dy * (x - xy[s]);
    // Two cells more cover a vertex's own cell, and all that doubles lose.
    return Math.abs(offset) > (distance + 2) * (Math.abs(dx) + Math.abs(dy)) ? Math.sign(offset) : 0;
  }

  /** Whether all of strip j is on one far side of strip i. */
  isAside(i: number, j: number, distance: number): boolean {
    const { xy } = this;
    let v = 2 * this.to.data[j];
    const side = this.farSide(i, xy[v], xy[v + 1], distance);
    for (v -= 2; side !== 0 && v >= 2 * this.from.data[j]; v -= 2)
      if (this.farSide(i, xy[v], xy[v + 1], distance) !== side) return false;
    return side !== 0;
  }

  private add(xy: Float64Array, edge: number, from: number, to: number): void {
    this.edge.push(edge);
    this.from.push(from);
    this.to.push(to);
    for (let k = 0; k < 4; k++) {
      let bound = xy[2 * from + (k & 1)];
      for (let v = from + 1; v <= to; v++) {
        const value = xy[2 * v + (k & 1)];
        if (k < 2 ? value < bound : value > bound) bound = value;
      }
      this.boxes.push(bound);
    }
  }
}
