/** The report of the last import. It is kept for the browser's tab, since a new dataset opens on a new page. */
import type { ImportResult, Problem } from "../../../src/index.js";
import { plural } from "../../../src/problems/wording.js";
import type { Workspace } from "../workspace.js";
import { type Finding, findingOf } from "./findings.js";
import { Section, verdict } from "./section.js";

export type ImportReport = Pick<ImportResult, "dataset" | "features" | "warnings" | "repaired" | "skipped"> & {
  /** The position of the finding that the user has asked to see. */
  wanted?: number;
};

const KEY = "topostore import report";
const reports = new EventTarget();

export function importFindings({ warnings, repaired, skipped }: ImportReport): Finding[] {
  const marked = (outcome: string) => (problem: Problem) => {
    const finding = findingOf(problem);
    return { ...finding, kind: `${outcome}: ${finding.kind}` };
  };
  // A skipped feature's key may belong to one that is stored.
  const absent = skipped.map(marked("Skipped")).map((finding) => ({ ...finding, features: [] }));
  return [...absent, ...warnings.map((problem) => findingOf(problem)), ...repaired.map(marked("Repaired"))];
}

export const summaryOf = ({ warnings, repaired, skipped }: ImportReport): string =>
  `${repaired.length} repaired, ${skipped.length} skipped, ${plural(warnings.length, "warning")}`;

/** Says whether the browser had room for it. */
export function keepReport({ dataset, features, warnings, repaired, skipped, wanted }: ImportReport): boolean {
  sessionStorage.removeItem(KEY);
  try {
    sessionStorage.setItem(KEY, JSON.stringify({ dataset, features, warnings, repaired, skipped, wanted }));
    return true;
  } catch {
    return false;
  }
}

/** Hands it to the editor that is open. */
export const announceReport = (report: ImportReport): boolean =>
  reports.dispatchEvent(new CustomEvent("report", { detail: report }));

/** `onReport` is told when there is one, and whether the user has asked to see a part of it. */
export function lastImport(workspace: Workspace, onReport: (isWanted: boolean) => void): HTMLElement {
  const section = new Section(workspace);
  const show = (report: ImportReport | null): void => {
    if (report?.dataset !== workspace.info.name) return;
    const findings = importFindings(report);
    const wanted = findings[report.wanted ?? -1];
    section.show(
      verdict(`Imported ${plural(report.features, "feature")}`, summaryOf(report)),
      section.list(findings, wanted),
    );
    onReport(wanted !== undefined);
    if (!wanted) return;
    keepReport({ ...report, wanted: undefined });
    section.results.querySelector<HTMLElement>("[aria-current]")?.focus();
    void section.visit(wanted);
  };
  reports.addEventListener("report", (event) => show((event as CustomEvent<ImportReport>).detail));
  // The page is put together first.
  setTimeout(() => show(JSON.parse(sessionStorage.getItem(KEY) ?? "null")));
  return section.element;
}
