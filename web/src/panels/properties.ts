/** The selected feature's properties, as a form. Its controls are changed in place, so that the focus and the caret stay. */

import type { LogEntry } from "../../../src/index.js";
import type { SchemaChange } from "../../../src/values/schema-changes.js";
import { get } from "../api.js";
import { button, fill, h, note, toast } from "../dom.js";
import type { Committer } from "../edit/committer.js";
import type { Entry } from "../edit/work.js";
import type { Item } from "../items.js";
import { oneAtATime } from "../refresh.js";
import { fieldAfter, itemAfter } from "../schema/renames.js";
import { refusalOf } from "../words.js";
import type { Workspace } from "../workspace.js";
import { type Demands, fetchDemands, findingsOf, isAbout } from "./demands.js";
import { FieldRow } from "./field-row.js";
import { NewFieldRow } from "./new-field.js";
import { storedText, Typist } from "./typist.js";

interface Row {
  view: FieldRow;
  clash: HTMLElement;
}

const limitOn = ({ rights, day }: Workspace, { layer }: Item): string =>
  day
    ? "Go back to today to change it."
    : rights.hasLayer(layer)
      ? "It does not lie wholly in your area."
      : `You may not edit the layer ${layer}.`;

/** One form serves all features, and follows the selection. */
export class PropertyForm {
  readonly element = h("form", { class: "properties", tabindex: "-1", onsubmit: (event: Event) => this.save(event) });
  private readonly typist: Typist;
  private readonly newField: NewFieldRow;
  private readonly trouble = h("p", { class: "refused", role: "status" });
  private readonly saving = h("button", { class: "primary" }, "Save");
  private readonly actions = h(
    "div",
    { class: "actions" },
    this.saving,
    button("Revert", () => this.typist.keep(undefined)),
  );
  private readonly limit = note();
  private readonly empty = note("It has none.");
  private rows = new Map<string, Row>();
  private readonly demands = new Map<string, Demands>();
  /** Nothing tells of a colleague's new rule, so they are read for each feature, and after each refusal. */
  private readonly readDemands = oneAtATime(async () => {
    const layer = this.typist.item?.layer;
    if (layer) this.demands.set(layer, await fetchDemands(this.workspace.home, layer));
    this.render();
  });

  constructor(
    private readonly workspace: Workspace,
    committer: Committer,
  ) {
    this.typist = new Typist(workspace, committer);
    this.newField = new NewFieldRow(this.typist);
    workspace.on("selection", () => {
      this.typist.show(workspace.selection.length === 1 ? workspace.selection[0] : undefined);
      this.render();
      void this.readDemands();
    });
    workspace.on("rules", this.readDemands);
    workspace.on("schema", (step) => this.follow(step));
    workspace.on("layers", () => this.render());
    committer.work.onChange(() => this.render());
    committer.onOutcome(({ purpose, refusal }) => {
      if (refusal) void this.readDemands();
      if (refusal && purpose.of === "typing" && purpose.feature !== this.typist.item?.name)
        toast(`${purpose.feature} was not saved. ${refusalOf(refusal)}`, "trouble");
    });
  }

  /** The row of a renamed field stays, with its focus and caret. */
  private follow(step: SchemaChange): void {
    const { item } = this.typist;
    if (!item) return;
    this.typist.item = itemAfter(step, item);
    const demands = [...(this.demands.get(item.layer) ?? [])];
    const renamed = demands.map(([field, demand]) => [fieldAfter(step, item.layer, field), demand] as const);
    this.demands.set(this.typist.item.layer, new Map(renamed));
    for (const { view } of this.rows.values()) view.field = fieldAfter(step, item.layer, view.field);
    this.rows = new Map([...this.rows.values()].map((row) => [row.view.field, row]));
  }

