/** Cuts the plane into boxes with about as many vertices in each. The cuts depend on the data alone. */
import type { Box } from "../../geometry/box.js";
import type { Grid } from "../../geometry/grid.js";
import { FloatList } from "../../geometry/lists.js";

const MOST_SAMPLED = 2 ** 14;

/** Every so many of all vertices, in the order in which they come. */
export class VertexSample {
  readonly xy = new FloatList();
  /** How many have come. */
  total = 0;
  private stride = 1;

  add(xy: Float64Array): void {
    const count = xy.length / 2;
    for (let v = 0; ; v++) {
      v += (this.stride - ((this.total + v) % this.stride)) % this.stride;
      if (v >= count) break;
      this.xy.pushRange(xy, 2 * v, 2 * v + 2);
      if (this.xy.length === 2 * MOST_SAMPLED) this.thin();
    }
    this.total += count;
  }

  private thin(): void {
    const { data } = this.xy;
    for (let i = 0; i < MOST_SAMPLED; i++) data[i] = data[2 * i - (i & 1)];
    this.xy.length = MOST_SAMPLED;
    this.stride *= 2;
  }
}

/** A tile, by its number, or a cut. The cells below `at` on the axis are on its low side. */
export type Cuts = number | { axis: number; at: number; low: Cuts; high: Cuts };

/** Plain data. A tile has the cells from its west and south up to, but without, its east and north. The outer ones have no end. */
export interface Tiling {
  cuts: Cuts;
  boxes: Box[];
}

const PLANE: Box = [-Infinity, -Infinity, Infinity, Infinity];

export const ONE_TILE: Tiling = { cuts: 0, boxes: [PLANE] };

/** There are fewer than `count` tiles if the vertices lie on too few cells. */
export function cutPlane(sample: VertexSample, grid: Grid, count: number): Tiling {
  const cells = sample.xy.view().map((value) => Math.round(grid.toCells(value)));
  const boxes: Box[] = [];
  const cut = (points: Int32Array, box: Box, wanted: number): Cuts => {
    if (wanted < 2) return boxes.push(box) - 1;
    const sorted = [0, 1].map((axis) => new Float64Array(points).map((v) => cells[2 * v + axis]).sort());
    // Between the quartiles, so that a few far vertices do not decide.
    const spread = sorted.map((values) => values[(3 * values.length) >> 2] - values[values.length >> 2]);
    const axis = Number(spread[1] > spread[0]);
    const values = sorted[axis];
    const below = wanted >> 1;
    const median = values[Math.floor((values.length * below) / wanted)];
    // Between two vertices, where a gap in the data lets the cut pass without meeting anything.
    const before = values.findLast((value) => value < median);
    if (before === undefined) return boxes.push(box) - 1;
    const at = Math.ceil((before + median) / 2);
    const side = (isLow: boolean): Int32Array => points.filter((v) => cells[2 * v + axis] < at === isLow);
    const low = cut(side(true), box.with(2 + axis, at) as Box, below);
    return { axis, at, low, high: cut(side(false), box.with(axis, at) as Box, wanted - below) };
  };
  const all = new Int32Array(cells.length / 2).map((_, v) => v);
  return { cuts: cut(all, PLANE, count), boxes };
}

/** Visits the tiles that a closed box in cells meets. */
export function visitTiles(cuts: Cuts, box: Readonly<Box>, visit: (tile: number) => void): void {
  if (typeof cuts === "number") visit(cuts);
  else {
    if (box[cuts.axis] < cuts.at) visitTiles(cuts.low, box, visit);
    if (box[2 + cuts.axis] >= cuts.at) visitTiles(cuts.high, box, visit);
  }
}

export const isInTile = (box: Readonly<Box>, x: number, y: number): boolean =>
  x >= box[0] && y >= box[1] && x < box[2] && y < box[3];

/** The box of a segment, grown on every side. */
export const boxAround = (ax: number, ay: number, bx: number, by: number, margin: number): Box => [
  Math.min(ax, bx) - margin,
  Math.min(ay, by) - margin,
  Math.max(ax, bx) + margin,
  Math.max(ay, by) + margin,
];
