/** JSTS, the tests' independent judge of geometry. */
import "jsts/org/locationtech/jts/monkey.js";
import GeometryFactory from "jsts/org/locationtech/jts/geom/GeometryFactory.js";
import GeoJSONReader from "jsts/org/locationtech/jts/io/GeoJSONReader.js";
import GeoJSONWriter from "jsts/org/locationtech/jts/io/GeoJSONWriter.js";
import WKTReader from "jsts/org/locationtech/jts/io/WKTReader.js";
import Polygonizer from "jsts/org/locationtech/jts/operation/polygonize/Polygonizer.js";
import { toGeoJson as shapeToGeoJson } from "../../src/geometry/geojson.js";
import { addParts, emptyShape } from "../../src/geometry/shape.js";

const factory = new GeometryFactory();

export const fromWkt = (wkt) => new WKTReader(factory).read(wkt);

export const fromGeoJson = (geometry) => new GeoJSONReader(factory).read(geometry);

export const fromShape = (shape) => fromGeoJson(shapeToGeoJson(shape));

export const toGeoJson = (wkt) => new GeoJSONWriter().write(fromWkt(wkt));

/** WKT or GeoJSON as the kernel takes it. */
export function toShape(geometry) {
  const { type, coordinates, geometries } = typeof geometry === "string" ? toGeoJson(geometry) : geometry;
  const shape = emptyShape(type);
  for (const member of geometries ?? []) addParts(shape, toShape(member));
  const parts = type.startsWith("Multi") ? coordinates : [coordinates];
  if (type.endsWith("Point")) shape.points = parts;
  if (type.endsWith("LineString")) shape.lines = parts.map((line) => line.flat());
  if (type.endsWith("Polygon")) shape.polygons = parts.map((rings) => rings.map((ring) => ring.flat()));
  return shape;
}

export function polygonize(lines) {
  const polygonizer = new Polygonizer();
  for (const line of lines) polygonizer.add(line);
  return polygonizer.getPolygons().toArray();
}

/** Text that is equal for geometries that have the same vertices in the same rings and lines. */
export const canonical = (geometry) => String(geometry.norm());
