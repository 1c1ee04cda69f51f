/** The tab Audit: what is wrong with the data, the rules that keep it right, and its cleaning. */
import "../styles/review.css";
import { button, h, note } from "../dom.js";
import type { Native } from "../map/view.js";
import { auditFindings } from "../review/audit-findings.js";
import { cleanSection } from "../review/clean.js";
import { coverageSection } from "../review/coverage.js";
import { lastImport } from "../review/last-import.js";
import { RuleSection } from "../review/rules.js";
import type { Workspace } from "../workspace.js";
import { tabOf } from "./tabs.js";

export function auditPanel(workspace: Workspace, native: Native): HTMLElement {
  const chips = h("div", { class: "chips", role: "group", "aria-label": "Part of the audit" });
  const pages = h("div");
  const element = h(
    "div",
    {},
    chips,
    pages,
    workspace.draft && note("What the draft would break is in the tab Review."),
  );
  const add = (name: string, page: HTMLElement): HTMLElement => {
    const chip = button(name, () => {
      for (const other of chips.children) other.setAttribute("aria-pressed", String(other === chip));
      for (const other of pages.children) other.toggleAttribute("hidden", other !== page);
    });
    chips.append(chip);
    pages.append(page);
    return chip;
  };
  const unit = native.isGeographic ? "°" : ` ${workspace.measurer.unit ?? "units"}`;
  const { draft, hasPrimitives } = workspace;
  if (!draft) add("Findings", auditFindings(workspace, unit));
  if (hasPrimitives) add("Overlaps and gaps", coverageSection(workspace));
  add("Rules", new RuleSection(workspace).element);
  if (hasPrimitives && workspace.mayEdit && workspace.rights.includes("admin")) add("Clean", cleanSection(workspace));
  const onReport = (isWanted: boolean): void => {
    imported.hidden = false;
    if (!isWanted) return;
    tabOf(element)?.click();
    imported.click();
  };
  const imported: HTMLElement = Object.assign(add("Last import", lastImport(workspace, onReport)), { hidden: true });
  chips.querySelector("button")?.click();
  return element;
}
