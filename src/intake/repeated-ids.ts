/** Ids that repeat cannot be keys. Unless the user asked for them, they become a property, and the counter takes over. */

import { type Problem, problem } from "../problems/problem.js";
import { isRespelled, widen } from "../values/fields.js";
import { freeName } from "../values/free-name.js";
import { cursorOn, propertiesJson, readProperties } from "../values/json/values.js";
import type { Property } from "../values/values.js";
import { type IncomingFeature, type Source, signatureNamed } from "./intake.js";
import { keyText, placeOf } from "./keys.js";

export function demoteRepeatedIds(layer: string, sources: Source[], warnings: Problem[]): void {
  if (sources.some(({ hasKeyField }) => hasKeyField)) return;
  const features = sources.flatMap((source) => source.features);
  const repeat = findRepeat(features);
  if (!repeat) return;
  // A property that is the id already serves as it is.
  const name = freeName("id", (other) => features.some((feature) => hasOtherValue(feature, other)));
  for (const feature of features) {
    if (feature.id && !feature.signature.names.includes(name)) append(feature, { name, ...feature.id });
    feature.id = undefined;
  }
  const message = `${repeat}, so the features of "${layer}" were numbered, and their ids are in the property "${name}"`;
  warnings.push(problem("id-repeated", message, { hint: "To take the keys from a property, pass --id FIELD." }));
}

/** The first repeat, in words. */
function findRepeat(features: IncomingFeature[]): string | undefined {
  const owners = new Map<string, IncomingFeature>();
  for (const feature of features) {
    const id = keyText(feature.id);
    if (id === undefined) continue;
    const owner = owners.get(id);
    if (owner) return `${placeOf(owner)} and ${placeOf(feature)} both have the id "${id.slice(0, 100)}"`;
    owners.set(id, feature);
  }
  return undefined;
}

const hasOtherValue = ({ signature, properties, id }: IncomingFeature, name: string): boolean =>
  signature.names.includes(name) &&
  readProperties(cursorOn(properties)).some((property) => property.name === name && keyText(property) !== keyText(id));

function append(feature: IncomingFeature, property: Property): void {
  const { names, types } = feature.signature;
  const signature = signatureNamed(feature.source, [...names, property.name]);
  signature.types = [...types, property.type].map((type, i) => widen(signature.types[i], type));
  feature.signature = signature;
  feature.properties = `${feature.properties.slice(0, -1)}${names.length > 0 ? "," : ""}${propertiesJson([property]).slice(1)}`;
  feature.needsText ||= isRespelled(property);
}
