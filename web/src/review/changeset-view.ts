/** One changeset, before and after, on the map and in the fields. Turned round, it shows what an undo would do. */
import type { Diff, LogEntry, Problem } from "../../../src/index.js";
import { describeChange } from "../../../src/values/schema-changes.js";
import { get, post, problemOf } from "../api.js";
import { button, type Child, fill, h, note } from "../dom.js";
import { bylineOf, describeEntry } from "../words.js";
import type { Workspace } from "../workspace.js";
import { DiffView, PAGE } from "./diff-view.js";
import { Highlights } from "./highlights.js";
import { trouble, verdict } from "./section.js";

const UNDO_WORDS = { counts: "By the undo", before: "Now", after: "After the undo" };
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
    this.showing = showing;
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

  private describe({ entry }: Showing, first: Diff, isReversed: boolean): Child {
    const turned = (diff: Diff): Diff => (isReversed ? reversed(diff) : diff);
    const next = (offset: number): Promise<Diff> => this.fetch(entry, offset).then(turned);
    const view = new DiffView(
      this.workspace,
      this.highlights,
      turned(first),
      next,
      isReversed ? UNDO_WORDS : undefined,
    );
    view.goTo();
    return view.element;
  }
}
