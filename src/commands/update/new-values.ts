/** Reads what an update is to write, as values of the layer's fields. */
import type { InputFile } from "../../files/input-file.js";
import { toDate } from "../../formats/csv/dates.js";
import { readKeyedTable } from "../../formats/csv/keyed-table.js";
import { type Problem, TopostoreError } from "../../problems/problem.js";
import type { Properties } from "../../requests/changeset.js";
import { type Field, type FieldType, type Layer, widen } from "../../values/fields.js";
import { stringifyJson } from "../../values/json/stringify.js";
import { cursorOn, jsonValue, propertiesJson, readProperties } from "../../values/json/values.js";
import { referenceTo } from "../../values/names.js";
import { numberValue, type Property, plainText, type Value, type ValueType } from "../../values/values.js";
import type { LayerBook } from "../../write/buffer/layer-book.js";
import type { UpdateOptions } from "./options.js";

/** The new values of the feature with a key, or without one of all that are picked. */
export interface NewValues {
  key?: string;
  /** Where they were given, for messages. */
  place?: string;
  properties: Property[];
}

/** A name may be that of the field's column, or differ by case, as in a condition. */
const findField = ({ fields }: Layer, name: string): Field | undefined =>
  fields.find((field) => field.name === name) ??
  fields.find((field) => field.column === name) ??
  fields.find((field) => field.name.toLowerCase() === name.toLowerCase());

/** Undefined if the field does not say how text is to be read. */
const typeOf = (field?: Field): ValueType | undefined =>
  field?.type === "mixed" || field?.type === "null" ? undefined : field?.type;

/** Spreadsheets write 5 as 5.0. */
const fitted = (value: Value, type?: ValueType): Value =>
  type === "integer" && /^-?\d+\.0+$/.test(value.json) ? numberValue(value.json.split(".")[0]) : value;

function fromText(value: Value, type?: ValueType): Value {
  if (type === "text" || value.type !== "text") return value;
  const text = plainText(value);
  if (type === "date" || type === "datetime") return toDate(text, undefined) ?? value;
  const parsed = jsonValue(type === "boolean" ? text.toLowerCase() : text);
  return parsed.type === "text" ? value : parsed;
}

export function readAssignment(layer: Layer, set: Properties): NewValues[] {
  const properties = readProperties(cursorOn(stringifyJson(set))).map(({ name, ...given }): Property => {
    const field = findField(layer, name);
    const value = fitted(fromText(given, typeOf(field)), typeOf(field));
    // As in an edit, a field that begins with a whole number must not refuse 1.5.
    const isWhole = !field && value.type === "integer" && Number.isSafeInteger(Number(value.json));
    return { name: field?.name ?? name, type: isWhole ? "number" : value.type, json: value.json };
  });
  return [{ properties: [...new Map(properties.map((property) => [property.name, property])).values()] }];
}

export async function readTable(
  layer: Layer,
  file: InputFile,
  options: UpdateOptions,
  warn: (problem: Problem) => void,
): Promise<NewValues[]> {
  const fieldOf = (column: string): { name: string; type?: ValueType } | undefined => {
    const field = findField(layer, column);
    return field && { name: field.name, type: typeOf(field) };
  };
  const { names, rows } = await readKeyedTable(file, { ...options, fieldOf, warn });
  const types = names.map((name) => fieldOf(name)?.type);
  const given = rows.map(({ key, line, values }) => ({
    key,
    place: `${file.path}, line ${line}`,
    properties: values.map((value, i) => ({ name: names[i], ...fitted(value, types[i]) })),
  }));
  return withoutRepeats(layer.name, given);
}

function withoutRepeats(layer: string, rows: Required<NewValues>[]): NewValues[] {
  const byKey = new Map<string, Required<NewValues>>();
  for (const row of rows) {
    const first = byKey.get(row.key);
    if (!first) byKey.set(row.key, row);
    else if (propertiesJson(first.properties) !== propertiesJson(row.properties))
      throw new TopostoreError(
        "duplicate-key",
        `${first.place} and ${row.place} have different values for the key "${row.key}"`,
        {
          subjects: [referenceTo({ layer, key: row.key })],
          hint: "Keep one row for each feature.",
        },
      );
  }
  return [...byKey.values()];
}

/** Checks each value against its field. A new field gets the type that holds all of its values. */
export function admitValues(layers: LayerBook, layer: string, rows: NewValues[]): void {
  for (const [i, { name }] of (rows[0]?.properties ?? []).entries()) {
    if (layers.get(layer).list.positionOf(name) !== undefined) continue;
    refuseFixed(name);
    const type = rows.reduce<FieldType>((widest, { properties }) => widen(widest, properties[i].type), "null");
    layers.admit(layer, { name, type, json: "null" });
  }
  for (const { place, properties } of rows) {
    try {
      for (const property of properties) layers.admit(layer, property);
    } catch (error) {
      if (!place || !(error instanceof TopostoreError)) throw error;
      throw new TopostoreError(error.code, `${place}: ${error.message}`, { hint: error.hint });
    }
  }
}

/** A new field of such a name is never what was meant. */
function refuseFixed(name: string): void {
  if (!/^(id|key|version|geom|geometry)$/i.test(name)) return;
  throw new TopostoreError(
    "unknown-field",
    `"${name}" is not a field of the layer, and an update changes only fields`,
    {
      hint: 'Leave it out. Keys and shapes are changed with "topostore edit".',
    },
  );
}
