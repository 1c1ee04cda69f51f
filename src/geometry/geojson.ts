import { type Path, partsOf, type Shape, type ShapeType } from "./shape.js";

type Coordinates = number[] | Coordinates[];

/** A GeoJSON geometry object. */
export type Geometry =
  | { type: Exclude<ShapeType, "GeometryCollection">; coordinates: Coordinates }
  | { type: "GeometryCollection"; geometries: Geometry[] };

export function toGeoJson(shape: Shape): Geometry {
  const { type } = shape;
  if (type === "GeometryCollection") return { type, geometries: partsOf(shape).map(toGeoJson) };
  const parts = [...shape.points, ...shape.lines.map(positions), ...shape.polygons.map((p) => p.map(positions))];
  return { type, coordinates: type.startsWith("Multi") ? parts : (parts[0] ?? []) };
}

export function positions(path: Path): number[][] {
  const result: number[][] = [];
  for (let i = 0; i < path.length; i += 2) result.push([path[i], path[i + 1]]);
  return result;
}
