/** Says where positions and lines lie among some areas, to within a tolerance. */
import Flatbush from "flatbush";
import type { ChartFeature } from "../../formats/chart/features.js";
import type { Vertex } from "../../formats/chart/records.js";
import { boxOf } from "../../geometry/box.js";
import { distanceToSegment } from "../../geometry/measures.js";
import { side } from "../../geometry/orientation.js";

export class Areas {
  /** Both ends of each side. */
  private readonly xy: number[] = [];
  private readonly owners: ChartFeature[] = [];
  private readonly index: Flatbush | undefined;

  constructor(
    features: ChartFeature[],
    private readonly tolerance: number,
  ) {
    const { xy, owners } = this;
    for (const feature of features) {
      for (const ring of feature.tracing.shape?.polygons.flat() ?? []) {
        for (let i = 2; i < ring.length; i += 2) {
          xy.push(ring[i - 2], ring[i - 1], ring[i], ring[i + 1]);
          owners.push(feature);
        }
      }
    }
    this.index = owners.length > 0 ? new Flatbush(owners.length) : undefined;
    for (let i = 0; i < xy.length; i += 4) this.index?.add(...boxOf(xy, i, i + 4));
    this.index?.finish();
  }

  /** The areas on whose boundaries a position lies. */
  bounding([x, y]: Vertex): ChartFeature[] {
    const { xy, tolerance } = this;
    const near = this.search(x - tolerance, y - tolerance, x + tolerance, y + tolerance);
    return near.flatMap((s) => (distanceToSegment(xy, x, y, 4 * s) <= tolerance ? this.owners[s] : []));
  }

  /** The areas that a position lies in. On a boundary it may count for either side. */
  holding([x, y]: Vertex): ChartFeature[] {
    const inside = new Set<ChartFeature>();
    for (const s of this.search(x, y, Number.POSITIVE_INFINITY, y)) {
      const [ax, ay, bx, by] = this.xy.slice(4 * s, 4 * s + 4);
      const isPassed = ay > y !== by > y && side(ax, ay, bx, by, x, y) > 0 === by > ay;
      if (isPassed && !inside.delete(this.owners[s])) inside.add(this.owners[s]);
    }
    return [...inside];
  }

  /** The boundaries cut a line into stretches. Returns a position on each stretch that does not run along a boundary. */
  samples(line: Vertex[]): Vertex[] {
    const samples = line.slice(0, 1);
    for (let i = 1; i < line.length; i++) {
      const [a, b] = [line[i - 1], line[i]];
      const near = this.search(...boxOf([a[0], a[1], b[0], b[1]]));
      if (near.length === 0 && i > 1) continue;
      const cuts = [0, 1, ...near.flatMap((s) => this.cutsBy(s, a, b))].sort((s, t) => s - t);
      for (let c = 1; c < cuts.length; c++) samples.push(between(a, b, (cuts[c - 1] + cuts[c]) / 2));
      samples.push(b);
    }
    return samples.filter((sample) => this.bounding(sample).length === 0);
  }

  /** The share of the way from a to b at which the infinite line through side s is crossed, or nothing if it is not. */
  private cutsBy(s: number, a: Vertex, b: Vertex): number[] {
    const [px, py, qx, qy] = this.xy.slice(4 * s, 4 * s + 4);
    const [from, to] = [a, b].map(([x, y]) => side(px, py, qx, qy, x, y));
    return from * to < 0 ? [from / (from - to)] : [];
  }

  private search(west: number, south: number, east: number, north: number): number[] {
    return this.index?.search(west, south, east, north) ?? [];
  }
}

export const between = (a: Vertex, b: Vertex, share = 0.5): Vertex => [
  a[0] + share * (b[0] - a[0]),
  a[1] + share * (b[1] - a[1]),
];
