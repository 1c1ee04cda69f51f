/** What the pages of the tab Audit have in common. */
import type { Problem } from "../../../src/index.js";
import { problemOf } from "../api.js";
import { type Child, fill, h, note } from "../dom.js";
import { deliver } from "../edit/deliver.js";
import { hintOf, sentenceOf } from "../words.js";
import type { Workspace } from "../workspace.js";
import { FindingList } from "./finding-list.js";
import { type Finding, visit } from "./findings.js";
import { Highlights } from "./highlights.js";

export const verdict = (text: string, detail?: string): HTMLElement =>
  h("p", { class: "verdict", role: "status" }, text, detail && h("small", {}, detail));

export const trouble = (problem: Problem): HTMLElement =>
  h("div", { role: "alert" }, h("p", { class: "refused" }, sentenceOf(problem)), note(hintOf(problem)));

export class Section {
  readonly controls = h("div");
  readonly results = h("div");
  readonly element = h("div", { class: "review" }, this.controls, this.results);
  readonly highlights: Highlights;
  private isBusy = false;

  constructor(readonly workspace: Workspace) {
    this.highlights = new Highlights(workspace.map, this.element);
  }

  list(findings: Finding[], current?: Finding): HTMLElement {
    return new FindingList(findings, (finding) => this.visit(finding), current).element;
  }

  visit(finding: Finding): Promise<void> {
    return visit(this.workspace, this.highlights, finding);
  }

  show(...content: Child[]): void {
    this.highlights.clear();
    fill(this.results, content);
  }

  /** Gets a definite answer to a write that is safe to repeat. An attempt is told whether an earlier one may have been done. */
  deliver<T>(attempt: (signal: AbortSignal, isRepeat: boolean) => Promise<T>): Promise<T> {
    let isRepeat = false;
    const onDoubt = (): void => {
      isRepeat = true;
      this.show(verdict("Finding out whether it was saved…", "There is no answer yet. It will not be done twice."));
    };
    return deliver((signal) => attempt(signal, isRepeat), onDoubt);
  }

  /** Does one thing at a time, and shows a failure in place of its result. The controls stay enabled, and so keep the focus. */
  async run(doing: string, work: () => Promise<unknown>): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    if (this.results.contains(document.activeElement)) this.controls.querySelector<HTMLElement>("button.wide")?.focus();
    this.show(verdict(doing));
    try {
      await work();
    } catch (error) {
      this.show(trouble(problemOf(error)));
    } finally {
      this.isBusy = false;
    }
  }
}

/** A choice of one layer, which follows the dataset's layers. */
export function layerChoice(workspace: Workspace): HTMLSelectElement {
  const select = h("select", { required: true });
  const offer = (): void => {
    const chosen = select.value || workspace.activeLayer;
    const options = workspace.info.layers.map(({ name }) => h("option", { selected: name === chosen }, name));
    if (options.map(({ value }) => value).join() !== [...select.options].map(({ value }) => value).join())
      fill(select, options);
  };
  workspace.on("layers", offer);
  offer();
  return select;
}

export function form(onSubmit: () => unknown, ...content: Child[]): HTMLFormElement {
  const onsubmit = (event: Event): unknown => {
    event.preventDefault();
    return onSubmit();
  };
  return h("form", { onsubmit }, content);
}
