/** A difference, before and after, on the map and in the fields. */
import type { Diff, FeatureDiff } from "../../../src/index.js";
import { describeCounts, rowsOf, totalOf } from "../../../src/read/diff/words.js";
import { button, type Child, fill, h, note } from "../dom.js";
import { extentOf } from "../items.js";
import type { Workspace } from "../workspace.js";
import { roomy } from "./findings.js";
import { type Highlights, swatch, toGeometry } from "./highlights.js";
import { verdict } from "./section.js";

export const PAGE = 200;
const SIDES = ["before", "after"] as const;
const WORDS = { counts: "Features", before: "Before", after: "After" };

type Page = Pick<Diff, "features" | "counts" | "unit">;

/** A size with more characters would be broken among its digits, so before and after then get a line each. */
const LONGEST_SIZE = 12;

function cellsOf(what: string, values: string[]): Child {
  const cells = (tag: "td" | "div") => values.map((value, i) => h(tag, { class: SIDES[i] }, value || "–"));
  const isLong = what.startsWith("(") && values.some(({ length }) => length > LONGEST_SIZE);
  return isLong ? h("td", { colspan: "2", class: "stacked" }, cells("div")) : cells("td");
}

export class DiffView {
  readonly element = h("div");
  private readonly list = h("ul", { class: "changes" });
  private readonly more = button("List and draw more", () => this.extend(), { class: "wide" });
  private readonly isDrawn = { before: true, after: true };
  private readonly features: FeatureDiff[] = [];

  constructor(
    private readonly workspace: Workspace,
    private readonly highlights: Highlights,
    first: Page,
    private readonly fetch: (offset: number) => Promise<Page>,
    private readonly words = WORDS,
  ) {
    this.add(first);
    const switches = h(
      "div",
      { class: "tones" },
      SIDES.map((side) => this.sideSwitch(side)),
    );
    const counts = verdict(`${words.counts}: ${describeCounts(first.counts)}`);
    fill(
      this.element,
      first.features.length > 0 ? [counts, switches, this.list, this.more] : note("No feature differs."),
    );
  }

  goTo(features = this.features): void {
    const geometries = features.flatMap((feature) => SIDES.map((side) => toGeometry(feature[side]?.geometry)));
    this.workspace.show(roomy(extentOf(geometries)), 0);
  }

  private add({ features, unit, counts }: Page): void {
    this.features.push(...features);
    this.list.append(...features.map((feature) => this.row(feature, unit)));
    this.more.hidden = this.features.length >= totalOf(counts);
    this.draw();
  }

  private async extend(): Promise<void> {
    const offset = this.features.length;
    const next = await this.fetch(offset);
    if (!this.element.isConnected || this.features.length !== offset) return;
    this.add(next);
    this.list.children[offset]?.querySelector("button")?.focus();
  }

  private sideSwitch(side: (typeof SIDES)[number]): HTMLElement {
    const onchange = (): void => {
      this.isDrawn[side] = !this.isDrawn[side];
      this.draw();
    };
    return h(
      "label",
      { class: "check" },
      h("input", { type: "checkbox", checked: true, onchange }),
      swatch(side),
      this.words[side],
    );
  }

  private row(feature: FeatureDiff, unit: Diff["unit"]): HTMLElement {
    const rows = rowsOf(feature, unit, JSON.stringify).map(([what, ...values]) =>
      h("tr", {}, h("th", { scope: "row" }, what), cellsOf(what, values)),
    );
    const head = h(
      "tr",
      {},
      h("td"),
      SIDES.map((side) => h("th", { scope: "col" }, this.words[side])),
    );
    return h(
      "li",
      {},
      button([h("span", {}, feature.feature), " ", h("small", {}, feature.change)], () => this.goTo([feature])),
      rows.length > 0 && h("table", { "aria-label": feature.feature }, h("thead", {}, head), h("tbody", {}, rows)),
    );
  }

  /** A feature whose shape is the same is drawn once, and one that was only adjusted would hide what was done. */
  private draw(): void {
    const own = this.features.filter(({ change }) => change !== "adjusted");
    for (const side of SIDES) {
      const isNeeded = ({ reshaped }: FeatureDiff): boolean => reshaped || side === "after" || !this.isDrawn.after;
      const drawn = this.isDrawn[side] ? (own.length > 0 ? own : this.features).filter(isNeeded) : [];
      this.highlights.draw(
        side,
        drawn.map((feature) => toGeometry(feature[side]?.geometry)),
      );
    }
  }
}
