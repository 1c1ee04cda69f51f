/** Merges the heights and measures of an area's vertices, as its fields are merged. */
import {
  mapPaths,
  type Path,
  type Position,
  pathsOf,
  pathThrough,
  positions,
  type Shape,
} from "../../geometry/shape.js";
import { drape, flatten } from "../heights/drape.js";
import { otherSide, SIDES, type Side } from "./sides.js";
import type { Area } from "./threading.js";

/** A value that is so near to the one between its neighbours was computed from them. */
const LEAST_CHANGE = 1e-6;

/** By position, the heights and measures there. A wall has several. */
type Levels = Map<string, number[]>;

const placeOf = ([x, y]: number[]): string => `${x} ${y}`;

function levelsOf(shape: Shape | null): Levels {
  const found = new Map<string, Map<string, number[]>>();
  for (const vertex of pathsOf(shape).flatMap(positions))
    found.set(placeOf(vertex), (found.get(placeOf(vertex)) ?? new Map()).set(String(vertex), vertex.slice(2)));
  return new Map([...found].map(([place, levels]) => [place, [...levels.values()].sort().flat()]));
}

const areAlike = (a: number[] = [], b: number[] = []): boolean =>
  a.length === b.length && a.every((value, i) => Object.is(value, b[i]) || Math.abs(value - b[i]) <= LEAST_CHANGE);

/** The vertices whose values a side has set: it would not have got them from the base. */
export function raisedIn(shape: Shape | null, base: Shape | null, slack: number): Levels {
  const inherited = levelsOf(shape && drape(flatten(shape), base ? [base] : [], slack, 0));
  return new Map([...levelsOf(shape)].filter(([place, levels]) => !areAlike(levels, inherited.get(place))));
}

/** The positions of each vertex of a path. */
function stepsOf(path: Path): number[][][] {
  const steps: number[][][] = [];
  for (const vertex of positions(path))
    if (steps.length > 0 && placeOf(steps[steps.length - 1][0]) === placeOf(vertex))
      steps[steps.length - 1].push(vertex);
    else steps.push([vertex]);
  return steps;
}

/** Gives a merged outline its values. Where both sides have set one, `winner` has its way. `lost` is where a value had to go. */
export function mergeHeights(
  outline: Shape,
  area: Area,
  slack: number,
  winner: Side = "ours",
): { shape: Shape; lost?: Position } {
  const [first, second] = [winner, otherSide(winner)];
  const raised = { ours: raisedIn(area.ours, area.base, slack), theirs: raisedIn(area.theirs, area.base, slack) };
  const draped = (...order: Side[]): Shape =>
    drape(
      outline,
      [...order.map((side) => area[side]), area.base].flatMap((source) => source ?? []),
      slack,
      0,
    );
  const others = pathsOf(draped(second, first)).map(stepsOf);
  const own = levelsOf(area[first]);
  const isFirst = (place: string): boolean =>
    raised[first].has(place) || (own.has(place) && !raised[second].has(place));
  let ring = 0;
  const shape = mapPaths(draped(first, second), (path) => {
    const other = others[ring++];
    return pathThrough(stepsOf(path).flatMap((step, v) => (isFirst(placeOf(step[0])) ? step : other[v])));
  });
  const kept = levelsOf(shape);
  const lost = SIDES.flatMap((side) => [...raised[side]]).find(([place, levels]) => !areAlike(levels, kept.get(place)));
  return { shape, lost: lost?.[0].split(" ").map(Number) as Position | undefined };
}
