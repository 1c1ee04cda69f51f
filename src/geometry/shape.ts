import type { Section, Segment } from "./curves/segment.js";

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

/** x0, y0, x1, y1, ... Whatever makes a new path of an old one leaves the other members behind. */
export interface Path extends Array<number> {
  /** A height for each vertex, or NaN where it has none. */
  z?: number[];
  /** The same for measures, such as the distance along a road. */
  m?: number[];
  /** Set on a curve as a file has it. The numbers are then its control points, and not its line. */
  segments?: Segment[];
}

/** What a vertex may have beside x and y, in the order of a position's numbers. */
export const ORDINATES = ["z", "m"] as const;

export type Ordinate = (typeof ORDINATES)[number];

/** As a message names them. */
export const ORDINATE_NAMES = { z: "heights", m: "M values" } as const;

export type Position = [x: number, y: number];

/** A geometry, taken apart by dimension. A polygon is its shell, then its holes. */
export interface Shape {
  type: ShapeType;
  points: Path[];
  lines: Path[];
  polygons: Path[][];
  /** The true curves that its lines and rings follow. Their coordinates are always the dataset's, never cells. */
  sections?: readonly Section[];
  /** Set on a shape that is meant to stand in space, if only to an empty list. */
  polyhedra?: readonly Polyhedron[];
}

/** A run of a shape's polygons that make one surface, or one solid. */
export interface Polyhedron {
  from: number;
  /** How many polygons each shell has. A surface has one. */
  shells: number[];
  isSolid: boolean;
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
  if (source.polyhedra)
    target.polyhedra = (target.polyhedra ?? []).concat(
      source.polyhedra.map((one) => ({ ...one, from: one.from + target.polygons.length })),
    );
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

/** Text or bytes that are not a geometry, or are one past a limit or with an impossible curve. */
export class ShapeError extends Error {
  constructor(
    message: string,
    readonly fault: "malformed" | "limit" | "curve" = "malformed",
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

function somePath(shape: Shape | null | undefined, test: (path: Path) => unknown): boolean {
  return (
    !!shape && (shape.points.some(test) || shape.lines.some(test) || shape.polygons.some((rings) => rings.some(test)))
  );
}

export const hasHeights = (shape: Shape | null | undefined): boolean => somePath(shape, (path) => path.z);

export const hasMeasures = (shape: Shape | null | undefined): boolean => somePath(shape, (path) => path.m);

export const hasOrdinateValues = (shape: Shape | null | undefined): boolean =>
  somePath(shape, (path) => path.z?.some(Boolean) || path.m?.some(Boolean));

export const hasOrdinates = (shape: Shape | null | undefined): boolean => somePath(shape, (path) => path.z ?? path.m);

/** Those that any of its vertices has. */
export const ordinatesOf = (shape: Shape | null | undefined): Ordinate[] =>
  hasOrdinates(shape) ? ORDINATES.filter((ordinate) => somePath(shape, (path) => path[ordinate])) : [];

export const hasSegments = (shape: Shape | null | undefined): boolean => somePath(shape, (path) => path.segments);

export function mapPaths(shape: Shape, map: (path: Path, isRing: boolean) => Path): Shape {
  return {
    ...shape,
    points: shape.points.map((point) => map(point, false)),
    lines: shape.lines.map((line) => map(line, false)),
    polygons: shape.polygons.map((rings) => rings.map((ring) => map(ring, true))),
  };
}

/** Gives a path its heights or measures, unless none of them is a number. The list may have holes, or end early. */
export function withValues(path: Path, ordinate: Ordinate, given: readonly number[] | undefined): Path {
  if (!given?.some(Number.isFinite)) return path;
  const values = blankPath(path.length / 2);
  for (let i = 0; i < values.length; i++) values[i] = Number.isFinite(given[i]) ? given[i] : Number.NaN;
  path[ordinate] = values;
  return path;
}

export const withHeights = (path: Path, z: readonly number[] | undefined): Path => withValues(path, "z", z);

/** Gives a path the heights and measures of another. Unless it has the same vertices, `pick` says which. */
export function withValuesOf(
  path: Path,
  { z, m }: Pick<Path, Ordinate>,
  pick = (values: number[]): number[] => values,
): Path {
  return withValues(withValues(path, "z", z && pick(z)), "m", m && pick(m));
}

/** Without any other ordinates than these. Requires: it has no segments. */
export function withOnly(shape: Shape, ordinates: readonly Ordinate[]): Shape {
  if (ordinatesOf(shape).every((ordinate) => ordinates.includes(ordinate))) return shape;
  return mapPaths(shape, (path) => ordinates.reduce((copy, own) => withValues(copy, own, path[own]), path.slice()));
}

/** Each vertex as `[x, y]`, as `[x, y, z]` if it has a height, or as `[x, y, z, m]` if it has a measure. Only there may z be NaN. */
export function positions(path: Path): number[][] {
  const { z, m } = path;
  const result: number[][] = [];
  for (let i = 0; i < path.length; i += 2) {
    const height = z ? z[i / 2] : Number.NaN;
    if (m && !Number.isNaN(m[i / 2])) result.push([path[i], path[i + 1], height, m[i / 2]]);
    else result.push(Number.isNaN(height) ? [path[i], path[i + 1]] : [path[i], path[i + 1], height]);
  }
  return result;
}

export function pathThrough(list: readonly (readonly number[])[]): Path {
  const path: Path = [];
  for (const position of list) path.push(position[0], position[1]);
  const column = (n: number): number[] | undefined =>
    list.some(({ length }) => length > n) ? list.map((position) => position[n] ?? Number.NaN) : undefined;
  return withValuesOf(path, { z: column(2), m: column(3) });
}

/** Each vertex as a path of its own. */
export const pointsOf = (path: Path): Path[] => positions(path).map((position) => pathThrough([position]));

/** One for each vertex, with NaN where it has none. */
export const valuesOf = (path: Path, ordinate: Ordinate): number[] =>
  path[ordinate] ?? Array(path.length / 2).fill(Number.NaN);

export const heightsOf = (path: Path): number[] => valuesOf(path, "z");

export const pathsOf = (shape: Shape | null): Path[] =>
  shape ? [...shape.points, ...shape.lines, ...shape.polygons.flat()] : [];

export function swapAxes(shape: Shape | null): void {
  for (const xy of pathsOf(shape)) for (let i = 0; i < xy.length; i += 2) [xy[i], xy[i + 1]] = [xy[i + 1], xy[i]];
}
