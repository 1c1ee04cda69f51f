/**
 * Semantic surfaces, as the property `semantics` keeps them. Its `values` go by the order of the feature's polygons, which no
 * transformation changes. Whatever else gives a feature other polygons calls `followShape`.
 */

import type { Shape } from "../../geometry/shape.js";
import { bodyOf } from "../../geometry/space/body.js";
import type { Facet } from "../../geometry/space/facet.js";
import type { Vec } from "../../geometry/space/vector.js";
import { findOrigins, isMovedCopy } from "../../kernel/space/origins.js";
import { isObject } from "../../requests/check.js";
import { stringifyJson } from "../../values/json/stringify.js";
import { cursorOn, propertiesJson, readProperties, toPlain } from "../../values/json/values.js";
import type { Property } from "../../values/values.js";

export const SEMANTICS = "semantics";

/** As in CityJSON: its type and attributes, and the places of its `parent` and `children` in the same list. */
export type Surface = Record<string, unknown>;

export interface Semantics {
  surfaces: Surface[];
  /** For each polygon, its place in `surfaces`. */
  values: (number | null)[];
}

/** A property's JSON, with the digits that its numbers have. */
export const contentOf = (property: Property | undefined): unknown =>
  property?.type === "json" ? toPlain(cursorOn(property.json), true) : undefined;

export const polygonsOf = (shape: Shape | null): Facet[] =>
  shape ? bodyOf({ ...shape, polyhedra: [] }, false).facets : [];

/** A checksum of which polygons share their corners. It gives away a property that has come to other polygons by way of another program. */
function checksumOf(polygons: readonly Facet[]): number {
  const firstUses = new Map<Vec, number>();
  let hash = 0x811c9dc5;
  for (const [i, polygon] of polygons.entries()) {
    let sum = 0;
    for (const vertex of polygon.flat()) {
      if (!firstUses.has(vertex)) firstUses.set(vertex, i + 1);
      sum += (firstUses.get(vertex) as number) ** 2 % 65521;
    }
    hash = Math.imul(hash ^ sum, 0x01000193);
  }
  return hash >>> 0;
}

export const semanticsProperty = (semantics: Semantics, polygons: readonly Facet[]): Property => ({
  name: SEMANTICS,
  type: "json",
  json: stringifyJson({ ...semantics, check: checksumOf(polygons) }),
});

/** Undefined if the property is something else, and "stale" if it was made for other polygons. */
export function readSemantics(property: Property | undefined, shape: Shape | null): Semantics | "stale" | undefined {
  const content = contentOf(property);
  if (!isObject(content)) return undefined;
  const { surfaces, values, check } = content;
  if (!Array.isArray(surfaces) || !surfaces.every(isObject) || !Array.isArray(values)) return undefined;
  const polygons = polygonsOf(shape);
  const fits =
    values.length === polygons.length &&
    values.every((value) => value === null || (Number.isInteger(value) && surfaces[value])) &&
    (check === undefined || check === checksumOf(polygons));
  return fits ? { ...content, surfaces, values } : "stale";
}

/** Whether properties that come with a geometry have semantic surfaces that were written for it, and not read from the feature. */
export function hasOwnSemantics(properties: Record<string, unknown> | undefined): boolean {
  const given = properties?.[SEMANTICS];
  return isObject(given) && given.check === undefined;
}

/** A feature's properties for its new shape. A polygon that is not within `reach` of an old one has no surface. */
export function followShape(
  properties: readonly Property[],
  before: Shape | null,
  after: Shape | null,
  reach: number,
): Property[] {
  return properties.map((property) => {
    const semantics = property.name === SEMANTICS && readSemantics(property, before);
    if (!semantics || semantics === "stale") return property;
    const [old, now] = [polygonsOf(before), polygonsOf(after)];
    const values = isMovedCopy(old, now)
      ? semantics.values
      : findOrigins(old, now, reach).map((origin) => semantics.values[origin] ?? null);
    return semanticsProperty({ ...semantics, values }, now);
  });
}

/** As `followShape`, for properties as the text of an object. */
export const followShapeInJson = (json: string, before: Shape | null, after: Shape | null, reach: number): string =>
  json.includes(`"${SEMANTICS}"`)
    ? propertiesJson(followShape(readProperties(cursorOn(json)), before, after, reach))
    : json;
