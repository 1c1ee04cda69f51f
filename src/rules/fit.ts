/** Whether a rule makes sense for the fields of its layers. It is asked when the rule is added or restored, and when they change. */
import { compileFilter, NUMBER } from "../catalog/filter.js";
import { readLayers } from "../catalog/layers.js";
import { fieldsOfLayers, filtersOf } from "../catalog/rule-filters.js";
import type { RuleRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { invalidArgument, TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import type { Field, FieldType, Layer } from "../values/fields.js";
import { timeValue } from "../values/values.js";
import { checkPattern } from "./pattern.js";
import { nameRule } from "./violations.js";

type Kind = "a number" | "a date or a time" | "true or false" | "text";

const KINDS: Partial<Record<FieldType, Kind>> = {
  integer: "a number",
  number: "a number",
  decimal: "a number",
  date: "a date or a time",
  datetime: "a date or a time",
  boolean: "true or false",
};

export function kindOf(value: string | number | boolean): Kind {
  const text = String(value);
  if (NUMBER.test(text)) return "a number";
  if (text === "true" || text === "false") return "true or false";
  return timeValue(text).type === "text" ? "text" : "a date or a time";
}

export const readRules = (session: Session): Promise<RuleRow[]> =>
  session.db.selectFrom("rule").selectAll().orderBy("id").execute();

export function checkFit(rule: RuleRow, layers: readonly Layer[]): void {
  for (const filter of filtersOf(rule)) compileFilter(filter.text, fieldsOfLayers(layers, filter.layers));
  const { field: wanted, pattern } = rule.options;
  if (pattern !== undefined) checkPattern(pattern);
  if (wanted === undefined) return;
  for (const [i, fields] of fieldsOfLayers(layers, rule.layers).entries()) {
    const field = fields.find(({ name }) => name === wanted);
    if (!field) {
      throw new TopostoreError("unknown-field", `layer "${rule.layers[i]}" has no field "${wanted}"`, {
        hint: `Its fields are: ${
          listSome(
            fields.map(({ name }) => name),
            20,
          ) || "none"
        }.`,
      });
    }
    checkType(rule, field);
  }
}

function checkType({ rule, options: { values = [], min, max } }: RuleRow, { name, type }: Field): void {
  const isJudged =
    rule === "required" || rule === "unique" || (type !== "json" && (rule !== "range" || type !== "boolean"));
  if (!isJudged)
    throw invalidArgument(`${rule} cannot judge "${name}", which has the type ${type}`, "Name another field.");
  const kind = KINDS[type];
  const misfit = [...values, min, max].find((value) => value !== undefined && kind && kindOf(value) !== kind);
  if (misfit !== undefined)
    throw invalidArgument(
      `"${name}" has the type ${type}, and ${JSON.stringify(misfit)} is not ${kind}`,
      `Give ${kind}.`,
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
