import { FloatList, IntList } from "../../geometry/lists.js";

/** Numbers distinct positions. */
export class Positions {
  private readonly xy = new FloatList();
  private readonly latest = new Map<number, number>();
  private readonly earlier = new IntList();

  get count(): number {
    return this.earlier.length;
  }

  /** -1 if it is not there. */
  find(x: number, y: number): number {
    let i = this.latest.get(keyOf(x, y)) ?? -1;
    while (i >= 0 && (this.xy.data[2 * i] !== x || this.xy.data[2 * i + 1] !== y)) i = this.earlier.data[i];
    return i;
  }

  add(x: number, y: number): number {
    const known = this.find(x, y);
    if (known >= 0) return known;
    this.xy.push(x);
    this.xy.push(y);
    this.earlier.push(this.latest.get(keyOf(x, y)) ?? -1);
    this.latest.set(keyOf(x, y), this.count - 1);
    return this.count - 1;
  }
}

/** A small integer, which a Map finds fastest. */
const keyOf = (x: number, y: number): number =>
  (Math.imul(x | 0, 0x2c1b3c6d) + Math.imul(y | 0, 0x297a2d39) + (x / 2 ** 32) * 8191 + (y / 2 ** 32) * 131) >> 2;
