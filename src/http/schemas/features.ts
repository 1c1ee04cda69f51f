/** Collections and their items, after OGC API Features, and tiles. */

import { OPERATIONS } from "../../requests/changeset.js";
import { Enum, Array as list, Optional as maybe, Object as object } from "../../requests/typebox.js";
import { anyObject, each, integer, links, orNull, reference, string, strings } from "./parts.js";

export const FEATURE_SCHEMAS = {
  Collection: object({ ...each(string, "id", "title", "storageCrs"), extent: maybe(anyObject), crs: strings, links }),
  Collections: object({ collections: list(reference("Collection")), links }),
  Feature: object({
    type: maybe(Enum(["Feature"])),
    id: OPERATIONS.insert.key,
    version: maybe(integer),
    ...each(maybe(orNull(anyObject)), "geometry", "properties"),
  }),
  Features: object({
    type: Enum(["FeatureCollection"]),
    features: list(reference("Feature")),
    links: maybe(links),
    ...each(maybe(integer), "changeset", "numberMatched", "numberReturned"),
  }),
  TileJson: object({ tilejson: string, tiles: strings, vector_layers: list(anyObject), native: maybe(anyObject) }),
};
