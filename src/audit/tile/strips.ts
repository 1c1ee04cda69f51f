import { boxOf } from "../../geometry/box.js";
import { IntList } from "../../geometry/lists.js";
import { HullTree, NO_HUB } from "./hull-tree.js";
import { Hulls } from "./hulls.js";
import type { Junctions } from "./junctions.js";
import type { Network } from "./network.js";

const STRIP_SEGMENTS = 10;
/** A strip ends early, before its box has so many times one vertex's share of the area. */
const WIDE = 64;
/** A junction with more arcs is a hub. */
const BUSY = 16;
/** Strips that lie deeper than this at the mean of so many of their vertices are cut into single segments. */
const [DEEP, PROBES] = [32, 16];
/** Covers a vertex's own cell, and all that doubles lose. */
const MARGIN = 2;

/**
 * A spatial index of the edges, cut into short strips. Segment v runs from vertex v to vertex v + 1.
 *
 * A **spoke** is a segment with which an edge leaves a hub, and is a strip by itself. No bounds tell the spokes of a hub
 * apart, but two of them meet elsewhere only if the far end of one is at the other.
 */
export class Strips {
  /** For each strip its edge, its first segment and the one after its last. */
  readonly edge = new IntList();
  readonly from = new IntList();
  readonly to = new IntList();
  /** By strip. */
  readonly hulls: Hulls;
  readonly tree: HullTree;
  /** For each strip its hub, and for a spoke the vertex at its far end. */
  private readonly hub = new IntList();
  private readonly tip = new IntList();

  constructor(
    private readonly network: Network,
    private readonly junctions: Junctions,
  ) {
    [this.hulls, this.tree] = this.index(STRIP_SEGMENTS);
    if (this.liesDeep()) [this.hulls, this.tree] = this.index(1);
  }

  get count(): number {
    return this.edge.length;
  }

  /**
   * Visits each strip with itself, and each two that may come within a distance of each other, with the lower number first.
   * Two spokes of a hub are visited only if a far end may be in a cell that the other meets.
   */
  forEachPair(distance: number, visit: (i: number, j: number) => void): void {
    this.tree.forEachPair(distance + MARGIN, visit);
    for (let i = 0; i < this.count; i++) {
      visit(i, i);
      if (this.hub.data[i] !== NO_HUB) this.forEachAtTip(i, visit);
    }
  }

  /** Visits each strip that may come within a distance of a position. */
  forEachNear(x: number, y: number, distance: number, visit: (strip: number) => void): void {
    this.tree.forEachNear(x, y, distance + MARGIN, visit);
  }

  mayReach(strip: number, x: number, y: number, distance: number): boolean {
    return this.hulls.mayReach(strip, x, y, distance + MARGIN);
  }

  private forEachAtTip(spoke: number, visit: (i: number, j: number) => void): void {
    const hubs = this.hub.data;
    this.forEachNear(...this.network.position(this.tip.data[spoke]), 0, (other) => {
      if (other !== spoke && hubs[other] === hubs[spoke]) visit(Math.min(spoke, other), Math.max(spoke, other));
    });
  }

  private index(most: number): [Hulls, HullTree] {
    const { network, junctions } = this;
    const xy = network.xy.data;
    const [west, south, east, north] = boxOf(xy, 0, network.xy.length);
    for (const list of [this.edge, this.from, this.to, this.hub, this.tip]) list.length = 0;
    this.cut(most, (WIDE * (east - west) * (north - south)) / (network.xy.length / 2));
    const hulls = new Hulls(2 * this.count, Math.max(1, -west, -south, east, north));
    for (let i = 0; i < this.count; i++) hulls.ofPath(xy, this.from.data[i], this.to.data[i]);
    return [hulls, new HullTree(hulls, this.hub.view(), junctions.positions.count)];
  }

  private cut(most: number, wide: number): void {
    const first = this.network.firstVertex.data;
    const xy = this.network.xy.data;
    const isWide = (v: number, w: number): boolean =>
      Math.abs((xy[2 * w] - xy[2 * v]) * (xy[2 * w + 1] - xy[2 * v + 1])) > wide;
    for (let e = 0; e < this.network.edgeIds.length; e++) {
      let start = first[e];
      let end = first[e + 1] - 1;
      if (start < end && this.addSpoke(2 * e, start)) start++;
      if (start < end && this.addSpoke(2 * e + 1, end - 1)) end--;
      for (let from = start, to = from + 1; to <= end; from = to++) {
        while (to < Math.min(from + most, end) && !isWide(from, to + 1)) to++;
        this.add(e, from, to, NO_HUB, -1);
      }
    }
  }

  /** Adds an arc's first segment if that is a spoke. The spokes of a hub all name one node. */
  private addSpoke(arc: number, segment: number): boolean {
    const { from, leaving } = this.junctions;
    const nodes = this.network.arcNode.data;
    const start = leaving.start[from[arc]];
    if (leaving.start[from[arc] + 1] - start <= BUSY || nodes[arc] !== nodes[leaving.items[start]]) return false;
    this.add(arc >> 1, segment, segment + 1, from[arc], this.network.vertex(arc, 1));
    return true;
  }

  private add(edge: number, from: number, to: number, hub: number, tip: number): void {
    this.edge.push(edge);
    this.from.push(from);
    this.to.push(to);
    this.hub.push(hub);
    this.tip.push(tip);
  }

  /** As curved strips do among nested rings. */
  private liesDeep(): boolean {
    let depths = 0;
    for (let n = 0; n < PROBES && this.count > DEEP; n++) {
      const strip = Math.floor(((n + 0.5) * this.count) / PROBES);
      this.forEachNear(...this.network.position(this.from.data[strip] + 1), 0, (i) => {
        depths += Number(this.to.data[i] - this.from.data[i] > 1);
      });
    }
    return depths > DEEP * PROBES;
  }
}
