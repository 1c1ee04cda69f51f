/** The options of the changes of layers and fields. */
import { EDIT_OPTIONS, NOTE } from "../changeset.js";
import { choice, flag, type Given, pick, required, text } from "../kinds.js";
import { LAYER_OPTIONS } from "./datasets.js";

export const FIELD_TYPES = ["text", "integer", "number", "decimal", "boolean", "date", "datetime", "json"] as const;

export const SCHEMA_OPTIONS = { ...NOTE, ...pick(EDIT_OPTIONS, "dryRun", "lockTimeout", "transaction") };
export interface SchemaOptions extends Given<typeof SCHEMA_OPTIONS> {}

export const TYPE_OPTIONS = { type: required(choice(FIELD_TYPES, "The field's type.", "type")) };
export const FIELD_OPTIONS = { ...TYPE_OPTIONS, ...SCHEMA_OPTIONS };
export interface FieldOptions extends Given<typeof FIELD_OPTIONS> {}

export const PURGE_OPTIONS = {
  purge: flag(
    "Also erase the field's values from the history, permanently. This works on a field that is already dropped, too.",
  ),
};
export const DROP_FIELD_OPTIONS = { ...PURGE_OPTIONS, ...SCHEMA_OPTIONS };
export interface DropFieldOptions extends Given<typeof DROP_FIELD_OPTIONS> {}

export const INDEX_OPTIONS = { drop: flag("Drop the field's index."), ...SCHEMA_OPTIONS };
export interface IndexOptions extends Given<typeof INDEX_OPTIONS> {}

export const SET_LAYER_OPTIONS = { ...LAYER_OPTIONS, ...SCHEMA_OPTIONS };
export interface LayerOptions extends Given<typeof SET_LAYER_OPTIONS> {}

/** The bodies of requests over HTTP. */
export const NEW_NAME = { name: required(text("The new name.")) };
export const NEW_FIELD = { name: required(text("The field's name.")), ...TYPE_OPTIONS };
export const FIELD_CHANGE = {
  name: text("The field's new name."),
  type: choice(FIELD_TYPES, "The field's new type."),
  indexed: flag("Whether the field has an index."),
};
