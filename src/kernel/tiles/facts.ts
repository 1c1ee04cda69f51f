/**
 * What the tiles tell each other, so that each rounds and nodes as one run on all of the data would.
 *
 * A tile decides what happens in its own cells. Where that concerns a segment of the seam, it is a **fact**. A tile is
 * run again until it has been told all facts about its segments. Those of one round depend only on earlier rounds, so that ends,
 * and in one result. The seam's run finds nothing itself, and is told all.
 */
import type { Box } from "../../geometry/box.js";
import { FloatList, type Lists, listAt, Pairs } from "../../geometry/lists.js";
import type { Exchange, Round } from "../planar/exchange.js";
import { cellOf } from "../planar/predicates.js";
import { GAP, MARGIN } from "./sort.js";
import { boxAround, isInTile, type Tiling, visitTiles } from "./tiling.js";

/** A fact is its kind, the ends of a segment, and a cell. A kind from 0 on is the round in which the segment is bent through that. */
export const FACT = 7;
/** The segment's first end is rounded to the cell, or has it as a stray. Or the segment serves no feature of the seam. */
export const [MOVED, STRAY, IDLE] = [-1, -2, -3];

/** The segment that the fact at `at` is about, as a step, or -1 if the run does not have it. */
export function stepOf(
  facts: Float64Array,
  at: number,
  { vertices, segments }: Pick<Round, "vertices" | "segments">,
): number {
  const a = vertices.find(facts[at + 1], facts[at + 2]);
  const b = vertices.find(facts[at + 3], facts[at + 4]);
  return a < 0 || b < 0 ? -1 : segments.find(a, b);
}

export function addFact(facts: FloatList, kind: number, xy: Float64Array, a: number, b: number, x = 0, y = 0): void {
  facts.pushAll([kind, xy[2 * a], xy[2 * a + 1], xy[2 * b], xy[2 * b + 1], x, y]);
}

/** One run's side of the exchange. */
export class Teller implements Exchange {
  readonly lastRound: number;
  readonly told = new FloatList();
  /** The bends in its own cells since the last call that ended a stage: the round, the segment, and the cell. */
  private bends = new FloatList();

  /** The seam's run has no `box`. `shared` are the paths of a tile's pieces. */
  constructor(
    private readonly heard: Float64Array,
    readonly isOnGrid: boolean | undefined,
    private readonly box?: Box,
    private readonly shared: readonly number[] = [],
  ) {
    this.lastRound = heard.reduce((most, value, i) => (i % FACT === 0 ? Math.max(most, value) : most), 0);
  }

  isTested(xy: Float64Array, a: number, b: number): boolean {
    return this.box !== undefined && xy[2 * a] !== GAP && xy[2 * b] !== GAP;
  }

  shareBends(round: Round, found: Pairs, isWhole: (segment: number) => boolean): Pairs {
    const { number, cells } = round;
    const { heard } = this;
    const bends = new Pairs();
    for (let i = 0; i < found.length; i++) {
      const [s, v] = [found.keys.data[i], found.values.data[i]];
      const [x, y] = [cells.xy[2 * v], cells.xy[2 * v + 1]];
      if (!this.owns(x, y)) continue;
      bends.push(s, v);
      this.bends.pushAll([number, s, x, y]);
    }
    for (let at = 0; at < heard.length; at += FACT) {
      // A piece of a segment may be cut already where it is made, if another feature has had it all along.
      const isDue = number === 0 ? heard[at] === 0 : heard[at] > 0 && heard[at] <= number;
      const step = isDue ? stepOf(heard, at, round) : -1;
      if (step >= 0 && isWhole(step >> 1)) bends.push(step >> 1, cells.add(heard[at + 5], heard[at + 6]));
    }
    return bends;
  }

  shareCells(round: Round, steps: Lists, cell: Int32Array, found: Pairs): Pairs {
    const { vertices, segments, cells } = round;
    const { xy } = vertices;
    const own = found.grouped(cell.length);
    const isOwn = (v: number): boolean => this.owns(cellOf(xy[2 * v]), cellOf(xy[2 * v + 1]));
    const shared = this.tellBends(round, steps, () => []);
    for (const step of [...shared].flatMap((s) => [2 * s, 2 * s + 1])) {
      const [v, other] = [segments.origin[step], segments.origin[step ^ 1]];
      const plain = cells.add(cellOf(xy[2 * v]), cellOf(xy[2 * v + 1]));
      const tell = (kind: number, to: number): void =>
        addFact(this.told, kind, xy, v, other, cells.xy[2 * to], cells.xy[2 * to + 1]);
      if (!isOwn(v)) cell[v] = plain;
      else {
        if (cell[v] !== plain) tell(MOVED, cell[v]);
        for (const stray of new Set(listAt(own, v))) tell(STRAY, stray);
      }
    }
    const strays = new Pairs();
    for (let i = 0; i < found.length; i++)
      if (isOwn(found.keys.data[i])) strays.push(found.keys.data[i], found.values.data[i]);
    for (let at = 0, { heard } = this; at < heard.length; at += FACT) {
      const v = heard[at] === MOVED || heard[at] === STRAY ? vertices.find(heard[at + 1], heard[at + 2]) : -1;
      if (v < 0) continue;
      const to = cells.add(heard[at + 5], heard[at + 6]);
      if (heard[at] === MOVED) cell[v] = to;
      else strays.push(v, to);
    }
    return strays;
  }

