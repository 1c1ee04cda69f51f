/**
 * Takes the induced vertices out of linework while something new is joined to it, and puts them back afterwards.
 *
 * A **side** runs from one corner to the next of the features along it. A vertex where something only crosses it, or
 * ends on it, is no corner of those, and so is an inner vertex of the side.
 * Guarantees:
 *  1. Paths that share a segment have the same side there.
 *  2. A side on which nothing has been put comes back as it was.
 */
import { type Box, boxOf } from "../../geometry/box.js";
import { type Lists, listAt, listCount } from "../../geometry/lists.js";
import { BoxTree } from "../index/box-tree.js";
import { SegmentTable } from "../index/segment-table.js";
import { type Linework, PathsBuilder } from "../planar/linework.js";
import { fractionAlong, withinReach } from "../planar/predicates.js";
import type { RoundedLinework } from "../planar/rounding.js";
import type { Reaches } from "./reaches.js";
import type { Scene } from "./scene.js";

/** For each feature its borrowed vertices in the linework, with their lenders. */
export type LoansInScene = Map<number, Map<number, number>>;

export interface Closeness extends Pick<Reaches, "minReach" | "drift"> {
  /** Whether a crossing with a side of this area may become a corner, as it does when an overlap is given to one feature. */
  isRival?: (feature: number) => boolean;
}

/** Stands for the way on from a vertex that is a corner. */
const HELD = -1;

export class Sides {
  /** The scene's paths, without the inner vertices of sides. */
  readonly paths: Lists;
  /** All vertices of each side that has inner ones, or that goes on out of view. */
  readonly runs: Int32Array[] = [];
  /** For a borrowed vertex and one beside it, the one on its other side, or HELD. */
  private readonly onward = new Map<number, number>();
  /** The same pairs where a path ends at the borrowed vertex, with whether an area that `isRival` does. */
  private readonly cutOff = new Map<number, boolean>();
  /** The sides that go on out of view: each one's place in `runs`, the end at which it does, and the same flag. */
  private readonly open: [run: number, end: number, isRival: boolean][] = [];
  private readonly vertexCount: number;
  /** 1 for each vertex that some feature has borrowed. */
  private readonly isBorrowed: Uint8Array;

  constructor(
    private readonly scene: Scene,
    private readonly linework: Linework,
    loans: LoansInScene,
    private readonly closeness: Closeness,
  ) {
    this.vertexCount = linework.vertices.count;
    this.paths = linework.paths;
    this.isBorrowed = new Uint8Array(this.vertexCount);
    if (![...loans.values()].some(({ size }) => size > 0)) return;
    const paths = scene.threads.map(({ feature, kind }, p) =>
      turned(listAt(linework.paths, p), kind === "line" || kind === "clip" ? undefined : loans.get(feature)),
    );
    const aimedAt = this.findCorners(paths, loans);
    const cuts = scene.threads.map(({ kind }, p) => this.cut(paths[p], kind === "clip", aimedAt));
    const straightened = this.chooseRuns(cuts);
    this.findOpenEnds();
    if (straightened.size === 0) return;
    const out = new PathsBuilder(linework.paths.items.length);
    for (const runs of cuts) {
      for (const run of runs) for (const v of straightened.has(run) ? [run[0], run[run.length - 1]] : run) out.add(v);
      out.end();
    }
    this.paths = out.finish();
  }

