/** The tab History: the changesets, newest first, each of which opens to show what it changed. */
import "../styles/review.css";
import type { LogEntry } from "../../../src/index.js";
import { plural } from "../../../src/problems/wording.js";
import { get } from "../api.js";
import { button, fill, h, iconButton } from "../dom.js";
import { ChangesetView } from "../review/changeset-view.js";
import { bylineOf, describeEntry } from "../words.js";
import type { Workspace } from "../workspace.js";

const PAGE = 30;
const FINAL_KINDS: LogEntry["kind"][] = ["dissolve", "promote", "protect", "repair"];

export const entryRow = (entry: LogEntry): HTMLElement =>
  h("li", {}, h("div", {}, describeEntry(entry), h("small", {}, bylineOf(entry))));

/** By changeset, the undo that stands against it. One that was undone itself does not. `entries` are newest first. */
function undoersOf(entries: LogEntry[]): Map<number, number> {
  const undoers = new Map<number, number>();
  for (const { changeset, undoes } of entries) if (undoes && !undoers.has(changeset)) undoers.set(undoes, changeset);
  return undoers;
}

export class HistoryPanel {
  private readonly list = h("ul", { class: "entries log" });
  private readonly news = h("p", { class: "news note", role: "status" });
  private readonly older = button("Show older", () => this.loadOlder(), { class: "wide", hidden: true });
  private readonly overview = h("div", {}, this.news, this.list, this.older);
  readonly element = h("div", {}, this.overview);
  private readonly view: ChangesetView;
  private readonly known = new Map<number, LogEntry>();
  private undoers = new Map<number, number>();
  private newestListed = 0;
  private most = 10 * PAGE;
  private isAimedAt = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly undo: (changeset: number) => Promise<unknown>,
  ) {
    this.view = new ChangesetView(workspace, ({ changeset }) => {
      this.overview.hidden = false;
      this.render();
      this.buttonOf(`open ${changeset}`)?.focus();
    });
    this.element.append(this.view.element);
    this.list.addEventListener("pointermove", () => this.aim(true));
    this.list.addEventListener("pointerleave", () => this.aim(false));
    workspace.on("change", (change) => this.arrive(change));
    void this.load();
  }

  private aim(isAimedAt: boolean): void {
    this.isAimedAt = isAimedAt;
    if (!isAimedAt && this.known.has(this.newestListed + 1)) this.render();
  }

  /** No row moves under the pointer: what arrives waits until that has left the list. */
  private arrive(entry: LogEntry): void {
    this.known.set(entry.changeset, entry);
    const waiting = plural(entry.changeset - this.newestListed, "newer changeset");
    if (!this.isAimedAt) this.render();
    else
      fill(
        this.news,
        button(`Show ${waiting}`, () => this.render(), { class: "link" }),
      );
  }

  private async load(before?: number): Promise<void> {
    for (const entry of await get<LogEntry[]>(`${this.workspace.home}/changesets`, { limit: PAGE, before }))
      this.known.set(entry.changeset, entry);
    this.render();
  }

  private async loadOlder(): Promise<void> {
    const oldest = Math.min(...this.known.keys());
    this.most += PAGE;
    await this.load(oldest);
    this.buttonOf(`open ${oldest - 1}`)?.focus();
  }

  private render(): void {
    const entries = [...this.known.values()].sort((a, b) => b.changeset - a.changeset);
    for (const { changeset } of entries.splice(this.most)) this.known.delete(changeset);
    const focused = this.list.querySelector<HTMLElement>(":focus")?.dataset.does;
    this.undoers = undoersOf(entries);
    this.newestListed = entries[0]?.changeset ?? 0;
    fill(this.news, entries.length > 0 ? "Open one to see before and after." : "Nothing has happened yet.");
    fill(
      this.list,
      entries.map((entry) => this.row(entry)),
    );
    this.older.hidden = (entries.at(-1)?.changeset ?? 1) === 1;
    if (focused) (this.buttonOf(focused) ?? this.buttonOf(focused.replace("undo", "open")))?.focus();
  }

  private buttonOf(does: string): HTMLElement | null {
    return this.list.querySelector(`[data-does="${does}"]`);
  }

  private mayUndo(entry: LogEntry): boolean {
    const isUpdate = entry.kind === "merge" && this.workspace.draft !== undefined;
    const isOpen =
      entry.loaded === undefined &&
      !isUpdate &&
      !FINAL_KINDS.includes(entry.kind) &&
      !this.undoers.has(entry.changeset);
    return isOpen && this.workspace.mayUndo(entry);
  }

  private row(entry: LogEntry): HTMLElement {
    const { changeset } = entry;
    const undoneBy = this.undoers.get(changeset);
    const label = [h("span", {}, describeEntry(entry)), h("small", {}, bylineOf(entry, undoneBy))];
    const arrow =
      this.mayUndo(entry) && iconButton("undo", `Undo changeset ${changeset}`, () => this.open(entry, true));
    if (arrow) arrow.dataset.does = `undo ${changeset}`;
    const opener = button(label, () => this.open(entry, false), { class: "open", "data-does": `open ${changeset}` });
    return h("li", { class: undoneBy !== undefined && "undone" }, opener, arrow);
  }

  private open(entry: LogEntry, isUndoing: boolean): Promise<void> {
    this.overview.hidden = true;
    this.isAimedAt = false;
    const undo = this.mayUndo(entry) ? () => this.undo(entry.changeset) : undefined;
    return this.view.open({ entry, undo, isUndoing, undoneBy: this.undoers.get(entry.changeset) });
  }
}
