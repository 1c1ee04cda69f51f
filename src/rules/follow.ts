/**
 * Keeps rules and their exceptions in step with changes to fields and layers. Requires: the dataset's lock is held.
 * Call the functions for a rename before the changeset closes. The tables `field` and `layer` may have the old name or the new.
 */
import { fieldsInFilter } from "../catalog/filter.js";
import { readLayers } from "../catalog/layers.js";
import { refreshFilters } from "../catalog/rule-filters.js";
import { fieldsOfLayers, filtersOf, type RuleFilter, readRules } from "../catalog/stored-rules.js";
import type { DatasetRow, RuleRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { refuseErrors, TopostoreError } from "../problems/problem.js";
import type { Layer } from "../values/fields.js";
import { equipRules } from "./equipment.js";
import { checkRulesFit } from "./fit.js";
import { describeViolations, findViolations, nameRule } from "./violations.js";

const label = (rule: RuleRow): string => `rule ${rule.id} (${nameRule(rule)})`;

const mentions = ({ text, layers: names }: RuleFilter, layers: readonly Layer[], field: string) =>
  fieldsInFilter(text, fieldsOfLayers(layers, names)).filter(({ name }) => name === field);

const judges = (rule: RuleRow, layer: string, field: string): boolean =>
  rule.options.field === field && rule.layers.includes(layer);

const filtersBy = (rule: RuleRow, layers: readonly Layer[], layer: string, field: string): RuleFilter[] =>
  filtersOf(rule).filter((filter) => filter.layers.includes(layer) && mentions(filter, layers, field).length > 0);

async function readRulesUsing(session: Session, layer: string, field: string): Promise<RuleRow[]> {
  const rules = await readRules(session);
  const layers = rules.length > 0 ? await readLayers(session) : [];
  return rules.filter((rule) => judges(rule, layer, field) || filtersBy(rule, layers, layer, field).length > 0);
}

/** Names each rule as in `rule 3 (unique parcels --field pin)`. Requires: the layer still has the field. */
export async function rulesUsingField(session: Session, layer: string, field: string): Promise<string[]> {
  return (await readRulesUsing(session, layer, field)).map(label);
}

export async function rulesUsingLayer(session: Session, layer: string): Promise<string[]> {
  return (await readRules(session)).filter((rule) => [...rule.layers, ...rule.other_layers].includes(layer)).map(label);
}

/** Indexes are made last, when the features have been rewritten. */
async function refit(session: Session): Promise<void> {
  await refreshFilters(session);
  session.closeWith(equipRules);
}

export async function followFieldRename(session: Session, layer: string, from: string, to: string): Promise<void> {
  const before = (await readLayers(session)).map((one) => ({
    ...one,
    fields: one.fields.map((field) => (one.name === layer && field.name === to ? { ...field, name: from } : field)),
  }));
  for (const rule of await readRules(session)) {
    refuseCapture(rule, before, layer, to, from);
    const filters = filtersBy(rule, before, layer, from);
    const isJudged = judges(rule, layer, from);
    if (!isJudged && filters.length === 0) continue;
    const sides = [...(isJudged ? rule.layers : []), ...filters.flatMap(({ layers }) => layers)];
    refuseShared(
      rule,
      before.filter(({ name }) => name !== layer && sides.includes(name)),
      [from, to],
    );
    const options = { ...rule.options, ...(isJudged && { field: to }) };
    for (const filter of filters) options[filter.option] = reworded(filter.text, mentions(filter, before, from), to);
    await session.db.updateTable("rule").set({ options }).where("id", "=", rule.id).execute();
  }
  await refit(session);
}

/**
 * Refuses a new field name that would change what a filter reads, since the rule would then silently apply to other features.
 * That can happen because a filter finds a field in any letter case, and reads `key` as the key only while no field has that name.
 * `before` has the layers without the new name. In a rename, `formerly` is the old name, whose mentions are meant to follow.
 */
function refuseCapture(rule: RuleRow, before: readonly Layer[], layer: string, name: string, formerly?: string): void {
  for (const { text, layers } of filtersOf(rule)) {
    if (!layers.includes(layer)) continue;
    const fields = fieldsOfLayers(before, layers);
    const meant = new Map(fieldsInFilter(text, fields).map((mention) => [mention.start, mention.name]));
    for (const mention of fieldsInFilter(text, [[{ name, type: "text" }], ...fields])) {
      const was = meant.get(mention.start);
      if (was !== undefined && [mention.name, formerly].includes(was)) continue;
      const other = was === undefined ? "the key" : `"${was}"`;
      throw new TopostoreError(
        "rule-misfit",
        `${label(rule)} would read a field "${name}" of layer "${layer}" in place of ${other}`,
        {
          hint: `Nothing was changed. ${was === undefined ? "Choose" : `If you mean ${other}, write it so. Otherwise choose`} another name, or drop the rule first.`,
        },
      );
    }
  }
}

/** Refuses a new field that a filter would read in place of another. Requires: the layer already has the new field. */
export async function admitField(session: Session, layer: string, field: string): Promise<void> {
  const rules = (await readRules(session)).filter((rule) => filtersOf(rule).length > 0);
  if (rules.length === 0) return;
  const before = (await readLayers(session)).map((one) =>
    one.name === layer ? { ...one, fields: one.fields.filter(({ name }) => name !== field) } : one,
  );
  for (const rule of rules) refuseCapture(rule, before, layer, field);
}

/** A rule has one name for a field in all of its layers. */
function refuseShared(rule: RuleRow, others: Layer[], names: string[]): void {
  const other = others.find(({ fields }) => fields.some(({ name }) => names.includes(name)));
  if (!other) return;
  throw new TopostoreError(
    "rule-misfit",
    `${label(rule)} reads the field under one name in layer "${other.name}" too`,
    {
      hint: "Drop the rule, rename the field in each layer, and add the rule again.",
    },
  );
}

function reworded(text: string, spans: { start: number; end: number }[], name: string): string {
  const word = /^(?!not$)[a-z_]\w*$/i.test(name) ? name : `"${name.replaceAll('"', '""')}"`;
  return spans.reduceRight((rest, { start, end }) => {
    const [head, tail] = [rest.slice(0, start), rest.slice(end)];
    return `${head}${/\w$/.test(head) ? " " : ""}${word}${/^\w/.test(tail) ? " " : ""}${tail}`;
  }, text);
}

/** Requires: the field has its new type and its values. The same values may compare differently now, so its rules are checked everywhere. */
export async function followRetype(session: Session, dataset: DatasetRow, layer: string, field: string): Promise<void> {
  await checkRulesFit(session);
  await equipRules(session);
  for (const rule of await readRulesUsing(session, layer, field)) {
    if (rule.severity !== "error") continue;
    const violations = await findViolations(session, { implied: [], rule: rule.id });
    refuseErrors(await describeViolations(session, dataset, violations, true));
  }
}

export async function followLayerRename(session: Session, from: string, to: string): Promise<void> {
  const layers = (column: string): string =>
    `${column} = ARRAY(SELECT name FROM unnest(array_replace(${column}, $1, $2)) name ORDER BY name COLLATE "C")`;
  const renamed = (name: string): string =>
    `CASE WHEN starts_with(${name}, $1 || '/') THEN $2 || substr(${name}, length($1) + 1) ELSE ${name} END`;
  await session.rows(
    `UPDATE rule SET ${layers("layers")}, ${layers("other_layers")} WHERE $1::text = ANY (layers || other_layers)`,
    [from, to],
  );
  for (const table of ["rule_exception", "_withdrawn_exception"]) {
    await session.rows(
      `UPDATE ${table} SET feature = ${renamed("feature")}, features = ARRAY(SELECT ${renamed("name")} FROM unnest(features) name)
       WHERE EXISTS (SELECT FROM unnest(features) name WHERE starts_with(name, $1::text || '/'))`,
      [from, to],
    );
  }
  await refit(session);
}
