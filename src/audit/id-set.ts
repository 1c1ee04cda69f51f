import { forEachRow } from "../db/copy/row.js";
import { FloatList } from "../geometry/lists.js";

/** The ids that one bitmap is for. */
const PAGE = 512;
const NO_WORDS = new Int32Array();

/** Ids to look rows up by. */
export class IdSet {
  /** In rising order. */
  readonly ids: Float64Array;
  private table: string | undefined;

  constructor(...sources: (IdSet | ArrayLike<number>)[]) {
    const pages = new Map<number, Int32Array>();
    for (const source of sources) mark(pages, source instanceof IdSet ? source.ids : new Float64Array(source));
    const ids = new FloatList();
    for (const [page, words] of [...pages].sort(([a], [b]) => a - b)) listMarked(words, page * PAGE, ids);
    this.ids = ids.view();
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

/** Marks the safe integers among some values. A tile's ids lie close together, so that is quicker than sorting them. */
function mark(pages: Map<number, Int32Array>, values: Float64Array): void {
  let current = Number.NaN;
  let words: Int32Array = NO_WORDS;
  for (let i = 0; i < values.length; i++) {
    if (!Number.isSafeInteger(values[i])) continue;
    const page = Math.floor(values[i] / PAGE);
    if (page !== current) words = pageOf(pages, page);
    current = page;
    const bit = values[i] - page * PAGE;
    words[bit >> 5] |= 1 << (bit & 31);
  }
}

function pageOf(pages: Map<number, Int32Array>, page: number): Int32Array {
  const words = pages.get(page) ?? new Int32Array(PAGE / 32);
  pages.set(page, words);
  return words;
}

function listMarked(words: Int32Array, first: number, ids: FloatList): void {
  for (let w = 0; w < words.length; w++)
    for (let rest = words[w]; rest !== 0; rest &= rest - 1) ids.push(first + 32 * w + 31 - Math.clz32(rest & -rest));
}
