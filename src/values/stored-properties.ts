/** Between a feature's properties and the columns `properties` and `properties_text`. */
import { type FieldList, isRespelled } from "./fields.js";
import { cursorOn, propertiesJson, readProperties } from "./json/values.js";
import { storableJson, storableText } from "./storable-text.js";
import type { Property } from "./values.js";

/** `isSorted` says that the JSON is jsonb's, which has sorted the keys its own way. */
export function fromStored(list: FieldList, json: string, isSorted: boolean): Property[] {
  const properties = readProperties(cursorOn(json));
  return isSorted
    ? properties.sort((a, b) => (list.positionOf(a.name) ?? 0) - (list.positionOf(b.name) ?? 0))
    : properties;
}

export function toStored(
  list: FieldList,
  properties: readonly Property[],
): { properties: string; properties_text: string | null } {
  const text = propertiesJson(properties);
  const positions = properties.map(({ name }) => list.positionOf(storableText(name)) ?? Number.NaN);
  const isPlain =
    storableJson(text) === text &&
    !properties.some(isRespelled) &&
    positions.every((position, i) => position > (positions[i - 1] ?? -1));
  return { properties: storableJson(text), properties_text: isPlain ? null : text };
}

export const isOf =
  (field: string) =>
  ({ name }: Property): boolean =>
    storableText(name) === field;

/** Puts a property before the first whose field comes later. */
export function insertInOrder(list: FieldList, properties: readonly Property[], property: Property): Property[] {
  const place = ({ name }: Property): number => list.positionOf(storableText(name)) ?? 0;
  const next = properties.findIndex((other) => place(other) > place(property));
  return properties.toSpliced(next < 0 ? properties.length : next, 0, property);
}
