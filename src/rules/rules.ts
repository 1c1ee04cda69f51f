/** Adds, lists and drops a dataset's rules. Each change holds the dataset's lock, so no edit slips past it. */

import { readLayers } from "../catalog/layers.js";
import { readRules } from "../catalog/stored-rules.js";
import { includesRole } from "../catalog/users/rights.js";
import { requireLayers } from "../db/catalogue.js";
import type { DatasetRow, RuleRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { type Problem, problem, refuseErrors, TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { is3d, require2d, requireStructure } from "../profiles/profiles.js";
import type { Role } from "../requests/options/users.js";
import { findRuleKind, type RuleName } from "./catalogue.js";
import { equipRules } from "./equipment.js";
import { checkFit } from "./fit.js";
import type { AddRuleOptions, RuleSpec } from "./options.js";
import { recordExceptions } from "./record.js";
import { checkReferencedTable } from "./referenced-table.js";
import { toRow } from "./spec.js";
import { describeViolations, findViolations, nameRule } from "./violations.js";

export interface Rule extends RuleSpec {
  id: number;
  otherLayers: string[];
  severity: "error" | "warning";
  exceptionsBy: "editor" | "admin";
  /** The number of its exceptions. */
  exceptions: number;
}

export interface AddedRule extends Rule {
  /** The violations that were accepted, or that a rule of severity "warning" has. */
  findings: Problem[];
  warnings: Problem[];
}

/** A rule's id, or its name if the dataset has just one such rule. */
export type RuleReference = number | string;

export async function addRule(
  session: Session,
  dataset: DatasetRow,
  spec: RuleSpec,
  options: AddRuleOptions,
): Promise<AddedRule> {
  const row = { id: dataset.last_rule + 1, ...toRow(spec) };
  if (row.options.field === undefined) checkStorage(dataset, row);
  await requireLayers(session, [...row.layers, ...row.other_layers]);
  checkFit(row, await readLayers(session));
  await checkReferencedTable(session, row);
  const twin = (await readRules(session)).find((other) => areTwins(other, row));
  if (twin) {
    throw new TopostoreError("rule-exists", `rule ${twin.id} is ${nameRule(twin)} already`, {
      hint: "To change it, drop it first.",
    });
  }
  await session.db
    .updateTable("topostore.dataset")
    .set({ last_rule: row.id })
    .where("name", "=", dataset.name)
    .execute();
  await session.db.insertInto("rule").values(row).execute();
  await equipRules(session);
  const violations = await findViolations(session, { implied: [], rule: row.id });
  const findings = await describeViolations(session, dataset, violations);
  if (options.acceptExisting) {
    await recordExceptions(session, violations, {
      reason: options.reason ?? "existed when the rule was added",
      author: options.author,
    });
  } else {
    const unnumbered = findings.map(({ rule: _rule, hint: _hint, ...finding }) => finding);
    refuseErrors(
      unnumbered,
      "The rule was not added. Mend the data, or pass --accept-existing to record what there is as exceptions.",
    );
  }
  return {
    ...toRule(row, options.acceptExisting ? violations.length : 0),
    findings,
    warnings: await idleWarnings(session, row, is3d(dataset)),
  };
}

function checkStorage(dataset: DatasetRow, { rule, other_layers }: RuleRow): void {
  requireStructure(dataset, "spatial rules");
  if (!findRuleKind(rule).inSpace) require2d(dataset, `${rule} rules`);
  if (rule === "no-gaps" && other_layers.length > 0) require2d(dataset, "no-gaps rules with other layers");
}

/** A field may have to match several patterns, but has one code list and one range. */
const areTwins = (a: RuleRow, b: RuleRow): boolean =>
  nameRule(a) === nameRule(b) && a.severity === b.severity && a.options.pattern === b.options.pattern;

async function idleWarnings(session: Session, { rule, layers }: RuleRow, is3d: boolean): Promise<Problem[]> {
  const { subjects: kind, meaning } = findRuleKind(rule);
  if (!kind) return [];
  const subjects = is3d && kind === "area" ? "solid" : kind;
  const links = { point: "feature_node", line: "feature_edge", area: "feature_face", solid: "feature_solid" }[subjects];
  const rows = await session.rows(`SELECT FROM feature JOIN ${links} ON feature = id WHERE layer = ANY ($1) LIMIT 1`, [
    layers,
  ]);
  return rows.length > 0
    ? []
    : [
        problem("rule-idle", `there is no ${subjects} in ${layers.join(", ")}, so ${rule} has nothing to check yet`, {
          hint: `It says that ${meaning}.`,
        }),
      ];
}

function toRule(row: RuleRow, exceptions: number): Rule {
  const { id, rule, layers, other_layers: otherLayers, severity, options, exceptions_by: exceptionsBy } = row;
  return { id, rule: rule as RuleName, layers, otherLayers, severity, ...options, exceptionsBy, exceptions };
}

export async function listRules(session: Session): Promise<Rule[]> {
  const rows = await session.rows<RuleRow & { exceptions: number }>(
    "SELECT *, (SELECT count(*) FROM rule_exception e WHERE e.rule = r.id) AS exceptions FROM rule r ORDER BY id",
  );
  return rows.map((row) => toRule(row, row.exceptions));
}

export async function dropRule(session: Session, reference: RuleReference): Promise<Rule> {
  const rule = pickRule(await listRules(session), reference);
  await session.db.deleteFrom("rule").where("id", "=", rule.id).execute();
  await equipRules(session);
  return rule;
}

const nameOf = (rule: Rule): string => nameRule({ ...rule, other_layers: rule.otherLayers, options: rule });

const wordsOf = ({ rule, layers, otherLayers, field }: Rule): string =>
  [rule, layers.join(), otherLayers.join(), field].filter(Boolean).join(" ");

/** `role` is missing for a caller who is no user of the service, and who may do everything. */
export function checkMayExcept(rule: Rule, role: Role | "none" | undefined, deed: string): void {
  if (role === undefined || includesRole(role, rule.exceptionsBy)) return;
  throw new TopostoreError(
    "not-allowed",
    `only an ${rule.exceptionsBy} may ${deed} to rule ${rule.id}, ${nameOf(rule)}`,
    { hint: `Have an ${rule.exceptionsBy} make this change, or make one that keeps the rule.` },
  );
}

/** A name may go on with the rule's layers, as on the command line, and then with its field. */
export function pickRule(rules: readonly Rule[], reference: RuleReference): Rule {
  const wanted = String(reference)
    .split(" ")
    .map((word) => word.split(",").sort().join())
    .join(" ");
  const exact = rules.filter(
    (rule) => String(rule.id) === wanted || (wanted.includes(" ") && wordsOf(rule) === wanted),
  );
  const found = exact.length > 0 ? exact : rules.filter((rule) => wordsOf(rule).startsWith(`${wanted} `));
  if (found.length === 1) return found[0];
  const choices = listSome((found.length > 0 ? found : rules).map((rule) => `${rule.id} (${nameOf(rule)})`));
  throw new TopostoreError(
    "unknown-rule",
    `the dataset has ${found.length > 0 ? "more than one" : "no"} rule ${reference}`,
    {
      hint:
        rules.length > 0
          ? `Give the id of one of: ${choices}.`
          : "It has no rules. A profile's constraints are not rules.",
    },
  );
}