  /** `joined` is what has become of `paths`, followed by what has become of the two ends of each of `runs`. */
  restore(joined: RoundedLinework): Lists {
    const count = listCount(this.paths);
    const pieces = new SegmentTable();
    const inner: number[][] = [];
    this.runs.forEach((run, r) => {
      const side = listAt(joined.paths, count + r);
      const along = (v: number): number => fractionAlong(joined.vertices.xy, side[0], side[side.length - 1], v);
      const pending = Array.from(run.subarray(1, -1), joined.moved).filter((v) => !side.includes(v));
      for (let i = 1; i < side.length; i++) {
        const beyond = i < side.length - 1 ? pending.findIndex((v) => along(v) > along(side[i])) : -1;
        const vertices = pending.splice(0, beyond < 0 ? pending.length : beyond);
        const step = pieces.add(side[i - 1], side[i]);
        if (!inner[step >> 1]?.length) inner[step >> 1] = step & 1 ? vertices.reverse() : vertices;
      }
    });
    const out = new PathsBuilder(this.linework.paths.items.length);
    for (let p = 0; p < count; p++) {
      listAt(joined.paths, p).forEach((v, i, path) => {
        const step = i > 0 ? pieces.find(path[i - 1], v) : -1;
        if (step >= 0) for (const w of step & 1 ? inner[step >> 1].toReversed() : inner[step >> 1]) out.add(w);
        out.add(v);
      });
      out.end();
    }
    return out.finish();
  }

  /** Where to look for the rest of each side that is partly out of view, and has gained a corner. The boxes double its length. */
  beyondView({ paths, moved }: RoundedLinework): Box[] {
    const { xy } = this.linework.vertices;
    const count = listCount(this.paths);
    const given = new Set<number>();
    for (let p = this.scene.storedCount; p < count; p++) for (const v of listAt(this.paths, p)) given.add(v);
    const corners = new Set([...given, this.scene.landing].flatMap((v) => (v < 0 ? [] : moved(v))));
    return this.open.flatMap(([r, end, isRival]) => {
      const gained = listAt(paths, count + r).subarray(1, -1);
      if (!gained.some((v) => isRival || corners.has(v))) return [];
      const start = this.runs[r][this.runs[r][0] === end ? this.runs[r].length - 1 : 0];
      const [x, y] = xy.subarray(2 * end, 2 * end + 2);
      return [boxOf([x, y, 2 * x - xy[2 * start], 2 * y - xy[2 * start + 1]])];
    });
  }

  private findOpenEnds(): void {
    const { runs, vertexCount } = this;
    const runFrom = new Map<number, number>();
    runs.forEach((run, r) => {
      runFrom.set(this.pair(run[0], run[1]), r).set(this.pair(run[run.length - 1], run[run.length - 2]), r);
    });
    for (const [pair, isRival] of this.cutOff) {
      if (this.onward.get(pair) === HELD) continue;
      const end = Math.floor(pair / vertexCount);
      this.open.push([runFrom.get(pair) ?? runs.push(Int32Array.of(end, pair % vertexCount)) - 1, end, isRival]);
    }
  }

  private pair(v: number, beside: number): number {
    return v * this.vertexCount + beside;
  }

  /** Fills `onward` and `cutOff`. Returns the borrowed vertices at which an arrival has one of its own. */
  private findCorners(paths: Int32Array[], loans: LoansInScene): Set<number> {
    const { scene, onward, cutOff, isBorrowed } = this;
    for (const lenders of loans.values()) for (const v of lenders.keys()) isBorrowed[v] = 1;
    const given = scene.landing < 0 ? [] : [scene.landing];
    scene.threads.forEach(({ feature, kind }, p) => {
      const path = paths[p];
      const [last, lenders] = [path.length - 1, loans.get(feature)];
      for (let i = 0; i <= last && kind !== "clip"; i++) {
        const v = path[i];
        if (p >= scene.storedCount && !lenders?.has(v)) given.push(v);
        if (!isBorrowed[v]) continue;
        for (const step of [-1, 1].filter((by) => path[i + by] !== undefined)) {
          const [pair, other] = [this.pair(v, path[i + step]), lenders?.has(v) ? path[i - step] : HELD];
          if (other === undefined)
            cutOff.set(pair, cutOff.get(pair) || (kind !== "line" && !!this.closeness.isRival?.(feature)));
          else onward.set(pair, (onward.get(pair) ?? other) === other ? other : HELD);
        }
      }
    });
    return this.near([...new Set([...loans.values()].flatMap((lenders) => [...lenders.keys()]))], given);
  }

