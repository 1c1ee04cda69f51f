/** Checks the form of a new rule, and makes its row. */
import type { RuleRow } from "../db/schema/tables.js";
import { invalidArgument } from "../problems/problem.js";
import { storableJson } from "../values/storable-text.js";
import { findRuleKind, type RuleKind, type RuleOption } from "./catalogue.js";
import { kindOf } from "./fit.js";
import type { RuleSpec } from "./options.js";

type Options = RuleRow["options"];

export function toRow(spec: RuleSpec): Omit<RuleRow, "id"> {
  const { rule, layers, otherLayers = [], severity = "error", exceptionsBy = "admin", ...rest } = spec;
  const kind = findRuleKind(rule);
  const given = Object.entries(rest).filter(([, value]) => value !== undefined && value !== false);
  const options: Options = JSON.parse(storableJson(JSON.stringify(Object.fromEntries(given))));
  checkOptions(rule, kind, options);
  if (layers.length === 0) throw invalidArgument(`${rule} needs a layer`, "Name one, or several with commas.");
  checkOthers(rule, kind, options, otherLayers.length > 0);
  if (rule === "range") checkBounds(options);
  const [mine, others] = [layers, otherLayers].map((names) => [...new Set(names)].sort());
  return { rule, layers: mine, other_layers: others, severity, options, exceptions_by: exceptionsBy };
}

function checkOptions(rule: string, { needs = [], takes = [], meaning }: RuleKind, options: Options): void {
  const allowed: string[] = [...needs, ...takes, ...(["where", "otherWhere"] satisfies RuleOption[])];
  const stray = Object.keys(options).find((name) => !allowed.includes(name));
  if (stray) throw invalidArgument(`${rule} has no option "${stray}"`, "Leave it out.");
  const lacking = needs.find((name) => options[name] === undefined);
  if (lacking) throw invalidArgument(`${rule} needs the option "${lacking}"`, `It says that ${meaning}.`);
}

function checkOthers(rule: string, kind: RuleKind, { table, column, otherWhere }: Options, hasOthers: boolean): void {
  if (kind.otherLayers === (hasOthers ? "none" : "required"))
    throw invalidArgument(`${rule} ${hasOthers ? "takes no" : "needs"} other layers`, `It says that ${kind.meaning}.`);
  if (otherWhere !== undefined && !hasOthers) {
    throw invalidArgument(
      '"otherWhere" filters the other layers, and none is named',
      "To filter the rule's own layers, use --where. To judge some features of a layer against others, name it twice.",
    );
  }
  if (rule === "references" && [table, column].some((part) => (part === undefined) !== hasOthers)) {
    throw invalidArgument(
      "references needs either other layers, or a table and a column",
      "Name the layer whose keys the field holds, or pass --table SCHEMA.TABLE --column NAME.",
    );
  }
}

/** A time without a zone is in UTC. */
function magnitude(bound: string | number): number {
  if (kindOf(bound) === "number") return Number(bound);
  const time = String(bound).replace(" ", "T");
  return Date.parse(/:.*[Z+-]|^[^:]*$/.test(time) ? time.replace(/(:.*[+-]\d\d)$/, "$1:00") : `${time}Z`);
}

function checkBounds({ min, max }: Options): void {
  const bounds = [min, max].filter((bound) => bound !== undefined);
  const [kind, ...others] = new Set(bounds.map(kindOf));
  if (others.length > 0 || (kind !== "number" && kind !== "time"))
    throw invalidArgument(
      'range needs "min", "max" or both',
      "Give numbers, or else dates or times such as 2024-02-29.",
    );
  if (bounds.length === 2 && magnitude(bounds[0]) > magnitude(bounds[1]))
    throw invalidArgument(`no value is at least ${min} and at most ${max}`, "Swap them.");
}
