import Flatbush from "flatbush";
import { FloatList, IntList } from "../../geometry/lists.js";
import type { Network } from "./network.js";

const STRIP_SEGMENTS = 10;

/** A spatial index of the edges, cut into short strips. Segment v runs from vertex v to vertex v + 1. */
export class Strips {
  /** For each strip its edge, its first segment and the one after its last. */
  readonly edge = new IntList();
  readonly from = new IntList();
  readonly to = new IntList();
  /** Four values for each strip. */
  readonly boxes = new FloatList();
  private readonly index: Flatbush | undefined;

  constructor(network: Network) {
    const first = network.firstVertex.data;
    for (let e = 0; e < network.edgeIds.length; e++) {
      for (let v = first[e]; v < first[e + 1] - 1; v += STRIP_SEGMENTS) {
        this.add(network.xy.data, e, v, Math.min(v + STRIP_SEGMENTS, first[e + 1] - 1));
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
