/** New values for many features: the same for all that meet a condition, or each one's own from a CSV file. */
import type { LayerInfo } from "../../../src/catalog/datasets.js";
import type { SchemaChange } from "../../../src/values/schema-changes.js";
import { fill, h } from "../dom.js";
import type { Order } from "../edit/work.js";
import { form } from "../review/section.js";
import { choiceOf, fold, labelled } from "./controls.js";
import { conditionAfter, fieldAfter } from "./renames.js";

export class UpdateForm {
  private readonly source = choiceOf({ set: "One value for all", file: "A CSV file" });
  private readonly field = h("select", { required: true });
  private readonly value = h("input", { placeholder: "Empty clears the field", autocomplete: "off" });
  private readonly file = h("input", { type: "file", accept: ".csv,.tsv,.txt", required: true });
  private readonly id = h("input", { placeholder: "topo_key" });
  private readonly where = h("input", { placeholder: "All features", spellcheck: "false" });
  private readonly parts = {
    set: h("fieldset", {}, labelled("Field", this.field), labelled("New value", this.value)),
    file: h("fieldset", {}, labelled("CSV file", this.file), labelled("Column with the keys", this.id)),
  };
  readonly element: HTMLElement;
  private layer = "";

  constructor(preview: (order: Order) => unknown) {
    this.element = fold(
      "Change many features",
      form(
        async () => preview(await this.order()),
        labelled("Values from", this.source),
        Object.values(this.parts),
        labelled("Only where", this.where),
        h("button", { class: "wide" }, "Count them"),
      ),
    );
    this.source.addEventListener("change", () => this.showSource());
    this.showSource();
  }

  render({ name, fields }: LayerInfo): void {
    const [chosen, names] = [this.field.value, ["", ...fields.map((field) => field.name)]];
    this.layer = name;
    if (String(names) === String([...this.field.options].map(({ value }) => value))) return;
    fill(
      this.field,
      names.map((value) => h("option", { value, selected: value === chosen }, value || "–")),
    );
  }

  follow(step: SchemaChange): void {
    this.where.value = conditionAfter(step, this.layer, this.where.value);
    for (const option of this.field.options) option.value = fieldAfter(step, this.layer, option.value);
    for (const option of this.field.options) option.text = option.value || "–";
  }

  private showSource(): void {
    for (const [name, part] of Object.entries(this.parts)) part.hidden = part.disabled = name !== this.source.value;
  }

  private async order(): Promise<Order> {
    const { layer } = this;
    const where = this.where.value.trim() || undefined;
    const file = this.source.value === "file" ? this.file.files?.[0] : undefined;
    if (!file) {
      const body = { where, set: { [this.field.value]: this.value.value || null } };
      return { path: `collections/${layer}/update`, message: `Update ${this.field.value} of ${layer}`, body };
    }
    const [message, id] = [`Update ${layer} from ${file.name}`, this.id.value.trim() || undefined];
    const csv = Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join("");
    return { path: `collections/${layer}/values`, message, query: { where, id, message }, csv };
  }
}