  conclude(round: Round, steps: Lists, piecesOf: (segment: number) => ArrayLike<number>): void {
    if (this.bends.length > 0) this.tellBends(round, steps, piecesOf);
  }

  private owns(x: number, y: number): boolean {
    return this.box !== undefined && isInTile(this.box, x, y);
  }

  /** Returns the segments of the seam's features, with all that those were cut into. */
  private tellBends(
    { vertices, segments }: Round,
    steps: Lists,
    piecesOf: (segment: number) => ArrayLike<number>,
  ): Set<number> {
    const { origin } = segments;
    const shared = new Set<number>();
    for (const p of this.shared) {
      for (const step of listAt(steps, p))
        if (this.isTested(vertices.xy, origin[step], origin[step ^ 1])) shared.add(step >> 1);
    }
    const { data, length } = this.bends;
    for (const s of shared) for (let i = 0, pieces = piecesOf(s); i < pieces.length; i++) shared.add(pieces[i] >> 1);
    const said = new Set<string>();
    for (let i = 0; i < length; i += 4) {
      const [number, s, x, y] = data.subarray(i, i + 4);
      if (!shared.has(s) || said.has(`${s} ${x} ${y}`)) continue;
      said.add(`${s} ${x} ${y}`);
      addFact(this.told, number, vertices.xy, origin[2 * s], origin[2 * s + 1], x, y);
    }
    this.bends = new FloatList();
    return shared;
  }
}

/** Keeps what each run has told last, and knows which tiles have not heard all of it. */
export class Ledger {
  /** By teller. The seam comes after the tiles. */
  private readonly told: Float64Array[];
  /** By tile, and then by teller, what concerns it. */
  private readonly mail: Map<number, Float64Array>[];
  readonly stale: Set<number>;

  constructor(private readonly tiling: Tiling) {
    this.told = [...tiling.boxes, undefined].map(() => new Float64Array(0));
    this.mail = tiling.boxes.map(() => new Map());
    this.stale = new Set(tiling.boxes.keys());
  }

  /** What a tile is to be told. From then on it is stale only if more comes. */
  take(tile: number): Float64Array {
    this.stale.delete(tile);
    return concat([...this.mail[tile].values()]);
  }

  all(): Float64Array {
    return concat(this.told);
  }

  /** Without a tile, the facts are the seam's. */
  record(facts: Float64Array, teller = this.mail.length): void {
    this.told[teller] = facts;
    const routed = route(facts, this.tiling, teller);
    this.mail.forEach((mail, tile) => {
      const [before, now] = [mail.get(teller), routed.get(tile)?.view()];
      if (digestOf(before) !== digestOf(now)) this.stale.add(tile);
      if (now) mail.set(teller, now);
      else mail.delete(teller);
    });
  }
}

/** By tile, the facts about its segments. */
export function route(facts: Float64Array, { cuts }: Tiling, teller: number): Map<number, FloatList> {
  const routed = new Map<number, FloatList>();
  for (let at = 0; at < facts.length; at += FACT) {
    visitTiles(cuts, boxAround(facts[at + 1], facts[at + 2], facts[at + 3], facts[at + 4], MARGIN), (tile) => {
      if (tile === teller) return;
      if (!routed.has(tile)) routed.set(tile, new FloatList());
      routed.get(tile)?.pushRange(facts, at, at + FACT);
    });
  }
  return routed;
}

/** The same for the same facts in any order. */
const digestOf = (facts: Float64Array = new Float64Array(0)): string =>
  Array.from({ length: facts.length / FACT }, (_, i) => facts.subarray(FACT * i, FACT * (i + 1)).join())
    .sort()
    .join(" ");

function concat(parts: Float64Array[]): Float64Array {
  const whole = new FloatList();
  for (const part of parts) whole.pushAll(part);
  return whole.view();
}
