/**
 * Gives a shape the heights of those that it has come from. The complex is flat, so this is done afterwards.
 *
 * Guarantees:
 *  1. A vertex that stands for one of a source has exactly its height, or all of them where the source steps up there.
 *  2. A vertex on a segment of a source has the height between its ends. A line that crosses itself keeps both levels.
 *  3. Any other vertex lies evenly between those before and after it. A path that meets no source has no heights.
 */
import { boxOf } from "../geometry/box.js";
import {
  hasHeights,
  mapPaths,
  type Path,
  type Position,
  pathThrough,
  positions,
  type Shape,
  withHeights,
} from "../geometry/shape.js";
import { BoxTree } from "./box-tree.js";

const MOST_CANDIDATES = 8;
/** Vertices that become one keep their heights as a step, if those differ by more than this. */
const LEAST_WALL = 0.01;

/** A path without repeated vertices, with the heights at each. */
interface Track {
  xy: Path;
  heights: number[][];
  /** How far each vertex is from the first. */
  along: number[];
  isRing: boolean;
}

/** A place on a source that a vertex may stand for, and the cheapest way to have got there. */
interface Match {
  track: number;
  segment: number;
  share: number;
  along: number;
  cost: number;
  previous?: Match;
}

/** Without repeated vertices, and so without heights. */
export const flatten = (shape: Shape): Shape =>
  shape.polyhedra ? shape : mapPaths(shape, (path) => toTrack(path, false).xy);

/** Vertices that come to one position make a step there, unless their heights hardly differ. */
export const withVerticesMoved = (shape: Shape, moved: (x: number, y: number) => Position): Shape =>
  mapPaths(shape, (path) => {
    const given = positions(path);
    const vertices = given.map(([x, y, ...z]) => [...moved(x, y), ...z]);
    const isMerged = ([x, y, z]: number[], i: number): boolean =>
      x === vertices[i - 1]?.[0] &&
      y === vertices[i - 1][1] &&
      (given[i][0] !== given[i - 1][0] || given[i][1] !== given[i - 1][1]) &&
      Math.abs(z - vertices[i - 1][2]) <= LEAST_WALL;
    return pathThrough(vertices.filter((vertex, i) => !isMerged(vertex, i)));
  });

/**
 * Earlier sources come first. `slack` is how far a vertex may be from a segment that it is on, and `shift` how far
 * from a vertex that it stands for.
 */
export function drape(shape: Shape, sources: readonly Shape[], slack: number, shift = slack): Shape {
  const reliefs = sources.filter(hasHeights).map((source) => new Relief(source, slack, shift));
  if (reliefs.length === 0) return shape;
  let ordinal = 0;
  const draped = mapPaths({ ...shape, points: [] }, (path, isRing) => {
    const heights: (number[] | undefined)[] = Array(path.length / 2).fill(undefined);
    for (const relief of reliefs) if (heights.includes(undefined)) relief.fill(path, isRing, ordinal, heights);
    ordinal++;
    return lift(path, heights, isRing);
  });
  const points = shape.points.flatMap((point) => {
    const heights = reliefs.map((relief) => relief.atPoint(point)).find(({ length }) => length > 0) ?? [Number.NaN];
    return heights.map((z) => withHeights([point[0], point[1]], [z]));
  });
  return { ...draped, points };
}

function toTrack(path: Path, isRing: boolean): Track {
  const track: Track = { xy: [], heights: [], along: [], isRing };
  const { xy, heights, along } = track;
  for (const [x, y, z] of positions(path)) {
    const step = Math.hypot(x - (xy.at(-2) ?? x), y - (xy.at(-1) ?? y));
    if (step > 0 || xy.length === 0) {
      xy.push(x, y);
      heights.push([]);
      along.push((along.at(-1) ?? 0) + step);
    }
    const own = heights[heights.length - 1];
    if (z !== undefined && z !== own.at(-1)) own.push(z);
  }
  if (isRing && heights.length > 1) {
    const seam = [...heights[heights.length - 1], ...heights[0]].filter((z, i, all) => z !== all[i - 1]);
    heights[0] = heights[heights.length - 1] = seam;
  }
  return track;
}

