import { groupBy, type Lists, listAt } from "../../geometry/lists.js";
import { side } from "../../geometry/orientation.js";
import type { Network } from "./network.js";
import { Positions } from "./positions.js";

const FEW = 8;

/** How the edges hang together by their geometry alone, whatever the tables say. A junction is a position where edges end. */
export class Junctions {
  readonly positions: Positions;
  /** For each arc the junction that it leaves, or -1 if its geometry is malformed. */
  readonly from: Int32Array;
  /** For each junction the arcs that leave it, clockwise from north. */
  readonly leaving: Lists;
  /** For each arc the one that follows it with the same face on its left, or -1. */
  readonly onward: Int32Array;
  /** For each node the junction at its position, or -1. */
  readonly ofNode: Int32Array;

  constructor(private readonly network: Network) {
    this.positions = new Positions(network.arcCount);
    this.from = this.placeArcs();
    this.leaving = groupBy(this.from, this.positions.count);
    this.onward = this.orderArcs();
    this.ofNode = this.placeNodes();
  }

  /** How many arcs leave a junction. None leave -1. */
  degree(junction: number): number {
    return junction < 0 ? 0 : this.leaving.start[junction + 1] - this.leaving.start[junction];
  }

  /** The first arc from a junction whose second vertex is at a position, or -1. */
  arcTowards(junction: number, x: number, y: number): number {
    const xy = this.network.xy.data;
    const { start, items } = this.leaving;
    const count = this.degree(junction);
    // Bisection only says where to start, since damage may have left the arcs in no true order.
    const first = count > FEW ? this.bisect(junction, x, y) : 0;
    for (let k = 0; k < count; k++) {
      const arc = items[start[junction] + (first + k < count ? first + k : first + k - count)];
      const v = this.network.vertex(arc, 1);
      if (xy[2 * v] === x && xy[2 * v + 1] === y) return arc;
    }
    return -1;
  }

  private placeArcs(): Int32Array {
    const { network } = this;
    const xy = network.xy.data;
    const from = new Int32Array(network.arcCount).fill(-1);
    for (let arc = 0; arc < from.length; arc++) {
      const v = network.vertex(arc, 0);
      if (network.vertexCount(arc) > 0) from[arc] = this.positions.add(xy[2 * v], xy[2 * v + 1]);
    }
    return from;
  }

  private orderArcs(): Int32Array {
    const onward = new Int32Array(this.network.arcCount).fill(-1);
    const { start, items } = this.leaving;
    for (let junction = 0; junction < this.positions.count; junction++) {
      const from = start[junction];
      const to = start[junction + 1];
      if (to - from > 2) this.sort(from, to);
      for (let i = from; i < to; i++) onward[items[i] ^ 1] = items[i + 1 < to ? i + 1 : from];
    }
    return onward;
  }

  private placeNodes(): Int32Array {
    const xy = this.network.nodeXy.data;
    const junctions = new Int32Array(this.network.nodeIds.length);
    for (let n = 0; n < junctions.length; n++) junctions[n] = this.positions.find(xy[2 * n], xy[2 * n + 1]);
    return junctions;
  }

  /** How many arcs of a junction come before the direction towards a position. */
  private bisect(junction: number, x: number, y: number): number {
    const arcs = listAt(this.leaving, junction);
    let [low, high] = [0, arcs.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.turn(arcs[middle], x, y) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The few arcs of an ordinary junction are sorted by insertion, which allocates nothing. */
  private sort(from: number, to: number): void {
    const { items } = this.leaving;
    if (to - from > FEW) {
      items.subarray(from, to).sort(this.clockwise);
      return;
    }
    for (let i = from + 1; i < to; i++) {
      const arc = items[i];
      let k = i;
      for (; k > from && this.clockwise(items[k - 1], arc) > 0; k--) items[k] = items[k - 1];
      items[k] = arc;
    }
  }

  private readonly clockwise = (a: number, b: number): number => {
    const v = this.network.vertex(b, 1);
    return this.turn(a, this.network.xy.data[2 * v], this.network.xy.data[2 * v + 1]);
  };

  /** Negative if an arc comes before the direction from its start towards a position, clockwise from north. */
  private turn(arc: number, x: number, y: number): number {
    const xy = this.network.xy.data;
    const centre = 2 * this.network.vertex(arc, 0);
    const p = 2 * this.network.vertex(arc, 1);
    const cx = xy[centre];
    const cy = xy[centre + 1];
    return isWestern(cx, cy, xy[p], xy[p + 1]) - isWestern(cx, cy, x, y) || side(cx, cy, xy[p], xy[p + 1], x, y);
  }
}

const isWestern = (cx: number, cy: number, x: number, y: number): number => (x < cx || (x === cx && y < cy) ? 1 : 0);
