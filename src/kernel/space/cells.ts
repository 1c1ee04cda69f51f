/**
 * Finds the cells into which the faces of the given solids divide space, and which of those solids cover each.
 *
 * A **wall** is a face of a given solid. A **hull** is a closed surface of sides of walls that face one region: it is
 * round that region if its volume is positive, and else round something within it. Other faces divide nothing.
 */

import { DisjointSets } from "../../geometry/disjoint-sets.js";
import { append } from "../../geometry/multimap.js";
import { volumeOf } from "../../geometry/space/facet.js";
import { box3Of, compareVecs, type Vec } from "../../geometry/space/vector.js";
import { boundaryOf, facetOf, indexOf, type SpaceComplex, sideOf, slotOf } from "./complex.js";
import { Enclosure } from "./enclosure.js";
import { SpaceTree } from "./tree.js";

/** A solid as it was given, in the faces of the complex. */
export interface Bound {
  feature: number;
  /** By signed face, the shell that it is in. */
  faces: Map<number, number>;
}

interface Hull {
  /** Signed faces, which point out of the region. */
  faces: number[];
  volume: number;
  /** The bounds that hold the region, rising. */
  cover?: number[];
}

/** Adds the solids to a complex that has all else. Requires: the faces round each edge are in order. */
export function addCells(complex: SpaceComplex, bounds: Bound[], planarity: number): void {
  if (bounds.length > 0) new CellFinder(complex, bounds, planarity).run();
}

class CellFinder {
  /** By slot, the bounds that have that side within them. */
  private readonly claims: (number[] | undefined)[];
  private readonly hullAt: Hull[] = [];
  private readonly enclosures = new Map<object, Enclosure>();

  constructor(
    private readonly complex: SpaceComplex,
    private readonly bounds: Bound[],
    private readonly planarity: number,
  ) {
    this.claims = new Array(2 * complex.faces.length);
    for (const [b, { faces }] of bounds.entries())
      for (const face of faces.keys()) this.claims[slotOf(face)] = this.claimsOn(face).concat(b);
  }

  run(): void {
    const hulls = this.findHulls();
    this.coverAll(hulls);
    const byCover = new Map<string, Hull[]>();
    for (const hull of hulls.filter(({ cover }) => cover?.length)) append(byCover, String(hull.cover), hull);
    const cells = [...byCover.values()].flatMap((alike) => this.withCavities(alike));
    const first = ([{ cover }]: Hull[]): number => cover?.[0] ?? 0;
    for (const cell of cells.sort((a, b) => first(a) - first(b) || this.largerFirst(a[0], b[0]))) this.addCell(cell);
  }

  private claimsOn(signed: number): number[] {
    return this.claims[slotOf(signed)] ?? [];
  }

  private isWall(signed: number): boolean {
    return (this.claims[slotOf(signed)] ?? this.claims[slotOf(-signed)]) !== undefined;
  }

  private findHulls(): Hull[] {
    const { edges, faces } = this.complex;
    const joined = new DisjointSets();
    for (const { round } of edges) {
      const walls = round.filter(({ face }) => this.isWall(face));
      for (const [i, { face }] of walls.entries())
        joined.join(slotOf(-face), slotOf(walls[(i + 1) % walls.length].face));
    }
    const hulls: Hull[] = [];
    for (let f = 1; f <= faces.length; f++) {
      for (const signed of this.isWall(f) ? [f, -f] : []) {
        const root = joined.find(slotOf(signed));
        this.hullAt[root] ??= hulls[hulls.push({ faces: [], volume: 0 }) - 1];
        this.hullAt[slotOf(signed)] = this.hullAt[root];
        this.hullAt[root].faces.push(signed);
      }
    }
    for (const hull of hulls) hull.volume = this.volumeOf(hull.faces);
    return hulls;
  }

  /** The outside of each group of walls is located among the bounds. From there the cover changes only across walls. */
  private coverAll(hulls: Hull[]): void {
    const { bounds } = this;
    const tree = new SpaceTree(bounds.length, (b) => box3Of(this.cornersOf(bounds[b].faces.keys())));
    for (const outside of hulls.toSorted((a, b) => a.volume - b.volume)) {
      if (outside.cover) continue;
      const cover = new Set(outside.faces.flatMap((face) => this.claimsOn(face)));
      const beyond = new Set(outside.faces.flatMap((face) => this.claimsOn(-face)));
      tree.search(box3Of([this.pointsOf(outside)[0]]), (b) => {
        if (!cover.has(b) && !beyond.has(b) && this.holds(bounds[b], [...bounds[b].faces.keys()], outside))
          cover.add(b);
      });
      outside.cover = [...cover].sort((a, b) => a - b);
      this.spread(outside);
    }
  }

  private spread(start: Hull): void {
    const reached = [start];
    for (const { faces, cover = [] } of reached) {
      for (const face of faces) {
        const [leaving, entering, next] = [this.claimsOn(face), this.claimsOn(-face), this.hullAt[slotOf(-face)]];
        const kept = cover.filter((b) => !leaving.includes(b));
        const onward = kept.concat(entering).sort((a, b) => a - b);
        if (!next.cover) reached.push(Object.assign(next, { cover: onward }));
        const odd =
          leaving.find((b) => !cover.includes(b)) ??
          entering.find((b) => cover.includes(b)) ??
          onward.find((b) => !next.cover?.includes(b));
        if (odd !== undefined) this.fail(odd, leaving[0] ?? entering[0], face);
      }
    }
  }

