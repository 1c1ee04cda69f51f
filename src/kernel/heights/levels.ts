/** A **level** is the height and the measure of a vertex. Where a path steps, one position has several. */
import { type Path, pathThrough, positions } from "../../geometry/shape.js";

/** Undefined where a value is still to be found. A measure that is NaN is known to be missing. */
export type Level = readonly (number | undefined)[];

/** The slots of a level. */
export const [Z, M] = [0, 1];

const LEAST_WALL = 0.01;

/** Whether two vertices that become one keep both of their levels, as a step. */
export const isWall = (a: Level = [], b: Level = []): boolean =>
  Math.abs((a[Z] ?? Number.NaN) - (b[Z] ?? Number.NaN)) > LEAST_WALL || !isSame(a[M], b[M]);

const isSame = (a: number | undefined, b: number | undefined): boolean => a === b || Object.is(a, b);

const withoutRepeats = (levels: readonly Level[]): Level[] =>
  levels.filter((level, i) => i === 0 || !isSame(level[Z], levels[i - 1][Z]) || !isSame(level[M], levels[i - 1][M]));

/** A path without repeated vertices, with the levels at each. */
export interface Track {
  xy: Path;
  levels: Level[][];
  /** How far each vertex is from the first. */
  along: number[];
  isRing: boolean;
}

/** `isMeasured` says whether the path's shape has measures. */
export function toTrack(path: Path, isRing: boolean, isMeasured: boolean): Track {
  const [xy, along, given]: [Path, number[], Level[][]] = [[], [], []];
  for (const [x, y, z = Number.NaN, m = Number.NaN] of positions(path)) {
    const step = Math.hypot(x - (xy.at(-2) ?? x), y - (xy.at(-1) ?? y));
    if (step > 0 || xy.length === 0) {
      xy.push(x, y);
      given.push([]);
      along.push((along.at(-1) ?? 0) + step);
    }
    const height = Number.isNaN(z) ? undefined : z;
    if (isMeasured || height !== undefined) given[given.length - 1].push(isMeasured ? [height, m] : [height]);
  }
  if (isRing && given.length > 1) given[0] = given[given.length - 1] = [...given[given.length - 1], ...given[0]];
  return { xy, levels: given.map((levels) => (levels.length > 1 ? withoutRepeats(levels) : levels)), along, isRing };
}

/** The levels that a vertex has, with the ordinate that they lack taken from others. */
export function completed(known: Level[], found: Level[]): Level[] {
  if (known.length === 0 || found.length === 0) return known.length > 0 ? known : found;
  const lacking = found.map((level) => level.map((value, slot) => (known[0][slot] === undefined ? value : undefined)));
  const added = lacking.length === known.length ? lacking : withoutRepeats(lacking);
  const nth = (levels: Level[], i: number): Level => levels[Math.min(i, levels.length - 1)];
  return Array.from({ length: Math.max(known.length, added.length) }, (_, i) =>
    [Z, M].map((slot) => nth(known, i)[slot] ?? nth(added, i)[slot]),
  );
}

/** The path with a vertex for each level. A value that is still to be found lies evenly between those before and after it. */
export function lift(path: Path, levels: Level[][], isRing: boolean): Path {
  if (levels.every(({ length }) => length === 0)) return path;
  const last = levels.length - 1;
  if (isRing) levels[last] = levels[0] = completed(levels[0], levels[last]);
  const along = [0];
  for (let i = 2; i < path.length; i += 2)
    along.push(along[i / 2 - 1] + Math.hypot(path[i] - path[i - 2], path[i + 1] - path[i - 1]));
  const [heights, measures] = [Z, M].map((slot) => interpolated(levels, slot, along, isRing));
  const vertices = levels.flatMap((own, i) =>
    isRing && i === 0
      ? []
      : (own.length > 0 ? own : [[]]).map(([z = heights?.[i], m = measures?.[i]]: Level) => [
          path[2 * i],
          path[2 * i + 1],
          z ?? Number.NaN,
          m ?? Number.NaN,
        ]),
  );
  if (!isRing || vertices.length === 0) return vertices.length > 0 ? pathThrough(vertices) : path;
  const [before, start] = [vertices.at(-2), vertices[vertices.length - 1]];
  // A ring must close in its height, but may end on another measure than it starts with.
  const isClosedEarly = levels[last].length > 1 && isSame(before?.[2], start[2]);
  return pathThrough([start, ...(isClosedEarly ? vertices.slice(0, -1) : vertices)]);
}

/** For each vertex, the value of one slot between the known ones before and after it. Undefined if none is known. */
function interpolated(levels: Level[][], slot: number, along: number[], isRing: boolean): number[] | undefined {
  const valuesAt = (own: Level[]): number[] => own.flatMap((level) => level[slot] ?? []);
  const values = levels.some((own) => own.some((level) => level[slot] !== undefined)) ? levels.map(valuesAt) : [];
  const known = values.flatMap((own, i) =>
    own.length > 0 ? [{ at: along[i], arriving: own[0], leaving: own[own.length - 1] }] : [],
  );
  if (known.length === 0) return undefined;
  const [first, final, length] = [known[0], known[known.length - 1], along[along.length - 1]];
  const marks = isRing
    ? [{ ...final, at: final.at - length }, ...known, { ...first, at: first.at + length }]
    : [{ ...first, at: -1, leaving: first.arriving }, ...known, { ...final, at: length + 1, arriving: final.leaving }];
  let behind = 0;
  return values.map((own, i) => {
    if (own.length > 0) return marks[++behind].leaving;
    const [a, b] = [marks[behind], marks[behind + 1]];
    return a.leaving + ((b.arriving - a.leaving) * (along[i] - a.at)) / (b.at - a.at);
  });
}
