/**
 * Finds what passes through a sheet, and makes the vertices and segments at which the two are to be cut.
 *
 * A crossing counts only if it is deeper than the planarity tolerance, since a shallower one is a gap that has closed.
 * But one that counts is followed to its end, however shallow it gets there, or else the cells would not close.
 * Uneven sheets are taken as their triangles, so that the cuts of three sheets meet in one point.
 */
import { forEachSide, type Plane, planeOf, type Ring } from "../../geometry/space/facet.js";
import {
  between,
  compareVecs,
  cross,
  distance,
  heightOver,
  nearestOn,
  unit,
  type Vec,
} from "../../geometry/space/vector.js";
import type { Crossing } from "./contacts.js";
import { formOf, trianglesOf } from "./forms.js";
import { isOver } from "./overlap.js";
import type { Piercing } from "./passages.js";
import { type Clash, pairKey, type Sheet, type Soup } from "./soup.js";
import { SpaceTree } from "./tree.js";

/** A sheet is even if it is this share of the reach from its plane at most. */
const EVEN = 0.05;

/** A sheet, or one of its triangles. */
interface Part extends Plane {
  rings: number[][];
  sheet: Sheet;
}

export class Crosser {
  readonly joins: Clash[] = [];
  /** The sheets that are to be cut, each with the parts that it has been taken as. */
  readonly crossed = new Map<Sheet, number[][][]>();
  private readonly parts = new Map<Sheet, Part[]>();

  constructor(private readonly soup: Soup) {}

  /** Whether two sheets meet only along some segments. Round the end of such a slit, each still goes on beyond the other. */
  isCut([one, other]: Sheet[], shared: [number, number][]): boolean {
    const { vertices, tolerances } = this.soup;
    const isOnShared = (at: Vec): boolean =>
      shared.some(([a, b]) => distance(nearestOn(vertices[a], vertices[b], at), at) <= tolerances.planarity);
    return (
      shared.length > 0 &&
      this.cutsOf(one, other).every(([from, to]) => [from, between(from, to, 0.5), to].every(isOnShared))
    );
  }

  /** Adds to the soup's `cuts`, for these crossings and all that hang together with them. */
  cutSheets(crossings: readonly Crossing[]): void {
    const { soup } = this;
    const { sheets } = soup;
    const tree = new SpaceTree(crossings.length > 0 ? sheets.length : 0, (i) => sheets[i].box);
    const waiting = new Set(crossings.flatMap(({ pair }) => pair));
    const done = new Set<Sheet>();
    let holders: Sheet[][] | undefined;
    for (const sheet of waiting) {
      done.add(sheet);
      tree.search(sheet.box, (i) => {
        const other = sheets[i];
        if (done.has(other) || sheet.contacts.includes(other) || boundOneSolid(sheet, other)) return;
        const cuts = this.cutsOf(sheet, other);
        if (cuts.length === 0) return;
        const features: Clash["features"] = [sheet.uses[0].feature, other.uses[0].feature];
        this.joins.push({ code: "primitives-intersect", features, at: between(...cuts[0], 0.5) });
        this.take(sheet);
        this.take(other);
        waiting.add(other);
        holders ??= soup.holders();
        for (const ends of cuts) {
          const path = ends.map((at) => soup.add(at, features[0]));
          soup.cuts.push({ feature: features[0], path });
          // Where a cut ends at a corner, it may go on between two sheets that are neither of these.
          for (const v of path) for (const next of holders[v] ?? []) waiting.add(next);
        }
      });
    }
  }

  /** Gives lines a vertex wherever they go through a sheet. */
  cutLines(piercings: readonly Piercing[]): void {
    const { soup } = this;
    const gains = new Map<number, Set<number>>();
    for (const { feature, sheet, ends } of piercings) {
      const [from, to] = ends.map((v) => soup.vertices[v]);
      for (const part of this.partsOf(sheet)) {
        if (heightOver(part.origin, part.normal, from) * heightOver(part.origin, part.normal, to) >= 0) continue;
        const at = this.through(part, from, to);
        if (!isOver(soup.facetOf(part.rings), part, at, soup.tolerances.reach)) continue;
        const key = pairKey(ends[0], ends[1]);
        gains.set(key, (gains.get(key) ?? new Set<number>()).add(soup.add(at, feature)));
        this.joins.push({ code: "primitives-intersect", features: [feature, sheet.uses[0].feature], at });
        this.take(sheet);
      }
    }
    for (const line of gains.size > 0 ? soup.lines : [])
      line.path = soup.withGains(line.path, false, gains).filter((v, i, all) => v !== all[i - 1]);
  }

