/**
 * Arcs and geodesics in a 3D dataset. An arc lies in the plane of its three points, which may be upright, and a geodesic
 * rises evenly. A feature in space is never cut, so each of its sections is a whole curve, whose control points have heights.
 */
import { mapPaths, pathsOf, pathThrough, type Shape, ShapeError } from "../shape.js";
import {
  between,
  compareVecs,
  cross,
  distance,
  heightOver,
  minus,
  norm,
  plus,
  times,
  unit,
  type Vec,
} from "../space/vector.js";
import { arcCourse } from "./arc.js";
import type { CurveBook } from "./curve-book.js";
import { piecesOf } from "./draw.js";
import { shorterWay } from "./geodetic.js";
import { MAX_CURVE_VERTICES, sampleCourse, tooManyVertices } from "./sampling.js";
import { checkForm, curveFault, type Section, type Segment, samePlace } from "./segment.js";

/** A chord sags by this share of the curve tolerance: by default half the reach, so that whatever is on the curve meets its line. */
const SAG = 1 / 20;

export const isSpatial = (sections: readonly Section[] | undefined): boolean =>
  sections?.[0]?.curve.coordinates[0].length === 3;

export const vecOf = ([x, y, z]: readonly number[]): Vec => [x, y, z];

/** A curve from the lesser of its ends, so that both directions get the same vertices. */
export interface Track {
  curve: Segment;
  at(t: number): Vec;
  /** The parameters of its vertices. */
  samples: number[];
}

/** Undefined if it is straight. */
export function trackOf(curve: Segment, book: CurveBook): Track | undefined {
  const points = curve.coordinates.map(vecOf);
  const fineness = {
    sag: SAG * book.tolerance,
    longest: book.isGeographic ? 0.99 : Infinity,
    isGeographic: book.isGeographic,
  };
  if (curve.interpolation === "geodesic") {
    const [a, b] = points;
    if (samePlace(a, b)) return undefined;
    const course = book.courseOf({ ...curve, coordinates: points.map(([x, y]) => [x, y]) });
    const at = (t: number): Vec => vecOf([...course.at(t).slice(0, 2), between(a, b, t)[2]]);
    return { curve, at, samples: sampleCourse(course, fineness) };
  }
  const { frame } = book;
  const [start, middle, end] = points.map(frame.into);
  const isCircle = compareVecs(start, end) === 0;
  const east = unit(minus(isCircle ? middle : end, start));
  const normal = isCircle ? cross(east, cross([0, 0, 1], east)) : cross(east, minus(middle, start));
  if (isCircle && norm(normal) === 0 && norm(east) > 0)
    throw curveFault("is a whole circle with an upright diameter, which has no one plane: give it as two arcs");
  if (norm(normal) <= (isCircle ? 0 : book.grid.resolution)) return undefined;
  const north = unit(cross(normal, east));
  const flat = (at: Vec): number[] => [east, north].map((axis) => heightOver(start, axis, at));
  const course = arcCourse([start, middle, end].map(flat));
  const at = (t: number): Vec => {
    const [x, y] = course.at(t);
    return frame.outOf(plus(start, plus(times(east, x), times(north, y))));
  };
  return { curve, at, samples: sampleCourse(course, fineness) };
}

/** Its control points are among them, exactly. */
export function verticesOf(
  { curve: { coordinates }, at }: Track,
  samples: number[],
  { grid, frame }: CurveBook,
): Vec[] {
  const vertices = samples.map((t): Vec => {
    const [x, y, z] = at(t);
    return [grid.round(x), grid.round(y), frame.roundHeight(z * frame.scale, grid) / frame.scale];
  });
  const gapTo = (control: Vec, i: number): number => distance(frame.into(vertices[i]), frame.into(control));
  for (const [c, control] of coordinates.map(vecOf).entries()) {
    const end = c === 0 ? 0 : c === coordinates.length - 1 ? samples.length - 1 : undefined;
    vertices[end ?? vertices.reduce((best, _, i) => (gapTo(control, i) < gapTo(control, best) ? i : best), 1)] =
      control;
  }
  return vertices;
}

/**
 * The shape with lines for its curves. Throws a ShapeError. One with other curves, or without heights, is left for its judge to refuse.
 * `pace` may give other parameters for the vertices of each curve in turn.
 */
