/**
 * A static R-tree that can be joined with another, or with itself.
 *
 * It is binary, and split at the median of the longer side, so one distant outlier does not slow it.
 * Boxes are closed: those that only touch do meet.
 */
export class BoxTree {
  /** Node n has the box `boxes[4n]` to `boxes[4n + 3]`: west, south, east, north. The root is node 0. */
  readonly boxes: Float64Array;
  /** A branch's second child, its first being the next node. For a leaf, the complement (~) of its item. */
  private readonly link: Int32Array;
  private size = 0;

  /** Item i has the box `items[4i]` to `items[4i + 3]`. */
  constructor(items: Float64Array) {
    const count = items.length / 4;
    this.link = new Int32Array(Math.max(0, 2 * count - 1));
    this.boxes = new Float64Array(4 * this.link.length);
    const centres = new Float64Array(3 * count);
    for (let i = 0; i < count; i++) {
      centres[3 * i] = items[4 * i] + items[4 * i + 2];
      centres[3 * i + 1] = items[4 * i + 1] + items[4 * i + 3];
      centres[3 * i + 2] = i;
    }
    if (count > 0) this.build(items, centres, 0, count);
  }

  search(west: number, south: number, east: number, north: number, visit: (item: number) => void, node = 0): void {
    const b = this.boxes;
    const at = 4 * node;
    if (this.size === 0 || b[at] > east || b[at + 1] > north || b[at + 2] < west || b[at + 3] < south) return;
    if (this.link[node] < 0) {
      visit(~this.link[node]);
    } else {
      this.search(west, south, east, north, visit, node + 1);
      this.search(west, south, east, north, visit, this.link[node]);
    }
  }

  /** Visits the items under the nodes that `admits` lets it enter. */
  descend(admits: (node: number) => boolean, visit: (item: number) => void, node = 0): void {
    if (this.size === 0 || !admits(node)) return;
    if (this.link[node] < 0) {
      visit(~this.link[node]);
    } else {
      this.descend(admits, visit, node + 1);
      this.descend(admits, visit, this.link[node]);
    }
  }

  /** The items from the first leaf to the last. */
  itemOrder(): Int32Array {
    return this.link.filter((link) => link < 0).map((link) => ~link);
  }

  /** Visits each node before its children, with the stretch of `itemOrder` that is under it. */
  forEachNode(
    visit: (node: number, from: number, to: number) => void,
    node = 0,
    from = 0,
    to = (this.size + 1) >> 1,
  ): void {
    if (from === to) return;
    visit(node, from, to);
    if (to - from === 1) return;
    const middle = (from + to) >>> 1;
    this.forEachNode(visit, node + 1, from, middle);
    this.forEachNode(visit, this.link[node], middle, to);
  }

  /** Marks the large items under each node whose items' boxes lie more than `depth` deep on average, if there are any. */
  findCrowds(depth: number): Uint8Array | undefined {
    const { boxes: b, link, size } = this;
    const area = (node: number): number => (b[4 * node + 2] - b[4 * node]) * (b[4 * node + 3] - b[4 * node + 1]);
    const sums = new Float64Array(size);
    let hasCrowd = false;
    for (let node = size - 1; node >= 0; node--) {
      sums[node] = link[node] < 0 ? area(node) : sums[node + 1] + sums[link[node]];
      hasCrowd ||= sums[node] > depth * area(node);
    }
    if (!hasCrowd) return undefined;
    const isCrowded = new Uint8Array((size + 1) >> 1);
    const large = new Float64Array(size).fill(Infinity, 0, 1);
    this.forEachNode((node, from, to) => {
      // Were all of this size, they would lie half as deep.
      const own = sums[node] > depth * area(node) ? (depth * area(node)) / (2 * (to - from)) : Infinity;
      if (link[node] < 0) isCrowded[~link[node]] = Number(area(node) >= large[node]);
      else large[node + 1] = large[link[node]] = Math.min(large[node], own);
    });
    return isCrowded;
  }

  /** Whether some item's box reaches beyond this one on every side. */
  hasAround(west: number, south: number, east: number, north: number, node = 0): boolean {
    const b = this.boxes;
    const at = 4 * node;
    if (this.size === 0 || b[at] >= west || b[at + 1] >= south || b[at + 2] <= east || b[at + 3] <= north) return false;
    if (this.link[node] < 0) return true;
    return (
      this.hasAround(west, south, east, north, node + 1) || this.hasAround(west, south, east, north, this.link[node])
    );
  }

