import { forEachRow } from "../db/copy/row.js";
import { FloatList } from "../geometry/lists.js";

/** Ids to look rows up by. */
export class IdSet {
  /** In rising order. */
  readonly ids: Float64Array;
  private table: string | undefined;

  constructor(...sources: (IdSet | ArrayLike<number>)[]) {
    const all = new FloatList();
    for (const source of sources) all.pushAll(source instanceof IdSet ? source.ids : source);
    const sorted = all.view().sort();
    let count = 0;
    for (let i = 0; i < sorted.length; i++)
      if (Number.isSafeInteger(sorted[i]) && (count === 0 || sorted[i] !== sorted[count - 1]))
        sorted[count++] = sorted[i];
    this.ids = sorted.subarray(0, count);
  }

  /** Those in some columns of rows. */
  static in(bytes: Uint8Array, ...columns: number[]): IdSet {
    const ids = new FloatList();
    forEachRow(bytes, (row) => {
      for (let i = 0; i < columns.length; i++) ids.push(row.number(columns[i]));
    });
    return new IdSet(ids.view());
  }

  bothWays(): IdSet {
    return new IdSet(this.ids.map((id) => -id).reverse(), this);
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