  private near(borrowed: number[], given: number[]): Set<number> {
    const { xy } = this.linework.vertices;
    const { minReach } = this.closeness;
    const tree = new BoxTree(Float64Array.from(borrowed.flatMap((v) => boxOf(xy, 2 * v, 2 * v + 2))));
    const found = new Set<number>();
    for (const v of given) {
      const [x, y] = [xy[2 * v], xy[2 * v + 1]];
      tree.search(x - minReach, y - minReach, x + minReach, y + minReach, (i) => {
        if (withinReach(xy, v, v, borrowed[i], minReach)) found.add(borrowed[i]);
      });
    }
    return found;
  }

  /** A path in pieces. Every second one is a side that has inner vertices, and shares its ends with the pieces beside it. */
  private cut(path: Int32Array, isPassive: boolean, aimedAt: Set<number>): Int32Array[] {
    const leads = (v: number, from: number, to: number): boolean =>
      this.onward.get(this.pair(v, from)) === to && !this.cutOff.has(this.pair(v, from));
    const isInner = (i: number): boolean =>
      leads(path[i], path[i - 1], path[i + 1]) && leads(path[i], path[i + 1], path[i - 1]) && !aimedAt.has(path[i]);
    const runs: Int32Array[] = [];
    let from = 0;
    for (let i = 1; i < path.length - 1 && !isPassive; i++) {
      if (!this.isBorrowed[path[i]] || !isInner(i)) continue;
      runs.push(path.subarray(from, i));
      const start = i - 1;
      while (i < path.length - 1 && isInner(i)) i++;
      runs.push(path.subarray(start, i + 1));
      from = i;
    }
    return [...runs, path.subarray(from)];
  }

  /** Fills `runs` with the sides that are straight, and that no other stored linework shares both ends with. */
  private chooseRuns(cuts: Int32Array[][]): Set<Int32Array> {
    const { paths } = this.linework;
    const chords = new SegmentTable();
    const sides: Int32Array[][] = [];
    for (const run of cuts.flatMap((runs) => runs.filter((_, i) => i & 1))) {
      const chord = chords.add(run[0], run[run.length - 1]) >> 1;
      sides[chord] ??= [];
      sides[chord].push(run);
    }
    for (let p = 0; p < this.scene.storedCount; p++) {
      listAt(paths, p).forEach((v, i, path) => {
        const step = i > 0 ? chords.find(path[i - 1], v) : -1;
        if (step >= 0) sides[step >> 1] = [];
      });
    }
    const isSame = (a: Int32Array, b: Int32Array): boolean => a[1] === (a[0] === b[0] ? b[1] : b[b.length - 2]);
    const chosen = sides.filter(
      ([first, ...others]) => first && others.every((run) => isSame(first, run)) && this.isStraight(first),
    );
    for (const [first] of chosen) this.runs.push(first);
    return new Set(chosen.flat());
  }

  private isStraight(run: Int32Array): boolean {
    const { xy } = this.linework.vertices;
    const [a, b] = [run[0], run[run.length - 1]];
    return run.every(
      (v, i) =>
        i === 0 ||
        (fractionAlong(xy, a, b, run[i - 1]) < fractionAlong(xy, a, b, v) &&
          withinReach(xy, a, b, v, this.closeness.drift)),
    );
  }
}

/** A ring that starts at a borrowed vertex is turned to start at one of its own. */
function turned(path: Int32Array, lenders: Map<number, number> | undefined): Int32Array {
  const start = lenders && path[0] === path[path.length - 1] ? path.findIndex((v) => !lenders.has(v)) : 0;
  return start > 0 ? path.map((_, i) => path[(start + i) % (path.length - 1)]) : path;
}
