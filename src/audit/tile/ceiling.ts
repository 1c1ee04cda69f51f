import { side } from "../../geometry/orientation.js";
import type { Network } from "./network.js";
import type { Strips } from "./strips.js";

/** A segment from west to east, as places in `xy`, and the arc that has its underside on the left. */
interface Span {
  west: number;
  east: number;
  arc: number;
}

/**
 * The arc that faces a position from straight above it, or -1 under the open sky.
 * The line of sight runs an infinitesimal step east of the position.
 */
export function findCeiling(network: Network, strips: Strips, x: number, y: number): number {
  const xy = network.xy.data;
  let lowest: Span | undefined;
  strips.tree.forEachAbove(x, y, (strip) => {
    for (let s = 2 * strips.from.data[strip]; s < 2 * strips.to.data[strip]; s += 2) {
      const runsEast = xy[s + 2] > x;
      if (runsEast === xy[s] > x) continue;
      const span = {
        west: runsEast ? s : s + 2,
        east: runsEast ? s + 2 : s,
        arc: 2 * strips.edge.data[strip] + Number(runsEast),
      };
      if (heightOver(xy, span, x, y) < 0 && (!lowest || isBelow(xy, span, lowest))) lowest = span;
    }
    return lowest ? clearlyAbove(xy, lowest, x) : Infinity;
  });
  return lowest?.arc ?? -1;
}

/** A height above a span where it passes x. Two cells are more than doubles lose. */
const clearlyAbove = (xy: Float64Array, { west, east }: Span, x: number): number =>
  xy[west + 1] + ((x - xy[west]) / (xy[east] - xy[west])) * (xy[east + 1] - xy[west + 1]) + 2;

const heightOver = (xy: Float64Array, { west, east }: Span, x: number, y: number): number =>
  side(xy[west], xy[west + 1], xy[east], xy[east + 1], x, y);

/** For two spans that do not cross and that both pass over the position. */
function isBelow(xy: Float64Array, a: Span, b: Span): boolean {
  const [inner, outer, sign] = xy[a.east] <= xy[b.east] ? [a, b, 1] : [b, a, -1];
  const height =
    heightOver(xy, outer, xy[inner.east], xy[inner.east + 1]) ||
    heightOver(xy, outer, xy[inner.west], xy[inner.west + 1]);
  return sign * height < 0;
}
