/** Growable typed arrays. `data` is replaced when a list grows, so do not hold it across a `push`. */

export class IntList {
  data: Int32Array;
  length = 0;

  constructor(capacity = 16) {
    this.data = new Int32Array(Math.max(capacity, 16));
  }

  push(value: number): void {
    if (this.length === this.data.length) {
      const grown = new Int32Array(Math.max(this.length * 2, 16));
      grown.set(this.data);
      this.data = grown;
    }
    this.data[this.length++] = value;
  }

  /** Takes the array over, without a copy. */
  adopt(values: Int32Array): void {
    this.data = values;
    this.length = values.length;
  }

  view(): Int32Array {
    return this.data.subarray(0, this.length);
  }
}

export class FloatList {
  data: Float64Array;
  length = 0;

  constructor(capacity = 16) {
    this.data = new Float64Array(Math.max(capacity, 16));
  }

  push(value: number): void {
    if (this.length === this.data.length) this.reserve(1);
    this.data[this.length++] = value;
  }

  pushAll(values: ArrayLike<number>): void {
    this.pushRange(values, 0, values.length);
  }

  pushRange(values: ArrayLike<number>, from: number, to: number): void {
    this.reserve(to - from);
    const { data } = this;
    for (let i = from, at = this.length; i < to; i++) data[at++] = values[i];
    this.length += to - from;
  }

  /** Makes room in `data` for so many more. */
  reserve(more: number): void {
    if (this.length + more <= this.data.length) return;
    const grown = new Float64Array(Math.max(2 * this.data.length, this.length + more));
    grown.set(this.data);
    this.data = grown;
  }

  /** Takes the array over, without a copy. */
  adopt(values: Float64Array): void {
    this.data = values;
    this.length = values.length;
  }

  view(): Float64Array {
    return this.data.subarray(0, this.length);
  }
}

/** Pair i is `keys.data[i]` and `values.data[i]`. */
export class Pairs {
  readonly keys = new IntList();
  readonly values = new IntList();

  get length(): number {
    return this.keys.length;
  }

  push(key: number, value: number): void {
    this.keys.push(key);
    this.values.push(value);
  }

  /** For each key its values, in order. */
  grouped(keyCount: number): Lists {
    return groupBy(this.keys.view(), keyCount, this.values.view());
  }
}

/** Many lists in two arrays: list i is `items[start[i]]` up to, but without, `items[start[i + 1]]`. */
export interface Lists {
  readonly start: Int32Array;
  readonly items: Int32Array;
}

export const listCount = (lists: Lists): number => lists.start.length - 1;

export const listAt = (lists: Lists, i: number): Int32Array => lists.items.subarray(lists.start[i], lists.start[i + 1]);

/** Builds `Lists` one after another: push a list's items, then `end` it. */
export class ListsBuilder {
  readonly items: IntList;
  private readonly start = new IntList();

  constructor(capacity?: number) {
    this.items = new IntList(capacity);
    this.start.push(0);
  }

  end(): void {
    this.start.push(this.items.length);
  }

  finish(): Lists {
    return { start: this.start.view(), items: this.items.view() };
  }
}

/** List k holds, in order, `values[i]` (or i itself) for every i whose key is k. Negative keys are left out. */
export function groupBy(keys: Int32Array, keyCount: number, values?: Int32Array): Lists {
  const start = new Int32Array(keyCount + 1);
  for (let i = 0; i < keys.length; i++) if (keys[i] >= 0) start[keys[i] + 1]++;
  for (let k = 0; k < keyCount; k++) start[k + 1] += start[k];
  const free = start.slice(0, keyCount);
  const items = new Int32Array(start[keyCount]);
  for (let i = 0; i < keys.length; i++) if (keys[i] >= 0) items[free[keys[i]]++] = values ? values[i] : i;
  return { start, items };
}
