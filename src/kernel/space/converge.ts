/**
 * Joins and cuts the sheets, in passes. Closing a gap moves vertices, which can bring faces together that were apart as
 * they were given. So each piece that a pass makes is a sheet of the next, in its own plane, until nothing changes.
 * Only then is what passes through a sheet cut, and from there on no more gaps are closed, since cutting leaves details of any size.
 *
 * Guarantees, if there is no clash:
 *  1. Each sheet is a valid facet, and is one face.
 *  2. The faces, taken as features of their own, give the same complex without any join.
 */
import { forEachSide } from "../../geometry/space/facet.js";
import { type Crossing, findContacts } from "./contacts.js";
import { Crosser } from "./crossings.js";
import { type Cell, Cutter, wholeOf } from "./cutting.js";
import { findDrifts } from "./drift.js";
import { findFacetFault } from "./facet-faults.js";
import { formOf, trianglesOf } from "./forms.js";
import { nodeSoup } from "./noding.js";
import { findPassages, findPiercings } from "./passages.js";
import { type Clash, pairKey, type Sheet, type Soup, type Use } from "./soup.js";
import { SpaceTree } from "./tree.js";
import { findDoubtful } from "./wedges.js";

/** Exact data takes one or two. */
const MOST_PASSES = 8;

/** Nearly all crossings take one. */
const MOST_CUTTINGS = 3;

export interface Converged {
  cellOf(sheet: Sheet): Cell;
  /** Where sheets could not be joined or cut. */
  failures: Clash[];
  joins: Clash[];
}

export function converge(soup: Soup): Converged {
  const converger = new Converger(soup);
  let fresh = converger.settle(converger.pass(soup.sheets, soup.sheets));
  for (let n = 0; n < MOST_CUTTINGS && fresh.length === 0; n++) {
    const crossed = converger.cross();
    if (crossed.length === 0) return converger.result([], []);
    fresh = converger.settle(crossed);
  }
  return converger.result(fresh, converger.uncut());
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

  /** Makes passes round some new sheets. Returns those that are new after the last. */
  settle(sheets: Sheet[]): Sheet[] {
    const { soup } = this;
    let fresh = sheets;
    for (let n = 1; n < MOST_PASSES && fresh.length > 0; n++) {
      const active = meeting(soup.sheets, fresh);
      fresh = this.pass(active, meeting(soup.sheets, active));
    }
    return fresh;
  }

  /** Cuts what passes through the settled sheets. Returns the sheets that this has changed. */
  cross(): Sheet[] {
    const { soup } = this;
    soup.sheets = soup.sheets.filter(({ rings }) => rings.length > 0);
    const crosser = this.crosser();
    if (crosser.crossed.size === 0) return [];
    this.joins.push(crosser.joins);
    soup.tolerances = { ...soup.tolerances, isSeamless: true };
    const crossed = this.replace(crosser.crossed, []);
    const active = meeting(soup.sheets, crossed);
    return crossed.concat(this.pass(active, meeting(soup.sheets, active), false));
  }

  /** What would still have to be cut. */
  uncut(): Clash[] {
    return this.crosser().joins.map((join) => ({ ...join, code: "cannot-join" }));
  }

  private crosser(): Crosser {
    const crosser = new Crosser(this.soup);
    // A side that only grazes a face is bent into it, so a crossing counts only if no later pass has replaced its sheets.
    const standing = new Set(this.soup.sheets);
    crosser.cutSheets(
      this.crossings
        .flat()
        .filter(({ pair }) => pair.every((one) => standing.has(one)) && !crosser.isCut(pair, this.sharedBy(pair))),
    );
    crosser.cutLines(findPiercings(this.soup));
    return crosser;
  }

  /** The segments that two sheets both have, on their rings or as slits. */
  private sharedBy(pair: Sheet[]): [number, number][] {
    const [mine, theirs] = pair.map((sheet) => {
      const sides = new Map<number, [number, number]>();
      for (const walk of this.cellOf(sheet).walks) forEachSide(walk, (a, b) => sides.set(pairKey(a, b), [a, b]));
      return sides;
    });
    return [...mine].flatMap(([key, side]) => (theirs.has(key) ? [side] : []));
  }

  private cellOf(sheet: Sheet): Cell {
    const outcome = this.outcomes.get(sheet);
    return outcome && "walks" in outcome ? outcome : wholeOf(sheet);
  }

  /** Cuts the `active` sheets. `near` has those, and all that meet them. Returns the sheets that are new. */
  pass(active: readonly Sheet[], near: readonly Sheet[], seeksContacts = true): Sheet[] {
    const { soup, outcomes } = this;
    for (const sheet of near) sheet.contacts = [];
    if (seeksContacts) this.crossings.push(findContacts(soup, active));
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
      if (!outcomes.has(sheet)) pieces.set(sheet, trianglesOf(soup, sheet, sheet.rings));
    this.joins.push(joins, cutter.joins);
    return pieces.size > 0 ? this.replace(pieces, near) : [];
  }

  /** `fresh` are the sheets that no pass has seen. */
  result(fresh: readonly Sheet[], uncut: Clash[]): Converged {
    const { soup, outcomes } = this;
    const failures = this.unjoined.flat().concat(uncut);
    const fail = ({ uses, origin }: Sheet, other: Use): number =>
      failures.push({ code: "cannot-join", features: [uses[0].feature, other.feature], at: origin });
    for (const sheet of fresh) fail(sheet, sheet.uses[sheet.uses.length - 1]);
    soup.sheets = soup.sheets.filter(({ rings }) => rings.length > 0);
    for (const sheet of soup.sheets) {
      const outcome = outcomes.get(sheet);
      const apart = sheet.contacts.find(({ rings }) => formOf(soup, rings).key !== formOf(soup, sheet.rings).key);
      if (outcome && "code" in outcome) failures.push(outcome);
      else if (apart) fail(sheet, apart.uses[0]);
    }
    return {
      cellOf: (sheet) => this.cellOf(sheet),
      failures: failures.concat(findDrifts(soup, this.replaced)),
      joins: this.joins.flat(),
    };
  }

  /** A piece of a sheet that is too uneven to be a facet is cut into triangles. */
  private flatPieces(sheet: Sheet, rings: number[][]): number[][][] {
    const { soup } = this;
    return findFacetFault(soup.facetOf(rings), soup.tolerances.planarity) ? trianglesOf(soup, sheet, rings) : [rings];
  }

  /** Pieces that are the same become one sheet. Returns the new sheets. */
  private replace(pieces: Map<Sheet, number[][][]>, near: readonly Sheet[]): Sheet[] {
    const { soup } = this;
    const forms = new Map<string, { rings: number[][]; uses: Use[] }>();
    const add = (given: number[][], uses: Use[]): void => {
      const { key, rings, sign } = formOf(soup, given);
      const form = forms.get(key) ?? { rings, uses: [] };
      forms.set(key, form);
      for (const use of uses) form.uses.push({ ...use, sign: use.sign * sign });
    };
    for (const [{ uses }, own] of pieces) for (const rings of own) add(rings, uses);
    const corners = new Set([...forms.values()].flatMap(({ rings }) => rings[0]));
    const gone = new Set(pieces.keys());
    for (const sheet of near) {
      if (gone.has(sheet) || !corners.has(sheet.rings[0]?.[0]) || !forms.has(formOf(soup, sheet.rings).key)) continue;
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
}

const countOf = (rings: number[][]): number => rings.reduce((count, ring) => count + ring.length, 0);
