import { forEachRow } from "../db/copy/row.js";
import { FloatList } from "../geometry/lists.js";

/** The ids that one bitmap is for. */
const PAGE = 512;

/** Ids to look rows up by. */
export class IdSet {
  /** In rising order. */
  readonly ids: Float64Array;
  private table: string | undefined;

  constructor(...sources: (IdSet | ArrayLike<number>)[]) {
    this.ids = distinct(sources.map((source) => (source instanceof IdSet ? source.ids : source)));
  }

  /** Those in some columns of rows. */
  static in(bytes: Uint8Array, ...columns: number[]): IdSet {
    const ids = new FloatList();
    forEachRow(bytes, (row) => {
      for (let i = 0; i < columns.length; i++) ids.push(row.number(columns[i]));
    });
    return new IdSet(ids.view());
  }

  /** Those in the arrays that are the first column of rows. */
  static inArrays(bytes: Uint8Array): IdSet {
    const arrays: number[][] = [];
    forEachRow(bytes, (row) => arrays.push(row.numbers(0)));
    return new IdSet(...arrays);
  }

  bothWays(): IdSet {
    return new IdSet(
      this.ids.map((id) => -id),
      this,
    );
  }

  /** A subquery of them. */
  get sql(): string {
    // The planner must take it for small, or it would search it anew for every row.
    return `SELECT unnest(ARRAY(SELECT generate_series(low, high) FROM ${this.runs}))`;
  }

  /** A table `run (low, high)`. Neighbours mostly have consecutive ids, and an index reads a run of those far faster than each alone. */
  get runs(): string {
    if (this.table) return this.table;
    const { ids } = this;
    const [lows, highs]: number[][] = [[], []];
    for (let i = 0; i < ids.length; i++) {
      if (i === 0 || ids[i - 1] !== ids[i] - 1) lows.push(ids[i]);
      highs[lows.length - 1] = ids[i];
    }
    this.table = `unnest('{${lows}}'::bigint[], '{${highs}}'::bigint[]) run (low, high)`;
    return this.table;
  }
}

/** The safe integers among some values, in rising order. A tile's ids lie close together, so marking them is quicker than sorting. */
function distinct(sources: ArrayLike<number>[]): Float64Array {
  const pages = new Map<number, number[]>();
  let [current, words]: [number, number[]] = [Number.NaN, []];
  for (const source of sources) {
    for (let i = 0; i < source.length; i++) {
      if (!Number.isSafeInteger(source[i])) continue;
      const page = Math.floor(source[i] / PAGE);
      if (page !== current) {
        const known = pages.get(page);
        words = known ?? new Array(PAGE / 16).fill(0);
        if (!known) pages.set(page, words);
        current = page;
      }
      const bit = source[i] - page * PAGE;
      words[bit >> 4] |= 1 << (bit & 15);
    }
  }
  const ids = new FloatList();
  for (const [page, marks] of [...pages].sort(([a], [b]) => a - b))
    for (let w = 0; w < marks.length; w++)
      for (let bit = 0; marks[w] >> bit !== 0; bit++) if ((marks[w] >> bit) & 1) ids.push(page * PAGE + 16 * w + bit);
  return ids.view();
}
