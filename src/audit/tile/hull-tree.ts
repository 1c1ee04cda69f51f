import { groupBy } from "../../geometry/lists.js";
import type { Hulls } from "./hulls.js";

export const NO_HUB = -1;

/** A binary tree over some hulls, which are its leaves. Its other nodes are further hulls. */
export class HullTree {
  /** How many nodes its searches have looked at. */
  steps = 0;
  private readonly root: number;
  private readonly leafCount: number;
  /** The children of node n are at 2n and 2n + 1. */
  private readonly children: Int32Array;
  /** For each node the hub that all of its leaves have. */
  private readonly hubs: Int32Array;

  /** Leaves with the same hub are never a pair. Requires: `hulls` has room for as many again. */
  constructor(
    private readonly hulls: Hulls,
    hubs: Int32Array,
    hubCount: number,
  ) {
    this.leafCount = hulls.count;
    this.children = new Int32Array(4 * hulls.count);
    this.hubs = new Int32Array(2 * hulls.count);
    this.hubs.set(hubs);
    // The leaves of each hub get a branch of their own, or no node would have that hub.
    const { start, items } = groupBy(hubs, hubCount);
    const branches = new Int32Array(hubs.length);
    let count = 0;
    for (let leaf = 0; leaf < hubs.length; leaf++) if (hubs[leaf] === NO_HUB) branches[count++] = leaf;
    for (let hub = 0; hub < hubCount; hub++)
      if (start[hub] < start[hub + 1]) branches[count++] = this.join(items, start[hub], start[hub + 1]);
    this.root = count > 0 ? this.join(branches, 0, count) : -1;
  }

  /** Visits each pair of leaves that may be within a distance of each other, with the lower number first. */
  forEachPair(distance: number, visit: (i: number, j: number) => void): void {
    for (let node = this.leafCount; node <= this.root; node++)
      this.pairsOf(this.children[2 * node], this.children[2 * node + 1], distance, visit);
  }

  /** Visits each leaf that may be within a distance of a position. */
  forEachNear(x: number, y: number, distance: number, visit: (leaf: number) => void, node = this.root): void {
    this.steps++;
    if (node < 0 || !this.hulls.mayReach(node, x, y, distance)) return;
    if (node < this.leafCount) visit(node);
    else for (let k = 0; k < 2; k++) this.forEachNear(x, y, distance, visit, this.children[2 * node + k]);
  }

  /** Visits the leaves straight above a position, roughly from below. `visit` returns a height above which none is wanted. */
  forEachAbove(x: number, y: number, visit: (leaf: number) => number): void {
    const { hulls, children } = this;
    let limit = Number.MAX_VALUE;
    const descend = (node: number, floor: number): void => {
      this.steps++;
      if (floor > limit) return;
      if (node < this.leafCount) {
        limit = Math.min(limit, visit(node));
        return;
      }
      const floors = [hulls.floorOver(children[2 * node], x, y), hulls.floorOver(children[2 * node + 1], x, y)];
      const lower = Number(floors[1] < floors[0]);
      descend(children[2 * node + lower], floors[lower]);
      descend(children[2 * node + 1 - lower], floors[1 - lower]);
    };
    if (this.root >= 0) descend(this.root, hulls.floorOver(this.root, x, y));
  }

  private pairsOf(a: number, b: number, distance: number, visit: (i: number, j: number) => void): void {
    const { hulls, hubs, children, leafCount } = this;
    this.steps++;
    if ((hubs[a] !== NO_HUB && hubs[a] === hubs[b]) || !hulls.mayMeet(a, b, distance)) return;
    if (a < leafCount && b < leafCount) {
      visit(Math.min(a, b), Math.max(a, b));
      return;
    }
    const opened = b < leafCount || (a >= leafCount && hulls.size(a) >= hulls.size(b)) ? a : b;
    this.pairsOf(children[2 * opened], a + b - opened, distance, visit);
    this.pairsOf(children[2 * opened + 1], a + b - opened, distance, visit);
  }

  /** The node over some of `nodes`, which it reorders. */
  private join(nodes: Int32Array, from: number, to: number): number {
    if (to - from === 1) return nodes[from];
    const cut = to - from === 2 ? from + 1 : this.divide(nodes, from, to);
    const a = this.join(nodes, from, cut);
    const b = this.join(nodes, cut, to);
    const node = this.hulls.ofBoth(a, b);
    this.children[2 * node] = a;
    this.children[2 * node + 1] = b;
    this.hubs[node] = this.hubs[a] === this.hubs[b] ? this.hubs[a] : NO_HUB;
    return node;
  }

  /** Cuts across the longer side of the box of their middles. Where they are longer than that box, it cuts along them. */
  private divide(nodes: Int32Array, from: number, to: number): number {
    const { hulls } = this;
    let west = Infinity;
    let south = Infinity;
    let east = -Infinity;
    let north = -Infinity;
    let lengths = 0;
    for (let i = from; i < to; i++) {
      const x = hulls.middle(nodes[i], 0);
      const y = hulls.middle(nodes[i], 1);
      if (x < west) west = x;
      if (x > east) east = x;
      if (y < south) south = y;
      if (y > north) north = y;
      lengths += hulls.length(nodes[i]);
    }
    if (Math.max(east - west, north - south) * (to - from) > lengths)
      return east - west > north - south
        ? this.partition(nodes, from, to, 1, 0, (west + east) / 2)
        : this.partition(nodes, from, to, 0, 1, (south + north) / 2);
    return this.divideAlong(nodes, from, to);
  }

  private divideAlong(nodes: Int32Array, from: number, to: number): number {
    const { hulls } = this;
    const nx = -hulls.heading(nodes[from], 1);
    const ny = hulls.heading(nodes[from], 0);
    let sum = 0;
    for (let i = from; i < to; i++) sum += nx * hulls.middle(nodes[i], 0) + ny * hulls.middle(nodes[i], 1);
    return this.partition(nodes, from, to, nx, ny, sum / (to - from));
  }

  /** Puts first those whose middles are on one side of a line, and returns where the others start. Neither part is empty. */
  private partition(nodes: Int32Array, from: number, to: number, nx: number, ny: number, offset: number): number {
    let cut = from;
    for (let i = from; i < to; i++) {
      const node = nodes[i];
      if (nx * this.hulls.middle(node, 0) + ny * this.hulls.middle(node, 1) >= offset) continue;
      nodes[i] = nodes[cut];
      nodes[cut++] = node;
    }
    return cut > from && cut < to ? cut : (from + to) >> 1;
  }
}
