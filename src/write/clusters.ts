/**
 * Applies many scattered transitions in one buffer, a few at a time. The kernel is faster on a small neighbourhood, and one that
 * turns out too small is cheap to build again. While it works on some, the database loads what the next ones need.
 */

import { type Box, boxOf } from "../geometry/box.js";
import { DisjointSets } from "../geometry/disjoint-sets.js";
import { append } from "../geometry/multimap.js";
import { BoxTree } from "../kernel/index/box-tree.js";
import { isOwnCopy } from "../kernel/patch/own-shape.js";
import { boxesOver, grow } from "../kernel/patch/zones.js";
import type { EditBuffer } from "./buffer/edit-buffer.js";
import { type Applying, applyStates, stateOf, type Transition } from "./states.js";
import { isLarge } from "./storage/planar.js";

/** How many transitions are taken together, unless more than these touch each other. */
const AT_ONCE = 100;

interface Cluster {
  transitions: Transition[];
  /** Where shapes go and come. */
  boxes: Box[];
}

/** Requires: the features and keys are loaded, no two transitions have one key, and each is from the current state or from none. */
export async function applyInClusters(buffer: EditBuffer, transitions: Transition[], how: Applying): Promise<void> {
  const isWhole = buffer.frame.keepsGeometry || transitions.length <= AT_ONCE;
  const clusters = isWhole ? [{ transitions, boxes: [] }] : pack(findClusters(buffer, transitions));
  // A draft builds its complex anew whenever that is too small, so it is told of all places at once.
  const isDraft = buffer.start.dataset.draft !== undefined;
  if (isDraft && !isWhole) await buffer.loader.load({ boxes: clusters.flatMap(({ boxes }) => boxes) });
  let takeAhead: (() => Promise<void>) | undefined;
  for (const [i, cluster] of clusters.entries()) {
    await takeAhead?.();
    takeAhead = !isDraft && i + 1 < clusters.length ? foresee(buffer, clusters[i + 1]) : undefined;
    const [conflict] = await applyStates(buffer, cluster.transitions, how);
    if (conflict) throw new Error(`${conflict.transition.key} has changed under the dataset's lock`);
  }
}

/** Features whose old or new shapes are near each other stay together, so that none snaps to a shape that is about to go. */
function findClusters(buffer: EditBuffer, transitions: Transition[]): Cluster[] {
  const boxes = transitions.map((transition) => boxesOf(buffer, transition));
  const owners = boxes.flatMap((some, t) => some.map(() => t));
  const sets = new DisjointSets();
  new BoxTree(Float64Array.from(boxes.flat(2))).joinSelf((i, j) => sets.join(owners[i], owners[j]));
  const clusters = new Map<number, Cluster[]>();
  for (const [t, transition] of transitions.entries()) {
    const one = { transitions: [transition], boxes: boxes[t] };
    append(clusters, sets.find(t), one);
  }
  // Those that keep their shapes come first, before any neighbour has given them a vertex.
  return [...clusters.values()].map(join).sort((a, b) => Math.sign(a.boxes.length) - Math.sign(b.boxes.length));
}

/** They are a little larger than those that a neighbourhood asks for. An area mostly stays in its place, and then needs only one. */
function boxesOf(buffer: EditBuffer, { id, target }: Transition): Box[] {
  const now = id === undefined ? undefined : stateOf(buffer, id);
  if (now && target && isOwnCopy(now, target)) return [];
  const boxes = [now, target]
    .flatMap((state) => boxesOver(state?.shape ?? null))
    .map((box) => grow(box, buffer.frame.slack + 4));
  const whole = boxOf(boxes.flat());
  return boxes.length === 2 && areaOf(whole) < areaOf(boxes[0]) + areaOf(boxes[1]) ? [whole] : boxes;
}

const areaOf = ([west, south, east, north]: Box): number => (east - west) * (north - south);

const join = (clusters: Cluster[]): Cluster => ({
  transitions: clusters.flatMap(({ transitions }) => transitions),
  boxes: clusters.flatMap(({ boxes }) => boxes),
});

function pack(clusters: Cluster[]): Cluster[] {
  const packs: Cluster[][] = [];
  let size = 0;
  for (const cluster of clusters) {
    if (size === 0) packs.push([]);
    packs[packs.length - 1].push(cluster);
    size += cluster.transitions.length;
    if (size >= AT_ONCE) size = 0;
  }
  return packs.map(join);
}

/** Of a large area only a detour may be needed, and many boxes are slow to search through, so those are loaded when they are wanted. */
function foresee(buffer: EditBuffer, { transitions, boxes }: Cluster): (() => Promise<void>) | undefined {
  const isPlain =
    boxes.length <= 10 * AT_ONCE && !transitions.some(({ id }) => id !== undefined && isLarge(buffer, id));
  return isPlain && boxes.length > 0 ? buffer.loader.foresee(boxes) : undefined;
}
