import type { Alteration } from "../commands/schema/schema.js";
import type { Database } from "../db/database.js";
import type { Read } from "../read/relations/ask.js";
import type { EditResult } from "../requests/changeset.js";
import { checked } from "../requests/check.js";
import {
  DROP_FIELD_OPTIONS,
  type DropFieldOptions,
  FIELD_OPTIONS,
  type FieldOptions,
  INDEX_OPTIONS,
  type IndexOptions,
  type LayerOptions,
  SCHEMA_OPTIONS,
  type SchemaOptions,
  SET_LAYER_OPTIONS,
} from "../requests/options/schema.js";
import type { SchemaChange } from "../values/schema-changes.js";
import { Relations } from "./relations.js";

/** The changes of a dataset's layers and fields. Each is a changeset that can be undone, or none if all is so already. */
export class Schema extends Relations {
  readonly #alter: (alteration: Alteration, options: SchemaOptions) => Promise<EditResult>;

  /** @internal */
  constructor(read: Read, database: Database, name: string) {
    super(read);
    this.#alter = async (alteration, options) => {
      const { alterSchema } = await import("../commands/schema/schema.js");
      return alterSchema(database, name, alteration, options);
    };
  }

  async addField(layer: string, field: string, options: FieldOptions): Promise<EditResult> {
    const { type, ...rest } = checked(options, FIELD_OPTIONS);
    return this.#change({ change: "add-field", layer, field, type }, rest);
  }

  /** Rules, derived layers and networks follow. */
  async renameField(layer: string, field: string, to: string, options: SchemaOptions = {}): Promise<EditResult> {
    return this.#change({ change: "rename-field", layer, field, to }, options);
  }

  /** Refused, with the features in the error's `findings`, if a value would be lost. */
  async retypeField(layer: string, field: string, options: FieldOptions): Promise<EditResult> {
    const { type, ...rest } = checked(options, FIELD_OPTIONS);
    return this.#change({ change: "retype-field", layer, field, type }, rest);
  }

  /** Its values stay in history, unless they are purged. That cannot be undone. */
  async dropField(layer: string, field: string, options: DropFieldOptions = {}): Promise<EditResult> {
    const { purge, ...rest } = checked(options, DROP_FIELD_OPTIONS);
    return this.#change({ change: "drop-field", layer, field, ...(purge && { purged: purge }) }, rest);
  }

  /** Lets filters, and queries on the layer's view, find a value without a scan. */
  async indexField(layer: string, field: string, options: IndexOptions = {}): Promise<EditResult> {
    const { drop, ...rest } = checked(options, INDEX_OPTIONS);
    return this.#change({ change: drop ? "unindex-field" : "index-field", layer, field }, rest);
  }

  /** Makes an empty layer without fields. */
  async createLayer(layer: string, options: LayerOptions = {}): Promise<EditResult> {
    return this.#set(layer, options, [{ change: "create-layer", layer }]);
  }

  /** History, lineage, rules, derived layers, networks and the view follow. */
  async renameLayer(layer: string, to: string, options: SchemaOptions = {}): Promise<EditResult> {
    return this.#change({ change: "rename-layer", layer, to }, options);
  }

  /** Deletes its features too. They stay in history. */
  async dropLayer(layer: string, options: SchemaOptions = {}): Promise<EditResult> {
    return this.#change({ change: "drop-layer", layer }, options);
  }

  async setLayer(layer: string, options: LayerOptions): Promise<EditResult> {
    return this.#set(layer, options, []);
  }

  #set(layer: string, options: LayerOptions, changes: SchemaChange[]): Promise<EditResult> {
    const { adaptive: isOn, closed, geometryType, register, keyField, ...rest } = checked(options, SET_LAYER_OPTIONS);
    if (geometryType !== undefined) changes.push({ change: "declare-geometry", layer, geometryType });
    if (closed !== undefined) changes.push({ change: closed ? "close-layer" : "open-layer", layer });
    if (keyField !== undefined)
      changes.push(keyField === false ? { change: "untie-key", layer } : { change: "tie-key", layer, keyField });
    if (register !== undefined) changes.push({ change: register ? "register-layer" : "unregister-layer", layer });
    return this.#alter({ changes, adaptive: isOn === undefined ? undefined : { layer, isOn } }, rest);
  }

  #change(change: SchemaChange, options: SchemaOptions): Promise<EditResult> {
    return this.#alter({ changes: [change] }, checked(options, SCHEMA_OPTIONS));
  }
}
