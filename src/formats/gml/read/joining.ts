/** Puts curves end to end. */
import { parseCrs, WGS84 } from "../../../geometry/crs/definition.js";
import { curvePath, segmentsOf } from "../../../geometry/curves/compound.js";
import { reversedCurve } from "../../../geometry/curves/define.js";
import { Earth } from "../../../geometry/curves/earth.js";
import { circleCourse } from "../../../geometry/curves/geodetic.js";
import { distance, type Segment, STRIDES, samePlace } from "../../../geometry/curves/segment.js";
import { heightsOf, type Path, ShapeError, withHeights } from "../../../geometry/shape.js";

/** An arc by its centre has rounded angles. A gap of up to this share of its radius is closed by a straight line. */
const SLACK = 0.02;
/** The default curve tolerances, within which segments join by themselves. */
const [METRE_TOLERANCE, DEGREE_TOLERANCE] = [0.001, 0.1 / 111_700];

const radii = new WeakMap<number[], number>();
let earth: Earth | undefined;

/** Notes that a position was worked out from a centre and a radius, in the units of the coordinates. */
export const markComputed = (position: number[], radius: number): void => void radii.set(position, radius);

/** Undefined where only the dataset can tell. `end` is 0 or -1. */
function endOfSegment(segment: Segment, end: number, isGeographic: boolean): number[] | undefined {
  const { interpolation, coordinates, radius } = segment;
  if (radius === undefined) {
    const isThrough = interpolation in STRIDES || !/^(bSpline|blendedParabolic|circular)/.test(interpolation);
    return isThrough ? coordinates.at(end) : undefined;
  }
  const definition = isGeographic ? parseCrs(WGS84) : undefined;
  if (!definition) return undefined;
  try {
    earth ??= new Earth(definition);
    const position = circleCourse(segment, earth).at(-end);
    markComputed(position, radius / 111_000);
    return position;
  } catch (error) {
    if (error instanceof ShapeError) return undefined;
    throw error;
  }
}

export function endOf(path: Path, end: number, isGeographic: boolean): number[] | undefined {
  const segment = path.segments?.at(end);
  return segment ? endOfSegment(segment, end, isGeographic) : end === 0 ? path.slice(0, 2) : path.slice(-2);
}

export function reversedPath(path: Path): Path {
  if (path.segments) return curvePath(path.segments.map(reversedCurve).reverse());
  const reversed: Path = [];
  for (let i = path.length - 2; i >= 0; i -= 2) reversed.push(path[i], path[i + 1]);
  return withHeights(reversed, path.z?.toReversed());
}

export interface Gap {
  /** The path that does not start where the one before it ends. 0 for a ring that does not close. */
  before: number;
  from: number[];
  to: number[];
}

/** Requires: no path is empty. */
export function joinPaths(paths: Path[], isRing: boolean, isGeographic: boolean): Path | Gap {
  const hasCurves = paths.some((path) => path.segments);
  const pieces: Path[] = [];
  for (let i = 0; i < paths.length; i++) {
    pieces.push(paths[i]);
    const before = (i + 1) % paths.length;
    if (before === 0 && !isRing) break;
    const [from, to] = [endOf(paths[i], -1, isGeographic), endOf(paths[before], 0, isGeographic)];
    if (!from || !to || samePlace(from, to)) continue;
    const turns = isGeographic && hasCurves ? 360 * Math.round((from[0] - to[0]) / 360) : 0;
    const width = distance(from, [to[0] + turns, to[1]]);
    if (hasCurves && width <= (isGeographic ? DEGREE_TOLERANCE : METRE_TOLERANCE)) continue;
    if (!(width <= SLACK * Math.max(radii.get(from) ?? 0, radii.get(to) ?? 0))) return { before, from, to };
    pieces.push([from[0], from[1], to[0] + turns, to[1]]);
  }
  if (pieces.length === 1) return pieces[0];
  return hasCurves ? curvePath(pieces.flatMap(segmentsOf)) : concatenate(pieces);
}

/** A joint is one vertex, unless the line steps up there. */
function concatenate(paths: Path[]): Path {
  const whole: Path = [];
  const heights: number[] | undefined = paths.some((path) => path.z) ? [] : undefined;
  for (const path of paths) {
    const own = heights && heightsOf(path);
    let from = whole.length > 0 ? 1 : 0;
    if (heights && own && from > 0) {
      const last = heights.length - 1;
      if (Number.isNaN(heights[last])) heights[last] = own[0];
      const isStep = (v: number): boolean => path[2 * v] === path[0] && path[2 * v + 1] === path[1];
      // Both curves may have the step that is at their node.
      let top = 0;
      while (isStep(top + 1)) top++;
      from = own[top] === heights[last] || Number.isNaN(own[0]) ? top + 1 : Number(own[0] === heights[last]);
    }
    for (let v = from; v < path.length / 2; v++) {
      whole.push(path[2 * v], path[2 * v + 1]);
      if (own) heights?.push(own[v]);
    }
  }
  return withHeights(whole, heights);
}
