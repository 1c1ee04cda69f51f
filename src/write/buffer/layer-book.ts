import { TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { Properties } from "../../requests/changeset.js";
import type { Layer } from "../../values/fields.js";
import { FieldList, type FieldType, widen } from "../../values/fields.js";
import type { GeometryType } from "../../values/geometry-types.js";
import { stringifyJson } from "../../values/json/stringify.js";
import { cursorOn, readProperties } from "../../values/json/values.js";
import { checkName } from "../../values/names.js";
import { suggestNearest } from "../../values/nearest-name.js";
import type { SchemaStep } from "../../values/schema-changes.js";
import { storableText } from "../../values/storable-text.js";
import type { Property } from "../../values/values.js";
import { timeValue } from "../../values/values.js";

/** A dataset's layers and their fields, as an edit has left them so far. */
export class LayerBook {
  /** The layers that are new, or have new fields. */
  readonly altered = new Set<string>();
  private readonly layers = new Map<string, Layer & { list: FieldList }>();

  constructor(private readonly stored: readonly Layer[]) {
    for (const layer of stored) this.add(layer);
  }

  get(name: string): Layer & { list: FieldList } {
    const layer = this.layers.get(name);
    if (layer) return layer;
    throw new TopostoreError("unknown-layer", `there is no layer "${name}"`, {
      hint: `The layers are: ${listSome([...this.layers.keys()])}.`,
    });
  }

  /** Creates the layer if need be. */
  open(name: string, numericKeys: boolean, geometryType?: GeometryType): Layer & { list: FieldList } {
    if (!this.layers.has(name)) {
      this.add({ name: checkName(name, "layer"), numericKeys, lastKey: 0, fields: [], geometryType });
      this.altered.add(name);
    }
    this.refuseDerived(name);
    return this.get(name);
  }

  /** The first field that an import has taken a layer's keys from stays its source. */
  noteKeySource(name: string, field: string): void {
    const layer = this.get(name);
    if (!layer.keySource) this.altered.add(name);
    layer.keySource ??= field;
  }

  get hasRegister(): boolean {
    return this.stored.some(({ isRegister }) => isRegister);
  }

  refuseDerived(name: string): void {
    const derivation = this.layers.get(name)?.derivation;
    if (!derivation) return;
    const { source, isDropped } = derivation;
    throw new TopostoreError("derived-layer", `layer "${name}" ${isDropped ? "was" : "is"} derived from "${source}"`, {
      hint: isDropped
        ? "Choose another name."
        : `Edit "${source}", and it follows. Only its other properties can be updated.`,
    });
  }

  /** The derived layers, each after its source. */
  get derived(): { name: string; source: string; fields: string[] }[] {
    const live = [...this.layers.values()].flatMap(({ name, derivation }) =>
      derivation?.isDropped === false ? { name, ...derivation } : [],
    );
    const depth = (name: string): number => {
      const source = live.find((layer) => layer.name === name)?.source;
      return source === undefined ? 0 : 1 + depth(source);
    };
    return live.sort((a, b) => depth(a.name) - depth(b.name));
  }

  /** The layers and fields that it has made. */
  get made(): SchemaStep[] {
    return [...this.altered].flatMap((layer): SchemaStep[] => {
      const { list: _list, ...definition } = this.get(layer);
      const old = this.stored.find(({ name }) => name === layer);
      if (!old) return [{ change: "create-layer", layer, memo: { cause: "values", definition } }];
      return definition.fields
        .slice(old.fields.length)
        .map(({ name: field, type }) => ({ change: "add-field", layer, field, type, memo: { cause: "values" } }));
    });
  }

  has(name: string): boolean {
    return this.layers.has(name);
  }

  /** Makes those of the fields that the layer lacks. JSON alone cannot say that one holds dates, or only whole numbers. */
  declare(layer: string, types: Record<string, FieldType> = {}): void {
    for (const [name, type] of Object.entries(types))
      if (this.isNew(layer, name)) this.admit(layer, { name, type, json: "null" });
  }

  /** Lays given properties over those that a feature has. With `nullClears`, null takes one away. */
  merge(layer: string, existing: readonly Property[], given: Properties | undefined, nullClears: boolean): Property[] {
    const merged = new Map(existing.map((property) => [property.name, property]));
    for (const property of given ? readProperties(cursorOn(stringifyJson(given))) : []) {
      if (!merged.has(property.name)) this.refuseUnknown(layer, property.name);
      if (property.type === "null" && nullClears) merged.delete(property.name);
      else merged.set(property.name, property);
      // JSON does not tell 1 from 1.0, and a field that began with a whole number must not refuse 1.5.
      const type =
        property.type === "integer" && Number.isSafeInteger(Number(property.json)) && this.isNew(layer, property.name)
          ? "number"
          : property.type;
      if (type !== "null") this.admit(layer, { ...property, type });
    }
    return [...merged.values()];
  }

  /** Checks a value against its field, which is added if it is new. */
  admit(layer: string, { name, type, json }: { name: string; type: FieldType; json: string }): void {
    const { list, geometryType } = this.get(layer);
    const field = list.fields[list.positionOf(storableText(name)) ?? -1];
    if (!field) {
      this.refuseUnknown(layer, name);
      list.include(storableText(name), type);
      list.nameColumns(geometryType);
      this.altered.add(layer);
    } else if (field.type === "null" && type !== "null") {
      // Its column is text, and must stay so.
      field.type = type === "text" ? "text" : "mixed";
      this.altered.add(layer);
    } else if (!fits(field.type, type, json)) {
      throw new TopostoreError(
        "value-mismatch",
        `the field "${name}" of layer "${layer}" is of type ${field.type}, and cannot hold ${json.slice(0, 60)}`,
        {
          hint: "Give a value of that type, or use another field.",
        },
      );
    }
  }

  private refuseUnknown(layer: string, field: string): void {
    const { isClosed, fields } = this.get(layer);
    if (!isClosed || !this.isNew(layer, field)) return;
    const names = fields.map(({ name }) => name);
    throw new TopostoreError("unknown-field", `layer "${layer}" is closed, and has no field "${field}"`, {
      hint: `${suggestNearest(field, names)}Its fields are: ${listSome(names, 20)}. An admin can add one with "topostore field add".`,
    });
  }

  private isNew(layer: string, field: string): boolean {
    return this.get(layer).list.positionOf(storableText(field)) === undefined;
  }

  private add(layer: Layer): void {
    const list = new FieldList(layer.fields);
    this.layers.set(layer.name, { ...layer, fields: list.fields, list });
  }
}

function fits(field: FieldType, value: FieldType, json: string): boolean {
  // JSON has no dates but as text.
  const isTime = value === "text" && field.startsWith("date") && json.startsWith('"');
  return widen(field, isTime ? timeValue(JSON.parse(json)).type : value) === field;
}
