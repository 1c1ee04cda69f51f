/** Whether a rule makes sense for the fields of its layers. It is asked when the rule is added or restored, and when they change. */
import { compileFilter, NUMBER } from "../catalog/filter.js";
import { readLayers } from "../catalog/layers.js";
import { fieldsOfLayers, filtersOf, readRules } from "../catalog/stored-rules.js";
import type { RuleRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { type Comparison, comparisonOf, type Field, type Layer, requireField } from "../values/fields.js";
import { timeValue } from "../values/values.js";
import { checkPattern } from "./pattern.js";
import { nameRule } from "./violations.js";

const IN_WORDS: Record<Comparison, string> = {
  number: "a number",
  time: "a date or a time",
  boolean: "true or false",
  text: "text",
};

export function kindOf(value: string | number | boolean): Comparison {
  const text = String(value);
  if (NUMBER.test(text)) return "number";
  if (text === "true" || text === "false") return "boolean";
  return timeValue(text).type === "text" ? "text" : "time";
}

export function checkFit(rule: RuleRow, layers: readonly Layer[]): void {
  for (const filter of filtersOf(rule)) compileFilter(filter.text, fieldsOfLayers(layers, filter.layers));
  const { field: wanted, pattern } = rule.options;
  if (pattern !== undefined) checkPattern(pattern);
  if (wanted === undefined) return;
  for (const [i, fields] of fieldsOfLayers(layers, rule.layers).entries())
    checkType(rule, requireField({ name: rule.layers[i], fields }, wanted));
}

function checkType({ rule, options: { values = [], min, max } }: RuleRow, { name, type }: Field): void {
  const isJudged =
    rule === "required" || rule === "unique" || (type !== "json" && (rule !== "range" || type !== "boolean"));
  if (!isJudged)
    throw invalidArgument(`${rule} cannot judge "${name}", which has the type ${type}`, "Name another field.");
  const kind = comparisonOf(type);
  const misfit = [...values, min, max].find(
    (value) => value !== undefined && kind !== "text" && kindOf(value) !== kind,
  );
  if (misfit !== undefined)
    throw invalidArgument(
      `"${name}" has the type ${type}, and ${JSON.stringify(misfit)} is not ${IN_WORDS[kind]}`,
      `Give ${IN_WORDS[kind]}.`,
    );
}

/** Refuses fields that one of the dataset's rules cannot work with. */
export async function checkRulesFit(session: Session): Promise<void> {
  const layers = await readLayers(session);
  for (const rule of await readRules(session)) {
    try {
      checkFit(rule, layers);
    } catch (cause) {
      if (!(cause instanceof TopostoreError)) throw cause;
      throw new TopostoreError("rule-misfit", `rule ${rule.id}, ${nameRule(rule)}, would not fit: ${cause.message}`, {
        hint: 'Nothing was changed. Drop the rule first, with "topostore rule drop".',
        cause,
      });
    }
  }
}
