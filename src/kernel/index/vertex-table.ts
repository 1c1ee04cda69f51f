import { FloatList } from "../../geometry/lists.js";

const BLOCK = 256;
/** Scratch space: a block of positions, the same as words, and their hashes. */
const block = new Float64Array(2 * BLOCK);
const words = new Int32Array(block.buffer);
const hashes = new Int32Array(BLOCK);

function hashAt(i: number): number {
  let h = Math.imul(words[4 * i] ^ (words[4 * i] >>> 15), 0x9e3779b1) ^ words[4 * i + 1];
  h = Math.imul(h ^ (h >>> 15), 0x85ebca6b) ^ words[4 * i + 2] ^ (words[4 * i + 2] >>> 15);
  h = Math.imul(h ^ (h >>> 13), 0xc2b2ae35) ^ words[4 * i + 3];
  h = Math.imul(h ^ (h >>> 16), 0x27d4eb2f);
  return h ^ (h >>> 15);
}

/** Numbers distinct positions in the order they are first seen. Requires: no -0 and no NaN. */
export class VertexTable {
  private readonly coordinates: FloatList;
  /** Open addressing: a vertex plus one, or 0 for a free slot. */
  private slots: Int32Array;
  /** Keeps the compiler from dropping reads that only warm the cache. */
  warmed = 0;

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
    block[0] = x;
    block[1] = y;
    return this.slots[this.slotOf(0, hashAt(0))] - 1;
  }

  add(x: number, y: number): number {
    this.makeRoom(1);
    block[0] = x;
    block[1] = y;
    return this.insert(0, hashAt(0));
  }

  /** The number of each position of a path. Fetching a block's slots together is several times faster than one by one. */
  addAll(xy: ArrayLike<number>): Int32Array {
    const numbers = new Int32Array(xy.length / 2);
    for (let from = 0; from < numbers.length; from += BLOCK) {
      const count = Math.min(BLOCK, numbers.length - from);
      this.makeRoom(count);
      const { slots } = this;
      for (let i = 0; i < 2 * count; i++) block[i] = xy[2 * from + i];
      for (let i = 0; i < count; i++) hashes[i] = hashAt(i);
      let warmed = 0;
      for (let i = 0; i < count; i++) warmed ^= slots[hashes[i] & (slots.length - 1)];
      this.warmed = warmed;
      for (let i = 0; i < count; i++) numbers[from + i] = this.insert(i, hashes[i]);
    }
    return numbers;
  }

  private insert(i: number, hash: number): number {
    const slot = this.slotOf(i, hash);
    if (this.slots[slot] === 0) {
      const { coordinates } = this;
      coordinates.data[coordinates.length++] = block[2 * i];
      coordinates.data[coordinates.length++] = block[2 * i + 1];
      this.slots[slot] = coordinates.length >> 1;
    }
    return this.slots[slot] - 1;
  }

  /** The slot of the block's position i. */
  private slotOf(i: number, hash: number): number {
    const { slots } = this;
    const xy = this.coordinates.data;
    const mask = slots.length - 1;
    let slot = hash & mask;
    while (
      slots[slot] !== 0 &&
      (xy[2 * slots[slot] - 2] !== block[2 * i] || xy[2 * slots[slot] - 1] !== block[2 * i + 1])
    ) {
      slot = (slot + 1) & mask;
    }
    return slot;
  }

  private makeRoom(more: number): void {
    const { count, coordinates } = this;
    coordinates.reserve(2 * more);
    if (1.5 * (count + more) <= this.slots.length) return;
    this.slots = new Int32Array(2 ** Math.ceil(Math.log2(1.5 * (count + more) + 2)));
    for (let v = 0; v < count; v++) {
      block[0] = coordinates.data[2 * v];
      block[1] = coordinates.data[2 * v + 1];
      this.slots[this.slotOf(0, hashAt(0))] = v + 1;
    }
  }
}
