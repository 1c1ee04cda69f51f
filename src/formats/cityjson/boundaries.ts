/** Writes a feature's shape as geometry objects of the types that its city object may have. */
import { DisjointSets } from "../../geometry/disjoint-sets.js";
import type { Shape } from "../../geometry/shape.js";
import { type Body, facetsOf } from "../../geometry/space/body.js";
import type { Facet, Shell, Solid } from "../../geometry/space/facet.js";
import type { Vec } from "../../geometry/space/vector.js";
import { FacetIndex, faceAlike, findOrigins } from "../../kernel/space/origins.js";
import { pointOn } from "../../kernel/space/triangulate.js";
import { polygonsOf, type Semantics, type Surface } from "../city/semantics.js";
import { type CityType, SURFACE_TYPES } from "../city/types.js";
import type { CityGeometry } from "./geometry.js";

/** A geometry object, as the way to write its boundaries, or whatever else is nested as they are. */
export interface Part {
  type: string;
  nest(polygon: (facet: Facet) => unknown, path: (vertices: readonly Vec[]) => unknown): unknown;
}

/** Undefined if the type cannot have such a body. Solids that are within `reach` of each other touch. */
export function partsOf(body: Body, { geometries }: CityType, reach: number): Part[] | undefined {
  const { points, lines, facets, surfaces, solids } = body;
  const surface = (type: string, shell: Shell): Part => ({ type, nest: (polygon) => shell.map(polygon) });
  const nestSolid = (shells: Solid, polygon: (facet: Facet) => unknown): unknown =>
    shells.map((one) => one.map(polygon));
  const together = solids.length > 1 && (hangTogether(solids, reach) ? "CompositeSolid" : "MultiSolid");
  const alone = (shells: Solid): Part =>
    shells.length === 1 && !geometries.includes("Solid")
      ? surface("CompositeSurface", shells[0])
      : { type: "Solid", nest: (polygon) => nestSolid(shells, polygon) };
  const parts: Part[] =
    together && geometries.includes(together)
      ? [{ type: together, nest: (polygon) => solids.map((shells) => nestSolid(shells, polygon)) }]
      : solids.map(alone);
  for (const shell of surfaces) parts.push(surface("CompositeSurface", shell));
  if (facets.length > 0) parts.push(surface("MultiSurface", facets));
  if (lines.length > 0) parts.push({ type: "MultiLineString", nest: (_, path) => lines.map(path) });
  if (points.length > 0) parts.push({ type: "MultiPoint", nest: (_, path) => path(points) });
  return parts.every(({ type }) => geometries.includes(type)) ? parts : undefined;
}

/** Whether one can go from each solid to all the others across the walls that they share. */
function hangTogether(solids: Solid[], reach: number): boolean {
  const facets = solids.flat(2);
  const owners = solids.flatMap((shells, s) => shells.flat().map(() => s));
  const [index, sets] = [new FacetIndex(facets, reach), new DisjointSets()];
  for (const [i, facet] of facets.entries())
    for (const other of facet[0].length > 2 ? index.under([pointOn(facet)]) : [])
      if (!faceAlike(facet, facets[other])) sets.join(owners[i], owners[other]);
  return solids.every((_, s) => sets.find(s) === 0);
}

export type Labels = { surfaces: Surface[]; valueOf(facet: Facet): number | null };

/** The body of a shape may have its polygons in another order. */
export function labelsOf({ surfaces, values }: Semantics, shape: Shape | null, body: Body): Labels {
  const facets = facetsOf(body);
  const origins = findOrigins(polygonsOf(shape), facets, 0);
  const labels = new Map(facets.map((facet, i) => [facet, values[origins[i]] ?? null]));
  return { surfaces: surfaces.map(withKnownType), valueOf: (facet) => labels.get(facet) ?? null };
}

function withKnownType(surface: Surface): Surface {
  const type = String(surface.type ?? "Surface");
  return { ...surface, type: SURFACE_TYPES.has(type) || type.startsWith("+") ? type : `+${type}` };
}

export function toGeometry(
  { type, nest }: Part,
  lod: string,
  labels: Labels | undefined,
  numberOf: (vertex: Vec) => number,
): CityGeometry {
  const path = (vertices: readonly Vec[]): number[] => vertices.map(numberOf);
  const semantics =
    labels && /Surface|Solid/.test(type)
      ? { surfaces: labels.surfaces, values: nest(labels.valueOf, path) }
      : undefined;
  return { type, lod, boundaries: nest((rings) => rings.map(path), path), semantics };
}
