import { type Tree, toTree } from "./curves/compound.js";
import type { Segment } from "./curves/segment.js";
import { ringSense } from "./orientation.js";
import { hasSegments, type Path, partsOf, pathThrough, positions, type Shape, type ShapeType } from "./shape.js";

export type Coordinates = number[] | Coordinates[];

type Faceted = "PolyhedralSurface" | "TIN" | "BilinearGrid" | "Polyhedron" | "MultiPolyhedron";

/** A GeoJSON geometry object, or one with curves. A changeset for a 3D dataset may also have a faceted one. */
export type Geometry =
  | { type: Exclude<ShapeType, "GeometryCollection"> | "CircularString" | Faceted; coordinates: Coordinates }
  | {
      type: "GeometryCollection" | "CompoundCurve" | "CurvePolygon" | "MultiCurve" | "MultiSurface";
      geometries: Geometry[];
    }
  | ({ type: "Curve" } & Segment);

/** GeoJSON has no measures, so they are left out. */
export function toGeoJson(shape: Shape): Geometry {
  const { type } = shape;
  if (hasSegments(shape)) return fromTree(toTree(shape));
  if (type === "GeometryCollection") return { type, geometries: partsOf(shape).map(toGeoJson) };
  const points = shape.points.map((point) => (point.z || point.m ? listed(point)[0] : point));
  const parts = [...points, ...shape.lines.map(listed), ...shape.polygons.map((p) => p.map(listed))];
  return { type, coordinates: type.startsWith("Multi") ? parts : (parts[0] ?? []) };
}

const unmeasured = (position: number[]): number[] => position.slice(0, Number.isNaN(position[2]) ? 2 : 3);

const listed = (path: Path): number[][] => (path.m ? positions(path).map(unmeasured) : positions(path));

/** RFC 7946 has shells counter-clockwise and holes clockwise. It is not for shapes in space, where a ring's direction tells a face's outside. */
export const withRightHandRings = (shape: Shape): Shape => withRingsTurned(shape, (_, r) => (r === 0 ? 1 : -1));

/** Winds each ring as the ring in the same place of `model` is wound. */
export const withRingsAs = (shape: Shape, model: Shape): Shape =>
  withRingsTurned(shape, (p, r) => (model.polygons[p]?.[r] ? ringSense(model.polygons[p][r]) : 0));

function withRingsTurned(shape: Shape, senseOf: (polygon: number, ring: number) => number): Shape {
  const wind = (ring: Path, p: number, r: number): Path =>
    ringSense(ring) * senseOf(p, r) < 0 ? pathThrough(positions(ring).reverse()) : ring;
  return { ...shape, polygons: shape.polygons.map((rings, p) => rings.map((ring, r) => wind(ring, p, r))) };
}

function fromTree(tree: Tree): Geometry {
  if ("shape" in tree) return toGeoJson(tree.shape);
  if ("members" in tree) return { type: tree.type, geometries: tree.members.map(fromTree) } as Geometry;
  const segment = { ...tree.segment, coordinates: tree.segment.coordinates.map(unmeasured) };
  return segment.interpolation === "circularArc3Points"
    ? { type: "CircularString", coordinates: segment.coordinates }
    : { type: "Curve", ...segment };
}
