import { groupBy, type Lists, listAt } from "../../geometry/lists.js";
import { side } from "../../geometry/orientation.js";
import type { Network } from "./network.js";
import { Positions } from "./positions.js";

/** How the edges hang together by their geometry alone, whatever the tables say. A junction is a position where edges end. */
export class Junctions {
  readonly positions = new Positions();
  /** For each arc the junction that it leaves, or -1 if its geometry is malformed. */
  readonly from: Int32Array;
  /** For each junction the arcs that leave it, clockwise from north. */
  readonly leaving: Lists;
  /** For each arc the one that follows it with the same face on its left, or -1. */
  readonly onward: Int32Array;

  constructor(private readonly network: Network) {
    const xy = network.xy.data;
    this.from = new Int32Array(network.arcCount).fill(-1);
    for (let arc = 0; arc < network.arcCount; arc++) {
      const v = network.vertex(arc, 0);
      if (network.vertexCount(arc) > 0) this.from[arc] = this.positions.add(xy[2 * v], xy[2 * v + 1]);
    }
    this.leaving = groupBy(this.from, this.positions.count);
    this.onward = new Int32Array(network.arcCount).fill(-1);
    for (let junction = 0; junction < this.positions.count; junction++) {
      const arcs = listAt(this.leaving, junction);
      if (arcs.length > 2) arcs.sort(this.clockwise);
      for (let i = 0; i < arcs.length; i++) this.onward[arcs[i] ^ 1] = arcs[(i + 1) % arcs.length];
    }
  }

  private readonly clockwise = (a: number, b: number): number => {
    const xy = this.network.xy.data;
    const centre = 2 * this.network.vertex(a, 0);
    const p = 2 * this.network.vertex(a, 1);
    const q = 2 * this.network.vertex(b, 1);
    const isWestern = (v: number): number =>
      Number(xy[v] < xy[centre] || (xy[v] === xy[centre] && xy[v + 1] < xy[centre + 1]));
    return isWestern(p) - isWestern(q) || side(xy[centre], xy[centre + 1], xy[p], xy[p + 1], xy[q], xy[q + 1]);
  };
}
