/** Turns the children of a feature into properties. What is nested becomes an object, and what is repeated a list. */
import { jsonValue, propertiesJson } from "../../../values/json/values.js";
import type { Property, Value } from "../../../values/values.js";
import { booleanValue, NULL, numberValue, textValue, timeValue } from "../../../values/values.js";
import { fromName } from "../names.js";
import type { FieldRule, TextType } from "./schema.js";
import type { Element } from "./xml.js";

/** These attributes are XML's or GML's own, and not data. */
const PLUMBING =
  /^(nil|type|json|href|show|actuate|owns|fid|geometryType|given|loops|pointHeights|schemaLocation|srsName|srsDimension|space)$/;
const COORDINATES = /^(pos|posList|coordinates|coord|lowerCorner)$/;
const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;

export interface PropertyReading {
  ruleOf(name: string): Partial<FieldRule> | undefined;
  /** What stands for an element that is, or links to, a geometry: null if nothing does, and undefined if it is none. */
  geometryIn(element: Element): Value | null | undefined;
  /** Takes each element with coordinates that is in no geometry, and so stays text. */
  noteCoordinates(element: Element): void;
}

const isNil = ({ attributes }: Element): boolean => attributes.nil === "true" || attributes.nil === "1";

const textOf = ({ text, attributes }: Element): string => attributes.href ?? text;

/** Whether it has text, a link or an attribute that is data. */
export function hasOwnValue(element: Element): boolean {
  if (/\S/.test(textOf(element))) return true;
  for (const name in element.attributes) if (name !== "id" && !PLUMBING.test(name)) return true;
  return false;
}

/** The narrowest type that a property's text has. Undefined if it has none. */
export function guessType(element: Element): TextType | undefined {
  const text = textOf(element).trim();
  if (text === "" || element.children.length > 0 || element.attributes.json) return undefined;
  if (JSON_NUMBER.test(text)) return /[.eE]/.test(text) ? "number" : "integer";
  return text === "true" || text === "false" ? "boolean" : (timeValue(text).type as TextType);
}

function toValue(element: Element, type: TextType | undefined): Value {
  const text = textOf(element);
  if (isNil(element)) return NULL;
  if (element.attributes.json === "true") return jsonValue(text);
  if (type === undefined || type === "text" || type === "any") return textValue(text);
  const word = text.trim();
  if (word === "") return NULL;
  if (type === "boolean" && /^(true|false|0|1)$/.test(word)) return booleanValue(word === "true" || word === "1");
  if (type === "date" || type === "datetime") return timeValue(word);
  if (JSON_NUMBER.test(word)) return numberValue(word);
  const number = word
    .replace(/^\+?(-?)0*(?=[\d.])/, "$1")
    .replace(/^(-?)(?=\.)/, "$10")
    .replace(/\.(?!\d)/, "");
  return JSON_NUMBER.test(number) ? numberValue(number) : textValue(text);
}

function attributesOf({ attributes }: Element, prefix: string): Property[] {
  const found: Property[] = [];
  for (const name in attributes)
    if (!PLUMBING.test(name)) found.push({ name: prefix + name, ...textValue(attributes[name] ?? "") });
  return found;
}

/** An attribute of a simple property stands beside it, as `height_uom` does beside `height`. */
export function readProperties(owner: Element, reading: PropertyReading, isNested = false): Property[] {
  const found = new Map<string, { values: Value[]; isList: boolean }>();
  const add = (name: string, value: Value, isList: boolean): void => {
    found.get(name)?.values.push(value) ?? found.set(name, { values: [value], isList });
  };
  for (const value of attributesOf(owner, "")) if (isNested || value.name !== "id") add(value.name, value, false);
  for (const child of owner.children) {
    if (child.isGml && child.name === "boundedBy") continue;
    if (child.isGml && COORDINATES.test(child.name)) reading.noteCoordinates(child);
    const name = child.name.includes("_x") ? fromName(child.name) : child.name;
    const [only] = child.children;
    if (child.children.length === 1 && only.isGml && only.item && reading.geometryIn(only) === null) continue;
    const geometry = child.item && reading.geometryIn(child);
    if (geometry) add(name, geometry, false);
    if (child.children.length > 0) {
      const inner = readProperties(child, reading, true);
      if (/\S/.test(child.text)) inner.push({ name: "#text", ...textValue(child.text.trim()) });
      const isOnlyGeometry = inner.every((property) => property.name === "id" || property.name === "orientation");
      if (!geometry && !(isOnlyGeometry && holdsGeometry(child, reading)))
        add(name, unwrapped(inner), !isNested && !!reading.ruleOf(child.name)?.isList);
    } else if (geometry === undefined) {
      const { type, isList = false } = (!isNested && reading.ruleOf(child.name)) || {};
      add(name, toValue(child, type), isList);
      for (const value of attributesOf(child, `${name}_`)) add(value.name, value, isList);
    }
  }
  return Array.from(found, ([name, { values, isList }]) =>
    isList || values.length > 1
      ? { name, type: "json", json: `[${values.map(({ json }) => json).join()}]` }
      : { name, type: values[0].type, json: values[0].json },
  );
}

const holdsGeometry = (element: Element, reading: PropertyReading): boolean =>
  (element.item !== undefined && reading.geometryIn(element) !== undefined) ||
  element.children.some((child) => holdsGeometry(child, reading));

/** GML puts an object, whose name has a capital, between a property and the properties in it. */
function unwrapped(inner: Property[]): Value {
  const [only] = inner;
  const isWrapper = inner.length === 1 && only.json[0] === "{" && /^[A-Z]/.test(only.name);
  return { type: "json", json: isWrapper ? only.json : propertiesJson(inner) };
}
