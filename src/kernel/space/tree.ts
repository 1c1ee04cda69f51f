import type { Box3 } from "../../geometry/space/vector.js";

const WIDTH = 8;

/** A static R-tree of boxes in space, packed by splitting them at the median. */
export class SpaceTree {
  /** From the items up to the root, six numbers a box. */
  private readonly levels: Float64Array[] = [];
  private readonly order: Int32Array;

  constructor(count: number, boxAt: (item: number) => Readonly<Box3>) {
    const boxes = new Float64Array(6 * count);
    for (let i = 0; i < count; i++) boxes.set(boxAt(i), 6 * i);
    this.order = packingOrder(boxes, count);
    const leaves = new Float64Array(boxes.length);
    for (let i = 0; i < count; i++) for (let k = 0; k < 6; k++) leaves[6 * i + k] = boxes[6 * this.order[i] + k];
    for (let level = leaves; this.levels.push(level) && level.length > 6 * WIDTH; ) level = above(level);
  }

  meets(box: Readonly<Box3>): boolean {
    let isMet = false;
    this.search(box, () => {
      isMet = true;
    });
    return isMet;
  }

  search(box: Readonly<Box3>, visit: (item: number) => void, depth = this.levels.length - 1, first = 0): void {
    const b = this.levels[depth];
    for (let i = first, at = 6 * i; i < first + WIDTH && at < b.length; i++, at += 6) {
      if (
        b[at] > box[3] ||
        b[at + 1] > box[4] ||
        b[at + 2] > box[5] ||
        b[at + 3] < box[0] ||
        b[at + 4] < box[1] ||
        b[at + 5] < box[2]
      )
        continue;
      if (depth === 0) visit(this.order[i]);
      else this.search(box, visit, depth - 1, i * WIDTH);
    }
  }
}

function above(level: Float64Array): Float64Array<ArrayBuffer> {
  const parents = new Float64Array(6 * Math.ceil(level.length / 6 / WIDTH));
  for (let at = 0; at < level.length; at += 6) {
    const to = 6 * Math.floor(at / 6 / WIDTH);
    const isFirst = at === to * WIDTH;
    for (let k = 0; k < 6; k++)
      parents[to + k] = isFirst
        ? level[at + k]
        : k < 3
          ? Math.min(parents[to + k], level[at + k])
          : Math.max(parents[to + k], level[at + k]);
  }
  return parents;
}

/** Halves the items along their longest side, again and again, so that an outlier costs nothing. */
function packingOrder(boxes: Float64Array, count: number): Int32Array {
  const order = Int32Array.from({ length: count }, (_, i) => i);
  const centre = (i: number, axis: number): number => boxes[6 * order[i] + axis] + boxes[6 * order[i] + axis + 3];
  const split = (from: number, to: number, size: number): void => {
    if (to - from <= WIDTH) return;
    if (from + size >= to) {
      split(from, to, size / 2);
      return;
    }
    const spreads = [0, 0, 0];
    for (let i = from; i < to; i += 1 + ((to - from) >> 4))
      for (let axis = 0; axis < 3; axis++) spreads[axis] += Math.abs(centre(i, axis) - centre(to - 1, axis));
    const axis = spreads.indexOf(Math.max(...spreads));
    const rank = from + size;
    for (let [low, high] = [from, to - 1]; low < high; ) {
      const pivot = centre(low + ((Math.imul(low ^ (high << 7), 0x9e3779b1) >>> 1) % (high - low + 1)), axis);
      let [i, j] = [low, high];
      while (i <= j) {
        while (centre(i, axis) < pivot) i++;
        while (centre(j, axis) > pivot) j--;
        if (i > j) break;
        const held = order[i];
        order[i++] = order[j];
        order[j--] = held;
      }
      if (j < rank) low = i;
      if (rank < i) high = j;
    }
    split(from, rank, size / 2);
    split(rank, to, size / 2);
  };
  split(0, count, 2 ** Math.ceil(Math.log2(count || 1)));
  return order;
}

/** Visits, once, each pair of different boxes that meet. */
export function forEachMeeting(boxes: readonly Box3[], visit: (i: number, j: number) => void): void {
  const tree = new SpaceTree(boxes.length, (i) => boxes[i]);
  for (const [i, box] of boxes.entries()) tree.search(box, (j) => j > i && visit(i, j));
}
