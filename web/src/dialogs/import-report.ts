/** What an import has repaired, skipped or warned of. */
import type { ImportResult } from "../../../src/index.js";
import { plural } from "../../../src/problems/wording.js";
import { button, fill, h, note } from "../dom.js";
import { FindingList } from "../review/finding-list.js";
import { announceReport, type ImportReport, importFindings, keepReport, summaryOf } from "../review/last-import.js";

/** Takes over the import's dialog, and calls `onImported` when that closes. */
export function showReport(
  dialog: HTMLDialogElement,
  result: ImportResult,
  onImported: (result: ImportResult) => unknown,
): void {
  const report: ImportReport = { ...result };
  const findings = importFindings(report);
  const finish = async (): Promise<void> => {
    if (findings.length > 0) keepReport(report);
    await onImported(result);
    if (findings.length > 0) announceReport(report);
  };
  if (findings.length === 0 || !dialog.open) {
    dialog.close();
    return void finish();
  }
  const list = new FindingList(findings, (finding) => {
    report.wanted = findings.indexOf(finding);
    dialog.close();
  });
  const done = button("Show them", () => dialog.close(), { class: "primary" });
  const later = keepReport(report)
    ? "The tab Audit keeps this report."
    : "The report is too long to outlast this page.";
  dialog.addEventListener("close", finish);
  dialog.classList.add("import-report");
  fill(
    dialog,
    h("h2", {}, `Imported ${plural(result.features, "feature")}`, h("small", {}, summaryOf(report))),
    list.element,
    note(`Choose one to go there. ${later}`),
    h("div", { class: "actions" }, done),
  );
  done.focus();
}
