/** Sorts a feature's geometries into those that are parts of one, and those that are alternatives. */
import type { Shape } from "../../../geometry/shape.js";
import { geometriesIn } from "./document.js";
import { isGeometry } from "./items.js";
import { isBox } from "./walk.js";
import { childNamed, type Element } from "./xml.js";

/** A geometry that a feature could have. */
export interface Candidate {
  /** The names from the feature down to its property. */
  steps: string[];
  /** The feature, or the object in it, that has the property. */
  owner: Element;
  /** Several, if the property is repeated. */
  parts: Element[];
}

/** S-100 has one more element between a property and its geometry, and the Finnish database has several in one. */
function propertyOf(geometry: Element): Element {
  const { parent = geometry, isGml, name, attributes } = geometry;
  const isOneOfMany = !isGml && parent.children.some((other) => other.item && other.name !== name);
  const holder = attributes.href !== undefined || isOneOfMany ? geometry : parent;
  const isInner = holder.name.endsWith("Property") && /^geometry(_\d+)?$/.test(holder.parent?.name ?? "");
  return (isInner && holder.parent) || holder;
}

/** In AIXM, an obstacle is all of its parts, and an airspace is all of its volumes unless one is cut from another. */
function ownerOf(property: Element, feature: Element): Element {
  for (let at = property.parent; at && at !== feature; at = at.parent) {
    const isPart = at.name === "VerticalStructurePart" || at.name === "AirspaceGeometryComponent";
    if (isPart && !/SUBTR|INTERS/.test(childNamed(at, "operation")?.text ?? "")) return at.parent?.parent ?? feature;
  }
  return property === feature ? feature : (property.parent ?? feature);
}

export function candidatesOf(feature: Element): Candidate[] {
  if (isGeometry(feature.item)) return [{ steps: [feature.name], owner: feature, parts: [feature] }];
  const byOwner = new Map<Element, Map<string, Candidate>>();
  for (const geometry of geometriesIn(feature)) {
    const property = propertyOf(geometry);
    const owner = ownerOf(property, feature);
    const steps = [property.name];
    for (let at = property.parent; at && at !== feature && property !== feature; at = at.parent) steps.unshift(at.name);
    const named = byOwner.get(owner) ?? new Map<string, Candidate>();
    const candidate = named.get(property.name) ?? { steps, owner, parts: [] };
    candidate.parts.push(geometry);
    byOwner.set(owner, named.set(property.name, candidate));
  }
  return [...byOwner.values()].flatMap((named) => [...named.values()]);
}

const dimensionOf = ({ points, lines, polygons, polyhedra = [] }: Shape): number =>
  [points, lines, polygons, polyhedra].findLastIndex(({ length }) => length > 0);

/** INSPIRE marks the main one of a building's outlines, and of an address's positions. */
const isMarked = ({ children }: Element): boolean =>
  children.some(({ name, text }) => (name === "referenceGeometry" || name === "default") && text.trim() === "true");

/** The least nested ranks highest, then that of the highest dimension, and then what the file calls the main one. Envelopes come last. */
export function rankOf({ steps, owner, parts }: Candidate, shape: Shape): number {
  const name = steps[steps.length - 1];
  const merit = Number(/geom/i.test(name)) + Number(isMarked(owner)) - Number(/generali[sz]/i.test(name));
  return 4 * dimensionOf(shape) + merit - 20 * steps.length - (isBox(parts[0]) ? 5000 : 0);
}
