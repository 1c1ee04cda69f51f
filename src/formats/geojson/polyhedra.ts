/** The geometry types that we add to GeoJSON for space. `Polyhedron` and `MultiPolyhedron` are those of JSON-FG. */
import { bilinearGrid } from "../../geometry/polyhedra.js";
import { pathThrough, positions, type Shape } from "../../geometry/shape.js";
import { tidied } from "../../geometry/space/body.js";
import type { Vec } from "../../geometry/space/vector.js";
import { above } from "../../kernel/space/predicates.js";
import type { CoordinateReader, Coordinates } from "../json/coordinates.js";

export const SPACE_TYPES = ["PolyhedralSurface", "TIN", "BilinearGrid", "Polyhedron", "MultiPolyhedron"] as const;

type SpaceType = (typeof SPACE_TYPES)[number];

export const isSpaceType = (type: string): type is SpaceType => SPACE_TYPES.includes(type as SpaceType);

/** The polygons of a grid of rows. Throws a ShapeError. */
const gridPolygons = (rows: number[][][]): Shape["polygons"] =>
  bilinearGrid(rows, (corners) => above(...(corners as unknown as [Vec, Vec, Vec, Vec])) === 0).map((ring) => [
    pathThrough(ring),
  ]);

/** Throws a ShapeError, or what the reader does. */
export function toPolyhedra(type: SpaceType, coordinates: Coordinates, reader: CoordinateReader): Shape {
  const items = (nested: Coordinates): Coordinates[] => (nested.depth === 2 ? nested.items : [nested]);
  const shell = (nested: Coordinates): Shape["polygons"] => reader.toShape("MultiPolygon", nested).polygons;
  const isSolid = type.endsWith("Polyhedron");
  const groups =
    type === "BilinearGrid"
      ? [[gridPolygons(reader.toShape("MultiLineString", coordinates).lines.map(positions))]]
      : isSolid
        ? (type === "Polyhedron" ? [coordinates] : items(coordinates)).map((solid) => items(solid).map(shell))
        : [[shell(coordinates)]];
  let from = 0;
  const polyhedra = groups.map((shells) => {
    from += shells.flat().length;
    return { from: from - shells.flat().length, shells: shells.map(({ length }) => length), isSolid };
  });
  return tidied({ type: "MultiPolygon", points: [], lines: [], polygons: groups.flat(2), polyhedra });
}
