/** The curves that are defined on the ellipsoid. In local coordinates, which have none, they are those of the plane. */
import { planeCircle } from "./arc.js";
import type { Course } from "./course.js";
import { type Earth, RADIAN } from "./earth.js";
import { curveFault, type Segment, wrongCount } from "./segment.js";

/** A difference of longitudes the shorter way round. A whole turn is taken as meant. */
export const shorterWay = (span: number): number =>
  Math.abs(span) > 180 && Math.abs(span) < 360 ? span - Math.sign(span) * 360 : span;

export function routeCourse({ interpolation, coordinates: [a, b] }: Segment, earth: Earth | undefined): Course {
  const plane = (t: number): number[] => [a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])];
  const along = interpolation === "geodesic" ? geodesic : loxodrome;
  return {
    at: earth ? along(earth, earth.unproject(a), earth.unproject(b)) : plane,
    breaks: [0, 1],
    marks: [0, 1],
    part: (_from, _to, start, end) => ({ interpolation, coordinates: [start, end] }),
  };
}

function geodesic(earth: Earth, a: number[], b: number[]): Course["at"] {
  if (a[1] === -b[1] && Math.abs(a[1]) < 90 && Math.abs(a[0] - b[0]) === 180)
    throw curveFault("has ends that are antipodal, so no one way is the shortest: put a point between them");
  const line = earth.ellipsoid.InverseLine(a[1], a[0], b[1], b[0]);
  const wanted = earth.flags.LATITUDE | earth.flags.LONGITUDE | earth.flags.LONG_UNROLL;
  return (t) => {
    const { lon2 = Number.NaN, lat2 = Number.NaN } = line.Position(t * line.s13, wanted);
    // On a meridian, rounding must not carry an end over the pole.
    return earth.project(a[0] === b[0] ? a[0] : lon2, lat2);
  };
}

/** Longitude is in proportion to the isometric latitude. Near a parallel that is 0 / 0, and the line is straight. */
function loxodrome(earth: Earth, a: number[], b: number[]): Course["at"] {
  const { f } = earth.ellipsoid;
  const e = Math.sqrt(f * (2 - f));
  const isometric = (latitude: number): number =>
    Math.asinh(Math.tan(latitude / RADIAN)) - e * Math.atanh(e * Math.sin(latitude / RADIAN));
  const span = shorterWay(b[0] - a[0]);
  if (span !== 0 && a[1] !== b[1] && Math.max(Math.abs(a[1]), Math.abs(b[1])) === 90)
    throw curveFault("would wind round the pole for ever: give both ends one longitude");
  const [first, last] = [isometric(a[1]), isometric(b[1])];
  const isStraight = span === 0 || Math.abs(last - first) < 1e-6;
  return (t) => {
    const latitude = a[1] + t * (b[1] - a[1]);
    return earth.project(a[0] + span * (isStraight ? t : (isometric(latitude) - first) / (last - first)), latitude);
  };
}

/** S-100 7-4.2.20 and 7-4.2.21. */
export function circleCourse(segment: Segment, earth: Earth | undefined): Course {
  const { coordinates, radius = Number.NaN, startAngle = 0, angularDistance = 360 } = segment;
  if (coordinates.length !== 1) throw wrongCount(coordinates.length, "1, its centre");
  if (!(radius > 0))
    throw curveFault(Number.isNaN(radius) ? 'has no "radius"' : `has a radius of ${radius}, but needs one above 0`);
  if (startAngle < 0 || startAngle > 360)
    throw curveFault(`has a startAngle of ${startAngle}, but needs one from 0 to 360`);
  if (angularDistance === 0 || Math.abs(angularDistance) > 360)
    throw curveFault(`has an angularDistance of ${angularDistance}, but needs one from -360 to 360 that is not 0`);
  const bearing = (t: number): number => startAngle + t * angularDistance;
  const place = earth
    ? geodesicCircle(earth, earth.unproject(coordinates[0]), radius)
    : planeCircle.bind(null, coordinates[0], radius);
  return {
    at: (t) => place(bearing(t)),
    breaks: [0, 0.5, 1],
    marks: [0],
    turn: angularDistance / RADIAN,
    radius: earth ? undefined : radius,
    part: (from, to) => ({
      ...segment,
      startAngle: ((bearing(from) % 360) + 360) % 360,
      angularDistance: Math.max(-360, Math.min(360, (to - from) * angularDistance)),
    }),
  };
}

function geodesicCircle(earth: Earth, [longitude, latitude]: number[], radius: number): (bearing: number) => number[] {
  const { ellipsoid, flags } = earth;
  const antipode = ellipsoid.Inverse(90, 0, -90, 0).s12 ?? 0;
  if (radius >= antipode) throw curveFault(`has a radius of ${radius} m, which reaches the other side of the Earth`);
  // At a pole, bearings count from the prime meridian, clockwise as seen from above it.
  if (Math.abs(latitude) === 90) {
    const { lat2 = Number.NaN } = ellipsoid.Direct(latitude, 0, 0, radius);
    const turns = 360 * Math.round(longitude / 360);
    return (bearing) => earth.project(turns + (latitude > 0 ? -bearing : bearing), lat2);
  }
  return (bearing) => {
    const wanted = flags.LATITUDE | flags.LONGITUDE | flags.LONG_UNROLL;
    const { lon2 = Number.NaN, lat2 = Number.NaN } = ellipsoid.Direct(latitude, longitude, bearing, radius, wanted);
    return earth.project(lon2, lat2);
  };
}
