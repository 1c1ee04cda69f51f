/** Decides which feature gets each overlap and each gap. */
import type { Region } from "./regions.js";

export const OVERLAP_RULES = ["longest-border", "largest", "smallest"] as const;

export interface Claimant {
  area: number;
  /** Its place by the field that decides, from 1. All have 1 if there is none. */
  rank: number;
}

export interface Awarding {
  overlaps?: (typeof OVERLAP_RULES)[number];
  /** Gaps under this area are filled. Without it, those that are slivers. */
  gaps?: number;
}

/** A sliver is on average narrower than this share of the side of a square as large as the smallest feature beside it. */
const SLIVER = 1 / 200;

/** An overlap changes the features that lose it, and a gap the one that gets it. */
export const changedBy = ({ cover }: Region, winner: number): number[] =>
  cover.length > 0 ? cover.filter((id) => id !== winner) : [winner];

export class Jury {
  /** For each region that is to be cleaned, its new owner. */
  readonly awards = new Map<Region, number>();
  private readonly owners = new Map<number, number>();

  constructor(
    private readonly claimants: Map<number, Claimant>,
    private readonly how: Awarding,
  ) {}

  /** Overlaps come first, so that no gap goes to a feature which then loses what joins the two. */
  decide(regions: Region[]): void {
    let waiting = regions.filter(({ cover }) => cover.length > 0);
    // One that lies among other overlaps waits until those are decided.
    for (let before = Number.POSITIVE_INFINITY; waiting.length < before; ) {
      before = waiting.length;
      waiting = waiting.filter((region) => !this.award(region, false));
    }
    for (const region of waiting) this.award(region, true);
    for (const region of regions) if (region.cover.length === 0 && this.isToBeFilled(region)) this.award(region, true);
  }

  private isToBeFilled({ area, rim }: Region): boolean {
    if (this.how.gaps !== undefined) return area < this.how.gaps;
    const smallest = rim
      .flatMap(({ cover }) => cover)
      .reduce((least, id) => Math.min(least, this.areaOf(id)), Number.POSITIVE_INFINITY);
    return (2 * area) / rim.reduce((sum, { length }) => sum + length, 0) < SLIVER * Math.sqrt(smallest);
  }

  private areaOf(id: number): number {
    return this.claimants.get(id)?.area ?? 0;
  }

  private award(region: Region, isFinal: boolean): boolean {
    const borders = new Map<number, number>();
    for (const { face, length, cover } of region.rim) {
      const owner = this.owners.get(face) ?? (cover.length === 1 ? cover[0] : undefined);
      if (owner !== undefined) borders.set(owner, (borders.get(owner) ?? 0) + length);
    }
    const isGap = region.cover.length === 0;
    const rule = isGap ? "longest-border" : (this.how.overlaps ?? "longest-border");
    const score = (id: number): number =>
      rule === "longest-border" ? (borders.get(id) ?? 0) : rule === "largest" ? this.areaOf(id) : -this.areaOf(id);
    const rank = (id: number): number => (isGap ? 1 : (this.claimants.get(id)?.rank ?? 1));
    // A feature that lies wholly within others has no border to show, and would vanish.
    const isSwallowed = (id: number): number =>
      Number(!isGap && rule === "longest-border" && region.area >= 0.999 * this.areaOf(id));
    const [winner] = (isGap ? [...borders.keys()] : [...region.cover]).sort(
      (a, b) =>
        rank(a) - rank(b) ||
        isSwallowed(b) - isSwallowed(a) ||
        score(b) - score(a) ||
        this.areaOf(b) - this.areaOf(a) ||
        a - b,
    );
    if (winner === undefined || (!isFinal && score(winner) === 0)) return false;
    this.awards.set(region, winner);
    for (const face of region.faces) this.owners.set(face, winner);
    return true;
  }
}
