/** The curved types of SQL/MM, which WKB, WKT, FlatGeobuf and our JSON nest alike. */

import { polyhedralTree } from "../polyhedra.js";
import {
  addParts,
  emptyShape,
  hasSegments,
  lineShape,
  type Path,
  partsOf,
  pathThrough,
  positions,
  SHAPE_TYPES,
  type Shape,
  ShapeError,
  type ShapeType,
} from "../shape.js";
import type { Segment } from "./segment.js";

/** Each at its WKB number less one. */
export const GEOMETRY_TYPES = [
  ...SHAPE_TYPES,
  "CircularString",
  "CompoundCurve",
  "CurvePolygon",
  "MultiCurve",
  "MultiSurface",
] as const;

export type GeometryType = (typeof GEOMETRY_TYPES)[number];

/** For each type that is made of other geometries, the type of shape that it gives, and that of its members. */
const COMPOSED: Partial<Record<GeometryType, [whole: ShapeType, member: ShapeType | undefined]>> = {
  MultiPoint: ["MultiPoint", "Point"],
  MultiLineString: ["MultiLineString", "LineString"],
  MultiPolygon: ["MultiPolygon", "Polygon"],
  GeometryCollection: ["GeometryCollection", undefined],
  CompoundCurve: ["LineString", "LineString"],
  CurvePolygon: ["Polygon", "LineString"],
  MultiCurve: ["MultiLineString", "LineString"],
  MultiSurface: ["MultiPolygon", "Polygon"],
};

/** The type of a member that does not say what it is. */
export const memberType = (type: GeometryType | "PolyhedralSurface"): ShapeType | undefined =>
  type === "PolyhedralSurface" ? "Polygon" : COMPOSED[type]?.[1];

export const isComposed = (type: GeometryType): boolean => type in COMPOSED;

/** One straight segment is a plain path. */
export function curvePath(segments: Segment[]): Path {
  if (segments.length === 1 && segments[0].interpolation === "linear") return pathThrough(segments[0].coordinates);
  const path = pathThrough(segments.flatMap(({ coordinates }) => coordinates));
  return segments.length > 0 ? Object.assign(path, { segments }) : path;
}

export const circularString = (points: Path): Shape =>
  points.length === 0
    ? emptyShape("LineString")
    : lineShape(curvePath([{ interpolation: "circularArc3Points", coordinates: positions(points) }]));

export const segmentsOf = (path: Path): Segment[] =>
  path.segments ?? (path.length > 0 ? [{ interpolation: "linear", coordinates: positions(path) }] : []);

/** Requires: the type is composed. */
export function compose(type: GeometryType, members: readonly Shape[]): Shape {
  const [whole = "GeometryCollection", wanted] = COMPOSED[type] ?? [];
  const shape = emptyShape(whole);
  for (const member of members) {
    if (wanted && member.type !== wanted) throw new ShapeError(`a ${type} holds a ${member.type}`);
    addParts(shape, member);
  }
  if (shape.lines.length === 0 || (type !== "CompoundCurve" && type !== "CurvePolygon")) return shape;
  return type === "CompoundCurve"
    ? lineShape(curvePath(shape.lines.flatMap(segmentsOf)))
    : { ...shape, lines: [], polygons: [shape.lines] };
}

/** A geometry with curves, as it is written. A leaf is a segment, or a shape that has none. */
export type Tree =
  { type: GeometryType | "PolyhedralSurface"; members: Tree[] } | { segment: Segment } | { shape: Shape };

const CURVED_TYPES: Partial<Record<ShapeType, GeometryType>> = {
  LineString: "CompoundCurve",
  Polygon: "CurvePolygon",
  MultiLineString: "MultiCurve",
  MultiPolygon: "MultiSurface",
};

export const curvedType = (type: ShapeType): GeometryType => CURVED_TYPES[type] ?? type;

/** With `isForced`, it has its curved type even where a simpler one would do. */
export function toTree(shape: Shape, isForced = false): Tree {
  if (shape.polyhedra?.length) return polyhedralTree(shape);
  if (isForced ? !(shape.type in CURVED_TYPES) && !hasSegments(shape) : !hasSegments(shape)) return { shape };
  const type = curvedType(shape.type);
  if (type !== "CompoundCurve") {
    const parts = type === "CurvePolygon" ? (shape.polygons[0] ?? []).map(lineShape) : partsOf(shape);
    return { type, members: parts.map((part) => toTree(part)) };
  }
  const members = segmentsOf(shape.lines[0] ?? []).map(
    (segment): Tree =>
      segment.interpolation === "linear" ? { shape: lineShape(pathThrough(segment.coordinates)) } : { segment },
  );
  return members.length === 1 && !isForced ? members[0] : { type, members };
}
