/**
 * Solids in WKB and WKT, which have no type for them. A polyhedral surface that is closed is one. A collection of such
 * surfaces within another collection is a solid with those shells, whether they are closed or not.
 */
import type { Tree } from "./curves/compound.js";
import { addParts, emptyShape, partsOf, polygonShape, type Shape, ShapeError } from "./shape.js";

/** By their WKB numbers. */
export const FACETED = { 15: "PolyhedralSurface", 16: "TIN", 17: "Triangle" } as const;

export function polyhedralSurface(members: readonly Shape[]): Shape {
  const shape = emptyShape("MultiPolygon");
  for (const member of members) {
    if (member.type !== "Polygon") throw new ShapeError(`a polyhedral surface holds a ${member.type}`);
    if (member.polygons[0]?.[0]?.length) addParts(shape, member);
  }
  return {
    ...shape,
    polyhedra: shape.polygons.length > 0 ? [{ from: 0, shells: [shape.polygons.length], isSolid: false }] : [],
  };
}

/** For a collection that is in another. */
export function asSolid(shape: Shape): Shape {
  const shells = shape.polyhedra?.flatMap((one) => (one.isSolid ? Number.NaN : one.shells)) ?? [];
  const isSolid = shells.length > 0 && shells.reduce((sum, count) => sum + count) === partsOf(shape).length;
  return isSolid ? { ...shape, polyhedra: [{ from: 0, shells, isSolid }] } : shape;
}

export function polyhedralTree(shape: Shape): Tree {
  const rest = shape.polygons.map(() => true);
  const members = (shape.polyhedra ?? []).map(({ from, shells, isSolid }): Tree => {
    let at = from;
    const surfaces = shells.map((count): Tree => {
      at += count;
      return {
        type: "PolyhedralSurface",
        members: shape.polygons.slice(at - count, at).map((rings) => ({ shape: polygonShape(rings) })),
      };
    });
    rest.fill(false, from, at);
    return isSolid ? { type: "GeometryCollection", members: surfaces } : surfaces[0];
  });
  const others = partsOf({ ...shape, polygons: shape.polygons.filter((_, i) => rest[i]) }).map((part) => ({
    shape: part,
  }));
  const isAlone = members.length === 1 && others.length === 0 && !shape.polyhedra?.[0].isSolid;
  return isAlone ? members[0] : { type: "GeometryCollection", members: [...members, ...others] };
}

/** For a format that has none: their polygons stay. */
export function withoutPolyhedra({ polyhedra, ...shape }: Shape): Shape {
  return polyhedra?.length && shape.points.length + shape.lines.length === 0
    ? { ...shape, type: "MultiPolygon" }
    : shape;
}

/** Each cell of a grid of rows is a polygon if it is planar, and else two triangles. */
export function bilinearGrid(rows: number[][][], isPlanar: (corners: number[][]) => boolean): number[][][] {
  if (
    rows.length < 2 ||
    rows.some((row) => row.length < 2 || row.length !== rows[0].length || row.some(({ length }) => length < 3))
  )
    throw new ShapeError("a grid needs two rows or more, of as many positions each, two at least, with heights");
  return rows.slice(1).flatMap((row, r) =>
    row.slice(1).flatMap((c, i) => {
      const [a, b, d] = [rows[r][i], rows[r][i + 1], row[i]];
      return isPlanar([a, b, c, d])
        ? [[a, b, c, d, a]]
        : [
            [a, b, c, a],
            [a, c, d, a],
          ];
    }),
  );
}
