/** The selected feature's properties, as a form. Its controls are changed in place, so that the focus and the caret stay. */
import type { LogEntry } from "../../../src/index.js";
import { get } from "../api.js";
import { button, fill, h, note, toast } from "../dom.js";
import type { Committer } from "../edit/committer.js";
import type { Entry } from "../edit/work.js";
import type { Item } from "../items.js";
import { refusalOf } from "../words.js";
import type { Workspace } from "../workspace.js";
import { NewFieldRow } from "./new-field.js";
import { storedText, Typist } from "./typist.js";
import { type Control, type ControlKind, controlOf, kindOf } from "./values.js";

interface Row {
  element: HTMLElement;
  control: Control;
  kind: ControlKind;
  clash: HTMLElement;
}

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
  private readonly empty = note("It has none.");
  private rows = new Map<string, Row>();

  constructor(
    private readonly workspace: Workspace,
    committer: Committer,
  ) {
    this.typist = new Typist(workspace, committer);
    this.newField = new NewFieldRow(this.typist);
    workspace.on("selection", () => {
      this.typist.show(workspace.selection.length === 1 ? workspace.selection[0] : undefined);
      this.render();
    });
    workspace.on("layers", () => this.render());
    committer.work.onChange(() => this.render());
    committer.onOutcome(({ purpose, refusal }) => {
      if (refusal && purpose.of === "typing" && purpose.feature !== this.typist.item?.name)
        toast(`${purpose.feature} was not saved. ${refusalOf(refusal)}`, "trouble");
    });
  }

  private render(): void {
    const { item, typing, refusal, isSaving } = this.typist;
    if (!item) return;
    const focused = document.activeElement;
    const hadFocus = focused instanceof HTMLElement && this.element.contains(focused);
    this.rows = new Map(this.fieldsOf(item).map((field) => [field, this.rowOf(item, field)]));
    this.newField.render();
    this.actions.hidden = typing.entries.length === 0 && !typing.added;
    this.saving.textContent = isSaving ? "Saving…" : "Save";
    fill(this.trouble, refusal && `Not saved. ${refusalOf(refusal)}`);
    const rest = this.workspace.mayEdit
      ? [this.newField.element, this.trouble, this.actions]
      : this.rows.size > 0
        ? []
        : [this.empty];
    const parts = [...[...this.rows.values()].map(({ element }) => element), ...rest];
    const { children } = this.element;
    if (parts.length !== children.length || parts.some((part, i) => part !== children[i])) fill(this.element, parts);
    // If the focus fell out of the form, the next key would go to the map.
    if (hadFocus) (focused.checkVisibility() ? focused : this.element).focus({ preventScroll: true });
  }

  private fieldsOf({ layer, properties }: Item): string[] {
    const fields = this.workspace.info.layers.find(({ name }) => name === layer)?.fields ?? [];
    const typed = this.typist.typing.entries.map(({ field }) => field);
    return [...new Set([...fields.map(({ name }) => name), ...Object.keys(properties), ...typed])];
  }

  private rowOf(item: Item, field: string): Row {
    const entry = this.typist.typing.entries.find((one) => one.field === field);
    const text = entry?.text ?? storedText(item, field);
    const kind = kindOf(this.typist.typeOf(field), storedText(item, field) + text);
    const known = this.rows.get(field);
    const row = known?.kind === kind ? known : this.newRow(field, kind);
    if (row.control.value !== text) row.control.value = text;
    row.control.classList.toggle("changed", entry !== undefined);
    this.showClash(row.clash, item, entry && this.typist.clashes.includes(entry) ? entry : undefined);
    return row;
  }

  private newRow(field: string, kind: ControlKind): Row {
    const oninput = (): void => this.typist.type(field, control.value);
    const control = controlOf(kind, {
      readonly: !this.workspace.mayEdit,
      "data-field": field,
      "aria-label": field,
      oninput,
    });
    const clash = h("div", { class: "clash", role: "status" });
    const element = h("div", {}, h("label", {}, h("span", { title: field }, field), control), clash);
    return { element, control, kind, clash };
  }

  private showClash(element: HTMLElement, item: Item, entry: Entry | undefined): void {
    const state = entry ? `${item.name} ${item.version}` : "";
    if (state === element.dataset.state) return;
    element.dataset.state = state;
    fill(element);
    if (!entry) return;
    const { field } = entry;
    const theirs = storedText(item, field);
    const mine = (): string => this.rows.get(field)?.control.value ?? "";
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
    const [clash] = this.typist.clashes;
    if (!clash) return;
    fill(this.trouble, `Not saved yet. Choose which value of “${clash.field}” is to stand.`);
    this.rows.get(clash.field)?.clash.scrollIntoView({ block: "nearest" });
  }
}
