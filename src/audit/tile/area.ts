import type { Network } from "./network.js";

/** Whether a closed walk along arcs has a positive area: by doubles where they prove it, else by integers. */
export function isCounterClockwise(network: Network, arcs: readonly number[]): boolean {
  if (arcs.length === 0) return false;
  const xy = network.xy.data;
  const first = network.firstVertex.data;
  const base = 2 * network.vertex(arcs[0], 0);
  let sum = 0;
  let size = 0;
  let terms = 4;
  for (let i = 0; i < arcs.length; i++) {
    const sign = arcs[i] & 1 ? -1 : 1;
    for (let a = 2 * first[arcs[i] >> 1], end = 2 * first[(arcs[i] >> 1) + 1] - 2; a < end; a += 2) {
      const term = (xy[a] + xy[a + 2] - 2 * xy[base]) * (xy[a + 3] - xy[a + 1]);
      sum += sign * term;
      size += Math.abs(term);
      terms++;
    }
  }
  return Math.abs(sum) > size * terms * Number.EPSILON ? sum > 0 : exactArea(network, arcs) > 0n;
}

/** Twice the area. */
function exactArea({ xy, firstVertex }: Network, arcs: readonly number[]): bigint {
  const whole = (i: number): bigint => BigInt(Math.round(xy.data[i]));
  let sum = 0n;
  for (const arc of arcs)
    for (let a = 2 * firstVertex.data[arc >> 1]; a < 2 * firstVertex.data[(arc >> 1) + 1] - 2; a += 2)
      sum += (arc & 1 ? -1n : 1n) * (whole(a) + whole(a + 2)) * (whole(a + 3) - whole(a + 1));
  return sum;
}

/** Twice the area that some closed walks enclose, over their length. NaN for none. */
export function meanWidth(network: Network, arcs: readonly number[]): number {
  if (arcs.length === 0) return Number.NaN;
  const xy = network.xy.data;
  const first = network.firstVertex.data;
  const base = 2 * network.vertex(arcs[0], 0);
  let area = 0;
  let length = 0;
  for (let i = 0; i < arcs.length; i++) {
    const sign = arcs[i] & 1 ? -1 : 1;
    for (let a = 2 * first[arcs[i] >> 1], end = 2 * first[(arcs[i] >> 1) + 1] - 2; a < end; a += 2) {
      const dx = xy[a + 2] - xy[a];
      const dy = xy[a + 3] - xy[a + 1];
      area += sign * ((xy[a] - xy[base]) * dy - (xy[a + 1] - xy[base + 1]) * dx);
      length += Math.sqrt(dx * dx + dy * dy);
    }
  }
  return area / length;
}
