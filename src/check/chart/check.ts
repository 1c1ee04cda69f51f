/** Checks cells as their updates leave them. It is the geometric part of their validation, and no more. */
import type { ExchangeSet } from "../../formats/chart/exchange-set.js";
import { type Issue, issuesOf } from "../../formats/chart/issues.js";
import { deliver, fieldsOf } from "../../formats/chart/layers.js";
import { findCancellation, sequenceOf } from "../../formats/chart/sequence.js";
import type { Intake } from "../../intake/intake.js";
import { isError, type Problem } from "../../problems/problem.js";
import type { CheckResult } from "../check.js";
import { Chart } from "./chart.js";
import { checkContours } from "./contour-checks.js";
import { checkTiling, checkWithinCoverage } from "./cover-checks.js";
import { checkFeatures } from "./feature-checks.js";
import { checkLimitMarks, checkSkinEdges } from "./limit-checks.js";
import { checkEdges, checkNodes, checkUse } from "./primitive-checks.js";

const ALL = [
  checkFeatures,
  checkTiling,
  checkSkinEdges,
  checkWithinCoverage,
  checkLimitMarks,
  checkEdges,
  checkNodes,
  checkUse,
  checkContours,
];

function* latestIssues(set: ExchangeSet, warnings: Problem[]): Generator<Issue> {
  for (const files of set.cells(warnings).values()) {
    const cancellation = findCancellation(files);
    if (cancellation) throw cancellation;
    const issues = [...issuesOf([], sequenceOf(files, [], warnings))];
    warnings.push(...issues.flatMap((issue) => issue.warnings));
    yield* issues.slice(-1);
  }
}

export function checkCharts(set: ExchangeSet, warnings: Problem[]): CheckResult {
  const checks = new Set<string>();
  let [features, problems] = [0, [] as Problem[]];
  for (const { cell, after } of latestIssues(set, warnings)) {
    const chart = new Chart(cell, [...after.features.values()]);
    for (const check of ALL) check(chart);
    checks.add(chart.isS101 ? "S-158" : "S-58");
    features += chart.features.filter(({ record }) => record.kind === "feature").length;
    problems = problems.concat(chart.problems);
  }
  const findings = problems.filter(isError);
  const all = warnings.concat(problems.filter((one) => !isError(one)));
  return { ok: findings.length === 0, profile: null, checks: [...checks], features, findings, warnings: all };
}

/** Hands the features of the cells to a check against a profile, which judges them as it does those of any file. */
export function deliverCharts(set: ExchangeSet, intake: Intake): void {
  for (const { cell, after } of latestIssues(set, intake.warnings)) {
    const rows = [...after.features.values()].map((feature) => ({ feature }));
    deliver(intake, cell, rows, { fields: fieldsOf([after]) });
  }
}
