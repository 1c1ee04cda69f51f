/**
 * Finds which features must win their overlaps so that none is erased.
 *
 * A feature with ground of its own can lose every overlap, and has depth 0. Without those features, others have ground
 * of their own, and have depth 1, and so on. If the deeper feature wins each overlap, every feature keeps that ground.
 * The features that never get any cover each other wholly, as duplicates do, and no order of winning spares them all.
 */
import type { Region } from "./regions.js";

/** A feature that keeps no more than this share of its area or length counts as erased. */
const REMNANT = 0.01;

export const isErased = (kept: number, whole: number): boolean => kept <= REMNANT * whole;

const totalArea = (regions: Region[]): number => regions.reduce((sum, { area }) => sum + area, 0);

export class Nesting {
  /** The features that cover each other wholly. They have one depth, and share their overlaps. */
  readonly tied = new Set<number>();
  /** Those that are tied, or that lie within tied features and so have a greater depth still. */
  readonly innermost: number[];
  private readonly depths = new Map<number, number>();
  private readonly overlapsOf = new Map<number, Region[]>();

  /** `ownAreas` has for each feature the area that it shares with no other. */
  constructor(
    overlaps: Region[],
    private readonly ownAreas: Map<number, number>,
  ) {
    for (const region of overlaps)
      for (const id of region.cover) this.overlapsOf.get(id)?.push(region) ?? this.overlapsOf.set(id, [region]);
    for (const id of this.overlapsOf.keys()) this.tied.add(id);
    const depth = this.peel();
    this.innermost = [...this.tied].sort((a, b) => this.wholeArea(a) - this.wholeArea(b) || a - b);
    this.untie(depth);
  }

  depthOf(id: number): number {
    return this.depths.get(id) ?? 0;
  }

  /** Whether most of a feature lies within others. */
  isMostlyCovered(id: number): boolean {
    return 2 * (this.ownAreas.get(id) ?? 0) < this.wholeArea(id);
  }

  /** The features that are erased if each keeps only the overlaps that pass the test. */
  erasedBy(keeps: (id: number, region: Region) => boolean): number[] {
    return [...this.depths.keys()].filter((id) => !this.survives(id, (region) => keeps(id, region)));
  }

  private survives(id: number, keeps: (region: Region) => boolean): boolean {
    const [overlaps = [], own = 0] = [this.overlapsOf.get(id), this.ownAreas.get(id)];
    const kept = overlaps.filter(keeps);
    return kept.length === overlaps.length || !isErased(own + totalArea(kept), this.wholeArea(id));
  }

  private wholeArea(id: number): number {
    return (this.ownAreas.get(id) ?? 0) + totalArea(this.overlapsOf.get(id) ?? []);
  }

  private tiedOn({ cover }: Region): number[] {
    return cover.filter((id) => this.tied.has(id));
  }

  private tiedBeside(ids: number[]): number[] {
    return [...new Set(ids.flatMap((id) => this.overlapsOf.get(id) ?? []).flatMap((region) => this.tiedOn(region)))];
  }

  /** Takes the features that have ground of their own out of `tied`, depth by depth. Returns the next depth. */
  private peel(): number {
    for (let depth = 0, candidates = [...this.tied]; ; depth++) {
      const outer = candidates.filter((id) => this.survives(id, (region) => this.tiedOn(region).length === 1));
      if (outer.length === 0) return depth + 1;
      for (const id of outer) {
        this.depths.set(id, depth);
        this.tied.delete(id);
      }
      candidates = this.tiedBeside(outer);
    }
  }

  /** A house within two duplicate parcels is no part of their tie: it wins against both, as both can spare it. */
  private untie(depth: number): void {
    const taken = new Set<Region>();
    this.innermost.forEach((id, i) => {
      const wanted = (this.overlapsOf.get(id) ?? []).filter((region) => !taken.has(region));
      const isInner =
        wanted.every((region) => this.tiedOn(region).length > 2) &&
        this.tiedBeside([id]).every(
          (other) => other === id || this.survives(other, (region) => !taken.has(region) && !region.cover.includes(id)),
        );
      this.depths.set(id, isInner ? depth + this.innermost.length - i : depth);
      if (!isInner) return;
      this.tied.delete(id);
      for (const region of wanted) taken.add(region);
    });
  }
}
