/** Boxes: the areas that an edit has loaded, and those that it has changed. */
import { type Box, boxOf } from "../../geometry/box.js";
import type { Path, Shape } from "../../geometry/shape.js";
import { BoxTree } from "../index/box-tree.js";

/** A long line gets a box for every so many segments, which follows it more closely than one box would. */
const SEGMENTS_PER_BOX = 16;

export const grow = ([west, south, east, north]: Box, by: number): Box => [
  west - by,
  south - by,
  east + by,
  north + by,
];

export function boxesAlong(path: Path): Box[] {
  const boxes: Box[] = [];
  for (let i = 0; i < Math.max(1, path.length - 2) && i < path.length; i += 2 * SEGMENTS_PER_BOX) {
    boxes.push(boxOf(path, i, Math.min(path.length, i + 2 * SEGMENTS_PER_BOX + 2)));
  }
  return boxes;
}

/** Boxes that hold all of a shape, with the inside of its polygons. */
export function boxesOver(shape: Shape | null): Box[] {
  if (!shape) return [];
  const areas = shape.polygons
    .filter((rings) => rings.length > 0)
    .map((rings) => boxOf(rings.flatMap((ring) => boxOf(ring))));
  return [...[...shape.points, ...shape.lines].flatMap(boxesAlong), ...areas];
}

/** The part that two boxes have in common, for each pair that meets. If that is more boxes than they are, they themselves. */
export function overlapsAmong(boxes: Box[]): Box[] {
  const common: Box[] = [];
  new BoxTree(Float64Array.from(boxes.flat())).joinSelf((i, j) => {
    if (common.length <= boxes.length)
      common.push(boxes[i].map((value, k) => (k < 2 ? Math.max : Math.min)(value, boxes[j][k])) as Box);
  });
  return common.length > boxes.length ? boxes : common;
}

/** The boxes, each grown to hold the segments of some paths that it meets, since those are about to be bent. */
export function withSegmentsMet(boxes: Box[], paths: readonly Path[]): Box[] {
  const tree = new BoxTree(Float64Array.from(boxes.flat()));
  const grown = [...boxes];
  for (const xy of paths) {
    for (let i = 2; i < xy.length; i += 2) {
      const segment = boxOf(xy, i - 2, i + 2);
      tree.search(...segment, (n) => {
        grown[n] = boxOf([...grown[n], ...segment]);
      });
    }
  }
  return grown;
}

export class Zones {
  private readonly tree: BoxTree;

  constructor(readonly boxes: readonly Box[]) {
    this.tree = new BoxTree(Float64Array.from(boxes.flat()));
  }

  /** Whether one zone holds the box with more than a cell to spare. */
  covers([west, south, east, north]: Box): boolean {
    return this.tree.hasAround(west - 1, south - 1, east + 1, north + 1);
  }

  meets(box: Box): boolean {
    let found = false;
    this.tree.search(...box, () => {
      found = true;
    });
    return found;
  }
}

/** The loaded part of a patch that one operation works on. */
export interface View {
  /** Every node and edge that meets a zone is in the view, and every face that meets one is open. */
  zones: Zones;
  edges: number[];
  /** The nodes without edges. */
  loneNodes: number[];
  /** Bounded faces all of whose edges and nodes are in the view. */
  open: ReadonlySet<number>;
  /** Nodes all of whose edges are in the view. */
  stars: ReadonlySet<number>;
}
