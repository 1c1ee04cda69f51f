/** The straight sides of geometries, and where a line meets them. */
import { type Coordinate, closestOnSegment, distance } from "ol/coordinate.js";
import { type Geometry, GeometryCollection, LineString, MultiLineString, MultiPolygon, Polygon } from "ol/geom.js";

export type Segment = [from: Coordinate, to: Coordinate];

export interface Meeting {
  /** The number of the line's side, plus the fraction of that side. */
  along: number;
  at: Coordinate;
}

/** A ring runs with its area on the left. */
function pathsOf(geometry: Geometry | undefined): Coordinate[][] {
  if (geometry instanceof GeometryCollection) return geometry.getGeometries().flatMap(pathsOf);
  if (geometry instanceof MultiPolygon) return geometry.getCoordinates(true).flat();
  if (geometry instanceof Polygon) return geometry.getCoordinates(true);
  if (geometry instanceof MultiLineString) return geometry.getCoordinates();
  return geometry instanceof LineString ? [geometry.getCoordinates()] : [];
}

export const sidesOf = (path: Coordinate[]): Segment[] =>
  path.slice(1).map((to, i) => [path[i].slice(0, 2), to.slice(0, 2)]);

export const segmentsOf = (geometry: Geometry | undefined): Segment[] => pathsOf(geometry).flatMap(sidesOf);

export const isArea = (geometry: Geometry | undefined): geometry is Polygon | MultiPolygon =>
  geometry instanceof Polygon || geometry instanceof MultiPolygon;

export const distanceTo = (segment: Segment, at: Coordinate): number => distance(at, closestOnSegment(at, segment));

export const between = ([[x, y], [toX, toY]]: Segment, fraction: number): Coordinate => [
  x + fraction * (toX - x),
  y + fraction * (toY - y),
];

export const withoutRepeats = (path: Coordinate[]): Coordinate[] =>
  path.filter((position, i) => i === 0 || distance(position, path[i - 1]) > 0);

/** Positive if it runs counter-clockwise. */
export function signedArea(ring: Coordinate[]): number {
  const [x, y] = ring[0];
  return sidesOf(ring).reduce((sum, [a, b]) => sum + (a[0] - x) * (b[1] - y) - (b[0] - x) * (a[1] - y), 0) / 2;
}

/** In the line's order. A corner that is within `reach` of a segment meets it. */
export function meetingsOf(line: Coordinate[], segments: Segment[], reach: number): Meeting[] {
  const touches = line.flatMap((at, along) =>
    segments.some((one) => distanceTo(one, at) <= reach) ? { along, at } : [],
  );
  const crossings = sidesOf(line).flatMap((side, i) =>
    segments.flatMap((segment) => {
      const fraction = crossingOf(side, segment);
      if (fraction === undefined || side.some((end) => distanceTo(segment, end) <= reach)) return [];
      return { along: i + fraction, at: between(side, fraction) };
    }),
  );
  return [...touches, ...crossings].sort((a, b) => a.along - b.along);
}

/** The part of a line from one meeting to a later one. */
export const stretchOf = (line: Coordinate[], from: Meeting, to: Meeting): Coordinate[] =>
  withoutRepeats([from.at, ...line.slice(Math.floor(from.along) + 1, Math.ceil(to.along)), to.at]);

/** As a fraction of the first. */
function crossingOf([a, b]: Segment, [c, d]: Segment): number | undefined {
  const cross = (p: Coordinate, q: Coordinate, r: Coordinate, s: Coordinate): number =>
    (q[0] - p[0]) * (s[1] - r[1]) - (q[1] - p[1]) * (s[0] - r[0]);
  const [own, other] = [cross(a, c, c, d), cross(a, c, a, b)].map((value) => value / cross(a, b, c, d));
  return own >= 0 && own <= 1 && other >= 0 && other <= 1 ? own : undefined;
}
