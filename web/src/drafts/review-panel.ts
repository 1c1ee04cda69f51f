/** The tab Review: what the draft changes, what stands in its way, and the steps to its merge. */
import type { DraftDiff, MergeConflict, ReviewStep } from "../../../src/index.js";
import { listSome, plural } from "../../../src/problems/wording.js";
import { describeSize } from "../../../src/read/diff/words.js";
import { get, problemOf } from "../api.js";
import { button, type Child, fill, h, note } from "../dom.js";
import { afterChanges, oneAtATime, whenShown } from "../refresh.js";
import { DiffView, PAGE } from "../review/diff-view.js";
import { FindingList } from "../review/finding-list.js";
import { findingOf, visit } from "../review/findings.js";
import { Highlights } from "../review/highlights.js";
import { trouble, verdict } from "../review/section.js";
import { dayInWords, sentenceOf, when } from "../words.js";
import type { Workspace } from "../workspace.js";
import { settleConflict } from "./conflict.js";
import { deedOf, isAhead, isEmptyDraft, type Steps } from "./steps.js";

const MOST_TRANSFERS = 200;

export class ReviewPanel {
  private readonly content = h("div", {}, verdict("Loading…"));
  private readonly refusal = h("div");
  private readonly actions = h("div", { class: "actions" });
  readonly element = h(
    "div",
    { class: "review draft-review", tabindex: "-1" },
    this.content,
    h("footer", {}, this.refusal, this.actions),
  );
  private readonly highlights: Highlights;
  /** A diff tries the merge, so it is asked for only while it is in view. */
  private readonly load = oneAtATime(async () => {
    if (this.element.checkVisibility())
      await this.fetch(0).then(
        (diff) => this.render(diff),
        (error) => this.fail(error),
      );
  });
  private shown: string | undefined;
  private isBusy = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly steps: Steps,
    private readonly refreshDrafts: () => Promise<void>,
  ) {
    this.highlights = new Highlights(workspace.map, this.element);
    // The draft may get a step of review, and another may be merged.
    const stateOf = (): string => `${workspace.draft?.review.length} ${workspace.drafts.length}`;
    let state = stateOf();
    workspace.on("drafts", () => {
      if (state !== stateOf()) void this.load();
      state = stateOf();
    });
    afterChanges(workspace, () => true, this.load);
    addEventListener("focus", this.load);
    whenShown(this.element, () => Promise.all([refreshDrafts(), this.load()]));
  }

  private fetch(offset: number): Promise<DraftDiff> {
    return get(`${this.workspace.home}/diff`, { limit: PAGE, offset });
  }

  private fail(error: unknown): void {
    this.shown = undefined;
    this.highlights.clear();
    fill(this.content, trouble(problemOf(error)));
    fill(this.actions, button("Try again", this.load));
  }

  /** To draw the same again would take the focus away. */
  private render(diff: DraftDiff): void {
    const state = JSON.stringify(diff);
    if (state === this.shown) return;
    this.shown = state;
    const hadFocus = this.element.contains(document.activeElement);
    this.highlights.clear();
    const changes = new DiffView(this.workspace, this.highlights, diff, (offset) => this.fetch(offset));
    fill(
      this.content,
      verdict(...standingOf(diff)),
      datingOf(diff),
      commentOf(diff),
      this.conflictsOf(diff),
      this.findingsOf(diff),
      this.lagOf(diff),
      exceptionsOf(diff),
      transfersOf(diff),
      !isEmptyDraft(diff) && changes.element,
      recordOf(diff),
    );
    const buttons = this.steps.offered(diff).map(({ label, isBlocked, take }, i) => {
      const isLeading = i === 0 && isBlocked === false;
      return button(label, () => this.run(take), { disabled: isBlocked, class: isLeading && "primary" });
    });
    fill(this.actions, buttons);
    if (hadFocus) this.element.focus({ preventScroll: true });
  }

  /** One step at a time. Whatever came of it, the draft may be another afterwards. */
  private async run(take: () => Promise<unknown>): Promise<void> {
    if (this.isBusy) return;
    this.isBusy = true;
    fill(this.refusal);
    await this.workspace
      .requireDraft()
      .then(take)
      .catch((error: unknown) => fill(this.refusal, trouble(problemOf(error))));
    this.isBusy = false;
    await Promise.all([this.refreshDrafts(), this.load()]);
  }

  private conflictsOf({ conflicts }: DraftDiff): Child {
    const row = (conflict: MergeConflict): HTMLElement => {
      const compare = async (): Promise<void> => {
        await visit(this.workspace, this.highlights, findingOf(conflict));
        await settleConflict(this.workspace, conflict, conflicts);
      };
      const label = [listSome(conflict.features, 3), h("small", {}, sentenceOf(conflict))];
      return h(
        "li",
        {},
        button(label, () => this.run(compare), { class: "finding error" }),
      );
    };
    return conflicts.length > 0 && h("ul", { class: "findings", "aria-label": "Conflicts" }, conflicts.map(row));
  }

  private findingsOf({ findings, warnings }: DraftDiff): Child {
    const all = [...findings, ...warnings].map((problem) => findingOf(problem));
    return all.length > 0 && new FindingList(all, (finding) => visit(this.workspace, this.highlights, finding)).element;
  }

  private lagOf({ base, changeset, conflicts }: DraftDiff): Child {
    const updating = button("Update the draft", () => this.run(() => this.steps.update()), { class: "link" });
    const lag = `The dataset has ${plural(changeset - base, "newer changeset")}, which the map does not show. `;
    return (
      changeset > base &&
      conflicts.length === 0 &&
      h("p", { class: "note lag" }, lag, this.workspace.mayDraft && updating)
    );
  }
}

