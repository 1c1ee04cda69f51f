/** The Simple Features types, each at its WKB number less one. */
export const SHAPE_TYPES = [
  "Point",
  "LineString",
  "Polygon",
  "MultiPoint",
  "MultiLineString",
  "MultiPolygon",
  "GeometryCollection",
] as const;

export type ShapeType = (typeof SHAPE_TYPES)[number];

/** x0, y0, x1, y1, ... */
export type Path = number[];

export type Position = [x: number, y: number];

/** A 2D geometry, taken apart by dimension. A polygon is its shell, then its holes. */
export interface Shape {
  type: ShapeType;
  points: Path[];
  lines: Path[];
  polygons: Path[][];
}

let blank: Path = [0.5];

/** A path to be filled in. It is copied from one of doubles, which spares V8 from converting a long one halfway. */
export function blankPath(length: number): Path {
  while (blank.length < length) blank = blank.concat(blank);
  return blank.slice(0, length);
}

export const emptyShape = (type: ShapeType): Shape => ({ type, points: [], lines: [], polygons: [] });

export const pointShape = (point: Path): Shape => ({ type: "Point", points: [point], lines: [], polygons: [] });

export const lineShape = (line: Path): Shape => ({ type: "LineString", points: [], lines: [line], polygons: [] });

export const polygonShape = (rings: Path[]): Shape => ({ type: "Polygon", points: [], lines: [], polygons: [rings] });

export const partCount = (shape: Shape): number => shape.points.length + shape.lines.length + shape.polygons.length;

/** Each part as a shape of its own: polygons, then lines, then points. */
export function partsOf(shape: Shape): Shape[] {
  return [...shape.polygons.map(polygonShape), ...shape.lines.map(lineShape), ...shape.points.map(pointShape)];
}

export function addParts(target: Shape, source: Shape): void {
  for (const point of source.points) target.points.push(point);
  for (const line of source.lines) target.lines.push(line);
  for (const polygon of source.polygons) target.polygons.push(polygon);
}

export function firstPosition(shape: Shape): Position | undefined {
  const path = shape.polygons[0]?.[0] ?? shape.lines[0] ?? shape.points[0];
  return path?.length ? [path[0], path[1]] : undefined;
}

/** The most that one incoming geometry may have. */
export const MAX_VERTICES = 10_000_000;

/** Text or bytes that are not a geometry, or are one past a limit, or of a type that is not read. */
export class ShapeError extends Error {
  constructor(
    message: string,
    readonly fault: "malformed" | "limit" | "type" = "malformed",
  ) {
    super(message);
  }
}

export function checkVertexCount(count: number): void {
  if (count > MAX_VERTICES) throw new ShapeError("the geometry has more than 10,000,000 vertices", "limit");
}

export function forEachPath(shape: Shape, visit: (path: Path) => void): void {
  for (const point of shape.points) visit(point);
  for (const line of shape.lines) visit(line);
  for (const polygon of shape.polygons) for (const ring of polygon) visit(ring);
}
