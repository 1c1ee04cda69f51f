/** CityJSON's geometry objects, whose boundaries are nested lists of vertex numbers. */
import { checkVertexCount, ShapeError } from "../../geometry/shape.js";
import { type Body, emptyBody } from "../../geometry/space/body.js";
import type { Facet, Shell, Solid } from "../../geometry/space/facet.js";
import type { Vec } from "../../geometry/space/vector.js";

export interface CityGeometry {
  type?: unknown;
  lod?: unknown;
  boundaries?: unknown;
  template?: unknown;
  transformationMatrix?: unknown;
  semantics?: unknown;
  material?: unknown;
  texture?: unknown;
}

/** Throws a ShapeError. `vertexAt` gives undefined for a number that is no vertex's. */
export function addGeometry(
  body: Body,
  { type, boundaries }: CityGeometry,
  vertexAt: (number: number) => Vec | undefined,
): void {
  let count = 0;
  const wrong = (): never => {
    throw new ShapeError(`the boundaries are not nested as those of a ${type} are`);
  };
  const each =
    <T>(read: (item: unknown) => T) =>
    (items: unknown): T[] =>
      Array.isArray(items) ? items.map(read) : wrong();
  const path = each((number): Vec => {
    checkVertexCount(++count);
    const vertex = vertexAt(typeof number === "number" ? number : wrong());
    if (!vertex) throw new ShapeError(`there is no vertex ${number}`);
    return vertex;
  });
  const present = <T extends { length: number }>(items: T[]): T[] => items.filter(({ length }) => length > 0);
  const facet = (rings: unknown): Facet => present(each(path)(rings));
  const shell = (facets: unknown): Shell => present(each(facet)(facets));
  const solid = (shells: unknown): Solid => present(each(shell)(shells));
  if (type === "MultiPoint") body.points = body.points.concat(path(boundaries));
  else if (type === "MultiLineString") body.lines = body.lines.concat(present(each(path)(boundaries)));
  else if (type === "MultiSurface") body.facets = body.facets.concat(shell(boundaries));
  else if (type === "CompositeSurface") body.surfaces = body.surfaces.concat(present([shell(boundaries)]));
  else if (type === "Solid") body.solids = body.solids.concat(present([solid(boundaries)]));
  else if (type === "MultiSolid" || type === "CompositeSolid")
    body.solids = body.solids.concat(present(each(solid)(boundaries)));
  else throw new ShapeError(`${JSON.stringify(type ?? null)} is not a geometry type of CityJSON`);
}

export function bodyFrom(add: (body: Body) => void): Body {
  const body = emptyBody("GeometryCollection");
  add(body);
  const { points, lines, facets, surfaces, solids } = body;
  const areas = facets.length + surfaces.length + solids.length;
  const kinds = [points.length, lines.length, areas];
  if (kinds.filter(Boolean).length !== 1) return body;
  return { ...body, type: (["MultiPoint", "MultiLineString", "MultiPolygon"] as const)[kinds.findIndex(Boolean)] };
}

/** One for each kind of part that it has, and one for each surface. */
export function toCityGeometries(body: Body, lod: string, numberOf: (vertex: Vec) => number): CityGeometry[] {
  const path = (vertices: readonly Vec[]): number[] => vertices.map(numberOf);
  const shell = (facets: Shell): number[][][] => facets.map((rings) => rings.map(path));
  const solids = body.solids.map((shells) => shells.map(shell));
  const all: [type: string, boundaries: unknown[]][] = [
    solids.length === 1 ? ["Solid", solids[0]] : ["MultiSolid", solids],
    ...body.surfaces.map((facets): [string, unknown[]] => ["CompositeSurface", shell(facets)]),
    ["MultiSurface", shell(body.facets)],
    ["MultiLineString", body.lines.map(path)],
    ["MultiPoint", path(body.points)],
  ];
  return all.flatMap(([type, boundaries]) => (boundaries.length > 0 ? { type, lod, boundaries } : []));
}
