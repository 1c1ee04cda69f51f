/**
 * Makes the versions of a boundary run through the same vertices.
 *
 * A corner that was put on a slanted side misses it by a rounding. The version that has it and the one that has not
 * would enclose a sliver, which would count as ground that has changed hands.
 */
import { type Box, boxOf } from "../../geometry/box.js";
import { mapPaths, type Path, type Position, pathsOf, type Shape } from "../../geometry/shape.js";
import { BoxTree } from "../index/box-tree.js";
import { VertexTable } from "../index/vertex-table.js";
import { positionsOf } from "../patch/own-shape.js";
import { grow } from "../patch/zones.js";
import { fractionAlong, withinReach } from "../planar/predicates.js";
import { mapThree, SIDES, type Three } from "./sides.js";

/** An area in its three versions, in whole cells and without induced vertices. It is null where it has no ground. */
export type Area = Three<Shape | null>;

/** The areas, flat, with each vertex of any of them put into the sides that pass it within `slack` cells. */
export function thread(areas: readonly Area[], slack: number): Area[] {
  const threader = new Threader(areas, slack);
  return areas.map((area) => mapThree(area, (shape) => shape && threader.thread(shape)));
}

class Threader {
  private readonly vertices = new VertexTable();
  private readonly tree: BoxTree;
  /** The vertices that a side has taken from an area, and those that it has given to one. */
  private readonly gone = new Set<number>();
  private readonly fresh = new Set<number>();

  constructor(
    areas: readonly Area[],
    private readonly slack: number,
  ) {
    for (const area of areas) {
      const numbers = mapThree(area, (shape) => new Set(pathsOf(shape).flatMap((xy) => this.numbersOf(xy))));
      for (const side of SIDES) {
        for (const v of numbers.base) if (!numbers[side].has(v)) this.gone.add(v);
        for (const v of numbers[side]) if (!numbers.base.has(v)) this.fresh.add(v);
      }
    }
    const { xy, count } = this.vertices;
    this.tree = new BoxTree(Float64Array.from({ length: 4 * count }, (_, i) => xy[2 * (i >> 2) + (i & 1)]));
  }

  thread(shape: Shape): Shape {
    const own = new Set(pathsOf(shape).flatMap((xy) => this.numbersOf(xy)));
    return mapPaths(shape, (ring) =>
      this.numbersOf(ring)
        .flatMap((v, i, all) => (i === 0 ? v : v === all[i - 1] ? [] : [...this.between(all[i - 1], v, own), v]))
        .flatMap((v) => this.at(v)),
    );
  }

  private numbersOf(xy: Path): number[] {
    return Array.from({ length: xy.length / 2 }, (_, i) => this.vertices.add(xy[2 * i], xy[2 * i + 1]));
  }

  private at(v: number): Position {
    return [this.vertices.xy[2 * v], this.vertices.xy[2 * v + 1]];
  }

  private between(a: number, b: number, own: ReadonlySet<number>): number[] {
    const { xy } = this.vertices;
    const found: { v: number; share: number }[] = [];
    this.tree.search(...grow(boxOf([...this.at(a), ...this.at(b)]), this.slack), (v) => {
      if (own.has(v) || !withinReach(xy, a, b, v, this.slack) || this.isNudge(a, v) || this.isNudge(b, v)) return;
      const share = fractionAlong(xy, a, b, v);
      if (share > 0 && share < 1) found.push({ v, share });
    });
    return found.sort((p, q) => p.share - q.share).map(({ v }) => v);
  }

  /** A corner that has moved by less than the slack has moved all the same. */
  private isNudge(v: number, w: number): boolean {
    const { gone, fresh } = this;
    const isPair = (gone.has(v) && fresh.has(w)) || (fresh.has(v) && gone.has(w));
    return isPair && withinReach(this.vertices.xy, v, v, w, this.slack);
  }
}

/** The segments of one shape that another lacks, whichever way they run. */
export function segmentsMissing(shape: Shape | null, from: Shape | null): Path[] {
  const others = new Set(segmentsOf(from).map(String));
  return segmentsOf(shape).filter((segment) => !others.has(String(segment)));
}

/** Each starts at its lesser end. */
const segmentsOf = (shape: Shape | null): Path[] =>
  pathsOf(shape).flatMap((xy) =>
    Array.from({ length: Math.max(0, xy.length / 2 - 1) }, (_, i) => {
      const [ax, ay, bx, by] = xy.slice(2 * i, 2 * i + 4);
      return (ax - bx || ay - by) < 0 ? [ax, ay, bx, by] : [bx, by, ax, ay];
    }),
  );

/** It holds all ground that only one of two shapes has. */
export const boxOfChange = (before: Shape | null, after: Shape | null): Box =>
  boxOf([...segmentsMissing(before, after), ...segmentsMissing(after, before)].flat());

/** Tells the vertices that both sides have kept, and those that one has added. */
export function survivorsOf(area: Area): (x: number, y: number) => boolean {
  const { base, ours, theirs } = mapThree(area, (shape) => positionsOf(pathsOf(shape)));
  return (x, y) => (base(x, y) ? ours(x, y) && theirs(x, y) : ours(x, y) || theirs(x, y));
}