function standingOf(diff: DraftDiff): [text: string, detail?: string] {
  const { status, conflicts, findings, approvers, approvalsNeeded } = diff;
  const approved = approvers.length > 0 ? `Approved by ${listSome(approvers, 3)}. ` : "";
  const missing = Math.max(approvalsNeeded - approvers.length, 0);
  const needs = missing > 0 ? `It needs ${plural(missing, approved ? "more approval" : "approval")}.` : "";
  if (conflicts.length > 0)
    return [`${plural(conflicts.length, "conflict")} with the dataset`, "Open one to see both sides."];
  if (findings.length > 0) return [`${plural(findings.length, "finding")} to mend`, "A merge would be refused today."];
  if (isEmptyDraft(diff)) return ["Nothing is changed yet", "What you save in the draft is listed here."];
  if (handingOf(diff)?.action === "return") return ["Returned for changes", "Submit it again when they are made."];
  if (status === "open") return ["Ready to submit", needs || "An editor can also merge it without a review."];
  if (status === "submitted" || missing > 0) return ["Waiting for review", approved + needs];
  return [isAhead(diff) ? "Waiting for its day" : "Ready to merge", approved];
}

function datingOf(diff: DraftDiff): Child {
  const { record, effective } = deedOf(diff);
  const merging = isAhead(diff) ? ", and is merged then if it is approved by the day before" : "";
  const parts = [record, effective && `takes effect on ${dayInWords(effective)}${merging}`];
  return (record || effective) && note(`${record ? "" : "It "}${parts.filter(Boolean).join(" · ")}`);
}

const handingOf = ({ review }: DraftDiff): ReviewStep | undefined =>
  review.findLast(({ action }) => action === "submit" || action === "return");

function commentOf(diff: DraftDiff): Child {
  const last = handingOf(diff);
  const byline = h("small", {}, `${last?.action === "return" ? "Returned" : "Submitted"} by ${last?.author}`);
  return last?.message && h("blockquote", {}, byline, last.message);
}

const folded = (title: string, content: Child, open = false): HTMLElement =>
  h("details", { open }, h("summary", {}, title), content);

function exceptionsOf({ exceptions }: DraftDiff): Child {
  const rows = exceptions.map(({ rule, feature, at, reason }) =>
    h("li", {}, h("div", {}, reason, h("small", {}, `Rule ${rule} · ${feature ?? at?.join(", ")}`))),
  );
  return rows.length > 0 && folded("Exceptions that it asks for", h("ul", { class: "entries" }, rows), true);
}

function transfersOf({ transfers, unit }: DraftDiff): Child {
  const cells = (tag: "th" | "td", texts: string[]) =>
    h(
      "tr",
      {},
      texts.map((text) => h(tag, {}, text)),
    );
  const rows = transfers
    .slice(0, MOST_TRANSFERS)
    .map(({ from, to, area }) => cells("td", [from ?? "–", to ?? "–", describeSize(area, "area", unit)]));
  const table = h("table", { class: "transfers" }, cells("th", ["From", "To", "Area"]), rows);
  const more = transfers.length > rows.length && note(`And ${transfers.length - rows.length} more.`);
  return rows.length > 0 && folded("Old against new, by area", [table, more]);
}

const DEEDS: Record<ReviewStep["action"], string> = {
  submit: "Submitted",
  approve: "Approved",
  return: "Returned",
  update: "Updated",
  resolve: "Resolved",
  lapse: "The approvals lapsed",
  date: "Its record or date was set",
  fail: "It could not be merged on its day",
};

function recordOf({ review }: DraftDiff): Child {
  const rows = review.toReversed().map(({ action, author, time, message, feature, take }) => {
    const text = `${DEEDS[action]}${feature ? ` ${feature} for the ${take}` : ""}${message && `: ${message}`}`;
    return h("li", {}, h("div", {}, text, h("small", {}, `${author} · ${when(time)}`)));
  });
  return rows.length > 0 && folded("The review so far", h("ul", { class: "entries" }, rows));
}
