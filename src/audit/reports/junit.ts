import { CODES, type Code } from "../../problems/codes.js";
import { isError, type Problem } from "../../problems/problem.js";
import { type Markup, markup } from "../../values/markup.js";
import type { AuditResult } from "../audit.js";

const lineOf = ({ message, location, clause }: Problem): string =>
  [message, location && `near (${location.join(", ")})`, clause && `[${clause}]`].filter(Boolean).join(" ");

const ONLY_IN_FULL: Code[] = ["history-differs", "layer-missing", "derived-layer-differs"];

/** A test for each kind of damage and for each other code that was found, so that a dashboard shows the same ones every night. */
function suite({ dataset, findings, scope }: AuditResult): Markup {
  const always = (Object.keys(CODES) as Code[]).filter((code) => CODES[code].kind === "finding");
  const isUnreadable = findings.some(({ code }) => code === "table-damaged" || CODES[code].kind === "failure");
  const cases = [...new Set([...always, ...findings.map(({ code }) => code)])].map((code) => {
    const alike = findings.filter((finding) => finding.code === code);
    const isSkipped = alike.length === 0 && (isUnreadable || (scope !== "all" && ONLY_IN_FULL.includes(code)));
    return { code, isSkipped, errors: alike.filter(isError), warnings: alike.filter((finding) => !isError(finding)) };
  });
  const lines = (problems: Problem[]): Markup[] => problems.map((finding) => markup`${lineOf(finding)}\n`);
  const tests = cases.map(
    ({ code, isSkipped, errors, warnings }) =>
      markup`    <testcase classname="${dataset}" name="${code}">${isSkipped && markup`<skipped/>`}${
        errors.length > 0 && markup`<failure type="${code}" message="${errors[0].message}">${lines(errors)}</failure>`
      }${warnings.length > 0 && markup`<system-out>${lines(warnings)}</system-out>`}</testcase>\n`,
  );
  const skipped = cases.filter(({ isSkipped }) => isSkipped).length;
  const failures = cases.filter(({ errors }) => errors.length > 0).length;
  return markup`  <testsuite name="${dataset}" tests="${cases.length}" failures="${failures}" errors="0" skipped="${skipped}">\n${tests}  </testsuite>\n`;
}

export const junitReport = (results: AuditResult[]): string =>
  markup`<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="topostore audit">\n${results.map(suite)}</testsuites>\n`
    .text;
