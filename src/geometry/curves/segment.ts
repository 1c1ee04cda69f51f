/** Curves as they are defined, after S-100 7-4.2. Everything here is plain JSON, and part of the stored format. */
import { ShapeError } from "../shape.js";

/** Each interpolation, with the members that a segment of it may have beside its control points. */
export const PARAMETERS = {
  linear: [],
  geodesic: [],
  circularArc3Points: [],
  none: [],
  loxodromic: [],
  elliptical: [],
  conic: [],
  circularArcCenterPointWithRadius: ["radius", "startAngle", "angularDistance"],
  polynomialSpline: ["degree", "knots", "derivativeAtStart", "derivativeAtEnd", "knotSpec", "numDerivativeInterior"],
  bezierSpline: ["degree"],
  bSpline: ["degree", "knots", "weights", "knotSpec"],
  blendedParabolic: [],
} as const;

export type Interpolation = keyof typeof PARAMETERS;

export const INTERPOLATIONS = Object.keys(PARAMETERS) as Interpolation[];

/** S-100 7-4.2.25: how the knots are spread, where a spline does not list them. */
export const KNOT_SPECS = ["uniform", "quasiUniform", "piecewiseBezier", "nonUniform"] as const;

export type KnotSpec = (typeof KNOT_SPECS)[number];

export interface Segment {
  interpolation: Interpolation;
  /** The control points. */
  coordinates: number[][];
  radius?: number;
  startAngle?: number;
  angularDistance?: number;
  degree?: number;
  knots?: number[];
  knotSpec?: KnotSpec;
  weights?: number[];
  derivativeAtStart?: number[][];
  derivativeAtEnd?: number[][];
  /** How many derivatives must be continuous at the inner points. */
  numDerivativeInterior?: number;
}

/** A vertex of a line, and the parameter of the curve there. */
export type Stop = [t: number, x: number, y: number];

/**
 * A part of one curve that a line follows. Cutting never changes the curve, so its parts join up again exactly.
 * The stops rise: first and last are its ends, and between them are the vertices that lie beyond the tolerance.
 */
export interface Section {
  curve: Segment;
  stops: Stop[];
}

export const rangeOf = ({ stops }: Section): [from: number, to: number] => [stops[0][0], stops[stops.length - 1][0]];

/** For the interpolations that start anew after so many control points. */
export const STRIDES: Partial<Record<Interpolation, number>> = {
  geodesic: 1,
  loxodromic: 1,
  circularArc3Points: 2,
  elliptical: 3,
  conic: 4,
};

/** Curves were sealed before these existed, so a key has them only where they are given. */
const LATER_MEMBERS: readonly string[] = ["knotSpec", "numDerivativeInterior"];

/** Text that is the same for the same curve, in whatever order its members are. It is part of a feature's seal. */
export const curveKey = (curve: Segment): string =>
  JSON.stringify([
    curve.interpolation,
    curve.coordinates,
    ...PARAMETERS[curve.interpolation].flatMap((name): unknown[] =>
      LATER_MEMBERS.includes(name) && curve[name] === undefined ? [] : [curve[name]],
    ),
  ]);

/** `fault` is to follow the segment's name. */
export const curveFault = (fault: string): ShapeError => new ShapeError(fault, "curve");

export const samePlace = (a: readonly number[], b: readonly number[]): boolean => a[0] === b[0] && a[1] === b[1];

export const distance = (a: readonly number[], b: readonly number[]): number =>
  Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);

const isNumbers = (value: unknown, least: number, most: number): boolean =>
  Array.isArray(value) && value.length >= least && value.length <= most && value.every(Number.isFinite);

/** Whether a value from the database has the form of a list of sections. */
export function areSections(value: unknown): value is Section[] {
  const isListOf = (list: unknown, least: number, size: number): boolean =>
    Array.isArray(list) && list.length >= least && list.every((item) => isNumbers(item, size, 3));
  const isSection = (section: Partial<Section> | null): boolean =>
    INTERPOLATIONS.some((name) => name === section?.curve?.interpolation) &&
    isListOf(section?.curve?.coordinates, 1, 2) &&
    isListOf(section?.stops, 2, 3);
  return Array.isArray(value) && value.every(isSection);
}

function formOf(name: string, value: unknown): [isRight: boolean, wanted: string] {
  if (name === "knotSpec") return [KNOT_SPECS.some((spec) => spec === value), `one of ${KNOT_SPECS.join(", ")}`];
  if (name === "knots" || name === "weights") return [isNumbers(value, 0, Infinity), "a list of numbers"];
  if (!name.startsWith("derivative")) return [Number.isFinite(value), "a number"];
  const isRight = Array.isArray(value) && value.every((vector) => isNumbers(vector, 2, 3));
  return [isRight, "a list of vectors, such as [[1, 0]]"];
}

/** Refuses a segment whose members are not of the right kind. What their values must be, each curve checks itself. */
export function checkForm(segment: Segment): void {
  const { interpolation, coordinates, ...members } = segment;
  const allowed: readonly string[] = PARAMETERS[interpolation];
  for (const [name, value] of Object.entries(members)) {
    if (!allowed.includes(name)) throw curveFault(`has "${name}", which means nothing for it`);
    const [isRight, wanted] = formOf(name, value);
    if (!isRight) throw curveFault(`has a "${name}" that is not ${wanted}`);
  }
  const stride = STRIDES[interpolation] ?? (interpolation === "linear" ? 1 : undefined);
  if (stride) checkCount(segment, stride);
}

/** It must have one control point, and then a multiple of `stride`. */
export function checkCount({ coordinates: { length } }: Segment, stride: number): void {
  if (length > 1 && (length - 1) % stride === 0) return;
  throw wrongCount(
    length,
    stride === 1 ? "2 or more" : `${stride + 1}, ${2 * stride + 1}, ${3 * stride + 1} and so on`,
  );
}

export const wrongCount = (count: number, wanted: string): ShapeError =>
  curveFault(`has ${count} control point${count === 1 ? "" : "s"}, but needs ${wanted}`);
