/** A feature's properties, as a form. What the user has typed outlasts a reload of the feature. */
import { parseExactly } from "../api.js";
import { fill, h, note } from "../dom.js";
import type { Committer } from "../edit/committer.js";
import { type Item, textOf } from "../items.js";
import type { Workspace } from "../workspace.js";

const TEXT_TYPES = /^(text|date|datetime|null)$/;

/** An empty box clears the property. What is not JSON is sent as text, for the service to judge. */
function typedValue(text: string, type: string | undefined): unknown {
  if (text === "" || TEXT_TYPES.test(type ?? "")) return text || null;
  try {
    return parseExactly(text.trim());
  } catch {
    return text;
  }
}

export class PropertyForm {
  readonly element = h("form", { class: "properties", onsubmit: (event: Event) => this.save(event) });
  private readonly typed = new Map<string, string>();
  private readonly newField = h("input", {
    placeholder: "New field",
    "aria-label": "New field",
    oninput: () => this.enable(),
  });
  private readonly newValue = h("input", { placeholder: "Value", "aria-label": "Its value" });
  private readonly saving = h("button", { class: "primary wide" }, "Save");
  private readonly warning = h("div");

  constructor(
    private readonly workspace: Workspace,
    private readonly committer: Committer,
    /** As the user saw it when the typing began. */
    public item: Item,
  ) {
    this.render();
  }

  get isChanged(): boolean {
    return this.typed.size > 0 || this.newField.value.trim() !== "";
  }

  /** A newer state of the feature is shown only if nothing has been typed. Else saving will tell of the conflict. */
  offer(item: Item): void {
    if (this.isChanged && item.version !== this.item.version)
      fill(this.warning, note("Someone else has just changed this feature."));
    else if (!this.isChanged) this.take(item);
  }

  private take(item: Item): void {
    this.item = item;
    this.render();
  }

  private get fields(): { name: string; type: string }[] {
    return this.workspace.info.layers.find(({ name }) => name === this.item.layer)?.fields ?? [];
  }

  private render(): void {
    const { properties } = this.item;
    const { mayEdit } = this.workspace;
    const names = new Set([...this.fields.map(({ name }) => name), ...Object.keys(properties)]);
    const rows = [...names].map((name) => {
      const stored = textOf(Object.hasOwn(properties, name) ? properties[name] : null);
      const oninput = (): void => {
        if (input.value === stored) this.typed.delete(name);
        else this.typed.set(name, input.value);
        input.classList.toggle("changed", this.typed.has(name));
        this.enable();
      };
      const input = h(stored.includes("\n") ? "textarea" : "input", {
        readonly: !mayEdit,
        class: this.typed.has(name) ? "changed" : "",
        oninput,
      });
      input.value = this.typed.get(name) ?? stored;
      return h("label", {}, h("span", { title: name }, name), input);
    });
    fill(this.warning);
    fill(
      this.element,
      rows,
      mayEdit
        ? [h("div", { class: "new" }, this.newField, this.newValue), this.warning, this.saving]
        : rows.length === 0 && note("It has none."),
    );
    this.enable();
  }

  private enable(): void {
    this.saving.hidden = !this.isChanged;
  }

  private save(event: Event): Promise<void> {
    event.preventDefault();
    const added = this.newField.value.trim();
    const entries = [...this.typed, ...(added ? [[added, this.newValue.value]] : [])];
    const properties = Object.fromEntries(
      entries.map(([name, text]) => [name, typedValue(text, this.fields.find((field) => field.name === name)?.type)]),
    );
    return this.committer.submit({
      message: `Change ${this.item.name}`,
      items: [this.item],
      operations: ([{ name, version }]) =>
        entries.length > 0 ? [{ op: "update", feature: name, version, properties }] : [],
      onReload: ([item]) => this.take(item),
      onSaved: async () => {
        this.typed.clear();
        [this.newField.value, this.newValue.value] = ["", ""];
        if (added) await this.workspace.reloadInfo();
        await this.workspace.selectNamed([this.item.name]);
      },
    });
  }
}
