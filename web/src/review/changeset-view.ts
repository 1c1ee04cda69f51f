/** One changeset, before and after, on the map and in the fields. Turned round, it shows what an undo would do. */
import type { Diff, FeatureDiff, LogEntry, Problem } from "../../../src/index.js";
import { describeCounts, rowsOf, totalOf } from "../../../src/read/diff/words.js";
import { describeChange } from "../../../src/values/schema-changes.js";
import { get, post, problemOf } from "../api.js";
import { button, type Child, fill, h, note } from "../dom.js";
import { extentOf } from "../items.js";
import { bylineOf, describeEntry } from "../words.js";
import type { Workspace } from "../workspace.js";
import { roomy } from "./findings.js";
import { Highlights, swatch, toGeometry } from "./highlights.js";
import { trouble, verdict } from "./section.js";

const PAGE = 200;
const SIDES = ["before", "after"] as const;
const OPPOSITES = { created: "deleted", deleted: "created", updated: "updated", adjusted: "adjusted" } as const;

export interface Showing {
  entry: LogEntry;
  undoneBy?: number;
  /** Set if the user may undo it. */
  undo?: () => Promise<unknown>;
  isUndoing: boolean;
}

const reversed = (diff: Diff): Diff => ({
  ...diff,
  counts: { ...diff.counts, created: diff.counts.deleted, deleted: diff.counts.created },
  features: diff.features.map((one) => ({
    ...one,
    change: OPPOSITES[one.change],
    before: one.after,
    after: one.before,
  })),
});

/** What it did to layers and fields, which no feature need show. */
const schemaOf = ({ schema = [] }: LogEntry): Child =>
  schema.map((step) => note(`It ${describeChange(step, "done")}.`));

export class ChangesetView {
  readonly element = h("section", { class: "review changeset", "aria-label": "Changeset", hidden: true });
  private readonly highlights: Highlights;
  private readonly isDrawn = { before: true, after: true };
  private features: FeatureDiff[] = [];
  /** An answer that comes for another than this is dropped. */
  private showing: Showing | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly onClose: (entry: LogEntry) => void,
  ) {
    this.highlights = new Highlights(workspace.map, this.element);
    this.element.addEventListener("keydown", (event) => {
      if (event.key !== "Escape") return;
      event.stopPropagation();
      this.close();
    });
  }

  async open(showing: Showing): Promise<void> {
    const { entry, isUndoing, undoneBy } = showing;
    [this.showing, this.features] = [showing, []];
    Object.assign(this.isDrawn, { before: true, after: true });
    this.highlights.clear();
    const title = isUndoing ? `Undo changeset ${entry.changeset}?` : `Changeset ${entry.changeset}`;
    const [heading, body] = [h("h2", { tabindex: "-1" }, title), h("div", {}, verdict("Loading…"))];
    const about = h("p", {}, describeEntry(entry), h("small", {}, bylineOf(entry, undoneBy)));
    fill(
      this.element,
      button("‹ All changesets", () => this.close(), { class: "link" }),
      heading,
      about,
      body,
    );
    this.element.hidden = false;
    heading.focus();
    try {
      const [diff, obstacle] = await Promise.all([this.fetch(entry, 0), isUndoing && this.obstacleTo(entry)]);
      if (this.showing !== showing) return;
      // With later work in the way, what the changeset left is not what there is now.
      const changes = this.describe(showing, diff, isUndoing && !obstacle);
      fill(
        body,
        schemaOf(entry),
        changes,
        h("div", { class: "actions" }, obstacle ? trouble(obstacle) : this.actionsFor(showing)),
      );
    } catch (error) {
      fill(body, trouble(problemOf(error)));
    }
  }

  private close(): void {
    const entry = this.showing?.entry;
    this.showing = undefined;
    this.element.hidden = true;
    fill(this.element);
    if (entry) this.onClose(entry);
  }

  private fetch({ changeset }: LogEntry, offset: number): Promise<Diff> {
    return get(`${this.workspace.home}/changesets/${changeset}/diff`, { limit: PAGE, offset });
  }

  private obstacleTo({ changeset }: LogEntry): Promise<Problem | undefined> {
    const trial = post(`${this.workspace.home}/changesets/${changeset}/undo`, {}, { dryRun: true });
    return trial.then(() => undefined, problemOf);
  }

  private actionsFor(showing: Showing): Child {
    const { undo, isUndoing } = showing;
    if (!undo) return undefined;
    if (!isUndoing) return button("Undo…", () => this.open({ ...showing, isUndoing: true }));
    // The second click of a double click on the arrow may land here.
    const onclick = async ({ detail }: MouseEvent): Promise<void> => {
      if (detail > 1) return;
      this.close();
      await undo();
    };
    return [h("button", { class: "primary", onclick }, "Undo it"), button("Cancel", () => this.close())];
  }

  private describe(showing: Showing, first: Diff, isReversed: boolean): Child {
    const turned = (diff: Diff): Diff => (isReversed ? reversed(diff) : diff);
    const names = isReversed ? { before: "Now", after: "After the undo" } : { before: "Before", after: "After" };
    const list = h("ul", { class: "changes" });
    const add = ({ features, unit, counts }: Diff): void => {
      this.features.push(...features);
      list.append(...features.map((feature) => this.row(feature, names, unit)));
      more.hidden = this.features.length >= totalOf(counts);
      this.draw();
    };
    const extend = async (): Promise<void> => {
      const offset = this.features.length;
      const next = await this.fetch(showing.entry, offset);
      if (this.showing !== showing || this.features.length !== offset) return;
      add(turned(next));
      list.children[offset]?.querySelector("button")?.focus();
    };
    const more = button("List and draw more", extend, { class: "wide" });
    add(turned(first));
    this.goTo(first.features);
    if (first.features.length === 0) return note("No feature differs.");
    const switches = SIDES.map((side) => this.sideSwitch(side, names[side]));
    const counts = `${isReversed ? "By the undo" : "Features"}: ${describeCounts(turned(first).counts)}`;
    return [verdict(counts), h("div", { class: "tones" }, switches), list, more];
  }

  private sideSwitch(side: (typeof SIDES)[number], name: string): HTMLElement {
    const onchange = (): void => {
      this.isDrawn[side] = !this.isDrawn[side];
      this.draw();
    };
    return h(
      "label",
      { class: "check" },
      h("input", { type: "checkbox", checked: true, onchange }),
      swatch(side),
      name,
    );
  }

  private row(feature: FeatureDiff, names: Record<string, string>, unit: Diff["unit"]): HTMLElement {
    const rows = rowsOf(feature, unit, JSON.stringify).map(([what, ...values]) =>
      h(
        "tr",
        {},
        h("th", { scope: "row" }, what),
        values.map((value, i) => h("td", { class: SIDES[i] }, value || "–")),
      ),
    );
    const head = h(
      "tr",
      {},
      h("td"),
      SIDES.map((side) => h("th", { scope: "col" }, names[side])),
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

  private goTo(features: FeatureDiff[]): void {
    const geometries = features.flatMap((feature) => SIDES.map((side) => toGeometry(feature[side]?.geometry)));
    this.workspace.show(roomy(extentOf(geometries)), 0);
  }
}
