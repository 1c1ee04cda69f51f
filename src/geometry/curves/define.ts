/** Gives a line that follows curves its definition again. A whole curve comes back as it was given. */
import { type Path, type Position, positions } from "../shape.js";
import { arcCourse, middleByArea } from "./arc.js";
import type { Carrier } from "./carrier.js";
import { curvePath } from "./compound.js";
import type { CurveBook } from "./curve-book.js";
import { measurePart, planeMetric } from "./measure.js";
import {
  distance,
  INTERPOLATIONS,
  type Interpolation,
  type Segment,
  STRIDES,
  type Stop,
  samePlace,
} from "./segment.js";
import type { Run } from "./tracer.js";

/** The part of a carrier between two vertices. */
interface Part {
  carrier: Carrier;
  from: number;
  to: number;
  start: Position;
  end: Position;
}

/** The curves of a format, beside arcs by three points. Any other becomes such arcs if it is round, and else stays a line. */
export interface Dialect {
  keeps: readonly Interpolation[];
  /** Set if its angles are whole tenths of a degree. What an arc has beyond those stays a line. */
  isInTenths?: boolean;
  onFlattened?(): void;
}

export const ALL_CURVES: Dialect = { keeps: INTERPOLATIONS };
export const ARCS_ONLY: Dialect = { keeps: [] };

export function definePath(path: Path, runs: readonly Run[], book: CurveBook, dialect: Dialect): Path {
  const vertices = positions(path);
  const segments: Segment[] = [];
  let done = 0;
  const add = (segment: Segment): void => {
    const last = segments.at(-1);
    const isString = segment.interpolation === "linear" || segment.interpolation in STRIDES;
    if (!isString || last?.interpolation !== segment.interpolation) segments.push({ ...segment });
    else last.coordinates = last.coordinates.concat(segment.coordinates.slice(1));
  };
  const addLine = (to: number): void => {
    if (to > done) add({ interpolation: "linear", coordinates: vertices.slice(done, to + 1) });
  };
  for (const run of runs) {
    const defined = defineRun(path, run, book, dialect);
    if (!defined) dialect.onFlattened?.();
    if (!defined) continue;
    addLine(run.first);
    const own = vertices.slice(run.first, run.last + 1);
    const raised = path.z || path.m ? { ...defined, coordinates: lifted(defined.coordinates, own) } : defined;
    for (const segment of dialect.isInTenths ? inTenths(raised, run, own, book) : [raised]) add(segment);
    done = run.last;
  }
  addLine(vertices.length - 1);
  return curvePath(segments);
}

export function defineRun(path: Path, run: Run, book: CurveBook, dialect = ALL_CURVES): Segment | undefined {
  const { carrier, first, last, hits } = run;
  const [start, end] = [first, last].map((i): Position => [path[2 * i], path[2 * i + 1]]);
  const part = { carrier, from: hits[0].t, to: hits[hits.length - 1].t, start, end };
  const { course, curve } = carrier;
  if (curve.interpolation === "circularArc3Points")
    return wholeCurve(part, book.grid.resolution, book) ?? partedArcs(part, crestOf(path, run));
  if (dialect.keeps.includes(curve.interpolation))
    return wholeCurve(part, book.reach, book) ?? course.part?.(part.from, part.to, start, end);
  if (course.turn === undefined || book.isGeographic) return undefined;
  // A small circle on the ellipsoid is one on a conformal map too.
  const arcs = fittedArcs(part);
  const fitted = arcCourse(arcs.coordinates.slice(0, 3));
  const share = 2 / (arcs.coordinates.length - 1);
  const isRound = [0.2, 0.8].every((t) => {
    const [point, ahead] = [t, t + 1e-3].map(fitted.at);
    const [x, y] = course.at(part.from + t * share * (part.to - part.from));
    const across = (x - point[0]) * (ahead[1] - point[1]) - (y - point[1]) * (ahead[0] - point[0]);
    return Math.abs(across) <= book.tolerance * distance(point, ahead);
  });
  return isRound ? arcs : undefined;
}

/** An arc by its centre as the most of it that lies between whole tenths of a degree, and a line at each end. */
function inTenths(arc: Segment, { hits }: Run, vertices: number[][], book: CurveBook): Segment[] {
  const { startAngle = 0, angularDistance = 360, radius } = arc;
  if (radius === undefined) return [arc];
  const sense = Math.sign(angularDistance);
  const tenths = (angle: number): number => Number((10 * sense * angle).toFixed(8));
  const [from, to] = [tenths(startAngle), tenths(startAngle + angularDistance)];
  const [first, last] = [Math.ceil(from), Math.floor(to)];
  const line = (coordinates: number[][]): Segment[] => [{ interpolation: "linear", coordinates }];
  if (last <= first) return line(vertices);
  const turned = ((((sense * first) % 3600) + 3600) % 3600) / 10;
  const middle = { ...arc, startAngle: turned, angularDistance: (sense * (last - first)) / 10 };
  const angleAt = (i: number): number =>
    from + ((to - from) * (hits[i].t - hits[0].t)) / (hits[hits.length - 1].t - hits[0].t);
  const endAt = (t: number): number[] => [...book.courseOf(middle).at(t).slice(0, 2), ...arc.coordinates[0].slice(2)];
  return [
    ...(first > from ? line([...vertices.filter((_, i) => angleAt(i) < first), endAt(0)]) : []),
    middle,
    ...(last < to ? line([endAt(1), ...vertices.filter((_, i) => angleAt(i) > last)]) : []),
  ];
}

