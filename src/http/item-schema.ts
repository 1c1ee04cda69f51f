/** A collection's fields and geometry as JSON Schema, by part 5 of OGC API Features. */
import { freeName } from "../formats/free-name.js";
import type { Collection } from "../maps/collections.js";
import type { Schema } from "./parameters.js";

const FIELD_SCHEMAS: Record<string, Schema> = {
  boolean: { type: "boolean" },
  integer: { type: "integer" },
  number: { type: "number" },
  decimal: { type: "number" },
  date: { type: "string", format: "date" },
  datetime: { type: "string", format: "date-time" },
};

export const fieldSchema = (type: string): Schema => FIELD_SCHEMAS[type] ?? { type: "string" };

const PRIMITIVE_TYPES = { nodes: "POINT", edges: "LINESTRING", faces: "POLYGON" };

/** An edit may make several parts of one, and a layer is free to hold them, so a layer of one kind is said to have either. */
function geometryFormat({ primitives }: Collection, types: readonly string[]): string {
  if (primitives) return `geometry-${PRIMITIVE_TYPES[primitives].toLowerCase()}`;
  const kinds = [...new Set(types.map((type) => type.replace("MULTI", "").toLowerCase()))];
  return kinds.length === 1 && kinds[0] !== "geometrycollection"
    ? `geometry-${kinds[0]}-or-multi${kinds[0]}`
    : "geometry-any";
}

/** `types` are those of its geometries, as PostGIS names them. */
export function itemSchema(collection: Collection, types: readonly string[], url: string): Schema {
  const { name, fields, primitives } = collection;
  const geometry = freeName("geometry", (other) => fields.some((field) => field.name === other), 63);
  const members: [string, Schema][] = [
    ...fields.map((field): [string, Schema] => [
      field.name,
      field.type === "json" ? { type: "object" } : fieldSchema(field.type),
    ]),
    [geometry, { "x-ogc-role": "primary-geometry", format: geometryFormat(collection, types) }],
  ];
  const described = members.map(([member, schema], i) => [
    member,
    { ...schema, "x-ogc-propertySeq": i + 1, ...(primitives && { readOnly: true }) },
  ]);
  return {
    ...{ $schema: "https://json-schema.org/draft/2020-12/schema", $id: url, title: name, type: "object" },
    properties: Object.fromEntries(described),
  };
}
