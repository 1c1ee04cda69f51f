import { IntList, type Lists, ListsBuilder, listCount } from "../../geometry/lists.js";

/**
 * Numbers distinct segments, whichever way they are walked, in the order they are first seen.
 *
 * A **step** is a segment with a direction: 2s is segment s as first seen, 2s + 1 its reverse.
 * A segment from a vertex to itself stands for a point.
 */
export class SegmentTable {
  private readonly origins: IntList;
  /** Chained hashing. Both hold a segment plus one, or 0 at the end of a chain. */
  private heads: Int32Array;
  private readonly chain: IntList;

  constructor(expected = 16) {
    this.origins = new IntList(2 * expected);
    this.chain = new IntList(expected);
    this.heads = new Int32Array(2 ** Math.ceil(Math.log2(expected + 2)));
  }

  get count(): number {
    return this.chain.length;
  }

  /** Step h runs from vertex `origin[h]` to `origin[h ^ 1]`. The array is replaced when the table grows. */
  get origin(): Int32Array {
    return this.origins.data;
  }

  /** The step from a to b, or -1 if there is no such segment. */
  find(a: number, b: number, bucket = this.bucketOf(a, b)): number {
    const origin = this.origin;
    for (let s = this.heads[bucket] - 1; s >= 0; s = this.chain.data[s] - 1) {
      if (origin[2 * s] === a && origin[2 * s + 1] === b) return 2 * s;
      if (origin[2 * s] === b && origin[2 * s + 1] === a) return 2 * s + 1;
    }
    return -1;
  }

  /** Returns the step from a to b. */
  add(a: number, b: number): number {
    const bucket = this.bucketOf(a, b);
    const known = this.find(a, b, bucket);
    if (known >= 0) return known;
    this.origins.push(a);
    this.origins.push(b);
    this.chain.push(this.heads[bucket]);
    this.heads[bucket] = this.count;
    if (this.count > this.heads.length) this.grow();
    return 2 * this.count - 2;
  }

  /** Turns paths of vertices into paths of steps. A path of one vertex gives the one step of a point. */
  addPaths(paths: Lists): Lists {
    const { start, items } = paths;
    const steps = new ListsBuilder(items.length);
    for (let p = 0; p < listCount(paths); p++) {
      if (start[p + 1] - start[p] === 1) steps.items.push(this.add(items[start[p]], items[start[p]]));
      for (let i = start[p] + 1; i < start[p + 1]; i++) steps.items.push(this.add(items[i - 1], items[i]));
      steps.end();
    }
    return steps.finish();
  }

  /** Consecutive vertices, the common case, fall into consecutive buckets, which spares the cache. */
  private bucketOf(a: number, b: number): number {
    const scattered = Math.imul(Math.abs(a - b) - 1, 0x9e3779b1);
    return (Math.max(a, b) + (scattered ^ (scattered >>> 15))) & (this.heads.length - 1);
  }

  private grow(): void {
    this.heads = new Int32Array(this.heads.length * 2);
    for (let s = 0; s < this.count; s++) {
      const bucket = this.bucketOf(this.origin[2 * s], this.origin[2 * s + 1]);
      this.chain.data[s] = this.heads[bucket];
      this.heads[bucket] = s + 1;
    }
  }
}
