import type { Network } from "./network.js";

/** Whether a closed walk along arcs has a positive area: by doubles where they prove it, else by integers. */
export function isCounterClockwise(network: Network, arcs: readonly number[]): boolean {
  if (arcs.length === 0) return false;
  const xy = network.xy.data;
  const base = 2 * network.vertex(arcs[0], 0);
  let sum = 0;
  let size = 0;
  let terms = 4;
  forEachSegment(network, arcs, (a, b) => {
    const term = (xy[a] + xy[b] - 2 * xy[base]) * (xy[b + 1] - xy[a + 1]);
    sum += term;
    size += Math.abs(term);
    terms++;
  });
  if (Math.abs(sum) > size * terms * Number.EPSILON) return sum > 0;
  const whole = (i: number): bigint => BigInt(Math.round(xy[i]));
  let exact = 0n;
  forEachSegment(network, arcs, (a, b) => {
    exact += (whole(a) + whole(b)) * (whole(b + 1) - whole(a + 1));
  });
  return exact > 0n;
}

/** `visit` gets the places in `xy` of each segment's start and end. */
function forEachSegment(network: Network, arcs: readonly number[], visit: (a: number, b: number) => void): void {
  for (const arc of arcs) {
    const step = arc & 1 ? -2 : 2;
    for (let a = 2 * network.vertex(arc, 0), k = network.vertexCount(arc); k > 1; k--, a += step) visit(a, a + step);
  }
}
