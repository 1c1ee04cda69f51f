/** What an element learns from those round it. */
import type { Element } from "./xml.js";

export const isComplex = (element: Element | undefined): boolean =>
  !!element?.isGml && (element.name === "GeometricComplex" || element.name === "TopoComplex");

/** An envelope that is the value of a property, and not the extent of a feature or of a query. */
export const isBox = ({ isGml, name, parent }: { isGml: boolean; name: string; parent?: { name: string } }): boolean =>
  isGml && (name === "Envelope" || name === "Box") && parent?.name !== "boundedBy" && parent?.name !== "BBOX";

/** `fid` is GML 2's, and `gid` that of the Finnish topographic database. */
export const idOf = ({ attributes }: Element): string | undefined => attributes.id ?? attributes.fid ?? attributes.gid;

/** The `srsName` of a feature's or a collection's envelope holds for the geometry in it. */
export function namerOfSystem(element: Element | undefined): Element | undefined {
  for (let at = element; at; at = at.parent) {
    const namer = at.attributes.srsName === undefined ? envelopeOf(at) : at;
    if (namer?.attributes.srsName !== undefined) return namer;
  }
  return undefined;
}

/** The nearest `axisLabels` that are not those of another system than `name`. */
export function axisLabelsAt(element: Element | undefined, name: string | undefined): string | undefined {
  for (let at = element; at; at = at.parent) {
    const { axisLabels, srsName = name } = (at.attributes.axisLabels ? at : (envelopeOf(at) ?? at)).attributes;
    if (axisLabels && srsName === name) return axisLabels;
  }
  return undefined;
}

export function envelopeOf({ name, isGml, children }: Element): Element | undefined {
  if (isGml && !name.endsWith("Collection")) return undefined;
  for (let i = 0; i < Math.min(children.length, 8); i++)
    if (children[i].name === "boundedBy") return children[i].children[0];
  return undefined;
}
