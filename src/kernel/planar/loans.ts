import type { NodedLinework } from "./noding.js";

/**
 * Finds **loans**: the vertices that a feature has only because another feature meets it there.
 * They are taken out again when that one goes, and a feature's own vertices never are.
 */
export class LoanFinder {
  /** For each vertex the last feature, counted from 1, that was said to own it. */
  private readonly ownedBy: Int32Array;
  private feature = 0;

  constructor(private readonly noded: NodedLinework) {
    this.ownedBy = new Int32Array(noded.vertices.count);
  }

  /** Moves on to the next feature. */
  begin(): void {
    this.feature++;
  }

  own(vertex: number): void {
    this.ownedBy[vertex] = this.feature;
  }

  /**
   * The other vertices on the paths from one up to another. Where paths that `areRings` meet each other or
   * themselves, the vertex may be a corner of the area. Then it is not a loan, but the feature's own from now on.
   */
  findBetween(from: number, to: number, areRings: (path: number) => boolean): { loans: number[]; corners: number[] } {
    const { steps, segments } = this.noded;
    const { origin } = segments;
    let beside: Map<number, Set<number>> | undefined;
    for (let p = from; p < to; p++) {
      for (let i = steps.start[p]; i < steps.start[p + 1]; i++) {
        for (let step = steps.items[i] & ~1; step <= (steps.items[i] | 1); step++) {
          if (this.ownedBy[origin[step]] === this.feature) continue;
          beside ??= new Map();
          const others = beside.get(origin[step]) ?? new Set();
          beside.set(origin[step], areRings(p) ? others.add(origin[step ^ 1]) : others);
        }
      }
    }
    const found = { loans: [] as number[], corners: [] as number[] };
    for (const [v, others] of beside ?? []) found[others.size > 2 ? "corners" : "loans"].push(v);
    return found;
  }
}
