/** Tells a file's features from its collections, its shared geometry and its metadata. */
import { childNamed, type Element } from "./xml.js";

const MEMBER = /members?$/i;
const COLLECTION = /Collection$|^CityModel$/;

export const isComplex = (element: Element | undefined): boolean =>
  !!element?.isGml && (element.name === "GeometricComplex" || element.name === "TopoComplex");

/** Whether an element that is in no feature, and no geometry, is a feature. */
export function isFeature({ name, isGml, parent, attributes }: Element): boolean {
  if (isGml || !parent || COLLECTION.test(name) || MEMBER.test(name)) return false;
  if (MEMBER.test(parent.name)) return !parent.isGml || parent.name.startsWith("feature");
  return (attributes.id ?? attributes.fid) !== undefined && !parent.parent?.parent && !isComplex(parent);
}

/** The `srsName` of a feature's or a collection's envelope holds for the geometry in it. */
export function statedSystem(element: Element | undefined): string | undefined {
  for (let at = element; at; at = at.parent) {
    const name = at.attributes.srsName ?? (at.isGml && !/Collection$/.test(at.name) ? undefined : envelopeOf(at));
    if (name !== undefined) return name;
  }
  return undefined;
}

function envelopeOf(element: Element): string | undefined {
  const bounds = element.children.length > 8 ? { ...element, children: element.children.slice(0, 8) } : element;
  return childNamed(bounds, "boundedBy")?.children[0]?.attributes.srsName;
}
