/**
 * Joins what is new in a scene to what is stored, and puts it on the grid.
 *
 * Guarantees:
 *  1. Snaps and crossings are computed against whole sides, so an induced vertex has no say in where a corner comes.
 *  2. A corner or a side that a feature keeps does not move, and joins only what is within the least reach.
 */
import type { Box } from "../../geometry/box.js";
import { type Lists, listAt, listCount } from "../../geometry/lists.js";
import type { IsSettled } from "../index/segment-index.js";
import { SegmentTable } from "../index/segment-table.js";
import { type Linework, PathsBuilder } from "../planar/linework.js";
import { type RoundedLinework, roundWithCrossings } from "../planar/rounding.js";
import { type Reach, snap } from "../planar/snapping.js";
import { placeOnGrid } from "../planar/stages.js";
import type { Scene } from "./scene.js";
import { type Closeness, type LoansInScene, Sides } from "./sides.js";

export interface Joining extends Closeness {
  /** In cells. With 0, nothing is snapped. */
  reach: number;
  /** Whether arrivals snap to each other too, and not just to what is stored. */
  isMutual?: boolean;
}

export interface Joined {
  rounded: RoundedLinework;
  /** Where a side goes on out of view, if all of it is needed to place a corner on it. */
  beyondView: Box[];
}

type Numbers = ArrayLike<number> & Iterable<number>;

/** `linework` has the scene's paths, perhaps bent to curves. `isSettled` knows stored segments. */
export function join(
  scene: Scene,
  linework: Linework,
  loans: LoansInScene,
  how: Joining,
  isSettled: IsSettled,
): Joined {
  const sides = new Sides(scene, linework, loans, how);
  const chords = sides.runs.map((run) => [run[0], run[run.length - 1]]);
  const given = { vertices: linework.vertices, paths: withMore(sides.paths, [...chords, ...scene.legs]) };
  const reach = reachIn(scene, listCount(given.paths), sides, how);
  if (chords.length === 0) {
    const rounded = placeOnGrid(given, reach, isSettled);
    return { rounded: { ...rounded, paths: someOf(rounded.paths, 0, scene.threads.length) }, beyondView: [] };
  }
  const snapped = snap(given, reach);
  const [stored, legs] = [
    someOf(snapped.paths, 0, scene.storedCount),
    someOf(snapped.paths, scene.threads.length + chords.length, listCount(snapped.paths)),
  ].map((paths) => segmentsOf(Array.from({ length: listCount(paths) }, (_, p) => listAt(paths, p))));
  const rounded = roundWithCrossings(snapped, (a, b) => stored(a, b) && !legs(a, b));
  const joined = { ...rounded, moved: (v: number) => rounded.moved(snapped.moved(v)) };
  return { rounded: { ...joined, paths: sides.restore(joined) }, beyondView: sides.beyondView(joined) };
}

function reachIn(scene: Scene, pathCount: number, sides: Sides, { reach, minReach, isMutual }: Joining): Reach {
  const { threads, storedCount, legs, landing } = scene;
  const owner = new Int32Array(pathCount).map((_, p) => (isMutual && threads[p] ? threads[p].feature % 2 ** 30 : 0));
  const isKept = segmentsOf(scene.kept);
  const isKeptSide = segmentsOf(
    sides.runs.flatMap((run) => (isKept(run[0], run[1]) ? [[run[0], run[run.length - 1]]] : [])),
  );
  const vertices = new Set([...scene.kept, ...legs].flatMap((path) => [...path]));
  vertices.delete(landing);
  return {
    distance: reach,
    owner,
    fixedPaths: storedCount,
    isLoose: legs.length > 0 ? segmentsOf(legs) : undefined,
    firm: { distance: minReach, vertices, hasSegment: (a, b) => isKept(a, b) || isKeptSide(a, b) },
  };
}

/** Tells the segments of some paths. A path of one vertex is a segment from that to itself. */
function segmentsOf(paths: readonly Numbers[]): (a: number, b: number) => boolean {
  const table = new SegmentTable(paths.reduce((sum, { length }) => sum + length, 0));
  for (const path of paths)
    for (let i = Math.min(1, path.length - 1); i < path.length; i++) table.add(path[Math.max(0, i - 1)], path[i]);
  return (a, b) => table.find(a, b) >= 0;
}

const someOf = ({ start, items }: Lists, from: number, to: number): Lists => ({
  start: start.subarray(from, to + 1),
  items,
});

function withMore(paths: Lists, more: readonly Numbers[]): Lists {
  if (more.length === 0) return paths;
  const out = new PathsBuilder(paths.items.length);
  for (let p = 0; p < listCount(paths) + more.length; p++) {
    for (const v of more[p - listCount(paths)] ?? listAt(paths, p)) out.add(v);
    out.end();
  }
  return out.finish();
}
