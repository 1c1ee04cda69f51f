/** Sorts the properties of a city object, or of a semantic surface, by what they hold. */
import { childNamed, type Element } from "../gml/read/xml.js";
import type { CityDocument } from "./document.js";
import { isCityObject, isSurface, levelOf } from "./names.js";

/** A link from a property of such a name leads to a member of a group, or to a part. */
const CHILD_LINK =
  /^(groupMember|consistsOf\w+|(building|bridge|tunnel)(Part|Room|Installation|Furniture|Subdivision|Unit|ConstructiveElement)|(outer|interior)[A-Z]\w+|reliefComponent|section|intersection|storey)$/;

export interface Content {
  element: Element;
  /** Of a window, its wall. */
  parent?: Element;
  attributes: Element[];
  geometries: Element[];
  surfaces: Element[];
  addresses: Element[];
  /** One that is given by a link has no element. */
  children: { element?: Element; id?: string; role?: string }[];
}

export function contentOf(element: Element, document: CityDocument): Content {
  const content: Content = { element, attributes: [], geometries: [], surfaces: [], addresses: [], children: [] };
  for (const given of element.children) {
    // CityGML 3 puts a Role between a group and its member.
    const role = given.name === "groupMember" ? childNamed(given, "Role") : undefined;
    const property = (role && childNamed(role, "groupMember")) ?? given;
    const { href, role: roleName = role && childNamed(role, "role")?.text.trim() } = property.attributes;
    if (levelOf(property) !== undefined) {
      if (href !== undefined || property.children.length > 0) content.geometries.push(property);
      continue;
    }
    const [held] = property.isGml ? [] : document.contentOf(property);
    if (held && isSurface(held)) for (const surface of document.contentOf(property)) content.surfaces.push(surface);
    else if (held?.name === "Address") content.addresses.push(held);
    else if (held && isCityObject(held))
      for (const child of property.children)
        content.children.push({ element: child, id: child.attributes.id, role: roleName });
    else if (!held && href && CHILD_LINK.test(property.name))
      content.children.push({ id: href.slice(href.indexOf("#") + 1), role: roleName });
    else content.attributes.push(given);
  }
  return content;
}

/** All the semantic surfaces of a city object, each once, and each before those that are in it. */
export function surfacesOf(object: Content, document: CityDocument): Content[] {
  const found = new Map<Element, Content>();
  const visit = (owner: Content): void => {
    for (const element of owner.surfaces) {
      if (found.has(element)) continue;
      const surface = { ...contentOf(element, document), parent: owner === object ? undefined : owner.element };
      found.set(element, surface);
    }
  };
  visit(object);
  for (const surface of found.values()) visit(surface);
  return [...found.values()];
}
