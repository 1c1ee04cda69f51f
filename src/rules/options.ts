import { choice, flag, type Given, names, positive, required, text } from "../requests/kinds.js";
import { EXCEPTION_OPTIONS, LOCK_OPTIONS } from "../requests/options/writes.js";
import { RULES, type RuleName } from "./catalogue.js";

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
