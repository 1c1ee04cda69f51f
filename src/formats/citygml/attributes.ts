/** The attributes and the addresses of a city object or a semantic surface. */
import { append } from "../../geometry/multimap.js";
import { propertiesJson } from "../../values/json/values.js";
import type { Property } from "../../values/values.js";
import { DISPLACED } from "../city/model.js";
import { isGeometry } from "../gml/read/items.js";
import { readProperties } from "../gml/read/properties.js";
import type { TextType } from "../gml/read/schema.js";
import { childNamed, childrenNamed, type Element } from "../gml/read/xml.js";
import type { CityDocument } from "./document.js";

const GENERIC = /^(string|int|double|date|uri|measure|code)Attribute$|^genericAttributeSet$/i;

/** Any city object may have these, so a generic attribute never takes their names. */
const RESERVED = /^(class|function|usage|lod|parents|children(_roles)?)$/;

const GENERIC_TYPES: Record<string, TextType | undefined> = {
  int: "integer",
  double: "number",
  measure: "number",
  date: "date",
};

/** Codes such as `function` and `roofType` are text, also where they are all digits. */
function typeOf({ name, attributes }: Element): TextType {
  if (/^(yearOf|storeys(Above|Below))/.test(name)) return "integer";
  if (/^dateOf|Date$|^valid(From|To)$/.test(name)) return "date";
  return attributes.uom !== undefined || /^(measuredHeight|height|averageHeight|(trunk|crown)Diameter)$/.test(name)
    ? "number"
    : "text";
}

/** `properties` are those children of the owner that are its attributes. A generic one stands beside the others, under its name if that is free. */
export function readAttributes(owner: Element, properties: Element[], document: CityDocument): Property[] {
  const types = new Map<string, TextType>();
  const isTaken = (name: string): boolean =>
    !GENERIC.test(owner.name) && (RESERVED.test(name) || properties.some((other) => other.name === name));
  const plain = (property: Element): Element[] => {
    if (property.name === "genericAttribute") return property.children.flatMap(plain);
    const generic = GENERIC.exec(property.name);
    const given = generic ? (property.attributes.name ?? childNamed(property, "name")?.text.trim()) : undefined;
    const value = childNamed(property, "value");
    if (!generic || given === undefined) {
      types.set(property.name, typeOf(property));
      return [property];
    }
    const name = isTaken(given) ? DISPLACED + given : given;
    if (value) {
      types.set(name, GENERIC_TYPES[generic[1]?.toLowerCase()] ?? "text");
      return [{ ...value, name }];
    }
    const members = property.children.filter((child) => child.name !== "name");
    const text = propertiesJson(readAttributes({ ...property, attributes: {} }, members, document));
    return [{ ...property, name, text, attributes: { json: "true" }, children: [] }];
  };
  return readProperties(
    { ...owner, children: properties.flatMap(plain) },
    {
      ruleOf: (name) => ({ type: types.get(name) ?? "text", isList: false }),
      noteCoordinates: (element) => document.gml.omissions.noteCoordinates(element),
      geometryIn: ({ item }) => (isGeometry(item) ? document.gml.asProperty(item) : undefined),
    },
  );
}

/** xAL 3 has the same few names in every part of an address, so the part goes before them. */
const ANY_PART = /^(NameElement|Number|Identifier)$/;

const ADDRESS_KEYS: [RegExp, string][] = [
  [/NameElement$/, "Name"],
  [/^(Country|Locality)Name$/, "$1"],
  [/^Post(al)?Code(Number|Identifier)$/, "Postcode"],
];

/** The texts of an address in xAL 2 or 3, flat, by the names that CityJSON uses. */
export function readAddress(address: Element): Record<string, string> {
  const found = new Map<string, string[]>();
  const visit = ({ name, text, children, parent }: Element): void => {
    for (const child of children) visit(child);
    if (children.length > 0 || text.trim() === "") return;
    const whole = ANY_PART.test(name) ? parent?.name + name : name;
    const key = ADDRESS_KEYS.reduce((own, [pattern, other]) => own.replace(pattern, other), whole).replace(
      /^./,
      (first) => first.toLowerCase(),
    );
    append(found, key, text.trim());
  };
  for (const part of childrenNamed(address, "xalAddress")) visit(part);
  return Object.fromEntries(Array.from(found, ([key, texts]) => [key, texts.join(", ")]));
}
