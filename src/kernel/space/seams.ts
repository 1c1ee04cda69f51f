/**
 * Rounding a file's coordinates pulls apart the corners and sides that two bodies have in common, by far more than the reach.
 * So the polygons of different bodies meet across a wider gap, a **seam**. What is that small within one body is a detail
 * of it, and stays. A body is a solid, or the surfaces of one feature.
 */
import { compareVecs, type Vec } from "../../geometry/space/vector.js";
import type { Sheet, Soup } from "./soup.js";

/** The two vertices of a segment, or one vertex twice. */
export type Ends = readonly [number, number, ...number[]];

/**
 * A seam at a solid is as wide as the planarity tolerance, since what reaches into a solid must be drawn onto its shell.
 * Two surfaces may pass each other, and get this share of it: by default 2 mm, and rounding to millimetres leaves 1.73.
 */
const SURFACE_SHARE = 0.2;

/** It holds until the soup changes. */
export class Seams {
  /** By vertex, the sheets that have it. */
  private holders?: Sheet[][];
  /** By vertex, the bodies that have it or are to get it. */
  private readonly claims = new Map<number, Set<number>>();

  /** Without `hasGaps` all is within reach, and the work of telling bodies apart is spared. */
  constructor(
    private readonly soup: Soup,
    private readonly hasGaps: boolean,
  ) {}

  /** The order in which to claim. Gaps that are equal on the grid go by the coordinates of two vertices. */
  nearestFirst<T extends { gap: number }>(items: T[], endsOf: (item: T) => Ends): T[] {
    if (!this.hasGaps) return items;
    const { grid, vertices } = this.soup;
    const placesOf = ([a, b]: Ends): Vec[] => [vertices[a], vertices[b]].sort(compareVecs);
    return items
      .map((item) => ({ item, gap: grid.round(item.gap), at: placesOf(endsOf(item)) }))
      .sort((a, b) => a.gap - b.gap || compareVecs(a.at[0], b.at[0]) || compareVecs(a.at[1], b.at[1]))
      .map(({ item }) => item);
  }

  /** Whether two vertices or segments meet across a gap. A computed vertex is no detail of a body, and meets its own too. */
  meet(one: Ends, other: Ends, gap: number): boolean {
    const { tolerances, grid, givenCount } = this.soup;
    if (gap <= tolerances.reach || tolerances.isSeamless) return gap <= tolerances.reach;
    const [mine, theirs] = [[...this.bodiesOf(one)], [...this.bodiesOf(other)]];
    const share = [...mine, ...theirs].some((body) => body >= 0) ? 1 : SURFACE_SHARE;
    if (mine.length === 0 || theirs.length === 0 || grid.round(gap) >= share * tolerances.planarity) return false;
    const isComputed = one[0] === one[1] && other[0] === other[1] && Math.max(one[0], other[0]) >= givenCount;
    return isComputed || !mine.some((body) => theirs.includes(body));
  }

  /** Whether a vertex meets another, or a segment. If so, it counts from then on as part of that one's bodies. */
  claim(v: number, other: Ends, gap: number): boolean {
    if (!this.hasGaps) return true;
    if (!this.meet([v, v], other, gap)) return false;
    const bodies = new Set([...this.bodiesOf([v, v]), ...this.bodiesOf(other)]);
    this.claims.set(v, bodies);
    if (other[0] === other[1]) this.claims.set(other[0], bodies);
    return true;
  }

  /** Solids count from 0 up, and the surfaces of features from -1 down. */
  private bodiesOf([a, b]: Ends): Set<number> {
    const claimed = a === b && this.claims.get(a);
    if (claimed) return claimed;
    const hasSide = (ring: number[]): boolean =>
      ring.some((v, i) => v === a && (ring.at(i - 1) === b || ring[(i + 1) % ring.length] === b));
    const sheets = this.sheetsAt(a).filter(({ rings }) => a === b || rings.some(hasSide));
    return new Set(sheets.flatMap(({ uses }) => uses.map(({ solid, feature }) => (solid < 0 ? -1 - feature : solid))));
  }

  private sheetsAt(vertex: number): Sheet[] {
    this.holders ??= this.soup.holders();
    return this.holders[vertex];
  }
}
