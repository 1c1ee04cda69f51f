/** Decides which feature gets each overlap and each gap. */

import type { CleanOptions } from "../../requests/options/writes.js";
import type { Misfits } from "./containment.js";
import { Nesting } from "./nesting.js";
import type { Region } from "./regions.js";

export interface Claimant {
  area: number;
  /** The area that no other feature of the layer has. */
  ownArea: number;
  /** Its place by the field that decides, from 1. All have 1 if there is none. */
  rank: number;
}

export type Awarding = Pick<CleanOptions, "overlaps" | "gaps"> & { misfits?: Misfits };

/** A sliver is on average narrower than this share of the side of a square as large as the smallest feature beside it. */
const SLIVER = 1 / 200;

/** For each region that has been decided, the features that have it afterwards. Only tied features share one. */
export type Awards = Map<Region, number[]>;

/** An overlap changes the features that lose it, and a gap the one that gets it. */
export const changedBy = ({ cover }: Region, winners: number[]): number[] =>
  cover.length > 0 ? cover.filter((id) => !winners.includes(id)) : winners;

/** Decides by the rule. Each feature that the rule would erase is then spared, and all is decided again. */
export function awardRegions(regions: Region[], claimants: Map<number, Claimant>, how: Awarding): Awards {
  const overlaps = regions.filter(({ cover }) => cover.length > 0);
  const nesting = new Nesting(overlaps, new Map([...claimants].map(([id, { ownArea }]) => [id, ownArea])));
  for (const spared = new Set(nesting.innermost); ; ) {
    const awards = new Jury(claimants, how, nesting, spared).decide(regions);
    const erased = nesting.erasedBy((id, region) => awards.get(region)?.includes(id) === true);
    if (erased.every((id) => spared.has(id))) return awards;
    for (const id of erased) spared.add(id);
  }
}

class Jury {
  private readonly awards: Awards = new Map();
  private readonly owners = new Map<number, number>();

  /** Between the `spared` features and others, depth decides before the field and the rule do. */
  constructor(
    private readonly claimants: Map<number, Claimant>,
    private readonly how: Awarding,
    private readonly nesting: Nesting,
    private readonly spared: Set<number>,
  ) {}

  /** Overlaps come first, so that no gap goes to a feature which then loses what joins the two. */
  decide(regions: Region[]): Awards {
    let waiting = regions.filter(({ cover }) => cover.length > 0);
    // One that lies among other overlaps waits until those are decided.
    for (let before = Number.POSITIVE_INFINITY; waiting.length < before; ) {
      before = waiting.length;
      waiting = waiting.filter((region) => !this.award(region, false));
    }
    for (const region of waiting) this.award(region, true);
    for (const region of regions) if (region.cover.length === 0 && this.isToBeFilled(region)) this.award(region, true);
    return this.awards;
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

  /** Unless `isFinal`, a region waits if its winner has no border with it yet. Returns whether it is decided. */
  private award(region: Region, isFinal: boolean): boolean {
    const borders = this.bordersOf(region);
    const isGap = region.cover.length === 0;
    const rule = isGap ? "longest-border" : (this.how.overlaps ?? "longest-border");
    const score = (id: number): number =>
      rule === "longest-border" ? (borders.get(id) ?? 0) : rule === "largest" ? this.areaOf(id) : -this.areaOf(id);
    const [winner] = (isGap ? [...borders.keys()] : [...region.cover]).sort(
      (a, b) => this.precedence(region, a, b) || score(b) - score(a) || this.areaOf(b) - this.areaOf(a) || a - b,
    );
    if (winner === undefined || (!isFinal && score(winner) === 0)) return false;
    const { tied } = this.nesting;
    const winners = !isGap && tied.has(winner) ? region.cover.filter((id) => tied.has(id)) : [winner];
    this.awards.set(region, winners);
    for (const face of winners.length === 1 ? region.faces : []) this.owners.set(face, winner);
    return true;
  }

  /** How much of a region's outline each feature has to itself on the far side. */
  private bordersOf({ rim }: Region): Map<number, number> {
    const borders = new Map<number, number>();
    for (const { face, length, cover } of rim) {
      const owner = this.owners.get(face) ?? (cover.length === 1 ? cover[0] : undefined);
      if (owner !== undefined) borders.set(owner, (borders.get(owner) ?? 0) + length);
    }
    return borders;
  }

  /** Compares two features at a region by what comes before the rule. Negative if `a` wins. */
  private precedence(region: Region, a: number, b: number): number {
    const misfit = (id: number): number => Number(this.how.misfits?.get(region)?.includes(id) === true);
    if (region.cover.length === 0) return misfit(a) - misfit(b);
    const depth = (id: number): number => this.nesting.depthOf(id);
    const need = (id: number): number => (this.spared.has(id) ? depth(id) : 0);
    const rank = (id: number): number => this.claimants.get(id)?.rank ?? 1;
    const covered = (id: number): number => Number(this.nesting.isMostlyCovered(id));
    // A feature that lies wholly or mostly within others has little border to show, so its depth stands in for that.
    const goesByBorder = (this.how.overlaps ?? "longest-border") === "longest-border";
    return (
      need(b) - need(a) ||
      misfit(a) - misfit(b) ||
      rank(a) - rank(b) ||
      (goesByBorder ? depth(b) - depth(a) || covered(b) - covered(a) : 0)
    );
  }
}
