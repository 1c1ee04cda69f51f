/** Reads CityJSON's geometry objects, whose boundaries are nested lists of vertex numbers. */
import { checkVertexCount, ShapeError } from "../../geometry/shape.js";
import type { Facet, Shell, Solid } from "../../geometry/space/facet.js";
import type { Vec } from "../../geometry/space/vector.js";
import { isObject } from "../../requests/check.js";
import { stringifyJson } from "../../values/json/stringify.js";
import type { Drawing } from "../city/drawing.js";
import type { Surface } from "../city/semantics.js";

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

/** Undefined for a number that is no vertex's. */
export type VertexAt = (number: number) => Vec | undefined;

/** Throws a ShapeError. */
export function addGeometry(drawing: Drawing, { type, boundaries, semantics }: CityGeometry, vertexAt: VertexAt): void {
  let count = 0;
  const wrong = (): never => {
    throw new ShapeError(`the boundaries are not nested as those of a ${type} are`);
  };
  // The values of the semantics are nested as the boundaries are, and a null may stand for a whole list.
  const each =
    <T>(read: (item: unknown, value: unknown) => T) =>
    (items: unknown, values?: unknown): T[] =>
      Array.isArray(items) ? items.map((item, i) => read(item, Array.isArray(values) ? values[i] : null)) : wrong();
  const path = each((number): Vec => {
    checkVertexCount(++count);
    const vertex = vertexAt(typeof number === "number" ? number : wrong());
    if (!vertex) throw new ShapeError(`there is no vertex ${stringifyJson(number)}`);
    return vertex;
  });
  const present = <T extends { length: number }>(items: T[]): T[] => items.filter(({ length }) => length > 0);
  const hasPolygons = type !== "MultiPoint" && type !== "MultiLineString";
  const { surfaces: given, values } = isObject(semantics) && hasPolygons ? semantics : ({} as Surface);
  const surfaces = Array.isArray(given) ? given.map((one) => (isObject(one) ? one : {})) : [];
  const first = addSurfaces(drawing, surfaces);
  const facet = (rings: unknown, value: unknown): Facet => {
    const own = present(each(path)(rings));
    if (typeof value === "number" && surfaces[value]) drawing.labels.set(own, first + value);
    return own;
  };
  const shell = (facets: unknown, own: unknown): Shell => present(each(facet)(facets, own));
  const solid = (shells: unknown, own: unknown): Solid => present(each(shell)(shells, own));
  if (type === "MultiPoint") drawing.add({ points: path(boundaries) });
  else if (type === "MultiLineString") drawing.add({ lines: present(each(path)(boundaries)) });
  else if (type === "MultiSurface") drawing.add({ facets: [...shell(boundaries, values)] });
  else if (type === "CompositeSurface") drawing.add({ surfaces: present([shell(boundaries, values)]) });
  else if (type === "Solid") drawing.add({ solids: present([solid(boundaries, values)]) });
  else if (type === "MultiSolid" || type === "CompositeSolid")
    drawing.add({ solids: present(each(solid)(boundaries, values)) });
  else throw new ShapeError(`${stringifyJson(type)} is not a geometry type of CityJSON`);
}

/** Returns the place of the first. Geometries of one object that have the same list share it. */
function addSurfaces(drawing: Drawing, surfaces: Surface[]): number {
  const first = drawing.surfaces.length;
  if (first === surfaces.length && stringifyJson(drawing.surfaces) === stringifyJson(surfaces)) return 0;
  const moved = (place: unknown): unknown => (typeof place === "number" ? first + place : place);
  for (const surface of surfaces) {
    const { parent, children } = surface;
    drawing.surfaces.push({
      ...surface,
      parent: moved(parent),
      children: Array.isArray(children) ? children.map(moved) : children,
    });
  }
  return first;
}
