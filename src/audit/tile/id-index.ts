import { FloatList } from "../../geometry/lists.js";

/** Numbers distinct ids, in the order in which they come. NaN, which stands for null, is one of them. */
export class IdIndex {
  private readonly ids = new FloatList();
  /** Open addressing. A slot has an id's number plus one, or 0 if it is free. */
  private slots = new Int32Array(64);

  get count(): number {
    return this.ids.length;
  }

  /** -1 if it is not there. */
  find(id: number): number {
    return this.slots[this.slotOf(id)] - 1;
  }

  has(id: number): boolean {
    return this.find(id) >= 0;
  }

  add(id: number): number {
    const slot = this.slotOf(id);
    if (this.slots[slot] > 0) return this.slots[slot] - 1;
    this.ids.push(id);
    this.slots[slot] = this.count;
    if (2 * this.count > this.slots.length) {
      this.slots = new Int32Array(4 * this.slots.length);
      for (let n = 0; n < this.count; n++) this.slots[this.slotOf(this.ids.data[n])] = n + 1;
    }
    return this.count - 1;
  }

  private slotOf(id: number): number {
    const { slots } = this;
    const mask = slots.length - 1;
    let slot = (Math.imul(id | 0, 0x9e3779b1) >>> Math.clz32(mask)) & mask;
    for (; slots[slot] > 0; slot = (slot + 1) & mask) {
      const held = this.ids.data[slots[slot] - 1];
      if (held === id || (Number.isNaN(held) && Number.isNaN(id))) break;
    }
    return slot;
  }
}
