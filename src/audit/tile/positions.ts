import { FloatList } from "../../geometry/lists.js";

/** Numbers distinct positions. */
export class Positions {
  private readonly xy = new FloatList();
  /** Open addressing. A slot has a position's number plus one, or 0 if it is free. */
  private readonly slots: Int32Array;

  /** No more than `most` will be added. */
  constructor(most: number) {
    this.slots = new Int32Array(2 ** (33 - Math.clz32(most)));
  }

  get count(): number {
    return this.xy.length >> 1;
  }

  /** -1 if it is not there. */
  find(x: number, y: number): number {
    return this.slots[this.slotOf(x, y)] - 1;
  }

  add(x: number, y: number): number {
    const slot = this.slotOf(x, y);
    if (this.slots[slot] === 0) {
      this.xy.push(x);
      this.xy.push(y);
      this.slots[slot] = this.count;
    }
    return this.slots[slot] - 1;
  }

  private slotOf(x: number, y: number): number {
    const { slots } = this;
    const xy = this.xy.data;
    const mask = slots.length - 1;
    let slot = stir(stir((x | 0) ^ stir(x / 2 ** 32)) ^ (y | 0) ^ stir(~(y / 2 ** 32))) & mask;
    while (slots[slot] > 0 && (xy[2 * slots[slot] - 2] !== x || xy[2 * slots[slot] - 1] !== y))
      slot = (slot + 1) & mask;
    return slot;
  }
}

function stir(value: number): number {
  const mixed = Math.imul(value ^ (value >>> 16), 0x2c1b3c6d);
  return mixed ^ (mixed >>> 15);
}
