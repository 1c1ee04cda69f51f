/** What a layer's rules ask of each field, from its JSON Schema, and which field a refusal is about. */
import type { Problem, Rule } from "../../../src/index.js";
import { get } from "../api.js";

export interface Demand {
  isRequired?: boolean;
  /** The only values that the field may have. */
  codes?: string[];
  /** Those of a code list that only warns, or that holds only for some features. */
  suggestions?: string[];
}

interface FieldSchema {
  enum?: unknown[];
  allOf?: FieldSchema[];
  "x-rules"?: Pick<Rule, "values">[];
}

export type Demands = Map<string, Demand>;

/** If they cannot be read the form does without, since the service holds each save to the rules anyway. */
export async function fetchDemands(home: string, layer: string): Promise<Demands> {
  const { properties = {}, required = [] } = await get<{
    properties?: Record<string, FieldSchema>;
    required?: string[];
  }>(`${home}/collections/${layer}/schema`).catch(() => ({ properties: undefined, required: undefined }));
  return new Map(
    Object.entries(properties).map(([field, schema]) => [
      field,
      { isRequired: required.includes(field), ...listsOf(schema) },
    ]),
  );
}

function listsOf({ enum: codes, allOf = [], "x-rules": rules = [] }: FieldSchema): Demand {
  if (!codes) return { suggestions: [...new Set(rules.flatMap(({ values = [] }) => values.map(String)))] };
  return { codes: codes.filter((code) => allOf.every((other) => other.enum?.includes(code) ?? true)).map(String) };
}

export const findingsOf = (refusal: Problem | undefined): Problem[] => refusal?.findings ?? (refusal ? [refusal] : []);

export const isAbout = ({ message }: Problem, field: string): boolean =>
  message.includes(`for ${JSON.stringify(field)}`) || message.includes(`field "${field}"`);