  /** Each outer hull among some with one cover, and after it those that are within it. */
  private withCavities(alike: Hull[]): Hull[][] {
    const cells = alike
      .filter(({ volume }) => volume > 0)
      .sort((a, b) => a.volume - b.volume)
      .map((hull) => [hull]);
    for (const inner of alike.filter(({ volume }) => !(volume > 0))) {
      const cell = cells.length > 1 ? cells.find(([hull]) => this.holds(hull, hull.faces, inner)) : cells[0];
      const [b] = inner.cover as number[];
      if (cell) cell.push(inner);
      else this.fail(b, b, inner.faces[0]);
    }
    return cells;
  }

  /** Whether some closed faces, which are known by `key`, are round a hull that they have no face of. */
  private holds(key: object, faces: number[], hull: Hull): boolean {
    const enclosure = this.enclosures.get(key) ?? new Enclosure(faces.map((face) => facetOf(this.complex.faces, face)));
    this.enclosures.set(key, enclosure);
    const points = this.pointsOf(hull);
    return enclosure.holds(points.find((at) => !enclosure.isNear(at, this.planarity)) ?? points[0]);
  }

  /** One on each face, the largest first. */
  private pointsOf(hull: Hull): Vec[] {
    return hull.faces
      .map((face) => this.complex.faces[indexOf(face)])
      .sort((a, b) => b.area - a.area || compareVecs(a.point, b.point))
      .map(({ point }) => point);
  }

  private cornersOf(faces: Iterable<number>): Vec[] {
    return [...faces].flatMap((face) => this.complex.faces[indexOf(face)].polygon[0]);
  }

  private volumeOf(faces: number[]): number {
    return volumeOf(faces.map((face) => facetOf(this.complex.faces, face)));
  }

  /** Volumes that differ only by rounding must not decide, since the order is stored. */
  private largerFirst(a: Hull, b: Hull): number {
    const least = ({ faces }: Hull): Vec =>
      faces.map((face) => this.complex.faces[indexOf(face)].point).reduce((p, q) => (compareVecs(p, q) <= 0 ? p : q));
    return Math.fround(Math.abs(b.volume)) - Math.fround(Math.abs(a.volume)) || compareVecs(least(a), least(b));
  }

  private addCell(hulls: Hull[]): void {
    const { faces, solids, links } = this.complex;
    const cover = (hulls[0].cover as number[]).map((b) => this.bounds[b]);
    const all = hulls.flatMap((hull) => hull.faces);
    const whole = cover.find((bound) => bound.faces.size === all.length && all.every((face) => bound.faces.has(face)));
    const shells = whole?.faces ?? this.shellsOf(hulls);
    const own = [...shells.keys()];
    const solid = solids.push({ faces: own, feature: cover[0].feature, volume: this.volumeOf(own) }) - 1;
    for (const [signed, shell] of shells) {
      faces[indexOf(signed)].solids[sideOf(signed)] = solid;
      faces[indexOf(signed)].shells[sideOf(signed)] = shell;
    }
    for (const feature of new Set(cover.map((bound) => bound.feature))) links[feature].solids.push(solid);
    const { point: at } = faces[indexOf(own[0])];
    for (const [i, one] of cover.entries()) {
      for (const other of cover.slice(0, i).filter((earlier) => !areSame(earlier, one))) {
        const list = one.feature === other.feature ? this.complex.clashes : this.complex.joins;
        list.push({ code: "solids-overlap", features: [other.feature, one.feature], at });
      }
    }
  }

  /** By signed face, its shell. Closed surfaces that only touch along an edge are one hull, but shells of their own. */
  private shellsOf(hulls: Hull[]): Map<number, number> {
    const { faces } = this.complex;
    const edgesOf = (face: number): number[] => boundaryOf(faces, face);
    const shells = hulls.flatMap((hull): Hull[] => {
      const atEdge = new Map<number, number[]>();
      for (const face of hull.faces) for (const edge of edgesOf(face)) append(atEdge, Math.abs(edge), face);
      const joined = new DisjointSets();
      for (const [one, other, third] of atEdge.values()) if (!third) joined.join(slotOf(one), slotOf(other ?? one));
      const groups = new Map<number, number[]>();
      for (const face of hull.faces) {
        const root = joined.find(slotOf(face));
        append(groups, root, face);
      }
      const parts = [...groups.values()];
      return parts.length > 1 && parts.every((part) => isCycle(part.flatMap(edgesOf)))
        ? parts.map((part) => ({ faces: part, volume: this.volumeOf(part) }))
        : [hull];
    });
    shells.sort((a, b) => this.largerFirst(a, b));
    return new Map(shells.flatMap((shell, s) => shell.faces.map((face): [number, number] => [face, s])));
  }

  private fail(one: number, other: number, face: number): void {
    const features: [number, number] = [this.bounds[one].feature, this.bounds[other].feature];
    this.complex.clashes.push({ code: "cannot-join", features, at: this.complex.faces[indexOf(face)].point });
  }
}

const areSame = (a: Bound, b: Bound): boolean =>
  a.faces.size === b.faces.size && [...a.faces.keys()].every((face) => b.faces.has(face));

/** Whether each of some signed edges is there as often one way as the other. */
export function isCycle(edges: number[]): boolean {
  const sums = new Map<number, number>();
  for (const edge of edges) sums.set(Math.abs(edge), (sums.get(Math.abs(edge)) ?? 0) + Math.sign(edge));
  return sums.size > 0 && [...sums.values()].every((sum) => sum === 0);
}
