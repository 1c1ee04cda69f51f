/** The kinds of geometry that a layer can be held to. */
import type { ShapeType } from "../geometry/shape.js";

export const GEOMETRY_TYPES = ["point", "line", "area", "none", "any"] as const;
export type GeometryType = (typeof GEOMETRY_TYPES)[number];

/** GDAL takes a column of this name for the key of a view. */
export const GDAL_KEY = "ogc_fid";

/** Each kind allows one part or several, since an edit can make either of the other. */
export const SHAPES_OF: Record<Exclude<GeometryType, "any">, [] | [single: ShapeType, multiple: ShapeType]> = {
  point: ["Point", "MultiPoint"],
  line: ["LineString", "MultiLineString"],
  area: ["Polygon", "MultiPolygon"],
  none: [],
};

/** Completes the sentence "The layer". */
export const describeGeometryType = (type: GeometryType): string =>
  type === "none" ? "is a table without geometry" : `holds only ${type}s`;
