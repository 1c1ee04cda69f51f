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
  severity: choice(["error", "warning"], "An error, the default, refuses a commit. A warning is reported.", "level"),
  exceptionsBy: choice(
    ["editor", "admin"],
    "The least role with which a user of the service may record an exception to it. By default admin.",
    "role",
  ),
  size: positive("For min-size: the least length or area, as length_of and area_of measure.", "n"),
  endsOnly: flag("For no-crossings: lines may meet only where all of them end."),
  allowCrossings: flag("For simple: only running along itself is forbidden."),
  field: text("For a rule on attributes: the field that it judges.", "name"),
  values: codes("For one-of: the values that are allowed.", "a,b"),
  min: bound("For range: the least number, date or time that is allowed.", "bound"),
  max: bound("For range: the greatest.", "bound"),
  pattern: text(
    "For matches: a regular expression for the whole value, unless it starts with ^ or ends with $.",
    "regex",
  ),
  table: text("For references: a table of your own in the same database, in place of other layers.", "schema.table"),
  column: text("For references: the column of that table.", "name"),
  where: text("The rule speaks only of the features that meet this condition, as in an export.", "condition"),
  otherWhere: text("The same for the other layers.", "condition"),
};

export const RULE_SPEC = {
  rule: required(choice(Object.keys(RULES) as RuleName[], "The kind of rule.", "rule", "unknown-rule")),
  layers: required(names("The layers that must obey it. They are judged together, as one layer.")),
  otherLayers: names("The layers that they are judged against."),
  ...RULE_OPTIONS,
};
export interface RuleSpec extends Given<typeof RULE_SPEC> {}

export const ADD_RULE_OPTIONS = {
  acceptExisting: flag("Record the violations that there are as exceptions, so that only new ones count."),
  reason: text("The reason that is recorded with those exceptions.", "text"),
  ...EXCEPTION_OPTIONS,
  ...LOCK_OPTIONS,
};
export interface AddRuleOptions extends Given<typeof ADD_RULE_OPTIONS> {}
