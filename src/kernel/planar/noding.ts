/**
 * Iterated snap rounding.
 *
 * Requires: linework on the grid.
 * Guarantees:
 *  1. No two segments in use cross, and none meets the cell of a vertex that it does not end.
 *  2. No vertex moves, and a path keeps its vertices in order. It only gains more.
 *  3. It ends: a segment is only ever replaced by pieces with smaller boxes.
 */
import { IntList, type Lists, ListsBuilder, listCount } from "../../geometry/lists.js";
import { type IsSettled, indexApart, type SegmentIndex } from "../index/segment-index.js";
import { SegmentTable } from "../index/segment-table.js";
import type { VertexTable } from "../index/vertex-table.js";
import { Contacts, orderBends } from "./contacts.js";
import { type Exchange, testedBy } from "./exchange.js";
import type { Linework } from "./linework.js";

export interface NodedLinework {
  readonly vertices: VertexTable;
  /** Includes segments that were cut up, and that no path uses any more. */
  readonly segments: SegmentTable;
  /** Each path as steps. A path of one vertex has none. */
  readonly steps: Lists;
}

/** Requires: not both `isSettled` and `exchange`. */
export function node({ vertices, paths }: Linework, isSettled?: IsSettled, exchange?: Exchange): NodedLinework {
  const segments = new SegmentTable(paths.items.length);
  const steps = segments.addPaths(paths);
  const pieces = new Pieces(segments);
  const isWhole = (s: number): boolean => pieces.isWhole(s);
  const indexes: SegmentIndex[] = [];
  const round = { number: 1, vertices, segments, cells: vertices };
  // Each round tests only the segments that the last one made.
  for (let from = 0; from < segments.count || round.number <= (exchange?.lastRound ?? 0); round.number++) {
    const to = segments.count;
    const contacts = new Contacts(vertices, segments, true);
    const [fresh, ...settled] = indexApart(
      vertices.xy,
      segments.origin,
      { from, to, only: testedBy(exchange, vertices, segments) },
      from === 0 ? isSettled : undefined,
    );
    indexes.push(...settled);
    fresh.joinSelf((s, t) => contacts.test(s, t));
    for (const older of indexes) fresh.join(older, (s, t) => isWhole(t) && contacts.test(s, t));
    indexes.push(fresh);
    contacts.attachCrossings(indexes, isWhole);
    const bends = exchange?.shareBends(round, contacts.bends, isWhole) ?? contacts.bends;
    if (bends.length > 0) pieces.cut(orderBends(bends, segments, vertices.xy));
    from = to;
  }
  exchange?.conclude(round, steps, (s) => pieces.of(s));
  return { vertices, segments, steps: pieces.expand(steps) };
}

/** Remembers what each segment was cut into. */
class Pieces {
  /** For a segment that was cut, where its record starts in `records`. Else 0, or past the end. */
  private readonly recordOf = new IntList();
  /** Each record is a count, then that many steps. */
  private readonly records = new IntList();

  constructor(private readonly segments: SegmentTable) {
    this.records.push(0);
  }

  isWhole(s: number): boolean {
    return s >= this.recordOf.length || this.recordOf.data[s] === 0;
  }

  /** The steps that a segment was cut into, which may have been cut again. */
  of(s: number): ArrayLike<number> {
    if (this.isWhole(s)) return [];
    const record = this.recordOf.data[s];
    return this.records.data.subarray(record + 1, record + 1 + this.records.data[record]);
  }

  cut(bends: Lists): void {
    const { segments, records } = this;
    while (this.recordOf.length < listCount(bends)) this.recordOf.push(0);
    for (let s = 0; s < listCount(bends); s++) {
      if (bends.start[s] === bends.start[s + 1]) continue;
      const record = records.length;
      records.push(0);
      let from = segments.origin[2 * s];
      for (let i = bends.start[s]; i <= bends.start[s + 1]; i++) {
        const to = i < bends.start[s + 1] ? bends.items[i] : segments.origin[2 * s + 1];
        if (to !== from) records.push(segments.add(from, to));
        from = to;
      }
      records.data[record] = records.length - record - 1;
      this.recordOf.data[s] = record;
    }
  }

  /** Replaces each step by its final pieces, and drops the steps of points. */
  expand(steps: Lists): Lists {
    const { origin } = this.segments;
    const out = new ListsBuilder(steps.items.length);
    const pending: number[] = [];
    for (let p = 0; p < listCount(steps); p++) {
      for (let i = steps.start[p]; i < steps.start[p + 1]; i++) {
        for (let step: number | undefined = steps.items[i]; step !== undefined; step = pending.pop()) {
          if (!this.isWhole(step >> 1)) this.pushLastFirst(step, pending);
          else if (origin[step] !== origin[step ^ 1]) out.items.push(step);
        }
      }
      out.end();
    }
    return out.finish();
  }

  private pushLastFirst(step: number, pending: number[]): void {
    const record = this.recordOf.data[step >> 1];
    const count = this.records.data[record];
    for (let k = 0; k < count; k++) {
      pending.push(step & 1 ? this.records.data[record + 1 + k] ^ 1 : this.records.data[record + count - k]);
    }
  }
}
