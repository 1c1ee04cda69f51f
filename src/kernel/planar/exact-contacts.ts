/**
 * Finds where linework is not noded, as it was given.
 *
 * Requires: finite coordinates.
 * Guarantees: every decision is exact, and nothing is rounded. Only the position of a crossing is approximate.
 */

import { listAt, listCount } from "../../geometry/lists.js";
import type { Position } from "../../geometry/shape.js";
import { SegmentIndex } from "../index/segment-index.js";
import { SegmentTable } from "../index/segment-table.js";
import { VertexTable } from "../index/vertex-table.js";
import { type Linework, PathsBuilder } from "./linework.js";
import type { NodedLinework } from "./noding.js";
import { cross, fractionAlong, turn } from "./predicates.js";

/** An end of segment `other` lies inside `segment`, or the two cross. */
export type Visit = (segment: number, other: number, at: Position, isCrossing: boolean) => void;

export function visitContacts(xy: Float64Array, { origin, count }: SegmentTable, visit: Visit): void {
  const isBetween = (a: number, b: number, v: number): boolean => (a <= v && v <= b) || (b <= v && v <= a);
  const testEnd = (s: number, step: number): void => {
    const [a, b, v] = [origin[2 * s], origin[2 * s + 1], origin[step]];
    if (v === a || v === b || !isBetween(xy[2 * a], xy[2 * b], xy[2 * v])) return;
    if (isBetween(xy[2 * a + 1], xy[2 * b + 1], xy[2 * v + 1]) && turn(xy, a, b, v) === 0)
      visit(s, step >> 1, [xy[2 * v], xy[2 * v + 1]], false);
  };
  new SegmentIndex(xy, origin, { from: 0, to: count, clearance: 0 }).joinSelf((s, t) => {
    for (let end = 0; end < 2; end++) {
      testEnd(s, 2 * t + end);
      testEnd(t, 2 * s + end);
    }
    if (cross(xy, origin[2 * s], origin[2 * s + 1], origin[2 * t], origin[2 * t + 1]))
      visit(s, t, roughCrossing(xy, origin[2 * s], origin[2 * s + 1], origin[2 * t], origin[2 * t + 1]), true);
  });
}

/** Where segments ab and cd cross, as nearly as doubles say. */
export function roughCrossing(xy: Float64Array, a: number, b: number, c: number, d: number): Position {
  const share = turn(xy, c, d, a) / (turn(xy, c, d, a) - turn(xy, c, d, b));
  const at = (axis: number): number => xy[2 * a + axis] + share * (xy[2 * b + axis] - xy[2 * a + axis]);
  return [at(0), at(1)];
}

const MOST_ROUNDS = 8;

/**
 * Nodes linework without a grid, so that nothing moves but a segment that is crossed, and that by the last digit.
 * Doubles may have no room for that. Then there is no result.
 */
export function nodeInPlace({ vertices, paths: given }: Linework): NodedLinework | undefined {
  for (let round = 0, paths = given; round < MOST_ROUNDS; round++) {
    const segments = new SegmentTable(paths.items.length);
    const steps = segments.addPaths(paths);
    const { origin } = segments;
    const bends = new Map<number, Set<number>>();
    visitContacts(vertices.xy, segments, (s, t, [x, y], isCrossing) => {
      for (const bent of isCrossing ? [s, t] : [s])
        bends.set(bent, (bends.get(bent) ?? new Set<number>()).add(vertices.add(x + 0, y + 0)));
    });
    if (bends.size === 0) return { vertices, segments, steps };
    const out = new PathsBuilder(paths.items.length);
    for (let p = 0; p < listCount(steps); p++) {
      for (const step of listAt(steps, p)) {
        const [from, to] = [origin[step & ~1], origin[step | 1]];
        const along = (v: number): number => fractionAlong(vertices.xy, from, to, v);
        const inner = [...(bends.get(step >> 1) ?? [])]
          .filter((v) => v !== from && v !== to)
          .sort((v, w) => along(v) - along(w));
        for (const v of step & 1 ? [to, ...inner.reverse(), from] : [from, ...inner, to]) out.add(v);
      }
      out.end();
    }
    paths = out.finish();
  }
  return undefined;
}

/** The places where a line meets itself. It may end where it starts, and a vertex may follow itself. */
export function findSelfContacts(line: ArrayLike<number>): Position[] {
  if (line.length <= 4) return [];
  const vertices = new VertexTable(line.length / 2);
  const path: number[] = [];
  for (let i = 0; i < line.length; i += 2) {
    const v = vertices.add(line[i] + 0, line[i + 1] + 0);
    if (v !== path.at(-1)) path.push(v);
  }
  const { xy } = vertices;
  const places = new Map<string, Position>();
  const segments = new SegmentTable(path.length);
  for (let i = 1, highest = 0; i < path.length; highest = Math.max(highest, path[i++])) {
    const known = segments.count;
    const isRetraced = segments.add(path[i - 1], path[i]) >> 1 < known;
    const isClosing = path[i] === 0 && i === path.length - 1;
    const at: Position = [xy[2 * path[i]], xy[2 * path[i] + 1]];
    if (isRetraced || (path[i] <= highest && !isClosing)) places.set(String(at), at);
  }
  visitContacts(xy, segments, (_s, _t, at) => places.set(String(at), at));
  return [...places.values()];
}
