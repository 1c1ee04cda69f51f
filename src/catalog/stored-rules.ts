/** Reads a dataset's rules, and the filters that they hold. */
import type { RuleRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import type { Field, Layer } from "../values/fields.js";

export const readRules = (session: Session): Promise<RuleRow[]> =>
  session.db.selectFrom("rule").selectAll().orderBy("id").execute();

export interface RuleFilter {
  rule: RuleRow;
  option: "where" | "otherWhere";
  text: string;
  layers: string[];
}

export function filtersOf(rule: RuleRow): RuleFilter[] {
  const sides = [
    ["where", rule.layers],
    ["otherWhere", rule.other_layers],
  ] as const;
  return sides.flatMap(([option, layers]) => {
    const text = rule.options[option];
    return text === undefined ? [] : { rule, option, text, layers };
  });
}

/** The fields of each named layer. A layer that is gone has no fields. */
export const fieldsOfLayers = (layers: readonly Layer[], names: readonly string[]): Field[][] =>
  names.map((wanted) => layers.find(({ name }) => name === wanted)?.fields ?? []);
