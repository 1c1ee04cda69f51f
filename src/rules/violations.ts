/** Finds what breaks a dataset's rules, and those of its profile's constraints that are decided in the same way. */

import { findCrsDefinition } from "../db/catalogue.js";
import type { DatasetRow, RuleRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { type Problem, problem } from "../problems/problem.js";
import { listSome, measure, unitOfLength } from "../problems/wording.js";
import { isSkin, NO_COVERAGE } from "../profiles/charts.js";
import { clauseOf, findProfile } from "../profiles/profiles.js";
import { findRuleKind } from "./catalogue.js";

const MOST_SUBJECTS = 12;

/** A profile's rule has a negative id, and may have no layers, which stands for all but those in `except`. */
export interface Enforced extends Omit<RuleRow, "options" | "exceptions_by"> {
  options: RuleRow["options"] & { areasOnly?: true; everyFace?: true; except?: string[] };
}

export interface Violation {
  rule: Enforced;
  /** As `layer/key`. */
  features: string[];
  /** The primitives at fault, if it is about any. */
  dim: number | null;
  ids: number[];
  degree: number;
  /** The dimension of what is at fault, and its length, area or volume. */
  extent: number;
  size: number | null;
  location: Problem["location"] | null;
  /** Only for a rule on attributes. */
  message?: string;
}

/** The argument of `_violations`, which says what each member means. */
export interface Inspection {
  implied: Enforced[];
  rule?: number;
  layers?: string[];
  nodes?: number[];
  edges?: number[];
  faces?: number[];
  solids?: number[];
  features?: number[];
  edited?: number[];
  excepted?: true;
  geometryOnly?: true;
}

/** Every bounded face must belong to an area. */
export const PARTITION: Enforced = {
  id: -1,
  rule: "no-gaps",
  layers: [],
  other_layers: [],
  severity: "error",
  options: { everyFace: true },
};

export function impliedRules({ profile, cover, extent }: Pick<DatasetRow, "profile" | "cover" | "extent">): Enforced[] {
  if (clauseOf(findProfile(profile), "partition")) return [PARTITION];
  if (!clauseOf(findProfile(profile), "cover")) return [];
  const except = extent === null ? [] : [extent];
  const filter = extent === NO_COVERAGE.layer && { otherWhere: `${NO_COVERAGE.field} <> ${NO_COVERAGE.value}` };
  return [
    {
      id: -2,
      rule: "no-overlaps",
      layers: cover,
      other_layers: [],
      severity: "error",
      options: { areasOnly: true, except },
    },
    { id: -1, rule: "no-gaps", layers: cover, other_layers: except, severity: "error", options: { except, ...filter } },
  ];
}

export const mayHaveRules = (dataset: DatasetRow): boolean =>
  !dataset.draft && (dataset.last_rule > 0 || impliedRules(dataset).length > 0);

export async function findViolations(session: Session, inspection: Inspection): Promise<Violation[]> {
  const [{ reply }] = await session.rows<{ reply: string }>("SELECT _violations($1) AS reply", [
    JSON.stringify(inspection),
  ]);
  return JSON.parse(reply);
}

/** `isPending` says that the violations are not committed yet, so an error is worded as what would happen. */
export async function describeViolations(
  session: Session,
  dataset: DatasetRow,
  violations: readonly Violation[],
  isPending = false,
): Promise<Problem[]> {
  if (violations.length === 0) return [];
  const system = await findCrsDefinition(session, dataset.srid);
  const unit = system?.kind === "geographic" ? "m" : unitOfLength(system?.unit);
  const profile = findProfile(dataset.profile);
  return violations.map(({ rule, features, dim, ids, degree, extent, size, location, message }) => {
    const { code, say, hint, inSpace } = findRuleKind(rule.rule);
    const isReversed = rule.rule === "same-cover" && !rule.layers.includes(features[0].split("/")[0]);
    const foretold = say?.({
      it: features[0] ?? "",
      rest: features.length > 1 ? listSome(features.slice(1), 3) : "",
      size: size ? measure(size, extent, unit) : "",
      others: (isReversed ? rule.layers : rule.other_layers).join(", "),
      degree,
    });
    const told = foretold && !(isPending && rule.severity === "error") ? inPresent(foretold) : foretold;
    const primitives =
      dim === null ? [] : ids.slice(0, MOST_SUBJECTS).map((id) => `${["node", "edge", "face", "solid"][dim]}:${id}`);
    const source =
      rule.id < 0 ? `The profile ${profile.name} forbids it.` : `That breaks rule ${rule.id}, ${nameRule(rule)}.`;
    return problem(code, message ?? told ?? "", {
      severity: rule.severity,
      subjects: [...features.slice(0, MOST_SUBJECTS), ...primitives],
      location: location ?? undefined,
      hint: `${source} ${(profile.space === 3 && inSpace?.hint) || hint}`,
      ...(rule.id < 0
        ? { clause: clauseOf(profile, "partition") ?? clauseOf(profile, "cover") }
        : { clause: `rule ${rule.rule}`, rule: rule.id }),
    });
  });
}

/** As on the command line, with the options that tell rules on the same layers apart. */
export function nameRule({ rule, layers, other_layers, options }: Named): string {
  const { field, table, column, where, otherWhere } = options;
  const flags = Object.entries({ field, table, column, where, "other-where": otherWhere }).map(
    ([flag, text]) => text !== undefined && `--${flag} ${asArgument(text)}`,
  );
  return [rule, layers.join(), other_layers.join(), ...flags].filter(Boolean).join(" ");
}

interface Named extends Pick<RuleRow, "rule" | "layers" | "other_layers"> {
  options: Pick<RuleRow["options"], "field" | "table" | "column" | "where" | "otherWhere">;
}

export const asArgument = (text: string): string =>
  /^[\w.,:-]+$/.test(text) ? text : `"${text.replaceAll('"', '\\"')}"`;

const IRREGULAR: Record<string, string> = { be: "is", "not be": "is not", have: "has" };

const inPresent = (message: string): string =>
  message.replace(
    / would ((?:not )?(?:be|have|overlap|meet|end|join|run|hold|measure))\b/,
    (_, verb) => ` ${IRREGULAR[verb] ?? `${verb}s`}`,
  );

/** A misspelt cover layer would leave the profile with nothing to enforce. A chart need not have every class of its skin. */
export function absentLayers(
  { cover, extent }: Pick<DatasetRow, "cover" | "extent">,
  layers: (string | undefined)[],
): Problem[] {
  return [...cover, ...(extent === null ? [] : [extent])]
    .filter((name) => !layers.includes(name) && !isSkin(name))
    .map((name) =>
      problem("layer-absent", `the dataset has no layer "${name}" yet`, {
        hint: 'If that name is wrong, correct it with "topostore promote".',
      }),
    );
}
