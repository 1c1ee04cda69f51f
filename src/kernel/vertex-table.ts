import { FloatList } from "../geometry/lists.js";

const doubles = new Float64Array(2);
const words = new Int32Array(doubles.buffer);

function hash(x: number, y: number): number {
  doubles[0] = x;
  doubles[1] = y;
  let h = Math.imul(words[0] ^ (words[0] >>> 15), 0x9e3779b1) ^ words[1];
  h = Math.imul(h ^ (h >>> 15), 0x85ebca6b) ^ words[2] ^ (words[2] >>> 15);
  h = Math.imul(h ^ (h >>> 13), 0xc2b2ae35) ^ words[3];
  h = Math.imul(h ^ (h >>> 16), 0x27d4eb2f);
  return h ^ (h >>> 15);
}

/** Numbers distinct positions in the order they are first seen. Requires: no -0 and no NaN. */
export class VertexTable {
  private readonly coordinates: FloatList;
  /** Open addressing: a vertex plus one, or 0 for a free slot. */
  private slots: Int32Array;

  constructor(expected = 16) {
    this.coordinates = new FloatList(2 * expected);
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * expected + 2)));
  }

  get count(): number {
    return this.coordinates.length / 2;
  }

  /** Vertex v is at `xy[2v]`, `xy[2v + 1]`. The array is replaced when the table grows. */
  get xy(): Float64Array {
    return this.coordinates.data;
  }

  /** -1 if the position is not there. */
  find(x: number, y: number): number {
    return this.slots[this.slotOf(x, y)] - 1;
  }

  add(x: number, y: number): number {
    const slot = this.slotOf(x, y);
    if (this.slots[slot] !== 0) return this.slots[slot] - 1;
    this.coordinates.push(x);
    this.coordinates.push(y);
    const count = this.count;
    this.slots[slot] = count;
    if (1.5 * count > this.slots.length) this.grow();
    return count - 1;
  }

  private slotOf(x: number, y: number): number {
    const { slots, xy } = this;
    const mask = slots.length - 1;
    let slot = hash(x, y) & mask;
    while (slots[slot] !== 0 && (xy[2 * slots[slot] - 2] !== x || xy[2 * slots[slot] - 1] !== y)) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }

  private grow(): void {
    const { xy, count } = this;
    this.slots = new Int32Array(this.slots.length * 2);
    for (let v = 0; v < count; v++) this.slots[this.slotOf(xy[2 * v], xy[2 * v + 1])] = v + 1;
  }
}
