/** Finds every place where segments or lone nodes meet, or come too close, that a sound complex has none. */
import { side } from "../../geometry/orientation.js";
import type { Position } from "../../geometry/shape.js";
import type { NearMisses } from "./near-misses.js";
import type { Network } from "./network.js";
import type { Strips } from "./strips.js";

export interface Contact {
  kind: "touch" | "cross" | "close";
  /** The edge whose segment is met. */
  edge: number;
  /** The edge that meets it, or -1. */
  other: number;
  /** The id of the node that meets it, if it is one. */
  node?: number;
  at: Position;
}

export class ContactFinder {
  private readonly xy: Float64Array;
  /** One contact of each kind is enough for a pair of edges. */
  private readonly seen = new Map<string, Contact>();

  constructor(
    private readonly network: Network,
    private readonly strips: Strips,
  ) {
    this.xy = network.xy.data;
  }

  /** By their edges, whatever order they were found in. */
  get contacts(): Contact[] {
    return [...this.seen.values()].sort(compareContacts);
  }

  /** The search for near misses comes along, since it needs the same pairs. */
  testEdges(misses?: NearMisses): void {
    this.strips.forEachPair(misses?.near ?? 0, (i, j) => {
      this.testStrips(i, j);
      misses?.testStrips(i, j);
      misses?.testStrips(j, i);
    });
  }

  testLoneNode(node: number, x: number, y: number): void {
    const { strips } = this;
    strips.forEachNear(x, y, 0, (i) => {
      for (let s = strips.from.data[i]; s < strips.to.data[i]; s++) {
        const kind = this.nearness(s, x, y);
        if (kind) this.add({ kind, edge: strips.edge.data[i], other: -1, node, at: [x, y] });
      }
    });
  }

  private testStrips(i: number, j: number): void {
    const { xy, strips } = this;
    for (let s = strips.from.data[i]; s < strips.to.data[i]; s++) {
      const west = Math.min(xy[2 * s], xy[2 * s + 2]);
      const east = Math.max(xy[2 * s], xy[2 * s + 2]);
      const south = Math.min(xy[2 * s + 1], xy[2 * s + 3]);
      const north = Math.max(xy[2 * s + 1], xy[2 * s + 3]);
      if (!strips.hulls.boxMeets(j, west, south, east, north)) continue;
      for (let t = i === j ? s + 1 : strips.from.data[j]; t < strips.to.data[j]; t++) {
        if ((xy[2 * t] < west && xy[2 * t + 2] < west) || (xy[2 * t] > east && xy[2 * t + 2] > east)) continue;
        if ((xy[2 * t + 1] < south && xy[2 * t + 3] < south) || (xy[2 * t + 1] > north && xy[2 * t + 3] > north))
          continue;
        this.testSegments(strips.edge.data[i], s, strips.edge.data[j], t);
      }
    }
  }

  private testSegments(e: number, s: number, f: number, t: number): void {
    const shared = this.testVertex(e, s, f, t) + this.testVertex(e, s, f, t + 1);
    this.testVertex(f, t, e, s);
    this.testVertex(f, t, e, s + 1);
    if (shared === 2) this.add({ kind: "cross", edge: e, other: f, at: this.along(s, 0.5) });
    if (shared > 0) return;
    const start = this.sideOf(t, s);
    const end = this.sideOf(t, s + 1);
    if (Math.sign(start) * Math.sign(end) >= 0 || Math.sign(this.sideOf(s, t)) * Math.sign(this.sideOf(s, t + 1)) >= 0)
      return;
    this.add({ kind: "cross", edge: e, other: f, at: this.along(s, start / (start - end)) });
  }

  /** Tests vertex v of edge f against segment s of edge e. Returns 1 if it is at one of the segment's ends. */
  private testVertex(e: number, s: number, f: number, v: number): number {
    const { xy } = this;
    const x = xy[2 * v];
    const y = xy[2 * v + 1];
    const end = x === xy[2 * s] && y === xy[2 * s + 1] ? s : x === xy[2 * s + 2] && y === xy[2 * s + 3] ? s + 1 : -1;
    // Where an end of e is on the inside of f, the test the other way round names its node.
    if (end === v || (end >= 0 && this.endOf(e, end) >= 0)) return 1;
    const kind = end >= 0 ? "touch" : this.nearness(s, x, y);
    if (kind) {
      const arc = this.endOf(f, v);
      this.add({ kind, edge: e, other: f, node: arc < 0 ? undefined : this.network.arcNode.data[arc], at: [x, y] });
    }
    return Number(end >= 0);
  }

  /** The arc that starts at vertex v of an edge, or -1 if the vertex is inside it. */
  private endOf(edge: number, v: number): number {
    const first = this.network.firstVertex.data;
    return v === first[edge] ? 2 * edge : v === first[edge + 1] - 1 ? 2 * edge + 1 : -1;
  }

  /** Whether a position is on segment s, or has its cell met by it. */
  private nearness(s: number, x: number, y: number): "touch" | "close" | undefined {
    const { xy } = this;
    const ax = xy[2 * s];
    const ay = xy[2 * s + 1];
    const bx = xy[2 * s + 2];
    const by = xy[2 * s + 3];
    if ((x < ax && x < bx) || (x > ax && x > bx) || (y < ay && y < by) || (y > ay && y > by)) return undefined;
    const offset = side(ax, ay, bx, by, x, y);
    if (offset === 0) return "touch";
    // Twice the exact bound, which leaves more room than the rounding of `offset` needs.
    if (Math.abs(offset) > Math.abs(bx - ax) + Math.abs(by - ay)) return undefined;
    const values = [bx - ax, by - ay, x - ax, y - ay];
    return values.every(Number.isInteger) && lineMeetsCell(values.map(BigInt)) ? "close" : undefined;
  }

  private sideOf(s: number, v: number): number {
    const { xy } = this;
    return side(xy[2 * s], xy[2 * s + 1], xy[2 * s + 2], xy[2 * s + 3], xy[2 * v], xy[2 * v + 1]);
  }

  private along(s: number, share: number): Position {
    const { xy } = this;
    const at = (axis: number): number =>
      Math.round(xy[2 * s + axis] + share * (xy[2 * s + 2 + axis] - xy[2 * s + axis]));
    return [at(0), at(1)];
  }

  private add(contact: Contact): void {
    const key = `${contact.kind} ${contact.edge} ${contact.other} ${contact.node}`;
    const known = this.seen.get(key);
    if (!known || compareContacts(contact, known) < 0) this.seen.set(key, contact);
  }
}

/** Those of lone nodes come last. */
const compareContacts = (a: Contact, b: Contact): number =>
  Number(a.other < 0) - Number(b.other < 0) ||
  Math.min(a.edge, a.other) - Math.min(b.edge, b.other) ||
  Math.max(a.edge, a.other) - Math.max(b.edge, b.other) ||
  a.edge - b.edge ||
  a.at[0] - b.at[0] ||
  a.at[1] - b.at[1];

/** Whether the line from the origin in direction (dx, dy) meets the half-open cell of (x, y). */
function lineMeetsCell([dx, dy, x, y]: bigint[]): boolean {
  const size = (value: bigint): bigint => (value < 0n ? -value : value);
  const offset = 2n * (dx * y - dy * x);
  if (size(offset) !== size(dx) + size(dy)) return size(offset) < size(dx) + size(dy);
  // The line only grazes a corner, and the cell owns just its lower left one.
  return offset === dx - dy;
}
