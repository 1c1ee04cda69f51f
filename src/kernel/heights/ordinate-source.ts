/** A shape with heights or measures, on which the vertices of another are looked up. */
import { boxOf } from "../../geometry/box.js";
import { hasHeights, hasMeasures, type Path, type Shape } from "../../geometry/shape.js";
import { BoxTree } from "../index/box-tree.js";
import { isWall, type Level, M, type Track, toTrack, Z } from "./levels.js";

const MOST_CANDIDATES = 8;

/** A place on a source that a vertex may stand for, and the cheapest way to have got there. */
export interface Match {
  track: number;
  segment: number;
  share: number;
  along: number;
  cost: number;
  previous?: Match;
}

export class OrdinateSource {
  /** The slots of a level that it has values for. */
  readonly slots: number[];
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
    const isMeasured = hasMeasures(source);
    this.slots = [...(hasHeights(source) ? [Z] : []), ...(isMeasured ? [M] : [])];
    const paths = [
      ...source.lines.map((line) => toTrack(line, false, isMeasured)),
      ...source.polygons.flat().map((ring) => toTrack(ring, true, isMeasured)),
    ];
    this.pathCount = paths.length;
    this.tracks = [...paths, ...source.points.map((point) => toTrack(point, false, isMeasured))];
    this.segments = this.tracks.flatMap(({ along }, track) =>
      along.slice(Math.min(1, along.length - 1)).map((_, segment): [number, number] => [track, segment]),
    );
    const boxes = new Float64Array(4 * this.segments.length);
    for (const [i, [track, segment]] of this.segments.entries())
      boxes.set(boxOf(this.tracks[track].xy.slice(2 * segment, 2 * segment + 4)), 4 * i);
    this.tree = new BoxTree(boxes);
  }

  /** The levels of all of the source's points that are at the nearest position. */
  atPoint([x, y]: Path): Level[] {
    const matches = this.matchesOf(x, y).filter(({ track }) => track >= this.pathCount);
    const least = matches.reduce((cost, match) => Math.min(cost, match.cost), Infinity);
    const nearest = matches.filter(({ cost }) => cost === least).sort((a, b) => a.track - b.track);
    const levels = nearest.flatMap(({ track }) => this.tracks[track].levels[0]);
    return [...new Map(levels.map((level) => [String(level), level])).values()];
  }

  /** The levels of a path's vertex i, in the order in which the path passes them. Requires: that vertex has a match. */
  levelsAt(path: Path, isRing: boolean, matches: (Match | undefined)[], i: number): Level[] {
    const match = matches[i] as Match;
    const { xy, levels, isRing: wraps } = this.tracks[match.track];
    const end = Math.min(levels.length - 1, match.segment + Math.round(match.share));
    const last = matches.length - 1;
    const [before, after] = [isRing && i === 0 ? last - 1 : i - 1, isRing && i === last ? 1 : i + 1];
    const standsFor = (own: number): boolean => {
      const away = (v: number): number => Math.hypot(path[2 * v] - xy[2 * own], path[2 * v + 1] - xy[2 * own + 1]);
      return away(i) <= this.shift && !(away(before) < away(i) || away(after) < away(i));
    };
    if (!standsFor(end)) return [this.between(match)].filter((level) => level.some((value) => value !== undefined));
    const wallTo = (own: number, step: number): Level[] => {
      const next = own + step;
      if (!standsFor(next) || !isWall(levels[next][0], levels[own][0])) return [];
      return step < 0 ? [...wallTo(next, step), ...levels[next]] : [...levels[next], ...wallTo(next, step)];
    };
    const found = [...wallTo(end, -1), ...levels[end], ...wallTo(end, 1)];
    if (this.advance(matches[i - 1], match) + this.advance(match, matches[i + 1]) < 0) found.reverse();
    const isCut = !isRing && !wraps && end > 0 && end < levels.length - 1;
    // A line that was cut at a step in its measures has only the one of its own side.
    if (isCut && i === 0) while (found.length > 1 && found[0][Z] === found[1][Z]) found.shift();
    if (isCut && i === matches.length - 1)
      while (found.length > 1 && found.at(-1)?.[Z] === found.at(-2)?.[Z]) found.pop();
    return found;
  }

  /** Whether a path runs along the source on either side of its vertex i. */
  isFollowed(path: Path, matches: (Match | undefined)[], i: number): boolean {
    return [i - 1, i + 1].some((neighbour) => matches[neighbour] && this.halfway(path, i, neighbour).length > 0);
  }

  isLineEnd({ track, segment, share }: Match): boolean {
    const { isRing, levels } = this.tracks[track];
    return !isRing && ((segment === 0 && share === 0) || (segment === levels.length - 2 && share === 1));
  }

  /** The measure at a path's vertex i, on a segment of the source that runs from there towards a neighbouring vertex. */
  measureFacing(path: Path, i: number, neighbour: number): number | undefined {
    const halfway = this.halfway(path, i, neighbour);
    const match = this.matchesOf(path[2 * i], path[2 * i + 1]).find(({ track, segment }) =>
      halfway.some((other) => other.track === track && other.segment === segment),
    );
    return match && this.between(match)[M];
  }

  private halfway(path: Path, a: number, b: number): Match[] {
    return this.matchesOf((path[2 * a] + path[2 * b]) / 2, (path[2 * a + 1] + path[2 * b + 1]) / 2);
  }

  private between({ track, segment, share }: Match): Level {
    const { levels } = this.tracks[track];
    const [from, to] = [levels[segment].at(-1), levels[segment + 1]?.[0]];
    return [Z, M].map((slot) => {
      const [a, b] = [from?.[slot], to?.[slot]];
      if (a === undefined || b === undefined) return undefined;
      return share === 0 ? a : share === 1 ? b : a + share * (b - a);
    });
  }

  /** How far one match is ahead of another on their track. On a ring, that is by the shorter way. */
  private advance(from: Match | undefined, to: Match | undefined): number {
    if (!from || from.track !== to?.track) return 0;
    const { along, isRing } = this.tracks[from.track];
    const [step, round] = [to.along - from.along, along[along.length - 1]];
    return isRing && round > 0 ? step - round * Math.round(step / round) : step;
  }

  /**
   * For each vertex its place on the source, such that the path jumps as little as may be (Viterbi's algorithm).
   * Where all else is equal it runs forwards from the start, on the source's path of the same kind and number.
   */
  align(path: Path, isRing: boolean, ordinal: number): (Match | undefined)[] {
    const [jump, nudge] = [10 * this.slack, this.slack / 1000];
    const bias = (track: number): number =>
      (this.tracks[track].isRing !== isRing ? 2 : Number(track !== ordinal)) * nudge;
    const columns: Match[][] = [];
    for (let i = 0; i < path.length; i += 2) {
      const length = Math.hypot(path[i] - path[i - 2], path[i + 1] - path[i - 1]);
      const column = this.matchesOf(path[i], path[i + 1]);
      for (const match of column) {
        const { along, isRing: wraps } = this.tracks[match.track];
        match.cost +=
          bias(match.track) + (i === 0 && match.along > 0 ? (nudge * match.along) / along[along.length - 1] / 4 : 0);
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
      if (column.length > MOST_CANDIDATES) column.sort((a, b) => a.cost - b.cost).splice(MOST_CANDIDATES);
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
