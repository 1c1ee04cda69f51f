/** By how much the true length and area of a curve differ from those of its line. */
import type { Path } from "../shape.js";
import type { Earth } from "./earth.js";
import { distance } from "./segment.js";
import type { Run } from "./tracer.js";

/** The length of the shortest way between two positions, and the area that it sweeps counter-clockwise. */
export type Metric = (a: readonly number[], b: readonly number[]) => [length: number, area: number];

export const planeMetric =
  ([x, y]: readonly number[]): Metric =>
  (a, b) => [distance(a, b), ((a[0] - x) * (b[1] - y) - (b[0] - x) * (a[1] - y)) / 2];

export const earthMetric =
  ({ ellipsoid, flags }: Earth): Metric =>
  (a, b) => {
    const { s12 = 0, S12 = 0 } = ellipsoid.Inverse(a[1], a[0], b[1], b[0], flags.DISTANCE | flags.AREA);
    return [s12, -S12];
  };

/** Romberg's weights for the chords of a whole, of its halves and of its quarters. */
const CHORDS = [
  [0, 4, 1 / 45],
  ...[0, 2].map((from) => [from, from + 2, -20 / 45]),
  ...[0, 1, 2, 3].map((from) => [from, from + 1, 64 / 45]),
];

/**
 * Measures the curve between two parameters. Its area takes in the short ways from `start` and to `end`, the vertices
 * just beside it. Those cancel between two parts, whose lengths and areas so add up to those of the whole.
 */
export function measurePart(
  carrier: Run["carrier"],
  [from, to]: readonly number[],
  [start, end]: readonly (readonly number[])[],
  metric: Metric,
): [length: number, area: number] {
  const { at } = carrier.course;
  const cuts = [from, ...carrier.between(from, to).map((i) => carrier.samples[i]), to];
  let [length, area] = [0, metric(start, at(from))[1] + metric(at(to), end)[1]];
  for (let i = 1; i < cuts.length; i++) {
    const points = [0, 0.25, 0.5, 0.75, 1].map((share) => at(cuts[i - 1] + share * (cuts[i] - cuts[i - 1])));
    for (const [a, b, weight] of CHORDS) {
      const [chord, swept] = metric(points[a], points[b]);
      length += weight * chord;
      area += weight * swept;
    }
  }
  return [length, area];
}

export function excessOf(
  path: Path,
  { carrier, first, last, hits }: Run,
  earth: Earth | undefined,
): [length: number, area: number] {
  const vertex = (i: number): number[] => [path[2 * i], path[2 * i + 1]];
  const metric = earth ? earthMetric(earth) : planeMetric(vertex(first));
  let [length, area] = measurePart(
    carrier,
    [hits[0].t, hits[hits.length - 1].t],
    [vertex(first), vertex(last)],
    metric,
  );
  for (let i = first; i < last; i++) {
    const [chord, swept] = metric(vertex(i), vertex(i + 1));
    length -= chord;
    area -= swept;
  }
  return [length, area];
}
