/** All that the features have, by numbered vertices, before anything is known about how it meets. */

import type { Grid } from "../../geometry/grid.js";
import { append } from "../../geometry/multimap.js";
import type { Tolerances } from "../../geometry/reach.js";
import { type Body, openFacetsOf } from "../../geometry/space/body.js";
import { deviationOf, type Facet, forEachSide, type Plane, planeOf, type Solid } from "../../geometry/space/facet.js";
import { PLAIN_FRAME } from "../../geometry/space/frame.js";
import {
  axesAcross,
  type Box3,
  between,
  box3Of,
  compareVecs,
  heightOver,
  shareAlong,
  type Vec,
  VecTable,
} from "../../geometry/space/vector.js";
import type { Code } from "../../problems/codes.js";

/** How far the complex may be from a feature as it was given, in planarity tolerances. The audit allows 4. */
export const MOST_DRIFT = 3;

/** What two features do to each other, and where. They may be the same one. */
export interface Clash {
  code: Code;
  features: [number, number];
  at: Vec;
}

export interface Use {
  feature: number;
  /** Its number in the soup, or -1 for a surface. */
  solid: number;
  shell: number;
  /** -1 if it faces against the sheet. */
  sign: number;
  /** The polygon that the sheet is, or is a piece of. */
  given: Facet;
}

/** A facet, once for all that have the very same one. Noding gives it other rings, and leaves its plane. */
export interface Sheet extends Plane {
  rings: number[][];
  /** Whether noding has done so. */
  isBent: boolean;
  /** Whether it was made of another sheet. */
  isPiece: boolean;
  /** How uneven it was given. */
  slack: number;
  /** Grown by the planarity tolerance. */
  box: Box3;
  uses: Use[];
  /** The others that lie in its plane and share some of its area. */
  contacts: Sheet[];
  /** The vertices at which lines go through it, though they are a little off its plane. */
  passages: number[];
}

/** Two vertices, and a feature that has what is between them. */
export type Segment = [from: number, to: number, feature: number];

/** The same for both directions. */
export const pairKey = (a: number, b: number): number => (a < b ? a * 2 ** 26 + b : b * 2 ** 26 + a);

/** Into a plane's own coordinates, in which what is counter-clockwise about its normal stays so. */
export function viewOf({ origin, normal }: Plane): (at: Vec) => [number, number] {
  const [east, north] = axesAcross(normal);
  return (at) => [heightOver(origin, east, at), heightOver(origin, north, at)];
}

export class Soup {
  readonly table = new VecTable();
  readonly vertices = this.table.items;
  /** For each vertex a feature that has it. */
  readonly owners: number[] = [];
  /** Vertices from this number on were computed at crossings. */
  readonly givenCount: number;
  /** For those where segments crossed, one more than the most among the ends of those. */
  readonly generations = new Map<number, number>();
  /** For a vertex that has taken the place of others: the furthest that one of those has come, and whose it was. */
  readonly moves = new Map<number, { by: number; feature: number }>();
  sheets: Sheet[] = [];
  readonly lines: { feature: number; path: number[] }[] = [];
  /** Where two sheets pass through each other. They are noded as lines are, but are of the complex only as far as faces have them. */
  readonly cuts: { feature: number; path: number[] }[] = [];
  readonly points: { feature: number; vertex: number }[] = [];
  readonly solids: { feature: number; source: Solid }[] = [];
  /** By a hash of the vertices of their first rings. */
  private readonly alike = new Map<number, Sheet[]>();

  constructor(
    bodies: readonly (Body | null)[],
    public tolerances: Tolerances,
    /** It rounds the vertices that are computed. */
    readonly grid: Grid,
  ) {
    for (const [feature, body] of bodies.entries()) {
      if (!body) continue;
      const numberOf = (at: Vec): number => this.add(at, feature);
      for (const at of body.points) this.points.push({ feature, vertex: numberOf(at) });
      for (const line of body.lines)
        this.lines.push({ feature, path: line.map(numberOf).filter((v, i, all) => v !== all[i - 1]) });
      for (const facet of openFacetsOf(body)) this.addFacet({ feature, solid: -1, shell: 0, sign: 1, given: facet });
      for (const source of body.solids) {
        const solid = this.solids.push({ feature, source }) - 1;
        for (const [shell, facets] of source.entries())
          for (const facet of facets) this.addFacet({ feature, solid, shell, sign: 1, given: facet });
      }
    }
    this.givenCount = this.vertices.length;
    this.alike.clear();
  }

