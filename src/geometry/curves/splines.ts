/** The splines of S-100 7-4.2.22 and 7-4.2.23, and its blended parabolas, as Bézier pieces. */
import { solveBanded } from "./banded.js";
import { bezierCourse, type Control, mix, toControl } from "./bezier.js";
import type { Course } from "./course.js";
import { checkCount, curveFault, type Segment, samePlace, wrongCount } from "./segment.js";

const MAX_CONTROL_POINTS = 10_000;
const MAX_DEGREE = 10;

export function splineCourse(segment: Segment): Course {
  const { interpolation, coordinates } = segment;
  const { length } = coordinates;
  if (length > MAX_CONTROL_POINTS) throw wrongCount(length, "at most 10,000");
  if (length < 2) throw wrongCount(length, "more");
  if (interpolation === "blendedParabolic") return bezierCourse(blended(coordinates));
  const { degree = interpolation === "bezierSpline" && length <= MAX_DEGREE + 1 ? length - 1 : 3 } = segment;
  if (!Number.isInteger(degree) || degree < 1 || degree > MAX_DEGREE)
    throw curveFault(`has a degree of ${degree}, but needs a whole number from 1 to ${MAX_DEGREE}`);
  if (segment.knotSpec === "nonUniform" && !segment.knots) throw curveFault("is nonUniform, but lists no knots");
  const build = interpolation === "bezierSpline" ? bezier : interpolation === "bSpline" ? basis : polynomial;
  return bezierCourse(build(segment, degree));
}

function bezier(segment: Segment, degree: number): Control[][] {
  checkCount(segment, degree);
  const controls = segment.coordinates.map((position) => toControl(position));
  return Array.from({ length: (controls.length - 1) / degree }, (_, i) =>
    controls.slice(i * degree, (i + 1) * degree + 1),
  );
}

/** 7-4.2.2.2. It is closed if its last three points repeat its first three. An open one has no acceleration at its ends. */
function blended(coordinates: number[][]): Control[][] {
  const { length } = coordinates;
  if (length < 3) throw wrongCount(length, "3 or more");
  const points = coordinates.map((position) => toControl(position));
  const beyond = ([a, b, c]: Control[]): Control => a.map((value, i) => (5 * value - 4 * b[i] + c[i]) / 2);
  const isClosed = length >= 6 && [0, 1, 2].every((i) => samePlace(points[i], points[length - 3 + i]));
  const all = isClosed
    ? [points[length - 4], ...points.slice(0, -1)]
    : [beyond(points), ...points, beyond(points.slice(-3).reverse())];
  const handle = (at: number, towards: number): Control =>
    all[at].map((value, i) => value + (all[at + towards][i] - all[at - towards][i]) / 6);
  return all.slice(3).map((_, i) => [all[i + 1], handle(i + 1, 1), handle(i + 2, -1), all[i + 2]]);
}

function checkKnots(knots: number[], count: number, mostRepeats: (i: number) => number): void {
  if (knots.length !== count) throw curveFault(`has ${knots.length} knots, but needs ${count}`);
  const odd = knots.findIndex((knot, i) => knot < knots[i - 1] || knot === knots[i - mostRepeats(i)]);
  if (odd >= 0)
    throw curveFault(`has knots that do not rise: knot ${odd + 1} is ${knots[odd]}, after ${knots[odd - 1]}`);
}

/** 7-4.2.25. Without a `knotSpec` they are repeated at the ends, so that it starts and ends at a control point. */
function impliedKnots(segment: Segment, degree: number): number[] {
  const { length } = segment.coordinates;
  const places = Array.from({ length: length + degree + 1 }, (_, i) => i);
  if (segment.knotSpec === "uniform") return places;
  const clamped = places.map((i) => Math.max(degree, Math.min(length, i)) - degree);
  if (segment.knotSpec !== "piecewiseBezier") return clamped;
  checkCount(segment, degree);
  return clamped.map((knot) => Math.ceil(knot / degree));
}

function basis(segment: Segment, degree: number): Control[][] {
  const { coordinates, weights } = segment;
  const { length } = coordinates;
  if (length <= degree) throw wrongCount(length, `${degree + 1} or more for its degree of ${degree}`);
  if (weights && (weights.length !== length || weights.some((weight) => weight <= 0)))
    throw curveFault(`needs ${length} weights, each above 0`);
  const count = length + degree + 1;
  const knots = segment.knots ?? impliedKnots(segment, degree);
  checkKnots(knots, count, (i) => (i === degree || i === count - 1 ? degree + 1 : degree));
  if (knots[degree] === knots[length]) throw curveFault("has knots that leave it no length");
  return spans(
    coordinates.map((position, i) => toControl(position, weights?.[i])),
    knots,
    degree,
  );
}

