/**
 * Gives a shape the heights and measures of those that it has come from. The complex is flat, so this is done afterwards.
 *
 * Guarantees, for each of the two ordinates:
 *  1. A vertex that stands for one of a source has exactly its value, or all of them where the source steps there.
 *  2. A vertex on a segment of a source has the value between its ends. A line that crosses itself keeps both.
 *  3. Any other vertex lies evenly between those before and after it. A path that meets no source has no values.
 * And for measures alone:
 *  4. Where a source has a gap in them, so has the shape.
 *  5. Where two lines have become one, each keeps the measure of its end, as a step.
 */
import {
  hasOrdinates,
  mapPaths,
  type Path,
  type Position,
  pathThrough,
  positions,
  type Shape,
} from "../../geometry/shape.js";
import { completed, isWall, type Level, lift, M, toTrack, Z } from "./levels.js";
import { type Match, OrdinateSource } from "./ordinate-source.js";

/** Without repeated vertices, and so without heights or measures. */
export const flatten = (shape: Shape): Shape =>
  shape.polyhedra ? shape : mapPaths(shape, (path) => toTrack(path, false, false).xy);

/** Vertices that come to one position make a step there, unless they differ only a little in height. */
export const withVerticesMoved = (shape: Shape, moved: (x: number, y: number) => Position): Shape =>
  mapPaths(shape, (path) => {
    const given = positions(path);
    const vertices = given.map(([x, y, ...level]) => [...moved(x, y), ...level]);
    const isMerged = ([x, y, ...level]: number[], i: number): boolean =>
      x === vertices[i - 1]?.[0] &&
      y === vertices[i - 1][1] &&
      (given[i][0] !== given[i - 1][0] || given[i][1] !== given[i - 1][1]) &&
      level.length === vertices[i - 1].length - 2 &&
      !isWall(level, vertices[i - 1].slice(2));
    return pathThrough(vertices.filter((vertex, i) => !isMerged(vertex, i)));
  });

/**
 * Earlier sources come first. `slack` is how far a vertex may be from a segment that it is on, and `shift` how far
 * from a vertex that it stands for.
 */
export function drape(shape: Shape, sources: readonly Shape[], slack: number, shift = slack): Shape {
  const lookups = sources.filter(hasOrdinates).map((source) => new OrdinateSource(source, slack, shift));
  if (lookups.length === 0) return shape;
  let ordinal = 0;
  const draped = mapPaths({ ...shape, points: [] }, (path, isRing) =>
    lift(path, levelsAlong(path, isRing, ordinal++, lookups), isRing),
  );
  const points = shape.points.flatMap((point) => {
    const levels = lookups.map((lookup) => lookup.atPoint(point)).reduce(completed);
    return (levels.length > 0 ? levels : [[]]).map((level) => lift(point, [[level]], false));
  });
  return { ...draped, points };
}

/** For each vertex, what the sources know of it. For a line, those that it runs along come before those that it only crosses. */
function levelsAlong(path: Path, isRing: boolean, ordinal: number, lookups: OrdinateSource[]): Level[][] {
  const levels: Level[][] = Array(path.length / 2).fill([]);
  const aligned = new Map<OrdinateSource, (Match | undefined)[]>();
  for (const mustFollow of isRing || lookups.length === 1 ? [false] : [true, false]) {
    for (const lookup of lookups) {
      const lacks = ([level]: Level[]): boolean => lookup.slots.some((slot) => level?.[slot] === undefined);
      if (!levels.some(lacks)) continue;
      const matches = aligned.get(lookup) ?? lookup.align(path, isRing, ordinal);
      aligned.set(lookup, matches);
      for (const [i, match] of matches.entries()) {
        if (!match || !lacks(levels[i]) || (mustFollow && !lookup.isFollowed(path, matches, i))) continue;
        const found = completed(levels[i], lookup.levelsAt(path, isRing, matches, i));
        const gainsMeasure = levels[i][0]?.[M] === undefined && found[0]?.[M] !== undefined;
        const isJoint = gainsMeasure && !isRing && i > 0 && i < levels.length - 1 && lookup.isLineEnd(match);
        levels[i] = isJoint ? withBothEnds(found, path, i, lookups) : found;
      }
    }
  }
  return levels;
}

/** Guarantee 5: adds the measures with which the sources' lines arrive at vertex i, and leave it. */
function withBothEnds(levels: Level[], path: Path, i: number, lookups: OrdinateSource[]): Level[] {
  const step = (neighbour: number, beside: Level): Level[] => {
    const measure = lookups.map((lookup) => lookup.measureFacing(path, i, neighbour)).find((m) => m !== undefined);
    return measure === undefined || Object.is(measure, beside[M]) ? [] : [[beside[Z], measure]];
  };
  return [...step(i - 1, levels[0]), ...levels, ...step(i + 1, levels[levels.length - 1])];
}
