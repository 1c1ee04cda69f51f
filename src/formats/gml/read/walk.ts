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
export function statedSystem(element: Element | undefined): string | undefined {
  for (let at = element; at; at = at.parent) {
    const name = at.attributes.srsName ?? envelopeOf(at)?.attributes.srsName;
    if (name !== undefined) return name;
  }
  return undefined;
}

export function envelopeOf({ name, isGml, children }: Element): Element | undefined {
  if (isGml && !name.endsWith("Collection")) return undefined;
  for (let i = 0; i < Math.min(children.length, 8); i++)
    if (children[i].name === "boundedBy") return children[i].children[0];
  return undefined;
}
