/** Datasets, with their layers and fields. */

import type { DatasetInfo, LayerInfo } from "../../catalog/datasets.js";
import type { ProtectResult } from "../../commands/protect/protect.js";
import { NOTE } from "../../requests/changeset.js";
import { DATASET_OPTIONS, LAYER_OPTIONS } from "../../requests/options/datasets.js";
import { PROTECTION } from "../../requests/options/review.js";
import { FIELD_CHANGE, NEW_FIELD, NEW_NAME } from "../../requests/options/schema.js";
import { CREATE_OPTIONS } from "../../requests/options/servers.js";
import { NOTE_OPTIONS } from "../../requests/options/writes.js";
import * as Type from "../../requests/typebox.js";
import { Enum, Array as list, Optional as maybe, Object as object, Union } from "../../requests/typebox.js";
import { SCHEMA_CHANGES } from "../../values/schema-changes.js";
import { boolean, each, integer, links, type Members, numbers, orNull, reference, string, strings } from "./parts.js";

const protection = list(object({ layer: maybe(string), approvals: integer }));

export const DATASET_SCHEMAS = {
  DatasetEntry: object({
    name: string,
    ...each(maybe(string), "profile", "server"),
    ...each(maybe(integer), "srid", "changeset"),
    unavailable: maybe(boolean),
    links,
  }),
  Dataset: object({
    ...each(string, "name", "title", "crs"),
    ...DATASET_OPTIONS,
    ...each(integer, "changeset", "nodes", "edges", "faces"),
    server: maybe(string),
    moving: maybe(boolean),
    solids: maybe(integer),
    draft: maybe(reference("Draft")),
    bbox: orNull(numbers),
    storage: Enum(["free", "structured"]),
    protection: maybe(protection),
    layers: list(reference("Layer")),
    links,
  } satisfies Members<DatasetInfo & Record<"title" | "draft" | "bbox" | "links", unknown>>),
  Layer: object({
    name: string,
    features: integer,
    fields: list(object({ name: string, type: string, column: orNull(string), indexed: maybe(boolean) })),
    derived: maybe(object({ from: string, by: Union([string, strings, Type.Null()]) })),
    ...LAYER_OPTIONS,
  } satisfies Members<LayerInfo>),
  NewDataset: object(CREATE_OPTIONS),
  LayerOptions: object({ ...LAYER_OPTIONS, ...NOTE }),
  NewName: object({ ...NEW_NAME, ...NOTE }),
  NewField: object({ ...NEW_FIELD, ...NOTE }),
  FieldChange: object({ ...FIELD_CHANGE, ...NOTE }),
  SchemaChange: object({
    change: Enum(SCHEMA_CHANGES),
    layer: string,
    ...each(maybe(string), "field", "to", "type", "keyField"),
    purged: maybe(boolean),
    geometryType: LAYER_OPTIONS.geometryType,
  }),
  ProtectOptions: object({ ...PROTECTION, ...NOTE_OPTIONS }),
  ProtectResult: object({ dataset: string, changeset: orNull(integer), protection } satisfies Members<ProtectResult>),
};