  private cutsOf(one: Sheet, other: Sheet): [Vec, Vec][] {
    return this.partsOf(one).flatMap((a) => this.partsOf(other).flatMap((b) => this.cutsBetween(a, b)));
  }

  private take(sheet: Sheet): void {
    this.crossed.set(
      sheet,
      this.partsOf(sheet).map(({ rings }) => rings),
    );
  }

  private partsOf(sheet: Sheet): Part[] {
    const { soup } = this;
    const known = this.parts.get(sheet);
    if (known) return known;
    const all = sheet.slack > EVEN * soup.tolerances.reach ? trianglesOf(soup, sheet, sheet.rings) : [sheet.rings];
    const parts = all.map((rings) => ({ rings, sheet, ...planeOf(soup.facetOf(formOf(soup, rings).rings)) }));
    this.parts.set(sheet, parts);
    return parts;
  }

  /** The stretches that lie in both, of the line where their planes meet. */
  private cutsBetween(a: Part, b: Part): [Vec, Vec][] {
    const mine = this.stopsOf(a, b);
    const theirs = mine.length > 0 ? this.stopsOf(b, a) : [];
    if (theirs.length === 0) return [];
    const way = unit(cross(a.normal, b.normal));
    const stops = [mine, theirs]
      .flatMap((own, side) => own.map((at) => ({ at, side, place: heightOver(a.origin, way, at) })))
      .sort((p, q) => p.place - q.place);
    const cuts: [Vec, Vec][] = [];
    let inside = 0;
    for (const [i, { at, side, place }] of stops.entries()) {
      inside ^= 1 << side;
      if (inside === 3 && stops[i + 1].place > place && compareVecs(at, stops[i + 1].at) !== 0)
        cuts.push([at, stops[i + 1].at]);
    }
    return cuts;
  }

  /** Where the rings of a part go through a plane. None unless its sheet goes on, beyond reach, on both sides. */
  private stopsOf({ rings, sheet }: Part, plane: Plane): Vec[] {
    const { reach } = this.soup.tolerances;
    const sideOf = (at: Vec): number => {
      const height = heightOver(plane.origin, plane.normal, at);
      return Math.abs(height) <= reach ? 0 : Math.sign(height);
    };
    const facet = this.soup.facetOf(rings);
    const straddles = (ring: Ring): boolean => [1, -1].every((side) => ring.some((at) => sideOf(at) === side));
    if (!straddles(facet[0])) {
      // The plane may go through the sheet between two of its triangles.
      const diagonal = rings === sheet.rings ? [] : facet[0].filter((at) => sideOf(at) === 0);
      return diagonal.length === 2 && straddles(this.soup.facetOf(sheet.rings)[0]) ? diagonal : [];
    }
    const stops: Vec[] = [];
    for (const ring of facet) {
      forEachSide(ring, (from, to) => {
        const [one, other] = [sideOf(from), sideOf(to)];
        if (one > 0 !== other > 0) stops.push(one === 0 ? from : other === 0 ? to : this.through(plane, from, to));
      });
    }
    return stops;
  }

  /** The same whichever way the segment runs. */
  private through({ origin, normal }: Plane, ...ends: [Vec, Vec]): Vec {
    const [a, b] = ends.sort(compareVecs);
    const [from, to] = [heightOver(origin, normal, a), heightOver(origin, normal, b)];
    return this.soup.computed(a, b, from / (from - to));
  }
}

const boundOneSolid = (a: Sheet, b: Sheet): boolean =>
  a.uses.some((one) => one.solid >= 0 && b.uses.some((other) => other.solid === one.solid));
