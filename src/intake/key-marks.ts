/** Finds repeats among millions of keys with one number for each, its **mark**, in place of its text. */
import { keyNumber } from "../values/names.js";
import type { Value } from "../values/values.js";

/** Undefined if the id is blank. */
export function keyText(id: Value | undefined): string | undefined {
  if (!id || id.type === "null" || id.json === '""') return undefined;
  // Spreadsheets and DBF files turn 7 into 7.0.
  return id.json.startsWith('"') ? JSON.parse(id.json) : id.json.replace(/\.0+$/, "");
}

/** A key that the counter could give is its own mark. Any other has a hash below zero, which it may share. */
export function markOf(key: string): number {
  const number = keyNumber(key);
  if (number > 0) return number;
  let [low, high] = [0, 0];
  for (let i = 0; i < key.length; i++) {
    low = Math.imul(low ^ (low >>> 15) ^ key.charCodeAt(i), 0x9e3779b1);
    high = Math.imul(high ^ (high >>> 13) ^ key.charCodeAt(i), 0x85ebca6b) + i;
  }
  return -1 - (low >>> 0) - (high >>> 12) * 2 ** 32;
}

/** The keys of a layer. */
export class KeyMarks {
  private readonly sorted: Float64Array;
  private readonly shared = new Set<number>();
  private passed = 0;

  constructor(sources: readonly { marks: { view(): Float64Array } }[]) {
    const parts = sources.map(({ marks }) => marks.view());
    this.sorted = new Float64Array(parts.reduce((sum, { length }) => sum + length, 0));
    parts.reduce((at, part) => {
      this.sorted.set(part, at);
      return at + part.length;
    }, 0);
    const sorted = this.sorted.sort();
    for (let i = 1; i < sorted.length; i++) if (sorted[i] === sorted[i - 1]) this.shared.add(sorted[i]);
  }

  get mayHaveRepeats(): boolean {
    return this.shared.size > 0;
  }

  mayRepeat(key: string): boolean {
    return this.mayHaveRepeats && this.shared.has(markOf(key));
  }

  /** The first number after this one that is no key. Requires: the numbers that it is asked for do not fall. */
  freeAfter(last: number): number {
    const { sorted } = this;
    let free = last + 1;
    for (; sorted[this.passed] <= free; this.passed++) if (sorted[this.passed] === free) free++;
    return free;
  }
}