  add(at: Vec, feature: number): number {
    const vertex = this.table.add(at);
    this.owners[vertex] ??= feature;
    return vertex;
  }

  facetOf(rings: readonly (readonly number[])[]): Facet {
    return rings.map((ring) => ring.map((v) => this.vertices[v]));
  }

  /** By vertex, the sheets that have it now. */
  holders(): Sheet[][] {
    const holders = this.vertices.map((): Sheet[] => []);
    for (const sheet of this.sheets) for (const ring of sheet.rings) for (const v of ring) holders[v].push(sheet);
    return holders;
  }

  /** A place on a segment, on the grid wherever the segment's own coordinate varies. */
  computed(a: Vec, b: Vec, share: number): Vec {
    const { grid } = this;
    const { frame = PLAIN_FRAME } = this.tolerances;
    const [x, y, z] = between(a, b, share).map((value, axis) =>
      a[axis] === b[axis] ? a[axis] : axis < 2 ? grid.round(value) : frame.roundHeight(value, grid),
    );
    return [x, y, z];
  }

  /** A path with the vertices that go into its segments, which are by `pairKey`. */
  withGains(path: number[], isRing: boolean, gains: Map<number, Set<number>>): number[] {
    const { vertices } = this;
    return path.flatMap((from, i) => {
      const to = path[i + 1] ?? (isRing ? path[0] : from);
      const gained = gains.get(pairKey(from, to));
      if (!gained) return from;
      const [a, b] = [vertices[from], vertices[to]].sort(compareVecs);
      const inOrder = [...gained].sort(
        (v, w) =>
          shareAlong(a, b, vertices[v]) - shareAlong(a, b, vertices[w]) || compareVecs(vertices[v], vertices[w]),
      );
      return [from, ...(a === vertices[from] ? inOrder : inOrder.reverse())];
    });
  }

  /** Those of some sheets and of all lines and cuts, each once. */
  segments(sheets: readonly Sheet[]): Segment[] {
    const seen = new Set<number>();
    const segments: Segment[] = [];
    const add = (a: number, b: number, feature: number): void => {
      if (seen.size < seen.add(pairKey(a, b)).size) segments.push([a, b, feature]);
    };
    for (const { rings, uses } of sheets)
      for (const ring of rings) forEachSide(ring, (a, b) => add(a, b, uses[0].feature));
    for (const { feature, path } of this.lines.concat(this.cuts))
      for (let i = 1; i < path.length; i++) add(path[i - 1], path[i], feature);
    return segments;
  }

  sheetOf(rings: number[][], uses: Use[], isPiece = false): Sheet {
    const facet = this.facetOf(rings);
    const plane = planeOf(facet);
    const box = box3Of(facet[0], this.tolerances.planarity);
    return {
      ...plane,
      rings,
      isBent: false,
      isPiece,
      slack: deviationOf(facet, plane),
      box,
      uses,
      contacts: [],
      passages: [],
    };
  }

  private addFacet(use: Use): void {
    const rings = use.given.map((ring) => ring.map((at) => this.add(at, use.feature)));
    const key = rings[0].reduce((sum, v) => (sum + Math.imul(v ^ (v >>> 7), Math.imul(v, 0x9e3779b1))) & 0x3fffffff, 0);
    for (const sheet of rings.length === 1 ? (this.alike.get(key) ?? []) : []) {
      const sign = sheet.rings.length === 1 ? senseBetween(sheet.rings[0], rings[0]) : 0;
      if (sign === 0) continue;
      sheet.uses = sheet.uses.concat({ ...use, sign });
      return;
    }
    const sheet = this.sheetOf(rings, [use]);
    this.sheets.push(sheet);
    append(this.alike, key, sheet);
  }
}

/** 1 if two rings are the same, -1 if one is the other turned round, else 0. */
function senseBetween(a: readonly number[], b: readonly number[]): number {
  const [n, start] = [a.length, b.indexOf(a[0])];
  if (b.length !== n || start < 0) return 0;
  return [1, -1].find((sense) => a.every((v, i) => v === b[(start + n + sense * i) % n])) ?? 0;
}
