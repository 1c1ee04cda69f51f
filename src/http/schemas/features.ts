/** Collections and their items, after OGC API Features, and tiles. */

import { OPERATIONS } from "../../requests/changeset.js";
import { LAYER_OPTIONS } from "../../requests/options/datasets.js";
import { Enum, Array as list, Optional as maybe, Object as object } from "../../requests/typebox.js";
import { edited } from "./edits.js";
import {
  anyObject,
  boolean,
  each,
  integer,
  links,
  number,
  numbers,
  orNull,
  reference,
  string,
  strings,
} from "./parts.js";

const collection = {
  ...each(string, "id", "title", "storageCrs"),
  description: maybe(string),
  itemType: Enum(["feature"]),
  extent: maybe(object({ spatial: object({ bbox: list(numbers), crs: string }) })),
  crs: strings,
  ...LAYER_OPTIONS,
  links,
};

export const FEATURE_SCHEMAS = {
  Collection: object(collection),
  ChangedCollection: object({ ...edited, ...collection }),
  Collections: object({ collections: list(reference("Collection")), links }),
  Feature: object({
    type: maybe(Enum(["Feature"])),
    id: OPERATIONS.insert.key,
    version: maybe(integer),
    ...each(maybe(orNull(anyObject)), "geometry", "properties"),
    links: maybe(links),
  }),
  Features: object({
    type: Enum(["FeatureCollection"]),
    features: list(reference("Feature")),
    links: maybe(links),
    ...each(maybe(integer), "changeset", "numberMatched", "numberReturned"),
  }),
  TileJson: object({
    ...each(string, "tilejson", "name"),
    tiles: strings,
    ...each(integer, "minzoom", "maxzoom"),
    bounds: maybe(numbers),
    vector_layers: list(object({ id: string, fields: { type: "object", additionalProperties: string } })),
    native: object({
      extent: numbers,
      maxzoom: integer,
      isGeographic: boolean,
      metersPerUnit: maybe(number),
      ellipsoid: maybe(object(each(maybe(number), "semiMajorAxis", "flattening"))),
      definition: maybe(string),
    }),
  }),
};
