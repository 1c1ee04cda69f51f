/** Ids that repeat cannot be keys. Unless the user asked for them, they become a property, and the counter takes over. */

import { type Problem, problem } from "../problems/problem.js";
import { isRespelled, widen } from "../values/fields.js";
import { freeName } from "../values/free-name.js";
import { cursorOn, propertiesJson, readProperties } from "../values/json/values.js";
import type { Property } from "../values/values.js";
import { KeyMarks, keyText } from "./key-marks.js";
import { placeOf } from "./keys.js";
import type { IncomingFeature, Source } from "./source.js";

export function demoteRepeatedIds(layer: string, sources: Source[], warnings: Problem[]): void {
  if (sources.some(({ hasKeyField }) => hasKeyField)) return;
  const repeat = findRepeat(sources);
  if (!repeat) return;
  // A property that is the id already serves as it is.
  const name = freeName("id", (other) => sources.some((source) => hasOtherValues(source, other)));
  for (const source of sources) {
    source.dropIds((feature) => {
      if (feature.id && !feature.signature.names.includes(name)) append(feature, { name, ...feature.id });
    });
  }
  const message = `${repeat}, so the features of "${layer}" were numbered, and their ids are in the property "${name}"`;
  warnings.push(problem("id-repeated", message, { hint: "To take the keys from a property, pass --id FIELD." }));
}

/** The first repeat, in words. */
function findRepeat(sources: Source[]): string | undefined {
  const marks = new KeyMarks(sources);
  const owners = new Map<string, IncomingFeature>();
  for (const source of marks.mayHaveRepeats ? sources : []) {
    for (const feature of source.features()) {
      const id = keyText(feature.id);
      if (id === undefined || !marks.mayRepeat(id)) continue;
      const owner = owners.get(id);
      if (owner) return `${placeOf(owner)} and ${placeOf(feature)} both have the id "${id.slice(0, 100)}"`;
      owners.set(id, feature);
    }
  }
  return undefined;
}

/** Whether a feature has a property of this name that is not its id. */
function hasOtherValues(source: Source, name: string): boolean {
  for (const { signature, properties, id } of source.features()) {
    const own = signature.names.includes(name) ? readProperties(cursorOn(properties)) : [];
    if (own.some((property) => property.name === name && keyText(property) !== keyText(id))) return true;
  }
  return false;
}

function append(feature: IncomingFeature, property: Property): void {
  const { names, types } = feature.signature;
  const signature = feature.source.signatureNamed([...names, property.name]);
  signature.types = [...types, property.type].map((type, i) => widen(signature.types[i], type));
  feature.signature = signature;
  feature.properties = `${feature.properties.slice(0, -1)}${names.length > 0 ? "," : ""}${propertiesJson([property]).slice(1)}`;
  feature.needsText ||= isRespelled(property);
}