function spans(controls: Control[], knots: number[], degree: number): Control[][] {
  return controls.flatMap((_, k) =>
    k < degree || knots[k] === knots[k + 1] ? [] : [spanAsBezier(controls.slice(k - degree, k + 1), knots, k)],
  );
}

/** De Boor's scheme on the controls that bear on the span from knot k to the next. They may have any dimension. */
function spanAsBezier(controls: Control[], knots: number[], k: number): Control[] {
  const degree = controls.length - 1;
  return controls.map((_, ends) => {
    let row = controls;
    for (let round = 0; round < degree; round++) {
      const [above, t] = [row, knots[round < ends ? k + 1 : k]];
      row = above.slice(1).map((control, i) => {
        const low = knots[k - degree + round + i + 1];
        return mix(above[i], control, (t - low) / (knots[k + i + 1] - low));
      });
    }
    return row[0];
  });
}

/** A derivative of a Bézier piece over a span of some width, at its start (0) or its end (-1). */
function derivative(piece: Control[], width: number, order: number, end: number): Control {
  if (order === 0) return piece.at(end) ?? [];
  const lower = piece
    .slice(1)
    .map((control, i) => control.map((value, j) => ((piece.length - 1) * (value - piece[i][j])) / width));
  return derivative(lower, width, order - 1, end);
}

/**
 * With less continuity than its degree allows, many curves fit the points (7-4.2.23). Ours has the lowest degree
 * that meets all conditions. That is raised to an odd one, since an even one swings and depends on the direction.
 */
function degreeNeeded({ numDerivativeInterior, derivativeAtStart, derivativeAtEnd }: Segment, degree: number): number {
  const continuity = numDerivativeInterior ?? degree - 1;
  if (!Number.isInteger(continuity) || continuity < 0 || continuity >= degree)
    throw curveFault(`has a numDerivativeInterior of ${continuity}, but needs a whole number from 0 to ${degree - 1}`);
  const given = (derivativeAtStart?.length ?? 0) + (derivativeAtEnd?.length ?? 0);
  return Math.min(degree, (Math.max(continuity, given) + 1) | 1);
}

/**
 * Passes through each point at its knot, with all derivatives below its degree continuous. That leaves degree − 1
 * conditions: the derivatives that are given, and then the highest ones are zero at the ends, as in a natural spline.
 */
function polynomial(segment: Segment, stated: number): Control[][] {
  const degree = degreeNeeded(segment, stated);
  const {
    coordinates,
    knots: times = coordinates.map((_, i) => i),
    derivativeAtStart = [],
    derivativeAtEnd = [],
  } = segment;
  checkKnots(times, coordinates.length, () => 1);
  const conditions = [derivativeAtStart, derivativeAtEnd].map((vectors) =>
    vectors.map(([x, y, z = 0], i) => ({ order: i + 1, value: [x, y, z] })),
  );
  const spare = degree - 1 - derivativeAtStart.length - derivativeAtEnd.length;
  if (spare < 0)
    throw curveFault(`has more derivatives than the ${degree - 1} that its degree of ${degree} leaves room for`);
  const highest = [0, 1].map(() => Math.max(2, degree - 1));
  for (let n = 0; n < spare; n++) {
    const end = Number(conditions[1].length < conditions[0].length);
    conditions[end].push({ order: highest[end]--, value: [0, 0, 0] });
  }
  const last = times.length - 1;
  const knots = [...Array(degree).fill(times[0]), ...times, ...Array(degree).fill(times[last])];
  const unit = Array.from({ length: degree + 1 }, (_, i) =>
    Array.from({ length: degree + 1 }, (__, j) => Number(i === j)),
  );
  const equation = (point: number, order: number, value: number[]) => {
    const span = Math.min(point, last - 1);
    const piece = spanAsBezier(unit, knots, span + degree);
    return { first: span, factors: derivative(piece, times[span + 1] - times[span], order, span - point), value };
  };
  const [x, y] = coordinates[0];
  const solved = solveBanded([
    ...conditions[0].map(({ order, value }) => equation(0, order, value)),
    ...coordinates.map((point, i) => equation(i, 0, [point[0] - x, point[1] - y, point[2] ?? Number.NaN])),
    ...conditions[1].map(({ order, value }) => equation(last, order, value)),
  ]);
  if (!solved.every((point) => Number.isFinite(point[0] + point[1])))
    throw wrongCount(coordinates.length, `more for its degree of ${degree}`);
  return spans(
    solved.map((point) => toControl([point[0] + x, point[1] + y, point[2]])),
    knots,
    degree,
  );
}
