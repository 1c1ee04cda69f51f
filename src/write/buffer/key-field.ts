/** Keeps a feature's number in its fields: in the one that is tied to the key, and in the one that the keys came from. */
import { TopostoreError } from "../../problems/problem.js";
import type { Properties } from "../../requests/changeset.js";
import { convert, isNumeric } from "../../values/conversion.js";
import { keyFault, referenceTo } from "../../values/names.js";
import { insertInOrder, isOf } from "../../values/stored-properties.js";
import { type Property, plainText, textValue, type Value } from "../../values/values.js";
import type { EditBuffer } from "./edit-buffer.js";
import type { Identity } from "./loader.js";

const wordOf = (value: Value): string => plainText((isNumeric(value.type) && convert(value, "integer")) || value);

const isBlank = (value: Value): boolean => value.type === "null" || value.json === '""';

/** The key for a new feature: the given one, or else the value that is given for the layer's key field. It is looked up. */
export async function chooseKey(
  buffer: EditBuffer,
  layer: string,
  { key, properties }: { key?: string | number; properties?: Properties } = {},
): Promise<string | undefined> {
  const { keyField } = buffer.layers.get(layer);
  const value = keyField ? properties?.[keyField] : undefined;
  if (key !== undefined || !/^(string|number|bigint)$/.test(typeof value) || keyFault(String(value)))
    return key?.toString();
  await buffer.lookUp([referenceTo({ layer, key: String(value) })]);
  return String(value);
}

/** Makes a feature from another. Where that has its number in a field, the new one gets its own, unless `given` has a value. */
export function createFrom(
  buffer: EditBuffer,
  parent: Identity,
  key: string | undefined,
  type: Parameters<EditBuffer["create"]>[3],
  given?: Properties,
): Identity {
  const layer = parent.layer ?? "";
  const { keyField, keySource } = buffer.layers.get(layer);
  let child = buffer.create(layer, key, buffer.layers.merge(layer, parent.properties, given, true), type);
  for (const field of [keyField, keySource])
    if (field && given?.[field] === undefined && child.properties.some(isOf(field)))
      child = putKey(buffer, child, field);
  return child;
}

/** Gives each feature that a buffer has written its key in the tied field, and refuses any other value there. */
export function keepKeyFields(buffer: EditBuffer): void {
  const { identities, layers } = buffer;
  for (const identity of [...identities.stored.keys()].flatMap((id) => identities.find(id) ?? [])) {
    const field = identity.layer && layers.get(identity.layer).keyField;
    if (!field) continue;
    const value = identity.properties.find(isOf(field));
    if (value && !isBlank(value) && wordOf(value) !== identity.key)
      throw mismatch(identity, `always equals its key, and cannot be ${value.json.slice(0, 60)}`, field, OTHER_VALUE);
    if (value && !isBlank(value) && !identity.isCounted) continue;
    if (!putKey(buffer, identity, field).properties.some(isOf(field)))
      throw mismatch(
        identity,
        "holds numbers, and so cannot hold that key",
        field,
        "Choose a key that is a whole number.",
      );
  }
}

const OTHER_VALUE =
  "Leave the field out, or give a new feature that key. An import takes its keys from a field with --id.";

function mismatch(identity: Identity, fault: string, field: string, hint: string): TopostoreError {
  const name = referenceTo(identity);
  return new TopostoreError("key-mismatch", `the field "${field}" of ${name} ${fault}`, { subjects: [name], hint });
}

/**
 * The field is left empty if its type cannot hold the key. A key from the counter now counts as given, so an edit
 * that is overtaken for it computes again, where it would otherwise be renumbered.
 */
function putKey({ layers, identities }: EditBuffer, identity: Identity, name: string): Identity {
  const [layer, text] = [identity.layer ?? "", textValue(identity.key)];
  const { list } = layers.get(layer);
  const value = isNumeric(list.fields[list.positionOf(name) ?? -1]?.type) ? convert(text, "integer") : text;
  const others = identity.properties.filter((property) => !isOf(name)(property));
  const own: Property | undefined = value && wordOf(value) === identity.key ? { name, ...value } : undefined;
  if (own) layers.admit(layer, own);
  const next = { ...identity, isCounted: false, properties: own ? insertInOrder(list, others, own) : others };
  identities.put(next);
  return next;
}
