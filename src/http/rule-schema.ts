/** What a layer's rules on attributes say of its fields, in JSON Schema. */
import { kindOf } from "../rules/fit.js";
import { LONGEST_MATCHED, portablePattern } from "../rules/pattern.js";
import type { Rule } from "../rules/rules.js";
import type { Schema } from "./openapi.js";

/** Only such a rule becomes a keyword, since a client must not refuse what the service would take. */
const bindsAll = ({ severity, where }: Rule): boolean => severity === "error" && where === undefined;

export const requiredFields = (rules: Rule[]): string[] => [
  ...new Set(rules.flatMap((rule) => (rule.rule === "required" && bindsAll(rule) && rule.field) || [])),
];

/** Adds the rules of one field to its schema. `x-rules` has all of them, also those that no keyword can state. */
export function withRules(schema: Schema, rules: Rule[]): Schema {
  if (rules.length === 0) return schema;
  const [merged, further] = [{ ...schema }, [] as Schema[]];
  for (const keywords of rules.filter(bindsAll).map((rule) => keywordsOf(rule, schema))) {
    if (Object.keys(keywords).some((keyword) => keyword in merged)) further.push(keywords);
    else Object.assign(merged, keywords);
  }
  const listed = rules.map(({ field: _field, exceptions: _count, exceptionsBy: _role, ...rule }) => rule);
  return { ...merged, ...(further.length > 0 && { allOf: further }), "x-rules": listed };
}

function keywordsOf({ rule, values = [], pattern = "", min, max, otherLayers }: Rule, { type }: Schema): Schema {
  switch (rule) {
    case "required":
      return type === "string" ? { minLength: 1 } : {};
    case "unique":
      return { "x-unique": true };
    case "one-of":
      return { enum: [...new Set(values.map((value) => typed(value, type)))] };
    case "range":
      return kindOf(min ?? max ?? 0) === "number"
        ? { minimum: min && Number(min), maximum: max && Number(max) }
        : { formatMinimum: min, formatMaximum: max };
    case "matches":
      return { pattern: portablePattern(pattern), maxLength: LONGEST_MATCHED };
    default:
      return otherLayers.length === 0
        ? {}
        : { "x-ogc-role": "reference", "x-ogc-collectionId": otherLayers.length > 1 ? otherLayers : otherLayers[0] };
  }
}

function typed(value: string | number | boolean, type: unknown): string | number | boolean {
  if (type === "string") return String(value);
  return type === "boolean" ? String(value) === "true" : Number(value);
}
