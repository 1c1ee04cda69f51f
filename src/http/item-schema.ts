/** A collection's fields and geometry as JSON Schema, by part 5 of OGC API Features. */
import type { Session } from "../db/session.js";
import type { Collection } from "../read/maps/collections.js";
import type { Rule } from "../rules/rules.js";
import { freeName } from "../values/free-name.js";
import { SHAPES_OF } from "../values/geometry-types.js";
import type { Schema } from "./openapi.js";
import { requiredFields, withRules } from "./rule-schema.js";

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
function geometryFormat({ primitives, geometryType = "any" }: Collection, found: readonly string[]): string {
  if (primitives) return `geometry-${PRIMITIVE_TYPES[primitives].toLowerCase()}`;
  const types = geometryType === "any" ? found : SHAPES_OF[geometryType];
  const kinds = [...new Set(types.map((type) => type.toLowerCase().replace("multi", "")))];
  return kinds.length === 1 && kinds[0] !== "geometrycollection"
    ? `geometry-${kinds[0]}-or-multi${kinds[0]}`
    : "geometry-any";
}

interface Sample {
  /** Those of its geometries, as PostGIS names them. */
  types: string[];
  /** The fields of JSON that hold lists. */
  lists: string[];
}

/** A layer that is empty has the kind of geometry that it last had, or nobody could draw in it. */
export async function sampleOf(session: Session, { name, fields }: Collection, types: string[]): Promise<Sample> {
  const [sample] = await session.rows<Sample>(
    `SELECT ARRAY(SELECT rtrim(GeometryType(geom), 'M') FROM history WHERE $3 AND layer = $1 AND geom IS NOT NULL ORDER BY changeset DESC LIMIT 1) AS types,
       ARRAY(SELECT field FROM unnest($2::text[]) field WHERE 'array' = (
         SELECT jsonb_typeof(properties -> field) FROM feature WHERE layer = $1 AND properties -> field <> 'null' LIMIT 1)) AS lists`,
    [name, fields.filter(({ type }) => type === "json").map((field) => field.name), types.length === 0],
  );
  return { ...sample, types: [...types, ...sample.types] };
}

export function itemSchema(collection: Collection, { types, lists }: Sample, url: string, rules: Rule[]): Schema {
  const { name, fields, primitives } = collection;
  const own = primitives ? [] : rules.filter(({ layers }) => layers.includes(name));
  const required = requiredFields(own);
  const geometry = freeName("geometry", (other) => fields.some((field) => field.name === other), 63);
  const members: [string, Schema][] = [
    ...fields.map((field): [string, Schema] => [
      field.name,
      withRules(
        field.type === "json" ? { type: lists.includes(field.name) ? "array" : "object" } : fieldSchema(field.type),
        own.filter((rule) => rule.field === field.name),
      ),
    ]),
  ];
  if (collection.geometryType !== "none")
    members.push([geometry, { "x-ogc-role": "primary-geometry", format: geometryFormat(collection, types) }]);
  const described = members.map(([member, schema], i) => [
    member,
    { ...schema, "x-ogc-propertySeq": i + 1, ...(primitives && { readOnly: true }) },
  ]);
  return {
    $schema: "https://json-schema.org/draft/2020-12/schema",
    $id: url,
    title: name,
    type: "object",
    ...(required.length > 0 && { required }),
    properties: Object.fromEntries(described),
  };
}
