/**
 * Divides features that are too many for one run of the kernel.
 *
 * The plane is cut into strips. What lies wholly in one strip cannot touch or enclose anything in another, so each strip's
 * complex is built and loaded alone. The features on the cuts, the **seam**, go in afterwards, as an edit would put them in.
 */
import { totalmem } from "node:os";
import { boxOf } from "../../geometry/box.js";
import type { ShapeList } from "../../geometry/shape-list.js";
import { BoxTree } from "../../kernel/index/box-tree.js";
import { boxesOver } from "../../kernel/patch/zones.js";

/** What the kernel and an edit take for each given vertex, and each feature. From the benchmark's parcels and lines. */
const KERNEL_BYTES = { vertex: 40, feature: 200 };
const EDIT_FACTOR = 25;
/** The most for one group. Larger ones are no faster, and their statement would near PostgreSQL's limits. */
const GROUP_BYTES = 300e6;
/** An edit may always take this much, whatever the budget. */
const LEAST_EDIT_BYTES = 100e6;

/** How many times all of the data the edits on one cut may load, together. */
const MOST_RELOADS = 4;

/** In bytes. By default a quarter of the machine's memory, and at least what a million parcels need. */
export const budgetOf = (megabytes: number | undefined): number =>
  megabytes === undefined
    ? Math.max(1.25e9, Math.min(totalmem(), process.constrainedMemory() || Infinity) / 4)
    : megabytes * 1e6;

export interface Batches {
  /** The features of each, in rising order. */
  strips: number[][];
  seam: number[][];
  /** What the largest strip needs, which is more than the budget only if large features leave no place for a cut. */
  bytes: number;
}

function costsOf(shapes: ShapeList): Float64Array {
  const [paths, vertices] = [shapes.firstPath.data, shapes.firstVertex.data];
  return new Float64Array(shapes.length).map(
    (_, f) => KERNEL_BYTES.feature + KERNEL_BYTES.vertex * (vertices[paths[f + 1]] - vertices[paths[f]]),
  );
}

/** Four values for each. One without geometry stands where the first vertex of all does. */
function boxesOf(shapes: ShapeList, margin: number): Float64Array {
  const boxes = new Float64Array(4 * shapes.length);
  for (let f = 0; f < shapes.length; f++) {
    const xy = shapes.coordinates(f);
    const [west, south, east, north] = xy.length > 0 ? boxOf(xy) : boxOf(shapes.xy.data, 0, 2);
    boxes.set([west - margin, south - margin, east + margin, north + margin], 4 * f);
  }
  return boxes;
}

const sumOf = (features: readonly number[], costs: Float64Array): number =>
  features.reduce((sum, f) => sum + costs[f], 0);

/** Sorts features along the axis on which they spread more, and returns that. */
function sortAlong(features: number[], boxes: Float64Array): number {
  const centre = (f: number, axis: number): number => boxes[4 * f + axis] + boxes[4 * f + 2 + axis];
  const [across, up] = [0, 1].map(
    (axis) =>
      features.reduce((most, f) => Math.max(most, centre(f, axis)), -Infinity) -
      features.reduce((least, f) => Math.min(least, centre(f, axis)), Infinity),
  );
  const axis = Number(up > across);
  features.sort((f, g) => centre(f, axis) - centre(g, axis) || f - g);
  return axis;
}

/** Halves the features until each group is small enough for one edit. */
function divide(features: number[], boxes: Float64Array, costs: Float64Array, budget: number): number[][] {
  if (features.length <= 1 || EDIT_FACTOR * sumOf(features, costs) <= Math.min(budget, GROUP_BYTES))
    return features.length > 0 ? [features.sort((f, g) => f - g)] : [];
  sortAlong(features, boxes);
  const halves = [features.slice(0, features.length >> 1), features.slice(features.length >> 1)];
  return halves.flatMap((half) => divide(half, boxes, costs, budget));
}

/** For an addition to a dataset: groups of features that lie together. */
export const planGroups = (shapes: ShapeList, budget: number): number[][] =>
  divide([...shapes.types.keys()], boxesOf(shapes, 0), costsOf(shapes), budget);

/** For a first load. Features that are `margin` apart do not affect each other. Undefined if all fit in one run. */
export function planBatches(shapes: ShapeList, budget: number, margin: number): Batches | undefined {
  const costs = costsOf(shapes);
  const total = costs.reduce((sum, cost) => sum + cost, 0);
  if (total <= budget) return undefined;
  const boxes = boxesOf(shapes, margin);
  const order = [...shapes.types.keys()];
  const axis = sortAlong(order, boxes);
  const share = total / Math.ceil(total / budget);
  let cuts: number[] = [];
  let sum = 0;
  for (const f of order) {
    if (sum >= share * (cuts.length + 1)) cuts.push((boxes[4 * f + axis] + boxes[4 * f + 2 + axis]) / 2);
    sum += costs[f];
  }
  const stripsOf = (f: number): [number, number] => [
    countBelow(cuts, boxes[4 * f + axis]),
    countBelow(cuts, boxes[4 * f + 2 + axis]),
  ];

  // An edit loads all that lies under its feature.
  const tree = new BoxTree(boxes);
  const most = Math.max(budget, LEAST_EDIT_BYTES) / EDIT_FACTOR;
  const loads = costs.slice();
  const isBlocked = new Uint8Array(cuts.length);
  // Where many features on a cut lie over each other, edits would load the same ones again and again.
  const spent = new Float64Array(cuts.length);
  for (const f of order) {
    const [first, last] = stripsOf(f);
    if (first === last || !isBlocked.subarray(first, last).includes(0)) continue;
    const under = new Set<number>();
    for (const [west, south, east, north] of boxesOver(shapes.get(f))) {
      if (loads[f] > most) break;
      tree.search(west, south, east, north, (g) => {
        if (loads[f] > most || under.has(g)) return;
        under.add(g);
        loads[f] += costs[g];
      });
    }
    for (let cut = first; cut < last; cut++) {
      spent[cut] += loads[f];
      if (loads[f] > most || spent[cut] > Math.max(most, MOST_RELOADS * total)) isBlocked[cut] = 1;
    }
  }
  cuts = cuts.filter((_, i) => !isBlocked[i]);

  const strips = Array.from({ length: cuts.length + 1 }, (): number[] => []);
  const seam: number[] = [];
  for (let f = 0; f < shapes.length; f++) {
    const [first, last] = stripsOf(f);
    (first === last ? strips[first] : seam).push(f);
  }
  return {
    strips: strips.filter((strip) => strip.length > 0),
    seam: divide(seam, boxes, loads, budget),
    bytes: strips.reduce((largest, strip) => Math.max(largest, sumOf(strip, costs)), 0),
  };
}

/** How many of some rising values are below a bound. */
function countBelow(values: readonly number[], bound: number): number {
  let low = 0;
  for (let high = values.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (values[middle] < bound) low = middle + 1;
    else high = middle;
  }
  return low;
}
