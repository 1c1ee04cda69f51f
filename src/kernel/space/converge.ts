/**
 * Joins and cuts the sheets, in passes. Closing a gap moves vertices, which can bring faces together that were apart as
 * they were given. So each piece that a pass makes is a sheet of the next, in its own plane, until nothing changes.
 *
 * Guarantees, if there is no clash:
 *  1. Each sheet is a valid facet, and is one face.
 *  2. The faces, taken as features of their own, give the same complex without any join.
 */
import { turned } from "../../geometry/space/facet.js";
import { compareVecs, type Vec } from "../../geometry/space/vector.js";
import { type Crossing, findContacts } from "./contacts.js";
import { type Cell, Cutter, wholeOf } from "./cutting.js";
import { findDrifts } from "./drift.js";
import { findFacetFault } from "./facet-faults.js";
import { nodeSoup } from "./noding.js";
import { findPassages } from "./passages.js";
import { type Clash, type Sheet, type Soup, type Use, viewOf } from "./soup.js";
import { SpaceTree } from "./tree.js";
import { triangulate } from "./triangulate.js";
import { findDoubtful } from "./wedges.js";

/** Exact data takes one or two. */
const MOST_PASSES = 8;

export interface Converged {
  cellOf(sheet: Sheet): Cell;
  /** Where sheets pass through each other, and where they could not be joined. */
  crossings: Clash[];
  failures: Clash[];
  joins: Clash[];
}

export function converge(soup: Soup): Converged {
  const converger = new Converger(soup);
  let fresh = converger.pass(soup.sheets, soup.sheets);
  for (let n = 1; n < MOST_PASSES && fresh.length > 0; n++) {
    const active = meeting(soup.sheets, fresh);
    fresh = converger.pass(active, meeting(soup.sheets, active));
  }
  return converger.result(fresh);
}

function meeting(all: readonly Sheet[], some: readonly Sheet[]): Sheet[] {
  const tree = new SpaceTree(some.length, (i) => some[i].box);
  return all.filter(({ box }) => tree.meets(box));
}

class Converger {
  private readonly crossings: Crossing[][] = [];
  private readonly joins: Clash[][] = [];
  private readonly unjoined: Clash[][] = [];
  private readonly replaced: Sheet[] = [];
  /** What the last cut of a sheet has found, if that is more than its rings. */
  private readonly outcomes = new Map<Sheet, Cell | Clash>();

  constructor(private readonly soup: Soup) {}

  /** Cuts the `active` sheets. `near` has those, and all that meet them. Returns the sheets that are new. */
  pass(active: readonly Sheet[], near: readonly Sheet[]): Sheet[] {
    const { soup, outcomes } = this;
    for (const sheet of near) sheet.contacts = [];
    this.crossings.push(findContacts(soup, active));
    findPassages(soup, near);
    const { joins, unjoined } = nodeSoup(soup, near);
    this.unjoined.push(unjoined);
    const cutter = new Cutter(soup, near);
    const pieces = new Map<Sheet, number[][][]>();
    for (const sheet of active) {
      const cells = cutter.cut(sheet);
      outcomes.delete(sheet);
      if (!Array.isArray(cells)) outcomes.set(sheet, cells);
      else if (cells.length !== 1 || sheet.isBent || countOf(cells[0].rings) !== countOf(sheet.rings))
        pieces.set(
          sheet,
          cells.flatMap(({ rings }) => this.flatPieces(sheet, rings)),
        );
      else if (cells[0].rings !== sheet.rings) outcomes.set(sheet, cells[0]);
    }
    for (const sheet of soup.sheets)
      if (sheet.isBent && !pieces.has(sheet) && !outcomes.has(sheet))
        pieces.set(sheet, sheet.rings.length > 0 ? this.flatPieces(sheet, sheet.rings) : []);
    for (const sheet of findDoubtful(
      soup,
      active.filter((one) => !pieces.has(one)),
    ))
      if (!outcomes.has(sheet)) pieces.set(sheet, this.trianglesOf(sheet, sheet.rings));
    this.joins.push(joins, cutter.joins);
    return pieces.size > 0 ? this.replace(pieces, near) : [];
  }