function lift(path: Path, heights: (number[] | undefined)[], isRing: boolean): Path {
  if (!heights.some(Boolean)) return path;
  const last = heights.length - 1;
  if (isRing) heights[last] = heights[0] ??= heights[last];
  const along = [0];
  for (let i = 2; i < path.length; i += 2)
    along.push(along[i / 2 - 1] + Math.hypot(path[i] - path[i - 2], path[i + 1] - path[i - 1]));
  const known = heights.flatMap((own, i) =>
    own ? [{ at: along[i], arriving: own[0], leaving: own[own.length - 1] }] : [],
  );
  const [first, final] = [known[0], known[known.length - 1]];
  const marks = isRing
    ? [{ ...final, at: final.at - along[last] }, ...known, { ...first, at: first.at + along[last] }]
    : [
        { ...first, at: -1, leaving: first.arriving },
        ...known,
        { ...final, at: along[last] + 1, arriving: final.leaving },
      ];
  let behind = 0;
  const vertices = heights.flatMap((own, i) => {
    if (own) behind++;
    const [a, b] = [marks[behind], marks[behind + 1]];
    const levels = own ?? [a.leaving + ((b.arriving - a.leaving) * (along[i] - a.at)) / (b.at - a.at)];
    return (isRing && i === 0 ? levels.slice(-1) : levels).map((z) => [path[2 * i], path[2 * i + 1], z]);
  });
  if (isRing) vertices[0] = vertices[vertices.length - 1];
  return pathThrough(vertices);
}

class Relief {
  /** Its lines and rings in their order, then its points. */
  private readonly tracks: Track[];
  private readonly pathCount: number;
  private readonly segments: [track: number, segment: number][];
  private readonly tree: BoxTree;

  constructor(
    source: Shape,
    private readonly slack: number,
    private readonly shift: number,
  ) {
    const paths = [
      ...source.lines.map((line) => toTrack(line, false)),
      ...source.polygons.flat().map((ring) => toTrack(ring, true)),
    ];
    this.pathCount = paths.length;
    this.tracks = [...paths, ...source.points.map((point) => toTrack(point, false))];
    this.segments = this.tracks.flatMap(({ along }, track) =>
      along.slice(Math.min(1, along.length - 1)).map((_, segment): [number, number] => [track, segment]),
    );
    const boxes = new Float64Array(4 * this.segments.length);
    for (const [i, [track, segment]] of this.segments.entries())
      boxes.set(boxOf(this.tracks[track].xy.slice(2 * segment, 2 * segment + 4)), 4 * i);
    this.tree = new BoxTree(boxes);
  }

  /** The heights of all of the source's points that are at the nearest position. */
  atPoint([x, y]: Path): number[] {
    const matches = this.matchesOf(x, y).filter(({ track }) => track >= this.pathCount);
    const least = matches.reduce((cost, match) => Math.min(cost, match.cost), Infinity);
    const nearest = matches.filter(({ cost }) => cost === least).sort((a, b) => a.track - b.track);
    return [...new Set(nearest.flatMap(({ track }) => this.tracks[track].heights[0]))];
  }

