/** Chooses the parameters at which a curve's line has its vertices. */
import { spend } from "../../problems/allowance.js";
import { distanceToSegment } from "../measures.js";
import { ShapeError } from "../shape.js";
import type { Course } from "./course.js";
import { curveFault, distance } from "./segment.js";

export const MAX_CURVE_VERTICES = 1_000_000;
/** A piece that still strays after so many halvings has a jump in it. */
const MAX_DEPTH = 40;
const TRIAL_PIECES = 64;

export interface Fineness {
  /** How far a chord may be from the curve. */
  sag: number;
  /** How long it may be. */
  longest: number;
  isGeographic: boolean;
}

export const tooManyVertices = (count: number): ShapeError =>
  new ShapeError(
    `would need ${Number.isFinite(count) ? `about ${Number(count.toPrecision(count < 2e6 ? 7 : 2)).toLocaleString("en-US")}` : "countless"} vertices to stay within the curve tolerance, and a geometry's curves may have 1,000,000`,
    "limit",
  );

export const POLAR_ADVICE = "which longitude and latitude cannot show: use a polar CRS, such as EPSG:3413 or EPSG:3031";

export function sampleCourse(course: Course, fineness: Fineness): number[] {
  const { radius, turn } = course;
  if (radius === undefined || turn === undefined) return sampleFreely(course, fineness);
  const angle = Math.min(Math.PI / 4, Math.sqrt((8 * fineness.sag) / radius), fineness.longest / radius);
  return sampleCircle(course.breaks[1], angle / Math.abs(turn));
}

/**
 * Takes whole steps from both ends to the middle. Of two circles that touch at their ends, the lines are then the same
 * but for their scale along the tangent, and so do not cross in the cusp.
 */
function sampleCircle(middle: number, step: number): number[] {
  if (!(1 / step < MAX_CURVE_VERTICES)) throw tooManyVertices(1 / step);
  spend("curveVertex", 1 / step);
  const towards = (length: number): number[] => {
    const offsets = Array.from({ length: Math.ceil(length / step) }, (_, i) => i * step);
    const last = offsets.length - 1;
    if (last > 0 && length - offsets[last] < step / 4) offsets[last] = (offsets[last - 1] + length) / 2;
    return offsets;
  };
  return [
    ...towards(middle),
    middle,
    ...towards(1 - middle)
      .map((offset) => 1 - offset)
      .reverse(),
  ];
}

function sampleFreely({ at, breaks }: Course, { sag, longest, isGeographic }: Fineness): number[] {
  /** Into how many parts a piece must be cut, as the sag falls with the square of the length. */
  const partsOf = (from: number, to: number): number => {
    const [a, b] = [at(from), at(to)];
    const strays = [0.25, 0.5, 0.75].map((share) => {
      const [x, y] = at(from + share * (to - from));
      return distanceToSegment([a[0], a[1], b[0], b[1]], x, y);
    });
    return Math.max(Math.sqrt(Math.max(...strays) / sag), distance(a, b) / longest);
  };
  const cut = (from: number, to: number, count: number, visit: (from: number, to: number) => void): void => {
    for (let i = 0; i < count; i++)
      visit(from + (i * (to - from)) / count, i === count - 1 ? to : from + ((i + 1) * (to - from)) / count);
  };
  const pieces = breaks.slice(1).map((to, i) => [breaks[i], to]);
  let estimate = 0;
  for (const [from, to] of pieces) {
    cut(from, to, Math.ceil(TRIAL_PIECES / pieces.length), (a, b) => {
      estimate += partsOf(a, b);
    });
  }
  if (estimate > MAX_CURVE_VERTICES) throw tooManyVertices(estimate);
  spend("curveVertex", estimate + TRIAL_PIECES);

  const samples = [0];
  const refine = (from: number, to: number, depth: number): void => {
    const [start, middle, end] = [at(from), at((from + to) / 2), at(to)];
    // A jump lies along its own chord, and shows only in that the middle stays at one end.
    const isLopsided =
      distance(start, end) > 4 * sag &&
      distance(middle, start) * distance(middle, end) < distance(start, end) ** 2 / 100;
    const parts = isLopsided && depth + 1 < MAX_DEPTH ? 2 : partsOf(from, to);
    if (parts <= 1 && !isLopsided) samples.push(to);
    else if (depth >= MAX_DEPTH || Number.isNaN(parts))
      throw curveFault(
        isGeographic
          ? `passes over or round a pole, ${POLAR_ADVICE}`
          : "has a jump in it: either it leaves the map of the dataset's CRS, or its parameters are extreme",
      );
    else if (samples.length > 2 * MAX_CURVE_VERTICES) throw tooManyVertices(samples.length);
    else cut(from, to, Math.max(2, Math.min(8, Math.ceil(parts))), (a, b) => refine(a, b, depth + 1));
  };
  for (const [from, to] of pieces) refine(from, to, 0);
  return samples;
}
