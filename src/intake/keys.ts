/** Gives each feature its key: from the chosen field, else the file's own id, else a counter. */

import { type Problem, problem, TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { keyFault, keyNumber, referenceTo } from "../values/names.js";
import { storableJson } from "../values/storable-text.js";
import type { Value } from "../values/values.js";
import type { IncomingFeature, Source } from "./intake.js";
import type { IncomingLayer } from "./layering.js";

const HINT = "Name a property that is different for each feature with --id FIELD, or number them with --no-id.";

export interface KeyedFeature {
  layer: string;
  key: string;
  /** Whether the key is from the counter. */
  isCounted: boolean;
  /** Its place in the intake's shapes. */
  shape: number;
  source: Source;
  /** JSON that jsonb accepts, and the original where that would not give it back. */
  properties: string;
  propertiesText: string | null;
}

export function assignKeys(
  layers: IncomingLayer[],
  field: string | false | undefined,
  warnings: Problem[],
): KeyedFeature[] {
  const keyedByField = typeof field === "string" ? sourcesWith(field, layers, warnings) : new Set<Source>();
  return layers.flatMap((layer) => {
    const features = layer.sources.flatMap((source) => source.features);
    const owners = new Map<string, IncomingFeature>();
    const keys = features.map((feature) => {
      const key = givenKey(feature, keyedByField.has(feature.source) ? String(field) : undefined);
      if (key !== undefined) claim(owners, key, feature, layer.name);
      if (key !== undefined && feature.id?.json.startsWith('"')) layer.numericKeys = false;
      return key;
    });
    let counter = layer.lastKey;
    const nextFree = (): string => (owners.has(String(++counter)) ? "" : String(counter));
    return features.map((feature, i) => {
      let key = keys[i];
      while (!key) key = nextFree();
      layer.lastKey = Math.max(layer.lastKey, keyNumber(key));
      const properties = storableJson(feature.properties);
      const keepsText =
        feature.needsText || properties !== feature.properties || layer.disordered.has(feature.signature);
      const { shape, source } = feature;
      return {
        layer: layer.name,
        key,
        isCounted: keys[i] === undefined,
        shape,
        source,
        properties,
        propertiesText: keepsText ? feature.properties : null,
      };
    });
  });
}

function sourcesWith(field: string, layers: IncomingLayer[], warnings: Problem[]): Set<Source> {
  const sources = layers.flatMap((layer) => layer.sources).filter((source) => source.features.length > 0);
  const having = sources.filter(({ hasKeyField }) => hasKeyField);
  if (having.length === 0 && sources.length > 0) {
    const names = [...new Set(layers.flatMap((layer) => layer.fields.map(({ name }) => name)))];
    const alike = names.find((name) => name.toLowerCase() === field.toLowerCase());
    throw new TopostoreError("unknown-field", `no feature has the property "${field}"`, {
      hint: alike ? `Did you mean "${alike}"?` : `The properties are: ${listSome(names, 20)}.`,
    });
  }
  for (const { layer } of sources.filter((source) => !having.includes(source))) {
    warnings.push(
      problem(
        "key-assumed",
        `"${layer.name}" in ${layer.file} has no property "${field}", so it is keyed by its own ids or a counter`,
      ),
    );
  }
  return new Set(having);
}

export const placeOf = ({ number, source }: IncomingFeature): string => `feature ${number} of ${source.layer.file}`;

/** Undefined if the id is blank. */
export function keyText(id: Value | undefined): string | undefined {
  if (!id || id.type === "null" || id.json === '""') return undefined;
  // Spreadsheets and DBF files turn 7 into 7.0.
  return id.json.startsWith('"') ? JSON.parse(id.json) : id.json.replace(/\.0+$/, "");
}

function givenKey(feature: IncomingFeature, field: string | undefined): string | undefined {
  const { id, signature } = feature;
  const refuse = (fault: string): TopostoreError =>
    new TopostoreError("invalid-key", `${placeOf(feature)} ${fault}`, { hint: HINT });
  const key = keyText(id);
  if (field !== undefined && (key === undefined || !signature.names.includes(field)))
    throw refuse(`has no value for "${field}"`);
  if (key === undefined) return undefined;
  if (id?.type === "json" || id?.type === "boolean")
    throw refuse(`has the key ${id.json.slice(0, 40)}, which is neither text nor a number`);
  const fault = keyFault(key);
  if (fault) throw refuse(`has a key that ${fault}`);
  return key;
}

function claim(owners: Map<string, IncomingFeature>, key: string, feature: IncomingFeature, layer: string): void {
  const owner = owners.get(key);
  if (owner) {
    throw new TopostoreError("duplicate-key", `${placeOf(owner)} and ${placeOf(feature)} both have the key "${key}"`, {
      hint: HINT,
      subjects: [referenceTo({ layer, key })],
    });
  }
  owners.set(key, feature);
}
