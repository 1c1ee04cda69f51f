import { choice, flag, type Given, kind, listOf, names, positive, required, text } from "../requests/kinds.js";
import { EXCEPTION_OPTIONS, LOCK_OPTIONS } from "../requests/options/writes.js";
import * as Type from "../requests/typebox.js";
import { RULES, type RuleName } from "./catalogue.js";

const codes = kind(
  listOf(Type.Union([Type.String(), Type.Number(), Type.Boolean()]), 1),
  "a list of one or more values",
);
const bound = kind(Type.Union([Type.Number(), Type.String()]), "a number, a date or a time");

export const RULE_OPTIONS = {
  severity: choice(
    ["error", "warning"],
    "With error, the default, a violation refuses the commit. With warning, the violation is only reported.",
    "level",
  ),
  exceptionsBy: choice(
    ["editor", "admin"],
    "The lowest role with which a user of the service may record an exception to the rule. By default admin.",
    "role",
  ),
  size: positive(
    "For min-size: the minimum length or area, as the SQL functions length_of and area_of measure it.",
    "n",
  ),
  endsOnly: flag("For no-crossings: lines may meet only where all of them end."),
  allowCrossings: flag("For simple: a line may cross or touch itself, but may not run along itself."),
  field: text("For a rule on attributes: the field to check.", "name"),
  values: codes("For one-of: the values that are allowed.", "a,b"),
  min: bound("For range: the lowest number, date or time that is allowed.", "bound"),
  max: bound("For range: the highest number, date or time that is allowed.", "bound"),
  pattern: text(
    "For matches: a regular expression. It must match the whole value, unless it starts with ^ or ends with $.",
    "regex",
  ),
  table: text("For references: a table of your own in the same database, in place of other layers.", "schema.table"),
  column: text("For references: the column of that table which holds the allowed values.", "name"),
  where: text("Apply the rule only to the features that meet this condition, written as for an export.", "condition"),
  otherWhere: text("Count only those features of the other layers that meet this condition.", "condition"),
};

export const RULE_SPEC = {
  rule: required(choice(Object.keys(RULES) as RuleName[], "The kind of rule.", "rule", "unknown-rule")),
  layers: required(names("The layers that must obey the rule. They are checked together, as one layer.")),
  otherLayers: names("The layers that the rule compares them with."),
  ...RULE_OPTIONS,
};
export interface RuleSpec extends Given<typeof RULE_SPEC> {}

export const ADD_RULE_OPTIONS = {
  acceptExisting: flag("Record the existing violations as exceptions, so that only new violations are refused."),
  reason: text("The reason to record with the exceptions for existing violations.", "text"),
  ...EXCEPTION_OPTIONS,
  ...LOCK_OPTIONS,
};
export interface AddRuleOptions extends Given<typeof ADD_RULE_OPTIONS> {}
