/** Rules, audits, and the gaps and overlaps of a layer. */

import type { AuditResult } from "../../audit/audit.js";
import type { AuditRun } from "../../audit/runs.js";
import type { CleanResult } from "../../commands/clean/clean.js";
import type { AreaOverlap, Gap } from "../../read/relations/coverage.js";
import { required } from "../../requests/kinds.js";
import { Enum, Array as list, Optional as maybe, Object as object } from "../../requests/typebox.js";
import { RULE_SPEC } from "../../rules/options.js";
import type { Rule } from "../../rules/rules.js";
import {
  adjusted,
  anyObject,
  boolean,
  counts,
  each,
  findings,
  integer,
  type Members,
  number,
  numbers,
  orNull,
  problems,
  string,
  strings,
} from "./parts.js";

const storedRule = {
  ...RULE_SPEC,
  ...each(integer, "id", "exceptions"),
  exceptionsBy: required(RULE_SPEC.exceptionsBy),
} satisfies Members<Rule>;
const scope = Enum(["all", "area", "changed"]);
const gap = { area: number, location: numbers, geometry: anyObject, features: maybe(strings) } satisfies Members<Gap>;

export const CHECK_SCHEMAS = {
  NewRule: object(RULE_SPEC),
  Rule: object(storedRule),
  AddedRule: object({ ...storedRule, findings: problems, warnings: problems }),
  AuditResult: object({
    dataset: string,
    ok: boolean,
    findings,
    gone: problems,
    run: orNull(integer),
    scope,
    changeset: integer,
    tolerance: maybe(number),
    checked: counts,
  } satisfies Members<AuditResult>),
  AuditRun: object({
    ...each(integer, "run", "errors", "warnings", "new", "remaining", "gone"),
    started: string,
    ...each(orNull(string), "finished", "due", "failure"),
    scope,
    changeset: orNull(integer),
    status: Enum(["running", "sound", "damaged", "failed"]),
    findings: maybe(findings),
    holders: maybe({ type: "object", additionalProperties: strings }),
  } satisfies Members<AuditRun & { findings: unknown; holders: unknown }>),
  Gap: object(gap),
  Overlap: object({ ...gap, features: strings, volume: maybe(number) } satisfies Members<AreaOverlap>),
  CleanResult: object({
    ...each(string, "dataset", "layer"),
    changeset: orNull(integer),
    cleaned: object(each(integer, "overlaps", "gaps", "overshoots", "undershoots")),
    changes: list(
      object({ feature: string, measure: Enum(["area", "length"]), ...each(number, "before", "gained", "lost") }),
    ),
    enclaves: list(object({ area: number, location: numbers })),
    unresolved: list(object({ features: strings, area: number, location: numbers })),
    adjusted,
    warnings: problems,
  } satisfies Members<CleanResult>),
};