  /** Sets the heights that are not known yet. */
  fill(path: Path, isRing: boolean, ordinal: number, heights: (number[] | undefined)[]): void {
    const matches = this.align(path, isRing, ordinal);
    matches.forEach((match, i) => {
      if (!match || heights[i]) return;
      const { xy, heights: levels } = this.tracks[match.track];
      const end = Math.min(levels.length - 1, match.segment + Math.round(match.share));
      const standsFor = (own: number): boolean => {
        const away = (v: number): number => Math.hypot(path[2 * v] - xy[2 * own], path[2 * v + 1] - xy[2 * own + 1]);
        return away(i) <= this.shift && !(away(i - 1) < away(i) || away(i + 1) < away(i));
      };
      const wallTo = (own: number, step: number): number[] => {
        const next = own + step;
        const isWall = standsFor(next) && Math.abs(levels[next][0] - levels[own][0]) > LEAST_WALL;
        return !isWall
          ? []
          : step < 0
            ? [...wallTo(next, step), ...levels[next]]
            : [...levels[next], ...wallTo(next, step)];
      };
      const isBackwards = (matches[i + 1]?.along ?? match.along) < (matches[i - 1]?.along ?? match.along);
      const [from = Number.NaN, to = Number.NaN] = [levels[match.segment].at(-1), levels[match.segment + 1]?.[0]];
      const found = standsFor(end)
        ? [...wallTo(end, -1), ...levels[end], ...wallTo(end, 1)]
        : [from + match.share * (to - from)].filter(Number.isFinite);
      if (found.length > 0) heights[i] = isBackwards ? found.toReversed() : found;
    });
  }

  /**
   * For each vertex its place on the source, such that the path jumps as little as may be (Viterbi's algorithm).
   * Where all else is equal it runs forwards, on the source's path of the same kind and number.
   */
  private align(path: Path, isRing: boolean, ordinal: number): (Match | undefined)[] {
    const [jump, nudge] = [10 * this.slack, this.slack / 1000];
    const bias = (track: number): number =>
      (this.tracks[track].isRing !== isRing ? 2 : Number(track !== ordinal)) * nudge;
    const columns: Match[][] = [];
    for (let i = 0; i < path.length; i += 2) {
      const length = Math.hypot(path[i] - path[i - 2], path[i + 1] - path[i - 1]);
      const column = this.matchesOf(path[i], path[i + 1]);
      for (const match of column) match.cost += bias(match.track);
      if (column.length > MOST_CANDIDATES) column.sort((a, b) => a.cost - b.cost).splice(MOST_CANDIDATES);
      for (const match of column) {
        const { along, isRing: wraps } = this.tracks[match.track];
        let least = Infinity;
        for (const previous of columns.at(-1) ?? []) {
          const step = match.along - previous.along;
          const error = Math.min(
            Math.abs(Math.abs(step) - length),
            wraps ? Math.abs(along[along.length - 1] - Math.abs(step) - length) : Infinity,
          );
          const cost =
            previous.cost + (previous.track === match.track ? Math.min(jump, error + (step < 0 ? nudge : 0)) : jump);
          if (cost < least) [least, match.previous] = [cost, previous];
        }
        if (match.previous) match.cost += least;
      }
      columns.push(column);
    }
    const chosen: (Match | undefined)[] = columns.map(() => undefined);
    for (let i = columns.length - 1; i >= 0; i--)
      chosen[i] =
        chosen[i + 1]?.previous ??
        columns[i].reduce<Match | undefined>(
          (best, match) => (best && best.cost <= match.cost ? best : match),
          undefined,
        );
    return chosen;
  }

  private matchesOf(x: number, y: number): Match[] {
    const { slack } = this;
    const matches: Match[] = [];
    this.tree.search(x - slack, y - slack, x + slack, y + slack, (item) => {
      const [track, segment] = this.segments[item];
      const { xy, along } = this.tracks[track];
      const [ax, ay, bx = ax, by = ay] = xy.slice(2 * segment, 2 * segment + 4);
      const share = Math.max(
        0,
        Math.min(1, ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2) || 0),
      );
      const cost = Math.hypot(x - ax - share * (bx - ax), y - ay - share * (by - ay));
      if (cost <= slack)
        matches.push({ track, segment, share, along: along[segment] + share * Math.hypot(bx - ax, by - ay), cost });
    });
    return matches;
  }
}
