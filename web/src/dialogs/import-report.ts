/** What an import has repaired, skipped or warned of. */
import type { ImportResult, Problem } from "../../../src/index.js";
import { plural } from "../../../src/problems/wording.js";
import { button, fill, h, note } from "../dom.js";
import { sentenceOf } from "../words.js";

const MOST_SHOWN = 6;

const problemRow = (problem: Problem): HTMLElement => h("li", {}, sentenceOf(problem));

/** Takes over the import's dialog, and calls `onImported` when that closes. */
export function showReport(
  dialog: HTMLDialogElement,
  result: ImportResult,
  onImported: (result: ImportResult) => unknown,
): void {
  const problems = [...result.warnings, ...result.repaired, ...result.skipped];
  if (problems.length === 0 || !dialog.open) {
    dialog.close();
    onImported(result);
    return;
  }
  dialog.addEventListener("close", () => onImported(result));
  fill(
    dialog,
    h("h2", {}, `Imported ${plural(result.features, "feature")}`),
    h("ul", { class: "notices" }, problems.slice(0, MOST_SHOWN).map(problemRow)),
    problems.length > MOST_SHOWN && note(`And ${problems.length - MOST_SHOWN} more.`),
    h(
      "div",
      { class: "actions" },
      button("Show them", () => dialog.close(), { class: "primary" }),
    ),
  );
}