  private render(): void {
    const { item, typing, refusal, isSaving } = this.typist;
    if (!item) return;
    const focused = document.activeElement;
    const hadFocus = focused instanceof HTMLElement && this.element.contains(focused);
    const isLocked = !this.workspace.mayChange(item);
    this.rows = new Map(this.fieldsOf(item).map((field) => [field, this.rowOf(item, field, isLocked)]));
    this.newField.render();
    this.actions.hidden = typing.entries.length === 0 && !typing.added;
    this.saving.textContent = isSaving ? "Saving…" : "Save";
    const other = findingsOf(refusal).find(
      (finding) => ![...this.rows.keys()].some((field) => isAbout(finding, field)),
    );
    fill(this.trouble, other && `Not saved. ${refusalOf(other)}`);
    this.newField.element.hidden =
      (isLocked || this.workspace.layerNamed(item.layer)?.closed === true) && !typing.added;
    fill(this.limit, isLocked && limitOn(this.workspace, item));
    const rest = this.workspace.mayEdit
      ? [this.newField.element, this.limit, this.trouble, this.actions]
      : this.rows.size > 0
        ? []
        : [this.empty];
    const parts = [...[...this.rows.values()].map(({ view }) => view.element), ...rest];
    const { children } = this.element;
    if (parts.length !== children.length || parts.some((part, i) => part !== children[i])) fill(this.element, parts);
    // If the focus fell out of the form, the next key would go to the map.
    const now = this.element.querySelector<HTMLElement>(":focus") ?? focused;
    if (hadFocus)
      (now instanceof HTMLElement && now.checkVisibility() ? now : this.element).focus({ preventScroll: true });
  }

  private fieldsOf({ layer, properties }: Item): string[] {
    const fields = this.workspace.info.layers.find(({ name }) => name === layer)?.fields ?? [];
    const typed = this.typist.typing.entries.map(({ field }) => field);
    return [...new Set([...fields.map(({ name }) => name), ...Object.keys(properties), ...typed])];
  }

  private rowOf(item: Item, field: string, isLocked: boolean): Row {
    const entry = this.typist.typing.entries.find((one) => one.field === field);
    const [stored, type] = [storedText(item, field), this.typist.typeOf(field)];
    const row = this.rows.get(field) ?? this.newRow(field);
    const isGone = entry && !type && !Object.hasOwn(item.properties, field);
    row.view.render({
      ...this.demands.get(item.layer)?.get(field),
      type,
      stored,
      text: entry?.text ?? stored,
      isLocked,
      isChanged: entry !== undefined,
      refusal: findingsOf(this.typist.refusal).find((finding) => isAbout(finding, field)),
      remark: isGone && "The layer no longer has this field. In an open layer, saving makes it again.",
    });
    this.showClash(row.clash, item, entry && this.typist.clashes.includes(entry) ? entry : undefined);
    return row;
  }

  private newRow(field: string): Row {
    const view = new FieldRow(field, (name, text) => this.typist.type(name, text));
    const clash = h("div", { class: "clash", role: "status" });
    view.element.append(clash);
    return { view, clash };
  }

  private showClash(element: HTMLElement, item: Item, entry: Entry | undefined): void {
    const state = entry ? `${item.name} ${item.version} ${entry.field}` : "";
    if (state === element.dataset.state) return;
    element.dataset.state = state;
    fill(element);
    if (!entry) return;
    const { field } = entry;
    const theirs = storedText(item, field);
    const mine = (): string => this.rows.get(field)?.view.control.value ?? "";
    const who = h("small");
    const choices = [
      button("Keep mine", () => this.typist.type(field, mine(), true)),
      button("Take theirs", () => this.typist.type(field, theirs, true)),
    ];
    const change = theirs === "" ? "cleared this" : `changed this to “${theirs}”`;
    fill(element, h("p", {}, `Someone else has ${change}.`), who, h("div", { class: "actions" }, choices));
    void get<LogEntry[]>(`${this.workspace.home}/changesets`, { feature: item.name, limit: 20 }).then((log) => {
      const last = log.find(({ updated }) => updated.includes(item.name));
      fill(who, last && `The feature was last changed by ${last.author}.`);
    });
  }

  private async save(event: Event): Promise<void> {
    event.preventDefault();
    await this.typist.save();
    this.element.querySelector("[aria-invalid=true]")?.scrollIntoView({ block: "nearest" });
    const [clash] = this.typist.clashes;
    if (!clash) return;
    fill(this.trouble, `Not saved yet. Choose which value of “${clash.field}” is to stand.`);
    this.rows.get(clash.field)?.clash.scrollIntoView({ block: "nearest" });
  }
}
