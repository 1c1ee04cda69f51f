/** The findings of the last audit. */
import type { AuditResult, AuditRun, Problem } from "../../../src/index.js";
import { plural } from "../../../src/problems/wording.js";
import { get, post } from "../api.js";
import { button, fill } from "../dom.js";
import { when } from "../words.js";
import type { Workspace } from "../workspace.js";
import { findingOf, type Naming } from "./findings.js";
import { Section, verdict } from "./section.js";

type Run = Pick<AuditRun, "started"> & Pick<Naming, "holders"> & { findings: Problem[] };

export function auditFindings(workspace: Workspace, unit: string): HTMLElement {
  const section = new Section(workspace);
  const path = `${workspace.home}/audits`;
  const read = (run: number): Promise<Run> => get(`${path}/${run}`, { holders: true });
  const show = ({ findings, holders, started }: Run): void =>
    section.show(
      verdict(summaryOf(findings), when(started)),
      section.list(findings.map((problem) => findingOf(problem, { holders, unit }))),
    );
  const audit = async (): Promise<void> => {
    const { run, findings } = await post<AuditResult>(path);
    show(run === null ? { findings, started: new Date().toISOString() } : await read(run));
  };
  const loading = section.run("Loading…", async () => {
    const last = (await get<AuditRun[]>(path)).find(({ status }) => status === "sound" || status === "damaged");
    if (last) show(await read(last.run));
    else section.show(verdict("It has not been audited yet."));
  });
  const start = (): Promise<void> => loading.then(() => section.run("Auditing…", audit));
  fill(section.controls, workspace.rights.includes("editor") && button("Run an audit", start, { class: "wide" }));
  return section.element;
}

function summaryOf(findings: Problem[]): string {
  const errors = findings.filter(({ severity }) => severity === "error").length;
  const warnings = findings.length - errors;
  return `${errors > 0 ? plural(errors, "error") : "Sound"}, ${warnings > 0 ? plural(warnings, "warning") : "no warnings"}`;
}
