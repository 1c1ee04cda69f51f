/** What a layer, a field or a feature is called after one step of a change of the schema. */
import type { SchemaChange } from "../../../src/values/schema-changes.js";
import type { Item } from "../items.js";

export const layerOf = (feature: string): string => feature.slice(0, feature.indexOf("/"));

export const layerAfter = (step: SchemaChange, layer: string): string =>
  step.change === "rename-layer" && step.layer === layer ? step.to : layer;

export const fieldAfter = (step: SchemaChange, layer: string, field: string): string =>
  step.change === "rename-field" && step.layer === layer && step.field === field ? step.to : field;

export const featureAfter = (step: SchemaChange, feature: string): string =>
  layerAfter(step, layerOf(feature)) + feature.slice(feature.indexOf("/"));

export const valuesAfter = <Value>(step: SchemaChange, layer: string, values: Record<string, Value>) =>
  Object.fromEntries(Object.entries(values).map(([field, value]) => [fieldAfter(step, layer, field), value]));

export const itemAfter = (step: SchemaChange, item: Item): Item => ({
  ...item,
  name: featureAfter(step, item.name),
  layer: layerAfter(step, item.layer),
  properties: valuesAfter(step, item.layer, item.properties),
});

export const drops = (step: SchemaChange, layer: string | undefined): boolean =>
  step.change === "drop-layer" && step.layer === layer;

export const quoted = (field: string): string => (/^\w+$/.test(field) ? field : `"${field.replaceAll('"', '""')}"`);

const TEXTS_AND_NAMES = /'(?:[^']|'')*'|"(?:[^"]|"")*"|[\p{L}\p{N}_]+/gu;

export function conditionAfter(step: SchemaChange, layer: string, condition: string): string {
  if (step.change !== "rename-field" || step.layer !== layer) return condition;
  const spellings = [step.field, `"${step.field.replaceAll('"', '""')}"`];
  return condition.replace(TEXTS_AND_NAMES, (token) => (spellings.includes(token) ? quoted(step.to) : token));
}