  /** `fresh` are the sheets that no pass has seen. */
  result(fresh: readonly Sheet[]): Converged {
    const { soup, outcomes } = this;
    const failures = this.unjoined.flat();
    const fail = ({ uses, origin }: Sheet, other: Use): number =>
      failures.push({ code: "cannot-join", features: [uses[0].feature, other.feature], at: origin });
    for (const sheet of fresh) fail(sheet, sheet.uses[sheet.uses.length - 1]);
    soup.sheets = soup.sheets.filter(({ rings }) => rings.length > 0);
    for (const sheet of soup.sheets) {
      const outcome = outcomes.get(sheet);
      const uncut = sheet.contacts.find(({ rings }) => this.formOf(rings).key !== this.formOf(sheet.rings).key);
      if (outcome && "code" in outcome) failures.push(outcome);
      else if (uncut) fail(sheet, uncut.uses[0]);
    }
    const cellOf = (sheet: Sheet): Cell => {
      const outcome = outcomes.get(sheet);
      return outcome && "walks" in outcome ? outcome : wholeOf(sheet);
    };
    // A side that only grazes a face is bent into it, so a crossing counts only if no later pass has replaced its sheets.
    const standing = new Set(soup.sheets);
    const crossings = this.crossings.flat().filter(({ pair }) => pair.every((sheet) => standing.has(sheet)));
    return {
      cellOf,
      crossings: crossings.map(({ pair: [a, b], at }) => ({
        code: "primitives-intersect",
        features: [a.uses[0].feature, b.uses[0].feature],
        at,
      })),
      failures: failures.concat(findDrifts(soup, this.replaced)),
      joins: this.joins.flat(),
    };
  }

  /** A piece of a sheet that is too uneven to be a facet is cut into triangles. */
  private flatPieces(sheet: Sheet, rings: number[][]): number[][][] {
    const { soup } = this;
    return findFacetFault(soup.facetOf(rings), soup.tolerances.planarity) ? this.trianglesOf(sheet, rings) : [rings];
  }

  private trianglesOf(sheet: Sheet, given: number[][]): number[][][] {
    const { rings, sign } = this.formOf(given);
    const view = viewOf(sheet);
    const flat = new Map(rings.flat().map((v): [number, Vec] => [v, [...view(this.soup.vertices[v]), 0]]));
    const numbers = new Map([...flat].map(([v, at]) => [at, v]));
    const triangles = triangulate(rings.map((ring) => ring.map((v) => flat.get(v) as Vec)));
    const numbered = triangles.map((corners) => corners.map((at) => numbers.get(at) as number));
    return (sign > 0 ? numbered : turned(numbered)).map((ring) => [ring]);
  }

  /** Pieces that are the same become one sheet. Returns the new sheets. */
  private replace(pieces: Map<Sheet, number[][][]>, near: readonly Sheet[]): Sheet[] {
    const { soup } = this;
    const forms = new Map<string, { rings: number[][]; uses: Use[] }>();
    const add = (given: number[][], uses: Use[]): void => {
      const { key, rings, sign } = this.formOf(given);
      const form = forms.get(key) ?? { rings, uses: [] };
      forms.set(key, form);
      for (const use of uses) form.uses.push({ ...use, sign: use.sign * sign });
    };
    for (const [{ uses }, own] of pieces) for (const rings of own) add(rings, uses);
    const corners = new Set([...forms.values()].flatMap(({ rings }) => rings[0]));
    const gone = new Set(pieces.keys());
    for (const sheet of near) {
      if (gone.has(sheet) || !corners.has(sheet.rings[0]?.[0]) || !forms.has(this.formOf(sheet.rings).key)) continue;
      gone.add(sheet);
      add(sheet.rings, sheet.uses);
    }
    const fresh = [...forms.values()].flatMap(({ rings, uses }) => {
      // A part of a solid that is thinner than the tolerance has both sides of a face, and so neither.
      const kept = uses.filter(
        (one) => one.solid < 0 || !uses.some((to) => to.solid === one.solid && to.sign !== one.sign),
      );
      kept.sort((a, b) => a.feature - b.feature);
      return kept.length > 0 ? soup.sheetOf(rings, kept, true) : [];
    });
    for (const sheet of gone) if (!sheet.isPiece) this.replaced.push(sheet);
    soup.sheets = soup.sheets.filter((sheet) => !gone.has(sheet)).concat(fresh);
    return fresh;
  }

  /** The one way to write some rings, whichever way round and from wherever they start. `sign` is -1 if it turns them. */
  private formOf(given: number[][]): { key: string; rings: number[][]; sign: number } {
    const order = (v: number, w: number): number => compareVecs(this.soup.vertices[v], this.soup.vertices[w]);
    const fromLeast = (ring: number[]): number[] => {
      const least = ring.reduce((best, v, i) => (order(v, ring[best]) < 0 ? i : best), 0);
      return ring.slice(least).concat(ring.slice(0, least));
    };
    const first = fromLeast(given[0] ?? []);
    const sign = first.length > 0 && order(first[1], first[first.length - 1]) > 0 ? -1 : 1;
    const [outer = [], ...holes] = (sign > 0 ? given : turned(given)).map(fromLeast);
    const rings = [outer, ...holes.sort((a, b) => order(a[0], b[0]) || order(a[1], b[1]))];
    return { key: rings.join(" "), rings, sign };
  }
}

const countOf = (rings: number[][]): number => rings.reduce((count, ring) => count + ring.length, 0);
