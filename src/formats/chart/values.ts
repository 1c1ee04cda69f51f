/** Gives attributes the types of their catalogue. A value that is unknown is null. */
import { propertiesJson } from "../../values/json/values.js";
import { booleanValue, NULL, type Property, textValue, type Value, type ValueType } from "../../values/values.js";
import { type AttributeType, mayRepeat, typeOf } from "./catalogue.js";
import type { Attribute, Standard } from "./records.js";

export const listValue = (items: Value[]): Value => ({ type: "json", json: `[${items.map(({ json }) => json)}]` });

export const objectValue = (members: Property[]): Value => ({ type: "json", json: propertiesJson(members) });

const numeral = (type: ValueType, pattern: RegExp) => (text: string) =>
  pattern.test(text) && Number.isFinite(Number(text)) ? { type, json: String(Number(text)) } : undefined;

const integer = numeral("integer", /^[+-]?\d{1,15}(\.0*)?$/);

/** Undefined where the text is not of the type. */
const PARSERS: Record<Exclude<AttributeType, "text" | "complex">, (text: string) => Value | undefined> = {
  integer,
  number: numeral("number", /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i),
  boolean: (text) => (/^(0|1|true|false)$/i.test(text) ? booleanValue(/^[1t]/i.test(text)) : undefined),
  list: (text) =>
    listValue(text.split(",").map((item) => (item.trim() ? (integer(item.trim()) ?? textValue(item)) : NULL))),
};

export class Typist {
  /** The attributes of which a value is kept as text, since the catalogue lacks them or it is not of their type. */
  readonly untyped = new Set<string>();

  constructor(private readonly standard: Standard) {}

  /** The owner is a class or a complex attribute. */
  properties(owner: string, attributes: Attribute[]): Property[] {
    const values = new Map<string, Value[]>();
    for (const attribute of attributes) {
      const known = values.get(attribute.name) ?? [];
      known.push(this.value(attribute));
      values.set(attribute.name, known);
    }
    return [...values].map(([name, all]) => {
      const isList = all.length > 1 || (all[0] !== NULL && mayRepeat(owner, name));
      return { name, ...(isList ? listValue(all) : all[0]) };
    });
  }

  /** What a field is to be, also while all of its values are unknown. */
  fieldType(owner: string, name: string): ValueType {
    const type = typeOf(this.standard, name) ?? "null";
    return type === "list" || type === "complex" || mayRepeat(owner, name) ? "json" : type;
  }

  private value({ name, value, children }: Attribute): Value {
    if (children.length > 0) return objectValue(this.properties(name, children));
    if (value === "") return NULL;
    const type = typeOf(this.standard, name);
    if (type === "text") return textValue(value);
    const typed = type && type !== "complex" && (value.trim() ? PARSERS[type](value.trim()) : NULL);
    if (!typed) this.untyped.add(name);
    return typed || textValue(value);
  }
}
