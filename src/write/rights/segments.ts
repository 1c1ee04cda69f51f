/** Compares the segments of two shapes. */

import { boxOf } from "../../geometry/box.js";
import { append } from "../../geometry/multimap.js";
import { ORDINATES, type Path, type Position } from "../../geometry/shape.js";
import { BoxTree } from "../../kernel/index/box-tree.js";
import { spend } from "../../problems/allowance.js";

/** x, y, a height and a measure. NaN stands for one that it lacks. */
export type Vertex = [x: number, y: number, z: number, m: number];
export type Side = [from: Vertex, to: Vertex];

/** By how much a height or a measure that was interpolated may be off. */
const LEVEL_SLACK = 1e-6;

export const vertexAt = (path: Path, v: number): Vertex => [
  path[2 * v],
  path[2 * v + 1],
  path.z?.[v] ?? Number.NaN,
  path.m?.[v] ?? Number.NaN,
];

/** Those from vertex `first` to the last but `spared`. A repeated vertex makes none. */
export function sidesOf(path: Path, first = 0, spared = 0): Side[] {
  const count = Math.max(0, path.length / 2 - 1 - first - spared);
  spend("segment", count);
  const sides = Array.from(
    { length: count },
    (_, i): Side => [vertexAt(path, first + i), vertexAt(path, first + i + 1)],
  );
  return sides.filter(([from, to]) => from.some((value, i) => !Object.is(value, to[i])));
}

const isSameVertex = (a: Path, i: number, b: Path, j: number): boolean =>
  a[2 * i] === b[2 * j] &&
  a[2 * i + 1] === b[2 * j + 1] &&
  ORDINATES.every((ordinate) => Object.is(a[ordinate]?.[i] ?? Number.NaN, b[ordinate]?.[j] ?? Number.NaN));

/** The sides of two paths but for those at their start and their end that are alike, which in a large feature are nearly all. */
function middlesOf(a: Path = [], b: Path = []): [Side[], Side[]] {
  const [lastA, lastB] = [a.length / 2 - 1, b.length / 2 - 1];
  let [head, tail] = [0, 0];
  while (head <= Math.min(lastA, lastB) && isSameVertex(a, head, b, head)) head++;
  while (head + tail <= Math.min(lastA, lastB) && isSameVertex(a, lastA - tail, b, lastB - tail)) tail++;
  const [first, spared] = [Math.max(0, head - 1), Math.max(0, tail - 1)];
  return [sidesOf(a, first, spared), sidesOf(b, first, spared)];
}

/** The items that are in only one of two lists, or in one more often. */
export function unmatched<Item>(
  a: readonly Item[],
  b: readonly Item[],
  keyOf: (item: Item) => string,
): [Item[], Item[]] {
  const waiting = new Map<string, Item[]>();
  for (const item of a) {
    const key = keyOf(item);
    append(waiting, key, item);
  }
  const onlyB = b.filter((item) => waiting.get(keyOf(item))?.pop() === undefined);
  return [[...waiting.values()].flat(), onlyB];
}

/** The sides that only the old paths have, and those that only the new have. A line's direction counts, and a ring's does not. */
export function differingSides(old: readonly Path[], fresh: readonly Path[], isDirected: boolean): [Side[], Side[]] {
  const pairs = Array.from({ length: Math.max(old.length, fresh.length) }, (_, p) => middlesOf(old[p], fresh[p]));
  const keyOf = (side: Side): string => String(isDirected ? side : side.map(String).sort());
  return unmatched(
    pairs.flatMap(([was]) => was),
    pairs.flatMap(([, is]) => is),
    keyOf,
  );
}

export const flat = ([a, b]: Side): Path => [a[0], a[1], b[0], b[1]];

const lengthOf = ([a, b]: Side): number => Math.hypot(b[0] - a[0], b[1] - a[1]);

const pointOn = ([a, b]: Side, t: number): Vertex => a.map((value, i) => value + t * (b[i] - value)) as Vertex;

/** Where a vertex falls on a side, from 0 to 1. */
function shareOf([a, b]: Side, [x, y]: Vertex): number {
  const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
  return Math.min(1, Math.max(0, ((x - a[0]) * dx + (y - a[1]) * dy) / (dx * dx + dy * dy)));
}

/** Its height and measure must be the side's too, somewhere within the slack. */
function liesOn(side: Side, vertex: Vertex, slack: number): boolean {
  const foot = pointOn(side, shareOf(side, vertex));
  const isLevel = (i: number): boolean =>
    Number.isNaN(foot[i])
      ? Number.isNaN(vertex[i])
      : Math.abs(foot[i] - vertex[i]) <= LEVEL_SLACK + (Math.abs(side[1][i] - side[0][i]) * slack) / lengthOf(side);
  return Math.hypot(foot[0] - vertex[0], foot[1] - vertex[1]) <= slack && isLevel(2) && isLevel(3);
}

/** The shares of a side between which another runs along it. */
function overlapOf(side: Side, other: Side, slack: number, isDirected: boolean): Position[] {
  const shares = other.map((end) => shareOf(side, end));
  const [from, to] = isDirected ? shares : shares.sort((a, b) => a - b);
  return from < to && [from, to].every((t) => liesOn(other, pointOn(side, t), slack)) ? [[from, to]] : [];
}

/** The stretches of some sides that none of the others runs along, within the slack. */
export function strayStretches(sides: Side[], others: Side[], slack: number, isDirected: boolean): Path[] {
  const tree = new BoxTree(Float64Array.from(others.flatMap((other) => boxOf(flat(other)))));
  return sides.flatMap((side) => {
    const [[west, south, east, north], length] = [boxOf(flat(side)), lengthOf(side)];
    if (length === 0) return [flat(side)];
    const overlaps: Position[] = [[1, 1]];
    tree.search(west - slack, south - slack, east + slack, north + slack, (i) => {
      spend("segment", 1);
      overlaps.push(...overlapOf(side, others[i], slack, isDirected));
    });
    let reached = 0;
    return overlaps
      .sort((a, b) => a[0] - b[0])
      .flatMap(([from, to]) => {
        const gap = (from - reached) * length > slack ? [flat([pointOn(side, reached), pointOn(side, from)])] : [];
        reached = Math.max(reached, to);
        return gap;
      });
  });
}
