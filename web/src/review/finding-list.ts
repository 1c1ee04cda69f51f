/** All of any number of findings. The filter goes through all of them, and the page holds as many as were asked for. */
import { plural } from "../../../src/problems/wording.js";
import { button, fill, h, note } from "../dom.js";
import { consume, stepBy } from "../panels/arrows.js";
import type { Finding } from "./findings.js";

const PAGE = 100;
/** A shorter list is read at a glance. */
const LEAST_FILTERED = 4;

export class FindingList {
  readonly element = h("div", { class: "finding-list" });
  private readonly words = h("input", {
    type: "search",
    "aria-label": "Filter",
    placeholder: "Filter by key or words",
  });
  private readonly kinds = h("select", { "aria-label": "Kind" });
  private readonly count = h("small", { role: "status" });
  private readonly list = h("ul", { class: "findings" });
  private readonly more = button("Show more", () => this.extend()?.focus(), { class: "wide" });
  private matches: Finding[] = [];

  constructor(
    private readonly findings: Finding[],
    private readonly onVisit: (finding: Finding) => unknown,
    private current?: Finding,
  ) {
    const kinds = [...Map.groupBy(findings, ({ kind }) => kind)];
    const options = kinds.map(([kind, { length }]) => h("option", { value: kind }, `${kind} (${length})`));
    fill(this.kinds, h("option", { value: "" }, "All kinds"), options);
    const filters = h("div", { class: "filters", oninput: () => this.filter() }, this.words);
    filters.append(...(kinds.length > 1 ? [this.kinds] : []), this.count);
    fill(this.element, findings.length >= LEAST_FILTERED && filters, this.list, this.more);
    this.list.addEventListener("keydown", (event) => this.step(event));
    this.filter();
    while (current && this.list.childElementCount <= findings.indexOf(current)) this.extend();
  }

  private filter(): void {
    const words = this.words.value.toLowerCase().split(/\s+/).filter(Boolean);
    this.matches = this.findings.filter(({ kind, text, features }) => {
      const all = `${kind} ${text} ${features.join(" ")}`.toLowerCase();
      return [kind, ""].includes(this.kinds.value) && words.every((word) => all.includes(word));
    });
    const [some, all] = [this.matches.length, plural(this.findings.length, "item")];
    fill(this.count, some < this.findings.length ? `${some.toLocaleString("en-US")} of ${all}` : all);
    fill(this.list);
    this.extend();
  }

  /** Returns the first button that it has added. */
  private extend(): HTMLElement | undefined {
    const shown = this.list.childElementCount;
    const buttons = this.matches.slice(shown, shown + PAGE).map((finding) => this.row(finding));
    this.list.append(...buttons.map((one) => h("li", {}, one)));
    this.more.hidden = shown + PAGE >= this.matches.length;
    return buttons[0];
  }

  private row(finding: Finding): HTMLElement {
    const { kind, text, hint, severity } = finding;
    const choose = (): unknown => {
      this.list.querySelector("[aria-current]")?.removeAttribute("aria-current");
      row.setAttribute("aria-current", "true");
      this.current = finding;
      return this.onVisit(finding);
    };
    const row = button([kind, h("small", {}, text), hint && note(hint)], choose, {
      class: `finding ${severity}`,
      "aria-current": finding === this.current && "true",
    });
    return row;
  }

  /** A row selects features on the map, which Delete here must not reach. */
  private step(event: KeyboardEvent): void {
    if (event.key === "Delete" || event.key === "Backspace") consume(event);
    const rows = [...this.list.querySelectorAll("button")];
    const next = stepBy(event, "down", rows.indexOf(event.target as HTMLButtonElement), rows.length);
    if (next !== undefined) rows[next].focus();
  }
}