export function drawInSpace(
  shape: Shape,
  book: CurveBook,
  pace = (samples: number[], _isTurned: boolean): number[] => samples,
): Shape {
  if (!isDrawable(shape)) return shape;
  const sections: Section[] = [];
  let count = 0;
  const drawPiece = (piece: Segment): number[][] => {
    const points = piece.coordinates;
    const isTurned = compareVecs(vecOf(points[points.length - 1]), vecOf(points[0])) < 0;
    const coordinates = (isTurned ? points.toReversed() : points).map((point) => point.slice(0, 3));
    const track = piece.interpolation === "linear" ? undefined : trackOf({ ...piece, coordinates }, book);
    if (!track) return points;
    const line = verticesOf(track, pace(track.samples, isTurned), book);
    count += line.length;
    if (count > MAX_CURVE_VERTICES) throw tooManyVertices(count);
    sections.push({ curve: track.curve, stops: [0, -1].map((i) => [-i + 0, ...planOf(line.at(i) as Vec)]) });
    return withMeasures(isTurned ? line.reverse() : line, points);
  };
  const drawn = mapPaths(shape, (path) => {
    if (!path.segments) return path;
    const vertices: number[][] = [];
    for (const [i, segment] of path.segments.entries()) {
      try {
        checkForm(segment);
        for (const piece of piecesOf(segment)) {
          const last = vertices.at(-1);
          const placed = continuing(piece, last, book);
          for (const vertex of drawPiece(placed).slice(last ? 1 : 0)) vertices.push(vertex);
        }
      } catch (error) {
        if (!(error instanceof ShapeError)) throw error;
        throw new ShapeError(`segment ${i + 1} (${segment.interpolation}) ${error.message}`, error.fault);
      }
    }
    return pathThrough(vertices);
  });
  return { ...drawn, sections: sections.length > 0 ? sections : undefined };
}

const planOf = ([x, y]: Vec): [number, number] => [x, y];

/** A piece that starts just where the line has got to. A geodesic takes the shorter way, also across the antimeridian. */
function continuing(piece: Segment, last: number[] | undefined, book: CurveBook): Segment {
  const [first, ...rest] = piece.coordinates;
  const turns = (by: number): number => (book.isGeographic ? 360 * Math.round(by / 360) : 0);
  const shift = last ? turns(last[0] - first[0]) : 0;
  const start = [first[0] + shift, ...first.slice(1)];
  if (last && distance(book.frame.into(vecOf(last)), book.frame.into(vecOf(start))) > book.reach)
    throw curveFault(
      `starts at (${vecOf(first).join(", ")}), but the one before it ends at (${vecOf(last).join(", ")})`,
    );
  const onward = rest.map(([x, ...others]) => {
    const detour = piece.interpolation === "geodesic" ? shorterWay(x - first[0]) - (x - first[0]) : 0;
    return [x + shift + turns(detour), ...others];
  });
  return { ...piece, coordinates: [last ?? start, ...onward] };
}

/** They change evenly from one control point to the next. */
function withMeasures(line: Vec[], controls: number[][]): number[][] {
  if (controls.every(({ length }) => length < 4)) return line.map((at) => [...at]);
  const places = controls.map((control, c) =>
    c === controls.length - 1 ? line.length - 1 : line.findIndex((at) => compareVecs(at, vecOf(control)) === 0),
  );
  return line.map((at, i) => {
    const c = Math.min(
      places.findLastIndex((place) => place <= i),
      places.length - 2,
    );
    const [from, to] = [controls[c][3], controls[c + 1][3]];
    return [...at, from + ((to - from) * (i - places[c])) / (places[c + 1] - places[c])];
  });
}

/** Whether it has only arcs and geodesics, and a height at each control point. */
const isDrawable = (shape: Shape): boolean =>
  pathsOf(shape)
    .flatMap((path) => path.segments ?? [])
    .every(
      ({ interpolation, coordinates }) =>
        /^(linear|geodesic|circularArc3Points)$/.test(interpolation) &&
        coordinates.every(([, , z]) => Number.isFinite(z)),
    );

/** Whether one of its arcs is all but straight in plan, and steeper than a road's crest: it rises by a twentieth of its chord. */
export function hasUprightArc(segment: Segment): boolean {
  if (segment.interpolation !== "circularArc3Points" || segment.coordinates.length % 2 === 0) return false;
  return piecesOf(segment).some(({ coordinates }) => {
    const [start, middle, end] = coordinates.map(vecOf);
    const [along, aside] = [minus(end, start), minus(middle, start)];
    const [x, y, z] = cross(along, aside);
    const square = along[0] ** 2 + along[1] ** 2;
    return Math.abs(z) <= square / 1000 && Math.hypot(x, y) > square / 20;
  });
}