  /**
   * Visits the items on the ray that runs west from (x, y), roughly nearest first.
   * `visit` returns the x beyond which nothing more is wanted.
   */
  searchWest(x: number, y: number, visit: (item: number) => number, limit = -Infinity, node = 0): number {
    const b = this.boxes;
    const at = 4 * node;
    if (this.size === 0 || b[at] > x || b[at + 1] > y || b[at + 2] < limit || b[at + 3] < y) return limit;
    const second = this.link[node];
    if (second < 0) return visit(~second);
    const eastern = b[4 * second + 2] > b[at + 6] ? second : node + 1;
    const western = eastern === second ? node + 1 : second;
    return this.searchWest(x, y, visit, this.searchWest(x, y, visit, limit, eastern), western);
  }

  /** Visits each pair of an item here and an item of `other` whose boxes meet. */
  join(other: BoxTree, visit: (mine: number, theirs: number) => void): void {
    if (this.size > 0 && other.size > 0) this.joinNodes(0, other, 0, visit);
  }

  /** Visits, once, each pair of different items whose boxes meet. */
  joinSelf(visit: (i: number, j: number) => void): void {
    for (let node = 0; node < this.size; node++) {
      if (this.link[node] >= 0) this.joinNodes(node + 1, this, this.link[node], visit);
    }
  }

  private joinNodes(m: number, other: BoxTree, n: number, visit: (mine: number, theirs: number) => void): void {
    const a = this.boxes;
    const b = other.boxes;
    const i = 4 * m;
    const j = 4 * n;
    if (a[i] > b[j + 2] || a[i + 1] > b[j + 3] || a[i + 2] < b[j] || a[i + 3] < b[j + 1]) return;
    const mine = this.link[m];
    const theirs = other.link[n];
    if (mine < 0 && theirs < 0) {
      visit(~mine, ~theirs);
    } else if (theirs < 0 || (mine >= 0 && girth(a, i) > girth(b, j))) {
      this.joinNodes(m + 1, other, n, visit);
      this.joinNodes(mine, other, n, visit);
    } else {
      this.joinNodes(m, other, n + 1, visit);
      this.joinNodes(m, other, theirs, visit);
    }
  }

  private build(items: Float64Array, centres: Float64Array, from: number, to: number): number {
    const node = this.size++;
    const b = this.boxes;
    if (to - from === 1) {
      const item = centres[3 * from + 2];
      this.link[node] = ~item;
      for (let k = 0; k < 4; k++) b[4 * node + k] = items[4 * item + k];
      return node;
    }
    const middle = (from + to) >>> 1;
    if (to - from > 2) select(centres, longerAxis(centres, from, to), from, to - 1, middle);
    const first = 4 * this.build(items, centres, from, middle);
    this.link[node] = this.build(items, centres, middle, to);
    const second = 4 * this.link[node];
    for (let k = 0; k < 2; k++) b[4 * node + k] = Math.min(b[first + k], b[second + k]);
    for (let k = 2; k < 4; k++) b[4 * node + k] = Math.max(b[first + k], b[second + k]);
    return node;
  }
}

const girth = (boxes: Float64Array, at: number): number => boxes[at + 2] - boxes[at] + boxes[at + 3] - boxes[at + 1];

/** Judged from a sample of the centres, which is enough to keep nodes roughly square. */
function longerAxis(centres: Float64Array, from: number, to: number): number {
  const stride = 1 + ((to - from) >>> 4);
  let spread = 0;
  for (let i = from + stride; i < to; i += stride) {
    spread += Math.abs(centres[3 * i] - centres[3 * from]) - Math.abs(centres[3 * i + 1] - centres[3 * from + 1]);
  }
  return spread > 0 ? 0 : 1;
}

/** Quickselect on triples: afterwards none before `rank` is greater on `axis`, and none after it is less. */
function select(centres: Float64Array, axis: number, first: number, last: number, rank: number): void {
  let low = first;
  let high = last;
  while (low < high) {
    const pivot = centres[3 * (low + ((Math.imul(low ^ (high << 7), 0x9e3779b1) >>> 1) % (high - low + 1))) + axis];
    let i = low;
    let j = high;
    while (i <= j) {
      while (centres[3 * i + axis] < pivot) i++;
      while (centres[3 * j + axis] > pivot) j--;
      if (i <= j) swap(centres, 3 * i++, 3 * j--);
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
}

function swap(centres: Float64Array, i: number, j: number): void {
  for (let k = 0; k < 3; k++) {
    const held = centres[i + k];
    centres[i + k] = centres[j + k];
    centres[j + k] = held;
  }
}