/** The stop at an arc's middle point, if the run passes it and the height or the measure there is off its even course by more than 0.001. */
function crestOf(path: Path, { carrier, first, last, hits }: Run): Stop | undefined {
  if (!path.z && !path.m) return undefined;
  const off = (i: number): number => Math.abs(hits[i].t - carrier.course.breaks[1]);
  const i = hits.reduce((best, _, other) => (off(other) < off(best) ? other : best), 0);
  const share = (hits[i].t - hits[0].t) / (hits[last - first].t - hits[0].t);
  const bends = (values: number[] | undefined): boolean =>
    !!values && Math.abs(values[first] + share * (values[last] - values[first]) - values[first + i]) > 0.001;
  const isCrest = share > 0 && share < 1 && (bends(path.z) || bends(path.m));
  return isCrest ? [hits[i].t, path[2 * (first + i)], path[2 * (first + i) + 1]] : undefined;
}

/** The curve itself, if the part is all of it to within a distance, and it can be turned round where it must be. */
function wholeCurve({ carrier, from, to, start, end }: Part, within: number, book: CurveBook): Segment | undefined {
  const { at } = carrier.course;
  const ends = from < to ? [0, carrier.end] : [carrier.end, 0];
  const isAll =
    Math.abs(to - from) > carrier.end / 2 && [start, end].every((vertex, i) => distance(vertex, at(ends[i])) <= within);
  if (!isAll) return undefined;
  const curve = from < to ? carrier.curve : reversedCurve(carrier.curve);
  if (from > to) {
    const turned = book.courseOf(curve);
    const isSame = [0.13, 0.61].every(
      (share) => distance(turned.at(share * carrier.end), at((1 - share) * carrier.end)) <= book.tolerance / 4,
    );
    if (!isSame && !(curve.interpolation === "elliptical" || curve.interpolation === "conic")) return undefined;
  }
  const { coordinates } = curve;
  const moved = (control: number[], vertex: Position): number[] =>
    distance(control, vertex) <= within ? vertex : control;
  if (coordinates.length === 1) return curve;
  return {
    ...curve,
    coordinates: [
      moved(coordinates[0], start),
      ...coordinates.slice(1, -1),
      moved(coordinates[coordinates.length - 1], end),
    ],
  };
}

export function reversedCurve(curve: Segment): Segment {
  const { coordinates, knots, weights, derivativeAtStart, derivativeAtEnd, ...rest } = curve;
  const { startAngle = 0, angularDistance = 360 } = curve;
  const turned = (vectors: number[][]): number[][] =>
    vectors.map((vector, i) => vector.map((value) => (i & 1 ? value : 0 - value)));
  return {
    ...rest,
    coordinates: coordinates.toReversed(),
    ...(curve.radius !== undefined && {
      startAngle: (startAngle + angularDistance + 360) % 360,
      angularDistance: -angularDistance,
    }),
    ...(knots && { knots: knots.map((knot) => knots[0] + knots[knots.length - 1] - knot).reverse() }),
    ...(weights && { weights: weights.toReversed() }),
    ...(derivativeAtEnd && { derivativeAtStart: turned(derivativeAtEnd) }),
    ...(derivativeAtStart && { derivativeAtEnd: turned(derivativeAtStart) }),
  };
}

/**
 * An arc through the part's two vertices, which lie just beside the circle, with the area of the true one.
 * Beyond 270° its ends are too close to say where it runs, so then it is two.
 */
function fittedArcs(part: Part): Segment {
  const { carrier, from, to, start, end } = part;
  const { turn = 0, at } = carrier.course;
  const interpolation = "circularArc3Points";
  if (Math.abs(turn * (to - from)) > 1.5 * Math.PI || samePlace(start, end)) {
    const middle = (from + to) / 2;
    return partedArcs(part, [middle, ...(at(middle) as Position)]);
  }
  const [, area] = measurePart(carrier, [from, to], [start, end], planeMetric(start));
  return { interpolation, coordinates: [start, middleByArea(start, end, area), end] };
}

function partedArcs(part: Part, stop: Stop | undefined): Segment {
  if (!stop) return fittedArcs(part);
  const [t, ...at] = stop;
  const [head, tail] = [fittedArcs({ ...part, to: t, end: at }), fittedArcs({ ...part, from: t, start: at })];
  return { ...head, coordinates: [...head.coordinates, ...tail.coordinates.slice(1)] };
}

/** Each control point gets the height and the measure of the line where that is nearest. */
function lifted(controls: number[][], line: number[][]): number[][] {
  return controls.map((control, n) => {
    const [x, y] = control;
    let [least, nearest] = [Infinity, line[n === 0 ? 0 : line.length - 1]];
    for (let i = 1; i < line.length && n > 0 && n < controls.length - 1; i++) {
      const [a, b] = [line[i - 1], line[i]];
      const share = Math.max(
        0,
        Math.min(1, ((x - a[0]) * (b[0] - a[0]) + (y - a[1]) * (b[1] - a[1])) / distance(a, b) ** 2 || 0),
      );
      const away = distance(control, [a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])]);
      if (samePlace(control, b)) [least, nearest] = [-1, b];
      else if (away < least) [least, nearest] = [away, a.map((value, k) => value + share * (b[k] - value))];
    }
    return [x, y, ...nearest.slice(2, nearest.findLastIndex(Number.isFinite) + 1)];
  });
}
