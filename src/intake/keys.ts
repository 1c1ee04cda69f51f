/** Gives each feature its key: from the chosen field, else the file's own id, else a counter. */

import type { ShapeList } from "../geometry/shape-list.js";
import { type Problem, problem, TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { keyFault, keyNumber, referenceTo } from "../values/names.js";
import { storableJson, storableText } from "../values/storable-text.js";
import { KeyMarks, keyText } from "./key-marks.js";
import type { IncomingLayer } from "./layering.js";
import type { IncomingFeature, Portion, Source } from "./source.js";

const HINT =
  "Correct the file, or name a property that is different for each feature with --id FIELD. Except in a sync, you can also number them with --no-id.";

export interface KeyedFeature {
  layer: string;
  key: string;
  /** Whether the key is from the counter. */
  isCounted: boolean;
  /** Its place in the shapes of its portion. */
  shape: number;
  source: Source;
  /** JSON that jsonb accepts, and the original where that would not give it back. */
  properties: string;
  propertiesText: string | null;
}

export interface KeyedPortion extends Pick<Portion, "first" | "faults"> {
  features: KeyedFeature[];
  shapes: ShapeList;
}

/** Layer by layer. A layer knows its last key, and whether its keys are numbers, once its last portion is taken. */
export function assignKeys(
  layers: IncomingLayer[],
  field: string | false | undefined,
  warnings: Problem[],
): Iterable<KeyedPortion> {
  const keyedByField = typeof field === "string" ? sourcesWith(field, layers, warnings) : new Set<Source>();
  function* portions(): Generator<KeyedPortion> {
    for (const layer of layers) {
      const keyer = new Keyer(layer);
      for (const source of layer.sources) {
        const named = keyedByField.has(source) ? String(field) : undefined;
        layer.keySource ??= named && storableText(named);
        for (const portion of source.portions) {
          const features = source.featuresOf(portion).map((feature, shape) => keyer.key(feature, shape, named));
          yield { first: portion.first, faults: portion.faults, features, shapes: source.takeShapes(portion) };
        }
      }
    }
  }
  return portions();
}

class Keyer {
  private readonly marks: KeyMarks;
  /** Of the keys that may repeat. */
  private readonly owners = new Map<string, IncomingFeature>();
  private counter: number;

  constructor(private readonly layer: IncomingLayer) {
    this.marks = new KeyMarks(layer.sources);
    this.counter = layer.lastKey;
  }

  key(feature: IncomingFeature, shape: number, field: string | undefined): KeyedFeature {
    const { layer } = this;
    const given = givenKey(feature, field);
    if (given === undefined) this.counter = this.marks.freeAfter(this.counter);
    else if (this.marks.mayRepeat(given)) claim(this.owners, given, feature, layer.name);
    if (given !== undefined && feature.id?.json.startsWith('"')) layer.numericKeys = false;
    const key = given ?? String(this.counter);
    layer.lastKey = Math.max(layer.lastKey, keyNumber(key));
    const properties = storableJson(feature.properties);
    const keepsText = feature.needsText || properties !== feature.properties || layer.disordered.has(feature.signature);
    return {
      layer: layer.name,
      key,
      isCounted: given === undefined,
      shape,
      source: feature.source,
      properties,
      propertiesText: keepsText ? feature.properties : null,
    };
  }
}

function sourcesWith(field: string, layers: IncomingLayer[], warnings: Problem[]): Set<Source> {
  const sources = layers.flatMap((layer) => layer.sources).filter((source) => source.count > 0);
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
